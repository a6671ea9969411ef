//! Faults in a polynomial space or its use.

use meshfree_core::MultiIndex;

use crate::Monomials;

/// What is wrong with a polynomial space or its use.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The points or the operator are unusable.
    #[error(transparent)]
    Core(#[from] meshfree_core::Error),
    /// A factorisation failed.
    #[error(transparent)]
    Linalg(#[from] meshfree_linalg::Error),
    /// The space is above [`Monomials::MAX_DEGREE`] or [`Monomials::MAX_LEN`].
    #[error(
        "degree {degree} in {dimension} dimensions is past the limit of degree {} and {} \
         monomials; lower the degree",
        Monomials::MAX_DEGREE,
        Monomials::MAX_LEN
    )]
    Degree {
        /// The degree asked for.
        degree: usize,
        /// The dimension of the points.
        dimension: usize,
    },
    /// No weights on these points reproduce the functional on this monomial and all before it.
    #[error(
        "no weights on these points are exact for the monomial {0}; add points that spread in \
         more directions, or lower the degree"
    )]
    Inconsistent(MultiIndex),
}
