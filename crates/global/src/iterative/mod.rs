//! The interpolant on all the sites, in time and memory that grow linearly with them.

mod columns;
mod gradients;
mod rounding;
mod solve;

use std::sync::{Arc, OnceLock};

use meshfree_core::Progress;
use meshfree_core::points::{check_sites, check_values};
use meshfree_kernels::{AnyKernel, ThinPlate};
use meshfree_local::{Field, Request};
use meshfree_polyspace::Span;
use meshfree_saddle::{Expansion, Smoothing, Space};
use ndarray::{Array1, ArrayView2};

use crate::Error;
use crate::factor::{Neighborhoods, Ordered, check_definite, diameter};
use crate::quality::{lowered, mark_unbounded, norms};
use crate::sums::evaluate_within;
pub(crate) use rounding::fit_to_rounding;

/// Smoother kernels reach too far for a few neighbours to precondition them. This admits the quintic
/// and Matérn's of order 5/2.
const SMOOTHEST: f64 = 5.0;
/// An evaluation may use what the fit left of the tolerance, and at least this share of it.
const EVALUATION_ERROR: f64 = 0.3;

/// How one column's iteration ended.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Convergence {
    /// The steps of conjugate gradients.
    pub iterations: usize,
    /// The most by which the fit misses its equations, in the values' units. It is found afresh at
    /// every site, and checked by direct sums at the worst and at others.
    pub residual: f64,
    /// The range of the values, or the size of a constant.
    pub range: f64,
}

impl Convergence {
    /// The figures of a fit made earlier.
    pub fn new(iterations: usize, residual: f64, range: f64) -> Self {
        Self { iterations, residual, range }
    }

    /// The residual over the range, which is what a tolerance bounds.
    pub fn share(&self) -> f64 {
        self.residual / self.range
    }
}

/// An interpolant of any number of value columns, by conjugate gradients with an
/// [`InverseFactor`](crate::InverseFactor) and multipole sums. It takes about a kilobyte a site.
///
/// A fit that falls short of its tolerance is no error: look at its [`convergence`](Self::convergence).
///
/// ```
/// use meshfree_global::{Iterative, Progress, kernels::ThinPlate, local::Request, saddle::Space};
/// use meshfree_global::{ndarray::array, points::halton};
///
/// let (space, sites) = (Space::new(ThinPlate::CLASSIC), halton(20_000, 2));
/// let fit = Iterative::fit(&space, sites.view(), sites.sin().view(), 1e-8, &Progress::default())?;
/// assert!(fit.convergence()[0].share() < 1e-8);
/// let field = fit.evaluate(array![[0.5, 0.5]].view(), &Request::new())?;
/// assert!((field.values[(0, 0)] - 0.5_f64.sin()).abs() < 1e-6);
/// # Ok::<(), meshfree_global::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Iterative {
    space: Space,
    expansion: Expansion,
    span: Span,
    tolerance: f64,
    convergence: Vec<Convergence>,
    neighborhoods: OnceLock<Arc<Neighborhoods>>,
    progress: Progress,
}

impl Iterative {
    /// The usual tolerance.
    pub const TOLERANCE: f64 = 1e-6;

    /// Checks that the iteration can solve in this space.
    pub fn check_space(space: &Space) -> Result<(), Error> {
        if space.kernel().smoothness() > SMOOTHEST {
            return Err(Error::TooSmooth);
        }
        check_definite(space)
    }

    /// Checks that a tolerance lies between 0 and 1.
    pub fn check_tolerance(tolerance: f64) -> Result<(), Error> {
        if tolerance > 0.0 && tolerance < 1.0 { Ok(()) } else { Err(Error::Tolerance(tolerance)) }
    }

    /// Fits the values until each column's largest residual, over its range, is within the tolerance.
    pub fn fit(
        space: &Space,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
        tolerance: f64,
        progress: &Progress,
    ) -> Result<Self, Error> {
        check_sites(sites)?;
        check_values(values, sites.nrows())?;
        space.smoothing().check(sites.nrows())?;
        Self::check_space(space)?;
        Self::check_tolerance(tolerance)?;
        let balanced = with_kernel(space, balanced(space.kernel(), sites));
        let solver = solve::Solver::new(&balanced, sites, tolerance, progress)?;
        let (expansion, convergence) = columns::fit(solver, &balanced, sites, values)?;
        Ok(Self::from_expansion(space, expansion, tolerance, convergence)?
            .with_progress(progress.clone()))
    }

    /// A fit made earlier in this space, with one [`Convergence`] for each column.
    pub fn from_expansion(
        space: &Space,
        expansion: Expansion,
        tolerance: f64,
        convergence: Vec<Convergence>,
    ) -> Result<Self, Error> {
        let sites = expansion.centres();
        space.smoothing().check(sites.nrows())?;
        Self::check_space(space)?;
        Self::check_tolerance(tolerance)?;
        let has_range = |column: &Convergence| column.range.is_normal() && column.range > 0.0;
        if convergence.len() != expansion.coefficients().ncols()
            || !convergence.iter().all(has_range)
        {
            return Err(meshfree_linalg::Error::Shape.into());
        }
        Ok(Self {
            space: space.clone(),
            span: Span::new(&space.monomials(sites.ncols())?, sites)?,
            expansion,
            tolerance,
            convergence,
            neighborhoods: OnceLock::new(),
            progress: Progress::default(),
        })
    }

    /// Sets the callback for progress.
    #[must_use]
    pub fn with_progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    /// The fitted function. A thin-plate spline has a shape of its own in it, which changes only
    /// the rounding.
    pub fn expansion(&self) -> &Expansion {
        &self.expansion
    }

    /// How each column's iteration ended.
    pub fn convergence(&self) -> &[Convergence] {
        &self.convergence
    }

    /// For each column, the fit's norm in the kernel's native space, given the values that were fitted.
    pub fn norms(&self, values: ArrayView2<'_, f64>) -> Result<Array1<f64>, Error> {
        let factor = shape_factor(&self.space, self.expansion.kernel());
        norms(&self.space, (&self.expansion.coefficients() * factor).view(), values)
    }

    /// The values at the targets, and what else is requested, within the tolerance.
    ///
    /// The variance comes from neighbourhoods at several scales, and is never below a dense fit's.
    /// The power function is its root, so it is still a bound.
    pub fn evaluate(
        &self,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        let allowed = |column: &Convergence| {
            (self.tolerance - column.share()).max(EVALUATION_ERROR * self.tolerance) * column.range
        };
        let allowed: Array1<f64> = self.convergence.iter().map(allowed).collect();
        let mut field = Field::of_operators(targets.nrows(), request, |operator| {
            evaluate_within(&self.expansion, operator, targets, &allowed, &self.progress)
        })?;
        field.lowered = lowered(&self.span, targets, request)?;
        if request.power() {
            let mut variance = self.variances(targets)?;
            mark_unbounded(&self.span, self.space.kernel(), targets, &mut [&mut variance])?;
            (field.power, field.variance) = (Some(variance.sqrt()), Some(variance));
        }
        Ok(field)
    }

    fn variances(&self, targets: ArrayView2<'_, f64>) -> Result<Array1<f64>, Error> {
        let kernel = self.expansion.kernel();
        let neighborhoods = match self.neighborhoods.get() {
            Some(neighborhoods) => neighborhoods,
            None => {
                let balanced = with_kernel(&self.space, kernel.clone());
                let built = Neighborhoods::new(Ordered::new(&balanced, self.expansion.centres())?)?;
                self.neighborhoods.get_or_init(|| Arc::new(built))
            }
        };
        Ok(neighborhoods.variances(targets, &self.progress)? / shape_factor(&self.space, kernel))
    }
}

/// The kernel in the shape that rounds least. A thin-plate spline's logarithm is smallest where the
/// sites' diameter is the unit of length, and no unit changes the fit.
fn balanced(kernel: &AnyKernel, sites: ArrayView2<'_, f64>) -> AnyKernel {
    match kernel.clone().with_epsilon(diameter(sites).recip()) {
        Ok(balanced) if kernel.is::<ThinPlate>() => balanced,
        _ => kernel.clone(),
    }
}

/// The factor by which this other shape scales the space's kernel.
fn shape_factor(space: &Space, kernel: &AnyKernel) -> f64 {
    (kernel.epsilon() / space.kernel().epsilon()).powf(kernel.smoothness())
}

/// The space with its kernel in another shape.
fn with_kernel(space: &Space, kernel: AnyKernel) -> Space {
    let factor = shape_factor(space, &kernel);
    let smoothing = match space.smoothing() {
        Smoothing::BySite(all) => all.iter().map(|one| one * factor).collect::<Vec<_>>().into(),
        uniform => Smoothing::Uniform(uniform.at(0) * factor),
    };
    Space::new(kernel).with_degree(space.degree()).with_smoothing(smoothing)
}
