//! The search among smooth kernels, by the likelihood of a few hundred sites.
//!
//! Where a field really is smooth, the likelihood finds its lengths and its noise from far fewer
//! sites than held-out errors do, and in any dimension. Where it is not, the result loses the trial.

use meshfree_global::Dense;
use meshfree_kernels::{AnyKernel, Gaussian, Matern};
use meshfree_local::Tree;
use meshfree_saddle::Space;
use ndarray::{ArrayView2, Axis};

use super::lattice::{FRAME, NOISE, Point, SIZE, Tried, descend, each};
use super::stretches::Stretches;
use super::{Limits, Task};
use crate::fitted::JITTERED_SITES;
use crate::geometry::diameter;
use crate::notice::JITTER;
use crate::options::Choice;
use crate::samples::Samples;
use crate::{Error, Settings};
use meshfree_core::statistics::spread_rows;
use meshfree_core::wording::rounded;

/// Up to this many sites are all taken. Of more, so many from all over; and a few clusters, which
/// show detail that is finer than their spacing.
const ALL: usize = 360;
const SPREAD: usize = 200;
const CLUSTERS: usize = 4;
const CLUSTER: usize = 28;
/// The ratio between shapes, and their range about one over the sites' diameter.
const SHAPE_RATIO: f64 = 1.15;
const SIZES: std::ops::RangeInclusive<i32> = -24..=56;
/// The lowest rung of the smoothing is a trace, and there are three to a decade.
const RUNGS: i32 = 44;
/// The sizes and rungs from which a search may start. From too flat a kernel, fine detail looks like noise.
const FIRST: [[i32; 2]; 3] = [[12, 30], [24, 18], [32, 18]];
/// On up to this many sites a flat kernel swings far at the edges, and takes the rounding of their
/// coordinates with it. So it is sharpened until rounding moves it by this share of the values' spread,
/// and another origin gives the same map. In more dimensions so few sites have no accuracy to spare.
const STEADIED_SITES: usize = 100;
const STEADY: f64 = 3e-11;
const STEADIED_DIMENSIONS: usize = 3;
/// In the log-likelihood: a gain that is worth a move, the price of a step of the stretch, and what a
/// smoother kernel must gain.
const LEAST_GAIN: f64 = 0.2;
const STEP_PRICE: f64 = 0.5;
const SMOOTHER_GAIN: f64 = 2.0;
/// A residual of this share of the values is rounding, and nothing is likelier.
const EXACT: f64 = 1e-14;

pub(super) struct Likelihood<'a> {
    task: Task<'a>,
    start: &'a Settings,
    stretches: &'a Stretches,
    some: Samples,
    /// From the roughest on. An iterative fit can take only the first.
    kernels: Vec<AnyKernel>,
    limits: Limits,
    tried: Tried<'a, f64>,
    roundings: Tried<'a, f64>,
}

fn subsample(samples: &Samples, tree: &Tree) -> Samples {
    if samples.len() <= ALL {
        return samples.clone();
    }
    let (mut rows, mut near) = (spread_rows(samples.len(), SPREAD), Vec::new());
    for row in spread_rows(samples.len(), CLUSTERS) {
        tree.nearest(tree.points().row(row), CLUSTER, &mut near);
        rows.extend(near.iter().map(|neighbor| neighbor.site as usize));
    }
    rows.sort_unstable();
    rows.dedup();
    samples.select(&rows)
}

/// The dense fit of values at these samples' sites, with a trace of smoothing at least.
fn fit(
    task: &Task<'_>,
    some: &Samples,
    values: ArrayView2<'_, f64>,
    settings: &Settings,
) -> Option<Dense> {
    let mut sites = some.sites.clone();
    task.geometry.remeasure(&mut sites, &settings.geometry());
    let noise = |share: &f64| (share * settings.smoothing).max(JITTER);
    let space = Space::new(settings.kernel.clone())
        .with_degree(settings.degree)
        .with_smoothing(some.shares.iter().map(noise).collect::<Vec<_>>());
    Dense::fit(&space, sites.view(), values).ok()
}

/// Each column's negative restricted log-likelihood.
fn costs(task: &Task<'_>, some: &Samples, settings: &Settings) -> Option<Vec<f64>> {
    // In units of the spread, kernels of different degrees compare alike in any units.
    let spreads =
        some.values.std_axis(Axis(0), 0.0).mapv(|spread| if spread > 0.0 { spread } else { 1.0 });
    let values = &some.values / &spreads;
    let likelihood = fit(task, some, values.view(), settings)?.likelihood(values.view()).ok()?;
    let cost = |(column, best): (usize, f64)| {
        let known = || (settings.smoothing * spreads[column].powi(2)).recip();
        let variance = if task.options.sigma.is_some() { known() } else { best.max(EXACT * EXACT) };
        -likelihood.of_column(column, variance)
    };
    Some(likelihood.best_variances().into_iter().enumerate().map(cost).collect())
}

/// How far rounding moves each column's fit. The kernel is at most 1, so its coefficients tell.
fn roundings(task: &Task<'_>, settings: &Settings) -> Option<Vec<f64>> {
    let fit = fit(task, task.samples, task.samples.values.view(), settings)?;
    Some((fit.expansion().coefficients().pow2().sum_axis(Axis(0)).sqrt() * f64::EPSILON).to_vec())
}

impl<'a> Likelihood<'a> {
    pub(super) fn new(
        task: &Task<'a>,
        start: &'a Settings,
        stretches: &'a Stretches,
        tree: &Tree,
        limits: Limits,
    ) -> Result<Self, Error> {
        let mut kernels: Vec<AnyKernel> =
            vec![Matern::new(2.5)?.into(), Matern::new(4.5)?.into(), Gaussian.into()];
        kernels.retain(|kernel| kernel.check_order(task.options.derivative_order).is_ok());
        let (some, tried) = (subsample(task.samples, tree), Tried::new(task.progress));
        Ok(Self {
            task: *task,
            start,
            stretches,
            some,
            kernels,
            limits,
            tried,
            roundings: Tried::new(task.progress),
        })
    }

    fn has_open_noise(&self) -> bool {
        !matches!(self.task.options.smoothing, Choice::Given(_))
    }

    /// The number of sites that the likelihood is taken on.
    pub(super) fn sites(&self) -> usize {
        self.some.len()
    }

    /// Whether the point finds no noise at all.
    pub(super) fn is_noiseless(&self, point: &Point) -> bool {
        point.at[NOISE] == 0 && self.task.options.sigma.is_none()
    }

    fn traced(&self, point: &Point) -> Option<Settings> {
        if !SIZES.contains(&point.at[SIZE]) || !(0..=RUNGS).contains(&point.at[NOISE]) {
            return None;
        }
        let framed =
            |steps: &[i32]| self.stretches.apply(self.start.clone(), point.start, steps).ok();
        let (mut settings, mut sites) = (framed(point.steps())?, self.some.sites.clone());
        self.task.geometry.remeasure(&mut sites, &framed(&[])?.geometry());
        let own = rounded(SHAPE_RATIO.powi(point.at[SIZE]) / diameter(sites.view()));
        let epsilon = self.task.options.epsilon().unwrap_or(own);
        settings.kernel = self.kernels[point.family].clone().with_epsilon(epsilon).ok()?;
        settings.degree = self.task.options.degree.unwrap_or(Some(0));
        let noise = JITTER * 10_f64.powf(f64::from(point.at[NOISE]) / 3.0);
        settings.smoothing = rounded(noise / self.some.usual_share());
        Some(settings)
    }

    /// The settings of a point that the search returned.
    pub(super) fn settings(&self, point: &Point) -> Option<Settings> {
        let mut settings = self.traced(point)?;
        let adds_trace = self.task.samples.len() <= JITTERED_SITES && !self.limits.is_short_sighted;
        if !self.has_open_noise() || (self.is_noiseless(point) && adds_trace) {
            settings.smoothing = 0.0;
        }
        Some(settings)
    }

    /// The negative log-likelihood, with the price of the stretch.
    pub(super) fn cost(&mut self, point: &Point, column: usize) -> Result<f64, Error> {
        let settings = self.traced(point);
        let cost = self.tried.get(point, column, || costs(&self.task, &self.some, &settings?))?;
        Ok(cost.map_or(f64::INFINITY, |cost| cost + STEP_PRICE * point.stretch()))
    }

    /// The negative log-likelihood of other settings, in every column.
    pub(super) fn costs_of(&self, settings: &Settings) -> Option<Vec<f64>> {
        costs(&self.task, &self.some, settings)
    }

    fn descend(&mut self, from: Point, strides: &[i32], column: usize) -> Result<Point, Error> {
        let mut directions = each([SIZE]);
        if self.has_open_noise() {
            // A flatter kernel has a greater variance, of which the same noise is a smaller share.
            directions.extend([vec![(NOISE, 1)], vec![(SIZE, 1), (NOISE, 1)]]);
        }
        directions.extend(each(FRAME..from.at.len()));
        descend(from, &directions, strides, LEAST_GAIN, |point| self.cost(point, column))
    }

    /// The likeliest point of the roughest kernel, from the better start.
    pub(super) fn first(&mut self, column: usize) -> Result<Option<Point>, Error> {
        let (mut best, mut lowest) = (None, f64::INFINITY);
        for mut origin in self.stretches.origins(0, 0, 0) {
            let mut least = f64::INFINITY;
            for [size, rung] in FIRST {
                let point = origin
                    .with(SIZE, size)
                    .with(NOISE, if self.has_open_noise() { rung } else { 0 });
                let cost = self.cost(&point, column)?;
                if cost < least {
                    (origin, least) = (point, cost);
                }
            }
            let found = self.descend(origin, &[8, 4, 2], column)?;
            let cost = self.cost(&found, column)?;
            if cost < lowest {
                (best, lowest) = (Some(found), cost);
            }
        }
        best.map(|best| self.descend(best, &[1], column)).transpose()
    }

    /// The point without noise, made just sharp enough that rounding hardly moves its fit.
    pub(super) fn steadied(&mut self, from: Point, column: usize) -> Result<Point, Error> {
        let samples = self.task.samples;
        let is_few = samples.len() <= STEADIED_SITES && samples.dimension() <= STEADIED_DIMENSIONS;
        if !is_few || !self.is_noiseless(&from) {
            return Ok(from);
        }
        let allowed = STEADY * samples.values.column(column).std(0.0);
        for point in (from.at[SIZE]..=*SIZES.end()).map(|size| from.with(SIZE, size)) {
            let settings = self.traced(&point);
            let moved = self.roundings.get(&point, column, || roundings(&self.task, &settings?))?;
            if moved.is_some_and(|moved| moved <= allowed) {
                return Ok(point);
            }
        }
        Ok(from)
    }

    /// From there, on to smoother kernels while they are likelier.
    pub(super) fn smoothest(&mut self, mut best: Point, column: usize) -> Result<Point, Error> {
        for family in 1..self.kernels.len() {
            let found = self.descend(Point { family, ..best.clone() }, &[4, 2, 1], column)?;
            if self.cost(&found, column)? > self.cost(&best, column)? - SMOOTHER_GAIN {
                break;
            }
            best = found;
        }
        Ok(best)
    }
}
