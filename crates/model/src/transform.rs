//! From the user's values to those that are fitted, and the way back.

use std::f64::consts::TAU;
use std::str::FromStr;

use meshfree_local::Request;
use ndarray::{Array2, ArrayView2, CowArray, Ix2, Zip, s};
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::error::ensure;
use crate::geometry::coefficient;
use crate::query::Evaluation;

/// A function of the values that is fitted in their place.
///
/// ```
/// use meshfree_model::{Interpolant, Query, Transform, ndarray::array};
///
/// let (sites, values) = (array![[0.0], [2.0]], array![[1.0], [100.0]]);
/// let model = Interpolant::builder().with_transform(Transform::Log).fit(sites.view(), values.view())?;
/// let halfway = model.evaluate(array![[1.0]].view(), &Query::new())?.values[(0, 0)];
/// assert!((halfway - 10.0).abs() < 1e-9);
/// # Ok::<(), meshfree_model::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Transform {
    /// The values as they are.
    #[default]
    None,
    /// Their logarithm, for positive values whose errors grow with them. The result is a median.
    Log,
}

impl FromStr for Transform {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_ascii_lowercase().as_str() {
            "none" => Ok(Self::None),
            "log" => Ok(Self::Log),
            _ => Err(Error::Invalid(format!("there is no transform `{text}`; give log or none"))),
        }
    }
}

/// What the user knows of the values.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ValueTransform {
    pub(crate) transform: Transform,
    /// That of an angle, which is fitted as two columns: its cosine and its sine.
    pub(crate) period: Option<f64>,
    pub(crate) min: Option<f64>,
    pub(crate) max: Option<f64>,
}

impl ValueTransform {
    /// The fitted columns for each of the user's.
    pub(crate) fn width(&self) -> usize {
        if self.period.is_some() { 2 } else { 1 }
    }

    pub(crate) fn is_log(&self) -> bool {
        self.transform == Transform::Log
    }

    /// Whether the fit is in the user's own units.
    pub(crate) fn is_linear(&self) -> bool {
        !self.is_log() && self.period.is_none()
    }

    pub(crate) fn limits(&self) -> (f64, f64) {
        (self.min.unwrap_or(f64::NEG_INFINITY), self.max.unwrap_or(f64::INFINITY))
    }

    /// This transform without any infinite limit, which only says that there is none.
    pub(crate) fn finite(self) -> Self {
        let (min, max) = (
            self.min.filter(|&min| min != f64::NEG_INFINITY),
            self.max.filter(|&max| max != f64::INFINITY),
        );
        Self { min, max, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let (min, max) = self.limits();
        ensure(min < max && self.min.iter().chain(&self.max).all(|x| x.is_finite()), || {
            "the minimum and the maximum must be numbers, and the minimum the lesser".to_owned()
        })?;
        ensure(self.period.is_none_or(|period| period.is_normal() && period > 0.0), || {
            "the period of circular values must be positive, such as 360".to_owned()
        })
    }

    /// Checks that the way back is open to derivatives of this order, and to the power function.
    pub(crate) fn check_request(&self, order: usize, power: bool) -> Result<(), Error> {
        let what = if self.is_log() { "a logarithm" } else { "circular values" };
        ensure(self.is_linear() || order <= 1, || {
            format!("a fit of {what} gives first derivatives only; drop those of higher order")
        })?;
        ensure(self.is_linear() || !power, || {
            format!("the power function bounds no fit of {what}; ask for the standard deviation")
        })
    }

    /// The columns to fit. NaN stays NaN.
    pub(crate) fn forward<'a>(
        &self,
        values: ArrayView2<'a, f64>,
    ) -> Result<CowArray<'a, f64, Ix2>, Error> {
        if self.is_log() {
            if let Some(((row, _), value)) = values.indexed_iter().find(|(_, value)| **value <= 0.0)
            {
                let problem = format!(
                    "the value {value} has no logarithm; for values that may be 0, give --min 0 instead"
                );
                return Err(Error::Sample { row, problem });
            }
            return Ok(values.ln().into());
        }
        let Some(period) = self.period else { return Ok(values.into()) };
        let component = |(row, column): (usize, usize)| {
            let angle = values[(row, column / 2)];
            // An infinite angle stays so, for the cleaning to refuse.
            let (sine, cosine) = (TAU * angle.rem_euclid(period) / period).sin_cos();
            if angle.is_infinite() { angle } else { [cosine, sine][column % 2] }
        };
        Ok(Array2::from_shape_fn((values.nrows(), 2 * values.ncols()), component).into())
    }

    /// The size of a small error about this value, once fitted.
    pub(crate) fn fitted_error(&self, error: f64, fitted: f64) -> f64 {
        match self.period {
            // The two components share an angle's variance.
            Some(period) => error * TAU / period / 2_f64.sqrt(),
            None if self.is_log() => error / fitted.exp(),
            None => error,
        }
    }

    /// Fitted values in the user's units, whatever their limits.
    pub(crate) fn unbounded(&self, fitted: Array2<f64>) -> Array2<f64> {
        let Some(period) = self.period else {
            return if self.is_log() { fitted.exp() } else { fitted };
        };
        let (cosines, sines) = components(&fitted);
        Zip::from(cosines).and(sines).map_collect(|&cosine, &sine| {
            let angle = (sine.atan2(cosine) / TAU * period).rem_euclid(period);
            // Just below zero, the sum rounds up to the period.
            if angle == period { 0.0 } else { angle }
        })
    }

    /// Each prediction less the actual value; for angles, the short way round.
    pub(crate) fn difference(&self, predicted: f64, actual: f64) -> f64 {
        let difference = predicted - actual;
        self.period.map_or(difference, |period| difference - period * (difference / period).round())
    }

    /// Takes the results of this request back to the user's units.
    pub(crate) fn restore(&self, results: &mut Evaluation, request: &Request) {
        if !self.is_linear() {
            let (fitted, values) = (&results.values, self.unbounded(results.values.clone()));
            for (layer, operator) in results.derivatives.iter_mut().zip(request.derivatives()) {
                let on_constant = coefficient(operator, &[]);
                *layer =
                    self.slopes(fitted, &*layer - on_constant * fitted) + on_constant * &values;
            }
            results.std = results.std.take().map(|std| self.deviations(fitted, &std));
            results.values = values;
        }
        self.hold(&mut results.values, &mut results.derivatives, results.std.as_mut(), request);
    }

    /// Keeps the results of this request to the limits. Where one holds the field, it is flat.
    pub(crate) fn hold(
        &self,
        values: &mut Array2<f64>,
        derivatives: &mut [Array2<f64>],
        std: Option<&mut Array2<f64>>,
        request: &Request,
    ) {
        if self.min.or(self.max).is_none() {
            return;
        }
        let (min, max) = self.limits();
        for (layer, operator) in derivatives.iter_mut().zip(request.derivatives()) {
            let on_constant = coefficient(operator, &[]);
            layer.zip_mut_with(values, |slope, &value| {
                if value < min || value > max {
                    *slope = on_constant * value.clamp(min, max) + 0.0;
                }
            });
        }
        std.into_iter().for_each(|std| std.mapv_inplace(|std| std.clamp(0.0, (max - min) / 2.0)));
        values.mapv_inplace(|value| value.clamp(min, max));
    }

    /// The chain rule.
    fn slopes(&self, fitted: &Array2<f64>, slopes: Array2<f64>) -> Array2<f64> {
        let Some(period) = self.period else {
            return if self.is_log() { slopes * fitted.exp() } else { slopes };
        };
        let ((cosines, sines), (of_cosines, of_sines)) = (components(fitted), components(&slopes));
        (&cosines * &of_sines - &sines * &of_cosines) / (cosines.pow2() + sines.pow2())
            * (period / TAU)
    }

    /// The deviations of fitted values, in the user's units.
    pub(crate) fn deviations(&self, fitted: &Array2<f64>, deviations: &Array2<f64>) -> Array2<f64> {
        if self.is_log() {
            // The root mean square distance of a log-normal number from its median.
            let about_median =
                |s: f64| ((2.0 * s * s).exp_m1() - 2.0 * (s * s / 2.0).exp_m1()).sqrt();
            let capped =
                |s: f64| if s * s > f64::MAX.ln() { f64::INFINITY } else { about_median(s) };
            return fitted.exp() * deviations.mapv(capped);
        }
        let Some(period) = self.period else { return deviations.clone() };
        let ((cosines, sines), (of_cosines, of_sines)) =
            (components(fitted), components(deviations));
        // Both components' errors come from the angle's, so their variances add up to its own.
        let radians =
            ((of_cosines.pow2() + of_sines.pow2()) / (cosines.pow2() + sines.pow2())).sqrt();
        // No angle is less certain than one drawn evenly from the circle.
        radians.mapv_into(|radians| (radians / TAU).clamp(0.0, 12_f64.sqrt().recip()) * period)
    }
}

/// The cosines and the sines among fitted columns.
pub(crate) fn components(fitted: &Array2<f64>) -> (ArrayView2<'_, f64>, ArrayView2<'_, f64>) {
    (fitted.slice(s![.., ..;2]), fitted.slice(s![.., 1..;2]))
}
