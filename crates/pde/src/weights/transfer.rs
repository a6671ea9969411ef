//! A matrix that takes any values from one set of points to another.

use meshfree_core::points::check_sites;
use meshfree_linalg::Sparse;
use meshfree_local::repeats;
use meshfree_saddle::Formulas;
use ndarray::{ArrayView2, Axis};

use super::options::Weights;
use crate::Error;

/// A matrix from values at some points to values at others, and what was done to get it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Transfer {
    /// A row for each target, and a column for each source.
    pub matrix: Sparse,
    /// The sources that were merged into an earlier one.
    pub repeats: usize,
    /// The rows that were replaced.
    pub repaired: usize,
    /// Each row on the merged sources, with its quality.
    pub formulas: Formulas,
}

impl Weights {
    /// The matrix from values at the sources to values at the targets.
    ///
    /// Sources that coincide, or nearly, share their weight equally. With no values to judge by, a row counts as wild
    /// if its weights add up to more than 10 in size. It is [replaced](meshfree_local::Local::steady_formulas).
    ///
    /// The transpose of the matrix from the targets to the sources transfers loads, and conserves their sum.
    ///
    /// ```
    /// use meshfree_pde::{Weights, ndarray::array};
    ///
    /// let transfer = Weights::new().transfer(array![[0.0], [1.0], [1.0]].view(), array![[0.5]].view())?;
    /// assert!((transfer.matrix.multiply(&[0.0, 1.0, 3.0])?[0] - 1.0).abs() < 1e-12 && transfer.repeats == 1);
    /// # Ok::<(), meshfree_pde::Error>(())
    /// ```
    pub fn transfer(
        &self,
        sources: ArrayView2<'_, f64>,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Transfer, Error> {
        check_sites(sources)?;
        let mut members: Vec<Vec<usize>> = (0..sources.nrows()).map(|row| vec![row]).collect();
        for group in repeats::close(sources)? {
            group.iter().for_each(|&row| members[row].clear());
            members[group[0]].clone_from(&group);
        }
        members.retain(|group| !group.is_empty());
        let mut nodes =
            sources.select(Axis(0), &members.iter().map(|group| group[0]).collect::<Vec<_>>());
        for (mut node, group) in
            nodes.rows_mut().into_iter().zip(&members).filter(|(_, group)| group.len() > 1)
        {
            let offsets = sources.select(Axis(0), group) - &node;
            node += &(offsets.sum_axis(Axis(0)) / group.len() as f64);
        }

        let (formulas, repaired) = self.local(nodes.view(), 0)?.steady_formulas(targets)?;
        let (mut matrix, mut row) = (Sparse::new(sources.nrows()), Vec::new());
        for formula in formulas.iter() {
            row.clear();
            for (&node, weight) in formula.nodes.iter().zip(formula.weights) {
                let group = &members[node as usize];
                row.extend(
                    group.iter().map(|&source| (source as u32, weight / group.len() as f64)),
                );
            }
            matrix.push_row(&mut row)?;
        }
        Ok(Transfer {
            matrix,
            repeats: sources.nrows() - members.len(),
            repaired: repaired.len(),
            formulas,
        })
    }
}
