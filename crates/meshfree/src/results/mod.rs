//! Anything that can be evaluated, at any targets, into any format.

mod evaluate;
mod export;
mod plan;

pub use evaluate::{Block, Evaluate, Given};
pub use export::{Export, Targets};
pub use plan::Results;
pub(crate) use plan::adopt_beside;
