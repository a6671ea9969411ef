//! A hill shade: the light that a map's values catch, taken as heights.

use meshfree_core::statistics::quantile;
use ndarray::ArrayView1;

/// The way to the sun, which stands in the north-west and 45 degrees high.
const SUN: [f64; 3] = [-0.5, 0.5, std::f64::consts::FRAC_1_SQRT_2];
/// Values and places seldom share a unit, so heights are stretched until this share of the slopes is under the next figure.
const GENTLE: (f64, f64) = (0.9, 0.6);
/// The share of the light that does not depend on the slope.
const AMBIENT: f64 = 0.3;

pub(super) struct Relief {
    slopes: Vec<[f64; 2]>,
    stretch: f64,
}

impl Relief {
    /// For the nodes of a grid with so many in a row, whose cells have this size in the picture.
    pub(super) fn new(values: ArrayView1<'_, f64>, width: usize, cell: [f64; 2]) -> Self {
        let along = |node: usize, axis: usize| {
            let (step, at, count) =
                [(1, node % width, width), (width, node / width, values.len() / width)][axis];
            let (back, on) = (usize::from(at > 0), usize::from(at + 1 < count));
            let slope = (values[node + on * step] - values[node - back * step])
                / ((back + on) as f64 * cell[axis]);
            if slope.is_finite() { slope } else { 0.0 }
        };
        let slopes: Vec<[f64; 2]> =
            (0..values.len()).map(|node| [along(node, 0), along(node, 1)]).collect();
        let usual =
            quantile(slopes.iter().map(|[x, y]| x.hypot(*y)).filter(|&size| size > 0.0), GENTLE.0);
        Self { slopes, stretch: if usual.is_normal() { GENTLE.1 / usual } else { 0.0 } }
    }

    /// The light at a node, which is 1 on level ground.
    pub(super) fn light(&self, node: usize) -> f64 {
        let [x, y] = self.slopes[node].map(|slope| self.stretch * slope);
        let facing = (SUN[2] - SUN[0] * x - SUN[1] * y) / x.hypot(y).hypot(1.0);
        AMBIENT + (1.0 - AMBIENT) * facing.max(0.0) / SUN[2]
    }
}
