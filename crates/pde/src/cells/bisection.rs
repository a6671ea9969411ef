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

impl Bisection<'_> {
    /// Halves an edge, after any longer ones of the cells round it.
    fn halve(&mut self, edge: [u32; 2]) {
        let mut path = vec![edge];
        while let Some(&[from, to]) = path.last() {
            let at_start = self.stars[from as usize].iter().map(|&cell| cell as usize);
            let ring: Vec<usize> =
                at_start.filter(|&cell| self.mesh.corners(cell).contains(&to)).collect();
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
        let (mut stars, mut limits) = (vec![Vec::new(); self.points.len()], vec![f64::MAX; before]);
        for cell in 0..before {
            self.corners(cell).iter().for_each(|&corner| stars[corner as usize].push(cell as u32));
        }
        wanted.iter().for_each(|&(cell, length)| limits[cell] = length.max(finest));
        let pending = wanted.iter().rev().map(|&(cell, _)| cell).collect();
        let mut bisection = Bisection { mesh: self, stars, limits, pending };
        while let Some(cell) = bisection.pending.pop().filter(|_| bisection.mesh.len() < most) {
            let (length, edge) = bisection.mesh.longest(cell);
            if length > bisection.limits[cell] {
                bisection.halve(edge);
            }
        }
        self.len() > before
    }
}
