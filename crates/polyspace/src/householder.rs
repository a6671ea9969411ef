//! Householder QR of the polynomial block for a batch of stencils, one a lane.
//!
//! Columns come in graded order, and one that the earlier ones already span is passed over, so
//! deficient stencils need no pivoting (Golub and Van Loan 2013, section 5.2, without the pivots).

use meshfree_core::simd::{Lanes, add_scaled, dot};

use crate::{Frame, Monomials};

/// A remainder within this factor above the rank tolerance leaves the rank in doubt.
const DOUBT: f64 = 1e4;
/// The least rank tolerance with row weights, below which nodes of tiny weight would decide a fit.
const WEIGHTED: f64 = 1e-10;

/// The lanes, as bits, whose factors are not to be used as they stand.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Screening {
    /// Their rank differs from the majority's. Factor them again in another batch.
    pub deferred: u32,
    /// Their rank is in doubt. A [`Span`](crate::Span) settles it.
    pub doubtful: u32,
}

/// `P = Q R`, with storage that one batch after another reuses.
#[derive(Debug, Clone)]
pub struct Householder<T> {
    zero: T,
    frame: Frame<T>,
    rows: usize,
    /// `R` above, and each reflector from the diagonal down.
    columns: Vec<T>,
    steps: Vec<Step<T>>,
}

#[derive(Debug, Clone, Copy)]
struct Step<T> {
    column: usize,
    tau: T,
    inverse_diagonal: T,
}

impl<T: Lanes> Householder<T> {
    /// Storage for stencils of this dimension.
    #[inline(always)]
    pub fn new(zero: T, dimension: usize) -> Self {
        Self {
            zero,
            frame: Frame::identity(zero, dimension),
            rows: 0,
            columns: Vec::new(),
            steps: Vec::new(),
        }
    }

    /// Factors the monomials on nodes given axis by axis, each row times its weight if there are any.
    #[inline(always)]
    pub fn factor(
        &mut self,
        monomials: &Monomials,
        coordinates: &[T],
        row_weights: Option<&[T]>,
    ) -> Screening {
        let (n, zero) = (coordinates.len() / monomials.dimension(), self.zero);
        self.rows = n;
        self.steps.clear();
        self.frame.fit(coordinates);
        self.columns.resize(n * monomials.len(), zero);
        monomials.evaluate(&self.frame, coordinates, &mut self.columns);
        let mut tolerance = self.frame.rank_tolerance() * (n as f64).sqrt();
        if let Some(weights) = row_weights {
            tolerance = self.frame.rank_tolerance().max(zero + WEIGHTED)
                * dot(zero, weights, weights).sqrt();
            for column in self.columns.chunks_exact_mut(n) {
                for (entry, &weight) in column.iter_mut().zip(weights) {
                    *entry = *entry * weight;
                }
            }
        }

        let mut screening = Screening::default();
        for column in 0..monomials.len() {
            let k = self.steps.len();
            let (earlier, later) = self.columns.split_at_mut((column + 1) * n);
            let v = &mut earlier[column * n + k..];
            let norm = dot(zero, v, v).sqrt();
            let live = ((1 << T::WIDTH) - 1) & !screening.deferred;
            let independent = T::bits(tolerance.less(norm)) & live;
            if 2 * independent.count_ones() < live.count_ones() {
                screening.deferred |= independent;
                continue;
            }
            screening.deferred |= live & !independent;
            screening.doubtful |= T::bits(norm.less(tolerance * DOUBT));
            let diagonal = T::select(v[0].less(zero), norm, -norm);
            v[0] = v[0] - diagonal;
            let tau = -(diagonal * v[0]).recip();
            for other in later.chunks_exact_mut(n) {
                reflect(zero, v, tau, &mut other[k..]);
            }
            self.steps.push(Step { column, tau, inverse_diagonal: diagonal.recip() });
        }
        screening
    }

    /// The number of columns kept.
    pub fn rank(&self) -> usize {
        self.steps.len()
    }

    /// The local coordinates that the monomials take.
    pub fn frame(&self) -> &Frame<T> {
        &self.frame
    }

    /// The monomial of each column kept.
    pub fn kept(&self) -> impl Iterator<Item = usize> {
        self.steps.iter().map(|step| step.column)
    }

    /// `v` and `τ` of the reflection `I - τ v vᵀ`, which acts on the rows from `k` on.
    #[inline(always)]
    pub fn reflector(&self, k: usize) -> (&[T], T) {
        (&self.column(self.steps[k].column)[k..], self.steps[k].tau)
    }

    #[inline(always)]
    fn column(&self, column: usize) -> &[T] {
        &self.columns[column * self.rows..][..self.rows]
    }

    /// Replaces `x` by `Qᵀ x`.
    #[inline(always)]
    pub fn apply_transpose(&self, x: &mut [T]) {
        for k in 0..self.rank() {
            let (v, tau) = self.reflector(k);
            reflect(self.zero, v, tau, &mut x[k..]);
        }
    }

    /// Replaces `x` by `Q x`.
    #[inline(always)]
    pub fn apply(&self, x: &mut [T]) {
        for k in (0..self.rank()).rev() {
            let (v, tau) = self.reflector(k);
            reflect(self.zero, v, tau, &mut x[k..]);
        }
    }

    /// Solves `Rᵀ u = moments` for the first `rank` entries of `u`. Each lane of the result is the
    /// first monomial whose equation fails, or infinite if the moments are consistent.
    #[inline(always)]
    pub fn solve_moments(&self, moments: &[T], u: &mut [T]) -> T {
        let (mut k, mut size, mut missed) = (0, self.zero, self.zero.constant(f64::INFINITY));
        for &moment in moments {
            size = size.max(moment.abs());
        }
        for (column, &moment) in moments.iter().enumerate() {
            let miss = moment - dot(self.zero, &self.column(column)[..k], u);
            if k < self.rank() && self.steps[k].column == column {
                u[k] = miss * self.steps[k].inverse_diagonal;
                k += 1;
            } else {
                let fails = (self.frame.consistency_tolerance() * size).less(miss.abs());
                missed = T::select(fails, missed.min(self.zero + column as f64), missed);
            }
        }
        missed
    }

    /// Replaces the first `rank` entries of `x` by `R⁻¹ x`: coefficients of the kept monomials.
    #[inline(always)]
    pub fn solve_coefficients(&self, x: &mut [T]) {
        for (k, step) in self.steps.iter().enumerate().rev() {
            x[k] = x[k] * step.inverse_diagonal;
            let factor = -x[k];
            add_scaled(&mut x[..k], factor, self.column(step.column));
        }
    }
}

#[inline(always)]
fn reflect<T: Lanes>(zero: T, v: &[T], tau: T, x: &mut [T]) {
    let factor = -tau * dot(zero, v, x);
    add_scaled(x, factor, v);
}
