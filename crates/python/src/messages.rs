//! Errors as exceptions and notices as text, with options spelled as keywords.

use std::mem::discriminant;
use std::path::Path;

use meshfree::data::Dataset;
use meshfree::wording::Wording;
use meshfree::{Error, Notice, io};
use pyo3::PyErr;
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyRuntimeError, PyValueError};

/// What tells a notice from those of other kinds, and its text.
pub(crate) type Warning = (String, String);

pub(crate) fn keyword(name: &str, value: Option<&str>) -> String {
    let name = name.replace('-', "_");
    match value {
        None => format!("`{name}`"),
        Some(number) if number.parse::<f64>().is_ok() => format!("`{name}={number}`"),
        Some(text) => format!("`{name}={text:?}`"),
    }
}

/// An error's message, or a saved warning. These are finished text, in which the command's flags name the options.
pub(crate) fn with_keywords(text: &str) -> String {
    let respell = |word: &str| {
        let Some(rest) = word.strip_prefix("--") else { return word.to_owned() };
        let (name, tail) = rest.split_at(
            rest.find(|c: char| !c.is_ascii_lowercase() && c != '-').unwrap_or(rest.len()),
        );
        if name.is_empty() { word.to_owned() } else { keyword(name, None) + tail }
    };
    text.split(' ').map(respell).collect::<Vec<_>>().join(" ")
}

pub(crate) fn exception(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let message = with_keywords(&error.to_string());
    match error {
        _ if error.is_cancelled() => PyKeyboardInterrupt::new_err(()),
        _ if error.is_a_failed_solve() => PyRuntimeError::new_err(message),
        Error::File(io::Error::File { .. } | io::Error::Write(_)) => PyOSError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

/// A file that is missing is the system's fault, and one that cannot be understood the caller's.
pub(crate) fn about_contents(error: impl Into<Error>, path: &Path) -> Error {
    match error.into() {
        Error::File(error) if path.exists() => Error::Invalid(error.to_string()),
        error => error,
    }
}

/// The words for a dataset's rows.
pub(crate) fn rows_of(dataset: &Dataset) -> Wording<'_> {
    Wording::new(keyword).with_rows(dataset.noun, &dataset.lines)
}

pub(crate) fn warnings(
    notices: impl IntoIterator<Item = impl Into<Notice>>,
    wording: &Wording<'_>,
) -> Vec<Warning> {
    let kind = |notice: &Notice| match notice {
        Notice::Data(own) => format!("data {:?}", discriminant(own)),
        Notice::Fit(own) => format!("fit {:?}", discriminant(own)),
        own => format!("{:?}", discriminant(own)),
    };
    notices
        .into_iter()
        .map(Into::into)
        .map(|notice| (kind(&notice), with_keywords(&notice.describe(wording))))
        .collect()
}

/// The text of notices about the rows of an array.
pub(crate) fn messages(notices: impl IntoIterator<Item = impl Into<Notice>>) -> Vec<String> {
    warnings(notices, &Wording::new(keyword)).into_iter().map(|(_, text)| text).collect()
}
