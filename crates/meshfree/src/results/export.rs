//! Where results are wanted, and in which format.

use std::sync::Arc;

use meshfree_data::shape::Unstructured;
use meshfree_data::{Dataset, GridSize, Outline, Reach, Wanted};
use meshfree_io::{Format, Holds, Look};
use ndarray::Array2;

/// Where the results are computed.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Targets {
    /// The rows of a dataset. If it is a mesh, so is the output.
    At(Arc<Dataset>),
    /// The cells and the coordinate system of a raster, which may have been read [for its grid](meshfree_io::ReadOptions::for_grid).
    Like(Arc<Dataset>),
    /// A grid over the sites, or over the export's bounds.
    Grid(GridSize),
    /// Points in the field's own coordinates, such as its nodes, and any mesh on them.
    Own(Array2<f64>, Option<Arc<Unstructured>>),
}

/// What to write, and where. In a table, the axes keep the order of the samples' columns; in any
/// other format, east runs right and north runs up.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Export {
    /// The format.
    pub format: Format,
    /// The targets.
    pub targets: Targets,
    /// The lower and upper end of each axis of a grid.
    pub bounds: Option<Vec<f64>>,
    /// The columns of the targets to copy, as a list or `all`. Their file must have been read
    /// [`with_kept`](meshfree_io::ReadOptions::with_kept).
    pub keep: Option<String>,
    /// The levels of contour lines or isosurfaces.
    pub levels: Vec<f64>,
    /// The title, the range and the shade of a picture.
    pub look: Look,
    /// Polygons, in any system, outside which the field has no results. A grid covers them.
    pub(crate) outline: Option<Arc<Outline>>,
    /// How far from the sites the targets may lie.
    pub(crate) reach: Reach,
    /// The period of the first result, if that is an angle.
    pub(crate) period: Option<f64>,
    /// The name of the targets' column of regions.
    pub(crate) region: Option<String>,
    /// The targets' column for each covariate, if they have it.
    pub(crate) covariates: Vec<Option<usize>>,
}

impl Export {
    /// The results at these targets.
    pub fn new(format: Format, targets: Targets) -> Self {
        Self {
            format,
            targets,
            bounds: None,
            keep: None,
            levels: Vec::new(),
            look: Look::default(),
            outline: None,
            reach: Reach::Required,
            period: None,
            region: None,
            covariates: Vec::new(),
        }
    }

    /// The dataset that the targets come from, if any.
    pub fn dataset(&self) -> Option<&Dataset> {
        match &self.targets {
            Targets::At(dataset) | Targets::Like(dataset) => Some(dataset),
            Targets::Grid(_) | Targets::Own(..) => None,
        }
    }

    /// What it says of the axes that the samples need.
    pub fn wanted(&self) -> Wanted<'_> {
        let listed = match &self.targets {
            Targets::At(dataset) | Targets::Like(dataset) => return Wanted::Rows(dataset),
            Targets::Own(points, _) => return Wanted::Axes(points.ncols()),
            Targets::Grid(GridSize::Counts(counts)) => counts.len(),
            Targets::Grid(GridSize::Spacing(spacings)) => spacings.len(),
        };
        match self.format.holds() {
            _ if listed > 1 => Wanted::Axes(listed),
            _ if let Some(ends) = &self.bounds => Wanted::Axes(ends.len() / 2),
            Holds::Raster => Wanted::Axes(2),
            Holds::Features if !self.levels.is_empty() => Wanted::Axes(2),
            Holds::Surface if !self.levels.is_empty() => Wanted::Volume,
            Holds::Volume => Wanted::Volume,
            _ => Wanted::Unknown,
        }
    }
}
