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

use meshfree_core::Progress;
use meshfree_local::Request;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use rayon::prelude::*;

use super::folds::Folds;
use crate::Error;
use crate::error::ensure;
use crate::part::Part;
use crate::roughness::Roughness;
use meshfree_core::statistics::median;
use meshfree_core::statistics::spread_rows;

/// This many errors fix a deviation to about 2%.
const HELD: usize = 1000;
/// Two sites give each other's error, and no more.
const LEAST_SITES: usize = 3;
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
        let (constant, steeper) = (all[own.len()], own[0] - all[0]);
        Self { factors: all.slice_move(s![..-1]), constant, steeper, usual }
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
struct Errors {
    rows: Vec<usize>,
    /// From each to the nearest site that predicted it.
    distances: Vec<f64>,
    errors: Array2<f64>,
    terms: Array2<f64>,
    noises: Vec<f64>,
}

impl Deviations {
    /// Calibrates a part's variances on its own held-out errors.
    pub(crate) fn new(part: &Part, progress: &Progress) -> Result<Self, Error> {
        let roughness = Roughness::new(&part.problem)?;
        Ok(Self { columns: calibrate(part, roughness.as_ref(), progress)?, roughness })
    }

    /// The standard deviation of a new sample in each column, given the terms at the targets.
    pub(crate) fn at(
        &self,
        part: &Part,
        targets: ArrayView2<'_, f64>,
        mut terms: Array2<f64>,
    ) -> Result<Array2<f64>, Error> {
        let noise = usual_noise(part);
        terms.column_mut(0).mapv_inplace(|variance| variance + noise);
        let variance =
            |(target, column): (usize, usize)| self.columns[column].variance(terms.row(target));
        let mut variances = Array2::from_shape_fn((terms.nrows(), self.columns.len()), variance);
        if let Some(roughness) = &self.roughness {
            variances *= &roughness.at(targets, &part.tree()?.distances(targets, 1)?, false);
        }
        variances += &ndarray::aview1(&part.problem.samples.scatter);
        Ok(variances.mapv_into(f64::sqrt))
    }
}

/// The noise of a typical site's mean, in the kernel's units.
fn usual_noise(part: &Part) -> f64 {
    part.problem.settings.smoothing * median(part.problem.samples.shares.iter().copied())
}

fn calibrate(
    part: &Part,
    roughness: Option<&Roughness>,
    progress: &Progress,
) -> Result<Vec<Calibration>, Error> {
    let few = || {
        "there are too few sites to estimate a standard deviation; give more, or lower the degree"
            .to_owned()
    };
    ensure(part.problem.samples.len() >= LEAST_SITES, few)?;
    let Errors { rows, distances, mut errors, terms, noises } = held_out(part, progress)?;
    if let Some(roughness) = roughness {
        let sites = part.problem.samples.sites.select(Axis(0), &rows);
        errors /= &roughness.at(sites.view(), &distances, true).sqrt();
    }
    let totals = terms.sum_axis(Axis(1));
    let typical = median(totals.iter().copied().filter(|total| total.is_finite()));
    let is_usable = |&at: &usize| {
        totals[at].is_normal() && totals[at] > 0.0 && noises[at] <= SWITCHED_OFF * typical
    };
    let usable: Vec<usize> = (0..totals.len()).filter(is_usable).collect();

    if usable.is_empty() {
        // Below the degree that the kernel needs, the variance is infinite whatever its factor.
        ensure(!part.problem.space().is_definite(), few)?;
        return Ok(vec![Calibration::plain(Array1::ones(terms.ncols())); errors.ncols()]);
    }
    let terms = with_constant(terms.select(Axis(0), &usable).view());
    let squares = errors.select(Axis(0), &usable).pow2();
    let mut firsts = terms.column(0).to_vec();
    let rank = (USUAL * firsts.len() as f64) as usize;
    let usual = *firsts.select_nth_unstable_by(rank, f64::total_cmp).1;
    let of_column = |column: usize| Calibration::new(terms.view(), squares.column(column), usual);
    Ok((0..squares.ncols()).into_par_iter().map(of_column).collect())
}

fn held_out(part: &Part, progress: &Progress) -> Result<Errors, Error> {
    let (folds, smoothing) = (Folds::new(part)?, part.problem.settings.smoothing);
    let noises = |shares: &[f64]| shares.iter().map(|share| share * smoothing).collect::<Vec<_>>();
    if let Some(left) = folds.closed_form()? {
        let terms = left.variances.insert_axis(Axis(1));
        return Ok(Errors {
            rows: (0..terms.nrows()).collect(),
            distances: part.tree()?.distances(part.problem.samples.sites.view(), 2)?,
            errors: left.residuals,
            terms,
            noises: noises(&part.problem.samples.shares),
        });
    }
    let (mut errors, mut terms, mut all_noises) = (Vec::new(), Vec::new(), Vec::new());
    let (mut rows, mut distances) = (Vec::new(), Vec::new());
    for fold in 0..folds.len() {
        let (held, rest) = folds.split(fold)?;
        let some: Vec<usize> = spread_rows(held.len(), HELD).iter().map(|&at| held[at]).collect();
        let held = part.problem.samples.select(&some);
        rows.extend(some);
        distances.extend(rest.tree()?.distances(held.sites.view(), 1)?);
        let (field, mut own) = rest.evaluate_with_variances(held.sites.view(), &Request::new())?;
        let noises = noises(&held.shares);
        own.column_mut(0).scaled_add(1.0, &ndarray::aview1(&noises));
        errors.push(field.values - held.values);
        terms.push(own);
        all_noises.extend(noises);
        progress.report("calibrating", all_noises.len().min(HELD), HELD)?;
        if all_noises.len() >= HELD {
            break;
        }
    }
    Ok(Errors {
        rows,
        distances,
        errors: stacked(&errors)?,
        terms: stacked(&terms)?,
        noises: all_noises,
    })
}

fn stacked(blocks: &[Array2<f64>]) -> Result<Array2<f64>, Error> {
    let views: Vec<_> = blocks.iter().map(|block| block.view()).collect();
    Ok(ndarray::concatenate(Axis(0), &views).map_err(|_| meshfree_linalg::Error::Shape)?)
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
