//! What a new sample at a target may be: its chance of passing a level, and its value for a normal draw.

use std::f64::consts::{SQRT_2, TAU};

use crate::transform::ValueTransform;

pub(crate) fn normal_density(z: f64) -> f64 {
    (-z * z / 2.0).exp() / TAU.sqrt()
}

/// The chance that a standard normal number is above `z`.
pub(crate) fn normal_above(z: f64) -> f64 {
    libm::erfc(z / SQRT_2) / 2.0
}

/// The fitted value is normal with this mean and deviation. With a floor or a ceiling, its distance from that is lognormal instead.
#[derive(Clone, Copy)]
pub(crate) struct Law {
    pub(crate) mean: f64,
    pub(crate) deviation: f64,
    pub(crate) floor: Option<f64>,
    /// The way back to the user's values.
    pub(crate) values: ValueTransform,
}

impl Law {
    /// The floor, the mean's height over it, and the deviation of the logarithm of that.
    fn lognormal(&self) -> Option<(f64, f64, f64)> {
        let (floor, height) = (self.floor?, self.mean - self.floor?);
        let spread = (self.deviation / height).powi(2).ln_1p().sqrt();
        spread.is_normal().then_some((floor, height, spread))
    }

    /// The value that lies `z` deviations up.
    pub(crate) fn at(&self, z: f64) -> f64 {
        let fitted = match self.lognormal() {
            Some((floor, height, s)) => {
                floor + height * (height.signum() * s * z - s * s / 2.0).exp()
            }
            None => self.mean + self.deviation * z,
        };
        let (min, max) = self.values.limits();
        if self.values.is_log() { fitted.exp() } else { fitted }.clamp(min, max)
    }

    pub(crate) fn above(&self, level: f64) -> f64 {
        let (min, max) = self.values.limits();
        if !(min..max).contains(&level) {
            return f64::from(level < min);
        }
        let level = if self.values.is_log() { level.max(0.0).ln() } else { level };
        let z = match self.lognormal() {
            Some((floor, height, s)) => {
                height.signum() * (((level - floor) / height).max(0.0).ln() / s + s / 2.0)
            }
            None => (level - self.mean) / self.deviation,
        };
        if z.is_nan() { f64::from(self.mean > level) } else { normal_above(z) }
    }
}
