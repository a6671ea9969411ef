//! From the user's coordinates to those in which distance is measured.

use meshfree_core::Operator;
use meshfree_core::points::MAX_COORDINATE;
use ndarray::{Array2, ArrayView1, ArrayView2, Axis, aview1};

use crate::Error;
use crate::error::ensure;

/// The Earth's mean radius in kilometres (Moritz 2000).
const RADIUS: f64 = 6371.0088;

/// Why a point, which has no missing coordinate, is unusable.
pub(crate) fn fault(point: ArrayView1<'_, f64>, geographic: bool) -> Option<String> {
    if let Some(x) = point.iter().find(|x| x.abs() > MAX_COORDINATE) {
        return Some(format!(
            "a coordinate is {x:e}; coordinates must be at most {MAX_COORDINATE:e} in size"
        ));
    }
    (geographic && (point[1].abs() > 90.0 || point[0].abs() > 720.0)).then(|| {
        format!(
            "{}, {} is no longitude and latitude in degrees; give the longitude first",
            point[0], point[1]
        )
    })
}

/// The sines and cosines of a longitude and a latitude. Every name of a place gives the same.
fn angles(point: ArrayView1<'_, f64>) -> [(f64, f64); 2] {
    let (sine, cosine) = point[1].to_radians().sin_cos();
    let longitude = point[0] - 360.0 * (point[0] / 360.0 + 0.5).floor();
    [longitude.to_radians().sin_cos(), (sine, if point[1].abs() == 90.0 { 0.0 } else { cosine })]
}

/// Points on the sphere if they are geographic, else the points themselves.
pub(crate) fn placed(points: Array2<f64>, geographic: bool) -> Array2<f64> {
    if !geographic {
        return points;
    }
    let place = |point| {
        let [longitude, latitude] = angles(point);
        [latitude.1 * longitude.1, latitude.1 * longitude.0, latitude.0].map(|x| RADIUS * x + 0.0)
    };
    points.rows().into_iter().map(place).collect::<Vec<_>>().into()
}

pub(crate) fn scaled(points: Array2<f64>, scale: Option<&[f64]>) -> Array2<f64> {
    scale.into_iter().fold(points, |points, lengths| points / aview1(lengths))
}

/// The operator in terms of the scaled coordinates.
pub(crate) fn scaled_operator(operator: &Operator, scale: Option<&[f64]>) -> Operator {
    let Some(lengths) = scale else { return operator.clone() };
    operator.terms().fold(0.0 * Operator::value(), |sum, (orders, coefficient)| {
        let factor: f64 = orders
            .counts()
            .iter()
            .zip(lengths)
            .map(|(&order, length)| length.powi(order as i32))
            .product();
        sum + coefficient / factor * Operator::partial(orders.counts())
    })
}

/// A first-order operator in degrees of longitude and latitude, from the values and the gradient in space.
pub(crate) fn on_sphere(
    operator: &Operator,
    points: ArrayView2<'_, f64>,
    values: &Array2<f64>,
    gradient: &[Array2<f64>],
) -> Result<Array2<f64>, Error> {
    ensure(operator.order() <= 1, || {
        format!(
            "{operator} is not available in geographic coordinates; use dx and dy, or project the data"
        )
    })?;
    let mut result = Array2::zeros(values.dim());
    for (orders, coefficient) in operator.terms() {
        if orders.total() == 0 {
            result.scaled_add(coefficient, values);
            continue;
        }
        for (axis, slope) in gradient.iter().enumerate() {
            let rate = points.map_axis(Axis(1), |point| {
                let [longitude, latitude] = angles(point);
                let east = [-latitude.1 * longitude.0, latitude.1 * longitude.1, 0.0];
                let north = [-latitude.0 * longitude.1, -latitude.0 * longitude.0, latitude.1];
                RADIUS.to_radians() * if orders.count(0) == 1 { east[axis] } else { north[axis] }
            });
            result.scaled_add(coefficient, &(slope * &rate.insert_axis(Axis(1))));
        }
    }
    Ok(result)
}
