//! Where covariates come from: the columns of samples and targets, and rasters.

use std::path::Path;
use std::sync::Arc;

use meshfree_data::{Coordinates, Dataset, Raster};
use meshfree_io::{ReadOptions, Table};
use ndarray::{Array2, ArrayView2};

use crate::Error;

/// A quantity that is known at the targets too, and that the values may depend on.
#[derive(Debug, Clone)]
pub struct Covariate {
    pub(super) name: String,
    pub(super) raster: Option<Arc<Raster>>,
}

impl Covariate {
    /// The column of this name, in the samples and in the targets.
    pub fn column(name: &str) -> Self {
        Self { name: name.to_owned(), raster: None }
    }

    /// One that is read from a raster wherever there is no number in a column of this name. A saved model keeps the raster.
    pub fn raster(name: &str, raster: Raster) -> Self {
        Self { name: name.to_owned(), raster: Some(raster.into()) }
    }

    /// A covariate that is read from a raster's file, in any coordinate system.
    pub fn read(name: &str, path: &Path) -> Result<Self, Error> {
        let dataset: Dataset = Table::read(path, &ReadOptions::new())?.into();
        Ok(Self::raster(name, Raster::new(&dataset, name, &mut Vec::new())?))
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its text as an option.
    pub(super) fn spelled(&self) -> String {
        self.raster
            .iter()
            .fold(self.name.clone(), |name, raster| format!("{name}={}", raster.source()))
    }

    /// Its column in a dataset. Without a raster, there must be one.
    pub(super) fn column_in(&self, dataset: Option<&Dataset>) -> Result<Option<usize>, Error> {
        match dataset.map(|own| own.find(&self.name)) {
            Some(Ok(column)) => Ok(Some(column)),
            _ if self.raster.is_some() => Ok(None),
            Some(Err(error)) => Err(Error::Invalid(format!(
                "{error}; a covariate is a column, or is read from a raster by --covariate {}=RASTER",
                self.name
            ))),
            None => Err(Error::Invalid(format!(
                "the targets have no column {0}; give them by --at, or read it from a raster by --covariate {0}=RASTER",
                self.name
            ))),
        }
    }
}

/// The covariates at points with the sites' coordinates: those that are `listed`, and the rest from their rasters.
pub(super) fn completed(
    covariates: &[Covariate],
    listed: Option<Array2<f64>>,
    sites: &Coordinates,
    points: ArrayView2<'_, f64>,
) -> Result<Array2<f64>, Error> {
    let mut all =
        listed.unwrap_or_else(|| Array2::from_elem((points.nrows(), covariates.len()), f64::NAN));
    crate::error::ensure(all.nrows() == points.nrows(), "give the covariates at each target")?;
    for (mut own, covariate) in all.columns_mut().into_iter().zip(covariates) {
        if let Some(raster) = covariate.raster.as_ref().filter(|_| own.iter().any(|x| x.is_nan())) {
            own.zip_mut_with(&raster.at(sites, points)?, |own, &read| {
                *own = if own.is_nan() { read } else { *own }
            });
        }
    }
    Ok(all)
}
