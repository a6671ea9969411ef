//! Which direction predicts best, place by place.

use meshfree_local::Tree;
use ndarray::{Array2, Array3, Axis, s};

use crate::Error;
use crate::fitted::Problem;
use crate::geometry::Geometry;
use crate::holdout::holes::Holes;
use crate::holdout::trial::{Trial, WEIGHTS};
use crate::roughness::fading;

/// The most sites that are held out.
const HELD: usize = 12_000;
/// The held-out sites that vote at a place.
const NEAR: usize = 48;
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
    pub(super) fn new(problem: &Problem, members: &[Geometry]) -> Result<Self, Error> {
        let (settings, samples) = (&problem.settings, &problem.samples);
        let holes = Holes::new(samples.sites.view(), HELD)?;
        let (trial, rows) = (Trial::plain(samples, &holes, settings.degree)?, holes.rows());
        let mut errors =
            [(); 2].map(|()| Array3::zeros((rows.len(), members.len(), samples.columns.len())));
        for (member, geometry) in members.iter().enumerate() {
            let space = problem.space().with_smoothing(0.0);
            let predictors = trial.predictors(space, settings.smoothing, geometry)?;
            for (errors, predictor) in errors.iter_mut().zip(predictors) {
                errors.slice_mut(s![.., member, ..]).assign(&predictor.errors(&trial.columns));
            }
        }
        Ok(Self {
            held: Tree::new(samples.sites.select(Axis(0), &rows).view())?,
            overall: errors.each_ref().map(|errors| errors.pow2().sum_axis(Axis(0))),
            errors,
        })
    }

    /// The weight of each member in each column at a held-out site.
    pub(super) fn weights(&self, site: usize) -> Array2<f64> {
        let mut near = Vec::new();
        self.held.nearest(self.held.points().row(site), NEAR, &mut near);
        let mut costs = Array2::zeros(self.overall[0].dim());
        for ((errors, overall), share) in self.errors.iter().zip(&self.overall).zip(WEIGHTS) {
            let mut nearby = Array2::<f64>::zeros(overall.dim());
            for (other, weight) in fading(&near) {
                nearby.zip_mut_with(&errors.index_axis(Axis(0), other), |sum, x| {
                    *sum += weight * x * x
                });
            }
            costs.scaled_add(
                share,
                &(nearby * overall).mapv_into(|cost| cost.max(f64::MIN_POSITIVE).ln()),
            );
        }
        let least = costs.fold_axis(Axis(0), f64::INFINITY, |least, &cost| cost.min(*least));
        let weights = ((costs - least) * -SHARPNESS).exp();
        &weights / &weights.sum_axis(Axis(0))
    }
}
