//! Standard deviations: each method's own variance, calibrated on its own held-out errors.
//!
//! The variance is a sum of terms that the method gives, and of a constant for noise that it does not
//! know of. Each column has its own factors on them: those under which the errors are most likely.
//! The whole is scaled by the [`Roughness`] around each target. Where most sites are means of repeats, the
//! noise that the averaging took out is added.
//!
//! Errors with heavy tails also call for the constant, and it then hides their growth in gaps that
//! no held-out site reached. Past the usual size of the first term, the growth is therefore the
//! greater of those with and without the constant.

use meshfree_global::LeaveOneOut;
use meshfree_local::Tree;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use rayon::prelude::*;

use super::roughness::Roughness;
use crate::error::Error;
use crate::holdout::misses::Misses;
use crate::method::Takes;
use crate::samples::Samples;
use crate::settings::Settings;
use meshfree_core::statistics::{median, quantile, spread_rows};

/// This many errors fix a deviation to about 2%.
pub(crate) const HELD: usize = 1000;
/// Two sites give each other's error, and no more.
pub(crate) const LEAST_SITES: usize = 3;
/// The errors that calibrate a variance also chose the settings, and are few. Each variance grows by this over the
/// number of sites, as that of Student's t does.
const FITTED: f64 = 15.0;
/// A site whose noise is this many times the usual variance is switched off, and tells nothing.
const SWITCHED_OFF: f64 = 1e6;
/// The constant must raise the log-likelihood by this much. Chance gives 3 once in a hundred
/// times, and errors with heavy tails give more.
const NOISE_EVIDENCE: f64 = 10.0;
/// The factors are improved until none changes a variance by more than this share, or so many times.
const SETTLED: f64 = 1e-4;
const MOST_UPDATES: usize = 500;

/// The share of held-out sites whose first term counts as usual. A lower one widens the deviations
/// of interpolated noise, and a higher one narrows those between survey lines.
const USUAL: f64 = 0.75;

/// What turns a method's terms into deviations.
#[derive(Debug, Clone)]
pub(crate) struct Deviations {
    columns: Vec<Calibration>,
    roughness: Option<Roughness>,
    /// The noise of a typical site's mean, in the kernel's units; and what one sample has beyond it, in the data's.
    noise: f64,
    scatter: Array1<f64>,
}

/// One column's variance, given a method's terms.
#[derive(Debug, Clone)]
struct Calibration {
    factors: Array1<f64>,
    constant: f64,
    /// The further factor on what the first term has above `usual`.
    steeper: f64,
    usual: f64,
}

impl Calibration {
    fn plain(factors: Array1<f64>) -> Self {
        Self { factors, constant: 0.0, steeper: 0.0, usual: 0.0 }
    }

    /// The best one for these squared errors. The last of the `terms` is the constant.
    fn new(terms: ArrayView2<'_, f64>, squares: ArrayView1<'_, f64>, usual: f64) -> Self {
        let (own, own_score) = most_likely(terms.slice(s![.., ..-1]), squares);
        let (all, score) = most_likely(terms, squares);
        if score <= own_score + NOISE_EVIDENCE {
            return Self::plain(own);
        }
        // Close pairs of noisy sites would make the growth without the constant far too steep.
        let wide = || terms.column(0).into_iter().zip(squares).filter(|pair| *pair.0 >= usual);
        let growth =
            wide().map(|(term, square)| square / term).sum::<f64>() / wide().count() as f64;
        let (constant, steeper) = (all[own.len()], growth.min(own[0]) - all[0]);
        Self { factors: all.slice_move(s![..-1]), constant, steeper, usual }
    }

    /// Widens all but the noise, if these squared errors outgrow it on the whole.
    fn covering(self, terms: ArrayView2<'_, f64>, squares: ArrayView1<'_, f64>) -> Self {
        let ratios = terms.rows().into_iter().zip(squares);
        let ratios = Array1::from_iter(ratios.map(|(terms, square)| square / self.variance(terms)));
        let excess = ratios.mean().map_or(1.0, |ratio| ratio.max(1.0));
        Self { factors: self.factors * excess, steeper: self.steeper * excess, ..self }
    }

    fn variance(&self, terms: ArrayView1<'_, f64>) -> f64 {
        let excess = (terms[0] - self.usual).max(0.0);
        let all = self.factors.iter().zip(terms).chain([(&self.steeper, &excess)]);
        // A term that counts for nothing does so even where it is infinite.
        let used = all.filter(|(factor, _)| **factor > 0.0);
        used.fold(self.constant, |sum, (factor, term)| sum + factor * term)
    }
}

/// Errors at held-out sites, and the terms of their variance with each site's own noise.
pub(crate) struct Errors {
    pub(crate) sites: Array2<f64>,
    /// From each to the nearest site that predicted it.
    pub(crate) distances: Vec<f64>,
    pub(crate) errors: Array2<f64>,
    pub(crate) terms: Array2<f64>,
    pub(crate) noises: Vec<f64>,
    /// So many of the last were predicted across holes. Most of a survey's map lies in its gaps, so the band must
    /// hold these, whatever the others say.
    pub(crate) across: usize,
}

impl Errors {
    /// Those of every site, left out of the whole fit. The tree holds the sites.
    pub(crate) fn left_out(
        left: LeaveOneOut,
        settings: &Settings,
        samples: &Samples,
        tree: &Tree,
    ) -> Result<Self, Error> {
        Ok(Self {
            sites: samples.sites.clone(),
            distances: tree.distances(samples.sites.view(), 2)?,
            errors: left.residuals,
            terms: left.variances.insert_axis(Axis(1)),
            noises: samples.noises(settings.smoothing),
            across: 0,
        })
    }

    /// Those of a trial's sites, left out alone; and across their holes too, if the sites have gaps.
    pub(crate) fn of_trial(misses: &Misses, has_gaps: bool) -> Self {
        let (rows, kinds) = (spread_rows(misses.noises.len(), 2 * HELD), 1 + usize::from(has_gaps));
        let held: Vec<(usize, usize)> =
            (0..kinds).flat_map(|kind| rows.iter().map(move |&row| (kind, row))).collect();
        let some = |all: &[Vec<f64>; 2]| {
            held.iter().map(|&(kind, row)| all[kind][row]).collect::<Vec<_>>()
        };
        let error = |(at, column): (usize, usize)| misses.errors[held[at].0][(held[at].1, column)];
        Self {
            sites: misses.sites.select(Axis(0), &rows.repeat(kinds)),
            distances: some(&misses.distances),
            errors: Array2::from_shape_fn((held.len(), misses.errors[0].ncols()), error),
            terms: Array1::from(some(&misses.variances)).insert_axis(Axis(1)),
            noises: held.iter().map(|&(_, row)| misses.noises[row]).collect(),
            across: held.len() - rows.len(),
        }
    }
}

impl Deviations {
    /// Calibrates variances on these errors, and lets the trial's `misses` vary them over the map. Where the sites are
    /// too few to tell, the deviations are infinite.
    pub(crate) fn new(
        settings: &Settings,
        samples: &Samples,
        misses: Option<&Misses>,
        errors: Option<Errors>,
    ) -> Result<Self, Error> {
        let do_compare = settings.is_global() || settings.method.takes(Takes::AnyKernel);
        let roughness =
            misses.map(|misses| Roughness::new(misses, do_compare)).transpose()?.flatten();
        let unknown =
            Calibration { constant: f64::INFINITY, ..Calibration::plain(Array1::zeros(0)) };
        let columns = errors
            .filter(|_| samples.len() >= LEAST_SITES)
            .and_then(|errors| calibrate(errors, roughness.as_ref()));
        Ok(Self {
            columns: columns.unwrap_or_else(|| vec![unknown; samples.columns.len()]),
            roughness,
            noise: settings.smoothing * median(samples.shares.iter().copied()),
            scatter: samples.scatter.clone().into(),
        })
    }

    /// Adds a variance in each column that no held-out site shows.
    pub(crate) fn with_floor(self, floor: &Array1<f64>) -> Self {
        Self { scatter: self.scatter + floor, ..self }
    }

    /// The standard deviation of a new sample in each column, given the terms at the targets and an index of the sites.
    pub(crate) fn at(
        &self,
        sites: &Tree,
        targets: ArrayView2<'_, f64>,
        mut terms: Array2<f64>,
    ) -> Result<Array2<f64>, Error> {
        terms.column_mut(0).mapv_inplace(|variance| variance + self.noise);
        self.of_terms(sites, targets, terms, false)
    }

    /// That of each site when it is left out, given its variance then, with its noise.
    pub(crate) fn left_out(&self, sites: &Tree, left: &LeaveOneOut) -> Result<Array2<f64>, Error> {
        self.of_terms(
            sites,
            sites.points().view(),
            left.variances.clone().insert_axis(Axis(1)),
            true,
        )
    }

    fn of_terms(
        &self,
        sites: &Tree,
        targets: ArrayView2<'_, f64>,
        terms: Array2<f64>,
        are_sites: bool,
    ) -> Result<Array2<f64>, Error> {
        let variance =
            |(target, column): (usize, usize)| self.columns[column].variance(terms.row(target));
        let mut variances = Array2::from_shape_fn((terms.nrows(), self.columns.len()), variance);
        if let Some(roughness) = &self.roughness {
            let (factors, margins) = roughness.at(
                targets,
                &sites.distances(targets, 1 + usize::from(are_sites))?,
                are_sites,
            );
            for (mut own, column) in variances.columns_mut().into_iter().zip(&self.columns) {
                let noise = column.variance(ndarray::aview1(&[self.noise])).min(f64::MAX);
                own.iter_mut()
                    .zip(&margins)
                    .for_each(|(own, margin)| *own = noise + margin * (*own - noise));
            }
            variances *= &factors;
        }
        variances *= 1.0 + FITTED / sites.points().len() as f64;
        Ok((variances + &self.scatter).mapv_into(f64::sqrt))
    }
}

/// `None` if no error has a finite variance.
fn calibrate(held: Errors, roughness: Option<&Roughness>) -> Option<Vec<Calibration>> {
    let Errors { sites, distances, mut errors, terms, noises, across } = held;
    if let Some(roughness) = roughness {
        errors /= &roughness.at(sites.view(), &distances, true).0.sqrt();
    }
    let totals = terms.sum_axis(Axis(1));
    let typical = median(totals.iter().copied().filter(|total| total.is_finite()));
    let is_usable = |&at: &usize| {
        totals[at].is_normal() && totals[at] > 0.0 && noises[at] <= SWITCHED_OFF * typical
    };
    let usable: Vec<usize> = (0..totals.len()).filter(is_usable).collect();
    if usable.is_empty() {
        return None;
    }
    let terms = with_constant(terms.select(Axis(0), &usable).view());
    let squares = errors.select(Axis(0), &usable).pow2();
    let usual = quantile(terms.column(0).iter().copied(), USUAL);
    let alone = usable.partition_point(|&at| at < totals.len() - across);
    let of_column = |column: usize| {
        Calibration::new(terms.view(), squares.column(column), usual)
            .covering(terms.slice(s![alone.., ..]), squares.slice(s![alone.., column]))
    };
    Some((0..squares.ncols()).into_par_iter().map(of_column).collect())
}

fn with_constant(terms: ArrayView2<'_, f64>) -> Array2<f64> {
    ndarray::concatenate![Axis(1), terms, Array2::ones((terms.nrows(), 1))]
}

/// The factors, none negative, under which normal errors with these squares are most likely, and that
/// log-likelihood. The updates are those of Févotte, Bertin and Durrieu (2009); one term takes one.
fn most_likely(terms: ArrayView2<'_, f64>, squares: ArrayView1<'_, f64>) -> (Array1<f64>, f64) {
    // In units of the means, so that no square of a variance overflows.
    let mean = |numbers: ArrayView1<'_, f64>| numbers.mean().unwrap_or(0.0);
    let unit = mean(squares);
    if unit == 0.0 {
        return (Array1::zeros(terms.ncols()), 0.0);
    }
    let sizes = terms.map_axis(Axis(0), |term| mean(term).max(f64::MIN_POSITIVE));
    let (terms, squares) = (&terms / &sizes, &squares / unit);
    let mut factors = Array1::from_elem(terms.ncols(), 1.0 / terms.ncols() as f64);
    let mut variances = terms.dot(&factors);
    for _ in 0..MOST_UPDATES {
        let precisions = variances.recip();
        let observed = (&squares * &precisions * &precisions).dot(&terms);
        let expected = precisions.dot(&terms).mapv(|sum| sum.max(f64::MIN_POSITIVE));
        factors *= &(observed / expected);
        let before = std::mem::replace(
            &mut variances,
            terms.dot(&factors).mapv(|v| v.max(f64::EPSILON.powi(4))),
        );
        if before.iter().zip(&variances).all(|(old, new)| (new - old).abs() <= SETTLED * old) {
            break;
        }
    }
    let log_likelihood = -0.5 * (variances.ln() + squares / &variances).sum();
    (factors * unit / sizes, log_likelihood)
}
