//! Why a command stops, and with which exit code.

use meshfree::io::{self, Table};
use meshfree::pde;

pub(crate) struct Failure {
    pub(crate) code: u8,
    /// Empty if the reader of the output has gone, which needs no word.
    pub(crate) message: String,
}

impl Failure {
    /// Bad arguments or input.
    pub(crate) fn input(message: impl ToString) -> Self {
        Self { code: 2, message: message.to_string() }
    }

    pub(crate) fn other(message: impl ToString) -> Self {
        Self { code: 1, message: message.to_string() }
    }

    /// An error about a table's points, with its file and, where it names a row, that row's line.
    pub(crate) fn in_table(error: impl Into<meshfree::Error>, table: &Table) -> Self {
        match error.into() {
            meshfree::Error::Sample { row, problem } | meshfree::Error::Target { row, problem } => {
                Self::input(format!(
                    "{}, {} {}: {problem}",
                    table.file(),
                    table.noun(),
                    table.lines()[row]
                ))
            }
            error @ (meshfree::Error::File(_)
            | meshfree::Error::Surface(_)
            | meshfree::Error::Cancelled) => error.into(),
            error => Self::input(format!("{}: {error}", table.file())),
        }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        io::Error::from(error).into()
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error {
            io::Error::Write(error) if error.kind() == std::io::ErrorKind::BrokenPipe => {
                Self::other("")
            }
            io::Error::Write(_) => Self::other(error),
            error => Self::input(error),
        }
    }
}

impl From<pde::Error> for Failure {
    fn from(error: pde::Error) -> Self {
        meshfree::Error::from(error).into()
    }
}

impl From<meshfree::Error> for Failure {
    fn from(error: meshfree::Error) -> Self {
        match error {
            meshfree::Error::File(error) => error.into(),
            meshfree::Error::Cancelled
            | meshfree::Error::Surface(pde::Error::Diverged(_) | pde::Error::NoConvergence) => {
                Self::other(error)
            }
            error => Self::input(error),
        }
    }
}
