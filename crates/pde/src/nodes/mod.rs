//! Nodes in a domain and on its boundary, and RBF-FD matrices on them.

mod data;
mod fill;
mod lattice;
mod sizing;
mod stencils;

use std::sync::Arc;

use meshfree_core::points::Points;
use meshfree_linalg::Sparse;
use meshfree_local::{Method, Tree, spatial_order};
use meshfree_polyspace::Monomials;
use meshfree_saddle::Functional;
use ndarray::{aview2, s};

use crate::domain::volume;
use crate::error::ensure;
use crate::occupancy::Occupancy;
use crate::space::{along, distance};
use crate::{BoundaryNode, Domain, Error, Facet, Point, Spacing, WeightMethod, Weights};
use lattice::Lattice;
use sizing::Sizing;

/// The usual degree of the polynomials, in the plane and in space, and the degrees that are stable.
const DEGREE: [usize; 2] = [6, 4];
const DEGREES: std::ops::RangeInclusive<usize> = 2..=10;
/// The nodes that a domain needs for each monomial.
const LEAST_PER_MONOMIAL: usize = 3;
/// A ghost stands this many spacings outside its node. Nearer than the second share of that to another
/// wall or ghost, it is crowded.
const GHOST: f64 = 0.8;
const GHOST_ROOM: f64 = 0.7;
/// The usual spacing gives about this many nodes, before any grading.
const USUAL_NODES: f64 = 3000.0;
/// The usual degree of a rule without a kernel, whose stencils of higher degree are unstable.
const POLYNOMIAL_DEGREE: usize = 4;

#[derive(Debug, Clone, Copy)]
struct Ghost {
    owner: usize,
    point: Point,
    is_crowded: bool,
}

/// Scattered nodes that fill a domain. A matrix has a column for each, and then one for each ghost.
///
/// ```
/// use meshfree_pde::{Nodes, Operator, Polygons};
///
/// let triangle = Polygons::new(vec![vec![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]], &[])?;
/// let nodes = Nodes::new(&triangle, &|[x, ..]| 0.03 + 0.03 * x)?;
/// let u: Vec<f64> = nodes.points().iter().map(|[x, y, _]| x * x * y).collect();
/// let slope = nodes.matrix_at(Operator::partial(&[1]), &[[0.5, 0.25, 0.0]])?.multiply(&u)?;
/// assert!((slope[0] - 0.25).abs() < 1e-10);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Nodes {
    dimension: usize,
    degree: usize,
    /// The nodes and then the ghosts, and the points from which they are seen.
    points: Vec<Point>,
    eyes: Vec<Point>,
    spacings: Vec<f64>,
    on_boundary: Vec<Option<BoundaryNode>>,
    /// Those that there is room for, and those that are in use.
    possible_ghosts: Vec<Ghost>,
    ghosts: Vec<Ghost>,
    parts: Vec<Vec<String>>,
    tree: Arc<Tree>,
    lattice: Arc<Lattice>,
    /// The domain's, if it has any.
    facets: Option<Arc<[Facet]>>,
    /// What the user gave in place of the usual rule, and of its number of nodes.
    rule: Option<Method>,
    neighbors: Option<usize>,
}

fn tree(points: &[Point], dimension: usize) -> Result<Arc<Tree>, Error> {
    Ok(Arc::new(Tree::new(aview2(points).slice(s![.., ..dimension]))?))
}

impl Nodes {
    /// Nodes at this spacing, and closer near re-entrant corners, narrow passages and tight curves.
    /// Where over 20,000 have one spacing, those away from the boundary lie on a square lattice. One domain and spacing always give the same nodes.
    pub fn new(domain: &(impl Domain + ?Sized), spacing: Spacing<'_>) -> Result<Self, Error> {
        let (dimension, parts) = (domain.dimension(), domain.parts());
        if !(2..=3).contains(&dimension) {
            return Err(Error::Problem("a domain has 2 or 3 dimensions".to_owned()));
        }
        let sizing = Sizing::new(domain, spacing)?;
        let boundary = domain.boundary(&|point| sizing.at(point))?;
        sizing.check()?;
        if boundary.is_empty()
            || boundary.iter().any(|node| {
                node.part >= parts.len()
                    || !node.point.iter().chain(&node.normal).all(|x| x.is_finite())
            })
        {
            return Err(Error::Problem(
                "the domain has no usable boundary at this spacing".to_owned(),
            ));
        }
        let (mut lattice, regular) = Lattice::new(domain, &boundary, (spacing, &sizing))?;
        let (count, step) = (regular.len(), lattice.step);
        let inside = fill::interior(domain, &boundary, &sizing, &lattice)?
            .into_iter()
            .chain(regular.into_iter().map(|point| (point, step)))
            .map(|(point, spacing)| (point, spacing, None));
        let all: Vec<_> = boundary
            .iter()
            .map(|node| (node.point, sizing.at(node.point), Some(*node)))
            .chain(inside)
            .collect();

        // Nodes that are close in space are then close in memory.
        let points: Vec<Point> = all.iter().map(|node| node.0).collect();
        let order = spatial_order(&Points::new(aview2(&points).slice(s![.., ..dimension])));
        let mut row_of = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&before, row)| row_of[before as usize] = row);
        lattice.renumber(&row_of[order.len() - count..]);
        let (points, spacings, on_boundary): (Vec<_>, Vec<_>, Vec<_>) =
            order.into_iter().map(|row| all[row as usize]).collect();
        let eye = |row: usize| {
            on_boundary[row].map_or(points[row], |node| stencils::eye(domain, &node, spacings[row]))
        };
        let mut nodes = Self {
            dimension,
            degree: 0,
            eyes: (0..points.len()).map(eye).collect(),
            tree: tree(&points, dimension)?,
            lattice: lattice.into(),
            possible_ghosts: Vec::new(),
            ghosts: Vec::new(),
            points,
            spacings,
            on_boundary,
            parts,
            facets: domain.facets().map(Into::into),
            rule: None,
            neighbors: None,
        };
        nodes.possible_ghosts = nodes.find_ghosts(domain);
        nodes.with_degree(DEGREE[dimension - 2])
    }

    /// Nodes at a spacing if one is given, and else at one that gives a few thousand.
    pub fn at(
        domain: &(impl Domain + ?Sized),
        spacing: Option<Spacing<'_>>,
    ) -> Result<Self, Error> {
        if let Some(spacing) = spacing {
            return Self::new(domain, spacing);
        }
        let of_box = || Some(domain.bounds()?.iter().map(|(low, high)| high - low).product());
        let size = domain.facets().map(|facets| volume(&facets)).or_else(of_box);
        let size = size
            .ok_or_else(|| Error::Problem("a domain without bounds needs a spacing".to_owned()))?;
        let usual = (size / USUAL_NODES).powf((domain.dimension() as f64).recip());
        Self::new(domain, &|_| usual)
    }

    fn find_ghosts(&self, domain: &(impl Domain + ?Sized)) -> Vec<Ghost> {
        let (mut taken, mut ghosts, mut near, mut seen) =
            (Occupancy::default(), Vec::<Ghost>::new(), Vec::new(), Vec::new());
        for (owner, node) in self.boundary() {
            let (spacing, room) = (self.spacings[owner], GHOST_ROOM * GHOST * self.spacings[owner]);
            let point = along(node.point, GHOST * spacing, node.normal);
            let is_crowded =
                domain.distance(point) < room || taken.has_within(point, room, &|_| true);
            if is_crowded {
                // A ghost behind a thin wall serves its own side, if it is clear of all that its node sees.
                self.stencil(node.point, stencils::AROUND, &mut near, &mut seen);
                let is_in_the_way = |other: usize| seen.contains(&(ghosts[other].owner as u32));
                let clash = stencils::CLASH * spacing;
                if seen.iter().any(|&row| distance(self.points[row as usize], point) < clash)
                    || taken.has_within(point, clash, &is_in_the_way)
                {
                    continue;
                }
            }
            taken.insert(point, ghosts.len());
            ghosts.push(Ghost { owner, point, is_crowded });
        }
        ghosts
    }

    /// Takes the usual rule, `r⁵` with polynomials, and sets their degree from 2 to 10. It starts at 6 in the plane and 4 in space. For a
    /// smooth solution, the error of an equation of second order falls at least as the spacing to one power less.
    pub fn with_degree(self, degree: usize) -> Result<Self, Error> {
        if !DEGREES.contains(&degree) {
            return Err(Error::Problem(format!(
                "the degree is {degree}; give one from {} to {}",
                DEGREES.start(),
                DEGREES.end()
            )));
        }
        let (needed, count) = (
            LEAST_PER_MONOMIAL * Monomials::new(self.dimension, degree)?.len(),
            self.spacings.len(),
        );
        if count < needed {
            return Err(Error::Problem(format!(
                "the spacing gives {count} nodes, and degree {degree} needs {needed}; lower the spacing"
            )));
        }
        Ok(Self { degree, rule: None, ..self })
    }

    /// Finds each row by this rule: any kernel, greedy selection, a minimal formula, moving least squares, or a
    /// [`Recipe`](meshfree_local::Recipe) of your own. It gets the nearest nodes that no wall hides.
    ///
    /// ```
    /// use meshfree_pde::local::{Mls, Profile};
    /// use meshfree_pde::{Nodes, Operator, Polygons};
    ///
    /// let triangle = Polygons::new(vec![vec![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]], &[])?;
    /// let nodes = Nodes::new(&triangle, &|_| 0.05)?.with_rule(Mls::new(2, Profile::Wendland)?);
    /// let u: Vec<f64> = nodes.points().iter().map(|[x, ..]| x * x).collect();
    /// let found = nodes.matrix_at(Operator::laplacian(2), &[[0.3, 0.3, 0.0]])?.multiply(&u)?;
    /// assert!((found[0] - 2.0).abs() < 1e-9);
    /// # Ok::<(), meshfree_pde::Error>(())
    /// ```
    #[must_use]
    pub fn with_rule(self, rule: impl Into<Method>) -> Self {
        Self { rule: Some(rule.into()), ..self }
    }

    /// Sets the number of nodes in a stencil, which otherwise suits the rule.
    pub fn with_neighbors(self, neighbors: usize) -> Result<Self, Error> {
        let most = meshfree_local::Local::MAX_NEIGHBORS;
        ensure((1..=most).contains(&neighbors), || format!("give from 1 to {most} neighbors"))?;
        Ok(Self { neighbors: Some(neighbors), ..self })
    }

    /// Takes the rule and the number of nodes that these options give for a Laplacian. The degree is the nodes' unless they set it.
    pub fn with_weights(self, weights: &Weights) -> Result<Self, Error> {
        let usual = match weights.method {
            WeightMethod::Local => Some(self.degree),
            WeightMethod::Greedy => None,
            _ => Some(self.degree.min(POLYNOMIAL_DEGREE)),
        };
        let weights = weights.clone().with_degree(weights.degree.unwrap_or(usual));
        let local = weights.local(aview2(self.points()).slice(s![.., ..self.dimension]), 2)?;
        Ok(Self { neighbors: weights.neighbors, ..self.with_rule(local.method().clone()) })
    }

    pub(crate) fn has_own_rule(&self) -> bool {
        self.rule.is_some() || self.neighbors.is_some()
    }

    /// These nodes with the usual rule, at a degree that is lower by 2; or higher, if it cannot be lower.
    pub(crate) fn at_another_degree(&self) -> Result<Self, Error> {
        let degree = if self.degree < 4 { self.degree + 2 } else { self.degree - 2 };
        Self { neighbors: None, ..self.clone() }.with_degree(degree)
    }

    pub(crate) fn facets(&self) -> Option<&[Facet]> {
        self.facets.as_deref()
    }

    /// The spacing at the nearest node.
    pub(crate) fn spacing_near(&self, point: Point) -> f64 {
        let mut near = Vec::new();
        self.tree.nearest(&point[..self.dimension], 1, &mut near);
        near.first().map_or(0.0, |nearest| self.spacing(nearest.site as usize))
    }

    /// Puts a ghost outside each node of the parts that are `wanted`, where there is room, in place of any
    /// before. A node can then carry both a condition on its slope and the equation.
    pub fn with_ghosts(mut self, wanted: impl Fn(usize) -> bool) -> Result<Self, Error> {
        self.points.truncate(self.spacings.len());
        self.eyes.truncate(self.spacings.len());
        let is_wanted =
            |ghost: &Ghost| self.on_boundary[ghost.owner].is_some_and(|node| wanted(node.part));
        self.ghosts = self.possible_ghosts.iter().copied().filter(is_wanted).collect();
        for ghost in &self.ghosts {
            self.points.push(ghost.point);
            self.eyes.push(self.eyes[ghost.owner]);
        }
        Ok(Self { tree: tree(&self.points, self.dimension)?, ..self })
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The degree of the usual rule's polynomials.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The nodes, without the ghosts.
    pub fn points(&self) -> &[Point] {
        &self.points[..self.spacings.len()]
    }

    /// The ghost in this column, if it is one.
    fn ghost(&self, column: usize) -> Option<&Ghost> {
        self.ghosts.get(column.checked_sub(self.spacings.len())?)
    }

    fn spacing(&self, column: usize) -> f64 {
        self.spacings[self.ghost(column).map_or(column, |ghost| ghost.owner)]
    }

    /// The spacing at each node.
    pub fn spacings(&self) -> &[f64] {
        &self.spacings
    }

    /// The row of each node on the boundary, with its normal and its part.
    pub fn boundary(&self) -> impl Iterator<Item = (usize, &BoundaryNode)> {
        self.on_boundary.iter().enumerate().filter_map(|(row, node)| Some((row, node.as_ref()?)))
    }

    /// The row of each ghost's node, and where the ghost is.
    pub fn ghosts(&self) -> impl ExactSizeIterator<Item = (usize, Point)> {
        self.ghosts.iter().map(|ghost| (ghost.owner, ghost.point))
    }

    /// The names of each part of the boundary.
    pub fn parts(&self) -> &[Vec<String>] {
        &self.parts
    }

    /// Whether a point is in the domain of these nodes, or outside it by no more than a thousandth of their spacing there.
    pub fn holds(&self, domain: &(impl Domain + ?Sized), point: Point) -> bool {
        /// Coordinates that are printed to a few digits miss a slanted boundary by about this.
        const ON_BOUNDARY: f64 = 1e-3;
        let height = domain.distance(point);
        height <= 0.0 || (height.is_finite() && height <= ON_BOUNDARY * self.spacing_near(point))
    }

    /// The matrix of an operator at points of the domain. Its coefficients may vary from point to point.
    pub fn matrix_at(
        &self,
        functional: impl Into<Functional>,
        points: &[Point],
    ) -> Result<Sparse, Error> {
        self.rows(&functional.into(), points, false)
    }
}
