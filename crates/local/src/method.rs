//! The ways to find weights on a target's nearest sites.

use meshfree_kernels::AnyKernel;
use meshfree_polyspace::Monomials;
use meshfree_saddle::{Functional, KernelRule, Rule, Smoothing, Space};

use crate::Error;

/// How a [`Local`](crate::Local) finds its weights. Each variant's settings convert to it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Method {
    /// The optimal weights of a kernel and polynomials on all the neighbours.
    Kernel(Space),
}

impl From<Space> for Method {
    fn from(space: Space) -> Self {
        Self::Kernel(space)
    }
}

impl Method {
    /// The degree of the polynomials that the weights reproduce.
    pub fn degree(&self) -> Option<usize> {
        match self {
            Self::Kernel(space) => space.degree(),
        }
    }

    /// The kernel, if the method has one.
    pub fn kernel(&self) -> Option<&AnyKernel> {
        match self {
            Self::Kernel(space) => Some(space.kernel()),
        }
    }

    /// The neighbours that the method takes unless told otherwise.
    pub fn neighbors(&self, dimension: usize) -> usize {
        let monomials = self.degree().map_or(0, |degree| Monomials::count(dimension, degree));
        monomials.saturating_mul(2).max(if dimension <= 2 { 30 } else { 50 })
    }

    pub(crate) fn smoothing(&self) -> Smoothing {
        match self {
            Self::Kernel(space) => space.smoothing().clone(),
        }
    }

    pub(crate) fn rule(
        &self,
        functionals: &[Functional],
        dimension: usize,
    ) -> Result<Box<dyn Rule>, Error> {
        Ok(match self {
            Self::Kernel(space) => Box::new(KernelRule::new(space, functionals, dimension)?),
        })
    }
}
