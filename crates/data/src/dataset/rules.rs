//! What a user may say about cells.

use crate::notation::DateOrder;
use crate::notation::cell::{self, Decimal, number};

/// What a user says of missing values and dates.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct CellRules {
    /// Numbers and words that mark a missing value. The word `none` says that no usual mark does.
    pub nodata: Vec<String>,
    /// Which comes first in dates such as `01/02/2024`.
    pub dates: Option<DateOrder>,
    /// What another dataset had, for dates that read both ways.
    pub likely_dates: Option<DateOrder>,
}

impl CellRules {
    pub(super) fn marks(&self) -> impl Iterator<Item = f64> {
        self.nodata.iter().filter_map(|mark| {
            number(mark, Decimal::Point).or_else(|| number(mark, Decimal::Comma))
        })
    }

    pub(super) fn takes_numbers_as_they_are(&self) -> bool {
        self.nodata.iter().any(|mark| mark.eq_ignore_ascii_case("none"))
    }

    pub(super) fn is_missing(&self, cell: &str) -> bool {
        // `<` alone stands for every cell below a detection limit.
        let is_marked = |mark: &String| {
            mark.eq_ignore_ascii_case(cell)
                || (matches!(&**mark, "<" | ">") && cell.starts_with(mark))
        };
        cell::is_missing(cell) || self.nodata.iter().any(is_marked)
    }
}
