//! From a dataset to a model.

use std::path::Path;
use std::sync::Arc;

use meshfree_core::wording::flag;
use meshfree_core::{Operator, Progress};
use meshfree_data::{Columns, Dataset, Measure, Outline, Survey, Wanted};
use meshfree_model::{Builder, Interpolant, Options, Zones};

use super::fitted::Model;
use super::zones::Rings;
use crate::notice::notices;
use crate::{Error, Notice};

#[derive(Debug, Clone)]
enum Zoning {
    Polygons(Arc<Outline>),
    Other(Zones),
}

/// All that a user says of a dataset and of its fit. The command and Python both fit through it.
///
/// ```
/// use meshfree::data::Wanted;
/// use meshfree::io::{ReadOptions, Table};
/// use meshfree::{Progress, Question, Recipe};
///
/// let read = |text: &str| Table::from_bytes("table.csv", text.as_bytes(), &ReadOptions::new());
/// let samples = read("temp,lat,lon\n24,-16,179\n26,-16,-179\n25,-18,180\n")?;
/// let targets = read("Longitude,Latitude\n-180,-16\n")?;
/// let recipe = Recipe::default();
/// let survey = recipe.survey(&samples, Wanted::Rows(&targets))?;
/// let (model, _) = recipe.fit(&survey, &[], Progress::default())?;
/// let (found, _) = model.answer(&targets, &Question::default())?;
/// assert!((found.values[(0, 0)] - 25.0).abs() < 1e-9);
/// # Ok::<(), meshfree::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Recipe {
    /// Which rows and columns serve as what.
    pub columns: Columns,
    /// How they are fitted.
    pub options: Options,
    /// The zones, and what the flags call them.
    zones: Option<(String, Zoning)>,
}

impl Recipe {
    /// Lets the field jump between the polygons in a file; or, for the word `auto`, where the data does.
    pub fn read_zones(&mut self, path: &Path) -> Result<(), Error> {
        let name = path.display().to_string();
        let zoning = if name == "auto" {
            Zoning::Other(Zones::auto())
        } else {
            Zoning::Polygons(meshfree_io::read_outline(path)?.into())
        };
        self.zones = Some((name, zoning));
        Ok(())
    }

    /// Lets the field jump across the rings of these polygons, in any system.
    pub fn set_zone_polygons(&mut self, outline: Outline) {
        self.zones = Some(("POLYGONS".to_owned(), Zoning::Polygons(outline.into())));
    }

    /// Lets the field jump between these zones.
    pub fn set_zones(&mut self, zones: Zones) {
        self.zones = Some(("FUNCTION".to_owned(), Zoning::Other(zones)));
    }

    /// What it says of the columns, with what its options say of them.
    pub fn columns(&self) -> Columns {
        let mut columns = self.columns.clone();
        if self.options.has("geographic") {
            columns.measure = Measure::Geographic;
        } else if self.options.has("planar") {
            columns.measure = Measure::Planar;
        }
        (columns.is_periodic, columns.averages) =
            (self.options.has("period"), self.options.has("merge-distance"));
        columns
    }

    /// The dataset's samples, for results that are wanted there.
    pub fn survey(&self, dataset: &Dataset, wanted: Wanted<'_>) -> Result<Survey, Error> {
        Ok(self.columns().survey(dataset, wanted)?)
    }

    /// The model of those samples, which will have these derivatives, and what the fit did or found.
    pub fn fit(
        &self,
        survey: &Survey,
        derivatives: &[Operator],
        progress: Progress,
    ) -> Result<(Model, Vec<Notice>), Error> {
        let mut builder = Builder::<Interpolant>::from(self.options.clone())
            .with_degrees(survey.coordinates.degrees())
            .with_vectors(&survey.vectors, survey.are_vectors_given)
            .with_progress(progress);
        builder = derivatives.iter().fold(builder, Builder::with_derivative);
        if let Some((_, labels)) = &survey.regions {
            builder = builder.with_regions(labels.clone());
        }
        if let Some(sigma) = &survey.sigma {
            builder = builder.with_sigma(sigma.clone());
        }
        if let Some(slopes) = &survey.gradient {
            builder = builder.with_gradient(slopes.clone());
        }
        let (mut found, mut options) = (Vec::new(), survey.options.clone());
        if let Some((name, zoning)) = &self.zones {
            options.push(("zones", name.clone()));
            builder = builder.with_zones(match zoning {
                Zoning::Other(zones) => zones.clone(),
                Zoning::Polygons(outline) => {
                    let (adopted, notice) = survey.coordinates.adopt(outline)?;
                    found = notices(notice);
                    Rings::new(&adopted, survey)?.zones(&survey.coordinates)?
                }
            });
        }
        let interpolant = builder
            .fit(survey.sites.view(), survey.values.view())
            .map_err(|error| Error::from(error).about(&survey.origin))?;
        found.extend(notices(interpolant.notices().to_vec()));

        let wording = survey.wording(flag);
        let of_survey = survey
            .notices
            .iter()
            .map(|notice| format!("{}: {}", survey.origin.source, notice.describe(&wording)));
        let model = Model {
            interpolant,
            coordinates: survey.coordinates.clone(),
            names: survey.names.clone(),
            region: survey.regions.as_ref().map(|(name, _)| name.clone()),
            options: options.into_iter().map(|(name, value)| (name.to_owned(), value)).collect(),
            warnings: of_survey
                .chain(found.iter().map(|notice| notice.describe(&wording)))
                .collect(),
        };
        Ok((model, found))
    }
}
