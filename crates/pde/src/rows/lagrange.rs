//! Central differences on the grid, interpolated by tensor products of Lagrange polynomials.

use meshfree_core::Operator;
use meshfree_linalg::Sparse;

use crate::tube::Node;
use crate::{Error, Point, Tube};

/// The operator's central differences.
fn differences(operator: &Operator, dx: f64) -> Result<Vec<(Node, f64)>, Error> {
    let mut entries = Vec::new();
    for (orders, coefficient) in operator.terms() {
        let axis = orders.counts().len().saturating_sub(1);
        let simple = orders.total() <= 2 && orders.count(axis) == orders.total();
        meshfree_saddle::Error::require(
            "the operator's order",
            orders.total() as f64,
            simple,
            "at most 2, with no mixed derivative, for this scheme",
        )?;
        let weights = [[0.0, 1.0, 0.0], [-0.5, 0.0, 0.5], [1.0, -2.0, 1.0]][orders.total()];
        let steps = (-1..=1).zip(weights).filter(|&(_, weight)| weight != 0.0);
        entries.extend(steps.map(|(step, weight)| {
            (
                [0, 1, 2].map(|other| step * i32::from(other == axis)),
                coefficient * weight / dx.powi(orders.total() as i32),
            )
        }));
    }
    Ok(entries)
}

/// The rows, with `side` nodes along each axis of the interpolation.
pub(super) fn assemble(
    tube: &Tube,
    side: i32,
    operator: &Operator,
    points: &[Point],
) -> Result<Sparse, Error> {
    let (differences, dimension) = (differences(operator, tube.dx())?, tube.dimension());
    Sparse::from_rows((points.len(), tube.nodes().len()), |row, entries| {
        let grid = points[row].map(|x| x / tube.dx() - 0.5);
        let first: Node = std::array::from_fn(|axis| {
            if axis < dimension {
                grid[axis].floor().clamp(-2e9, 2e9) as i32 + 1 - side / 2
            } else {
                0
            }
        });
        let basis = |axis: usize, j: i32| {
            (0..side)
                .filter(|&k| k != j)
                .map(|k| (grid[axis] - f64::from(first[axis] + k)) / f64::from(j - k))
                .product::<f64>()
        };
        for at in 0..side.pow(dimension as u32) {
            let steps = [at % side, at / side % side, at / side / side];
            let (node, weight) = (
                std::array::from_fn(|axis| first[axis] + steps[axis]),
                (0..dimension).map(|axis| basis(axis, steps[axis])).product::<f64>(),
            );
            for &(offset, factor) in &differences {
                entries.push((tube.find(node, offset).ok_or(Error::OutsideTube)?, weight * factor));
            }
        }
        Ok(())
    })
}
