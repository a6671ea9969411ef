//! Coordinates that come round again: longitudes, and any with a period.

use ndarray::{Array2, ArrayView1, ArrayView2, Axis};

use crate::Error;
use crate::points::{bounds, present_bounds};

/// The period of a longitude in degrees.
pub const TURN: f64 = 360.0;
/// The Earth's mean radius in kilometres (Moritz 2000).
pub const EARTH_RADIUS: f64 = 6371.0088;
/// Tracks that circle the globe count their longitude on, but a larger one is some other number.
pub const MAX_LONGITUDE: f64 = 2.0 * TURN;
/// Points at both ends of a period span it to within this share, when they are printed to six digits.
const PRINTED: f64 = 1e-5;

/// Whether these could be a longitude and a latitude in degrees.
pub fn is_place(east: f64, north: f64) -> bool {
    east.abs() <= MAX_LONGITUDE && north.abs() <= 90.0
}

/// Of all the names of a place, whole periods apart, the one nearest to `middle`.
///
/// ```
/// use meshfree_core::periodic::{TURN, nearest};
///
/// assert_eq!(nearest(-175.0, 170.0, TURN), 185.0);
/// ```
pub fn nearest(x: f64, middle: f64, period: f64) -> f64 {
    let turns = (x - middle) / period;
    // Both ends of a whole period keep their names.
    if turns.abs() > 0.5 { x - period * turns.round() } else { x }
}

/// Sites all the way round leave no gap of this share of the period.
const WIDE_GAP: f64 = 0.25;

/// The name of a place that suits sites in this range: the one within it, or else the nearest. Where the sites go all
/// the way round, a place in their gap is near both ends, and keeps its name.
pub fn beside(x: f64, (low, high): (f64, f64), period: f64) -> f64 {
    let (turned, range) = (nearest(x, low.midpoint(high), period), low..=high);
    let is_in_narrow_gap = !range.contains(&turned) && period - (high - low) < WIDE_GAP * period;
    if range.contains(&x) || is_in_narrow_gap { x } else { turned }
}

/// The least and the greatest of these numbers; or, if the widest gap between them is an ocean that a map
/// had better leave out, the ends of the short way round. NaN is passed over.
///
/// ```
/// use meshfree_core::periodic::{TURN, span};
///
/// assert_eq!(span(ndarray::aview1(&[175.0, -175.0, 179.0]), TURN), (175.0, 185.0));
/// ```
pub fn span(places: ArrayView1<'_, f64>, period: f64) -> (f64, f64) {
    let plain = bounds(places.insert_axis(Axis(1)))[0];
    let outer_gap = period - (plain.1 - plain.0);
    if outer_gap >= period / 2.0 || !outer_gap.is_finite() {
        return plain;
    }
    let once_round = |&x: &f64| nearest(x, plain.0 + period / 2.0, period);
    let mut sorted: Vec<f64> = places.iter().filter(|x| !x.is_nan()).map(once_round).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let (least, greatest) = (sorted[0], sorted[sorted.len() - 1]);
    let (outer_gap, widest) = (
        period - (greatest - least),
        sorted.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0]))),
    );
    match widest {
        Some(&[end, start])
            if start - end > (WIDE_GAP * period).max(2.0 * outer_gap) && end + period > start =>
        {
            if start > period / 2.0 {
                (start - period, end)
            } else {
                (start, end + period)
            }
        }
        _ => (least, greatest),
    }
}

/// Checks that there is a period, or 0, for each coordinate.
pub fn check(periods: &[f64], dimension: usize) -> Result<(), Error> {
    let is_usable = |period: &f64| *period == 0.0 || (1e-100..=1e100).contains(period);
    let is_sound = periods.len() == dimension
        && periods.iter().all(is_usable)
        && periods.iter().any(|&period| period > 0.0);
    if is_sound { Ok(()) } else { Err(Error::Periods(dimension)) }
}

/// A period for each axis of the points. One alone serves all, unless it would fold an axis onto itself.
pub fn for_each_axis(periods: &[f64], points: ArrayView2<'_, f64>) -> Result<Vec<f64>, Error> {
    let all = if let [one] = periods { vec![*one; points.ncols()] } else { periods.to_vec() };
    check(&all, points.ncols())?;
    let folds =
        || present_bounds(points).iter().any(|(low, high)| high - low > (1.0 + PRINTED) * all[0]);
    if all.len() != periods.len() && folds() { Err(Error::FoldedAxis) } else { Ok(all) }
}

/// Moves the points by whole periods to within half of one from the middle of these bounds.
pub fn wrap(points: &mut Array2<f64>, periods: &[f64], bounds: &[(f64, f64)]) {
    for ((mut column, &period), (low, high)) in
        points.columns_mut().into_iter().zip(periods).zip(bounds)
    {
        if period > 0.0 {
            column.mapv_inplace(|x| nearest(x, low.midpoint(*high), period));
        }
    }
}
