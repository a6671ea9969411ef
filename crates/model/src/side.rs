//! Samples that are only bounds, such as a non-detect or a well that stopped short.

use crate::law::{normal_above, normal_density};

/// Past this many deviations, the normal tail is exponential to within 4%.
const TAIL: f64 = 5.0;

/// Where the true value lies, against the number that a sample has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Side {
    /// It is that number.
    #[default]
    At,
    /// It is less, as for `<0.4`.
    Below,
    /// It is greater, as for `>880`.
    Above,
}

impl Side {
    /// How far a value lies on the wrong side of the bound. It is negative on the right one.
    pub(crate) fn excess(self, value: f64, bound: f64) -> f64 {
        self.sign() * (bound - value)
    }

    pub(crate) fn sign(self) -> f64 {
        match self {
            Self::At => 0.0,
            Self::Below => -1.0,
            Self::Above => 1.0,
        }
    }

    /// The mean of a normal number, given that it lies on this side of the bound.
    pub(crate) fn expected(self, bound: f64, mean: f64, deviation: f64) -> f64 {
        let z = self.excess(mean, bound) / deviation;
        let beyond = match z {
            _ if z.is_nan() || deviation.is_infinite() => 0.0,
            _ if z < -TAIL => -self.excess(mean, bound),
            TAIL.. => deviation / z,
            _ => deviation * (normal_density(z) / normal_above(z) - z),
        };
        bound + self.sign() * beyond
    }
}
