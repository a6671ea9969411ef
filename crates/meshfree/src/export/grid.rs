//! The grid of an export.

use meshfree_io::Grid;

use super::{Export, Targets};
use crate::Error;
use crate::error::ensure;
use crate::frame::{Frame, gap};

/// One number for each axis, or one for all.
fn for_each_axis<T: Copy>(given: &[T], dimension: usize) -> Vec<T> {
    if let [one] = given { vec![*one; dimension] } else { given.to_vec() }
}

fn along(bounds: &[(f64, f64)], order: &[usize]) -> Vec<(f64, f64)> {
    order.iter().map(|&axis| bounds[axis]).collect()
}

/// The bounds that were given, with the model's axes in this order.
fn given_bounds(ends: &[f64], frame: Frame<'_>, order: &[usize]) -> Result<Vec<(f64, f64)>, Error> {
    let dimension = order.len();
    ensure(ends.len() == 2 * dimension, || {
        format!(
            "--bounds needs {} numbers: the lower and upper end of each of the {dimension} axes",
            2 * dimension
        )
    })?;
    let given: Vec<(f64, f64)> = ends.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect();
    // Where the samples' columns are not in a map's order, the user may have followed either.
    let other = if order.is_sorted() { frame.map_order() } else { (0..dimension).collect() };
    let misses = |order: &[usize]| gap(&given, &along(&frame.extent(), order)) > 0.0;
    if misses(order) && !misses(&other) {
        return Ok(order
            .iter()
            .filter_map(|axis| other.iter().position(|own| own == axis))
            .map(|at| given[at])
            .collect());
    }
    Ok(given)
}

impl Export {
    /// The grid of counts or spacings, with the model's axes in this order.
    pub(super) fn grid(&self, frame: Frame<'_>, order: &[usize]) -> Result<Grid, Error> {
        let bounds = match &self.bounds {
            Some(ends) => given_bounds(ends, frame, order)?,
            None => along(&frame.extent(), order),
        };
        Ok(match &self.targets {
            Targets::Spacing(spacings) => {
                Grid::with_spacing(&for_each_axis(spacings, order.len()), &bounds)?
            }
            Targets::Grid(counts) => Grid::new(&for_each_axis(counts, order.len()), &bounds)?,
            Targets::At(_) | Targets::Like(_) => Grid::new(&[], &bounds)?,
        })
    }
}
