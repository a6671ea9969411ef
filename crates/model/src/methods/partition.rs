//! `pu`: a partition of unity.

use meshfree_core::Progress;
use meshfree_local::{Field, Partition, Patch, Patches, Request};
use meshfree_saddle::Space;
use ndarray::{ArrayView2, Axis};

use super::{Definition, spline};
use crate::Error;
use crate::arrays::Arrays;
use crate::error::ensure;
use crate::fitted::{Fit, Fitted};
use crate::problem::Problem;
use crate::search::{Chosen, Task};

pub(super) const DEFINITION: Definition = Definition { choose, fit, load };

/// The least size that [`Patches`] accepts, which fewer sites than that must not fall below.
const LEAST_SIZE: usize = 4;

fn choose(task: &Task<'_>) -> Result<Vec<Chosen>, Error> {
    let mut groups = spline::short_sighted(task)?;
    for settings in groups.iter_mut().flat_map(Chosen::all_settings) {
        let space = Space::new(settings.kernel.clone()).with_degree(settings.degree);
        let usual = Patches::new(space).size(task.samples.dimension());
        settings.neighbors = Some(task.options.neighbors.unwrap_or(usual));
    }
    Ok(groups)
}

fn options(problem: &Problem) -> Patches {
    let all = problem.samples.len().max(LEAST_SIZE);
    Patches::new(problem.space())
        .with_size(problem.settings.neighbors.unwrap_or(all).min(all))
        .with_derivative_order(problem.settings.derivative_order)
}

fn fit(problem: &Problem, progress: &Progress) -> Fit {
    let mut patches = options(problem).with_progress(progress.clone());
    if let Some(guard) = problem.wary_guard()? {
        patches = patches.with_guard(guard.clone());
    }
    Ok(Box::new(patches.fit(problem.samples.sites.view(), problem.samples.values.view())?))
}

fn load(problem: &Problem, arrays: &mut Arrays<'_>) -> Fit {
    let (options, sites) = (options(problem), problem.samples.sites.view());
    let (space, backup_space) = (problem.space(), options.backup_space());
    let columns = problem.samples.columns.len();
    let list = arrays.take("patches")?;
    ensure(list.ncols() == 2, || "the list of patches has the wrong shape".to_owned())?;
    let mut patches = Vec::new();
    for entry in list.rows() {
        let (size, has_backup) = (entry[0] as usize, entry[1] == 1.0);
        let nodes: Vec<usize> =
            arrays.next("nodes", (size, 1))?.iter().map(|&node| node as usize).collect();
        ensure(nodes.iter().all(|&node| node < sites.nrows()), || {
            "a patch names a site that does not exist".to_owned()
        })?;
        let centres = sites.select(Axis(0), &nodes);
        let sides = arrays.next_row("boxes", 3 * sites.ncols())?;
        let fit = arrays.next_expansion("", &space, centres.view(), columns)?;
        let backup = if has_backup {
            Some(arrays.next_expansion("backup_", &backup_space, centres.view(), columns)?)
        } else {
            None
        };
        // Format 1 did not keep this.
        let is_ill =
            arrays.has("ill_conditioned") && arrays.next_row("ill_conditioned", 1)? == [1.0];
        let nodes = nodes.iter().map(|&node| node as u32).collect();
        patches
            .push(Patch::new(sides.as_chunks().0, nodes, fit, backup).with_ill_conditioned(is_ill));
    }
    Ok(Box::new(options.restore(sites, patches)?))
}

impl Fitted for Partition {
    fn evaluate(
        &self,
        _: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        Ok(self.evaluate(targets, request)?)
    }

    fn residuals(&self, problem: &Problem) -> Result<Vec<f64>, Error> {
        Ok(self.residuals(problem.samples.values.view())?)
    }

    fn save(&self, arrays: &mut Arrays<'_>) -> &'static str {
        let patches = || self.patches().iter();
        let entry =
            |patch: &Patch| [patch.nodes().len() as f64, f64::from(patch.backup().is_some())];
        let dimension = patches().next().map_or(0, |patch| patch.sides().count());
        arrays.put_rows("patches", 2, patches().flat_map(entry));
        arrays.put_rows("boxes", 3 * dimension, patches().flat_map(Patch::sides).flatten());
        arrays.put_rows("nodes", 1, patches().flat_map(Patch::nodes).map(|&node| f64::from(node)));
        arrays.put_rows("ill_conditioned", 1, patches().map(|one| one.is_ill_conditioned().into()));
        arrays.put_expansions("", &patches().map(Patch::fit).collect::<Vec<_>>());
        arrays.put_expansions("backup_", &patches().filter_map(Patch::backup).collect::<Vec<_>>());
        "partition"
    }

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted> {
        Box::new(Partition::with_progress(*self, progress))
    }

    fn chosen_smoothness(&self, problem: &Problem) -> f64 {
        let mut smoothness = problem.chosen_smoothness();
        if self.patches().iter().any(|patch| patch.backup().is_some()) {
            smoothness = smoothness.min(options(problem).backup_space().kernel().smoothness());
        }
        smoothness
    }
}
