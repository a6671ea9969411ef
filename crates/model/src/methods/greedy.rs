//! `greedy`: the few of each target's nearest sites that lower its power function most.

use meshfree_core::Progress;
use meshfree_kernels::Matern;
use meshfree_local::Greedy;

use super::{Definition, local};
use crate::fitted::Fit;
use crate::problem::Problem;
use crate::search::{self, Chosen, Open, Task};
use crate::{Error, Settings};

pub(super) const DEFINITION: Definition =
    Definition { choose, fit, load: |problem, _| fit(problem, &Progress::default()) };

/// The default kernel's Sobolev order, `ν + d/2`, and the least `ν` that still gives a gradient.
const SOBOLEV_ORDER: f64 = 3.0;
const LEAST_NU: f64 = 1.5;
/// Its rival is the paper's smoothest, of this `ν`. In more dimensions that takes too many steps.
const RIVAL_NU: f64 = 5.0;
const RIVAL_DIMENSIONS: usize = 3;

fn choose(task: &Task<'_>) -> Result<Vec<Chosen>, Error> {
    let options = task.options;
    let kernel = task.kernel_or(|| {
        let nu = (SOBOLEV_ORDER - task.samples.dimension() as f64 / 2.0).max(LEAST_NU);
        // Selecting for a derivative takes its power function, which is finite only below `ν`.
        Ok(Matern::new(nu.max(options.derivative_order as f64 + 0.5))?.into())
    })?;
    // A kernel that is given whole stands alone, as in the paper.
    let stands_alone =
        options.kernel.is_some() && options.epsilon().is_some() && kernel.cpd_order() == 0;
    let degree = options.degree.unwrap_or(if stands_alone { None } else { Some(0) });
    // Fewer steps or neighbours than its own would not reach its order.
    let is_open = options.kernel.is_none()
        && options.epsilon().is_none()
        && options.steps.is_none()
        && options.neighbors.is_none();
    let has_rival = is_open
        && task.samples.dimension() <= RIVAL_DIMENSIONS
        && kernel.smoothness() < 2.0 * RIVAL_NU;
    let start = task.settings(task.shaped(kernel)?, degree);
    rule(&start)?;
    let mut open = Open { shape: options.epsilon().is_none(), ..Open::only_auto(task, &start) };
    open.kernels.extend(has_rival.then(|| Matern::new(RIVAL_NU)).transpose()?.map(Into::into));
    let mut groups = search::choose(task, &start, &open)?;
    for settings in groups.iter_mut().flat_map(Chosen::all_settings) {
        settings.neighbors = Some(local::neighbors(task, &rule(settings)?.into()));
    }
    Ok(groups)
}

fn rule(settings: &Settings) -> Result<Greedy, Error> {
    let greedy = Greedy::new(settings.kernel.clone()).with_constants(settings.degree.is_some());
    Ok(settings
        .steps
        .into_iter()
        .fold(greedy, Greedy::with_steps)
        .with_tolerance(settings.threshold.unwrap_or(0.0)))
}

fn fit(problem: &Problem, _: &Progress) -> Fit {
    Ok(Box::new(local::index(problem, rule(&problem.settings)?)?))
}
