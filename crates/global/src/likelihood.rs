//! How well a fit explains its data: by leaving each site out, and by the restricted likelihood.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::Error;

/// Each value less its prediction from all the others.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LeaveOneOut {
    /// One row a site.
    pub residuals: Array2<f64>,
    /// Their variances for `σ² = 1`, noise included.
    pub variances: Array1<f64>,
}

impl LeaveOneOut {
    /// From `c = G f` and the diagonal of `G`, which must include the polynomial part.
    pub(crate) fn new(coefficients: ArrayView2<'_, f64>, diagonal: Array1<f64>) -> Self {
        let variances = diagonal.recip();
        Self { residuals: &coefficients * &variances.view().insert_axis(Axis(1)), variances }
    }
}

/// The density of the data's orthonormal contrasts, which no choice of polynomial basis changes.
#[derive(Debug, Clone)]
pub struct Likelihood {
    contrasts: f64,
    quadratic_forms: Array1<f64>,
    log_determinant: f64,
}

impl Likelihood {
    pub(crate) fn new(
        values: ArrayView2<'_, f64>,
        coefficients: ArrayView2<'_, f64>,
        rank: usize,
        log_determinant: f64,
    ) -> Result<Self, Error> {
        if values.dim() != coefficients.dim() {
            return Err(meshfree_linalg::Error::Shape.into());
        }
        let centred = &values - &(&values.row(0) * f64::from(rank > 0));
        Ok(Self {
            contrasts: (values.nrows() - rank) as f64,
            quadratic_forms: (centred * coefficients).sum_axis(Axis(0)),
            log_determinant,
        })
    }

    /// The restricted log-likelihood of each column, for this `σ²`.
    pub fn at(&self, variance: f64) -> Array1<f64> {
        Array1::from_shape_fn(self.quadratic_forms.len(), |column| self.of_column(column, variance))
    }

    /// The restricted log-likelihood of one column, which must exist.
    pub fn of_column(&self, column: usize, variance: f64) -> f64 {
        let spread = self.contrasts * (TAU * variance).ln() + self.log_determinant;
        -0.5 * (self.quadratic_forms[column] / variance + spread)
    }

    /// The most likely `σ²` of each column.
    pub fn best_variances(&self) -> Array1<f64> {
        self.quadratic_forms.mapv(|form| form.max(0.0) / self.contrasts.max(1.0))
    }
}
