//! `mls`: moving least squares.

use std::sync::Arc;

use meshfree_core::points::{Points, squared_distance};
use meshfree_core::{Operator, Progress};
use meshfree_kernels::{AnyKernel, Power};
use meshfree_local::{Field, Local, Mls, Profile, Request, Tree};
use meshfree_saddle::Space;
use ndarray::{Array2, ArrayView2, Axis, s};

use super::{Definition, local};
use crate::arrays::Arrays;
use crate::fitted::{Fit, Fitted};
use crate::problem::Problem;
use crate::search::{self, Chosen, Open, Task};
use crate::{Error, Notice, Settings};

pub(super) const DEFINITION: Definition =
    Definition { choose, fit, load: |problem, _| fit(problem, &Progress::default()) };

/// Quadratics follow curvature, and still average noise well.
const DEGREE: usize = 2;
/// A weight that never ends is cut at this share of its peak, just above the Gaussian's floor.
const NEGLIGIBLE: f64 = 2e-8;
/// Neighbours that end where the weight is above this share of its peak leave a jump that shows.
const VISIBLE: f64 = 1e-3;
/// The sites at which that is looked for, and the targets whose formulas are held at once.
const SAMPLED: usize = 500;
const BLOCK: usize = 4096;

fn choose(task: &Task<'_>) -> Result<Vec<Chosen>, Error> {
    let options = task.options;
    let degree = options.degree.unwrap_or(Some(DEGREE.max(options.derivative_order)));
    // The smoothest usual kernel for which these weights have a finite power function.
    let usual = AnyKernel::from(if degree == Some(0) { Power::LINEAR } else { Power::CUBIC });
    let kernel = task.kernel_or(|| Ok(usual.clone()))?;
    let mut notices = Vec::new();
    let mut start = if options.weight.is_none() && kernel.cpd_order() == 0 {
        // A positive definite kernel is itself the weight.
        task.settings(task.shaped(kernel)?, degree)
    } else {
        if kernel.built_in_name() != usual.built_in_name() {
            notices.push(Notice::KernelOnlyBounds);
        }
        // The shape parameter then belongs to the weight.
        let weight = Some((options.weight.unwrap_or_default(), options.epsilon()));
        Settings { weight, ..task.settings(task.with_usual_shape(kernel)?, degree) }
    };
    let rule = rule(&start)?;
    let adapts = rule.reach(NEGLIGIBLE).is_none();
    start.neighbors =
        if adapts { Some(local::neighbors(task, &rule.into())) } else { options.neighbors };
    let mut groups = search::choose(task, &start, &Open::only_auto(task, &start))?;
    for group in &mut groups {
        group.notices.extend_from_slice(&notices);
    }
    Ok(groups)
}

fn rule(settings: &Settings) -> Result<Mls, Error> {
    let degree = settings.degree.ok_or_else(|| {
        Error::Invalid("moving least squares fits a polynomial; give a degree from 0 up".to_owned())
    })?;
    Ok(match settings.weight {
        None => Mls::with_weight(degree, settings.kernel.clone()),
        Some((profile, None)) => Mls::new(degree, profile)?,
        Some((profile, Some(epsilon))) => Mls::with_weight(degree, profile.with_epsilon(epsilon)?),
    })
}

fn fit(problem: &Problem, _: &Progress) -> Fit {
    let mut rule = rule(&problem.settings)?.with_full_slopes(problem.settings.full_slopes);
    if problem.settings.neighbors.is_none()
        && let (Some(faint), Some(end)) = (rule.reach(NEGLIGIBLE), rule.reach(0.0))
    {
        // A weight that ends soon after it has faded is followed to its end.
        rule = rule.with_radius(if end < 1.5 * faint { end } else { faint });
    }
    Ok(Box::new(Moving(local::index(problem, rule)?)))
}

#[derive(Debug, Clone)]
struct Moving(Local);

impl Moving {
    /// For each target: the noise that its weights pass on, with that of a new sample; the squared
    /// bound on their error for a smooth function (Davydov and Schaback 2016, equation 34); and
    /// what a function as rough as Brownian motion adds.
    fn variances(&self, targets: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        let (sites, order) = (self.0.tree().points(), self.0.method().degree().unwrap_or(0) + 1);
        let mut terms = Vec::with_capacity(targets.nrows());
        for block in targets.axis_chunks_iter(Axis(0), BLOCK) {
            let points = Points::new(block);
            for formula in self.0.formulas(&[Operator::value().into()], block, false)?.iter() {
                let point = points.row(formula.slot.target as usize);
                let (mut noise, mut smooth, mut rough) = (1.0, 0.0, 0.0);
                for (&node, &weight) in formula.nodes.iter().zip(formula.weights) {
                    let distance = squared_distance(point, sites.row(node as usize)).sqrt();
                    noise += weight * weight;
                    smooth += weight.abs() * distance.powi(order as i32);
                    rough += weight.abs() * distance;
                }
                terms.push([noise, smooth * smooth, rough]);
            }
        }
        Ok(terms.into())
    }
}

impl Fitted for Moving {
    fn evaluate(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        self.0.evaluate(problem, targets, request)
    }

    fn evaluate_with_variances(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<(Field, Array2<f64>), Error> {
        Ok((self.evaluate(problem, targets, request)?, self.variances(targets)?))
    }

    /// With any weight but one, the fit is not meant to pass through its data.
    fn residuals(&self, problem: &Problem) -> Result<Vec<f64>, Error> {
        match problem.settings.weight {
            Some((Profile::Interpolating, _)) => self.0.residuals(problem),
            _ => Ok(Vec::new()),
        }
    }

    fn notices(&self, problem: &Problem) -> Result<Vec<Notice>, Error> {
        let (samples, reach) = (&problem.samples, rule(&problem.settings)?.reach(VISIBLE));
        if let (Some(neighbors), Some(reach)) = (problem.settings.neighbors, reach)
            && neighbors < samples.len()
        {
            let some = samples.sites.slice(s![..;samples.len().div_ceil(SAMPLED), ..]);
            let first_left_out = self.0.tree().distances(some, neighbors + 1)?;
            if first_left_out.iter().any(|&distance| distance < reach) {
                return Ok(vec![Notice::CutOff(neighbors)]);
            }
        }
        Ok(Vec::new())
    }

    fn save(&self, arrays: &mut Arrays<'_>) -> &'static str {
        self.0.save(arrays)
    }

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted> {
        Box::new(Self(self.0.with_progress(progress)))
    }

    fn repair_space(&self, _: &Problem) -> Option<Space> {
        None
    }

    /// It has the derivatives of its polynomial, whatever the kernel.
    fn chosen_smoothness(&self, _: &Problem) -> f64 {
        f64::INFINITY
    }

    fn tree(&self) -> Option<&Arc<Tree>> {
        Some(self.0.tree())
    }
}
