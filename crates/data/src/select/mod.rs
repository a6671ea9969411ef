//! Which rows and columns of a dataset serve as what.

mod checks;
mod choose;
mod columns;
mod further;
mod guess;
mod marks;
mod nodes;
mod rows;
mod slopes;
mod survey;

pub use columns::{Columns, Measure, Pick, Selection, Wanted};
pub use survey::Survey;
