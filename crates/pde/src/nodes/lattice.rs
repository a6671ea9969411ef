//! The inside of a large domain as a square lattice. Central differences serve there, with a fifth of RBF-FD's entries and no solve.

use meshfree_core::Operator;

use super::sizing::Sizing;
use crate::occupancy::check_room;
use crate::space::{dot, minus};
use crate::{BoundaryNode, Domain, Error, Point, Spacing};

/// Fewer nodes than this take a fraction of a second however they lie.
const LEAST_NODES: f64 = 20_000.0;
/// The lattice keeps this many steps from the boundary, which scattered nodes follow better.
const BAND: f64 = 3.0;
/// A domain that fills less than this share of its box has none, since the box's places are all kept.
const LEAST_FILLED: f64 = 1.0 / 16.0;
const NONE: u32 = u32::MAX;

/// The weights of a formula, each with its steps along the axes.
pub(super) type Differences = Vec<([isize; 3], f64)>;

#[derive(Debug, Default)]
pub(super) struct Lattice {
    origin: Point,
    pub(super) step: f64,
    counts: [usize; 3],
    /// The node at each place of the box, with the first axis running fastest.
    nodes: Vec<u32>,
}

/// The central difference for a derivative of this order, up to 2, with so many unit steps to either side.
fn central(order: usize, reach: isize) -> Vec<(isize, f64)> {
    let (mut weights, mut factor, mut centre) = (Vec::new(), -1.0, f64::from(order == 0));
    for step in (1..=reach).filter(|_| order > 0) {
        factor *= -((reach - step + 1) as f64) / (reach + step) as f64;
        let weight = order as f64 * factor / (step as f64).powi(order as i32);
        weights.extend([(step, weight), (-step, if order == 1 { -weight } else { weight })]);
        centre -= if order == 1 { 0.0 } else { 2.0 * weight };
    }
    weights.push((0, centre));
    weights
}

impl Lattice {
    /// The lattice and its points. It is empty unless the `given` spacing is the same everywhere, and it leaves out where that is made finer.
    pub(super) fn new(
        domain: &(impl Domain + ?Sized),
        boundary: &[BoundaryNode],
        (given, sizing): (Spacing<'_>, &Sizing<'_>),
    ) -> Result<(Self, Vec<Point>), Error> {
        let (dimension, step) = (domain.dimension() as i32, given(boundary[0].point));
        let cone = |node: &BoundaryNode| {
            dot(minus(node.point, boundary[0].point), node.normal)
                * sizing.at(node.point).powi(dimension - 1)
        };
        let count =
            boundary.iter().map(cone).sum::<f64>() / f64::from(dimension) / step.powi(dimension);
        let ends =
            [0, 1, 2].map(|axis| crate::space::ends(boundary.iter().map(|node| &node.point[axis])));
        let counts = ends.map(|(low, high)| ((high - low) / step).floor() + 1.0);
        let is_even = || boundary.iter().all(|node| given(node.point) == step);
        if count < LEAST_NODES.max(LEAST_FILLED * counts.iter().product::<f64>()) || !is_even() {
            return Ok(Default::default());
        }
        check_room(count)?;
        let counts = counts.map(|count| count as usize);
        let mut own = Self {
            origin: ends.map(|own| own.0),
            step,
            counts,
            nodes: vec![NONE; counts.iter().product()],
        };
        let (mut points, mut at) = (Vec::new(), 0);
        while at < own.nodes.len() {
            // The distance to the band holds for that far along the line.
            let (room, left) =
                (-domain.distance(own.point(at)) / step - BAND, counts[0] - at % counts[0]);
            let run = at..at + (room.abs() as usize).clamp(1, left);
            for place in run.clone().filter(|_| room > 0.0) {
                if sizing.at(own.point(place)) == step {
                    own.nodes[place] = points.len() as u32;
                    points.push(own.point(place));
                } else if given(own.point(place)) != step {
                    return Ok(Default::default());
                }
            }
            at = run.end;
        }
        Ok((own, points))
    }

    fn point(&self, at: usize) -> Point {
        let [wide, long, _] = self.counts;
        let steps = [at % wide, at / wide % long, at / wide / long];
        std::array::from_fn(|axis| self.origin[axis] + steps[axis] as f64 * self.step)
    }

    /// The steps to the place that is nearest to a point.
    pub(super) fn nearest(&self, point: Point) -> [isize; 3] {
        minus(point, self.origin).map(|offset| (offset / self.step + 0.5).floor() as isize)
    }

    /// The node so many steps from a place, if there is one.
    pub(super) fn node(&self, place: [isize; 3], steps: [isize; 3]) -> Option<u32> {
        let mut at = 0;
        for axis in (0..3).rev() {
            let own = usize::try_from(place[axis].checked_add(steps[axis])?)
                .ok()
                .filter(|&own| own < self.counts[axis])?;
            at = at * self.counts[axis] + own;
        }
        Some(self.nodes[at]).filter(|&node| node != NONE)
    }

    /// Whether one of its nodes lies within a radius of the point, which is at most a step.
    pub(super) fn has_within(&self, point: Point, radius: f64) -> bool {
        let (place, offset) = (self.nearest(point), minus(point, self.origin));
        let is_near = |at: isize| {
            let steps = [at % 3 - 1, at / 3 % 3 - 1, at / 9 - 1];
            let gap = std::array::from_fn(|axis| {
                offset[axis] - (place[axis] + steps[axis]) as f64 * self.step
            });
            dot(gap, gap) < radius * radius && self.node(place, steps).is_some()
        };
        !self.nodes.is_empty() && (0..27).any(is_near)
    }

    /// Gives each node the row that `row_of` has for its number.
    pub(super) fn renumber(&mut self, row_of: &[u32]) {
        self.nodes
            .iter_mut()
            .filter(|node| **node != NONE)
            .for_each(|node| *node = row_of[*node as usize]);
    }

    /// An operator of up to second order as products of central differences, which are exact up to this degree.
    pub(super) fn differences(&self, operator: &Operator, degree: usize) -> Differences {
        let mut all = Vec::new();
        for (orders, coefficient) in operator.terms() {
            let [xs, ys, zs] =
                [0, 1, 2].map(|axis| central(orders.count(axis), degree.div_ceil(2) as isize));
            let factor = coefficient / self.step.powi(orders.total() as i32);
            for ((i, x), (j, y)) in xs.iter().flat_map(|x| ys.iter().map(move |y| (*x, *y))) {
                all.extend(zs.iter().map(|&(k, z)| ([i, j, k], factor * x * y * z)));
            }
        }
        all
    }
}
