//! A regular grid of targets.

use std::ops::Range;

use ndarray::Array2;

use super::placement::Placement;
use crate::error::{Error, ensure};

/// A bound within this share of a spacing from a node is on it: 0.3 / 0.1 is not quite 3.
const ROUNDING: f64 = 1e-9;
/// An axis is even if its nodes lie within this share of a step from their places, beyond the
/// rounding of single precision.
const EVEN: f64 = 1e-6;

/// Nodes evenly spaced along each axis, both ends included. Its rows run fastest in x.
///
/// ```
/// let grid = meshfree_data::Grid::with_spacing(&[0.5, 1.0], &[(0.0, 1.0), (10.0, 11.0)])?;
/// assert_eq!(grid.counts(), [3, 2]);
/// assert_eq!(grid.points(2..4), meshfree_data::ndarray::array![[1.0, 10.0], [0.0, 11.0]]);
/// # Ok::<(), meshfree_data::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Grid {
    counts: Vec<usize>,
    /// Those of a turned grid count its columns and its rows.
    bounds: Vec<(f64, f64)>,
    /// The cells of the raster that it came from, if that has its last row of nodes first.
    placement: Option<Placement>,
}

impl Grid {
    /// The most nodes in a grid.
    pub const MAX_NODES: usize = 4_000_000_000;
    /// The most nodes along an axis.
    pub const MAX_SIDE: usize = 100_000_000;

    /// The grid with these counts between these bounds. A single node lies midway.
    pub fn new(counts: &[usize], bounds: &[(f64, f64)]) -> Result<Self, Error> {
        let nodes: f64 = counts.iter().map(|&count| count as f64).product();
        let problem = if counts.len() != bounds.len() || counts.is_empty() {
            format!(
                "the grid has {} axes but the data has {}; give one size for each",
                counts.len(),
                bounds.len()
            )
        } else if nodes == 0.0 {
            "the grid has no nodes; give at least 1 along each axis".to_owned()
        } else if nodes > Self::MAX_NODES as f64
            || counts.iter().any(|&count| count > Self::MAX_SIDE)
        {
            format!(
                "the grid has {nodes:.3e} nodes, past the limit of {} in all and {} along an axis; coarsen it or make tiles",
                Self::MAX_NODES,
                Self::MAX_SIDE
            )
        } else if let Some((low, high)) =
            bounds.iter().find(|(low, high)| !(0.0..f64::INFINITY).contains(&(high - low)))
        {
            format!("the bounds {low},{high} are not a finite range; give the lower bound first")
        } else {
            let middle = |(&count, &(low, high)): (&usize, &(f64, f64))| {
                if count == 1 { (low.midpoint(high), low.midpoint(high)) } else { (low, high) }
            };
            return Ok(Self {
                counts: counts.to_vec(),
                bounds: counts.iter().zip(bounds).map(middle).collect(),
                placement: None,
            });
        };
        Err(Error::Invalid(problem))
    }

    /// The grid whose nodes are the centres of a raster's cells.
    pub fn of_raster(
        counts @ [width, height]: [usize; 2],
        place: Placement,
    ) -> Result<Self, Error> {
        ensure(place.determinant().is_normal() && width.min(height) > 0, || {
            "its cells have no size".to_owned()
        })?;
        let last = [width - 1, height - 1];
        let [from, to] = if place.is_turned() {
            [[0.0; 2], last.map(|at| at as f64)]
        } else {
            [place.centre([0, 0]), place.centre(last)]
        };
        let grid = Self::new(
            &counts,
            &[0, 1].map(|axis| (from[axis].min(to[axis]), from[axis].max(to[axis]))),
        )?;
        let faces_north = place.across[0] > 0.0 && place.down[1] < 0.0;
        Ok(Self { placement: (place.is_turned() || faces_north).then_some(place), ..grid })
    }

    /// Where its cells lie as a raster, whose first row is the grid's last.
    pub fn placement(&self) -> Placement {
        self.placement.unwrap_or_else(|| {
            let ([dx, dy], bounds) = ([0, 1].map(|axis| self.spacing(axis)), &self.bounds);
            let corner = [bounds[0].0 - dx / 2.0, bounds[1].1 + dy / 2.0];
            Placement { corner, across: [dx, 0.0], down: [0.0, -dy] }
        })
    }

    /// Whether it is that of a raster whose rows are at an angle to the map's axes. Only its
    /// [points](Self::points) and its [placement](Self::placement) then tell where it lies.
    pub fn is_turned(&self) -> bool {
        self.placement.is_some_and(|place| place.is_turned())
    }

    /// A grid of these counts with equal spacings along the first two axes, of which the finer one reaches further.
    pub fn with_square_cells(&self) -> Result<Self, Error> {
        let (spacing, mut bounds) = (self.spacing(0).max(self.spacing(1)), self.bounds.clone());
        for (axis, (low, high)) in bounds.iter_mut().enumerate().take(2) {
            let margin = (spacing - self.spacing(axis)) * (self.counts[axis] - 1) as f64 / 2.0;
            (*low, *high) = (*low - margin, *high + margin);
        }
        Self::new(&self.counts, &bounds)
    }

    /// The grid with these spacings that starts at the lower bounds and covers the upper ones.
    pub fn with_spacing(spacings: &[f64], bounds: &[(f64, f64)]) -> Result<Self, Error> {
        if spacings.len() != bounds.len()
            || !spacings.iter().all(|spacing| spacing.is_finite() && *spacing > 0.0)
        {
            return Err(Error::Invalid(format!(
                "give one positive spacing, or one for each of the {} axes",
                bounds.len()
            )));
        }
        let axis = |(&spacing, &(low, high)): (&f64, &(f64, f64))| {
            let steps = ((high - low) / spacing - ROUNDING).ceil().max(0.0);
            let end = if ((high - low) / spacing - steps).abs() < ROUNDING || high < low {
                high
            } else {
                low + steps * spacing
            };
            ((steps as usize).saturating_add(1), (low, end))
        };
        let (counts, bounds): (Vec<_>, Vec<_>) = spacings.iter().zip(bounds).map(axis).unzip();
        Self::new(&counts, &bounds)
    }

    /// The grid whose nodes lie at these coordinates along each axis, in either direction, if they are
    /// even. Each axis comes with the rounding of its numbers, as a share of their size.
    pub fn through<'a>(axes: impl IntoIterator<Item = (&'a [f64], f64)>) -> Option<Self> {
        let even = |(nodes, rounding): (&[f64], f64)| {
            let (first, last) = (*nodes.first()?, *nodes.last()?);
            let step = (last - first) / (nodes.len() - 1).max(1) as f64;
            let slack = EVEN * step.abs() + rounding * first.abs().max(last.abs());
            let is_even = nodes
                .iter()
                .enumerate()
                .all(|(at, node)| (node - first - at as f64 * step).abs() <= slack);
            is_even.then_some((nodes.len(), (first.min(last), first.max(last))))
        };
        let (counts, bounds): (Vec<_>, Vec<_>) =
            axes.into_iter().map(even).collect::<Option<_>>()?;
        Self::new(&counts, &bounds).ok()
    }

    /// The nodes along each axis.
    pub fn counts(&self) -> &[usize] {
        &self.counts
    }

    /// The first and last node of each axis.
    pub fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.counts.iter().product()
    }

    /// The spacing along an axis, or 0 if it has one node.
    pub fn spacing(&self, axis: usize) -> f64 {
        (self.bounds[axis].1 - self.bounds[axis].0) / (self.counts[axis] - 1).max(1) as f64
    }

    /// The grid with these of its axes, in this order.
    pub fn along(&self, axes: &[usize]) -> Result<Self, Error> {
        if axes.iter().copied().eq(0..self.counts.len()) {
            return Ok(self.clone());
        }
        ensure(!self.is_turned(), || "a turned grid keeps its axes".to_owned())?;
        let counts: Vec<usize> =
            axes.iter().filter_map(|&axis| self.counts.get(axis).copied()).collect();
        let bounds: Vec<_> =
            axes.iter().map(|&axis| self.bounds.get(axis).copied().unwrap_or_default()).collect();
        Self::new(&counts, &bounds)
    }

    /// The coordinate of a node along an axis.
    pub fn node(&self, axis: usize, at: usize) -> f64 {
        let (low, high) = self.bounds[axis];
        if at + 1 == self.counts[axis] { high } else { low + at as f64 * self.spacing(axis) }
    }

    /// The row of the node that is nearest to a point.
    pub fn nearest(&self, point: &[f64]) -> usize {
        let turned = self.placement.filter(Placement::is_turned).map(|place| {
            let [column, row] = place.position([point[0], point[1]]);
            [column, self.bounds[1].1 - row]
        });
        let point = turned.as_ref().map_or(point, |own| &own[..]);
        (0..self.counts.len()).rev().fold(0, |row, axis| {
            let at = ((point[axis] - self.bounds[axis].0) / self.spacing(axis)).round() as usize;
            row * self.counts[axis] + at.min(self.counts[axis] - 1)
        })
    }

    /// The coordinates of a range of nodes.
    pub fn points(&self, rows: Range<usize>) -> Array2<f64> {
        if let (Some(place), &[width, height]) =
            (self.placement.filter(Placement::is_turned), &self.counts[..])
        {
            let centre = |node: usize| place.centre([node % width, height - 1 - node / width]);
            return rows.map(centre).collect::<Vec<_>>().into();
        }
        let mut points = Array2::zeros((rows.len(), self.counts.len()));
        let mut stride = 1;
        for (axis, mut column) in points.columns_mut().into_iter().enumerate() {
            let count = self.counts[axis];
            for (x, row) in column.iter_mut().zip(rows.clone()) {
                *x = self.node(axis, row / stride % count);
            }
            stride *= count;
        }
        points
    }
}
