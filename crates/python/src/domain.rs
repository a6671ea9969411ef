//! `domain.Nodes`.

use std::path::PathBuf;
use std::sync::Arc;

use meshfree::ndarray::{aview2, s};
use meshfree::pde::{self, Implicit, Mesh, Point, Solid, Spacing, in_space};
use meshfree::saddle::Functional;
use meshfree::{DomainShape, Error, Operator};
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::callback::Callback;
use crate::coordinates::Coordinates;
use crate::messages::{about_contents, exception};
use crate::outlines::Polygons;
use crate::runtime::{option, run};
use crate::weights::{Csr, csr, weights};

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
    pub(crate) nodes: pde::Nodes,
    pub(crate) shape: DomainShape,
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
        rule: Option<Bound<'_, PyDict>>,
    ) -> PyResult<Self> {
        let distance = option(source, "distance")?.map(Callback::new);
        let shape = shape(source, distance.clone())?;
        let domain = &*shape.domain;
        let rule = rule.map(|options| weights(&options, domain.dimension())).transpose()?;
        let (is_given, constant) = (!spacing.is_none(), spacing.extract::<f64>().ok());
        let varying = Callback::new(spacing.unbind());
        let nodes = run(py, || {
            let spacing =
                |point: Point| constant.unwrap_or_else(|| varying.at(&point[..domain.dimension()]));
            let nodes = pde::Nodes::at(domain, is_given.then_some(&spacing as Spacing<'_>))?;
            Ok(match rule {
                Some(weights) => nodes.with_weights(&weights)?,
                None => degree.into_iter().try_fold(nodes, pde::Nodes::with_degree)?,
            })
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
