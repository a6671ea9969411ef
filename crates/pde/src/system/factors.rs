//! A sparse matrix, made ready for many solves.

use std::sync::OnceLock;

use meshfree_linalg::{Multigrid, Sparse, SparseCholesky, SparseLu, bicgstab};
use ndarray::{Array2, ArrayView2, Axis, aview1};

use crate::Error;

/// Up to this many unknowns a direct solve is quick, and past this many it is no last resort.
const DIRECT: usize = 1500;
const LAST_RESORT: usize = 150_000;
/// The relative error of a multigrid solve, and its most iterations.
const TOLERANCE: f64 = 1e-11;
const ITERATIONS: usize = 100;
/// The relative residual of a plain iteration, which thousands of steps leave far under their own error, and its most iterations.
const PLAIN_TOLERANCE: f64 = 1e-8;
const PLAIN_ITERATIONS: usize = 20_000;

/// How a kind of matrix is solved.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Solver {
    /// It is positive definite, but for rows of the identity that fix some unknowns.
    Cholesky,
    Lu,
    /// It is like a Laplacian.
    Multigrid,
    /// It is near the identity.
    Iteration,
}

pub(crate) enum Factors {
    /// With the entries that take the fixed unknowns to the right side.
    Cholesky(SparseCholesky, Sparse),
    /// With the factor on each row that makes it about as large as the others, with a positive diagonal.
    Lu(SparseLu, Vec<f64>),
    /// The factors are made if the iteration fails.
    Multigrid(Box<Multigrid>, Vec<f64>, OnceLock<SparseLu>),
    Iteration(Sparse),
}

/// The entries that `keep` takes by their row and column.
pub(crate) fn filtered(
    matrix: &Sparse,
    keep: impl Fn(usize, usize) -> bool + Sync,
) -> Result<Sparse, Error> {
    Sparse::from_rows(matrix.shape(), |row, entries| {
        entries.extend(matrix.scaled_row(row, 1.0).filter(|entry| keep(row, entry.0 as usize)));
        Ok(())
    })
}

impl Factors {
    pub(super) fn new(matrix: Sparse, solver: Solver, is_fixed: &[bool]) -> Result<Self, Error> {
        let size = matrix.shape().0;
        if solver == Solver::Iteration {
            return Ok(Self::Iteration(matrix));
        } else if solver == Solver::Cholesky {
            let is_lifted = |row: usize, column: usize| is_fixed[column] && row != column;
            let lower = filtered(&matrix, |row, column| column <= row && !is_lifted(row, column))?;
            let lifted = filtered(&matrix, is_lifted)?;
            drop(matrix);
            return Ok(Self::Cholesky(SparseCholesky::new(lower)?, lifted));
        }
        let diagonal = matrix.diagonal();
        let length = |row: usize| matrix.row(row).1.iter().map(|x| x.abs()).sum::<f64>();
        let scales: Vec<f64> = (0..size).map(|row| diagonal[row].signum() / length(row)).collect();
        let scaled = Sparse::from_rows((size, size), |row, entries| {
            entries.extend(matrix.scaled_row(row, scales[row]));
            Ok::<_, Error>(())
        })?;
        Ok(if solver == Solver::Lu || size <= DIRECT {
            Self::Lu(SparseLu::new(scaled)?, scales)
        } else {
            Self::Multigrid(Box::new(Multigrid::new(scaled)?), scales, OnceLock::new())
        })
    }

    pub(crate) fn solve_columns(&self, b: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        let scaled = |scales: &[f64]| &b * &aview1(scales).insert_axis(Axis(1));
        let directly =
            |factors: &SparseLu, mut x: Array2<f64>| Ok(factors.solve(x.view_mut()).map(|()| x)?);
        match self {
            Self::Cholesky(factors, lifted) if lifted.nonzeros() == 0 => {
                Ok(factors.backward(factors.forward(b)?)?)
            }
            Self::Cholesky(factors, lifted) => {
                let b = &b - lifted.multiply_columns(b)?;
                Ok(factors.backward(factors.forward(b.view())?)?)
            }
            Self::Lu(factors, scales) => directly(factors, scaled(scales)),
            Self::Multigrid(_, scales, factors) if let Some(factors) = factors.get() => {
                directly(factors, scaled(scales))
            }
            Self::Multigrid(levels, scales, factors) => {
                match by_columns(scaled(scales), |b, x| levels.solve(b, x, TOLERANCE, ITERATIONS)) {
                    Err(_) if b.nrows() <= LAST_RESORT => {
                        let made = SparseLu::new(levels.matrix().clone())?;
                        directly(factors.get_or_init(|| made), scaled(scales))
                    }
                    outcome => outcome,
                }
            }
            Self::Iteration(matrix) => by_columns(b.to_owned(), |b, x| {
                let apply = |v: &[f64], out: &mut [f64]| matrix.multiply_into(v, out, |_, sum| sum);
                bicgstab(apply, b, x, PLAIN_TOLERANCE, PLAIN_ITERATIONS)
            }),
        }
    }

    pub(crate) fn solve(&self, b: &[f64]) -> Result<Vec<f64>, Error> {
        Ok(self.solve_columns(aview1(b).insert_axis(Axis(1)))?.into_iter().collect())
    }
}

/// Replaces each column by what an iteration makes of it, from zero.
fn by_columns(
    mut columns: Array2<f64>,
    iterate: impl Fn(&[f64], &mut [f64]) -> Result<usize, meshfree_linalg::Error>,
) -> Result<Array2<f64>, Error> {
    for mut column in columns.columns_mut() {
        let mut x = vec![0.0; column.len()];
        iterate(&column.to_vec(), &mut x).map_err(|_| Error::NoConvergence)?;
        column.assign(&aview1(&x));
    }
    Ok(columns)
}
