//! The spline in tension, `φ(r) = 1 - r - exp(-r)`, of order 1.
//!
//! It is the linear kernel less the exponential one. In `d` dimensions their Fourier transforms are
//! one constant times `k^-(d+1)` and `(1 + k²)^-(d+1)/2`, so the difference is positive.

use meshfree_core::Real;

use crate::Kernel;

/// Nearer than this the closed form of a derivative cancels, and so many terms of the series take over.
const NEAR: f64 = 0.25;
const TERMS: usize = 20;
/// Beyond this distance the exponential is lost in the rounding of a double.
const FAR: f64 = 38.0;

/// `1 - r - exp(-r)`: as smooth as the cubic spline within a distance of 1, and as calm as the linear
/// one beyond. It follows dense readings closely, and does not swing in the gaps between them.
///
/// ```
/// use meshfree_kernels::{Kernel, Tension};
///
/// // The profile takes r². Far away it is the linear kernel, but for a constant.
/// assert_eq!((Tension.profile(1e4), Tension.smoothness()), (-99.0, 3.0));
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Tension;

/// `F_k` of `-r`, less that of `exp(-r)`. The latter is `exp(-r) θ(r) / r^(2k-1)` up to its sign, with
/// a reverse Bessel polynomial `θ`.
#[inline(always)]
fn closed_form<T: Real>(k: usize, r: T, r2: T) -> T {
    let (mut before, mut polynomial, mut at_zero) = (r.recip(), r.constant(1.0), 1.0);
    for step in 1..k {
        let odd = (2 * step - 1) as f64;
        (before, polynomial) = (polynomial, polynomial * odd + before * r2);
        at_zero *= odd;
    }
    (polynomial * (-r).exp() - at_zero) * -crate::kernel::sign(k) / r.powi(2 * k as i32 - 1)
}

/// `F_k` of `-Σ (-r)^n / n!` from `n = 2` on, term by term.
#[inline(always)]
fn series<T: Real>(k: usize, r: T) -> T {
    let (mut sum, mut coefficient) = (r.constant(0.0), 1.0);
    for n in 2..2 + TERMS {
        coefficient /= -(n as f64);
        let factor: f64 = (0..k).map(|j| n as f64 - 2.0 * j as f64).product();
        if factor != 0.0 {
            sum = sum + r.powi(n as i32 - 2 * k as i32) * (coefficient * factor);
        }
    }
    sum
}

impl Kernel for Tension {
    #[inline(always)]
    fn profile<T: Real>(&self, r2: T) -> T {
        let r = r2.sqrt();
        if T::any(r.less(r.constant(FAR))) || r.map_big(|r| [r]).is_some() {
            return -((-r).exp() - 1.0 + r);
        }
        -(r - 1.0)
    }

    #[inline(always)]
    fn derivative<T: Real>(&self, k: usize, r2: T) -> T {
        if k == 0 {
            return self.profile(r2);
        }
        // Numbers of arbitrary precision have digits to cancel, and the series would cap them.
        let near = if r2.map_big(|r2| [r2]).is_some() { f64::MIN_POSITIVE } else { NEAR };
        let r = r2.sqrt();
        let (is_near, far) = (r.less(r.constant(near)), closed_form(k, r, r2));
        if T::any(is_near) { T::select(is_near, series(k, r), far) } else { far }
    }

    fn name(&self) -> Option<String> {
        Some("tension".to_owned())
    }

    fn cpd_order(&self) -> usize {
        1
    }

    fn smoothness(&self) -> f64 {
        3.0
    }
}
