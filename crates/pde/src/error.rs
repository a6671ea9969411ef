//! Why a PDE has no solution here.

/// Why a PDE has no solution here.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input or the settings are unusable, or the work was cancelled.
    #[error(transparent)]
    Input(meshfree_local::Error),
    /// The surface is unusable.
    #[error("{0}")]
    Surface(&'static str),
    /// The grid is too fine for the memory.
    #[error("dx = {dx} gives about {nodes:.1e} grid nodes: {cause}; raise dx")]
    TooFine {
        /// The spacing.
        dx: f64,
        /// The nodes expected.
        nodes: f64,
        /// The memory needed and available.
        cause: meshfree_linalg::Error,
    },
    /// A stencil has left the tube.
    #[error(
        "a stencil reaches outside the tube of grid nodes; sample only points on the surface, or lower dx"
    )]
    OutsideTube,
    /// A function is not one finite number for each node.
    #[error("a function is not finite everywhere on the surface, or lacks a value for each node")]
    Values,
    /// The solution has grown without bound.
    #[error(
        "the solution diverged at time {0:.3e}; use the automatic scheme, a smaller dx, or another time step"
    )]
    Diverged(f64),
    /// A linear solve has not converged.
    #[error(
        "the linear solver did not converge; use the automatic scheme, another spacing, a smaller time step, or a larger shift"
    )]
    NoConvergence,
    /// The estimated error of a solution in a domain is too large for it to be used.
    #[error(
        "the estimated error is {error:.1e} of the range, which is too large; {remedy}, or accept it with a larger --tolerance"
    )]
    Inexact {
        /// The estimate.
        error: f64,
        /// What may lower it.
        remedy: &'static str,
    },
    /// One node is unusable.
    #[error("in row {row} of the nodes: {problem}")]
    Node {
        /// Its row, from 0.
        row: usize,
        /// The cause and the remedy.
        problem: String,
    },
    /// One target is unusable.
    #[error("in row {row} of the targets: {problem}")]
    Target {
        /// Its row, from 0.
        row: usize,
        /// The cause and the remedy.
        problem: String,
    },
    /// A domain, its spacing or its conditions are unusable, or the problem has no solution.
    #[error("{0}")]
    Problem(String),
}

impl<E: Into<meshfree_local::Error>> From<E> for Error {
    fn from(error: E) -> Self {
        Self::Input(error.into())
    }
}

/// Nothing if `valid`, else an error with this cause and remedy.
pub(crate) fn ensure(valid: bool, problem: impl FnOnce() -> String) -> Result<(), Error> {
    if valid { Ok(()) } else { Err(Error::Problem(problem())) }
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    meshfree_saddle::Error::require(
        name,
        value,
        (1e-100..=1e100).contains(&value),
        "positive and finite",
    )?;
    Ok(value)
}

/// Whether a function has this many values, none so large that the sums of squares in a solve overflow.
pub(crate) fn are_values(function: &[f64], count: usize) -> bool {
    function.len() == count && function.iter().all(|value| value.abs() < 1e140)
}

/// A spacing to two digits, so that it is short to read and to type.
pub(crate) fn short(spacing: f64) -> f64 {
    format!("{spacing:.1e}").parse().unwrap_or(spacing)
}
