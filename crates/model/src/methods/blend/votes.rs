//! Which direction predicts best, place by place.

use meshfree_local::{Neighbor, Tree};
use ndarray::{Array2, Array3, ArrayView1, Axis, s};
use rayon::prelude::*;

use crate::Error;
use crate::geometry::Geometry;
use crate::holdout::misses::Misses;
use crate::holdout::trial::Trial;
use crate::process::roughness::fading;
use crate::settings::Settings;

/// The weights of the errors of sites left out alone, and across their holes. Most of a map lies
/// farther from the data than a site from its neighbour.
const WEIGHTS: [f64; 2] = [1.0 / 3.0, 2.0 / 3.0];
/// The held-out sites that vote at a place.
const NEAR: usize = 48;
/// A site's error is related to those of about so many held-out sites, itself among them.
const RELATED: usize = 7;
/// A member's weight falls with this power of its mean squared error: that nearby, times that of the
/// whole map. A higher one follows chance.
const SHARPNESS: f64 = 3.0;

/// Each member's errors at the held-out sites.
pub(super) struct Votes {
    pub(super) held: Tree,
    /// Alone and across holes. The axes are the sites, the members and the columns.
    errors: [Array3<f64>; 2],
    /// Their mean squares over all the sites.
    overall: [Array2<f64>; 2],
}

impl Votes {
    /// The `first` member's errors in the trial are those of the settings as they are, and the others have these geometries.
    pub(super) fn new(
        trial: &Trial,
        settings: &Settings,
        first: &Misses,
        others: &[Geometry],
    ) -> Result<Self, Error> {
        let of_other = |geometry| Misses::new(trial, settings, geometry);
        let others: Vec<Misses> = others.iter().map(of_other).collect::<Result<_, _>>()?;
        let members: Vec<&Misses> = std::iter::once(first).chain(&others).collect();
        let shape = (first.sites.nrows(), members.len(), first.errors[0].ncols());
        let errors = [0, 1].map(|kind| {
            Array3::from_shape_fn(shape, |(site, at, column)| {
                members[at].errors[kind][(site, column)]
            })
        });
        Ok(Self {
            held: Tree::new(first.sites.view())?,
            overall: errors.each_ref().map(|errors| errors.pow2().sum_axis(Axis(0))),
            errors,
        })
    }

    /// The weight of each member in each column at a held-out site.
    pub(super) fn weights(&self, site: usize) -> Array2<f64> {
        let mut near = Vec::new();
        self.held.nearest(self.held.points().row(site), NEAR, &mut near);
        self.by_votes_of(&near)
    }

    /// The share of the first member's squared error that the blend leaves in the first column, at sites that had no vote on their
    /// own weights. Each error counts against the usual one around it, so that a few large ones do not decide.
    pub(super) fn error_ratio(&self) -> f64 {
        let squares = |near: &mut Vec<Neighbor>, site: usize| {
            let reach = near.last().map_or(0.0, |last| last.squared.sqrt());
            self.held.nearest_about(self.held.points().row(site), NEAR + RELATED, reach, near);
            let weights = self.by_votes_of(&near[RELATED.min(near.len() - 1)..]);
            let (mut blended, mut first) = (0.0, 0.0);
            for (errors, share) in self.errors.iter().zip(WEIGHTS) {
                let own: ArrayView1<'_, f64> = errors.slice(s![site, .., 0]);
                let around =
                    fading(near).map(|(other, weight)| weight * errors[(other, 0, 0)].powi(2));
                let usual = around.sum::<f64>().max(f64::MIN_POSITIVE);
                blended += share * weights.column(0).dot(&own).powi(2) / usual;
                first += share * own[0].powi(2) / usual;
            }
            [blended, first]
        };
        let all: Vec<[f64; 2]> =
            (0..self.held.points().len()).into_par_iter().map_init(Vec::new, squares).collect();
        all.iter().map(|own| own[0]).sum::<f64>() / all.iter().map(|own| own[1]).sum::<f64>()
    }

    fn by_votes_of(&self, near: &[Neighbor]) -> Array2<f64> {
        let log = |squares: &Array2<f64>| squares.mapv(|square| square.max(f64::MIN_POSITIVE).ln());
        let mut costs = Array2::zeros(self.overall[0].dim());
        for ((errors, overall), share) in self.errors.iter().zip(&self.overall).zip(WEIGHTS) {
            let mut nearby = Array2::<f64>::zeros(overall.dim());
            for (other, weight) in fading(near) {
                nearby.zip_mut_with(&errors.index_axis(Axis(0), other), |sum, x| {
                    *sum += weight * x * x
                });
            }
            costs.scaled_add(share, &(log(&nearby) + log(overall)));
        }
        let least = costs.fold_axis(Axis(0), f64::INFINITY, |least, &cost| cost.min(*least));
        let weights = ((costs - least) * -SHARPNESS).exp();
        &weights / &weights.sum_axis(Axis(0))
    }
}
