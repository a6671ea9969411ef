//! From one coordinate system to another.

use ndarray::Array2;
use proj4rs::Proj;
use proj4rs::adaptors::transform_xy;

use super::Crs;
use super::parts::Parts;
use crate::Error;

/// Far from its centre a projection folds over, and a point no longer comes back within this many units.
const ROUND_TRIP: f64 = 1.0;

/// The way from one system to another.
#[derive(Debug, Clone)]
pub struct Reprojection {
    from: Proj,
    to: Proj,
    names: [String; 2],
    doubt: f64,
}

/// Both projections, with their shifts if the datums differ; and the metres by which those may be off.
fn joined(from: &Parts, to: &Parts) -> Option<(Proj, Proj, f64)> {
    if from.datum.is_same_as(&to.datum) {
        return Some((from.proj(None)?, to.proj(None)?, 0.0));
    }
    let [(first, one), (second, other)] = [from.datum.tie()?, to.datum.tie()?];
    // PROJ shifts neither unless it can shift both, so a sphere stands in for WGS 84.
    let stand_in = |own: &Parts, shift: Option<String>| match shift {
        Some(shift) => own.proj(Some(&shift)),
        None => Proj::from_proj_string(&(own.terms(None) + " +nadgrids=@null")).ok(),
    };
    Some((stand_in(from, first)?, stand_in(to, second)?, one + other))
}

impl Crs {
    /// The way from this system to another.
    ///
    /// # Errors
    ///
    /// If either projection is unknown, or either datum needs a grid of shifts. It names both systems.
    pub fn reprojection(&self, to: &Self) -> Result<Reprojection, Error> {
        let names = [self.name(), to.name()];
        let parts = |own: &Self| own.parts().filter(|_| !own.is_in_grads());
        match parts(self).zip(parts(to)).and_then(|(from, to)| joined(&from, &to)) {
            Some((from, to, doubt)) => Ok(Reprojection { from, to, names, doubt }),
            None => Err(Error::Invalid(format!(
                "coordinates in {} cannot be brought to {} here; convert one of the files, with ogr2ogr or gdalwarp",
                names[0], names[1]
            ))),
        }
    }
}

impl Reprojection {
    /// The metres by which it may be off, since it passes between datums whose shift is known only roughly.
    pub fn doubt(&self) -> f64 {
        self.doubt
    }

    /// The names of both systems.
    pub(crate) fn names(&self) -> &[String; 2] {
        &self.names
    }

    /// Moves the points, whose east and north are in these columns. NaN stays NaN.
    pub fn apply(&self, points: &mut Array2<f64>, [east, north]: [usize; 2]) -> Result<(), Error> {
        if east.max(north) >= points.ncols() {
            return Err(Error::Invalid("a coordinate system needs two coordinates".to_owned()));
        }
        for mut point in points.rows_mut() {
            let (x, y) = (point[east], point[north]);
            let moved = if x.is_nan() || y.is_nan() {
                Some((f64::NAN, f64::NAN))
            } else {
                self.moved(x, y)
            };
            (point[east], point[north]) = moved.ok_or_else(|| {
                let [from, to] = &self.names;
                Error::Invalid(format!(
                    "the point {x}, {y} cannot be brought from {from} to {to}; check both systems"
                ))
            })?;
        }
        Ok(())
    }

    fn moved(&self, x: f64, y: f64) -> Option<(f64, f64)> {
        let unit = |proj: &Proj| if proj.is_latlong() { 1_f64.to_radians() } else { 1.0 };
        let (from, to) = (unit(&self.from), unit(&self.to));
        let (u, v) = transform_xy(&self.from, &self.to, x * from, y * from).ok()?;
        let comes_back = || {
            transform_xy(&self.to, &self.from, u, v)
                .is_ok_and(|back| (back.0 - x).hypot(back.1 - y) < ROUND_TRIP)
        };
        ((u + v).is_finite() && (self.from.is_latlong() || comes_back()))
            .then_some((u / to, v / to))
    }
}
