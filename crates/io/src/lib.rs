#![doc = include_str!("../README.md")]

mod error;
mod field;
mod grid;
mod input;
mod npy;
mod output;
mod picture;
mod table;

pub use error::Error;
pub use field::{FieldFormat, FieldLayout, Rows};
pub use grid::Grid;
pub use output::Output;
pub use table::{Decimal, ReadOptions, Selection, Table};
