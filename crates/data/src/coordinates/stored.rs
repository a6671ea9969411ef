//! Coordinates as a saved model has them.

use ndarray::arr1;
use serde::{Deserialize, Serialize};

use super::axes::{Axis, Coordinates};
use crate::error::Error;
use crate::notation::Notation;
use crate::reference::{Reference, box_fits_degrees};

/// [`Coordinates`] without their extent, as plain data.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct StoredCoordinates {
    /// The axes' names.
    pub axes: Vec<String>,
    /// Whether those only stand in.
    pub positional: bool,
    /// Each axis's [`TimeUnit`](crate::TimeUnit). Empty if none is a time.
    pub time_units: Vec<Option<String>>,
    /// Each axis's [`Notation`]. Empty if none has one.
    pub notations: Vec<Option<String>>,
    /// The system, if one was stated.
    pub crs: Option<String>,
    /// Whether the first axis runs east and the second north, whatever they are called.
    pub ordered: bool,
    /// Whether east and north are in degrees, whatever they are called.
    pub degrees: bool,
    /// The metres in a unit of east and of north, if they have no system.
    pub lengths: [Option<f64>; 2],
    /// How far apart the sites lie on the map.
    pub spacing: Option<f64>,
}

impl Coordinates {
    /// The form in which they are saved.
    pub fn stored(&self) -> StoredCoordinates {
        let each = |text: fn(&Axis) -> Option<String>| {
            let all: Vec<_> = self.axes.iter().map(text).collect();
            if all.iter().any(Option::is_some) { all } else { Vec::new() }
        };
        StoredCoordinates {
            axes: self.names(),
            positional: self.is_positional,
            time_units: each(|axis| axis.time.map(|unit| unit.to_string())),
            notations: each(|axis| axis.notation.as_ref().map(Notation::to_string)),
            crs: self.reference.stated_crs().map(ToString::to_string),
            ordered: self.is_ordered,
            degrees: self.reference.is_in_degrees(),
            lengths: self.reference.lengths(),
            spacing: self.spacing,
        }
    }
}

impl StoredCoordinates {
    /// The coordinates of sites with this extent, if it is known.
    pub fn restore(&self, extent: Option<&[(f64, f64)]>) -> Result<Coordinates, Error> {
        let axis = |(at, name): (usize, &String)| {
            let entry = |all: &[Option<String>]| all.get(at).cloned().flatten();
            Ok(Axis {
                name: name.clone(),
                time: entry(&self.time_units).map(|unit| unit.parse()).transpose()?,
                notation: entry(&self.notations).map(|pattern| Notation::new(&pattern)),
            })
        };
        let axes = self.axes.iter().enumerate().map(axis).collect::<Result<_, Error>>()?;
        let mut own = Coordinates::new(axes, self.positional, self.ordered);
        if let Some(extent) = extent {
            crate::error::ensure(extent.len() == own.dimension(), || {
                "its axes and its bounds differ in number".to_owned()
            })?;
            own.extent = extent.to_vec();
        }
        own.spacing = self.spacing;
        let Some(map) = own.map() else { return Ok(own) };
        own.reference = match &self.crs {
            Some(crs) => Reference::stated(Some(crs.parse()?)),
            None if self.degrees => Reference::degrees(),
            None => {
                let size =
                    arr1(&[if box_fits_degrees(&own.map_extent()) { 0.0 } else { f64::INFINITY }]);
                Reference::in_lengths(self.lengths)
                    .with_columns(map.map(|axis| &*self.axes[axis]), [size.view(), size.view()])
            }
        };
        Ok(own)
    }
}
