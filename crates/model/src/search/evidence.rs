//! The held-out data, and the score of any settings on it: minus the log density of each value, given others.
//!
//! A block of sites from all over gives its exact likelihood. Where there are more sites, short runs of neighbours
//! add the fine detail, and predictions across holes add the gaps. Both count for more as more sites lie beyond the block.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use meshfree_core::statistics::spread_rows;
use meshfree_local::spatial_order;
use meshfree_saddle::Space;
use ndarray::{Array1, ArrayView1};
use rayon::prelude::*;

use super::block::{Block, Term};
use super::pool::{Point, Pool, STEPS};
use super::variants::{Variant, variants};
use crate::error::{Error, cached};
use crate::holdout::holes::{HOLE_DIMENSIONS, Holes, Scales};
use crate::holdout::trial::{Trial, stencil_size};
use crate::method::Method;
use crate::notice::JITTER;
use crate::samples::Samples;
use crate::settings::Settings;

/// The conditions in the first block, which is factored in under a millisecond, and doubles on many sites; and the sites in a run, of which most
/// then have their nearest among those before them.
const BLOCK: usize = 200;
const RUN: usize = 50;
/// One site in so many is held out, so that the choice costs a fixed share of the fit. The runs take at least the first
/// of the limits. Past the second, errors with heavy tails have settled too.
const HELD_ONE_IN: usize = 10;
const HELD: [usize; 2] = [500, 2400];
/// A site in a run counts for this share of one across a hole, since most of a map lies in the gaps.
const RUN_WEIGHT: f64 = 0.5;
/// Each kind of prediction has a variance of its own, for no kernel suits real data at all scales. It is drawn towards
/// that of all, as if by this many sites. Fewer holes than that are left out.
const POOLED: f64 = 10.0;
/// Stencils serve stretches within this many steps of their own, a ratio of 11.
const COMPACT_STEPS: i32 = 8;
/// On as many sites as this, a flat kernel swings far at the edges, and takes the rounding of their coordinates with
/// it. Rounding may move such a fit by the first share of the values' spread, so that another origin gives the same
/// map. The jitter may move any fit without noise by the second, or it would be noise at no price.
const FEW: usize = 100;
const STEADY: [f64; 2] = [3e-11, 1e-5];
/// On so few sites, less smoothing than this is no noise, but a way round that rule which misses exact data.
const LEAST_NOISE: f64 = 1e-6;

/// How well settings predict sites that they have not seen.
pub(super) struct Accuracy {
    /// In the data's units.
    pub(super) mean_square: f64,
    /// The share of it that the settings take for noise.
    pub(super) noise_share: f64,
    /// Whether a fit of all the sites gains about as many digits again, as a smooth one of exact data does on stencils.
    pub(super) is_understated: bool,
}

pub(super) struct Evidence<'a> {
    pool: &'a Pool<'a>,
    /// With the columns of every variant.
    samples: Samples,
    /// Those of each group of columns.
    pub(super) variants: Vec<Vec<Variant>>,
    pub(super) first: Block,
    runs: Vec<Block>,
    run_weight: f64,
    holes: Holes,
    /// What each hole counts for: its radius, since a wide gap is more of the map. Their mean is 1.
    widths: Array1<f64>,
    /// By the start and the steps of the stretch in which their stencils are compact.
    trials: HashMap<(usize, Vec<i32>), Trial>,
    /// The sites that tell the accuracy, where the first block cannot.
    left_out: OnceLock<(Vec<usize>, Trial)>,
}

/// The number of sites that are predicted across holes.
pub(super) fn hole_count(samples: &Samples) -> usize {
    let count = (samples.len().saturating_sub(BLOCK) / HELD_ONE_IN).min(HELD[1]);
    if has_stencils(samples) && count as f64 > POOLED { count } else { 0 }
}

/// With slopes, or in many dimensions, a few near sites do not stand in for all.
fn has_stencils(samples: &Samples) -> bool {
    samples.slopes.is_none() && samples.dimension() <= HOLE_DIMENSIONS
}

/// The space that is scored. A kernel that stands alone does so here too.
fn space(settings: &Settings) -> Space {
    let process = settings.process();
    if settings.degree.is_none() && settings.kernel.cpd_order() == 0 {
        process.with_degree(None)
    } else {
        process
    }
}

impl<'a> Evidence<'a> {
    pub(super) fn new(
        pool: &'a Pool<'a>,
        scales: Arc<Scales>,
        groups: &[Range<usize>],
    ) -> Result<Self, Error> {
        let task = &pool.task;
        let may_skew =
            pool.open.members > 0 && task.evident.may_skew && task.options.skew.is_none();
        let (samples, variants) = variants(task, groups, may_skew);
        let (count, size) = (
            samples.len(),
            (samples.len() / (3 * HELD_ONE_IN))
                .clamp(BLOCK, 2 * BLOCK)
                .div_ceil(samples.conditions_a_site()),
        );
        let block = |rows| Block::new(&samples, rows, [task.geometry, &pool.start.geometry()]);

        let (order, all_runs) = (
            spatial_order(scales.tree().points()),
            count.div_ceil(if has_stencils(&samples) { RUN } else { size }),
        );
        let in_runs = if count > size {
            (count / HELD_ONE_IN).clamp(HELD[0], HELD[1]) / samples.conditions_a_site()
        } else {
            0
        };
        let run = |at: usize| {
            block(
                order[at * count / all_runs..(at + 1) * count / all_runs]
                    .iter()
                    .map(|&row| row as usize)
                    .collect(),
            )
        };
        let holes = Holes::new(scales, hole_count(&samples));
        let widths: Array1<f64> = holes.all.iter().map(|hole| hole.squared_radius.sqrt()).collect();
        Ok(Self {
            first: block(spread_rows(count, size))?,
            runs: spread_rows(all_runs, (in_runs * all_runs).div_ceil(count))
                .into_iter()
                .map(run)
                .collect::<Result<_, _>>()?,
            run_weight: RUN_WEIGHT * count.saturating_sub(size) as f64 / count as f64,
            widths: &widths / widths.mean().unwrap_or(1.0),
            trials: HashMap::new(),
            left_out: OnceLock::new(),
            pool,
            holes,
            samples,
            variants,
        })
    }

    /// Makes the trial whose stencils suit this point's stretch, if there are holes, and returns its key.
    fn prepare(&mut self, point: &Point) -> Result<(usize, Vec<i32>), Error> {
        let coarse = point.at[STEPS..].iter().map(|step| step / COMPACT_STEPS * COMPACT_STEPS);
        let (key, pool) = ((point.kind.start, coarse.collect::<Vec<_>>()), self.pool);
        if !self.holes.all.is_empty() && !self.trials.contains_key(&key) {
            let compact_in = pool.stretches.apply(pool.start.clone(), key.0, &key.1)?.geometry();
            let size = stencil_size(self.samples.dimension(), pool.start.process().degree());
            let trial =
                Trial::new(&self.samples, &self.holes, size, [pool.task.geometry, &compact_in])?;
            self.trials.insert(key.clone(), trial);
        }
        Ok(key)
    }

    fn across_holes(&self, trial: &Trial, settings: &Settings) -> Option<Term> {
        let predictor =
            trial.across(space(settings), settings.smoothing, &settings.geometry()).ok()?;
        let variances = ndarray::aview1(&predictor.variances);
        let squares = (&self.widths / &variances).dot(&predictor.errors(&trial.columns).pow2());
        Some(Term { count: self.widths.sum(), constant: self.widths.dot(&variances.ln()), squares })
    }

    /// The score of each variant of each group, unless the settings cannot be solved.
    pub(super) fn scores(&mut self, point: &Point, settings: &Settings) -> Option<Vec<Vec<f64>>> {
        let key = self.prepare(point).ok()?;
        let term = |block: &Block| block.term(space(settings), settings, self.pool.task.geometry);
        let of_rest = || {
            let runs: Vec<Term> =
                self.runs.par_iter().map(|run| Some(term(run)?.0)).collect::<Option<_>>()?;
            let mut terms = Vec::from_iter(Term::sum(runs, self.run_weight));
            for trial in self.trials.get(&key).into_iter() {
                terms.push(self.across_holes(trial, settings)?);
            }
            Some(terms)
        };
        // A small block is solved before another thread wakes.
        let (first, rest) = if self.runs.is_empty() {
            (term(&self.first), Some(Vec::new()))
        } else {
            rayon::join(|| term(&self.first), of_rest)
        };
        let ((first, lengths), mut terms) = (first?, rest?);
        terms.push(first);
        let score = |variant: &Variant| {
            let is_steady =
                variant.places.clone().all(|place| self.is_steady(settings, lengths[place]));
            Some(self.score(&terms, variant, settings))
                .filter(|score| is_steady && score.is_finite())
                .unwrap_or(f64::INFINITY)
        };
        Some(self.variants.iter().map(|variants| variants.iter().map(score).collect()).collect())
    }

    /// Whether a fit with coefficients of this length is safe from rounding, or its shape is not ours to mend.
    fn is_steady(&self, settings: &Settings, length: f64) -> bool {
        let is_few = self.samples.len() <= FEW && has_stencils(&self.samples);
        let is_moved = (is_few && length * f64::EPSILON > STEADY[0])
            || (settings.smoothing == 0.0 && length * JITTER > STEADY[1]);
        let is_fake = is_few
            && settings.smoothing > 0.0
            && settings.smoothing * self.pool.share < LEAST_NOISE
            && settings.is_smooth()
            && !self.pool.must_be_noisy();
        !(is_moved || is_fake) || settings.kernel.is_scale_free() || !self.pool.open.shape
    }

    fn score(&self, terms: &[Term], variant: &Variant, settings: &Settings) -> f64 {
        let square = |term: &Term| {
            let sum: f64 = variant.places.clone().map(|place| term.squares[place]).sum();
            (sum / variant.places.len() as f64).max(term.count * f64::EPSILON.powi(2))
        };
        let pooled = terms.iter().map(square).sum::<f64>()
            / terms.iter().map(|term| term.count).sum::<f64>();
        // Where the shares are the samples' own variances, the smoothing fixes the kernel's.
        let has_units =
            self.pool.task.options.sigma.is_some() && self.pool.task.method != Method::Kriging;
        let known = has_units.then(|| (settings.smoothing * variant.unit.powi(2)).recip());
        let of_term = |term: &Term| {
            let variance =
                known.unwrap_or((square(term) + POOLED * pooled) / (term.count + POOLED));
            term.constant + square(term) / variance + term.count * variance.ln()
        };
        let jacobian = |log_slopes: &Array1<f64>| {
            // One site of a block goes to its mean.
            let of_block = |block: &Block| {
                block.rows.iter().map(|&row| log_slopes[row]).sum::<f64>()
                    * (1.0 - 1.0 / block.rows.len() as f64)
            };
            let of_holes: f64 = self
                .holes
                .all
                .iter()
                .zip(&self.widths)
                .map(|(hole, width)| width * log_slopes[hole.site])
                .sum();
            of_block(&self.first)
                + self.run_weight * self.runs.iter().map(of_block).sum::<f64>()
                + of_holes
        };
        terms.iter().map(of_term).sum::<f64>() / 2.0
            - variant.log_slopes.as_ref().map_or(0.0, jacobian)
    }

    /// How well settings predict a variant's first column: across holes if the sites have gaps, and else at sites
    /// that are left out alone.
    pub(super) fn accuracy(
        &self,
        settings: &Settings,
        variant: &Variant,
    ) -> Result<Accuracy, Error> {
        let (column, own, has_gaps) =
            (variant.places.start, self.pool.task.geometry, self.holes.scales.have_gaps());
        let of = |rows: &[usize], misses: ArrayView1<'_, f64>, variances: ArrayView1<'_, f64>| {
            let squares = rows.iter().zip(misses).map(|(&row, &miss)| {
                variant.error(self.samples.values[(row, column)], miss).powi(2)
            });
            let noises = rows
                .iter()
                .zip(variances)
                .map(|(&row, variance)| self.samples.shares[row] * settings.smoothing / variance);
            let count = rows.len() as f64;
            let is_understated =
                !self.runs.is_empty() && !has_gaps && settings.gains_from_every_site();
            Accuracy {
                mean_square: squares.sum::<f64>() / count,
                noise_share: noises.sum::<f64>() / count,
                is_understated,
            }
        };
        if (self.runs.is_empty() && !has_gaps) || self.samples.slopes.is_some() {
            let (misses, variances) =
                self.first.left_out(space(settings), settings, own, column)?;
            return Ok(of(&self.first.rows, misses.view(), variances.view()));
        }
        let (rows, trial) = cached(&self.left_out, || {
            let holes = Holes::new(self.holes.scales.clone(), BLOCK);
            let size = stencil_size(self.samples.dimension(), settings.process().degree());
            Ok((holes.rows(), Trial::new(&self.samples, &holes, size, [own; 2])?))
        })?;
        let predict = if has_gaps { Trial::across } else { Trial::alone };
        let predictor = predict(trial, space(settings), settings.smoothing, &settings.geometry())?;
        Ok(of(
            rows,
            predictor.errors(&trial.columns).column(column),
            ndarray::aview1(&predictor.variances),
        ))
    }
}
