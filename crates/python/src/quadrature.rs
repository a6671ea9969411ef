//! `Quadrature`.

use std::path::PathBuf;
use std::sync::Arc;

use meshfree::data::{Columns, Measure, Pick};
use meshfree::{Integration, Over};
use numpy::{PyArray1, PyArray2, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::messages::{about_contents, exception, messages};
use crate::outlines::Polygons;
use crate::runtime::{option, progress, run};
use crate::tables::Table;

/// `kind` is "bounds", "domain" or "surface".
fn over(kind: &str, source: &Bound<'_, PyDict>) -> PyResult<Over> {
    Ok(match kind {
        "surface" => Over::Surface(crate::surface::shape(source)?.into()),
        "bounds" => Over::Box(option(source, "bounds")?.unwrap_or_default()),
        _ if let Some(path) = option::<PathBuf>(source, "path")? => {
            Over::read(&path).map_err(|error| exception(about_contents(error, &path)))?
        }
        _ if let Some(polygons) = option::<Polygons<'_>>(source, "polygons")? => {
            Over::Polygons(polygons.read()?.into())
        }
        _ => Over::Domain(Arc::new(crate::domain::solid(source)?)),
    })
}

/// The nodes and their weights; the degree; the measure, the Lebesgue constant and the bound; and warnings.
type Description<'py> =
    (Bound<'py, PyArray2<f64>>, Bound<'py, PyArray1<f64>>, usize, [f64; 3], Vec<String>);

#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Quadrature(Integration);

#[pymethods]
impl Quadrature {
    #[new]
    fn new(
        nodes: Table<'_>,
        kind: &str,
        source: &Bound<'_, PyDict>,
        degree: Option<usize>,
    ) -> PyResult<Self> {
        let (nodes, over, mut columns) = (nodes.read()?, over(kind, source)?, Columns::default());
        // A box has a pair of ends for each column, in their order.
        if matches!(&over, Over::Box(ends) if ends.len() == 2 * nodes.width()) {
            columns.coordinates = Pick::First(nodes.width());
        }
        columns.measure =
            if option(source, "planar")? == Some(true) { Measure::Planar } else { Measure::Open };
        run(source.py(), || Integration::new(&nodes, &columns, &over, degree, &progress()))
            .map(Self)
    }

    fn describe<'py>(&self, py: Python<'py>) -> Description<'py> {
        let Integration { rule, nodes, notices, .. } = &self.0;
        let warnings = [messages(notices.clone()), rule.warnings()].concat();
        (
            nodes.to_pyarray(py),
            rule.weights.to_pyarray(py),
            rule.degree,
            [rule.measure, rule.lebesgue(), rule.bound],
            warnings,
        )
    }

    fn integrate(&self, values: Table<'_>) -> PyResult<(f64, f64)> {
        self.0.integrate(&*values.read()?, 0).map_err(exception)
    }
}
