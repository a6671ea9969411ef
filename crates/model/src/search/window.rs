//! The search among kinds of model for those that are likely: Occam's window (Madigan and Raftery 1994).
//!
//! Each kind stands for its best point. From each of the likeliest kinds the search tries those that differ in one
//! respect. Few sites leave many in the window, and many sites leave one.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::descent::{LEAST_GAIN, descend};
use super::evidence::Evidence;
use super::pool::{Kind, NOISE, Point, Pool, SKEW};
use super::variants::{FIRST_SKEW, Variant};
use crate::error::Error;
use crate::settings::Settings;

/// A kind is in the window if the likeliest is at most 20 times as likely. The search goes on from so many of them.
pub(super) const WINDOW: f64 = 3.0;
const EXPANDED: usize = 2;
/// A search does not know how many points it will try. Its bar is half full at this many.
const USUAL_POINTS: usize = 100;
pub(super) struct Search<'a> {
    pub(super) pool: &'a Pool<'a>,
    pub(super) evidence: Evidence<'a>,
    /// The scores of each point that was tried, for every group and skew. Groups share them.
    scores: HashMap<Point, Option<Vec<Vec<f64>>>>,
    are_pinned: Vec<bool>,
}

/// The best point of each kind so far, and its cost.
type Found = BTreeMap<Kind, (Point, f64)>;

/// The place of a point's variant in its group's list.
fn rung(point: &Point) -> Option<usize> {
    if point.kind.is_skewed {
        usize::try_from(point.at[SKEW] + FIRST_SKEW).ok().map(|rung| rung + 1)
    } else {
        Some(0)
    }
}

/// The points that can be solved, the likeliest first.
fn ranked(found: &Found) -> Vec<(Point, f64)> {
    let mut all: Vec<_> = found.values().filter(|(_, cost)| cost.is_finite()).cloned().collect();
    all.sort_by(|a, b| a.1.total_cmp(&b.1));
    all
}

impl<'a> Search<'a> {
    pub(super) fn new(pool: &'a Pool<'a>, evidence: Evidence<'a>) -> Result<Self, Error> {
        let is_pinned = |own: &Vec<Variant>| {
            Ok(pool.open.noise && evidence.first.is_pinned(own[0].places.start)?)
        };
        let are_pinned = evidence.variants.iter().map(is_pinned).collect::<Result<_, Error>>()?;
        Ok(Self { pool, evidence, scores: HashMap::new(), are_pinned })
    }

    /// Minus the logarithm of a point's posterior probability, but for a constant.
    fn cost(&mut self, point: &Point, group: usize) -> Result<f64, Error> {
        let Some(rung) = rung(point).filter(|&rung| rung < self.evidence.variants[group].len())
        else {
            return Ok(f64::INFINITY);
        };
        let mut key = point.of_kind(Kind { is_skewed: false, ..point.kind });
        key.kind.is_stretched = false;
        if !self.scores.contains_key(&key) {
            self.pool.task.progress.report(
                "choosing",
                self.scores.len(),
                self.scores.len() + USUAL_POINTS,
            )?;
            let scores = self
                .pool
                .settings(point)
                .and_then(|settings| self.evidence.scores(point, &settings));
            self.scores.insert(key.clone(), scores);
        }
        let score = self.scores[&key].as_ref().map_or(f64::INFINITY, |all| all[group][rung]);
        Ok(score + self.pool.prior(point, self.are_pinned[group]))
    }

    /// Descends from the best of these points of one kind, if that is better than what was found of it. Tells
    /// whether the kind then leads. The descent may give up on coming within this `window` of the best.
    fn visit(
        &mut self,
        found: &mut Found,
        seeds: Vec<Point>,
        stretches: bool,
        group: usize,
        window: f64,
    ) -> Result<bool, Error> {
        let (kind, least) =
            (seeds[0].kind, found.values().fold(f64::INFINITY, |least, one| one.1.min(least)));
        let mut best = (seeds[0].clone(), f64::INFINITY);
        for seed in seeds {
            let cost = self.cost(&seed, group)?;
            if cost < best.1 {
                best = (seed, cost);
            }
        }
        if found
            .get(&kind)
            .is_some_and(|known| known.1 < best.1 + if stretches { 0.0 } else { LEAST_GAIN })
        {
            return Ok(false);
        }
        let places = self.pool.open_places(kind, stretches);
        let (at, cost) = descend(best.0.at, &places, least + window, |at| {
            self.cost(&Point { kind, at: at.to_vec() }, group)
        })?;
        found.insert(kind, (Point { kind, at }, cost));
        Ok(cost < least - LEAST_GAIN)
    }

    /// The best point of each kind that was tried for one group, and its cost, the likeliest first.
    pub(super) fn explore(&mut self, group: usize) -> Result<Vec<(Point, f64)>, Error> {
        let (pool, mut found, mut expanded) = (self.pool, Found::new(), BTreeSet::new());
        let width = if pool.open.members > 1 { WINDOW } else { 0.0 };
        // A set that is too large to average has the evidence to climb from the best kind alone.
        let expansions = if pool.open.members == 1 { 1 } else { EXPANDED };
        let (first, may_skew) = (pool.first_kind(), self.evidence.variants[group].len() > 1);
        self.visit(&mut found, pool.seeds(first), false, group, width)?;
        'expanding: loop {
            let ranked = ranked(&found);
            let window = ranked.iter().take(expansions).filter(|one| one.1 <= ranked[0].1 + WINDOW);
            let Some((point, _)) =
                window.into_iter().find(|one| !expanded.contains(&one.0.kind)).cloned()
            else {
                return Ok(ranked);
            };
            if point.kind.is_stretched {
                self.visit(&mut found, vec![point.clone()], true, group, width)?;
            }
            let point = found[&point.kind].0.clone();
            for kind in pool.neighbors(point.kind, may_skew) {
                let mut seeds = vec![point.of_kind(kind)];
                // Noise and fine detail explain the same, so the best point of one is far from that of the other.
                if !found.contains_key(&kind)
                    && (kind.is_noisy != point.kind.is_noisy
                        || !self.cost(&seeds[0], group)?.is_finite())
                {
                    let with_own_stretch = |mut seed: Point| {
                        seed.at[SKEW..].copy_from_slice(&point.of_kind(kind).at[SKEW..]);
                        seed
                    };
                    seeds.extend(pool.seeds(kind).into_iter().map(with_own_stretch));
                }
                let stretches = kind.is_stretched && !point.kind.is_stretched;
                if !(stretches && found.contains_key(&kind))
                    && self.visit(&mut found, seeds, stretches, group, width)?
                {
                    expanded.remove(&kind);
                    continue 'expanding;
                }
            }
            expanded.insert(point.kind);
        }
    }

    /// The best point of a kind without a stretch, however unlikely it is. `known` may have one to start from.
    pub(super) fn best_of(
        &mut self,
        kind: Kind,
        known: &[(Point, f64)],
        group: usize,
    ) -> Result<Option<Point>, Error> {
        let (mut found, mut seeds) = (Found::new(), self.pool.seeds(kind));
        seeds.extend(known.iter().filter(|one| one.0.kind == kind).map(|one| one.0.clone()));
        self.visit(&mut found, seeds, false, group, f64::INFINITY)?;
        Ok(ranked(&found).pop().map(|(point, _)| point))
    }

    /// The point that takes this one's place where that may swing in gaps, with the noise that then suits it.
    pub(super) fn calmed(&mut self, point: &Point, group: usize) -> Result<Option<Point>, Error> {
        let Some(Point { kind, at }) = self.pool.calmer(point) else { return Ok(None) };
        let places = Vec::from_iter(kind.is_noisy.then_some(NOISE));
        let (at, cost) = descend(at, &places, f64::INFINITY, |at| {
            self.cost(&Point { kind, at: at.to_vec() }, group)
        })?;
        Ok(cost.is_finite().then_some(Point { kind, at }))
    }

    /// A point's settings for one group, and the form of the values that they fit.
    pub(super) fn settings(&self, point: &Point, group: usize) -> Option<(Settings, &Variant)> {
        let variant = self.evidence.variants[group].get(rung(point)?)?;
        Some((Settings { skew: variant.skew, ..self.pool.settings(point)? }, variant))
    }
}
