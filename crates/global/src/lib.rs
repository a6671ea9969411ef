#![doc = include_str!("../README.md")]

mod basis;
mod dense;
mod error;
mod kriging;
mod reproducing;
mod unified;

pub use basis::{Basis, Decomposition, Truncation};
pub use dense::Dense;
pub use error::Error;
pub use kriging::{Kriging, LeaveOneOut, Likelihood, Process};
pub use reproducing::ReproducingKernel;
pub use unified::Unified;
