//! The errors of any settings at the held-out sites.

use std::collections::HashMap;

use meshfree_saddle::Space;
use ndarray::Axis;

use super::Task;
use super::lattice::Point;
use super::stretches::Stretches;
use crate::geometry::Geometry;
use crate::holdout::holes::Holes;
use crate::holdout::trial::{Trial, WEIGHTS, stencil_size};
use crate::{Error, Settings};

/// One site in so many is held out, within these limits. Errors with heavy tails need that many.
const HELD_ONE_IN: usize = 10;
const HELD: [usize; 2] = [600, 2400];
/// Stencils serve stretches within this many steps of their own, a ratio of 11.
pub(super) const COMPACT_STEPS: i32 = 8;
/// The trials in other geometries that are kept. Each holds the values of every column.
const REMEMBERED: usize = 16;
/// An error of this share of the spread is rounding, and nothing beats it.
const EXACT: f64 = 1e-12;

/// How well settings predict one column. Each figure is a logarithm of a mean square in the column's
/// spreads, so a difference of 0.02 is one percent of the errors' size.
#[derive(Debug, Clone, Copy)]
pub(super) struct Score {
    /// That of the errors, and of those across holes alone.
    pub(super) error: f64,
    pub(super) across: f64,
    /// The logarithmic score of the errors under their own variances. It weighs each site by how well
    /// it should be known, and so tells a kernel's order and noise more steadily.
    pub(super) log_score: f64,
    /// The root mean square error, in the column's units.
    pub(super) rmse: f64,
}

impl Score {
    pub(super) const FAILED: Self = Self {
        error: f64::INFINITY,
        across: f64::INFINITY,
        log_score: f64::INFINITY,
        rmse: f64::INFINITY,
    };
}

pub(super) struct CrossValidation<'a> {
    task: Task<'a>,
    start: &'a Settings,
    stretches: &'a Stretches,
    pub(super) holes: Holes,
    /// The degree that stencils have room for, and the most that they take.
    degree: Option<usize>,
    trials: HashMap<(usize, Vec<i32>), Trial>,
    stretched: Vec<Stretched>,
}

impl<'a> CrossValidation<'a> {
    pub(super) fn new(
        task: &Task<'a>,
        start: &'a Settings,
        stretches: &'a Stretches,
        degree: Option<usize>,
    ) -> Result<Self, Error> {
        let held = (task.samples.len() / HELD_ONE_IN).clamp(HELD[0], HELD[1]);
        let holes = Holes::new(task.samples.sites.view(), held)?;
        Ok(Self {
            task: *task,
            start,
            stretches,
            holes,
            degree,
            trials: HashMap::new(),
            stretched: Vec::new(),
        })
    }

    /// The trial whose stencils suit this point's stretch.
    pub(super) fn trial(&mut self, point: &Point) -> Result<&Trial, Error> {
        let coarse = |step: &i32| step / COMPACT_STEPS * COMPACT_STEPS;
        let key = (point.start, point.steps().iter().map(coarse).collect::<Vec<_>>());
        if !self.trials.contains_key(&key) {
            let Task { samples, geometry, .. } = self.task;
            let compact_in = self.stretches.apply(self.start.clone(), key.0, &key.1)?.geometry();
            let size = stencil_size(samples.dimension(), self.degree);
            let trial = Trial::new(samples, &self.holes, size, [geometry, &compact_in])?;
            self.trials.insert(key.clone(), trial);
        }
        Ok(&self.trials[&key])
    }

    /// Each column's score for settings in this point's stretch, unless they cannot be solved.
    pub(super) fn scores(
        &mut self,
        point: &Point,
        settings: &Settings,
        degree: Option<usize>,
    ) -> Option<Vec<Score>> {
        let has_sigma = self.task.options.sigma.is_some();
        scores(self.trial(point).ok()?, settings, degree, has_sigma)
    }

    /// The error of some settings across holes as wide as the gaps are in a geometry.
    ///
    /// Stretching widens some gaps far past their holes, as between the rows of a graded mesh. A kernel
    /// that is too short for them falls back to its mean there, and one that is too smooth swings.
    pub(super) fn across_gaps_in(
        &mut self,
        geometry: &Geometry,
        settings: &Settings,
        column: usize,
    ) -> Result<f64, Error> {
        let at = match self.stretched.iter().position(|known| known.geometry == *geometry) {
            Some(at) => at,
            None => {
                if self.stretched.len() == REMEMBERED {
                    self.stretched.remove(0);
                }
                self.stretched.push(Stretched::new(&self.task, &self.holes, geometry)?);
                self.stretched.len() - 1
            }
        };
        let Stretched { trial, scores: known, .. } = &mut self.stretched[at];
        // A stencil's own constant would hide a fall to the mean, so a kernel that fades gets none.
        let degree = settings.degree.filter(|_| settings.kernel.cpd_order() > 0);
        let solve = || {
            scores(trial, settings, degree, self.task.options.sigma.is_some()).unwrap_or_default()
        };
        let all = known.entry(settings.to_string()).or_insert_with(solve);
        Ok(all.get(column).unwrap_or(&Score::FAILED).across)
    }

    /// A challenger's error less the holder's, across the gaps as the challenger sees them.
    pub(super) fn loss_in_own_gaps(
        &mut self,
        pair: [Option<Settings>; 2],
        column: usize,
    ) -> Result<f64, Error> {
        let [Some(challenger), Some(holder)] = pair else { return Ok(0.0) };
        let geometry = challenger.geometry();
        if geometry == *self.task.geometry && challenger.kernel.cpd_order() > 0 {
            return Ok(0.0);
        }
        Ok(self.across_gaps_in(&geometry, &challenger, column)?
            - self.across_gaps_in(&geometry, &holder, column)?)
    }
}

/// A trial on values less their mean, with holes for another geometry; and its scores by their flags.
struct Stretched {
    geometry: Geometry,
    trial: Trial,
    scores: HashMap<String, Vec<Score>>,
}

impl Stretched {
    fn new(task: &Task<'_>, holes: &Holes, geometry: &Geometry) -> Result<Self, Error> {
        let mut samples = task.samples.clone();
        task.geometry.remeasure(&mut samples.sites, geometry);
        samples.values -= &(samples.values.sum_axis(Axis(0)) / samples.len() as f64);
        let holes = holes.remeasured(samples.sites.view(), HELD[0])?;
        let trial =
            Trial::new(&samples, &holes, stencil_size(samples.dimension(), None), [geometry; 2])?;
        Ok(Self { geometry: geometry.clone(), trial, scores: HashMap::new() })
    }
}

fn scores(
    trial: &Trial,
    settings: &Settings,
    degree: Option<usize>,
    has_sigma: bool,
) -> Option<Vec<Score>> {
    let space = Space::new(settings.kernel.clone()).with_degree(degree);
    let predictors = trial.predictors(space, settings.smoothing, &settings.geometry()).ok()?;
    let spreads = &trial.columns.spreads;
    let mut scores =
        vec![Score { error: 0.0, across: 0.0, log_score: 0.0, rmse: 0.0 }; spreads.len()];
    for (predictor, weight) in predictors.iter().zip(WEIGHTS) {
        let log_variance = predictor.mean_log_variance();
        let columns = scores.iter_mut().zip(predictor.mean_squares(&trial.columns, EXACT));
        for ((score, [plain, relative]), spread) in columns.zip(spreads) {
            // Where the shares are the samples' own variances, the smoothing fixes the kernel's.
            let variance =
                if has_sigma { (settings.smoothing * spread * spread).recip() } else { relative };
            // Errors that are all rounding say nothing of their variances.
            let is_rounding = plain < 2.0 * EXACT * EXACT && !has_sigma;
            let log_score = if is_rounding {
                plain.ln()
            } else {
                relative / variance + variance.ln() + log_variance - 1.0
            };
            score.log_score += weight * log_score;
            // Rows that are known to be noisy must not outvote the others.
            // The last kind is that across holes.
            score.across = if has_sigma { log_score } else { plain.ln() };
            score.error += weight * score.across;
            score.rmse += weight * plain.ln();
        }
    }
    for (score, spread) in scores.iter_mut().zip(spreads) {
        score.rmse = (score.rmse / 2.0).exp() * spread;
        if !score.log_score.is_finite() {
            score.log_score = f64::INFINITY;
        }
    }
    Some(scores)
}
