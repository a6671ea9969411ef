//! Curves in the plane and surfaces in space, known by their closest points.

mod analytic;
mod cloud;
mod hull;
mod implicit;
mod mesh;
mod parametric;

use crate::space::Point;
pub use analytic::{Circle, Sphere, Torus};
pub use cloud::Cloud;
pub use implicit::LevelSet;
pub use mesh::Mesh;
pub use parametric::Parametric;

/// A curve or surface.
///
/// ```
/// use meshfree_pde::{Point, Surface, Tube};
///
/// /// The segment from the origin to (1, 0).
/// struct Segment;
///
/// impl Surface for Segment {
///     fn closest_point(&self, [x, ..]: Point) -> Point {
///         [x.clamp(0.0, 1.0), 0.0, 0.0]
///     }
///     fn seeds(&self) -> Vec<Point> {
///         vec![[0.0; 3], [1.0, 0.0, 0.0]]
///     }
///     fn dimension(&self) -> usize {
///         2
///     }
/// }
/// assert!(Tube::new(&Segment, 0.1, 2.0)?.closest_points().iter().all(|point| point[1] == 0.0));
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
pub trait Surface: Sync {
    /// The point of the surface that is closest to this one, or any of them if there are several.
    /// It need only be accurate near the surface.
    fn closest_point(&self, point: Point) -> Point;

    /// Points on or near the surface: at least one for each of its pieces, and spread across it.
    fn seeds(&self) -> Vec<Point>;

    /// 2 for a curve in the plane, else 3.
    fn dimension(&self) -> usize {
        3
    }

    /// Whether it is free of creases, so that a scheme of high order pays.
    fn is_smooth(&self) -> bool {
        true
    }

    /// Points about this far apart that cover it, and triangles on them if it has any.
    fn cover(&self, _spacing: f64) -> (Vec<Point>, Vec<[u32; 3]>) {
        (self.seeds().into_iter().map(|seed| self.closest_point(seed)).collect(), Vec::new())
    }

    /// A rule of about this many points and weights that integrates smooth functions over it, if it has one.
    fn cubature(&self, _count: usize) -> Option<Vec<(Point, f64)>> {
        None
    }
}
