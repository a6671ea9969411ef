//! A file's bytes, decompressed, and their text.

use std::borrow::Cow;
use std::fs::{File, Metadata};
use std::io::{ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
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
/// The opening bytes in which UTF-16 without a mark shows.
const SNIFFED: usize = 400;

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

/// The bytes, unpacked if they are gzip or xz.
pub(crate) fn decompress<'a>(
    name: &str,
    bytes: &'a [u8],
    limit: u64,
) -> Result<Cow<'a, [u8]>, Error> {
    Ok(match bytes {
        [0x1f, 0x8b, ..] => {
            read_limited(name, flate2::read::MultiGzDecoder::new(bytes), limit)?.into()
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => read_limited(name, xz(bytes), limit)?.into(),
        _ => bytes.into(),
    })
}

/// Whether the text has this ASCII character. It is several times as fast as `str::contains`.
pub(crate) fn has(text: &str, byte: u8) -> bool {
    memchr::memchr(byte, text.as_bytes()).is_some()
}

/// Whether every second byte from `first` is mostly zero, and the others are not: digits in UTF-16.
fn has_zeros_from(bytes: &[u8], first: usize) -> bool {
    let opening = &bytes[..bytes.len().min(SNIFFED)];
    let zeros =
        |first: usize| opening.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    4 * zeros(first) > opening.len() && 4 * zeros(1 - first) < zeros(first)
}

/// The text, with `\n` ending every line, and a note if its encoding had to be guessed.
pub(crate) fn decode<'a>(
    name: &str,
    bytes: &'a [u8],
    label: Option<&str>,
) -> Result<(Cow<'a, str>, Option<String>), Error> {
    // Clean UTF-8, the usual case, needs no copy.
    if label.is_none()
        && Encoding::for_bom(bytes).is_none()
        && let (Some(text), None) = rayon::join(
            || UTF_8.decode_without_bom_handling_and_without_replacement(bytes),
            || memchr::memchr2(0, b'\r', bytes),
        )
    {
        return Ok((text, None));
    }
    let named = label.map(|label| {
        let problem = || {
            format!(
                "there is no encoding `{label}`; use one such as utf-8, utf-16le or windows-1251"
            )
        };
        Encoding::for_label(label.as_bytes()).ok_or_else(|| Error::file(name, problem()))
    });
    let mut note = None;
    let encoding = match named.transpose()? {
        Some(encoding) => encoding,
        None if Encoding::for_bom(bytes).is_some() => UTF_8,
        None if has_zeros_from(bytes, 1) => UTF_16LE,
        None if has_zeros_from(bytes, 0) => UTF_16BE,
        None if Encoding::utf8_valid_up_to(bytes) == bytes.len() => UTF_8,
        None => {
            note = Some("it is not UTF-8, and was read as Windows-1252; if names look wrong, give --encoding".to_owned());
            WINDOWS_1252
        }
    };
    // A byte-order mark overrides the encoding given.
    let (mut text, ..) = encoding.decode(bytes);
    if has(text.trim_end_matches('\0'), 0) {
        return Err(Error::file(
            name,
            "is not text in a known encoding; save it as CSV in UTF-8, or as .xlsx or .npy",
        ));
    }
    if has(&text, b'\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into();
    }
    Ok((text, note))
}
