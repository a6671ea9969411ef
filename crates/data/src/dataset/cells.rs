//! A dataset whose rows are the cells of a raster or a cube.

use meshfree_core::periodic::{TURN, nearest};

use super::table::Dataset;
use crate::shape::{Grid, Lattice};

impl Dataset {
    /// A raster's grid, with these of its columns as the axes.
    pub fn grid_along(&self, columns: &[usize]) -> Option<Grid> {
        let axis = |column: &usize| self.geometry.iter().position(|own| own == column);
        self.grid.as_ref()?.along(&columns.iter().map(axis).collect::<Option<Vec<_>>>()?).ok()
    }

    /// Its cells as a lattice, if it is a raster or a cube. Longitudes that make a whole turn come round.
    pub fn lattice(&self) -> Option<Lattice> {
        let cells: usize = self.counts.iter().product();
        if self.counts.is_empty() || cells == 0 || cells != self.height() {
            return None;
        }
        let is_in_degrees =
            self.geometry.first_chunk().is_some_and(|&map| self.reference_of(map).is_in_degrees());
        let turns = |(dimension, &count): (usize, &usize)| {
            let (stride, east) = (
                self.counts[..dimension].iter().product::<usize>(),
                &self.columns[self.geometry[0]].values,
            );
            let step = |at: usize| nearest(east[(at + 1) * stride] - east[at * stride], 0.0, TURN);
            let span = (0..count - 1).map(step).sum::<f64>().abs();
            // The gap that is left is no wider than a step, to within half of one.
            count > 2 && TURN - span < 1.5 * span / (count - 1) as f64
        };
        let ring =
            if is_in_degrees { self.counts.iter().enumerate().position(turns) } else { None };
        Some(Lattice::new(&self.counts, ring))
    }

    /// The dimensions of a raster or a cube along which east or north changes.
    pub fn dimensions_of_the_map(&self) -> Vec<usize> {
        let changes = |&dimension: &usize| {
            let stride: usize = self.counts[..dimension].iter().product();
            let mut axes = self.geometry.iter().take(2).map(|&column| &self.columns[column].values);
            self.counts[dimension] > 1 && axes.any(|values| values.get(stride) != values.first())
        };
        (0..self.counts.len()).filter(changes).collect()
    }
}
