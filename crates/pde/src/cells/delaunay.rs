//! Delaunay tetrahedra, one point at a time (Bowyer 1981, Watson 1981).
//!
//! The corners of machined shapes lie on common planes and circles but for rounding, where exact predicates would give
//! tetrahedra with no volume. So a cavity is corrected until the new point sees each of its faces clearly (George and Hermeline
//! 1992), which also makes rounding in the test of the spheres harmless.

use rustc_hash::{FxHashMap, FxHashSet};

use super::NONE;
use crate::Point;
use crate::occupancy::scrambled;
use crate::refined::edge;
use crate::space::{along, area, cross, distance, dot, minus};

/// A point sees a face clearly if its height is this share of its distance from the face's corners. Each is tried in turn.
const MARGINS: [f64; 3] = [1e-3, 1e-6, 1e-10];
/// More tetrahedra than this are not forced into a cavity.
const MOST_FORCED: usize = 200;
/// A point lies on a sphere if the test cancels to this share of its terms.
const ON_SPHERE: f64 = 1e-11;
/// The first tetrahedron reaches this many widths from the middle.
const REACH: f64 = 8.0;
/// The corners of the face opposite each corner, which turn left as seen from outside.
const FACES: [[usize; 3]; 4] = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]];

#[derive(Debug, Clone, Copy)]
pub(super) struct Tetrahedron {
    pub(super) corners: [u32; 4],
    /// The one beyond the face opposite each corner.
    pub(super) neighbours: [u32; 4],
    pub(super) is_alive: bool,
}

impl Tetrahedron {
    pub(super) fn face(&self, corner: usize) -> [u32; 3] {
        FACES[corner].map(|own| self.corners[own])
    }

    pub(super) fn edges(&self) -> [[u32; 2]; 6] {
        [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]
            .map(|[one, other]| edge(self.corners[one], self.corners[other]))
    }
}

/// The tetrahedra are only ever added to, so a row means the same one for good.
pub(super) struct Delaunay {
    /// The first four are the corners of a tetrahedron around all the others.
    pub(super) points: Vec<Point>,
    pub(super) all: Vec<Tetrahedron>,
    /// One of the tetrahedra at each point.
    at_point: Vec<u32>,
}

impl Delaunay {
    /// Room for points within `width` of the middle.
    pub(super) fn new(middle: Point, width: f64) -> Self {
        let directions = [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, -1.0, 1.0], [-1.0, 1.0, -1.0]];
        Self {
            points: directions.map(|direction| along(middle, REACH * width, direction)).to_vec(),
            all: vec![Tetrahedron { corners: [0, 1, 2, 3], neighbours: [NONE; 4], is_alive: true }],
            at_point: vec![0; 4],
        }
    }

    pub(super) fn placed<const N: usize>(&self, rows: [u32; N]) -> [Point; N] {
        rows.map(|row| self.points[row as usize])
    }

    /// How far a point lies on the inner side of a face, over its distance from the nearest corner of that.
    fn clearance(&self, tetrahedron: u32, corner: usize, point: Point) -> f64 {
        let face = self.placed(self.all[tetrahedron as usize].face(corner));
        let [a, b, c] = face.map(|own| minus(own, point));
        let nearest = dot(a, a).min(dot(b, b)).min(dot(c, c)).sqrt();
        dot(a, cross(b, c)) / (2.0 * area(face) * nearest)
    }

    fn is_in_sphere(&self, tetrahedron: u32, point: Point) -> bool {
        let offsets =
            self.placed(self.all[tetrahedron as usize].corners).map(|own| minus(own, point));
        let terms = [0, 1, 2, 3].map(|corner| {
            let [a, b, c] = FACES[corner].map(|own| offsets[own]);
            dot(offsets[corner], offsets[corner]) * dot(a, cross(b, c))
        });
        terms.iter().sum::<f64>() > ON_SPHERE * terms.iter().map(|term| term.abs()).sum::<f64>()
    }

    /// The tetrahedron that holds a point, by a walk from another point. Its turns are random, so it cannot go round for ever.
    fn locate(&self, point: Point, from: u32) -> Option<u32> {
        let mut here = self.at_point[from as usize];
        for step in 0..self.all.len() as u64 + 100 {
            let first = scrambled(step) as usize % 4;
            let mut faces = (first..first + 4).map(|corner| corner % 4);
            match faces.find(|&corner| self.clearance(here, corner, point) < -MARGINS[2]) {
                Some(corner) => here = self.all[here as usize].neighbours[corner],
                None => return Some(here),
            }
            if here == NONE {
                break;
            }
        }
        None
    }

    /// The faces round a cavity, each as a tetrahedron in it and the opposite corner.
    fn surface(&self, cavity: &[u32]) -> Vec<(u32, usize)> {
        let within: FxHashSet<u32> = cavity.iter().copied().collect();
        let faces = cavity.iter().flat_map(|&own| (0..4).map(move |corner| (own, corner)));
        faces
            .filter(|&(own, corner)| !within.contains(&self.all[own as usize].neighbours[corner]))
            .collect()
    }

    /// The tetrahedra that a point would replace, or `None` if it has no place. It lies near the point `from`.
    pub(super) fn cavity(&self, point: Point, from: u32) -> Option<Vec<u32>> {
        let first = self.locate(point, from)?;
        let (mut cavity, mut seen, mut next) =
            (vec![first], FxHashSet::from_iter([first, NONE]), 0);
        while let Some(&own) = cavity.get(next) {
            let beyond = self.all[own as usize].neighbours.into_iter();
            cavity.extend(
                beyond.filter(|&other| seen.insert(other) && self.is_in_sphere(other, point)),
            );
            next += 1;
        }
        MARGINS.into_iter().find_map(|margin| self.corrected(cavity.clone(), point, margin))
    }

    /// Shrinks a cavity until the point sees all its faces and it swallows no corner. The tetrahedron that holds
    /// the point comes first; it cannot go, so there the cavity grows instead.
    fn corrected(&self, mut cavity: Vec<u32>, point: Point, margin: f64) -> Option<Vec<u32>> {
        let mut forced = vec![cavity[0]];
        while forced.len() < MOST_FORCED {
            let (surface, mut dropped) = (self.surface(&cavity), FxHashSet::default());
            let before = forced.len();
            for &(own, corner) in &surface {
                let beyond = self.all[own as usize].neighbours[corner];
                match (self.clearance(own, corner, point) > margin, forced[..before].contains(&own))
                {
                    (true, _) => {}
                    (false, true) if beyond == NONE => return None,
                    (false, true) if forced.contains(&beyond) => {}
                    (false, true) => forced.push(beyond),
                    (false, false) => drop(dropped.insert(own)),
                }
            }
            if dropped.is_empty() && forced.len() == before {
                let faces =
                    surface.iter().map(|&(own, corner)| self.all[own as usize].face(corner));
                let outer: FxHashSet<u32> = faces.flatten().collect();
                let mut swallowing = cavity.iter().filter(|&&own| {
                    !self.all[own as usize].corners.iter().all(|corner| outer.contains(corner))
                });
                if swallowing.clone().next().is_none() {
                    return Some(cavity);
                }
                dropped.insert(*swallowing.rfind(|own| !forced.contains(own))?);
            }
            cavity.retain(|own| !dropped.contains(own));
            cavity.extend(&forced[before..]);
        }
        None
    }

    /// The distance from a point to the nearest corner of its cavity.
    pub(super) fn room(&self, point: Point, cavity: &[u32]) -> f64 {
        let corners = cavity.iter().flat_map(|&own| self.placed(self.all[own as usize].corners));
        corners.map(|corner| distance(corner, point)).fold(f64::MAX, f64::min)
    }

    /// Joins a point to the faces of its cavity, and returns its row.
    pub(super) fn fill(&mut self, point: Point, cavity: &[u32]) -> u32 {
        let (row, mut unmatched) = (self.points.len() as u32, FxHashMap::default());
        self.points.push(point);
        self.at_point.push(NONE);
        for (old, corner) in self.surface(cavity) {
            let (mut own, added) = (self.all[old as usize], self.all.len() as u32);
            own.corners[corner] = row;
            if let Some(beyond) = self.all.get_mut(own.neighbours[corner] as usize) {
                beyond
                    .neighbours
                    .iter_mut()
                    .filter(|back| **back == old)
                    .for_each(|back| *back = added);
            }
            // Each other face has the new point and one edge of the cavity's surface.
            for side in (0..4).filter(|&side| side != corner) {
                let mut ends = own.face(side);
                ends.sort_unstable();
                if let Some((other, its_side)) = unmatched.insert(ends, (added, side)) {
                    own.neighbours[side] = other;
                    self.all[other as usize].neighbours[its_side] = added;
                }
            }
            own.corners.iter().for_each(|&corner| self.at_point[corner as usize] = added);
            self.all.push(own);
        }
        cavity.iter().for_each(|&old| self.all[old as usize].is_alive = false);
        row
    }

    pub(super) fn has_edge(&self, [from, to]: [u32; 2]) -> bool {
        let mut pending = vec![self.at_point[from as usize]];
        let mut seen = FxHashSet::from_iter([pending[0], NONE]);
        while let Some(own) = pending.pop().map(|own| &self.all[own as usize]) {
            if own.corners.contains(&to) {
                return true;
            }
            let around = (0..4).filter(|&corner| own.corners[corner] != from);
            pending.extend(
                around.map(|corner| own.neighbours[corner]).filter(|&other| seen.insert(other)),
            );
        }
        false
    }

    /// The centre of a tetrahedron's sphere.
    pub(super) fn centre(&self, tetrahedron: usize) -> Point {
        let corners = self.placed(self.all[tetrahedron].corners);
        let [a, b, c] = [1, 2, 3].map(|corner| minus(corners[corner], corners[0]));
        let twice = 2.0 * dot(a, cross(b, c));
        let terms = [(a, cross(b, c)), (b, cross(c, a)), (c, cross(a, b))].into_iter();
        terms.fold(corners[0], |sum, (side, normal)| along(sum, dot(side, side) / twice, normal))
    }
}
