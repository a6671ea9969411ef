//! What a table's rows look like, which tells them from the lines around them.

use meshfree_data::notation::cell::{is_censored, is_missing, is_number};
use meshfree_data::notation::date::is_date;

use super::records::Record;

/// Words that mark a second header line of units.
#[rustfmt::skip]
const UNITS: [&str; 22] = [
    "m", "km", "cm", "mm", "ft", "s", "deg", "degree", "degrees", "meters", "metres", "nt", "mgal",
    "k", "°", "°c", "%", "unit", "units", "ppm", "m/s", "kg",
];

pub(super) fn is_units(record: &Record<'_>) -> bool {
    let is_unit = |cell: &str| {
        is_missing(cell)
            || cell.starts_with(['(', '['])
            || UNITS.contains(&cell.to_lowercase().as_str())
    };
    2 * record.cells.iter().filter(|cell| is_unit(cell)).count() >= record.cells.len()
}

/// Whether a text is a name, and no slip in a number or a date.
fn is_word(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['-', '+', '.', '(', '~']);
    !digits.starts_with(|c: char| c.is_ascii_digit()) && !is_censored(cell)
}

/// What the rows with numbers have in common.
#[derive(Default)]
pub(super) struct Pattern {
    has_delimiter: bool,
    pub(super) width: usize,
    /// The columns that hold mostly numbers.
    pub(super) numeric: Vec<usize>,
    /// The other columns that hold mostly dates.
    dated: Vec<usize>,
    /// The most words in a cell of the first column, if that names the rows.
    name_words: Option<usize>,
}

impl Pattern {
    pub(super) fn new(rows: &[&Record<'_>], delimiter: Option<u8>, width: usize) -> Self {
        let is_mostly = |column: usize, test: &dyn Fn(&Record<'_>, &str) -> bool| {
            let cells = || {
                rows.iter().filter_map(|row| {
                    Some((*row, row.cells.get(column).filter(|cell| !is_missing(cell))?))
                })
            };
            let count = cells().filter(|(row, cell)| test(row, cell)).count();
            count > 0 && 2 * count >= cells().count()
        };
        let (numeric, others): (Vec<usize>, Vec<usize>) =
            (0..width).partition(|&j| is_mostly(j, &|row, cell| row.is_datum(cell)));
        let dated: Vec<usize> =
            others.into_iter().filter(|&j| is_mostly(j, &|_, cell| is_date(cell))).collect();
        let has_names = !numeric.contains(&0) && !dated.contains(&0);
        let name_words = rows
            .iter()
            .map(|row| row.cells[0].split_whitespace().count())
            .max()
            .filter(|_| has_names);
        Self { has_delimiter: delimiter.is_some(), width, numeric, dated, name_words }
    }

    /// Whether the first column names the rows.
    pub(super) fn has_names(&self) -> bool {
        self.name_words.is_some()
    }

    /// Whether a column holds numbers or dates.
    pub(super) fn is_measured(&self, column: usize) -> bool {
        self.numeric.contains(&column) || self.dated.contains(&column)
    }

    /// Whether every column holds numbers or dates, so that nothing but its place tells a row.
    pub(super) fn is_bare(&self) -> bool {
        self.numeric.len() + self.dated.len() == self.width
    }

    /// The record's filled cells where numbers or dates belong, each with its column and whether it is one.
    fn measured<'a>(
        &'a self,
        record: &'a Record<'_>,
    ) -> impl Iterator<Item = (usize, &'a str, bool)> {
        let cell =
            |j: usize| record.cells.get(j).map(|cell| &**cell).filter(|cell| !is_missing(cell));
        let numbers = self
            .numeric
            .iter()
            .filter_map(move |&j| Some((j, cell(j)?, record.is_datum(cell(j)?))));
        numbers
            .chain(self.dated.iter().filter_map(move |&j| Some((j, cell(j)?, is_date(cell(j)?)))))
    }

    fn has_data(&self, record: &Record<'_>) -> bool {
        self.measured(record).any(|(.., is_datum)| is_datum)
    }

    /// The record's words where numbers or dates belong, with their columns.
    fn words<'a>(&'a self, record: &'a Record<'_>) -> impl Iterator<Item = (usize, &'a str)> {
        self.measured(record)
            .filter(|(_, cell, is_datum)| !is_datum && is_word(cell))
            .map(|(j, cell, _)| (j, cell))
    }

    /// Whether it is a line of text, and no row of the table.
    pub(super) fn is_sentence(&self, record: &Record<'_>) -> bool {
        let is_ragged = !self.has_delimiter && record.cells.len() != self.width;
        let first = &record.cells[0];
        (is_ragged || (record.filled() == 1 && self.width > 1))
            && !(is_number(first) || is_missing(first) || is_date(first))
    }

    /// Whether such a line could yet be a row that has its name and nothing else.
    pub(super) fn is_name_alone(&self, record: &Record<'_>) -> bool {
        /// Any name may have so many words.
        const WORDS: usize = 2;
        let name = &record.cells[0];
        let is_like_the_rest =
            |most: usize| name.split_whitespace().count() <= most.max(WORDS) && !name.contains(':');
        self.has_delimiter
            && record.cells.len() > 1
            && self.name_words.is_some_and(is_like_the_rest)
    }

    /// Whether a record with some numbers names the columns all the same, as years and wavelengths may. A row with
    /// one slip does not.
    fn is_header(&self, record: &Record<'_>) -> bool {
        match self.words(record).collect::<Vec<_>>()[..] {
            [] => false,
            [(j, word)] => {
                let is_first = self.numeric.iter().chain(&self.dated).min() == Some(&j);
                is_first
                    && self.numeric.len() + self.dated.len() <= 2
                    && !word.contains(|c: char| c.is_ascii_digit())
            }
            _ => true,
        }
    }

    /// The first of these records that is a row of data.
    pub(super) fn first_row(&self, records: &[&Record<'_>]) -> Option<usize> {
        let names_all = |record: &Record<'_>| {
            record.filled() == self.width
                && !self.has_data(record)
                && self.measured(record).count() == self.numeric.len() + self.dated.len()
        };
        let mut header = None;
        let first = records.iter().enumerate().position(|(at, record)| {
            let is_title = self.width > 1
                && record.cells.len() != self.width
                && !self.has_delimiter
                && self.words(record).count() > 0;
            let is_other = match header {
                Some(_) => self.words(record).count() > 0 && is_units(record),
                None => {
                    self.is_header(record) || is_title || (record.filled() == 1 && self.width > 1)
                }
            };
            if names_all(record) && self.words(record).count() > 0 {
                header = Some(at);
            }
            self.has_data(record) && !is_other
        })?;
        // Below a header, rows that lack their numbers or have a slip in each are rows too.
        let is_row = |record: &&&Record<'_>| {
            // Dashes alone say that the columns have no units.
            let are_dashes = record.cells.iter().all(|cell| cell.trim_matches('-').is_empty());
            let has_units = are_dashes || is_units(record) && self.measured(record).count() > 0;
            self.words(record).count() == 0
                && !has_units
                && (!self.is_sentence(record) || self.is_name_alone(record))
        };
        let between = &records[header.map_or(first, |at| at + 1).min(first)..first];
        Some(first - between.iter().rev().take_while(is_row).count())
    }
}
