//! Surfaces whose closest point has a formula. All are centred on the origin.

use std::f64::consts::{PI, TAU};

use super::Surface;
use crate::Error;
use crate::error::positive;
use crate::gauss::gauss;
use crate::space::{Point, along, dot, minus};

/// The vector at this length; any direction in the plane for the zero vector.
fn resized(vector: Point, length: f64) -> Point {
    let norm = dot(vector, vector).sqrt();
    if norm > 0.0 { vector.map(|x| x / norm * length) } else { [length, 0.0, 0.0] }
}

fn steps(length: f64, spacing: f64) -> u32 {
    ((length / spacing).ceil() as u32).clamp(24, 4096)
}

/// Rings of points joined by triangles. `point` takes the angle around a ring and the ring's number.
fn rings(
    around: u32,
    count: u32,
    closed: bool,
    point: impl Fn(f64, f64) -> Point,
) -> (Vec<Point>, Vec<[u32; 3]>) {
    let points = (0..around * count)
        .map(|at| point(TAU * f64::from(at % around) / f64::from(around), f64::from(at / around)))
        .collect();
    let index = |ring: u32, at: u32| ring % count * around + at % around;
    let quads = (0..count - u32::from(!closed)).flat_map(|ring| {
        (0..around).map(move |at| {
            [index(ring, at), index(ring, at + 1), index(ring + 1, at + 1), index(ring + 1, at)]
        })
    });
    (points, quads.flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).collect())
}

/// The trapezoidal rule around the z axis, on rings that each have a radius, a height and a weight.
fn revolved(around: usize, rings: impl Iterator<Item = [f64; 3]>) -> Vec<(Point, f64)> {
    let step = TAU / around as f64;
    let ring = |[radius, z, weight]: [f64; 3]| {
        (0..around)
            .map(move |at| (step * at as f64).sin_cos())
            .map(move |(y, x)| ([radius * x, radius * y, z], weight * step))
    };
    rings.flat_map(ring).collect()
}

/// A circle in the plane.
#[derive(Debug, Clone, Copy)]
pub struct Circle(f64);

impl Circle {
    /// Of radius 1.
    pub const UNIT: Self = Self(1.0);

    /// Of this radius.
    pub fn new(radius: f64) -> Result<Self, Error> {
        positive("the radius", radius).map(Self)
    }
}

impl Surface for Circle {
    fn closest_point(&self, [x, y, _]: Point) -> Point {
        resized([x, y, 0.0], self.0)
    }
    fn seeds(&self) -> Vec<Point> {
        self.cover(f64::INFINITY).0
    }
    fn dimension(&self) -> usize {
        2
    }
    fn cover(&self, spacing: f64) -> (Vec<Point>, Vec<[u32; 3]>) {
        rings(steps(TAU * self.0, spacing), 1, false, |angle, _| {
            [self.0 * angle.cos(), self.0 * angle.sin(), 0.0]
        })
    }

    fn cubature(&self, count: usize) -> Option<Vec<(Point, f64)>> {
        Some(revolved(count, std::iter::once([self.0, 0.0, self.0])))
    }
}

/// A sphere.
#[derive(Debug, Clone, Copy)]
pub struct Sphere(f64);

impl Sphere {
    /// Of radius 1.
    pub const UNIT: Self = Self(1.0);

    /// Of this radius.
    pub fn new(radius: f64) -> Result<Self, Error> {
        positive("the radius", radius).map(Self)
    }
}

impl Surface for Sphere {
    fn closest_point(&self, point: Point) -> Point {
        resized(point, self.0)
    }
    fn seeds(&self) -> Vec<Point> {
        self.cover(f64::INFINITY).0
    }
    fn cover(&self, spacing: f64) -> (Vec<Point>, Vec<[u32; 3]>) {
        let around = steps(TAU * self.0, spacing).next_multiple_of(4);
        let count = around / 2 - 1;
        let (mut points, mut triangles) = rings(around, count, false, |angle, ring| {
            let (sine, cosine) = (PI * (ring + 1.0) / f64::from(count + 1)).sin_cos();
            [sine * angle.cos(), sine * angle.sin(), -cosine].map(|x| self.0 * x)
        });
        let (south, top) = (around * count, around * (count - 1));
        points.extend([[0.0, 0.0, -self.0], [0.0, 0.0, self.0]]);
        triangles.extend((0..around).flat_map(|at| {
            [[south, (at + 1) % around, at], [south + 1, top + at, top + (at + 1) % around]]
        }));
        (points, triangles)
    }

    fn cubature(&self, count: usize) -> Option<Vec<(Point, f64)>> {
        let (radius, rings) = (self.0, (count / 2).isqrt().max(1));
        let ring = |(share, weight): (f64, f64)| {
            let z = 2.0 * share - 1.0;
            [radius * (1.0 - z * z).sqrt(), radius * z, 2.0 * radius * radius * weight]
        };
        Some(revolved(2 * rings, gauss(rings).into_iter().map(ring)))
    }
}

/// A torus around the z axis.
#[derive(Debug, Clone, Copy)]
pub struct Torus {
    major: f64,
    minor: f64,
}

impl Torus {
    /// Of radii 1 and ½.
    pub const STANDARD: Self = Self { major: 1.0, minor: 0.5 };

    /// With these radii of its centre line and of its tube.
    pub fn new(major: f64, minor: f64) -> Result<Self, Error> {
        positive("the major radius less the minor", major - positive("the minor radius", minor)?)
            .map(|_| Self { major, minor })
    }
}

impl Surface for Torus {
    fn closest_point(&self, point: Point) -> Point {
        let centre = resized([point[0], point[1], 0.0], self.major);
        along(
            centre,
            1.0,
            resized(if point == centre { centre } else { minus(point, centre) }, self.minor),
        )
    }
    fn seeds(&self) -> Vec<Point> {
        self.cover(f64::INFINITY).0
    }
    fn cover(&self, spacing: f64) -> (Vec<Point>, Vec<[u32; 3]>) {
        let count = steps(TAU * self.minor, spacing);
        rings(steps(TAU * (self.major + self.minor), spacing), count, true, |angle, ring| {
            let (sine, cosine) = (TAU * ring / f64::from(count)).sin_cos();
            let radius = self.major + self.minor * cosine;
            [radius * angle.cos(), radius * angle.sin(), self.minor * sine]
        })
    }

    fn cubature(&self, count: usize) -> Option<Vec<(Point, f64)>> {
        let rings = (count as f64 * self.minor / self.major).sqrt().ceil();
        let ring = |at: usize| {
            let (sine, cosine) = (TAU * at as f64 / rings).sin_cos();
            let radius = self.major + self.minor * cosine;
            [radius, self.minor * sine, radius * self.minor * TAU / rings]
        };
        Some(revolved(count.div_ceil(rings as usize), (0..rings as usize).map(ring)))
    }
}
