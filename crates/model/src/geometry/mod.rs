//! From the user's coordinates to those in which distance is measured.

mod anisotropy;
pub(crate) mod logarithmic;
mod periodic;
pub(crate) mod sphere;

use meshfree_core::periodic::{TURN, span};
use meshfree_core::points::{MAX_COORDINATE, bounds, diagonal};
use meshfree_core::{MultiIndex, Operator};
use meshfree_linalg::Svd;
use meshfree_local::Request;
use meshfree_saddle::Functional;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

use crate::error::{Error, ensure};
pub use anisotropy::Anisotropy;
pub use sphere::Sphere;

/// The lengths of a scale, whose squares neither overflow nor vanish.
pub(crate) const LENGTHS: std::ops::RangeInclusive<f64> = 1e-100..=1e100;
/// Sites are flat if they spread less than this share as far across as along. The bends of one track stay below it.
const FLAT: f64 = 0.1;

/// The map from the user's coordinates to those in which distance is measured, and its chain rule.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Geometry {
    /// First, longitude and latitude become a point in space, or each coordinate that has a period a point on
    /// a circle, or each that has a knee its logarithm; and each coordinate is divided by its length.
    sphere: Option<Sphere>,
    periods: Option<Vec<f64>>,
    knees: Option<Vec<f64>>,
    scale: Option<Vec<f64>>,
    /// Then this matrix, whose rows are orthogonal, turns and stretches the point.
    turn: Option<Array2<f64>>,
}

impl Geometry {
    pub(crate) fn new(scale: Option<&[f64]>, sphere: Option<Sphere>) -> Self {
        Self { sphere, periods: None, knees: None, scale: scale.map(<[f64]>::to_vec), turn: None }
    }

    pub(crate) fn with_periods(self, periods: Option<&[f64]>) -> Self {
        Self { periods: periods.map(<[f64]>::to_vec), ..self }
    }

    pub(crate) fn with_knees(self, knees: Option<&[f64]>) -> Self {
        Self { knees: knees.map(<[f64]>::to_vec), ..self }
    }

    /// The map from the points that this geometry measures to those of another with the same knees. It has no way back.
    pub(crate) fn way_to(&self, other: &Self, dimension: usize) -> Self {
        let mut axes = Array2::eye(dimension);
        self.remeasure(&mut axes, other);
        Self { turn: (self != other).then(|| axes.reversed_axes()), ..Self::default() }
    }

    /// With an anisotropy. On the sphere, its directions are those at the place in the `middle`.
    pub(crate) fn with_anisotropy(self, anisotropy: &Anisotropy, middle: [f64; 2]) -> Self {
        let mut turn = anisotropy.matrix();
        if self.sphere.is_some() && (turn.is_some() || anisotropy.is_local()) {
            turn = Some(in_dimension(&turn.unwrap_or_default(), 3).dot(&sphere::compass(middle)));
        }
        Self { turn, ..self }
    }

    /// A map of measured points that stretches their first two coordinates.
    pub(crate) fn of_plane(anisotropy: &Anisotropy, dimension: usize) -> Self {
        let turn = anisotropy.matrix().map(|matrix| in_dimension(&matrix, dimension));
        Self { turn, ..Self::default() }
    }

    pub(crate) fn scale(&self) -> Option<&[f64]> {
        self.scale.as_deref()
    }

    pub(crate) fn knees(&self) -> Option<&[f64]> {
        self.knees.as_deref()
    }

    /// The geometry in whose units the user gives a distance.
    pub(crate) fn unscaled(&self) -> Self {
        Self::new(None, self.sphere).with_periods(self.periods.as_deref())
    }

    /// The number of measured coordinates, given that of the user's.
    pub(crate) fn dimension(&self, given: usize) -> usize {
        given
            + usize::from(self.sphere.is_some())
            + self.periods.iter().flatten().filter(|&&period| period > 0.0).count()
    }

    /// The number of the user's coordinates, given that of the measured ones.
    pub(crate) fn given_dimension(&self, measured: usize) -> usize {
        measured - self.dimension(0)
    }

    /// Why a point, which has no missing coordinate, is unusable.
    pub(crate) fn fault(&self, point: ArrayView1<'_, f64>) -> Option<String> {
        if let Some(x) = point.iter().find(|x| x.abs() > MAX_COORDINATE) {
            return Some(format!(
                "a coordinate is {x:e}; coordinates must be at most {MAX_COORDINATE:e} in size"
            ));
        }
        self.sphere?.fault(point)
    }

    /// The user's points, in the coordinates in which distance is measured.
    pub(crate) fn measure(&self, points: ArrayView2<'_, f64>) -> Array2<f64> {
        let mut measured = if let Some(sphere) = self.sphere {
            sphere.in_space(points)
        } else if let Some(periods) = &self.periods {
            periodic::on_circles(points, periods)
        } else {
            points.to_owned()
        };
        self.unscaled().remeasure(&mut measured, self);
        measured
    }

    /// Measured points, in the user's coordinates.
    pub(crate) fn restore(&self, mut points: Array2<f64>) -> Array2<f64> {
        self.remeasure(&mut points, &self.unscaled());
        if let Some(sphere) = self.sphere {
            return sphere.places(points.view());
        } else if let Some(periods) = &self.periods {
            return periodic::phases(points.view(), periods);
        }
        points
    }

    /// Takes measured points to a geometry that differs from this one in its knees, scale and turn at most.
    pub(crate) fn remeasure(&self, points: &mut Array2<f64>, other: &Self) {
        if self == other {
            return;
        }
        if let Some(turn) = &self.turn {
            let inverse = turn / &turn.pow2().sum_axis(Axis(1)).insert_axis(Axis(1));
            *points = turned_points(points.view(), &inverse.reversed_axes());
        }
        if self.knees != other.knees {
            *points *= &self.lengths(points.ncols());
            logarithmic::bend(points, self.knees.as_ref(), |u, knee| knee * u.sinh());
            logarithmic::bend(points, other.knees.as_ref(), |x, knee| (x / knee).asinh());
            *points /= &other.lengths(points.ncols());
        } else if self.scale != other.scale {
            *points /= &(other.lengths(points.ncols()) / self.lengths(points.ncols()));
        }
        if let Some(turn) = &other.turn {
            *points = turned_points(points.view(), turn);
        }
    }

    fn lengths(&self, axes: usize) -> Array1<f64> {
        (0..axes).map(|axis| self.length(axis)).collect()
    }

    /// The length of a measured axis. On the sphere, the first three share that of the longitude.
    fn length(&self, axis: usize) -> f64 {
        let own = match (&self.periods, self.sphere) {
            (Some(periods), _) => {
                periodic::first_axes(periods).filter(|&first| first <= axis).count() - 1
            }
            (None, Some(sphere)) => {
                axis.checked_sub(3).map_or(sphere.axes[0], |at| sphere.further(at))
            }
            (None, None) => axis,
        };
        self.scale().map_or(1.0, |all| all[own])
    }

    /// The straight distance between points that lie so far apart on the map.
    pub(crate) fn chord(&self, distance: f64, dimension: usize) -> f64 {
        self.sphere.filter(|_| dimension == 2).map_or(distance, |sphere| sphere.chord(distance))
    }

    /// A request at the user's targets, in terms of the measured coordinates.
    pub(crate) fn request(&self, given: &Request, targets: ArrayView2<'_, f64>) -> Request {
        let mut request = Request::new().with_power(given.power());
        for operator in given.derivatives() {
            request = if let Some(sphere) = self.sphere {
                request.with_functional(
                    sphere.along(operator, targets, |partial| self.chain_rule(partial)),
                )
            } else if let Some(periods) = &self.periods {
                request.with_functional(periodic::along(
                    operator,
                    self.measure(targets).view(),
                    periods,
                    self.scale(),
                ))
            } else if let Some(knees) = &self.knees {
                request.with_functional(logarithmic::along(operator, targets, knees, |partial| {
                    self.chain_rule(partial)
                }))
            } else {
                request.with_derivative(self.chain_rule(operator))
            };
        }
        request
    }

    fn chain_rule(&self, operator: &Operator) -> Operator {
        let axes = self
            .turn
            .as_ref()
            .map(Array2::ncols)
            .or(self.scale().map(|lengths| self.dimension(lengths.len())));
        let Some(axes) = axes else { return operator.clone() };
        let turn = self.turn.clone().unwrap_or_else(|| Array2::eye(axes));
        operator.mapped((turn * self.lengths(axes).recip()).view())
    }
}

/// Checks a scale and the knees of logarithmic axes, for so many coordinates.
pub(crate) fn check_lengths(
    scale: Option<&[f64]>,
    knees: Option<&[f64]>,
    dimension: usize,
) -> Result<(), Error> {
    ensure(
        scale.is_none_or(|all| {
            all.len() == dimension && all.iter().all(|length| LENGTHS.contains(length))
        }),
        || format!("the scale must be {dimension} positive lengths, one for each coordinate"),
    )?;
    let is_knee = |knee: &f64| *knee == 0.0 || LENGTHS.contains(knee);
    ensure(knees.is_none_or(|all| all.len() == dimension && all.iter().all(is_knee)), || {
        format!("the logarithmic axes must have {dimension} knees, each positive or 0")
    })
}

/// The sum of partials, each `measured` and with a coefficient at every target. Without any, it is the operator.
fn sum_of(
    operator: &Operator,
    terms: impl IntoIterator<Item = (MultiIndex, Vec<f64>)>,
    measured: impl Fn(&Operator) -> Operator,
) -> Functional {
    let term = |(orders, all): (MultiIndex, Vec<f64>)| {
        Functional::varying(all, measured(&Operator::partial(orders.counts())))
    };
    terms
        .into_iter()
        .map(term)
        .reduce(std::ops::Add::add)
        .unwrap_or_else(|| operator.clone().into())
}

/// Whether the sites hardly spread in one of so many directions, and so can show no slope or stretch across it.
pub(crate) fn is_flat(sites: ArrayView2<'_, f64>, directions: usize) -> Result<bool, Error> {
    let centred = &sites - sites.sum_axis(Axis(0)) / sites.nrows() as f64;
    let spreads = Svd::new(centred.view())?.values;
    Ok(spreads.get(directions - 1).is_none_or(|&thinnest| thinnest <= FLAT * spreads[0]))
}

/// The bounds of the user's points. On the sphere, the longitudes go the shorter way round.
pub(crate) fn extent(points: ArrayView2<'_, f64>, sphere: Option<Sphere>) -> Vec<(f64, f64)> {
    let mut extent = bounds(points);
    if let Some(Sphere { axes: [east, _], .. }) = sphere {
        extent[east] = span(points.column(east), TURN);
    }
    extent
}

/// The diagonal of the points' box.
pub(crate) fn diameter(points: ArrayView2<'_, f64>) -> f64 {
    diagonal(&bounds(points))
}

/// The operator's coefficient on the derivative of these orders.
pub(crate) fn coefficient(operator: &Operator, counts: &[usize]) -> f64 {
    operator.terms().find(|(orders, _)| orders.counts() == counts).map_or(0.0, |term| term.1)
}

/// The matrix times each point. Plain sums give a point the same digits whatever stands beside it.
fn turned_points(points: ArrayView2<'_, f64>, matrix: &Array2<f64>) -> Array2<f64> {
    Array2::from_shape_fn(points.dim(), |(row, axis)| {
        (0..points.ncols()).map(|other| matrix[(axis, other)] * points[(row, other)]).sum()
    })
}

/// A matrix that acts as this one on the first coordinates, and keeps the rest.
fn in_dimension(matrix: &Array2<f64>, dimension: usize) -> Array2<f64> {
    let mut whole = Array2::eye(dimension);
    whole.slice_mut(s![..matrix.nrows(), ..matrix.ncols()]).assign(matrix);
    whole
}
