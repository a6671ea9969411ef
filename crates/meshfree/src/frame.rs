//! A model's coordinates as a user sees them, and the way to them from another file's.

use meshfree_core::points::bounds;
use meshfree_io::{Crs, Notation, Reprojection, Role, Table};
use ndarray::{Array2, ArrayView2, Axis};

use crate::error::ensure;
use crate::geometry::sphere::nearest_longitude;
use crate::{Error, Model, Names};

/// NumPy's units of time that have a fixed length, and how many of each make a day.
const PER_DAY: [(&str, f64); 8] = [
    ("W", 1.0 / 7.0),
    ("D", 1.0),
    ("h", 24.0),
    ("m", 1440.0),
    ("s", 86_400.0),
    ("ms", 86_400e3),
    ("us", 86_400e6),
    ("ns", 86_400e9),
];

/// The number that spreadsheets give to the first day of 1970.
const SERIAL_1970: f64 = 25_569.0;

#[derive(Clone, Copy)]
pub(crate) struct Frame<'a> {
    pub(crate) names: &'a Names,
    pub(crate) bounds: &'a [(f64, f64)],
    pub(crate) geographic: bool,
}

/// The way from a file's coordinates to the model's, both in the model's order.
#[derive(Debug, Clone)]
pub(crate) struct Conversion {
    /// The file's system, if it or the model has one.
    pub(crate) crs: Option<Crs>,
    pub(crate) reprojection: Option<(Reprojection, [usize; 2])>,
    /// For each axis, what is added to the file's numbers, and then the model's units in one of
    /// the file's. They matter only for dates.
    offsets: Vec<f64>,
    factors: Vec<f64>,
    /// The axis and the ends of the sites' longitudes, in a fit that does not know that they wrap.
    longitudes: Option<(usize, (f64, f64))>,
}

impl Conversion {
    pub(crate) fn apply(&self, points: &mut Array2<f64>) -> Result<(), Error> {
        if let Some((reprojection, axes)) = &self.reprojection {
            reprojection.apply(points, *axes)?;
        }
        for (axis, (&offset, &factor)) in self.offsets.iter().zip(&self.factors).enumerate() {
            if (offset, factor) != (0.0, 1.0) {
                points.column_mut(axis).mapv_inplace(|x| (x + offset) * factor);
            }
        }
        if let Some((axis, (west, east))) = self.longitudes {
            for x in points.column_mut(axis).into_iter().filter(|x| !(west..=east).contains(&**x)) {
                let turned = nearest_longitude(*x, west.midpoint(east));
                *x = if (west..=east).contains(&turned) { turned } else { *x };
            }
        }
        Ok(())
    }
}

/// Whether a longitude and a latitude are among these names.
pub(crate) fn names_degrees(names: &[impl AsRef<str>]) -> bool {
    let roles = Role::of_all(names);
    roles.contains(&Some(Role::Longitude)) && roles.contains(&Some(Role::Latitude))
}

/// Whether these ranges of east and north could be degrees.
pub(crate) fn fits_degrees([east, north]: [(f64, f64); 2]) -> bool {
    east.0 >= -360.0 && east.1 <= 360.0 && north.0 >= -90.0 && north.1 <= 90.0
}

/// How far apart two boxes are.
pub(crate) fn gap(one: &[(f64, f64)], other: &[(f64, f64)]) -> f64 {
    one.iter().zip(other).fold(0.0, |gap, (a, b)| (a.0 - b.1).max(b.0 - a.1).max(0.0).hypot(gap))
}

impl Frame<'_> {
    /// The axes in the order of a map.
    pub(crate) fn map_order(&self) -> Vec<usize> {
        if self.geographic || self.names.ordered {
            (0..self.names.axes.len()).collect()
        } else {
            Role::map_order(&self.names.axes)
        }
    }

    /// The system that an output records.
    pub(crate) fn crs(&self) -> Result<Option<Crs>, Error> {
        Ok(self
            .names
            .crs
            .as_deref()
            .map(str::parse)
            .transpose()?
            .or(self.geographic.then_some(Crs::WGS84)))
    }

    /// That system, or degrees if the names and the numbers say so.
    pub(crate) fn system(&self) -> Result<Option<Crs>, Error> {
        let order = self.map_order();
        let is_degrees = names_degrees(&self.names.axes)
            && fits_degrees([0, 1].map(|axis| self.bounds[order[axis]]));
        Ok(self.crs()?.or(is_degrees.then_some(Crs::WGS84)))
    }

    pub(crate) fn is_in_degrees(&self) -> bool {
        self.system().is_ok_and(|system| system.is_some_and(|system| system.is_geographic()))
    }

    /// Whether coordinates in a file's system must be brought to the model's. Degrees with no stated
    /// datum are taken to have the file's.
    pub(crate) fn converts(&self, own: Option<&Crs>, system: &Crs) -> bool {
        own.is_some_and(|own| own != system && (self.names.crs.is_some() || !own.is_geographic()))
    }

    /// The model's units of time in a day, if the axis has dates.
    pub(crate) fn per_day(&self, axis: usize) -> Option<f64> {
        let unit = self
            .names
            .time_units
            .get(axis)?
            .as_deref()?
            .strip_prefix("datetime64[")?
            .strip_suffix(']')?;
        PER_DAY.iter().find(|(name, _)| *name == unit).map(|(_, count)| *count)
    }

    pub(crate) fn notation(&self, axis: usize) -> Option<Notation> {
        let stated = self.names.notations.get(axis).and_then(Option::as_deref).map(Notation::new);
        stated.or_else(|| self.per_day(axis).map(|_| Notation::iso()))
    }

    /// The sites' bounds as files count them, with dates in days.
    pub(crate) fn extent(&self) -> Vec<(f64, f64)> {
        let in_days = |(axis, &(low, high)): (usize, &(f64, f64))| {
            self.per_day(axis).map_or((low, high), |count| (low / count, high / count))
        };
        self.bounds.iter().enumerate().map(in_days).collect()
    }

    /// The way from coordinates in this system, or in the model's own if there is none.
    pub(crate) fn conversion(&self, own: Option<Crs>) -> Result<Conversion, Error> {
        let factors =
            (0..self.bounds.len()).map(|axis| self.per_day(axis).unwrap_or(1.0)).collect();
        let reprojection = match (&own, self.system()?, &self.map_order()[..]) {
            (Some(from), Some(to), &[east, north, ..]) if self.converts(own.as_ref(), &to) => {
                Some((from.reprojection(&to)?, [east, north]))
            }
            _ => None,
        };
        let east = self.map_order()[0];
        let longitudes =
            (!self.geographic && self.is_in_degrees()).then(|| (east, self.bounds[east]));
        let offsets = vec![0.0; self.bounds.len()];
        Ok(Conversion { crs: own.or(self.crs()?), reprojection, offsets, factors, longitudes })
    }

    /// The columns of a table that are the model's coordinates, and the way from them.
    pub(crate) fn locate(
        &self,
        table: &Table,
        taken: &[usize],
    ) -> Result<(Vec<usize>, Conversion), Error> {
        let mut columns = table.matching(&self.names.axes, taken)?;
        if self.names.positional && !self.geographic && !columns.is_sorted() {
            // The samples had no names, so they too may have had the latitude first.
            let mut in_place = columns.clone();
            in_place.sort_unstable();
            let apart = |columns: &[usize]| {
                table
                    .numbers(columns)
                    .map(|points| gap(&present_bounds(points.view()), self.bounds))
            };
            let is_named_alike = columns.iter().zip(&self.names.axes).all(|(&column, name)| {
                table.name(column).is_some_and(|own| own.eq_ignore_ascii_case(name))
            });
            if !is_named_alike && apart(&in_place)? <= apart(&columns)? {
                columns = in_place;
            }
        }
        let offset = |(axis, &column): (usize, &usize)| self.date_offset(table, column, axis);
        let offsets = columns.iter().enumerate().map(offset).collect::<Result<_, _>>()?;
        let names: Vec<&str> =
            columns.iter().map(|&column| table.name(column).unwrap_or("")).collect();
        let mut own = table.crs(&columns).cloned();
        if own.is_none()
            && names_degrees(&names)
            && self.crs()?.is_some_and(|crs| !crs.is_geographic())
        {
            let (order, ranges) =
                (self.map_order(), present_bounds(table.numbers(&columns)?.view()));
            own = fits_degrees([ranges[order[0]], ranges[order[1]]]).then_some(Crs::WGS84);
        }
        let conversion = self
            .conversion(own)
            .map_err(|error| Error::Invalid(format!("{}: {error}", table.file())))?;
        Ok((columns, Conversion { offsets, ..conversion }))
    }

    /// What makes a column count as this axis does. Where only one of them has dates, the other may
    /// have a spreadsheet's numbers for them.
    fn date_offset(&self, table: &Table, column: usize, axis: usize) -> Result<f64, Error> {
        let has_dates = table.notation(column).is_some_and(Notation::is_date);
        if has_dates == self.per_day(axis).is_some() {
            return Ok(0.0);
        }
        let (offset, extent) =
            (if has_dates { SERIAL_1970 } else { -SERIAL_1970 }, self.extent()[axis]);
        let shifted = present_bounds((table.numbers(&[column])? + offset).view());
        ensure(gap(&shifted, &[extent]) == 0.0, || {
            let [own, wanted] =
                if has_dates { ["dates", "plain numbers"] } else { ["plain numbers", "dates"] };
            format!(
                "{}: column {} has {own}, where {} of the samples has {wanted}; write them alike",
                table.file(),
                column + 1,
                self.names.axes[axis]
            )
        })?;
        Ok(offset)
    }
}

/// The bounds of the points that have all their coordinates.
pub(crate) fn present_bounds(points: ArrayView2<'_, f64>) -> Vec<(f64, f64)> {
    let whole: Vec<usize> =
        (0..points.nrows()).filter(|&row| !points.row(row).iter().any(|x| x.is_nan())).collect();
    bounds(points.select(Axis(0), &whole).view())
}

impl Model {
    pub(crate) fn frame(&self) -> Frame<'_> {
        Frame { names: &self.names, bounds: &self.bounds, geographic: self.settings().geographic }
    }

    /// The columns of a table that are the model's coordinates, and their points in its coordinate
    /// system and its units of time. Columns in `taken` serve another purpose.
    pub fn locate(
        &self,
        table: &Table,
        taken: &[usize],
    ) -> Result<(Vec<usize>, Array2<f64>), Error> {
        let (columns, conversion) = self.frame().locate(table, taken)?;
        let mut points = table.numbers(&columns)?;
        conversion.apply(&mut points)?;
        Ok((columns, points))
    }
}
