//! The settings that the user left open. Each column gets what it would get alone.

mod choice;
mod cross_validation;
mod descent;
pub(crate) mod family;
mod lattice;
mod likelihood;
mod stretches;
mod task;

use std::collections::BTreeMap;

use meshfree_kernels::{AnyKernel, Matern, Power, Tension, ThinPlate};
use meshfree_saddle::Space;

use crate::notice::SEARCH_SITES;
use crate::options::Choice;
use crate::{Error, Notice, Settings};
use choice::{ModelChoice, Outcome};
use descent::Search;
use family::Family;
use likelihood::Likelihood;
use stretches::Stretches;
pub use task::Compared;
pub(crate) use task::{Chosen, Limits, Open, Precision, Task};

/// The ratio between the lengths tried: coarse for tension, whose length matters little, and fine
/// for a kernel that was given.
const COARSE_SHAPES: f64 = 2.0;
const FINE_SHAPES: f64 = 1.5;

impl Limits {
    pub(crate) const NEAREST: Self =
        Self { iterates: false, may_patch: false, is_short_sighted: true };
}

/// The items under each key, with the keys in the order of their first items.
pub(crate) fn grouped<K: Ord>(items: impl Iterator<Item = (usize, K)>) -> Vec<(K, Vec<usize>)> {
    let mut groups = BTreeMap::<K, Vec<usize>>::new();
    for (item, key) in items {
        groups.entry(key).or_default().push(item);
    }
    let mut groups: Vec<_> = groups.into_iter().collect();
    groups.sort_by_key(|(_, items)| items[0]);
    groups
}

/// The roughest Matérn kernel of half-integer order that has derivatives of this order.
pub(crate) fn matern_for(order: usize) -> Result<AnyKernel, Error> {
    Ok(Matern::new(order.div_ceil(2) as f64 + 0.5)?.into())
}

/// The choice of the methods that fit a kernel and polynomials through the samples.
pub(crate) fn spline(task: &Task<'_>, limits: Limits) -> Result<Vec<Chosen>, Error> {
    let options = task.options;
    let kernel = task.kernel_or(|| {
        let has_planes = options.degree.is_none_or(|degree| degree >= Some(1));
        Ok(match (has_planes, options.derivative_order) {
            (false, 0) => Power::LINEAR.into(),
            (true, 0 | 1) => ThinPlate::CLASSIC.into(),
            (true, 2) => Power::CUBIC.into(),
            (_, order) => matern_for(order)?,
        })
    })?;
    let degree = options.degree.unwrap_or(Space::new(kernel.clone()).degree());
    let start = task.settings(task.shaped(kernel)?, degree);
    // A smoothing that is given has its meaning only for a known kernel.
    let kernel = options.kernel.is_none() && start.smoothing == 0.0;
    let shape = kernel || !start.kernel.is_scale_free();
    search(task, &start, Open { kernel, shape, smoothing: true, rival: None, degree }, limits)
}

/// Searches what is open by predicting held-out sites, and otherwise keeps the `start`.
pub(crate) fn by_held_out(
    task: &Task<'_>,
    start: Settings,
    open: Open,
) -> Result<Vec<Chosen>, Error> {
    search(task, &start, open, Limits::default())
}

/// The families that compete, the safest first.
fn families(task: &Task<'_>, start: &Settings, open: Open) -> Result<Vec<Family>, Error> {
    let options = task.options;
    let sized = |kernel: AnyKernel, ratio: f64| match open.shape {
        true => Ok(Family::Shapes(kernel, ratio)),
        false => task.shaped(kernel).map(Family::Only),
    };
    if !open.kernel {
        let given = start.kernel.clone();
        let mut families =
            vec![if open.shape { Family::Shapes(given, FINE_SHAPES) } else { Family::Only(given) }];
        if let Some(order) = open.rival {
            families.push(Family::Shapes(Matern::new(order)?.into(), FINE_SHAPES));
        }
        return Ok(families);
    }
    let tension = AnyKernel::from(Tension);
    let suits =
        options.degree != Some(None) && tension.check_order(options.derivative_order).is_ok();
    let safest = if suits { tension } else { matern_for(options.derivative_order.max(1))? };
    let mut families = vec![sized(safest, COARSE_SHAPES)?];
    // A power has no use for a shape that was given.
    if open.shape {
        families.push(Family::Powers);
    }
    Ok(families)
}

fn search(
    task: &Task<'_>,
    start: &Settings,
    offered: Open,
    limits: Limits,
) -> Result<Vec<Chosen>, Error> {
    let (options, samples) = (task.options, task.samples);
    let asks_for_smoothing = offered.smoothing && options.asks_for_smoothing();
    let open = Open {
        shape: offered.shape && options.epsilon().is_none(),
        smoothing: asks_for_smoothing
            || (offered.kernel && matches!(options.smoothing, Choice::Unset)),
        ..offered
    };
    let stretches = Stretches::new(task, open.kernel);
    let is_any_open = open.kernel || open.smoothing || open.shape || stretches.len() > 0;
    if samples.len() < SEARCH_SITES || !is_any_open {
        let mut chosen = Chosen::new(samples.columns.clone(), start.clone());
        if asks_for_smoothing {
            chosen.notices.push(Notice::TooFewToChoose);
        }
        return Ok(vec![chosen]);
    }

    let search = Search::new(task, start, &stretches, open, limits, families(task, start, open)?)?;
    let tree = search.validation.holes.scales.tree();
    let likelihood = (open.kernel && !search.needs_planes)
        .then(|| Likelihood::new(task, start, &stretches, tree, limits))
        .transpose()?;
    let mut choice = ModelChoice::new(task, search, likelihood);
    let outcomes: Vec<Outcome> =
        (0..samples.columns.len()).map(|column| choice.run(column)).collect::<Result<_, _>>()?;

    let winner =
        |outcome: &Outcome| outcome.compared.first().map_or(start, |best| &best.settings).clone();
    let keys = outcomes
        .iter()
        .map(|outcome| (winner(outcome).to_string(), outcome.suits_patches, outcome.precision));
    let mut groups = Vec::new();
    for ((_, suits_patches, precision), places) in grouped(keys.enumerate()) {
        let first = &outcomes[places[0]];
        let columns = places.iter().map(|&place| samples.columns[place]).collect();
        let compared = first.compared.clone();
        groups.push(Chosen {
            compared,
            suits_patches,
            precision,
            ..Chosen::new(columns, winner(first))
        });
    }
    Ok(groups)
}
