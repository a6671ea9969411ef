//! A field that levels off beyond its samples' range, the sooner the less sure it is.
//!
//! In ranges, an excess `e` with the deviation `s` saturates at `MARGIN + 1 / (SURE⁴ s⁴ / e⁵ + 1 / reach)`.

use meshfree_core::points::bounds;
use ndarray::{Array1, Array2, ArrayView2};

use crate::error::Error;
use crate::jet::Jet;

/// A field may go this share of the range beyond it in any case, since a peak seldom has a sample on its top. At a
/// hundredth of that, nothing changes but by rounding.
const MARGIN: f64 = 0.1;
/// An excess stands if it is well over this many deviations.
const SURE: f64 = 5.0;

/// Each column's least and greatest sample, and how many times their distance the field may go beyond them.
#[derive(Debug, Clone)]
pub(super) struct Calm {
    middles: Array1<f64>,
    ranges: Array1<f64>,
    reach: f64,
}

impl Calm {
    pub(super) fn new(values: ArrayView2<'_, f64>, reach: f64) -> Self {
        let ends = Array1::from(bounds(values));
        Self {
            middles: ends.mapv(|(low, high)| low.midpoint(high)),
            ranges: ends.mapv(|(low, high)| high - low),
            reach,
        }
    }

    /// Levels the field off. `variances` gives those of a new sample at some of its rows.
    pub(super) fn apply(
        &self,
        field: &mut Jet,
        variances: impl FnOnce(&[usize]) -> Result<Jet, Error>,
    ) -> Result<(), Error> {
        // The side on which each value is beyond the range by enough to be changed, or 0.
        let side = |((_, column), value): ((usize, usize), &f64)| {
            let (off, range) = (value - self.middles[column], self.ranges[column]);
            if range > 0.0 && off.abs() > (0.5 + MARGIN / 100.0) * range {
                off.signum()
            } else {
                0.0
            }
        };
        let is_beyond = |&row: &usize| {
            field
                .value()
                .row(row)
                .indexed_iter()
                .any(|(column, value)| side(((row, column), value)) != 0.0)
        };
        let rows: Vec<usize> = (0..field.value().nrows()).filter(is_beyond).collect();
        if rows.is_empty() {
            return Ok(());
        }
        let beyond = field.select(&rows);
        let sides =
            Array2::from_shape_fn(beyond.value().dim(), |at| side((at, &beyond.value()[at])));
        let ranges = self.ranges.mapv(|range| if range > 0.0 { range } else { 1.0 });
        // In ranges. Where there is none, any will do.
        let excess = beyond
            .shifted(|value| *value -= &self.middles)
            .map(|partial| partial * &sides / &ranges);
        let excess = excess.shifted(|value| {
            value.zip_mut_with(&sides, |excess, &side| {
                *excess = if side == 0.0 { 1.0 } else { *excess - 0.5 }
            })
        });
        let variances = variances(&rows)?.map(|partial| partial / &ranges / &ranges);

        let square = &excess * &excess;
        let fifth = &(&square * &square) * &excess;
        let doubt = (&variances * &variances) * SURE.powi(4)
            + &(fifth.clone() * self.reach.recip())
            + f64::EPSILON.powi(2);
        let limit = &fifth * &doubt.powf(-1.0) + MARGIN;
        let change = excess.saturated(&limit.powf(-1.0)) + &(excess * -1.0);
        field.add_at(&rows, &change.map(|partial| partial * &sides * &ranges));
        Ok(())
    }
}
