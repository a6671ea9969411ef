//! The interpolant on all the sites, to rounding, and what its dense factorisation gives.

use std::sync::{Arc, OnceLock};

use meshfree_core::{Operator, Progress};
use meshfree_linalg::memory;
use meshfree_local::{Field, Request};
use meshfree_polyspace::Span;
use meshfree_saddle::{Centres, Expansion, PowerFunction, Saddle, Space};
use ndarray::{Array1, ArrayView2, Axis, s};

use crate::Error;
use crate::iterative::fit_to_rounding;
use crate::quality::{BLOCK, lowered, mark_unbounded, noise, norms, residuals};
use crate::sums::evaluate_to_rounding;

/// A dense interpolant of any number of value columns. Its factors take `8 n²` bytes for `n` sites.
///
/// ```
/// use meshfree_global::{Dense, kernels::Power, local::Request, ndarray::array, saddle::Space};
///
/// let (sites, values) = (array![[0.0], [1.0], [3.0]], array![[5.0], [1.0], [2.0]]);
/// let fit = Dense::fit(&Space::new(Power::LINEAR), sites.view(), values.view())?;
/// let field = fit.evaluate(array![[2.0]].view(), &Request::new())?;
/// assert!((field.values[(0, 0)] - 1.5).abs() < 1e-14);
/// // Without the middle site, the line from 5 to 2 passes 3 above its value.
/// assert!((fit.leave_one_out()?.residuals[(1, 0)] + 3.0).abs() < 1e-14);
/// # Ok::<(), meshfree_global::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Dense {
    space: Space,
    expansion: Expansion,
    span: Span,
    saddle: OnceLock<Arc<Saddle>>,
    /// Whether the system is known to be far from singular, without its factors.
    is_regular: bool,
    progress: Progress,
}

impl Dense {
    /// Checks that a fit of this many sites has the memory that it needs.
    pub fn check_size(sites: usize) -> Result<(), Error> {
        memory::check(8.0 * (sites as f64).powi(2))
            .map_err(|cause| Error::TooLarge { sites, cause })
    }

    /// Fits the values to rounding. Where iteration gets there sooner, as it does for a spline through
    /// thousands of sites in the plane, the system is factored only once [that](Self::saddle) is needed.
    pub fn fit(
        space: &Space,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<Self, Error> {
        meshfree_core::points::check_values(values, sites.nrows())?;
        Self::check_size(sites.nrows())?;
        match fit_to_rounding(space, sites, values) {
            Some(expansion) => {
                Ok(Self { is_regular: true, ..Self::from_expansion(space, expansion)? })
            }
            None => Self::on(Arc::new(Saddle::new(space, sites)?), values),
        }
    }

    fn on(saddle: Arc<Saddle>, values: ArrayView2<'_, f64>) -> Result<Self, Error> {
        let (space, span) = (saddle.space().clone(), saddle.span().clone());
        Ok(Self {
            space,
            span,
            expansion: saddle.interpolate(values)?,
            saddle: saddle.into(),
            is_regular: false,
            progress: Progress::default(),
        })
    }

    /// A fit made earlier in this space. It factors again only if weights are needed.
    pub fn from_expansion(space: &Space, expansion: Expansion) -> Result<Self, Error> {
        let sites = expansion.centres();
        space.smoothing().check(sites.nrows())?;
        let span = Span::new(&space.monomials(sites.ncols())?, sites)?;
        Ok(Self {
            space: space.clone(),
            expansion,
            span,
            saddle: OnceLock::new(),
            is_regular: false,
            progress: Progress::default(),
        })
    }

    /// Sets the callback for progress.
    #[must_use]
    pub fn with_progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    /// The fitted function.
    pub fn expansion(&self) -> &Expansion {
        &self.expansion
    }

    /// The factored system.
    pub fn saddle(&self) -> Result<&Arc<Saddle>, Error> {
        if let Some(saddle) = self.saddle.get() {
            return Ok(saddle);
        }
        Self::check_size(self.expansion.centres().nrows())?;
        let saddle = Arc::new(Saddle::new(&self.space, self.expansion.centres())?);
        Ok(self.saddle.get_or_init(|| saddle))
    }

    /// Whether the system is [singular to rounding](Saddle::is_singular). It is factored only if that is in doubt.
    pub fn is_singular(&self) -> Result<bool, Error> {
        Ok(!self.is_regular && self.saddle()?.is_singular())
    }

    /// For each column, the most by which the fit misses the equations for these values.
    pub fn residuals(&self, values: ArrayView2<'_, f64>) -> Result<Vec<f64>, Error> {
        let (sites, coefficients) = (self.expansion.centres(), self.expansion.coefficients());
        meshfree_core::points::check_values(values, sites.nrows())?;
        let fitted = self.expansion.evaluate(&Operator::value(), sites, &Default::default())?;
        Ok(residuals(&self.space, fitted.view(), coefficients, values))
    }

    /// For each column, the fit's norm in the kernel's native space, given the values that were fitted.
    pub fn norms(&self, values: ArrayView2<'_, f64>) -> Result<Array1<f64>, Error> {
        norms(&self.space, self.expansion.coefficients(), values)
    }

    /// The residuals of predicting each value from all the others (Rippa 1999), with their variances.
    pub fn leave_one_out(&self) -> Result<crate::LeaveOneOut, Error> {
        Ok(crate::LeaveOneOut::new(
            self.expansion.coefficients(),
            self.saddle()?.inverse_diagonal(),
        ))
    }

    /// The restricted likelihood of the values that were fitted.
    pub fn likelihood(&self, values: ArrayView2<'_, f64>) -> Result<crate::Likelihood, Error> {
        let log_determinant =
            self.saddle()?.log_determinant().ok_or(meshfree_linalg::Error::NotPositiveDefinite)?;
        crate::Likelihood::new(
            values,
            self.expansion.coefficients(),
            self.span.rank(),
            log_determinant,
        )
    }

    /// The covariance of the errors at the targets, for a process of unit variance.
    pub fn covariance(&self, targets: ArrayView2<'_, f64>) -> Result<ndarray::Array2<f64>, Error> {
        let (kernel, centres) = (self.space.kernel(), Centres::new(self.expansion.centres()));
        let value = meshfree_kernels::Derivative::new(kernel, &Operator::value(), targets.ncols())?;
        let weights = self.saddle()?.weights_at(&Operator::value(), targets)?;
        let image = meshfree_linalg::symmetric_product(
            centres.gram(kernel, self.space.smoothing())?.view(),
            weights.view(),
        );
        let half = meshfree_linalg::product(
            weights.t(),
            (image / 2.0 - centres.columns(&value, targets)?).view(),
        );
        Ok(Centres::new(targets).columns(&value, targets)? + &half + half.t())
    }

    /// The values at the targets, and what else is requested. The power function takes `n²`
    /// operations a target, the rest `n`.
    pub fn evaluate(
        &self,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        let mut field = Field::of_operators(targets.nrows(), request, |operator| {
            evaluate_to_rounding(&self.expansion, operator, targets, &self.progress)
        })?;
        field.lowered = lowered(&self.span, targets, request)?;
        if request.power() {
            let [power, variance] = self.bounds(targets)?;
            (field.power, field.variance) = (Some(power), Some(variance));
        }
        Ok(field)
    }

    /// The power function and the variance at each target.
    fn bounds(&self, targets: ArrayView2<'_, f64>) -> Result<[Array1<f64>; 2], Error> {
        let unbounded = || Array1::from_elem(targets.nrows(), f64::INFINITY);
        let (mut power, mut variance) = (unbounded(), unbounded());
        if !self.space.is_definite() {
            return Ok([power, variance]);
        }
        let (saddle, kernel, value) = (self.saddle()?, self.space.kernel(), Operator::value());
        let sites = self.expansion.centres();
        let gram = Centres::new(sites).gram(kernel, &0.0.into())?;
        for (block, points) in targets.axis_chunks_iter(Axis(0), BLOCK).enumerate() {
            let rows = block * BLOCK..block * BLOCK + points.nrows();
            let weights = saddle.weights_at(&value, points)?;
            let bounds = PowerFunction::of_columns(
                kernel,
                &value,
                points,
                sites,
                gram.view(),
                weights.view(),
            )?;
            let noise = noise(&self.space, weights.view());
            variance.slice_mut(s![rows.clone()]).assign(&(bounds.pow2() + noise));
            power.slice_mut(s![rows.clone()]).assign(&bounds);
            self.progress.report("bounding", rows.end, targets.nrows())?;
        }
        mark_unbounded(&self.span, kernel, targets, &mut [&mut power, &mut variance])?;
        Ok([power, variance])
    }
}
