//! Regions of the plane or of space.

mod implicit;
mod polygons;
mod solid;

pub use implicit::Implicit;
pub use polygons::Polygons;
pub(crate) use polygons::{Edge, crossed, crossing, indexed};
pub use solid::Solid;

use crate::gauss::measure;
use crate::occupancy::Occupancy;
use crate::space::{dot, minus};
use crate::{Error, Point};

/// The spacing that is wanted at a point.
pub type Spacing<'a> = &'a dyn Fn(Point) -> f64;

/// A node on a domain's boundary.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BoundaryNode {
    /// Where it is.
    pub point: Point,
    /// The unit normal, out of the domain.
    pub normal: Point,
    /// Its place among the domain's [`parts`](Domain::parts).
    pub part: usize,
}

/// A flat piece of a domain's boundary.
#[derive(Debug, Clone, PartialEq)]
pub struct Facet {
    /// The ends of a segment, or the corners of a triangle.
    pub corners: Vec<Point>,
    /// The unit normal, out of the domain.
    pub normal: Point,
    /// Its place among the domain's [`parts`](Domain::parts).
    pub part: usize,
}

/// The area or the volume within some facets, by the divergence theorem.
pub(crate) fn volume(facets: &[Facet]) -> f64 {
    let cone = |facet: &Facet| {
        let height = dot(facet.normal, minus(facet.corners[0], facets[0].corners[0]));
        measure(&facet.corners) * height / facet.corners.len() as f64
    };
    facets.iter().map(cone).sum()
}

/// A region in which to solve a PDE.
///
/// ```
/// use meshfree_pde::{BoundaryNode, Domain, Error, Nodes, Point, Spacing};
///
/// struct Disc;
///
/// impl Domain for Disc {
///     fn dimension(&self) -> usize {
///         2
///     }
///     fn distance(&self, [x, y, _]: Point) -> f64 {
///         x.hypot(y) - 1.0
///     }
///     fn boundary(&self, spacing: Spacing<'_>) -> Result<Vec<BoundaryNode>, Error> {
///         let count = (std::f64::consts::TAU / spacing([1.0, 0.0, 0.0])).round();
///         let at = |k: usize| (k as f64 * std::f64::consts::TAU / count).sin_cos();
///         Ok((0..count as usize).map(at).map(|(y, x)| BoundaryNode { point: [x, y, 0.0], normal: [x, y, 0.0], part: 0 }).collect())
///     }
/// }
/// assert!((250..400).contains(&Nodes::new(&Disc, &|_| 0.1)?.points().len()));
/// # Ok::<(), Error>(())
/// ```
pub trait Domain: Send + Sync {
    /// 2 or 3. In the plane, a point's third coordinate is 0.
    fn dimension(&self) -> usize;

    /// The distance to the boundary, negative inside. Far from the boundary it may be too small in size.
    fn distance(&self, point: Point) -> f64;

    /// Nodes that cover the boundary at about this spacing, none of them on a corner.
    fn boundary(&self, spacing: Spacing<'_>) -> Result<Vec<BoundaryNode>, Error>;

    /// The ends of its box along each axis, if it knows them better than its nodes do.
    fn bounds(&self) -> Option<Vec<(f64, f64)>> {
        None
    }

    /// For each part of the boundary, the names that it answers to, the most particular first.
    fn parts(&self) -> Vec<Vec<String>> {
        vec![vec!["outer".to_owned()]]
    }

    /// Places that need a finer spacing than this one, such as re-entrant corners, each with its own.
    fn details(&self, _spacing: Spacing<'_>) -> Vec<(Point, f64)> {
        Vec::new()
    }

    /// The pieces of its boundary, if those are flat. Only then can it be filled with elements.
    fn facets(&self) -> Option<Vec<Facet>> {
        None
    }

    /// Refuses, before any work, a spacing whose nodes could not fit in memory.
    fn check(&self, _spacing: Spacing<'_>) -> Result<(), Error> {
        Ok(())
    }
}

/// Whether a spacing is a length that the rounding of these coordinates leaves.
pub(crate) fn is_usable(spacing: f64, point: Point) -> bool {
    (1e-11 * crate::space::largest(point).max(1e-100)..1e100).contains(&spacing)
}

pub(crate) fn unusable(spacing: f64, point: Point) -> Error {
    Error::Problem(format!(
        "the spacing is {spacing} at {point:?}; it must be positive and finite everywhere"
    ))
}

/// Refuses a spacing at which a boundary would have this many nodes, if they cannot fit in memory with
/// the `count^(d / (d - 1))` or so that fill the domain.
fn check_room(count: f64, dimension: usize) -> Result<(), Error> {
    /// A square has this many nodes on its boundary for each along a side, and a cube 6 on its faces.
    /// A winding boundary has many more.
    const WINDING: f64 = 100.0;
    let nodes = count.max((count / WINDING).powf(dimension as f64 / (dimension - 1) as f64));
    crate::occupancy::check_room(nodes)
}

/// As many of the candidates as can keep a spacing apart, taken in an order with no pattern. The two
/// sides of a thin wall do not crowd each other.
fn thinned(mut candidates: Vec<BoundaryNode>, spacing: Spacing<'_>) -> Vec<BoundaryNode> {
    /// Nodes that are picked so, this share of a spacing apart, are about a spacing apart on average.
    const APART: f64 = 0.8;
    let mut rank = 0_u64;
    candidates.sort_by_cached_key(|_| {
        rank += 1;
        crate::occupancy::scrambled(rank)
    });
    let (mut taken, mut kept) = (Occupancy::default(), Vec::<BoundaryNode>::new());
    for node in candidates {
        let crowds = |other: usize| dot(kept[other].normal, node.normal) > -0.5;
        if !taken.has_within(node.point, APART * spacing(node.point), &crowds) {
            taken.insert(node.point, kept.len());
            kept.push(node);
        }
    }
    kept
}
