//! Contour lines, by marching squares. They end at the grid's edge and at cells with no value, where
//! the `contour` crate would close them.

use std::collections::{BTreeMap, BTreeSet};

use meshfree_core::periodic::nearest;
use ndarray::{ArrayView1, CowArray};

/// One line, with the higher ground on its left. A closed one ends on its first point.
pub(crate) struct Line {
    pub(crate) level: f64,
    pub(crate) points: Vec<[f64; 2]>,
}

/// A side of a cell that the line crosses: its node above the level, and its node below.
type Crossing = (usize, usize);

/// The lines of values whose rows have `width` nodes. `place` tells where a node lies. Angles have a `period`.
pub(crate) fn lines(
    values: ArrayView1<'_, f64>,
    width: usize,
    place: impl Fn(usize) -> [f64; 2],
    levels: &[f64],
    period: Option<f64>,
) -> Vec<Line> {
    let mut lines = Vec::new();
    for &level in levels {
        // Angles take the names nearest to the level, and so jump only on its far side.
        let values = period
            .map_or(CowArray::from(values), |own| values.mapv(|x| nearest(x, level, own)).into());
        let jump = period.map_or(f64::INFINITY, |own| own / 2.0);
        let point = |(above, below): Crossing| {
            let (from, to, share) = (
                place(above),
                place(below),
                (values[above] - level) / (values[above] - values[below]),
            );
            [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
        };
        let mut next = segments(values.view(), width, level);
        next.retain(|from, to| {
            [*from, *to].iter().all(|&(above, below)| values[above] - values[below] < jump)
        });
        for chain in chains(next) {
            let mut points: Vec<[f64; 2]> = chain.into_iter().map(point).collect();
            // A node right on the level is met from several sides.
            points.dedup();
            if points.len() > 1 {
                lines.push(Line { level, points });
            }
        }
    }
    lines
}

/// The crossing that follows each.
fn segments(values: ArrayView1<'_, f64>, width: usize, level: f64) -> BTreeMap<Crossing, Crossing> {
    let mut next = BTreeMap::new();
    for first in (0..values.len().saturating_sub(width)).filter(|node| node % width + 1 < width) {
        let corners = [first, first + 1, first + 1 + width, first + width];
        let mean = corners.iter().map(|&node| values[node] / 4.0).sum::<f64>();
        let is_above = |corner: usize| values[corners[corner % 4]] >= level;
        // Counter-clockwise, a line starts where the cell's edge falls, and ends where it rises.
        for start in
            (0..4).filter(|&side| mean.is_finite() && is_above(side) && !is_above(side + 1))
        {
            let mut rises =
                (start + 1..start + 4).filter(|&side| !is_above(side) && is_above(side + 1));
            // At a saddle, the middle of the cell decides which corners are joined.
            if let Some(end) = if mean >= level { rises.next() } else { rises.next_back() } {
                next.insert(
                    (corners[start], corners[(start + 1) % 4]),
                    (corners[(end + 1) % 4], corners[end % 4]),
                );
            }
        }
    }
    next
}

/// The open chains, and then the closed ones.
fn chains(mut next: BTreeMap<Crossing, Crossing>) -> Vec<Vec<Crossing>> {
    let ends: BTreeSet<Crossing> = next.values().copied().collect();
    let mut open: Vec<Crossing> =
        next.keys().rev().copied().filter(|start| !ends.contains(start)).collect();
    let mut chains = Vec::new();
    while let Some(start) = open.pop().or_else(|| next.keys().next().copied()) {
        chains.push(std::iter::successors(Some(start), |crossing| next.remove(crossing)).collect());
    }
    chains
}
