//! Points and vectors in space.

use meshfree_core::{MultiIndex, Operator};

/// A point in space. In the plane, its third coordinate is 0.
pub type Point = [f64; 3];

/// A point in the plane.
pub(crate) type Corner = [f64; 2];

/// Twice the area of a triangle, positive if it turns left.
pub(crate) fn turn(a: Corner, b: Corner, c: Corner) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

pub(crate) fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// `from + factor · step`.
pub(crate) fn along(from: Point, factor: f64, step: Point) -> Point {
    [from[0] + factor * step[0], from[1] + factor * step[1], from[2] + factor * step[2]]
}

pub(crate) fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub(crate) fn area([a, b, c]: [Point; 3]) -> f64 {
    let normal = cross(minus(b, a), minus(c, a));
    dot(normal, normal).sqrt() / 2.0
}

pub(crate) fn distance(a: Point, b: Point) -> f64 {
    dot(minus(a, b), minus(a, b)).sqrt()
}

/// The longest side of the box around the points.
pub(crate) fn extent(points: &[Point]) -> f64 {
    meshfree_core::points::bounds(ndarray::aview2(points))
        .iter()
        .map(|(low, high)| high - low)
        .fold(0.0, f64::max)
}

pub(crate) fn middle([a, b, c]: [Point; 3]) -> Point {
    [0, 1, 2].map(|axis| (a[axis] + b[axis] + c[axis]) / 3.0)
}

/// The least and the greatest of some numbers.
pub(crate) fn ends<'a>(numbers: impl IntoIterator<Item = &'a f64>) -> (f64, f64) {
    let widened = |(low, high): (f64, f64), &x: &f64| (low.min(x), high.max(x));
    numbers.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widened)
}

/// The greatest size of some numbers, or 0.
pub(crate) fn largest(numbers: impl IntoIterator<Item = f64>) -> f64 {
    numbers.into_iter().fold(0.0, |size, x| size.max(x.abs()))
}

/// The first derivative along an axis.
pub(crate) fn along_axis(axis: usize) -> Operator {
    Operator::partial(MultiIndex::default().raised(axis, 1).counts())
}
