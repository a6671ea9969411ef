//! The search by held-out errors: for a kernel's size, the smoothing and the stretch.

use meshfree_polyspace::Monomials;
use meshfree_saddle::Space;

use super::cross_validation::{COMPACT_STEPS, CrossValidation, Score};
use super::family::{Family, roughness};
use super::lattice::{FRAME, NOISE, Point, SIZE, Tried, descend, each};
use super::stretches::Stretches;
use super::{Limits, Open, Task};
use crate::holdout::trial::{Trial, stencil_size};
use crate::{Error, Settings};
use meshfree_core::wording::rounded;

/// The ladder of smoothings, about the kernel's roughness: the ratio of its rungs, their range, and
/// the first to try. The lowest stands for none.
const RUNG_RATIO: f64 = 2.0;
const NO_NOISE: i32 = -12;
const HIGHEST_RUNG: i32 = 40;
const FIRST_RUNG: i32 = -2;
/// The gain that is worth a move. On a stencil the error levels off once the smoothing spans it, but
/// a fit of all the sites would go on to flatten the field.
const LEAST_GAIN: f64 = 0.004;
/// A step of the stretch must gain this, and so much over the number of sites: what chance would.
const STEP_PRICE: f64 = 0.01;
const STEP_LUCK: f64 = 1.5;
/// For each of its coordinates, a stretch gives up this share of its gain, and at most this much, to lie
/// nearer its start: by the first of these shares that it can.
const HEDGED_SHARE: f64 = 0.05;
const HEDGED_MOST: f64 = 0.02;
const SHRINKINGS: [f64; 3] = [0.5, 0.7, 0.85];
/// The shares of a strong stretch that are weighed against each other.
const BALANCED_SHARES: [f64; 6] = [1.0, 0.9, 0.8, 0.7, 0.6, 0.5];
/// Above this dimension, stencils show little of the axes' lengths. The likelihood finds them.
const FRAMED_DIMENSIONS: usize = 3;
/// A power's values across all the sites may be this many times those between neighbours. Past that a
/// global fit loses its detail to rounding, which no stencil shows.
const WIDEST_SPAN: f64 = 1e14;
/// The highest power that fits of the nearest sites take in a strongly stretched stretch.
const SQUEEZED_SMOOTHNESS: f64 = 3.0;
/// A kernel competes only if a stencil has this many sites for each monomial that it needs.
const SITES_PER_MONOMIAL: usize = 3;

pub(super) struct Search<'a> {
    task: Task<'a>,
    start: &'a Settings,
    stretches: &'a Stretches,
    open: Open,
    pub(super) limits: Limits,
    /// The samples' usual share of the smoothing.
    share: f64,
    /// Whether every kernel gets a plane at least.
    pub(super) needs_planes: bool,
    pub(super) families: Vec<Family>,
    pub(super) validation: CrossValidation<'a>,
    tried: Tried<'a, Score>,
}

impl<'a> Search<'a> {
    /// `open` says what is open once the user's options are heeded.
    pub(super) fn new(
        task: &Task<'a>,
        start: &'a Settings,
        stretches: &'a Stretches,
        open: Open,
        limits: Limits,
        families: Vec<Family>,
    ) -> Result<Self, Error> {
        let (validation, tried) =
            (CrossValidation::new(task, start, stretches, open.degree)?, Tried::new(task.progress));
        Ok(Self {
            task: *task,
            start,
            stretches,
            open,
            share: task.samples.usual_share(),
            limits,
            needs_planes: limits.is_short_sighted && validation.holes.have_gaps(),
            families,
            validation,
            tried,
        })
    }

    /// The degree for a kernel that the search chose, unless the options or the sites rule it out.
    fn degree_for(&self, space: &Space) -> Option<Option<usize>> {
        let Task { options, samples, .. } = self.task;
        space.kernel().check_order(options.derivative_order).ok()?;
        if let Some(degree) = options.degree {
            return space.clone().with_degree(degree).is_definite().then_some(degree);
        }
        let room = stencil_size(samples.dimension(), None).min(samples.len());
        let room = room.min(options.neighbors.unwrap_or(usize::MAX));
        let degree = space.degree().max(self.needs_planes.then_some(1));
        let monomials = Monomials::count(samples.dimension(), degree.unwrap_or(0));
        (monomials == 1 || monomials.saturating_mul(SITES_PER_MONOMIAL) <= room).then_some(degree)
    }

    /// `None` if the point is outside the lattice.
    pub(super) fn settings(&mut self, point: &Point) -> Option<Settings> {
        let mut settings =
            self.stretches.apply(self.start.clone(), point.start, point.steps()).ok()?;
        let &Trial { lengths, diameter, .. } = self.validation.trial(point).ok()?;
        settings.kernel = self.families[point.family].kernel(point.at[SIZE], lengths)?;
        if self.open.kernel {
            let span = (diameter / lengths[0]).powf(settings.kernel.smoothness());
            if settings.kernel.is_scale_free()
                && span > WIDEST_SPAN
                && !self.limits.is_short_sighted
            {
                return None;
            }
            // A strong stretch brings sites so close that a patch of a high power is singular.
            let is_squeezed =
                self.limits.is_short_sighted && point.stretch() >= f64::from(COMPACT_STEPS);
            if is_squeezed
                && settings.kernel.smoothness() > SQUEEZED_SMOOTHNESS
                && settings.kernel.is_scale_free()
            {
                return None;
            }
            settings.degree = self.degree_for(&Space::new(settings.kernel.clone()))?;
        }
        if self.open.smoothing {
            let unit = roughness(&settings.kernel, lengths[0]) / self.share;
            settings.smoothing = match point.at[NOISE] {
                NO_NOISE if self.task.options.sigma.is_none() => 0.0,
                // Known errors may be far smaller than anything that the sites show.
                rung if rung < NO_NOISE && self.task.options.sigma.is_none() => return None,
                rung if rung.abs() <= HIGHEST_RUNG => rounded(unit * RUNG_RATIO.powi(rung)),
                _ => return None,
            };
        }
        Some(settings)
    }

    pub(super) fn score(&mut self, point: &Point, column: usize) -> Result<Score, Error> {
        let settings = if self.tried.has(point) { None } else { self.settings(point) };
        let score = self.tried.get(point, column, || {
            let settings = settings?;
            let degree = if self.open.kernel { settings.degree } else { self.open.degree };
            self.validation.scores(point, &settings, degree)
        })?;
        Ok(score.unwrap_or(Score::FAILED))
    }

    /// The held-out error, with the price of the stretch.
    pub(super) fn priced(&self, point: &Point, score: Score) -> f64 {
        score.error + (STEP_PRICE + STEP_LUCK / self.task.samples.len() as f64) * point.stretch()
    }

    /// What a kernel's size and smoothing are chosen by: the errors, steadied by their log_score. A kernel that was given may not suit the data,
    /// and then its variances mislead.
    fn kernel_cost(&mut self, point: &Point, column: usize) -> Result<f64, Error> {
        let score = self.score(point, column)?;
        Ok(if self.open.kernel { (score.log_score + score.error) / 2.0 } else { score.error })
    }

    /// The best size and smoothing of this point's family, in its stretch.
    pub(super) fn tune_kernel(&mut self, from: Point, column: usize) -> Result<Point, Error> {
        let mut directions = each([SIZE]);
        if self.open.smoothing {
            directions.extend([vec![(NOISE, 2)], vec![(SIZE, 1), (NOISE, 1)], vec![(NOISE, 1)]]);
        }
        let mut cost = |point: &Point| self.kernel_cost(point, column);
        let best = descend(from, &directions, &[2, 1], LEAST_GAIN, &mut cost)?;
        // The map passes through the data unless the data speaks against it.
        let exact = best.with(NOISE, NO_NOISE);
        if best != exact && cost(&exact)? <= cost(&best)? + LEAST_GAIN {
            return descend(exact, &directions[..1], &[1], LEAST_GAIN, cost);
        }
        Ok(best)
    }

    /// The best kernel of the first family at the first start, with no steps.
    pub(super) fn first(&mut self, column: usize) -> Result<Point, Error> {
        let rung = if self.open.smoothing { FIRST_RUNG } else { NO_NOISE };
        self.tune_kernel(self.stretches.origins(0, 0, rung).swap_remove(0), column)
    }

    /// The best stretch, from this point's, from any other start, or from that of a hint.
    pub(super) fn tune_stretch(
        &mut self,
        from: &Point,
        hint: Option<&Point>,
        column: usize,
    ) -> Result<Point, Error> {
        let is_stretchd = hint.is_none() || self.task.samples.dimension() <= FRAMED_DIMENSIONS;
        let mut origins = self.stretches.origins(from.family, from.at[SIZE], from.at[NOISE]);
        if let Some(hint) = hint {
            let at = [&from.at[..FRAME], hint.steps()].concat();
            origins.push(Point { family: from.family, start: hint.start, at });
        }
        let mut cost = |point: &Point| {
            let score = self.score(point, column)?;
            Ok(self.priced(point, score))
        };
        let mut best = from.clone();
        for origin in origins {
            if cost(&origin)? < cost(&best)? - LEAST_GAIN {
                best = origin;
            }
        }
        if is_stretchd {
            best = descend(best, &each(FRAME..from.at.len()), &[3, 1], 0.0, &mut cost)?;
            best = hedged(best, cost)?;
            if best.stretch() >= f64::from(COMPACT_STEPS) {
                best = self.balanced(&best, column)?;
            }
        }
        if best == *from { Ok(best) } else { self.tune_kernel(best, column) }
    }

    /// A strong stretch closes the gaps that the holes stand for, and opens others. Returns the share of
    /// it for which the squared errors across both kinds add up to the least.
    fn balanced(&mut self, full: &Point, column: usize) -> Result<Point, Error> {
        let (mut best, mut least) = (full.clone(), f64::INFINITY);
        for point in BALANCED_SHARES.map(|share| full.shrunk(share)) {
            let Some(settings) = self.settings(&point) else { continue };
            let opened = self.validation.across_gaps_in(&settings.geometry(), &settings, column)?;
            let sum = self.score(&point, column)?.across.exp() + opened.exp();
            if sum < least {
                (best, least) = (point, sum);
            }
        }
        Ok(best)
    }
}

/// The cost hardly changes near its least, and where that lies is partly luck. So a stretch goes back
/// towards its start for as long as it keeps most of its gain.
fn hedged(best: Point, mut cost: impl FnMut(&Point) -> Result<f64, Error>) -> Result<Point, Error> {
    let (least, gain) = (cost(&best)?, cost(&best.shrunk(0.0))? - cost(&best)?);
    let allowed = least + best.steps().len() as f64 * f64::min(HEDGED_SHARE * gain, HEDGED_MOST);
    for shrunk in SHRINKINGS.map(|share| best.shrunk(share)) {
        if cost(&shrunk)? <= allowed {
            return Ok(shrunk);
        }
    }
    Ok(best)
}
