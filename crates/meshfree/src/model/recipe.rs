//! From a dataset to a model.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::path::Path;
use std::sync::Arc;

use meshfree_core::wording::flag;
use meshfree_core::{Operator, Progress};
use meshfree_data::{Columns, Coordinates, Dataset, Measure, Outline, Pick, Survey, Wanted};
use meshfree_model::{Builder, Interpolant, Lines, Options, Side, Zones};
use ndarray::Array2;

use super::contours::Contours;
use super::covariates::{Covariate, completed};
use super::fitted::Model;
use super::zones::Rings;
use crate::error::ensure;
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
    /// The covariates.
    pub covariates: Vec<Covariate>,
    /// Lines across which the field may jump, in any system.
    pub faults: Option<Arc<Dataset>>,
    /// Lines across which its slope may jump.
    pub breaks: Option<Arc<Dataset>>,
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

    /// What it says of a dataset's columns, with what its options and covariates say of them.
    pub fn columns(&self, dataset: &Dataset) -> Result<Columns, Error> {
        let mut columns = self.columns.clone();
        let listed =
            self.covariates.iter().filter_map(|own| own.column_in(Some(dataset)).transpose());
        columns.covariates = Pick::Places(listed.collect::<Result<_, _>>()?);
        if self.options.has("geographic") {
            columns.measure = Measure::Geographic;
        } else if self.options.has("planar") {
            columns.measure = Measure::Planar;
        }
        (columns.is_periodic, columns.averages) =
            (self.options.has("period"), self.options.has("merge-distance"));
        Ok(columns)
    }

    /// The dataset's samples, for results that are wanted there.
    pub fn survey(&self, dataset: &Dataset, wanted: Wanted<'_>) -> Result<Survey, Error> {
        Ok(self.columns(dataset)?.survey(dataset, wanted)?)
    }

    /// The covariates at a survey's sites.
    fn covariates_of(&self, survey: &Survey) -> Result<Array2<f64>, Error> {
        let (mut listed, mut read) = (
            Array2::from_elem((survey.sites.nrows(), self.covariates.len()), f64::NAN),
            survey.covariates.columns().into_iter(),
        );
        for (mut column, own) in listed.columns_mut().into_iter().zip(&self.covariates) {
            own.column_in(Some(&survey.origin))?
                .and_then(|_| read.next())
                .iter()
                .for_each(|read| column.assign(read));
        }
        let all =
            completed(&self.covariates, Some(listed), &survey.coordinates, survey.sites.view())?;
        for (column, own) in all.columns().into_iter().zip(&self.covariates) {
            let is_known = column.iter().any(|x| !x.is_nan());
            ensure(
                is_known,
                &format!(
                    "the covariate {} has no number at any site; check its extent and its coordinate system",
                    own.spelled()
                ),
            )?;
        }
        Ok(all)
    }

    /// Its faults and breaks in the sites' coordinates, if it has any.
    fn lines(&self, sites: &Coordinates) -> Result<Option<Lines>, Error> {
        let adopted = |given: &Option<Arc<Dataset>>| {
            given.iter().try_fold(Vec::new(), |_, own| sites.adopt_lines(own))
        };
        let lines = adopted(&self.faults)?.into_iter().fold(Lines::new(), Lines::with_fault);
        let lines = adopted(&self.breaks)?.into_iter().fold(lines, Lines::with_break);
        Ok(sites
            .map()
            .filter(|_| self.faults.is_some() || self.breaks.is_some())
            .map(|map| lines.with_axes(map)))
    }

    /// All that it and a survey say of the survey's rows.
    fn builder(&self, survey: &Survey) -> Result<Builder<Interpolant>, Error> {
        let side = |side: Ordering| match side {
            Ordering::Less => Side::Below,
            Ordering::Equal => Side::At,
            Ordering::Greater => Side::Above,
        };
        let mut builder = Builder::<Interpolant>::from(self.options.clone())
            .with_degrees(survey.coordinates.degrees())
            .with_vectors(&survey.vectors, survey.are_vectors_given)
            .with_covariates(self.covariates_of(survey)?);
        builder =
            survey.regions.iter().map(|own| own.1.clone()).fold(builder, Builder::with_regions);
        builder = survey.sigma.clone().into_iter().fold(builder, Builder::with_sigma);
        builder = survey.gradient.clone().into_iter().fold(builder, Builder::with_gradient);
        builder = survey.sides.iter().map(|all| all.mapv(side)).fold(builder, Builder::with_sides);
        builder = survey.coordinates.time().into_iter().fold(builder, Builder::with_time);
        builder = survey.coordinates.height().into_iter().fold(builder, Builder::with_height);
        Ok(self.lines(&survey.coordinates)?.into_iter().fold(builder, Builder::with_lines))
    }

    /// The model of those samples, which will have these derivatives, and what the fit did or found.
    pub fn fit(
        &self,
        survey: &Survey,
        derivatives: &[Operator],
        progress: Progress,
    ) -> Result<(Model, Vec<Notice>), Error> {
        let contours = if self.options.takes_more_rows() { Contours::of(survey)? } else { None };
        let survey =
            contours.as_ref().map_or(Cow::Borrowed(survey), |own| Cow::Owned(own.survey(survey)));
        let (survey, mut builder) = (&*survey, self.builder(&survey)?.with_progress(progress));
        if let Some([min, max]) =
            contours.and_then(|own| own.limits).filter(|_| self.options.says_nothing_of_values())
        {
            builder = builder.with_min(min).with_max(max);
        }
        builder = derivatives.iter().fold(builder, Builder::with_derivative);
        let (mut found, mut options) = (Vec::new(), survey.options.clone());
        options.extend(self.covariates.iter().map(|own| ("covariate", own.spelled())));
        for (name, lines) in [("faults", &self.faults), ("breaks", &self.breaks)] {
            options.extend(lines.as_ref().map(|own| (name, own.source.clone())));
        }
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
            covariates: self.covariates.clone(),
            options: options.into_iter().map(|(name, value)| (name.to_owned(), value)).collect(),
            warnings: of_survey
                .chain(found.iter().map(|notice| notice.describe(&wording)))
                .collect(),
        };
        Ok((model, found))
    }
}
