//! A model's results in a file: where they are computed, and what is written.

mod grid;
mod plan;

use std::path::Path;

use meshfree_io::{FieldFormat, Output, Table};

use crate::{Error, Model, Query, Survey};
pub use plan::Plan;

/// Where the results are computed.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Targets {
    /// The rows of a table. If it is a mesh, so is the output.
    At(Table),
    /// The grid and the coordinate system of a raster.
    Like(Table),
    /// A grid with this many nodes along each axis, or along all.
    Grid(Vec<usize>),
    /// A grid with this spacing along each axis, or along all.
    Spacing(Vec<f64>),
}

/// What to write of a model. In a table, the axes keep the order of the samples' columns; in any
/// other format, east runs right and north runs up.
///
/// ```
/// use meshfree::{Clip, Export, Model, Query, Targets, io::FieldFormat, points::halton};
///
/// let sites = halton(200, 2);
/// let model = Model::builder().fit(sites.view(), sites.pow2().sum_axis(ndarray::Axis(1)).insert_axis(ndarray::Axis(1)).view())?;
/// let export = Export::new(FieldFormat::GeoJson, Targets::Grid(vec![50]))
///     .with_query(Query::new().with_clip(Clip::Hull))
///     .with_levels(&[0.25, 0.5]);
/// let path = std::env::temp_dir().join(format!("circles-{}.geojson", std::process::id()));
/// assert!(model.write(&path, &export)?.is_empty());
/// assert_eq!(std::fs::read_to_string(&path)?.matches("LineString").count(), 2);
/// # std::fs::remove_file(path)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Export {
    format: FieldFormat,
    targets: Targets,
    bounds: Option<Vec<f64>>,
    query: Query,
    derivatives: Vec<String>,
    keep: Option<String>,
    levels: Vec<f64>,
}

impl Export {
    /// The values at these targets.
    pub fn new(format: FieldFormat, targets: Targets) -> Self {
        Self {
            format,
            targets,
            bounds: None,
            query: Query::new(),
            derivatives: Vec::new(),
            keep: None,
            levels: Vec::new(),
        }
    }

    /// Sets the lower and upper end of each axis of a grid, which are otherwise those of the sites.
    #[must_use]
    pub fn with_bounds(self, ends: &[f64]) -> Self {
        Self { bounds: Some(ends.to_vec()), ..self }
    }

    /// Asks for the power function, deviations, or a limit on the targets. Derivatives need their
    /// names, and regions come from the targets, so the query must have neither.
    #[must_use]
    pub fn with_query(self, query: Query) -> Self {
        Self { query, ..self }
    }

    /// Adds a derivative, as [`Names::operator`](crate::Names::operator) reads it.
    #[must_use]
    pub fn with_derivative(mut self, operator: &str) -> Self {
        self.derivatives.push(operator.to_owned());
        self
    }

    /// Copies these columns of the targets, a list or `all`. Their table must have been read
    /// [`with_kept`](meshfree_io::ReadOptions::with_kept).
    #[must_use]
    pub fn with_keep(self, columns: &str) -> Self {
        Self { keep: Some(columns.to_owned()), ..self }
    }

    /// Asks for contour lines or isosurfaces.
    #[must_use]
    pub fn with_levels(self, levels: &[f64]) -> Self {
        Self { levels: levels.to_vec(), ..self }
    }

    pub(crate) fn table(&self) -> Option<&Table> {
        match &self.targets {
            Targets::At(table) | Targets::Like(table) => Some(table),
            Targets::Grid(_) | Targets::Spacing(_) => None,
        }
    }

    /// The number of a grid's axes, if anything tells it.
    pub(crate) fn dimension(&self) -> Option<usize> {
        let listed = match &self.targets {
            Targets::Grid(counts) => counts.len(),
            Targets::Spacing(spacings) => spacings.len(),
            Targets::At(_) | Targets::Like(_) => return None,
        };
        match self.format {
            _ if listed > 1 => Some(listed),
            _ if let Some(ends) = &self.bounds => Some(ends.len() / 2),
            format if format.is_raster() => Some(2),
            FieldFormat::GeoJson if !self.levels.is_empty() => Some(2),
            FieldFormat::Ply | FieldFormat::Obj if !self.levels.is_empty() => Some(3),
            _ => None,
        }
    }

    /// Checks the export against a model, and lays it out.
    pub fn plan(&self, model: &Model) -> Result<Plan<'_>, Error> {
        Plan::new(self, model.frame())
    }

    /// The same for the model that these samples will make, so that a mistake shows before the fit.
    pub fn plan_ahead(&self, survey: &Survey) -> Result<Plan<'_>, Error> {
        Plan::new(self, survey.frame())
    }
}

impl Model {
    /// Writes results to a file, which appears whole or not at all, and returns the warnings.
    pub fn write(&self, path: impl AsRef<Path>, export: &Export) -> Result<Vec<String>, Error> {
        let inputs: Vec<&Path> =
            export.table().map(|table| Path::new(table.file())).into_iter().collect();
        let (plan, mut output) = (export.plan(self)?, Output::create(path.as_ref(), &inputs)?);
        let warnings =
            [plan.warnings().to_vec(), plan.write(self, &mut output, |_, _| ())?].concat();
        plan.commit(output, path.as_ref())?;
        Ok(warnings)
    }
}
