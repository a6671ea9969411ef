//! Why a file cannot be read or written.

/// Why a file cannot be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file is missing, damaged or ambiguous, or cannot be created.
    #[error("{file}{}: {problem}", .line.map(|line| format!(", line {line}")).unwrap_or_default())]
    File {
        /// The file's name.
        file: String,
        /// The line, from 1, if the fault has one.
        line: Option<usize>,
        /// The cause and the remedy.
        problem: String,
    },
    /// A grid or an output's layout is impossible.
    #[error("{0}")]
    Layout(String),
    /// What a file holds cannot be understood.
    #[error(transparent)]
    Data(#[from] meshfree_data::Error),
    /// Writing failed midway, as on a full disk.
    #[error("cannot write the output: {0}")]
    Write(#[from] std::io::Error),
}

impl Error {
    pub(crate) fn file(file: &str, problem: impl ToString) -> Self {
        Self::File { file: file.to_owned(), line: None, problem: problem.to_string() }
    }

    pub(crate) fn line(file: &str, line: usize, problem: impl ToString) -> Self {
        Self::File { file: file.to_owned(), line: Some(line), problem: problem.to_string() }
    }

    /// No driver reads the file, perhaps since this build lacks some.
    pub(crate) fn unread(file: &str, problem: &str) -> Self {
        let hint =
            if cfg!(feature = "formats") { "" } else { "; or turn on the feature `formats`" };
        Self::file(file, format!("{problem}{hint}"))
    }

    /// An encoder's failure, as a failure to write.
    pub(crate) fn encoding(error: impl ToString) -> Self {
        Self::Write(std::io::Error::other(error.to_string()))
    }
}
