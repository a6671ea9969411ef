//! A solid's surface: its creases, and where a segment pierces it.

use crate::domain::{Facet, volume};
use crate::refined::Refined;
use crate::space::{along, area, dot, extent, minus};
use crate::{Error, Mesh, Point, Surface};

/// Points within this share of the width of a plane lie in it. Single precision rounds by a tenth of that.
const FLAT: f64 = 2e-6;
/// Faces whose normals have a cosine below this, which is 9°, meet in a crease however small they are.
const SMOOTH: f64 = 0.988;
/// Cells that miss a ball by up to this share of its radius change a solution by about half of it.
const SLACK_PER_TOLERANCE: f64 = 0.6;

pub(super) struct Skin<'a> {
    /// Its triangles are the facets, in their order.
    pub(super) mesh: Mesh,
    pub(super) facets: &'a [Facet],
    /// The edges that the cells must have: where the surface bends by more than the slack, or its part changes.
    pub(super) creases: Vec<[u32; 2]>,
    /// How far the cells may miss a curved surface, and how far a flat one.
    pub(super) slack: f64,
    pub(super) rounding: f64,
    pub(super) width: f64,
    /// Whether each facet bends into a neighbour without a crease.
    is_curved: Vec<bool>,
}

impl<'a> Skin<'a> {
    pub(super) fn new(facets: &'a [Facet], tolerance: f64) -> Result<Self, Error> {
        let corners = facets.iter().flat_map(|facet| facet.corners.iter().copied()).collect();
        let triangles = (0..facets.len() as u32).map(|row| [3 * row, 3 * row + 1, 3 * row + 2]);
        let welded = Refined::welded(&Mesh::new(corners, triangles.collect())?);
        if welded.triangles.len() != facets.len() {
            return Err(Error::Problem(
                "the solid has faces that coincide; join its pieces".to_owned(),
            ));
        }
        let whole: f64 = welded.triangles.iter().map(|&own| area(welded.corners(own))).sum();
        let (width, radius) = (extent(&welded.points), 3.0 * volume(facets) / whole);
        let (rounding, slack) = (FLAT * width, SLACK_PER_TOLERANCE * tolerance * radius);

        let (mut creases, mut is_curved) = (Vec::new(), vec![false; facets.len()]);
        for sides in welded.edges().chunk_by(|a, b| a.0 == b.0) {
            let &[(ends, one), (_, other)] = sides else {
                creases.push(sides[0].0);
                continue;
            };
            let [one, other] = [one, other].map(|side| (side as usize / 3, side as usize % 3));
            let rise = |(facet, apex): (usize, usize), over: usize| {
                let offset = minus(facets[facet].corners[apex], welded.points[ends[0] as usize]);
                dot(offset, facets[over].normal).abs()
            };
            let bend = rise(one, other.0).min(rise(other, one.0));
            let (a, b) = (&facets[one.0], &facets[other.0]);
            if a.part != b.part || bend > slack.max(rounding) || dot(a.normal, b.normal) < SMOOTH {
                creases.push(ends);
            } else if bend > rounding {
                (is_curved[one.0], is_curved[other.0]) = (true, true);
            }
        }
        let mesh = Mesh::new(welded.points, welded.triangles)?;
        Ok(Self { mesh, facets, creases, slack: slack.max(rounding), rounding, width, is_curved })
    }

    /// A point at which a segment goes through the surface, by more than the cells may miss that.
    pub(super) fn pierced(&self, ends: [Point; 2]) -> Option<Point> {
        self.mesh.along_segment(ends).find_map(|row| {
            let (facet, least) =
                (&self.facets[row], if self.is_curved[row] { self.slack } else { self.rounding });
            let [from, to] = ends.map(|end| dot(minus(end, facet.corners[0]), facet.normal));
            if from * to >= 0.0 || from.abs().min(to.abs()) <= least {
                return None;
            }
            let point = along(ends[0], from / (from - to), minus(ends[1], ends[0]));
            let spread = |corner: usize| {
                area([point, facet.corners[corner], facet.corners[(corner + 1) % 3]])
            };
            let own = area([0, 1, 2].map(|corner| facet.corners[corner]));
            ((0..3).map(spread).sum::<f64>() <= (1.0 + FLAT) * own)
                .then(|| self.mesh.closest_point(point))
        })
    }
}
