//! `kriging`: the dense fit, with the covariance and the noise under which the data is most likely.

use meshfree_global::{Estimate, Kriging};
use meshfree_kernels::{AnyKernel, Matern};
use meshfree_linalg::Error::NotPositiveDefinite;
use meshfree_local::Tree;
use meshfree_saddle::Space;

use super::{Definition, global, whole};
use crate::error::ensure;
use crate::options::Choice;
use crate::samples::Samples;
use crate::search::{self, Chosen, Open, Task};
use crate::{Error, Settings};
use meshfree_core::statistics::spread_rows;

pub(super) const DEFINITION: Definition = Definition { choose, fit: whole::fit, load: whole::load };

/// The likelihood is taken on about this many sites, so that a hundred trials take a second.
const SAMPLED: usize = 600;
/// The step in the logarithms of the settings. The likelihood is too flat to tell finer ones apart.
const RESOLUTION: f64 = 0.2;
/// The search for the noise starts from this share of the kernel's change over `NEAR` sites.
const FIRST_NOISE: f64 = 1e-3;
const NEAR: usize = 30;
/// A start that is singular to rounding has no likelihood. Its shape is doubled up to this many times.
const SHARPENINGS: i32 = 5;

fn choose(task: &Task<'_>) -> Result<Vec<Chosen>, Error> {
    global::check_kernel(task)?;
    let options = task.options;
    let kernel = task.kernel_or(|| search::matern_for(options.derivative_order))?;
    // Ordinary kriging: the mean is unknown, even where the kernel needs no polynomial.
    let degree = options.degree.unwrap_or(Space::new(kernel.clone()).degree().max(Some(0)));
    let start = task.settings(task.shaped(kernel)?, degree);

    // The lengths of `--scale auto` come from held-out errors, as for every method.
    let is_too_few = task.samples.len() < crate::notice::SEARCH_SITES;
    let open = Open { smoothing: is_too_few, ..Open::with_degree(degree) };
    let stretched = search::by_held_out(task, start, open)?;
    if is_too_few {
        return Ok(stretched);
    }
    let mut groups = Vec::new();
    for Chosen { columns, settings, .. } in stretched {
        let mut samples = subsample(&task.samples.of_columns(&columns))?;
        task.geometry.remeasure(&mut samples.sites, &settings.geometry());
        groups.extend(most_likely(&task.on(&samples), &settings)?);
    }
    Ok(groups)
}

/// Sites from all over, each with its nearest: the pairs tell noise from roughness.
fn subsample(samples: &Samples) -> Result<Samples, Error> {
    if samples.len() <= SAMPLED {
        return Ok(samples.clone());
    }
    let (tree, mut pair, mut rows) = (Tree::new(samples.sites.view())?, Vec::new(), Vec::new());
    for row in spread_rows(samples.len(), SAMPLED / 2) {
        tree.nearest(tree.points().row(row), 2, &mut pair);
        rows.extend(pair.iter().map(|neighbor| neighbor.site as usize));
    }
    rows.sort_unstable();
    rows.dedup();
    Ok(samples.select(&rows))
}

/// The covariances that compete, the roughest first. Each has the derivatives that are wanted.
fn covariances(task: &Task<'_>, start: &Settings) -> Result<Vec<AnyKernel>, Error> {
    // A smoothing that is given has its meaning only for a known kernel.
    if task.options.kernel.is_some() || start.smoothing > 0.0 {
        return Ok(vec![start.kernel.clone()]);
    }
    let mut kernels = vec![start.kernel.clone()];
    for order in [1.5, 2.5] {
        let kernel = AnyKernel::from(Matern::new(order)?);
        if kernel.smoothness() > start.kernel.smoothness() {
            kernels.push(kernel);
        }
    }
    Ok(kernels)
}

/// The columns, grouped by the settings of greatest restricted likelihood.
fn most_likely(task: &Task<'_>, start: &Settings) -> Result<Vec<Chosen>, Error> {
    let mut best: Vec<(f64, Settings)> =
        vec![(f64::NEG_INFINITY, start.clone()); task.samples.columns.len()];
    let kernels = covariances(task, start)?;
    for (done, kernel) in kernels.iter().enumerate() {
        task.progress.report("choosing", done, kernels.len())?;
        let start = Settings { kernel: task.shaped(kernel.clone())?, ..start.clone() };
        for (best, tried) in best.iter_mut().zip(estimate(task, &start)?) {
            if tried.0 > best.0 {
                *best = tried;
            }
        }
    }
    let flags = best.iter().map(|(_, settings)| settings.to_string());
    let chosen = |(_, places): (String, Vec<usize>)| {
        let columns = places.iter().map(|&place| task.samples.columns[place]).collect();
        Chosen::new(columns, best[places[0]].1.clone())
    };
    Ok(search::grouped(flags.enumerate()).into_iter().map(chosen).collect())
}

/// For one kernel, each column's greatest log-likelihood and the settings that reach it.
fn estimate(task: &Task<'_>, start: &Settings) -> Result<Vec<(f64, Settings)>, Error> {
    let (options, samples, kernel) = (task.options, task.samples, &start.kernel);
    let is_shape_free = options.epsilon().is_none() && !kernel.is_scale_free();
    let is_noise_free = match options.smoothing {
        Choice::Auto => true,
        Choice::Unset => options.kernel.is_none() || options.sigma.is_some(),
        Choice::Given(_) => false,
    };
    let noise = if is_noise_free {
        FIRST_NOISE * change(kernel, samples)? / samples.usual_share()
    } else {
        start.smoothing
    };
    let settle = |estimate: Estimate| {
        let kernel = kernel.clone().with_epsilon(estimate.epsilon)?;
        let smoothing = noise * estimate.noise_factor;
        Ok((estimate.log_likelihood, Settings { kernel, smoothing, ..start.clone() }))
    };
    for doublings in 0..=if is_shape_free { SHARPENINGS } else { 0 } {
        let first = kernel.clone().with_epsilon(kernel.epsilon() * 2_f64.powi(doublings))?;
        let space = Space::new(first).with_degree(start.degree);
        let mut kriging = Kriging::new(space.with_smoothing(samples.smoothing(noise)));
        if is_shape_free {
            kriging = kriging.with_fitted_epsilon();
        }
        if is_noise_free {
            kriging = kriging.with_fitted_noise();
        }
        match kriging
            .estimate(samples.sites.view(), samples.values.view(), RESOLUTION)
            .map_err(Error::from)
        {
            Err(Error::Linalg(NotPositiveDefinite)) => {}
            estimates => return estimates?.into_iter().map(settle).collect(),
        }
    }
    ensure(!is_noise_free, || {
        "this kernel and degree have no likelihood to choose a smoothing by; raise the degree, or give a number".to_owned()
    })?;
    // The fit then tells of its residual.
    Ok(vec![(f64::NEG_INFINITY, start.clone()); samples.columns.len()])
}

/// How much the kernel changes among near sites, which is the scale of the noise.
fn change(kernel: &AnyKernel, samples: &Samples) -> Result<f64, Error> {
    let radius = meshfree_local::epsilon_for(samples.sites.view(), NEAR)?.recip();
    // Two distances, since a thin plate returns to zero at one.
    let mut values = [0.0, 0.5 * radius, radius].map(|distance| distance * distance);
    kernel.radial(0, &mut values);
    Ok(f64::max((values[1] - values[0]).abs(), (values[2] - values[0]).abs()))
}
