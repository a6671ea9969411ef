//! An output that appears whole or not at all.

use std::fs::OpenOptions;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::Path;

use atomic_write_file::AtomicWriteFile;
use same_file::Handle;

use crate::Error;

/// The bytes gathered for one system call.
const BUFFER: usize = 1 << 16;

enum Sink {
    File(BufWriter<AtomicWriteFile>),
    /// Standard output, a device or a pipe, which cannot be replaced.
    Stream(BufWriter<Box<dyn Write>>),
    Memory(io::Cursor<Vec<u8>>),
}

/// A file being written. Until [`commit`](Self::commit) its path keeps what it had, and on Linux
/// the new contents have no name, so that not even a killed process leaves them behind.
///
/// ```
/// use std::io::Write;
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("note.txt");
/// let mut output = meshfree_io::Output::create(&path, &[])?;
/// output.write_all(b"whole")?;
/// assert!(!path.exists());
/// output.commit()?;
/// assert_eq!(std::fs::read(&path)?, b"whole");
/// # Ok::<(), meshfree_io::Error>(())
/// ```
pub struct Output(Sink);

impl Output {
    /// Opens the path, or standard output for `-`. It must be none of the `inputs`, in which `-` is standard input.
    pub fn create(path: &Path, inputs: &[&Path]) -> Result<Self, Error> {
        let stream = |stream: Box<dyn Write>| Self(Sink::Stream(BufWriter::new(stream)));
        let is_standard = path == Path::new("-");
        let name =
            if is_standard { "standard output".to_owned() } else { path.display().to_string() };
        let is_input = |own| {
            inputs.iter().any(|input| regular_file(input, Handle::stdin).as_ref() == Some(&own))
        };
        if regular_file(path, Handle::stdout).is_some_and(is_input) {
            return Err(Error::file(&name, "is also an input; choose another name for the output"));
        } else if is_standard {
            return Ok(stream(Box::new(io::stdout())));
        }
        let refuse = |error: io::Error| {
            Error::file(
                &name,
                format!(
                    "cannot be created: {error}; choose a file in a folder that exists and is writable"
                ),
            )
        };
        if path.metadata().is_ok_and(|about| !about.is_file()) {
            return Ok(stream(Box::new(
                OpenOptions::new().write(true).open(path).map_err(refuse)?,
            )));
        }
        if names_descriptor(path) {
            // The shell opened it, and has emptied it unless the user wrote `>>`.
            return Ok(stream(Box::new(
                OpenOptions::new().append(true).open(path).map_err(refuse)?,
            )));
        }
        let is_denied = || {
            OpenOptions::new()
                .append(true)
                .open(path)
                .is_err_and(|error| error.kind() == io::ErrorKind::PermissionDenied)
        };
        if path.metadata().is_ok_and(|about| about.permissions().readonly() || is_denied()) {
            return Err(Error::file(
                &name,
                "is read-only; choose another name, or allow writing to it",
            ));
        }
        // Through a symbolic link, it is the target that is replaced.
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        Ok(Self(Sink::File(BufWriter::with_capacity(
            BUFFER,
            AtomicWriteFile::open(path).map_err(refuse)?,
        ))))
    }

    /// An output that is no file, for [`into_bytes`](Self::into_bytes).
    pub fn in_memory() -> Self {
        Self(Sink::Memory(io::Cursor::default()))
    }

    /// What was written in memory. Any other output is dropped, and gives nothing.
    pub fn into_bytes(self) -> Vec<u8> {
        if let Sink::Memory(bytes) = self.0 { bytes.into_inner() } else { Vec::new() }
    }

    /// Puts the finished file in place.
    pub fn commit(self) -> Result<(), Error> {
        match self.0 {
            Sink::File(file) => {
                file.into_inner().map_err(io::IntoInnerError::into_error)?.commit()?
            }
            Sink::Stream(mut stream) => stream.flush()?,
            Sink::Memory(_) => (),
        }
        Ok(())
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.0 {
            Sink::File(file) => file,
            Sink::Stream(stream) => stream,
            Sink::Memory(bytes) => bytes,
        }
    }
}

/// The regular file at a path, or the one that the shell has put behind `-`.
fn regular_file(path: &Path, standard: fn() -> io::Result<Handle>) -> Option<Handle> {
    // Opening a pipe would wait for its other end.
    let handle = if path == Path::new("-") {
        standard()
    } else {
        Handle::from_path(path.is_file().then_some(path)?)
    };
    handle.ok().filter(|own| own.as_file().metadata().is_ok_and(|about| about.is_file()))
}

/// Whether the path, or a link on the way from it, is that of an open file, as `/dev/stdout` is.
fn names_descriptor(path: &Path) -> bool {
    /// Linux follows no more links than this.
    const MAX_LINKS: usize = 40;
    let follow = |link: &std::path::PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS).any(|link| {
        link.starts_with("/dev/fd")
            || (link.starts_with("/proc")
                && link.parent().is_some_and(|folder| folder.ends_with("fd")))
    })
}

/// Writes the bytes, with the library's own error.
pub(crate) fn put(output: &mut Output, bytes: &[u8]) -> Result<(), Error> {
    Ok(output.write_all(bytes)?)
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}

impl Seek for Output {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        match &mut self.0 {
            Sink::File(file) => file.seek(position),
            Sink::Memory(bytes) => bytes.seek(position),
            Sink::Stream(_) => Err(io::Error::other("this format needs a regular file")),
        }
    }
}

impl std::fmt::Debug for Output {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Output").finish_non_exhaustive()
    }
}

/// The names, with a number after any that would repeat an earlier one.
pub(crate) fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    let unseen = |name: String| {
        let (mut own, mut number) = (name.clone(), 1);
        while own.is_empty() || !seen.insert(own.clone()) {
            number += 1;
            own = format!("{name}_{number}");
        }
        own
    };
    names.map(unseen).collect()
}
