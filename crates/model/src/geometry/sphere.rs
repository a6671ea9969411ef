//! Longitude and latitude as points in space, so that distance is the chord of a sphere.

use std::collections::BTreeMap;

use meshfree_core::periodic::{EARTH_RADIUS, TURN, is_place};
use meshfree_core::{MultiIndex, Operator};
use meshfree_saddle::Functional;
use ndarray::{Array2, ArrayView1, ArrayView2, Axis, array, s};
use serde::{Deserialize, Serialize};

/// The mean of points within about 50° of their middle lies this share of the radius out.
const REGIONAL: f64 = 0.8;

/// Where longitude and latitude stand among the coordinates, and the unit of distance.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sphere {
    /// The longitude and the latitude.
    pub axes: [usize; 2],
    /// Whether distances are kilometres on the Earth, and not degrees of arc.
    #[serde(rename = "kilometres")]
    pub is_in_kilometres: bool,
}

/// The cosine and the sine of a longitude, and those of a latitude. Every name of a place gives the same.
pub(crate) fn angles([longitude, latitude]: [f64; 2]) -> [f64; 4] {
    let (sin_lat, cos_lat) = latitude.to_radians().sin_cos();
    let (sin_lon, cos_lon) =
        (longitude - TURN * (longitude / TURN + 0.5).floor()).to_radians().sin_cos();
    [cos_lon, sin_lon, if latitude.abs() == 90.0 { 0.0 } else { cos_lat }, sin_lat]
}

/// The longitude and latitude in the direction of a point in space.
fn place(point: ArrayView1<'_, f64>) -> [f64; 2] {
    [point[1].atan2(point[0]), point[2].atan2(point[0].hypot(point[1]))].map(f64::to_degrees)
}

/// The place in the middle of points in space.
pub(crate) fn middle(points: ArrayView2<'_, f64>) -> [f64; 2] {
    place(points.sum_axis(Axis(0)).view())
}

/// East, north and up at a place, as rows.
pub(crate) fn compass(place: [f64; 2]) -> Array2<f64> {
    let [cos_lon, sin_lon, cos_lat, sin_lat] = angles(place);
    array![
        [-sin_lon, cos_lon, 0.0],
        [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
        [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
    ]
}

/// The powers of the four [`angles`] in a product of them.
type Powers = [i32; 4];
/// Terms `c · angles^powers · ∂^orders` in space, by their orders and powers.
type Terms = BTreeMap<(MultiIndex, Powers), f64>;

/// How x, y and z change along the longitude, and along the latitude: each as a sign and a product of angles.
const TANGENTS: [[(f64, Powers); 3]; 2] = [
    [(-1.0, [0, 1, 1, 0]), (1.0, [1, 0, 1, 0]), (0.0, [0; 4])],
    [(-1.0, [1, 0, 0, 1]), (-1.0, [0, 1, 0, 1]), (1.0, [0, 0, 1, 0])],
];

impl Sphere {
    pub(crate) fn in_degrees(axes: [usize; 2]) -> Self {
        Self { axes, is_in_kilometres: false }
    }

    pub(crate) fn in_kilometres(axes: [usize; 2]) -> Self {
        Self { axes, is_in_kilometres: true }
    }

    /// Whether its axes are two of so many coordinates.
    pub(crate) fn suits(self, dimension: usize) -> bool {
        self.axes[0] != self.axes[1] && self.axes.iter().all(|&axis| axis < dimension)
    }

    fn radius(self) -> f64 {
        if self.is_in_kilometres { EARTH_RADIUS } else { 1_f64.to_degrees() }
    }

    /// The chord under a distance that the user gives. Kilometres are along the chord already.
    pub(super) fn chord(self, distance: f64) -> f64 {
        match distance {
            _ if self.is_in_kilometres => distance,
            arc if arc >= TURN / 2.0 => arc,
            arc => 2.0 * self.radius() * (arc.to_radians() / 2.0).sin(),
        }
    }

    /// The coordinate that is the further one of this number, from 0.
    pub(crate) fn further(self, at: usize) -> usize {
        (0..).filter(|axis| !self.axes.contains(axis)).nth(at).unwrap_or(at)
    }

    /// Why a point is no place on the globe, if it is not.
    pub(super) fn fault(self, point: ArrayView1<'_, f64>) -> Option<String> {
        let [east, north] = self.axes.map(|axis| point[axis]);
        (!is_place(east, north)).then(|| {
            format!(
                "{east}, {north} is no longitude and latitude in degrees; give the longitude first"
            )
        })
    }

    /// Each point in space, and then its further coordinates.
    pub(crate) fn in_space(self, points: ArrayView2<'_, f64>) -> Array2<f64> {
        let mut measured = Array2::zeros((points.nrows(), points.ncols() + 1));
        for (point, mut out) in points.rows().into_iter().zip(measured.rows_mut()) {
            let [cos_lon, sin_lon, cos_lat, sin_lat] = angles(self.axes.map(|axis| point[axis]));
            // Adding zero turns -0 into 0, so that a pole is one point.
            [out[0], out[1], out[2]] =
                [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat].map(|x| self.radius() * x + 0.0);
        }
        for at in 0..points.ncols() - 2 {
            measured.column_mut(3 + at).assign(&points.column(self.further(at)));
        }
        measured
    }

    /// The way back.
    pub(super) fn places(self, measured: ArrayView2<'_, f64>) -> Array2<f64> {
        let mut points = Array2::zeros((measured.nrows(), measured.ncols() - 1));
        for (point, mut out) in measured.rows().into_iter().zip(points.rows_mut()) {
            [out[self.axes[0]], out[self.axes[1]]] = place(point);
        }
        for at in 0..measured.ncols() - 3 {
            points.column_mut(self.further(at)).assign(&measured.column(3 + at));
        }
        points
    }

    /// Whether points in space lie so close together that one direction holds for all. NaN is passed over.
    pub(crate) fn is_regional(self, points: ArrayView2<'_, f64>) -> bool {
        let (mut sum, mut length) = (ndarray::Array1::<f64>::zeros(3), 0.0);
        for point in
            points.slice(s![.., ..3]).rows().into_iter().filter(|point| !point.sum().is_nan())
        {
            (sum, length) = (sum + point, length + point.dot(&point).sqrt());
        }
        sum.dot(&sum).sqrt() > REGIONAL * length
    }

    /// The derivative of the terms along the longitude (0) or the latitude (1), for a degree.
    fn differentiated(self, terms: Terms, along: usize) -> Terms {
        let (mut result, cosine) = (Terms::new(), 2 * along);
        let mut add = |orders: MultiIndex, powers: Powers, factor: f64| {
            if factor != 0.0 {
                *result.entry((orders, powers)).or_default() += factor.to_radians();
            }
        };
        for ((orders, powers), factor) in terms {
            // The product rule, on the cosine and then on the sine.
            for (lowered, raised, sign) in [(cosine, cosine + 1, -1.0), (cosine + 1, cosine, 1.0)] {
                let mut changed = powers;
                (changed[lowered], changed[raised]) = (powers[lowered] - 1, powers[raised] + 1);
                add(orders.clone(), changed, sign * f64::from(powers[lowered]) * factor);
            }
            // The chain rule, on the function.
            for (axis, (sign, more)) in TANGENTS[along].into_iter().enumerate() {
                add(
                    orders.raised(axis, 1),
                    std::array::from_fn(|k| powers[k] + more[k]),
                    sign * self.radius() * factor,
                );
            }
        }
        result
    }

    /// An operator in degrees and further coordinates, as one functional along the sphere at each target.
    /// `measured` takes a derivative in space to the coordinates in which distance is measured.
    ///
    /// The terms would not do one by one: sites on a sphere say nothing of the slope across it, so
    /// from degree 2 on each alone is inconsistent.
    pub(super) fn along(
        self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
        measured: impl Fn(&Operator) -> Operator,
    ) -> Functional {
        let at_targets: Vec<[f64; 4]> = targets
            .rows()
            .into_iter()
            .map(|point| angles(self.axes.map(|axis| point[axis])))
            .collect();
        let mut by_orders = BTreeMap::<MultiIndex, Vec<f64>>::new();
        for (given, coefficient) in operator.terms() {
            let raise = |orders: MultiIndex, at: usize| {
                orders.raised(3 + at, given.count(self.further(at)))
            };
            let further = (0..targets.ncols() - 2).fold(MultiIndex::default(), raise);
            let mut terms = Terms::from([((further, [0; 4]), coefficient)]);
            for (along, axis) in self.axes.into_iter().enumerate() {
                for _ in 0..given.count(axis) {
                    terms = self.differentiated(terms, along);
                }
            }
            for ((orders, powers), factor) in terms {
                let product = |angles: &[f64; 4]| {
                    angles.iter().zip(powers).map(|(x, power)| x.powi(power)).product::<f64>()
                };
                for (orders, share) in measured(&Operator::partial(orders.counts())).terms() {
                    let sums = by_orders
                        .entry(orders.clone())
                        .or_insert_with(|| vec![0.0; targets.nrows()]);
                    sums.iter_mut()
                        .zip(&at_targets)
                        .for_each(|(sum, angles)| *sum += share * factor * product(angles));
                }
            }
        }
        super::sum_of(operator, by_orders, Operator::clone)
    }
}
