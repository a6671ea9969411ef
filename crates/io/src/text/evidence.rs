//! A column's decimal mark.

use meshfree_data::notation::cell::{Decimal, number};

/// What a column's cells say about its decimal mark.
#[derive(Debug, Clone, Default)]
pub(super) struct Evidence {
    pub(super) points: usize,
    pub(super) commas: usize,
    /// The line and text of the first cell, such as `1,234`, that reads both ways.
    pub(super) ambiguous: Option<(usize, String)>,
}

impl Evidence {
    pub(super) fn weigh(&mut self, line: usize, cell: &str) {
        if !cell.contains(['.', ',']) {
            return;
        }
        match (number(cell, Decimal::Point), number(cell, Decimal::Comma)) {
            (Some(_), None) => self.points += 1,
            (None, Some(_)) => self.commas += 1,
            (Some(_), Some(_)) if self.ambiguous.is_none() => {
                self.ambiguous = Some((line, cell.to_owned()))
            }
            _ => {}
        }
    }

    pub(super) fn verdict(&self) -> Option<Decimal> {
        (self.points + self.commas > 0).then_some(if self.commas > self.points {
            Decimal::Comma
        } else {
            Decimal::Point
        })
    }
}
