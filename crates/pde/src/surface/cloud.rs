//! Point clouds. Around each point the surface is a quadratic height over the plane that fits its
//! neighbours best (Liang and Zhao 2013): moving least squares, on as many as the noise calls for.

use std::sync::OnceLock;

use meshfree_linalg::{Eigen, Svd};
use meshfree_local::Tree;
use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;

use super::Surface;
use super::hull::Hull;
use crate::Error;
use crate::space::{Point, along, dot, minus};

/// The fewest neighbours in a fit, for a curve and for a surface, and how often they may double.
const NEIGHBORS: [usize; 2] = [7, 18];
const DOUBLINGS: u32 = 6;
/// The points that are left out to judge a fit.
const JUDGES: usize = 400;
/// A wider fit is smoother, and is taken while it misses those by no more than this factor on the best.
const AS_GOOD: f64 = 1.02;
/// The squared distance at which a neighbour's weight would vanish: just past the farthest.
const WEIGHT_REACH: f64 = 1.05;
/// A direction with a singular value below this share is left out, or it would amplify noise.
const RANK_TOLERANCE: f64 = 1e-3;
/// An open cloud ends at the convex hull of this many times the neighbours of a fit. Even among random points,
/// so many lie on one side of a point only at an edge.
const FOR_EDGE: usize = 3;
/// The step of the differences on a chart, which is quadratic, so they are exact.
const STEP: f64 = 1e-3;

/// A height over two tangents. Lengths are in units of the farthest neighbour's distance.
#[derive(Debug, Clone)]
struct Chart {
    origin: Point,
    axes: [Point; 3],
    coefficients: [f64; 6],
}

impl Chart {
    /// A point's coordinates along the two tangents.
    fn flattened(&self, point: Point) -> [f64; 2] {
        [1, 2]
            .map(|k| dot(minus(point, self.origin), self.axes[k]) / dot(self.axes[0], self.axes[0]))
    }
}

fn quadratics([u, v]: [f64; 2]) -> [f64; 6] {
    [1.0, u, v, u * u, u * v, v * v]
}

/// Points that sample a smooth curve in the plane or surface in space.
///
/// ```
/// use meshfree_pde::{Cloud, Surface, ndarray::Array2};
///
/// let on_circle = |k: u32| [(0.1 * f64::from(k)).cos(), (0.1 * f64::from(k)).sin()];
/// let cloud = Cloud::new(Array2::from((0..63).map(on_circle).collect::<Vec<_>>()).view())?;
/// let [x, y, _] = cloud.closest_point([0.7, 0.8, 0.0]);
/// assert!((x.hypot(y) - 1.0).abs() < 1e-3);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug)]
pub struct Cloud {
    points: Vec<Point>,
    tree: Tree,
    dimension: usize,
    neighbors: usize,
    noise: Option<(f64, f64)>,
    charts: Vec<OnceLock<Option<(Chart, Hull)>>>,
}

impl Cloud {
    /// The surface through these points, which have two or three coordinates. Repeats count once.
    pub fn new(points: ArrayView2<'_, f64>) -> Result<Self, Error> {
        meshfree_core::points::check_sites(points)?;
        let dimension = points.ncols();
        let mut distinct = vec![true; points.nrows()];
        meshfree_core::points::repeats(points)
            .iter()
            .flat_map(|rows| &rows[1..])
            .for_each(|&row| distinct[row] = false);
        let points: Vec<Point> = points
            .rows()
            .into_iter()
            .map(|point| [0, 1, 2].map(|axis| point.get(axis).copied().unwrap_or(0.0)))
            .collect();
        let kept: Vec<Point> = points
            .iter()
            .zip(distinct)
            .filter(|(_, distinct)| *distinct)
            .map(|(&point, _)| point)
            .collect();
        if NEIGHBORS.get(dimension.wrapping_sub(2)).is_none_or(|&least| kept.len() < least) {
            return Err(Error::Surface(
                "a point cloud needs at least 7 distinct points in the plane or 18 in space",
            ));
        }
        let mut cloud = Self {
            neighbors: NEIGHBORS[dimension - 2],
            noise: None,
            tree: Tree::new(ndarray::aview2(&kept))?,
            charts: vec![OnceLock::new(); kept.len()],
            points,
            dimension,
        };
        cloud.widen_for_noise();
        Ok(cloud)
    }

    /// If the points are noisy: their deviation from the surface, and the radius over which it is fitted.
    pub fn noise(&self) -> Option<(f64, f64)> {
        self.noise
    }

    /// The root mean square by which fits on this many neighbours miss a point that is left out, and their radius.
    fn misses(&self, neighbors: usize) -> (f64, f64) {
        let sites =
            (0..self.charts.len()).into_par_iter().step_by(self.charts.len().div_ceil(JUDGES));
        let charts: Vec<Chart> =
            sites.filter_map(|site| self.chart(site as u32, neighbors, true)).collect();
        let radius = |chart: &Chart| dot(chart.axes[0], chart.axes[0]).sqrt();
        let mean = |value: &dyn Fn(&Chart) -> f64| {
            charts.iter().map(value).sum::<f64>() / charts.len() as f64
        };
        (mean(&|chart| (chart.coefficients[0] * radius(chart)).powi(2)).sqrt(), mean(&radius))
    }

    fn widen_for_noise(&mut self) {
        /// A miss below this share of the radius is rounding, as on a plane.
        const EXACT: f64 = 1e-6;
        let (fewest, (mut best, radius)) = (self.neighbors, self.misses(self.neighbors));
        for neighbors in (1..=DOUBLINGS)
            .map(|doublings| fewest << doublings)
            .take_while(|&neighbors| 4 * neighbors <= self.charts.len())
        {
            let (miss, own) = self.misses(neighbors);
            if best < EXACT * radius || miss > AS_GOOD * best {
                break;
            }
            (self.neighbors, self.noise, best) = (neighbors, Some((miss, own)), best.min(miss));
        }
    }

    fn point(&self, site: u32) -> Point {
        [0, 1, 2].map(|axis| self.tree.points().row(site as usize)[axis])
    }

    fn bounded_chart(&self, site: u32) -> Option<(Chart, Hull)> {
        let (chart, mut found) = (self.chart(site, self.neighbors, false)?, Vec::new());
        self.tree.nearest(
            &chart.origin,
            self.neighbors.max(FOR_EDGE * NEIGHBORS[self.dimension - 2]),
            &mut found,
        );
        let hull =
            Hull::new(found.iter().map(|near| chart.flattened(self.point(near.site))).collect());
        Some((chart, hull))
    }

    fn chart(&self, site: u32, neighbors: usize, leaves_out: bool) -> Option<Chart> {
        let (origin, mut found, d) = (self.point(site), Vec::new(), self.dimension);
        self.tree.nearest(&origin, neighbors, &mut found);
        found.retain(|near| !leaves_out || near.site != site);
        let unit = found.last()?.squared.sqrt();
        let offsets = Array2::from(
            found
                .iter()
                .map(|near| minus(self.point(near.site), origin).map(|x| x / unit))
                .collect::<Vec<_>>(),
        );
        let centred = (&offsets - &offsets.mean_axis(Axis(0))?).slice_move(ndarray::s![.., ..d]);
        let vectors = Eigen::new(centred.t().dot(&centred).view()).ok()?.vectors;
        // The normal comes first. A curve has no second tangent.
        let axes =
            [0, 1, 2].map(|k| [0, 1, 2].map(|axis| vectors.get((axis, k)).copied().unwrap_or(0.0)));
        let (local, roots) = (
            offsets.dot(&ndarray::aview2(&axes).t()),
            offsets
                .map_axis(Axis(1), |offset| WEIGHT_REACH - offset.dot(&offset))
                .insert_axis(Axis(1)),
        );
        let design = Array2::from(
            local
                .rows()
                .into_iter()
                .map(|point| quadratics([point[1], point[2]]))
                .collect::<Vec<_>>(),
        );
        let svd = Svd::new((design * &roots).view()).ok()?;
        let fit = svd
            .solve((&local.slice(ndarray::s![.., ..1]) * &roots).view(), svd.rank(RANK_TOLERANCE));
        Some(Chart {
            origin,
            axes: axes.map(|axis| axis.map(|x| x * unit)),
            coefficients: std::array::from_fn(|k| fit[(k, 0)]),
        })
    }
}

impl Surface for Cloud {
    fn closest_point(&self, point: Point) -> Point {
        let mut found = Vec::new();
        self.tree.nearest(&point, 1, &mut found);
        let site = found.first().map_or(0, |nearest| nearest.site);
        let Some((chart, hull)) =
            self.charts[site as usize].get_or_init(|| self.bounded_chart(site))
        else {
            return self.point(site);
        };
        let map = |at: [f64; 2]| {
            let height = quadratics(at)
                .iter()
                .zip(chart.coefficients)
                .map(|(term, coefficient)| term * coefficient)
                .sum();
            along(
                along(along(chart.origin, height, chart.axes[0]), at[0], chart.axes[1]),
                at[1],
                chart.axes[2],
            )
        };
        // The fit means nothing beyond its farthest neighbour.
        let clamp = |at: [f64; 2]| hull.closest(at.map(|x| x / at[0].hypot(at[1]).max(1.0)));
        super::parametric::descend(map, clamp, clamp(chart.flattened(point)), [STEP; 2], point)
    }
    fn seeds(&self) -> Vec<Point> {
        self.points.clone()
    }
    fn dimension(&self) -> usize {
        self.dimension
    }
    fn cover(&self, _: f64) -> (Vec<Point>, Vec<[u32; 3]>) {
        (self.seeds(), Vec::new())
    }
}
