//! The kernel matrix on the null space of `Pᵀ`, built and factored in each lane.
//!
//! With the pivots of an [`Elimination`] first, and `Λ` their Lagrange polynomials at the other
//! nodes, `Z = [-Λᵀ; I]` spans that space. Then `Zᵀ K Z = K₂₂ - Λ Wᵀ - W Λᵀ` for
//! `W = K₂₁ - Λ K₁₁ / 2`, so the reduction joins the sums of Cholesky's method.

use meshfree_core::simd::{Lanes, dot};
use meshfree_kernels::AnyKernel;
use meshfree_polyspace::Elimination;

use super::entries::{self, Column, ROWS};
use crate::balance::HEAVY;
use crate::gram::{Gram, Nodes};

/// The most that the rounding of a heavily smoothed pivot node may be of the least Cholesky pivot.
/// It is about the relative error that it gives the weights.
const SWAMPING: f64 = 2e-12;

type Tile<T> = [Column<T>; ROWS];

pub(crate) struct Reduced<T> {
    zero: T,
    rank: usize,
    count: usize,
    /// About the largest entry.
    pub(super) size: T,
    /// `K₁₁ / 2`.
    corner: Vec<T>,
    /// Each panel's columns of `W`, of `Λ`, and of the Cholesky factor with its diagonal inverted.
    /// While a panel is made, `Λ` comes first, so its product with an earlier one has every term.
    panels: Vec<Column<T>>,
    /// `K₁₁` without its smoothing.
    gram: Gram<T>,
}

#[inline(always)]
fn start(rank: usize, panel: usize) -> usize {
    2 * rank * panel + ROWS * panel * (panel + 1) / 2
}

/// The number of nodes, with repeats of the last to fill the last panel.
#[inline(always)]
pub(crate) fn padded(nodes: usize, rank: usize) -> usize {
    rank + (nodes - rank).next_multiple_of(ROWS)
}

impl<T: Lanes> Reduced<T> {
    #[inline(always)]
    pub(crate) fn new(zero: T) -> Self {
        Self {
            zero,
            rank: 0,
            count: 0,
            size: zero,
            corner: Vec::new(),
            panels: Vec::new(),
            gram: Gram::new(zero),
        }
    }

    /// Factors the matrix of nodes that are reordered and [`padded`], axis by axis. `smoothing` has
    /// an entry for each real node. Returns the lanes, as bits, with a pivot that is not above
    /// `floor` times the kernel's size, or that a pivot node's smoothing swamps.
    #[inline(always)]
    pub(crate) fn factor(
        &mut self,
        kernel: &AnyKernel,
        pivots: &Elimination<T>,
        coordinates: &[T],
        smoothing: &[T],
        floor: T,
    ) -> u32 {
        let (zero, n, rank) = (self.zero, smoothing.len(), pivots.rank());
        let stride = padded(n, rank);
        (self.rank, self.count) = (rank, (stride - rank) / ROWS);
        self.panels.resize(start(rank, self.count), [zero; ROWS]);
        let mut size = self.fill_corner(kernel, coordinates, stride, smoothing);
        let mut least = zero.constant(f64::INFINITY);
        for p in 0..self.count {
            let first = rank + p * ROWS;
            let (above, panel) = self.panels[..start(rank, p + 1)].split_at_mut(start(rank, p));
            // This panel's rows of `Λ` and of `K`.
            let (lagrange, entries) = panel.split_at_mut(rank);
            pivots.lagrange(first, lagrange);
            entries::fill(kernel, Nodes { coordinates, stride, count: first + ROWS }, entries);
            // The pivots are far apart, so their columns and the diagonal hold the largest entries.
            size = size.max(entries[first][0].abs());
            for (i, &smoothing) in smoothing[first..].iter().take(ROWS).enumerate() {
                entries[first + i][i] = entries[first + i][i] + smoothing;
            }
            // `K₂₁` becomes `W`. A pivot is judged against the squared length of its column of `Z`.
            let mut lengths = [zero + 1.0; ROWS];
            for (j, (column, own)) in entries.iter_mut().zip(&*lagrange).enumerate() {
                size = size.max(column[0].abs().max(column[1].abs()).max(column[2].abs()));
                *column = less_product(*column, lagrange, &self.corner[j * rank..]);
                for i in 0..ROWS {
                    lengths[i] = own[i].mul_add(own[i], lengths[i]);
                }
            }
            // The Cholesky factor: the tiles under earlier panels, then the one on the diagonal.
            let (mut above, mut at) = (&*above, 2 * rank);
            while let Some(other) = above.split_off(..at + ROWS) {
                eliminate(&mut panel[..at + ROWS], other);
                at += ROWS;
            }
            let mut tile = diagonal_remainder(panel, rank);
            for c in 0..ROWS {
                for e in 0..c {
                    tile[c] = less_scaled(tile[c], tile[e], tile[e][c]);
                }
                // A zero keeps the repeats of the last node out of every solution.
                let mut inverse = zero;
                if first + c < n {
                    // Unlike `min`, this keeps a NaN, which every later pivot inherits.
                    let pivot = tile[c][c] / lengths[c];
                    least = T::select(least.less(pivot), least, pivot);
                    inverse = tile[c][c].sqrt().recip();
                }
                tile[c] = scaled(tile[c], inverse);
                tile[c][c] = inverse;
            }
            panel[at..at + ROWS].copy_from_slice(&tile);
            swap_leading(panel.as_flattened_mut(), rank * ROWS);
        }
        self.size = size;
        // A pivot node's smoothing enters every entry of `Zᵀ K Z`, and rounds the kernel away.
        let mut heaviest = zero;
        for &smoothing in &smoothing[..rank] {
            heaviest = heaviest.max(smoothing);
        }
        let swamped =
            (size * HEAVY).less(heaviest) & (least * SWAMPING).less(heaviest * zero.epsilon());
        !T::bits((size * floor).less(least) & !swamped)
    }

    /// Returns the largest kernel value among the pivots.
    #[inline(always)]
    fn fill_corner(
        &mut self,
        kernel: &AnyKernel,
        coordinates: &[T],
        stride: usize,
        smoothing: &[T],
    ) -> T {
        let rank = self.rank;
        let size = self.gram.assemble(kernel, Nodes { coordinates, stride, count: rank });
        self.corner.resize(rank * rank, self.zero);
        for (j, &smoothing) in smoothing[..rank].iter().enumerate() {
            let column = self.gram.column(j);
            self.corner[j * rank + j] = (column[0] + smoothing) * 0.5;
            for (i, &entry) in (j + 1..).zip(&column[1..]) {
                self.corner[i * rank + j] = entry * 0.5;
                self.corner[j * rank + i] = entry * 0.5;
            }
        }
        size
    }

    /// `sums -= K₁₁ x / 2`.
    #[inline(always)]
    pub(crate) fn subtract_half_corner(&self, sums: &mut [T], x: &[T]) {
        for (i, sum) in sums.iter_mut().enumerate() {
            *sum = *sum - dot(self.zero, &self.corner[i * self.rank..][..self.rank], x);
        }
    }

    /// Replaces `[g; u; a]` by `[-Λᵀ v; -Wᵀ v; v]`, where `Zᵀ K Z v = a - Λ g - W u`. Returns `vᵀ Zᵀ K Z v`.
    #[inline(always)]
    pub(crate) fn solve(&self, x: &mut [T]) -> T {
        let mut energy = self.zero;
        swap_leading(x, self.rank);
        for p in 0..self.count {
            let (panel, diagonal) = self.panel(p);
            let (known, open) = x.split_at_mut(panel.len());
            let mut y = less_product([open[0], open[1], open[2]], panel, known);
            for c in 0..ROWS {
                for e in 0..c {
                    y[c] = (-diagonal[e][c]).mul_add(y[e], y[c]);
                }
                y[c] = y[c] * diagonal[c][c];
                energy = y[c].mul_add(y[c], energy);
            }
            open[..ROWS].copy_from_slice(&y);
        }
        x[..2 * self.rank].fill(self.zero);
        for p in (0..self.count).rev() {
            let (panel, diagonal) = self.panel(p);
            let (open, known) = x.split_at_mut(panel.len());
            let mut v = [known[0], known[1], known[2]];
            for c in (0..ROWS).rev() {
                for i in c + 1..ROWS {
                    v[c] = (-diagonal[c][i]).mul_add(v[i], v[c]);
                }
                v[c] = v[c] * diagonal[c][c];
            }
            known[..ROWS].copy_from_slice(&v);
            for (x, column) in open.iter_mut().zip(panel) {
                let mut sum = *x;
                for i in 0..ROWS {
                    sum = (-column[i]).mul_add(v[i], sum);
                }
                *x = sum;
            }
        }
        swap_leading(x, self.rank);
        energy
    }

    /// A panel's columns before its diagonal tile, and that tile.
    #[inline(always)]
    fn panel(&self, p: usize) -> (&[Column<T>], &[Column<T>]) {
        let panel = &self.panels[start(self.rank, p)..start(self.rank, p + 1)];
        panel.split_at(panel.len() - ROWS)
    }
}

#[inline(always)]
fn scaled<T: Lanes>([a, b, c]: Column<T>, factor: T) -> Column<T> {
    [a * factor, b * factor, c * factor]
}

/// `sums - terms * factor`.
#[inline(always)]
fn less_scaled<T: Lanes>(mut sums: Column<T>, terms: Column<T>, factor: T) -> Column<T> {
    for i in 0..ROWS {
        sums[i] = (-factor).mul_add(terms[i], sums[i]);
    }
    sums
}

/// `sums - columns x`.
#[inline(always)]
fn less_product<T: Lanes>(mut sums: Column<T>, columns: &[Column<T>], x: &[T]) -> Column<T> {
    for (&column, &x) in columns.iter().zip(x) {
        sums = less_scaled(sums, column, x);
    }
    sums
}

/// One register of each entry of a column.
#[inline(always)]
fn part<T: Lanes>([a, b, c]: &Column<T>, index: usize) -> Column<T::Register> {
    [a.register(index), b.register(index), c.register(index)]
}

/// `tile - a bᵀ` in one register of each entry: a tile of whole vectors may not fit the registers.
#[inline(always)]
fn less_outer<T: Lanes>(
    mut tile: Tile<T::Register>,
    [a, b]: [&[Column<T>]; 2],
    index: usize,
) -> Tile<T::Register> {
    for (a, b) in a.iter().zip(b) {
        let (a, b) = (part(a, index), part(b, index));
        for c in 0..ROWS {
            tile[c] = less_scaled(tile[c], a, b[c]);
        }
    }
    tile
}

#[inline(always)]
fn read<T: Lanes>(tile: &[Column<T>], index: usize) -> Tile<T::Register> {
    [part(&tile[0], index), part(&tile[1], index), part(&tile[2], index)]
}

#[inline(always)]
fn write<T: Lanes>(tile: &mut [Column<T>], index: usize, parts: Tile<T::Register>) {
    for (entry, &part) in tile.as_flattened_mut().iter_mut().zip(parts.as_flattened()) {
        entry.set_register(index, part);
    }
}

/// Turns the last tile of these columns, which lies under the other panel's diagonal, into the factor's.
#[inline(always)]
fn eliminate<T: Lanes>(columns: &mut [Column<T>], other: &[Column<T>]) {
    let (earlier, last) = columns.split_at_mut(other.len() - ROWS);
    let (above, diagonal) = other.split_at(earlier.len());
    for index in 0..T::WIDTH / T::Register::WIDTH {
        let mut tile = less_outer(read(last, index), [earlier, above], index);
        let diagonal = read(diagonal, index);
        for c in 0..ROWS {
            for e in 0..c {
                tile[c] = less_scaled(tile[c], tile[e], diagonal[e][c]);
            }
            tile[c] = scaled(tile[c], diagonal[c][c]);
        }
        write(last, index, tile);
    }
}

/// What a panel's earlier columns leave of its tile on the diagonal.
#[inline(always)]
fn diagonal_remainder<T: Lanes>(panel: &mut [Column<T>], rank: usize) -> Tile<T> {
    let (earlier, last) = panel.split_at_mut(panel.len() - ROWS);
    let (lagrange, reduced, factor) = (&earlier[..rank], &earlier[rank..], &earlier[2 * rank..]);
    for index in 0..T::WIDTH / T::Register::WIDTH {
        let mut tile = less_outer(read(last, index), [lagrange, reduced], index);
        tile = less_outer(tile, [reduced, lagrange], index);
        write(last, index, less_outer(tile, [factor, factor], index));
    }
    [last[0], last[1], last[2]]
}

/// Exchanges the first `count` items with the next as many.
#[inline(always)]
#[expect(clippy::manual_swap, reason = "`swap` is not inlined, and so has no vector instructions")]
fn swap_leading<T: Lanes>(items: &mut [T], count: usize) {
    let (first, rest) = items[..2 * count].split_at_mut(count);
    for at in 0..count {
        let held = first[at];
        first[at] = rest[at];
        rest[at] = held;
    }
}
