//! Nodes in a domain and on its boundary, and RBF-FD matrices on them.

mod fill;
mod stencils;

use std::sync::Arc;

use meshfree_core::points::Points;
use meshfree_linalg::Sparse;
use meshfree_local::{Tree, spatial_order};
use meshfree_polyspace::Monomials;
use meshfree_saddle::Functional;
use ndarray::{aview2, s};

use crate::occupancy::Occupancy;
use crate::space::{along, distance};
use crate::{BoundaryNode, Domain, Error, Point, Spacing};
use fill::Sizing;

/// The usual degree of the polynomials, in the plane and in space, and the degrees that are stable.
const DEGREE: [usize; 2] = [6, 4];
const DEGREES: std::ops::RangeInclusive<usize> = 2..=10;
/// The nodes that a domain needs for each monomial.
const LEAST_PER_MONOMIAL: usize = 3;
/// A ghost stands this many spacings outside its node. Nearer than the second share of that to another
/// wall or ghost, it is crowded.
const GHOST: f64 = 0.8;
const GHOST_ROOM: f64 = 0.7;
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
}

fn tree(points: &[Point], dimension: usize) -> Result<Arc<Tree>, Error> {
    Ok(Arc::new(Tree::new(aview2(points).slice(s![.., ..dimension]))?))
}

impl Nodes {
    /// Nodes at this spacing, and closer near re-entrant corners, narrow passages and tight curves.
    /// The same domain and spacing give the same nodes.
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
        let inside = fill::interior(domain, &boundary, &sizing)?
            .into_iter()
            .map(|(point, spacing)| (point, spacing, None));
        let all: Vec<_> = boundary
            .iter()
            .map(|node| (node.point, sizing.at(node.point), Some(*node)))
            .chain(inside)
            .collect();

        // Nodes that are close in space are then close in memory.
        let points: Vec<Point> = all.iter().map(|node| node.0).collect();
        let order = spatial_order(&Points::new(aview2(&points).slice(s![.., ..dimension])));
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
            possible_ghosts: Vec::new(),
            ghosts: Vec::new(),
            points,
            spacings,
            on_boundary,
            parts,
        };
        nodes.possible_ghosts = nodes.find_ghosts(domain);
        nodes.with_degree(DEGREE[dimension - 2])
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

    /// Sets the degree of the polynomials, from 2 to 10. It starts at 6 in the plane and 4 in space. For a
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
        Ok(Self { degree, ..self })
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

    /// The degree of the polynomials.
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
        let (height, mut near) = (domain.distance(point), Vec::new());
        if height > 0.0 && height.is_finite() {
            self.tree.nearest(&point[..self.dimension], 1, &mut near);
        }
        height
            <= near.first().map_or(0.0, |nearest| ON_BOUNDARY * self.spacing(nearest.site as usize))
    }

    /// The matrix of an operator at points of the domain. Its coefficients may vary from point to point.
    pub fn matrix_at(
        &self,
        functional: impl Into<Functional>,
        points: &[Point],
    ) -> Result<Sparse, Error> {
        self.rows(&functional.into(), points)
    }
}
