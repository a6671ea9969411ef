//! Longitude and latitude as points in space, in kilometres.

use meshfree_core::Operator;
use meshfree_saddle::Functional;
use ndarray::{Array2, ArrayView1, ArrayView2, Axis, array, aview1};

/// The Earth's mean radius in kilometres (Moritz 2000).
const RADIUS: f64 = 6371.0088;
/// The mean of points within about 50° of their middle lies this far out.
const REGIONAL: f64 = 0.8;

/// The sines and cosines of a longitude and a latitude. Every name of a place gives the same.
fn angles(point: ArrayView1<'_, f64>) -> [(f64, f64); 2] {
    let (sine, cosine) = point[1].to_radians().sin_cos();
    let longitude = point[0] - 360.0 * (point[0] / 360.0 + 0.5).floor();
    [longitude.to_radians().sin_cos(), (sine, if point[1].abs() == 90.0 { 0.0 } else { cosine })]
}

pub(super) fn in_space(point: ArrayView1<'_, f64>) -> [f64; 3] {
    let [(sin_lon, cos_lon), (sin_lat, cos_lat)] = angles(point);
    // Adding zero turns -0 into 0, so that a pole is one point.
    [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat].map(|x| RADIUS * x + 0.0)
}

/// The longitude and latitude in the direction of a point in space.
pub(super) fn place(point: ArrayView1<'_, f64>) -> [f64; 2] {
    [point[1].atan2(point[0]), point[2].atan2(point[0].hypot(point[1]))].map(f64::to_degrees)
}

/// The name of a longitude that is nearest to another.
pub(crate) fn nearest_longitude(longitude: f64, other: f64) -> f64 {
    longitude + 360.0 * ((other - longitude) / 360.0).round()
}

/// The least and the greatest longitude; or, if the widest gap between them is an ocean that the map
/// had better leave out, those on either side of it.
pub(crate) fn span(longitudes: ArrayView1<'_, f64>) -> (f64, f64) {
    /// Sites all over the globe leave no gap of this many degrees.
    const WIDE_GAP: f64 = 90.0;
    let plain = meshfree_core::points::bounds(longitudes.insert_axis(Axis(1)))[0];
    let outer_gap = 360.0 - (plain.1 - plain.0);
    if !(0.0..180.0).contains(&outer_gap) {
        return plain;
    }
    let mut sorted = longitudes.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    match sorted.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0]))) {
        Some(&[east, west]) if west - east > WIDE_GAP.max(2.0 * outer_gap) => {
            if west > 180.0 {
                (west - 360.0, east)
            } else {
                (west, east + 360.0)
            }
        }
        _ => plain,
    }
}

/// The place in the middle of points in space.
pub(crate) fn middle(points: ArrayView2<'_, f64>) -> [f64; 2] {
    place(points.sum_axis(Axis(0)).view())
}

/// Whether points in space lie so close together that one direction holds for all.
pub(crate) fn is_regional(points: ArrayView2<'_, f64>) -> bool {
    let sum = points.sum_axis(Axis(0));
    sum.dot(&sum).sqrt() > REGIONAL * RADIUS * points.nrows() as f64
}

/// East, north and up at a place, as rows.
pub(super) fn compass(place: [f64; 2]) -> Array2<f64> {
    let [(sin_lon, cos_lon), (sin_lat, cos_lat)] = angles(aview1(&place));
    array![
        [-sin_lon, cos_lon, 0.0],
        [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
        [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
    ]
}

/// A first-order operator in degrees, as one derivative along each target's own tangent, after any
/// `turn` of space.
///
/// The three slopes in space would not do one by one: sites on a sphere say nothing of the slope
/// across it, so from degree 2 on each alone is inconsistent.
pub(super) fn along(
    operator: &Operator,
    targets: ArrayView2<'_, f64>,
    turn: Option<&Array2<f64>>,
) -> Functional {
    let (eastward, northward) =
        (super::coefficient(operator, &[1]), super::coefficient(operator, &[0, 1]));
    let tangent = |point| {
        let [(sin_lon, cos_lon), (sin_lat, cos_lat)] = angles(point);
        let east = [-cos_lat * sin_lon, cos_lat * cos_lon, 0.0];
        let north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat];
        [0, 1, 2].map(|k| RADIUS.to_radians() * (eastward * east[k] + northward * north[k]))
    };
    let mut tangents: Array2<f64> =
        targets.rows().into_iter().map(tangent).collect::<Vec<_>>().into();
    if let Some(turn) = turn {
        tangents = super::turned_points(tangents.view(), turn);
    }
    let term = |axis: usize, orders: &[usize]| {
        Functional::varying(tangents.column(axis).iter().copied(), Operator::partial(orders))
    };
    let mut slope = term(0, &[1]) + term(1, &[0, 1]);
    // Each term costs a pass over the kernel, so those that vanish are left out.
    if northward != 0.0 || turn.is_some() {
        slope = slope + term(2, &[0, 0, 1]);
    }
    let on_constant = super::coefficient(operator, &[]);
    if on_constant != 0.0 {
        slope = slope + on_constant * Operator::value();
    }
    slope
}
