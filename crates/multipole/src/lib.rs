#![doc = include_str!("../README.md")]

mod chebyshev;
mod direct;
mod error;
mod far;
mod leaves;
mod passes;
mod series;
mod sorted;
mod split;
mod sums;
mod terms;
mod translation;
mod tree;

pub use error::Error;
pub use sums::Multipole;

pub use meshfree_core::{Cancelled, Operator, Progress, Real, points};
pub use {meshfree_kernels as kernels, ndarray};
