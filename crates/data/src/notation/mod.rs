//! Dates, times and angles, which are numbers that are not written as such.

pub(crate) mod angle;
pub mod cell;
pub mod date;

use std::fmt;

/// Which comes first in a date such as `01/02/2024`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// The first of February.
    DayFirst,
    /// The second of January.
    MonthFirst,
}

impl DateOrder {
    /// That of a pattern whose day and month are numbers, and come before its year.
    fn of(pattern: &str) -> Option<Self> {
        match pattern.get(..2)? {
            "%d" if pattern.contains("%m") => Some(Self::DayFirst),
            "%m" => Some(Self::MonthFirst),
            _ => None,
        }
    }
}

impl std::str::FromStr for DateOrder {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "day-first" => Ok(Self::DayFirst),
            "month-first" => Ok(Self::MonthFirst),
            _ => Err("the order of dates is day-first or month-first"),
        }
    }
}

/// How a column spells its numbers. A date counts days since 1970 in UTC, an angle degrees, and a
/// time of day hours.
///
/// The pattern of a date is that of `strftime`. In any other, `%D`, `%M` and `%S` are the whole
/// units, minutes and seconds, and `%E` or `%N` is the hemisphere.
///
/// ```
/// use meshfree_data::Notation;
///
/// assert_eq!(Notation::new("%d.%m.%Y").spell(31.0), "01.02.1970");
/// assert_eq!(Notation::new("%D:%M:%S%E").spell(-8.805), "8:48:18W");
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Notation(String);

impl Notation {
    /// The notation with this pattern.
    pub fn new(pattern: &str) -> Self {
        Self(pattern.to_owned())
    }

    /// Dates as ISO 8601 has them.
    pub fn iso() -> Self {
        Self::new("%Y-%m-%d")
    }

    /// The number that a text spells: plainly, as an angle, or as a date that has one reading.
    pub fn number(text: &str) -> Option<f64> {
        let text = text.trim();
        let mut days = [DateOrder::DayFirst, DateOrder::MonthFirst]
            .into_iter()
            .filter_map(|order| Some(date::parse(text, order)?.days));
        text.parse().ok().or_else(|| match days.next() {
            Some(first) => days.all(|other| other == first).then_some(first),
            None => Some(angle::parse(text)?.number),
        })
    }

    /// Whether it is that of dates.
    pub fn is_date(&self) -> bool {
        self.0.contains("%Y") || self.0.contains("%y")
    }

    /// The number as text, which is empty for NaN.
    pub fn spell(&self, number: f64) -> String {
        if number.is_nan() {
            String::new()
        } else if self.is_date() {
            date::spell(&self.0, number).unwrap_or_else(|| number.to_string())
        } else {
            angle::spell(&self.0, number)
        }
    }

    /// This notation, with the days or the time of day added if some of these numbers need them.
    pub fn fine_enough(&self, numbers: impl Iterator<Item = f64>) -> Self {
        if self.is_date() { Self(date::widened(&self.0, numbers)) } else { self.clone() }
    }

    /// The order of day and month, in a date that does not start with its year.
    pub fn date_order(&self) -> Option<DateOrder> {
        DateOrder::of(&self.0)
    }
}

impl fmt::Display for Notation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Whether the cell is a date, a time or an angle.
pub fn is_spelled(cell: &str) -> bool {
    date::is_date(cell)
        || angle::parse(cell).is_some()
        || (cell.contains(':') && date::time_of_day(cell).is_some())
}
