//! What is asked of a fit at targets, and what it answers.

use std::fmt;
use std::sync::Arc;

use meshfree_core::Operator;
use meshfree_local::{Field, Request};
use ndarray::{Array1, Array2, ArrayView1};

use crate::tally::Tally;

type Test = dyn Fn(ArrayView1<'_, f64>) -> bool + Send + Sync;

/// Where targets get results.
///
/// ```
/// use meshfree_model::{Clip, Interpolant, Query, ndarray::array};
///
/// let sites = array![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]];
/// let model = Interpolant::builder().fit(sites.view(), array![[1.0], [2.0], [3.0]].view())?;
/// let targets = array![[0.5, 0.5], [0.6, 0.6]];
/// let values = model.evaluate(targets.view(), &Query::new().with_clip(Clip::Hull))?.values;
/// assert!(values[(0, 0)].is_finite() && values[(1, 0)].is_nan());
/// # Ok::<(), meshfree_model::Error>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub enum Clip {
    /// In the convex hull of the sites, in up to three dimensions.
    Hull,
    /// Where this is true of a target.
    Inside(Arc<Test>),
}

impl fmt::Debug for Clip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if matches!(self, Self::Hull) { "Hull" } else { "Inside" })
    }
}

/// What to compute at each target besides the values.
///
/// ```
/// use meshfree_model::{Interpolant, Operator, Query, ndarray::array, points::halton};
///
/// let (sites, dx) = (halton(300, 2), Operator::partial(&[1]));
/// let model = Interpolant::builder().with_derivative(&dx).fit(sites.view(), sites.sin().view())?;
/// let query = Query::new().with_derivative(dx).with_std(true).with_max_distance(0.5);
/// let result = model.evaluate(array![[0.3, 0.5], [9.0, 9.0]].view(), &query)?;
/// assert!((result.derivatives[0][(0, 0)] - 0.3_f64.cos()).abs() < 1e-4);
/// assert!(result.std.is_some_and(|std| std[(0, 0)] < 1e-4) && result.values[(1, 0)].is_nan());
/// # Ok::<(), meshfree_model::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Query {
    pub(crate) request: Request,
    pub(crate) std: bool,
    pub(crate) error_bound: bool,
    pub(crate) exceed: Option<f64>,
    pub(crate) draws: usize,
    pub(crate) seed: u64,
    pub(crate) covariates: Option<Array2<f64>>,
    pub(crate) regions: Option<Vec<Option<String>>>,
    pub(crate) max_distance: Option<f64>,
    pub(crate) clips: Vec<Clip>,
}

impl From<Request> for Query {
    fn from(request: Request) -> Self {
        Self { request, ..Self::default() }
    }
}

impl Query {
    /// The operators that were asked for, and whether the power function was.
    pub fn request(&self) -> &Request {
        &self.request
    }

    /// The values alone.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an operator applied to each value column. If the kernel is left to the library, name it
    /// in [`Builder::with_derivative`](crate::Builder::with_derivative) too.
    #[must_use]
    pub fn with_derivative(self, operator: Operator) -> Self {
        Self { request: self.request.with_derivative(operator), ..self }
    }

    /// Adds the power function of the values.
    #[must_use]
    pub fn with_power(self, power: bool) -> Self {
        Self { request: self.request.with_power(power), ..self }
    }

    /// Adds a standard deviation for each value.
    #[must_use]
    pub fn with_std(self, std: bool) -> Self {
        Self { std, ..self }
    }

    /// Adds the power function times the fit's [native norm](crate::Interpolant::native_norms), for each value.
    #[must_use]
    pub fn with_error_bound(self, error_bound: bool) -> Self {
        Self { error_bound, ..self }
    }

    /// Adds the chance that a new sample is above this level.
    ///
    /// ```
    /// use meshfree_model::{Interpolant, Query, ndarray::array};
    ///
    /// let sites = array![[0.0], [1.0], [2.0], [3.0], [4.0], [5.0]];
    /// let values = array![[0.1], [0.9], [0.3], [0.7], [0.2], [0.6]];
    /// let model = Interpolant::builder().fit(sites.view(), values.view())?;
    /// let query = Query::new().with_exceed(0.5).with_draws(1000, 7);
    /// let found = model.evaluate(array![[2.5]].view(), &query)?;
    /// let often = found.draws.iter().filter(|draw| draw[(0, 0)] > 0.5).count() as f64 / 1000.0;
    /// assert!(found.above.is_some_and(|chance| (chance[(0, 0)] - often).abs() < 0.05 && often > 0.1));
    /// # Ok::<(), meshfree_model::Error>(())
    /// ```
    #[must_use]
    pub fn with_exceed(self, level: f64) -> Self {
        Self { exceed: Some(level), ..self }
    }

    /// Adds so many draws of the field given the data. The same seed and targets give the same draws, for any number of threads.
    #[must_use]
    pub fn with_draws(self, draws: usize, seed: u64) -> Self {
        Self { draws, seed, ..self }
    }

    /// Gives the covariates, with a row for each target. One that lacks any gets no results.
    #[must_use]
    pub fn with_covariates(self, covariates: Array2<f64>) -> Self {
        Self { covariates: Some(covariates), ..self }
    }

    /// Whether anything is asked that rests on the standard deviation.
    pub(crate) fn needs_deviations(&self) -> bool {
        self.std || self.exceed.is_some() || self.draws > 0
    }

    /// Gives each target's region. One without a label takes that of its nearest site.
    #[must_use]
    pub fn with_regions(self, labels: Vec<Option<String>>) -> Self {
        Self { regions: Some(labels), ..self }
    }

    /// Leaves a target without results if no site is within this distance, in the sites' own units
    /// or, on the sphere, in degrees of arc or kilometres.
    #[must_use]
    pub fn with_max_distance(self, distance: f64) -> Self {
        Self { max_distance: Some(distance), ..self }
    }

    /// Leaves a target without results if it is outside an area. With several, it must be in all.
    #[must_use]
    pub fn with_clip(mut self, clip: Clip) -> Self {
        self.clips.push(clip);
        self
    }
}

/// Results, one row a target and one column a value column. NaN marks a target without any.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Evaluation {
    /// The values.
    pub values: Array2<f64>,
    /// One array for each operator of the query.
    pub derivatives: Vec<Array2<f64>>,
    /// The power function `P`, if asked for: a value's error is at most `P` times the native norm
    /// of the function sampled.
    pub power: Option<Array1<f64>>,
    /// If asked for, the standard deviation of a new sample about each value, in the data's units:
    /// the method's own variance with the data's noise, calibrated on the held-out errors nearby.
    pub std: Option<Array2<f64>>,
    /// If asked for, the power function in the data's units. It bounds the error of exact data if the part of
    /// the function that the samples do not show is no larger, in the native norm, than the part that they do.
    pub error_bound: Option<Array2<f64>>,
    /// If asked for, the chance that a new sample is above the level.
    pub above: Option<Array2<f64>>,
    /// The draws that were asked for. They scatter about the values by the standard deviation.
    pub draws: Vec<Array2<f64>>,
    /// What happened at the targets.
    pub tally: Tally,
}

impl From<Field> for Evaluation {
    fn from(field: Field) -> Self {
        let unbounded = field.power.iter().flatten().filter(|power| power.is_infinite()).count();
        let mut tally = Tally {
            repaired: field.repaired.len(),
            ill_conditioned: field.ill_conditioned,
            unbounded,
            ..Tally::default()
        };
        for &(target, degree) in &field.lowered {
            tally.lower(1, target, degree);
        }
        Self {
            values: field.values,
            derivatives: field.derivatives,
            power: field.power,
            std: None,
            error_bound: None,
            above: None,
            draws: Vec::new(),
            tally,
        }
    }
}
