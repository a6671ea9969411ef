//! Points and vectors in space.

/// A point in space. In the plane, its third coordinate is 0.
pub type Point = [f64; 3];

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
