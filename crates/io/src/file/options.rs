//! What a user may say about a table that its contents leave open.

use meshfree_data::{CellRules, Dataset, DateOrder, Decimal};

/// How to read a table. Whatever is not set is found from the file.
#[derive(Debug, Clone)]
pub struct ReadOptions {
    pub(crate) delimiter: Option<Option<u8>>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) encoding: Option<String>,
    pub(crate) header: Option<bool>,
    pub(crate) skip_rows: usize,
    pub(crate) cells: CellRules,
    pub(crate) labels: Vec<String>,
    pub(crate) keeps_text: bool,
    pub(crate) kept: Option<String>,
    #[cfg_attr(not(feature = "netcdf"), expect(dead_code, reason = "only that format needs them"))]
    pub(crate) values: Option<String>,
    pub(crate) sheet: Option<String>,
    /// What another file had, for cells that read both ways.
    pub(crate) likely_decimal: Option<Decimal>,
    /// Whether a row with nothing in it may be a target.
    pub(crate) keeps_empty_rows: bool,
    pub(crate) is_grid_alone: bool,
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
            cells: CellRules::default(),
            labels: Vec::new(),
            keeps_text: false,
            kept: None,
            values: None,
            sheet: None,
            likely_decimal: None,
            keeps_empty_rows: false,
            is_grid_alone: false,
            max_bytes: super::input::MAX_BYTES,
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

    /// Adds a number or word that marks a missing value. With `none`, no usual mark such as -9999 does.
    #[must_use]
    pub fn with_nodata(mut self, mark: &str) -> Self {
        self.cells.nodata.push(mark.trim().to_owned());
        self
    }

    /// Keeps the text of one more column, by name or number, for [`Dataset::labels`].
    #[must_use]
    pub fn with_labels(mut self, column: &str) -> Self {
        self.labels.push(column.to_owned());
        self
    }

    /// Keeps the text of every column that has any.
    #[must_use]
    pub fn with_all_labels(self) -> Self {
        Self { keeps_text: true, ..self }
    }

    /// Keeps the text of these columns, a list or `all`, so that an output can copy them.
    #[must_use]
    pub fn with_kept(self, columns: &str) -> Self {
        Self { kept: Some(columns.to_owned()), ..self }
    }

    /// Says that the rows are targets. In a table of bare coordinates, an empty row then keeps its place.
    #[must_use]
    pub fn for_targets(self) -> Self {
        Self { keeps_empty_rows: true, ..self }
    }

    /// Says that only a raster's grid and system are wanted, so that its cells are not read.
    #[must_use]
    pub fn for_grid(self) -> Self {
        Self { is_grid_alone: true, ..self }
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
    pub fn with_dates(mut self, order: DateOrder) -> Self {
        self.cells.dates = Some(order);
        self
    }

    /// The options for a second file, such as the targets for this table. It finds its own layout,
    /// and follows the table only where its numbers or dates read both ways.
    #[must_use]
    pub fn beside(&self, table: &Dataset) -> Self {
        let (mut cells, mut sound) =
            (self.cells.clone(), table.columns.iter().filter(|column| column.fault.is_none()));
        cells.likely_dates = cells
            .dates
            .take()
            .or_else(|| sound.find_map(|column| column.notation.as_ref()?.date_order()));
        Self {
            encoding: self.encoding.clone(),
            cells,
            likely_decimal: self.decimal,
            max_bytes: self.max_bytes,
            ..Self::default()
        }
    }

    /// The flags that were given, of those that have a meaning only for some formats.
    pub(crate) fn layout_flags(&self) -> impl Iterator<Item = &'static str> {
        let flags = [
            ("--sheet", self.sheet.is_some()),
            ("--delimiter", self.delimiter.is_some()),
            ("--header", self.header.is_some()),
            ("--skip-rows", self.skip_rows > 0),
        ];
        flags.into_iter().filter(|(_, is_given)| *is_given).map(|(flag, _)| flag)
    }

    /// Sets the most bytes to read, once decompressed. It starts at 8 GiB.
    #[must_use]
    pub fn with_max_bytes(self, max_bytes: u64) -> Self {
        Self { max_bytes, ..self }
    }
}

/// The character between cells, from itself or from `tab` or `space`.
pub fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        [byte] if !b"\"\n\r".contains(byte) => Ok(*byte),
        _ => Err("the delimiter is one ASCII character, `tab` or `space`"),
    }
}
