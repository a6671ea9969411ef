//! Polygons, from Python's rings.

use meshfree::data::{Outline, Reference};
use pyo3::prelude::*;

use crate::messages::exception;
use crate::tables::{Table, crs};

/// Python's `Polygons`: a table of corners for each ring of each, and their system.
#[derive(FromPyObject)]
pub(crate) struct Polygons<'py> {
    rings: Vec<Vec<Table<'py>>>,
    crs: Option<String>,
    /// The feature of each polygon, if any has several.
    features: Vec<usize>,
}

impl Polygons<'_> {
    pub(crate) fn read(self) -> PyResult<Outline> {
        let (mut polygons, mut reference) = (Vec::new(), Reference::default());
        for tables in self.rings {
            let mut rings = Vec::new();
            for table in tables {
                let own = table.read()?.rings().map_err(exception)?;
                rings.extend(own.rings());
                reference = own.reference().clone();
            }
            polygons.push(rings);
        }
        let stated = crs(self.crs.as_deref())?.map(|crs| Reference::stated(Some(crs)));
        Ok(Outline::new(polygons)
            .map_err(exception)?
            .with_features(self.features)
            .with_reference(stated.unwrap_or(reference)))
    }
}
