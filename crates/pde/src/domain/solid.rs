//! The inside of a closed mesh.

use super::{BoundaryNode, Domain, Facet, Spacing, check_room, thinned};
use crate::pieces::pieces;
use crate::refined::Refined;
use crate::space::{along, area, cross, distance, dot, extent, middle, minus};
use crate::{Error, Mesh, Point, Surface};

/// Boundary nodes are picked from the middles of triangles whose edges are under this many spacings.
const CANDIDATE_EDGE: f64 = 0.6;
/// An edge is re-entrant if the normals of its faces have a cosine below this, and gets this share of the spacing.
const SHARP: f64 = 0.7;
const AT_EDGE: f64 = 0.4;
/// The side of a triangle is tested this share of the mesh's width away from it.
const NUDGE: f64 = 1e-7;

/// A solid, which may have cavities. Its triangles may face either way.
///
/// ```
/// use meshfree_pde::{Domain, Mesh, Solid};
///
/// let corners = vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
/// let solid = Solid::new(Mesh::new(corners, vec![[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]])?, &[])?;
/// assert!((solid.distance([0.1, 0.2, 0.2]) + 0.1).abs() < 1e-12);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Solid {
    mesh: Mesh,
    /// Each triangle that has an area, with its outward normal and its part.
    faces: Vec<([Point; 3], Point, usize)>,
    parts: Vec<Vec<String>>,
    concave_edges: Vec<[Point; 2]>,
}

impl Solid {
    /// The inside of the mesh. `groups` has a name or none for each triangle, or is empty. The parts are those
    /// groups, and `outer`, `hole1`, `hole2` and so on.
    pub fn new(mesh: Mesh, groups: &[Option<String>]) -> Result<Self, Error> {
        let welded = Refined::welded(&mesh);
        let edges = welded.edges();
        if let Some(open) = edges.chunk_by(|a, b| a.0 == b.0).find(|sides| sides.len() % 2 == 1) {
            let [from, to] = open[0].0.map(|end| welded.points[end as usize]);
            return Err(Error::Problem(format!(
                "the mesh is not closed at its edge from {from:?} to {to:?}, so it has no inside"
            )));
        }
        let nudge = NUDGE * extent(&welded.points);
        let outward = |corners: [Point; 3]| {
            let normal = cross(minus(corners[1], corners[0]), minus(corners[2], corners[0]))
                .map(|x| x / (2.0 * area(corners)));
            if mesh.encloses(along(middle(corners), nudge, normal)) {
                normal.map(|x| -x)
            } else {
                normal
            }
        };
        let normals: Vec<Point> =
            welded.triangles.iter().map(|&triangle| outward(welded.corners(triangle))).collect();
        let shells = shell_names(&welded, &normals);

        let (mut faces, mut parts) = (Vec::new(), Vec::<Vec<String>>::new());
        for (at, &normal) in normals.iter().enumerate().filter(|(_, normal)| normal[0].is_finite())
        {
            let (triangle, group) = (welded.triangles[at], groups.get(welded.sources[at]));
            let corners = welded.corners(triangle);
            let names: Vec<String> = group
                .into_iter()
                .flatten()
                .chain([&shells[triangle[0] as usize]])
                .cloned()
                .collect();
            let part = parts.iter().position(|known| *known == names).unwrap_or(parts.len());
            parts.extend((part == parts.len()).then_some(names));
            faces.push((corners, normal, part));
        }
        let concave = |sides: &[([u32; 2], u32)]| {
            let &[(ends, one), (_, other)] = sides else { return None };
            let (ends, [one, other]) = (
                ends.map(|end| welded.points[end as usize]),
                [one, other].map(|side| side as usize),
            );
            let apex = welded.corners(welded.triangles[other / 3])[other % 3];
            (dot(normals[one / 3], normals[other / 3]) < SHARP
                && dot(normals[one / 3], minus(apex, ends[0])) > 0.0)
                .then_some(ends)
        };
        let concave_edges = edges.chunk_by(|a, b| a.0 == b.0).filter_map(concave).collect();
        Ok(Self { mesh, faces, parts, concave_edges })
    }
}

/// For each point, the name of its shell. That of a cavity encloses a negative volume.
fn shell_names(mesh: &Refined, normals: &[Point]) -> Vec<String> {
    let (mut volumes, mut names, mut holes) =
        (vec![0.0; mesh.points.len()], vec![String::new(); mesh.points.len()], 0);
    for (&triangle, &normal) in
        mesh.triangles.iter().zip(normals).filter(|(_, normal)| normal[0].is_finite())
    {
        let corners = mesh.corners(triangle);
        volumes[triangle[0] as usize] +=
            area(corners) * dot(normal, minus(corners[0], mesh.points[0]));
    }
    for shell in pieces(
        mesh.points.len(),
        mesh.triangles
            .iter()
            .flat_map(|&[a, b, c]| [(a as usize, b as usize), (a as usize, c as usize)]),
    ) {
        let is_hole = shell.iter().map(|&row| volumes[row]).sum::<f64>() < 0.0;
        holes += usize::from(is_hole);
        for row in shell {
            names[row] = if is_hole { format!("hole{holes}") } else { "outer".to_owned() };
        }
    }
    names
}

impl Domain for Solid {
    fn dimension(&self) -> usize {
        3
    }

    fn distance(&self, point: Point) -> f64 {
        let length = distance(point, self.mesh.closest_point(point));
        if self.mesh.encloses(point) { -length } else { length }
    }

    fn boundary(&self, spacing: Spacing<'_>) -> Result<Vec<BoundaryNode>, Error> {
        check_room(
            self.faces.iter().map(|face| area(face.0) / spacing(middle(face.0)).powi(2)).sum(),
            3,
        )?;
        let (mut pending, mut candidates) = (self.faces.clone(), Vec::new());
        while let Some((mut corners, normal, part)) = pending.pop() {
            let length = |side: usize| distance(corners[side], corners[(side + 1) % 3]);
            let side = (0..3).max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
            if length(side) <= CANDIDATE_EDGE * spacing(middle(corners)) {
                candidates.push(BoundaryNode { point: middle(corners), normal, part });
                continue;
            }
            corners.rotate_left(side);
            let half = along(corners[0], 0.5, minus(corners[1], corners[0]));
            pending.extend(
                [corners[0], corners[1]].map(|end| ([end, half, corners[2]], normal, part)),
            );
        }
        Ok(thinned(candidates, spacing))
    }

    fn bounds(&self) -> Option<Vec<(f64, f64)>> {
        Some(meshfree_core::points::bounds(ndarray::aview2(&self.mesh.seeds())))
    }

    fn parts(&self) -> Vec<Vec<String>> {
        self.parts.clone()
    }

    fn facets(&self) -> Option<Vec<Facet>> {
        let facet = |&(corners, normal, part): &([Point; 3], _, _)| Facet {
            corners: corners.to_vec(),
            normal,
            part,
        };
        Some(self.faces.iter().map(facet).collect())
    }

    fn details(&self, spacing: Spacing<'_>) -> Vec<(Point, f64)> {
        /// No edge that fits in memory has more.
        const MOST: f64 = 1e4;
        let mut details = Vec::new();
        for &[from, to] in &self.concave_edges {
            let count = (distance(from, to) / spacing(from)).ceil().min(MOST);
            let places = (0..count as usize)
                .map(|at| along(from, (at as f64 + 0.5) / count, minus(to, from)));
            details.extend(places.map(|place| (place, AT_EDGE * spacing(place))));
        }
        details
    }
}
