//! Triangles in polygons, by constrained Delaunay refinement (Ruppert 1995).

use std::collections::BTreeSet;

use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};
use spade::{AngleLimit, Point2, RefinementParameters, Triangulation};

use super::noding::noded;
use super::{Cell, Cells, NONE};
use crate::domain::{Edge, Facet, crossed, indexed};
use crate::error::ensure;
use crate::pieces::pieces;
use crate::space::{Corner, extent};
use crate::{Error, Point};

type Constrained = spade::ConstrainedDelaunayTriangulation<Point2<f64>>;

/// The least angle, in degrees, that refinement aims at. It may not end for one much over this.
const LEAST_ANGLE: f64 = 25.0;
/// It adds at most this many points for each that is given, and so many more. A hairline strip would take any number.
const ADDED: (usize, usize) = (10, 20_000);
/// It leaves triangles alone that have this share of the width's square.
const LEAST_AREA: f64 = 1e-16;
/// A material's corner within this share of the width of another edge lies on it.
const ON_EDGE: f64 = 1e-5;

/// A named polygon. A ring inside another is a hole.
#[derive(Debug, Clone)]
pub(crate) struct Material {
    pub(crate) name: String,
    pub(crate) rings: Vec<Vec<Corner>>,
}

fn middle([from, to]: [Corner; 2]) -> Corner {
    [0, 1].map(|axis| from[axis].midpoint(to[axis]))
}

/// The triangulation that has these segments among its edges, in units of `unit`.
fn constrained(segments: &[[Corner; 2]], unit: f64) -> Result<Constrained, Error> {
    let mut triangulation = Constrained::new();
    let insert = |triangulation: &mut Constrained, [x, y]: Corner| {
        triangulation
            .insert(spade::mitigate_underflow(Point2::new(x / unit, y / unit)))
            .map_err(|_| Error::Problem(format!("the corner {x}, {y} is too far from the origin")))
    };
    // A box keeps the convex hull, whose edges are fixed too, away from the domain.
    for [across, up] in [[-2.0, -2.0], [2.0, -2.0], [2.0, 2.0], [-2.0, 2.0]] {
        let [x, y] = segments[0][0];
        insert(&mut triangulation, [x + across * unit, y + up * unit])?;
    }
    let mut edges = Vec::new();
    for &[from, to] in segments {
        edges.push([insert(&mut triangulation, from)?, insert(&mut triangulation, to)?]);
    }
    for ([from, to], &ends) in edges.into_iter().zip(segments) {
        ensure(from == to || !triangulation.try_add_constraint(from, to).is_empty(), || {
            let [x, y] = middle(ends);
            format!("outlines cross and nearly coincide near {x}, {y}; give them the same corners")
        })?;
    }
    Ok(triangulation)
}

/// The last of the materials that holds a point. `owners` has the material of each ring of the `edges`.
fn material_at(point: Corner, edges: &RTree<Edge>, owners: &[u32]) -> u32 {
    let mut around = BTreeSet::new();
    for owner in crossed(edges, point).map(|edge| owners[edge.data[0]]) {
        if !around.insert(owner) {
            around.remove(&owner);
        }
    }
    around.last().copied().unwrap_or(NONE)
}

pub(super) fn triangles(facets: &[Facet], materials: &[Material]) -> Result<Cells, Error> {
    let ends = |facet: &Facet| [0, 1].map(|end| [facet.corners[end][0], facet.corners[end][1]]);
    let wall = |facet: &Facet| {
        let [from, to] = ends(facet);
        GeomWithData::new(Line::new(from, to), [facet.part, 0])
    };
    let walls: RTree<Edge> = RTree::bulk_load(facets.iter().map(wall).collect());
    let is_inside = |point: Corner| crossed(&walls, point).count() % 2 == 1;
    let (owners, rings): (Vec<u32>, Vec<_>) = (0..)
        .zip(materials)
        .flat_map(|(at, material)| material.rings.iter().map(move |ring| (at, ring.clone())))
        .unzip();
    let interfaces = indexed(&rings);

    let width = extent(&facets.iter().map(|facet| facet.corners[0]).collect::<Vec<_>>());
    let lines: Vec<_> = interfaces.iter().map(|edge| [edge.geom().from, edge.geom().to]).collect();
    let [mut segments, lines] =
        noded(&facets.iter().map(ends).collect::<Vec<_>>(), &lines, ON_EDGE * width);
    segments.extend(lines.into_iter().filter(|&line| is_inside(middle(line))));

    // A power of two leaves every coordinate exact.
    let unit = width.log2().ceil().exp2();
    let mut triangulation = constrained(&segments, unit)?;
    let refinement = RefinementParameters::new()
        .with_angle_limit(AngleLimit::from_deg(LEAST_ANGLE))
        .with_min_required_area(LEAST_AREA)
        .with_max_additional_vertices(ADDED.0 * segments.len() + ADDED.1)
        // It would take a material for a hole.
        .exclude_outer_faces(materials.is_empty());
    triangulation.refine(refinement);

    // Each region between the segments is known by the middle of its largest triangle.
    let scaled = |point: Point2<f64>| [unit * point.x, unit * point.y];
    let open = triangulation.directed_edges().filter(|edge| !edge.is_constraint_edge());
    let neighbours = open.map(|edge| (edge.face().index(), edge.rev().face().index()));
    let faces: Vec<_> = triangulation.all_faces().map(|face| face.as_inner()).collect();
    let mut kept = vec![None; faces.len()];
    for region in pieces(faces.len(), neighbours) {
        let own = region.iter().filter_map(|&face| faces[face]);
        let inner =
            own.max_by(|a, b| a.area().total_cmp(&b.area())).map(|face| scaled(face.center()));
        let material = inner
            .filter(|&point| is_inside(point))
            .map(|point| material_at(point, &interfaces, &owners));
        region.into_iter().for_each(|face| kept[face] = material);
    }

    let mut cells = Vec::new();
    for (face, material) in faces.iter().zip(&kept).filter_map(|(face, kept)| face.zip(*kept)) {
        let mut cell = Cell { corners: [NONE; 4], walls: [NONE; 4], material };
        for (corner, edge) in face.adjacent_edges().into_iter().enumerate() {
            cell.corners[corner] = edge.next().to().index() as u32;
            if kept[edge.rev().face().index()].is_none() {
                let nearest = walls.nearest_neighbor(&middle(edge.positions().map(scaled)));
                cell.walls[corner] = nearest.map_or(NONE, |wall| wall.data[0] as u32);
            }
        }
        cells.push(cell);
    }
    ensure(!cells.is_empty(), || "the domain has no inside".to_owned())?;
    let in_space = |[x, y]: Corner| -> Point { [x, y, 0.0] };
    let points = triangulation.vertices().map(|vertex| in_space(scaled(vertex.position())));
    Ok(Cells { dimension: 2, points: points.collect(), cells, depths: Vec::new(), misfit: 0.0 }
        .compacted())
}
