//! How the size of the errors varies over the map.
//!
//! A kernel has one variance, but a survey has quiet plains and rough hills. Held-out errors near a
//! target, each over its own variance, tell which it lies in. Those of sites left out alone speak for
//! a target beside the data, and those across holes for one in a gap.

use std::f64::consts::LN_2;
use std::sync::Arc;

use meshfree_local::{Neighbor, Tree};
use ndarray::{Array1, Array2, ArrayView2, Axis, Zip};
use rayon::prelude::*;

use crate::Error;
use crate::holdout::misses::Misses;
use meshfree_core::statistics::median;

/// The held-out sites that speak for a target. Their weights fade, so about ten count in full.
const NEAR: usize = 32;
/// The whole map counts as this many more, so that a few lucky errors promise little.
const PRIOR: f64 = 1.0;
/// No variance counts as below this share of the usual one. A kernel that is too smooth for the
/// data expects far too little of close sites.
const LEAST_VARIANCE: f64 = 0.25;
/// If errors outgrow their variance from the sites to the holes, they go on to do so in wider gaps:
/// up to this many times the way, in logarithms.
const BEYOND_HOLES: f64 = 1.5;
/// Held-out sites lie amid the data, and a target in a gap often lies where there is none for a reason.
/// On real surveys its variance is about this many times theirs.
const UNSEEN: f64 = 1.35;
/// Targets in one task.
const TASK: usize = 256;

/// The weight of each neighbour. It falls to 0 at the last, so that a mean moves smoothly.
pub(crate) fn fading(near: &[Neighbor]) -> impl Iterator<Item = (usize, f64)> {
    let last = near.last().map_or(0.0, |last| last.squared).max(f64::MIN_POSITIVE);
    near.iter().map(move |one| (one.site as usize, (1.0 - one.squared / last).powi(2)))
}

#[derive(Debug, Clone)]
pub(crate) struct Roughness {
    held: Arc<Tree>,
    /// Alone, and across holes.
    kinds: [Kind; 2],
}

#[derive(Debug, Clone)]
struct Kind {
    /// Each held-out site's squared errors over their variances, with a mean of 1 in each column.
    squares: Array2<f64>,
    /// The mean that was taken out, over that of sites left out alone.
    level: Array1<f64>,
    /// The logarithm of each one's distance from its stencil.
    log_distances: Vec<f64>,
}

impl Roughness {
    /// `None` if there are too few sites to tell one place from another. The levels alone and across holes compare
    /// only if the trial's weights are like the method's own.
    pub(crate) fn new(misses: &Misses, do_compare: bool) -> Result<Option<Self>, Error> {
        if misses.sites.nrows() <= NEAR {
            return Ok(None);
        }
        let mut kinds = [0, 1].map(|kind| {
            let variances = &misses.variances[kind];
            let least = LEAST_VARIANCE * median(variances.iter().copied());
            let variances = Array1::from_iter(variances.iter().map(|one| one.max(least)));
            Kind::new(
                misses.errors[kind].pow2() / variances.insert_axis(Axis(1)),
                &misses.distances[kind],
            )
        });
        let ratios = &kinds[1].level / &kinds[0].level;
        kinds[0].level.fill(1.0);
        kinds[1].level =
            ratios.mapv(|ratio| if do_compare && ratio.is_normal() { ratio } else { 1.0 });
        Ok(Some(Self { held: Arc::new(Tree::new(misses.sites.view())?), kinds }))
    }

    /// The factor on each column's variance at points that lie at these distances from the data. For
    /// points that are `held_out`, their own errors do not count. The second result is each point's margin for the unseen, which is
    /// a further factor on all but the noise.
    pub(crate) fn at(
        &self,
        points: ArrayView2<'_, f64>,
        distances: &[f64],
        held_out: bool,
    ) -> (Array2<f64>, Vec<f64>) {
        let mut factors = Array2::zeros((points.nrows(), self.kinds[0].level.len()));
        let mut margins = vec![1.0; points.nrows()];
        let blocks: Vec<_> =
            factors.axis_chunks_iter_mut(Axis(0), TASK).zip(margins.chunks_mut(TASK)).collect();
        blocks.into_par_iter().enumerate().for_each(|(block, (mut factors, margins))| {
            let mut near = Vec::<Neighbor>::new();
            for ((at, mut row), margin) in (block * TASK..).zip(factors.rows_mut()).zip(margins) {
                let reach = near.last().map_or(0.0, |last| last.squared.sqrt());
                self.held.nearest_about(&points.row(at).to_vec(), NEAR, reach, &mut near);
                let others = &near[usize::from(held_out && near[0].squared == 0.0)..];
                let [(alone, first), (across, last)] =
                    self.kinds.each_ref().map(|kind| kind.among(others));
                // Where holes are hardly wider than the spacing, the way is still a doubling long.
                let way = ((distances[at].ln() - first) / (last - first).max(LN_2)).max(0.0);
                *margin = UNSEEN.powf(way.min(BEYOND_HOLES));
                Zip::from(&mut row).and(&alone).and(&across).for_each(|factor, alone, across| {
                    let farthest = if across > alone { BEYOND_HOLES } else { 1.0 };
                    // A step off a survey line loses all that the line gave, so a great rise comes early.
                    let early = alone + (across - alone) * way.min(1.0).powi(2);
                    let steady = alone * (across / alone).powf(way.min(farthest));
                    *factor = if across > alone && !held_out { steady.max(early) } else { steady };
                });
            }
        });
        (factors, margins)
    }
}

impl Kind {
    fn new(mut squares: Array2<f64>, distances: &[f64]) -> Self {
        let level = squares.sum_axis(Axis(0)) / squares.nrows() as f64;
        for (mut column, &mean) in squares.columns_mut().into_iter().zip(&level) {
            column.mapv_inplace(|square| if mean.is_normal() { square / mean } else { 1.0 });
        }
        Self {
            squares,
            level,
            log_distances: distances.iter().map(|distance| distance.ln()).collect(),
        }
    }

    /// The means of the squares and of the distances' logarithms, among these held-out sites.
    fn among(&self, near: &[Neighbor]) -> (Array1<f64>, f64) {
        let (mut squares, mut log_distance) = (Array1::from_elem(self.level.len(), PRIOR), 0.0);
        let mut total = f64::MIN_POSITIVE;
        for (site, weight) in fading(near) {
            squares.scaled_add(weight, &self.squares.row(site));
            (log_distance, total) =
                (log_distance + weight * self.log_distances[site], total + weight);
        }
        (squares * &self.level / (total + PRIOR), log_distance / total)
    }
}
