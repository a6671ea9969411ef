//! Why a kernel system has no answer.

use meshfree_core::MultiIndex;

/// Why a kernel system has no answer. Rows count from zero.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No weights on the sites are exact for the functions that were added to the polynomials.
    #[error(
        "no weights on these sites are exact for the further functions; add sites that tell them apart"
    )]
    Inconsistent,
    /// The points, values or operator are unusable.
    #[error(transparent)]
    Core(#[from] meshfree_core::Error),
    /// The kernel does not suit the points or the operator.
    #[error(transparent)]
    Kernel(#[from] meshfree_kernels::Error),
    /// A factorisation failed, or does not fit in memory.
    #[error(transparent)]
    Linalg(#[from] meshfree_linalg::Error),
    /// The degree is too high, or the functional is not consistent.
    #[error(transparent)]
    Polynomials(meshfree_polyspace::Error),
    /// The progress callback stopped the work.
    #[error(transparent)]
    Cancelled(#[from] meshfree_core::Cancelled),
    /// Two sites without smoothing are the same point.
    #[error("the sites in rows {0} and {1} coincide; merge them, or add smoothing")]
    Coincident(usize, usize),
    /// A smoothing parameter is negative or not finite.
    #[error("the smoothing is {0}, but must be finite and not negative")]
    Smoothing(f64),
    /// A varying coefficient is missing or not finite.
    #[error("an operator's coefficient must be one finite number for each of the {0} targets")]
    Coefficients(usize),
    /// A stencil is empty, or names a row that its point set lacks.
    #[error("a stencil is empty or names a point that does not exist; check its rows")]
    Stencil,
    /// The kernel matrix is singular, or not definite, even in arbitrary precision.
    #[error(
        "the kernel matrix is singular at {0} digits; raise the precision, merge repeated nodes, or raise the degree to what the kernel needs"
    )]
    Precision(usize),
    /// The operator of a condition is zero.
    #[error("the operator of condition {0} is zero, so it says nothing; leave that condition out")]
    EmptyCondition(usize),
    /// A power function was asked of a method that has no kernel.
    #[error("a power function needs a kernel, and this method has none; name one")]
    NoKernel,
    /// A setting is outside its range.
    #[error("{name} is {value}, but must be {allowed}")]
    Setting {
        /// The setting.
        name: &'static str,
        /// The value given.
        value: f64,
        /// The range.
        allowed: &'static str,
    },
}

impl From<meshfree_polyspace::Error> for Error {
    fn from(error: meshfree_polyspace::Error) -> Self {
        match error {
            meshfree_polyspace::Error::Core(error) => Self::Core(error),
            meshfree_polyspace::Error::Linalg(error) => Self::Linalg(error),
            error => Self::Polynomials(error),
        }
    }
}

impl Error {
    /// The monomial that no weights reproduce, if that is the fault.
    pub fn missed(&self) -> Option<&MultiIndex> {
        match self {
            Self::Polynomials(meshfree_polyspace::Error::Inconsistent(monomial)) => Some(monomial),
            _ => None,
        }
    }

    /// The error for a monomial that no weights reproduce.
    pub fn inconsistent(monomial: &MultiIndex) -> Self {
        Self::Polynomials(meshfree_polyspace::Error::Inconsistent(monomial.clone()))
    }

    /// Nothing if a setting is `valid`, else an error that states its range.
    pub fn require(
        name: &'static str,
        value: f64,
        valid: bool,
        allowed: &'static str,
    ) -> Result<(), Self> {
        if valid { Ok(()) } else { Err(Self::Setting { name, value, allowed }) }
    }
}
