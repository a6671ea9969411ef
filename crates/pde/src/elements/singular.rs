//! Where the shape and the conditions make a solution singular: at corners in the plane, and along edges in space.

use std::f64::consts::PI;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::cells::{Cells, NONE};
use crate::space::dot;
use crate::statement::Posed;
use crate::{BoundaryNode, Error};

/// A solution goes as the distance from a ridge to some power. Above this one, polynomials follow it well enough.
const MILD: f64 = 0.95;
/// A condition is asked this share of the way from a ridge into its wall, since on the ridge it may have no value.
const NUDGE: f64 = 1e-9;

/// The ends of an edge in their order, or in the plane one corner twice.
type Ridge = [u32; 2];

/// The ridge that lacks two of a cell's corners.
fn ridge(corners: &[u32], lacked: [usize; 2]) -> Ridge {
    let rest = (0..corners.len()).filter(|own| !lacked.contains(own)).map(|own| corners[own]);
    rest.fold([u32::MAX, 0], |[low, high], own| [low.min(own), high.max(own)])
}

/// The ridges between two walls at which the solution's slope is infinite. The power is `π` over the inner angle, or half of that where
/// a value meets a flux (Grisvard 1985). Layers do not help where a value jumps, since the solution is alike at every scale there.
pub(super) fn singular_ridges(cells: &Cells, posed: &Posed<'_>) -> Result<FxHashSet<Ridge>, Error> {
    let dimension = cells.dimension;
    // Each ridge's inner angle, and a place on each of its walls.
    let (mut ridges, mut places) = (FxHashMap::<Ridge, (f64, Vec<usize>)>::default(), Vec::new());
    for (cell, own) in cells.cells.iter().enumerate() {
        let simplex = cells.simplex(cell);
        for [one, other] in (0..=dimension).flat_map(|one| (0..one).map(move |other| [one, other]))
        {
            let (angle, walls) =
                ridges.entry(ridge(cells.corners(cell), [one, other])).or_default();
            *angle += (-dot(simplex.face(one).0, simplex.face(other).0)).clamp(-1.0, 1.0).acos();
            for (wall, apex) in [(one, other), (other, one)] {
                if own.walls[wall] != NONE {
                    let mut shares = [(1.0 - NUDGE) / (dimension - 1) as f64; 4];
                    (shares[wall], shares[apex]) = (0.0, NUDGE);
                    let (point, normal) = (simplex.point(shares), simplex.face(wall).0);
                    walls.push(places.len());
                    places.push(BoundaryNode { point, normal, part: own.walls[wall] as usize });
                }
            }
        }
    }
    let conditions = posed.conditions(&places, 0.0)?;
    let power = |angle: f64, walls: &[usize]| {
        let [one, other] = [0, 1].map(|side| conditions[walls[side]].is_flux());
        PI / angle / if one == other { 1.0 } else { 2.0 }
    };
    ridges.retain(|_, (angle, walls)| walls.len() > 1 && power(*angle, walls) < MILD);
    Ok(ridges.into_keys().collect())
}
