//! Numbers that stand for a missing value.

use super::Table;

/// What loggers, GIS and climate files write for a missing value.
const MARKS: [f64; 22] = [
    -99.0, -99.9, -99.99, -999.0, -999.25, -999.9, -999.99, -8888.0, -9999.0, -9999.9, -9999.99,
    -99999.0, -999999.0, -32767.0, -32768.0, 999.0, 999.9, 9999.0, 9999.9, 99999.0, 999999.0,
    32767.0,
];
/// No measurement is this large. Surfer's 1.70141e38 and NetCDF's 9.96921e36 are larger.
const HUGE: f64 = 1e30;
/// A huge mark is quoted to six digits.
const QUOTED: f64 = 1e-5;
/// A mark lies beyond the other numbers by more than this share of their range.
const GAP: f64 = 0.25;

/// Whether the value is this mark, perhaps after being stored in single precision.
pub(crate) fn is_mark(value: f64, mark: f64) -> bool {
    value == mark
        || value == f64::from(mark as f32)
        || (mark.abs() > HUGE && (value - mark).abs() < QUOTED * mark.abs())
}

/// Makes the marked values NaN.
pub(crate) fn blank(values: &mut [f64], mark: f64) {
    for value in values.iter_mut().filter(|value| is_mark(**value, mark)) {
        *value = f64::NAN;
    }
}

fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
}

impl Table {
    /// A number in the column that looks like a mark for missing values, far from all the others.
    pub fn suspected_nodata(&self, column: usize) -> Option<f64> {
        let values = &self.columns.get(column)?.values;
        let (least, most) = range(values.iter().copied());
        let as_mark = |value: f64| {
            let listed = MARKS.into_iter().find(|&mark| is_mark(value, mark));
            listed.or((value.is_finite() && value.abs() > HUGE).then_some(value))
        };
        let marks = [least, most].map(as_mark);
        if marks == [None, None] {
            return None;
        }
        let is_other =
            |&x: &f64| (x != least || marks[0].is_none()) && (x != most || marks[1].is_none());
        let (low, high) = range(values.iter().copied().filter(is_other));
        // Where the others are huge too, that is their unit.
        let is_apart = |gap: f64| gap > GAP * (high - low) && low.abs().max(high.abs()) < HUGE;
        marks[0].filter(|_| is_apart(low - least)).or(marks[1].filter(|_| is_apart(most - high)))
    }
}
