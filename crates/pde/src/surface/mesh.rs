//! Triangle meshes. They may be open, non-orientable or degenerate: only distances are used.

use std::sync::OnceLock;

use rstar::{AABB, PointDistance, RTree, RTreeObject, SelectionFunction};

use super::Surface;
use crate::Error;
use crate::space::{Point, along, area, distance, dot, minus};

/// With a squared sine of its angle below this, a triangle is only its edges.
const SLIVER: f64 = 1e-14;

/// The corners, and the row in the mesh.
#[derive(Debug, Clone)]
struct Triangle([Point; 3], usize);

fn on_segment(a: Point, b: Point, point: Point) -> Point {
    let edge = minus(b, a);
    let share = dot(minus(point, a), edge) / dot(edge, edge);
    along(a, if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }, edge)
}

impl Triangle {
    fn closest_point(&self, point: Point) -> Point {
        let [a, b, c] = self.0;
        let (first, second, offset) = (minus(b, a), minus(c, a), minus(point, a));
        let (ff, fs, ss, fo, so) = (
            dot(first, first),
            dot(first, second),
            dot(second, second),
            dot(first, offset),
            dot(second, offset),
        );
        let area = ff * ss - fs * fs;
        let (u, v) = ((ss * fo - fs * so) / area, (ff * so - fs * fo) / area);
        if area > SLIVER * ff * ss && u >= 0.0 && v >= 0.0 && u + v <= 1.0 {
            return along(along(a, u, first), v, second);
        }
        let on_edges = [(a, b), (b, c), (c, a)].map(|(from, to)| on_segment(from, to, point));
        on_edges
            .into_iter()
            .min_by(|&p, &q| distance(p, point).total_cmp(&distance(q, point)))
            .unwrap_or(a)
    }
}

impl RTreeObject for Triangle {
    type Envelope = AABB<Point>;
    fn envelope(&self) -> AABB<Point> {
        AABB::from_points(&self.0)
    }
}

impl PointDistance for Triangle {
    fn distance_2(&self, point: &Point) -> f64 {
        let offset = minus(self.closest_point(*point), *point);
        dot(offset, offset)
    }
}

/// Selects the boxes that a segment passes through.
struct Along([Point; 2]);

impl SelectionFunction<Triangle> for Along {
    fn should_unpack_parent(&self, bounds: &AABB<Point>) -> bool {
        /// A flat box is met at one share of the way, which rounding must not lose.
        const MARGIN: f64 = 1e-9;
        let (mut first, mut last, [from, to]) = (0.0_f64, 1.0_f64, self.0);
        for axis in 0..3 {
            let [low, high] = [bounds.lower(), bounds.upper()].map(|end| end[axis] - from[axis]);
            let step = to[axis] - from[axis];
            if step != 0.0 {
                let [one, other] = [low / step, high / step];
                (first, last) = (first.max(one.min(other)), last.min(one.max(other)));
            } else if low > 0.0 || high < 0.0 {
                return false;
            }
        }
        first <= last + MARGIN
    }
}

/// A surface of triangles, in a bounding-volume tree.
///
/// ```
/// use meshfree_pde::{Mesh, Surface};
///
/// let triangle = Mesh::new(vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]], vec![[0, 1, 2]])?;
/// assert_eq!(triangle.closest_point([0.25, 0.25, 3.0]), [0.25, 0.25, 0.0]);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Mesh {
    pub(crate) vertices: Vec<Point>,
    pub(crate) triangles: Vec<[u32; 3]>,
    /// Built when a point is first sought.
    tree: OnceLock<RTree<Triangle>>,
}

impl Mesh {
    /// The triangles whose corners are these rows of the vertices.
    pub fn new(vertices: Vec<Point>, triangles: Vec<[u32; 3]>) -> Result<Self, Error> {
        meshfree_core::points::check_sites(ndarray::aview2(&vertices))?;
        if triangles.is_empty()
            || triangles.iter().flatten().any(|&corner| corner as usize >= vertices.len())
        {
            return Err(Error::Surface(
                "a mesh needs triangles, each with three corners among its vertices",
            ));
        }
        Ok(Self { vertices, triangles, tree: OnceLock::new() })
    }

    fn tree(&self) -> &RTree<Triangle> {
        let triangle = |(row, corners): (usize, &[u32; 3])| {
            Triangle(corners.map(|corner| self.vertices[corner as usize]), row)
        };
        self.tree.get_or_init(|| {
            RTree::bulk_load(self.triangles.iter().enumerate().map(triangle).collect())
        })
    }

    fn nearest(&self, point: Point) -> Option<&Triangle> {
        point.iter().all(|x| x.abs() < 1e150).then(|| self.tree().nearest_neighbor(&point))?
    }

    /// The triangle of the closest point, and that point's share of each corner.
    pub(crate) fn locate(&self, point: Point) -> Option<(usize, [f64; 3])> {
        let triangle @ Triangle(corners, row) = self.nearest(point)?;
        let closest = triangle.closest_point(point);
        let mut shares =
            [0, 1, 2].map(|k| area([closest, corners[(k + 1) % 3], corners[(k + 2) % 3]]));
        let longest =
            (0..3).map(|k| distance(corners[k], corners[(k + 1) % 3])).fold(0.0, f64::max);
        if area(*corners) <= SLIVER.sqrt() * longest * longest {
            shares = corners.map(|corner| {
                1.0 / distance(corner, closest).max(SLIVER * longest).max(f64::MIN_POSITIVE.sqrt())
            });
        }
        Some((*row, shares.map(|share| share / shares.iter().sum::<f64>())))
    }

    /// The rows of some triangles, among which are all that a segment meets.
    pub(crate) fn along_segment(&self, ends: [Point; 2]) -> impl Iterator<Item = usize> {
        self.tree().locate_with_selection_function(Along(ends)).map(|triangle| triangle.1)
    }

    /// Whether a ray from the point crosses an odd number of triangles.
    pub(crate) fn encloses(&self, [x, y, z]: Point) -> bool {
        let is_crossed = |Triangle(corners, _): &&Triangle| {
            // Seen along x. An edge is measured from its lower end, so that its two triangles agree on it.
            let side = |k: usize| {
                let (mut from, mut to, mut sign) =
                    (corners[(k + 1) % 3], corners[(k + 2) % 3], 1.0);
                if [from[2], from[1]] > [to[2], to[1]] {
                    (from, to, sign) = (to, from, -1.0);
                }
                let turn = (to[1] - from[1]) * (z - from[2]) - (to[2] - from[2]) * (y - from[1]);
                (sign * turn, (from[2] > z) != (to[2] > z) && turn > 0.0)
            };
            let sides = [0, 1, 2].map(side);
            let ahead: f64 = (0..3).map(|k| sides[k].0 * (corners[k][0] - x)).sum();
            sides.iter().filter(|side| side.1).count() == 1
                && ahead * sides.iter().map(|side| side.0).sum::<f64>() > 0.0
        };
        let ray = AABB::from_corners([x, y, z], [f64::MAX, y, z]);
        (x + y + z).is_finite()
            && self.tree().locate_in_envelope_intersecting(&ray).filter(is_crossed).count() % 2 == 1
    }
}

impl Surface for Mesh {
    fn closest_point(&self, point: Point) -> Point {
        self.nearest(point).map_or([f64::NAN; 3], |triangle| triangle.closest_point(point))
    }
    fn seeds(&self) -> Vec<Point> {
        let mut used = vec![false; self.vertices.len()];
        self.triangles.iter().flatten().for_each(|&corner| used[corner as usize] = true);
        self.vertices
            .iter()
            .zip(used)
            .filter(|(_, used)| *used)
            .map(|(&vertex, _)| vertex)
            .collect()
    }
    fn is_smooth(&self) -> bool {
        false
    }
    fn cover(&self, _: f64) -> (Vec<Point>, Vec<[u32; 3]>) {
        (self.vertices.clone(), self.triangles.clone())
    }
}
