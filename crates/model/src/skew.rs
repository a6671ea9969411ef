//! The logarithm of skewed values' distance from a floor, or from a ceiling.

use meshfree_core::statistics::median;
use ndarray::ArrayView1;

/// The function `unit · ln((value - floor) / unit)`. Its slope is 1 at the median, so it keeps the values' units.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Logarithm {
    pub(crate) floor: f64,
    /// From the floor to the median. It is negative under a ceiling.
    pub(crate) unit: f64,
}

impl Logarithm {
    /// The floor lies `skew` times as far below the least value as the median lies above it. A negative `skew`
    /// mirrors that. `None` if half the values are that least.
    pub(crate) fn new(values: ArrayView1<'_, f64>, skew: f64) -> Option<Self> {
        let side = skew.signum();
        let least = values.fold(f64::INFINITY, |least, value| least.min(side * value));
        let depth = median(values.iter().map(|value| side * value)) - least;
        let floor = least - skew.abs() * depth;
        (floor < least)
            .then_some(Self { floor: side * floor, unit: side * (least + depth - floor) })
    }

    pub(crate) fn of(self, value: f64) -> f64 {
        -self.unit * self.log_slope(value)
    }

    pub(crate) fn inverse(self, logarithm: f64) -> f64 {
        self.floor + self.unit * (logarithm / self.unit).exp()
    }

    /// The logarithm of its slope at a value.
    pub(crate) fn log_slope(self, value: f64) -> f64 {
        (self.unit / (value - self.floor)).ln()
    }
}

/// The third moment of the values about their mean, in deviations; 0 for a constant.
pub(crate) fn skewness(values: ArrayView1<'_, f64>) -> f64 {
    let (mean, spread) = (values.mean().unwrap_or(0.0), values.std(0.0));
    let cubes = values.fold(0.0, |sum, value| sum + ((value - mean) / spread).powi(3));
    if spread > 0.0 { cubes / values.len() as f64 } else { 0.0 }
}
