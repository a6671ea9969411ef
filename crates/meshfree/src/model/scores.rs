//! The figures of a check.

use meshfree_model::Errors;
use ndarray::{ArrayView2, s};

use super::checks::Checked;
use crate::Error;

/// A normal error lies within so many deviations 95 times in 100.
const BAND: f64 = 1.96;

/// How well a model predicted. Errors are in the data's units.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Scores {
    /// The errors' number and sizes.
    #[serde(flatten)]
    pub errors: Errors,
    /// The mean error, which is positive if the predictions are too high.
    pub bias: f64,
    /// The share of the values' variance that the predictions explain. Classes, angles and constants have none.
    pub r2: Option<f64>,
    /// The share of the values that lie in the 95% band, if there are deviations.
    pub cover: Option<f64>,
}

fn mean(numbers: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = numbers
        .filter(|x| !x.is_nan())
        .fold((0.0, 0_usize), |(sum, count), x| (sum + x, count + 1));
    (count > 0).then(|| sum / count as f64)
}

impl Scores {
    /// Each figure with its name and its meaning.
    pub fn explained(&self) -> [(&'static str, Option<f64>, &'static str); 6] {
        [
            ("rmse", Some(self.errors.rmse), "the typical error: its root mean square"),
            ("mae", Some(self.errors.mae), "the errors' mean size"),
            ("max_error", Some(self.errors.max_error), "the largest error"),
            ("bias", Some(self.bias), "the mean of predicted less actual"),
            ("r2", self.r2, "the share of the values' variance that is predicted"),
            ("cover", self.cover, "the share of the values within 1.96 deviations; 0.95 is right"),
        ]
    }
}

impl Checked {
    /// The share of one column's values, or of all, that lie within so many deviations of their predictions.
    pub fn cover(&self, column: Option<usize>, deviations: f64) -> Option<f64> {
        let pairs = chosen(self.errors.view(), column)
            .into_iter()
            .zip(chosen(self.deviations.view(), column));
        let known = pairs.filter(|(error, std)| !(*error + *std).is_nan());
        mean(known.map(|(error, std)| f64::from(error.abs() <= deviations * std)))
    }

    fn r2(&self, column: usize) -> Option<f64> {
        let pairs = || {
            self.errors
                .column(column)
                .into_iter()
                .zip(self.actual.column(column))
                .filter(|pair| !pair.0.is_nan())
        };
        let middle = mean(pairs().map(|pair| *pair.1))?;
        let variance = mean(pairs().map(|pair| (pair.1 - middle).powi(2)))
            .filter(|&own| own > 0.0 && self.is_linear)?;
        Some(1.0 - mean(pairs().map(|pair| pair.0.powi(2)))? / variance)
    }

    /// The scores of one value column, or of all together. Then `r2` is the mean of theirs.
    pub fn scores(&self, column: Option<usize>) -> Result<Scores, Error> {
        let errors = chosen(self.errors.view(), column);
        let columns =
            (0..self.errors.ncols()).filter(|&own| column.is_none_or(|wanted| wanted == own));
        Ok(Scores {
            errors: Errors::of(errors.iter().copied())?,
            bias: mean(errors.iter().copied()).unwrap_or(f64::NAN),
            r2: mean(columns.filter_map(|own| self.r2(own))),
            cover: self.cover(column, BAND),
        })
    }
}

/// One column, which is empty if there is no such; or all.
fn chosen(all: ArrayView2<'_, f64>, column: Option<usize>) -> ArrayView2<'_, f64> {
    let width = all.ncols();
    all.slice_move(s![
        ..,
        column.map_or(0..width, |at| at.min(width)..at.saturating_add(1).min(width))
    ])
}
