//! One part of a model: a region and the columns that chose alike in it, fitted.

use std::sync::{Arc, OnceLock};

use meshfree_core::Progress;
use meshfree_core::points::bounds;
use meshfree_global::Convergence;
use meshfree_local::{Field, Guard, Local, Request, Tree};
use meshfree_polyspace::{Monomials, Span};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, CowArray, s};

use crate::arrays::Arrays;
use crate::error::cached;
use crate::fitted::Fitted;
use crate::geometry::Geometry;
use crate::methods::{self, norms};
use crate::problem::Problem;
use crate::{Error, Notice};

/// A fit that misses its data by more than this share of their range gets a notice, unless the
/// miss is within this share of their size, which is their own rounding.
const RESIDUAL: f64 = 1e-6;
const ROUNDING: f64 = 1e-12;
/// A fit that smooths does not promise to pass through its data, so only a miss that may show on a map counts.
const SMOOTHED_RESIDUAL: f64 = 1e-4;
/// So many of the sites span every direction, unless the set is flat or nearly all of it is.
const FIRST_SPANNED: usize = 1000;

#[derive(Debug, Clone)]
pub(crate) struct Part {
    pub(crate) problem: Problem,
    pub(crate) fitted: Box<dyn Fitted>,
    /// Found when they are first asked for.
    norms: OnceLock<Array1<f64>>,
    /// The user's columns. Each is one fitted column, or two for an angle.
    pub(crate) columns: Vec<usize>,
    tree: OnceLock<Arc<Tree>>,
    ranges: OnceLock<Guard>,
}

impl Part {
    pub(crate) fn fit(problem: Problem, progress: &Progress) -> Result<Self, Error> {
        let fitted = methods::fit(&problem, progress)?;
        Ok(Self::new(problem, fitted))
    }

    pub(crate) fn load(problem: Problem, arrays: &mut Arrays<'_>) -> Result<Self, Error> {
        let fitted = methods::load(&problem, arrays)?;
        Ok(Self::new(problem, fitted))
    }

    fn new(problem: Problem, fitted: Box<dyn Fitted>) -> Self {
        let width = problem.settings.value_transform.width();
        let columns =
            problem.samples.columns.iter().step_by(width).map(|column| column / width).collect();
        Self {
            problem,
            fitted,
            columns,
            norms: OnceLock::new(),
            tree: OnceLock::new(),
            ranges: OnceLock::new(),
        }
    }

    pub(crate) fn with_progress(self, progress: &Progress) -> Self {
        Self { fitted: self.fitted.with_progress(progress.clone()), ..self }
    }

    pub(crate) fn tree(&self) -> Result<&Arc<Tree>, Error> {
        let new = || Ok(Tree::new(self.problem.samples.sites.view())?.into());
        self.fitted.tree().map_or_else(|| cached(&self.tree, new), Ok)
    }

    /// The distance from each of the user's points to the nearest site, as this geometry measures it.
    pub(crate) fn distances(
        &self,
        geometry: &Geometry,
        points: ArrayView2<'_, f64>,
    ) -> Result<Vec<f64>, Error> {
        let (own, points) = (self.problem.settings.geometry(), geometry.measure(points));
        let mut sites = CowArray::from(&self.problem.samples.sites);
        if own == *geometry && sites.ncols() == points.ncols() {
            return Ok(self.tree()?.distances(points.view(), 1)?);
        } else if own != *geometry {
            let mut copy = sites.into_owned();
            own.remeasure(&mut copy, geometry);
            sites = copy.into();
        }
        // Points without the further axes of covariates and lines are compared with the sites' places.
        Ok(Tree::new(sites.slice(s![.., ..points.ncols()]))?.distances(points.view(), 1)?)
    }

    pub(crate) fn norms(&self) -> Result<&Array1<f64>, Error> {
        cached(&self.norms, || norms(&*self.fitted, &self.problem))
    }

    /// The power function at each target times each column's norm.
    pub(crate) fn error_bounds(&self, power: ArrayView1<'_, f64>) -> Result<Array2<f64>, Error> {
        let norms = self.norms()?;
        let bound = |(target, column): (usize, usize)| match power[target] * norms[column] {
            // Nothing is known of zero times infinity.
            product if product.is_nan() => f64::INFINITY,
            product => product,
        };
        Ok(Array2::from_shape_fn((power.len(), norms.len()), bound))
    }

    /// What the user should know about this fit.
    pub(crate) fn notices(&self) -> Result<Vec<Notice>, Error> {
        let (samples, mut notices) = (&self.problem.samples, Vec::new());
        if !self.problem.space().is_definite() {
            notices.push(Notice::LowDegree(self.problem.settings.kernel.cpd_order() - 1));
        }
        let planes = Monomials::new(samples.dimension(), 1)?;
        let spanned = |step: usize| {
            Span::new(&planes, samples.sites.slice(s![..;step, ..])).map(|span| span.rank() - 1)
        };
        let directions = match spanned(samples.len().div_ceil(FIRST_SPANNED))? {
            all if all == samples.dimension() => all,
            _ => spanned(1)?,
        };
        if directions < samples.dimension() && samples.slopes.is_none() {
            notices.push(Notice::Flat(directions));
        }
        notices.extend(self.miss()?);
        notices.extend(self.fitted.notices(&self.problem)?);
        Ok(notices)
    }

    /// A notice if the fit misses its data by more than it should.
    fn miss(&self) -> Result<Option<Notice>, Error> {
        if let Some(reached) =
            self.fitted.convergence().iter().map(Convergence::share).reduce(f64::max)
        {
            let tolerance = self.problem.settings.tolerance_or_usual();
            return Ok((reached > tolerance).then_some(Notice::Unconverged { reached, tolerance }));
        }
        let (residuals, values) =
            (self.fitted.residuals(&self.problem)?, &self.problem.samples.values);
        let share =
            if self.problem.settings.smoothing > 0.0 { SMOOTHED_RESIDUAL } else { RESIDUAL };
        let mut largest = 0.0_f64;
        for (miss, (low, high)) in residuals.into_iter().zip(bounds(values.view())) {
            if miss > share * (high - low) + ROUNDING * high.abs().max(low.abs()) {
                largest = largest.max(miss);
            }
        }
        Ok((largest > 0.0).then_some(Notice::Residual(largest.min(f64::MAX))))
    }

    /// The field at targets in measured coordinates, with wild values repaired.
    pub(crate) fn evaluate(
        &self,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        let mut field = self.fitted.evaluate(&self.problem, targets, request)?;
        self.repair(&mut field, targets, request)?;
        Ok(field)
    }

    /// The field with its deviations, if the fit has those without being fitted again.
    pub(crate) fn evaluate_with_deviations(
        &self,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Option<(Field, Array2<f64>)>, Error> {
        let mut found = self.fitted.evaluate_with_deviations(&self.problem, targets, request)?;
        found.iter_mut().try_for_each(|(field, _)| self.repair(field, targets, request))?;
        Ok(found)
    }

    /// The targets with a value that leaves its data's range by more than that range, unless the data is a polynomial.
    pub(crate) fn extrapolated(&self, field: &Field) -> Result<Vec<usize>, Error> {
        let Problem { samples, settings, guard, .. } = &self.problem;
        if let Some(guard) = guard {
            return Ok(out_of_range(guard, field));
        }
        if !settings.is_global() || samples.slopes.is_some() {
            return Ok(Vec::new());
        }
        let new = || Ok(Guard::new(samples.sites.view(), samples.values.view(), settings.degree)?);
        Ok(out_of_range(cached(&self.ranges, new)?, field))
    }

    /// The field, with the terms of the variance at each target.
    pub(crate) fn evaluate_with_variances(
        &self,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<(Field, Array2<f64>), Error> {
        let (mut field, variances) =
            self.fitted.evaluate_with_variances(&self.problem, targets, request)?;
        self.repair(&mut field, targets, request)?;
        Ok((field, variances))
    }

    /// Only weights that amplify can leave the data's range by more than its width. A guarded local
    /// fit steps in there.
    fn repair(
        &self,
        field: &mut Field,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<(), Error> {
        let Some(guard) = &self.problem.guard else { return Ok(()) };
        let Some(space) = self.fitted.repair_space(&self.problem) else { return Ok(()) };
        if out_of_range(guard, field).is_empty() {
            return Ok(());
        }
        let guard = self.problem.wary_guard()?.unwrap_or(guard);
        let rows = out_of_range(guard, field);
        if rows.is_empty() {
            return Ok(());
        }
        let local = Local::on_tree(self.tree()?.clone(), space)?.with_lowering(true);
        let (values, wild) = (self.problem.samples.values.view(), targets.select(Axis(0), &rows));
        let repair = local
            .recover_guarded(values, wild.view(), &request.select(&rows), Some(guard))
            .map_err(|error| Error::from(error).renumbered(|at| rows[at]))?;
        field.replace(&repair, &rows, |column, value| guard.is_out_of_range(column, value));
        Ok(())
    }
}

/// The targets with a value that leaves its data's range by more than that range.
fn out_of_range(guard: &Guard, field: &Field) -> Vec<usize> {
    let is_wild = |(column, &value): (usize, &f64)| guard.is_out_of_range(column, value);
    let has_wild = |&row: &usize| field.values.row(row).indexed_iter().any(is_wild);
    (0..field.values.nrows()).filter(has_wild).collect()
}
