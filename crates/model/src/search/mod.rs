//! The settings that the user left open. Each column gets what it would get alone.

mod block;
mod descent;
mod evidence;
mod pool;
mod stretches;
mod task;
mod variants;
mod weights;
mod window;

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use meshfree_core::points::bounds;
use meshfree_kernels::Power;
use meshfree_local::Guard;
use meshfree_polyspace::{Monomials, Span};

use crate::holdout::holes::Scales;
use crate::notice::{JITTER, JITTERED_SITES};
use crate::{Error, Notice, Settings};
use evidence::{Evidence, hole_count};
use pool::Pool;
use stretches::Stretches;
pub use task::Compared;
pub(crate) use task::{Chosen, Open, Task};
use window::Search;

/// The groups of columns that share their factorisations. With more, each would solve for points that only others try.
const BATCH: usize = 128;
/// Twice the monomials of the largest quadratic that is looked for. One in more dimensions costs more than the fit.
const MOST_CONDITIONS: usize = 600;

/// The items under each key, with the keys in the order of their first items.
pub(crate) fn grouped<K: Ord, T>(items: impl Iterator<Item = (T, K)>) -> Vec<(K, Vec<T>)> {
    let mut groups = BTreeMap::<K, (usize, Vec<T>)>::new();
    for (turn, (item, key)) in items.enumerate() {
        groups.entry(key).or_insert((turn, Vec::new())).1.push(item);
    }
    let mut groups: Vec<_> = groups.into_iter().collect();
    groups.sort_by_key(|(_, (turn, _))| *turn);
    groups.into_iter().map(|(key, (_, items))| (key, items)).collect()
}

/// Whether the sites can tell candidates apart. A plane passes through any fewer.
pub(crate) fn has_evidence(task: &Task<'_>) -> bool {
    task.samples.len() > task.geometry.given_dimension(task.samples.dimension()) + 1
}

/// Searches what is open, and otherwise keeps the `start`. Returns each set of columns that chose alike.
pub(crate) fn choose(task: &Task<'_>, start: &Settings, open: &Open) -> Result<Vec<Chosen>, Error> {
    choose_among(task, start, open, None)
}

/// Chooses as [`choose`] does, for a caller that may have the `scales` of the task's sites at hand.
pub(crate) fn choose_among(
    task: &Task<'_>,
    start: &Settings,
    open: &Open,
    scales: Option<Arc<Scales>>,
) -> Result<Vec<Chosen>, Error> {
    let samples = task.samples;
    let has_shape = open.shape && !open.kernels[0].is_scale_free();
    let is_any_open = open.kernels.len() > 1
        || has_shape
        || open.noise
        || Stretches::are_open(task, open.stretch);
    if !is_any_open || !has_evidence(task) {
        let mut chosen = Chosen::new(samples.columns.clone(), start.clone());
        chosen.notices.extend(task.options.asks_for_smoothing().then_some(Notice::TooFewToChoose));
        return Ok(vec![chosen]);
    }

    let width = task.width();
    let (degrees, mut all, mut groups) = (exact_degrees(task, open)?, Vec::new(), Vec::new());
    let plain = if task.geometry.knees() == task.options.log_axes.as_deref() {
        task.geometry.clone()
    } else {
        task.options.geometry()
    };
    let remeasured = LazyCell::new(|| samples.remeasured(task.geometry, &plain));
    let of_group = |group: &Range<usize>, settings| {
        Chosen::new(samples.columns[group.clone()].to_vec(), settings)
    };
    for group in (0..samples.columns.len()).step_by(width).map(|first| first..first + width) {
        match degrees[group.clone()]
            .iter()
            .try_fold(0, |highest, degree| Some(highest.max((*degree)?)))
        {
            Some(degree) => {
                let exact = Task { geometry: &plain, samples: &remeasured, ..*task };
                // No kernel has a part in it, so it takes one without a shape if it can.
                let is_cubic = degree > 0
                    && task.options.derivative_order < 3
                    && task.options.epsilon().is_none();
                let kernel = if is_cubic {
                    Power::CUBIC.into()
                } else {
                    exact.shaped(open.kernels[0].clone())?
                };
                let exact = exact.settings(kernel, Some(degree));
                all.push(Chosen {
                    error: 0.0,
                    ..of_group(&group, Settings { limits: [None; 2], ..exact })
                });
            }
            None => groups.push(group),
        }
    }
    if groups.is_empty() {
        return Ok(all);
    }

    let scales = scales.map_or_else(|| Scales::new(samples.sites.view()).map(Arc::new), Ok)?;
    let stretches = Stretches::new(task, open.stretch, scales.tree())?;
    let holes = hole_count(samples);
    let gap = (open.members == 1).then(|| scales.gap()).flatten();
    let pool =
        Pool { task: *task, start, open, stretches, share: samples.usual_share(), holes, gap };
    for batch in groups.chunks(BATCH) {
        let evidence = Evidence::new(&pool, scales.clone(), batch)?;
        let mut search = Search::new(&pool, evidence)?;
        for (at, group) in batch.iter().enumerate() {
            let mut compared = weights::compare(&mut search, at)?;
            compared.iter_mut().for_each(|one| name_jitter(task, open, &mut one.settings));
            let mut chosen =
                of_group(group, compared.first().map_or(start, |best| &best.settings).clone());
            let others = compared.iter().skip(1).filter(|one| one.weight > 0.0);
            chosen.settings.average.0.extend(others.map(|one| one.settings.as_member(one.weight)));
            let (low, high) = bounds(
                samples.values.slice_axis(ndarray::Axis(1), (group.start..=group.start).into()),
            )[0];
            chosen.error = compared.first().map_or(1.0, |best| (best.rmse / (high - low)).min(1.0));
            all.push(Chosen { compared, ..chosen });
        }
    }
    Ok(all)
}

/// Joins the sets of columns whose settings are the same, so that they share one fit.
pub(crate) fn joined(all: Vec<Chosen>) -> Vec<Chosen> {
    let join = |mut first: Chosen, other: Chosen| {
        first.columns.extend(other.columns);
        first.columns.sort_unstable();
        first
    };
    let keyed = all.into_iter().map(|chosen| {
        let flags = chosen.settings.to_string();
        (chosen, flags)
    });
    grouped(keyed).into_iter().filter_map(|(_, alike)| alike.into_iter().reduce(join)).collect()
}

/// A flat kernel was scored with a jitter. A small dense fit adds that if it must, and any other is given it.
fn name_jitter(task: &Task<'_>, open: &Open, settings: &mut Settings) {
    let adds_its_own = settings.is_global()
        && (task.samples.len() <= JITTERED_SITES || task.samples.slopes.is_some());
    if open.noise
        && settings.smoothing == 0.0
        && settings.kernel.cpd_order() == 0
        && settings.is_smooth()
        && !adds_its_own
    {
        settings.smoothing = JITTER;
    }
}

/// For each column, the degree of the polynomial that it is, if it is one and the degree is open. That needs no search.
fn exact_degrees(task: &Task<'_>, open: &Open) -> Result<Vec<Option<usize>>, Error> {
    let (samples, options) = (task.samples, task.options);
    let mut degrees = vec![None; samples.columns.len()];
    if !open.degree || options.sigma.is_some() || options.skew.is_some() || samples.slopes.is_some()
    {
        return Ok(degrees);
    }
    // A logarithmic axis was only a guess, and a polynomial is one of the user's coordinates.
    let plain = samples.remeasured(task.geometry, &options.geometry());
    let room = options.neighbors.unwrap_or(usize::MAX).min(samples.len());
    for degree in (0..=2).filter(|&degree| {
        degree.max(1) * Monomials::count(samples.dimension(), degree) < room.min(MOST_CONDITIONS)
    }) {
        let monomials = Monomials::new(samples.dimension(), degree)?;
        let found = Guard::are_polynomials(&monomials, plain.sites.view(), samples.values.view())?;
        // Two lines or a circle have a quadratic through any two levels.
        if found.contains(&true)
            && (degree < 2 || Span::new(&monomials, plain.sites.view())?.is_unisolvent())
        {
            degrees
                .iter_mut()
                .zip(found)
                .for_each(|(known, is_exact)| *known = known.or(is_exact.then_some(degree)));
        }
    }
    Ok(degrees)
}
