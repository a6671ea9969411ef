//! Faults and break lines, as scale functions that jump or crease along them and are smooth elsewhere.

use std::f64::consts::PI;

use meshfree_core::points::present_bounds;
use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::{Error, ensure};

type Point = [f64; 2];

/// Every point looks at every segment, so this many take a minute for a million points.
const MOST_SEGMENTS: usize = 10_000;
/// A fault is cut into at least so many segments, along each of which its throw changes evenly.
const PIECES: f64 = 16.0;
/// A fault that ends within this share of its length of another, or of itself, goes on there.
const TOUCHING: f64 = 0.005;

/// Lines on the map across which the field may jump, or its slope may. They may bend, cross, and end anywhere.
///
/// ```
/// use meshfree_model::{Interpolant, Lines, Query, ndarray::{Axis, array}, points::halton};
///
/// let sites = halton(100, 2);
/// let values = sites.map_axis(Axis(1), |p| p[1] + f64::from(p[0] > 0.5)).insert_axis(Axis(1));
/// let fault = Lines::new().with_fault(vec![[0.5, -1.0], [0.5, 2.0]]);
/// let model = Interpolant::builder().with_lines(fault).fit(sites.view(), values.view())?;
/// let sides = model.evaluate(array![[0.499, 0.5], [0.501, 0.5]].view(), &Query::new())?.values;
/// assert!((sides[(1, 0)] - sides[(0, 0)] - 1.0).abs() < 1e-3);
/// # Ok::<(), meshfree_model::Error>(())
/// ```
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Lines {
    axes: [usize; 2],
    /// Each corner of a fault has the share of its throw that is left there.
    faults: Vec<Vec<(Point, f64)>>,
    breaks: Vec<Vec<Point>>,
}

/// A segment as a point sees it: the distances along it to its two ends, and the signed one across.
#[derive(Clone, Copy)]
struct View {
    ends: [f64; 2],
    across: f64,
}

impl View {
    fn new(point: Point, from: Point, to: Point) -> Self {
        let ([x, y], length) = ([from[0] - point[0], from[1] - point[1]], distance(from, to));
        let [dx, dy] = [0, 1].map(|axis| (to[axis] - from[axis]) / length);
        Self { ends: [x * dx + y * dy, x * dx + y * dy + length], across: x * dy - y * dx }
    }

    fn distance(&self) -> f64 {
        self.across.hypot(0_f64.clamp(self.ends[0], self.ends[1]))
    }

    /// The potential of a double layer whose density goes evenly from one figure to the other. It jumps by twice that density.
    fn double_layer(&self, [first, last]: [f64; 2]) -> f64 {
        let (Self { ends: [a, b], across: n }, tiny) = (*self, f64::MIN_POSITIVE);
        let (slope, angle) = ((last - first) / (b - a), (n * (b - a)).atan2(a * b + n * n));
        let spread = if slope == 0.0 {
            0.0
        } else {
            (b * b + n * n + tiny).ln() - (a * a + n * n + tiny).ln()
        };
        ((first - slope * a) * angle + slope * n * spread / 2.0) / PI
    }

    /// The integral of the distance to the power −9 along the segment, in this unit of length.
    fn closeness(&self, unit: f64) -> f64 {
        let beyond = |along: f64| {
            let range = (along * along + self.across * self.across).sqrt();
            let sine = along / range;
            (16.0 + sine * (29.0 + sine * (20.0 + 5.0 * sine))) / (32.0 * (1.0 + sine).powi(4))
                * (unit / range).powi(8)
        };
        match self.ends {
            [a, b] if a >= 0.0 => beyond(a) - beyond(b),
            [a, b] if b <= 0.0 => beyond(-b) - beyond(-a),
            [a, b] => 2.0 * beyond(0.0) - beyond(-a) - beyond(b),
        }
    }
}

fn distance(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

fn segments<T: Copy>(lines: &[Vec<T>]) -> impl Iterator<Item = (T, T)> {
    lines.iter().flat_map(|line| line.windows(2).map(|ends| (ends[0], ends[1])))
}

impl Default for Lines {
    fn default() -> Self {
        Self { axes: [0, 1], faults: Vec::new(), breaks: Vec::new() }
    }
}

impl Lines {
    /// No lines yet, on the first two coordinates.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a line across which the field may jump. The jump dies out towards an end among the sites, unless that is on another fault.
    #[must_use]
    pub fn with_fault(mut self, mut corners: Vec<[f64; 2]>) -> Self {
        corners.dedup();
        self.faults.push(corners.into_iter().map(|corner| (corner, 1.0)).collect());
        self
    }

    /// Adds a line across which the field's slope may jump.
    #[must_use]
    pub fn with_break(mut self, mut corners: Vec<[f64; 2]>) -> Self {
        corners.dedup();
        self.breaks.push(corners);
        self
    }

    /// Says which two coordinates the corners have.
    #[must_use]
    pub fn with_axes(self, axes: [usize; 2]) -> Self {
        Self { axes, ..self }
    }

    /// The distance from a point on the map to the nearest fault.
    pub fn distance_to_faults(&self, point: [f64; 2]) -> f64 {
        let distances =
            segments(&self.faults).map(|(from, to)| View::new(point, from.0, to.0).distance());
        distances.fold(f64::INFINITY, f64::min)
    }

    /// The number of its scale functions.
    pub(crate) fn kinds(&self) -> usize {
        usize::from(!self.faults.is_empty()) + usize::from(!self.breaks.is_empty())
    }

    pub(crate) fn is_sound(&self, dimension: usize) -> bool {
        let of_faults = self.faults.iter().map(|line| line.iter().map(|corner| corner.0).collect());
        let is_line = |line: Vec<Point>| {
            line.len() > 1 && line.windows(2).all(|ends| distance(ends[0], ends[1]).is_normal())
        };
        self.axes.iter().all(|&axis| axis < dimension)
            && of_faults.chain(self.breaks.clone()).all(is_line)
    }

    /// Whether one end of a fault dies out: within the sites' box, and on no other fault.
    fn is_tip(
        &self,
        fault: usize,
        [end, other]: [Point; 2],
        length: f64,
        bounds: &[(f64, f64)],
    ) -> bool {
        let is_inside = (0..2).all(|at| {
            let (low, high) = bounds[self.axes[at]];
            low < end[at] && end[at] < high
        });
        let others = segments(&self.faults[..fault]).chain(segments(&self.faults[fault + 1..]));
        let gaps = others.map(|(from, to)| View::new(end, from.0, to.0).distance());
        is_inside && gaps.fold(distance(end, other), f64::min) > TOUCHING * length
    }

    /// The lines, checked, with each fault's throw falling as a parabola to its tips.
    pub(crate) fn among(self, sites: ArrayView2<'_, f64>) -> Result<Self, Error> {
        ensure(self.is_sound(sites.ncols()), || {
            "a line needs two or more finite corners, and the sites two coordinates".to_owned()
        })?;
        let count = segments(&self.faults).count() + segments(&self.breaks).count();
        ensure(count <= MOST_SEGMENTS, || {
            format!("the lines have {count} segments; simplify them to at most {MOST_SEGMENTS}")
        })?;
        let (bounds, mut faults) = (present_bounds(sites), Vec::new());
        for (fault, line) in self.faults.iter().enumerate() {
            let sides = || line.windows(2).map(|ends| (ends[0].0, ends[1].0));
            let length: f64 = sides().map(|(from, to)| distance(from, to)).sum();
            let (first, last) = (line[0].0, line[line.len() - 1].0);
            let tips = [[first, last], [last, first]]
                .map(|ends| self.is_tip(fault, ends, length, &bounds));
            let throw = |way: f64| {
                let from_tips = [way, length - way].into_iter().zip(tips).filter(|own| own.1);
                from_tips
                    .map(|(way, _)| 1.0 - (1.0 - 2.0 * way / length).max(0.0).powi(2))
                    .product()
            };
            let (mut corners, mut way) = (vec![(first, throw(0.0))], 0.0);
            for (from, to) in sides() {
                let pieces = (PIECES * distance(from, to) / length).ceil();
                for share in (1..=pieces as usize).map(|piece| piece as f64 / pieces) {
                    let corner = [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]));
                    corners.push((corner, throw(way + share * distance(from, to))));
                }
                way += distance(from, to);
            }
            faults.push(corners);
        }
        Ok(Self { faults, ..self })
    }

    /// A function that jumps across each fault, by twice the throw that is left there.
    fn of_faults(&self, point: Point) -> f64 {
        segments(&self.faults)
            .map(|(from, to)| View::new(point, from.0, to.0).double_layer([from.1, to.1]))
            .sum()
    }

    /// About the distance to the nearest break line. Unlike that, it has no crease of its own between two.
    fn of_breaks(&self, point: Point) -> f64 {
        let views = || segments(&self.breaks).map(|(from, to)| View::new(point, from, to));
        let nearest = views().map(|view| view.distance()).fold(f64::INFINITY, f64::min);
        if !nearest.is_normal() {
            return 0.0;
        }
        nearest / views().map(|view| view.closeness(nearest)).sum::<f64>().powf(1.0 / 8.0)
    }

    /// Its scale functions at each point.
    pub(crate) fn scales(&self, points: ArrayView2<'_, f64>) -> Array2<f64> {
        let mut scales = Array2::from_elem((points.nrows(), self.kinds()), f64::NAN);
        scales.axis_iter_mut(Axis(0)).into_par_iter().enumerate().with_min_len(256).for_each(
            |(row, mut own)| {
                let point = self.axes.map(|axis| points[(row, axis)]);
                if point.iter().all(|x| x.is_finite()) {
                    let of_faults = (!self.faults.is_empty()).then(|| self.of_faults(point));
                    let of_breaks = (!self.breaks.is_empty()).then(|| self.of_breaks(point));
                    own.iter_mut()
                        .zip(of_faults.into_iter().chain(of_breaks))
                        .for_each(|(own, x)| *own = x);
                }
            },
        );
        scales
    }
}
