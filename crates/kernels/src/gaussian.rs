//! The Gaussian `φ(r) = exp(-r²)`, positive definite in every dimension. `F_k = (-2)^k φ`.

use meshfree_core::Real;

use crate::Kernel;

/// `exp(-r²)`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Gaussian;

impl Kernel for Gaussian {
    #[inline(always)]
    fn profile<T: Real>(&self, r2: T) -> T {
        (-r2).exp()
    }

    #[inline(always)]
    fn derivative<T: Real>(&self, k: usize, r2: T) -> T {
        self.profile(r2) * r2.constant(-2.0).powi(k as i32)
    }

    fn name(&self) -> Option<String> {
        Some("gaussian".to_owned())
    }

    fn cpd_order(&self) -> usize {
        0
    }

    fn smoothness(&self) -> f64 {
        f64::INFINITY
    }
}
