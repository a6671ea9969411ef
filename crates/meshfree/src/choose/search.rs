//! The search for a kernel, its shape, the smoothing and the axis scales.
//!
//! Candidates come from the plainest to the most delicate, and one replaces the best so far only if
//! it is better beyond chance. Taking the least error among many would fit the subsample's luck.

use meshfree_kernels::AnyKernel;
use ndarray::{Array1, Axis};

use super::trial::{Trial, median};
use crate::Error;

/// An error below this share of the best is better whatever the scatter.
const CLEARLY: f64 = 0.8;
/// More smoothing must bring the error down to this share. On a stencil the error levels off once
/// the smoothing spans it, but a fit of all the sites would go on to flatten the field.
const WORTHWHILE: f64 = 0.99;
/// A flatter kernel than one whose variances are this small is mostly rounding.
const FLATTEST: f64 = 1e-9;

/// Settings, and their errors in units of each column's spread.
#[derive(Debug, Clone)]
pub(super) struct Candidate {
    pub(super) kernel: AnyKernel,
    pub(super) degree: Option<usize>,
    pub(super) smoothing: f64,
    sizes: Array1<f64>,
    pub(super) rmse: f64,
}

impl Candidate {
    /// Whether it has the smaller error, by a paired test at two standard errors or by a wide margin.
    pub(super) fn beats(&self, other: &Self) -> bool {
        let gains = &other.sizes - &self.sizes;
        let is_significant = gains.sum() > 2.0 * gains.std(0.0) * (gains.len() as f64).sqrt();
        other.rmse > 1e-12
            && self.rmse < other.rmse
            && (self.rmse < CLEARLY * other.rmse || is_significant)
    }
}

pub(super) struct Search {
    pub(super) trial: Trial,
    /// The spread of each column.
    pub(super) spreads: Array1<f64>,
    pub(super) epsilon: Option<f64>,
    pub(super) smoothing: Option<f64>,
}

impl Search {
    /// The candidate, and the typical variance of its predictions if asked.
    fn test(
        &self,
        kernel: &AnyKernel,
        degree: Option<usize>,
        smoothing: f64,
        variance: bool,
    ) -> Option<(Candidate, f64)> {
        let outcome = self.trial.run(kernel, degree, smoothing, variance).ok()?;
        // A site that alone fixes a polynomial cannot be predicted.
        let sizes = (outcome.errors / &self.spreads)
            .pow2()
            .mean_axis(Axis(1))?
            .sqrt()
            .mapv(|size| if size < 1e6 { size } else { 1e6 });
        let rmse = sizes.pow2().mean()?.sqrt();
        let typical = median(outcome.variances.into_iter().filter(|variance| variance.is_finite()));
        Some((Candidate { kernel: kernel.clone(), degree, smoothing, sizes, rmse }, typical))
    }

    /// The best smoothing for a candidate without any, whose predictions have this variance.
    fn smoothed(&self, plain: &Candidate, variance: f64) -> Candidate {
        let with = |smoothing: f64| {
            self.test(&plain.kernel, plain.degree, smoothing, false).map(|tested| tested.0)
        };
        let is_better = |tried: &Candidate, best: &Candidate| {
            tried.rmse < best.rmse * if tried.smoothing > best.smoothing { WORTHWHILE } else { 1.0 }
        };
        let mut best = plain.clone();
        for smoothing in (0..12).map(|step| 0.03 * variance * 6_f64.powi(step)) {
            match with(smoothing) {
                Some(tried) if is_better(&tried, &best) => best = tried,
                Some(tried) if tried.rmse < best.rmse && best.smoothing == 0.0 => {}
                _ if best.smoothing * 30.0 < smoothing && smoothing > variance => break,
                _ => {}
            }
        }
        let around = [0.4, 2.5]
            .map(|factor| factor * best.smoothing)
            .into_iter()
            .filter(|&smoothing| smoothing > 0.0);
        around
            .filter_map(with)
            .fold(best, |best, tried| if is_better(&tried, &best) { tried } else { best })
    }

    /// The best of a kernel without and with smoothing. Its shapes are `ratio` apart.
    pub(super) fn family(
        &self,
        kernel: &AnyKernel,
        degree: Option<usize>,
        ratio: f64,
    ) -> Result<Vec<Candidate>, Error> {
        let shapes: Vec<f64> = match self.epsilon {
            Some(epsilon) => vec![epsilon],
            None if kernel.is_scale_free() => vec![1.0],
            None => std::iter::successors(Some(1.0), |shape| Some(shape / ratio))
                .take_while(|&shape| shape > 0.01)
                .map(|shape| shape / self.trial.length)
                .collect(),
        };
        let mut best: [Option<Candidate>; 2] = [None, None];
        for epsilon in shapes {
            let Some((plain, variance)) = self.test(
                &kernel.clone().with_epsilon(epsilon)?,
                degree,
                self.smoothing.unwrap_or(0.0),
                true,
            ) else {
                continue;
            };
            if variance < FLATTEST && best[0].is_some() {
                break;
            }
            let smoothed = self
                .smoothing
                .is_none()
                .then(|| self.smoothed(&plain, variance))
                .filter(|smoothed| smoothed.smoothing > 0.0);
            for (best, tried) in best.iter_mut().zip([Some(plain), smoothed]) {
                *best = best
                    .take()
                    .into_iter()
                    .chain(tried)
                    .reduce(|best, tried| if tried.rmse < best.rmse { tried } else { best });
            }
        }
        Ok(best.into_iter().flatten().collect())
    }

    /// Stretches one axis at a time while that is better, and returns the lengths divided out.
    pub(super) fn rescale(&mut self, mut best: Candidate, dimension: usize) -> Vec<f64> {
        let mut lengths = vec![1.0; dimension];
        for axis in (0..2).flat_map(|_| usize::from(dimension <= 2)..dimension.min(12)) {
            for factor in [2.0, 0.5] {
                for _ in 0..3 {
                    let step = |factor: f64| {
                        (0..dimension)
                            .map(|other| if other == axis { factor } else { 1.0 })
                            .collect::<Vec<_>>()
                    };
                    self.trial.rescale(&step(factor));
                    let Some((better, _)) = self
                        .test(&best.kernel, best.degree, best.smoothing, false)
                        .filter(|tried| tried.0.beats(&best))
                    else {
                        self.trial.rescale(&step(1.0 / factor));
                        break;
                    };
                    (best, lengths[axis]) = (better, lengths[axis] * factor);
                }
            }
        }
        lengths
    }
}
