//! Rows that start like comments, such as that of a well called `#1`.

use super::records::Record;
use meshfree_data::notation::cell::{is_censored, is_missing, is_number};

/// What a line with a comment's mark is.
#[derive(PartialEq)]
pub(super) enum Marked {
    Comment,
    /// A row that the mark takes out of the table.
    Disabled,
    /// A row whose name starts with the mark.
    Data,
}

/// What the table's rows look like.
#[derive(Default)]
pub(super) struct RowShape {
    pub(super) width: usize,
    /// The columns that hold mostly numbers.
    pub(super) numeric: Vec<usize>,
    /// Whether the first column names the rows.
    pub(super) has_names: bool,
    /// The letters that the names without a mark start with.
    pub(super) prefixes: Vec<String>,
}

pub(super) fn prefix(name: &str) -> &str {
    &name[..name.find(|c: char| !c.is_alphabetic()).unwrap_or(name.len())]
}

impl RowShape {
    pub(super) fn judge(&self, record: &Record<'_>) -> Marked {
        let cells = || self.numeric.iter().filter(|&&j| j > 0).filter_map(|&j| record.cells.get(j));
        let count = |test: fn(&str) -> bool| cells().filter(|cell| test(cell)).count();
        let numbers = count(|cell| is_number(cell) || is_censored(cell));
        let texts = cells().count() - numbers - count(is_missing);
        let has_numbers = numbers > texts || (self.has_names && texts == 0);
        let is_row = record.cells.len() == self.width && has_numbers;
        // `#W3` among `W1` and `W2` was commented out.
        let is_like_the_rest = || self.prefixes.iter().any(|own| own == prefix(&record.cells[0]));
        // `> 1 2` heads a segment of GMT.
        if !is_row || record.mark == "> " {
            Marked::Comment
        } else if self.has_names && record.has_tight_mark() && !is_like_the_rest() {
            Marked::Data
        } else {
            Marked::Disabled
        }
    }
}
