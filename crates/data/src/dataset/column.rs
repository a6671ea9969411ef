//! One column: its numbers, and what its other cells are.

use std::cmp::Ordering;
use std::hash::{DefaultHasher, Hash, Hasher};

use meshfree_core::periodic;

use super::rules::CellRules;
use crate::notation::cell::{self, Decimal};
use crate::notation::{self, DateOrder, Notation, angle, date};
use crate::role::Role;
use crate::text::excerpt;
use crate::units::TimeUnit;

/// Under a name such as `date`, whole numbers in this range are dates such as `20240131`.
const COMPACT_DATES: std::ops::Range<f64> = 1800e4..2200e4;

/// The type that a format gives to a column's cells. A copy of the column has it too.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CellType {
    /// None, as in a table of text.
    #[default]
    Open,
    /// Text, even where it spells numbers.
    Text,
    /// Whole numbers.
    Integer,
    /// Other numbers.
    Real,
    /// 1 for true, and 0 for false.
    Boolean,
    /// Days.
    Date,
    /// Moments. Their labels are exact, and have the form of ISO 8601.
    Timestamp {
        /// Whether they are in UTC, and not on a local clock.
        is_utc: bool,
    },
}

/// One column of a [`Dataset`](crate::Dataset): numbers, times, angles or labels.
#[derive(Debug, Clone, Default)]
pub struct Column {
    /// Its name, or nothing.
    pub name: String,
    /// NaN where the cell is missing or is text.
    pub values: Vec<f64>,
    /// Every cell's text, or nothing.
    pub labels: Vec<String>,
    /// How it spells its dates or angles.
    pub notation: Option<Notation>,
    /// What its numbers count, if they are times that were not spelled. Spelled dates count days.
    pub time_unit: Option<TimeUnit>,
    /// Its name by the CF conventions, if its format gives one.
    pub standard_name: Option<String>,
    /// The line and the reason that keep the column from being read as numbers.
    pub fault: Option<(usize, String)>,
    /// Whether it is used only if it is named.
    pub is_aside: bool,
    /// Whether it only numbers the cells along a dimension, and so measures nothing.
    pub is_index: bool,
    /// The type that its format gives to it.
    pub cell_type: CellType,
    /// Whether no label but the empty one is missing.
    pub(crate) is_verbatim: bool,
    /// The cells that are neither numbers nor missing.
    pub(crate) texts: usize,
    /// Those of them that stand for a number, such as `<0.5` or `=A2`, and those such as `12 m`.
    withheld: usize,
    quantities: usize,
    /// The rows and numbers of those such as `(1.5)`.
    debits: Vec<(usize, f64)>,
    /// The number and the side of each cell such as `<0.4`, up to the last.
    bounds: Vec<Option<(f64, Ordering)>>,
    /// A hash of each text, up to the last. It tells labels apart without keeping them.
    hashes: Vec<u32>,
    pub(crate) marked_missing: bool,
    /// Whether a text cell looks like a date, a time or an angle.
    may_be_spelled: bool,
}

/// A hash of a text that is never 0, which stands for none.
fn hashed(text: &str) -> u32 {
    let mut hasher = DefaultHasher::new();
    text.hash(&mut hasher);
    hasher.finish() as u32 | 1
}

impl Column {
    /// A column of numbers, with NaN for a missing one.
    pub fn of_numbers(name: &str, values: Vec<f64>) -> Self {
        let infinite = values.iter().position(|value| value.is_infinite());
        let fault = infinite.map(|row| (row + 1, "a number is infinite; make it NaN".to_owned()));
        Self { name: name.to_owned(), values, fault, ..Self::default() }
    }

    /// A column that a file holds as text, which may yet spell numbers.
    pub fn of_texts(name: &str, labels: Vec<String>, rules: &CellRules) -> Self {
        let mut column = Self { name: name.to_owned(), ..Self::default() };
        for (line, cell) in (1..).zip(&labels) {
            column.push(cell.trim(), line, Decimal::Point, rules);
        }
        column.labels = labels;
        column.read_spelled(|row| row + 1, rules);
        column
    }

    /// A column of labels that are exactly as they are given, whatever they spell. `None` is a missing one.
    pub fn of_labels(name: &str, labels: Vec<Option<String>>) -> Self {
        let labels: Vec<String> = labels.into_iter().map(Option::unwrap_or_default).collect();
        let (values, hashes) =
            (vec![f64::NAN; labels.len()], labels.iter().map(|label| hashed(label)).collect());
        Self { name: name.to_owned(), values, labels, hashes, is_verbatim: true, ..Self::default() }
    }

    /// The column with these of its rows, which may repeat.
    #[must_use]
    pub fn repeated(&self, rows: &[usize]) -> Self {
        fn pick<T: Clone>(cells: &[T], rows: &[usize], absent: T) -> Vec<T> {
            let cell = |&row: &usize| cells.get(row).unwrap_or(&absent).clone();
            rows.iter().map(cell).collect()
        }
        let labels = if self.labels.is_empty() {
            Vec::new()
        } else {
            pick(&self.labels, rows, String::new())
        };
        let hashes = if self.hashes.is_empty() { Vec::new() } else { pick(&self.hashes, rows, 0) };
        Self {
            values: pick(&self.values, rows, f64::NAN),
            labels,
            hashes,
            name: self.name.clone(),
            notation: self.notation.clone(),
            standard_name: self.standard_name.clone(),
            fault: self.fault.clone(),
            debits: Vec::new(),
            bounds: if self.bounds.is_empty() {
                Vec::new()
            } else {
                pick(&self.bounds, rows, None)
            },
            ..*self
        }
    }

    /// Counts its texts again after rows were dropped. With the last of them, its fault goes too.
    pub(crate) fn recount_texts(&mut self) {
        if self.texts > 0 && self.notation.is_none() {
            let is_text = |&(&hash, value): &(&u32, &f64)| hash != 0 && value.is_nan();
            self.texts = self.hashes.iter().zip(&self.values).filter(is_text).count();
            self.withheld = self.withheld.min(self.texts);
            self.fault.take_if(|_| self.texts == 0);
        }
    }

    /// The unit of its dates or durations.
    pub fn time(&self) -> Option<TimeUnit> {
        self.time_unit.or(self
            .notation
            .as_ref()
            .filter(|own| own.is_date())
            .map(|_| TimeUnit::DAYS))
    }

    /// Whether its numbers stand for dates, times or angles.
    pub(crate) fn is_spelled(&self) -> bool {
        self.notation.is_some() || self.time_unit.is_some()
    }

    /// A number that is the same for equal cells, whether they hold numbers or text.
    pub(crate) fn key(&self, row: usize) -> u64 {
        match self.values[row] {
            number if number.is_nan() => {
                self.hashes.get(row).map_or(0, |&hash| hash.into()) | f64::NAN.to_bits()
            }
            number => (number + 0.0).to_bits(),
        }
    }

    /// Whether [`read_spelled`](Self::read_spelled) needs its labels.
    pub fn may_be_spelled(&self) -> bool {
        self.may_be_spelled || self.has_compact_dates()
    }

    /// Adds a cell, which stands on this line.
    pub fn push(&mut self, cell: &str, line: usize, decimal: Decimal, rules: &CellRules) {
        /// A column of dates or angles shows one among its first texts.
        const TRIED: usize = 20;
        let value = cell::number(cell, decimal);
        self.values.push(value.unwrap_or(f64::NAN));
        if value.is_some() {
            return;
        } else if rules.is_missing(cell) {
            self.marked_missing |= !cell.is_empty();
            return;
        }
        self.texts += 1;
        self.hashes.resize(self.values.len() - 1, 0);
        self.hashes.push(hashed(cell));
        self.debits
            .extend(cell::debit(cell, decimal).map(|number| (self.values.len() - 1, number)));
        if let Some(bound) = cell::bound(cell, decimal) {
            self.bounds.resize(self.values.len() - 1, None);
            self.bounds.push(Some(bound));
        }
        self.withheld += usize::from(cell::is_censored(cell) || cell::is_formula(cell));
        self.quantities += usize::from(cell::is_quantity(cell));
        self.may_be_spelled |= self.texts <= TRIED && notation::is_spelled(cell);
        self.fault.get_or_insert_with(|| (line, stray(cell)));
    }

    /// Among plain numbers or in a coordinate, `(1.5)` is negative. Any other column of such cells may hold remarks.
    pub fn read_debits(&mut self) {
        let is_numbers = || self.numbers() > 0 || Role::of(&self.name).is_some();
        if self.texts > 0 && self.debits.len() == self.texts && is_numbers() {
            for (row, number) in std::mem::take(&mut self.debits) {
                self.values[row] = number;
            }
            (self.texts, self.quantities, self.fault, self.may_be_spelled) = (0, 0, None, false);
        }
    }

    /// Whether it has cells such as `<0.4`, and no other text.
    pub(crate) fn is_bounded(&self) -> bool {
        self.texts > 0 && self.bounds.iter().flatten().count() == self.texts
    }

    /// Puts the number of each such cell among its values, and returns on which side of its number each row's value lies.
    pub(crate) fn read_bounds(&mut self) -> Vec<Ordering> {
        let mut sides = vec![Ordering::Equal; self.values.len()];
        if self.is_bounded() {
            for (row, bound) in std::mem::take(&mut self.bounds).into_iter().enumerate() {
                (self.values[row], sides[row]) =
                    bound.unwrap_or((self.values[row], Ordering::Equal));
            }
            (self.texts, self.withheld, self.quantities, self.fault) = (0, 0, 0, None);
        }
        sides
    }

    pub(crate) fn numbers(&self) -> usize {
        self.values.iter().filter(|value| !value.is_nan()).count()
    }

    pub(crate) fn is_numeric(&self) -> bool {
        let needed = self.texts.max(1);
        self.values.iter().filter(|value| !value.is_nan()).nth(needed - 1).is_some()
    }

    /// Whether it is a column of measurements, most of which cannot be read.
    pub(crate) fn is_withheld(&self) -> bool {
        self.withheld > 0 && self.numbers() + 2 * self.withheld >= self.texts
    }

    /// Whether leaving it out needs a warning.
    pub(crate) fn holds_data(&self) -> bool {
        self.is_numeric()
            || self.is_withheld()
            || 4 * (self.numbers() + self.quantities) > self.texts
    }

    /// Whether it has two different numbers.
    pub fn varies(&self) -> bool {
        let mut numbers = self.values.iter().filter(|value| !value.is_nan());
        numbers.next().is_some_and(|first| numbers.any(|other| other != first))
    }

    /// Whether its name and its numbers make it a column of dates such as `20240131`.
    pub(crate) fn has_compact_dates(&self) -> bool {
        let is_date = |value: &f64| {
            value.is_nan() || COMPACT_DATES.contains(value) && date::is_date(&value.to_string())
        };
        self.texts == 0
            && Role::of(&self.name) == Some(Role::Time)
            && self.is_numeric()
            && self.values.iter().all(is_date)
    }

    /// Whether any cell is neither a number nor missing.
    pub fn has_texts(&self) -> bool {
        self.texts > 0
    }

    /// Whether a cell's text is lost, since it was not asked for.
    pub fn lacks_labels(&self) -> bool {
        self.texts > 0 && self.labels.is_empty()
    }

    /// Reads the labels as dates, or else as angles, if most of them are.
    pub fn read_spelled(&mut self, line: impl Fn(usize) -> usize, rules: &CellRules) {
        if !self.may_be_spelled() {
            return;
        }
        let Some(reading) = self.as_dates(rules).or_else(|| self.as_angles(rules)) else {
            return;
        };
        let fault = reading.fault.clone().or_else(|| reading.open_century(&self.labels));
        self.fault = fault.map(|(row, problem)| (line(row), problem));
        (self.values, self.notation) = (reading.values, Some(Notation::new(&reading.pattern)));
        (self.texts, self.withheld, self.quantities) = (reading.failures, 0, 0);
    }

    fn as_dates(&self, rules: &CellRules) -> Option<Reading> {
        let read = |order| {
            let parse =
                |_, cell: &str| date::parse(cell, order).map(|date| (date.days, date.pattern));
            Reading::of(&self.labels, rules, "a date like the others", parse)
        };
        if let Some(order) = rules.dates {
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
        match (by_day.values.iter().zip(&by_month.values).position(differs), rules.likely_dates) {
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

    fn as_angles(&self, rules: &CellRules) -> Option<Reading> {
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
            Reading::of(&self.labels, rules, "an angle or a time like the others", parse)?;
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
    /// A fault if years of two digits run on from 68 to 69, which would put them a century apart.
    fn open_century(&self, cells: &[String]) -> Option<(usize, String)> {
        const CENTURY: f64 = 36_525.0;
        let days = ndarray::aview1(&self.values);
        let (first, last) = self.pattern.contains("%y").then(|| periodic::span(days, CENTURY))?;
        let row = days.iter().position(|day| !(first..=last).contains(day) && !day.is_nan())?;
        let problem = format!(
            "`{}` and other years of two digits lie on both sides of 69, which leaves their century open; write four digits",
            excerpt(&cells[row])
        );
        Some((row, problem))
    }

    /// `None` unless most of the cells that are not missing can be read.
    fn of(
        cells: &[String],
        rules: &CellRules,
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
            } else if !rules.is_missing(cell) {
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
        let mark = if cell.starts_with(['<', '>']) { cell[..1].to_owned() } else { excerpt(cell) };
        &format!(
            "lies beyond a detection limit; write a value that is fitted as a bound, such as <0.4, and any other as a number, \
             or leave them out with --nodata '{mark}', or choose another column with --values"
        )
    } else if cell::is_number(cell) {
        "is not a finite number; its decimal mark differs from the column's; correct it, or give --decimal"
    } else {
        "is not a finite number; correct it, leave the cell empty, or give it as --nodata"
    };
    format!("`{}` {problem}", excerpt(cell))
}
