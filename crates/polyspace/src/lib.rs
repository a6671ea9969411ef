#![doc = include_str!("../README.md")]

mod error;
mod frame;
mod householder;
mod lagrange;
mod minimal;
mod monomials;
mod orthogonal;
mod span;

pub use error::Error;
pub use frame::Frame;
pub use householder::{Householder, Screening};
pub use lagrange::Lagrange;
pub use minimal::{Minimal, Norm};
pub use monomials::{Action, Monomials};
pub use orthogonal::Orthogonal;
pub use span::Span;
