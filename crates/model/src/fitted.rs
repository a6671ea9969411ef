//! What every method's fit can do.

use std::fmt::Debug;
use std::sync::Arc;

use dyn_clone::DynClone;
use meshfree_core::Progress;
use meshfree_global::{Convergence, LeaveOneOut};
use meshfree_kernels::Tension;
use meshfree_local::{Field, Request, Tree};
use meshfree_saddle::Space;
use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::arrays::Arrays;
use crate::problem::Problem;
use crate::process::deviation::Deviations;
use crate::{Error, Notice};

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

    /// The field and its deviations, if it is the one fit of all the sites that the problem's trial stands in for.
    fn evaluate_with_deviations(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Option<(Field, Array2<f64>)>, Error> {
        problem
            .is_stood_in()
            .then(|| {
                Ok((self.evaluate(problem, targets, request)?, self.deviations(problem, targets)?))
            })
            .transpose()
    }

    /// Those deviations alone.
    fn deviations(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        let terms = problem.cells()?.variances(&problem.samples, targets)?.insert_axis(Axis(1));
        self.calibration(problem)?.at(problem.scales()?.tree(), targets, terms)
    }

    /// What turns its variances into those deviations.
    fn calibration<'a>(&self, problem: &'a Problem) -> Result<&'a Deviations, Error> {
        problem.calibration(
            |sites| Ok(self.evaluate(problem, sites, &Request::new())?.values),
            || self.leave_one_out(problem),
        )
    }

    /// Those deviations at each site when it is left out, given what [`leave_one_out`](Self::leave_one_out) found.
    fn left_out_deviations(
        &self,
        problem: &Problem,
        left: &LeaveOneOut,
    ) -> Result<Option<Array2<f64>>, Error> {
        let of_sites = || self.calibration(problem)?.left_out(problem.scales()?.tree(), left);
        problem.is_stood_in().then(of_sites).transpose()
    }

    /// For any other: the field, and the terms of its errors' variance, one column a term. Held-out errors find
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
