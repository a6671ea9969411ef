//! `domain.Nodes` and `domain.Problem`.

use std::path::PathBuf;
use std::sync::Arc;

use meshfree::ndarray::{aview2, s};
use meshfree::pde::{self, Condition, Implicit, Mesh, Point, Solid, in_space};
use meshfree::saddle::Functional;
use meshfree::{DomainShape, Error, Operator};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::callback::Callback;
use crate::coordinates::Coordinates;
use crate::messages::{about_contents, exception, messages};
use crate::outlines::Polygons;
use crate::runtime::{option, run};
use crate::surface::stepping;
use crate::weights::{Csr, csr};

/// The inside of the source's vertices and triangles.
pub(crate) fn solid(source: &Bound<'_, PyDict>) -> PyResult<Solid> {
    let mesh = Mesh::new(
        option(source, "vertices")?.unwrap_or_default(),
        option(source, "triangles")?.unwrap_or_default(),
    );
    mesh.and_then(|mesh| Solid::new(mesh, &[])).map_err(exception)
}

fn shape(source: &Bound<'_, PyDict>, distance: Option<Arc<Callback>>) -> PyResult<DomainShape> {
    let is_planar = option(source, "planar")? == Some(true);
    if let Some(path) = option::<PathBuf>(source, "path")? {
        DomainShape::read(&path, is_planar).map_err(|error| exception(about_contents(error, &path)))
    } else if let Some(polygons) = option::<Polygons<'_>>(source, "polygons")? {
        let outline = polygons.read()?.with_named(option(source, "named")?.unwrap_or_default());
        DomainShape::of_outline(&outline, is_planar)
            .map_err(|error| exception(Error::Invalid(format!("the domain: {error}"))))
    } else if let Some(distance) = distance {
        let bounds: Vec<(f64, f64)> = option(source, "bounds")?.unwrap_or_default();
        let dimension = bounds.len();
        Implicit::new(move |point: Point| distance.at(&point[..dimension]), &bounds)
            .map(DomainShape::new)
            .map_err(exception)
    } else {
        solid(source).map(DomainShape::new)
    }
}

/// Operators, each with its coefficient at every target.
pub(crate) type Terms<'py> = Vec<(String, PyReadonlyArray1<'py, f64>)>;

pub(crate) fn functional(terms: &Terms<'_>, dimension: usize) -> PyResult<Functional> {
    let mut sum = None;
    for (text, coefficients) in terms {
        let term = Functional::varying(
            coefficients.as_array().iter().copied(),
            Operator::parse(text, dimension).map_err(exception)?,
        );
        sum = Some(match sum {
            Some(earlier) => earlier + term,
            None => term,
        });
    }
    sum.ok_or_else(|| exception(Error::Invalid("an operator needs a term".to_owned())))
}

#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Nodes {
    nodes: pde::Nodes,
    shape: DomainShape,
}

/// The nodes, the normals and the ghosts; the rows of the boundary, its parts, and the ghosts' nodes; and the parts' names.
type Description<'py> = ([Bound<'py, PyArray2<f64>>; 3], [Vec<usize>; 3], Vec<Vec<String>>);

#[pymethods]
impl Nodes {
    #[new]
    fn new(
        py: Python<'_>,
        source: &Bound<'_, PyDict>,
        spacing: Bound<'_, PyAny>,
        degree: Option<usize>,
    ) -> PyResult<Self> {
        let distance = option(source, "distance")?.map(Callback::new);
        let shape = shape(source, distance.clone())?;
        let domain = &*shape.domain;
        let (constant, varying) = (spacing.extract::<f64>().ok(), Callback::new(spacing.unbind()));
        let nodes = run(py, || {
            let nodes = pde::Nodes::new(domain, &|point| {
                constant.unwrap_or_else(|| varying.at(&point[..domain.dimension()]))
            })?;
            Ok(if let Some(degree) = degree { nodes.with_degree(degree)? } else { nodes })
        });
        distance.iter().chain([&varying]).try_for_each(|callback| callback.check())?;
        Ok(Self { nodes: nodes?, shape })
    }

    fn with_ghosts(&self, wanted: Vec<usize>) -> PyResult<Self> {
        let nodes =
            self.nodes.clone().with_ghosts(|part| wanted.contains(&part)).map_err(exception)?;
        Ok(Self { nodes, shape: self.shape.clone() })
    }

    fn describe<'py>(&self, py: Python<'py>) -> Description<'py> {
        let nodes = &self.nodes;
        let (rows, normals, parts): (Vec<_>, Vec<_>, Vec<_>) =
            nodes.boundary().map(|(row, node)| (row, node.normal, node.part)).collect();
        let (owners, ghosts): (Vec<_>, Vec<_>) = nodes.ghosts().unzip();
        let array = |points: &[Point]| {
            aview2(points).slice(s![.., ..nodes.dimension()]).to_owned().into_pyarray(py)
        };
        (
            [nodes.points(), &normals, &ghosts].map(array),
            [rows, parts, owners],
            nodes.parts().to_vec(),
        )
    }

    fn matrix<'py>(
        &self,
        py: Python<'py>,
        terms: Terms<'_>,
        points: PyReadonlyArray2<'_, f64>,
    ) -> PyResult<Csr<'py>> {
        meshfree::points::check_targets(points.as_array(), self.nodes.dimension())
            .map_err(exception)?;
        let (functional, points) =
            (functional(&terms, self.nodes.dimension())?, in_space(points.as_array()));
        Ok(csr(py, run(py, || Ok(self.nodes.matrix_at(functional, &points)?))?))
    }

    fn coordinates(&self) -> Coordinates {
        Coordinates(self.shape.coordinates.clone())
    }

    /// Solutions, one a column, at any points.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        arrays: [PyReadonlyArray2<'_, f64>; 2],
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let [solutions, points] = arrays.each_ref().map(|array| array.as_array());
        meshfree::points::check_targets(points.slice(s![..0, ..]), self.nodes.dimension())
            .map_err(exception)?;
        Ok(run(py, || Ok(self.nodes.sample(&*self.shape.domain, solutions, &in_space(points))?))?
            .into_pyarray(py))
    }
}

#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Problem {
    problem: pde::Problem,
    shape: DomainShape,
}

/// A solution, and the estimate of its error as a share of its range.
type Checked<'py> = (Bound<'py, PyArray1<f64>>, f64);

impl Problem {
    fn checked<'py>(
        &self,
        py: Python<'py>,
        solve: impl Fn(&pde::Problem) -> Result<Vec<f64>, pde::Error> + Sync,
    ) -> PyResult<Checked<'py>> {
        let (u, estimate) = run(py, || {
            let u = solve(&self.problem)?;
            let estimate = self.problem.estimate_error(&u, &solve);
            Ok((u, estimate))
        })?;
        Ok((u.into_pyarray(py), estimate))
    }
}

#[pymethods]
impl Problem {
    /// Each condition has its part, its kind, and its factor and value at every node of the boundary.
    #[new]
    fn new(nodes: &Nodes, conditions: Vec<(String, String, Vec<f64>, Vec<f64>)>) -> PyResult<Self> {
        let names: Vec<&str> = conditions.iter().map(|condition| &*condition.0).collect();
        let mut at = 0;
        let problem = pde::Problem::new(nodes.nodes.clone(), &names, |named, _| {
            let (_, kind, factors, values) = &conditions[named];
            let [factor, value] =
                [factors, values].map(|all| all.get(at).copied().unwrap_or(f64::NAN));
            at += 1;
            if kind == "dirichlet" {
                Condition::Dirichlet(value)
            } else {
                Condition::Robin(factor, value)
            }
        });
        Ok(Self { problem: problem.map_err(exception)?, shape: nodes.shape.clone() })
    }

    /// The warning, if any, for this estimate of an error.
    #[staticmethod]
    fn doubt(estimate: f64) -> Vec<String> {
        messages(DomainShape::doubt(estimate))
    }

    fn nodes(&self) -> Nodes {
        Nodes { nodes: self.problem.nodes().clone(), shape: self.shape.clone() }
    }

    fn poisson<'py>(&self, py: Python<'py>, rhs: Vec<f64>, shift: f64) -> PyResult<Checked<'py>> {
        self.checked(py, |problem| problem.poisson(shift, &rhs))
    }

    fn solve<'py>(
        &self,
        py: Python<'py>,
        terms: Terms<'_>,
        rhs: Vec<f64>,
    ) -> PyResult<Checked<'py>> {
        let functional = functional(&terms, self.problem.nodes().dimension())?;
        self.checked(py, |problem| problem.solve(functional.clone(), &rhs))
    }

    fn heat<'py>(
        &self,
        py: Python<'py>,
        initial: Vec<f64>,
        time: f64,
        dt: Option<f64>,
    ) -> PyResult<Checked<'py>> {
        let stepping = stepping((time, dt, false));
        self.checked(py, |problem| problem.heat(&initial, &stepping))
    }

    fn eigen<'py>(
        &self,
        py: Python<'py>,
        count: usize,
    ) -> PyResult<(Checked<'py>, Bound<'py, PyArray2<f64>>)> {
        let (spectrum, estimate) = run(py, || {
            let spectrum = self.problem.eigen(count)?;
            let estimate = self
                .problem
                .estimate_error(&spectrum.values, |other| Ok(other.eigen(count)?.values));
            Ok((spectrum, estimate))
        })?;
        Ok(((spectrum.values.into_pyarray(py), estimate), spectrum.modes.into_pyarray(py)))
    }
}
