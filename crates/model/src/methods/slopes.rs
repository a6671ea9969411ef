//! Slopes as data beside the values: one Hermite fit of all the sites, or one of each target's nearest.

use std::sync::Arc;

use meshfree_core::Progress;
use meshfree_kernels::{AnyKernel, Gaussian, Matern, Power, Tension};
use meshfree_local::{Field, Request, Tree};
use ndarray::{Array1, ArrayView2, Axis, aview1, s};
use rayon::prelude::*;

use super::Definition;
use crate::arrays::Arrays;
use crate::conditions::{Conditions, Solved};
use crate::error::ensure;
use crate::fitted::{Fit, Fitted};
use crate::problem::Problem;
use crate::samples::Samples;
use crate::search::{self, Chosen, Open, Task};
use crate::{Error, Method, Notice, Settings};
use meshfree_core::statistics::spread_rows;

pub(super) const DEFINITION: Definition = Definition { choose, fit, load };

/// With no method given, up to this many values and slopes are fitted at once. That takes a few seconds.
const DENSE_CONDITIONS: usize = 6000;
/// A fit that misses its values by more than this share of the data's size gets a notice.
const RESIDUAL: f64 = 1e-6;
/// The sites at which a local fit is checked for that, and the targets between reports of progress.
const PROBES: usize = 64;
const WAVE: usize = 4096;

/// A local fit takes about this many conditions, and at least so many sites.
const STENCIL: usize = 60;
const LEAST_NEIGHBORS: usize = 8;
/// Slopes that make the errors at so many sites this many times worse contradict the values.
const CONTRADICTION: f64 = 1.5;
const CONTRADICTED_SITES: std::ops::RangeInclusive<usize> = 12..=100;

fn choose(task: &Task<'_>) -> Result<Vec<Chosen>, Error> {
    let (options, samples) = (task.options, task.samples);
    ensure(options.kernel.as_ref().is_none_or(|kernel| kernel.check_order(2).is_ok()), || {
        "slopes as data need a kernel with two derivatives, such as cubic, quintic or matern:2.5"
            .to_owned()
    })?;
    let mut kernels: Vec<AnyKernel> = vec![Power::CUBIC.into(), Power::QUINTIC.into()];
    kernels.retain(|kernel| {
        options.epsilon().is_none()
            && options.degree.is_none_or(|degree| degree >= Some(kernel.cpd_order() - 1))
    });
    kernels.extend([Tension.into(), Matern::new(4.5)?.into(), Gaussian.into()]);
    kernels.retain(|kernel| kernel.check_order(options.derivative_order.max(1) + 1).is_ok());
    // Equal values with slopes are a surface and its normals. A field that faded far from it would come back to that level.
    if samples.values.iter().all(|&value| value == samples.values[(0, 0)])
        || !options.leaves_kernel_open()
    {
        kernels.truncate(1);
    }
    let kernels = options.kernel.clone().map_or(kernels, |given| vec![given]);
    let start = task.start(task.shaped(kernels[0].clone())?);
    let mut chosen =
        search::choose(task, &start, &Open { kernels, ..Open::for_named(task, &start) })?;

    let count =
        options.neighbors.unwrap_or((STENCIL / samples.conditions_a_site()).max(LEAST_NEIGHBORS));
    for chosen in &mut chosen {
        chosen.all_settings().for_each(|settings| {
            settings.neighbors = (task.method == Method::Local).then_some(count)
        });
        chosen.notices.extend(contradiction(task)?);
    }
    Ok(chosen)
}

/// A notice if the values alone predict each other far better.
fn contradiction(task: &Task<'_>) -> Result<Option<Notice>, Error> {
    let (cubic, spread) = (
        Settings { smoothing: 0.0, ..task.settings(Power::CUBIC.into(), Some(1)) },
        task.samples.values.std(0.0),
    );
    if task.samples.len() < *CONTRADICTED_SITES.start()
        || spread == 0.0
        || task.samples.orientations.is_some()
    {
        return Ok(None);
    }
    let mut conditions = Conditions::new(
        &task.samples.remeasured(task.geometry, &cubic.geometry()),
        &cubic.geometry(),
    )?;
    let rows = conditions
        .nearest(conditions.tree.points().row(task.samples.len() / 2), *CONTRADICTED_SITES.end());
    let error = |conditions: &Conditions| {
        Ok::<_, Error>(
            conditions
                .fit(&rows, &cubic)?
                .left_out(rows.len())?
                .0
                .pow2()
                .mean()
                .unwrap_or(0.0)
                .sqrt(),
        )
    };
    let with = error(&conditions)?;
    conditions.data.slice_mut(s![.., 1..]).fill(f64::NAN);
    let ratio = with / error(&conditions)?.max(RESIDUAL * spread);
    Ok((ratio > CONTRADICTION && ratio.is_finite()).then_some(Notice::Contradicted(ratio)))
}

/// Whether the samples have slopes, and too many for one dense fit to be quick.
pub(crate) fn are_many(samples: &Samples) -> bool {
    samples.slopes.is_some()
        && samples.orientations.is_none()
        && samples.len() * samples.conditions_a_site() > DENSE_CONDITIONS
}

#[derive(Debug, Clone)]
struct Sloped {
    conditions: Conditions,
    /// The fit of all the sites, unless each target takes its nearest.
    whole: Option<Arc<Solved>>,
    progress: Progress,
}

/// All the rows, if one fit takes them.
fn all_rows(problem: &Problem, conditions: &Conditions) -> Option<Vec<usize>> {
    let is_whole = problem.settings.neighbors.is_none_or(|count| count >= problem.samples.len());
    is_whole.then(|| conditions.rows())
}

pub(crate) fn fit(problem: &Problem, progress: &Progress) -> Fit {
    let conditions = Conditions::new(&problem.samples, &problem.settings.geometry())?;
    let whole = all_rows(problem, &conditions)
        .map(|rows| conditions.fit(&rows, &problem.settings))
        .transpose()?;
    Ok(Box::new(Sloped { conditions, whole: whole.map(Arc::new), progress: progress.clone() }))
}

pub(crate) fn load(problem: &Problem, arrays: &mut Arrays<'_>) -> Fit {
    let (conditions, mut whole) =
        (Conditions::new(&problem.samples, &problem.settings.geometry())?, None);
    if let Some(rows) = all_rows(problem, &conditions) {
        let (system, data) = conditions.system(&rows, &problem.settings)?;
        let shape =
            (data.nrows() + problem.space().monomials(problem.samples.dimension())?.len(), 1);
        whole = Some(Arc::new(Solved {
            system,
            data,
            coefficients: arrays.next("coefficients", shape)?,
        }));
    }
    Ok(Box::new(Sloped { conditions, whole, progress: Progress::default() }))
}

impl Fitted for Sloped {
    fn evaluate(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        if let Some(whole) = &self.whole {
            return whole.evaluate(targets, request);
        }
        let (settings, mut field) = (&problem.settings, Field::blank(targets.nrows(), 1, request)?);
        let at = |row: usize| {
            let point = targets.row(row).to_vec();
            let rows = self.conditions.nearest(&point, settings.neighbors.unwrap_or(1));
            self.conditions
                .fit(&rows, settings)?
                .evaluate(aview1(&point).insert_axis(Axis(0)), &request.select(&[row]))
        };
        for first in (0..targets.nrows()).step_by(WAVE) {
            let rows = first..targets.nrows().min(first + WAVE);
            let mut wave =
                Field::blank(rows.len(), 1, &request.select(&rows.clone().collect::<Vec<_>>()))?;
            for (row, own) in
                rows.clone().into_par_iter().map(at).collect::<Vec<_>>().into_iter().enumerate()
            {
                wave.place(&own?, &[row], &[0]);
            }
            field.place(&wave, &rows.clone().collect::<Vec<_>>(), &[0]);
            self.progress.report("solving", rows.end, targets.nrows())?;
        }
        Ok(field)
    }

    /// The values may all be equal, as on a surface with normals, so a miss is judged in [`notices`](Self::notices).
    fn residuals(&self, _: &Problem) -> Result<Vec<f64>, Error> {
        Ok(Vec::new())
    }

    fn notices(&self, problem: &Problem) -> Result<Vec<Notice>, Error> {
        if problem.settings.smoothing > 0.0 {
            return Ok(Vec::new());
        }
        let some = problem.samples.select(&spread_rows(problem.samples.len(), PROBES));
        let misses =
            self.evaluate(problem, some.sites.view(), &Request::new())?.values - &some.values;
        let miss = misses.fold(0.0, |largest: f64, x| largest.max(x.abs()));
        Ok((miss > RESIDUAL * self.conditions.size())
            .then_some(Notice::Residual(miss))
            .into_iter()
            .collect())
    }

    fn norms(&self, problem: &Problem) -> Result<Option<Array1<f64>>, Error> {
        let whole = match &self.whole {
            Some(whole) => whole,
            None => {
                let rows = spread_rows(
                    problem.samples.len(),
                    DENSE_CONDITIONS / self.conditions.functionals.len(),
                );
                &self.conditions.fit(&rows, &problem.settings)?
            }
        };
        // With smoothing this counts the misses too, and so errs on the safe side.
        let square = (&whole.coefficients.slice(s![..whole.data.nrows(), ..]) * &whole.data).sum();
        Ok(Some(ndarray::array![square.max(0.0).sqrt()]))
    }

    fn save(&self, arrays: &mut Arrays<'_>) -> &'static str {
        let Some(whole) = &self.whole else { return "local" };
        arrays.put("coefficients", whole.coefficients.clone());
        "hermite"
    }

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted> {
        Box::new(Self { progress, ..*self })
    }

    /// A translate's slope has one derivative less than the kernel.
    fn chosen_smoothness(&self, problem: &Problem) -> f64 {
        problem.chosen_smoothness() - 1.0
    }

    fn tree(&self) -> Option<&Arc<Tree>> {
        Some(&self.conditions.tree)
    }
}
