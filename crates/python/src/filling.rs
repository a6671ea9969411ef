//! The holes of a raster.

use meshfree::{Area, Question, Recipe};
use numpy::{IntoPyArray, PyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::messages::messages;
use crate::model::Model;
use crate::question::question;
use crate::runtime::run;
use crate::tables::Table;

#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Filling(meshfree::Filling);

#[pymethods]
impl Filling {
    /// The holes of a table with counts: all, or those within its outline.
    #[new]
    fn new(py: Python<'_>, raster: Table<'_>, is_within_outline: bool) -> PyResult<Self> {
        let (raster, mut question) = (raster.read()?, Question::default());
        question.clip = is_within_outline.then_some(Area::Outline);
        let filling = run(py, || meshfree::Filling::new(raster, &Recipe::default(), &question))?;
        filling.map(Self).ok_or_else(|| PyValueError::new_err("the table is no raster"))
    }

    fn samples(&self) -> Vec<usize> {
        self.0.samples().to_vec()
    }

    /// Each cell's value, and warnings.
    fn fill<'py>(
        &self,
        model: &Model,
        options: &Bound<'py, PyDict>,
    ) -> PyResult<(Bound<'py, PyArray2<f64>>, Vec<String>)> {
        let question = question(model.model.coordinates(), options)?;
        let (cells, notices) = run(options.py(), || self.0.fill(&model.model, &question))?;
        Ok((cells.into_pyarray(options.py()), messages(notices)))
    }
}
