//! Why data cannot be understood.

/// Why data cannot be understood.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A dataset lacks what is needed, or could mean two things.
    #[error("{place}: {problem}")]
    Input {
        /// The dataset's name, and the row if the fault has one.
        place: String,
        /// The cause and the remedy.
        problem: String,
    },
    /// A grid, a shape, a coordinate system or an option is impossible.
    #[error("{0}")]
    Invalid(String),
    /// An operator is unusable.
    #[error(transparent)]
    Core(#[from] meshfree_core::Error),
}

impl Error {
    pub(crate) fn input(place: impl ToString, problem: impl ToString) -> Self {
        Self::Input { place: place.to_string(), problem: problem.to_string() }
    }
}

/// Nothing if `valid`, else an error with this cause and remedy.
pub(crate) fn ensure(valid: bool, problem: impl FnOnce() -> String) -> Result<(), Error> {
    if valid { Ok(()) } else { Err(Error::Invalid(problem())) }
}
