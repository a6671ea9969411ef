//! Sites of which each is predicted from those before it. One factorisation gives all their scores, whose sum is
//! the restricted likelihood.

use meshfree_core::statistics::spread_rows;
use meshfree_polyspace::{Monomials, Span};
use meshfree_saddle::{Saddle, Space};
use ndarray::{Array1, Array2, Axis};

use crate::conditions::Conditions;
use crate::error::Error;
use crate::geometry::Geometry;
use crate::notice::JITTER;
use crate::samples::Samples;
use crate::settings::Settings;

/// A value lies on a plane if it is within this share of the values' spread.
const PINNED: f64 = 1e-9;
/// A block takes at most so many of the sites that have slopes alone.
const ORIENTATIONS: usize = 60;

/// What some predictions add to minus twice the log density, for a process of unit variance.
pub(super) struct Term {
    /// How many they count for.
    pub(super) count: f64,
    /// What the values do not change: the logarithms of the variances, and the price of any polynomials.
    pub(super) constant: f64,
    /// For each column, the squared errors over their variances.
    pub(super) squares: Array1<f64>,
}

impl Term {
    /// Any terms as one, each with this weight.
    pub(super) fn sum(terms: Vec<Self>, weight: f64) -> Option<Self> {
        let add = |a: Self, b: Self| Self {
            count: a.count + b.count,
            constant: a.constant + b.constant,
            squares: a.squares + b.squares,
        };
        let Self { count, constant, squares } = terms.into_iter().reduce(add)?;
        Some(Self { count: weight * count, constant: weight * constant, squares: weight * squares })
    }
}

pub(super) struct Block {
    /// Its rows of all the samples.
    pub(super) rows: Vec<usize>,
    samples: Samples,
    /// With slopes, which take no stretch.
    conditions: Option<Conditions>,
}

impl Block {
    pub(super) fn new(
        all: &Samples,
        rows: Vec<usize>,
        [own, given]: [&Geometry; 2],
    ) -> Result<Self, Error> {
        let mut samples = all.select(&rows);
        samples.orientations = samples
            .orientations
            .map(|own| own.select(Axis(0), &spread_rows(own.nrows(), ORIENTATIONS)));
        let conditions = all
            .slopes
            .as_ref()
            .map(|_| Conditions::new(&samples.remeasured(own, given), given))
            .transpose()?;
        Ok(Self { rows, samples, conditions })
    }

    /// Its system in this space, and the coefficients of every column. `own` measured the samples.
    fn solve(
        &self,
        space: Space,
        settings: &Settings,
        own: &Geometry,
    ) -> Result<(Saddle, Array2<f64>), Error> {
        let mut sites = self.samples.sites.clone();
        own.remeasure(&mut sites, &settings.geometry());
        let trace = if space.kernel().is_scale_free() { 0.0 } else { JITTER };
        let noises: Vec<f64> = self
            .samples
            .shares
            .iter()
            .map(|share| (share * settings.smoothing).max(trace))
            .collect();
        let saddle = Saddle::new(&space.with_smoothing(noises), sites.view())?;
        let mut coefficients = self.samples.values.clone();
        let moments = Array2::zeros((saddle.span().monomials().len(), coefficients.ncols()));
        saddle.solve_into(coefficients.view_mut(), moments.view())?;
        Ok((saddle, coefficients))
    }

    /// Its term, and the length of each column's coefficients. `None` if the system is singular.
    pub(super) fn term(
        &self,
        space: Space,
        settings: &Settings,
        own: &Geometry,
    ) -> Option<(Term, Array1<f64>)> {
        // A polynomial beyond the constant has the prior of one that could explain all the values (Zellner 1986).
        let price =
            |rank: usize, log_variance: f64| rank.saturating_sub(1) as f64 * (log_variance + 1.0);
        let (rank, constant, data, coefficients) = match &self.conditions {
            Some(conditions) => {
                let settings = Settings { degree: space.degree(), ..settings.clone() };
                let fit = conditions.fit(&conditions.rows(), &settings).ok()?;
                let (rank, coefficients) = (
                    fit.system.rank(),
                    fit.coefficients.slice_axis(Axis(0), (..fit.data.nrows()).into()).to_owned(),
                );
                (
                    rank,
                    fit.system.log_determinant().ok()??
                        + price(rank, conditions.size().powi(2).ln()),
                    fit.data,
                    coefficients,
                )
            }
            None => {
                let (saddle, coefficients) = self.solve(space, settings, own).ok()?;
                let rank = saddle.span().rank();
                (
                    rank,
                    saddle.log_determinant()? + price(rank, (self.rows.len() as f64).ln()),
                    self.samples.values.clone(),
                    coefficients,
                )
            }
        };
        let (count, lengths) =
            ((data.nrows() - rank) as f64, coefficients.pow2().sum_axis(Axis(0)).sqrt());
        Some((Term { count, constant, squares: (data * coefficients).sum_axis(Axis(0)) }, lengths))
    }

    /// Whether most of a column's values lie exactly on one plane, as those of fixed landmarks do. Noise would not
    /// leave them there. The plane is that of least squares, with the worst site left out in turn.
    pub(super) fn is_pinned(&self, column: usize) -> Result<bool, Error> {
        let span =
            Span::new(&Monomials::new(self.samples.dimension(), 1)?, self.samples.sites.view())?;
        let (basis, values, count) =
            (span.values(), self.samples.values.column(column), self.rows.len());
        let mut annihilator = Array2::eye(count) - basis.dot(&basis.t());
        let mut residuals = annihilator.dot(&values);
        for _ in 0..count.saturating_sub(span.rank() + 1) / 2 {
            let gain =
                |&site: &usize| residuals[site].powi(2) / (annihilator[(site, site)] + PINNED);
            let worst = (0..count).max_by(|a, b| gain(a).total_cmp(&gain(b))).unwrap_or(0);
            // Leaving a site out is one step of elimination.
            let (own, pivot) = (annihilator.row(worst).to_owned(), annihilator[(worst, worst)]);
            let share = residuals[worst] / pivot;
            residuals.scaled_add(-share, &own);
            annihilator
                .rows_mut()
                .into_iter()
                .zip(&own)
                .for_each(|(mut row, entry)| row.scaled_add(-entry / pivot, &own));
            if residuals.iter().all(|residual| residual.abs() <= PINNED) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Each value in one column less its prediction from all the others, and the variance of that.
    pub(super) fn left_out(
        &self,
        space: Space,
        settings: &Settings,
        own: &Geometry,
        column: usize,
    ) -> Result<(Array1<f64>, Array1<f64>), Error> {
        if let Some(conditions) = &self.conditions {
            return conditions.fit(&conditions.rows(), settings)?.left_out(self.rows.len());
        }
        let (saddle, coefficients) = self.solve(space, settings, own)?;
        let variances = saddle.inverse_diagonal().recip();
        Ok((&coefficients.column(column) * &variances, variances))
    }
}
