//! What a user may say about a table that its contents leave open.

use super::Table;
use super::cell::{Decimal, number};
use crate::DateOrder;

/// How to read a table. Whatever is not set is found from the file.
#[derive(Debug, Clone)]
pub struct ReadOptions {
    pub(super) delimiter: Option<Option<u8>>,
    pub(super) decimal: Option<Decimal>,
    pub(crate) encoding: Option<String>,
    pub(super) header: Option<bool>,
    pub(super) skip_rows: usize,
    pub(super) nodata: Vec<String>,
    pub(super) labels: Option<String>,
    pub(super) kept: Option<String>,
    #[cfg_attr(not(feature = "netcdf"), expect(dead_code, reason = "only that format needs them"))]
    pub(crate) values: Option<String>,
    pub(crate) sheet: Option<String>,
    pub(super) dates: Option<DateOrder>,
    /// What another file had, for cells that read both ways.
    pub(super) likely_decimal: Option<Decimal>,
    pub(super) likely_dates: Option<DateOrder>,
    pub(crate) max_bytes: u64,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            delimiter: None,
            decimal: None,
            encoding: None,
            header: None,
            skip_rows: 0,
            nodata: Vec::new(),
            labels: None,
            kept: None,
            values: None,
            sheet: None,
            dates: None,
            likely_decimal: None,
            likely_dates: None,
            max_bytes: crate::input::MAX_BYTES,
        }
    }
}

impl ReadOptions {
    /// Nothing set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the ASCII character between cells. A space means runs of spaces and tabs.
    #[must_use]
    pub fn with_delimiter(self, delimiter: u8) -> Self {
        Self { delimiter: Some(Some(delimiter).filter(|&delimiter| delimiter != b' ')), ..self }
    }

    /// Sets the decimal mark.
    #[must_use]
    pub fn with_decimal(self, decimal: Decimal) -> Self {
        Self { decimal: Some(decimal), ..self }
    }

    /// Sets the encoding, by a name such as `windows-1251`.
    #[must_use]
    pub fn with_encoding(self, encoding: &str) -> Self {
        Self { encoding: Some(encoding.to_owned()), ..self }
    }

    /// Says whether the first row, comments aside, names the columns.
    #[must_use]
    pub fn with_header(self, header: bool) -> Self {
        Self { header: Some(header), ..self }
    }

    /// Passes over this many lines at the top.
    #[must_use]
    pub fn with_skip_rows(self, skip_rows: usize) -> Self {
        Self { skip_rows, ..self }
    }

    /// Adds a number or word that marks a missing value.
    #[must_use]
    pub fn with_nodata(mut self, mark: &str) -> Self {
        self.nodata.push(mark.trim().to_owned());
        self
    }

    /// Keeps the text of this column, by name or number, for [`Table::labels`](super::Table::labels).
    #[must_use]
    pub fn with_labels(self, column: &str) -> Self {
        Self { labels: Some(column.to_owned()), ..self }
    }

    /// Keeps the text of these columns, a list or `all`, so that an output can copy them.
    #[must_use]
    pub fn with_kept(self, columns: &str) -> Self {
        Self { kept: Some(columns.to_owned()), ..self }
    }

    /// Names the values that are wanted, for a NetCDF file whose variables differ in their dimensions.
    #[must_use]
    pub fn with_values(self, columns: &str) -> Self {
        Self { values: Some(columns.to_owned()), ..self }
    }

    /// Chooses a workbook's sheet, by name or number from 1.
    #[must_use]
    pub fn with_sheet(self, sheet: &str) -> Self {
        Self { sheet: Some(sheet.to_owned()), ..self }
    }

    /// Says which comes first in dates such as `01/02/2024`.
    #[must_use]
    pub fn with_dates(self, order: DateOrder) -> Self {
        Self { dates: Some(order), ..self }
    }

    /// The options for a second file, such as the targets for this table. It finds its own layout,
    /// and follows the table only where its numbers or dates read both ways.
    #[must_use]
    pub fn beside(&self, table: &Table) -> Self {
        let mut orders = table.columns.iter().filter(|column| column.fault.is_none());
        Self {
            encoding: self.encoding.clone(),
            nodata: self.nodata.clone(),
            likely_decimal: self.decimal,
            likely_dates: self
                .dates
                .or_else(|| orders.find_map(|column| column.notation.as_ref()?.date_order())),
            max_bytes: self.max_bytes,
            ..Self::default()
        }
    }

    /// The first flag that was given and has a meaning only for text and workbooks.
    pub(crate) fn layout_flag(&self) -> Option<&'static str> {
        let flags = [
            ("--delimiter", self.delimiter.is_some()),
            ("--header", self.header.is_some()),
            ("--skip-rows", self.skip_rows > 0),
        ];
        flags.into_iter().find(|(_, is_given)| *is_given).map(|(flag, _)| flag)
    }

    /// Sets the most bytes to read, once decompressed. It starts at 8 GiB.
    #[must_use]
    pub fn with_max_bytes(self, max_bytes: u64) -> Self {
        Self { max_bytes, ..self }
    }

    pub(super) fn nodata_numbers(&self) -> Vec<f64> {
        self.nodata
            .iter()
            .filter_map(|mark| {
                number(mark, Decimal::Point).or_else(|| number(mark, Decimal::Comma))
            })
            .collect()
    }

    pub(super) fn is_missing(&self, cell: &str) -> bool {
        // `<` alone stands for every cell below a detection limit.
        let is_marked = |mark: &String| {
            mark.eq_ignore_ascii_case(cell)
                || (matches!(&**mark, "<" | ">") && cell.starts_with(mark))
        };
        super::cell::is_missing(cell) || self.nodata.iter().any(is_marked)
    }
}
