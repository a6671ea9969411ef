//! The settings of a kernel system.

use std::sync::Arc;

use meshfree_kernels::AnyKernel;
use meshfree_polyspace::Monomials;

use crate::Error;

/// How [`Saddle`](crate::Saddle) solves its system. All forms give the same answer.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Cholesky on the null space of `Pᵀ` (Davydov 2020, equation 9). It is the fastest.
    #[default]
    NullSpace,
    /// The pseudoinverse of the whole, possibly singular, matrix (equation 7).
    Pseudoinverse,
    /// The quadratic program (equation 14), by eliminating the weights of a unisolvent subset.
    QuadraticProgram,
}

/// What is added to the diagonal of `K`, as in SciPy. Zero interpolates.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Smoothing {
    /// One smoothing for every site.
    Uniform(f64),
    /// One number for each site.
    BySite(Arc<[f64]>),
}

impl From<f64> for Smoothing {
    fn from(smoothing: f64) -> Self {
        Self::Uniform(smoothing)
    }
}

impl From<Vec<f64>> for Smoothing {
    fn from(smoothing: Vec<f64>) -> Self {
        Self::BySite(smoothing.into())
    }
}

impl Smoothing {
    /// The smoothing at a site, which must exist.
    #[inline(always)]
    pub fn at(&self, site: usize) -> f64 {
        match self {
            Self::Uniform(smoothing) => *smoothing,
            Self::BySite(smoothing) => smoothing[site],
        }
    }

    /// Whether it is uniformly zero.
    pub fn is_zero(&self) -> bool {
        *self == Self::Uniform(0.0)
    }

    /// The smoothing of a subset of the sites.
    #[must_use]
    pub fn select(&self, sites: impl IntoIterator<Item = usize>) -> Self {
        match self {
            Self::Uniform(_) => self.clone(),
            Self::BySite(all) => Self::BySite(sites.into_iter().map(|site| all[site]).collect()),
        }
    }

    /// Checks that it suits this many sites.
    pub fn check(&self, sites: usize) -> Result<(), Error> {
        let values = match self {
            Self::Uniform(smoothing) => std::slice::from_ref(smoothing),
            Self::BySite(all) if all.len() == sites => all,
            Self::BySite(all) => {
                let what = "smoothing parameters";
                return Err(meshfree_core::Error::Length {
                    what,
                    expected: sites,
                    found: all.len(),
                }
                .into());
            }
        };
        match values.iter().find(|value| !(0.0..f64::INFINITY).contains(*value)) {
            Some(&bad) => Err(Error::Smoothing(bad)),
            None => Ok(()),
        }
    }
}

/// A kernel, the polynomials beside it, and the smoothing.
///
/// ```
/// use meshfree_saddle::{Space, kernels::Power};
///
/// let space = Space::new(Power::QUINTIC).with_smoothing(0.1);
/// assert_eq!((space.degree(), space.monomials(2)?.len()), (Some(2), 6));
/// assert!(!space.with_degree(1).is_definite());
/// # Ok::<(), meshfree_saddle::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Space {
    kernel: AnyKernel,
    degree: Option<usize>,
    smoothing: Smoothing,
    form: Form,
}

impl Space {
    /// The kernel with the least degree that it needs, but at least constants, and no smoothing.
    pub fn new(kernel: impl Into<AnyKernel>) -> Self {
        let kernel = kernel.into();
        let degree = Some(kernel.cpd_order().saturating_sub(1));
        Self { kernel, degree, smoothing: 0.0.into(), form: Form::default() }
    }

    /// Sets the degree of the polynomials; `None` leaves them out.
    #[must_use]
    pub fn with_degree(self, degree: impl Into<Option<usize>>) -> Self {
        Self { degree: degree.into(), ..self }
    }

    /// Sets the smoothing: one number, or a vector with one for each site.
    #[must_use]
    pub fn with_smoothing(self, smoothing: impl Into<Smoothing>) -> Self {
        Self { smoothing: smoothing.into(), ..self }
    }

    /// Sets the form in which a [`Saddle`](crate::Saddle) is solved.
    #[must_use]
    pub fn with_form(self, form: Form) -> Self {
        Self { form, ..self }
    }

    /// The kernel.
    pub fn kernel(&self) -> &AnyKernel {
        &self.kernel
    }

    /// The degree of the polynomials.
    pub fn degree(&self) -> Option<usize> {
        self.degree
    }

    /// The smoothing.
    pub fn smoothing(&self) -> &Smoothing {
        &self.smoothing
    }

    /// How the system is solved.
    pub fn form(&self) -> Form {
        self.form
    }

    /// Whether the degree is as high as the kernel needs. If not, the system may be singular.
    pub fn is_definite(&self) -> bool {
        self.degree.map_or(0, |degree| degree.saturating_add(1)) >= self.kernel.cpd_order()
    }

    /// The monomials in this dimension, if the kernel serves it.
    pub fn monomials(&self, dimension: usize) -> Result<Monomials, Error> {
        self.kernel.check_dimension(dimension)?;
        Ok(Monomials::new(dimension, self.degree)?)
    }

    /// This space on a subset of the sites.
    #[must_use]
    pub fn select(&self, sites: impl IntoIterator<Item = usize>) -> Self {
        self.clone().with_smoothing(self.smoothing.select(sites))
    }
}
