#![doc = include_str!("../README.md")]

mod basis;
mod decomposition;
mod dense;
mod error;
mod factor;
mod iterative;
mod kriging;
mod likelihood;
mod low_rank;
mod quality;
mod reproducing;
mod sums;
mod unified;

pub use basis::Basis;
pub use decomposition::{Decomposition, Truncation};
pub use dense::Dense;
pub use error::Error;
pub use factor::InverseFactor;
pub use iterative::{Convergence, Iterative};
pub use kriging::{Estimate, Kriging, Process};
pub use likelihood::{LeaveOneOut, Likelihood};
pub use low_rank::fit_low_rank;
pub use reproducing::ReproducingKernel;
pub use unified::Unified;

pub use meshfree_core::{Big, Cancelled, MultiIndex, Operator, Progress, Real, Step, points};
pub use {
    meshfree_kernels as kernels, meshfree_linalg as linalg, meshfree_local as local,
    meshfree_multipole as multipole, meshfree_polyspace as polyspace, meshfree_saddle as saddle,
    ndarray,
};
