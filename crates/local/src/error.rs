//! Why a local method has no answer.

/// Why a local method has no answer. Rows count from zero.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input or the settings are unusable, or the work was cancelled.
    #[error(transparent)]
    Input(meshfree_saddle::Error),
    /// One target has no formula.
    #[error("at the target in row {target}: {cause}")]
    Target {
        /// The target.
        target: usize,
        /// What went wrong there.
        cause: meshfree_saddle::Error,
    },
}

impl<E: Into<meshfree_saddle::Error>> From<E> for Error {
    fn from(error: E) -> Self {
        Self::Input(error.into())
    }
}
