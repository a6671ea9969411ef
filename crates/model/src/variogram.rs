//! The samples' variogram (Matheron 1963), beside the one that the model expects of them.
//!
//! A spline has no variogram of its own, and a trend bends any. So both are those of what the model's polynomials leave,
//! pair by pair, in windows of neighbouring sites. That also keeps the work the same for any number of sites.

use meshfree_core::simd::MAX_WIDTH;
use meshfree_core::statistics::median;
use meshfree_linalg::{Cholesky, product};
use meshfree_local::spatial_order;
use meshfree_polyspace::{Monomials, Span};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use rayon::prelude::*;

use crate::part::Part;
use crate::problem::Problem;
use crate::skew::Logarithm;
use crate::{Error, Interpolant};

/// The most windows, and the sites in each.
const WINDOWS: usize = 12;
const SITES: usize = 400;
/// The classes of distance. One with fewer pairs than the second number tells too little.
const LAGS: usize = 16;
const LEAST_PAIRS: usize = 10;
/// This share of a window's mean variance keeps its matrix definite through rounding.
const JITTER: f64 = 1e-12;

/// The pairs of sites that lie about so far apart.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Lag {
    /// Their mean distance, in the units of the coordinates.
    pub distance: f64,
    /// Half the mean square of their values' differences.
    pub observed: f64,
    /// What the model expects of that.
    pub expected: f64,
    /// Their number.
    pub pairs: usize,
}

/// An empirical variogram, and the model's. Both are of the fitted values: on any logarithmic scale, and less any drift.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Variogram {
    /// The classes of distance, rising.
    pub lags: Vec<Lag>,
    /// The degree of the trend that was taken out, which is 0 for the mean.
    pub trend: usize,
}

/// Some neighbouring sites, without their trend.
struct Window {
    distances: Array2<f64>,
    residuals: Array1<f64>,
    /// That of the residuals, for a process of unit variance.
    covariance: Array2<f64>,
    /// The variance of the process under which they are most likely.
    variance: f64,
}

fn squared_distances(sites: ArrayView2<'_, f64>) -> Array2<f64> {
    let between =
        |(i, j)| sites.row(i).iter().zip(sites.row(j)).map(|(a, b)| (a - b).powi(2)).sum();
    Array2::from_shape_fn((sites.nrows(), sites.nrows()), between)
}

impl Window {
    /// `None` if the trend leaves nothing, or the kernel is no covariance on these rows.
    fn new(
        problem: &Problem,
        rows: &[usize],
        column: usize,
        logarithm: Option<Logarithm>,
    ) -> Result<Option<Self>, Error> {
        let (settings, samples) = (&problem.settings, problem.samples.select(rows));
        let (process, geometry, count) = (settings.process(), settings.geometry(), rows.len());
        let monomials = Monomials::new(samples.dimension(), process.degree().unwrap_or(0))?;
        let span = Span::new(&monomials, samples.sites.view())?;
        let detrended = |all: ArrayView2<'_, f64>| {
            &all - &product(span.values(), product(span.values().t(), all).view())
        };

        let mut kernel: Vec<f64> = squared_distances(samples.sites.view()).into_iter().collect();
        kernel.resize(kernel.len().next_multiple_of(MAX_WIDTH), 0.0);
        settings.kernel.radial(0, &mut kernel);
        let mut covariance = Array2::from_shape_fn((count, count), |(i, j)| kernel[i * count + j]);
        covariance.diag_mut().scaled_add(1.0, &Array1::from(samples.noises(settings.smoothing)));
        let covariance = detrended(detrended(covariance.view()).t());
        let values = samples.values.slice(s![.., column..=column]);
        let residuals =
            detrended(values.mapv(|value| logarithm.map_or(value, |own| own.of(value))).view());

        // The trend's directions have no residual, so any variance there makes the matrix definite and changes nothing.
        let usual = covariance.diag().sum() / count as f64;
        let definite = &covariance
            + usual * (product(span.values(), span.values().t()) + JITTER * Array2::eye(count));
        let (Ok(factor), true) = (Cholesky::new(definite), count > span.rank()) else {
            return Ok(None);
        };
        let mut solved = residuals.clone();
        factor.solve(solved.view_mut());

        let plain = samples.remeasured(&geometry, &geometry.unscaled());
        let places = plain.sites.slice(s![
            ..,
            ..geometry.unscaled().dimension(settings.dimension).min(samples.dimension())
        ]);
        Ok(Some(Self {
            distances: squared_distances(places).sqrt(),
            variance: (solved * &residuals).sum() / (count - span.rank()) as f64,
            residuals: residuals.remove_axis(Axis(1)),
            covariance,
        }))
    }

    /// The sums of each class over its pairs that lie under `longest` apart.
    fn sums(&self, longest: f64) -> [Lag; LAGS] {
        let (own, mut sums) = (&self.covariance, [Lag::default(); LAGS]);
        for ((i, j), &distance) in
            self.distances.indexed_iter().filter(|((i, j), distance)| i < j && **distance < longest)
        {
            let lag = &mut sums[((LAGS as f64 * distance / longest) as usize).min(LAGS - 1)];
            lag.distance += distance;
            lag.observed += (self.residuals[i] - self.residuals[j]).powi(2) / 2.0;
            lag.expected += self.variance * (own[(i, i)].midpoint(own[(j, j)]) - own[(i, j)]);
            lag.pairs += 1;
        }
        sums
    }
}

/// The means over all the windows. Each is first brought to one level; otherwise the roughest would speak for all, at the
/// distances that it happens to have. That level leaves the process with the variance of the median window.
fn pooled(windows: &[Window], longest: f64) -> Vec<Lag> {
    let level = |own: &[Lag; LAGS]| {
        own.iter().map(|lag| lag.observed).sum::<f64>()
            / own.iter().map(|lag| lag.pairs as f64).sum::<f64>()
    };
    let summed = windows.iter().map(|own| (own.sums(longest), own.variance));
    let (windows, variances): (Vec<_>, Vec<f64>) = summed.filter(|own| level(&own.0) > 0.0).unzip();
    let levelled: f64 =
        windows.iter().zip(&variances).map(|(own, variance)| variance / level(own)).sum();
    let usual = median(variances.into_iter()) * windows.len() as f64 / levelled;
    let of_class = |at: usize| {
        let pairs: usize = windows.iter().map(|own| own[at].pairs).sum();
        let mean = |term: &dyn Fn(&Lag, f64) -> f64| {
            windows.iter().map(|own| term(&own[at], usual / level(own))).sum::<f64>() / pairs as f64
        };
        (pairs >= LEAST_PAIRS).then(|| Lag {
            distance: mean(&|lag, _| lag.distance),
            observed: mean(&|lag, factor| factor * lag.observed),
            expected: mean(&|lag, factor| factor * lag.expected),
            pairs,
        })
    };
    (0..LAGS).filter_map(of_class).collect()
}

/// The rows of each window, spread over the part. Gross outliers would swamp every class, and are in none.
fn windows(part: &Part) -> Result<Vec<Vec<usize>>, Error> {
    let (tree, samples) = (part.tree()?, &part.problem.samples);
    let (order, count) = (spatial_order(tree.points()), samples.len().div_ceil(SITES).min(WINDOWS));
    let around = |at: usize| {
        let mut near = Vec::new();
        tree.nearest(
            tree.points().row(order[(2 * at + 1) * order.len() / (2 * count)] as usize),
            SITES,
            &mut near,
        );
        near.iter()
            .map(|one| one.site as usize)
            .filter(|row| samples.outliers.binary_search(row).is_err())
            .collect()
    };
    Ok((0..count).map(around).collect())
}

impl Interpolant {
    /// The variogram of a value column, in the region with the most sites. The model's is that of its likeliest kernel.
    /// Classes, angles and vectors have none, and too few sites leave it without lags.
    ///
    /// ```
    /// use meshfree_model::{Interpolant, kernels::Power, ndarray::Array2};
    ///
    /// // A random walk of unit steps has a variogram of half the distance, as the linear kernel has.
    /// let sites = Array2::from_shape_fn((4000, 1), |(i, _)| i as f64);
    /// let mut walk = sites.mapv(|x| (1e4 * (x * x).sin()).sin().signum());
    /// walk.accumulate_axis_inplace(meshfree_model::ndarray::Axis(0), |before, own| *own += before);
    /// let model = Interpolant::builder().with_kernel(Power::LINEAR).fit(sites.view(), walk.view())?;
    /// let first = model.variogram(0)?.unwrap().lags[0];
    /// assert!((first.expected / first.distance - 0.5).abs() < 0.01 && (first.observed / first.expected - 1.0).abs() < 0.2);
    /// # Ok::<(), meshfree_model::Error>(())
    /// ```
    pub fn variogram(&self, column: usize) -> Result<Option<Variogram>, Error> {
        let is_in_vector = self
            .vectors
            .iter()
            .flat_map(|own| own.triples(self.columns))
            .any(|own| own.contains(&column));
        let is_scalar = self.knowledge.codes.is_empty()
            && self.settings().value_transform.period.is_none()
            && !is_in_vector;
        let places = self
            .parts
            .iter()
            .filter_map(|part| Some((part, part.columns.iter().position(|&own| own == column)?)));
        let Some((part, place)) =
            places.max_by_key(|own| own.0.problem.samples.len()).filter(|_| is_scalar)
        else {
            return Ok(None);
        };
        let Problem { samples, settings, .. } = &part.problem;
        let logarithm = settings
            .skew
            .and_then(|skew| Logarithm::new(samples.without_outliers().values.column(place), skew));
        let of_rows =
            |rows: Vec<usize>| Window::new(&part.problem, &rows, place, logarithm).transpose();
        let windows: Vec<Window> =
            windows(part)?.into_par_iter().filter_map(of_rows).collect::<Result<_, _>>()?;
        // Beyond half a window's width the pairs are few, and all near its rim.
        let longest =
            median(windows.iter().map(|own| own.distances.fold(0.0, |a, &b| b.max(a)))) / 2.0;
        let lags = pooled(&windows, longest);
        Ok(Some(Variogram { lags, trend: settings.process().degree().unwrap_or(0) }))
    }
}
