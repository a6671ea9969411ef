//! The null-space method on one stencil a lane (Davydov 2020, equation 9).
//!
//! The weights are `[u; 0] + Z v`, where `u` is exact on the polynomials with the pivots alone, and
//! `Zᵀ K Z v = Zᵀ (a - K [u; 0])`.

use meshfree_core::points::Points;
use meshfree_core::simd::{Lanes, dot};
use meshfree_kernels::Offsets;
use meshfree_polyspace::{Elimination, Monomials, Screening};

use super::reduced::{Reduced, padded};
use crate::{Prepared, Space};

/// The factors of a batch, with storage that the next batch reuses.
pub(crate) struct System<T> {
    zero: T,
    pub(crate) coordinates: Vec<T>,
    smoothing: Vec<T>,
    pub(crate) pivots: Elimination<T>,
    matrix: Reduced<T>,
    moments: Vec<T>,
    work: Vec<T>,
    scratch: [Vec<T>; 2],
    /// The result of the last solve.
    pub(crate) weights: Vec<T>,
    /// What its weights take off the functional's variance.
    explained: T,
}

impl<T: Lanes> System<T> {
    #[inline(always)]
    pub(crate) fn new(zero: T, dimension: usize) -> Self {
        Self {
            zero,
            coordinates: Vec::new(),
            smoothing: Vec::new(),
            pivots: Elimination::new(zero, dimension),
            matrix: Reduced::new(zero),
            moments: Vec::new(),
            work: Vec::new(),
            scratch: [Vec::new(), Vec::new()],
            weights: Vec::new(),
            explained: zero,
        }
    }

    /// Factors stencils of one size. Returns the screening of their ranks, and the lanes with a
    /// pivot below `floor` roundings of the largest entry.
    #[inline(always)]
    pub(crate) fn factor(
        &mut self,
        space: &Space,
        monomials: &Monomials,
        sites: &Points<'_>,
        nodes: &[&[u32]],
        floor: f64,
    ) -> (Screening, u32) {
        let (n, zero) = (nodes[0].len(), self.zero);
        sites.gather(zero, nodes, &mut self.coordinates);
        let screening = self.pivots.factor(monomials, &self.coordinates);
        let stride = padded(n, self.pivots.rank());
        let [reordered, smoothing] = &mut self.scratch;
        reordered.clear();
        for axis in self.coordinates.chunks_exact(n) {
            reordered.extend_from_slice(axis);
            reordered.resize(reordered.len() + stride - n, axis[n - 1]);
        }
        self.pivots.reorder(reordered, stride);
        self.smoothing.resize(n, zero);
        let diagonal = if space.smoothing().is_zero() {
            &self.smoothing
        } else {
            for (j, smoothing) in self.smoothing.iter_mut().enumerate() {
                *smoothing = zero.gather(|lane| {
                    space.smoothing().at(nodes[lane.min(nodes.len() - 1)][j] as usize)
                });
            }
            smoothing.clone_from(&self.smoothing);
            self.pivots.reorder(smoothing, n);
            &*smoothing
        };
        self.weights.resize(n, zero);
        let floor = zero.epsilon() * floor;
        (screening, self.matrix.factor(space.kernel(), &self.pivots, reordered, diagonal, floor))
    }

    /// Reorders `weights`, and spreads it as `[a₁; 0; a₂]` over `work`. Returns the rank.
    #[inline(always)]
    fn load(&mut self) -> usize {
        let (n, rank) = (self.weights.len(), self.pivots.rank());
        self.pivots.reorder(&mut self.weights, n);
        self.work.clear();
        self.work.extend_from_slice(&self.weights[..rank]);
        self.work.resize(2 * rank, self.zero);
        self.work.extend_from_slice(&self.weights[rank..]);
        self.work.resize(rank + padded(n, rank), self.zero);
        rank
    }

    /// Sets `weights` to its pivots' entries plus `Z v`, in the nodes' own order.
    #[inline(always)]
    fn store(&mut self, rank: usize) {
        let (u, v) = self.weights.split_at_mut(rank);
        for (u, &change) in u.iter_mut().zip(&self.work) {
            *u = *u + change;
        }
        v.copy_from_slice(&self.work[2 * rank..][..v.len()]);
        self.pivots.restore(&mut self.weights);
    }

    /// Finds the weights at one target a lane. Returns the first monomial that each lane misses.
    #[inline(always)]
    pub(crate) fn solve(&mut self, functional: &Prepared, point: &[T], targets: &[u32]) -> T {
        let offsets = Offsets { point, centres: &self.coordinates, stride: self.weights.len() };
        functional.kernel_row(offsets, targets, &mut self.weights, &mut self.scratch);
        functional.moments(self.pivots.frame(), point, targets, &mut self.moments);
        let rank = self.load();
        let (g, u) = self.work[..2 * rank].split_at_mut(rank);
        let missed = self.pivots.weights(&self.moments, u);
        self.matrix.subtract_half_corner(g, u);
        self.weights[..rank].copy_from_slice(u);
        self.explained = dot(self.zero, u, g) * 2.0;
        self.explained = self.explained + self.matrix.solve(&mut self.work);
        self.store(rank);
        if functional.is_value() {
            self.snap_to_sites(point);
        }
        missed
    }

    /// The power function of the last solve, for a functional with this variance. It is 0 where rounding may have taken over a millionth of it.
    #[inline(always)]
    pub(crate) fn power(&self, variance: f64) -> T {
        let (mut square, mut lebesgue) = (-self.explained + variance, self.zero + 1.0);
        for (&weight, &smoothing) in self.weights.iter().zip(&self.smoothing) {
            (square, lebesgue) = (square - smoothing * weight * weight, lebesgue + weight.abs());
        }
        let rounding =
            (self.matrix.size * lebesgue * lebesgue + self.explained.abs()) * f64::EPSILON;
        T::select((rounding * 1e7).less(square), square.sqrt(), self.zero)
    }

    /// Turns the data in `weights` into the kernel coefficients, and writes those of the kept monomials.
    #[inline(always)]
    pub(crate) fn fit(&mut self, polynomial: &mut Vec<T>) {
        let rank = self.load();
        self.matrix.solve(&mut self.work);
        polynomial.clear();
        for (datum, &change) in self.weights[..rank].iter_mut().zip(&self.work[rank..]) {
            polynomial.push(*datum + change);
            *datum = self.zero;
        }
        self.matrix.subtract_half_corner(polynomial, &self.work);
        self.pivots.interpolate(polynomial);
        self.store(rank);
    }

    /// On a site without smoothing the value is known, so its weight is exactly 1.
    #[inline(always)]
    fn snap_to_sites(&mut self, point: &[T]) {
        let (zero, stride) = (self.zero, self.weights.len());
        let gaps = &mut self.work[..stride];
        Offsets { point, centres: &self.coordinates, stride }.squared_distances(gaps);
        let mut hit = zero.less(zero);
        for (gap, &smoothing) in gaps.iter_mut().zip(&self.smoothing) {
            *gap = *gap + smoothing;
            hit = hit | gap.equals(zero);
        }
        if T::any(hit) {
            for (weight, gap) in self.weights.iter_mut().zip(&*gaps) {
                *weight = T::select(gap.equals(zero), zero + 1.0, T::select(hit, zero, *weight));
            }
        }
    }
}
