//! Boundary value problems in a domain.

mod assembly;
mod choice;
mod on_nodes;
mod operator;
mod solution;

pub use assembly::Assembly;
pub use on_nodes::Problem;
pub use solution::Solution;
