//! `local`: a fit of each target's nearest sites. Its fit also serves other rules on those sites.

use std::sync::Arc;

use meshfree_core::Progress;
use meshfree_local::{Field, Local, Request, Tree};
use meshfree_saddle::Space;
use ndarray::{Array2, ArrayView2, Axis, s};

use super::{Definition, spline, whole};
use crate::Error;
use crate::arrays::Arrays;
use crate::fitted::{Fit, Fitted};
use crate::problem::Problem;
use crate::search::{Chosen, Task};

pub(super) const DEFINITION: Definition = Definition { choose, fit, load };

/// The sites beside which the residual is probed.
const PROBES: usize = 256;
/// A probe lies this share of the way to the next site, unless the coordinates' rounding pushes it
/// farther. Past the second share, the field's own slope could pass for a miss.
const NEAREST_PROBE: f64 = 1e-12;
const FARTHEST_PROBE: f64 = 1e-8;

fn choose(task: &Task<'_>) -> Result<Vec<Chosen>, Error> {
    let mut groups = spline::short_sighted(task)?;
    for settings in groups.iter_mut().flat_map(Chosen::all_settings) {
        let space = Space::new(settings.kernel.clone()).with_degree(settings.degree);
        settings.neighbors = Some(neighbors(task, &space.into()));
    }
    Ok(groups)
}

/// The neighbours given, or else those usual for the rule.
pub(super) fn neighbors(task: &Task<'_>, rule: &meshfree_local::Method) -> usize {
    let usual = rule.neighbors(task.samples.dimension()).min(Local::MAX_NEIGHBORS);
    task.options.neighbors.unwrap_or(usual)
}

/// Where every stencil would be all the sites, one dense fit is the same and much cheaper.
fn takes_all(problem: &Problem) -> bool {
    problem.settings.neighbors.is_none_or(|neighbors| neighbors >= problem.samples.len())
}

fn fit(problem: &Problem, progress: &Progress) -> Fit {
    if takes_all(problem) {
        return whole::fit(problem, progress);
    }
    Ok(Box::new(index(problem, problem.space())?))
}

fn load(problem: &Problem, arrays: &mut Arrays<'_>) -> Fit {
    if takes_all(problem) {
        whole::load(problem, arrays)
    } else {
        fit(problem, &Progress::default())
    }
}

/// Indexes the sites for a rule. There is nothing else to fit.
pub(super) fn index(
    problem: &Problem,
    rule: impl Into<meshfree_local::Method>,
) -> Result<Local, Error> {
    let mut local = Local::new(problem.samples.sites.view(), rule)?;
    if let Some(neighbors) = problem.settings.neighbors {
        local = local.with_neighbors(neighbors)?;
    }
    Ok(local.with_lowering(true).with_power_kernel(problem.settings.kernel.clone()))
}

/// Some rows of the sites, and a point a hair's breadth from each.
fn probes(local: &Local, sites: ArrayView2<'_, f64>) -> Result<(Vec<usize>, Array2<f64>), Error> {
    let step = sites.nrows().div_ceil(PROBES);
    let spacings = local.tree().distances(sites.slice(s![..;step, ..]), 2)?;
    let (mut rows, mut shifts) = (Vec::new(), Vec::new());
    for (row, spacing) in (0..sites.nrows()).step_by(step).zip(spacings) {
        let shift = (NEAREST_PROBE * spacing).max(f64::EPSILON * sites[(row, 0)].abs());
        if shift <= FARTHEST_PROBE * spacing {
            rows.push(row);
            shifts.push(shift);
        }
    }
    let mut points = sites.select(Axis(0), &rows);
    points.column_mut(0).scaled_add(1.0, &ndarray::aview1(&shifts));
    Ok((rows, points))
}

impl Fitted for Local {
    fn evaluate(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        let values = problem.samples.values.view();
        // The guard seldom acts, and only then is the trial worth its time.
        let guard = match problem.known_guard() {
            Some(wary) => Some(wary),
            None => {
                let field =
                    self.recover_guarded(values, targets, request, problem.guard.as_ref())?;
                if field.repaired.is_empty() || problem.wary_guard()? == problem.guard.as_ref() {
                    return Ok(field);
                }
                problem.wary_guard()?
            }
        };
        Ok(self.recover_guarded(values, targets, request, guard)?)
    }

    /// On a site the value is copied and cannot miss, so this looks just beside the sites.
    fn residuals(&self, problem: &Problem) -> Result<Vec<f64>, Error> {
        let (settings, samples) = (&problem.settings, &problem.samples);
        // Smoothed weights have no equation at a site, and a kernel with a cusp leaves the value at once.
        if settings.smoothing > 0.0 || settings.kernel.smoothness() < 1.0 {
            return Ok(Vec::new());
        }
        let (rows, points) = probes(self, samples.sites.view())?;
        let found = self.recover(samples.values.view(), points.view(), &Request::new())?.values;
        let misses = (found - samples.values.select(Axis(0), &rows)).abs();
        Ok(misses.fold_axis(Axis(0), 0.0, |largest, &miss| miss.max(*largest)).to_vec())
    }

    fn save(&self, _: &mut Arrays<'_>) -> &'static str {
        "local"
    }

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted> {
        Box::new(Local::with_progress(*self, progress))
    }

    fn repair_space(&self, _: &Problem) -> Option<Space> {
        None
    }

    fn tree(&self) -> Option<&Arc<Tree>> {
        Some(self.tree())
    }
}
