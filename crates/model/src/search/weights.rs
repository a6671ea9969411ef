//! The weights of the candidates in the map.
//!
//! The likely ones share most of it by their probability. But a field is seldom alike all over, and then the likeliest
//! can be sure of itself and wrong. So the plainest candidate has a weight too, by how well it predicts (Bates and
//! Granger 1969).

use super::evidence::Accuracy;
use super::pool::{Kind, Point};
use super::task::Compared;
use super::window::{Search, WINDOW};
use crate::error::Error;

/// The probabilities are taken to one over this power, since each kind stands for many points.
const TEMPERATURE: f64 = 1.5;
/// The plainest candidate has these odds if it predicts as well as the likeliest, and at most three times that.
const PLAIN_ODDS: f64 = 0.5;
/// A fit with less weight than this is not worth its time.
const LEAST_WEIGHT: f64 = 0.005;
/// The candidates that are listed, if fewer have weight.
const LISTED: usize = 4;

/// A point, its weight before the weights are made to add up to 1, and why it is listed.
type Listed = (Point, f64, &'static str);

/// The likeliest points with their weights, and the next ones with none.
fn likely(search: &Search<'_>, ranked: &[(Point, f64)]) -> Vec<Listed> {
    let Some((best, least)) = ranked.first() else { return Vec::new() };
    let knees = |point: &Point| search.pool.stretches.starts[point.kind.start].knees();
    let (mut listed, mut members) = (vec![(best.clone(), 1.0, "the likeliest")], 1);
    for (point, cost) in ranked {
        if listed.iter().any(|one| one.0.is_like(point)) {
            continue;
        }
        // The map passes through the data unless the data speaks against that.
        let suits = (best.kind.is_noisy || !point.kind.is_noisy) && knees(point) == knees(best);
        // One place is kept for the plainest candidate.
        if suits && members + 1 < search.pool.open.members && cost - least <= WINDOW {
            listed.push((
                point.clone(),
                ((least - cost) / TEMPERATURE).exp(),
                "likely enough to be averaged with it",
            ));
            members += 1;
        } else if listed.len() < LISTED {
            listed.push((point.clone(), 0.0, "less likely"));
        }
    }
    listed
}

/// The odds of the plainest candidate against the likely ones. Both are judged on the field, without its noise.
fn plain_odds(likeliest: &Accuracy, plain: &Accuracy) -> f64 {
    let noise = likeliest.noise_share * likeliest.mean_square.min(plain.mean_square);
    let ratio = (likeliest.mean_square - noise) / (plain.mean_square - noise);
    let ratio = if likeliest.is_understated { ratio * ratio.min(1.0) } else { ratio };
    if ratio > 0.0 { PLAIN_ODDS * ratio.min(3.0) } else { 0.0 }
}

/// One group's candidates with their weights, the likeliest first. There are none if nothing can be solved.
pub(super) fn compare(search: &mut Search<'_>, group: usize) -> Result<Vec<Compared>, Error> {
    let ranked = search.explore(group)?;
    let (mut listed, mut plain) = (likely(search, &ranked), None);
    if let Some((best, weight, _)) = listed.first_mut()
        && let Some(calmer) = search.calmed(best, group)?
    {
        *weight = 0.0;
        listed.insert(0, (calmer, 1.0, "the likeliest that is calm in wide gaps"));
    }
    if search.pool.open.members > 1 && !search.pool.must_be_noisy() && !listed.is_empty() {
        let kind = Kind { start: listed[0].0.kind.start, ..Kind::default() };
        if let Some(point) = search.best_of(kind, &ranked, group)? {
            let at = listed.iter().position(|one| one.0.kind == kind).unwrap_or(listed.len());
            listed.extend((at == listed.len()).then_some((point, 0.0, "")));
            if listed[at].1 == 0.0 {
                listed[at].2 = "the plainest, weighed by how well it predicts";
            }
            plain = Some(at);
        }
    }

    let (mut compared, mut accuracies) = (Vec::new(), Vec::new());
    for (point, weight, reason) in listed {
        let (settings, variant) =
            search.settings(&point, group).ok_or(meshfree_linalg::Error::Singular)?;
        let accuracy = search.evidence.accuracy(&settings, variant)?;
        compared.push(Compared { settings, rmse: accuracy.mean_square.sqrt(), weight, reason });
        accuracies.push(accuracy);
    }
    let total = |compared: &[Compared]| compared.iter().map(|one| one.weight).sum::<f64>();
    if let Some(at) = plain {
        compared[at].weight += total(&compared) * plain_odds(&accuracies[0], &accuracies[at]);
    }
    let least = LEAST_WEIGHT * total(&compared);
    compared.iter_mut().filter(|one| one.weight < least).for_each(|one| one.weight = 0.0);
    let total = total(&compared);
    compared.iter_mut().for_each(|one| one.weight = (1000.0 * one.weight / total).round() / 1000.0);
    Ok(compared)
}
