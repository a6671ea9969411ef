//! Why a factorisation fails.

use crate::memory::Bytes;

/// Why a factorisation fails.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Cholesky's method met a pivot that is not positive.
    #[error("the matrix is not positive definite")]
    NotPositiveDefinite,
    /// Elimination met a zero pivot.
    #[error("the matrix is singular")]
    Singular,
    /// Sparse operands do not fit each other.
    #[error("the shapes of the matrices and vectors do not match")]
    Shape,
    /// An entry is NaN or infinite.
    #[error("the computation overflows; rescale the coordinates or the values")]
    NotFinite,
    /// An iteration stopped short of its tolerance.
    #[error("an iteration did not converge")]
    NoConvergence,
    /// The work does not fit in memory.
    #[error("this needs {} of memory, {}", Bytes(*.needed), shortfall(*.needed, *.available))]
    Memory {
        /// The bytes needed.
        needed: f64,
        /// The bytes that the machine has free.
        available: f64,
    },
}

/// The system may refuse what it seemed to have, and two sizes may round alike.
fn shortfall(needed: f64, available: f64) -> String {
    if available < needed && Bytes(available).to_string() != Bytes(needed).to_string() {
        format!("and {} is available", Bytes(available))
    } else {
        "which is more than is available".to_owned()
    }
}

pub(crate) fn check_finite(matrix: ndarray::ArrayView2<'_, f64>) -> Result<(), Error> {
    if matrix.iter().all(|entry| entry.is_finite()) { Ok(()) } else { Err(Error::NotFinite) }
}
