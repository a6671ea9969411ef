//! The options that settle what a table leaves open.

use std::path::Path;

use clap::builder::BoolishValueParser;
use clap::{Args, ValueEnum};
use meshfree::io::{DateOrder, Decimal, ReadOptions, Table};

use crate::console::Console;
use crate::failure::Failure;

#[derive(Clone, Copy, ValueEnum)]
enum Mark {
    Point,
    Comma,
}

#[derive(Args)]
#[command(next_help_heading = "Reading tables")]
pub(crate) struct Reading {
    /// A number or word that marks a missing value, such as -9999, or `<` for all that start so; may be repeated
    #[arg(long, value_name = "MARK", allow_hyphen_values = true)]
    nodata: Vec<String>,
    /// The character between cells, or `tab` or `space`
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<u8>,
    /// The decimal mark of the main input
    #[arg(long, value_name = "MARK")]
    decimal: Option<Mark>,
    /// The text encoding, such as windows-1251
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Whether the first row of the main input names the columns
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,
    /// Pass over N lines at the top of the main input
    #[arg(long, value_name = "N")]
    skip_rows: Option<usize>,
    /// The sheet of the main input, if it is a workbook [default: the first table in view]
    #[arg(long, value_name = "NAME|NUMBER")]
    sheet: Option<String>,
    /// Which comes first in dates such as 01/02/2024
    #[arg(long, value_name = "day-first|month-first")]
    dates: Option<DateOrder>,
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        [byte] if !b"\"\n\r".contains(byte) => Ok(*byte),
        _ => Err("give one ASCII character, `tab` or `space`"),
    }
}

impl Reading {
    /// The options for the main input. [`ReadOptions::beside`] gives those for any other.
    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::new();
        for mark in &self.nodata {
            options = options.with_nodata(mark);
        }
        match self.decimal {
            Some(Mark::Point) => options = options.with_decimal(Decimal::Point),
            Some(Mark::Comma) => options = options.with_decimal(Decimal::Comma),
            None => {}
        }
        if let Some(encoding) = &self.encoding {
            options = options.with_encoding(encoding);
        }
        if let Some(delimiter) = self.delimiter {
            options = options.with_delimiter(delimiter);
        }
        if let Some(header) = self.header {
            options = options.with_header(header);
        }
        if let Some(rows) = self.skip_rows {
            options = options.with_skip_rows(rows);
        }
        if let Some(sheet) = &self.sheet {
            options = options.with_sheet(sheet);
        }
        if let Some(order) = self.dates {
            options = options.with_dates(order);
        }
        options
    }
}

/// Reads a table, and tells what the reader assumed. Its warnings are left to whoever uses it.
pub(crate) fn read(
    path: &Path,
    options: &ReadOptions,
    console: &Console,
) -> Result<Table, Failure> {
    let table = Table::read(path, options)?;
    for note in table.notes() {
        console.note(format_args!("{}: {note}", table.file()));
    }
    Ok(table)
}

/// The same, with its warnings.
pub(crate) fn read_and_warn(
    path: &Path,
    options: &ReadOptions,
    console: &Console,
) -> Result<Table, Failure> {
    let table = read(path, options, console)?;
    for warning in table.warnings() {
        console.warn(format_args!("{}: {warning}", table.file()));
    }
    Ok(table)
}

/// Opens an output that is asked for beside the `main` one.
pub(crate) fn second_output(
    path: Option<&Path>,
    main: &Path,
    inputs: &[&Path],
) -> Result<Option<meshfree::io::Output>, Failure> {
    let place = |path: &Path| {
        std::path::absolute(path).ok().and_then(|path| {
            Some((path.parent()?.canonicalize().ok()?, path.file_name()?.to_owned()))
        })
    };
    match path {
        Some(path) if place(path).is_some() && place(path) == place(main) => Err(Failure::input(
            format!("{} is named for two outputs; give each its own file", path.display()),
        )),
        path => Ok(path
            .map(|path| meshfree::io::Output::create(path, &[inputs, &[main]].concat()))
            .transpose()?),
    }
}

/// These columns for a message, by name or else by number.
pub(crate) fn listed(table: &Table, columns: &[usize]) -> String {
    let name = |&column: &usize| {
        table.name(column).map_or_else(|| format!("column {}", column + 1), str::to_owned)
    };
    abridged(columns.iter().map(name))
}

/// The first few of these names, and how many more there are.
pub(crate) fn abridged(names: impl ExactSizeIterator<Item = String>) -> String {
    /// As many as fit on a line.
    const SHOWN: usize = 8;
    let hidden = names.len().saturating_sub(SHOWN);
    let shown = names.take(SHOWN).collect::<Vec<_>>().join(", ");
    if hidden == 0 { shown } else { format!("{shown} and {hidden} more") }
}
