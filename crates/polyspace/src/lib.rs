#![doc = include_str!("../README.md")]

mod error;
mod frame;
mod householder;
mod lagrange;
mod monomials;
mod span;

pub use error::Error;
pub use frame::Frame;
pub use householder::{Householder, Screening};
pub use lagrange::Lagrange;
pub use monomials::{Action, Monomials};
pub use span::Span;
