//! The weights of one cell's integral.

use std::collections::BTreeMap;

use meshfree_core::Operator;
use meshfree_core::points::squared_distance;
use meshfree_kernels::{Derivative, Power};
use meshfree_local::{Neighbor, Tree};
use meshfree_polyspace::Monomials;
use meshfree_saddle::{Centres, Saddle, Space};
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1, aview2, s};

use super::cells::Cell;
use crate::space::{along, distance};
use crate::{Error, Point};

/// A stencil has this many nodes for each monomial, and at least so many.
const NODES_A_MONOMIAL: f64 = 2.2;
const LEAST_NODES: usize = 8;
/// The kernel is smoothed over this share of a stencil's radius. Nodes that nearly coincide then
/// share a weight, where they would take large ones of opposite signs. Polynomials stay exact.
const SMOOTHED: f64 = 0.25;
/// Along survey lines the nearest nodes span too few of them. A stencil is then thinned from this many
/// times as many, which serves lines about a hundred spacings apart.
const POOLS: [usize; 3] = [8, 32, 128];
/// So wide a stencil is worth its degree only if its weights add up to at most this many times the measure.
const THINNED_LIMIT: f64 = 10.0;

/// Nodes, each with its weight.
type Weights = Vec<(usize, f64)>;

pub(super) struct Stencils<'a> {
    pub(super) tree: &'a Tree,
    /// The point from which the cells are measured.
    pub(super) origin: Point,
    pub(super) degree: usize,
    /// The most that a cell's weights may add up to in size, over its measure.
    pub(super) limit: f64,
}

/// One cell's share of a rule.
pub(super) struct Piece {
    pub(super) measure: f64,
    pub(super) degree: usize,
    pub(super) fine: Weights,
    /// Those of the next lower degree.
    pub(super) coarse: Weights,
    /// Its bound on the error, for a rule of each degree up to its own.
    pub(super) bounds: Array1<f64>,
}

impl Piece {
    /// The change from its coarse weights to its fine ones, as a unit vector, unless that is only their rounding.
    pub(super) fn probe(&self) -> Option<Weights> {
        let mut change = BTreeMap::from_iter(self.fine.iter().copied());
        self.coarse.iter().for_each(|&(node, weight)| *change.entry(node).or_default() -= weight);
        let length = change.values().map(|weight| weight * weight).sum::<f64>().sqrt();
        let is_contrast = !self.coarse.is_empty() && length > 1e-6 * self.measure.abs();
        is_contrast
            .then(|| change.into_iter().map(|(node, weight)| (node, weight / length)).collect())
    }
}

/// A cell's exact rule.
struct Integral<'a> {
    points: ArrayView2<'a, f64>,
    weights: Array2<f64>,
    centre: Point,
}

impl Stencils<'_> {
    fn nearest(&self, integral: &Integral<'_>, count: usize) -> Vec<Neighbor> {
        let mut near = Vec::new();
        self.tree.nearest(&integral.centre[..integral.points.ncols()], count, &mut near);
        near
    }

    /// So many of these nodes, nearest first. After the nearest, each is the farthest from those before it.
    fn thinned(&self, pool: &[Neighbor], count: usize) -> Vec<Neighbor> {
        let place =
            |near: &Neighbor| super::padded(aview1(self.tree.points().row(near.site as usize)));
        let places: Vec<Point> = pool.iter().map(place).collect();
        let (mut gaps, mut next) = (vec![f64::INFINITY; pool.len()], 0);
        for _ in 0..count.min(pool.len()) {
            let (taken, mut widest) = (places[next], 0.0);
            for (at, (gap, place)) in gaps.iter_mut().zip(&places).enumerate() {
                *gap = gap.min(squared_distance(place, &taken));
                if *gap > widest {
                    (next, widest) = (at, *gap);
                }
            }
        }
        pool.iter().zip(gaps).filter(|(_, gap)| *gap == 0.0).map(|(near, _)| *near).collect()
    }

    /// The optimal weights of this degree, unless none are exact or they are above the limit.
    fn weights(
        &self,
        integral: &Integral<'_>,
        degree: usize,
        near: &[Neighbor],
        limit: f64,
    ) -> Result<Option<Weights>, Error> {
        let dimension = integral.points.ncols();
        let rows: Vec<usize> = near.iter().map(|near| near.site as usize).collect();
        let nodes = self.tree.points().view().select(Axis(0), &rows);
        let (kernel, power) = if degree == 1 { (Power::CUBIC, 3) } else { (Power::QUINTIC, 5) };
        let radius = near.last().map_or(0.0, |last| last.squared.sqrt());
        let smoothing = (SMOOTHED * radius).powi(power);
        let space = Space::new(kernel).with_degree(degree).with_smoothing(smoothing);
        let (saddle, value) = (Saddle::new(&space, nodes.view())?, Operator::value());
        let moments = saddle.span().moments_at(&value, integral.points)?.dot(&integral.weights);
        if saddle.span().missed(moments.column(0)).is_some() {
            return Ok(None);
        }
        let kernel = Derivative::new(space.kernel(), &value, dimension)?;
        let mut weights =
            Centres::new(nodes.view()).columns(&kernel, integral.points)?.dot(&integral.weights);
        saddle.solve_into(weights.view_mut(), moments.view())?;
        let is_stable = weights.abs().sum() <= limit * integral.weights.sum();
        Ok(is_stable.then(|| rows.into_iter().zip(weights).collect()))
    }

    /// The weights of this degree on the nearest nodes, on twice as many, or on as many from ever farther.
    fn of_degree(&self, integral: &Integral<'_>, degree: usize) -> Result<Option<Weights>, Error> {
        let monomials = Monomials::count(integral.points.ncols(), degree);
        let count = ((NODES_A_MONOMIAL * monomials as f64) as usize).max(LEAST_NODES);
        for size in [count, 2 * count] {
            let near = self.nearest(integral, size);
            let found = self.weights(integral, degree, &near, self.limit)?;
            if found.is_some() || near.len() == self.tree.points().len() {
                return Ok(found);
            }
        }
        for times in POOLS {
            let pool = self.nearest(integral, times * count);
            let near = self.thinned(&pool, 2 * count);
            let found = self.weights(integral, degree, &near, self.limit.min(THINNED_LIMIT))?;
            if found.is_some() || pool.len() == self.tree.points().len() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// The weights of the highest degree that serves, from this one down.
    fn best(&self, integral: &Integral<'_>, mut degree: usize) -> Result<(Weights, usize), Error> {
        while degree > 0 {
            if let Some(weights) = self.of_degree(integral, degree)? {
                return Ok((weights, degree));
            }
            degree = below(degree);
        }
        // Far from all nodes, the nearest alone is the one rule that cannot amplify.
        Ok((vec![(self.nearest(integral, 1)[0].site as usize, integral.weights.sum())], 0))
    }

    pub(super) fn piece(&self, cell: &Cell) -> Result<Piece, Error> {
        let placed = |(point, weight): (Point, f64)| (along(self.origin, 1.0, point), weight);
        let (points, weights): (Vec<Point>, Vec<f64>) =
            cell.rule(self.degree).into_iter().map(placed).unzip();
        let (dimension, measure) = (cell.bounds.len(), weights.iter().sum::<f64>());
        // The box holds the cell's part, whatever rounding does to the centroid of a sliver.
        let mut centre = self.origin;
        let mut reach = 0.0_f64;
        for (axis, &(low, high)) in cell.bounds.iter().enumerate() {
            let moment: f64 = points
                .iter()
                .zip(&weights)
                .map(|(point, weight)| (point[axis] - self.origin[axis]) * weight)
                .sum();
            let offset = (moment / measure).max(low).min(high);
            centre[axis] += offset;
            reach = reach.hypot((offset - low).max(high - offset));
        }
        let points = aview2(&points).slice_move(s![.., ..dimension]);
        let integral =
            Integral { points, weights: aview1(&weights).insert_axis(Axis(1)).to_owned(), centre };
        let (fine, degree) = self.best(&integral, self.degree)?;
        let coarse = if degree > 0 { self.best(&integral, below(degree))?.0 } else { Vec::new() };

        // Taylor's remainder about the centre, in the integral and in the sum.
        let away =
            |node: usize| distance(super::padded(self.tree.points().view().row(node)), centre);
        let bound = |degree: usize| {
            let order = degree as i32 + 1;
            let sum: f64 =
                fine.iter().map(|&(node, weight)| weight.abs() * away(node).powi(order)).sum();
            (1..=order).fold(sum + measure * reach.powi(order), |bound, k| bound / f64::from(k))
        };
        Ok(Piece { measure, degree, bounds: (0..=self.degree).map(bound).collect(), fine, coarse })
    }
}

/// The next degree that is worth a try. On a symmetric cell an odd one gains little.
fn below(degree: usize) -> usize {
    if degree > 3 { degree - 2 } else { degree.saturating_sub(1) }
}
