//! Sums over every pair of a block's sources and targets.

use std::ops::Range;

use meshfree_core::simd::{Job, Lanes, MAX_WIDTH, Simd, add_scaled};
use meshfree_core::{Cancelled, Progress};
use meshfree_kernels::{Derivative, Offsets};
use rayon::prelude::*;

use crate::sorted::{Sorted, parts};
use crate::split::{Cap, Part};

/// Sources that are copied together, so that all the targets find them in the first-level cache.
const TILE: usize = 768;
/// Pairs between reports of progress: about a tenth of a second.
const WAVE: usize = 1 << 28;
/// A block with more sources keeps the rounding errors of its additions. Two large weights that
/// cancel would otherwise cost a rounding for every term between them.
const LONG_SUM: usize = 8192;

/// Targets, and the runs of sources that they all take.
#[derive(Debug)]
pub(crate) struct Block {
    pub(crate) targets: Range<usize>,
    pub(crate) sources: Vec<Range<usize>>,
}

impl Block {
    /// Every pair, with so many targets to a block.
    pub(crate) fn all_pairs(sources: usize, targets: usize, size: usize) -> Vec<Self> {
        let block = |first: usize| Self {
            targets: first..targets.min(first + size),
            sources: std::iter::once(0..sources).collect(),
        };
        (0..targets).step_by(size).map(block).collect()
    }

    fn source_count(&self) -> usize {
        self.sources.iter().map(Range::len).sum()
    }

    pub(crate) fn pairs(&self) -> usize {
        self.targets.len() * self.source_count()
    }

    /// The block without the sources before its targets, for sums that are mirrored.
    fn onward(&self) -> Self {
        let onward = |run: &Range<usize>| run.start.max(self.targets.start)..run.end;
        let sources = self.sources.iter().map(onward).filter(|run| !run.is_empty()).collect();
        Self { targets: self.targets.clone(), sources }
    }
}

/// One sum's terms.
#[derive(Clone, Copy)]
pub(crate) struct Direct<'a> {
    pub(crate) derivative: &'a Derivative,
    pub(crate) sources: &'a Sorted,
    pub(crate) targets: &'a Sorted,
    /// Column after column, in the order of the sources.
    pub(crate) weights: &'a [f64],
    /// Whether the targets are the sources, the kernel is symmetric, and each block's sources take its
    /// targets in turn. A value of the kernel then serves both ways.
    pub(crate) is_mirrored: bool,
    /// A part of a split kernel, which takes the derivative's place.
    pub(crate) part: Option<(&'a Cap, Part)>,
}

impl<'a> Direct<'a> {
    pub(crate) fn new(
        derivative: &'a Derivative,
        [sources, targets]: [&'a Sorted; 2],
        weights: &'a [f64],
    ) -> Self {
        Self { derivative, sources, targets, weights, is_mirrored: false, part: None }
    }

    fn columns(&self) -> usize {
        self.weights.len() / self.sources.len()
    }

    /// Adds blocks with distinct, rising targets to the sums, which lie target after target.
    pub(crate) fn add(
        self,
        blocks: &[Block],
        sums: &mut [f64],
        progress: &Progress,
    ) -> Result<(), Cancelled> {
        let mut done = 0;
        while done < blocks.len() {
            let (mut end, mut pairs) = (done, 0);
            while end < blocks.len() && pairs < WAVE {
                pairs += blocks[end].pairs() * self.columns();
                end += 1;
            }
            self.add_wave(&blocks[done..end], sums);
            done = end;
            progress.report("summing", blocks[done - 1].targets.end, self.targets.len())?;
        }
        Ok(())
    }

    fn add_wave(self, blocks: &[Block], sums: &mut [f64]) {
        let columns = self.columns();
        let outs = parts(sums, columns, blocks.iter().map(|block| block.targets.clone()));
        let sum = |tile: &mut Tile, (block, out): (&Block, &mut [f64])| {
            let block = if self.is_mirrored { &block.onward() } else { block };
            Simd::active().run(Sum { direct: self, block, tile, out, returned: Vec::new() })
        };
        let returned: Vec<_> = blocks.par_iter().zip(outs).map_init(Tile::default, sum).collect();
        if !self.is_mirrored {
            return;
        }
        // Blocks share their sources, so what they give back is added in their order.
        for (block, returned) in blocks.iter().zip(returned) {
            let mut rest = &returned[..];
            for run in block.onward().sources {
                let later = run.start.max(block.targets.end).min(run.end)..run.end;
                let own = &rest[(later.start - run.start) * columns..];
                add_scaled(&mut sums[later.start * columns..later.end * columns], 1.0, own);
                rest = &rest[run.len() * columns..];
            }
        }
    }
}

/// Some of a block's sources, side by side, and room to work on them.
#[derive(Default)]
struct Tile {
    len: usize,
    /// Each axis and each column takes [`TILE`] places.
    coordinates: Vec<f64>,
    weights: Vec<f64>,
    /// The targets' sums at these sources, if they are mirrored.
    mirrored: Vec<f64>,
    rows: Vec<f64>,
    point: Vec<f64>,
    scratch: Vec<f64>,
    /// What rounding took from each of the block's sums.
    lost: Vec<f64>,
}

impl Tile {
    #[inline(always)]
    fn push(&mut self, direct: &Direct<'_>, run: Range<usize>) {
        let places = self.len..self.len + run.len();
        for (axis, own) in self.coordinates.chunks_exact_mut(TILE).enumerate() {
            own[places.clone()].copy_from_slice(&direct.sources.axis(axis)[run.clone()]);
        }
        let columns = direct.weights.chunks_exact(direct.sources.len());
        for (own, column) in self.weights.chunks_exact_mut(TILE).zip(columns) {
            own[places.clone()].copy_from_slice(&column[run.clone()]);
        }
        self.len = places.end;
    }

    /// Fills the last vector with copies of a source that have no weight.
    #[inline(always)]
    fn pad(&mut self) {
        let spare = self.len..self.len.next_multiple_of(MAX_WIDTH);
        for own in self.coordinates.chunks_exact_mut(TILE) {
            let first = own[0];
            own[spare.clone()].fill(first);
        }
        for own in self.weights.chunks_exact_mut(TILE) {
            own[spare.clone()].fill(0.0);
        }
        self.len = spare.end;
    }
}

struct Sum<'a> {
    direct: Direct<'a>,
    block: &'a Block,
    tile: &'a mut Tile,
    out: &'a mut [f64],
    /// The mirrored sums, source after source.
    returned: Vec<f64>,
}

impl Job for Sum<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn run<T: Lanes>(mut self, zero: T) -> Vec<f64> {
        let tile = &mut *self.tile;
        tile.coordinates.resize(self.direct.sources.dimension * TILE, 0.0);
        tile.weights.resize(self.direct.columns() * TILE, 0.0);
        tile.mirrored.resize(self.direct.columns() * TILE, 0.0);
        tile.point.resize(self.direct.sources.dimension, 0.0);
        tile.rows.resize(TILE, 0.0);
        tile.lost.clear();
        tile.lost.resize(self.out.len(), 0.0);

        let count = self.block.source_count();
        let mut left = count;
        for mut run in self.block.sources.iter().cloned() {
            while !run.is_empty() {
                let taken = run.len().min(TILE - self.tile.len);
                self.tile.push(&self.direct, run.start..run.start + taken);
                (run.start, left) = (run.start + taken, left - taken);
                if self.tile.len == TILE || left == 0 {
                    self.add_tile(zero, count > LONG_SUM);
                }
            }
        }
        for (sum, lost) in self.out.iter_mut().zip(&self.tile.lost) {
            *sum += lost;
        }
        self.returned
    }
}

impl Sum<'_> {
    /// Adds the tile's sources at every target, and empties it.
    #[inline(always)]
    fn add_tile<T: Lanes>(&mut self, zero: T, is_long: bool) {
        let (count, Direct { derivative, targets, is_mirrored, part, .. }) =
            (self.tile.len, self.direct);
        self.tile.pad();
        let Tile { len, coordinates, weights, mirrored, rows, point, scratch, lost } =
            &mut *self.tile;
        let (len, columns) = (std::mem::take(len), weights.len() / TILE);
        // The rows of a split kernel are short, so those of several targets are made together.
        let group = if part.is_some() { TILE / len } else { 1 };
        for (k, target) in self.block.targets.clone().enumerate() {
            if k % group == 0 {
                let rows = &mut rows[..len * group.min(self.block.targets.end - target)];
                for (target, row) in (target..).zip(rows.chunks_exact_mut(len)) {
                    for (axis, x) in point.iter_mut().enumerate() {
                        *x = targets.axis(axis)[target];
                    }
                    let offsets = Offsets { point, centres: coordinates, stride: TILE };
                    match part {
                        Some(_) => offsets.squared_distances(row),
                        None => derivative.evaluate(offsets, row, scratch),
                    }
                }
                if let Some((cap, part)) = part {
                    cap.apply(zero, part, rows, scratch);
                }
            }
            let row = &rows[k % group * len..][..len];
            for (column, weights) in weights.chunks_exact(TILE).enumerate() {
                let at = k * columns + column;
                if is_mirrored {
                    let own = zero + self.direct.weights[column * targets.len() + target];
                    self.out[at] += both_ways(row, weights, own, &mut mirrored[column * TILE..]);
                } else if is_long {
                    add_compensated(zero, row, weights, &mut self.out[at], &mut lost[at]);
                } else {
                    self.out[at] += dot(zero, row, weights);
                }
            }
        }
        if is_mirrored {
            let first = self.returned.len();
            self.returned.resize(first + count * columns, 0.0);
            for (column, sums) in mirrored.chunks_exact_mut(TILE).enumerate() {
                for (out, sum) in self.returned[first..].chunks_exact_mut(columns).zip(&*sums) {
                    out[column] = *sum;
                }
                sums[..len].fill(0.0);
            }
        }
    }
}

/// The dot product of the row and the weights. It also adds the row times `own` to `mirrored`.
#[inline(always)]
fn both_ways<T: Lanes>(row: &[f64], weights: &[f64], own: T, mirrored: &mut [f64]) -> f64 {
    let zero = own.constant(0.0);
    let (mut next, mut other) = (zero, zero);
    let terms = row.chunks_exact(T::WIDTH).zip(weights.chunks_exact(T::WIDTH));
    for ((values, weights), sums) in terms.zip(mirrored.chunks_exact_mut(T::WIDTH)) {
        let values = zero.load(values);
        (next, other) = (other, values.mul_add(zero.load(weights), next));
        sums.copy_from_slice(values.mul_add(own, zero.load(sums)).lanes());
    }
    (next + other).lanes().iter().sum()
}

#[inline(always)]
fn dot<T: Lanes>(zero: T, a: &[f64], b: &[f64]) -> f64 {
    // Two sums take turns, so that one need not wait for the other.
    let (mut next, mut other) = (zero, zero);
    for (a, b) in a.chunks_exact(T::WIDTH).zip(b.chunks_exact(T::WIDTH)) {
        (next, other) = (other, zero.load(a).mul_add(zero.load(b), next));
    }
    (next + other).lanes().iter().sum()
}

/// Adds a dot product to `sum`, and the additions' rounding errors to `lost`.
#[inline(always)]
fn add_compensated<T: Lanes>(zero: T, a: &[f64], b: &[f64], sum: &mut f64, lost: &mut f64) {
    let (mut sums, mut errors) = (zero, zero);
    for (a, b) in a.chunks_exact(T::WIDTH).zip(b.chunks_exact(T::WIDTH)) {
        two_sum(&mut sums, &mut errors, zero.load(a) * zero.load(b));
    }
    for (&lane, error) in sums.lanes().iter().zip(errors.lanes()) {
        two_sum(sum, lost, lane);
        *lost += error;
    }
}

/// Knuth's addition with its exact error.
#[inline(always)]
fn two_sum<T: Lanes>(sum: &mut T, lost: &mut T, term: T) {
    let total = *sum + term;
    let taken = total - *sum;
    *lost = *lost + ((*sum - (total - taken)) + (term - taken));
    *sum = total;
}
