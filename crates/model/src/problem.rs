//! What a method fits, and what can be known of it without the fit.

use std::sync::{Arc, OnceLock};

use meshfree_core::statistics::spread_rows;
use meshfree_global::LeaveOneOut;
use meshfree_local::Guard;
use meshfree_saddle::Space;
use ndarray::{Array2, ArrayView2, Axis};

use crate::error::{Error, cached};
use crate::holdout::holes::{Holes, Scales};
use crate::holdout::misses::Misses;
use crate::holdout::trial::{JITTER, Trial};
use crate::process::cells::Cells;
use crate::process::deviation::{Deviations, Errors};
use crate::samples::Samples;
use crate::settings::Settings;

/// The most sites that are held out to tell one place from another. They take about a second.
const HELD: usize = 12_000;
/// On more sites than this, leaving out each in closed form takes seconds.
pub(crate) const CLOSED_FORM: usize = 2000;
/// The sites at which a fit's rounding is seen.
const CHECKED: usize = 256;

/// One part's samples, with every choice made. All else is found when it is first asked for.
#[derive(Debug, Clone)]
pub(crate) struct Problem {
    pub(crate) settings: Settings,
    pub(crate) samples: Samples,
    /// It watches every column. [`wary_guard`](Self::wary_guard) decides what is repaired.
    pub(crate) guard: Option<Guard>,
    /// Whether a factorisation may be kept for later bounds. A model of many parts has no room.
    pub(crate) keeps_factors: bool,
    wary_guard: OnceLock<Guard>,
    scales: OnceLock<Arc<Scales>>,
    cells: OnceLock<Arc<Cells>>,
    misses: OnceLock<Option<Arc<Misses>>>,
    deviations: OnceLock<Deviations>,
}

impl Problem {
    pub(crate) fn new(
        settings: Settings,
        samples: Samples,
        keeps_factors: bool,
    ) -> Result<Self, Error> {
        // Slopes may well take the field far outside the values' range.
        let guard = if settings.guard && samples.slopes.is_none() {
            Some(Guard::new(samples.sites.view(), samples.values.view(), settings.degree)?)
        } else {
            None
        };
        let (wary_guard, scales, cells, misses, deviations) = Default::default();
        Ok(Self {
            settings,
            samples,
            guard,
            keeps_factors,
            wary_guard,
            scales,
            cells,
            misses,
            deviations,
        })
    }

    /// The wary guard, if its trial is done.
    pub(crate) fn known_guard(&self) -> Option<&Guard> {
        self.wary_guard.get()
    }

    /// The guard of those columns alone in which the fit is not trusted. That takes a trial.
    pub(crate) fn wary_guard(&self) -> Result<Option<&Guard>, Error> {
        let wary = |guard: &Guard| {
            Ok(guard.clone().sparing(&crate::trust::trusted(&self.settings, &self.samples)?))
        };
        self.guard.as_ref().map(|guard| cached(&self.wary_guard, || wary(guard))).transpose()
    }

    pub(crate) fn space(&self) -> Space {
        Space::new(self.settings.kernel.clone())
            .with_degree(self.settings.degree)
            .with_smoothing(self.samples.smoothing(self.settings.smoothing))
    }

    /// The kernel's smoothness if the user did not name it, and so cannot know what it lacks.
    pub(crate) fn chosen_smoothness(&self) -> f64 {
        if self.settings.is_kernel_chosen {
            self.settings.kernel.smoothness()
        } else {
            f64::INFINITY
        }
    }

    /// Whether it is the one fit of all the sites that its trial stands in for.
    pub(crate) fn is_stood_in(&self) -> bool {
        self.settings.is_global() && self.samples.slopes.is_none() && self.space().is_definite()
    }

    pub(crate) fn scales(&self) -> Result<&Arc<Scales>, Error> {
        cached(&self.scales, || Ok(Scales::new(self.samples.sites.view())?.into()))
    }

    /// What gives the variance of a fit of all the sites.
    pub(crate) fn cells(&self) -> Result<&Cells, Error> {
        Ok(cached(&self.cells, || Ok(Cells::new(self.scales()?.clone(), &self.settings)?.into()))?)
    }

    /// A new trial on two or more sites.
    pub(crate) fn trial(&self) -> Result<Trial, Error> {
        Trial::plain(
            &self.samples,
            &Holes::new(self.scales()?.clone(), HELD),
            self.settings.process().degree(),
        )
    }

    /// Its errors in its [`trial`](Self::trial), which a caller may have at hand. `None` if that cannot be solved.
    pub(crate) fn misses(&self, trial: Option<&Trial>) -> Result<Option<&Misses>, Error> {
        let of = |trial: &Trial| {
            Misses::new(trial, &self.settings, &Default::default()).ok().map(Arc::new)
        };
        let misses = cached(&self.misses, || match trial {
            Some(trial) => Ok(of(trial)),
            None if self.samples.len() > 1 => Ok(of(&self.trial()?)),
            None => Ok(None),
        });
        Ok(misses?.as_deref())
    }

    /// What gives the deviations of a fit of all the sites, with no further solve of them all. `fit` gives its
    /// values at some points, and `left_out` its own errors if it has them cheaply.
    pub(crate) fn calibration(
        &self,
        fit: impl FnOnce(ArrayView2<'_, f64>) -> Result<Array2<f64>, Error>,
        left_out: impl FnOnce() -> Result<Option<LeaveOneOut>, Error>,
    ) -> Result<&Deviations, Error> {
        cached(&self.deviations, || {
            let (Self { settings, samples, .. }, scales, misses) =
                (self, self.scales()?, self.misses(None)?);
            let is_cheap = settings.gains_from_every_site()
                && !scales.have_gaps()
                && samples.len() <= CLOSED_FORM;
            let errors = match is_cheap.then(left_out).transpose()?.flatten() {
                Some(left) => Some(Errors::left_out(left, settings, samples, scales.tree())?),
                None => misses.map(|misses| Errors::of_trial(misses, scales.have_gaps())),
            };
            let deviations = Deviations::new(settings, samples, misses, errors)?;
            if self.settings.smoothing > JITTER {
                return Ok(deviations);
            }
            // Stencils round less than the whole system does. That shows where it should pass through the data.
            let some = self.samples.select(&spread_rows(self.samples.len(), CHECKED));
            let squares = (fit(some.sites.view())? - &some.values).pow2().sum_axis(Axis(0));
            Ok(deviations.with_floor(&(squares / some.len() as f64)))
        })
    }
}
