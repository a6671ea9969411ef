//! `meshfree domain`.

mod common;
mod equation;
mod statement;

pub(crate) use equation::Equation;
