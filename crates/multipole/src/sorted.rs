//! Points in the order of the tree's boxes, and the parts of an array that boxes own.

use std::ops::Range;

use meshfree_core::points::bounds;
use ndarray::{ArrayView2, ShapeBuilder};

/// Points stored axis by axis, each with the row that the caller gave it.
#[derive(Debug, Clone)]
pub(crate) struct Sorted {
    coordinates: Vec<f64>,
    pub(crate) rows: Vec<u32>,
    pub(crate) dimension: usize,
}

impl Sorted {
    pub(crate) fn new(points: ArrayView2<'_, f64>, rows: Vec<u32>) -> Self {
        let mut coordinates = Vec::with_capacity(rows.len() * points.ncols());
        for axis in points.columns() {
            coordinates.extend(rows.iter().map(|&row| axis[row as usize]));
        }
        Self { coordinates, rows, dimension: points.ncols() }
    }

    pub(crate) fn as_given(points: ArrayView2<'_, f64>) -> Self {
        Self::new(points, (0..points.nrows() as u32).collect())
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline(always)]
    pub(crate) fn axis(&self, axis: usize) -> &[f64] {
        &self.coordinates[axis * self.len()..][..self.len()]
    }

    /// The points, one a row, in this order.
    pub(crate) fn view(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.len(), self.dimension).f(), &self.coordinates)
            .unwrap_or(ndarray::aview2::<f64, 0>(&[]))
    }
}

/// The ends of the box around two point sets, on each axis.
pub(crate) fn joint_bounds(
    one: ArrayView2<'_, f64>,
    other: ArrayView2<'_, f64>,
) -> Vec<(f64, f64)> {
    bounds(one).into_iter().zip(bounds(other)).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))).collect()
}

/// The parts of a slice in these ranges, which rise and do not overlap. An index counts `width` items.
pub(crate) fn parts<T>(
    mut all: &mut [T],
    width: usize,
    ranges: impl Iterator<Item = Range<usize>>,
) -> Vec<&mut [T]> {
    let (mut parts, mut passed) = (Vec::new(), 0);
    for range in ranges {
        let (part, rest) = all[(range.start - passed) * width..].split_at_mut(range.len() * width);
        parts.push(part);
        (all, passed) = (rest, range.end);
    }
    parts
}
