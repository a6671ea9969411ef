//! What east and north are measured in, and the way between two such references.

use ndarray::{Array2, ArrayView1};

use meshfree_core::periodic::{MAX_LONGITUDE, is_place};
use meshfree_core::points::{diagonal, distance_from};
use meshfree_core::statistics::median;

use crate::crs::{Crs, Reprojection};
use crate::error::Error;
use crate::notice::Notice;
use crate::role::Role;
use crate::units::Unit;

/// A drawing lies near its origin. A shape this many of its own widths away is a place on the globe.
const PLACE: f64 = 20.0;

/// On what ground coordinates are taken to be in a system.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Ground {
    /// GeoJSON is in degrees by its standard, but many files hold other coordinates without a word.
    Format,
    /// The columns are called longitude and latitude.
    Names,
    #[default]
    Stated,
}

/// What an input says of its east and north: their system, or the units in their names.
///
/// ```
/// use meshfree_data::{Crs, Reference};
///
/// assert!(Reference::stated(Some(Crs::WGS84)).is_in_degrees());
/// assert!(Reference::of_geojson(&[(5e5, 6e5), (0.0, 1.0)]).crs().is_none());
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Reference {
    crs: Option<Crs>,
    ground: Ground,
    units: [Option<Unit>; 2],
    /// Why the system that the input states cannot be read.
    unread: Option<String>,
}

/// Whether all of a box could be longitudes and latitudes.
pub(crate) fn box_fits_degrees(bounds: &[(f64, f64)]) -> bool {
    matches!(bounds, [east, north, ..] if is_place(east.0, north.0) && is_place(east.1, north.1))
}

impl Reference {
    /// The system that a file or the user states, if any.
    pub fn stated(crs: Option<Crs>) -> Self {
        Self { crs, ..Self::default() }
    }

    /// That of a file whose system cannot be read, for this reason. The user must then say what it is.
    pub fn unread(problem: impl ToString) -> Self {
        Self { unread: Some(problem.to_string()), ..Self::default() }
    }

    /// That of east and north with no system, which count in so many metres.
    pub(crate) fn in_lengths(metres: [Option<f64>; 2]) -> Self {
        Self { units: metres.map(|own| own.map(Unit::Length)), ..Self::default() }
    }

    /// The metres in the units of east and north, where their format or their names give those.
    pub(crate) fn lengths(&self) -> [Option<f64>; 2] {
        self.units
            .map(|unit| if let Some(Unit::Length(metres)) = unit { Some(metres) } else { None })
    }

    /// Refuses a system that cannot be read.
    pub(crate) fn check_read(&self) -> Result<(), Error> {
        self.unread.clone().map_or(Ok(()), |problem| Err(Error::Invalid(problem)))
    }

    /// Longitude and latitude with no stated datum, which are taken to be on WGS 84.
    pub fn degrees() -> Self {
        Self { crs: Some(Crs::WGS84), ground: Ground::Names, ..Self::default() }
    }

    /// That of GeoJSON with these bounds and no `crs`: degrees, if they could be.
    pub fn of_geojson(bounds: &[(f64, f64)]) -> Self {
        if box_fits_degrees(bounds) {
            Self { ground: Ground::Format, ..Self::degrees() }
        } else {
            Self::default()
        }
    }

    /// Adds what the names of the two columns say, where the format says nothing. Columns called
    /// longitude and latitude are in degrees, unless most of their numbers are far too large.
    pub(crate) fn with_columns(self, names: [&str; 2], numbers: [ArrayView1<'_, f64>; 2]) -> Self {
        let is_small = |column: &ArrayView1<'_, f64>| {
            median(column.iter().filter(|x| !x.is_nan()).map(|x| x.abs())) <= MAX_LONGITUDE
        };
        let are_degrees = names.map(Role::of) == [Some(Role::Longitude), Some(Role::Latitude)];
        match self.crs {
            Some(_) => self,
            None if are_degrees && numbers.iter().all(is_small) => Self::degrees(),
            None => Self {
                units: [0, 1].map(|axis| self.units[axis].or(Unit::named_in(names[axis]))),
                ..self
            },
        }
    }

    /// The system, whether it was stated or presumed.
    pub fn crs(&self) -> Option<&Crs> {
        self.crs.as_ref()
    }

    /// The system, if a file or the user stated it.
    pub fn stated_crs(&self) -> Option<&Crs> {
        self.crs().filter(|_| self.ground == Ground::Stated)
    }

    /// Whether east and north are longitude and latitude.
    pub fn is_in_degrees(&self) -> bool {
        self.crs().is_some_and(Crs::is_geographic)
    }

    /// The reference of a shape with these bounds. GeoJSON near its origin is a drawing, and has no system.
    #[must_use]
    pub fn of_shape(&self, bounds: &[(f64, f64)]) -> Self {
        let is_drawing = distance_from(bounds, [0.0; 2]) < PLACE * diagonal(bounds);
        if self.ground == Ground::Format && is_drawing { Self::default() } else { self.clone() }
    }

    /// Whether more than the format speaks for its system.
    pub fn is_known(&self) -> bool {
        self.crs.is_some() && self.ground > Ground::Format
    }

    /// The unit of east or north: that of its name, or else of the system. A name's feet are the system's.
    fn unit(&self, axis: usize) -> Option<Unit> {
        let of_system = || Unit::named_in(&format!("x {}", self.crs()?.unit()?));
        self.units[axis].or_else(of_system)
    }

    /// The way from coordinates in this reference to those in another. Where only one has a system,
    /// the other is taken to be in it. Degrees with no stated datum are taken to have the other's.
    pub(crate) fn way_to(&self, other: &Self) -> Result<Way, Error> {
        if other.crs.is_some() {
            self.check_read()?;
        }
        if let (Some(from), Some(to)) = (&self.crs, &other.crs) {
            let has_open_datum = self.is_in_degrees()
                && other.is_in_degrees()
                && self.ground.min(other.ground) < Ground::Stated;
            return Ok(if has_open_datum || from.is_equivalent_to(to) {
                Way::Same
            } else {
                Way::Projected(Box::new(from.reprojection(to)?))
            });
        }
        let factors = [0, 1].map(|axis| self.unit(axis)?.in_units_of(other.unit(axis)?));
        Ok(if factors == [None; 2] {
            Way::Same
        } else {
            Way::Scaled(factors.map(|factor| factor.unwrap_or(1.0)))
        })
    }
}

/// What brings east and north from one reference to another.
#[derive(Debug, Clone, Default)]
pub(crate) enum Way {
    #[default]
    Same,
    Scaled([f64; 2]),
    Projected(Box<Reprojection>),
}

impl Way {
    /// Moves the points, whose east and north are in these columns.
    pub(crate) fn apply(&self, points: &mut Array2<f64>, axes: [usize; 2]) -> Result<(), Error> {
        match self {
            Self::Same => {}
            Self::Scaled(factors) => {
                for (axis, factor) in axes.into_iter().zip(factors) {
                    points.column_mut(axis).mapv_inplace(|x| x * factor);
                }
            }
            Self::Projected(reprojection) => reprojection.apply(points, axes)?,
        }
        Ok(())
    }

    pub(crate) fn moves(&self) -> bool {
        !matches!(self, Self::Same)
    }

    /// A notice if the shift between the datums is known only roughly, for sites that lie so many metres apart.
    ///
    /// # Errors
    ///
    /// If it may be off by more than that.
    pub(crate) fn judge(&self, spacing: Option<f64>) -> Result<Option<Notice>, Error> {
        let Self::Projected(way) = self else { return Ok(None) };
        let (names @ [from, to], doubt) = (way.names(), way.doubt());
        match spacing.filter(|&spacing| doubt > spacing) {
            Some(spacing) => Err(Error::Invalid(format!(
                "the shift between the datums of {from} and {to} may be off by {doubt} m, and the samples lie {spacing:.1} m apart; convert one of the files with ogr2ogr or gdalwarp, which can use a grid of shifts"
            ))),
            None => Ok((doubt > 0.0).then(|| Notice::RoughDatums(names.clone(), doubt))),
        }
    }
}
