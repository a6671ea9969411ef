//! The reader of each format, and the way to tell which a file needs.

mod ascii;
#[cfg(any(feature = "geojson", feature = "parquet", feature = "shapefile"))]
mod features;
mod foreign;
#[cfg(feature = "geojson")]
pub(crate) mod geojson;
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
pub(crate) mod shapefile;
#[cfg(feature = "vtu")]
mod vtu;

use std::borrow::Cow;
use std::path::Path;

use crate::mesh::Unstructured;
use crate::table::{Column, sheet, text};
use crate::{Crs, Error, Mesh, ReadOptions, Table, input, npy};

/// The opening bytes in which a format shows.
const OPENING: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Text,
    Workbook,
    Npy,
    Ascii,
    Mesh,
    GeoJson,
    GeoTiff,
    Las,
    NetCdf,
    Parquet,
    Shapefile,
    Vtu,
}

/// A file, decompressed.
pub(crate) struct Source<'a> {
    pub(crate) name: &'a str,
    pub(crate) bytes: Cow<'a, [u8]>,
    /// Where the files that belong with it are.
    path: Option<&'a Path>,
    pub(crate) options: &'a ReadOptions,
    pub(crate) format: Format,
}

impl<'a> Source<'a> {
    pub(crate) fn new(
        name: &'a str,
        bytes: Cow<'a, [u8]>,
        path: Option<&'a Path>,
        options: &'a ReadOptions,
    ) -> Result<Self, Error> {
        let bytes = match input::decompress(name, &bytes, options.max_bytes)? {
            Cow::Owned(unpacked) => unpacked.into(),
            Cow::Borrowed(_) => bytes,
        };
        let opening = String::from_utf8_lossy(&bytes[..bytes.len().min(OPENING)]).to_lowercase();
        let opening = opening.trim_start_matches(['\u{feff}', ' ', '\t', '\r', '\n']);
        let format = match &bytes[..] {
            _ if let Some(problem) = foreign::refusal(name, &bytes, opening) => {
                return Err(Error::file(name, problem));
            }
            [b'P', b'K', 3, 4, ..] => Format::Workbook,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Format::GeoTiff,
            [b'L', b'A', b'S', b'F', ..] => Format::Las,
            [b'C', b'D', b'F', 1 | 2 | 5, ..] | [0x89, b'H', b'D', b'F', ..] => Format::NetCdf,
            [b'P', b'A', b'R', b'1', 0x15, ..]
            | [b'P', b'A', b'R', b'1', .., b'P', b'A', b'R', b'1'] => Format::Parquet,
            [0, 0, 0x27, 0x0a, ..] => Format::Shapefile,
            _ if bytes.starts_with(npy::MAGIC) => Format::Npy,
            _ if Mesh::is_named(Path::new(name)) || crate::mesh::is_ply(&bytes) => Format::Mesh,
            _ if opening.starts_with('{') => Format::GeoJson,
            _ if opening.contains("<vtkfile") => Format::Vtu,
            _ if ascii::is_header(opening) => Format::Ascii,
            _ => Format::Text,
        };
        Ok(Self { name, bytes, path, options, format })
    }

    /// The file with the same name and this extension, in either case.
    pub(crate) fn companion(&self, extension: &str) -> Result<Option<Vec<u8>>, Error> {
        let Some(path) = self.path else { return Ok(None) };
        let paths =
            [extension.to_owned(), extension.to_uppercase()].map(|own| path.with_extension(own));
        let found = paths.iter().find(|path| path.is_file());
        found.map(|path| Ok(input::read(path, self.options.max_bytes)?.1)).transpose()
    }

    /// The system in the `.prj` beside the file.
    pub(crate) fn projection(&self) -> Result<Option<Crs>, Error> {
        let Some(text) = self.companion("prj")?.filter(|text| !text.trim_ascii().is_empty()) else {
            return Ok(None);
        };
        let crs = String::from_utf8_lossy(&text).trim_start_matches('\u{feff}').parse();
        crs.map(Some).map_err(|error| Error::file(self.name, format!("in its .prj, {error}")))
    }

    pub(crate) fn damaged(&self, kind: &str, why: impl std::fmt::Display) -> Error {
        Error::file(self.name, format!("is not a usable {kind} file: {why}; export it again"))
    }

    /// Checks that this many numbers fit in memory and in the limit on an input.
    fn check_room(&self, numbers: f64) -> Result<(), Error> {
        if 8.0 * numbers > self.options.max_bytes as f64 {
            return Err(input::too_large(self.name, self.options.max_bytes));
        }
        meshfree_linalg::memory::check(16.0 * numbers)
            .map_err(|error| Error::file(self.name, error))
    }

    pub(crate) fn table(self) -> Result<Table, Error> {
        let (name, options) = (self.name, self.options);
        let is_text = matches!(self.format, Format::Text | Format::Workbook | Format::Npy);
        let stray_sheet =
            (options.sheet.is_some() && self.format != Format::Workbook).then_some("--sheet");
        if let Some(flag) = stray_sheet.or(options.layout_flag().filter(|_| !is_text)) {
            return Err(Error::file(
                name,
                format!("has a format for which {flag} means nothing; drop it"),
            ));
        }
        match self.format {
            Format::Text => {
                let (text, note) = input::decode(name, &self.bytes, options.encoding.as_deref())?;
                let mut table = text::read(name, &text, options)?;
                table.notes.extend(note);
                Ok(table)
            }
            Format::Workbook => sheet::read(name, &self.bytes, options),
            Format::Npy => from_npy(name, &self.bytes),
            Format::Ascii => ascii::read(&self),
            Format::Mesh => Ok(Unstructured::parse(name, &self.bytes)?.into_table(name)),
            #[cfg(feature = "geojson")]
            Format::GeoJson => geojson::read(&self)?.table(&self),
            #[cfg(feature = "geotiff")]
            Format::GeoTiff => geotiff::read(&self),
            #[cfg(feature = "las")]
            Format::Las => las::read(self),
            #[cfg(feature = "netcdf")]
            Format::NetCdf => netcdf::read(&self),
            #[cfg(feature = "parquet")]
            Format::Parquet => parquet::read(self),
            #[cfg(feature = "shapefile")]
            Format::Shapefile => shapefile::read(&self)?.table(&self),
            #[cfg(feature = "vtu")]
            Format::Vtu => Ok(vtu::read(&self)?.into_table(name)),
            #[allow(unreachable_patterns, reason = "the features decide")]
            _ => Err(Error::file(name, Error::lacking())),
        }
    }
}

/// Runs a reader. Those of other crates may panic on a damaged file, which is then an error.
pub(crate) fn guarded<T>(name: &str, read: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(Error::file(name, "is damaged; export it again")))
}

pub(crate) fn table(
    name: &str,
    bytes: Cow<'_, [u8]>,
    path: Option<&Path>,
    options: &ReadOptions,
) -> Result<Table, Error> {
    let source = Source::new(name, bytes, path, options)?;
    match source.format {
        Format::Text | Format::Npy | Format::Ascii | Format::Mesh | Format::Vtu => source.table(),
        _ => guarded(name, || source.table()),
    }
}

fn from_npy(name: &str, bytes: &[u8]) -> Result<Table, Error> {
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
    Ok(Table::of_columns(name, "line", columns.collect()))
}
