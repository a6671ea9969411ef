//! Results at targets, written in blocks so that a large grid never stands whole in memory.

mod raster;
pub(crate) mod text;
pub(crate) mod vtk;

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use ndarray::{Array2, CowArray, Ix2, s};

use crate::{Error, Grid, Output, npy, picture};

/// Numbers in a block.
const BLOCK: usize = 1 << 21;

/// The rows of an output.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Rows {
    /// The nodes of a grid.
    Grid(Grid),
    /// Any points. A missing coordinate is NaN.
    Points(Array2<f64>),
}

impl Rows {
    /// The number of rows.
    pub fn count(&self) -> usize {
        match self {
            Self::Grid(grid) => grid.nodes(),
            Self::Points(points) => points.nrows(),
        }
    }

    /// The number of coordinates.
    pub fn dimension(&self) -> usize {
        match self {
            Self::Grid(grid) => grid.counts().len(),
            Self::Points(points) => points.ncols(),
        }
    }

    /// The coordinates of a range of rows.
    pub fn points(&self, rows: Range<usize>) -> CowArray<'_, f64, Ix2> {
        match self {
            Self::Grid(grid) => grid.points(rows).into(),
            Self::Points(points) => points.slice(s![rows, ..]).into(),
        }
    }
}

/// A format for results.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldFormat {
    /// `.csv`, `.txt`, or standard output.
    Csv,
    /// `.tsv`.
    Tsv,
    /// `.npy`: the results alone, shaped as the grid with x last.
    Npy,
    /// `.asc`: an ESRI ASCII grid.
    Ascii,
    /// `.tif`: a GeoTIFF, one band a result.
    GeoTiff,
    /// `.vtk`: legacy VTK.
    Vtk,
    /// `.png`: a plot, a map, or the middle slice of a volume.
    Png,
}

impl FieldFormat {
    /// The format that the path's extension names.
    pub fn of(path: &Path) -> Result<Self, Error> {
        let is_stream = path == Path::new("-") || (path.extension().is_none() && path.exists());
        Ok(match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "csv" | "txt" => Self::Csv,
            "tsv" => Self::Tsv,
            "npy" => Self::Npy,
            "asc" => Self::Ascii,
            "tif" | "tiff" => Self::GeoTiff,
            "vtk" => Self::Vtk,
            "png" => Self::Png,
            _ if is_stream => Self::Csv,
            _ => {
                return Err(Error::file(
                    &path.display().to_string(),
                    "has no known extension; end it in .csv, .tsv, .npy, .asc, .tif, .vtk or .png",
                ));
            }
        })
    }
}

/// Computes the results of a range of rows, one column a result.
pub(crate) type Source<'a, E> = &'a mut dyn FnMut(Range<usize>) -> Result<Array2<f64>, E>;

/// An output's format, rows and column names.
#[derive(Debug, Clone)]
pub struct FieldLayout {
    format: FieldFormat,
    pub(crate) rows: Rows,
    pub(crate) axes: Vec<String>,
    pub(crate) results: Vec<String>,
    epsg: Option<u16>,
}

impl FieldLayout {
    /// Checks that the format can hold these rows, with coordinates and results of these names.
    pub fn new(
        format: FieldFormat,
        rows: Rows,
        axes: &[String],
        results: &[String],
    ) -> Result<Self, Error> {
        use FieldFormat::{Ascii, GeoTiff, Png, Vtk};
        let is_raster = matches!(&rows, Rows::Grid(grid) if grid.counts().len() == 2 && grid.spacing(0) > 0.0 && grid.spacing(1) > 0.0);
        let problem = match format {
            _ if axes.len() != rows.dimension() || results.is_empty() => {
                "an output needs a name for each coordinate, and a result"
            }
            Ascii | GeoTiff if !is_raster => {
                "a raster needs a 2-D grid of at least 2x2 nodes; give --grid or --spacing, or write .csv or .vtk"
            }
            Ascii if results.len() > 1 => {
                "an ASCII grid holds one result; write .tif, which has a band for each"
            }
            GeoTiff if results.len() > usize::from(u16::MAX) => {
                "a GeoTIFF holds at most 65535 results; write .npy"
            }
            Vtk | Png if rows.dimension() > 3 => {
                "this format shows at most 3 dimensions; write .csv or .npy"
            }
            Png if results.len() > picture::MAX_PANELS => {
                "a picture shows at most 16 results; choose fewer with --values"
            }
            _ => {
                return Ok(Self {
                    format,
                    rows,
                    axes: axes.to_vec(),
                    results: results.to_vec(),
                    epsg: None,
                });
            }
        };
        Err(Error::Layout(problem.to_owned()))
    }

    /// Sets a GeoTIFF's coordinate system, by its EPSG code.
    pub fn with_epsg(self, code: u16) -> Result<Self, Error> {
        if self.format != FieldFormat::GeoTiff || !(1024..32767).contains(&code) {
            return Err(Error::Layout(
                "a coordinate system needs a .tif output and an EPSG code from 1024 to 32766"
                    .to_owned(),
            ));
        }
        Ok(Self { epsg: Some(code), ..self })
    }

    /// The rows.
    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    /// Writes the output, without committing it. `source` gives the results of a range of rows,
    /// NaN where there are none. It is asked for each row at most once, in any order.
    pub fn write<E: From<Error>>(
        &self,
        output: &mut Output,
        mut source: impl FnMut(Range<usize>) -> Result<Array2<f64>, E>,
    ) -> Result<(), E> {
        let source = &mut |rows: Range<usize>| match source(rows.clone())? {
            block if block.dim() == (rows.len(), self.results.len()) => Ok(block),
            _ => Err(Error::Layout("a block of results has the wrong shape".to_owned()).into()),
        };
        match self.format {
            FieldFormat::Csv => text::write(self, b',', output, source),
            FieldFormat::Tsv => text::write(self, b'\t', output, source),
            FieldFormat::Npy => self.write_npy(output, source),
            FieldFormat::Ascii => raster::write_ascii(self, output, source),
            FieldFormat::GeoTiff => raster::write_geotiff(self, output, source),
            FieldFormat::Vtk => vtk::write(self, output, source),
            FieldFormat::Png => picture::write(self, output, source),
        }
    }

    /// These rows in blocks, each a multiple of `unit` rows.
    pub(crate) fn blocks(
        &self,
        rows: Range<usize>,
        unit: usize,
    ) -> impl DoubleEndedIterator<Item = Range<usize>> + use<> {
        let size = (BLOCK / (self.results.len() + self.axes.len()) / unit).max(1) * unit;
        rows.clone().step_by(size).map(move |first| first..rows.end.min(first + size))
    }

    fn write_npy<E: From<Error>>(
        &self,
        output: &mut Output,
        source: Source<'_, E>,
    ) -> Result<(), E> {
        let mut shape = match &self.rows {
            Rows::Grid(grid) => grid.counts().iter().rev().copied().collect(),
            Rows::Points(points) => vec![points.nrows()],
        };
        shape.extend(Some(self.results.len()).filter(|&results| results > 1));
        put(output, &npy::header(&shape)?)?;
        for block in self.blocks(0..self.rows.count(), 1) {
            put(
                output,
                source(block)?
                    .iter()
                    .map(|value| value.to_le_bytes())
                    .collect::<Vec<_>>()
                    .as_flattened(),
            )?;
        }
        Ok(())
    }
}

pub(crate) fn put(output: &mut Output, bytes: &[u8]) -> Result<(), Error> {
    Ok(output.write_all(bytes)?)
}
