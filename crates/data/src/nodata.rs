//! Numbers that stand for a missing value.

use ndarray::ArrayView1;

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
/// Whether the value is this mark, perhaps after being stored in single precision.
pub fn is_mark(value: f64, mark: f64) -> bool {
    value == mark
        || value == f64::from(mark as f32)
        || (mark.abs() > HUGE && (value - mark).abs() < QUOTED * mark.abs())
}

/// Makes the marked values NaN.
pub fn blank<'a>(values: impl IntoIterator<Item = &'a mut f64>, mark: f64) {
    for value in values.into_iter().filter(|value| is_mark(**value, mark)) {
        *value = f64::NAN;
    }
}

/// What a usual mark in a column is taken for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Verdict {
    Missing(f64),
    /// It lies too far out for an ordinary value, and too near for a sure mark.
    Doubtful(f64),
}

/// A mark is missing from this many ranges of the other values away, and a value up to the second figure.
const SURELY_MISSING: f64 = 3.0;
const SURELY_A_VALUE: f64 = 1.0;
/// Fewer other values have no range to go by.
const LEAST_OTHERS: usize = 4;

/// Whether a usual mark lies apart from the other values.
pub fn has_marks(values: ArrayView1<'_, f64>) -> bool {
    !presumed(values).is_empty()
}

/// The usual marks among these values that lie apart from all the others.
pub(crate) fn presumed(values: ArrayView1<'_, f64>) -> Vec<Verdict> {
    let as_mark = |value: f64| match value.abs() {
        size if size < 99.0 => None,
        size if size > HUGE => size.is_finite().then_some(value),
        _ => MARKS.into_iter().find(|&mark| is_mark(value, mark)),
    };
    let (least, most) = values
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &x| (low.min(x), high.max(x)));
    if as_mark(least).or(as_mark(most)).is_none() {
        return Vec::new();
    }
    let (mut marks, mut others, mut low, mut high) =
        (Vec::new(), 0, f64::INFINITY, f64::NEG_INFINITY);
    for &value in values.iter().filter(|value| !value.is_nan()) {
        match as_mark(value) {
            // Where many different numbers are huge, that is their unit.
            Some(_) if marks.len() > MARKS.len() => return Vec::new(),
            Some(mark) if marks.contains(&mark) => {}
            Some(mark) => marks.push(mark),
            None => (others, low, high) = (others + 1, low.min(value), high.max(value)),
        }
    }
    let verdict = |mark: f64| {
        let nearest = mark.clamp(low, high);
        // Pressures of 1005 and 1006 have a small range, and 999 is still one of them.
        let ranges = (mark - nearest).abs() / (high - low).max(nearest.abs() / 2.0);
        // Nothing else is negative in a column of depths, rain or concentrations.
        if ranges > SURELY_MISSING || (mark < 0.0 && low >= 0.0) {
            Some(Verdict::Missing(mark))
        } else {
            (ranges > SURELY_A_VALUE).then_some(Verdict::Doubtful(mark))
        }
    };
    if others < LEAST_OTHERS { Vec::new() } else { marks.into_iter().filter_map(verdict).collect() }
}
