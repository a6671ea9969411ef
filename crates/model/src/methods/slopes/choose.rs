//! The kernel and the smoothing of a fit with slopes, by predicting the values at held-out sites.

use meshfree_kernels::{AnyKernel, Gaussian, Matern, Power};
use meshfree_local::Request;
use meshfree_polyspace::Monomials;
use meshfree_saddle::Space;
use ndarray::{Axis, aview1, s};
use rayon::prelude::*;

use super::Conditions;
use crate::error::ensure;
use crate::notice::SEARCH_SITES;
use crate::options::Choice;
use crate::search::family::roughness;
use crate::search::{Chosen, Task};
use crate::{Compared, Error, Method, Notice, Settings};
use meshfree_core::statistics::median;
use meshfree_core::statistics::spread_rows;
use meshfree_core::wording::rounded;

/// The sites that are held out.
const HELD: usize = 100;
/// A stencil has about this many conditions for a local fit, and so many where it stands in for a global one.
const STENCILS: [usize; 2] = [60, 120];
const LEAST_NEIGHBORS: usize = 8;
/// The shapes that are tried, times the sites' spacing.
const SHAPES: [f64; 11] = [1.4, 1.0, 0.7, 0.5, 0.35, 0.25, 0.18, 0.12, 0.07, 0.035, 0.015];
/// The smoothings that are tried, over the kernel's roughness.
const NOISES: [f64; 6] = [1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0];
/// A more delicate candidate must bring the error down to this share.
const WORTHWHILE: f64 = 0.9;
/// A kernel competes only if a stencil has this many conditions for each monomial that it needs.
const CONDITIONS_A_MONOMIAL: usize = 3;
/// Slopes that make the errors this many times worse contradict the values, unless both are rounding.
const CONTRADICTION: f64 = 1.5;
const ROUNDING: f64 = 1e-9;

struct Trial {
    conditions: Conditions,
    /// Each held-out site, and the rows that predict it.
    stencils: Vec<(usize, Vec<usize>)>,
}

impl Trial {
    /// The root mean square error, which is infinite if the settings cannot be solved; and the same as the
    /// predictions' likelihood has it. That discounts the few sites that are hard to predict, which
    /// would otherwise decide among few samples.
    fn errors(&self, settings: &Settings) -> (f64, f64) {
        let predict = |(site, rows): &(usize, Vec<usize>)| {
            let point = aview1(self.conditions.tree.points().row(*site)).insert_axis(Axis(0));
            let fit = self.conditions.fit(rows, settings).ok()?;
            let field = fit.evaluate(point, &Request::new().with_power(true)).ok()?;
            let square = (field.values[(0, 0)] - self.conditions.data[(*site, 0)]).powi(2);
            Some((square, field.variance?[0] + self.conditions.shares[*site] * settings.smoothing))
        };
        let Some(all) = self.stencils.par_iter().map(predict).collect::<Option<Vec<_>>>() else {
            return (f64::INFINITY, f64::INFINITY);
        };
        let mean = |term: fn(f64, f64) -> f64| {
            all.iter().map(|&(square, variance)| term(square, variance)).sum::<f64>()
                / all.len() as f64
        };
        let plain = mean(|square, _| square).sqrt();
        let likelihood = (mean(|square, variance| square / variance)
            * mean(|_, variance| variance.ln()).exp())
        .sqrt();
        (plain, if likelihood.is_finite() { likelihood } else { plain })
    }

    /// A notice if the values alone predict far better.
    fn contradiction(mut self, plain: &Settings) -> Option<Notice> {
        let (with, values) = (self.errors(plain).0, self.conditions.data.column(0));
        let spread = values.std(0.0);
        self.conditions.data.slice_mut(s![.., 1..]).fill(f64::NAN);
        let without = self.errors(plain).0.max(ROUNDING * spread);
        (spread > 0.0 && with.is_finite() && with > CONTRADICTION * without)
            .then(|| Notice::Contradicted(with / without))
    }
}

/// The kernels that compete, the safest first, before they get their shapes.
fn kernels(task: &Task<'_>, conditions: usize) -> Result<Vec<AnyKernel>, Error> {
    let options = task.options;
    let order = options.derivative_order.max(1) + 1;
    if let Some(kernel) = &options.kernel {
        ensure(kernel.check_order(2).is_ok(), || {
            "slopes as data need a kernel with two derivatives, such as cubic, quintic or matern:2.5".to_owned()
        })?;
        return Ok(vec![kernel.clone()]);
    }
    let mut kernels: Vec<AnyKernel> = Vec::new();
    for power in [Power::CUBIC, Power::QUINTIC, Power::new(7.0)?].map(AnyKernel::from) {
        let needed = power.cpd_order() - 1;
        let has_room = needed == 1
            || CONDITIONS_A_MONOMIAL * Monomials::count(task.samples.dimension(), needed)
                <= conditions;
        if has_room
            && options.epsilon().is_none()
            && options.degree.is_none_or(|degree| degree >= Some(needed))
        {
            kernels.push(power);
        }
    }
    kernels.extend([Matern::new(4.5)?.into(), Gaussian.into()]);
    kernels.retain(|kernel| kernel.check_order(order).is_ok());
    // A smoothing that is given has its meaning only for a known kernel.
    if options.smoothing.given().is_some_and(|smoothing| !smoothing.is_zero()) {
        kernels.truncate(1);
    }
    Ok(kernels)
}

/// The settings of each shape of this kernel that is open.
fn shapes(task: &Task<'_>, kernel: AnyKernel, spacing: f64) -> Result<Vec<Settings>, Error> {
    let degree = task.options.degree.unwrap_or(Space::new(kernel.clone()).degree());
    if kernel.is_scale_free()
        || task.options.epsilon().is_some()
        || task.samples.len() < SEARCH_SITES
    {
        return Ok(vec![task.settings(task.shaped(kernel)?, degree)]);
    }
    SHAPES
        .iter()
        .map(|shape| {
            Ok(task.settings(kernel.clone().with_epsilon(rounded(shape / spacing))?, degree))
        })
        .collect()
}

/// The first of the likeliest candidates, and its error by that measure.
fn best(trial: &Trial, candidates: Vec<Settings>, reason: &'static str) -> Option<(Compared, f64)> {
    let compared = candidates.into_iter().map(|settings| {
        let (rmse, likelihood) = trial.errors(&settings);
        (Compared { rmse, settings, reason }, likelihood)
    });
    compared.min_by(|a, b| a.1.total_cmp(&b.1))
}

pub(crate) fn choose(task: &Task<'_>) -> Result<Vec<Chosen>, Error> {
    let (options, mut samples) = (task.options, task.samples.clone());
    let plain = task.settings(Power::CUBIC.into(), Some(1));
    task.geometry.remeasure(&mut samples.sites, &plain.geometry());
    let conditions = Conditions::new(&samples, &plain.geometry())?;
    let spacing = median(
        conditions
            .tree
            .distances(samples.sites.view(), 2)?
            .into_iter()
            .filter(|gap| gap.is_normal()),
    );
    let (is_local, width) = (task.method == Method::Local, conditions.functionals.len());
    let count = options
        .neighbors
        .unwrap_or((STENCILS[usize::from(!is_local)] / width).max(LEAST_NEIGHBORS));
    let kernels = kernels(task, width * count.min(samples.len()))?;

    let mut chosen =
        Chosen::new(samples.columns.clone(), shapes(task, kernels[0].clone(), spacing)?.remove(0));
    if samples.len() >= SEARCH_SITES {
        // A stencil larger than the trial's own would only cost more.
        let size = count.min(STENCILS[1] / width).max(LEAST_NEIGHBORS.min(count));
        let stencil = |site: usize| {
            (site, conditions.nearest(conditions.tree.points().row(site), size + 1).split_off(1))
        };
        let trial = Trial {
            stencils: spread_rows(samples.len(), HELD).into_iter().map(stencil).collect(),
            conditions,
        };
        chosen.compared = choice(task, &trial, kernels, spacing)?;
        chosen.settings =
            chosen.compared.first().map_or(chosen.settings, |best| best.settings.clone());
        chosen.notices.extend(trial.contradiction(&Settings { smoothing: 0.0, ..plain }));
    } else if options.asks_for_smoothing() {
        chosen.notices.push(Notice::TooFewToChoose);
    }
    chosen.all_settings().for_each(|settings| settings.neighbors = is_local.then_some(count));
    Ok(vec![chosen])
}

/// The best of each kernel, and of smoothing the safest; the winner first.
fn choice(
    task: &Task<'_>,
    trial: &Trial,
    kernels: Vec<AnyKernel>,
    spacing: f64,
) -> Result<Vec<Compared>, Error> {
    let (options, total, mut compared) = (task.options, kernels.len(), Vec::new());
    let smooths = options.asks_for_smoothing()
        || (options.kernel.is_none() && matches!(options.smoothing, Choice::Unset));
    for (done, kernel) in kernels.into_iter().enumerate() {
        task.progress.report("choosing", done, total)?;
        let is_smoothed = smooths && (done == 0 || kernel.is_scale_free());
        let Some(exact) = best(
            trial,
            shapes(task, kernel, spacing)?,
            "the best of its kernel, which must gain 10%",
        ) else {
            continue;
        };
        let unit = roughness(&exact.0.settings.kernel, spacing) / task.samples.usual_share();
        let noisy = NOISES
            .map(|noise| Settings { smoothing: rounded(noise * unit), ..exact.0.settings.clone() });
        compared.push(exact);
        if is_smoothed {
            compared.extend(best(
                trial,
                noisy.to_vec(),
                "the same with smoothing, which must gain 10%",
            ));
        }
    }
    compared.retain(|one| one.1.is_finite());
    let winner = (0..compared.len()).reduce(|holder, at| {
        if compared[at].1 < WORTHWHILE * compared[holder].1 { at } else { holder }
    });
    if let Some(winner) = winner {
        compared[..=winner].rotate_right(1);
    }
    Ok(compared.into_iter().map(|one| one.0).collect())
}
