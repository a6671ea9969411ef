//! The dense factorisations, by LAPACK from OpenBLAS.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, OwnedRepr};
use ndarray_linalg::{
    EighInto, FactorizeInto, JobSvd, LUFactorized, Lapack, MatrixLayout, QRInto, SVDDCInto, Solve,
    UPLO,
};
use openblas_src as _;

use crate::view::{read, to_array};
use crate::{Eigen, Error, Qr, Svd};

/// The name of the back end in use: `faer` or `openblas`.
pub const BACKEND: &str = "openblas";

/// OpenBLAS runs a matrix with fewer entries on the calling thread alone.
const SERIAL: usize = 1000;
const STACK: usize = 64 << 20;

/// Runs a factorisation of this many entries on a large stack. OpenBLAS's threaded routines take half
/// a megabyte at each level of their recursion, and an ordinary thread has two.
fn with_stack<R: Send>(
    entries: usize,
    work: impl FnOnce() -> Result<R, Error> + Send,
) -> Result<R, Error> {
    if entries < SERIAL {
        return work();
    }
    std::thread::scope(|scope| {
        let refused = |_| Error::Memory { needed: STACK as f64, available: 0.0 };
        let thread = std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work);
        thread.map_err(refused)?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

pub(crate) fn cholesky(mut matrix: Array2<f64>) -> Result<Array2<f64>, Error> {
    let n = matrix.nrows() as i32;
    let entries = matrix.as_slice_memory_order_mut().ok_or(Error::NotPositiveDefinite)?;
    with_stack(entries.len(), || {
        f64::cholesky(MatrixLayout::F { col: n, lda: n }, UPLO::Lower, entries)
            .map_err(|_| Error::NotPositiveDefinite)
    })?;
    Ok(matrix)
}

pub(crate) struct Lu(LUFactorized<OwnedRepr<f64>>);

impl Lu {
    pub(crate) fn new(matrix: Array2<f64>) -> Result<Self, Error> {
        with_stack(matrix.len(), || matrix.factorize_into().map(Self).map_err(|_| Error::Singular))
    }

    pub(crate) fn solve(&self, mut x: ArrayViewMut2<'_, f64>) {
        for mut column in x.columns_mut() {
            match self.0.solve_into(ndarray::Array1::from(column.to_vec())) {
                Ok(solution) => column.assign(&solution),
                Err(_) => column.fill(f64::NAN),
            }
        }
    }
}

pub(crate) fn qr(matrix: ArrayView2<'_, f64>) -> Result<Qr, Error> {
    let (q, r) = with_stack(matrix.len(), || {
        to_array(read(matrix)).qr_into().map_err(|_| Error::NoConvergence)
    })?;
    Ok(Qr { q, r })
}

pub(crate) fn svd(matrix: ArrayView2<'_, f64>) -> Result<Svd, Error> {
    with_stack(matrix.len(), || match to_array(read(matrix)).svddc_into(JobSvd::Some) {
        Ok((Some(u), values, Some(vt))) => Ok(Svd { u, values, v: vt.reversed_axes() }),
        _ => Err(Error::NoConvergence),
    })
}

pub(crate) fn eigen(matrix: ArrayView2<'_, f64>) -> Result<Eigen, Error> {
    let (values, vectors) = with_stack(matrix.len(), || {
        to_array(read(matrix)).eigh_into(UPLO::Lower).map_err(|_| Error::NoConvergence)
    })?;
    Ok(Eigen { values, vectors })
}
