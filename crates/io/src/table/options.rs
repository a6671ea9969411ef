//! What a user may say about a table that its contents leave open.

use super::cell::{Decimal, number};

/// How to read a table. Whatever is not set is found from the file.
#[derive(Debug, Clone)]
pub struct ReadOptions {
    pub(super) delimiter: Option<Option<u8>>,
    pub(super) decimal: Option<Decimal>,
    pub(super) encoding: Option<String>,
    pub(super) header: Option<bool>,
    pub(super) skip_rows: usize,
    pub(super) nodata: Vec<String>,
    pub(super) labels: Option<String>,
    pub(super) max_bytes: u64,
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
        super::cell::is_missing(cell)
            || self.nodata.iter().any(|mark| mark.eq_ignore_ascii_case(cell))
    }
}
