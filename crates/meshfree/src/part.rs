//! One set of samples, its fit, and the guard on its results.

use std::sync::{Arc, OnceLock};

use meshfree_core::Progress;
use meshfree_core::points::bounds;
use meshfree_local::{Field, Guard, Local, Request, Tree};
use meshfree_polyspace::{Monomials, Span};
use ndarray::{Array1, ArrayView2, Axis};

use crate::choose::{trial::Trial, trial_size};

use crate::clean::Samples;
use crate::engine::{Engine, space};
use crate::{Error, Notice, Settings};

/// A fit that misses its data by more than this share of their range gets a notice.
const RESIDUAL: f64 = 1e-6;

#[derive(Debug, Clone)]
pub(crate) struct Part {
    pub(crate) samples: Samples,
    pub(crate) engine: Engine,
    guard: Option<Guard>,
    tree: OnceLock<Arc<Tree>>,
    amplitudes: OnceLock<Array1<f64>>,
}

impl Part {
    pub(crate) fn fit(
        settings: &Settings,
        samples: Samples,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let guard = Self::guard(settings, &samples)?;
        let engine = Engine::fit(settings, &samples, guard.as_ref(), progress)?;
        Ok(Self::new(guard, engine, samples))
    }

    pub(crate) fn guard(settings: &Settings, samples: &Samples) -> Result<Option<Guard>, Error> {
        Ok(settings
            .guard
            .then(|| Guard::new(samples.sites.view(), samples.values.view(), settings.degree))
            .transpose()?)
    }

    pub(crate) fn new(guard: Option<Guard>, engine: Engine, samples: Samples) -> Self {
        Self { samples, engine, guard, tree: OnceLock::new(), amplitudes: OnceLock::new() }
    }

    /// The variance `σ²` of the process behind each column: the mean of the squared errors at
    /// held-out sites, each over the variance that the kernel expects of it.
    pub(crate) fn amplitudes(&self, settings: &Settings) -> Result<&Array1<f64>, Error> {
        if let Some(amplitudes) = self.amplitudes.get() {
            return Ok(amplitudes);
        }
        let few = || {
            Error::Invalid("there are too few sites to estimate a standard deviation; give more, or lower the degree".to_owned())
        };
        let needed = settings.kernel.cpd_order().checked_sub(1);
        let (degree, sites) = (settings.degree.min(Some(2)).max(needed), &self.samples.sites);
        let trial = (sites.nrows() > 2)
            .then(|| Trial::new(&self.samples, trial_size(sites.ncols(), degree)))
            .ok_or_else(few)??;
        let outcome = trial.run(&settings.kernel, degree, settings.smoothing, true)?;
        let usable: Vec<usize> = (0..outcome.variances.len())
            .filter(|&at| outcome.variances[at].is_normal() && outcome.variances[at] > 0.0)
            .collect();
        let ratios = (outcome.errors.pow2() / outcome.variances.insert_axis(Axis(1)))
            .select(Axis(0), &usable);
        let amplitudes = ratios.mean_axis(Axis(0)).ok_or_else(few)?;
        Ok(self.amplitudes.get_or_init(|| amplitudes))
    }

    pub(crate) fn tree(&self) -> Result<&Arc<Tree>, Error> {
        match (&self.engine, self.tree.get()) {
            (Engine::Local(local), _) => Ok(local.tree()),
            (_, Some(tree)) => Ok(tree),
            (_, None) => {
                let tree = Arc::new(Tree::new(self.samples.sites.view())?);
                Ok(self.tree.get_or_init(|| tree))
            }
        }
    }

    /// What the user should know about this fit.
    pub(crate) fn notices(&self) -> Result<Vec<Notice>, Error> {
        let Samples { sites, values, .. } = &self.samples;
        let directions = Span::new(&Monomials::new(sites.ncols(), 1)?, sites.view())?.rank() - 1;
        let mut notices =
            Vec::from_iter((directions < sites.ncols()).then_some(Notice::Flat(directions)));
        if let Engine::Dense(dense) = &self.engine {
            let misses = dense.residuals(values.view())?.into_iter().zip(bounds(values.view()));
            let large = misses.filter(|&(miss, (low, high))| {
                miss > RESIDUAL * (high - low) + 1e-12 * high.abs().max(low.abs())
            });
            notices.extend(large.map(|(miss, _)| miss).reduce(f64::max).map(Notice::Residual));
        }
        Ok(notices)
    }

    pub(crate) fn evaluate(
        &self,
        settings: &Settings,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        let values = self.samples.values.view();
        let mut field = match &self.engine {
            Engine::Local(local) => {
                return Ok(local.recover_guarded(values, targets, request, self.guard.as_ref())?);
            }
            Engine::Dense(dense) => dense.evaluate(targets, request)?,
            Engine::Partition(partition) => partition.evaluate(targets, request)?,
            Engine::Unified(unified) => unified.evaluate(targets, request)?,
        };
        // Only weights that amplify can leave the data's range so far. A guarded local fit steps in.
        let Some(guard) = &self.guard else { return Ok(field) };
        let is_wild =
            |row: usize, column: usize| guard.is_out_of_range(column, field.values[(row, column)]);
        let rows: Vec<usize> = (0..targets.nrows())
            .filter(|&row| (0..values.ncols()).any(|column| is_wild(row, column)))
            .collect();
        if rows.is_empty() {
            return Ok(field);
        }
        let degree = if settings.method == crate::Method::Unified {
            settings.degree.min(Some(1))
        } else {
            settings.degree
        };
        let local = Local::on_tree(
            self.tree()?.clone(),
            space(settings, &self.samples).with_degree(degree),
        )?
        .with_lowering(true);
        let repair = local.recover_guarded(
            values,
            targets.select(Axis(0), &rows).view(),
            request,
            Some(guard),
        );
        let repair = repair.map_err(|error| Error::from(error).renumbered(|at| rows[at]))?;
        field.replace(&repair, &rows, |column, value| guard.is_out_of_range(column, value));
        Ok(field)
    }
}
