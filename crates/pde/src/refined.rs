//! A mesh, welded and cut until no edge is long.

use rstar::RTree;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Point;
use crate::space::{along, distance, extent, minus};
use crate::surface::Mesh;

/// Vertices within this share of the width differ by rounding: to single precision, or to six decimals.
const SEAM: f64 = 3e-6;

#[derive(Debug, Clone)]
pub(crate) struct Refined {
    pub(crate) points: Vec<Point>,
    pub(crate) triangles: Vec<[u32; 3]>,
    /// The mesh's vertex for each of the first points, and the ends of the edge that each later one halves.
    pub(crate) vertices: Vec<usize>,
    pub(crate) parents: Vec<[u32; 2]>,
    /// The mesh's triangle for each of these, until they are cut.
    pub(crate) sources: Vec<usize>,
}

pub(crate) fn edge(one: u32, other: u32) -> [u32; 2] {
    [one.min(other), one.max(other)]
}

/// What equal points share, in a form that hashes well.
pub(crate) fn key(point: Point) -> [u64; 3] {
    point.map(|x| (x + 0.0).to_bits().rotate_left(32))
}

impl Refined {
    /// The mesh without seams: equal vertices are one, and so are those on open edges that differ by rounding.
    pub(crate) fn welded(mesh: &Mesh) -> Self {
        let exact = Self::joined(&mesh.vertices, &mesh.triangles);
        let edges = exact.edges();
        let open = edges.chunk_by(|a, b| a.0 == b.0).filter(|sides| sides.len() == 1);
        let (mut kept, mut moved) = (RTree::<Point>::new(), FxHashMap::default());
        let slack = if edges.is_empty() { 0.0 } else { SEAM * extent(&exact.points) };
        for point in open.flat_map(|sides| sides[0].0).map(|end| exact.points[end as usize]) {
            match kept.nearest_neighbor(&point).filter(|&&near| distance(near, point) <= slack) {
                Some(&near) => moved.extend((near != point).then_some((key(point), near))),
                None => kept.insert(point),
            }
        }
        if moved.is_empty() {
            return exact;
        }
        let snapped = |&vertex: &Point| moved.get(&key(vertex)).copied().unwrap_or(vertex);
        Self::joined(&mesh.vertices.iter().map(snapped).collect::<Vec<_>>(), &mesh.triangles)
    }

    /// The triangles with equal vertices as one, and without those that no triangle has, triangles that
    /// repeat, and triangles with two equal corners.
    fn joined(vertices: &[Point], triangles: &[[u32; 3]]) -> Self {
        let mut welded = Self {
            points: Vec::new(),
            triangles: Vec::new(),
            vertices: Vec::new(),
            parents: Vec::new(),
            sources: Vec::new(),
        };
        let (mut rows, mut seen) = (FxHashMap::default(), FxHashSet::default());
        for (source, triangle) in triangles.iter().enumerate() {
            let [a, b, c] = triangle.map(|corner| vertices[corner as usize]);
            if a == b || b == c || c == a {
                continue;
            }
            let corners = triangle.map(|corner| {
                let point = vertices[corner as usize];
                *rows.entry(key(point)).or_insert_with(|| {
                    welded.points.push(point);
                    welded.vertices.push(corner as usize);
                    welded.points.len() as u32 - 1
                })
            });
            let mut sorted = corners;
            sorted.sort_unstable();
            if seen.insert(sorted) {
                welded.triangles.push(corners);
                welded.sources.push(source);
            }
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
