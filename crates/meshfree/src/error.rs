//! Why a model has no answer.

use meshfree_saddle::Error as Saddle;

/// Why a model has no answer. Rows count from zero.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data or the settings are unusable.
    #[error("{0}")]
    Invalid(String),
    /// One row of the samples is unusable.
    #[error("in row {row} of the samples: {problem}")]
    Sample {
        /// The row.
        row: usize,
        /// The cause and the remedy.
        problem: String,
    },
    /// One target is unusable, or has no answer.
    #[error("in row {row} of the targets: {problem}")]
    Target {
        /// The row.
        row: usize,
        /// The cause and the remedy.
        problem: String,
    },
    /// A file cannot be read or written.
    #[error(transparent)]
    File(#[from] meshfree_io::Error),
    /// A solve on a surface failed.
    #[error(transparent)]
    Surface(meshfree_pde::Error),
    /// The progress callback stopped the work.
    #[error("the work was cancelled")]
    Cancelled,
}

impl From<meshfree_global::Error> for Error {
    fn from(error: meshfree_global::Error) -> Self {
        use {meshfree_global::Error::Input, meshfree_local::Error as Local};
        match error {
            Input(Local::Input(Saddle::Cancelled(_))) => Self::Cancelled,
            Input(Local::Target { target, cause }) => {
                Self::Target { row: target, problem: cause.to_string() }
            }
            error => Self::Invalid(error.to_string()),
        }
    }
}

impl From<meshfree_pde::Error> for Error {
    fn from(error: meshfree_pde::Error) -> Self {
        if let meshfree_pde::Error::Input(error) = error {
            error.into()
        } else {
            Self::Surface(error)
        }
    }
}

macro_rules! from_layers {
    ($($layer:ty),*) => {$(
        impl From<$layer> for Error {
            fn from(error: $layer) -> Self {
                meshfree_global::Error::from(error).into()
            }
        }
    )*};
}
from_layers!(
    meshfree_core::Error,
    meshfree_core::Cancelled,
    meshfree_kernels::Error,
    meshfree_linalg::Error,
    meshfree_polyspace::Error,
    Saddle,
    meshfree_local::Error
);

impl Error {
    /// The same error, with the target's row renumbered.
    #[must_use]
    #[doc(hidden)]
    pub fn renumbered(self, renumber: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::Target { row, problem } => Self::Target { row: renumber(row), problem },
            error => error,
        }
    }
}

/// Nothing if `valid`, else an error with this cause and remedy.
pub(crate) fn ensure(valid: bool, problem: impl FnOnce() -> String) -> Result<(), Error> {
    if valid { Ok(()) } else { Err(Error::Invalid(problem())) }
}
