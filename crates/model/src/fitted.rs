//! What every method's fit can do.

use std::fmt::Debug;
use std::sync::{Arc, OnceLock};

use dyn_clone::DynClone;
use meshfree_core::Progress;
use meshfree_global::{Convergence, LeaveOneOut};
use meshfree_kernels::Tension;
use meshfree_local::{Field, Guard, Request, Tree};
use meshfree_saddle::Space;
use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::arrays::Arrays;
use crate::samples::Samples;
use crate::{Error, Notice, Settings};

/// On up to this many sites a global fit adds a jitter if it must, so a search need not name it. On more,
/// finding that out would take longer than the fit.
pub(crate) const JITTERED_SITES: usize = 500;

/// What a method fits: one part's samples, with every choice made.
#[derive(Debug, Clone)]
pub(crate) struct Problem {
    pub(crate) settings: Settings,
    pub(crate) samples: Samples,
    /// It watches every column. [`wary_guard`](Self::wary_guard) decides what is repaired.
    pub(crate) guard: Option<Guard>,
    wary_guard: OnceLock<Guard>,
    /// Whether a factorisation may be kept for later bounds. A model of many parts has no room.
    pub(crate) keeps_factors: bool,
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
        Ok(Self { settings, samples, guard, wary_guard: OnceLock::new(), keeps_factors })
    }

    /// The wary guard, if its trial is done.
    pub(crate) fn known_guard(&self) -> Option<&Guard> {
        self.wary_guard.get()
    }

    /// The guard of those columns alone in which the fit is not trusted. That takes a trial.
    pub(crate) fn wary_guard(&self) -> Result<Option<&Guard>, Error> {
        let Some(guard) = &self.guard else { return Ok(None) };
        if self.wary_guard.get().is_none() {
            let wary =
                guard.clone().sparing(&crate::trust::trusted(&self.settings, &self.samples)?);
            self.wary_guard.get_or_init(|| wary);
        }
        Ok(self.wary_guard.get())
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
}

pub(crate) type Fit = Result<Box<dyn Fitted>, Error>;

/// A method, fitted. Each call gets the problem that it was fitted to, and targets in measured
/// coordinates.
pub(crate) trait Fitted: Debug + DynClone + Send + Sync {
    /// The values at the targets, and what else is requested, such as its own power function.
    fn evaluate(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error>;

    /// For each column, the most by which it misses the equations that it is meant to solve.
    fn residuals(&self, problem: &Problem) -> Result<Vec<f64>, Error>;

    /// Stores what its method's `load` needs beside the samples, and returns the kind of fit.
    fn save(&self, arrays: &mut Arrays<'_>) -> &'static str;

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted>;

    /// The field, and the terms of its errors' variance, one column a term. Held-out errors find
    /// each term's factor. Unless a method knows better, there is one: that of a Gaussian process.
    fn evaluate_with_variances(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<(Field, Array2<f64>), Error> {
        let field = self.evaluate(problem, targets, &request.clone().with_power(true))?;
        let variances = field.variance.clone().unwrap_or_default().insert_axis(Axis(1));
        Ok((field, variances))
    }

    /// Each value less its prediction from all the others, where that has a sound closed form.
    fn leave_one_out(&self, _: &Problem) -> Result<Option<LeaveOneOut>, Error> {
        Ok(None)
    }

    /// For each column, the norm of the fit in the native space of its power function, if it has one of its own.
    fn norms(&self, _: &Problem) -> Result<Option<Array1<f64>>, Error> {
        Ok(None)
    }

    /// How each column's iteration ended, if it had one.
    fn convergence(&self) -> &[Convergence] {
        &[]
    }

    /// What else the user should know about this fit.
    fn notices(&self, _: &Problem) -> Result<Vec<Notice>, Error> {
        Ok(Vec::new())
    }

    /// The space of the local fit that replaces values far outside the data. `None` if
    /// [`evaluate`](Self::evaluate) has repaired them already, or a local fit would be no calmer.
    fn repair_space(&self, problem: &Problem) -> Option<Space> {
        let kernel = &problem.settings.kernel;
        let is_calm = kernel.is::<Tension>() || kernel.smoothness() < 2.0;
        (!is_calm || problem.settings.degree > Some(0)).then(|| problem.space())
    }

    /// The order from which derivatives are missing because of a choice that the user did not make.
    fn chosen_smoothness(&self, problem: &Problem) -> f64 {
        problem.chosen_smoothness()
    }

    /// An index of the sites, if it has one to share.
    fn tree(&self) -> Option<&Arc<Tree>> {
        None
    }
}

dyn_clone::clone_trait_object!(Fitted);
