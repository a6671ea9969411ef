//! Why a global method has no answer.

/// Why a global method has no answer.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input or the settings are unusable, or the work was cancelled.
    #[error(transparent)]
    Input(meshfree_local::Error),
    /// The sparse kernel matrix is not definite to rounding.
    #[error(
        "the kernel matrix is singular to rounding; raise epsilon, merge close sites, or add smoothing"
    )]
    Singular,
    /// A dense matrix of all the sites does not fit in memory.
    #[error(
        "a dense fit of {sites} sites is too large: {cause}; use the method global with a \
         kernel that it can iterate on (thin_plate_spline, linear, cubic or matern:1.5, with its \
         polynomials), or a method that scales: pu, local or unified"
    )]
    TooLarge {
        /// The number of sites.
        sites: usize,
        /// The memory needed and available.
        cause: meshfree_linalg::Error,
    },
    /// The iteration cannot solve with a kernel this smooth.
    #[error(
        "the kernel is too smooth for an iterative fit; choose thin_plate_spline, linear, cubic or \
         matern:1.5, or the method pu or local"
    )]
    TooSmooth,
    /// The iteration needs polynomials of at least this degree beside the kernel.
    #[error("an iterative fit with this kernel needs polynomials; give a degree of at least {0}")]
    Indefinite(usize),
    /// The tolerance is outside its range.
    #[error("the tolerance is {0}; give a share of the values' range, above 0 and below 1")]
    Tolerance(f64),
}

impl Error {
    /// A fault of a kernel sum, as the other layers report it.
    pub(crate) fn of_sum(error: meshfree_multipole::Error) -> Self {
        use meshfree_multipole::Error as Sum;
        match error {
            Sum::Core(error) => error.into(),
            Sum::Kernel(error) => error.into(),
            Sum::Cancelled(error) => error.into(),
            _ => meshfree_linalg::Error::NotFinite.into(),
        }
    }
}

impl<E: Into<meshfree_local::Error>> From<E> for Error {
    fn from(error: E) -> Self {
        Self::Input(error.into())
    }
}
