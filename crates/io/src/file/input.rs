//! A file's bytes, decompressed.

use std::fs::{File, Metadata};
use std::io::{ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;

use meshfree_linalg::memory;
use rayon::prelude::*;

use crate::Error;

/// The most bytes in an input, once decompressed.
pub(crate) const MAX_BYTES: u64 = 8 << 30;
/// The bytes in one task.
const PART: usize = 4 << 20;
/// The most memory that an xz dictionary may claim, in KiB. `xz -9` takes 65 MiB.
const XZ_MEMORY: u32 = 256 << 10;
/// The first block of a stream. Each later one doubles what has been read.
const FIRST_BLOCK: usize = 1 << 16;
/// The name of a path in messages, and its bytes. `-` is standard input.
pub(crate) fn read(path: &Path, limit: u64) -> Result<(String, Vec<u8>), Error> {
    if path == Path::new("-") {
        let name = "standard input";
        return Ok((name.to_owned(), read_limited(name, std::io::stdin().lock(), limit)?));
    }
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| match error.kind() {
        ErrorKind::NotFound => Error::file(&name, "there is no such file; check the path"),
        _ => Error::file(
            &name,
            format!("cannot be opened: {error}; check the path and its permissions"),
        ),
    })?;
    let length = file.metadata().ok().filter(Metadata::is_file).map_or(0, |about| about.len());
    if length > limit {
        return Err(too_large(&name, limit));
    }
    let bytes = read_in_parts(path, length).map_or_else(|| read_limited(&name, file, limit), Ok)?;
    Ok((name, bytes))
}

/// A large file, read on all cores. After any trouble it is `None`, and plain reading tells why.
fn read_in_parts(path: &Path, length: u64) -> Option<Vec<u8>> {
    let length = usize::try_from(length).ok().filter(|&length| length > PART)?;
    memory::check(2.0 * length as f64).ok()?;
    let from = |start: usize| {
        let mut file = File::open(path).ok()?;
        file.seek(SeekFrom::Start(start as u64)).ok().map(|_| file)
    };
    let mut bytes = memory::zeroed(length).ok()?;
    let parts = bytes.par_chunks_mut(PART).enumerate();
    parts.try_for_each(|(at, part)| from(at * PART)?.read_exact(part).ok())?;
    (from(length)?.read(&mut [0]).ok()? == 0).then_some(bytes)
}

pub(crate) fn too_large(name: &str, limit: u64) -> Error {
    Error::file(name, format!("holds more than the limit of {limit} bytes; split it or thin it"))
}

pub(crate) fn read_limited(
    name: &str,
    mut reader: impl Read,
    limit: u64,
) -> Result<Vec<u8>, Error> {
    let (mut bytes, mut block) = (Vec::new(), FIRST_BLOCK);
    loop {
        // The text, its numbers and the work on them all need room.
        let room =
            memory::check(2.0 * block as f64).is_ok() && bytes.try_reserve_exact(block).is_ok();
        if !room {
            return Err(Error::file(
                name,
                format!(
                    "is too large for the memory available, past {} bytes; split it",
                    bytes.len()
                ),
            ));
        }
        let read = (&mut reader).take(block as u64).read_to_end(&mut bytes);
        let read = read.map_err(|error| {
            Error::file(
                name,
                format!("cannot be read: {error}; check that it is a whole, undamaged file"),
            )
        })?;
        if bytes.len() as u64 > limit {
            return Err(too_large(name, limit));
        } else if read < block {
            return Ok(bytes);
        }
        block = bytes.len().min((limit - bytes.len() as u64).saturating_add(1) as usize);
    }
}

pub(crate) fn xz(bytes: &[u8]) -> impl Read {
    lzma_rust2::XzReader::new_mem_limit(bytes, true, XZ_MEMORY)
}

const GZIP: &[u8] = b"\x1f\x8b";
const XZ: &[u8] = b"\xfd7zXZ\0";

/// Whether bytes that start so are gzip or xz.
pub(super) fn is_compressed(opening: &[u8]) -> bool {
    opening.starts_with(GZIP) || opening.starts_with(XZ)
}

/// Such bytes, unpacked.
pub(super) fn decompress(name: &str, bytes: &[u8], limit: u64) -> Result<Vec<u8>, Error> {
    if bytes.starts_with(GZIP) {
        read_limited(name, flate2::read::MultiGzDecoder::new(bytes), limit)
    } else {
        read_limited(name, xz(bytes), limit)
    }
}
