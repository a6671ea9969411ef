//! `meshfree surface`.

mod common;
mod data;
mod equation;
mod react;
mod setup;

pub(crate) use equation::Equation;
