//! Formulas as sparse matrices, one row a target and one column a site.

use meshfree_linalg::{Sparse, memory};

use super::Formulas;
use crate::Error;

impl Formulas {
    /// The matrix of one functional. The formulas must be sorted.
    pub fn matrix(&self, functional: usize, sites: usize) -> Result<Sparse, Error> {
        let own = || self.iter().filter(|formula| formula.slot.functional as usize == functional);
        let count = own().map(|formula| formula.nodes.len()).sum();
        memory::check(12.0 * count as f64)?;
        let (mut offsets, mut nodes, mut weights) =
            (vec![0], memory::with_capacity(count), memory::with_capacity(count));
        for formula in own() {
            nodes.extend_from_slice(formula.nodes);
            weights.extend_from_slice(formula.weights);
            offsets.push(nodes.len());
        }
        Ok(Sparse::from_parts(sites, offsets, nodes, weights)?)
    }

    /// One functional's weights as a sparse matrix, without a copy where it is the only one and the stencils have one size.
    pub fn into_matrix(self, functional: usize, sites: usize) -> Result<Sparse, Error> {
        let ends = self.rows.iter().map(|row| row.entries.end);
        let offsets: Vec<usize> = std::iter::once(0).chain(ends).collect();
        let in_place = (self.rows.iter().zip(&offsets)).all(|(row, &start)| {
            row.entries.start == start && row.slot.functional as usize == functional
        });
        if in_place && offsets.last() == Some(&self.nodes.len()) {
            Ok(Sparse::from_parts(sites, offsets, self.nodes, self.weights)?)
        } else {
            self.matrix(functional, sites)
        }
    }
}
