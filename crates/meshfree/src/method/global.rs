//! `global`: one fit of all the sites, dense while that is quick, and iterative from there on.

use std::borrow::Cow;

use meshfree_core::Progress;
use meshfree_global::{Convergence, Dense, Iterative, LeaveOneOut};
use meshfree_local::{Field, Request};
use meshfree_saddle::Space;
use ndarray::ArrayView2;

use super::{Definition, Fit, Takes};
use crate::blend::Blend;
use crate::builder::Choice;
use crate::choose::{self, Chosen, Limits, Precision, Task};
use crate::fitted::{Fitted, Problem, TRACE};
use crate::geometry::sphere;
use crate::save::Arrays;
use crate::{Builder, Error, Method};

pub(super) const DEFINITION: Definition = Definition {
    name: "global",
    takes: &[Takes::Smoothing, Takes::Tolerance, Takes::LocalAnisotropy, Takes::AnyKernel],
    choose,
    fit,
    load,
};

/// The most sites that are fitted to rounding. That takes a few seconds, and 800 MB.
pub(super) const DENSE_SITES: usize = 10_000;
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

/// Whether this many sites are fitted by iteration. It is an error if neither way is open.
fn is_iterative(space: &Space, sites: usize, tolerance: Option<f64>) -> Result<bool, Error> {
    if tolerance.is_some() {
        Iterative::check_space(space)?;
        return Ok(true);
    }
    if Iterative::check_space(space).is_ok() {
        return Ok(sites > DENSE_SITES || Dense::check_size(sites).is_err());
    }
    Dense::check_size(sites)?;
    Ok(false)
}

/// The space of the kernel that was given.
fn given_space(options: &Builder) -> Option<Space> {
    let usual = Space::new(options.kernel.clone()?);
    Some(usual.clone().with_degree(options.degree.unwrap_or(usual.degree())))
}

/// Whether any number of sites can be fitted with these options.
pub(super) fn can_iterate(options: &Builder) -> bool {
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
            && !options.anisotropy.as_ref().is_some_and(crate::Anisotropy::is_local),
    };
    let mut groups = choose::spline(task, limits)?;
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
        && (!options.geographic || sphere::is_regional(task.samples.sites.view()));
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

pub(super) fn fit(problem: &Problem, progress: &Progress) -> Fit {
    let (space, settings) = (problem.space(), &problem.settings);
    if settings.anisotropy.is_local() {
        return Ok(Box::new(Blend::fit(problem, progress)?));
    }
    let (sites, values) = (problem.samples.sites.view(), problem.samples.values.view());
    if is_iterative(&space, sites.nrows(), settings.tolerance)? {
        let tolerance = settings.tolerance_or_usual();
        return Ok(Box::new(Iterative::fit(&space, sites, values, tolerance, progress)?));
    }
    let dense = Dense::fit(&space, sites, values)?;
    if space.kernel().cpd_order() == 0 && settings.smoothing == 0.0 && dense.saddle()?.is_singular()
    {
        // A trace of smoothing solves a flat kernel's system far more steadily than a pseudoinverse.
        // The fit still answers to the equations without it, and so warns if it misses them.
        let traced = Dense::fit(&space.clone().with_smoothing(TRACE), sites, values)?;
        return Ok(Box::new(Dense::from_expansion(&space, traced.expansion().clone())?));
    }
    if problem.keeps_factors {
        return Ok(Box::new(dense));
    }
    Ok(Box::new(Dense::from_expansion(&space, dense.expansion().clone())?))
}

pub(super) fn load(problem: &Problem, arrays: &mut Arrays<'_>) -> Fit {
    if problem.settings.anisotropy.is_local() {
        return Ok(Box::new(Blend::load(problem, arrays)?));
    }
    let (space, sites) = (problem.space(), problem.samples.sites.view());
    let columns = problem.samples.columns.len();
    if !arrays.has("convergence") {
        let expansion = arrays.next_expansion("", &space, sites, columns)?;
        return Ok(Box::new(Dense::from_expansion(&space, expansion)?));
    }
    let kernel = space.kernel().clone().with_epsilon(arrays.next_row("epsilon", 1)?[0])?;
    let own_space = Space::new(kernel).with_degree(space.degree());
    let expansion = arrays.next_expansion("", &own_space, sites, columns)?;
    let stored = arrays.next("convergence", (columns, 3))?;
    let rows = stored.rows().into_iter();
    let convergence = rows.map(|row| Convergence::new(row[0] as usize, row[1], row[2])).collect();
    let tolerance = problem.settings.tolerance_or_usual();
    Ok(Box::new(Iterative::from_expansion(&space, expansion, tolerance, convergence)?))
}

/// The fit for work that factors its system. Where the factors may not stay, a copy takes them away.
fn for_factoring<'a>(dense: &'a Dense, problem: &Problem) -> Cow<'a, Dense> {
    if problem.keeps_factors { Cow::Borrowed(dense) } else { Cow::Owned(dense.clone()) }
}

impl Fitted for Dense {
    fn evaluate(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        let dense =
            if request.power() { for_factoring(self, problem) } else { Cow::Borrowed(self) };
        Ok(Dense::evaluate(&dense, targets, request)?)
    }

    fn residuals(&self, problem: &Problem) -> Result<Vec<f64>, Error> {
        Ok(self.residuals(problem.samples.values.view())?)
    }

    fn save(&self, arrays: &mut Arrays<'_>) -> &'static str {
        arrays.put_expansions("", &[self.expansion()]);
        "dense"
    }

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted> {
        Box::new(Dense::with_progress(*self, progress))
    }

    fn leave_one_out(&self, problem: &Problem) -> Result<Option<LeaveOneOut>, Error> {
        let dense = for_factoring(self, problem);
        // The closed form needs the true inverse, which a singular system does not give.
        if dense.saddle()?.is_singular() {
            return Ok(None);
        }
        Ok(Some(Dense::leave_one_out(&dense)?))
    }
}

impl Fitted for Iterative {
    fn evaluate(
        &self,
        _: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        Ok(self.evaluate(targets, request)?)
    }

    fn residuals(&self, _: &Problem) -> Result<Vec<f64>, Error> {
        Ok(self.convergence().iter().map(|column| column.residual).collect())
    }

    fn convergence(&self) -> &[Convergence] {
        self.convergence()
    }

    fn save(&self, arrays: &mut Arrays<'_>) -> &'static str {
        let row = |column: &Convergence| [column.iterations as f64, column.residual, column.range];
        arrays.put_expansions("", &[self.expansion()]);
        arrays.put_rows("epsilon", 1, std::iter::once(self.expansion().kernel().epsilon()));
        arrays.put_rows("convergence", 3, self.convergence().iter().flat_map(row));
        "iterative"
    }

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted> {
        Box::new(Iterative::with_progress(*self, progress))
    }
}
