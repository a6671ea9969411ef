//! A coordinate that has a period, as a point on a circle of that length. Any kernel is then periodic.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use meshfree_core::{MultiIndex, Operator};
use meshfree_saddle::Functional;
use ndarray::{Array2, ArrayView2};

/// For each coordinate, its first measured axis.
pub(super) fn first_axes(periods: &[f64]) -> impl Iterator<Item = usize> {
    periods.iter().scan(0, |next, &period| {
        Some(std::mem::replace(next, *next + 1 + usize::from(period > 0.0)))
    })
}

pub(super) fn on_circles(points: ArrayView2<'_, f64>, periods: &[f64]) -> Array2<f64> {
    let circles = periods.iter().filter(|&&period| period > 0.0).count();
    let mut measured = Array2::zeros((points.nrows(), periods.len() + circles));
    for ((column, &period), first) in
        points.columns().into_iter().zip(periods).zip(first_axes(periods))
    {
        for (row, &x) in column.iter().enumerate() {
            if period > 0.0 {
                // Reduced first, so that every name of a place gives the same point.
                let (sine, cosine) = (TAU * (x.rem_euclid(period) / period).fract()).sin_cos();
                (measured[(row, first)], measured[(row, first + 1)]) =
                    (cosine * period / TAU, sine * period / TAU);
            } else {
                measured[(row, first)] = x;
            }
        }
    }
    measured
}

/// The way back, to within half a period of 0.
pub(super) fn phases(measured: ArrayView2<'_, f64>, periods: &[f64]) -> Array2<f64> {
    let firsts: Vec<usize> = first_axes(periods).collect();
    Array2::from_shape_fn((measured.nrows(), periods.len()), |(row, axis)| {
        match (periods[axis], firsts[axis]) {
            (0.0, first) => measured[(row, first)],
            (period, first) => {
                measured[(row, first + 1)].atan2(measured[(row, first)]) * period / TAU
            }
        }
    })
}

/// Terms `c y^powers ∂^orders` in the measured coordinates `y`, by their orders and powers.
type Terms = BTreeMap<(MultiIndex, MultiIndex), f64>;

/// Applies `factor (u ∂/∂v − v ∂/∂u)`, the derivative along the circle in the axes `u` and `v = u + 1`.
fn turned(terms: Terms, u: usize, factor: f64) -> Terms {
    let mut result = Terms::new();
    for ((orders, powers), coefficient) in terms {
        for (times, along, sign) in [(u, u + 1, factor), (u + 1, u, -factor)] {
            *result.entry((orders.raised(along, 1), powers.raised(times, 1))).or_default() +=
                sign * coefficient;
            if let Some(lowered) = powers.checked_sub(&MultiIndex::default().raised(along, 1)) {
                *result.entry((orders.clone(), lowered.raised(times, 1))).or_default() +=
                    sign * coefficient * powers.count(along) as f64;
            }
        }
    }
    result
}

/// An operator in the user's coordinates, as one functional along the circles at these measured targets.
/// The sites say nothing of the slope across a circle, so its terms would not do one by one.
pub(super) fn along(
    operator: &Operator,
    targets: ArrayView2<'_, f64>,
    periods: &[f64],
    scale: Option<&[f64]>,
) -> Functional {
    let mut by_orders = BTreeMap::<MultiIndex, Vec<f64>>::new();
    for (given, coefficient) in operator.terms() {
        let mut terms = Terms::from([(Default::default(), coefficient)]);
        for (axis, first) in first_axes(periods).enumerate() {
            let length = scale.map_or(1.0, |lengths| lengths[axis]);
            for _ in 0..given.count(axis) {
                terms = match periods[axis] {
                    0.0 => terms
                        .into_iter()
                        .map(|((orders, powers), c)| {
                            ((orders.raised(first, 1), powers), c / length)
                        })
                        .collect(),
                    period => turned(terms, first, TAU / period),
                };
            }
        }
        for ((orders, powers), coefficient) in terms {
            let sums = by_orders.entry(orders).or_insert_with(|| vec![0.0; targets.nrows()]);
            for (sum, point) in sums.iter_mut().zip(targets.rows()) {
                *sum += coefficient
                    * point
                        .iter()
                        .zip(powers.counts())
                        .map(|(y, &power)| y.powi(power as i32))
                        .product::<f64>();
            }
        }
    }
    super::sum_of(operator, by_orders, Operator::clone)
}
