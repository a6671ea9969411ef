//! The dataset itself.

use std::sync::Arc;

use ndarray::{Array2, aview1};
use rayon::prelude::*;

use super::column::Column;
use super::rules::CellRules;
use crate::error::Error;
use crate::nodata;
use crate::notation::{Notation, cell};
use crate::reference::Reference;
use crate::shape::{Grid, Unstructured};
use crate::text::{abridged, excerpt};

/// A condition that samples meet unless the user sets another on its column, such as that lidar points are on the ground.
#[derive(Debug, Clone)]
pub struct UsualRows {
    /// The column.
    pub column: usize,
    /// The numbers that it may have.
    pub kept: Vec<f64>,
    /// What the user is told: what is done, and how to undo it.
    pub warning: String,
}

/// Columns of equal length, with what their source says of them. Text in a column is an error only if
/// that column is used as numbers.
///
/// A raster has a row for each cell, a mesh for each vertex, and a layer of features for each point.
/// Whoever reads a format fills the fields, and then calls [`finished`](Self::finished).
///
/// ```
/// use meshfree_data::{Column, Dataset};
///
/// let columns = vec![Column::of_numbers("x", vec![0.0, 1.0]), Column::of_numbers("Depth", vec![12.5, 9.0])];
/// let wells = Dataset::of_columns("wells", "well", columns);
/// assert_eq!(wells.numbers(&[wells.find("depth")?])?[(1, 0)], 9.0);
/// assert_eq!(wells.place(1), "wells, well 2");
/// # Ok::<(), meshfree_data::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Dataset {
    /// What messages call it, such as the name of its file.
    pub source: String,
    /// What messages call a row: `line`, `feature`, `cell` and so on.
    pub noun: &'static str,
    /// The user's number for each row.
    pub lines: Vec<usize>,
    /// The columns.
    pub columns: Vec<Column>,
    /// What its reader skipped or assumed.
    pub notes: Vec<String>,
    /// What its reader skipped or assumed, where that may have been data.
    pub warnings: Vec<String>,
    /// The columns that the format itself makes coordinates: east, north, and any others.
    pub geometry: Vec<usize>,
    /// What the format says of the first two of those.
    pub reference: Reference,
    /// Whether the geometry's third column is an axis like the others, as in a mesh or a cube, and no mere height.
    pub is_solid: bool,
    /// The cells along each dimension, from the fastest, if the rows are those of a raster or a cube.
    pub counts: Vec<usize>,
    /// The grid of the geometry's coordinates, if it is even.
    pub grid: Option<Grid>,
    /// The mesh whose vertices the rows are.
    pub mesh: Option<Arc<Unstructured>>,
    /// The line that each row is a vertex of, from 1, or 0 for a lone point. It is empty if there are no lines.
    pub paths: Vec<u32>,
    /// The rows that the format itself makes samples.
    pub usual_rows: Vec<UsualRows>,
    /// Whether it is a bare array of points, whose columns are the coordinates in their order.
    pub is_array: bool,
    /// What the user said of its cells.
    pub(crate) rules: CellRules,
}

impl Dataset {
    /// The dataset of these columns, which are equally long. Rows count from 1.
    pub fn of_columns(source: &str, noun: &'static str, columns: Vec<Column>) -> Self {
        let mut dataset = Self { source: source.to_owned(), noun, columns, ..Self::default() };
        dataset.number_rows(1);
        dataset
    }

    /// Numbers the rows from `first` on.
    pub fn number_rows(&mut self, first: usize) {
        let rows = self.columns.first().map_or(0, |column| column.values.len());
        self.lines = Vec::with_capacity(rows);
        meshfree_core::pages::prefer_large(&mut self.lines);
        self.lines.extend(first..first + rows);
    }

    /// Applies the user's marks for missing values, and finds the columns that are only remarks.
    #[must_use]
    pub fn finished(mut self, rules: &CellRules) -> Self {
        for mark in rules.marks() {
            for column in self.columns.iter_mut().filter(|column| !column.is_spelled()) {
                nodata::blank(&mut column.values, mark);
            }
        }
        self.rules.nodata.extend_from_slice(&rules.nodata);
        self.set_notes_aside();
        self.name_hemispheres();
        self
    }

    /// Whether the user said that no number, such as -9999, is a usual mark for missing data.
    pub(crate) fn has_no_marks(&self) -> bool {
        self.rules.takes_numbers_as_they_are()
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

    /// What is needed to name its rows and columns.
    #[must_use]
    pub fn without_cells(&self) -> Self {
        let columns = self
            .columns
            .iter()
            .map(|column| Column::of_numbers(&column.name, Vec::new()))
            .collect();
        Self { lines: self.lines.clone(), ..Self::of_columns(&self.source, self.noun, columns) }
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.lines.len()
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// A row as a message names it, such as `wells.csv, line 12`.
    pub fn place(&self, row: usize) -> String {
        format!("{}, {} {}", self.source, self.noun, self.lines.get(row).unwrap_or(&row))
    }

    /// The error that the dataset has this problem.
    pub fn refusal(&self, problem: impl ToString) -> Error {
        Error::input(&self.source, problem)
    }

    /// The error that one row has this problem.
    pub fn refusal_at(&self, row: usize, problem: impl ToString) -> Error {
        Error::input(self.place(row), problem)
    }

    /// What the format and the names say of these columns as east and north.
    pub(crate) fn reference_of(&self, map: [usize; 2]) -> Reference {
        let is_geometry = self.geometry.iter().take(2).all(|column| map.contains(column));
        let own = if is_geometry { self.reference.clone() } else { Reference::default() };
        let columns = map.map(|column| &self.columns[column]);
        own.with_columns(
            columns.map(|column| &*column.name),
            columns.map(|column| aview1(&column.values)),
        )
    }

    /// A column's name, if it has one.
    pub fn name(&self, column: usize) -> Option<&str> {
        self.columns.get(column).map(|column| column.name.as_str()).filter(|name| !name.is_empty())
    }

    /// How a column of dates, times or angles is spelled.
    pub fn notation(&self, column: usize) -> Option<&Notation> {
        self.columns.get(column)?.notation.as_ref()
    }

    /// A column's name, or else its number from 1.
    pub fn describe(&self, column: usize) -> String {
        self.name(column).map_or_else(|| (column + 1).to_string(), excerpt)
    }

    /// The first few of these columns, for a summary.
    pub fn listed(&self, columns: &[usize]) -> String {
        let name = |&column: &usize| {
            self.name(column).map_or_else(|| format!("column {}", column + 1), str::to_owned)
        };
        abridged(columns.iter().map(name))
    }

    /// One column.
    pub fn column(&self, column: usize) -> Result<&Column, Error> {
        self.columns
            .get(column)
            .ok_or_else(|| self.refusal(format!("has no column {}", column + 1)))
    }

    /// One column, if its reader was asked to keep any text that it has.
    pub fn with_its_text(&self, at: usize) -> Result<&Column, Error> {
        Some(self.column(at)?).filter(|column| !column.lacks_labels()).ok_or_else(|| {
            self.refusal(format!("was read without the text of {}", self.describe(at)))
        })
    }

    /// These columns side by side, with NaN for a missing value.
    pub fn numbers(&self, columns: &[usize]) -> Result<Array2<f64>, Error> {
        let mut chosen = Vec::new();
        for &at in columns {
            let column = self.column(at)?;
            if let Some((line, problem)) = &column.fault {
                let place = format!("{}, {} {line}", self.source, self.noun);
                return Err(Error::input(
                    place,
                    format!("in column {}, {problem}", self.describe(at)),
                ));
            } else if column.values.len() != self.height() {
                return Err(self.refusal("its columns differ in length"));
            }
            chosen.push(&column.values);
        }
        let mut numbers = vec![0.0; self.height() * columns.len()];
        meshfree_core::pages::prefer_large(&mut numbers);
        let rows = numbers.par_chunks_mut(columns.len().max(1));
        rows.enumerate().with_min_len(4096).for_each(|(i, row)| {
            row.iter_mut().zip(&chosen).for_each(|(out, values)| *out = values[i]);
        });
        Array2::from_shape_vec((self.height(), columns.len()), numbers)
            .map_err(|_| self.refusal("its columns differ in length"))
    }

    /// A column's cells as labels, `None` where missing. Equal numbers get one spelling.
    ///
    /// # Errors
    ///
    /// If the column holds text that its reader was not asked to keep.
    pub fn labels(&self, at: usize) -> Result<Vec<Option<String>>, Error> {
        let column = self.with_its_text(at)?;
        let label = |(row, value): (usize, &f64)| match column.labels.get(row) {
            text if !value.is_nan()
                && text.is_none_or(|text| {
                    cell::is_number(text.trim()) && column.notation.is_none()
                }) =>
            {
                Some((value + 0.0).to_string())
            }
            text if column.is_verbatim => text.filter(|text| !text.is_empty()).cloned(),
            text => text.filter(|text| !cell::is_missing(text)).cloned(),
        };
        Ok(column.values.iter().enumerate().map(label).collect())
    }
}
