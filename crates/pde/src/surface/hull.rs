//! The convex hull of a few points in the plane.

use crate::space::{Corner, turn};

/// Its corners, turning left. Points on a line have two.
#[derive(Debug, Clone)]
pub(super) struct Hull(Vec<Corner>);

impl Hull {
    /// By the monotone chain (Andrew 1979).
    pub(super) fn new(mut points: Vec<Corner>) -> Self {
        points.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        let mut corners = Vec::new();
        for _ in 0..2 {
            let start = corners.len();
            for &point in &points {
                while matches!(corners[start..], [.., a, b] if turn(a, b, point) <= 0.0) {
                    corners.pop();
                }
                corners.push(point);
            }
            corners.pop();
            points.reverse();
        }
        Self(corners)
    }

    /// The point of the hull that is closest to this one.
    pub(super) fn closest(&self, point: Corner) -> Corner {
        let sides = || self.0.iter().zip(self.0.iter().cycle().skip(1));
        if self.0.len() > 2 && sides().all(|(&from, &to)| turn(from, to, point) >= 0.0) {
            return point;
        }
        let away = |own: &Corner| (own[0] - point[0]).hypot(own[1] - point[1]);
        let on_sides = sides()
            .map(|(&from, &to)| rstar::primitives::Line::new(from, to).nearest_point(&point));
        on_sides.min_by(|a, b| away(a).total_cmp(&away(b))).unwrap_or(point)
    }
}
