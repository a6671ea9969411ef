#![doc = include_str!("../README.md")]

#[cfg_attr(not(feature = "precision"), path = "no_big.rs")]
mod big;
mod error;
mod multi_index;
mod operator;
mod operator_text;
pub mod pages;
pub mod periodic;
pub mod points;
mod progress;
mod real;
pub mod simd;
pub mod statistics;
mod taylor;
pub mod wording;

pub use big::Big;
pub use error::Error;
pub use multi_index::MultiIndex;
pub use operator::Operator;
pub use progress::{Cancelled, Progress, Step};
pub use real::Real;
pub use taylor::Taylor;
