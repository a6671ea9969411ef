//! What the coordinates of some sites mean.

use meshfree::Operator;
use meshfree::data::{self, Dataset, Reach, Reference, Role, StoredCoordinates};
use numpy::{IntoPyArray, PyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::messages::{exception, messages};
use crate::runtime::run;
use crate::tables::Table;

/// For each name: 0 if it runs east, 1 for north, 2 for the vertical and 3 for time.
#[pyfunction]
pub(crate) fn directions(names: Vec<String>) -> Vec<Option<usize>> {
    Role::of_all(&names).into_iter().map(|role| role.map(Role::axis)).collect()
}

/// The places of the names that run east, north and up, and then of the rest.
#[pyfunction]
pub(crate) fn map_order(names: Vec<String>) -> Vec<usize> {
    Role::map_order(&names)
}

/// The columns of a table that holds only points: its geometry, or else all.
pub(crate) fn point_columns(dataset: &Dataset) -> Vec<usize> {
    if dataset.geometry.is_empty() {
        (0..dataset.width()).collect()
    } else {
        dataset.geometry.clone()
    }
}

/// A number in an option, with its unit if it is a date or a duration.
pub(crate) type Quantity = (f64, Option<String>);

/// The quantities as numbers along the axes of time, whose dates may be counted `in_days`.
pub(crate) fn counted(
    sites: &data::Coordinates,
    given: &[Quantity],
    in_days: bool,
) -> PyResult<Vec<f64>> {
    let count = |(ticks, unit): &Quantity| {
        let Some(unit) = unit else { return Ok(*ticks) };
        let counted =
            unit.parse().and_then(|unit| sites.count(*ticks, unit, in_days)).map_err(exception)?;
        counted.ok_or_else(|| {
            PyValueError::new_err(format!(
                "an option is a {unit}, but the sites have no time; give a number"
            ))
        })
    };
    given.iter().map(count).collect()
}

/// An operator along these coordinates, or else along so many in their order.
pub(crate) fn operator(
    sites: Option<&Coordinates>,
    text: &str,
    dimension: usize,
) -> PyResult<Operator> {
    match sites {
        Some(sites) => sites.0.operator(text).map_err(exception),
        None => Operator::parse(text, dimension).map_err(exception),
    }
}

#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Coordinates(pub(crate) data::Coordinates);

type Extent = Vec<(f64, f64)>;

#[pymethods]
impl Coordinates {
    /// Those that a saved model describes with this JSON.
    #[new]
    fn new(stored: &str, extent: Option<Extent>) -> PyResult<Self> {
        let stored: StoredCoordinates = serde_json::from_str(stored)
            .map_err(|error| PyValueError::new_err(error.to_string()))?;
        stored.restore(extent.as_deref()).map(Self).map_err(exception)
    }

    /// The arguments that make them again.
    fn stored(&self) -> (String, Extent) {
        (serde_json::json!(self.0.stored()).to_string(), self.0.extent().to_vec())
    }

    #[staticmethod]
    fn of(py: Python<'_>, table: Table<'_>) -> PyResult<Self> {
        let dataset = table.read()?;
        run(py, || Ok(Self(data::Coordinates::of(&dataset, &point_columns(&dataset))?.0)))
    }

    /// The x, y and z of a shape.
    #[staticmethod]
    fn of_shape(dimension: usize) -> Self {
        Self(data::Coordinates::of_shape(
            Reference::default(),
            &vec![(f64::NEG_INFINITY, f64::INFINITY); dimension],
        ))
    }

    fn names(&self) -> Vec<String> {
        self.0.names()
    }

    fn time_units(&self) -> Vec<Option<String>> {
        self.0.axes().iter().map(|axis| axis.time.map(|unit| unit.to_string())).collect()
    }

    /// The system, if one was stated.
    fn crs(&self) -> Option<String> {
        self.0.reference().stated_crs().map(ToString::to_string)
    }

    fn is_positional(&self) -> bool {
        self.0.is_positional()
    }

    fn is_in_degrees(&self) -> bool {
        self.0.degrees().is_some()
    }

    fn map_order(&self) -> Vec<usize> {
        self.0.map_order().to_vec()
    }

    fn counted(&self, given: Vec<Quantity>) -> PyResult<Vec<f64>> {
        counted(&self.0, &given, false)
    }

    /// A table's points in these coordinates, and warnings.
    fn locate<'py>(
        &self,
        py: Python<'py>,
        table: Table<'_>,
    ) -> PyResult<(Bound<'py, PyArray2<f64>>, Vec<String>)> {
        let dataset = table.read()?;
        let (points, notices) = run(py, || {
            let located = self.0.locate(&dataset, &[], Reach::Unlimited)?;
            Ok((located.points(&dataset)?, located.notices))
        })?;
        Ok((points.into_pyarray(py), messages(notices)))
    }
}
