//! The order in which candidates meet, and what each must show to win.
//!
//! They come from the safest to the most delicate. Taking the least error among many would fit the
//! luck of the held-out sites, so each must beat the best so far by a margin.

use std::collections::BTreeMap;

use super::cross_validation::Score;
use super::descent::Search;
use super::family::Family;
use super::lattice::{Point, SIZE, Tried};
use super::likelihood::Likelihood;
use super::task::Precision;
use super::{Compared, Task};
use crate::{Error, Settings};

/// What a power must gain over the spline in tension, which stays calm in wider gaps than were tried.
/// Among few sites it must also gain so much over their number, as it might by luck.
const POWER_GAIN: f64 = 0.06;
const POWER_LUCK: f64 = 8.0;
/// A smooth kernel wins with errors a fifth lower. If it is likelier by this much, it also wins with
/// errors up to a percent higher: a stencil cannot show what smoothing over many sites gains.
const CLEAR_GAIN: f64 = 0.45;
const LIKELIER: f64 = 10.0;
const SLIGHT_LOSS: f64 = 0.02;
/// If it is likelier by this much for each site, its errors may be three times as high. On a small
/// stencil a power has the help of its polynomials, which a global fit does not need.
const FAR_LIKELIER: f64 = 0.25;
const GREAT_LOSS: f64 = 2.2;
/// The smoother kernels are tried only if the first is at most this much less likely for each site
/// than the best of the trial, or predicts better.
const HOPELESS: f64 = 0.25;
/// Errors of this share of the spread are rounding, and nothing beats them.
const ROUNDING: f64 = 1e-11;

impl Precision {
    fn of(rmse: f64, spread: f64) -> Self {
        match if spread > 0.0 { rmse / spread } else { 0.0 } {
            ..1e-6 => Self::NearRounding,
            ..1e-4 => Self::Exact,
            _ => Self::Coarse,
        }
    }
}

/// Only a very smooth field lets a power that needs quadratics win.
fn is_high_power(settings: &Settings) -> bool {
    settings.kernel.cpd_order() > 2
}

/// One column's outcome.
pub(super) struct Outcome {
    /// The winner first. There are none if nothing could be solved.
    pub(super) compared: Vec<Compared>,
    /// Whether the winner is a smooth kernel on exact data without gaps.
    pub(super) suits_patches: bool,
    pub(super) precision: Precision,
}

pub(super) struct ModelChoice<'a> {
    task: Task<'a>,
    search: Search<'a>,
    likelihood: Option<Likelihood<'a>>,
    /// The trial's scores of the likelihood's points, and the likelihoods of the trial's.
    scores: Tried<'a, Score>,
    likelihoods: Tried<'a, f64>,
}

/// The candidates so far, by their flags, and the best of them.
#[derive(Default)]
struct Table {
    entries: BTreeMap<String, (usize, Compared)>,
    winner: Option<String>,
}

impl Table {
    fn enter(
        &mut self,
        settings: Option<Settings>,
        score: Score,
        reason: &'static str,
        wins: bool,
    ) {
        let Some(settings) = settings.filter(|_| score.rmse.is_finite()) else { return };
        let (flags, turn) = (settings.to_string(), self.entries.len());
        let entry = Compared { settings, rmse: score.rmse, reason };
        self.entries.entry(flags.clone()).or_insert((turn, entry));
        if wins {
            self.winner = Some(flags);
        }
    }

    fn ranked(self) -> Vec<Compared> {
        let mut entries: Vec<_> = self.entries.into_iter().collect();
        entries.sort_by_key(|(flags, (turn, _))| (Some(flags) != self.winner.as_ref(), *turn));
        entries.into_iter().map(|(_, (_, entry))| entry).collect()
    }
}

impl<'a> ModelChoice<'a> {
    pub(super) fn new(
        task: &Task<'a>,
        search: Search<'a>,
        likelihood: Option<Likelihood<'a>>,
    ) -> Self {
        let (scores, likelihoods) = (Tried::new(task.progress), Tried::new(task.progress));
        Self { task: *task, search, likelihood, scores, likelihoods }
    }

    pub(super) fn run(&mut self, column: usize) -> Result<Outcome, Error> {
        let mut table = Table::default();
        let hint = self
            .likelihood
            .as_mut()
            .map(|likelihood| likelihood.first(column))
            .transpose()?
            .flatten();
        let rough = self.by_held_out(hint.as_ref(), column, &mut table)?;
        let is_exact_and_smooth = match hint {
            Some(smooth) => self.by_likelihood(smooth, &rough, column, &mut table)?,
            None => false,
        };
        let (compared, spread) = (table.ranked(), self.task.samples.values.column(column).std(0.0));
        let precision = Precision::of(compared.first().map_or(spread, |best| best.rmse), spread);
        let is_high_power =
            |best: &Compared| is_high_power(&best.settings) && best.settings.smoothing == 0.0;
        let suits_patches = (is_exact_and_smooth || compared.first().is_some_and(is_high_power))
            && self.may_patch();
        Ok(Outcome { compared, suits_patches, precision })
    }

    fn may_patch(&self) -> bool {
        self.search.limits.may_patch && !self.search.validation.holes.have_gaps()
    }

    fn by_held_out(
        &mut self,
        hint: Option<&Point>,
        column: usize,
        table: &mut Table,
    ) -> Result<Point, Error> {
        let search = &mut self.search;
        let plain = search.first(column)?;
        let score = search.score(&plain, column)?;
        table.enter(search.settings(&plain), score, "the best with the axes as they are", true);

        let mut best = search.tune_stretch(&plain, hint, column)?;
        let score = search.score(&best, column)?;
        table.enter(
            search.settings(&best),
            score,
            "the best with the axes stretched or turned",
            true,
        );

        for family in 1..search.families.len() {
            let mut power = search.tune_kernel(Point { family, ..best.with(SIZE, 0) }, column)?;
            if search.score(&power, column)?.error < score.error - CLEAR_GAIN {
                // So different a kernel may want another stretch.
                power = search.tune_stretch(&power, hint, column)?;
            }
            let own = search.score(&power, column)?;
            let pair = [search.settings(&power), search.settings(&best)];
            let margin = POWER_GAIN + POWER_LUCK / self.task.samples.len() as f64;
            let gain = f64::min(score.error - own.error, score.log_score - own.log_score);
            let wins =
                gain > margin && search.validation.loss_in_own_gaps(pair, column)? < CLEAR_GAIN;
            let reason = match search.families[family] {
                Family::Powers => "the best power, which must gain 3%",
                _ => "the best of a smoother kernel, which must gain 3%",
            };
            table.enter(search.settings(&power), own, reason, wins);
            if wins {
                best = power;
            }
        }
        Ok(best)
    }

    fn score_of_likely(&mut self, point: &Point, column: usize) -> Result<Score, Error> {
        let settings = self.likelihood.as_ref().and_then(|likelihood| likelihood.settings(point));
        let score = self.scores.get(point, column, || {
            let settings = settings?;
            self.search.validation.scores(point, &settings, settings.degree)
        })?;
        Ok(score.unwrap_or(Score::FAILED))
    }

    /// Enters the likeliest smooth kernel, and tells whether it won on exact data.
    fn by_likelihood(
        &mut self,
        first: Point,
        rough: &Point,
        column: usize,
        table: &mut Table,
    ) -> Result<bool, Error> {
        let Some(sites) = self.likelihood.as_ref().map(|likelihood| likelihood.sites() as f64)
        else {
            return Ok(false);
        };
        let to_beat = self.search.score(rough, column)?;
        let spread = self.task.samples.values.column(column).std(0.0);
        if to_beat.rmse <= ROUNDING * spread || spread == 0.0 {
            return Ok(false);
        }
        let is_promising = self.likelihood_gain(&first, rough, column)? > -HOPELESS * sites
            || self.score_of_likely(&first, column)?.error < to_beat.error;
        let mut best = first.clone();
        if is_promising && let Some(likelihood) = &mut self.likelihood {
            best = likelihood.smoothest(first.clone(), column)?;
        }
        let is_precise =
            Precision::of(self.score_of_likely(&best, column)?.rmse, spread) != Precision::Coarse;
        let is_exact = is_precise
            || self.likelihood.as_ref().is_some_and(|likelihood| likelihood.is_noiseless(&best));
        if self.search.limits.iterates && !(is_exact && self.may_patch()) {
            best = first;
        }

        let gain = self.likelihood_gain(&best, rough, column)?;
        if is_promising && let Some(likelihood) = &mut self.likelihood {
            best = likelihood.steadied(best, column)?;
        }
        let smooth = self.likelihood.as_ref().and_then(|likelihood| likelihood.settings(&best));
        let holder = self.search.settings(rough);
        let is_smooth = is_precise || holder.as_ref().is_some_and(is_high_power);
        let allowed = match gain {
            gain if gain > LIKELIER && gain > FAR_LIKELIER * sites && is_smooth => GREAT_LOSS,
            gain if gain > LIKELIER => SLIGHT_LOSS,
            _ => -CLEAR_GAIN,
        };
        let score = self.score_of_likely(&best, column)?;
        let wins = score.error - to_beat.error < allowed
            && self.search.validation.loss_in_own_gaps([smooth.clone(), holder], column)?
                < allowed.max(CLEAR_GAIN);
        let reason = "the likeliest smooth kernel, which must gain 20% or be far likelier";
        table.enter(smooth, score, reason, wins);
        Ok(wins && is_exact)
    }

    /// The smooth point's log-likelihood less the rough one's, or 0 if the latter has none.
    fn likelihood_gain(
        &mut self,
        smooth: &Point,
        rough: &Point,
        column: usize,
    ) -> Result<f64, Error> {
        let Some(likelihood) = &mut self.likelihood else { return Ok(0.0) };
        let settings = self.search.settings(rough);
        let theirs = self.likelihoods.get(rough, column, || likelihood.costs_of(&settings?))?;
        let own = likelihood.cost(smooth, column)?;
        Ok(theirs.map_or(0.0, |theirs| theirs - own))
    }
}
