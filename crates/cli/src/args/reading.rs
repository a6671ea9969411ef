//! The options that settle what a table leaves open.

use std::path::Path;

use clap::builder::BoolishValueParser;
use clap::{Args, ValueEnum};
use meshfree::SurfaceShape;
use meshfree::data::{Dataset, DateOrder, Decimal};
use meshfree::io::{ReadOptions, Table, parse_delimiter};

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
    /// A number or word that marks a missing value, or `<` for all that start so; may be repeated. With
    /// `none`, usual marks such as -9999 are numbers too
    #[arg(long, value_name = "MARK", allow_hyphen_values = true)]
    nodata: Vec<String>,
    /// The character between cells, or `tab` or `space`
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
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
    /// The sheet of the main input, if it is a workbook [default: the first table in view that is no cover]
    #[arg(long, value_name = "NAME|NUMBER")]
    sheet: Option<String>,
    /// Which comes first in dates such as 01/02/2024
    #[arg(long, value_name = "day-first|month-first")]
    dates: Option<DateOrder>,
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

/// Reads a file, and tells what the reader assumed. Its warnings are left to whoever uses it.
pub(crate) fn read(
    path: &Path,
    options: &ReadOptions,
    console: &Console,
) -> Result<Dataset, Failure> {
    let dataset: Dataset = Table::read(path, options)?.into();
    console.note_reading(&dataset);
    Ok(dataset)
}

/// Reads a file, and tells its reader's notes and warnings.
pub(crate) fn read_and_warn(
    path: &Path,
    options: &ReadOptions,
    console: &Console,
) -> Result<Dataset, Failure> {
    let dataset = read(path, options, console)?;
    console.warn_of_reading(&dataset);
    Ok(dataset)
}

/// Reads a surface, with the dataset of its file, and tells its reader's notes and warnings.
pub(crate) fn read_surface(
    path: &Path,
    options: &ReadOptions,
    console: &Console,
) -> Result<(SurfaceShape, Option<Dataset>), Failure> {
    let (shape, dataset) = SurfaceShape::read(path, options)?;
    if let Some(dataset) = &dataset {
        console.note_reading(dataset);
        console.warn_of_reading(dataset);
    }
    Ok((shape, dataset))
}
