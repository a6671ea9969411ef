//! A file's bytes, and the format that they show.

use std::borrow::Cow;
use std::path::Path;

use super::foreign;
use crate::{Error, ReadOptions, input, mesh, npy};
use meshfree_data::Crs;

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
            _ if mesh::is_named(name) || mesh::is_ply(&bytes) => Format::Mesh,
            _ if opening.starts_with('{') => Format::GeoJson,
            _ if opening.contains("<vtkfile") => Format::Vtu,
            _ if is_header(opening) => Format::Ascii,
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
    pub(super) fn check_room(&self, numbers: f64) -> Result<(), Error> {
        if 8.0 * numbers > self.options.max_bytes as f64 {
            return Err(input::too_large(self.name, self.options.max_bytes));
        }
        meshfree_linalg::memory::check(16.0 * numbers)
            .map_err(|error| Error::file(self.name, error))
    }
}

fn is_header(opening: &str) -> bool {
    let mut words = opening.split_whitespace();
    matches!(words.next(), Some("ncols" | "nrows"))
        && words.next().is_some_and(meshfree_data::notation::cell::is_number)
}
