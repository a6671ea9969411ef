//! The geometry of one triangle or tetrahedron.

use crate::Point;
use crate::space::{along, cross, dot, minus};

/// Barycentric coordinates: a point's share of each corner.
pub(crate) type Shares = [f64; 4];

#[derive(Debug, Clone, Copy)]
pub(crate) struct Simplex {
    pub(crate) dimension: usize,
    pub(crate) corners: [Point; 4],
    /// The gradient of each corner's share.
    pub(crate) gradients: [Point; 4],
    pub(crate) volume: f64,
}

impl Simplex {
    pub(crate) fn new(dimension: usize, corners: [Point; 4]) -> Self {
        let [a, b] = [1, 2].map(|corner| minus(corners[corner], corners[0]));
        let c = if dimension == 2 { [0.0, 0.0, 1.0] } else { minus(corners[3], corners[0]) };
        let determinant = dot(a, cross(b, c));
        let mut gradients = [[0.0; 3], cross(b, c), cross(c, a), cross(a, b)];
        for corner in 1..4 {
            let factor = if corner <= dimension { determinant.recip() } else { 0.0 };
            gradients[corner] = gradients[corner].map(|x| factor * x);
            gradients[0] = minus(gradients[0], gradients[corner]);
        }
        let volume = determinant.abs() / if dimension == 2 { 2.0 } else { 6.0 };
        Self { dimension, corners, gradients, volume }
    }

    /// The point with these shares. It is measured from a corner that it has a share of, so a point on a face
    /// keeps any coordinate that the face's corners have in common.
    pub(crate) fn point(&self, shares: Shares) -> Point {
        let origin = self.corners[shares.iter().position(|&share| share != 0.0).unwrap_or(0)];
        let step =
            |sum, corner: usize| along(sum, shares[corner], minus(self.corners[corner], origin));
        along(origin, 1.0, (0..=self.dimension).fold([0.0; 3], step))
    }

    pub(crate) fn middle(&self) -> Point {
        self.point([1.0 / (self.dimension + 1) as f64; 4])
    }

    pub(crate) fn shares(&self, point: Point) -> Shares {
        let offset = minus(point, self.corners[0]);
        std::array::from_fn(|corner| f64::from(corner == 0) + dot(self.gradients[corner], offset))
    }

    /// The distance from a corner to its face.
    fn height(&self, corner: usize) -> f64 {
        dot(self.gradients[corner], self.gradients[corner]).sqrt().recip()
    }

    /// The least distance from a corner to its face.
    pub(crate) fn thickness(&self) -> f64 {
        (0..=self.dimension).map(|corner| self.height(corner)).fold(f64::MAX, f64::min)
    }

    /// How far a point lies beyond the plane of any face. It is negative inside.
    pub(crate) fn beyond(&self, point: Point) -> f64 {
        let shares = self.shares(point);
        (0..=self.dimension)
            .map(|corner| -shares[corner] * self.height(corner))
            .fold(f64::MIN, f64::max)
    }

    /// The outward normal and the size of the face that is opposite a corner.
    pub(crate) fn face(&self, corner: usize) -> (Point, f64) {
        let height = self.height(corner);
        (self.gradients[corner].map(|x| -x * height), self.dimension as f64 * self.volume / height)
    }
}
