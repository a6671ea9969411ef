//! What the library needs to know of a format.

use std::path::Path;

use meshfree_data::Dataset;
use meshfree_data::shape::Unstructured;

use crate::Error;
use crate::features::Layer;
use crate::file::output::Output;
use crate::file::source::Source;
use crate::layout::{Layout, Results};

/// What a file holds, as its format states it and with no guess.
#[cfg_attr(not(feature = "formats"), allow(dead_code, reason = "some formats are off"))]
pub(crate) enum Contents {
    Table(Box<Dataset>),
    Mesh(Box<Unstructured>),
    Layer(Box<Layer>),
}

impl From<Dataset> for Contents {
    fn from(dataset: Dataset) -> Self {
        Self::Table(dataset.into())
    }
}

/// What kind of thing a format writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Holds {
    /// Columns in any order. In all the others, the first axis runs east and the second north.
    Table,
    /// The results alone.
    Array,
    /// A grid with two axes.
    Raster,
    /// A grid with any axes, or points.
    Cube,
    /// Points on a map, or contour lines.
    Features,
    /// Cells or points in space.
    Volume,
    /// Polygons or points in space, or isosurfaces.
    Surface,
    /// A plot, a map or a view.
    Picture,
}

impl Holds {
    /// Why no format of this kind can hold the layout.
    pub(crate) fn fault(self, layout: &Layout) -> Option<&'static str> {
        let (dimension, has_levels) = (layout.axes.len(), !layout.levels.is_empty());
        let spread = layout
            .grid()
            .map_or(0, |grid| (0..dimension).filter(|&axis| grid.spacing(axis) > 0.0).count());
        Some(match self {
            Self::Raster if layout.grid_of(2).is_none() && spread > 2 => {
                "a raster needs a 2-D grid, and the samples have more coordinates; choose two with --coords, give the others equal ends in --bounds, or write .nc or .vtk"
            }
            Self::Raster if layout.grid_of(2).is_none() => {
                "a raster needs an even 2-D grid of at least 2x2 nodes; give --grid, --spacing or --like, or write .csv, .nc or .vtk"
            }
            // A section of a grid has one node along its further axes.
            Self::Volume | Self::Surface | Self::Picture
                if dimension > 3 && !(self == Self::Picture && (1..=2).contains(&spread)) =>
            {
                "this format shows at most 3 dimensions; write .csv or .npy"
            }
            Self::Features if dimension < 2 => "this format needs two coordinates; write .csv",
            Self::Array | Self::Picture if !layout.copied.is_empty() => {
                "this format has no room for --keep; write .csv, .parquet, .geojson or .nc"
            }
            Self::Volume | Self::Surface
                if layout.copied.iter().any(|own| own.numbers.is_none()) =>
            {
                "this format keeps numbers alone; write .csv, .parquet, .geojson or .nc"
            }
            _ if !has_levels => return None,
            Self::Features | Self::Surface if layout.results.len() > 1 => {
                "--levels follows one result; choose it with --values, and ask for no others"
            }
            Self::Features if layout.grid_of(2).is_none() => {
                "contour lines need a 2-D grid that faces north; in 3-D, write .ply or .obj"
            }
            Self::Picture if spread < 2 => {
                "contour lines need a grid of 2 or 3 dimensions; give --grid or --spacing"
            }
            Self::Surface if spread != 3 => {
                "isosurfaces need a 3-D grid; in 2-D, write .geojson or .png"
            }
            Self::Surface if layout.period.is_some() => {
                "an angle has no inside, and so no isosurface; write .png or .vtk"
            }
            Self::Features | Self::Picture | Self::Surface => return None,
            _ => "--levels writes lines to .geojson or .png, and surfaces to .ply or .obj",
        })
    }
}

/// Files beside an output: each one's path, with its new contents or `None` if it must go.
pub(crate) type Companions = Vec<(std::path::PathBuf, Option<String>)>;

/// One format: its reader, its writer and its limits. What a format lacks, it takes from [`Driver::NONE`].
pub(crate) struct Driver {
    /// What messages call it.
    pub(crate) name: &'static str,
    /// Whether a file has it, by its opening bytes or else its name.
    pub(crate) recognises: fn(&Source<'_>) -> bool,
    /// The flags on layout that its reader follows.
    pub(crate) flags: &'static [&'static str],
    pub(crate) read: fn(Source<'_>) -> Result<Contents, Error>,
    /// The extensions that ask for it as an output.
    pub(crate) extensions: &'static [&'static str],
    pub(crate) holds: Holds,
    /// Whether other programs need its cells to be square.
    pub(crate) wants_square_cells: bool,
    /// Why it cannot hold a layout that others of its kind can.
    pub(crate) fault: fn(&Layout) -> Option<&'static str>,
    /// What it will lose of a layout, or other programs cannot read.
    pub(crate) losses: fn(&Layout) -> Vec<String>,
    pub(crate) write: fn(&Layout, &mut Output, Results<'_>) -> Result<(), Error>,
    pub(crate) companions: fn(&Layout, &Path) -> Result<Companions, Error>,
}

impl Driver {
    /// The format that is neither read nor written.
    pub(crate) const NONE: Self = Self {
        name: "",
        recognises: |_| false,
        flags: &[],
        read: |source| {
            Err(Error::unread(
                &source.name,
                &format!("is {}, which this build does not read", source.format),
            ))
        },
        extensions: &[],
        holds: Holds::Table,
        wants_square_cells: false,
        fault: |_| None,
        losses: |_| Vec::new(),
        write: |_, _, _| Err(Error::Layout("this format is not written".to_owned())),
        companions: |_, _| Ok(Vec::new()),
    };
}
