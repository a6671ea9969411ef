//! Filling a domain with nodes, by a front that advances from its boundary (Slak and Kosec 2019).

use std::collections::VecDeque;
use std::f64::consts::TAU;

use super::lattice::Lattice;
use super::sizing::Sizing;
use crate::occupancy::{Occupancy, check_room, scrambled};
use crate::space::along;
use crate::{BoundaryNode, Domain, Error, Point};

/// The directions that each node tries, in the plane and in space.
const TRIES: [usize; 2] = [12, 36];
/// No node comes nearer to the boundary than this share of a spacing.
const CLEARANCE: f64 = 0.55;
/// Nor nearer to a node of the lattice than this share, which is over half the diagonal of its cubes.
const LATTICE_GAP: f64 = 0.9;

/// Unit vectors spread evenly round a circle or over a sphere, and turned by an angle.
fn directions(dimension: usize, angle: f64) -> impl Iterator<Item = Point> {
    /// The golden angle, by which a spiral covers a sphere evenly.
    const GOLDEN: f64 = 2.399_963_229_728_653;
    let count = TRIES[dimension - 2];
    (0..count).map(move |at| {
        let (step, height) = if dimension == 2 {
            (TAU / count as f64, 0.0)
        } else {
            (GOLDEN, 1.0 - (2.0 * at as f64 + 1.0) / count as f64)
        };
        let ((sine, cosine), radius) =
            ((angle + step * at as f64).sin_cos(), (1.0 - height * height).sqrt());
        let mut direction = [radius * cosine, radius * sine, height];
        // The spiral's axis changes too, or the nodes would lie in planes.
        direction.rotate_left(if dimension == 2 { 0 } else { (angle * 1e3) as usize % 3 });
        direction
    })
}

/// The nodes between the boundary and the lattice, each with its spacing.
pub(super) fn interior(
    domain: &(impl Domain + ?Sized),
    boundary: &[BoundaryNode],
    sizing: &Sizing<'_>,
    lattice: &Lattice,
) -> Result<Vec<(Point, f64)>, Error> {
    let (mut taken, mut nodes) = (Occupancy::default(), Vec::new());
    // Each node of the front has its spacing, and a depth that it is sure to have.
    let mut front: VecDeque<_> =
        boundary.iter().map(|node| (node.point, sizing.at(node.point), 0.0)).collect();
    let mut order: Vec<usize> = (0..boundary.len()).collect();
    order.sort_by_key(|&at| scrambled(at as u64));
    for at in order {
        taken.insert(boundary[at].point, 0);
    }
    let mut visits = 0;
    while let Some((point, spacing, depth)) = front.pop_front() {
        sizing.check()?;
        visits += 1;
        for direction in
            directions(domain.dimension(), TAU * scrambled(visits) as f64 / u64::MAX as f64)
        {
            let candidate = along(point, spacing, direction);
            if taken.has_within(candidate, 0.999 * spacing, &|_| true)
                || lattice.has_within(candidate, LATTICE_GAP * spacing)
            {
                continue;
            }
            let depth =
                if depth > 2.0 * spacing { depth - spacing } else { -domain.distance(candidate) };
            if depth > CLEARANCE * spacing {
                let own = sizing.at(candidate);
                taken.insert(candidate, 0);
                nodes.push((candidate, own));
                front.push_back((candidate, own, depth));
                if nodes.len().is_power_of_two() {
                    check_room(nodes.len() as f64)?;
                }
            }
        }
    }
    Ok(nodes)
}
