//! `global`: the choice of one fit of all the sites, and of its solver.

use std::sync::Arc;

use meshfree_core::Progress;
use meshfree_global::Iterative;
use meshfree_saddle::Space;

use super::blend::{self, Blend};
use super::whole::{self, DENSE_SITES, is_iterative};
use super::{Definition, FAST_DIMENSIONS, local, low_rank, spline};
use crate::arrays::Arrays;
use crate::fitted::Fit;
use crate::geometry::is_flat;
use crate::holdout::holes::Scales;
use crate::options::Choice;
use crate::problem::Problem;
use crate::search::{self, Chosen, Task};
use crate::{Anisotropy, Error, Method, Options, Settings};

pub(super) const DEFINITION: Definition = Definition { choose, fit, load };

/// A dense fit of this many sites takes about as long as the choice. The fits of an average have twice that in all.
const QUICK_SITES: usize = 2000;
/// More fits than this gain nothing that shows.
const MOST_MEMBERS: usize = 5;
/// Values that are predicted to this share of their range are as good as exact, and may go on for as long as the fit is
/// sure of them. Any others go at most this share of it beyond, however clear their trend.
const EXACT: f64 = 1e-3;
const REACH: f64 = 0.5;
/// A large fit that smooths its data is solved to this share of their range: under a tenth of its own error.
const NOISY_TOLERANCE: f64 = EXACT / 10.0;
/// Patches fit a smooth kernel as well as one system does, if this many sites lie under each one's weight: in up to
/// two dimensions, and in three.
const PATCH_SITES: [usize; 2] = [300, 600];
/// On a map of this many sites the direction varies, which lowers the errors on real data by a percent
/// or two. Fewer sites cannot show a direction, and with more its four fits take too long for that.
const BLENDED_SITES: std::ops::RangeInclusive<usize> = 80..=100_000;

/// The space of the kernel that was given.
fn given_space(options: &Options) -> Option<Space> {
    let usual = Space::new(options.kernel.clone()?);
    Some(usual.clone().with_degree(options.degree.unwrap_or(usual.degree())))
}

/// Whether any number of sites can be fitted with these options.
pub(super) fn can_iterate(options: &Options) -> bool {
    given_space(options).is_none_or(|space| Iterative::check_space(&space).is_ok())
}

/// Refuses a kernel that was given and cannot be solved, before any time goes into a search.
pub(super) fn check_kernel(task: &Task<'_>) -> Result<(), Error> {
    if let Some(space) = given_space(task.options).filter(|_| task.options.rank.is_none()) {
        is_iterative(&space, task.samples.len(), task.options.tolerance)?;
    }
    Ok(())
}

fn choose(task: &Task<'_>) -> Result<Vec<Chosen>, Error> {
    check_kernel(task)?;
    let (options, sites) = (task.options, task.samples.len());
    let (start, mut open) = spline::opening(task)?;
    if !options.leaves_kernel_open() {
        return search::choose(task, &start, &open);
    }
    let scales = Arc::new(Scales::new(task.samples.sites.view())?);
    let is_solver_open = options.tolerance.is_none() && options.rank.is_none();
    let may_patch = is_solver_open
        && options.method == Method::Auto
        && !options.varies_direction()
        && !scales.have_gaps();
    // What the user asks of the solver limits the kernels.
    if options.tolerance.is_some() || (is_solver_open && sites > DENSE_SITES && !may_patch) {
        open.kernels.retain(|kernel| Iterative::check_space(&Space::new(kernel.clone())).is_ok());
    }
    if open.kernels.is_empty() {
        return Err(meshfree_global::Error::TooSmooth.into());
    }
    if options.chooses_calm() {
        open.members = (2 * QUICK_SITES / sites).clamp(1, MOST_MEMBERS);
    }
    let mut groups = search::choose_among(task, &start, &open, Some(scales))?;
    for group in &mut groups {
        make_calm(task, group);
        if is_solver_open && sites > QUICK_SITES {
            pick_solver(task, group, may_patch)?;
        }
        if is_worth_blending(task, group)? {
            group.settings.anisotropy = group.settings.anisotropy.clone().local();
        }
        group.compared.iter_mut().take(1).for_each(|best| best.settings = group.settings.clone());
    }
    Ok(groups)
}

/// Sets how far a map may go beyond its samples' range: not far, unless they are as good as exact, or are the three
/// levels of a surface, which mean to be continued.
pub(super) fn make_calm(task: &Task<'_>, Chosen { settings, error, .. }: &mut Chosen) {
    if task.options.chooses_calm() && !task.evident.are_tied && *error > 0.0 {
        let goes_on = *error < EXACT || task.evident.is_level_set;
        settings.calm = settings.calm.or(Some(if goes_on { f64::INFINITY } else { REACH }));
    }
}

/// Whether an iteration's usual tolerance would not show beside errors of this share of the range.
fn hides_tolerance(error: f64) -> bool {
    error > 10.0 * Iterative::TOLERANCE
}

/// The quickest way to the model that was chosen, on many sites.
fn pick_solver(task: &Task<'_>, group: &mut Chosen, may_patch: bool) -> Result<(), Error> {
    let (settings, sites) = (&mut group.settings, task.samples.len());
    let (is_smooth, is_wide) = (settings.is_smooth(), task.samples.dimension() > FAST_DIMENSIONS);
    if (is_smooth || is_wide)
        && task.options.method == Method::Auto
        && !settings.anisotropy.is_local()
    {
        settings.rank = low_rank::enough(task, settings, is_wide && sites > DENSE_SITES)?;
    }
    match (is_smooth, is_wide) {
        _ if settings.rank.is_some() => {}
        (true, false) if may_patch => {
            settings.method = Method::Partition;
            settings.neighbors = Some(PATCH_SITES[usize::from(task.samples.dimension() > 2)]);
        }
        (false, false) if sites <= DENSE_SITES && hides_tolerance(group.error) => {
            settings.tolerance = Some(Iterative::TOLERANCE)
        }
        (false, false) if settings.smoothing > 0.0 && group.error > EXACT => {
            settings.tolerance = Some(NOISY_TOLERANCE)
        }
        (false, true) if may_patch && sites > DENSE_SITES => {
            settings.method = Method::Local;
            settings.neighbors = Some(local::neighbors(task, &settings.process().into()));
        }
        _ => {}
    }
    Ok(())
}

/// Whether the direction should vary, though the user did not say so: on a map of a rough field.
fn is_worth_blending(
    task: &Task<'_>,
    Chosen { columns, settings, error, .. }: &Chosen,
) -> Result<bool, Error> {
    let (options, samples) = (task.options, task.samples);
    let is_open = options.anisotropy.is_none()
        && matches!(options.scale, Choice::Unset)
        && !task.evident.are_tied;
    let is_a_map = settings.dimension == 2
        && options.period.is_none()
        && options.sphere.is_none_or(|sphere| sphere.is_regional(samples.sites.view()));
    let is_rough = !settings.is_smooth() && hides_tolerance(*error) && settings.rank.is_none();
    let unturned = Settings { anisotropy: Anisotropy::NONE, ..settings.clone() }.geometry();
    Ok(is_open
        && is_a_map
        && is_rough
        && BLENDED_SITES.contains(&samples.len())
        && !is_flat(samples.remeasured(task.geometry, &unturned).sites.view(), 2)?
        && (samples.len() <= blend::UNTRIED_SITES
            || blend::gains(
                settings,
                &samples.of_columns(&columns[..1]).remeasured(task.geometry, &settings.geometry()),
            )?))
}

fn fit(problem: &Problem, progress: &Progress) -> Fit {
    if problem.settings.anisotropy.is_local() {
        Ok(Box::new(Blend::fit(problem, progress)?))
    } else {
        whole::fit(problem, progress)
    }
}

fn load(problem: &Problem, arrays: &mut Arrays<'_>) -> Fit {
    if problem.settings.anisotropy.is_local() {
        Ok(Box::new(Blend::load(problem, arrays)?))
    } else {
        whole::load(problem, arrays)
    }
}
