//! A symmetric matrix that should be positive definite, solved even where rounding has undone that.
//!
//! It is then solved on its leading eigenvectors. For a kernel matrix those give the truncated SVD
//! basis of Karimnejad Esfahani (2024, chapter 3).

use meshfree_linalg::{Cholesky, Eigen, Lu, Svd, memory, product};
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis};

use crate::{Error, Space};

/// A pivot below this many roundings of the largest kernel entry has no reliable digit.
pub(crate) const PIVOT_FLOOR: f64 = 256.0;
/// Up to this size every eigenvector is found; beyond, that takes too long.
const EIGEN_LIMIT: usize = 1000;
/// A larger matrix has a low rank to rounding only if its kernel is smoother than this. Up to so many
/// eigenvectors are then sought. Where more count, elimination loses little.
const SMOOTH: f64 = 7.0;
const MOST_FUNCTIONS: usize = 1500;
/// They are sought among the Newton functions whose pivots are above this many roundings.
const LEAST_PIVOT: f64 = 8.0;
/// Rounding spreads the eigenvalues that are zero over about this many times `√n` roundings.
const NOISE: f64 = 4.0;

#[derive(Debug)]
pub(crate) enum Symmetric {
    Cholesky(Cholesky),
    /// The eigenvectors that are kept, and their eigenvalues.
    Truncated(Array2<f64>, Array1<f64>),
    Lu(Lu),
}

impl Symmetric {
    /// Factors the lower triangle `matrix`, whose rounding errors are relative to `size`, and tells
    /// whether it is ill-conditioned. `again` rebuilds it, since Cholesky's method overwrites it.
    pub(crate) fn new(
        space: &Space,
        matrix: Array2<f64>,
        size: f64,
        again: impl Fn() -> Result<Array2<f64>, Error>,
    ) -> Result<(Self, bool), Error> {
        let (n, floor) = (matrix.nrows(), PIVOT_FLOOR * f64::EPSILON * size);
        let may_be_low_rank = space.is_definite() && space.kernel().smoothness() > SMOOTH;
        if let Ok(cholesky) = Cholesky::new(matrix) {
            let ill = cholesky.diagonal().iter().any(|pivot| pivot * pivot < floor);
            if !ill || (n > EIGEN_LIMIT && !may_be_low_rank) {
                return Ok((Self::Cholesky(cholesky), ill));
            }
        }
        let mut matrix = again()?;
        let noise = if may_be_low_rank { NOISE * (n as f64).sqrt() } else { 1.0 };
        if n <= EIGEN_LIMIT {
            return Self::pseudoinverse(matrix.view(), size, noise);
        }
        if may_be_low_rank && let Some(leading) = Self::leading(matrix.view(), size, noise)? {
            return Ok((leading, true));
        }
        for j in 0..n {
            (0..j).for_each(|i| matrix[(i, j)] = matrix[(j, i)]);
        }
        Ok((Self::Lu(Lu::new(matrix)?), true))
    }

    /// Keeps the eigenvalues above `noise` roundings of `size`, and above one rounding of the largest.
    fn truncated(vectors: &Array2<f64>, values: &Array1<f64>, size: f64, noise: f64) -> Self {
        let floor = f64::EPSILON * values.fold(noise * size, |size, value| size.max(value.abs()));
        let kept: Vec<usize> = (0..values.len()).filter(|&k| values[k].abs() > floor).collect();
        Self::Truncated(vectors.select(Axis(1), &kept), values.select(Axis(0), &kept))
    }

    pub(crate) fn pseudoinverse(
        matrix: ArrayView2<'_, f64>,
        size: f64,
        noise: f64,
    ) -> Result<(Self, bool), Error> {
        memory::check(32.0 * matrix.len() as f64)?;
        let Eigen { vectors, values, .. } = Eigen::new(matrix)?;
        let ill = values.iter().any(|value| value.abs() < PIVOT_FLOOR * f64::EPSILON * size);
        Ok((Self::truncated(&vectors, &values, size, noise), ill))
    }

    /// The pseudoinverse of a large matrix of low rank, by pivoted Cholesky steps (Harbrecht, Peters and
    /// Schneider 2012). `None` if the rank is not low.
    fn leading(matrix: ArrayView2<'_, f64>, size: f64, noise: f64) -> Result<Option<Self>, Error> {
        memory::check(32.0 * (matrix.nrows() * MOST_FUNCTIONS) as f64)?;
        let least = LEAST_PIVOT * f64::EPSILON * size;
        let (functions, _) =
            Cholesky::partial(matrix, true, |step, pivot| step < MOST_FUNCTIONS && pivot > least);
        if functions.nrows() == MOST_FUNCTIONS {
            return Ok(None);
        }
        let svd = Svd::new(functions.t())?;
        Ok(Some(Self::truncated(&svd.u, &svd.values.pow2(), size, noise)))
    }

    /// The eigenvectors that were dropped.
    pub(crate) fn dropped(&self) -> usize {
        match self {
            Self::Truncated(vectors, _) => vectors.nrows() - vectors.ncols(),
            _ => 0,
        }
    }

    pub(crate) fn solve(&self, x: ArrayViewMut2<'_, f64>) {
        match self {
            Self::Cholesky(cholesky) => cholesky.solve(x),
            Self::Truncated(vectors, values) => {
                let scaled = product(vectors.t(), x.view()) / values.view().insert_axis(Axis(1));
                product(vectors.view(), scaled.view()).assign_to(x);
            }
            Self::Lu(lu) => lu.solve(x),
        }
    }
}
