//! The settings that the user left open.

mod search;
pub(crate) mod trial;

use meshfree_global::{Dense, Unified};
use meshfree_kernels::{AnyKernel, Matern, Power, ThinPlate, Wendland};
use meshfree_local::Patches;
use meshfree_polyspace::{Monomials, Orthogonal};
use meshfree_saddle::{Smoothing, Space};
use ndarray::{Array1, Axis, s};

use crate::builder::Choice;
use crate::clean::{Cleaned, Samples};
use crate::error::ensure;
use crate::{Builder, Error, Method, Settings};
use search::{Candidate, Search};
use trial::Trial;

/// The most sites for which the automatic method is the global one.
const GLOBAL_SITES: usize = 5000;
/// The fewest sites that can tell candidates apart, and the most columns that judge them.
const SEARCH_SITES: usize = 12;
const SEARCH_COLUMNS: usize = 8;

/// Settings that the search tried, and their error at held-out sites.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Compared {
    /// The settings.
    pub settings: Settings,
    /// The root mean square error, in the units of the first column.
    pub rmse: f64,
}

/// The sites in a held-out stencil.
pub(crate) fn trial_size(dimension: usize, degree: Option<usize>) -> usize {
    Monomials::count(dimension, degree.unwrap_or(0))
        .saturating_mul(2)
        .clamp(if dimension <= 3 { 40 } else { 60 }, 200)
}

/// The degree whose least-squares polynomial predicts a subsample best, by leave-one-out.
fn polynomial_degree(samples: &Samples) -> Result<usize, Error> {
    let every = s![..;samples.sites.nrows().div_ceil(3000), ..];
    let (sites, values) = (samples.sites.slice(every), samples.values.slice(every));
    let highest = (0..=10)
        .rfind(|&degree| {
            Monomials::count(sites.ncols(), degree)
                <= (sites.nrows() / 10).clamp(sites.ncols() + 1, 300)
        })
        .unwrap_or(0);
    let (basis, columns) = Orthogonal::new(Some(highest), sites)?;
    let (mut best, mut used) = ((f64::INFINITY, 0), 0);
    for (degree, count) in basis.counts().enumerate() {
        used += count;
        let q = columns.slice(s![.., ..used]);
        let error = ((&values - &q.dot(&q.t().dot(&values)))
            / (1.0 - q.pow2().sum_axis(Axis(1))).insert_axis(Axis(1)))
        .pow2()
        .sum();
        if error < 0.8 * best.0 || degree == 1 && used >= sites.nrows() {
            best = (error, degree);
        }
    }
    Ok(best.1)
}

/// The settings before any search: what is given, and the plain defaults.
fn defaults(options: &Builder, cleaned: &Cleaned, samples: &Samples) -> Result<Settings, Error> {
    let (n, dimension) = samples.sites.dim();
    let method = match options.method {
        Method::Auto if options.neighbors.is_some() || (n > GLOBAL_SITES && dimension > 3) => {
            Method::Local
        }
        Method::Auto if n > GLOBAL_SITES => Method::Partition,
        Method::Auto => Method::Global,
        method => method,
    };
    let kernel: AnyKernel = match (&options.kernel, method) {
        (Some(kernel), _) => kernel.clone(),
        (None, Method::Greedy) => Matern::new((3.0 - dimension as f64 / 2.0).max(1.5))?.into(),
        (None, Method::Unified) => Wendland::new(dimension, 1)?.into(),
        (None, Method::Mls) if options.degree != Some(Some(0)) => Power::CUBIC.into(),
        (None, _) if options.degree.is_some_and(|degree| degree < Some(1)) => Power::LINEAR.into(),
        (None, _) => ThinPlate::CLASSIC.into(),
    };
    let degree = match (options.degree, method) {
        (Some(degree), _) => degree,
        (None, Method::Greedy) => {
            (options.kernel.is_none() || options.epsilon.is_none() || kernel.cpd_order() > 0)
                .then_some(0)
        }
        (None, Method::Mls) => Some(2),
        (None, Method::Unified) => Some(polynomial_degree(samples)?),
        (None, _) => Space::new(kernel.clone()).degree(),
    };
    let smoothing = options.smoothing.given().map_or(0.0, |given| {
        if let Smoothing::Uniform(smoothing) = given { *smoothing } else { 1.0 }
    });
    ensure(smoothing == 0.0 || !matches!(method, Method::Greedy | Method::Mls), || {
        format!("the method {method} takes no smoothing; drop it, or choose another method")
    })?;
    ensure(options.weight.is_none() || method == Method::Mls, || {
        "a weight belongs to moving least squares; choose the method mls".to_owned()
    })?;
    let has_profile = method == Method::Mls && (options.weight.is_some() || kernel.cpd_order() > 0);
    let weight = has_profile.then(|| (options.weight.unwrap_or_default(), options.epsilon));
    let epsilon = match options.epsilon {
        Some(epsilon) if !has_profile => epsilon,
        _ if kernel.is_scale_free() => 1.0,
        _ => Unified::epsilon_for(samples.sites.view(), options.neighbors.unwrap_or(30))?,
    };
    let (scale, geographic) = (cleaned.scale.clone(), options.geographic);
    Ok(Settings {
        method,
        kernel: kernel.with_epsilon(epsilon)?,
        degree,
        smoothing,
        neighbors: options.neighbors,
        weight,
        scale,
        geographic,
        guard: !options.unguarded,
    })
}

/// The kernels to compare, from the plainest on.
fn families() -> Result<Vec<AnyKernel>, Error> {
    Ok(vec![
        Power::LINEAR.into(),
        Matern::new(0.5)?.into(),
        ThinPlate::CLASSIC.into(),
        Power::CUBIC.into(),
        Matern::new(1.5)?.into(),
        Power::QUINTIC.into(),
        Matern::new(2.5)?.into(),
    ])
}

/// The candidates with the winner first, any new axis lengths, and the first column's spread.
type Found = (Vec<Candidate>, Option<Vec<f64>>, f64);

/// Searches what is open.
fn search(options: &Builder, settings: &Settings, samples: &Samples) -> Result<Found, Error> {
    let (n, dimension) = samples.sites.dim();
    let interpolates =
        matches!(settings.method, Method::Global | Method::Local | Method::Partition);
    // A smoothing that is given has its meaning only for a known kernel.
    let any_kernel = interpolates && options.kernel.is_none() && settings.smoothing == 0.0;
    let any_smoothing = match options.smoothing {
        Choice::Auto => interpolates || settings.method == Method::Unified,
        Choice::Unset => any_kernel,
        Choice::Given(_) => false,
    };
    let any_shape = options.epsilon.is_none()
        && (any_kernel
            || (!settings.kernel.is_scale_free()
                && (interpolates || settings.method == Method::Greedy)));
    let any_scale = matches!(options.scale, Choice::Auto);
    if n < SEARCH_SITES || !(any_kernel || any_smoothing || any_shape || any_scale) {
        return Ok((Vec::new(), None, 1.0));
    }
    let mut judged = samples.clone();
    judged.values =
        samples.values.slice(s![.., ..;samples.values.ncols().div_ceil(SEARCH_COLUMNS)]).to_owned();
    let spreads: Array1<f64> =
        judged.values.std_axis(Axis(0), 0.0).mapv(|spread| if spread > 0.0 { spread } else { 1.0 });
    let trial_degree = if interpolates { settings.degree } else { settings.degree.min(Some(1)) };
    let mut search = Search {
        trial: Trial::new(&judged, trial_size(dimension, trial_degree))?,
        spreads,
        epsilon: (!any_shape).then(|| settings.kernel.epsilon()),
        smoothing: (!any_smoothing).then_some(settings.smoothing),
    };
    let room = n.min(options.neighbors.unwrap_or(n)).min(trial_size(dimension, trial_degree));
    let compare = |search: &Search| -> Result<Vec<Candidate>, Error> {
        let (kernels, mut all) =
            (if any_kernel { families()? } else { vec![settings.kernel.clone()] }, Vec::new());
        for (done, kernel) in kernels.iter().enumerate() {
            options.progress.report("choosing", done, kernels.len())?;
            let space = Space::new(kernel.clone());
            let space = if any_kernel && options.degree.is_none() {
                space
            } else {
                space.with_degree(trial_degree)
            };
            let fits = options.degree.is_some()
                || 3 * Monomials::count(dimension, space.degree().unwrap_or(0)) <= room.max(3);
            if !any_kernel
                || (fits && (space.is_definite() || space.degree().is_none() && done == 0))
            {
                all.extend(search.family(
                    kernel,
                    space.degree(),
                    if any_kernel { 4.0 } else { 1.5 },
                )?);
            }
        }
        let winner =
            (0..all.len()).reduce(|best, at| if all[at].beats(&all[best]) { at } else { best });
        winner.into_iter().for_each(|winner| all[..=winner].rotate_right(1));
        Ok(all)
    };
    let mut all = compare(&search)?;
    let lengths =
        all.first().filter(|_| any_scale).map(|best| search.rescale(best.clone(), dimension));
    if lengths.iter().flatten().any(|&length| length != 1.0) {
        all = compare(&search)?;
    }
    all.iter_mut()
        .filter(|_| !interpolates)
        .for_each(|candidate| candidate.degree = settings.degree);
    Ok((all, lengths, search.spreads[0]))
}

/// Settles every setting, and applies a scale that it chose to the samples.
pub(crate) fn choose(
    options: &Builder,
    cleaned: &mut Cleaned,
) -> Result<(Settings, Vec<Compared>), Error> {
    let samples = cleaned
        .sets
        .iter()
        .max_by_key(|set| set.sites.nrows())
        .ok_or(meshfree_core::Error::NoPoints)?;
    let (mut settings, dimension) = (defaults(options, cleaned, samples)?, samples.sites.ncols());
    if settings.method == Method::Global {
        Dense::check_size(samples.sites.nrows())?;
    }
    let (candidates, lengths, spread) = search(options, &settings, samples)?;
    if let (Some(scale), Some(lengths)) = (&mut settings.scale, lengths) {
        scale.iter_mut().zip(&lengths).for_each(|(scale, length)| *scale *= length);
        cleaned.sets.iter_mut().for_each(|set| set.sites /= &ndarray::aview1(&lengths));
    }
    let complete = |mut settings: Settings| -> Result<Settings, Error> {
        let space = Space::new(settings.kernel.clone()).with_degree(settings.degree);
        settings.neighbors = match settings.method {
            Method::Global | Method::Unified => None,
            Method::Partition => options.neighbors.or(Some(Patches::new(space).size(dimension))),
            _ => options.neighbors.or(Some(
                crate::engine::local_method(&settings, space)?
                    .neighbors(dimension)
                    .min(meshfree_local::Local::MAX_NEIGHBORS),
            )),
        };
        Ok(settings)
    };
    let with = |Candidate { kernel, degree, smoothing, rmse, .. }| {
        Ok(Compared {
            settings: complete(Settings { kernel, degree, smoothing, ..settings.clone() })?,
            rmse: rmse * spread,
        })
    };
    let compared: Vec<Compared> = candidates.into_iter().map(with).collect::<Result<_, Error>>()?;
    Ok((
        compared
            .first()
            .map_or_else(|| complete(settings.clone()), |best| Ok(best.settings.clone()))?,
        compared,
    ))
}
