//! SIMD lanes, and the choice of instruction set at run time.
//!
//! Write the work once as a [`Job`], generic over [`Lanes`], and hand it to [`Simd::run`].

mod elementary;
mod vector;

use std::fmt;
use std::sync::OnceLock;

use fearless_simd::Level;

use crate::Real;
use vector::{Doubles, Vector};

/// A [`Real`] that holds [`WIDTH`](Self::WIDTH) independent `f64` values.
#[doc(hidden)]
pub trait Lanes: Real {
    /// The number of lanes, at most [`MAX_WIDTH`].
    const WIDTH: usize;

    /// The vector whose lane `i` is `value(i)`.
    fn gather(self, value: impl FnMut(usize) -> f64) -> Self;
    /// The vector of these values, which must number [`WIDTH`](Self::WIDTH).
    fn load(self, values: &[f64]) -> Self;
    /// The lanes.
    fn lanes(&self) -> &[f64];
    /// The mask as bits, the first lane lowest.
    fn bits(mask: Self::Mask) -> u32;
    /// The lanes of all the vectors, in a row.
    fn flatten(vectors: &mut [Self]) -> Flat<'_>;

    /// The relative spacing of these numbers.
    #[inline(always)]
    fn epsilon(self) -> Self {
        self.constant(f64::EPSILON)
    }
}

/// `Σ aᵢ bᵢ` over the shorter slice, lane by lane.
#[inline(always)]
#[doc(hidden)]
pub fn dot<T: Real>(zero: T, a: &[T], b: &[T]) -> T {
    // Two sums, so that one need not wait for the other.
    let n = a.len().min(b.len());
    let (mut even, mut odd) = (zero, zero);
    for (a, b) in a[..n].chunks_exact(2).zip(b[..n].chunks_exact(2)) {
        (even, odd) = (a[0].mul_add(b[0], even), a[1].mul_add(b[1], odd));
    }
    if n % 2 == 1 {
        even = a[n - 1].mul_add(b[n - 1], even);
    }
    even + odd
}

/// `sums += factor * terms` over the shorter slice, lane by lane.
#[inline(always)]
#[doc(hidden)]
pub fn add_scaled<T: Real>(sums: &mut [T], factor: T, terms: &[T]) {
    for (sum, &term) in sums.iter_mut().zip(terms) {
        *sum = factor.mul_add(term, *sum);
    }
}

/// Numbers in a row, whatever vectors they came from.
#[derive(Debug)]
#[doc(hidden)]
pub enum Flat<'a> {
    /// Plain numbers.
    Doubles(&'a mut [f64]),
    /// Numbers of arbitrary precision.
    Big(&'a mut [crate::Big]),
}

/// The most lanes that any instruction set has.
#[doc(hidden)]
pub const MAX_WIDTH: usize = 8;

impl Lanes for f64 {
    const WIDTH: usize = 1;

    #[inline(always)]
    fn gather(self, mut value: impl FnMut(usize) -> f64) -> Self {
        value(0)
    }
    #[inline(always)]
    fn load(self, values: &[f64]) -> Self {
        values[0]
    }
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        std::slice::from_ref(self)
    }
    #[inline(always)]
    fn bits(mask: bool) -> u32 {
        mask.into()
    }
    #[inline(always)]
    fn flatten(vectors: &mut [Self]) -> Flat<'_> {
        Flat::Doubles(vectors)
    }
}

/// Work that runs at any width.
#[doc(hidden)]
pub trait Job {
    /// The result.
    type Output;

    /// Does the work; `zero` is the seed for other vectors. Mark this `#[inline(always)]`.
    fn run<T: Lanes>(self, zero: T) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Debug, Clone, Copy)]
pub struct Simd(Set);

#[derive(Debug, Clone, Copy)]
enum Set {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Sse2(fearless_simd::Sse2),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
}

impl Simd {
    /// The environment variable that overrides the choice.
    pub const VARIABLE: &str = "MESHFREE_SIMD";

    /// The set that [`VARIABLE`](Self::VARIABLE) names if there is one, else the fastest.
    pub fn active() -> Self {
        static ACTIVE: OnceLock<Simd> = OnceLock::new();
        *ACTIVE.get_or_init(|| {
            let named = std::env::var(Self::VARIABLE).ok().and_then(|name| Self::named(&name));
            named.or(Self::available().first().copied()).unwrap_or(Self(Set::Scalar))
        })
    }

    /// The sets that this processor can run, the fastest first and `scalar` last.
    pub fn available() -> Vec<Self> {
        let level = Level::new();
        let sets = [
            #[cfg(target_arch = "x86_64")]
            level.as_avx512().map(Set::Avx512),
            #[cfg(target_arch = "x86_64")]
            level.as_avx2().map(Set::Avx2),
            #[cfg(target_arch = "x86_64")]
            level.as_sse2().map(Set::Sse2),
            #[cfg(target_arch = "aarch64")]
            level.as_neon().map(Set::Neon),
            Some(Set::Scalar),
        ];
        sets.into_iter().flatten().map(Self).collect()
    }

    /// The available set of this name: `scalar`, `sse2`, `avx2`, `avx512` or `neon`.
    pub fn named(name: &str) -> Option<Self> {
        Self::available().into_iter().find(|set| set.to_string() == name)
    }

    /// Runs the job with these instructions.
    #[doc(hidden)]
    pub fn run<J: Job>(self, job: J) -> J::Output {
        match self.0 {
            Set::Scalar => job.run(0.0),
            #[cfg(target_arch = "x86_64")]
            Set::Sse2(set) => run_on::<_, fearless_simd::f64x2<_>, _>(set, job),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2(set) => run_on::<_, fearless_simd::f64x4<_>, _>(set, job),
            #[cfg(target_arch = "x86_64")]
            Set::Avx512(set) => run_on::<_, fearless_simd::f64x8<_>, _>(set, job),
            #[cfg(target_arch = "aarch64")]
            Set::Neon(set) => run_on::<_, fearless_simd::f64x2<_>, _>(set, job),
        }
    }
}

fn run_on<S: fearless_simd::Simd, V: Doubles<S>, J: Job>(set: S, job: J) -> J::Output {
    set.vectorize(
        #[inline(always)]
        || job.run(Vector::new(V::splat(set, 0.0))),
    )
}

impl fmt::Display for Simd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            Set::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Set::Sse2(_) => "sse2",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Set::Avx512(_) => "avx512",
            #[cfg(target_arch = "aarch64")]
            Set::Neon(_) => "neon",
        })
    }
}
