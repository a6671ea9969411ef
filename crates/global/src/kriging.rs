//! Universal kriging: data as a polynomial trend, a Gaussian process of covariance `σ² K`, and
//! noise of variance `σ²` times the smoothing (Stein 1999, sections 1.5 and 6.4).

use std::f64::consts::TAU;

use meshfree_local::{Field, Request};
use meshfree_saddle::{Smoothing, Space};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use crate::{Dense, Error, Unified};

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
        -0.5 * (&self.quadratic_forms / variance
            + self.contrasts * (TAU * variance).ln()
            + self.log_determinant)
    }

    /// The most likely `σ²` of each column.
    pub fn best_variances(&self) -> Array1<f64> {
        self.quadratic_forms.mapv(|form| form.max(0.0) / self.contrasts.max(1.0))
    }
}

/// Options for a Gaussian [`Process`].
#[derive(Debug, Clone)]
pub struct Kriging {
    space: Space,
    variance: Option<f64>,
    sparse: bool,
    free: [bool; 2],
}

#[derive(Debug, Clone)]
enum Fit {
    Dense(Box<Dense>),
    Sparse(Box<Unified>),
}

/// A Gaussian process conditioned on one column of data.
#[derive(Debug, Clone)]
pub struct Process {
    fit: Fit,
    space: Space,
    variance: f64,
    log_likelihood: f64,
}

impl Kriging {
    /// The space's kernel is the covariance, its degree the trend's, and its smoothing the noise,
    /// uniform or by site, as a share of `σ²`.
    pub fn new(space: Space) -> Self {
        Self { space, variance: None, sparse: false, free: [false; 2] }
    }

    /// Sets `σ²`, which is otherwise the most likely one.
    #[must_use]
    pub fn with_variance(self, variance: f64) -> Self {
        Self { variance: Some(variance), ..self }
    }

    /// Uses the sparse factorisation of [`Unified`], for a compactly supported kernel.
    #[must_use]
    pub fn with_sparse(self, sparse: bool) -> Self {
        Self { sparse, ..self }
    }

    /// Takes the most likely shape parameter, searching from the kernel's own.
    #[must_use]
    pub fn with_fitted_epsilon(self) -> Self {
        Self { free: [true, self.free[1]], ..self }
    }

    /// Takes the most likely multiple of the smoothing, or of 0.01 if that is zero.
    #[must_use]
    pub fn with_fitted_noise(self) -> Self {
        Self { free: [self.free[0], true], ..self }
    }

    /// The process with `ε` and the noise multiplied by the exponentials of `shift`.
    fn shifted(
        &self,
        shift: [f64; 2],
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<Process, Error> {
        let (kernel, noise) = (self.space.kernel(), shift[1].exp());
        let smoothing: Smoothing = match self.space.smoothing() {
            Smoothing::BySite(all) => {
                all.iter().map(|share| share * noise).collect::<Vec<_>>().into()
            }
            uniform => (noise
                * if uniform.is_zero() && self.free[1] { 0.01 } else { uniform.at(0) })
            .into(),
        };
        let space = Space::new(kernel.clone().with_epsilon(kernel.epsilon() * shift[0].exp())?)
            .with_degree(self.space.degree())
            .with_smoothing(smoothing);
        let (likelihood, fit) = if self.sparse {
            Unified::fit(&space, sites, values)
                .map(|fit| (fit.likelihood(values), Fit::Sparse(Box::new(fit))))?
        } else {
            Dense::fit(&space, sites, values)
                .map(|fit| (fit.likelihood(values), Fit::Dense(Box::new(fit))))?
        };
        let likelihood = likelihood?;
        let variance = self.variance.unwrap_or(likelihood.best_variances()[0]);
        Ok(Process {
            fit,
            space,
            variance,
            log_likelihood: likelihood.at(variance.max(f64::MIN_POSITIVE))[0],
        })
    }

    /// Conditions on the values, with what is left free set by restricted maximum likelihood.
    pub fn fit(
        &self,
        sites: ArrayView2<'_, f64>,
        values: ArrayView1<'_, f64>,
    ) -> Result<Process, Error> {
        let variance = self.variance.unwrap_or(1.0);
        meshfree_saddle::Error::require(
            "the variance",
            variance,
            variance > 0.0 && variance.is_finite(),
            "positive and finite",
        )?;
        let values = values.insert_axis(Axis(1));
        let (mut best, mut shift, mut step) =
            (self.shifted([0.0; 2], sites, values)?, [0.0; 2], 1.0);
        // A compass search in the logarithms, within a factor of e¹² of the start.
        while step > 0.01 {
            let moves =
                [[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0], [1.0, 2.0], [-1.0, -2.0]]
                    .into_iter()
                    .filter(|by| (0..2).all(|k| self.free[k] || by[k] == 0.0));
            let shifts = moves
                .map(|by| [0, 1].map(|k| shift[k] + step * by[k]))
                .filter(|to: &[f64; 2]| to.iter().all(|x| x.abs() <= 12.0));
            let mut tried =
                shifts.filter_map(|to| Some((self.shifted(to, sites, values).ok()?, to)));
            match tried.find(|(process, _)| process.log_likelihood > best.log_likelihood + 1e-6) {
                Some(better) => (best, shift) = better,
                None => step /= 2.0,
            }
        }
        Ok(best)
    }
}

impl Process {
    /// The kernel, trend and noise, as given or fitted.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// `σ²`.
    pub fn variance(&self) -> f64 {
        self.variance
    }

    /// The restricted log-likelihood.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// The mean, and its variance without the noise, at each target.
    pub fn predict(
        &self,
        targets: ArrayView2<'_, f64>,
    ) -> Result<(Array1<f64>, Array1<f64>), Error> {
        let request = Request::new().with_power(true);
        let Field { values, variance, .. } = match &self.fit {
            Fit::Dense(fit) => fit.evaluate(targets, &request)?,
            Fit::Sparse(fit) => fit.evaluate(targets, &request)?,
        };
        Ok((values.column(0).to_owned(), variance.unwrap_or_default() * self.variance))
    }

    /// The covariance between the targets.
    pub fn covariance(&self, targets: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        let unit = match &self.fit {
            Fit::Dense(fit) => fit.covariance(targets)?,
            Fit::Sparse(fit) => fit.covariance(targets)?,
        };
        Ok(unit * self.variance)
    }

    /// Each value less its prediction from all the others.
    pub fn leave_one_out(&self) -> Result<LeaveOneOut, Error> {
        match &self.fit {
            Fit::Dense(fit) => fit.leave_one_out(),
            Fit::Sparse(fit) => fit.leave_one_out(),
        }
    }
}
