//! The coordinate system of the samples.

use meshfree_io::{Crs, Table};

use super::Survey;
use crate::Error;
use crate::error::ensure;
use crate::frame::fits_degrees;

impl Survey {
    /// Brings the sites to the system that is given, checks it, and measures their bounds.
    pub(super) fn settle_system(
        &mut self,
        table: &Table,
        given: Option<&Crs>,
    ) -> Result<(), Error> {
        self.measure_bounds();
        let stated = table.crs(&self.columns.coordinates).cloned();
        let Some(crs) = given.or(stated.as_ref()) else { return Ok(()) };
        let &[east, north, ..] = &self.frame().map_order()[..] else {
            return Err(Error::Invalid(format!(
                "{} needs two coordinates, and the samples have one",
                crs.name()
            )));
        };
        check_sphere(crs, self.geographic)?;
        // Columns called longitude and latitude are in no projection.
        let presumed = self.frame().system()?.filter(|_| !crs.is_geographic());
        if let Some(own) = stated.clone().or(presumed).filter(|own| own != crs) {
            let in_file = |error| Error::Invalid(format!("{}: {error}", table.file()));
            let way = own.reprojection(crs).map_err(in_file)?;
            way.apply(&mut self.sites, [east, north]).map_err(in_file)?;
            self.warnings.extend(way.warning());
            // What the names alone suggested may surprise.
            let told = if stated.is_some() { &mut self.notes } else { &mut self.warnings };
            told.push(format!("{}: brought from {} to {}", table.file(), own.name(), crs.name()));
            for (axis, name) in [(east, "x"), (north, "y")] {
                self.names.axes[axis] = name.to_owned();
                self.names.notations.get_mut(axis).and_then(Option::take);
            }
            self.measure_bounds();
        }
        check_range(crs, [self.bounds[east], self.bounds[north]])?;
        self.names.crs = Some(crs.to_string());
        Ok(())
    }
}

fn check_sphere(crs: &Crs, geographic: bool) -> Result<(), Error> {
    ensure(!geographic || crs.is_geographic(), || {
        format!("--geographic takes degrees, but {} is projected; drop one of the two", crs.name())
    })
}

fn check_range(crs: &Crs, ranges: [(f64, f64); 2]) -> Result<(), Error> {
    ensure(!crs.is_geographic() || fits_degrees(ranges), || {
        let [(west, east), (south, north)] = ranges;
        format!(
            "{} is in degrees, but the sites run from {west} to {east} east and from {south} to {north} north; check the system and --coords",
            crs.name()
        )
    })
}

impl crate::Model {
    /// Records the coordinate system of the sites, which outputs then carry and targets are brought to.
    ///
    /// # Errors
    ///
    /// If the model has another, or its sites cannot be in this one.
    pub fn with_crs(mut self, crs: &Crs) -> Result<Self, Error> {
        let frame = self.frame();
        check_sphere(crs, frame.geographic)?;
        let &[east, north, ..] = &frame.map_order()[..] else {
            return Err(Error::Invalid(format!(
                "{} needs two coordinates, and the model has one",
                crs.name()
            )));
        };
        if let Some(own) = frame.system()?.filter(|own| frame.converts(Some(crs), own)) {
            return Err(Error::Invalid(format!(
                "the model is in {}, not {}; fit it again in that system, or give a raster in it to --like",
                own.name(),
                crs.name()
            )));
        }
        check_range(crs, [self.bounds[east], self.bounds[north]])?;
        self.names.crs = Some(crs.to_string());
        Ok(self)
    }
}
