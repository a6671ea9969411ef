//! Whether points can be in the sites' units at all.

use meshfree_core::points::{diagonal, distance_from, present_bounds};
use meshfree_core::wording::exact;
use ndarray::{ArrayView2, Axis};

use super::axes::Coordinates;
use crate::error::{Error, ensure};
use meshfree_core::periodic::is_place;

/// Points this many of the sites' widths away are no extrapolation. Metres for kilometres give over 300.
const FAR: f64 = 100.0;
/// Sites far from their origin, as on a national grid, are a small patch of it, and less is plainly elsewhere.
const FAR_FROM_A_PATCH: f64 = 20.0;

/// What the user has said of targets far from the sites.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// Nothing, so most of them must lie near.
    Near,
    /// Most of them must lie near, and no option lifts that.
    Required,
    /// They are left empty, so it is enough that some lie near.
    Limited,
    /// They are wanted.
    Unlimited,
}

impl Coordinates {
    /// Refuses points, in these coordinates, that plainly have other units, another system or another order.
    pub(super) fn check_reach(
        &self,
        points: ArrayView2<'_, f64>,
        reach: Reach,
    ) -> Result<(), Error> {
        // Dates say what they count.
        let axes: Vec<usize> =
            self.order.iter().copied().filter(|&axis| self.axes[axis].time.is_none()).collect();
        let extent: Vec<(f64, f64)> = axes.iter().map(|&axis| self.extent[axis]).collect();
        let points = points.select(Axis(1), &axes);
        let whole =
            || points.rows().into_iter().filter(|point| point.iter().all(|x| x.is_finite()));
        let (width, count) = (diagonal(&extent), whole().count());
        if reach == Reach::Unlimited || !width.is_normal() || count == 0 {
            return Ok(());
        }
        let own = present_bounds(points.view());
        let ranges = |bounds: &[(f64, f64)]| {
            bounds.iter().take(3).map(range).collect::<Vec<_>>().join(" by ")
        };
        let elsewhere = |remedy: &str| {
            format!("{} lies far from the samples, at {}; {remedy}", ranges(&own), ranges(&extent))
        };

        let mut swapped = own.clone();
        swapped[..own.len().min(2)].reverse();
        ensure(gap(&own, &extent) <= width || gap(&swapped, &extent) > 0.0, || {
            elsewhere(
                "the first two coordinates seem to be in the other order, so name or swap them",
            )
        })?;

        let offset = distance_from(&extent, vec![0.0; extent.len()]);
        let limit = if offset > 2.0 * width {
            (FAR_FROM_A_PATCH * width).min(offset / 2.0)
        } else {
            FAR * width
        };
        let is_beyond = |point: &ndarray::ArrayView1<'_, f64>| match self.degrees() {
            // Any place on the globe may be meant.
            Some(_) => !is_place(point[0], point[1]),
            None => distance_from(&extent, point.iter().copied()) > limit,
        };
        let beyond = whole().filter(is_beyond).count();
        let is_elsewhere = match reach {
            Reach::Limited => beyond == count && gap(&own, &extent) > 0.0,
            _ => 2 * beyond > count,
        };
        ensure(!is_elsewhere, || {
            let lifted = if reach == Reach::Required {
                ""
            } else {
                "; to extrapolate so far, give --max-distance inf"
            };
            elsewhere(&format!(
                "give both in the same units and coordinate system, or state each one's{lifted}"
            ))
        })
    }
}

/// How far apart two boxes are.
pub(super) fn gap(one: &[(f64, f64)], other: &[(f64, f64)]) -> f64 {
    one.iter().zip(other).fold(0.0, |gap, (a, b)| (a.0 - b.1).max(b.0 - a.1).max(0.0).hypot(gap))
}

/// A range, to three digits of its width.
fn range(&(low, high): &(f64, f64)) -> String {
    if low == high {
        return exact(low);
    }
    let decimals = (2.0 - (high - low).log10().floor()).clamp(0.0, 17.0) as usize;
    format!("{low:.decimals$} to {high:.decimals$}")
}
