//! Kernels by name.

use crate::error::require;
use crate::{AnyKernel, Error, Gaussian, Matern, Multiquadric, Power, ThinPlate, Wendland};

pub(crate) const NAMES: &str = "linear, thin_plate_spline, cubic, quintic, multiquadric, \
    inverse_multiquadric, inverse_quadratic, gaussian, phs:BETA, tps:K, matern:NU, wendland:K, \
    multiquadric:BETA and inverse_multiquadric:BETA";

/// The start of a sentence that offers the name most like this one, if any is.
pub(crate) fn suggestion(typed: &str) -> String {
    let likeness = |name: &&str| strsim::jaro_winkler(name, &typed.to_lowercase());
    let nearest = NAMES
        .split([',', ' '])
        .filter(|name| likeness(name) > 0.8)
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    nearest.map_or(String::new(), |name| format!("did you mean `{name}`? "))
}

impl AnyKernel {
    /// The kernel of this name, for points of this dimension.
    ///
    /// `linear`, `thin_plate_spline`, `cubic`, `quintic`, `multiquadric`, `inverse_multiquadric`,
    /// `inverse_quadratic` and `gaussian` are SciPy's. The families are `phs:BETA` (a thin-plate
    /// spline for even `BETA`), `tps:K`, `matern:NU`, `wendland:K`, `multiquadric:BETA` and
    /// `inverse_multiquadric:BETA`.
    pub fn parse(name: &str, dimension: usize) -> Result<Self, Error> {
        let unknown = || Error::Unknown(name.to_owned());
        let lower = name.trim().to_ascii_lowercase();
        let (family, parameter) = match lower.split_once(':') {
            Some((family, text)) => (family, Some(text.trim().parse().map_err(|_| unknown())?)),
            None => (lower.as_str(), None::<f64>),
        };
        Ok(match (family, parameter) {
            ("linear", None) => Power::LINEAR.into(),
            ("thin_plate_spline", None) => ThinPlate::CLASSIC.into(),
            ("cubic", None) => Power::CUBIC.into(),
            ("quintic", None) => Power::QUINTIC.into(),
            ("gaussian", None) => Gaussian.into(),
            ("inverse_quadratic", None) => Multiquadric::inverse(1.0)?.into(),
            ("multiquadric", beta) => Multiquadric::new(beta.unwrap_or(0.5))?.into(),
            ("inverse_multiquadric", beta) => Multiquadric::inverse(beta.unwrap_or(0.5))?.into(),
            ("phs", Some(beta)) if beta > 0.0 && beta % 2.0 == 0.0 => {
                ThinPlate::new(whole(beta / 2.0)?)?.into()
            }
            ("phs", Some(beta)) => Power::new(beta)?.into(),
            ("tps", Some(k)) => ThinPlate::new(whole(k)?)?.into(),
            ("matern", Some(nu)) => Matern::new(nu)?.into(),
            ("wendland", Some(k)) => Wendland::new(dimension, whole(k)?)?.into(),
            _ => return Err(unknown()),
        })
    }
}

fn whole(k: f64) -> Result<usize, Error> {
    Ok(require("the kernel's order", k, k >= 0.0 && k.fract() == 0.0, "a whole number")? as usize)
}
