//! Surfaces from names, meshes and points, and solutions on them.

use std::path::Path;
use std::sync::Arc;

use meshfree_core::points::bounds;
use meshfree_data::shape::Unstructured;
use meshfree_data::{Columns, Conversion, Coordinates, Dataset, Reach, Reference};
use meshfree_io::{ReadOptions, Table};
use meshfree_model::{Interpolant, Query};
use meshfree_pde::{
    Circle, Cloud, Discretization, Discretized, Mesh, Point, Sphere, Surface, SurfaceOptions,
    Torus, in_space,
};
use ndarray::{Array2, ArrayView2, Axis, aview1, aview2, s};

use crate::error::ensure;
use crate::results::{Block, Evaluate, Export, Results, Targets};
use crate::{Error, Notice};

/// Eigenvalues that may be off by this share get a notice.
const SHORT_WAVES: f64 = 0.01;

/// A curve or a surface, and what its coordinates mean.
///
/// ```
/// use meshfree::{SurfaceShape, io::ReadOptions, pde::SurfaceOptions};
///
/// let (circle, _) = SurfaceShape::read("circle".as_ref(), &ReadOptions::new())?;
/// let (unknowns, _, notices) = circle.discretize(&SurfaceOptions::default())?;
/// assert!((unknowns.solver().eigen(2)?.values[1] - 1.0).abs() < 1e-3 && notices.is_empty());
/// # Ok::<(), meshfree::Error>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct SurfaceShape {
    /// The surface.
    pub surface: Arc<dyn Surface + Send>,
    /// The surface's mesh, if it is one.
    pub mesh: Option<Arc<Mesh>>,
    /// The points that it was given by, if any.
    pub vertices: Vec<Point>,
    /// If those were noisy: their deviation, and the scale at which the surface is smoothed.
    pub noise: Option<(f64, f64)>,
    /// Its axes, its system and its extent.
    pub coordinates: Coordinates,
}

impl SurfaceShape {
    /// A smooth surface with no coordinate system.
    pub fn new(surface: impl Surface + Send + 'static) -> Self {
        let extent = bounds(aview2(&surface.seeds()).slice(s![.., ..surface.dimension()]));
        let coordinates = Coordinates::of_shape(Reference::default(), &extent);
        Self {
            surface: Arc::new(surface),
            mesh: None,
            vertices: Vec::new(),
            noise: None,
            coordinates,
        }
    }

    /// `circle`, `sphere` or `torus`; or else the mesh or the points in a file, with its dataset.
    pub fn read(path: &Path, options: &ReadOptions) -> Result<(Self, Option<Dataset>), Error> {
        let named = match path.to_str() {
            Some("circle") => Self::new(Circle::UNIT),
            Some("sphere") => Self::new(Sphere::UNIT),
            Some("torus") => Self::new(Torus::STANDARD),
            _ if path != Path::new("-") && !path.exists() => {
                return Err(meshfree_io::Error::File {
                    file: path.display().to_string(),
                    line: None,
                    problem: "there is no surface or file of this name; give circle, sphere, torus, a mesh, a table of points, or an expression with --bounds".to_owned(),
                }.into());
            }
            _ => {
                let mut dataset: Dataset = Table::read(path, options)?.into();
                if !dataset.usual_rows.is_empty() {
                    dataset = Columns::default().rows_of(&dataset)?.into_owned();
                }
                let mesh = dataset.mesh.as_deref();
                if mesh.is_some_and(|mesh| !mesh.is_surface()) {
                    return Err(dataset
                        .refusal("has cells that are no polygons; give its surface")
                        .into());
                }
                let columns = Columns::default();
                let axes = columns
                    .point_columns(&dataset, Some(3))
                    .or_else(|_| columns.point_columns(&dataset, Some(2)))?;
                let shape = Self::of_points(
                    &dataset,
                    &axes,
                    mesh.map(Unstructured::triangles).unwrap_or_default(),
                )?;
                return Ok((shape, Some(dataset)));
            }
        };
        Ok((named, None))
    }

    /// The mesh with these triangles on the points in some columns; or, with none, the smooth surface through them.
    pub fn of_points(
        dataset: &Dataset,
        columns: &[usize],
        triangles: Vec<[u32; 3]>,
    ) -> Result<Self, Error> {
        let (coordinates, points) = Coordinates::of(dataset, columns)?;
        dataset.check_whole(points.view())?;
        if coordinates
            .reference()
            .of_shape(&coordinates.extent()[..2.min(columns.len())])
            .is_in_degrees()
        {
            return Err(dataset.refusal("is in degrees of longitude and latitude, which are no lengths; give x, y and z").into());
        }
        let (vertices, unusable) = (in_space(points.view()), |error| dataset.refusal(error));
        let shape = if triangles.is_empty() {
            let cloud = Cloud::new(points.view()).map_err(unusable)?;
            Self { noise: cloud.noise(), ..Self::new(cloud) }
        } else {
            let mesh = Arc::new(Mesh::new(vertices.clone(), triangles).map_err(unusable)?);
            Self {
                surface: mesh.clone(),
                mesh: Some(mesh),
                vertices: Vec::new(),
                noise: None,
                coordinates: coordinates.clone(),
            }
        };
        // A mesh in the plane still has three coordinates.
        let usual = || Coordinates::of_shape(Reference::default(), &bounds(aview2(&vertices)));
        let coordinates =
            if shape.surface.dimension() == columns.len() { coordinates } else { usual() };
        Ok(Self { vertices, coordinates, ..shape })
    }

    /// Its unknowns, their spacing, and what the user should know of them.
    pub fn discretize(
        &self,
        options: &SurfaceOptions,
    ) -> Result<(Discretized, f64, Vec<Notice>), Error> {
        let (unknowns, dx) = Discretized::new(&*self.surface, self.mesh.as_deref(), options)?;
        let of_shape = match &unknowns {
            Discretized::Tube(_) if self.mesh.is_some() => Some(Notice::Creases),
            Discretized::Tube(grid) if grid.finer_spacing().is_some() => {
                Some(Notice::CoarseForShape(
                    dx,
                    Some(Discretization::usual_spacing(&*self.surface)?)
                        .filter(|&usual| usual < dx),
                ))
            }
            _ => None,
        };
        let of_detail = options
            .detail
            .filter(|&detail| detail < dx)
            .map(|detail| Notice::CoarseForDetail(dx, detail));
        Ok((unknowns, dx, of_shape.into_iter().chain(of_detail).collect()))
    }

    /// Its vertices, or points that cover it at this spacing, with their triangles.
    pub fn own_targets(&self, dx: f64) -> Targets {
        let (vertices, triangles) = self.surface.cover(dx);
        let points = aview2(&vertices).slice(s![.., ..self.surface.dimension()]).to_owned();
        Targets::Own(points, Some(Unstructured::of_triangles(vertices, &triangles).into()))
    }

    /// Points that gave a surface have units, which its targets must share. A formula has none.
    fn reach(&self) -> Reach {
        if self.vertices.is_empty() { Reach::Unlimited } else { Reach::Required }
    }

    /// Lays out results of these names.
    pub fn plan(&self, mut export: Export, names: &[String]) -> Result<Results, Error> {
        export.reach = self.reach();
        let results = Results::new(export, &self.coordinates, names)?;
        self.check_targets(results.conversion())?;
        Ok(results)
    }

    /// A dataset's points in its coordinates. None may be missing.
    pub fn points_of(&self, targets: &Dataset) -> Result<Vec<Point>, Error> {
        let located = self.coordinates.locate(targets, &[], self.reach())?;
        self.check_targets(&located.conversion)?;
        let points = located.points(targets)?;
        targets.check_whole(points.view())?;
        Ok(in_space(points.view()))
    }

    /// Refuses targets in degrees, unless the surface has a system to bring them to.
    pub(super) fn check_targets(&self, targets: &Conversion) -> Result<(), Error> {
        let are_degrees = targets.reference().is_known() && targets.reference().is_in_degrees();
        ensure(
            !are_degrees || self.coordinates.reference().crs().is_some(),
            "the targets are in degrees, and the surface has no coordinate system; give their x, y and z",
        )
    }

    /// The function that has these values at its vertices.
    pub fn of_vertices(&self, unknowns: &Discretized, values: &[f64]) -> Result<Vec<f64>, Error> {
        let Discretized::Elements(elements) = unknowns else {
            let axes = s![.., ..self.surface.dimension()];
            let field = Interpolant::builder()
                .fit(aview2(&self.vertices).slice(axes), aview1(values).insert_axis(Axis(1)))?;
            return Ok(field
                .evaluate(aview2(unknowns.solver().points()).slice(axes), &Query::new())?
                .values
                .into_iter()
                .collect());
        };
        Ok(elements.of_vertices(values)?)
    }

    /// A notice if the waves of the last eigenvalue are too short for this spacing. Differences of second
    /// order make an eigenvalue too small by about `λ dx² / 12` of itself.
    pub fn doubt_waves(eigenvalues: &[f64], dx: f64) -> Option<Notice> {
        eigenvalues
            .last()
            .map(|last| last * dx * dx / 12.0)
            .filter(|&error| error > SHORT_WAVES)
            .map(Notice::ShortWaves)
    }

    /// Functions on these unknowns, one a column, as a field.
    pub fn solution<'a>(
        &'a self,
        unknowns: &'a Discretized,
        columns: ArrayView2<'a, f64>,
    ) -> SurfaceSolution<'a> {
        SurfaceSolution { surface: &*self.surface, unknowns, columns }
    }
}

/// Functions on a surface. A target gets those of its closest point.
pub struct SurfaceSolution<'a> {
    surface: &'a dyn Surface,
    unknowns: &'a Discretized,
    columns: ArrayView2<'a, f64>,
}

impl Evaluate for SurfaceSolution<'_> {
    fn evaluate(&mut self, block: &Block<'_>) -> Result<Array2<f64>, Error> {
        Ok(self.unknowns.sample(self.surface, self.columns, &in_space(block.points))?)
    }
}
