//! Multiquadrics `φ(r) = (-1)^m (1 + r²)^β`, of order `m = max(⌈β⌉, 0)`.
//!
//! Wendland, *Scattered Data Approximation* (2004), theorems 6.13 and 8.15.

use meshfree_core::Real;

use crate::error::require;
use crate::kernel::{lowered_power, sign};
use crate::{Error, Kernel};

/// `±(1 + r²)^β`: a multiquadric for `β > 0`, an inverse multiquadric for `β < 0`.
#[derive(Debug, Clone, Copy)]
pub struct Multiquadric {
    beta: f64,
    order: usize,
}

impl Multiquadric {
    /// `(-1)^⌈β⌉ (1 + r²)^β`. Hardy's has `β = ½`.
    pub fn new(beta: f64) -> Result<Self, Error> {
        let valid = beta > 0.0 && beta < 16.0 && beta.fract() != 0.0;
        require("the multiquadric's exponent", beta, valid, "between 0 and 16, and not whole")?;
        Ok(Self { beta, order: beta.ceil() as usize })
    }

    /// `(1 + r²)^-β`.
    pub fn inverse(beta: f64) -> Result<Self, Error> {
        let valid = beta > 0.0 && beta <= 1000.0;
        require("the inverse multiquadric's exponent", beta, valid, "above 0 and at most 1000")?;
        Ok(Self { beta: -beta, order: 0 })
    }
}

impl Kernel for Multiquadric {
    #[inline(always)]
    fn profile<T: Real>(&self, r2: T) -> T {
        self.derivative(0, r2)
    }

    #[inline(always)]
    fn derivative<T: Real>(&self, k: usize, r2: T) -> T {
        let mut factor = r2.constant(sign(self.order));
        for j in 0..k {
            factor = factor * (r2.constant(self.beta) - j as f64) * 2.0;
        }
        factor * lowered_power(r2 + 1.0, self.beta, k)
    }

    fn name(&self) -> Option<String> {
        Some(match self.beta {
            0.5 => "multiquadric".to_owned(),
            -0.5 => "inverse_multiquadric".to_owned(),
            -1.0 => "inverse_quadratic".to_owned(),
            beta if beta > 0.0 => format!("multiquadric:{beta}"),
            beta => format!("inverse_multiquadric:{}", -beta),
        })
    }

    fn cpd_order(&self) -> usize {
        self.order
    }

    fn smoothness(&self) -> f64 {
        f64::INFINITY
    }
}
