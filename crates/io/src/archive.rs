//! A `.npz` archive of `f64` matrices, with a JSON header beside them.

use std::collections::BTreeMap;
use std::io::{Cursor, Write};
use std::path::Path;

use ndarray::Array2;
use zip::write::SimpleFileOptions;

use crate::Error;
use crate::file::input;
use crate::formats::npy;

const HEADER: &str = "header.json";

/// Named matrices and a text header, which must not be empty, as NumPy's `load` reads them.
///
/// ```
/// use meshfree_io::{Archive, ndarray::array};
///
/// let mut archive = Archive::default();
/// archive.header = r#"{"operator": "dxx"}"#.to_owned();
/// archive.arrays.insert("weights".to_owned(), array![[1.0, -2.0, 1.0]]);
/// let again = Archive::from_bytes("weights.npz", &archive.to_bytes()?)?;
/// assert_eq!(again.arrays, archive.arrays);
/// # Ok::<(), meshfree_io::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Archive {
    /// The member `header.json`.
    pub header: String,
    /// The members `NAME.npy`.
    pub arrays: BTreeMap<String, Array2<f64>>,
}

impl Archive {
    /// Reads a file, or standard input for `-`.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let (name, bytes) = input::read(path, u64::MAX)?;
        Self::from_bytes(&name, &bytes)
    }

    /// Reads the contents of a file, which messages call `name`. Every member's checksum must hold.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let damaged = |why: &dyn std::fmt::Display| {
            Error::file(
                name,
                format!("is damaged, cut short, or no saved model ({why}); save the model again"),
            )
        };
        let mut zip = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|error| damaged(&error))?;
        let (mut archive, mut room) = (Self::default(), input::MAX_BYTES.max(bytes.len() as u64));
        for index in 0..zip.len() {
            let member = zip.by_index(index).map_err(|error| damaged(&error))?;
            let title = String::from_utf8_lossy(member.name_raw()).into_owned();
            let contents = input::read_limited(name, member, room)?;
            room -= contents.len() as u64;
            if let Some(key) = title.strip_suffix(".npy") {
                archive.arrays.insert(
                    key.to_owned(),
                    npy::parse(name, &contents)?
                        .into_dimensionality()
                        .map_err(|_| damaged(&"an array is no matrix"))?,
                );
            } else if title == HEADER {
                archive.header = String::from_utf8(contents).map_err(|error| damaged(&error))?;
            }
        }
        if archive.header.is_empty() { Err(damaged(&"it has no header")) } else { Ok(archive) }
    }

    /// The archive as the contents of a file. Equal archives give equal bytes.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        let stored =
            SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        zip.start_file(HEADER, stored).map_err(Error::encoding)?;
        zip.write_all(self.header.as_bytes())?;
        for (key, array) in &self.arrays {
            zip.start_file(format!("{key}.npy"), stored.large_file(array.len() > 1 << 28))
                .map_err(Error::encoding)?;
            zip.write_all(&npy::header(array.shape())?)?;
            zip.write_all(
                array.iter().map(|entry| entry.to_le_bytes()).collect::<Vec<_>>().as_flattened(),
            )?;
        }
        Ok(zip.finish().map_err(Error::encoding)?.into_inner())
    }
}
