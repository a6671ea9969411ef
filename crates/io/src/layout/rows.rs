//! The rows of an output.

use std::ops::Range;

use meshfree_data::Grid;
use ndarray::{Array2, CowArray, Ix2, s};

/// The rows of an output.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Rows {
    /// The nodes of a grid.
    Grid(Grid),
    /// Any points. A missing coordinate is NaN.
    Points(Array2<f64>),
}

impl Rows {
    /// The number of rows.
    pub fn count(&self) -> usize {
        match self {
            Self::Grid(grid) => grid.nodes(),
            Self::Points(points) => points.nrows(),
        }
    }

    /// The number of coordinates.
    pub fn dimension(&self) -> usize {
        match self {
            Self::Grid(grid) => grid.counts().len(),
            Self::Points(points) => points.ncols(),
        }
    }

    /// The coordinates of a range of rows.
    pub fn points(&self, rows: Range<usize>) -> CowArray<'_, f64, Ix2> {
        match self {
            Self::Grid(grid) => grid.points(rows).into(),
            Self::Points(points) => points.slice(s![rows, ..]).into(),
        }
    }
}
