//! The model itself.

use std::ops::Deref;

use meshfree_core::Progress;
use meshfree_core::wording::{Wording, flag, quoted};
use meshfree_data::text::value_name;
use meshfree_data::{Coordinates, Crs, Dataset, nodata};
use meshfree_model::{FromSamples, Interpolant, Options, Settings};
use ndarray::ArrayView2;

use super::covariates::Covariate;
use crate::Error;

/// [`Options`] for a [`Model`] of bare arrays.
pub type Builder = meshfree_model::Builder<Model>;

/// An [`Interpolant`], whose methods it has, with the meaning of its coordinates and the names of its columns.
/// A [`Builder`] fits one to arrays, and a [`Recipe`](crate::Recipe) to a dataset.
///
/// ```
/// use meshfree::{Model, Query, ndarray::array, points::halton};
///
/// let sites = halton(200, 2);
/// let model = Model::builder().fit(sites.view(), sites.sin().view())?;
/// let again = Model::from_bytes(&model.to_bytes()?)?;
/// let found = again.evaluate(array![[0.5, 0.25]].view(), &Query::new())?.values;
/// assert!((found[(0, 1)] - 0.25_f64.sin()).abs() < 1e-5 && again.names() == ["value1", "value2"]);
/// # Ok::<(), meshfree::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Model {
    pub(super) interpolant: Interpolant,
    pub(super) coordinates: Coordinates,
    pub(super) names: Vec<String>,
    /// The name of the column of regions, which targets may have too.
    pub(super) region: Option<String>,
    pub(super) covariates: Vec<Covariate>,
    /// The options that name rows, columns and files, which the settings do not know.
    pub(super) options: Vec<(String, String)>,
    pub(super) warnings: Vec<String>,
}

impl Deref for Model {
    type Target = Interpolant;
    fn deref(&self) -> &Interpolant {
        &self.interpolant
    }
}

impl TryFrom<Interpolant> for Model {
    type Error = Error;

    /// The model whose axes and columns have the usual names.
    fn try_from(interpolant: Interpolant) -> Result<Self, Error> {
        let mut axes = Coordinates::unnamed(interpolant.bounds()).stored();
        axes.degrees = interpolant.settings().sphere.is_some_and(|sphere| sphere.axes == [0, 1]);
        Ok(Self {
            coordinates: axes.restore(Some(interpolant.bounds()))?,
            names: (0..interpolant.columns())
                .map(|column| value_name(column, interpolant.columns()))
                .collect(),
            region: interpolant.takes_regions().then(|| "region".to_owned()),
            covariates: (1..=interpolant.covariates())
                .map(|at| Covariate::column(&format!("covariate{at}")))
                .collect(),
            options: Vec::new(),
            warnings: interpolant.notices().iter().map(ToString::to_string).collect(),
            interpolant,
        })
    }
}

impl FromSamples for Model {
    type Error = Error;

    fn from_samples(
        options: &Options,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<Self, Error> {
        if !values.columns().into_iter().any(nodata::has_marks) {
            return Interpolant::from_samples(options, sites, values)?.try_into();
        }
        let (columns, mut notices): (Vec<usize>, _) = ((0..values.ncols()).collect(), Vec::new());
        let values =
            Dataset::of_array("the values", values).measurements(&columns, &mut notices)?;
        let mut model: Self =
            Interpolant::from_samples(options, sites, values.view())?.try_into()?;
        model
            .warnings
            .splice(..0, notices.iter().map(|notice| notice.describe(&Wording::default())));
        Ok(model)
    }
}

impl Model {
    /// Options for a fit of arrays, none of them set.
    pub fn builder() -> Builder {
        Options::default().into()
    }

    /// Sets the callback for progress.
    #[must_use]
    pub fn with_progress(self, progress: Progress) -> Self {
        Self { interpolant: self.interpolant.with_progress(progress), ..self }
    }

    /// Records the coordinate system of sites that had none.
    ///
    /// # Errors
    ///
    /// If the model has another, or its sites cannot be in this one.
    pub fn with_crs(self, crs: &Crs) -> Result<Self, Error> {
        Ok(Self { coordinates: self.coordinates.with_crs(crs)?, ..self })
    }

    /// What its coordinates mean.
    pub fn coordinates(&self) -> &Coordinates {
        &self.coordinates
    }

    /// The names of its value columns.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The name of the column from which targets take their regions.
    pub fn region(&self) -> Option<&str> {
        self.region.as_deref()
    }

    /// All that its user was told of the samples and the fit, with options as flags. A saved model keeps it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The command's flags that repeat the model, or its largest part.
    pub fn flags(&self) -> String {
        self.flags_for(self.settings())
    }

    /// The flags that repeat the model with other settings, such as one part's. They count dates in days, as the command does.
    pub fn flags_for(&self, settings: &Settings) -> String {
        let own =
            self.options_for(settings).in_units(&self.coordinates.units_in_files()).to_string();
        self.options
            .iter()
            .fold(own, |all, (name, value)| format!("{all} {}", flag(name, Some(&quoted(value)))))
    }
}
