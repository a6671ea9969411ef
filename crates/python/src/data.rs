//! The data of a PDE in a domain, from numbers, arrays and Python's functions.

use std::sync::Arc;

use meshfree::ndarray::aview2;
use meshfree::pde::{self, BoundaryNode, Function, Point, Solution};
use numpy::{PyReadonlyArray1, ToPyArray};
use pyo3::prelude::*;

use crate::callback::Callback;
use crate::messages::exception;

/// A solution, with any detail that lies between the nodes.
#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Field(pub(crate) Arc<Solution>);

/// Python's `_Data`.
#[derive(FromPyObject)]
pub(crate) enum Data<'py> {
    Field(Bound<'py, Field>),
    Values(PyReadonlyArray1<'py, f64>),
    Number(f64),
    /// A function of many points, their normals and the time; and whether the time matters.
    Call(Py<PyAny>, bool),
}

/// The numbers of a condition at some places, at a time.
pub(crate) type OnBoundary =
    Box<dyn Fn(&[BoundaryNode], f64) -> Result<Vec<f64>, pde::Error> + Send + Sync>;

/// Turns data into functions on some nodes, and keeps what those raise.
#[derive(Clone)]
pub(crate) struct Reader {
    pub(crate) nodes: Arc<pde::Nodes>,
    pub(crate) callbacks: Vec<Arc<Callback>>,
}

fn call(
    callback: &Callback,
    points: &[Point],
    normals: &[Point],
    time: f64,
) -> Result<Vec<f64>, pde::Error> {
    let values = callback.guarded(|function| {
        let [points, normals] = [points, normals].map(|own| aview2(own).to_pyarray(function.py()));
        Ok(function
            .call1((points, normals, time))?
            .extract::<PyReadonlyArray1<'_, f64>>()?
            .as_array()
            .to_vec())
    });
    values.ok_or(pde::Error::Values)
}

impl Reader {
    fn keep(&mut self, function: Py<PyAny>) -> Arc<Callback> {
        let callback = Callback::new(function);
        self.callbacks.push(callback.clone());
        callback
    }

    pub(crate) fn function(&mut self, data: Data<'_>) -> PyResult<Function<'static>> {
        Ok(match data {
            Data::Number(number) => number.into(),
            Data::Values(values) => {
                self.nodes.function(&values.as_array().to_vec()).map_err(exception)?
            }
            Data::Field(field) => {
                let solution = field.get().0.clone();
                Function::of_many(false, move |points, _| {
                    Ok(solution.at(points)?.column(0).to_vec())
                })
            }
            Data::Call(function, changes) => {
                let callback = self.keep(function);
                Function::of_many(changes, move |points, time| call(&callback, points, &[], time))
            }
        })
    }

    /// With whether it changes with time.
    pub(crate) fn on_boundary(&mut self, data: Data<'_>) -> PyResult<(OnBoundary, bool)> {
        let points =
            |places: &[BoundaryNode]| places.iter().map(|place| place.point).collect::<Vec<_>>();
        Ok(match data {
            Data::Values(values) => {
                let (nodes, values) = (self.nodes.clone(), values.as_array().to_vec());
                (Box::new(move |places, _| nodes.along_boundary(&values, places)), false)
            }
            Data::Call(function, changes) => {
                let callback = self.keep(function);
                let normals = |places: &[BoundaryNode]| {
                    places.iter().map(|place| place.normal).collect::<Vec<_>>()
                };
                (
                    Box::new(move |places, time| {
                        call(&callback, &points(places), &normals(places), time)
                    }),
                    changes,
                )
            }
            Data::Number(number) => {
                (Box::new(move |places, _| Ok(vec![number; places.len()])), false)
            }
            field => {
                let function = self.function(field)?;
                (Box::new(move |places, time| function.at(&points(places), time)), false)
            }
        })
    }

    /// The outcome of work with its functions, or the exception that one of those raised.
    pub(crate) fn checked<T>(&self, outcome: PyResult<T>) -> PyResult<T> {
        // Each is asked, so that none keeps an old exception.
        let raised: Vec<PyResult<()>> =
            self.callbacks.iter().map(|callback| callback.check()).collect();
        raised.into_iter().collect::<PyResult<()>>().and(outcome)
    }
}
