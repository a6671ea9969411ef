//! A matrix that takes any values from one set of points to another.

use meshfree_core::Operator;
use meshfree_core::points::check_sites;
use meshfree_kernels::Power;
use meshfree_linalg::Sparse;
use meshfree_local::{Guard, Method, repeats};
use meshfree_saddle::{Formulas, Quality, Saddle, Slot, Space};
use ndarray::{ArrayView2, Axis};

use super::options::Weights;
use crate::Error;

/// Rows that are replaced one by one leave seams, which fold a mesh that the values move. If more than this share
/// are, one fit of all the sources is tried: up to so many sources and entries, which take a second and 600 MB.
const SEAMS: f64 = 0.1;
const GLOBAL_SOURCES: usize = 3000;
const GLOBAL_ENTRIES: usize = 20_000_000;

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
    /// Where many are, and the neighbours were left open, every row comes from one calm fit of all the sources.
    /// With all the sources as neighbours, it is that fit, and nothing is replaced.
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

        let (formulas, repaired) = self.steady_formulas(nodes.view(), targets)?;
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
        Ok(Transfer { matrix, repeats: sources.nrows() - members.len(), repaired, formulas })
    }

    /// A formula for each target, and how many of the usual ones were replaced.
    fn steady_formulas(
        &self,
        nodes: ArrayView2<'_, f64>,
        targets: ArrayView2<'_, f64>,
    ) -> Result<(Formulas, usize), Error> {
        let (local, count) = (self.local(nodes, 0)?, nodes.nrows());
        let space = if let Method::Kernel(space) = local.method() { Some(space) } else { None };
        if let Some(space) = space.filter(|_| self.neighbors >= Some(count)) {
            return Ok((global_formulas(space, nodes, targets)?, 0));
        }
        let (formulas, repaired) = local.steady_formulas(targets)?;
        let has_seams = repaired.len() as f64 > SEAMS * targets.nrows() as f64;
        let is_small = count <= GLOBAL_SOURCES && count * targets.nrows() <= GLOBAL_ENTRIES;
        if let Some(space) = space.filter(|_| has_seams && is_small && self.neighbors.is_none()) {
            let linear = Space::new(Power::LINEAR);
            for space in [space.clone(), linear.clone().with_degree(space.degree()), linear] {
                let global = global_formulas(&space, nodes, targets)?;
                if global.iter().all(|formula| formula.lebesgue() <= Guard::STRONG) {
                    return Ok((global, repaired.len()));
                }
            }
        }
        Ok((formulas, repaired.len()))
    }
}

/// The weights of one fit of all the nodes.
fn global_formulas(
    space: &Space,
    nodes: ArrayView2<'_, f64>,
    targets: ArrayView2<'_, f64>,
) -> Result<Formulas, Error> {
    let (saddle, value) = (Saddle::new(space, nodes)?, Operator::value());
    let (weights, missed) = (saddle.weights_at(&value, targets)?, saddle.missed(&value, targets)?);
    let (all, mut formulas) = (Vec::from_iter(0..nodes.nrows() as u32), Formulas::default());
    let mut quality = Quality::new(saddle.span().rank(), space.degree());
    quality.ill_conditioned = saddle.is_ill_conditioned();
    for ((target, weights), missed) in (0..).zip(weights.columns()).zip(missed) {
        let quality = missed.map_or(quality, |monomial| quality.lowered_below(monomial.total()));
        formulas.push(Slot { target, functional: 0 }, &all, |node| weights[node], quality);
    }
    Ok(formulas)
}
