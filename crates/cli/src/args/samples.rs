//! The samples, and the model that is fitted to them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use meshfree::data::{Crs, Dataset, Survey};
use meshfree::io::{ReadOptions, Table};
use meshfree::{Covariate, Model, Operator, Recipe};

use super::model::ModelFlags;
use super::reading::read;
use crate::console::Console;
use crate::failure::Failure;
use crate::summary;

#[derive(Args)]
pub(crate) struct Samples {
    /// The samples: a table (text, .xlsx, .npy, Parquet), GeoJSON, a shapefile, LAS or LAZ, a raster
    /// (GeoTIFF, .asc, NetCDF) or a mesh (VTU, PLY); `-` reads standard input
    #[arg(value_name = "SAMPLES")]
    pub(crate) path: PathBuf,
    /// The coordinate columns, by name or number from 1 [default: by their names, else all numeric
    /// columns but the last]
    #[arg(long, value_name = "A,B,...", help_heading = "Samples")]
    coords: Option<String>,
    /// The value columns [default: the last numeric column that is no coordinate; in a file with a
    /// geometry, all]
    #[arg(long, value_name = "V,...", help_heading = "Samples")]
    values: Option<String>,
    /// Keep the rows that have one of these in a column; may be repeated
    #[arg(long = "where", value_name = "COLUMN=A,B,...", help_heading = "Samples")]
    conditions: Vec<String>,
    /// The coordinate system; samples that have another are brought to it
    #[arg(long, value_name = "EPSG:N", help_heading = "Samples")]
    crs: Option<Crs>,
    #[command(flatten)]
    flags: ModelFlags,
    /// Polygons across whose edges the field may jump, or `auto` to find the jumps from the data
    #[arg(long, value_name = "FILE|auto", help_heading = "Model")]
    zones: Option<PathBuf>,
    /// Lines across which the field may jump; they may bend, cross and end anywhere
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    faults: Option<PathBuf>,
    /// Lines across which its slope may jump
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    breaks: Option<PathBuf>,
    /// A column of labels; no region's values affect another's
    #[arg(long, value_name = "COLUMN", help_heading = "Model")]
    region: Option<String>,
    /// A column with each row's measurement error, as a standard deviation in the values' units
    #[arg(long, value_name = "COLUMN", help_heading = "Values")]
    sigma: Option<String>,
    /// Columns with the slope along each coordinate, in the coordinates' order, as further data
    #[arg(long, value_name = "GX,GY,...", help_heading = "Values")]
    gradient: Option<String>,
    /// Columns with a layer's dip and the azimuth that it dips towards, in degrees, as further data
    #[arg(long, value_name = "DIP,AZIMUTH", help_heading = "Values")]
    dip: Option<String>,
    /// A column that the values may depend on, such as a height. Where samples or targets lack it, it is read
    /// from the raster; may be repeated
    #[arg(long, value_name = "COLUMN[=RASTER]", help_heading = "Values")]
    covariate: Vec<String>,
    /// Two value columns that are the eastward and northward parts of one vector on the sphere; may be
    /// repeated [default: columns so named, such as eastward_wind and northward_wind]
    #[arg(long, value_name = "EAST,NORTH", help_heading = "Values")]
    vector: Vec<String>,
}

impl Samples {
    /// The files that the samples and their options come from.
    pub(crate) fn inputs(&self) -> Vec<&Path> {
        let rasters =
            self.covariate.iter().filter_map(|own| Some(Path::new(own.split_once('=')?.1)));
        let shapes =
            [&self.zones, &self.faults, &self.breaks].into_iter().filter_map(Option::as_deref);
        std::iter::once(&*self.path).chain(shapes).chain(rasters).collect()
    }

    pub(crate) fn recipe(&self) -> Result<Recipe, Failure> {
        let mut recipe = Recipe::default();
        let columns = &mut recipe.columns;
        [columns.coordinates, columns.values, columns.region, columns.sigma, columns.gradient] =
            [&self.coords, &self.values, &self.region, &self.sigma, &self.gradient]
                .map(|list| list.clone().into());
        (columns.conditions, columns.vectors, columns.crs) =
            (self.conditions.clone(), self.vector.clone(), self.crs.clone());
        columns.dip = self.dip.clone().into();
        for text in &self.covariate {
            recipe.covariates.push(match text.split_once('=') {
                Some((name, path)) => Covariate::read(name, Path::new(path))?,
                None => Covariate::column(text),
            });
        }
        let lines =
            |path: &PathBuf| Table::read(path, &ReadOptions::new()).map(|own| Arc::new(own.into()));
        recipe.faults = self.faults.as_ref().map(lines).transpose()?;
        recipe.breaks = self.breaks.as_ref().map(lines).transpose()?;
        recipe.options = self.flags.0.clone();
        if let Some(path) = &self.zones {
            recipe.read_zones(path)?;
        }
        Ok(recipe)
    }

    /// The options for a file with the samples' columns, which keep the text that regions and conditions need.
    pub(crate) fn with_labels(&self, options: ReadOptions) -> ReadOptions {
        let compared = self.conditions.iter().filter_map(|condition| condition.split('=').next());
        compared.chain(self.region.as_deref()).fold(options, ReadOptions::with_labels)
    }

    /// The dataset, and the name of its column of regions, which targets may have too.
    pub(crate) fn read(
        &self,
        options: ReadOptions,
        console: &Console,
    ) -> Result<(Dataset, Option<String>), Failure> {
        let options = self
            .values
            .as_deref()
            .into_iter()
            .fold(self.with_labels(options), ReadOptions::with_values);
        let dataset = read(&self.path, &options, console)?;
        let region = self.region.as_deref().map(|column| dataset.find(column)).transpose()?;
        let region = region.map(|column| dataset.name(column).unwrap_or("region").to_owned());
        Ok((dataset, region))
    }
}

/// Tells what was made of the samples.
pub(crate) fn tell_survey(survey: &Survey, console: &Console) {
    summary::note_samples(survey, console);
    console.tell_of(&survey.origin, survey.notices.clone());
}

/// Fits a model that has these derivatives, and tells of it: first in these words, and then by its flags.
pub(crate) fn fit(
    recipe: &Recipe,
    survey: &Survey,
    derivatives: &[Operator],
    words: fn(&Model) -> String,
    console: &Console,
) -> Result<Model, Failure> {
    let (model, notices) = recipe.fit(survey, derivatives, console.progress())?;
    console.tell_of(&survey.origin, notices);
    console.note(words(&model));
    console.note(format_args!("fitted {} sites with {}", model.sites(), model.flags()));
    summary::note_model(&model, console);
    Ok(model)
}
