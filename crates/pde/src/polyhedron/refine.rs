//! A mesh, welded and cut until no edge is long.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Point;
use crate::space::{along, distance, minus};
use crate::surface::Mesh;

#[derive(Debug, Clone)]
pub(crate) struct Refined {
    pub(crate) points: Vec<Point>,
    pub(crate) triangles: Vec<[u32; 3]>,
    /// The mesh's vertex for each of the first points, and the ends of the edge that each later one halves.
    pub(crate) vertices: Vec<usize>,
    pub(crate) parents: Vec<[u32; 2]>,
}

pub(crate) fn edge(one: u32, other: u32) -> [u32; 2] {
    [one.min(other), one.max(other)]
}

impl Refined {
    /// The mesh with equal vertices as one, and without those that no triangle has, triangles that
    /// repeat, and triangles with two equal corners.
    pub(crate) fn welded(mesh: &Mesh) -> Self {
        let mut welded = Self {
            points: Vec::new(),
            triangles: Vec::new(),
            vertices: Vec::new(),
            parents: Vec::new(),
        };
        let (mut rows, mut seen) = (FxHashMap::default(), FxHashSet::default());
        for triangle in &mesh.triangles {
            let [a, b, c] = triangle.map(|corner| mesh.vertices[corner as usize]);
            if a == b || b == c || c == a {
                continue;
            }
            let corners = triangle.map(|corner| {
                let point = mesh.vertices[corner as usize];
                *rows.entry(point.map(|x| (x + 0.0).to_bits().rotate_left(32))).or_insert_with(
                    || {
                        welded.points.push(point);
                        welded.vertices.push(corner as usize);
                        welded.points.len() as u32 - 1
                    },
                )
            });
            let mut sorted = corners;
            sorted.sort_unstable();
            welded.triangles.extend(seen.insert(sorted).then_some(corners));
        }
        welded
    }

    pub(crate) fn corners(&self, triangle: [u32; 3]) -> [Point; 3] {
        triangle.map(|corner| self.points[corner as usize])
    }

    /// Halves the longest edge of each triangle until none is longer than this; `None` past `most`
    /// triangles. An edge's own length decides its fate, so its triangles agree on it.
    pub(crate) fn cut(mut self, longest: f64, most: usize) -> Option<Self> {
        let (mut middles, mut pending) =
            (FxHashMap::default(), std::mem::take(&mut self.triangles));
        pending.reverse();
        while let Some(mut triangle) = pending.pop() {
            let corners = self.corners(triangle);
            let lengths = [0, 1, 2].map(|side| distance(corners[side], corners[(side + 1) % 3]));
            let side = (0..3).max_by(|&a, &b| lengths[a].total_cmp(&lengths[b]))?;
            if lengths[side] <= longest {
                self.triangles.push(triangle);
                continue;
            } else if self.triangles.len() > most {
                return None;
            }
            triangle.rotate_left(side);
            let ([a, b, c], ends) = (triangle, edge(triangle[0], triangle[1]));
            let middle = *middles.entry(ends).or_insert_with(|| {
                let [from, to] = ends.map(|end| self.points[end as usize]);
                self.points.push(along(from, 0.5, minus(to, from)));
                self.parents.push(ends);
                self.points.len() as u32 - 1
            });
            pending.extend([[a, middle, c], [middle, b, c]]);
        }
        Some(self)
    }

    /// The sides of each edge: a triangle's row times 3, plus the corner that faces it.
    pub(crate) fn edges(&self) -> Vec<([u32; 2], u32)> {
        let side = |side: usize| {
            let triangle = self.triangles[side / 3];
            (edge(triangle[(side + 1) % 3], triangle[(side + 2) % 3]), side as u32)
        };
        let mut sides: Vec<_> = (0..3 * self.triangles.len()).map(side).collect();
        sides.sort_unstable();
        sides
    }
}
