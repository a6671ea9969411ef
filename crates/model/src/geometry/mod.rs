//! From the user's coordinates to those in which distance is measured.

mod anisotropy;
mod periodic;
pub(crate) mod sphere;

use meshfree_core::periodic::{TURN, span};
use meshfree_core::points::{MAX_COORDINATE, bounds, diagonal};
use meshfree_core::{MultiIndex, Operator};
use meshfree_local::Request;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1, s};

pub use anisotropy::Anisotropy;
pub use sphere::Sphere;

/// The map from the user's coordinates to those in which distance is measured, and its chain rule.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Geometry {
    /// First, longitude and latitude become a point in space, or each coordinate that has a period a point on
    /// a circle; and each coordinate is divided by its length.
    sphere: Option<Sphere>,
    periods: Option<Vec<f64>>,
    scale: Option<Vec<f64>>,
    /// Then this matrix, whose rows are orthogonal, turns and stretches the point.
    turn: Option<Array2<f64>>,
}

impl Geometry {
    pub(crate) fn new(scale: Option<&[f64]>, sphere: Option<Sphere>) -> Self {
        Self { sphere, periods: None, scale: scale.map(<[f64]>::to_vec), turn: None }
    }

    pub(crate) fn with_periods(self, periods: Option<&[f64]>) -> Self {
        Self { periods: periods.map(<[f64]>::to_vec), ..self }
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

    /// Takes measured points to a geometry that differs from this one in its scale and turn at most.
    pub(crate) fn remeasure(&self, points: &mut Array2<f64>, other: &Self) {
        if self == other {
            return;
        }
        if let Some(turn) = &self.turn {
            let inverse = turn / &turn.pow2().sum_axis(Axis(1)).insert_axis(Axis(1));
            *points = turned_points(points.view(), &inverse.reversed_axes());
        }
        if self.scale != other.scale {
            let ratio = |axis: usize| other.length(axis) / self.length(axis);
            *points /= &aview1(&(0..points.ncols()).map(ratio).collect::<Vec<_>>());
        }
        if let Some(turn) = &other.turn {
            *points = turned_points(points.view(), turn);
        }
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
        let lengths: Array1<f64> = (0..axes).map(|axis| self.length(axis)).collect();
        operator.mapped((turn * lengths.recip()).view())
    }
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

/// Each way to split a derivative between two factors: the first one's orders, and Leibniz's coefficient.
pub(crate) fn splits(orders: &MultiIndex) -> Vec<(MultiIndex, f64)> {
    let mut splits = vec![(MultiIndex::default(), 1.0)];
    for (axis, &order) in orders.counts().iter().enumerate() {
        let mut binomial = 1.0;
        let before = splits.clone();
        for count in 1..=order {
            binomial *= (order + 1 - count) as f64 / count as f64;
            splits.extend(
                before.iter().map(|(own, factor)| (own.raised(axis, count), factor * binomial)),
            );
        }
    }
    splits
}
