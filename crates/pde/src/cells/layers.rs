//! Geometric layers round chosen points and the edges between them (Babuška and Guo 1996). Beside a singular edge a
//! solution changes fast across it and slowly along it, so thin cells do the work of very many small ones.

use rustc_hash::FxHashMap;

use super::{Cell, Cells, NONE};
use crate::space::{along, minus};

/// Each layer lies this share as far from its point as the one before.
const THINNING: f64 = 0.25;

/// Every way from `from` to `to` by unit steps along three axes. They are the simplices of a product of simplices, and
/// products that share a face cut it alike if they order its corners alike.
fn staircases(from: [usize; 3], to: [usize; 3]) -> Vec<Vec<[usize; 3]>> {
    let step = |axis: usize| std::array::from_fn(|own| from[own] + usize::from(own == axis));
    let open = (0..3).filter(|&axis| from[axis] < to[axis]);
    let mut ways: Vec<_> = open.flat_map(|axis| staircases(step(axis), to)).collect();
    ways.resize(ways.len().max(1), Vec::new());
    ways.iter_mut().for_each(|way| way.push(from));
    ways
}

struct Layering<'a> {
    whole: &'a Cells,
    points: Vec<crate::Point>,
    /// The point of each layer on each edge, by the edge's deep end and its other.
    rows: FxHashMap<(u32, u32, usize), u32>,
}

impl Layering<'_> {
    /// Where a layer cuts the edge between two corners of a cell, and a bit for each corner that this point has a share of.
    /// Layer 0 is the `plain` corner, and those past its depth are the `deep` one.
    fn point(&mut self, cell: &Cell, [deep, plain, layer]: [usize; 3]) -> (u32, u8) {
        let (from, to) = (cell.corners[deep], cell.corners[plain]);
        if layer == 0 {
            return (to, 1 << plain);
        } else if layer > self.whole.depths[from as usize] {
            return (from, 1 << deep);
        }
        let row = *self.rows.entry((from, to, layer)).or_insert_with(|| {
            let [from, to] = [from, to].map(|end| self.whole.points[end as usize]);
            self.points.push(along(from, THINNING.powi(layer as i32), minus(to, from)));
            self.points.len() as u32 - 1
        });
        (row, 1 << deep | 1 << plain)
    }

    fn pieces(&mut self, cell: &Cell) -> Vec<Cell> {
        let (count, depths) = (self.whole.dimension + 1, &self.whole.depths);
        let depth = |corner: usize| depths[cell.corners[corner] as usize];
        let mut corners: Vec<usize> = (0..count).collect();
        corners.sort_by_key(|&corner| cell.corners[corner]);
        let (deep, plain): (Vec<_>, Vec<_>) = corners.into_iter().partition(|&own| depth(own) > 0);
        if deep.is_empty() || plain.is_empty() {
            return vec![*cell];
        }
        let ways = staircases([0; 3], [deep.len() - 1, plain.len() - 1, 1]);
        let mut pieces = Vec::new();
        for layer in 0..=(0..count).map(depth).max().unwrap_or(0) {
            for way in &ways {
                let place = |&[a, b, step]: &[usize; 3]| [deep[a], plain[b], layer + step];
                let own: Vec<_> = way.iter().map(|at| self.point(cell, place(at))).collect();
                if (0..count).any(|at| own[..at].contains(&own[at])) {
                    continue;
                }
                let mut piece = Cell { walls: [NONE; 4], ..*cell };
                for corner in 0..count {
                    let face = (0..count).filter(|&at| at != corner);
                    let lacked = face.fold(0, |bits, at| bits | own[at].1).trailing_ones() as usize;
                    piece.corners[corner] = own[corner].0;
                    piece.walls[corner] = if lacked < count { cell.walls[lacked] } else { NONE };
                }
                pieces.push(piece);
            }
        }
        pieces
    }
}

impl Cells {
    /// The cells cut into their layers, and the cell that each came from. The points keep their rows.
    pub(crate) fn layered(&self) -> (Self, Vec<usize>) {
        let mut own =
            Layering { whole: self, points: self.points.clone(), rows: FxHashMap::default() };
        let (mut cells, mut parents) = (Vec::new(), Vec::new());
        for (parent, cell) in self.cells.iter().enumerate() {
            cells.extend(own.pieces(cell));
            parents.resize(cells.len(), parent);
        }
        let depths = vec![0; own.points.len()];
        (Self { points: own.points, cells, depths, ..*self }, parents)
    }
}
