//! A table's delimiter, header and first row, found from its opening lines.

use std::collections::BTreeMap;

use meshfree_data::Role;
use meshfree_data::notation::cell::{is_missing, is_number};
use meshfree_data::notation::date::is_date;

use super::marked::{Marked, Prefixes};
use super::pattern::{Pattern, is_units};
use super::records::{Record, Records};
use crate::{Error, ReadOptions};

/// The opening is this many rows with numbers, or this many cells in all.
const SAMPLE_ROWS: usize = 300;
const SAMPLE_CELLS: usize = 200_000;
/// The most columns in a table.
const MAX_COLUMNS: usize = 100_000;
/// The most lines above the table that are sure to be passed over, comments aside.
const MAX_TITLES: usize = 1000;
/// The rows that are read however wide they are, within four times those cells.
const LEAST_ROWS: usize = 3;
pub(crate) struct Layout {
    pub(crate) delimiter: Option<u8>,
    /// One name a column, or none at all.
    pub(crate) names: Vec<String>,
    pub(crate) width: usize,
    pub(crate) first_line: usize,
    /// Lines above the data that are neither its header nor comments.
    pub(crate) titles: usize,
    pub(super) pattern: Pattern,
    prefixes: Prefixes,
    /// Whether an empty row is a row.
    pub(super) keeps_empty_rows: bool,
}

/// Where no row has a number, the rows may hold dates or angles alone, or all have names like `#1`.
fn look_closer(records: &mut [Record<'_>]) {
    if records.iter().any(|record| !record.comment && record.numbers() > 0) {
        return;
    }
    for record in records {
        record.counts_spelled = true;
        if record.has_tight_mark() && record.cells.iter().skip(1).any(|cell| record.is_datum(cell))
        {
            record.restore_mark();
        }
    }
}

/// The opening records, and the fault that cut them short.
fn opening<'a>(
    name: &'a str,
    text: &'a str,
    delimiter: Option<u8>,
    skip: usize,
) -> (Vec<Record<'a>>, Option<Error>) {
    let (mut records, mut record, mut all) =
        (Records::new(name, text, delimiter), Record::default(), Vec::new());
    let (mut rows, mut others, mut cells, mut fault) = (0, 0, 0, None);
    // The wrong delimiter finds no numbers, and must not read the whole file in search of them.
    while rows < SAMPLE_ROWS
        && others < SAMPLE_ROWS + MAX_TITLES
        && (cells < SAMPLE_CELLS || (rows < LEAST_ROWS && cells < 4 * SAMPLE_CELLS))
    {
        match records.read(&mut record) {
            Ok(true) if record.line <= skip || record.filled() == 0 => {}
            Ok(true) => {
                rows += usize::from(!record.comment && record.numbers() > 0);
                others += usize::from(!record.comment);
                cells += record.cells.len();
                all.push(record.clone());
            }
            outcome => {
                fault = outcome.err();
                break;
            }
        }
    }
    look_closer(&mut all);
    (all, fault)
}

/// The rows with numbers, and their commonest width.
fn body<'a, 'b>(records: &'b [Record<'a>]) -> (Vec<&'b Record<'a>>, usize) {
    let rows: Vec<_> =
        records.iter().filter(|record| !record.comment && record.numbers() > 0).collect();
    let mut counts = BTreeMap::new();
    rows.iter().for_each(|row| *counts.entry(row.cells.len()).or_insert(0) += 1);
    (rows, counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(width, _)| width))
}

/// The first delimiter that cuts rows into several cells and leaves no cell that is itself a row.
fn delimiter(name: &str, text: &str, skip: usize) -> Option<u8> {
    let words = opening(name, text, None, skip).0;
    let (word_rows, word_width) = body(&words);
    // The space in `2024-01-31 12:00` parts no cells.
    let is_one_date = |text: &str| is_date(text) && !is_number(text);
    if !word_rows.is_empty() && word_rows.iter().all(|row| is_one_date(row.text.trim())) {
        return Some(b'\t');
    }
    [b'\t', b';', b'|', b','].into_iter().find(|&delimiter| {
        let records = opening(name, text, Some(delimiter), skip).0;
        if records.iter().all(|record| record.cells.len() < 2) {
            return false;
        }
        let (rows, width) = body(&records);
        let is_row = |cell: &str| {
            !is_number(cell) && cell.contains([' ', '\t']) && cell.split_whitespace().all(is_number)
        };
        let crowded = rows.iter().filter(|row| row.cells.iter().any(|cell| is_row(cell))).count();
        let even = |rows: &[&Record<'_>], width| rows.iter().all(|row| row.cells.len() == width);
        let aligned_by_tabs =
            delimiter == b'\t' && !even(&rows, width) && even(&word_rows, word_width);
        width > 1
            && 2 * crowded < rows.len()
            && 2 * rows.len() >= word_rows.len()
            && !aligned_by_tabs
    })
}

/// Geo-EAS: a title, the number of columns, and a line that names each. Returns its last line too.
fn geo_eas(text: &str) -> Option<(Vec<String>, usize)> {
    let mut lines = text.lines().skip(1);
    let count: usize = lines
        .next()?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
        .filter(|count| (1..=MAX_COLUMNS).contains(count))?;
    let name = |line: &str| {
        let name = line.trim().split('\t').next()?.split("  ").next()?.trim();
        (!name.is_empty() && !name.split([' ', ',', ';']).any(is_number)
            || name.starts_with(char::is_alphabetic) && !name.contains([',', ';']))
        .then(|| name.to_owned())
    };
    let names: Vec<String> = lines.by_ref().take(count).map(name).collect::<Option<_>>()?;
    let row = lines.next()?;
    let cells: Vec<&str> =
        row.split([' ', '\t', ',', ';']).filter(|cell| !cell.is_empty()).collect();
    (cells.len() == count && cells.iter().all(|cell| is_number(cell) || is_missing(cell)))
        .then_some((names, count + 2))
}

/// A header's names. Between spaces, a unit in brackets belongs to the name before it.
fn names(record: &Record<'_>, delimiter: Option<u8>, width: usize) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for cell in &record.cells {
        match names.last_mut() {
            Some(name)
                if delimiter.is_none()
                    && record.cells.len() > width
                    && cell.starts_with(['(', '[']) =>
            {
                *name += &format!(" {cell}")
            }
            _ => names.push(cell.to_string()),
        }
    }
    let spaced: Vec<&str> = record
        .text
        .split('\t')
        .flat_map(|part| part.split("  "))
        .map(str::trim)
        .filter(|name| !name.is_empty())
        .collect();
    if delimiter.is_none() && !record.comment && names.len() != width && spaced.len() == width {
        return spaced.into_iter().map(str::to_owned).collect();
    }
    names
}

/// Whether these rows open with 0, 1, 2, …, as pandas heads unnamed columns, and go on with fractions.
fn may_be_numbered(rows: &[&Record<'_>]) -> bool {
    let [first, second, ..] = rows else { return false };
    let cells = first.cells.iter().filter(|cell| !cell.is_empty());
    cells.enumerate().all(|(i, cell)| *cell == i.to_string()) && second.text.contains('.')
}

/// Whether a header that is one cell short stands over rows that start with their names.
fn has_row_names(header: &[String], rows: &[&Record<'_>]) -> bool {
    let mut names: Vec<&str> = rows.iter().map(|row| &*row.cells[0]).collect();
    let is_counted = (1..).zip(&names).all(|(count, name): (usize, _)| name.parse() == Ok(count));
    let has_axes = Role::of_all(header).iter().any(Option::is_some);
    let is_name = |name: &&str| name.parse::<u64>().is_ok() || !(is_number(name) || is_date(name));
    names.sort_unstable();
    let are_names = names.iter().all(is_name) && names.windows(2).all(|pair| pair[0] != pair[1]);
    // Between commas, a cell too many may be the fraction of a decimal comma.
    let is_split = rows[0].text.contains(',') && !rows.iter().any(|row| row.text.contains('.'));
    rows[0].text.starts_with('"') || (!is_split && (is_counted || (has_axes && are_names)))
}

impl Layout {
    pub(crate) fn find(name: &str, text: &str, options: &ReadOptions) -> Result<Self, Error> {
        let listed = geo_eas(text).filter(|_| options.skip_rows == 0 && options.header.is_none());
        let skip = listed.as_ref().map_or(options.skip_rows, |listed| listed.1);
        let delimiter = options.delimiter.unwrap_or_else(|| delimiter(name, text, skip));
        let (records, fault) = opening(name, text, delimiter, skip);
        if let Some(fault) = fault {
            return Err(fault);
        }
        let (rows, width) = body(&records);
        if rows.is_empty() {
            return Err(Error::file(
                name,
                "has no rows of numbers; give a table with one point a row",
            ));
        }
        if width > MAX_COLUMNS {
            let problem = format!(
                "has {width} columns, past the limit of {MAX_COLUMNS}; put each point on a row"
            );
            return Err(Error::file(name, problem));
        }

        let plain: Vec<&Record<'_>> = records.iter().filter(|record| !record.comment).collect();
        let pattern = Pattern::new(&rows, delimiter, width);
        let first = match options.header {
            Some(header) => Some(usize::from(header)).filter(|&first| first < plain.len()),
            None => pattern.first_row(&plain),
        };
        let first = first.ok_or_else(|| {
            Error::file(name, "has no rows of numbers; check it, or give --delimiter")
        })?;
        let mut layout = Self {
            delimiter,
            names: Vec::new(),
            width,
            first_line: plain[first].line,
            titles: first,
            prefixes: Prefixes::of(&plain[first..]),
            keeps_empty_rows: options.keeps_empty_rows && pattern.is_bare(),
            pattern,
        };
        if let Some((names, _)) = listed {
            layout.names = names;
        } else if options.header != Some(false) {
            let commented = records.iter().rfind(|record| {
                record.comment
                    && record.line < layout.first_line
                    && record.numbers() == 0
                    && names(record, delimiter, width).len() == width
            });
            layout.name_columns(name, &plain[..first], commented, &plain[first..])?;
        }
        if layout.names.is_empty()
            && options.header.is_none()
            && width > 2
            && may_be_numbered(&plain[first..])
        {
            return Err(Error::line(
                name,
                layout.first_line,
                "could be column numbers or a row of data; give --header yes or --header no",
            ));
        }
        // The rows may start with some that look like comments.
        let is_row =
            |record: &&Record<'_>| record.comment && layout.judge(record) != Marked::Comment;
        let above = records.iter().rev().skip_while(|record| record.line >= layout.first_line);
        layout.first_line =
            above.take_while(is_row).last().map_or(layout.first_line, |record| record.line);
        if layout.keeps_empty_rows {
            let above = records.iter().rfind(|record| record.line < layout.first_line);
            layout.first_line = above.map_or(skip, |record| record.line) + 1;
        }
        Ok(layout)
    }

    /// What a line with a comment's mark is.
    pub(super) fn judge(&self, record: &Record<'_>) -> Marked {
        Marked::of(record, &self.pattern, &self.prefixes)
    }

    /// Whether the record is the header again, as where files were joined.
    pub(crate) fn repeats_header(&self, record: &Record<'_>) -> bool {
        record.cells.len() == self.names.len()
            && record.cells.iter().zip(&self.names).all(|(cell, name)| cell == name)
            && !record.cells.iter().all(|cell| is_number(cell))
    }

    fn name_columns(
        &mut self,
        name: &str,
        above: &[&Record<'_>],
        commented: Option<&Record<'_>>,
        rows: &[&Record<'_>],
    ) -> Result<(), Error> {
        let (delimiter, width, first) = (self.delimiter, self.width, rows[0]);
        let fits = |record: &Record<'_>| {
            names(record, delimiter, width).len() == width
                && 2 * record.cells.iter().filter(|cell| !is_missing(cell)).count() > width
        };
        let headers: Vec<&Record<'_>> =
            above.iter().copied().filter(|record| fits(record)).collect();
        let header = headers.iter().rfind(|record| !is_units(record)).or(headers.first()).copied();
        if let Some(header) = header.or(commented) {
            self.titles -= usize::from(!header.comment);
            self.names = names(header, delimiter, width);
        } else if let Some(last) = above
            .last()
            .filter(|last| last.cells.iter().filter(|cell| !cell.is_empty()).count() > 1)
        {
            let mut found = names(last, delimiter, width);
            if found.len() + 1 == width && has_row_names(&found, rows) {
                // R leaves its column of row names without a name.
                found.insert(0, String::new());
            } else if delimiter.is_none() {
                return Ok(());
            } else if found.len() < first.filled() {
                let problem = format!(
                    "names {} columns, but the rows have {width}; if the numbers have decimal commas, save the table with \
                     semicolons, and if this line is a title, give --skip-rows {}",
                    found.len(),
                    last.line
                );
                return Err(Error::line(name, last.line, problem));
            }
            (self.titles, self.width, self.names) = (self.titles - 1, found.len(), found);
        }
        Ok(())
    }
}
