//! What holds the values, and what is asked of it.

use super::variable::Variable;
use crate::dataset::Column;
use crate::error::Error;

/// What holds the variables' values.
pub trait Store {
    /// Why it cannot give them.
    type Error: From<Error>;

    /// A variable's values, unpacked, with the last dimension fastest and NaN for a missing one.
    fn read(&self, variable: &Variable) -> Result<Column, Self::Error>;

    /// Refuses so many numbers if they are too many.
    fn check_room(&self, numbers: f64) -> Result<(), Self::Error>;
}

/// What a dataset is wanted for.
#[derive(Debug, Clone, Copy, Default)]
pub struct Wanted<'a> {
    /// The name of a field, whose dimensions the dataset then has in place of the largest one's.
    pub field: Option<&'a str>,
    /// Whether its coordinates are enough. An even grid then has only a few of its rows.
    pub is_grid_alone: bool,
}
