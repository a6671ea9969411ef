//! Tetrahedra in a closed surface of triangles.

mod conform;
mod skin;

use rayon::prelude::*;

use super::{Cell, Cells, NONE, Simplex};
use crate::domain::{Facet, volume};
use crate::gauss::measure;
use crate::space::{area, distance, middle};
use crate::{Error, Mesh, Point, Surface};
use conform::Conforming;
use skin::Skin;

/// A tetrahedron is poor if the radius of its sphere is this many times its shortest edge (Shewchuk 1998).
const POOR: f64 = 2.0;
/// The largest poor ones get this many points, and one more for each so many that the surface needs. Needles along
/// a fine surface do no harm, and to mend them all would multiply the unknowns.
const MENDING: (usize, usize) = (300, 8);
/// A new point keeps this share of the sphere's radius from the others, and from the surface unless it is on it.
const ROOM: f64 = 0.4;
/// Each round quarters the distance from a curved surface, or halves the largest cells, so these are plenty.
const ROUNDS: usize = 16;

struct Filling<'a> {
    mesh: Conforming<'a>,
    /// Whether each tetrahedron is alive and in the solid.
    is_inside: Vec<bool>,
}

impl Filling<'_> {
    fn simplex(&self, row: usize) -> Simplex {
        Simplex::new(3, self.mesh.delaunay.placed(self.mesh.delaunay.all[row].corners))
    }

    /// Brings the cells back to the surface, and finds those inside. One that lies flat in the surface is outside.
    fn settle(&mut self) -> Result<(), Error> {
        self.mesh.conform()?;
        let (all, skin) = (&self.mesh.delaunay.all, self.mesh.skin);
        let is_inside = |row: usize| {
            let middle = self.simplex(row).middle();
            skin.mesh.encloses(middle)
                && distance(middle, skin.mesh.closest_point(middle)) > skin.rounding / 4.0
        };
        let known = |row: usize| self.is_inside.get(row).copied().unwrap_or_else(|| is_inside(row));
        self.is_inside =
            (0..all.len()).into_par_iter().map(|row| all[row].is_alive && known(row)).collect();
        Ok(())
    }

    fn inside(&self) -> impl Iterator<Item = usize> {
        (0..self.is_inside.len()).filter(|&row| self.is_inside[row])
    }

    fn is_wall(&self, row: usize, corner: usize) -> bool {
        self.is_inside.get(self.mesh.delaunay.all[row].neighbours[corner] as usize) != Some(&true)
    }

    fn walls(&self) -> Vec<[u32; 3]> {
        let faces = self.inside().flat_map(|row| (0..4).map(move |corner| (row, corner)));
        let walls = faces.filter(|&(row, corner)| self.is_wall(row, corner));
        walls.map(|(row, corner)| self.mesh.delaunay.all[row].face(corner)).collect()
    }

    /// For each wall that misses the surface by more than the slack, adds the point that it misses most.
    fn follow_curves(&mut self) -> Result<bool, Error> {
        let (walls, skin, delaunay) = (self.walls(), self.mesh.skin, &self.mesh.delaunay);
        if walls.is_empty() {
            return Ok(false);
        }
        let own = Mesh::new(delaunay.points.clone(), walls.clone())?;
        let from_wall = |&wall: &[u32; 3]| {
            let centre = middle(delaunay.placed(wall));
            let closest = skin.mesh.closest_point(centre);
            (distance(centre, closest), closest)
        };
        let from_vertex = |&vertex: &Point| {
            Some((own.locate(vertex)?.0, (distance(vertex, own.closest_point(vertex)), vertex)))
        };
        let mut worst: Vec<(f64, Point)> = walls.par_iter().map(from_wall).collect();
        for (wall, miss) in
            skin.mesh.vertices.par_iter().filter_map(from_vertex).collect::<Vec<_>>()
        {
            worst[wall] = if miss.0 > worst[wall].0 { miss } else { worst[wall] };
        }
        let mut has_changed = false;
        for (&wall, (_, point)) in walls.iter().zip(worst).filter(|(_, miss)| miss.0 > skin.slack) {
            // If a point has come nearer than the wall's corners in this round, that may be enough.
            let corners = self.mesh.delaunay.placed(wall).map(|corner| distance(corner, point));
            let room = corners.into_iter().fold(f64::MAX, f64::min) * (1.0 - ROOM);
            has_changed |= self.mesh.offer(point, wall[0], room);
        }
        Ok(has_changed)
    }

    /// Adds points in the largest of the poor tetrahedra, until there are the `most`.
    fn mend(&mut self, most: usize) -> bool {
        let (delaunay, skin) = (&self.mesh.delaunay, self.mesh.skin);
        let if_poor = |row: usize| {
            let lengths = delaunay.all[row].edges().map(|ends| measure(&delaunay.placed(ends)));
            let [shortest, longest] =
                [f64::min, f64::max].map(|pick| lengths.into_iter().fold(lengths[0], pick));
            let radius = distance(delaunay.centre(row), self.simplex(row).corners[0]).min(longest);
            (radius > POOR * shortest).then_some((radius, row))
        };
        let mut poor: Vec<(f64, usize)> = self.inside().filter_map(if_poor).collect();
        poor.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut mended = None;
        for (radius, row) in poor {
            let delaunay = &self.mesh.delaunay;
            // Smaller ones wait for what the larger leave.
            if delaunay.points.len() >= most || mended.is_some_and(|largest| 2.0 * radius < largest)
            {
                break;
            } else if !delaunay.all[row].is_alive {
                continue;
            }
            let (centre, from) = (delaunay.centre(row), delaunay.all[row].corners[0]);
            let closest = skin.mesh.closest_point(centre);
            let is_deep = skin.mesh.encloses(centre) && distance(centre, closest) > ROOM * radius;
            if self.mesh.offer(if is_deep { centre } else { closest }, from, ROOM * radius) {
                mended = mended.or(Some(radius));
            }
        }
        mended.is_some()
    }

    /// The cells inside, with the misfit that the worst of three checks gives: their walls' distance from
    /// the surface, their volume, and the area of each part.
    fn cells(&self) -> Cells {
        let (delaunay, skin) = (&self.mesh.delaunay, self.mesh.skin);
        let parts = skin.facets.iter().map(|facet| facet.part + 1).max().unwrap_or(0);
        let (mut wanted, mut found) = (vec![0.0; parts], vec![0.0; parts]);
        skin.facets.iter().for_each(|facet| wanted[facet.part] += measure(&facet.corners));
        let (mut cells, mut filled, mut missed) = (Vec::new(), 0.0, 0.0);
        for row in self.inside() {
            let mut cell =
                Cell { corners: delaunay.all[row].corners, walls: [NONE; 4], material: NONE };
            for corner in (0..4).filter(|&corner| self.is_wall(row, corner)) {
                let face = delaunay.placed(delaunay.all[row].face(corner));
                let part =
                    skin.mesh.locate(middle(face)).map_or(0, |(facet, _)| skin.facets[facet].part);
                cell.walls[corner] = part as u32;
                found[part] += area(face);
                missed +=
                    area(face) * distance(middle(face), skin.mesh.closest_point(middle(face)));
            }
            filled += self.simplex(row).volume;
            cells.push(cell);
        }
        // A solution goes as the square of a length, as an area does, and a volume as the cube.
        let whole = volume(skin.facets);
        let of_volume = 2.0 / 3.0 * (filled - whole).abs().max(missed) / whole;
        let of_parts = found.iter().zip(wanted).map(|(found, wanted)| (found / wanted - 1.0).abs());
        let misfit = of_parts.fold(of_volume, f64::max);
        Cells { dimension: 3, points: delaunay.points.clone(), cells, depths: Vec::new(), misfit }
            .compacted()
    }
}

pub(super) fn tetrahedra(facets: &[Facet], tolerance: f64) -> Result<Cells, Error> {
    let skin = Skin::new(facets, tolerance)?;
    let mut filling = Filling { mesh: Conforming::new(&skin)?, is_inside: Vec::new() };
    filling.settle()?;
    let count = filling.mesh.delaunay.points.len();
    for _ in 0..ROUNDS {
        let has_mended = filling.mend(count + MENDING.0 + count / MENDING.1);
        filling.settle()?;
        if !filling.follow_curves()? && !has_mended {
            break;
        }
        filling.settle()?;
    }
    Ok(filling.cells())
}
