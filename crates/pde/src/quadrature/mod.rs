//! Weights that integrate from scattered nodes. The region is cut into cells, and the integral over
//! each is one more functional on its nearest nodes (Reeger and Fornberg 2018).

mod cells;
mod stencil;

use meshfree_core::Progress;
use meshfree_core::periodic::EARTH_RADIUS;
use meshfree_core::points::{bounds, check_sites, check_targets, repeats};
use meshfree_local::Tree;
use ndarray::{Array1, ArrayView1, ArrayView2, aview2};
use rayon::prelude::*;

use crate::space::{distance, minus};
use crate::{Domain, Error, Point, Polygons, Surface};
use cells::{Cell, Content};
use stencil::{Piece, Stencils};

/// The usual degree on a line or in the plane, that in space or on a surface, and the highest.
const DEGREES: [usize; 2] = [6, 4];
const HIGHEST_DEGREE: usize = 10;
/// A cell's degree is lowered until its weights add up to at most this many times its measure. A few
/// corners may take the first figure. While the whole rule is unstable, the next holds.
const CELL_LIMITS: [f64; 3] = [1000.0, 50.0, 10.0];
/// A smooth surface's own rule has this many points for each node, and at least so many.
const FINE_POINTS: usize = 16;
const LEAST_FINE_POINTS: usize = 2000;
/// A node lies off a surface if it is farther from it than this share of the surface's width.
const OFF_SURFACE: f64 = 0.01;
/// At most so many cells show how rough the values are.
const PROBES: usize = 4096;
/// Cells between reports of progress.
const WAVE: usize = 4096;

/// What a [`Quadrature`] integrates over.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Region<'a> {
    /// The box with these ends along one, two or three axes.
    Box(&'a [(f64, f64)]),
    /// A domain that has [`facets`](Domain::facets): polygons, or a solid.
    Domain(&'a dyn Domain),
    /// Several polygons that do not overlap.
    Polygons(&'a [Polygons]),
    /// A mesh, or a surface that has a [`cubature`](Surface::cubature).
    Surface(&'a dyn Surface),
}

/// Weights that integrate from scattered nodes, with their certificate.
///
/// ```
/// use meshfree_pde::{Progress, Quadrature, Region, points::halton};
///
/// let nodes = halton(500, 2);
/// let rule = Quadrature::new(nodes.view(), Region::Box(&[(0.0, 1.0); 2]), None, &Progress::default())?;
/// let (integral, estimate) = rule.integrate(nodes.column(0).exp().view())?;
/// assert!((integral - 1_f64.exp_m1()).abs() < estimate && estimate < 1e-7);
/// // Every derivative of the function is at most e.
/// assert!(rule.degree == 6 && rule.bound * std::f64::consts::E < 1e-7);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Quadrature {
    /// One for each node.
    pub weights: Array1<f64>,
    /// The region's length, area or volume.
    pub measure: f64,
    /// The degree up to which the weights are exact.
    pub degree: usize,
    /// The share of the region in which the nodes could not support the degree that was wanted.
    pub lowered: f64,
    /// The error is at most this times the largest derivative one above the degree, along any direction
    /// (Davydov and Schaback 2016, equation 34).
    pub bound: f64,
    /// The weights of a lower degree.
    coarse: Array1<f64>,
    /// For some cells, the measure and the change in the weights from that degree, as a unit vector. Applied to the values,
    /// that gives what the nodes cannot resolve there: noise, and detail between them.
    probes: Vec<(f64, Vec<(usize, f64)>)>,
}

fn refuse<T>(problem: impl Into<String>) -> Result<T, Error> {
    Err(Error::Problem(problem.into()))
}

fn padded(point: ArrayView1<'_, f64>) -> Point {
    [0, 1, 2].map(|axis| point.get(axis).copied().unwrap_or(0.0))
}

impl Region<'_> {
    /// The number of coordinates that its nodes have.
    pub fn dimension(self) -> usize {
        match self {
            Self::Box(ends) => ends.len(),
            Self::Domain(domain) => domain.dimension(),
            Self::Polygons(_) => 2,
            Self::Surface(surface) => surface.dimension(),
        }
    }

    /// The whole region as one cell, measured from `origin` so that its cuts round least.
    fn cell(self, origin: Point, nodes: usize) -> Result<Cell, Error> {
        let moved = |corners: &[Point]| {
            corners.iter().map(|&corner| minus(corner, origin)).collect::<Vec<_>>()
        };
        let below = |domains: &[&dyn Domain]| {
            let Some(facets) =
                domains.iter().map(|domain| domain.facets()).collect::<Option<Vec<_>>>()
            else {
                return refuse(
                    "this domain has no exact integrals; give polygons or a closed mesh",
                );
            };
            let up = self.dimension() - 1;
            Ok(Content::Below(
                facets
                    .iter()
                    .flatten()
                    .map(|facet| (moved(&facet.corners), facet.normal[up].signum()))
                    .collect(),
            ))
        };
        let content = match self {
            Self::Box(ends) => {
                if !ends.iter().all(|(low, high)| low < high && (high - low).is_finite()) {
                    return refuse("a box needs a lower and an upper bound along each axis");
                }
                let bounds =
                    ends.iter().zip(origin).map(|((low, high), x)| (low - x, high - x)).collect();
                return Ok(Cell { bounds, content: Content::Full });
            }
            Self::Domain(domain) => below(&[domain])?,
            Self::Polygons(all) => {
                below(&all.iter().map(|one| one as &dyn Domain).collect::<Vec<_>>())?
            }
            Self::Surface(surface) if !surface.is_smooth() => {
                let (vertices, triangles) = surface.cover(f64::INFINITY);
                let facet = |triangle: &[u32; 3]| {
                    (moved(&triangle.map(|corner| vertices[corner as usize])), 1.0)
                };
                Content::Facets(triangles.iter().map(facet).collect())
            }
            Self::Surface(surface) => {
                let Some(rule) = surface.cubature(LEAST_FINE_POINTS.max(FINE_POINTS * nodes))
                else {
                    return refuse(
                        "this surface has no exact integrals; give circle, sphere, torus or a mesh",
                    );
                };
                Content::Points(
                    rule.into_iter()
                        .map(|(point, weight)| (minus(point, origin), weight))
                        .collect(),
                )
            }
        };
        let corners: Vec<Point> = match &content {
            Content::Below(facets) | Content::Facets(facets) => {
                facets.iter().flat_map(|facet| &facet.0).copied().collect()
            }
            Content::Points(points) => points.iter().map(|(point, _)| *point).collect(),
            Content::Full => Vec::new(),
        };
        Ok(Cell { bounds: bounds(aview2(&corners))[..self.dimension()].to_vec(), content })
    }

    fn check(self, nodes: ArrayView2<'_, f64>) -> Result<(), Error> {
        if !(1..=3).contains(&self.dimension()) {
            return refuse("a quadrature takes one, two or three dimensions");
        }
        check_sites(nodes)?;
        check_targets(nodes, self.dimension())?;
        if let Some(rows) = repeats(nodes).first() {
            return Err(meshfree_saddle::Error::Coincident(rows[0], rows[1]).into());
        }
        if let Self::Surface(surface) = self {
            let allowed = OFF_SURFACE * crate::space::extent(&surface.seeds());
            let is_off = |node: &Point| distance(*node, surface.closest_point(*node)) > allowed;
            if let Some(node) = nodes.rows().into_iter().map(padded).find(is_off) {
                return refuse(format!(
                    "the node {:?} does not lie on the surface; check its size and units",
                    &node[..nodes.ncols()]
                ));
            }
        }
        Ok(())
    }
}

impl Quadrature {
    /// A rule whose weights add up in size to more than this many times the measure is unstable.
    pub const UNSTABLE: f64 = 2.0;

    /// The weights of these distinct nodes. The degree is 6 on a line or in the plane and otherwise 4, unless
    /// it is given. It is lowered in cells whose nodes cannot support it.
    pub fn new(
        nodes: ArrayView2<'_, f64>,
        region: Region<'_>,
        degree: Option<usize>,
        progress: &Progress,
    ) -> Result<Self, Error> {
        region.check(nodes)?;
        let is_low = nodes.ncols() < 3 && !matches!(region, Region::Surface(_));
        let degree = degree.unwrap_or(DEGREES[usize::from(!is_low)]);
        if !(1..=HIGHEST_DEGREE).contains(&degree) {
            return refuse(format!("the degree is {degree}; give one from 1 to {HIGHEST_DEGREE}"));
        }
        let origin = padded(nodes.row(0));
        let whole = region.cell(origin, nodes.nrows())?;
        let cells = whole
            .divide(nodes.rows().into_iter().map(|node| minus(padded(node), origin)).collect());
        if cells.is_empty() {
            return refuse("the region is empty");
        }
        let tree = Tree::new(nodes)?;
        let with_limit = |limit| {
            Self::assemble(&Stencils { tree: &tree, origin, degree, limit }, &cells, progress)
        };
        let mut rule = with_limit(CELL_LIMITS[0])?;
        for &limit in &CELL_LIMITS[1..] {
            if rule.lebesgue() > Self::UNSTABLE {
                rule = with_limit(limit)?;
            }
        }
        Ok(rule)
    }

    /// This rule for true areas in square kilometres, where two coordinates are longitude and latitude
    /// in degrees. It integrates the function times the area of a square degree, so `degree` and `bound` are
    /// about that product.
    #[must_use]
    pub fn on_the_sphere(mut self, latitudes: ArrayView1<'_, f64>) -> Self {
        let square_degree = EARTH_RADIUS.to_radians().powi(2);
        let areas = latitudes.mapv(|latitude| square_degree * latitude.to_radians().cos());
        (self.weights, self.coarse) = (self.weights * &areas, self.coarse * &areas);
        Self { measure: self.weights.sum(), bound: self.bound * square_degree, ..self }
    }

    fn assemble(
        stencils: &Stencils<'_>,
        cells: &[Cell],
        progress: &Progress,
    ) -> Result<Self, Error> {
        let (none, degree) = (Array1::zeros(stencils.tree.points().len()), stencils.degree);
        let mut rule = Self {
            weights: none.clone(),
            coarse: none,
            probes: Vec::new(),
            measure: 0.0,
            degree,
            lowered: 0.0,
            bound: 0.0,
        };
        let mut bounds = Array1::zeros(degree + 1);
        for (wave, some) in cells.chunks(WAVE).enumerate() {
            let pieces: Vec<Piece> =
                some.par_iter().map(|cell| stencils.piece(cell)).collect::<Result<_, _>>()?;
            let probed = pieces.iter().step_by(cells.len().div_ceil(PROBES));
            rule.probes.extend(probed.filter_map(|piece| Some((piece.measure, piece.probe()?))));
            for piece in pieces {
                piece.fine.iter().for_each(|&(node, weight)| rule.weights[node] += weight);
                piece.coarse.iter().for_each(|&(node, weight)| rule.coarse[node] += weight);
                rule.measure += piece.measure;
                rule.lowered += if piece.degree < degree { piece.measure } else { 0.0 };
                rule.degree = rule.degree.min(piece.degree);
                bounds += &piece.bounds;
            }
            progress.report("integrating", wave * WAVE + some.len(), cells.len())?;
        }
        Ok(Self { bound: bounds[rule.degree], lowered: rule.lowered / rule.measure, ..rule })
    }

    /// The sum of the weights' sizes over the measure: the most by which errors in the values are
    /// amplified. It is 1 if no weight is negative.
    pub fn lebesgue(&self) -> f64 {
        self.weights.abs().sum() / self.measure
    }

    /// The integral of the function with these values at the nodes, and an estimate of its error: the
    /// change from a lower degree, together with what noise of the values' own roughness would give.
    pub fn integrate(&self, values: ArrayView1<'_, f64>) -> Result<(f64, f64), Error> {
        meshfree_core::points::check_values(
            values.insert_axis(ndarray::Axis(1)),
            self.weights.len(),
        )?;
        let integral = self.weights.dot(&values);
        let (mut squares, mut measure) = (0.0, f64::MIN_POSITIVE);
        for (own, probe) in &self.probes {
            let roughness: f64 = probe.iter().map(|&(node, weight)| weight * values[node]).sum();
            (squares, measure) = (squares + own * roughness * roughness, measure + own);
        }
        let of_noise = (squares / measure * self.weights.dot(&self.weights)).sqrt();
        Ok((integral, (integral - self.coarse.dot(&values)).hypot(of_noise)))
    }

    /// What its user should know, in words.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.lowered > 0.0 {
            warnings.push(format!(
                "lowered the degree, down to {}, in {:.2}% of the region, where the nodes are too few, too far or too uneven",
                self.degree,
                100.0 * self.lowered
            ));
        }
        if self.lebesgue() > Self::UNSTABLE {
            warnings.push(format!(
                "the weights amplify errors in the values up to {:.1} times; lower the degree, or fill the gaps between the nodes",
                self.lebesgue()
            ));
        }
        warnings
    }
}
