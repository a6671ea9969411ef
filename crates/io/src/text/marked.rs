//! Rows that start like comments, such as that of a well called `#1`.

use meshfree_data::notation::cell::{is_censored, is_missing, is_number};

use super::pattern::Pattern;
use super::records::Record;

/// What a line with a comment's mark is.
#[derive(PartialEq)]
pub(super) enum Marked {
    Comment,
    /// A row that the mark takes out of the table.
    Disabled,
    /// A row whose name starts with the mark.
    Data,
}

/// The letters that the rows' names start with.
pub(super) struct Prefixes(Vec<String>);

fn prefix(name: &str) -> &str {
    &name[..name.find(|c: char| !c.is_alphabetic()).unwrap_or(name.len())]
}

impl Prefixes {
    pub(super) fn of(rows: &[&Record<'_>]) -> Self {
        Self(
            rows.iter()
                .map(|row| prefix(&row.cells[0]).to_owned())
                .filter(|own| !own.is_empty())
                .collect(),
        )
    }
}

impl Marked {
    pub(super) fn of(record: &Record<'_>, pattern: &Pattern, prefixes: &Prefixes) -> Self {
        let cells =
            || pattern.numeric.iter().filter(|&&j| j > 0).filter_map(|&j| record.cells.get(j));
        let count = |test: fn(&str) -> bool| cells().filter(|cell| test(cell)).count();
        let numbers = count(|cell| is_number(cell) || is_censored(cell));
        let texts = cells().count() - numbers - count(is_missing);
        let has_numbers = numbers > texts || (pattern.has_names() && texts == 0);
        let is_row = record.cells.len() == pattern.width && has_numbers;
        // `#W3` among `W1` and `W2` was commented out.
        let is_like_the_rest = || prefixes.0.iter().any(|own| own == prefix(&record.cells[0]));
        // `> 1 2` heads a segment of GMT.
        if !is_row || record.mark == "> " {
            Self::Comment
        } else if pattern.has_names() && record.has_tight_mark() && !is_like_the_rest() {
            Self::Data
        } else {
            Self::Disabled
        }
    }
}
