//! `global`: the choice of one fit of all the sites, and of its solver.

use meshfree_core::Progress;
use meshfree_global::Iterative;
use meshfree_saddle::Space;

use super::Definition;
use super::blend::Blend;
use super::whole::{self, DENSE_SITES, is_iterative};
use crate::arrays::Arrays;
use crate::fitted::{Fit, Problem};
use crate::options::Choice;
use crate::search::{self, Chosen, Limits, Precision, Task};
use crate::{Error, Method, Options};

pub(super) const DEFINITION: Definition = Definition { choose, fit, load };

/// From this many sites on, iterating is much faster. A chosen kernel does so if it is no smoother
/// than the cubic, and its errors hide the tolerance.
const ITERATED_SITES: usize = 2000;
const ITERATED_SMOOTHNESS: f64 = 3.0;
/// Patches take exact data from that many sites on too, if it is predicted nearly to rounding. That
/// limits a dense fit as much as it does them. This many sites lie under a patch's weight, in up to
/// two dimensions and in three.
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
    if let Some(space) = given_space(task.options) {
        is_iterative(&space, task.samples.len(), task.options.tolerance)?;
    }
    Ok(())
}

fn choose(task: &Task<'_>) -> Result<Vec<Chosen>, Error> {
    check_kernel(task)?;
    let (options, samples) = (task.options, task.samples);
    let limits = Limits {
        iterates: samples.len() > DENSE_SITES || options.tolerance.is_some(),
        is_short_sighted: false,
        may_patch: options.method == Method::Auto
            && options.tolerance.is_none()
            && samples.dimension() <= super::FAST_DIMENSIONS
            && !options.varies_direction(),
    };
    let mut groups = search::spline(task, limits)?;
    for group in
        groups.iter_mut().filter(|group| options.kernel.is_none() && !group.compared.is_empty())
    {
        choose_solver(task, group);
    }
    Ok(groups)
}

/// How a kernel that the search chose is best solved: in patches, by iteration, or as a blend.
fn choose_solver(task: &Task<'_>, group: &mut Chosen) {
    let (options, sites, settings) = (task.options, task.samples.len(), &mut group.settings);
    let is_many = sites > ITERATED_SITES;
    let is_coarse =
        group.precision == Precision::Coarse && settings.kernel.smoothness() <= ITERATED_SMOOTHNESS;
    let is_near_rounding =
        group.precision == Precision::NearRounding && !settings.kernel.is_scale_free();
    if group.suits_patches && (sites > DENSE_SITES || (is_many && is_near_rounding)) {
        settings.method = Method::Partition;
        settings.neighbors = Some(PATCH_SITES[usize::from(task.samples.dimension() > 2)]);
    } else if is_many
        && is_coarse
        && sites <= DENSE_SITES
        && task.samples.dimension() <= super::FAST_DIMENSIONS
    {
        settings.tolerance = settings.tolerance.or(Some(Iterative::TOLERANCE));
    }

    let is_open = options.anisotropy.is_none() && matches!(options.scale, Choice::Unset);
    let is_a_map = settings.dimension == 2
        && options.period.is_none()
        && options.sphere.is_none_or(|sphere| sphere.is_regional(task.samples.sites.view()));
    if is_open
        && is_a_map
        && is_coarse
        && settings.kernel.cpd_order() > 0
        && BLENDED_SITES.contains(&sites)
    {
        settings.anisotropy = settings.anisotropy.clone().local();
    }
    group.compared[0].settings = settings.clone();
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
