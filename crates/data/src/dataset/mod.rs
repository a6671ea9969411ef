//! Typed columns with a geometry, whether they came from a file or from a program.

mod build;
mod cells;
mod column;
mod find;
mod rows;
mod rules;
mod table;

pub use build::Features;
pub use column::{CellType, Column};
pub(crate) use find::is_identifier;
pub use rules::CellRules;
pub use table::{Dataset, UsualRows};
