//! Delaunay tetrahedra that respect a surface. If each crease is a chain of their edges, and none of their edges
//! pierces a facet, then the facets are made of their faces. Points are added until that holds.

use meshfree_core::points::bounds;
use meshfree_core::statistics::spread_rows;
use rustc_hash::FxHashSet;

use super::skin::Skin;
use crate::cells::NONE;
use crate::cells::delaunay::Delaunay;
use crate::error::ensure;
use crate::occupancy::scrambled;
use crate::refined::edge;
use crate::space::{along, distance, dot, minus};
use crate::{Error, Point};

/// Besides the ends of the creases, so many of the surface's vertices are taken before any is found to be needed.
const FIRST_VERTICES: usize = 2600;
/// More points than this give more unknowns than can be solved for.
const MOST_POINTS: usize = 100_000;
/// A piece of a crease is not split below this many times the rounding.
const SHORTEST: f64 = 8.0;

pub(super) struct Conforming<'a> {
    pub(super) skin: &'a Skin<'a>,
    pub(super) delaunay: Delaunay,
    /// The points before this row are the surface's own vertices.
    given: u32,
    /// The pieces of the creases, and those of them that may be no edges.
    segments: FxHashSet<[u32; 2]>,
    doubtful: Vec<[u32; 2]>,
    /// The edges that do not pierce the surface, which include those of so many tetrahedra.
    cleared: FxHashSet<[u32; 2]>,
    checked: usize,
}

impl<'a> Conforming<'a> {
    pub(super) fn new(skin: &'a Skin<'a>) -> Result<Self, Error> {
        let (vertices, ends) = (&skin.mesh.vertices, bounds(ndarray::aview2(&skin.mesh.vertices)));
        let mut own = Self {
            skin,
            delaunay: Delaunay::new(
                [0, 1, 2].map(|axis| ends[axis].0.midpoint(ends[axis].1)),
                skin.width,
            ),
            given: 0,
            segments: FxHashSet::default(),
            doubtful: Vec::new(),
            cleared: FxHashSet::default(),
            checked: 0,
        };
        let mut first = spread_rows(vertices.len(), FIRST_VERTICES);
        first.extend(skin.creases.as_flattened().iter().map(|&end| end as usize));
        // An order with no pattern keeps the cavities small.
        first.sort_by_key(|&vertex| scrambled(vertex as u64));
        first.dedup();
        check_count(first.len())?;
        let mut rows = vec![NONE; vertices.len()];
        for vertex in first {
            rows[vertex] = own.insert(vertices[vertex], 0).unwrap_or(NONE);
        }
        own.given = own.delaunay.points.len() as u32;
        let creases = skin.creases.iter().map(|ends| ends.map(|end| rows[end as usize]));
        own.doubtful =
            creases.filter(|ends| !ends.contains(&NONE)).map(|[a, b]| edge(a, b)).collect();
        own.segments = own.doubtful.iter().copied().collect();
        own.conform()?;
        Ok(own)
    }

    fn segments_in(&self, cavity: &[u32]) -> impl Iterator<Item = [u32; 2]> {
        let edges = cavity.iter().flat_map(|&own| self.delaunay.all[own as usize].edges());
        edges.filter(|ends| self.segments.contains(ends))
    }

    fn fill(&mut self, point: Point, cavity: &[u32]) -> u32 {
        let mut touched: Vec<_> = self.segments_in(cavity).collect();
        touched.sort_unstable();
        touched.dedup();
        self.doubtful.extend(touched);
        self.delaunay.fill(point, cavity)
    }

    /// Adds a point that lies near the point `from`, unless it is on another.
    fn insert(&mut self, point: Point, from: u32) -> Option<u32> {
        let cavity = self.delaunay.cavity(point, from)?;
        (self.delaunay.room(point, &cavity) > self.skin.rounding).then(|| self.fill(point, &cavity))
    }

    /// Splits a piece of a crease, if it is not too short. Next to a vertex the cut lies at a power of two from that,
    /// so that creases which meet at a small angle are cut alike and leave each other alone (Ruppert 1995).
    fn split(&mut self, ends: [u32; 2]) -> bool {
        let [from, to] = self.delaunay.placed(ends);
        let length = distance(from, to);
        let is_next_to_vertex = ends[0] < self.given && ends[1] >= self.given;
        let way =
            if is_next_to_vertex { (length / 2.0).log2().round().exp2() } else { length / 2.0 };
        let point = along(from, way / length, minus(to, from));
        let is_long = length > SHORTEST * self.skin.rounding;
        let Some(middle) = is_long.then(|| self.insert(point, ends[0])).flatten() else {
            return false;
        };
        self.segments.remove(&ends);
        let halves = ends.map(|end| [end, middle]);
        self.segments.extend(halves);
        self.doubtful.extend(halves);
        true
    }

    /// Adds a point that lies near the point `from`, if it has this much `room`. If it would crowd a crease, that is split
    /// instead. Returns whether anything changed.
    pub(super) fn offer(&mut self, point: Point, from: u32, room: f64) -> bool {
        let has_room =
            |cavity: &Vec<u32>| self.delaunay.room(point, cavity) > room.max(self.skin.rounding);
        let Some(cavity) = self.delaunay.cavity(point, from).filter(has_room) else { return false };
        let crowded = self.segments_in(&cavity).find(|&ends| {
            let [from, to] = self.delaunay.placed(ends);
            dot(minus(from, point), minus(to, point)) < 0.0
        });
        if !crowded.is_some_and(|ends| self.split(ends)) {
            self.fill(point, &cavity);
        }
        true
    }

    /// Adds points until each crease is there, and no edge pierces the surface.
    pub(super) fn conform(&mut self) -> Result<(), Error> {
        loop {
            check_count(self.delaunay.points.len())?;
            if let Some(ends) = self.doubtful.pop() {
                if self.segments.contains(&ends) && !self.delaunay.has_edge(ends) {
                    self.split(ends);
                }
                continue;
            }
            let Some(own) = self.delaunay.all.get(self.checked).copied() else { return Ok(()) };
            match own.edges().into_iter().find(|ends| own.is_alive && !self.cleared.contains(ends))
            {
                None => self.checked += 1,
                Some(ends) => {
                    let point = self.skin.pierced(self.delaunay.placed(ends));
                    if !point.is_some_and(|point| self.offer(point, ends[1], 0.0)) {
                        self.cleared.insert(ends);
                    }
                }
            }
        }
    }
}

fn check_count(points: usize) -> Result<(), Error> {
    ensure(points <= MOST_POINTS, || {
        format!(
            "the solid's creases and thin parts need over {MOST_POINTS} points; simplify its surface, or give --method rbf-fd"
        )
    })
}
