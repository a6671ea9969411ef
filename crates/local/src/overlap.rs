//! Overlapped stencils (Shankar 2017): a few targets that lie together share their nodes, and so one factorisation.

use meshfree_core::points::{Points, squared_distance};
use meshfree_saddle::Stencils;
use ndarray::Array2;

use crate::Error;

/// A stencil serves one target for so many of its nodes.
const NODES_A_TARGET: usize = 8;
/// A target lies within this share of the stencil's radius from the mean of its nodes. Farther out its error grows, so
/// those at the edge of the sites keep stencils of their own.
const CENTRAL: f64 = 0.45;

/// Reorders the rows so that each run of this size is compact, by halving along the longest side.
fn group(targets: &Points<'_>, rows: &mut [u32], size: usize) {
    if rows.len() <= size {
        return;
    }
    let along = |row: &u32, axis: usize| targets.row(*row as usize)[axis];
    let side = |axis: usize| {
        let all = rows.iter().map(|row| along(row, axis));
        all.clone().fold(f64::MIN, f64::max) - all.fold(f64::MAX, f64::min)
    };
    let sides = (0..targets.dimension()).map(|axis| (side(axis), axis));
    let (axis, middle) = (
        sides.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |own| own.1),
        rows.len().div_ceil(size) / 2 * size,
    );
    rows.select_nth_unstable_by(middle, |a, b| along(a, axis).total_cmp(&along(b, axis)));
    let (low, high) = rows.split_at_mut(middle);
    group(targets, low, size);
    group(targets, high, size);
}

fn mean(points: &Points<'_>, rows: &[u32]) -> Vec<f64> {
    let sum = |axis: usize| rows.iter().map(|&row| points.row(row as usize)[axis]).sum::<f64>();
    (0..points.dimension()).map(|axis| sum(axis) / rows.len() as f64).collect()
}

/// Adds shared stencils of about so many nodes for the targets in these rows, and returns the rows that need their own.
///
/// `find` gives the nodes around each of some centres, or none where no stencil is to be shared.
/// [`Local::with_overlap`](crate::Local::with_overlap) has an example.
pub fn overlap(
    stencils: &mut Stencils<'_>,
    rows: &[u32],
    nodes: usize,
    find: impl FnOnce(&Points<'_>) -> Vec<Vec<u32>>,
) -> Result<Vec<u32>, Error> {
    let (size, mut rows) = ((nodes / NODES_A_TARGET).max(1), rows.to_vec());
    group(stencils.targets(), &mut rows, size);
    let centres: Vec<Vec<f64>> =
        rows.chunks(size).map(|own| mean(stencils.targets(), own)).collect();
    let centres =
        Array2::from_shape_fn((centres.len(), stencils.targets().dimension()), |(at, axis)| {
            centres[at][axis]
        });
    let mut rest = Vec::new();
    for (own, nodes) in rows.chunks(size).zip(find(&Points::new(centres.view()))) {
        let middle = mean(stencils.sites(), &nodes);
        let squares = nodes
            .iter()
            .map(|&node| squared_distance(stencils.sites().row(node as usize), &middle));
        let limit = CENTRAL * CENTRAL * squares.fold(0.0, f64::max);
        for &row in own {
            if squared_distance(stencils.targets().row(row as usize), &middle) < limit {
                stencils.push(row, &nodes)?;
            } else {
                rest.push(row);
            }
        }
    }
    Ok(rest)
}
