//! A file that a driver is asked to read.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::io::Read;
use std::path::{Path, PathBuf};

use meshfree_data::Reference;

use super::options::ReadOptions;
use super::{decode, input};
use crate::Error;

/// The opening bytes in which a format shows.
const OPENING: usize = 1024;

/// A file, decompressed. Beyond its opening, a plain one is read only when its bytes are asked for.
pub(crate) struct Source<'a> {
    pub(crate) name: String,
    pub(crate) options: &'a ReadOptions,
    /// What messages call its format.
    pub(crate) format: &'static str,
    pub(crate) opening: Vec<u8>,
    /// That opening as text in lower case, without any space before it.
    pub(crate) start: String,
    path: Option<&'a Path>,
    /// Its bytes, if they came with it; or else once they are read.
    given: Option<Cow<'a, [u8]>>,
    read: OnceCell<Vec<u8>>,
}

impl<'a> Source<'a> {
    /// A file, or standard input for `-`.
    pub(crate) fn open(path: &'a Path, options: &'a ReadOptions) -> Result<Self, Error> {
        let mut opening = Vec::new();
        let is_plain = path != Path::new("-")
            && path.is_file()
            && std::fs::File::open(path)
                .and_then(|file| file.take(OPENING as u64).read_to_end(&mut opening))
                .is_ok()
            && !input::is_compressed(&opening);
        let source = if is_plain {
            Self::new(&path.display().to_string(), &opening, options)
        } else {
            let (name, bytes) = input::read(path, options.max_bytes)?;
            Self::of_bytes(&name, bytes.into(), options)?
        };
        Ok(Self { path: Some(path), ..source })
    }

    /// The contents of a file, which messages call `name`.
    pub(crate) fn of_bytes(
        name: &str,
        mut bytes: Cow<'a, [u8]>,
        options: &'a ReadOptions,
    ) -> Result<Self, Error> {
        if input::is_compressed(&bytes) {
            bytes = input::decompress(name, &bytes, options.max_bytes)?.into();
        }
        let source = Self::new(name, &bytes[..bytes.len().min(OPENING)], options);
        Ok(Self { given: Some(bytes), ..source })
    }

    fn new(name: &str, opening: &[u8], options: &'a ReadOptions) -> Self {
        let start = encoding_rs::UTF_8.decode(opening).0.trim_start().to_lowercase();
        Self {
            name: name.to_owned(),
            options,
            format: "",
            opening: opening.to_vec(),
            start,
            path: None,
            given: None,
            read: OnceCell::new(),
        }
    }

    /// Whether its name has this extension, before any of compression.
    pub(crate) fn has_extension(&self, extension: &str) -> bool {
        let name = self.name.to_lowercase();
        name.trim_end_matches(".gz")
            .trim_end_matches(".xz")
            .rsplit_once('.')
            .is_some_and(|(_, own)| own == extension)
    }

    /// Its path while it has not been read, for a reader that seeks in it.
    pub(crate) fn on_disk(&self) -> Option<&'a Path> {
        self.path.filter(|_| self.given.is_none() && self.read.get().is_none())
    }

    pub(crate) fn bytes(&self) -> Result<&[u8], Error> {
        let read =
            self.on_disk().map(|path| input::read(path, self.options.max_bytes)).transpose()?;
        Ok(self
            .given
            .as_deref()
            .unwrap_or_else(|| self.read.get_or_init(|| read.unwrap_or_default().1)))
    }

    /// Its bytes, for a reader that must own them.
    #[cfg(any(feature = "geotiff", feature = "las", feature = "netcdf", feature = "parquet"))]
    pub(crate) fn take_bytes(&mut self) -> Result<Vec<u8>, Error> {
        self.bytes()?;
        Ok(self.given.take().map(Cow::into_owned).or(self.read.take()).unwrap_or_default())
    }

    /// Its text, and a note if the encoding had to be guessed.
    pub(crate) fn text(&self) -> Result<(Cow<'_, str>, Option<String>), Error> {
        decode::decode(&self.name, self.bytes()?, self.options.encoding.as_deref())
    }

    /// The path of a file beside it, whose name has this extension in either case: in place of its own, or after
    /// that if it starts with a point.
    pub(crate) fn beside(&self, extension: &str) -> Option<PathBuf> {
        let (path, cases) = (self.path?, [extension.to_owned(), extension.to_uppercase()]);
        let named = |own: String| match own.strip_prefix('.') {
            Some(added) => path.with_added_extension(added),
            None => path.with_extension(own),
        };
        cases.into_iter().map(named).find(|path| path.is_file())
    }

    /// The bytes of that file.
    pub(crate) fn companion(&self, extension: &str) -> Result<Option<Vec<u8>>, Error> {
        self.beside(extension)
            .map(|path| Ok(input::read(&path, self.options.max_bytes)?.1))
            .transpose()
    }

    /// The system in the `.prj` beside it.
    pub(crate) fn projection(&self) -> Result<Reference, Error> {
        let bytes = self.companion("prj")?.unwrap_or_default();
        let (text, _) = decode::decode(&self.name, &bytes, None)?;
        Ok(Some(text.trim())
            .filter(|text| !text.is_empty())
            .map_or_else(Reference::default, |text| stated("its .prj", text)))
    }

    pub(crate) fn refusal(&self, problem: impl ToString) -> Error {
        Error::file(&self.name, problem)
    }

    pub(crate) fn damaged(&self, why: impl std::fmt::Display) -> Error {
        self.refusal(format!("is not a usable {} file: {why}; export it again", self.format))
    }

    /// Checks that this many numbers fit in memory and in the limit on an input.
    pub(crate) fn check_room(&self, numbers: f64) -> Result<(), Error> {
        if 8.0 * numbers > self.options.max_bytes as f64 {
            return Err(input::too_large(&self.name, self.options.max_bytes));
        }
        meshfree_linalg::memory::check(16.0 * numbers).map_err(|error| self.refusal(error))
    }
}

/// The system that some part of a file spells.
pub(crate) fn stated(part: &str, text: &str) -> Reference {
    text.parse().map_or_else(
        |error| Reference::unread(format!("in {part}, {error}")),
        |crs| Reference::stated(Some(crs)),
    )
}
