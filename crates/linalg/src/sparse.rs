//! A sparse matrix in compressed rows.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::Error;

/// Rows in one task.
const TASK: usize = 2048;

/// A sparse matrix in compressed rows, each with rising columns.
///
/// ```
/// use meshfree_linalg::Sparse;
///
/// let mut difference = Sparse::new(3);
/// difference.push_row(&mut [(0, -1.0), (1, 1.0)])?;
/// difference.push_row(&mut [(2, 1.0), (1, -1.0)])?;
/// assert_eq!(difference.multiply(&[1.0, 4.0, 9.0])?, [3.0, 5.0]);
/// # Ok::<(), meshfree_linalg::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Sparse {
    columns: usize,
    offsets: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

fn rises_below(indices: &[u32], end: usize) -> bool {
    // A fold vectorises, where `all` would stop early and not.
    indices.iter().zip(indices.iter().skip(1)).fold(true, |rises, (a, b)| rises & (a < b))
        && indices.last().is_none_or(|&last| (last as usize) < end)
}

impl Sparse {
    /// A matrix with this many columns and no rows yet.
    pub fn new(columns: usize) -> Self {
        Self { columns, offsets: vec![0], indices: Vec::new(), values: Vec::new() }
    }

    /// A matrix with this many columns, no rows yet, and room for this many entries.
    pub fn with_capacity(columns: usize, entries: usize) -> Self {
        Self {
            indices: Vec::with_capacity(entries),
            values: Vec::with_capacity(entries),
            ..Self::new(columns)
        }
    }

    /// The identity.
    pub fn identity(n: usize) -> Self {
        Self {
            columns: n,
            offsets: (0..=n).collect(),
            indices: (0..n as u32).collect(),
            values: vec![1.0; n],
        }
    }

    /// Appends a row from its columns and values, in any order. Repeated columns add up.
    pub fn push_row(&mut self, entries: &mut [(u32, f64)]) -> Result<(), Error> {
        entries.sort_by_key(|entry| entry.0);
        if entries.last().is_some_and(|last| last.0 as usize >= self.columns) {
            return Err(Error::Shape);
        }
        for run in entries.chunk_by(|a, b| a.0 == b.0) {
            self.indices.push(run[0].0);
            self.values.push(run.iter().map(|entry| entry.1).sum());
        }
        self.offsets.push(self.indices.len());
        Ok(())
    }

    /// Appends a row whose columns rise.
    pub fn push_sorted_row(&mut self, columns: &[u32], values: &[f64]) -> Result<(), Error> {
        if columns.len() != values.len() || !rises_below(columns, self.columns) {
            return Err(Error::Shape);
        }
        self.indices.extend_from_slice(columns);
        self.values.extend_from_slice(values);
        self.offsets.push(self.indices.len());
        Ok(())
    }

    /// Builds the rows in parallel: `row(i, entries)` appends those of row `i`.
    pub fn from_rows<E: From<Error> + Send>(
        shape: (usize, usize),
        row: impl Fn(usize, &mut Vec<(u32, f64)>) -> Result<(), E> + Sync,
    ) -> Result<Self, E> {
        let block = |first: usize| -> Result<Self, E> {
            let (mut block, mut entries) = (Self::new(shape.1), Vec::new());
            for i in first..shape.0.min(first + TASK) {
                entries.clear();
                row(i, &mut entries)?;
                block.push_row(&mut entries)?;
            }
            Ok(block)
        };
        Self::from_blocks(shape, TASK, block)
    }

    /// Takes over row offsets, column indices and values. A row's columns may come in any order,
    /// and repeated ones add up.
    pub fn from_parts(
        columns: usize,
        offsets: Vec<usize>,
        indices: Vec<u32>,
        values: Vec<f64>,
    ) -> Result<Self, Error> {
        let ends = (offsets.first(), offsets.last(), indices.len());
        if ends != (Some(&0), Some(&values.len()), values.len()) || !offsets.is_sorted() {
            return Err(Error::Shape);
        }
        let given = Self { columns, offsets, indices, values };
        let rows = (0..given.shape().0).into_par_iter().with_min_len(TASK);
        if rows.all(|i| rises_below(given.row(i).0, columns)) {
            return Ok(given);
        }
        Self::combine(&[(1.0, &given)])
    }

    /// Stacks blocks of `height` rows, built in parallel: `block(i)` gives those from row `i` on.
    pub fn from_blocks<E: From<Error> + Send>(
        shape: (usize, usize),
        height: usize,
        block: impl Fn(usize) -> Result<Self, E> + Sync,
    ) -> Result<Self, E> {
        let (mut matrix, firsts) =
            (Self::new(shape.1), (0..shape.0).step_by(height.max(1)).collect::<Vec<_>>());
        let mut built = Vec::new();
        // One wave is copied while the next is built.
        for wave in firsts.chunks(4 * rayon::current_num_threads()).chain([&[][..]]) {
            let (copied, next) = rayon::join(
                || built.iter().try_for_each(|block| matrix.stack(block, firsts.len())),
                || wave.par_iter().map(|&first| block(first)).collect::<Vec<_>>(),
            );
            copied?;
            built = next.into_iter().collect::<Result<_, E>>()?;
        }
        Ok(matrix)
    }

    /// Appends a block. The first makes room for `blocks` like it.
    fn stack(&mut self, block: &Self, blocks: usize) -> Result<(), Error> {
        let start = self.indices.len();
        if block.columns != self.columns {
            return Err(Error::Shape);
        } else if start == 0 {
            let expected = block.nonzeros() * blocks;
            crate::memory::check(12.0 * expected as f64)?;
            self.indices = crate::memory::with_capacity(expected);
            self.values = crate::memory::with_capacity(expected);
        }
        self.offsets.extend(block.offsets[1..].iter().map(|offset| start + offset));
        self.indices.extend_from_slice(&block.indices);
        self.values.extend_from_slice(&block.values);
        Ok(())
    }

    /// The rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.offsets.len() - 1, self.columns)
    }

    /// The number of entries stored.
    pub fn nonzeros(&self) -> usize {
        self.values.len()
    }

    /// One row's columns and values. Like any index, `row` must be in range.
    #[inline]
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let entries = self.offsets[row]..self.offsets[row + 1];
        (&self.indices[entries.clone()], &self.values[entries])
    }

    /// One row's entries, times a factor.
    pub fn scaled_row(&self, row: usize, factor: f64) -> impl Iterator<Item = (u32, f64)> {
        let (columns, values) = self.row(row);
        columns.iter().zip(values).map(move |(&column, value)| (column, factor * value))
    }

    /// The row, column and value of each entry.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.shape().0)
            .flat_map(|i| self.scaled_row(i, 1.0).map(move |(j, value)| (i, j as usize, value)))
    }

    /// The row offsets, column indices and values, as `sprs`, `nalgebra-sparse` and faer take them.
    pub fn into_parts(self) -> (Vec<usize>, Vec<usize>, Vec<f64>) {
        let (offsets, indices, values) = self.into_narrow_parts();
        (offsets, indices.into_iter().map(|column| column as usize).collect(), values)
    }

    /// The offsets, indices and values with 32-bit indices, which takes no copy.
    pub fn into_narrow_parts(self) -> (Vec<usize>, Vec<u32>, Vec<f64>) {
        (self.offsets, self.indices, self.values)
    }

    /// Writes `out_i = finish(i, (A x)_i)`. The lengths must be the matrix's.
    pub fn multiply_into(
        &self,
        x: &[f64],
        out: &mut [f64],
        finish: impl Fn(usize, f64) -> f64 + Sync,
    ) {
        out.par_chunks_mut(TASK).enumerate().for_each(|(task, out)| {
            for (out, i) in out.iter_mut().zip(task * TASK..) {
                *out = finish(i, self.row_times(i, x));
            }
        });
    }

    /// `(A x)_row`.
    #[inline]
    pub(crate) fn row_times(&self, row: usize, x: &[f64]) -> f64 {
        self.row_with(row, |column| x[column])
    }

    /// A row times the vector with this entry in each column.
    #[inline]
    pub(crate) fn row_with(&self, row: usize, x: impl Fn(usize) -> f64) -> f64 {
        // Four sums, so that one need not wait for another.
        let (columns, last_columns) = self.row(row).0.as_chunks::<4>();
        let (values, last_values) = self.row(row).1.as_chunks::<4>();
        let mut sums = [0.0; 4];
        for (columns, values) in columns.iter().zip(values) {
            sums = std::array::from_fn(|k| sums[k] + values[k] * x(columns[k] as usize));
        }
        let rest: f64 = last_columns
            .iter()
            .zip(last_values)
            .map(|(&column, value)| value * x(column as usize))
            .sum();
        (sums[0] + sums[1]) + (sums[2] + sums[3]) + rest
    }

    /// The entry of each row in its own column.
    pub fn diagonal(&self) -> Vec<f64> {
        let own = |row: usize| {
            self.row(row).0.binary_search(&(row as u32)).map_or(0.0, |at| self.row(row).1[at])
        };
        (0..self.shape().0).map(own).collect()
    }

    /// `Aᵀ`.
    pub(crate) fn transposed(&self) -> Self {
        let mut offsets = vec![0; self.columns + 1];
        self.indices.iter().for_each(|&column| offsets[column as usize + 1] += 1);
        (0..self.columns).for_each(|column| offsets[column + 1] += offsets[column]);
        let (mut next, mut indices, mut values) =
            (offsets.clone(), vec![0; self.nonzeros()], vec![0.0; self.nonzeros()]);
        for (row, column, value) in self.triplets() {
            (indices[next[column]], values[next[column]]) = (row as u32, value);
            next[column] += 1;
        }
        Self { columns: self.shape().0, offsets, indices, values }
    }

    /// `A x`.
    pub fn multiply(&self, x: &[f64]) -> Result<Vec<f64>, Error> {
        if x.len() != self.columns {
            return Err(Error::Shape);
        }
        let mut out = vec![0.0; self.shape().0];
        self.multiply_into(x, &mut out, |_, sum| sum);
        Ok(out)
    }

    /// `A X`.
    pub fn multiply_columns(&self, x: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        let mut out = crate::memory::zeros(self.shape().0, x.ncols())?;
        for (mut out, column) in out.columns_mut().into_iter().zip(x.columns()) {
            out.assign(&ndarray::aview1(&self.multiply(&column.to_vec())?));
        }
        Ok(out)
    }

    /// `A B`.
    pub fn times(&self, other: &Self) -> Result<Self, Error> {
        if self.columns != other.shape().0 {
            return Err(Error::Shape);
        }
        Self::from_rows((self.shape().0, other.columns), |i, entries| {
            // Most terms meet a column that the row has already, which a small table of places finds.
            let mut places = [usize::MAX; 128];
            for (k, factor) in self.scaled_row(i, 1.0) {
                for (column, term) in other.scaled_row(k as usize, factor) {
                    let place = &mut places[column as usize % 128];
                    match entries.get_mut(*place) {
                        Some(entry) if entry.0 == column => entry.1 += term,
                        _ => {
                            *place = entries.len();
                            entries.push((column, term));
                        }
                    }
                }
            }
            Ok(())
        })
    }

    /// `Σ factor · matrix`, for one or more matrices of one shape.
    pub fn combine(terms: &[(f64, &Self)]) -> Result<Self, Error> {
        let shape = terms.first().ok_or(Error::Shape)?.1.shape();
        if terms.iter().any(|(_, matrix)| matrix.shape() != shape) {
            return Err(Error::Shape);
        }
        Self::from_rows(shape, |i, entries| {
            entries.extend(terms.iter().flat_map(|(factor, matrix)| matrix.scaled_row(i, *factor)));
            Ok(())
        })
    }
}
