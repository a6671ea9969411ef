//! `surface.Discretization`.

use std::path::PathBuf;
use std::sync::Arc;

use meshfree::io::ReadOptions;
use meshfree::ndarray::{aview2, s};
use meshfree::pde::{
    self, Discretized, LevelSet, Medium, Source, Stepping, SurfaceOptions, SurfaceSolver,
};
use meshfree::{Notice, SurfaceShape};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::callback::Callback;
use crate::coordinates::point_columns;
use crate::messages::{about_contents, exception, messages};
use crate::runtime::{option, progress, run};
use crate::tables::Table;
use crate::weights::{Csr, csr};

/// The surface of this name or file, or that of these vertices.
pub(crate) fn shape(source: &Bound<'_, PyDict>) -> PyResult<SurfaceShape> {
    let triangles = option(source, "triangles")?.unwrap_or_default();
    if let Some(table) = option::<Table<'_>>(source, "vertices")? {
        let dataset = table.read()?;
        return run(source.py(), || {
            SurfaceShape::of_points(&dataset, &point_columns(&dataset), triangles)
        });
    }
    let path: PathBuf = option(source, "name")?.unwrap_or_default();
    run(source.py(), || {
        Ok(SurfaceShape::read(&path, &ReadOptions::new())
            .map_err(|error| about_contents(error, &path))?
            .0)
    })
}

/// The zeros of a function within the source's bounds.
fn level_set(source: &Bound<'_, PyDict>, function: Arc<Callback>) -> PyResult<SurfaceShape> {
    let bounds: Vec<(f64, f64)> = option(source, "bounds")?.unwrap_or_default();
    let (dimension, own) = (bounds.len(), function.clone());
    let found = run(source.py(), || {
        Ok(LevelSet::closed(move |point| own.at(&point[..dimension]), &bounds)?)
    });
    function.check()?;
    Ok(SurfaceShape::new(found?))
}

/// The final time, the longest step, and whether steps are explicit.
pub(crate) fn stepping((time, step, explicit): (f64, Option<f64>, bool)) -> Stepping {
    let stepping = Stepping::until(time).with_explicit(explicit).with_progress(progress());
    match step {
        Some(step) => stepping.with_step(step),
        None => stepping,
    }
}

#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Discretization {
    shape: SurfaceShape,
    unknowns: Discretized,
    dx: f64,
    notices: Vec<Notice>,
}

impl Discretization {
    fn solver(&self) -> &dyn SurfaceSolver {
        self.unknowns.solver()
    }
}

/// The nodes, their weights in a mean, the spacing, and warnings.
type Description<'py> = (Bound<'py, PyArray2<f64>>, Bound<'py, PyArray1<f64>>, f64, Vec<String>);

/// The eigenvalues, their modes, and warnings.
type Spectrum<'py> = (Vec<f64>, Bound<'py, PyArray2<f64>>, Vec<String>);

#[pymethods]
impl Discretization {
    #[new]
    fn new(
        py: Python<'_>,
        source: &Bound<'_, PyDict>,
        dx: Option<f64>,
        method: &str,
    ) -> PyResult<Self> {
        let function = option(source, "function")?.map(Callback::new);
        let shape = function
            .as_ref()
            .map_or_else(|| shape(source), |function| level_set(source, function.clone()))?;
        let mut options = SurfaceOptions::default();
        (options.method, options.dx) = (method.parse().map_err(exception)?, dx);
        let outcome = run(py, || shape.discretize(&options));
        function.iter().try_for_each(|function| function.check())?;
        let (unknowns, dx, notices) = outcome?;
        Ok(Self { shape, unknowns, dx, notices })
    }

    fn describe<'py>(&self, py: Python<'py>) -> Description<'py> {
        let points = aview2(self.solver().points())
            .slice(s![.., ..self.shape.surface.dimension()])
            .to_owned();
        (
            points.into_pyarray(py),
            self.solver().weights().into_pyarray(py),
            self.dx,
            messages(self.notices.clone()),
        )
    }

    fn with_dirichlet(&self, values: Vec<f64>) -> PyResult<Self> {
        let unknowns = self.unknowns.clone().with_dirichlet(&values).map_err(exception)?;
        Ok(Self { shape: self.shape.clone(), unknowns, dx: self.dx, notices: Vec::new() })
    }

    fn with_medium(
        &self,
        conductivity: Option<Vec<f64>>,
        velocity: Vec<Vec<f64>>,
    ) -> PyResult<Self> {
        let medium = Medium::new(conductivity, &velocity, self.shape.surface.dimension());
        let unknowns = medium
            .and_then(|medium| self.unknowns.clone().with_medium(medium))
            .map_err(exception)?;
        Ok(Self { shape: self.shape.clone(), unknowns, dx: self.dx, notices: Vec::new() })
    }

    fn of_vertices<'py>(
        &self,
        py: Python<'py>,
        values: Vec<f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(run(py, || self.shape.of_vertices(&self.unknowns, &values))?.into_pyarray(py))
    }

    fn eigen<'py>(&self, py: Python<'py>, count: usize) -> PyResult<Spectrum<'py>> {
        let spectrum = run(py, || Ok(self.solver().eigen_with(count, &progress())?))?;
        let warnings = messages(SurfaceShape::doubt_waves(&spectrum.values, self.dx));
        Ok((spectrum.values, spectrum.modes.into_pyarray(py), warnings))
    }

    /// An operator at the nodes, or at the surface's points closest to a table's. No operator is the diffusion matrix.
    fn matrix<'py>(
        &self,
        py: Python<'py>,
        operator: Option<&str>,
        at: Option<Table<'_>>,
    ) -> PyResult<Csr<'py>> {
        let (at, sites) = (at.map(Table::read).transpose()?, &self.shape.coordinates);
        let matrix = run(py, || {
            let Some(operator) = operator.map(|text| sites.operator(text)).transpose()? else {
                return Ok(self.solver().diffusion()?);
            };
            let Some(dataset) = at else {
                return Ok(self.solver().matrix_at(&operator, self.solver().points())?);
            };
            Ok(self.unknowns.matrix_near(
                &*self.shape.surface,
                &operator,
                &self.shape.points_of(&dataset)?,
            )?)
        })?;
        Ok(csr(py, matrix))
    }

    /// The source is a function of the time, with whether that matters.
    fn heat<'py>(
        &self,
        py: Python<'py>,
        initial: PyReadonlyArray1<'_, f64>,
        source: Option<(Py<PyAny>, bool)>,
        steps: (f64, Option<f64>, bool),
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (initial, source) = (
            initial.as_array().to_vec(),
            source.map(|(function, changes)| (Callback::new(function), changes)),
        );
        let at = |time: f64| {
            let call = |function: &Bound<'_, PyAny>| {
                Ok(function
                    .call1((time,))?
                    .extract::<PyReadonlyArray1<'_, f64>>()?
                    .as_array()
                    .to_vec())
            };
            source
                .as_ref()
                .and_then(|(callback, _)| callback.guarded(call))
                .ok_or(pde::Error::Values)
        };
        let outcome = run(py, || {
            let source = source.as_ref().map(|&(_, changes)| Source { at: &at, changes });
            Ok(self.solver().heat_with(&initial, source, &stepping(steps))?)
        });
        source.iter().try_for_each(|(callback, _)| callback.check())?;
        Ok(outcome?.into_pyarray(py))
    }

    fn poisson<'py>(
        &self,
        py: Python<'py>,
        rhs: PyReadonlyArray1<'_, f64>,
        shift: f64,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let rhs = rhs.as_array().to_vec();
        Ok(run(py, || Ok(self.solver().balanced(shift, &rhs)?))?.into_pyarray(py))
    }

    fn react(
        &self,
        py: Python<'_>,
        initial: Vec<(f64, Vec<f64>)>,
        reaction: Py<PyAny>,
        steps: (f64, Option<f64>),
    ) -> PyResult<(Vec<Vec<f64>>, Vec<String>)> {
        let mut raised = None;
        let mut call = |time: f64, fields: &[&[f64]]| {
            let outcome = Python::attach(|py| {
                let arrays: Vec<_> =
                    fields.iter().map(|field| PyArray1::from_slice(py, field)).collect();
                let rates: Vec<PyReadonlyArray1<'_, f64>> =
                    reaction.bind(py).call1((time, arrays))?.extract()?;
                Ok(rates.iter().map(|rate| rate.as_array().to_vec()).collect())
            });
            outcome.map_err(|error: PyErr| {
                raised = Some(error);
                pde::Error::Values
            })
        };
        let outcome =
            run(py, || Ok(pde::react(self.solver(), &initial, &mut call, steps, 0, &progress())?));
        let reacted = raised.map_or(outcome, Err)?;
        Ok((reacted.fields, messages(reacted.depends_on_steps.then_some(Notice::DependsOnSteps))))
    }
}
