//! A grid over the sites.

use meshfree_core::periodic::TURN;
use meshfree_core::points::halton;
use ndarray::Axis;

use super::axes::{Coordinates, JUDGED};
use super::reach::Reach;
use crate::error::{Error, ensure};
use crate::shape::{Grid, Outline};
use crate::units::TimeUnit;

/// How fine a grid is, along each axis or along all.
#[derive(Debug, Clone, PartialEq)]
pub enum GridSize {
    /// So many nodes.
    Counts(Vec<usize>),
    /// This spacing; that of dates is in days.
    Spacing(Vec<f64>),
}

/// One number for each axis, or one for all.
fn for_each_axis<T: Copy>(given: &[T], dimension: usize) -> Vec<T> {
    if let [one] = given { vec![*one; dimension] } else { given.to_vec() }
}

impl Coordinates {
    /// The grid with these axes in this order, and with dates in days. It spans the lower and upper `ends`
    /// of each axis; or else the polygons that were [adopted](Self::adopt); or else the sites.
    ///
    /// # Errors
    ///
    /// If the ends or the spacing plainly have other units than the sites.
    pub fn grid(
        &self,
        order: &[usize],
        size: &GridSize,
        ends: Option<&[f64]>,
        clip: Option<&Outline>,
        reach: Reach,
    ) -> Result<Grid, Error> {
        let bounds = match ends {
            Some(ends) => self.given_bounds(order, ends, reach)?,
            None => self.usual_bounds(order, clip)?,
        };
        match size {
            GridSize::Counts(given) => {
                let mut counts = for_each_axis(given, order.len());
                // One count for all leaves one node to an axis whose ends are the same.
                for (count, (low, high)) in counts.iter_mut().zip(&bounds) {
                    *count =
                        if low == high && ends.is_some() && given.len() == 1 { 1 } else { *count };
                }
                Grid::new(&counts, &bounds)
            }
            GridSize::Spacing(spacings) => {
                self.spaced(order, &for_each_axis(spacings, order.len()), bounds)
            }
        }
    }

    /// The lower and upper end of each axis, as they were given. Longitudes may pass the date line.
    pub fn given_bounds(
        &self,
        order: &[usize],
        ends: &[f64],
        reach: Reach,
    ) -> Result<Vec<(f64, f64)>, Error> {
        let dimension = order.len();
        ensure(ends.len() == 2 * dimension, || {
            format!(
                "--bounds needs {} numbers: the lower and upper end of each of the {dimension} axes",
                2 * dimension
            )
        })?;
        let pair = |(&axis, &[low, high]): (&usize, &[f64; 2])| {
            let passes_date_line =
                self.degrees().is_some_and(|[east, _]| east == axis) && low - high > TURN / 2.0;
            (low, if passes_date_line { high + TURN } else { high })
        };
        let bounds: Vec<(f64, f64)> = order.iter().zip(ends.as_chunks().0).map(pair).collect();
        let mut inside = halton(JUDGED, dimension);
        for (mut shares, (low, high)) in inside.columns_mut().into_iter().zip(&bounds) {
            shares.mapv_inplace(|share| low + share * (high - low));
        }
        let mut inside = inside.select(Axis(1), &places(order));
        self.conversion_from_days().apply(&mut inside)?;
        self.check_reach(inside.view(), reach).map_err(|error| Error::input("--bounds", error))?;
        Ok(bounds)
    }

    fn usual_bounds(
        &self,
        order: &[usize],
        clip: Option<&Outline>,
    ) -> Result<Vec<(f64, f64)>, Error> {
        let mut bounds = self.extent.clone();
        for (ends, axis) in bounds.iter_mut().zip(&self.axes) {
            if let Some(unit) = axis.time.filter(|unit| unit.is_date()) {
                *ends = (
                    unit.count_in(TimeUnit::DAYS, ends.0)?,
                    unit.count_in(TimeUnit::DAYS, ends.1)?,
                );
            }
        }
        match (clip.zip(self.map()), &self.stray) {
            (Some((outline, [east, north])), _) => [bounds[east], bounds[north]] = outline.bounds(),
            (None, Some(problem)) => return Err(Error::Invalid(problem.clone())),
            (None, None) => {}
        }
        Ok(order.iter().map(|&axis| bounds[axis]).collect())
    }

    /// The grid with these spacings. It covers the bounds, but stops at a pole.
    fn spaced(
        &self,
        order: &[usize],
        spacings: &[f64],
        mut bounds: Vec<(f64, f64)>,
    ) -> Result<Grid, Error> {
        let grid = Grid::with_spacing(spacings, &bounds)?;
        let is_on_map = |&at: &usize| self.order.iter().take(2).any(|&axis| axis == order[at]);
        let widths = || {
            (0..order.len()).filter(is_on_map).map(|at| (bounds[at].1 - bounds[at].0, spacings[at]))
        };
        if let Some((width, spacing)) = widths().max_by(|a, b| a.0.total_cmp(&b.0))
            && width > 0.0
            && widths().all(|(width, spacing)| spacing > width)
        {
            let unit = if self.degrees().is_some() {
                "degrees, or a projection with --crs"
            } else {
                "the samples' units"
            };
            return Err(Error::Invalid(format!(
                "the spacing {spacing} is wider than the whole grid, which spans {width:.3e}; give it in {unit}"
            )));
        }
        let north = self.degrees().map(|[_, north]| places(order)[north]);
        match north.filter(|&at| grid.bounds()[at].1 > 90.0 && bounds[at].1 <= 90.0) {
            Some(at) => {
                bounds[at].1 = (grid.bounds()[at].1 - spacings[at]).max(bounds[at].0);
                Grid::with_spacing(spacings, &bounds)
            }
            None => Ok(grid),
        }
    }
}

/// For each axis, its place in this order.
pub fn places(order: &[usize]) -> Vec<usize> {
    (0..order.len()).filter_map(|axis| order.iter().position(|&own| own == axis)).collect()
}
