//! Directions in which a field persists farther than in others.

use std::fmt;
use std::str::FromStr;

use meshfree_linalg::Eigen;
use ndarray::{Array1, Array2, Axis, array};

use crate::Error;
use crate::error::ensure;
use meshfree_core::wording::{exact, rounded};

/// The ratios that are accepted. Past them, one axis is lost in the rounding of another.
const RATIOS: std::ops::RangeInclusive<f64> = 1e-8..=1e8;

/// How far a field persists in each direction. Distances shrink along the main direction and grow
/// across it, so that areas and volumes stay.
///
/// It reads and displays as the value of `--anisotropy`.
///
/// ```
/// use meshfree_model::{Anisotropy, Interpolant, kernels::Tension, points::halton};
///
/// let ridges = Anisotropy::plane(45.0, 4.0)?;
/// assert_eq!(ridges, "45,4".parse()?);
/// let (sites, builder) = (halton(100, 2), Interpolant::builder().with_kernel(Tension));
/// let model = builder.with_anisotropy(ridges).fit(sites.view(), sites.view())?;
/// assert!(model.settings().to_string().ends_with("--anisotropy 45,4"));
/// # Ok::<(), meshfree_model::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Anisotropy {
    /// The angles, then the ratios; none for isotropy. `None` leaves them to the search.
    numbers: Option<Vec<f64>>,
    is_local: bool,
}

impl Anisotropy {
    /// Isotropy: the field persists equally far in every direction.
    pub const NONE: Self = Self { numbers: Some(Vec::new()), is_local: false };
    /// Chosen from the data, even though the kernel or the scale is given.
    pub const AUTO: Self = Self { numbers: None, is_local: false };

    /// The field persists `ratio` times as far along one direction as across it. The angle is in
    /// degrees, from the first axis towards the second.
    pub fn plane(angle: f64, ratio: f64) -> Result<Self, Error> {
        Self::checked(&[angle], &[ratio])
    }

    /// The main direction has an azimuth, clockwise from the second axis, and dips below the first
    /// two. The second direction is level until the plunge turns it about the main one. These are in
    /// degrees. The ratios are the main direction's length over the second's and the third's.
    pub fn space(azimuth_dip_plunge: [f64; 3], ratios: [f64; 2]) -> Result<Self, Error> {
        Self::checked(&azimuth_dip_plunge, &ratios)
    }

    /// Lets the direction vary over the map, about this one. Only a global fit can.
    #[must_use]
    pub fn local(self) -> Self {
        Self { is_local: true, ..self }
    }

    fn checked(angles: &[f64], ratios: &[f64]) -> Result<Self, Error> {
        let is_valid = angles.iter().all(|angle| angle.is_finite())
            && ratios.iter().all(|ratio| RATIOS.contains(ratio));
        ensure(is_valid, || {
            "an anisotropy has finite angles, and ratios between 1e-8 and 1e8".to_owned()
        })?;
        Ok(Self { numbers: Some([angles, ratios].concat()), is_local: false })
    }

    pub(crate) fn is_open(&self) -> bool {
        self.numbers.is_none()
    }

    pub(crate) fn is_local(&self) -> bool {
        self.is_local
    }

    /// Whether it is a direction on a map, or varies over one.
    pub(crate) fn is_of_the_plane(&self) -> bool {
        self.is_local || self.numbers.as_ref().is_some_and(|all| all.len() == 2)
    }

    /// These directions, fixed over the whole map.
    pub(crate) fn uniform(&self) -> Self {
        Self { is_local: false, ..self.clone() }
    }

    /// Checks that it suits this many of the user's coordinates.
    pub(crate) fn check(&self, dimension: usize) -> Result<(), Error> {
        let own = self.matrix().map_or(dimension, |matrix| matrix.nrows());
        ensure(own == dimension && (!self.is_local || (2..=3).contains(&dimension)), || {
            format!(
                "the anisotropy {self} does not suit {dimension} coordinates; give ANGLE,RATIO for 2, AZIMUTH,DIP,PLUNGE,RATIO,RATIO for 3, or else a scale"
            )
        })
    }

    /// The map to measured coordinates, the main direction first. `None` for isotropy.
    pub(crate) fn matrix(&self) -> Option<Array2<f64>> {
        let (directions, ratios) = match *self.numbers.as_deref()? {
            [angle, ratio] => {
                let (sine, cosine) = angle.to_radians().sin_cos();
                (array![[cosine, sine], [-sine, cosine]], array![1.0, ratio])
            }
            [azimuth, dip, plunge, second, third] => {
                (directions(azimuth, dip, plunge), array![1.0, second, third])
            }
            _ => return None,
        };
        let mean = ratios.product().powf(1.0 / ratios.len() as f64);
        Some(directions * (ratios / mean).insert_axis(Axis(1)))
    }

    /// The anisotropy whose lengths and directions are those of `exp(logarithm)`, a symmetric matrix
    /// of size 2 or 3, in figures short enough to read.
    pub(crate) fn from_logarithm(logarithm: &Array2<f64>) -> Result<Self, Error> {
        let Eigen { values, vectors, .. } = Eigen::new((-logarithm).view())?;
        let ratio = |axis: usize| rounded((values[axis] - values[0]).exp());
        let degrees = |y: f64, x: f64| (10.0 * y.atan2(x).to_degrees()).round() / 10.0 + 0.0;
        let half_turn = |angle: f64| (10.0 * angle).rem_euclid(1800.0).round() / 10.0;
        let (main, second) = (vectors.column(0), vectors.column(1));
        if ratio(values.len() - 1) == 1.0 {
            return Ok(Self::NONE);
        }
        if values.len() == 2 {
            return Self::plane(half_turn(degrees(main[1], main[0])), ratio(1));
        }
        let main = &main * if main[2] > 0.0 { -1.0 } else { 1.0 };
        let (azimuth, dip) = (degrees(main[0], main[1]), degrees(-main[2], main[0].hypot(main[1])));
        let level = directions(azimuth, dip, 0.0).dot(&second);
        let plunge = half_turn(degrees(level[2], level[1]));
        Self::space([azimuth, dip, plunge], [ratio(1), ratio(2)])
    }
}

/// The three directions in space, as rows.
fn directions(azimuth: f64, dip: f64, plunge: f64) -> Array2<f64> {
    let [(sin_azimuth, cos_azimuth), (sin_dip, cos_dip), (sin_plunge, cos_plunge)] =
        [azimuth, dip, plunge].map(|angle| angle.to_radians().sin_cos());
    let main = array![sin_azimuth * cos_dip, cos_azimuth * cos_dip, -sin_dip];
    let level: Array1<f64> = array![cos_azimuth, -sin_azimuth, 0.0];
    let steep = array![sin_azimuth * sin_dip, cos_azimuth * sin_dip, cos_dip];
    let second = &level * cos_plunge + &steep * sin_plunge;
    ndarray::stack![Axis(0), main, second, steep * cos_plunge - level * sin_plunge]
}

impl fmt::Display for Anisotropy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let directions = match self.numbers.as_deref() {
            None if self.is_local => return f.write_str("local"),
            None => "auto".to_owned(),
            Some([]) => "none".to_owned(),
            Some(numbers) => numbers.iter().map(|&x| exact(x)).collect::<Vec<_>>().join(","),
        };
        write!(f, "{}{directions}", if self.is_local { "local:" } else { "" })
    }
}

impl FromStr for Anisotropy {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.trim().to_ascii_lowercase();
        let (is_local, directions) = match lower.strip_prefix("local:") {
            Some(directions) => (true, directions),
            None if lower == "local" => (true, "auto"),
            None => (false, lower.as_str()),
        };
        let numbers: Result<Vec<f64>, _> =
            directions.split(',').map(|x| x.trim().parse()).collect();
        let uniform = match (directions, numbers.as_deref()) {
            ("auto", _) => Self::AUTO,
            ("none", _) => Self::NONE,
            (_, Ok(&[angle, ratio])) => Self::plane(angle, ratio)?,
            (_, Ok(&[azimuth, dip, plunge, second, third])) => {
                Self::space([azimuth, dip, plunge], [second, third])?
            }
            _ => {
                return Err(Error::Invalid(format!(
                    "`{text}` is no anisotropy; give auto, none, local, ANGLE,RATIO or AZIMUTH,DIP,PLUNGE,RATIO,RATIO"
                )));
            }
        };
        Ok(Self { is_local, ..uniform })
    }
}
