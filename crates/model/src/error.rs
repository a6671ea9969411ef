//! Why a model has no answer.

use std::sync::OnceLock;

/// Why a model has no answer. Rows count from zero.
///
/// An error of a layer below keeps its type, and is this one's [`source`](std::error::Error::source).
///
/// ```
/// use meshfree_model::{Error, Interpolant, kernels, points::halton};
///
/// let sites = halton(20, 2);
/// let outcome = Interpolant::builder().with_epsilon(-1.0).fit(sites.view(), sites.view());
/// assert!(matches!(outcome, Err(Error::Kernel(kernels::Error::Parameter { value: -1.0, .. }))));
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data is unusable as a whole, or the options contradict each other.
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
    /// The progress callback stopped the work.
    #[error("the work was cancelled")]
    Cancelled,
    /// The points, values or an operator are unusable.
    #[error("{0}")]
    Core(#[from] meshfree_core::Error),
    /// The kernel does not suit the points or the operator.
    #[error("{0}")]
    Kernel(#[source] meshfree_kernels::Error),
    /// A factorisation failed, or does not fit in memory.
    #[error("{0}")]
    Linalg(#[from] meshfree_linalg::Error),
    /// The degree is too high, or the sites cannot support it.
    #[error("{0}")]
    Polynomials(#[source] meshfree_polyspace::Error),
    /// The kernel system or one of its settings is unusable.
    #[error("{0}")]
    Saddle(#[source] meshfree_saddle::Error),
    /// A local method failed in a way that has no variant here.
    #[error("{0}")]
    Local(#[source] meshfree_local::Error),
    /// A fit of all the sites is too large, or singular.
    #[error("{0}")]
    Global(#[source] meshfree_global::Error),
}

// Each layer wraps those below it. These conversions unwrap that, so a cause has one variant here
// by whichever way it came.

impl From<meshfree_core::Cancelled> for Error {
    fn from(_: meshfree_core::Cancelled) -> Self {
        Self::Cancelled
    }
}

impl From<meshfree_kernels::Error> for Error {
    fn from(error: meshfree_kernels::Error) -> Self {
        match error {
            meshfree_kernels::Error::Core(error) => error.into(),
            error => Self::Kernel(error),
        }
    }
}

impl From<meshfree_polyspace::Error> for Error {
    fn from(error: meshfree_polyspace::Error) -> Self {
        match error {
            meshfree_polyspace::Error::Core(error) => error.into(),
            meshfree_polyspace::Error::Linalg(error) => error.into(),
            error => Self::Polynomials(error),
        }
    }
}

impl From<meshfree_saddle::Error> for Error {
    fn from(error: meshfree_saddle::Error) -> Self {
        match error {
            meshfree_saddle::Error::Core(error) => error.into(),
            meshfree_saddle::Error::Kernel(error) => error.into(),
            meshfree_saddle::Error::Linalg(error) => error.into(),
            meshfree_saddle::Error::Polynomials(error) => error.into(),
            meshfree_saddle::Error::Cancelled(error) => error.into(),
            error => Self::Saddle(error),
        }
    }
}

impl From<meshfree_local::Error> for Error {
    fn from(error: meshfree_local::Error) -> Self {
        match error {
            meshfree_local::Error::Input(error) => error.into(),
            meshfree_local::Error::Target { target, cause } => {
                Self::Target { row: target, problem: cause.to_string() }
            }
            error => Self::Local(error),
        }
    }
}

impl From<meshfree_global::Error> for Error {
    fn from(error: meshfree_global::Error) -> Self {
        match error {
            meshfree_global::Error::Input(error) => error.into(),
            error => Self::Global(error),
        }
    }
}

impl Error {
    /// This error with its target's row renumbered, for a caller who evaluates in blocks.
    #[must_use]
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

/// What the cell holds, made first if it is empty. No lock is held meanwhile, so `make` may use other threads.
pub(crate) fn cached<T>(
    cell: &OnceLock<T>,
    make: impl FnOnce() -> Result<T, Error>,
) -> Result<&T, Error> {
    if let Some(known) = cell.get() {
        return Ok(known);
    }
    let made = make()?;
    Ok(cell.get_or_init(|| made))
}
