//! How well a model predicts values that it has not seen.

use std::cell::LazyCell;

use meshfree_core::points::diagonal;
use meshfree_local::{Request, Tree};
use ndarray::{Array2, ArrayView2, Axis, Zip, s};

use crate::error::ensure;
use crate::folds::Folds;
use crate::part::Part;
use crate::problem::Problem;
use crate::vectors::Vectors;
use crate::{Error, Interpolant};
use meshfree_core::periodic::{self, TURN};

/// Sites within this share of the width are the same but for rounding.
const SAME_SITE: f64 = 1e-9;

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

/// One part's cleaned samples, and the error of predicting each without it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct HeldOut {
    /// The model's value columns that the arrays below have.
    pub columns: Vec<usize>,
    /// The sites, in the user's coordinates.
    pub sites: Array2<f64>,
    /// Their values.
    pub values: Array2<f64>,
    /// Each prediction less its value.
    pub errors: Array2<f64>,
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
        let (transform, mut all) = (self.settings().value_transform, Vec::new());
        for part in self.parts.iter().filter(|part| part.problem.samples.len() > 1) {
            let Problem { samples, settings, .. } = &part.problem;
            let lifted = settings.geometry().restore(samples.sites.clone());
            let mut sites = lifted.slice(s![.., ..self.bounds.len()]).to_owned();
            let mut periods = settings.period.clone().unwrap_or_else(|| vec![0.0; sites.ncols()]);
            settings.sphere.iter().for_each(|sphere| periods[sphere.axes[0]] = TURN);
            periodic::wrap(&mut sites, &periods[..self.bounds.len()], &self.bounds);
            let columns =
                if self.vectors.is_some() { samples.columns.clone() } else { part.columns.clone() };
            let restored = |mut fitted: Array2<f64>| {
                samples.drifts.iter().for_each(|drifts| fitted += drifts);
                self.knowledge.decoded(transform.unbounded(fitted))
            };
            let (values, mut predicted) = (
                restored(samples.values.clone()),
                restored(self.predict_each(part, sites.view())?),
            );
            // A bound is no value to be predicted.
            let (tree, mut near) = (LazyCell::new(|| Tree::new(sites.view())), Vec::new());
            for (column, site) in &self.knowledge.bounded {
                tree.as_ref().map_err(Clone::clone)?.nearest(site, 1, &mut near);
                let is_there = near[0].squared.sqrt() <= SAME_SITE * diagonal(&self.bounds);
                if let Some(place) =
                    columns.iter().position(|own| own == column).filter(|_| is_there)
                {
                    predicted[(near[0].site as usize, place)] = f64::NAN;
                }
            }
            let (min, max) = settings.limited_transform().limits();
            let predicted = if self.vectors.is_some() {
                predicted
            } else {
                predicted.mapv_into(|x| x.clamp(min, max))
            };
            all.push(Predicted { region: samples.region, columns, sites, values, predicted });
        }
        if let Some(vectors) = &self.vectors {
            all = in_components(vectors, self.columns, all);
        }
        let (min, max) = transform.limits();
        let with_errors = |Predicted { columns, sites, values, predicted, .. }| {
            let errors = self.differences(
                predicted.mapv_into(|x: f64| x.clamp(min, max)).view(),
                values.view(),
            )?;
            Ok(HeldOut { columns, sites, values, errors })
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

    /// The fitted columns at each of the part's sites, from a fit without it; or without its whole station, whose level is then unknown too.
    fn predict_each(&self, part: &Part, sites: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        let Some(lasting) = &self.lasting else { return self.predict_in(&Folds::new(part)?, part) };
        let of_levels = lasting.held_out(sites)?.select(Axis(1), &part.problem.samples.columns);
        Ok(self.predict_in(&Folds::of_stations(part, &lasting.numbers(sites)?), part)? + of_levels)
    }

    fn predict_in(&self, folds: &Folds<'_>, part: &Part) -> Result<Array2<f64>, Error> {
        let samples = &part.problem.samples;
        if let Some(left_out) = folds.closed_form()? {
            return Ok(&samples.values - left_out.residuals);
        }
        let mut predicted = samples.values.clone();
        for fold in 0..folds.len() {
            let (rows, rest) = folds.split(fold)?;
            let found =
                rest.evaluate(samples.sites.select(Axis(0), &rows).view(), &Request::new())?;
            for (&row, values) in rows.iter().zip(found.values.rows()) {
                predicted.row_mut(row).assign(&values);
            }
            self.progress.report("validating", fold + 1, folds.len())?;
        }
        Ok(predicted)
    }
}

fn check_shapes(predicted: ArrayView2<'_, f64>, actual: ArrayView2<'_, f64>) -> Result<(), Error> {
    ensure(predicted.dim() == actual.dim(), || {
        "predicted and actual values must have one shape".to_owned()
    })
}

/// Some columns of one region, and their predictions.
struct Predicted {
    region: usize,
    columns: Vec<usize>,
    sites: Array2<f64>,
    values: Array2<f64>,
    predicted: Array2<f64>,
}

/// The same with each vector's three fitted columns, which may lie in three parts, as its two components.
fn in_components(vectors: &Vectors, columns: usize, all: Vec<Predicted>) -> Vec<Predicted> {
    let mut joined = Vec::new();
    for triple in vectors.triples(columns) {
        for first in all.iter().filter(|own| own.columns.contains(&triple[0])) {
            let gathered = |layer: fn(&Predicted) -> &Array2<f64>| {
                let mut fitted = Array2::zeros((first.sites.nrows(), 3));
                for own in all.iter().filter(|own| own.region == first.region) {
                    for (at, column) in own.columns.iter().enumerate() {
                        if let Some(k) = triple.iter().position(|own| own == column) {
                            fitted.column_mut(k).assign(&layer(own).column(at));
                        }
                    }
                }
                vectors.components(first.sites.view(), fitted.view())
            };
            let (values, predicted) = (gathered(|own| &own.values), gathered(|own| &own.predicted));
            joined.push(Predicted {
                region: first.region,
                columns: triple[..2].to_vec(),
                sites: first.sites.clone(),
                values,
                predicted,
            });
        }
    }
    for own in all {
        let is_scalar =
            |&at: &usize| !vectors.triples(columns).any(|triple| triple.contains(&own.columns[at]));
        let scalars: Vec<usize> = (0..own.columns.len()).filter(is_scalar).collect();
        let [values, predicted] =
            [&own.values, &own.predicted].map(|layer| layer.select(Axis(1), &scalars));
        let columns: Vec<usize> = scalars.iter().map(|&at| own.columns[at]).collect();
        joined.extend((!columns.is_empty()).then_some(Predicted {
            columns,
            values,
            predicted,
            ..own
        }));
    }
    joined
}
