//! Factorisations of the polynomial block `P` for a batch of stencils, one a lane.
//!
//! Columns come in graded order, and one that the earlier ones already span is passed over, so
//! deficient stencils need no column pivoting.

mod elimination;
mod householder;

use meshfree_core::simd::{Lanes, dot};

use crate::{Frame, Monomials};
pub use elimination::Elimination;
pub use householder::Householder;

/// A remainder within this factor above the rank tolerance leaves the rank in doubt.
const DOUBT: f64 = 1e4;

/// The lanes, as bits, whose factors are not to be used as they stand.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Screening {
    /// Their rank differs from the majority's. Factor them again in another batch.
    pub deferred: u32,
    /// Their rank is in doubt. A [`Span`](crate::Span) settles it.
    pub doubtful: u32,
}

impl Screening {
    /// Whether most lanes keep a column whose remainder has this norm. The others are deferred.
    #[inline(always)]
    fn keeps<T: Lanes>(&mut self, norm: T, tolerance: T) -> bool {
        let live = ((1 << T::WIDTH) - 1) & !self.deferred;
        let independent = T::bits(tolerance.less(norm)) & live;
        if 2 * independent.count_ones() < live.count_ones() {
            self.deferred |= independent;
            return false;
        }
        self.deferred |= live & !independent;
        self.doubtful |= T::bits(norm.less(tolerance * DOUBT));
        true
    }
}

/// `P`, and in its place the factors: a triangle `R` above, and the left factor below.
#[derive(Debug, Clone)]
struct Block<T> {
    zero: T,
    frame: Frame<T>,
    rows: usize,
    columns: Vec<T>,
    /// Each column kept, and its inverted diagonal entry.
    kept: Vec<(usize, T)>,
}

impl<T: Lanes> Block<T> {
    #[inline(always)]
    fn new(zero: T, dimension: usize) -> Self {
        let frame = Frame::identity(zero, dimension);
        Self { zero, frame, rows: 0, columns: Vec::new(), kept: Vec::new() }
    }

    /// Writes the monomials on nodes given axis by axis.
    #[inline(always)]
    fn fill(&mut self, monomials: &Monomials, coordinates: &[T]) {
        self.rows = coordinates.len() / monomials.dimension();
        self.kept.clear();
        self.frame.fit(coordinates);
        self.columns.resize(self.rows * monomials.len(), self.zero);
        monomials.evaluate(&self.frame, coordinates, &mut self.columns);
    }

    #[inline(always)]
    fn column(&self, column: usize) -> &[T] {
        &self.columns[column * self.rows..][..self.rows]
    }

    #[inline(always)]
    fn kept_column(&self, k: usize) -> &[T] {
        self.column(self.kept[k].0)
    }

    /// Solves `Rᵀ u = moments`. Each lane of the result is the first monomial whose equation
    /// fails, or infinite if the moments are consistent.
    #[inline(always)]
    fn solve_moments(&self, moments: &[T], u: &mut [T]) -> T {
        let (mut k, mut size, mut missed) = (0, self.zero, self.zero.constant(f64::INFINITY));
        for &moment in moments {
            size = size.max(moment.abs());
        }
        for (column, &moment) in moments.iter().enumerate() {
            let miss = moment - dot(self.zero, &self.column(column)[..k], u);
            if k < self.kept.len() && self.kept[k].0 == column {
                u[k] = miss * self.kept[k].1;
                k += 1;
            } else {
                let fails = (self.frame.consistency_tolerance() * size).less(miss.abs());
                missed = T::select(fails, missed.min(self.zero + column as f64), missed);
            }
        }
        missed
    }
}
