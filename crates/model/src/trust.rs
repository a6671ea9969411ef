//! Which columns the guard must leave alone.
//!
//! A smooth field may well leave the range of its samples: at a corner, or off a surface whose signed
//! distances were sampled. The guard's rough replacement would put a step there. So it spares a column
//! in which the fit's kernel predicts held-out sites far better than the linear one does.

use meshfree_kernels::Power;
use meshfree_saddle::Space;
use ndarray::Axis;

use crate::Error;
use crate::geometry::Geometry;
use crate::holdout::holes::{Holes, Scales};
use crate::holdout::trial::Trial;
use crate::samples::Samples;
use crate::settings::Settings;

/// The sites that are held out.
const HELD: usize = 400;
/// Fewer sites than this tell no kernel from another.
const LEAST_SITES: usize = 12;
/// The kernel's errors must be under these shares of the linear one's, at sites left out alone and
/// across holes. Noise or a cliff gives about 1.
const FAR_BETTER: f64 = 0.5;
const BETTER: f64 = 0.8;

/// For each column, whether the fit is to be trusted outside its data's range.
pub(crate) fn trusted(settings: &Settings, samples: &Samples) -> Result<Vec<bool>, Error> {
    let none = vec![false; samples.columns.len()];
    if samples.len() < LEAST_SITES {
        return Ok(none);
    }
    let holes = Holes::new(Scales::new(samples.sites.view())?.into(), HELD);
    // The trial sees across gaps. A fit of the nearest sites may not, however smooth the field is.
    if settings.neighbors.is_some_and(|neighbors| !holes.are_spanned_by(neighbors)) {
        return Ok(none);
    }
    let own = Space::new(settings.kernel.clone());
    let own = own.clone().with_degree(own.degree().max(settings.degree.min(Some(2))));
    let trial = Trial::plain(samples, &holes, own.degree())?;
    let squares = |space: Space, smoothing: f64| {
        let predictors = trial.predictors(space, smoothing, &Geometry::default()).ok()?;
        Some(predictors.map(|one| one.errors(&trial.columns).pow2().sum_axis(Axis(0))))
    };
    let (Some(own), Some(linear)) =
        (squares(own, settings.smoothing), squares(Space::new(Power::LINEAR), 0.0))
    else {
        return Ok(none);
    };
    let [alone, across] = [0, 1].map(|kind| (&own[kind] / &linear[kind]).sqrt());
    let is_trusted = |(&alone, across): (&f64, f64)| alone < FAR_BETTER && across < BETTER;
    Ok(alone.iter().zip(across).map(is_trusted).collect())
}
