//! Truncated Taylor series, which differentiate a function exactly by running it.
//!
//! The recurrences are those of Griewank and Walther, *Evaluating Derivatives* (2008), chapter 13.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::real::sealed::Sealed;
use crate::{Operator, Real};

const CAPACITY: usize = Operator::MAX_ORDER + 2;

/// A power series `c₀ + c₁ h + c₂ h² + …`, cut after a fixed order.
///
/// ```
/// use meshfree_core::{Real, Taylor};
///
/// let x = Taylor::variable(2.0, 3);
/// assert!((x.ln().derivative(3) - 0.25).abs() < 1e-15);
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Taylor<T> {
    terms: [T; CAPACITY],
    len: usize,
}

impl<T: Real> Taylor<T> {
    /// The independent variable at `value`, carrying derivatives up to `order`.
    pub fn variable(value: T, order: usize) -> Self {
        let mut terms = [value.constant(0.0); CAPACITY];
        terms[0] = value;
        terms[1] = value.constant(1.0);
        Self { terms, len: order.min(CAPACITY - 1) + 1 }
    }

    /// The derivative of this order, or NaN if the series does not carry it.
    pub fn derivative(&self, order: usize) -> T {
        if order >= self.len {
            return self.terms[0].constant(f64::NAN);
        }
        (1..=order).fold(self.terms[order], |term, factor| term * factor as f64)
    }

    /// The series whose term `k` is `next(k, earlier terms)`.
    fn recur(mut self, next: impl Fn(usize, &[T]) -> T) -> Self {
        for k in 0..self.len {
            self.terms[k] = next(k, &self.terms[..k]);
        }
        self
    }

    fn sum(&self, indices: std::ops::Range<usize>, term: impl Fn(usize) -> T) -> T {
        indices.fold(self.terms[0].constant(0.0), |sum, j| sum + term(j))
    }

    fn regular_sqrt(self) -> Self {
        self.recur(|k, root| match k {
            0 => self.terms[0].sqrt(),
            _ => (self.terms[k] - self.sum(1..k, |j| root[j] * root[k - j])) / (root[0] * 2.0),
        })
    }
}

impl<T: Real> Sealed for Taylor<T> {}

impl<T: Real> Real for Taylor<T> {
    type Mask = T::Mask;

    fn constant(self, value: f64) -> Self {
        self.recur(|k, _| self.terms[0].constant(if k == 0 { value } else { 0.0 }))
    }

    /// At a double zero this is the root for `h ≥ 0`, so that `sqrt(r²)` is `r`. The last term
    /// is then unknown.
    fn sqrt(self) -> Self {
        let zero = self.terms[0].constant(0.0);
        let double_zero = self.terms[0].equals(zero) & self.terms[1].equals(zero);
        if !T::any(double_zero) {
            return self.regular_sqrt();
        }
        let unknown = zero.constant(f64::NAN);
        let over_h2 = self.recur(|k, _| if k + 2 < self.len { self.terms[k + 2] } else { unknown });
        let over_h = over_h2.regular_sqrt();
        let root = self.recur(|k, _| if k == 0 { zero } else { over_h.terms[k - 1] });
        Self::select(double_zero, root, self.regular_sqrt())
    }

    fn exp(self) -> Self {
        self.recur(|k, exp| match k {
            0 => self.terms[0].exp(),
            _ => self.sum(1..k + 1, |j| self.terms[j] * exp[k - j] * j as f64) / k as f64,
        })
    }

    fn ln(self) -> Self {
        self.recur(|k, ln| match k {
            0 => self.terms[0].ln(),
            _ => {
                let known = self.sum(1..k, |j| ln[j] * self.terms[k - j] * j as f64) / k as f64;
                (self.terms[k] - known) / self.terms[0]
            }
        })
    }

    fn less(self, other: Self) -> T::Mask {
        self.terms[0].less(other.terms[0])
    }

    fn equals(self, other: Self) -> T::Mask {
        self.terms[0].equals(other.terms[0])
    }

    fn select(mask: T::Mask, yes: Self, no: Self) -> Self {
        yes.recur(|k, _| T::select(mask, yes.terms[k], no.terms[k]))
    }

    fn any(mask: T::Mask) -> bool {
        T::any(mask)
    }

    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        let value = self.terms[0].map(function);
        self.recur(|k, _| if k == 0 { value } else { value.constant(f64::NAN) })
    }
}

impl<T: Real> Neg for Taylor<T> {
    type Output = Self;
    fn neg(self) -> Self {
        self.recur(|k, _| -self.terms[k])
    }
}

impl<T: Real> Add for Taylor<T> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.recur(|k, _| self.terms[k] + other.terms[k])
    }
}

impl<T: Real> Sub for Taylor<T> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.recur(|k, _| self.terms[k] - other.terms[k])
    }
}

impl<T: Real> Mul for Taylor<T> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        self.recur(|k, _| self.sum(0..k + 1, |j| self.terms[j] * other.terms[k - j]))
    }
}

impl<T: Real> Div for Taylor<T> {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        self.recur(|k, quotient| {
            (self.terms[k] - self.sum(0..k, |j| quotient[j] * other.terms[k - j])) / other.terms[0]
        })
    }
}

macro_rules! with_constant {
    ($($name:ident $method:ident),*) => {$(
        impl<T: Real> $name<f64> for Taylor<T> {
            type Output = Self;
            fn $method(self, other: f64) -> Self {
                $name::$method(self, self.constant(other))
            }
        }
    )*};
}
with_constant!(Add add, Sub sub, Mul mul, Div div);
