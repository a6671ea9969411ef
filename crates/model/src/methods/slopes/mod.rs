//! Slopes as data beside the values: one Hermite fit of all the sites, or one of each target's nearest.

mod choose;

use std::sync::Arc;

use meshfree_core::{MultiIndex, Operator, Progress};
use meshfree_local::{Field, Request, Tree};
use meshfree_saddle::{Functional, Hermite, Space};
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1, s};
use rayon::prelude::*;

use super::Definition;
use crate::arrays::Arrays;
use crate::fitted::Fit;
use crate::fitted::{Fitted, Problem};
use crate::geometry::Geometry;
use crate::notice::JITTER;
use crate::samples::Samples;
use crate::{Error, Notice, Settings};
use meshfree_core::statistics::median;
use meshfree_core::statistics::spread_rows;

pub(super) const DEFINITION: Definition = Definition { choose: choose::choose, fit, load };

/// With no method given, up to this many values and slopes are fitted at once. That takes a few seconds.
const DENSE_CONDITIONS: usize = 6000;
/// A fit that misses its values by more than this share of the data's size gets a notice.
const RESIDUAL: f64 = 1e-6;
/// The sites at which a local fit is checked for that, and the targets between reports of progress.
const PROBES: usize = 64;
const WAVE: usize = 4096;

/// Whether the samples have slopes, and too many for one dense fit to be quick.
pub(crate) fn are_many(samples: &Samples) -> bool {
    samples.slopes.as_ref().is_some_and(|slopes| samples.len() + slopes.len() > DENSE_CONDITIONS)
}

/// The conditions of some samples, from which the system of any of their rows is built.
#[derive(Debug, Clone)]
struct Conditions {
    /// The value, then the slope along each of the user's coordinates, at every site.
    functionals: Vec<Functional>,
    /// One column for each of those.
    data: Array2<f64>,
    tree: Arc<Tree>,
    shares: Vec<f64>,
    /// For each, its usual size on a function that changes by 1 from site to site.
    units: Vec<f64>,
}

impl Conditions {
    fn new(samples: &Samples, geometry: &Geometry) -> Result<Self, Error> {
        let places = geometry.restore(samples.sites.clone());
        let slope = |axis: usize| Operator::partial(MultiIndex::default().raised(axis, 1).counts());
        let request = (0..places.ncols()).map(slope).fold(Request::new(), Request::with_derivative);
        let functionals: Vec<Functional> =
            geometry.request(&request, places.view()).functionals().collect();
        let tree = Tree::new(samples.sites.view())?;
        let spacing = median(
            tree.distances(samples.sites.view(), 2)?.into_iter().filter(|gap| gap.is_normal()),
        );
        let unit = |functional: &Functional| {
            median((0..samples.len()).map(|row| functional.size(row, spacing)))
        };
        let mut data = samples.values.clone();
        if let Some(slopes) = &samples.slopes {
            data.append(Axis(1), slopes.view()).map_err(|_| meshfree_linalg::Error::Shape)?;
        }
        Ok(Self {
            units: functionals.iter().map(unit).collect(),
            functionals,
            data,
            tree: tree.into(),
            shares: samples.shares.clone(),
        })
    }

    /// The system of what is known at these rows, and its data. A slope is as noisy as a difference of two values.
    fn system(&self, rows: &[usize], settings: &Settings) -> Result<(Hermite, Array2<f64>), Error> {
        let trace = if settings.kernel.is_scale_free() { 0.0 } else { JITTER };
        let width = settings.kernel.epsilon().recip();
        let (mut groups, mut data, mut noise) = (Vec::new(), Vec::new(), Vec::new());
        for ((functional, column), unit) in
            self.functionals.iter().zip(self.data.columns()).zip(&self.units)
        {
            // At a pole, the slope along the longitude is that of no direction.
            let is_known = |&row: &usize| !column[row].is_nan() && functional.size(row, 1.0) > 0.0;
            let known: Vec<usize> = rows.iter().copied().filter(is_known).collect();
            data.extend(known.iter().map(|&row| column[row]));
            noise.extend(known.iter().map(|&row| {
                let least = trace * functional.size(row, width).powi(2);
                (self.shares[row] * settings.smoothing * unit * unit).max(least)
            }));
            if !known.is_empty() {
                groups.push((
                    functional.select(&known),
                    self.tree.points().view().select(Axis(0), &known),
                ));
            }
        }
        let space =
            Space::new(settings.kernel.clone()).with_degree(settings.degree).with_smoothing(noise);
        let groups: Vec<_> =
            groups.iter().map(|(functional, points)| (functional.clone(), points.view())).collect();
        Ok((Hermite::new(&space, &groups)?, Array1::from(data).insert_axis(Axis(1))))
    }

    fn fit(&self, rows: &[usize], settings: &Settings) -> Result<Solved, Error> {
        let (system, data) = self.system(rows, settings)?;
        Ok(Solved { coefficients: system.solve(data.view())?, system, data })
    }

    fn nearest(&self, point: &[f64], count: usize) -> Vec<usize> {
        let mut near = Vec::new();
        self.tree.nearest(point, count, &mut near);
        near.iter().map(|one| one.site as usize).collect()
    }
}

#[derive(Debug)]
struct Solved {
    system: Hermite,
    data: Array2<f64>,
    coefficients: Array2<f64>,
}

impl Solved {
    fn evaluate(&self, targets: ArrayView2<'_, f64>, request: &Request) -> Result<Field, Error> {
        let mut field = Field::blank(targets.nrows(), 0, request)?;
        for (layer, functional) in request.functionals().enumerate() {
            *field.layer_mut(layer) = functional.combine(0, |operator| {
                self.system.evaluate(self.coefficients.view(), operator, targets)
            })?;
        }
        for (target, missed) in
            self.system.missed(&Operator::value(), targets)?.into_iter().enumerate()
        {
            field.lowered.extend(missed.map(|monomial| (target, monomial.total().checked_sub(1))));
        }
        if request.power() {
            [field.power, field.variance] =
                self.system.bounds(&Operator::value(), targets)?.map(Some);
        }
        Ok(field)
    }
}

#[derive(Debug, Clone)]
struct Sloped {
    conditions: Conditions,
    /// The fit of all the sites, unless each target takes its nearest.
    whole: Option<Arc<Solved>>,
    progress: Progress,
}

/// All the rows, if one fit takes them.
fn all_rows(problem: &Problem) -> Option<Vec<usize>> {
    let count = problem.samples.len();
    problem
        .settings
        .neighbors
        .is_none_or(|neighbors| neighbors >= count)
        .then(|| (0..count).collect())
}

pub(crate) fn fit(problem: &Problem, progress: &Progress) -> Fit {
    let conditions = Conditions::new(&problem.samples, &problem.settings.geometry())?;
    let whole =
        all_rows(problem).map(|rows| conditions.fit(&rows, &problem.settings)).transpose()?;
    Ok(Box::new(Sloped { conditions, whole: whole.map(Arc::new), progress: progress.clone() }))
}

pub(crate) fn load(problem: &Problem, arrays: &mut Arrays<'_>) -> Fit {
    let (conditions, mut whole) =
        (Conditions::new(&problem.samples, &problem.settings.geometry())?, None);
    if let Some(rows) = all_rows(problem) {
        let (system, data) = conditions.system(&rows, &problem.settings)?;
        let shape =
            (data.nrows() + problem.space().monomials(problem.samples.dimension())?.len(), 1);
        whole = Some(Arc::new(Solved {
            system,
            data,
            coefficients: arrays.next("coefficients", shape)?,
        }));
    }
    Ok(Box::new(Sloped { conditions, whole, progress: Progress::default() }))
}

impl Fitted for Sloped {
    fn evaluate(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        if let Some(whole) = &self.whole {
            return whole.evaluate(targets, request);
        }
        let (settings, mut field) = (&problem.settings, Field::blank(targets.nrows(), 1, request)?);
        let at = |row: usize| {
            let point = targets.row(row).to_vec();
            let rows = self.conditions.nearest(&point, settings.neighbors.unwrap_or(1));
            self.conditions
                .fit(&rows, settings)?
                .evaluate(aview1(&point).insert_axis(Axis(0)), &request.select(&[row]))
        };
        for first in (0..targets.nrows()).step_by(WAVE) {
            let rows = first..targets.nrows().min(first + WAVE);
            let mut wave =
                Field::blank(rows.len(), 1, &request.select(&rows.clone().collect::<Vec<_>>()))?;
            for (row, own) in
                rows.clone().into_par_iter().map(at).collect::<Vec<_>>().into_iter().enumerate()
            {
                wave.place(&own?, &[row], &[0]);
            }
            field.place(&wave, &rows.clone().collect::<Vec<_>>(), &[0]);
            self.progress.report("solving", rows.end, targets.nrows())?;
        }
        Ok(field)
    }

    /// The values may all be equal, as on a surface with normals, so a miss is judged in [`notices`](Self::notices).
    fn residuals(&self, _: &Problem) -> Result<Vec<f64>, Error> {
        Ok(Vec::new())
    }

    fn notices(&self, problem: &Problem) -> Result<Vec<Notice>, Error> {
        if problem.settings.smoothing > 0.0 {
            return Ok(Vec::new());
        }
        let some = problem.samples.select(&spread_rows(problem.samples.len(), PROBES));
        let misses =
            self.evaluate(problem, some.sites.view(), &Request::new())?.values - &some.values;
        let largest = |all: Array2<f64>| all.fold(0.0, |largest: f64, x| largest.max(x.abs()));
        let (miss, size) =
            (largest(misses), largest(&self.conditions.data / &aview1(&self.conditions.units)));
        Ok((miss > RESIDUAL * size).then_some(Notice::Residual(miss)).into_iter().collect())
    }

    fn norms(&self, problem: &Problem) -> Result<Option<Array1<f64>>, Error> {
        let whole = match &self.whole {
            Some(whole) => whole,
            None => {
                let rows = spread_rows(
                    problem.samples.len(),
                    DENSE_CONDITIONS / self.conditions.functionals.len(),
                );
                &self.conditions.fit(&rows, &problem.settings)?
            }
        };
        // With smoothing this counts the misses too, and so errs on the safe side.
        let square = (&whole.coefficients.slice(s![..whole.data.nrows(), ..]) * &whole.data).sum();
        Ok(Some(ndarray::array![square.max(0.0).sqrt()]))
    }

    fn save(&self, arrays: &mut Arrays<'_>) -> &'static str {
        let Some(whole) = &self.whole else { return "local" };
        arrays.put("coefficients", whole.coefficients.clone());
        "hermite"
    }

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted> {
        Box::new(Self { progress, ..*self })
    }

    /// A translate's slope has one derivative less than the kernel.
    fn chosen_smoothness(&self, problem: &Problem) -> f64 {
        problem.chosen_smoothness() - 1.0
    }

    fn tree(&self) -> Option<&Arc<Tree>> {
        Some(&self.conditions.tree)
    }
}
