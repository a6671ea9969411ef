//! One column: its numbers, and what its other cells are.

use super::ReadOptions;
use super::cell::{self, Decimal};
use crate::error::excerpt;
use crate::notation::{self, angle, date};
use crate::{DateOrder, Notation, Role};

/// Under a name such as `date`, whole numbers in this range are dates such as `20240131`.
const COMPACT_DATES: std::ops::Range<f64> = 1800e4..2200e4;

#[derive(Debug, Clone, Default)]
pub(crate) struct Column {
    pub(crate) name: String,
    /// NaN where the cell is missing or is text.
    pub(crate) values: Vec<f64>,
    /// The cells that are neither numbers nor missing.
    pub(super) texts: usize,
    /// Those of them that stand for a number, such as `<0.5` or `=A2`, and those such as `12 m`.
    pub(super) withheld: usize,
    pub(super) quantities: usize,
    /// The rows and numbers of those such as `(1.5)`.
    debits: Vec<(usize, f64)>,
    pub(super) marked_missing: bool,
    /// The line and the reason that keep the column from being read as numbers.
    pub(super) fault: Option<(usize, String)>,
    /// Every cell's text, or nothing.
    pub(crate) labels: Vec<String>,
    pub(crate) notation: Option<Notation>,
    /// Whether a text cell looks like a date, a time or an angle.
    pub(super) may_be_spelled: bool,
    /// Whether it is used only if it is named.
    pub(crate) is_aside: bool,
    /// Whether its format says that it is text, even where that spells numbers.
    pub(crate) is_text: bool,
}

impl Column {
    pub(crate) fn of_numbers(name: &str, values: Vec<f64>) -> Self {
        let infinite = values.iter().position(|value| value.is_infinite());
        let fault = infinite.map(|row| (row + 1, "a number is infinite; make it NaN".to_owned()));
        Self { name: name.to_owned(), values, fault, ..Self::default() }
    }

    /// A column that a file holds as text, which may yet spell numbers.
    #[cfg(any(
        feature = "geojson",
        feature = "netcdf",
        feature = "parquet",
        feature = "shapefile"
    ))]
    pub(crate) fn of_texts(name: &str, labels: Vec<String>, options: &ReadOptions) -> Self {
        let mut column = Self { name: name.to_owned(), ..Self::default() };
        for (line, cell) in (1..).zip(&labels) {
            column.push(cell.trim(), line, Decimal::Point, options);
        }
        column.labels = labels;
        column.read_spelled(|row| row + 1, options);
        column
    }

    /// The column with these of its rows, which may repeat.
    #[cfg(any(
        feature = "geojson",
        feature = "netcdf",
        feature = "parquet",
        feature = "shapefile"
    ))]
    pub(crate) fn repeated(self, rows: &[usize]) -> Self {
        let values =
            rows.iter().map(|&row| self.values.get(row).copied().unwrap_or(f64::NAN)).collect();
        let label = |&row: &usize| self.labels.get(row).cloned().unwrap_or_default();
        let labels =
            if self.labels.is_empty() { Vec::new() } else { rows.iter().map(label).collect() };
        Self { values, labels, ..self }
    }

    pub(super) fn push(
        &mut self,
        cell: &str,
        line: usize,
        decimal: Decimal,
        options: &ReadOptions,
    ) {
        /// A column of dates or angles shows one among its first texts.
        const TRIED: usize = 20;
        let value = cell::number(cell, decimal);
        self.values.push(value.unwrap_or(f64::NAN));
        if value.is_some() {
            return;
        } else if options.is_missing(cell) {
            self.marked_missing |= !cell.is_empty();
            return;
        }
        self.texts += 1;
        self.debits
            .extend(cell::debit(cell, decimal).map(|number| (self.values.len() - 1, number)));
        self.withheld += usize::from(cell::is_censored(cell) || cell::is_formula(cell));
        self.quantities += usize::from(cell::is_quantity(cell));
        self.may_be_spelled |= self.texts <= TRIED && notation::is_spelled(cell);
        self.fault.get_or_insert_with(|| (line, stray(cell)));
    }

    /// Among plain numbers, `(1.5)` is negative. A whole column of such cells holds remarks.
    pub(super) fn read_debits(&mut self) {
        if self.texts > 0 && self.debits.len() == self.texts && self.numbers() > 0 {
            for (row, number) in std::mem::take(&mut self.debits) {
                self.values[row] = number;
            }
            (self.texts, self.quantities, self.fault, self.may_be_spelled) = (0, 0, None, false);
        }
    }

    pub(super) fn numbers(&self) -> usize {
        self.values.iter().filter(|value| !value.is_nan()).count()
    }

    pub(super) fn is_numeric(&self) -> bool {
        let needed = self.texts.max(1);
        self.values.iter().filter(|value| !value.is_nan()).nth(needed - 1).is_some()
    }

    /// Whether it is a column of measurements, most of which cannot be read.
    pub(super) fn is_withheld(&self) -> bool {
        self.withheld > 0 && self.numbers() + 2 * self.withheld >= self.texts
    }

    /// Whether leaving it out needs a warning.
    pub(super) fn holds_data(&self) -> bool {
        self.is_numeric()
            || self.is_withheld()
            || 4 * (self.numbers() + self.quantities) > self.texts
    }

    pub(crate) fn varies(&self) -> bool {
        let mut numbers = self.values.iter().filter(|value| !value.is_nan());
        numbers.next().is_some_and(|first| numbers.any(|other| other != first))
    }

    /// Whether its name and its numbers make it a column of dates such as `20240131`.
    pub(super) fn has_compact_dates(&self) -> bool {
        let is_date = |value: &f64| {
            value.is_nan() || COMPACT_DATES.contains(value) && date::is_date(&value.to_string())
        };
        self.texts == 0
            && Role::of(&self.name) == Some(Role::Time)
            && self.is_numeric()
            && self.values.iter().all(is_date)
    }

    /// Whether a cell's text is lost, since it was not asked for.
    pub(crate) fn lacks_labels(&self) -> bool {
        self.texts > 0 && self.labels.is_empty()
    }

    /// Reads the labels as dates, or else as angles, if most of them are.
    pub(super) fn read_spelled(&mut self, line: impl Fn(usize) -> usize, options: &ReadOptions) {
        if !self.may_be_spelled && !self.has_compact_dates() {
            return;
        }
        let Some(reading) = self.as_dates(options).or_else(|| self.as_angles(options)) else {
            return;
        };
        self.fault = reading.fault.map(|(row, problem)| (line(row), problem));
        (self.values, self.notation) = (reading.values, Some(Notation::new(&reading.pattern)));
        (self.texts, self.withheld, self.quantities) = (reading.failures, 0, 0);
    }

    fn as_dates(&self, options: &ReadOptions) -> Option<Reading> {
        let read = |order| {
            let parse =
                |_, cell: &str| date::parse(cell, order).map(|date| (date.days, date.pattern));
            Reading::of(&self.labels, options, "a date like the others", parse)
        };
        if let Some(order) = options.dates {
            return read(order);
        }
        let (mut by_day, by_month) = match (read(DateOrder::DayFirst), read(DateOrder::MonthFirst))
        {
            (Some(by_day), Some(by_month)) if by_day.failures == by_month.failures => {
                (by_day, by_month)
            }
            (one, other) => {
                return one.into_iter().chain(other).min_by_key(|reading| reading.failures);
            }
        };
        let differs = |(a, b): (&f64, &f64)| a.to_bits() != b.to_bits();
        match (by_day.values.iter().zip(&by_month.values).position(differs), options.likely_dates) {
            (Some(_), Some(DateOrder::MonthFirst)) => return Some(by_month),
            (Some(row), None) if by_day.fault.is_none() => {
                let problem = format!(
                    "`{}` could have the day or the month first; give --dates day-first or --dates month-first",
                    excerpt(&self.labels[row])
                );
                by_day.fault = Some((row, problem));
            }
            _ => {}
        }
        Some(by_day)
    }

    fn as_angles(&self, options: &ReadOptions) -> Option<Reading> {
        let is_place = Role::of(&self.name).is_some_and(|role| role.axis() < 2);
        let parse = |row: usize, cell: &str| {
            if !self.values[row].is_nan() {
                return Some((self.values[row], String::new()));
            }
            let angle = angle::parse(cell).filter(|angle| is_place || angle.is_plain());
            // An afternoon on a 12-hour clock.
            let hour = || date::time_of_day(cell).filter(|_| cell.contains(':'));
            angle
                .map(|angle| (angle.number, angle.pattern))
                .or_else(|| hour().map(|(seconds, _)| (seconds / 3600.0, "%D:%M:%S".to_owned())))
        };
        let reading =
            Reading::of(&self.labels, options, "an angle or a time like the others", parse)?;
        // Among plain numbers, only a coordinate is likely to have a few that are spelled.
        (!reading.pattern.is_empty() && (is_place || !self.is_numeric())).then_some(reading)
    }
}

/// A column's cells, read in one way.
struct Reading {
    values: Vec<f64>,
    /// The fullest pattern of any cell.
    pattern: String,
    failures: usize,
    /// The row of the first failure, and its reason.
    fault: Option<(usize, String)>,
}

impl Reading {
    /// `None` unless most of the cells that are not missing can be read.
    fn of(
        cells: &[String],
        options: &ReadOptions,
        kind: &str,
        parse: impl Fn(usize, &str) -> Option<(f64, String)>,
    ) -> Option<Self> {
        let mut reading = Self {
            values: vec![f64::NAN; cells.len()],
            pattern: String::new(),
            failures: 0,
            fault: None,
        };
        let mut successes = 0;
        for (row, cell) in cells.iter().map(|cell| cell.trim()).enumerate() {
            if let Some((value, pattern)) = parse(row, cell) {
                (reading.values[row], successes) = (value, successes + 1);
                if pattern.len() > reading.pattern.len() {
                    reading.pattern = pattern;
                }
            } else if !options.is_missing(cell) {
                reading.failures += 1;
                let problem = || (row, format!("`{}` is not {kind}; correct it", excerpt(cell)));
                reading.fault.get_or_insert_with(problem);
            }
        }
        (successes >= reading.failures.max(1)).then_some(reading)
    }
}

/// Why a cell is no number, and the remedy.
fn stray(cell: &str) -> String {
    let problem = if cell::is_formula(cell) {
        "is a formula that was never calculated; open the file in a spreadsheet, and save it again"
    } else if cell::is_censored(cell) {
        "lies beyond a detection limit; replace such cells by a number, such as half the limit, \
         or leave them out with --nodata '<', or choose another column with --values"
    } else if cell::is_number(cell) {
        "is not a finite number; its decimal mark differs from the column's; correct it, or give --decimal"
    } else {
        "is not a finite number; correct it, leave the cell empty, or give it as --nodata"
    };
    format!("`{}` {problem}", excerpt(cell))
}
