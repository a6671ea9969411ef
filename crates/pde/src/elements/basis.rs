//! Lagrange's polynomials on a simplex, in its barycentric coordinates, and Gauss's rules there.

use crate::cells::Shares;
use crate::gauss::gauss;

/// The highest degree. Equally spaced nodes serve well up to it.
pub(super) const HIGHEST: usize = 10;

/// The points and weights of the product rule with `count` points along each axis, collapsed onto a simplex. The weights sum to 1,
/// and it is exact up to the degree `2 count − dimension`.
pub(super) fn rule(dimension: usize, count: usize) -> Vec<(Shares, f64)> {
    if dimension == 0 {
        return vec![([1.0, 0.0, 0.0, 0.0], 1.0)];
    }
    let (face, mut points) = (rule(dimension - 1, count), Vec::new());
    for (way, weight) in gauss(count) {
        for (shares, own) in &face {
            let mut shares = shares.map(|share| way * share);
            shares[dimension] = 1.0 - way;
            points.push((shares, weight * own * dimension as f64 * way.powi(dimension as i32 - 1)));
        }
    }
    points
}

#[derive(Debug, Clone)]
pub(super) struct Basis {
    pub(super) degree: usize,
    /// Each node's share of each corner, times the degree.
    pub(super) nodes: Vec<[usize; 4]>,
    /// So many of the first lie inside the simplex.
    pub(super) inner: usize,
}

impl Basis {
    pub(super) fn new(dimension: usize, degree: usize) -> Self {
        let digit = |number: usize, place: u32| number / (degree + 1).pow(place) % (degree + 1);
        let node = |number: usize| {
            let [a, b, c] = [0, 1, 2].map(|place| digit(number, place));
            Some([degree.checked_sub(a + b + c)?, a, b, c])
        };
        let all = (0..(degree + 1).pow(dimension as u32)).filter_map(node);
        let (inner, outer): (Vec<_>, Vec<_>) =
            all.partition(|node| !node[..=dimension].contains(&0));
        Self { degree, inner: inner.len(), nodes: [inner, outer].concat() }
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn shares(&self) -> impl Iterator<Item = Shares> {
        self.nodes.iter().map(|node| node.map(|count| count as f64 / self.degree as f64))
    }

    /// Each polynomial at a point, differentiated by the shares of up to two corners.
    pub(super) fn at(&self, shares: Shares, by: &[usize]) -> impl Iterator<Item = f64> {
        // A polynomial is the product over the corners of the binomial coefficient of `degree · share` and its node's count.
        let binomials: [[f64; HIGHEST + 1]; 4] = std::array::from_fn(|corner| {
            let order = by.iter().filter(|&&own| own == corner).count();
            let (mut own, mut value, degree) =
                ([0.0; HIGHEST + 1], [1.0, 0.0, 0.0], self.degree as f64);
            for (count, entry) in own.iter_mut().enumerate().take(self.degree + 1) {
                *entry = value[order];
                let factor = degree * shares[corner] - count as f64;
                let [v, slope, curvature] = value.map(|x| x / (count + 1) as f64);
                value = [
                    v * factor,
                    slope * factor + degree * v,
                    curvature * factor + 2.0 * degree * slope,
                ];
            }
            own
        });
        self.nodes
            .iter()
            .map(move |node| (0..4).map(|corner| binomials[corner][node[corner]]).product())
    }

    /// The values of [`at`](Self::at), with a row for each point.
    pub(super) fn table(
        &self,
        points: impl Iterator<Item = Shares>,
        by: &[usize],
    ) -> ndarray::Array2<f64> {
        let entries: Vec<f64> = points.flat_map(|shares| self.at(shares, by)).collect();
        ndarray::Array2::from_shape_fn((entries.len() / self.len(), self.len()), |(point, node)| {
            entries[point * self.len() + node]
        })
    }
}
