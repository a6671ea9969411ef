//! Parametric curves and surfaces, by Newton's method from the nearest of many samples.

use meshfree_local::Tree;

use super::Surface;
use crate::Error;
use crate::space::{Point, along, distance, dot, minus};

/// The most Newton steps, and the most times that one is halved in search of a nearer point.
const MOST_STEPS: usize = 40;
const MOST_HALVINGS: u32 = 12;
/// The share of the Hessian's trace that keeps it regular at a pole, and along a curve.
const DAMPING: f64 = 1e-9;
/// The step of the differences over a parameter's range, which balances truncation and rounding.
const STEP: f64 = 1e-6;
/// The samples along each parameter. They must be close enough to start Newton's method.
const CURVE_SAMPLES: [usize; 2] = [4096, 1];
const SURFACE_SAMPLES: [usize; 2] = [192, 192];
/// Every so many samples is a seed. It divides neither count, so the seeds fall in no line.
const SEED_STRIDE: usize = 7;

/// Steps that may bring a point of the map nearer: Newton's, and one along each parameter.
///
/// `near` gives the map's change over whole steps of the differences, and `miss` is the point's offset.
fn directions(near: impl Fn(f64, f64) -> Point, miss: Point) -> [[f64; 2]; 3] {
    let [east, west, north, south] =
        [near(1.0, 0.0), near(-1.0, 0.0), near(0.0, 1.0), near(0.0, -1.0)];
    let [u, v] = [minus(east, west), minus(north, south)].map(|tangent| tangent.map(|x| x / 2.0));
    let twist = minus(minus(near(1.0, 1.0), east), north);
    let bends =
        [along(east, 1.0, west), twist, along(north, 1.0, south)].map(|bend| dot(bend, miss));
    let [a, b, c] = [dot(u, u), dot(u, v), dot(v, v)];
    let slope = [dot(u, miss), dot(v, miss)];
    let damping = DAMPING * (a + c);
    let full = [a + bends[0] + damping, b + bends[1], c + bends[2] + damping];
    // Where the Hessian is not definite, Gauss and Newton's is.
    let is_definite = full[0] > 0.0 && full[0] * full[2] > full[1] * full[1];
    let [a, b, c] = if is_definite { full } else { [a + damping, b, c + damping] };
    let newton =
        [b * slope[1] - c * slope[0], b * slope[0] - a * slope[1]].map(|x| x / (a * c - b * b));
    // On an edge, the step along it is the one that can still help.
    [newton, [-slope[0] / a, 0.0], [0.0, -slope[1] / c]]
}

/// The parameters near `start` at which the map is closest to the point. `clamp` keeps them in range.
///
/// Derivatives are central differences with the steps `h`; a curve ignores its second parameter.
pub(super) fn descend(
    map: impl Fn([f64; 2]) -> Point,
    clamp: impl Fn([f64; 2]) -> [f64; 2],
    start: [f64; 2],
    h: [f64; 2],
    point: Point,
) -> Point {
    let (mut at, mut here) = (start, map(start));
    for _ in 0..MOST_STEPS {
        let near = |i: f64, j: f64| minus(map([at[0] + i * h[0], at[1] + j * h[1]]), here);
        let steps = directions(near, minus(here, point));
        let tries = (0..MOST_HALVINGS).flat_map(|halvings| {
            steps.map(|step| {
                clamp([0, 1].map(|k| at[k] + step[k] * h[k] / f64::from(1 << halvings)))
            })
        });
        match tries
            .map(|to| (to, map(to)))
            .find(|&(_, there)| distance(there, point) < distance(here, point))
        {
            Some(better) => (at, here) = better,
            None => break,
        }
    }
    here
}

/// A curve or surface given by a smooth map, which must also be defined a little past its ranges.
///
/// ```
/// use meshfree_pde::{Parametric, Surface};
///
/// let ellipse = Parametric::curve(|t| [2.0 * t.cos(), t.sin()], (0.0, std::f64::consts::TAU), true)?;
/// assert!((ellipse.closest_point([2.5, 0.0, 0.0])[0] - 2.0).abs() < 1e-9);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
pub struct Parametric {
    map: Box<dyn Fn([f64; 2]) -> Point + Send + Sync>,
    ranges: [(f64, f64); 2],
    periodic: [bool; 2],
    dimension: usize,
    parameters: Vec<[f64; 2]>,
    samples: Tree,
}

impl Parametric {
    /// A curve in the plane, over a range that is one period if it is `periodic`.
    pub fn curve(
        map: impl Fn(f64) -> [f64; 2] + Send + Sync + 'static,
        range: (f64, f64),
        periodic: bool,
    ) -> Result<Self, Error> {
        Self::sampled(
            Box::new(move |[t, _]| {
                let [x, y] = map(t);
                [x, y, 0.0]
            }),
            [range, (0.0, 1.0)],
            [periodic, true],
            CURVE_SAMPLES,
            2,
        )
    }

    /// A surface in space, over ranges each of which is one period if it is `periodic`.
    pub fn surface(
        map: impl Fn([f64; 2]) -> Point + Send + Sync + 'static,
        ranges: [(f64, f64); 2],
        periodic: [bool; 2],
    ) -> Result<Self, Error> {
        Self::sampled(Box::new(map), ranges, periodic, SURFACE_SAMPLES, 3)
    }

    fn sampled(
        map: Box<dyn Fn([f64; 2]) -> Point + Send + Sync>,
        ranges: [(f64, f64); 2],
        periodic: [bool; 2],
        counts: [usize; 2],
        dimension: usize,
    ) -> Result<Self, Error> {
        ranges.iter().try_for_each(|(low, high)| {
            crate::error::positive("the length of a parameter's range", high - low).map(drop)
        })?;
        let place = |k: usize, i: usize| {
            ranges[k].0 + (ranges[k].1 - ranges[k].0) * (i as f64 + 0.5) / counts[k] as f64
        };
        let parameters: Vec<[f64; 2]> = (0..counts[0] * counts[1])
            .map(|at| [place(0, at % counts[0]), place(1, at / counts[0])])
            .collect();
        let samples =
            Tree::new(ndarray::aview2(&parameters.iter().map(|&at| map(at)).collect::<Vec<_>>()))?;
        Ok(Self { map, ranges, periodic, dimension, parameters, samples })
    }
}

impl Surface for Parametric {
    fn closest_point(&self, point: Point) -> Point {
        let mut found = Vec::new();
        self.samples.nearest(&point, 1, &mut found);
        let clamp = |at: [f64; 2]| {
            [0, 1].map(|k| {
                if self.periodic[k] {
                    at[k]
                } else {
                    at[k].clamp(self.ranges[k].0, self.ranges[k].1)
                }
            })
        };
        let start = self.parameters[found.first().map_or(0, |nearest| nearest.site as usize)];
        descend(&self.map, clamp, start, self.ranges.map(|(low, high)| STEP * (high - low)), point)
    }
    fn seeds(&self) -> Vec<Point> {
        self.parameters.iter().step_by(SEED_STRIDE).map(|&at| (self.map)(at)).collect()
    }
    fn dimension(&self) -> usize {
        self.dimension
    }
}

impl std::fmt::Debug for Parametric {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Parametric").field("ranges", &self.ranges).finish_non_exhaustive()
    }
}
