//! The methods by name, and the options that each takes. `methods/` has their code.

use std::fmt;
use std::str::FromStr;

use crate::error::Error;

/// An option that some methods have no use for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Takes {
    Smoothing,
    Neighbors,
    Weight,
    Tolerance,
    LocalAnisotropy,
    Steps,
    Gradient,
    /// Not an option: left without a kernel, the method searches for one, and for its stretch.
    AnyKernel,
}

/// Makes a variant of [`Method`] from each line: its name in flags, keywords and saved models, and what it takes.
macro_rules! methods {
    ($($variant:ident $name:literal [$($takes:ident),*] $summary:literal,)*) => {
        /// How an [`Interpolant`](crate::Interpolant) is found.
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Method {
            /// `Global`, unless the data or a given kernel is better served by a method that is local.
            #[default]
            Auto,
            $(#[doc = $summary] $variant,)*
        }

        const METHODS: &[(Method, &str, &[Takes])] = &[$((Method::$variant, $name, &[$(Takes::$takes),*]),)*];
    };
}

methods! {
    Global "global" [Smoothing, Tolerance, LocalAnisotropy, Gradient, AnyKernel]
        "One fit of all the sites: dense up to 10,000 of them, and iterative above.",
    Local "local" [Smoothing, Neighbors, Gradient, AnyKernel] "A fit of each target's nearest sites.",
    Partition "pu" [Smoothing, Neighbors, AnyKernel] "A partition of unity: smooth, and fitted once in linear time.",
    Greedy "greedy" [Neighbors, Steps] "The few of each target's nearest sites that lower its power function most.",
    Mls "mls" [Neighbors, Weight] "Moving least squares.",
    Unified "unified" [Smoothing, Neighbors]
        "One sparse fit of a compactly supported kernel and polynomials of high degree.",
    Kriging "kriging" [Smoothing, Tolerance] "One global fit, with the covariance and the noise that are most likely.",
}

impl Method {
    /// Every method, `Auto` first.
    pub fn all() -> impl Iterator<Item = Self> {
        std::iter::once(Self::Auto).chain(METHODS.iter().map(|row| row.0))
    }

    /// Whether it has a use for the option. `Auto` may yet become a method that has.
    pub(crate) fn takes(self, option: Takes) -> bool {
        METHODS.iter().find(|row| row.0 == self).is_none_or(|row| row.2.contains(&option))
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(METHODS.iter().find(|row| row.0 == *self).map_or("auto", |row| row.1))
    }
}

impl FromStr for Method {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        Self::all().find(|method| method.to_string().eq_ignore_ascii_case(text)).ok_or_else(|| {
            let names: Vec<String> = Self::all().map(|method| method.to_string()).collect();
            Error::Invalid(format!("there is no method `{text}`; choose from {}", names.join(", ")))
        })
    }
}
