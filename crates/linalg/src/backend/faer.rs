//! The dense factorisations, by faer.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::solvers::{PartialPivLu, Solve};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use crate::view::{read, threads_for, to_array, write};
use crate::{Eigen, Error, Qr, Svd};

/// The name of the back end in use: `faer` or `openblas`.
pub const BACKEND: &str = "faer";

pub(crate) fn cholesky(mut matrix: Array2<f64>) -> Result<Array2<f64>, Error> {
    let n = matrix.nrows();
    let threads = threads_for((n as f64).powi(3) / 6.0);
    let mut scratch =
        MemBuffer::new(cholesky_in_place_scratch::<f64>(n, threads, Default::default()));
    let stack = MemStack::new(&mut scratch);
    cholesky_in_place(
        write(matrix.view_mut()),
        Default::default(),
        threads,
        stack,
        Default::default(),
    )
    .map_err(|_| Error::NotPositiveDefinite)?;
    Ok(matrix)
}

pub(crate) struct Lu(PartialPivLu<f64>);

impl Lu {
    pub(crate) fn new(matrix: Array2<f64>) -> Result<Self, Error> {
        // faer keeps L and U in a matrix each.
        crate::memory::check(16.0 * matrix.len() as f64)?;
        let lu = read(matrix.view()).partial_piv_lu();
        let regular = lu.U().diagonal().column_vector().iter().all(|pivot| pivot.abs() > 0.0);
        if regular { Ok(Self(lu)) } else { Err(Error::Singular) }
    }

    pub(crate) fn solve(&self, x: ArrayViewMut2<'_, f64>) {
        self.0.solve_in_place(write(x));
    }
}

pub(crate) fn qr(matrix: ArrayView2<'_, f64>) -> Result<Qr, Error> {
    let qr = read(matrix).qr();
    Ok(Qr { q: to_array(qr.compute_thin_Q().as_ref()), r: to_array(qr.thin_R()) })
}

pub(crate) fn svd(matrix: ArrayView2<'_, f64>) -> Result<Svd, Error> {
    let svd = read(matrix).thin_svd().map_err(|_| Error::NoConvergence)?;
    let values = svd.S().column_vector().iter().copied().collect();
    Ok(Svd { u: to_array(svd.U()), values, v: to_array(svd.V()) })
}

pub(crate) fn eigen(matrix: ArrayView2<'_, f64>) -> Result<Eigen, Error> {
    let eigen =
        read(matrix).self_adjoint_eigen(faer::Side::Lower).map_err(|_| Error::NoConvergence)?;
    let values = eigen.S().column_vector().iter().copied().collect();
    Ok(Eigen { values, vectors: to_array(eigen.U()) })
}
