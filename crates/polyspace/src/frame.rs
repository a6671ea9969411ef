//! The shift and scale that put a point set in `[-1, 1]^d`, so that units do not matter.
//!
//! Scaling also magnifies the rounding of the coordinates. The frame records how much, and the
//! tests of rank and consistency take their tolerances from it.

use meshfree_core::Real;

/// An extent of at most this many roundings of the coordinates is no extent.
const FLAT: f64 = 64.0;
/// Moments gather the roundings of a solve, and get this much more room than the rank does.
const SOLVED: f64 = 16.0;
/// No axis is magnified until its rounding exceeds this.
const MAX_NOISE: f64 = 1e-8;

/// Local coordinates `(x - centre) * scale`, axis by axis.
#[derive(Debug, Clone)]
pub struct Frame<T = f64> {
    centre: Vec<T>,
    scale: Vec<T>,
    noise: T,
}

impl<T: Real> Frame<T> {
    /// The frame that changes nothing.
    #[inline(always)]
    pub fn identity(zero: T, dimension: usize) -> Self {
        let one = zero.constant(1.0);
        Self {
            centre: vec![zero; dimension],
            scale: vec![one; dimension],
            noise: one * f64::EPSILON,
        }
    }

    /// Fits the frame to points given axis by axis: all first coordinates, then all second ones.
    #[inline(always)]
    pub fn fit(&mut self, coordinates: &[T]) {
        let count = coordinates.len() / self.centre.len().max(1);
        if count == 0 {
            return;
        }
        let zero = self.noise.constant(0.0);
        let mut largest = zero;
        for (axis, xs) in coordinates.chunks_exact(count).enumerate() {
            let (mut low, mut high) = (xs[0], xs[0]);
            for &x in xs {
                (low, high) = (low.min(x), high.max(x));
            }
            self.centre[axis] = (low + high) * 0.5;
            self.scale[axis] = (high - low) * 0.5;
            largest = largest.max(self.scale[axis]);
        }
        let largest = T::select(largest.equals(zero), zero + 1.0, largest);
        self.noise = zero;
        for (centre, scale) in self.centre.iter().zip(&mut self.scale) {
            let rounding = (centre.abs() + largest) * f64::EPSILON;
            let extent = scale.max(rounding / MAX_NOISE).min(largest);
            *scale = T::select((rounding * FLAT).less(*scale), extent, largest).recip();
            self.noise = self.noise.max(rounding * *scale);
        }
        self.noise = self.noise.min(zero + MAX_NOISE);
    }

    /// One local coordinate.
    #[inline(always)]
    pub fn local(&self, axis: usize, x: T) -> T {
        (x - self.centre[axis]) * self.scale[axis]
    }

    /// The point that becomes the origin.
    pub fn centre(&self) -> &[T] {
        &self.centre
    }

    /// The factor on each axis.
    pub fn scale(&self) -> &[T] {
        &self.scale
    }

    /// A polynomial with unit coefficients vanishes on the points if its root mean square is below this.
    #[inline(always)]
    pub fn rank_tolerance(&self) -> T {
        self.noise * FLAT
    }

    /// What a solve makes of the points' rounding.
    #[inline(always)]
    pub(crate) fn solved_tolerance(&self) -> T {
        self.noise * (SOLVED * FLAT)
    }

    /// A functional is exact on a polynomial if it misses by less than this share of its size.
    #[inline(always)]
    pub(crate) fn consistency_tolerance(&self) -> T {
        self.solved_tolerance().max(self.noise.constant(f64::EPSILON.sqrt()))
    }
}

impl Frame {
    /// This frame in every lane.
    #[inline(always)]
    pub fn splat<T: Real>(&self, zero: T) -> Frame<T> {
        let each = |values: &[f64]| values.iter().map(|&value| zero.constant(value)).collect();
        Frame {
            centre: each(&self.centre),
            scale: each(&self.scale),
            noise: zero.constant(self.noise),
        }
    }
    /// The frame with this centre and these factors, of which there must be as many.
    pub fn from_parts(centre: &[f64], scale: &[f64]) -> Self {
        Self { centre: centre.to_vec(), scale: scale.to_vec(), noise: f64::EPSILON }
    }
}
