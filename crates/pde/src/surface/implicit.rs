//! The zero set of a function: near the closest of many samples, a map of its tangent plane.

use meshfree_local::Tree;

use super::Surface;
use crate::Error;
use crate::space::{Point, along, distance, dot, minus};

/// Cells along each side of the box in which the surface is sought.
const CELLS: [usize; 2] = [512, 64];
/// The step of the differences over the box's width, which balances truncation and rounding.
const STEP: f64 = 1e-6;
/// Newton's method ends after this many moves, or one of this share of that step.
const MOST_MOVES: usize = 30;
const LANDED: f64 = 1e-6;
/// Differences of landed points carry their error, so they take this many times the step.
const WIDER_STEP: f64 = 30.0;
/// A move along the surface of this share of the step is the last. The differences are too rough for less.
const SETTLED: f64 = 1e-3;
/// The distance has no clear minimum if it curves less than this along some tangent.
const FLATTEST: f64 = 0.01;
/// The tangent plane serves within this share of the box, and of the distance to the point.
const TRUSTED: f64 = 0.1;

/// The points at which a smooth function is zero. Its gradient must not vanish there.
///
/// ```
/// use meshfree_pde::{LevelSet, Surface};
///
/// let ellipse = LevelSet::new(|[x, y, _]| x * x / 4.0 + y * y - 1.0, &[(-3.0, 3.0), (-2.0, 2.0)])?;
/// assert!((ellipse.closest_point([0.0, 1.2, 0.0])[1] - 1.0).abs() < 1e-9);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
pub struct LevelSet {
    function: Box<dyn Fn(Point) -> f64 + Send + Sync>,
    dimension: usize,
    /// The step of the central differences.
    h: f64,
    samples: Tree,
    /// Whether the zero set leaves its box.
    is_cut: bool,
}

fn gradient(function: &dyn Fn(Point) -> f64, point: Point, h: f64, dimension: usize) -> Point {
    let unit = |axis: usize| [0, 1, 2].map(|other| f64::from(other == axis));
    [0, 1, 2].map(|axis| {
        if axis < dimension {
            (function(along(point, h, unit(axis))) - function(along(point, -h, unit(axis))))
                / (2.0 * h)
        } else {
            0.0
        }
    })
}

/// Newton's method along the gradient.
fn land(function: &dyn Fn(Point) -> f64, mut point: Point, h: f64, dimension: usize) -> Point {
    for _ in 0..MOST_MOVES {
        let slope = gradient(function, point, h, dimension);
        let next = along(point, -function(point) / dot(slope, slope), slope);
        if distance(std::mem::replace(&mut point, next), next) < LANDED * h {
            break;
        }
    }
    point
}

/// Unit vectors across the normal and each other. A curve's second is zero.
fn tangents(normal: Point, dimension: usize) -> [Point; 2] {
    let across =
        |vector: Point, other: Point| along(vector, -dot(vector, other) / dot(other, other), other);
    let unit = |vector: Point| vector.map(|x| x / dot(vector, vector).sqrt());
    let flattest =
        (0..dimension).min_by(|&a, &b| normal[a].abs().total_cmp(&normal[b].abs())).unwrap_or(0);
    let first = unit(across([0, 1, 2].map(|axis| f64::from(axis == flattest)), normal));
    let cross = [0, 1, 2].map(|axis| {
        normal[(axis + 1) % 3] * first[(axis + 2) % 3]
            - normal[(axis + 2) % 3] * first[(axis + 1) % 3]
    });
    let second = if dimension == 3 { unit(cross) } else { [0.0; 3] };
    [first, second]
}

impl LevelSet {
    /// The zero set inside a box with two or three axes.
    pub fn new(
        function: impl Fn(Point) -> f64 + Send + Sync + 'static,
        bounds: &[(f64, f64)],
    ) -> Result<Self, Error> {
        let dimension = bounds.len();
        let cells = *CELLS
            .get(dimension.wrapping_sub(2))
            .ok_or(Error::Surface("a level set needs a box with two or three axes"))?;
        for (low, high) in bounds {
            crate::error::positive("the box's width", high - low)?;
        }
        let h = STEP * (bounds[0].1 - bounds[0].0);
        let node = |at: [usize; 3]| {
            [0, 1, 2].map(|axis| {
                bounds
                    .get(axis)
                    .map_or(0.0, |(low, high)| low + (high - low) * at[axis] as f64 / cells as f64)
            })
        };
        let side = cells + 1;
        let place = |at: usize| [at % side, at / side % side, at / side / side];
        let count = side.pow(dimension as u32);
        let is_inside: Vec<bool> = (0..count).map(|at| function(node(place(at))) < 0.0).collect();
        let (mut samples, mut is_cut) = (Vec::new(), false);
        for (at, axis) in (0..count).flat_map(|at| (0..dimension).map(move |axis| (at, axis))) {
            let from = place(at);
            if from[axis] < cells && is_inside[at] != is_inside[at + side.pow(axis as u32)] {
                is_cut |= (0..dimension).any(|other| other != axis && from[other] % cells == 0);
                samples.push(land(&function, node(from), h, dimension));
            }
        }
        samples.retain(|point| point.iter().all(|x| x.is_finite()));
        let samples = Tree::new(ndarray::aview2(&samples)).map_err(|_| {
            Error::Surface("the function does not change sign in the box; widen or move it")
        })?;
        Ok(Self { function: Box::new(function), dimension, h, samples, is_cut })
    }

    /// The zero set of a function in a box. It is an error if the set leaves the box, where it would end in a ragged edge.
    pub fn closed(
        function: impl Fn(Point) -> f64 + Send + Sync + 'static,
        bounds: &[(f64, f64)],
    ) -> Result<Self, Error> {
        let level_set = Self::new(function, bounds)?;
        if level_set.is_cut {
            return Err(Error::Surface(
                "the level set reaches past its bounds; widen them, or give a mesh of an open surface",
            ));
        }
        Ok(level_set)
    }

    fn sample(&self, row: usize) -> Point {
        [0, 1, 2].map(|axis| self.samples.points().row(row)[axis])
    }

    /// Newton's method for the closest point, with the surface's curvature. It takes a hundred values of the
    /// function, where a search takes thousands. `None` near a centre of curvature, or if it does not settle.
    fn by_curvature(&self, start: Point, point: Point) -> Option<Point> {
        let slope = |at: Point| gradient(&self.function, at, self.h, self.dimension);
        let (mut at, step) = (start, WIDER_STEP * self.h);
        for _ in 0..MOST_MOVES {
            let (normal, offset) = (slope(at), minus(point, at));
            let [first, second] = tangents(normal, self.dimension);
            let height = dot(offset, normal) / dot(normal, normal);
            let [along_first, along_second] =
                [first, second].map(|tangent| minus(slope(along(at, step, tangent)), normal));
            // The second derivatives of half the squared distance, along the tangents.
            let bend = |change: Point, tangent: Point| height * dot(change, tangent) / step;
            let (a, b, c) = (
                1.0 + bend(along_first, first),
                bend(along_first, second),
                1.0 + bend(along_second, second),
            );
            let determinant = a * c - b * b;
            if !(a > 0.0 && determinant > FLATTEST * (a + c)) {
                return None;
            }
            let (u, v) = (dot(offset, first) / determinant, dot(offset, second) / determinant);
            let next = along(along(at, c * u - b * v, first), a * v - b * u, second);
            let next = land(&self.function, next, self.h, self.dimension);
            if distance(std::mem::replace(&mut at, next), next) < SETTLED * self.h {
                return (distance(at, point) <= distance(start, point) + LANDED * self.h)
                    .then_some(at);
            }
        }
        None
    }
}

impl Surface for LevelSet {
    fn closest_point(&self, point: Point) -> Point {
        let mut found = Vec::new();
        self.samples.nearest(&point, 1, &mut found);
        let start = self.sample(found.first().map_or(0, |nearest| nearest.site as usize));
        if let Some(closest) = self.by_curvature(start, point) {
            return closest;
        }
        // Near the sample, the surface is a map of its tangent plane.
        let normal = gradient(&self.function, start, self.h, self.dimension);
        let [first, second] = tangents(normal, self.dimension);
        let map = |[u, v]: [f64; 2]| {
            land(&self.function, along(along(start, u, first), v, second), self.h, self.dimension)
        };
        let offset = minus(point, start);
        let reach = TRUSTED * (self.h / STEP + dot(offset, offset).sqrt());
        super::parametric::descend(
            map,
            |at| at.map(|x| x.clamp(-reach, reach)),
            [0.0; 2],
            [WIDER_STEP * self.h; 2],
            point,
        )
    }
    fn seeds(&self) -> Vec<Point> {
        (0..self.samples.points().len()).map(|row| self.sample(row)).collect()
    }
    fn dimension(&self) -> usize {
        self.dimension
    }
}

impl std::fmt::Debug for LevelSet {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LevelSet").field("dimension", &self.dimension).finish_non_exhaustive()
    }
}
