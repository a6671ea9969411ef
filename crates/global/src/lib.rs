#![doc = include_str!("../README.md")]

mod dense;
mod error;

pub use dense::Dense;
pub use error::Error;
