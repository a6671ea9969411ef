//! The reader of each format, and the way to tell which a file needs.

mod ascii;
#[cfg(any(feature = "geojson", feature = "parquet", feature = "shapefile"))]
mod features;
mod foreign;
#[cfg(feature = "geojson")]
mod geojson;
#[cfg(feature = "geotiff")]
mod geotiff;
#[cfg(feature = "las")]
mod las;
#[cfg(feature = "netcdf")]
mod netcdf;
#[cfg(feature = "parquet")]
mod parquet;
mod raster;
#[cfg(feature = "shapefile")]
mod shapefile;
mod source;
#[cfg(feature = "vtu")]
mod vtu;

use std::borrow::Cow;
use std::path::Path;

use crate::text::{rows, sheet};
use crate::{Error, ReadOptions, input, mesh, npy};
use meshfree_data::{Column, Dataset, Outline};
use source::{Format, Source};

fn by_format(source: Source<'_>) -> Result<Dataset, Error> {
    let (name, options) = (source.name, source.options);
    let is_text = matches!(source.format, Format::Text | Format::Workbook | Format::Npy);
    let stray_sheet =
        (options.sheet.is_some() && source.format != Format::Workbook).then_some("--sheet");
    if let Some(flag) = stray_sheet.or(options.layout_flag().filter(|_| !is_text)) {
        return Err(Error::file(
            name,
            format!("has a format for which {flag} means nothing; drop it"),
        ));
    }
    match source.format {
        Format::Text => {
            let (text, note) = input::decode(name, &source.bytes, options.encoding.as_deref())?;
            let mut table = rows::read(name, &text, options)?;
            table.notes.extend(note);
            Ok(table)
        }
        Format::Workbook => sheet::read(name, &source.bytes, options),
        Format::Npy => from_npy(name, &source.bytes),
        Format::Ascii => ascii::read(&source),
        Format::Mesh => Ok(Dataset::of_mesh(name, mesh::parse(name, &source.bytes)?)),
        #[cfg(feature = "geojson")]
        Format::GeoJson => geojson::read(&source)?.table(&source),
        #[cfg(feature = "geotiff")]
        Format::GeoTiff => geotiff::read(&source),
        #[cfg(feature = "las")]
        Format::Las => las::read(source),
        #[cfg(feature = "netcdf")]
        Format::NetCdf => netcdf::read(&source),
        #[cfg(feature = "parquet")]
        Format::Parquet => parquet::read(source),
        #[cfg(feature = "shapefile")]
        Format::Shapefile => shapefile::read(&source)?.table(&source),
        #[cfg(feature = "vtu")]
        Format::Vtu => Ok(Dataset::of_mesh(name, vtu::read(&source)?)),
        #[allow(unreachable_patterns, reason = "the features decide")]
        _ => Err(Error::file(name, Error::lacking())),
    }
}

/// Runs a reader. Those of other crates may panic on a damaged file, which is then an error.
fn guarded<T>(name: &str, read: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(Error::file(name, "is damaged; export it again")))
}

pub(crate) fn dataset(
    name: &str,
    bytes: Cow<'_, [u8]>,
    path: Option<&Path>,
    options: &ReadOptions,
) -> Result<Dataset, Error> {
    let source = Source::new(name, bytes, path, options)?;
    match source.format {
        Format::Text | Format::Npy | Format::Ascii | Format::Mesh | Format::Vtu => {
            by_format(source)
        }
        _ => guarded(name, || by_format(source)),
    }
}

fn from_npy(name: &str, bytes: &[u8]) -> Result<Dataset, Error> {
    let array = npy::parse(name, bytes)?;
    if !(1..=2).contains(&array.ndim()) || array.is_empty() {
        let problem =
            format!("has the shape {:?}; save an array with one row a point", array.shape());
        return Err(Error::file(name, problem));
    }
    let array = if array.ndim() == 1 { array.insert_axis(ndarray::Axis(1)) } else { array };
    let columns = array
        .axis_iter(ndarray::Axis(1))
        .map(|values| Column::of_numbers("", values.iter().copied().collect()));
    Ok(Dataset::of_columns(name, "line", columns.collect()))
}

pub(crate) fn outline(name: &str, bytes: Cow<'_, [u8]>, path: &Path) -> Result<Outline, Error> {
    let options = ReadOptions::new();
    let source = Source::new(name, bytes, Some(path), &options)?;
    guarded(name, || match source.format {
        #[cfg(feature = "geojson")]
        Format::GeoJson => geojson::read(&source)?.outline(&source),
        #[cfg(feature = "shapefile")]
        Format::Shapefile => shapefile::read(&source)?.outline(&source),
        Format::Text | Format::Workbook | Format::Npy => Ok(by_format(source)?.rings()?),
        _ => Err(Error::file(
            name,
            "holds no polygons; give GeoJSON, a shapefile, or a table of corners",
        )),
    })
}
