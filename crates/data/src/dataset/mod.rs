//! Typed columns with a geometry, whether they came from a file or from a program.

mod build;
mod column;
mod find;
mod rules;
mod table;

pub use build::Features;
pub use column::Column;
pub use find::is_identifier;
pub use rules::CellRules;
pub use table::Dataset;
