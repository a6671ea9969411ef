//! Why a command stops, and with which exit code.

use std::io::ErrorKind;

use meshfree::{Error, data, fitting, io, kernels, pde};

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
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::File(io::Error::Write(error)) if error.kind() == ErrorKind::BrokenPipe => {
                Self::other("")
            }
            Error::File(io::Error::Write(_)) => Self::other(error),
            error if error.is_cancelled() || error.is_a_failed_solve() => Self::other(error),
            error => Self::input(error),
        }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        io::Error::from(error).into()
    }
}

macro_rules! from_layers {
    ($($error:ty),*) => {$(
        impl From<$error> for Failure {
            fn from(error: $error) -> Self {
                Error::from(error).into()
            }
        }
    )*};
}

from_layers!(data::Error, fitting::Error, io::Error, kernels::Error, pde::Error);
