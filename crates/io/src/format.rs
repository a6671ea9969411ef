//! The formats for results.

use std::path::Path;

use crate::Error;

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
    /// `.nc`: NetCDF by the CF conventions.
    NetCdf,
    /// `.parquet`, with the feature of that name.
    Parquet,
    /// `.geojson`: points, or contour lines.
    GeoJson,
    /// `.vtu`, with the feature of that name: VTK's unstructured grid.
    Vtu,
    /// `.ply`: points, a surface mesh, or isosurfaces.
    Ply,
    /// `.obj`: isosurfaces.
    Obj,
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
            "nc" => Self::NetCdf,
            "parquet" => Self::Parquet,
            "geojson" => Self::GeoJson,
            "vtu" => Self::Vtu,
            "ply" => Self::Ply,
            "obj" => Self::Obj,
            _ if is_stream => Self::Csv,
            _ => {
                return Err(Error::file(
                    &path.display().to_string(),
                    "has no known extension; end it in .csv, .tsv, .parquet, .npy, .asc, .tif, .nc, .geojson, .vtk, .vtu, .ply, .obj or .png",
                ));
            }
        })
    }

    /// Whether it lists columns in any order. In the others, the first axis runs east and the second north.
    pub fn is_table(self) -> bool {
        matches!(self, Self::Csv | Self::Tsv | Self::Parquet)
    }

    /// Whether it is a raster, which has two axes and a grid.
    pub fn is_raster(self) -> bool {
        matches!(self, Self::Ascii | Self::GeoTiff)
    }
}
