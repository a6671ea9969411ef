//! A model at targets.

use meshfree_core::Operator;
use meshfree_local::{Field, Request, Tree};
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};

use crate::error::ensure;
use crate::part::Part;
use crate::{Error, Model, Tally, coordinates};

/// What to compute at each target besides the values.
#[derive(Debug, Clone, Default)]
pub struct Query {
    request: Request,
    std: bool,
    regions: Option<Vec<Option<String>>>,
    max_distance: Option<f64>,
}

impl From<Request> for Query {
    fn from(request: Request) -> Self {
        Self { request, ..Self::default() }
    }
}

impl Query {
    /// The values alone.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an operator applied to each value column.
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

    /// Gives each target's region. One without a label takes that of its nearest site.
    #[must_use]
    pub fn with_regions(self, labels: Vec<Option<String>>) -> Self {
        Self { regions: Some(labels), ..self }
    }

    /// Leaves a target without results if no site is within this distance, in the sites' own units
    /// or, for geographic ones, in kilometres.
    #[must_use]
    pub fn with_max_distance(self, distance: f64) -> Self {
        Self { max_distance: Some(distance), ..self }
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
    /// that of kriging with the model's kernel, plus any noise that its smoothing stands for.
    pub std: Option<Array2<f64>>,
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
        field.lowered.iter().for_each(|&(target, degree)| tally.lower(1, target, degree));
        Self {
            values: field.values,
            derivatives: field.derivatives,
            power: field.power,
            std: None,
            tally,
        }
    }
}

impl Model {
    /// The values at the targets, `n × d`, and what else the query asks for.
    pub fn evaluate(
        &self,
        targets: ArrayView2<'_, f64>,
        query: &Query,
    ) -> Result<Evaluation, Error> {
        let (settings, dimension, count) = (&self.settings, self.bounds.len(), targets.nrows());
        meshfree_core::points::check_targets(targets.slice(ndarray::s![..0, ..]), dimension)?;
        ensure(query.max_distance.is_none_or(|distance| distance >= 0.0), || {
            "the maximum distance must not be negative".to_owned()
        })?;
        query.request.derivatives().iter().try_for_each(|operator| operator.check(dimension))?;
        let known: Vec<usize> =
            (0..count).filter(|&row| !targets.row(row).iter().any(|x| x.is_nan())).collect();
        if let Some((row, problem)) = known.iter().find_map(|&row| {
            Some((row, coordinates::fault(targets.row(row), settings.geographic)?))
        }) {
            return Err(Error::Target { row, problem });
        }
        let placed = coordinates::placed(subset(targets, &known), settings.geographic);
        let points = coordinates::scaled(placed, settings.scale.as_deref());
        let regions = self.regions_of(points.view(), &known, query, count)?;

        let in_space: Vec<Operator> = match settings.geographic
            && !query.request.derivatives().is_empty()
        {
            true => [&[1][..], &[0, 1], &[0, 0, 1]].map(Operator::partial).into(),
            false => query
                .request
                .derivatives()
                .iter()
                .map(|operator| coordinates::scaled_operator(operator, settings.scale.as_deref()))
                .collect(),
        };
        let request = in_space.into_iter().fold(
            Request::new().with_power(query.request.power() || query.std),
            Request::with_derivative,
        );
        let mut field = Field::blank(count, self.columns(), &request)?;
        let mut std = query.std.then(|| field.values.clone());
        for part in &self.parts {
            let mut own: Vec<usize> = (0..known.len())
                .filter(|&at| {
                    regions.as_ref().is_none_or(|all| all[at] == Some(part.samples.region))
                })
                .collect();
            if let Some(limit) = query.max_distance {
                let mut distances = self.distances(part, subset(points.view(), &own))?.into_iter();
                own.retain(|_| distances.next().is_some_and(|distance| distance <= limit));
            }
            let rows: Vec<usize> = own.iter().map(|&at| known[at]).collect();
            let results = part.evaluate(settings, subset(points.view(), &own).view(), &request);
            let results = results.map_err(|error| error.renumbered(|at| rows[at]))?;
            if let (Some(std), Some(variances)) = (&mut std, &results.variance) {
                let noise = settings.smoothing
                    * crate::choose::trial::median(part.samples.shares.iter().copied());
                for (&column, amplitude) in
                    part.samples.columns.iter().zip(part.amplitudes(settings)?)
                {
                    rows.iter().zip(variances).for_each(|(&row, variance)| {
                        std[(row, column)] = if *amplitude > 0.0 {
                            (amplitude * (variance + noise)).sqrt()
                        } else {
                            0.0
                        }
                    });
                }
            }
            field.place(&results, &rows, &part.samples.columns);
        }
        if settings.geographic {
            let gradient = std::mem::take(&mut field.derivatives);
            let derivatives = query.request.derivatives().iter().map(|operator| {
                coordinates::on_sphere(operator, targets, &field.values, &gradient)
            });
            field.derivatives = derivatives.collect::<Result<_, _>>()?;
        }
        field.power = field.power.filter(|_| query.request.power());
        let mut evaluation = Evaluation { std, ..field.into() };
        evaluation.tally.unanswered =
            count - regions.map_or(known.len(), |all| all.iter().flatten().count());
        Ok(evaluation)
    }

    /// The distance from each point to the part's nearest site, with any scale undone.
    fn distances(&self, part: &Part, points: Array2<f64>) -> Result<Vec<f64>, Error> {
        Ok(match &self.settings.scale {
            None => part.tree()?.distances(points.view(), 1)?,
            Some(lengths) => Tree::new((&part.samples.sites * &aview1(lengths)).view())?
                .distances((points * aview1(lengths)).view(), 1)?,
        })
    }

    /// The region of each of the points, which are the `known` rows of `count` targets.
    fn regions_of(
        &self,
        points: ArrayView2<'_, f64>,
        known: &[usize],
        query: &Query,
        count: usize,
    ) -> Result<Option<Vec<Option<usize>>>, Error> {
        ensure(
            query
                .regions
                .as_ref()
                .is_none_or(|labels| labels.len() == count && !self.regions.is_empty()),
            || {
                format!(
                    "regions of targets need a model with regions, and one label for each of the {count} targets"
                )
            },
        )?;
        if self.regions.is_empty() {
            return Ok(None);
        }
        let label =
            |at: usize| query.regions.as_ref().and_then(|labels| labels[known[at]].as_ref());
        let mut regions: Vec<_> =
            (0..known.len()).map(|at| self.regions.binary_search(label(at)?).ok()).collect();
        let open: Vec<usize> = (0..known.len()).filter(|&at| label(at).is_none()).collect();
        let (points, mut nearest) = (subset(points, &open), vec![f64::INFINITY; open.len()]);
        for part in &self.parts {
            for ((&at, nearest), distance) in
                open.iter().zip(&mut nearest).zip(part.tree()?.distances(points.view(), 1)?)
            {
                if distance < *nearest {
                    (*nearest, regions[at]) = (distance, Some(part.samples.region));
                }
            }
        }
        Ok(Some(regions))
    }
}

/// These rows, which rise.
fn subset(points: ArrayView2<'_, f64>, rows: &[usize]) -> Array2<f64> {
    if rows.len() == points.nrows() { points.to_owned() } else { points.select(Axis(0), rows) }
}
