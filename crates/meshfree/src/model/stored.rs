//! Saved models. `docs/formats.md` describes the file.

use std::io::Write;
use std::path::Path;

use meshfree_data::{Coordinates, Raster, StoredCoordinates};
use meshfree_io::{Archive, Output};
use meshfree_model::Stored;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::covariates::Covariate;
use super::fitted::Model;
use super::zones::Rings;
use crate::Error;

/// The format that is written. Every earlier one is read.
const FORMAT: u64 = 3;

/// What the header holds besides the fit's own. Each key that an earlier format lacks has a default.
#[derive(Serialize, Deserialize)]
struct Header {
    format: u64,
    #[serde(flatten)]
    fit: Value,
    names: Names,
    #[serde(default)]
    options: Vec<(String, String)>,
    /// The name of each covariate, and any raster without its cells.
    #[serde(default)]
    covariates: Vec<(String, Option<Raster>)>,
    warnings: Option<Vec<String>>,
}

/// An array with NaN counts as damaged, so this stands for a missing cell.
const MISSING: f64 = f64::INFINITY;

#[derive(Serialize, Deserialize)]
struct Names {
    #[serde(flatten)]
    coordinates: StoredCoordinates,
    values: Vec<String>,
    region: Option<String>,
}

impl Model {
    /// The contents of the model's file. A model with a kernel or a zone function of your own could not be
    /// loaded, and so is refused.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let Stored { header: fit, mut arrays } = self.stored()?;
        let mut covariates = Vec::new();
        for (at, own) in self.covariates.iter().enumerate() {
            let mut raster = own.raster.as_deref().cloned();
            let cells = raster.as_mut().map(|own| {
                std::mem::take(&mut own.cells).mapv_into(|x| if x.is_nan() { MISSING } else { x })
            });
            arrays.extend(cells.map(|cells| (format!("raster{at}"), cells)));
            covariates.push((own.name.clone(), raster));
        }
        let names = Names {
            coordinates: self.coordinates.stored(),
            values: self.names.clone(),
            region: self.region.clone(),
        };
        let header = Header {
            format: FORMAT,
            fit,
            names,
            options: self.options.clone(),
            covariates,
            warnings: Some(self.warnings.clone()),
        };
        let mut archive = Archive::default();
        (archive.header, archive.arrays) = (serde_json::to_string_pretty(&header)?, arrays);
        Ok(archive.to_bytes()?)
    }

    /// Writes the model to a file, which appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let mut output = Output::create(path.as_ref(), &[])?;
        output.write_all(&self.to_bytes()?).map_err(meshfree_io::Error::from)?;
        Ok(output.commit()?)
    }

    /// The model that these bytes hold.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::from_archive("the model", Archive::from_bytes("the model", bytes)?)
    }

    /// Reads a saved model. It gives the same values and warnings, without solving again.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_archive(&path.as_ref().display().to_string(), Archive::read(path.as_ref())?)
    }

    fn from_archive(name: &str, archive: Archive) -> Result<Self, Error> {
        let header: Value = serde_json::from_str(&archive.header).unwrap_or_default();
        let restored = match header["format"].as_u64() {
            Some(format) if format > FORMAT => {
                return Err(Error::Invalid(format!(
                    "{name}: has format version {format}, newer than the {FORMAT} that this release reads; upgrade meshfree"
                )));
            }
            Some(1..) => serde_json::from_value(header)
                .map_err(Error::from)
                .and_then(|header| restore(header, archive)),
            _ => Err(Error::Invalid("its header has no format version".to_owned())),
        };
        restored.map_err(|error| Error::Damaged { file: name.to_owned(), source: Box::new(error) })
    }
}

fn restore(header: Header, mut archive: Archive) -> Result<Model, Error> {
    let Header {
        format,
        fit,
        names: Names { coordinates: mut axes, values, region },
        options,
        covariates: stored,
        warnings,
    } = header;
    let bounds: Vec<(f64, f64)> = serde_json::from_value(fit["bounds"].clone())?;
    // Format 1 does not say whether the usual names were the user's.
    axes.positional |= format == 1 && axes.axes == Coordinates::unnamed(&bounds).names();
    // Before format 3, the sphere was that of the first two axes, whatever their names.
    if format < 3 && fit["geographic"] == true {
        (axes.ordered, axes.degrees) = (true, true);
    }
    let coordinates = axes.restore(Some(&bounds))?;
    let zones = |description| {
        let rings: Result<Rings, Error> = serde_json::from_value(description).map_err(Error::from);
        rings
            .and_then(|rings| rings.zones(&coordinates))
            .map_err(|error| meshfree_model::Error::Invalid(error.to_string()))
    };
    let mut covariates = Vec::new();
    for (at, (name, mut raster)) in stored.into_iter().enumerate() {
        if let Some(raster) = &mut raster {
            let cells = archive
                .arrays
                .remove(&format!("raster{at}"))
                .ok_or_else(|| Error::Invalid("it lacks a raster".to_owned()))?;
            raster.cells = cells.mapv_into(|x| if x == MISSING { f64::NAN } else { x });
        }
        covariates.push(Covariate { name, raster: raster.map(Into::into) });
    }
    let interpolant =
        Stored { header: fit, arrays: archive.arrays }.restore(values.len(), zones)?;
    let warnings =
        warnings.unwrap_or_else(|| interpolant.notices().iter().map(ToString::to_string).collect());
    Ok(Model { interpolant, coordinates, names: values, region, covariates, options, warnings })
}
