//! The time steps that a heat equation starts from. They are then halved until they agree, which
//! would not notice a pulse or a passing wave that both lengths miss.

use meshfree_core::statistics::spread_rows;
use ndarray::{Array2, Axis, aview1};

use crate::space::dot;
use crate::statement::Posed;
use crate::{BoundaryNode, Error, Function, Point, Stepping};

/// Steps of fourth order that leave an error near 1e-7 where heat merely spreads, and the most that are taken unasked.
pub(crate) const FEWEST_STEPS: usize = 16;
pub(crate) const MOST_STEPS: usize = 4096;
/// The share of the tolerance that the steps may use.
pub(crate) const STEPS_SHARE: f64 = 1.0 / 3.0;
/// At first the flow takes this many steps to cross the domain, but there are no more than the second number for that.
const CROSSING: f64 = 8.0;
const MOST_FOR_FLOW: f64 = 512.0;
/// Data is looked at so many times: a source at so many points, and a condition at so many of each part.
const TIMES: usize = 1024;
const WATCHED: usize = 256;
const ON_PART: usize = 8;
/// Steps see the data if straight lines between them miss it by under this share of its variation.
const MISSED: f64 = 0.1;

/// The fewest steps up to the time `end` that see what `at` gives for a time.
pub(crate) fn steps_to_see(
    end: f64,
    at: impl Fn(f64) -> Result<Vec<f64>, Error>,
) -> Result<usize, Error> {
    // The start is no stage of any step, and data may be singular there.
    let at = |time: usize| at(end * (time as f64).max(1e-3) / TIMES as f64);
    let watched = spread_rows(at(0)?.len(), WATCHED);
    let mut series = Array2::zeros((TIMES + 1, watched.len()));
    for (time, mut row) in series.rows_mut().into_iter().enumerate() {
        row.assign(&aview1(&at(time)?).select(Axis(0), &watched));
    }
    let variation = series.mean_axis(Axis(0)).map_or(0.0, |mean| (&series - mean).abs().sum());
    let missed = |stride: usize| {
        let miss = |((time, column), &value): ((usize, usize), &f64)| {
            let before = time / stride * stride;
            let [from, to] = [before, TIMES.min(before + stride)].map(|own| series[(own, column)]);
            (value - from - (to - from) * (time - before) as f64 / stride as f64).abs()
        };
        series.indexed_iter().map(miss).sum::<f64>()
    };
    let mut counts = std::iter::successors(Some(FEWEST_STEPS), |count| Some(2 * count));
    Ok(counts.find(|count| missed(TIMES / count) <= MISSED * variation).unwrap_or(TIMES))
}

/// The number of steps, or 0 if no time passes. The `points` fill the domain, and the `places` cover its boundary.
pub(crate) fn first_steps(
    posed: &Posed<'_>,
    source: &Function<'_>,
    stepping: &Stepping,
    (points, places): (&[Point], &[BoundaryNode]),
) -> Result<usize, Error> {
    let (given, _) = stepping.implicit_steps(FEWEST_STEPS)?;
    if given == 0 {
        return Ok(0);
    }
    let fastest =
        posed.velocity(points)?.into_iter().map(|own| dot(own, own)).fold(0.0, f64::max).sqrt();
    let crossings = stepping.time * fastest / crate::space::extent(points);
    let mut steps = given.max(FEWEST_STEPS).max((CROSSING * crossings).min(MOST_FOR_FLOW) as usize);
    if source.changes() {
        let some: Vec<Point> =
            spread_rows(points.len(), WATCHED).into_iter().map(|row| points[row]).collect();
        steps = steps.max(steps_to_see(stepping.time, |time| source.at(&some, time))?);
    }
    if posed.pde.conditions_change {
        let mut sorted = places.to_vec();
        sorted.sort_by_key(|place| place.part);
        let parts = sorted.chunk_by(|a, b| a.part == b.part);
        let some: Vec<BoundaryNode> = parts
            .flat_map(|own| spread_rows(own.len(), ON_PART).into_iter().map(|row| own[row]))
            .collect();
        let values =
            |time| Ok(posed.conditions(&some, time)?.into_iter().map(|own| own.value()).collect());
        steps = steps.max(steps_to_see(stepping.time, values)?);
    }
    Ok(steps)
}
