//! `domain.Problem` and `domain.Assembly`.

use std::path::PathBuf;
use std::sync::Arc;

use meshfree::data::Outline;
use meshfree::ndarray::{aview2, s};
use meshfree::pde::{self, Condition, Equation, Pde, Solution, in_space};
use meshfree::{DomainShape, Operator};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::data::{Data, Field, Reader};
use crate::domain::{Nodes, Terms, functional};
use crate::messages::{about_contents, exception, messages};
use crate::outlines::Polygons;
use crate::runtime::{option, progress, run};
use crate::surface::stepping;
use crate::weights::{Csr, csr};

#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Problem {
    problem: pde::Problem<'static>,
    shape: DomainShape,
    reader: Reader,
    notices: Vec<String>,
}

/// The functions at the nodes and ghosts, the whole solution, any eigenvalues, the estimated error, the degree of any elements, and warnings.
type Solved<'py> = (Bound<'py, PyArray2<f64>>, Field, Vec<f64>, f64, Option<usize>, Vec<String>);

/// The polygons of the materials, from a file or by name.
fn materials(options: &Bound<'_, PyDict>) -> PyResult<Vec<Outline>> {
    if let Some(path) = option::<PathBuf>(options, "materials_path")? {
        return Ok(vec![
            meshfree::io::read_outline(&path)
                .map_err(|error| exception(about_contents(error, &path)))?,
        ]);
    }
    let named = |(name, polygons): (String, Polygons<'_>)| {
        let outline = polygons.read()?;
        let names = vec![Some(name); outline.polygons().len()];
        Ok(outline.with_names(names))
    };
    option::<Vec<_>>(options, "materials")?.into_iter().flatten().map(named).collect()
}

impl Problem {
    fn solved<'py>(
        &self,
        py: Python<'py>,
        reader: &Reader,
        solve: impl FnOnce() -> Result<Solution, pde::Error> + Send,
    ) -> PyResult<Solved<'py>> {
        let (values, solution) = reader.checked(run(py, || {
            let solution = solve()?;
            Ok((self.problem.at_nodes(&solution)?, solution))
        }))?;
        let (eigenvalues, error, degree) =
            (solution.eigenvalues().to_vec(), solution.error(), solution.element_degree());
        let warnings = messages(DomainShape::doubt(&solution));
        Ok((
            values.into_pyarray(py),
            Field(Arc::new(solution)),
            eigenvalues,
            error,
            degree,
            warnings,
        ))
    }
}

#[pymethods]
impl Problem {
    /// Each condition has its part, its α unless it fixes the value, and its value.
    #[new]
    fn new(
        nodes: &Nodes,
        conditions: Vec<(String, Option<Data<'_>>, Data<'_>)>,
        conductivities: Vec<(String, Data<'_>)>,
        velocity: Vec<Data<'_>>,
        options: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let mut reader = Reader { nodes: Arc::new(nodes.nodes.clone()), callbacks: Vec::new() };
        let mut pde = Pde::new().with_progress(progress());
        for (part, alpha, value) in conditions {
            let (alpha, (value, changes)) = (
                alpha.map(|alpha| reader.on_boundary(alpha)).transpose()?,
                reader.on_boundary(value)?,
            );
            let changes = changes || alpha.as_ref().is_some_and(|alpha| alpha.1);
            pde = pde.with_conditions(&part, changes, move |places, time| {
                let values = value(places, time)?.into_iter();
                Ok(match &alpha {
                    None => values.map(Condition::Dirichlet).collect(),
                    Some((alpha, _)) => alpha(places, time)?
                        .into_iter()
                        .zip(values)
                        .map(|(a, g)| Condition::Robin(a, g))
                        .collect(),
                })
            });
        }
        for (material, conductivity) in conductivities {
            pde = pde.with_conductivity(&material, reader.function(conductivity)?);
        }
        pde = pde.with_velocity(
            velocity.into_iter().map(|own| reader.function(own)).collect::<PyResult<_>>()?,
        );
        let mut notices = Vec::new();
        for outline in materials(options)? {
            let notice;
            (pde, notice) = nodes.shape.with_materials(pde, &outline).map_err(exception)?;
            notices.extend(messages(notice));
        }
        pde = option(options, "tolerance")?.into_iter().fold(pde, Pde::with_tolerance);
        if let Some(method) = option::<String>(options, "method")? {
            pde = pde.with_method(method.parse().map_err(exception)?);
        }
        let problem =
            reader.checked(pde::Problem::of(nodes.nodes.clone(), pde).map_err(exception))?;
        reader.nodes = Arc::new(problem.nodes().clone());
        Ok(Self { problem, shape: nodes.shape.clone(), reader, notices })
    }

    /// The nodes with their ghosts, and warnings.
    fn nodes(&self) -> (Nodes, Vec<String>) {
        (
            Nodes { nodes: self.problem.nodes().clone(), shape: self.shape.clone() },
            self.notices.clone(),
        )
    }

    fn poisson<'py>(&self, py: Python<'py>, rhs: Data<'_>, shift: f64) -> PyResult<Solved<'py>> {
        let mut reader = self.reader.clone();
        let equation = Equation::Poisson { shift, source: reader.function(rhs)? };
        self.solved(py, &reader, || self.problem.solution(&equation))
    }

    fn solve<'py>(
        &self,
        py: Python<'py>,
        terms: Terms<'_>,
        rhs: Data<'_>,
    ) -> PyResult<Solved<'py>> {
        let mut reader = self.reader.clone();
        let (operator, source) =
            (functional(&terms, self.problem.nodes().dimension())?, reader.function(rhs)?);
        self.solved(py, &reader, || self.problem.solution_of(operator, source))
    }

    fn heat<'py>(
        &self,
        py: Python<'py>,
        initial: Data<'_>,
        source: Data<'_>,
        time: f64,
        dt: Option<f64>,
    ) -> PyResult<Solved<'py>> {
        let mut reader = self.reader.clone();
        let (initial, source) = (reader.function(initial)?, reader.function(source)?);
        let equation = Equation::Heat { initial, source, stepping: stepping((time, dt, false)) };
        self.solved(py, &reader, || self.problem.solution(&equation))
    }

    fn eigen<'py>(&self, py: Python<'py>, count: usize) -> PyResult<Solved<'py>> {
        self.solved(py, &self.reader, || self.problem.solution(&Equation::Eigen(count)))
    }

    /// A solution's functions at any points.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        field: &Field,
        at: PyReadonlyArray2<'_, f64>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let points = places(&self.shape, &at)?;
        Ok(run(py, || Ok(field.0.sample(&*self.shape.domain, &points)?))?.into_pyarray(py))
    }

    fn assemble(&self, py: Python<'_>) -> PyResult<Assembly> {
        let assembly = self.reader.checked(run(py, || Ok(self.problem.assemble()?)))?;
        Ok(Assembly { assembly, shape: self.shape.clone() })
    }
}

fn places(shape: &DomainShape, at: &PyReadonlyArray2<'_, f64>) -> PyResult<Vec<pde::Point>> {
    meshfree::points::check_targets(at.as_array().slice(s![..0, ..]), shape.domain.dimension())
        .map_err(exception)?;
    Ok(in_space(at.as_array()))
}

#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Assembly {
    assembly: pde::Assembly,
    shape: DomainShape,
}

/// The matrix and the mass, the right side, which rows are fixed, and the points.
type Parts<'py> = (
    [Csr<'py>; 2],
    Bound<'py, PyArray1<f64>>,
    Bound<'py, PyArray1<bool>>,
    Bound<'py, PyArray2<f64>>,
);

impl Assembly {
    fn operator(&self, text: &str) -> PyResult<Operator> {
        Operator::parse(text, self.shape.domain.dimension()).map_err(exception)
    }
}

#[pymethods]
impl Assembly {
    fn parts<'py>(&self, py: Python<'py>) -> Parts<'py> {
        let own = &self.assembly;
        let points = aview2(&own.points).slice(s![.., ..self.shape.domain.dimension()]).to_owned();
        let matrices = [&own.matrix, &own.mass].map(|matrix| csr(py, matrix.clone()));
        (
            matrices,
            own.rhs.clone().into_pyarray(py),
            own.is_fixed.clone().into_pyarray(py),
            points.into_pyarray(py),
        )
    }

    fn form<'py>(&self, py: Python<'py>, test: &str, trial: &str) -> PyResult<Csr<'py>> {
        let (test, trial) = (self.operator(test)?, self.operator(trial)?);
        Ok(csr(py, run(py, || Ok(self.assembly.form(&test, &trial)?))?))
    }

    /// An operator on functions, one a column, at any points.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        operator: &str,
        arrays: [PyReadonlyArray2<'_, f64>; 2],
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (operator, functions, points) =
            (self.operator(operator)?, arrays[0].as_array(), places(&self.shape, &arrays[1])?);
        Ok(run(py, || {
            Ok(self.assembly.sample(&*self.shape.domain, &operator, functions, &points)?)
        })?
        .into_pyarray(py))
    }
}
