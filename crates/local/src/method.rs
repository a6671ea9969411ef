//! The ways to find weights on a target's nearest sites.

use std::fmt::Debug;
use std::sync::Arc;

use meshfree_core::points::Points;
use meshfree_kernels::AnyKernel;
use meshfree_polyspace::{Monomials, Norm};
use meshfree_saddle::{Functional, KernelRule, Precise, Rule, Smoothing, Space};

use crate::greedy::GreedyRule;
use crate::minimal::MinimalRule;
use crate::mls::MlsRule;
use crate::{Error, Greedy, Mls};

/// How a [`Local`](crate::Local) finds its weights. Each variant's settings convert to it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Method {
    /// The optimal weights of a kernel and polynomials on all the neighbours.
    Kernel(Space),
    /// A kernel with polynomials, solved in arbitrary precision.
    Precise(Box<Precise>),
    /// The few neighbours that lower the power function most.
    Greedy(Greedy),
    /// Moving least squares.
    Mls(Mls),
    /// The formula that is exact up to this degree and least in this norm.
    Minimal(Norm, usize),
    /// A rule of your own.
    Own(Arc<dyn Recipe>),
}

/// The settings of a [`Rule`] of your own. In a [`Local`](crate::Local) it gets the neighbour search,
/// all cores, wider stencils where it fails as inconsistent, the guard, and a power function.
///
/// ```
/// use meshfree_local::saddle::{Error, Formulas, Functional, Quality, Rule, Slot, Stencils};
/// use meshfree_local::{Local, Recipe, Request, ndarray::array};
///
/// /// The mean of the neighbours, which has no slope.
/// #[derive(Debug)]
/// struct Mean;
/// struct MeanRule(Vec<Functional>);
///
/// impl Recipe for Mean {
///     fn degree(&self) -> Option<usize> {
///         Some(0)
///     }
///     fn rule(&self, functionals: &[Functional], _: usize) -> Result<Box<dyn Rule>, Error> {
///         Ok(Box::new(MeanRule(functionals.to_vec())))
///     }
/// }
///
/// impl Rule for MeanRule {
///     fn solve(&self, stencils: &Stencils<'_>, _lower: bool, out: &mut Formulas) {
///         for (target, nodes) in stencils.iter() {
///             for (functional, wanted) in (0..).zip(&self.0) {
///                 let weight = wanted.on_constant(target as usize) / nodes.len() as f64;
///                 out.push(Slot { target, functional }, nodes, |_| weight, Quality::new(1, Some(0)));
///             }
///         }
///     }
/// }
///
/// let local = Local::new(array![[0.0], [1.0], [5.0]].view(), Mean)?.with_neighbors(2)?;
/// let values = array![[2.0], [4.0], [9.0]];
/// let field = local.recover(values.view(), array![[0.2]].view(), &Request::new())?;
/// assert_eq!(field.values, array![[3.0]]);
/// # Ok::<(), meshfree_local::Error>(())
/// ```
pub trait Recipe: Debug + Send + Sync + 'static {
    /// The degree of the polynomials that the weights reproduce.
    fn degree(&self) -> Option<usize>;

    /// The rule for these functionals, on points of this dimension.
    fn rule(
        &self,
        functionals: &[Functional],
        dimension: usize,
    ) -> Result<Box<dyn Rule>, meshfree_saddle::Error>;
}

impl<R: Recipe> From<R> for Method {
    fn from(recipe: R) -> Self {
        Self::Own(Arc::new(recipe))
    }
}

macro_rules! from_settings {
    ($($variant:ident $settings:ty),*) => {$(
        impl From<$settings> for Method {
            fn from(settings: $settings) -> Self {
                Self::$variant(settings.into())
            }
        }
    )*};
}
from_settings!(Kernel Space, Precise Precise, Greedy Greedy, Mls Mls);

impl Method {
    fn space(&self) -> Option<&Space> {
        match self {
            Self::Kernel(space) => Some(space),
            Self::Precise(precise) => Some(precise.space()),
            _ => None,
        }
    }

    /// The degree of the polynomials that the weights reproduce.
    pub fn degree(&self) -> Option<usize> {
        match self {
            Self::Greedy(greedy) => greedy.constants.then_some(0),
            Self::Mls(Mls { degree, .. }) | Self::Minimal(_, degree) => Some(*degree),
            Self::Own(recipe) => recipe.degree(),
            _ => self.space()?.degree(),
        }
    }

    /// The kernel, if the method has one.
    pub fn kernel(&self) -> Option<&AnyKernel> {
        if let Self::Greedy(greedy) = self {
            Some(&greedy.kernel)
        } else {
            self.space().map(Space::kernel)
        }
    }

    /// The neighbours that the method takes unless told otherwise.
    pub fn neighbors(&self, dimension: usize) -> usize {
        let monomials = self.degree().map_or(0, |degree| Monomials::count(dimension, degree));
        match self {
            // Schaback (2024) offers five candidates for each node taken.
            Self::Greedy(greedy) => greedy.steps(dimension).saturating_mul(5),
            // The weight all but silences the outer half of a stencil.
            Self::Mls(_) => monomials.saturating_mul(4).max(12),
            // Twice the monomials keeps one-sided stencils stable (Bayona et al. 2017).
            _ => monomials.saturating_mul(2).max(if dimension <= 2 { 30 } else { 50 }),
        }
    }

    /// The distance within which every site joins a stencil, however many that is.
    pub(crate) fn radius(&self) -> Option<f64> {
        if let Self::Mls(mls) = self { mls.radius } else { None }
    }

    pub(crate) fn smoothing(&self) -> Smoothing {
        self.space().map_or(0.0.into(), |space| space.smoothing().clone())
    }

    /// What solves stencils between these sites and targets, for a caller that finds its own neighbours. `power` is the
    /// kernel of the power function, if that is wanted.
    pub fn rule(
        &self,
        functionals: &[Functional],
        sites: &Points<'_>,
        targets: &Points<'_>,
        power: Option<&AnyKernel>,
    ) -> Result<Box<dyn Rule>, Error> {
        let dimension = sites.dimension();
        Monomials::new(dimension, self.degree())?;
        Ok(match self {
            Self::Kernel(space) => Box::new(KernelRule::new(space, functionals, dimension)?),
            Self::Precise(precise) => Box::new(precise.rule(functionals, power)),
            Self::Greedy(greedy) => {
                Box::new(GreedyRule::new(greedy, functionals, dimension, power)?)
            }
            Self::Mls(mls) => Box::new(MlsRule::new(mls, functionals, sites, targets)?),
            Self::Own(recipe) => recipe.rule(functionals, dimension)?,
            &Self::Minimal(norm, degree) => {
                Box::new(MinimalRule { norm, degree, functionals: functionals.to_vec() })
            }
        })
    }

    /// The points in the space where neighbours are found, if that is not their own.
    pub(crate) fn lift(&self, points: &Points<'_>) -> Result<Option<ndarray::Array2<f64>>, Error> {
        match self {
            Self::Mls(mls) if mls.lifted_search => mls.lift(points),
            _ => Ok(None),
        }
    }
}
