//! Why there is no answer.

use meshfree_data::Dataset;

/// Why there is no answer. An error of a layer keeps its type.
///
/// ```
/// use meshfree::{Error, Model, fitting, points::halton};
///
/// let sites = halton(20, 2);
/// let outcome = Model::builder().with_epsilon(-1.0).fit(sites.view(), sites.view());
/// assert!(matches!(outcome, Err(Error::Fit(fitting::Error::Kernel(_)))));
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The inputs or the options contradict each other.
    #[error("{0}")]
    Invalid(String),
    /// A dataset cannot be understood.
    #[error(transparent)]
    Data(#[from] meshfree_data::Error),
    /// A file cannot be read or written.
    #[error(transparent)]
    File(meshfree_io::Error),
    /// A fit or its evaluation failed, in any of the layers of numerics, or was cancelled.
    #[error(transparent)]
    Fit(meshfree_model::Error),
    /// A solve on a surface or in a domain failed.
    #[error(transparent)]
    Pde(meshfree_pde::Error),
    /// A model's header is not the JSON that it should be.
    #[error("{0}")]
    Header(#[from] serde_json::Error),
    /// A file does not hold a whole model.
    #[error("{file}: is damaged or no saved model ({source}); save the model again")]
    #[non_exhaustive]
    Damaged {
        /// The file's name.
        file: String,
        /// What is wrong in it.
        source: Box<Self>,
    },
}

// Each layer wraps those below it. These conversions unwrap that, so a cause has one variant here
// by whichever way it came.

macro_rules! from_numerics {
    ($($error:ty),*) => {$(
        impl From<$error> for Error {
            fn from(error: $error) -> Self {
                Self::Fit(error.into())
            }
        }
    )*};
}

from_numerics!(
    meshfree_core::Cancelled,
    meshfree_core::Error,
    meshfree_global::Error,
    meshfree_kernels::Error,
    meshfree_linalg::Error,
    meshfree_local::Error,
    meshfree_model::Error,
    meshfree_polyspace::Error,
    meshfree_saddle::Error
);

impl From<meshfree_io::Error> for Error {
    fn from(error: meshfree_io::Error) -> Self {
        if let meshfree_io::Error::Data(error) = error {
            Self::Data(error)
        } else {
            Self::File(error)
        }
    }
}

impl From<meshfree_pde::Error> for Error {
    fn from(error: meshfree_pde::Error) -> Self {
        match error {
            meshfree_pde::Error::Input(error) => error.into(),
            meshfree_pde::Error::Node { row, problem } => {
                meshfree_model::Error::Sample { row, problem }.into()
            }
            meshfree_pde::Error::Target { row, problem } => {
                meshfree_model::Error::Target { row, problem }.into()
            }
            error => Self::Pde(error),
        }
    }
}

impl Error {
    /// Whether the progress callback stopped the work.
    pub fn is_cancelled(&self) -> bool {
        matches!(self, Self::Fit(meshfree_model::Error::Cancelled))
    }

    /// Whether a solve failed on input that was sound.
    pub fn is_a_failed_solve(&self) -> bool {
        matches!(
            self,
            Self::Pde(
                meshfree_pde::Error::Diverged(_)
                    | meshfree_pde::Error::Inexact { .. }
                    | meshfree_pde::Error::NoConvergence
            )
        )
    }

    /// An error about a dataset's points, with its name and, where the error has a row, that row's line.
    #[must_use]
    pub fn about(self, dataset: &Dataset) -> Self {
        use meshfree_model::Error::{Cancelled, Sample, Target};
        match self {
            Self::Fit(Sample { row, problem } | Target { row, problem }) => {
                dataset.refusal_at(row, problem).into()
            }
            Self::Fit(Cancelled) => self,
            Self::Fit(error) => dataset.refusal(error).into(),
            error => error,
        }
    }
}

/// Nothing if `valid`, else an error with this cause and remedy.
pub(crate) fn ensure(valid: bool, problem: &str) -> Result<(), Error> {
    if valid { Ok(()) } else { Err(Error::Invalid(problem.to_owned())) }
}
