//! A Python function that the library calls.

use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use pyo3::types::PyTuple;

/// A Python function of the coordinates. Once it raises, it gives NaN, and keeps the exception.
pub(crate) struct Callback {
    function: Py<PyAny>,
    raised: Mutex<Option<PyErr>>,
}

impl Callback {
    pub(crate) fn new(function: Py<PyAny>) -> Arc<Self> {
        Self { function, raised: Mutex::new(None) }.into()
    }

    /// What `call` gets from the function, or `None` if that raises now or has raised before.
    pub(crate) fn guarded<T>(
        &self,
        call: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>,
    ) -> Option<T> {
        let mut raised = self.raised.lock().ok().filter(|raised| raised.is_none())?;
        Python::attach(|py| call(self.function.bind(py)))
            .map_err(|error| *raised = Some(error))
            .ok()
    }

    pub(crate) fn at(&self, point: &[f64]) -> f64 {
        self.guarded(|function| {
            function.call1(PyTuple::new(function.py(), point)?)?.extract::<f64>()
        })
        .unwrap_or(f64::NAN)
    }

    pub(crate) fn check(&self) -> PyResult<()> {
        self.raised.lock().ok().and_then(|mut raised| raised.take()).map_or(Ok(()), Err)
    }
}
