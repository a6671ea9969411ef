//! Static condensation: each cell's inner unknowns are eliminated in its own dense block. What is left couples only
//! the cells' faces, and at a high degree has a fifth of the entries.

use meshfree_core::simd::{Job, Lanes, Simd};
use meshfree_linalg::Sparse;
use rayon::prelude::*;

use super::space::{Space, TASK};
use crate::Error;

/// The symmetric, positive definite blocks of all cells, after the elimination. Only their upper triangles count.
pub(super) struct Condensed<'a> {
    space: &'a Space,
    blocks: Vec<f64>,
}

/// The first steps of Gauss's elimination, on an upper triangle.
struct Eliminate<'a> {
    block: &'a mut [f64],
    nodes: usize,
    inner: usize,
}

impl Job for Eliminate<'_> {
    type Output = ();

    #[inline(always)]
    fn run<T: Lanes>(self, _: T) {
        let Self { block, nodes, inner } = self;
        for row in 1..nodes {
            let (above, own) = block[..(row + 1) * nodes].split_at_mut(row * nodes);
            for (at, pivots) in above.chunks_exact(nodes).enumerate().take(inner) {
                let factor = pivots[row] / pivots[at];
                for (entry, other) in own[row..].iter_mut().zip(&pivots[row..]) {
                    *entry -= factor * other;
                }
            }
        }
    }
}

impl<'a> Condensed<'a> {
    pub(super) fn new(space: &'a Space, mut blocks: Vec<f64>) -> Self {
        let (nodes, inner) = (space.basis.len(), space.basis.inner);
        let cells = blocks.par_chunks_mut(nodes * nodes).with_min_len(TASK);
        cells.for_each(|block| Simd::active().run(Eliminate { block, nodes, inner }));
        Self { space, blocks }
    }

    /// The matrix of the shared unknowns: the Schur complement.
    pub(super) fn matrix(&self) -> Result<Sparse, Error> {
        let nodes = self.space.basis.len();
        let entry = |cell: usize, row: usize, column: usize| {
            self.blocks[(cell * nodes + row.min(column)) * nodes + row.max(column)]
        };
        self.space.gathered(self.space.basis.inner, entry)
    }

    /// Each inner unknown in the order of elimination: its number and its pivot, and the later unknowns with their entries in its row.
    fn steps(&self) -> impl DoubleEndedIterator<Item = (usize, f64, &[u32], &[f64])> {
        let (nodes, inner) = (self.space.basis.len(), self.space.basis.inner);
        (0..self.space.cells.len() * inner).map(move |at| {
            let (cell, node) = (at / inner, at % inner);
            let (unknowns, row) = (
                &self.space.unknowns(cell)[node..],
                &self.blocks[(cell * nodes + node) * nodes..][node..nodes],
            );
            (unknowns[0] as usize, row[0], &unknowns[1..], &row[1..])
        })
    }

    /// Moves the loads of the inner unknowns on to the shared ones.
    pub(super) fn forward(&self, load: &mut [f64]) {
        for (own, pivot, later, entries) in self.steps() {
            let factor = load[own] / pivot;
            later
                .iter()
                .zip(entries)
                .for_each(|(&other, entry)| load[other as usize] -= factor * entry);
        }
    }

    /// Given the shared unknowns' values and the inner ones' loads, finds the inner ones' values.
    pub(super) fn backward(&self, values: &mut [f64]) {
        for (own, pivot, later, entries) in self.steps().rev() {
            let known: f64 = later
                .iter()
                .zip(entries)
                .map(|(&other, entry)| entry * values[other as usize])
                .sum();
            values[own] = (values[own] - known) / pivot;
        }
    }
}
