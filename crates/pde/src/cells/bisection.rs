//! Refinement by halving longest edges (Rivara 1997). It keeps the walls, the materials and the cells' quality.

use super::{Cells, NONE};
use crate::space::{along, minus};

/// Cells are halved no further than this share of the domain's width, or the second of their coordinates, whose rounding would show.
const FINEST: f64 = 1e-8;
const ABOVE_ROUNDING: f64 = 1e-12;

struct Bisection<'a> {
    mesh: &'a mut Cells,
    /// The cells at each point.
    stars: Vec<Vec<u32>>,
    /// The length that each cell must get under, and the cells that may not have.
    limits: Vec<f64>,
    pending: Vec<usize>,
}

impl<'a> Bisection<'a> {
    fn new(mesh: &'a mut Cells) -> Self {
        let mut stars = vec![Vec::new(); mesh.points.len()];
        for cell in 0..mesh.len() {
            mesh.corners(cell).iter().for_each(|&corner| stars[corner as usize].push(cell as u32));
        }
        Self { limits: vec![f64::MAX; mesh.len()], mesh, stars, pending: Vec::new() }
    }

    /// The cells round an edge.
    fn ring(&self, [from, to]: [u32; 2]) -> Vec<usize> {
        let at_start = self.stars[from as usize].iter().map(|&cell| cell as usize);
        at_start.filter(|&cell| self.mesh.corners(cell).contains(&to)).collect()
    }

    /// Halves an edge, after any longer ones of the cells round it.
    fn halve(&mut self, edge: [u32; 2]) {
        let mut path = vec![edge];
        while let Some(&[from, to]) = path.last() {
            let ring = self.ring([from, to]);
            match ring.iter().map(|&cell| self.mesh.longest(cell).1).find(|own| *own != [from, to])
            {
                Some(longer) => path.push(longer),
                None => {
                    self.split([from, to], &ring);
                    path.pop();
                }
            }
        }
    }

    /// Puts a point in the middle of an edge, and splits the cells round it in two.
    fn split(&mut self, ends: [u32; 2], ring: &[usize]) {
        let ([from, to], middle) =
            (ends.map(|end| self.mesh.points[end as usize]), self.mesh.points.len() as u32);
        self.mesh.points.push(along(from, 0.5, minus(to, from)));
        let [one, other] = ends.map(|end| self.mesh.depths[end as usize]);
        self.mesh.depths.push(one.min(other));
        self.stars.push(Vec::new());
        for &cell in ring {
            let place =
                |end| self.mesh.corners(cell).iter().position(|&own| own == end).unwrap_or(0);
            let (places, added) = (ends.map(place), self.mesh.len());
            let [first, second] = [0, 1].map(|kept| {
                let mut half = self.mesh.cells[cell];
                (half.corners[places[1 - kept]], half.walls[places[kept]]) = (middle, NONE);
                half
            });
            self.mesh.cells[cell] = first;
            self.mesh.cells.push(second);
            self.stars[ends[1] as usize].retain(|&own| own as usize != cell);
            self.stars[middle as usize].push(cell as u32);
            for &corner in self.mesh.corners(added) {
                self.stars[corner as usize].push(added as u32);
            }
            self.limits.push(self.limits[cell]);
            self.pending.extend([cell, added]);
        }
    }
}

impl Cells {
    /// The length under which no edge is halved.
    pub(crate) fn finest(&self) -> f64 {
        let size = self.points.as_flattened().iter().fold(0.0, |size, x| x.abs().max(size));
        (FINEST * self.width()).max(ABOVE_ROUNDING * size)
    }

    /// Splits each of the `wanted` cells in turn until its pieces have no edge longer than its length, or there are the
    /// `most` cells. Returns whether any was split.
    pub(crate) fn refine(&mut self, wanted: &[(usize, f64)], most: usize) -> bool {
        let (before, finest) = (self.len(), self.finest());
        let mut bisection = Bisection::new(self);
        wanted.iter().for_each(|&(cell, length)| bisection.limits[cell] = length.max(finest));
        bisection.pending = wanted.iter().rev().map(|&(cell, _)| cell).collect();
        while let Some(cell) = bisection.pending.pop().filter(|_| bisection.mesh.len() < most) {
            let (length, edge) = bisection.mesh.longest(cell);
            if length > bisection.limits[cell] {
                bisection.halve(edge);
            }
        }
        self.len() > before
    }

    /// Puts a point with no layers between any two that have some, unless layers are to lie `along` their edge.
    pub(crate) fn part_layers(&mut self, along: impl Fn([u32; 2]) -> bool) {
        let edges = (0..self.len()).flat_map(|cell| self.edges(cell));
        let is_deep = |ends: &[u32; 2]| ends.iter().all(|&end| self.depths[end as usize] > 0);
        let mut chords: Vec<_> = edges.filter(|ends| is_deep(ends) && !along(*ends)).collect();
        chords.sort_by(|a, b| self.length(*b).total_cmp(&self.length(*a)).then(a.cmp(b)));
        chords.dedup();
        let first = self.points.len();
        let mut bisection = Bisection::new(self);
        chords.into_iter().for_each(|ends| bisection.split(ends, &bisection.ring(ends)));
        self.depths[first..].fill(0);
    }
}
