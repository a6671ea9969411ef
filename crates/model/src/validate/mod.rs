//! How well a model predicts values that it has not seen.

mod predicted;
mod scheme;

use std::sync::OnceLock;

use meshfree_core::Progress;
use meshfree_local::Request;
use ndarray::{Array2, ArrayView2, Axis, Zip};

use crate::error::ensure;
use crate::folds::{self, Folds};
use crate::process::deviation::LEAST_SITES;
use crate::{Error, Interpolant};
use predicted::{Predicted, in_components};
pub use scheme::{LeftOut, Validation};

/// A quick validation stops at so many errors, which fix their size to about 4%. It takes at most the second number from a fold.
const QUICK: [usize; 2] = [300, 2000];

/// The sizes of prediction errors, in the data's units.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Errors {
    /// The number of values predicted.
    pub n: usize,
    /// The root mean square error.
    pub rmse: f64,
    /// The mean absolute error.
    pub mae: f64,
    /// The largest error in size.
    pub max_error: f64,
}

impl Errors {
    /// The sizes of these errors. NaN marks one that is missing.
    pub fn of(errors: impl Iterator<Item = f64>) -> Result<Self, Error> {
        let sizes: Vec<f64> = errors.filter(|error| !error.is_nan()).map(f64::abs).collect();
        ensure(!sizes.is_empty(), || {
            "there are too few points to validate; give at least 2 sites, or targets with values"
                .to_owned()
        })?;
        let mean = |power: i32| {
            sizes.iter().map(|size| size.powi(power)).sum::<f64>() / sizes.len() as f64
        };
        Ok(Self {
            n: sizes.len(),
            rmse: mean(2).sqrt(),
            mae: mean(1),
            max_error: sizes.iter().copied().fold(0.0, f64::max),
        })
    }
}

/// One part's cleaned samples, and the error of predicting each without it. NaN marks what is not known.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct HeldOut {
    /// The number of its region, or 0.
    pub region: usize,
    /// The model's value columns that the arrays below have.
    pub columns: Vec<usize>,
    /// The sites, in the user's coordinates.
    pub sites: Array2<f64>,
    /// Their values.
    pub values: Array2<f64>,
    /// Their predictions.
    pub predicted: Array2<f64>,
    /// Each prediction less its value.
    pub errors: Array2<f64>,
    /// The standard deviation of each prediction, if the [`Validation`] asked for it.
    pub deviations: Array2<f64>,
    /// What each prediction did without.
    pub left_out: LeftOut,
}

impl Interpolant {
    /// The errors of cross-validation on the cleaned samples, with each part's settings.
    ///
    /// A global fit of up to 2000 sites leaves out one at a time; any other, a tenth. On survey
    /// lines and the like, runs of sites as long as the gaps are wide are left out together. So are
    /// the samples of a station that has a level of its own.
    pub fn cross_validate(&self) -> Result<Errors, Error> {
        Errors::of(self.held_out()?.into_iter().flat_map(|part| part.errors))
    }

    /// Every error of [`cross_validate`](Self::cross_validate), for each part of two sites or more.
    ///
    /// ```
    /// use meshfree_model::{Interpolant, kernels::Power, points::halton};
    ///
    /// // The worst prediction is that of the reading that is off.
    /// let sites = halton(100, 2);
    /// let mut values = sites.sin();
    /// values[(7, 1)] += 1.0;
    /// let model = Interpolant::builder().with_kernel(Power::LINEAR).fit(sites.view(), values.view())?;
    /// assert!((model.held_out()?[0].errors[(7, 1)] + 1.0).abs() < 0.05);
    /// # Ok::<(), meshfree_model::Error>(())
    /// ```
    pub fn held_out(&self) -> Result<Vec<HeldOut>, Error> {
        self.held_out_by(&Validation::new())
    }

    /// The errors of a cross-validation with these choices, for each part of two sites or more.
    pub fn held_out_by(&self, validation: &Validation) -> Result<Vec<HeldOut>, Error> {
        let mut all = Vec::new();
        for (at, part) in
            self.parts.iter().enumerate().filter(|own| own.1.problem.samples.len() > 1)
        {
            let mut own = self.unpredicted(part);
            self.predict_each(at, validation, &mut own)?;
            all.push(self.restore(part, own)?);
        }
        self.with_errors(all)
    }

    /// Each part's cleaned samples, in the form of [`held_out`](Self::held_out) but with no errors.
    pub fn samples(&self) -> Result<Vec<HeldOut>, Error> {
        let all = self.parts.iter().map(|part| self.restore(part, self.unpredicted(part)));
        self.with_errors(all.collect::<Result<_, _>>()?)
    }

    fn with_errors(&self, mut all: Vec<Predicted>) -> Result<Vec<HeldOut>, Error> {
        if let Some(vectors) = &self.vectors {
            all = in_components(vectors, self.columns, all);
        }
        let (min, max) = self.settings().value_transform.limits();
        let with_errors = |Predicted {
                               region,
                               columns,
                               sites,
                               values,
                               predicted,
                               deviations,
                               left_out,
                           }| {
            let predicted = predicted.mapv_into(|x: f64| x.clamp(min, max));
            let errors = self.differences(predicted.view(), values.view())?;
            Ok(HeldOut { region, columns, sites, values, predicted, errors, deviations, left_out })
        };
        all.into_iter().map(with_errors).collect()
    }

    /// Each prediction less its actual value; for circular values, the short way round. A class is off by 0 or by 1.
    pub fn differences(
        &self,
        predicted: ArrayView2<'_, f64>,
        actual: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        check_shapes(predicted, actual)?;
        let value_transform = self.settings().value_transform;
        Ok(Zip::from(predicted).and(actual).map_collect(|&one, &other| {
            let difference = value_transform.difference(one, other);
            if self.knowledge.codes.is_empty() || difference.is_nan() {
                difference
            } else {
                f64::from(one != other)
            }
        }))
    }

    /// Predicts the fitted columns of the part at this place, each site from a fit without it or without its group. A station
    /// goes as a whole, and its level is then unknown too.
    fn predict_each(
        &self,
        at: usize,
        validation: &Validation,
        own: &mut Predicted,
    ) -> Result<(), Error> {
        let (part, groups) = (&self.parts[at], validation.groups_of(own.sites.view())?);
        ensure(groups.is_none() || self.lasting.is_none(), || {
            "a model with stations holds out whole stations; drop --hold-out, or give --stations no"
                .to_owned()
        })?;
        let stations =
            self.lasting.as_ref().map(|lasting| lasting.numbers(own.sites.view())).transpose()?;
        let folds = match groups.as_ref().or(stations.as_ref()) {
            Some(numbers) => Folds::of_groups(part, numbers),
            None => Folds::new(part)?,
        };
        let (sites, runs, count) = (own.sites.nrows(), folds.run_count(), folds.len());
        let with_std = validation.std && self.has_deviations() && sites > LEAST_SITES;
        own.left_out = match (&groups, &stations) {
            (Some(_), _) => LeftOut::Groups { groups: runs, folds: count },
            (_, Some(_)) => LeftOut::Stations(count),
            _ if runs < sites => LeftOut::Runs { length: sites.div_ceil(runs), folds: count },
            _ if count < sites => LeftOut::Sites(count),
            _ => LeftOut::Alone,
        };
        if let Some(left) = folds.closed_form()? {
            (own.predicted, own.left_out) = (&own.values - &left.residuals, LeftOut::Alone);
            if with_std {
                own.deviations = match part.fitted.left_out_deviations(&part.problem, &left)? {
                    Some(deviations) => deviations,
                    None => folds::calibration((part, &self.deviations[at]), &self.progress)?
                        .left_out(part.tree()?, &left)?,
                };
            }
        } else if runs > 1 {
            self.predict_in(&folds, (with_std, validation.is_quick), own)?;
        }
        if let Some(lasting) = &self.lasting {
            let levels = lasting.held_out(own.sites.view(), with_std)?;
            let [errors, deviations] =
                levels.map(|all| all.select(Axis(1), &part.problem.samples.columns));
            own.predicted += &errors;
            own.deviations.zip_mut_with(&deviations, |own, level| *own = own.hypot(*level));
        }
        Ok(())
    }

    fn predict_in(
        &self,
        folds: &Folds<'_>,
        (with_std, is_quick): (bool, bool),
        own: &mut Predicted,
    ) -> Result<(), Error> {
        let (mut done, request) = (0, Request::new());
        for fold in 0..folds.len() {
            self.progress.report("validating", fold, folds.len())?;
            let (rows, rest) = folds.split(fold)?;
            let step = if is_quick { rows.len().div_ceil(QUICK[1]) } else { 1 };
            let rows: Vec<usize> = rows.into_iter().step_by(step).collect();
            let targets = folds.sites().select(Axis(0), &rows);
            let place = |all: &mut Array2<f64>, some: &Array2<f64>| {
                rows.iter().zip(some.rows()).for_each(|(&row, own)| all.row_mut(row).assign(&own));
            };
            if with_std {
                let (field, std) = folds::with_deviations(
                    (&rest, &OnceLock::new()),
                    targets.view(),
                    &request,
                    &Progress::default(),
                )?;
                place(&mut own.predicted, &field.values);
                place(&mut own.deviations, &std);
            } else {
                place(&mut own.predicted, &rest.evaluate(targets.view(), &request)?.values);
            }
            done += rows.len();
            if is_quick && done >= QUICK[0] {
                break;
            }
        }
        Ok(())
    }
}

fn check_shapes(predicted: ArrayView2<'_, f64>, actual: ArrayView2<'_, f64>) -> Result<(), Error> {
    ensure(predicted.dim() == actual.dim(), || {
        "predicted and actual values must have one shape".to_owned()
    })
}
