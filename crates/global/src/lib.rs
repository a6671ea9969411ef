#![doc = include_str!("../README.md")]

mod basis;
mod decomposition;
mod dense;
mod error;
mod kriging;
mod reproducing;
mod unified;

pub use basis::Basis;
pub use decomposition::{Decomposition, Truncation};
pub use dense::Dense;
pub use error::Error;
pub use kriging::{Kriging, LeaveOneOut, Likelihood, Process};
pub use reproducing::ReproducingKernel;
pub use unified::Unified;
