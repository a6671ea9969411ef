//! What some settings make of a trial.

use ndarray::Array2;

use super::trial::Trial;
use crate::error::Error;
use crate::geometry::Geometry;
use crate::settings::Settings;

/// A row for each held-out site. Each pair is for the site left out alone, and across its hole.
#[derive(Debug)]
pub(crate) struct Misses {
    pub(crate) sites: Array2<f64>,
    /// The smoothing of each.
    pub(crate) noises: Vec<f64>,
    pub(crate) errors: [Array2<f64>; 2],
    /// Those of the errors, for a process of unit variance.
    pub(crate) variances: [Vec<f64>; 2],
    /// To the nearest site that predicted it.
    pub(crate) distances: [Vec<f64>; 2],
}

impl Misses {
    /// The errors of the settings' kernel and smoothing, with the trial's sites in this geometry.
    pub(crate) fn new(
        trial: &Trial,
        settings: &Settings,
        geometry: &Geometry,
    ) -> Result<Self, Error> {
        let (predictors, (sites, shares)) =
            (trial.predictors(settings.process(), settings.smoothing, geometry)?, trial.held());
        Ok(Self {
            sites,
            noises: shares.iter().map(|share| share * settings.smoothing).collect(),
            errors: predictors.each_ref().map(|one| one.errors(&trial.columns)),
            variances: predictors.map(|one| one.variances),
            distances: trial.distances.clone(),
        })
    }
}
