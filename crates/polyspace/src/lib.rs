#![doc = include_str!("../README.md")]

mod batch;
mod error;
mod frame;
mod further;
mod lagrange;
mod minimal;
mod monomials;
mod orthogonal;
mod simplex;
mod span;

pub use batch::{Elimination, Householder, Screening};
pub use error::Error;
pub use frame::Frame;
pub use further::Further;
pub use lagrange::Lagrange;
pub use minimal::{Minimal, Norm};
pub use monomials::{Action, Monomials};
pub use orthogonal::Orthogonal;
pub use span::Span;

pub use meshfree_core::{Big, MultiIndex, Operator, Real};
pub use {meshfree_linalg as linalg, ndarray};
