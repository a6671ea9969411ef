//! Tables of points, whatever the format of their file.

mod cell;
mod column;
mod find;
mod layout;
mod marked;
pub(crate) mod nodata;
mod options;
mod plain;
mod records;
pub(crate) mod select;
pub(crate) mod sheet;
mod summary;
pub(crate) mod text;

use std::path::Path;
use std::sync::Arc;

use ndarray::Array2;
use rayon::prelude::*;

use crate::error::excerpt;
use crate::mesh::Unstructured;
use crate::{Crs, Error, Grid, Notation, input};
pub use cell::Decimal;
pub(crate) use cell::is_number;
pub(crate) use column::Column;
pub use options::ReadOptions;
pub use select::Selection;

/// Columns of numbers. Text in a column is an error only if that column is used.
///
/// A raster has a row for each cell, a mesh for each vertex, and a file of features for each point.
///
/// ```
/// use meshfree_io::{ReadOptions, Table};
///
/// let text = "well,x,y,depth\nA,0,0,12.5\nB,1,0,-9999\n";
/// let table = Table::from_bytes("wells.csv", text.as_bytes(), &ReadOptions::new().with_nodata("-9999"))?;
/// let chosen = table.select(None, None, &[])?;
/// assert_eq!((&chosen.coordinates[..], &chosen.values[..]), (&[1, 2][..], &[3][..]));
/// assert!(table.numbers(&chosen.values)?[(1, 0)].is_nan());
/// # Ok::<(), meshfree_io::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Table {
    file: String,
    pub(crate) columns: Vec<Column>,
    pub(crate) lines: Vec<usize>,
    /// What `lines` counts, if not lines.
    noun: Option<&'static str>,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// The columns that the format itself makes coordinates: east, north, and any others.
    pub(crate) geometry: Vec<usize>,
    pub(crate) crs: Option<Crs>,
    /// Whether the rows are all the combinations of those coordinates; and their grid, if it is even.
    pub(crate) is_gridded: bool,
    pub(crate) grid: Option<Grid>,
    pub(crate) mesh: Option<Arc<Unstructured>>,
}

impl Table {
    /// Reads a file, or standard input for `-`. The contents tell the format, and the name only
    /// where they cannot. The `.dbf` and `.prj` beside a file are read with it.
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        let (name, bytes) = input::read(path, options.max_bytes)?;
        let table = crate::read::table(&name, bytes.into(), Some(path), options)?;
        Ok(table.finished(options))
    }

    /// Reads the contents of a file, which messages call `name`.
    pub fn from_bytes(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Self, Error> {
        Ok(crate::read::table(name, bytes.into(), None, options)?.finished(options))
    }

    fn finished(mut self, options: &ReadOptions) -> Self {
        for mark in options.nodata_numbers() {
            for column in self.columns.iter_mut().filter(|column| column.notation.is_none()) {
                nodata::blank(&mut column.values, mark);
            }
        }
        self.set_notes_aside();
        self.name_hemispheres();
        self
    }

    /// Sparse columns behind an empty one are remarks beside the table.
    fn set_notes_aside(&mut self) {
        let is_gap = |column: &Column| {
            column.name.is_empty()
                && column.texts == 0
                && !column.marked_missing
                && !column.is_numeric()
        };
        let start = self.columns.iter().position(Column::is_numeric).unwrap_or(0);
        for column in self.columns[start..].iter_mut().skip_while(|column| !is_gap(column)) {
            column.is_aside |= 2 * (column.numbers() + column.texts) < self.lines.len();
        }
    }

    /// Without a header, hemispheres tell the latitude from the longitude.
    fn name_hemispheres(&mut self) {
        for column in self.columns.iter_mut().filter(|column| column.name.is_empty()) {
            let pattern = column.notation.as_ref().map_or_else(String::new, ToString::to_string);
            if let Some((_, name)) =
                [("%E", "lon"), ("%N", "lat")].iter().find(|(code, _)| pattern.contains(code))
            {
                column.name = (*name).to_owned();
            }
        }
    }

    fn empty(file: &str, names: &[String], width: usize) -> Self {
        let column =
            |j: usize| Column::of_numbers(names.get(j).map_or("", String::as_str), Vec::new());
        Self { file: file.to_owned(), columns: (0..width).map(column).collect(), ..Self::default() }
    }

    /// The table of these columns, which are equally long. Messages call each row a `noun`.
    pub(crate) fn of_columns(file: &str, noun: &'static str, columns: Vec<Column>) -> Self {
        let mut table =
            Self { file: file.to_owned(), noun: Some(noun), columns, ..Self::default() };
        table.number_rows(1);
        table
    }

    fn number_rows(&mut self, first: usize) {
        let rows = self.columns.first().map_or(0, |column| column.values.len());
        self.lines = meshfree_linalg::memory::with_capacity(rows);
        self.lines.extend(first..first + rows);
    }

    /// The columns whose text the options ask for.
    fn labelled(&self, options: &ReadOptions) -> Vec<usize> {
        let mut columns =
            options.kept.as_deref().and_then(|list| self.find_kept(list).ok()).unwrap_or_default();
        columns.extend(options.labels.as_deref().and_then(|selector| self.find(selector).ok()));
        columns
    }

    /// The columns of a list, or of the word `all`.
    pub(crate) fn find_kept(&self, list: &str) -> Result<Vec<usize>, Error> {
        if list == "all" { Ok((0..self.columns.len()).collect()) } else { self.find_all(list) }
    }

    /// The file's name.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line in the file of each row, from 1; or its feature, cell or the like.
    pub fn lines(&self) -> &[usize] {
        &self.lines
    }

    /// What [`lines`](Self::lines) counts: `line`, `feature`, `cell` and so on.
    pub fn noun(&self) -> &'static str {
        self.noun.unwrap_or("line")
    }

    /// What the reader skipped or assumed.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The same, where it may have been data.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The coordinate system that the file gives to these columns.
    pub fn crs(&self, columns: &[usize]) -> Option<&Crs> {
        self.crs.as_ref().filter(|_| self.geometry.iter().take(2).all(|j| columns.contains(j)))
    }

    /// A raster's grid, with these of its columns as the axes.
    pub fn grid(&self, columns: &[usize]) -> Option<Grid> {
        let axis = |column: &usize| self.geometry.iter().position(|own| own == column);
        self.grid.as_ref()?.along(&columns.iter().map(axis).collect::<Option<Vec<_>>>()?).ok()
    }

    /// The columns that the format itself makes coordinates: east, north, and any others.
    pub fn geometry(&self) -> &[usize] {
        &self.geometry
    }

    /// The mesh whose vertices the rows are, if its cells are polygons or points.
    pub fn mesh(&self) -> Option<crate::Mesh> {
        self.mesh
            .as_deref()
            .filter(|mesh| mesh.is_surface())
            .map(|mesh| mesh.clone().triangulated())
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// A column's name, if it has one.
    pub fn name(&self, column: usize) -> Option<&str> {
        self.columns.get(column).map(|column| column.name.as_str()).filter(|name| !name.is_empty())
    }

    /// How a column of dates, times or angles is spelled.
    pub fn notation(&self, column: usize) -> Option<&Notation> {
        self.columns.get(column)?.notation.as_ref()
    }

    pub(crate) fn describe(&self, column: usize) -> String {
        self.name(column).map_or_else(|| (column + 1).to_string(), excerpt)
    }

    pub(crate) fn column(&self, column: usize) -> Result<&Column, Error> {
        self.columns
            .get(column)
            .ok_or_else(|| Error::file(&self.file, format!("has no column {}", column + 1)))
    }

    /// These columns side by side, with NaN for a missing value.
    pub fn numbers(&self, columns: &[usize]) -> Result<Array2<f64>, Error> {
        let mut chosen = Vec::new();
        for &j in columns {
            let column = self.column(j)?;
            if let Some((line, problem)) = &column.fault {
                let problem = format!("in column {}, {problem}", self.describe(j));
                return Err(match self.noun {
                    Some(noun) if noun != "line" => {
                        Error::file(&self.file, format!("at {noun} {line}, {problem}"))
                    }
                    _ => Error::line(&self.file, *line, problem),
                });
            }
            chosen.push(&column.values);
        }
        let mut numbers = meshfree_linalg::memory::zeros(columns.len(), self.lines.len())
            .map_err(|error| Error::file(&self.file, error))?
            .reversed_axes();
        let rows = numbers.as_slice_mut().unwrap_or(&mut []).par_chunks_mut(columns.len().max(1));
        rows.enumerate().with_min_len(4096).for_each(|(i, row)| {
            row.iter_mut().zip(&chosen).for_each(|(out, values)| *out = values[i]);
        });
        Ok(numbers)
    }

    /// A column's cells as labels, `None` where missing. Equal numbers get one spelling.
    /// For text it must be the column that [`ReadOptions::with_labels`] named.
    pub fn labels(&self, column: usize) -> Result<Vec<Option<String>>, Error> {
        let column = self.column(column)?;
        let is_spelled = column.notation.is_some() && !column.labels.is_empty();
        let label = |(row, value): (usize, &f64)| match column.labels.get(row) {
            _ if !value.is_nan() && !is_spelled => Some((value + 0.0).to_string()),
            text => text.filter(|text| !cell::is_missing(text)).cloned(),
        };
        Ok(column.values.iter().enumerate().map(label).collect())
    }
}
