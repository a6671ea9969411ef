//! A coordinate that spans decades, measured as `asinh(x / knee)`: a logarithm above its knee, and defined below.

use std::collections::BTreeMap;

use meshfree_core::statistics::median;
use meshfree_core::wording::rounded;
use meshfree_core::{MultiIndex, Operator};
use meshfree_saddle::Functional;
use ndarray::{Array2, ArrayView1, ArrayView2};

/// An axis spans decades if its sites do, and half of them lie in this first share of it. Two decades that are
/// evenly sampled have a tenth.
const CROWDED: f64 = 0.1;

/// The knee of an axis that spans decades, or else 0.
pub(crate) fn knee(column: ArrayView1<'_, f64>) -> f64 {
    let positive = || column.iter().copied().filter(|&x| x > 0.0);
    let (least, most) = (positive().fold(f64::INFINITY, f64::min), positive().fold(0.0, f64::max));
    if least > CROWDED * CROWDED * most
        || column.iter().any(|&x| x < 0.0)
        || median(positive()) > CROWDED * most
    {
        return 0.0;
    }
    // Sites at 0 then lie about a step below the others.
    rounded(if positive().count() < column.len() { least } else { CROWDED * least })
}

/// Applies a function of a coordinate and its knee to each axis that has one.
pub(super) fn bend(
    points: &mut Array2<f64>,
    knees: Option<&Vec<f64>>,
    function: fn(f64, f64) -> f64,
) {
    for (mut column, &knee) in points.columns_mut().into_iter().zip(knees.into_iter().flatten()) {
        if knee > 0.0 {
            column.mapv_inplace(|x| function(x, knee));
        }
    }
}

/// `∂ₓ^order` at each coordinate, as the coefficient of each `∂ᵤ^k`, for `u = asinh(x / knee)`.
fn chain_rule(
    order: usize,
    coordinates: ArrayView1<'_, f64>,
    knee: f64,
) -> BTreeMap<usize, Vec<f64>> {
    // With ρ = u' and t = x ρ = tanh u, each term is ρ^order t^p ∂ᵤ^k; and ρ' = -t ρ², t' = ρ (1 - t²).
    let mut terms = BTreeMap::from([((0_usize, 0_i32), 1.0)]);
    for done in 0..order as i32 {
        for ((k, p), c) in std::mem::take(&mut terms) {
            for (key, factor) in
                [((k + 1, p), 1), ((k, p + 1), -done - p), ((k, (p - 1).max(0)), p)]
            {
                *terms.entry(key).or_default() += c * f64::from(factor);
            }
        }
    }
    let mut by_order = BTreeMap::new();
    for ((k, p), c) in terms.into_iter().filter(|term| term.1 != 0.0) {
        let sums = by_order.entry(k).or_insert_with(|| vec![0.0; coordinates.len()]);
        for (sum, x) in sums.iter_mut().zip(coordinates) {
            let slope = x.hypot(knee).recip();
            *sum += c * slope.powi(order as i32) * (x * slope).powi(p);
        }
    }
    by_order
}

/// An operator in the user's coordinates, at the user's targets. `measured` takes a derivative in the
/// logarithms to the coordinates in which distance is measured.
pub(super) fn along(
    operator: &Operator,
    targets: ArrayView2<'_, f64>,
    knees: &[f64],
    measured: impl Fn(&Operator) -> Operator,
) -> Functional {
    let mut all = Vec::new();
    for (given, coefficient) in operator.terms() {
        let mut terms = vec![(MultiIndex::default(), vec![coefficient; targets.nrows()])];
        for (axis, &order) in given.counts().iter().enumerate() {
            let own = match knees[axis] {
                0.0 => [(order, vec![1.0; targets.nrows()])].into(),
                knee => chain_rule(order, targets.column(axis), knee),
            };
            for (orders, factors) in std::mem::take(&mut terms) {
                let times =
                    |more: &Vec<f64>| factors.iter().zip(more).map(|(a, b)| a * b).collect();
                terms.extend(own.iter().map(|(&k, more)| (orders.raised(axis, k), times(more))));
            }
        }
        all.extend(terms);
    }
    super::sum_of(operator, all, measured)
}
