//! Factorisations with orthonormal factors: QR, the SVD, and symmetric eigenvalues.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use crate::error::check_finite;
use crate::view::{read, to_array};
use crate::{Error, backend, product, solve_upper};

/// `A = Q R`, where `Q` has as many columns as `A` has rows or columns, whichever is fewer.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Qr {
    /// Orthonormal columns.
    pub q: Array2<f64>,
    /// Upper triangular.
    pub r: Array2<f64>,
}

impl Qr {
    /// Factors by Householder reflections.
    pub fn new(matrix: ArrayView2<'_, f64>) -> Result<Self, Error> {
        check_finite(matrix)?;
        if matrix.is_empty() {
            let (rows, columns) = matrix.dim();
            return Ok(Self { q: Array2::zeros((rows, 0)), r: Array2::zeros((0, columns)) });
        }
        backend::qr(matrix)
    }

    /// `R` alone, by blocks of rows in parallel, which is much the faster for a tall matrix.
    #[doc(hidden)]
    pub fn triangle(matrix: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        use rayon::prelude::*;
        check_finite(matrix)?;
        let (rows, height) = (matrix.nrows(), 1024.max(8 * matrix.ncols()));
        if rows <= height {
            return Ok(to_array(read(matrix).qr().thin_R()));
        }
        let part = |first: usize| {
            to_array(read(matrix.slice(s![first..rows.min(first + height), ..])).qr().thin_R())
        };
        let parts: Vec<_> = (0..rows).into_par_iter().step_by(height).map(part).collect();
        Self::triangle(
            ndarray::concatenate(
                Axis(0),
                &parts.iter().map(|part| part.view()).collect::<Vec<_>>(),
            )
            .map_err(|_| Error::Shape)?
            .view(),
        )
    }

    /// The least-squares solution of `A x = b`, for independent columns.
    pub fn solve(&self, b: ArrayView2<'_, f64>) -> Array2<f64> {
        let mut x = product(self.q.t(), b);
        solve_upper(self.r.view(), x.view_mut());
        x
    }
}

/// `A[:, order] = Q R`, each step taking the column with the largest remainder.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PivotedQr {
    /// The factors of the reordered matrix.
    pub factors: Qr,
    /// The columns of `A`, in the order taken.
    pub order: Vec<usize>,
}

impl PivotedQr {
    /// Factors with faer, on either back end: `ndarray-linalg` has no pivoted QR.
    pub fn new(matrix: ArrayView2<'_, f64>) -> Result<Self, Error> {
        check_finite(matrix)?;
        if matrix.is_empty() {
            return Ok(Self { factors: Qr::new(matrix)?, order: (0..matrix.ncols()).collect() });
        }
        let qr = read(matrix).col_piv_qr();
        let factors = Qr { q: to_array(qr.compute_thin_Q().as_ref()), r: to_array(qr.thin_R()) };
        Ok(Self { factors, order: qr.P().arrays().0.to_vec() })
    }
}

/// The thin singular value decomposition `A = U diag(values) Vᵀ`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Svd {
    /// The left singular vectors, as columns.
    pub u: Array2<f64>,
    /// The singular values, falling.
    pub values: Array1<f64>,
    /// The right singular vectors, as columns.
    pub v: Array2<f64>,
}

impl Svd {
    /// Decomposes the matrix.
    pub fn new(matrix: ArrayView2<'_, f64>) -> Result<Self, Error> {
        check_finite(matrix)?;
        if matrix.is_empty() {
            let none = |rows| Array2::zeros((rows, 0));
            return Ok(Self {
                u: none(matrix.nrows()),
                values: Array1::zeros(0),
                v: none(matrix.ncols()),
            });
        }
        backend::svd(matrix)
    }

    /// The number of singular values above `tolerance` times the largest.
    pub fn rank(&self, tolerance: f64) -> usize {
        self.values.iter().take_while(|&&value| value > tolerance * self.values[0]).count()
    }

    /// The pseudoinverse of the first `rank` terms, applied to `b`.
    pub fn solve(&self, b: ArrayView2<'_, f64>, rank: usize) -> Array2<f64> {
        let scaled = product(self.u.slice(s![.., ..rank]).t(), b)
            / self.values.slice(s![..rank]).insert_axis(Axis(1));
        product(self.v.slice(s![.., ..rank]), scaled.view())
    }
}

/// `A = V diag(values) Vᵀ` for a symmetric matrix.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Eigen {
    /// The eigenvalues, rising.
    pub values: Array1<f64>,
    /// The eigenvectors, as columns.
    pub vectors: Array2<f64>,
}

impl Eigen {
    /// Decomposes the symmetric matrix with this lower triangle.
    pub fn new(matrix: ArrayView2<'_, f64>) -> Result<Self, Error> {
        check_finite(matrix)?;
        if matrix.is_empty() {
            return Ok(Self { values: Array1::zeros(0), vectors: Array2::zeros((0, 0)) });
        }
        backend::eigen(matrix)
    }

    /// The pseudoinverse applied to `b`. Eigenvalues up to `floor` in size count as zero.
    pub fn solve(&self, b: ArrayView2<'_, f64>, floor: f64) -> Array2<f64> {
        let inverse = self.values.mapv(|value| if value.abs() > floor { 1.0 / value } else { 0.0 });
        let scaled = product(self.vectors.t(), b) * inverse.insert_axis(Axis(1));
        product(self.vectors.view(), scaled.view())
    }
}
