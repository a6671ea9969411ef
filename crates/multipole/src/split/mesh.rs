//! A uniform mesh, and points that are sorted by its cells.
//!
//! The mesh has three axes. In the plane, the middle one has a single cell and a single node.

use std::ops::Range;

use rayon::prelude::*;

use super::spline::ORDER;
use crate::direct::Block;
use crate::sorted::Sorted;

/// The cells across a column, in the plane and in space. Both divide the splines' order.
const WIDTHS: [usize; 2] = [4, 3];
/// The most targets that share their sources, and the most cells that they span.
const BLOCK_TARGETS: usize = 16;
const BLOCK_CELLS: usize = 10;

#[derive(Debug, Clone, Copy)]
pub(super) struct Mesh {
    pub(super) dimension: usize,
    pub(super) spacing: f64,
    origin: [f64; 3],
    pub(super) cells: [usize; 3],
}

/// Points in the order of the mesh's columns, which run along its last axis, and then of their cells.
#[derive(Debug, Clone)]
pub(super) struct Binned {
    pub(super) points: Sorted,
    /// The first point in each cell of each column.
    starts: Vec<u32>,
}

impl Mesh {
    pub(super) fn new(bounds: &[(f64, f64)], spacing: f64) -> Self {
        let [first, middle, last] = match *bounds {
            [x, y, z] => [x, y, z],
            _ => [bounds[0], (0.0, 0.0), bounds[1]],
        };
        let cells = [first, middle, last].map(|(low, high)| ((high - low) / spacing) as usize + 1);
        Self { dimension: bounds.len(), spacing, origin: [first.0, middle.0, last.0], cells }
    }

    /// The nodes along each axis. The splines of a cell reach as many as their order.
    pub(super) fn nodes(&self) -> [usize; 3] {
        let [first, middle, last] = self.cells.map(|cells| cells + ORDER - 1);
        [first, if self.dimension == 3 { middle } else { 1 }, last]
    }

    /// Where a point lies, in spacings.
    #[inline(always)]
    pub(super) fn place(&self, points: &Sorted, at: usize) -> [f64; 3] {
        let middle = if self.dimension == 3 { points.axis(1)[at] } else { 0.0 };
        let point = [points.axis(0)[at], middle, points.axis(self.dimension - 1)[at]];
        std::array::from_fn(|axis| (point[axis] - self.origin[axis]) / self.spacing)
    }

    /// The number of a point's cell.
    pub(super) fn cell(&self, points: &Sorted, at: usize) -> usize {
        let [i, j, k] = self.place(points, at).map(|x| x as usize);
        (i * self.cells[1] + j) * self.cells[2] + k
    }

    fn width(&self) -> usize {
        WIDTHS[self.dimension - 2]
    }

    /// The columns along the first two axes. Those with one place on the first make a slab.
    pub(super) fn columns(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.cells[axis].div_ceil(self.width()))
    }

    fn bin(&self, [i, j]: [usize; 2], k: usize) -> usize {
        (i * self.columns()[1] + j) * self.cells[2] + k
    }

    pub(super) fn sort(&self, points: &Sorted) -> Binned {
        let bin = |at: usize| {
            let [i, j, k] = self.place(points, at).map(|x| x as usize);
            self.bin([i / self.width(), j / self.width()], k) as u32
        };
        let bins: Vec<u32> = (0..points.len()).into_par_iter().map(bin).collect();
        let mut starts = vec![0; self.bin([self.columns()[0], 0], 0) + 1];
        bins.iter().for_each(|&bin| starts[bin as usize + 1] += 1);
        (1..starts.len()).for_each(|bin| starts[bin] += starts[bin - 1]);
        let (mut next, mut rows) = (starts.clone(), vec![0; bins.len()]);
        for (row, &bin) in (0..).zip(&bins) {
            rows[next[bin as usize] as usize] = row;
            next[bin as usize] += 1;
        }
        Binned { points: Sorted::new(points.view(), rows), starts }
    }

    /// The points in these cells of the first axis, which are whole slabs.
    pub(super) fn among(&self, binned: &Binned, cells: Range<usize>) -> Range<usize> {
        let start = |cell: usize| {
            binned.starts[self.bin([(cell / self.width()).min(self.columns()[0]), 0], 0)] as usize
        };
        start(cells.start)..start(cells.end)
    }

    fn run(&self, binned: &Binned, column: [usize; 2], cells: Range<usize>) -> Range<usize> {
        let start = |k: usize| binned.starts[self.bin(column, k.min(self.cells[2]))] as usize;
        start(cells.start)..start(cells.end)
    }

    /// The targets of these slabs, each with at least the sources within so many spacings.
    pub(super) fn blocks(
        &self,
        [sources, targets]: [&Binned; 2],
        slabs: Range<usize>,
        radius: usize,
    ) -> Vec<Block> {
        let of_column = |at: usize| {
            let (column, mut blocks) =
                ([at / self.columns()[1], at % self.columns()[1]], Vec::new());
            let (around, mut first) = (self.around(column, radius), 0);
            while first < self.cells[2] {
                let own = |count: usize| self.run(targets, column, first..first + count);
                let fits = |&count: &usize| !own(1).is_empty() && own(count).len() <= BLOCK_TARGETS;
                let count = (2..=BLOCK_CELLS).take_while(fits).last().unwrap_or(1);
                if !own(count).is_empty() {
                    let run = |&(other, chord): &([usize; 2], usize)| {
                        self.run(sources, other, first.saturating_sub(chord)..first + count + chord)
                    };
                    let sources = around.iter().map(run).filter(|run| !run.is_empty()).collect();
                    blocks.push(Block { targets: own(count), sources });
                }
                first += count;
            }
            blocks
        };
        let columns =
            slabs.start * self.columns()[1]..slabs.end.min(self.columns()[0]) * self.columns()[1];
        columns.into_par_iter().flat_map_iter(of_column).collect()
    }

    /// The columns within a radius of this one, each with the cells along it that the radius may reach.
    fn around(&self, column: [usize; 2], radius: usize) -> Vec<([usize; 2], usize)> {
        let reach = radius.div_ceil(self.width());
        let [firsts, seconds] = [0, 1].map(|axis| {
            column[axis].saturating_sub(reach)..self.columns()[axis].min(column[axis] + reach + 1)
        });
        let with_chord = |other: [usize; 2]| {
            let gap =
                |axis: usize| other[axis].abs_diff(column[axis]).saturating_sub(1) * self.width();
            let left = radius.pow(2).saturating_sub(gap(0).pow(2) + gap(1).pow(2));
            (left > 0).then(|| (other, (left as f64).sqrt().ceil() as usize))
        };
        firsts.flat_map(|i| seconds.clone().map(move |j| [i, j])).filter_map(with_chord).collect()
    }
}
