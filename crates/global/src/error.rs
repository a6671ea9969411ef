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
        "a dense fit of {sites} sites is too large: {cause}; use a method that scales: pu, local or unified"
    )]
    TooLarge {
        /// The number of sites.
        sites: usize,
        /// The memory needed and available.
        cause: meshfree_linalg::Error,
    },
}

impl<E: Into<meshfree_local::Error>> From<E> for Error {
    fn from(error: E) -> Self {
        Self::Input(error.into())
    }
}
