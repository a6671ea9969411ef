//! The weights that predict a trial's held-out sites, applied to many columns at once.
//!
//! The weights depend on the sites alone, so all columns share them. A column's arithmetic is the same
//! whichever columns stand beside it, and so is its choice.

use meshfree_saddle::{Formula, Formulas};
use ndarray::{Array1, Array2, ArrayView2, Axis};

/// Columns that go through the weights together: a cache line at each site.
const BLOCK: usize = 8;
/// A site that alone fixes a polynomial cannot be predicted. It counts as this many spreads off.
const UNPREDICTABLE: f64 = 1e6;

type Block = [f64; BLOCK];

/// Value columns, each less its first value and over its spread.
pub(crate) struct Columns {
    /// For each block of columns, its values at each site.
    blocks: Vec<Vec<Block>>,
    /// What was taken off each column, in spreads.
    offsets: Vec<Block>,
    spreads: Array1<f64>,
}

impl Columns {
    /// The `values` at these rows. The spreads are those of all the rows.
    pub(crate) fn new(values: ArrayView2<'_, f64>, rows: &[usize]) -> Self {
        let spreads = values.map_axis(Axis(0), |column| match column.std(0.0) {
            0.0 => 1.0,
            spread => spread,
        });
        let block = |first: usize, number: &dyn Fn(usize) -> f64| -> Block {
            std::array::from_fn(|k| {
                spreads.get(first + k).map_or(0.0, |spread| number(first + k) / spread)
            })
        };
        let (mut blocks, mut offsets) = (Vec::new(), Vec::new());
        for first in (0..spreads.len()).step_by(BLOCK) {
            let at = |&row: &usize| block(first, &|j| values[(row, j)] - values[(0, j)]);
            blocks.push(rows.iter().map(at).collect());
            offsets.push(block(first, &|j| values[(0, j)]));
        }
        Self { blocks, offsets, spreads }
    }
}

/// One formula for each held-out site.
pub(crate) struct Predictor {
    pub(crate) chunks: Vec<Formulas>,
    pub(crate) has_constants: bool,
    /// The variance of each prediction's error, for a process of unit variance.
    pub(crate) variances: Vec<f64>,
}

impl Predictor {
    fn formulas(&self) -> impl Iterator<Item = Formula<'_>> {
        self.chunks.iter().flat_map(Formulas::iter)
    }

    /// One formula's errors in a block of columns, in spreads.
    #[inline]
    fn block_errors(&self, formula: &Formula<'_>, columns: &Columns, block: usize) -> Block {
        let values = &columns.blocks[block];
        let mut errors = values[formula.slot.target as usize];
        for (&node, &weight) in formula.nodes.iter().zip(formula.weights) {
            for (error, value) in errors.iter_mut().zip(&values[node as usize]) {
                *error -= weight * value;
            }
        }
        if !self.has_constants {
            let lost = 1.0 - formula.weights.iter().sum::<f64>();
            for (error, offset) in errors.iter_mut().zip(&columns.offsets[block]) {
                *error += lost * offset;
            }
        }
        errors.map(|error| if error.abs() < UNPREDICTABLE { error } else { UNPREDICTABLE })
    }

    /// Each value less its prediction, one row a held-out site.
    pub(crate) fn errors(&self, columns: &Columns) -> Array2<f64> {
        let mut errors = Array2::zeros((self.variances.len(), columns.spreads.len()));
        for (formula, mut row) in self.formulas().zip(errors.rows_mut()) {
            let all =
                (0..columns.blocks.len()).flat_map(|at| self.block_errors(&formula, columns, at));
            row.iter_mut().zip(all).for_each(|(entry, error)| *entry = error);
        }
        errors * &columns.spreads
    }
}
