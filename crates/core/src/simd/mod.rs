//! SIMD lanes, and the choice of instruction set at run time.
//!
//! Write the work once as a [`Job`], generic over [`Lanes`], and hand it to [`Simd::run`].

mod batch;
mod elementary;
mod lanes;
mod vector;

use std::fmt;
use std::sync::OnceLock;

use fearless_simd::Level;

pub use batch::{Batch, batches};
use elementary::Doubles;
pub use lanes::{Flat, Lanes, MAX_WIDTH, add_scaled, dot};
use vector::Vector;

/// Work that runs at any width.
///
/// ```
/// use meshfree_core::simd::{Job, Lanes, Simd};
///
/// /// Takes the roots of a multiple of eight numbers.
/// struct Roots<'a>(&'a mut [f64]);
///
/// impl Job for Roots<'_> {
///     type Output = ();
///
///     #[inline(always)]
///     fn run<T: Lanes>(self, zero: T) {
///         for chunk in self.0.chunks_exact_mut(T::WIDTH) {
///             let roots = zero.load(chunk).sqrt();
///             chunk.copy_from_slice(roots.lanes());
///         }
///     }
/// }
///
/// let mut numbers = [9.0; 8];
/// Simd::active().run(Roots(&mut numbers));
/// assert_eq!(numbers, [3.0; 8]);
/// ```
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
            let fastest = Self::available().first().copied().unwrap_or(Self(Set::Scalar));
            named.unwrap_or(fastest)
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

    /// Runs a job on two registers at a time, where lanes allow. That suits a long chain of steps that
    /// each wait for the last, such as a logarithm's.
    pub fn run_wide<J: Job>(self, job: J) -> J::Output {
        match self.0 {
            Set::Scalar => job.run(0.0),
            #[cfg(target_arch = "x86_64")]
            Set::Sse2(set) => run_on::<_, fearless_simd::f64x4<_>, _>(set, job),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2(set) => run_on::<_, fearless_simd::f64x8<_>, _>(set, job),
            #[cfg(target_arch = "x86_64")]
            Set::Avx512(set) => run_on::<_, fearless_simd::f64x8<_>, _>(set, job),
            #[cfg(target_arch = "aarch64")]
            Set::Neon(set) => run_on::<_, fearless_simd::f64x4<_>, _>(set, job),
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
