//! Saved models. `docs/formats.md` describes the file.

mod read;
mod write;

use std::io::Write;
use std::path::Path;

use meshfree_io::{Archive, Output};
use serde::{Deserialize, Serialize};

use crate::error::ensure;
use crate::{Error, Model, Names, Settings};
use read::restore;
use write::arrays;

const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
    format: u64,
    method: String,
    kernel: String,
    kernel_dimension: usize,
    epsilon: f64,
    degree: Option<usize>,
    smoothing: f64,
    neighbors: Option<usize>,
    weight: Option<(String, Option<f64>)>,
    scale: Option<Vec<f64>>,
    geographic: bool,
    guard: bool,
    bounds: Vec<(f64, f64)>,
    regions: Vec<String>,
    names: Names,
    parts: Vec<PartHeader>,
}

#[derive(Serialize, Deserialize)]
struct PartHeader {
    columns: Vec<usize>,
    region: usize,
    fit: String,
}

impl Model {
    /// The contents of the model's file. A model with a kernel of your own cannot be saved.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let Settings {
            method,
            kernel,
            degree,
            smoothing,
            neighbors,
            weight,
            scale,
            geographic,
            guard,
        } = self.settings.clone();
        let (mut archive, mut parts) = (Archive::default(), Vec::new());
        for (index, part) in self.parts.iter().enumerate() {
            let (kind, arrays) = arrays(part);
            archive.arrays.extend(
                arrays.into_iter().map(|(name, array)| (format!("part{index}_{name}"), array)),
            );
            parts.push(PartHeader {
                columns: part.samples.columns.clone(),
                region: part.samples.region,
                fit: kind.to_owned(),
            });
        }
        let header = Header {
            format: FORMAT,
            method: method.to_string(),
            kernel: kernel.name().ok_or_else(|| {
                Error::Invalid("a model with a kernel of your own cannot be saved".to_owned())
            })?,
            kernel_dimension: kernel.max_dimension().min(meshfree_core::points::MAX_DIMENSION),
            epsilon: kernel.epsilon(),
            weight: weight.map(|(profile, epsilon)| (profile.to_string(), epsilon)),
            bounds: self.bounds.clone(),
            regions: self.regions.clone(),
            names: self.names.clone(),
            degree,
            smoothing,
            neighbors,
            scale,
            geographic,
            guard,
            parts,
        };
        archive.header = serde_json::to_string_pretty(&header)
            .map_err(|error| Error::Invalid(error.to_string()))?;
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

    /// Reads a saved model. It gives the same values, without solving again.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_archive(&path.as_ref().display().to_string(), Archive::read(path.as_ref())?)
    }

    fn from_archive(name: &str, archive: Archive) -> Result<Self, Error> {
        let format = serde_json::from_str::<serde_json::Value>(&archive.header)
            .ok()
            .and_then(|header| header["format"].as_u64())
            .unwrap_or(0);
        ensure(format <= FORMAT, || {
            format!(
                "{name}: has format version {format}, newer than the {FORMAT} that this release reads; upgrade meshfree"
            )
        })?;
        let restored = ensure(format == FORMAT, || "its header has no format version".to_owned())
            .and_then(|()| restore(archive));
        restored.map_err(|error| {
            Error::Invalid(format!(
                "{name}: is damaged or no saved model ({error}); save the model again"
            ))
        })
    }
}
