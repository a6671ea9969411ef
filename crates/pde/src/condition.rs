//! Boundary conditions, and the parts that they hold on.

use crate::Error;
use crate::error::ensure;

/// What holds at a place of the boundary. The normal points out of the domain, and `k` is the conductivity.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Condition {
    /// `u` has this value.
    Dirichlet(f64),
    /// `k ∂u/∂n` has this value.
    Neumann(f64),
    /// With the first number as `α`, `k ∂u/∂n + α u` is the second.
    Robin(f64, f64),
}

impl Condition {
    /// The factor on `u` beside the flux.
    pub(crate) fn alpha(self) -> f64 {
        if let Self::Robin(alpha, _) = self { alpha } else { 0.0 }
    }

    pub(crate) fn value(self) -> f64 {
        let (Self::Dirichlet(value) | Self::Neumann(value) | Self::Robin(_, value)) = self;
        value
    }

    pub(crate) fn is_flux(self) -> bool {
        !matches!(self, Self::Dirichlet(_))
    }

    /// Refuses conditions that differ from those at the start by more than their values. They would change the matrix.
    pub(crate) fn check_alike(now: &[Self], start: &[Self]) -> Result<(), Error> {
        let are_alike =
            |(a, b): (&Self, &Self)| (a.is_flux(), a.alpha()) == (b.is_flux(), b.alpha());
        ensure(now.iter().zip(start).all(are_alike), || {
            "only the value of a condition may change with time, not its kind or its α".to_owned()
        })
    }
}

/// For each part, which of the names speaks for it: the most particular one, and `all` last.
pub(crate) fn assign(parts: &[Vec<String>], names: &[&str]) -> Result<Vec<usize>, Error> {
    let mut known: Vec<&str> = parts.iter().flatten().map(String::as_str).chain(["all"]).collect();
    known.sort_unstable();
    known.dedup();
    for (at, name) in names.iter().enumerate() {
        if !known.contains(name) {
            return Err(Error::Problem(format!(
                "the boundary has no part `{name}`; choose from {}",
                known.join(", ")
            )));
        } else if names[..at].contains(name) {
            return Err(Error::Problem(format!(
                "the part `{name}` has two conditions; give it one"
            )));
        }
    }
    let speaker = |part: &Vec<String>| {
        let own = part
            .iter()
            .map(String::as_str)
            .chain(["all"])
            .find_map(|own| names.iter().position(|name| *name == own));
        own.ok_or_else(|| Error::Problem(format!("the boundary part `{}` has no condition; give it a Dirichlet, Neumann or Robin one", part.first().map_or("all", String::as_str))))
    };
    parts.iter().map(speaker).collect()
}
