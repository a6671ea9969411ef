//! The null-space method on one stencil a lane (Davydov 2020, equation 9).
//!
//! With `P = Q R` and `Qᵀ K Q = [[A₁₁, A₁₂], [A₂₁, A₂₂]]`, the weights are `Q [u; v]`, where
//! `Rᵀ u = b` and `A₂₂ v = (Qᵀa)₂ - A₂₁ u`.

use meshfree_core::points::Points;
use meshfree_core::simd::{Lanes, dot};
use meshfree_kernels::Offsets;
use meshfree_polyspace::{Householder, Monomials, Screening};

use super::packed::Packed;
use crate::{Prepared, Space};

/// The factors of a batch, with storage that the next batch reuses.
pub(crate) struct System<T> {
    zero: T,
    pub(crate) coordinates: Vec<T>,
    smoothing: Vec<T>,
    pub(crate) qr: Householder<T>,
    matrix: Packed<T>,
    moments: Vec<T>,
    fixed: Vec<T>,
    scratch: [Vec<T>; 2],
    /// The result of the last solve.
    pub(crate) weights: Vec<T>,
}

impl<T: Lanes> System<T> {
    #[inline(always)]
    pub(crate) fn new(zero: T, dimension: usize) -> Self {
        Self {
            zero,
            coordinates: Vec::new(),
            smoothing: Vec::new(),
            qr: Householder::new(zero, dimension),
            matrix: Packed::new(zero),
            moments: Vec::new(),
            fixed: Vec::new(),
            scratch: [Vec::new(), Vec::new()],
            weights: Vec::new(),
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
        let screening = self.qr.factor(monomials, &self.coordinates, None);
        let size = self.matrix.assemble(space.kernel(), &self.coordinates, n);
        self.smoothing.clear();
        self.smoothing.resize(n, zero);
        if !space.smoothing().is_zero() {
            for (j, smoothing) in self.smoothing.iter_mut().enumerate() {
                *smoothing = zero.gather(|lane| {
                    space.smoothing().at(nodes[lane.min(nodes.len() - 1)][j] as usize)
                });
                self.matrix.add_to_diagonal(j, *smoothing);
            }
        }
        let mut first = 0;
        while first < self.qr.rank() {
            first += match self.qr.rank() - first {
                1 | 2 => self.matrix.reflect::<1>(&self.qr, first),
                4 | 8 => self.matrix.reflect::<4>(&self.qr, first),
                _ => self.matrix.reflect::<3>(&self.qr, first),
            };
        }
        self.weights.resize(n, zero);
        self.fixed.resize(n, zero);
        (screening, self.matrix.cholesky(self.qr.rank(), size * zero.epsilon() * floor))
    }

    /// Finds the weights at one target a lane. Returns the first monomial that each lane misses.
    #[inline(always)]
    pub(crate) fn solve(&mut self, functional: &Prepared, point: &[T], targets: &[u32]) -> T {
        let (n, rank) = (self.weights.len(), self.qr.rank());
        let offsets = Offsets { point, centres: &self.coordinates, stride: n };
        functional.kernel_row(offsets, targets, &mut self.weights, &mut self.scratch);
        functional.moments(self.qr.frame(), point, targets, &mut self.moments);
        self.qr.apply_transpose(&mut self.weights);
        let (u, v) = self.weights.split_at_mut(rank);
        let missed = self.qr.solve_moments(&self.moments, u);
        for (i, entry) in v.iter_mut().enumerate() {
            *entry = *entry - dot(self.zero, self.matrix.row(rank + i), u);
        }
        self.matrix.solve(v);
        self.qr.apply(&mut self.weights);
        if functional.is_value() {
            self.snap_to_sites(point);
        }
        missed
    }

    /// Turns the data in `weights` into the kernel coefficients, and writes those of the kept monomials.
    #[inline(always)]
    pub(crate) fn fit(&mut self, polynomial: &mut Vec<T>) {
        let rank = self.qr.rank();
        self.qr.apply_transpose(&mut self.weights);
        let (u, v) = self.weights.split_at_mut(rank);
        self.matrix.solve(v);
        for (i, &entry) in v.iter().enumerate() {
            meshfree_core::simd::add_scaled(u, -entry, self.matrix.row(rank + i));
        }
        self.qr.solve_coefficients(u);
        polynomial.clear();
        polynomial.extend_from_slice(u);
        u.fill(self.zero);
        self.qr.apply(&mut self.weights);
    }

    /// On a site without smoothing the value is known, so its weight is exactly 1.
    #[inline(always)]
    fn snap_to_sites(&mut self, point: &[T]) {
        let (zero, stride) = (self.zero, self.weights.len());
        Offsets { point, centres: &self.coordinates, stride }.squared_distances(&mut self.fixed);
        let mut hit = zero.less(zero);
        for (gap, &smoothing) in self.fixed.iter_mut().zip(&self.smoothing) {
            *gap = *gap + smoothing;
            hit = hit | gap.equals(zero);
        }
        if T::any(hit) {
            for (weight, gap) in self.weights.iter_mut().zip(&self.fixed) {
                *weight = T::select(gap.equals(zero), zero + 1.0, T::select(hit, zero, *weight));
            }
        }
    }
}
