//! Domains from polygons and meshes, and solutions in them.

use std::path::Path;
use std::sync::Arc;

use meshfree_core::points::bounds;
use meshfree_data::shape::Unstructured;
use meshfree_data::{Coordinates, Outline, Reference};
use meshfree_pde::{Domain, Mesh, Pde, Polygons, Solid, Solution, in_space};
use ndarray::{Array2, aview2};

use crate::error::ensure;
use crate::results::{Block, Evaluate};
use crate::{Error, Notice};

/// What a file of a domain holds.
pub(super) enum Boundary {
    Polygons(Box<Outline>),
    Solid(Box<Solid>),
}

pub(super) fn read_boundary(path: &Path) -> Result<Boundary, Error> {
    let table = match meshfree_io::Shape::read(path)? {
        meshfree_io::Shape::Outline(outline) => return Ok(Boundary::Polygons(outline)),
        meshfree_io::Shape::Mesh(table) => table,
    };
    let mesh: &Unstructured = table
        .mesh
        .as_deref()
        .filter(|mesh| mesh.is_surface())
        .ok_or_else(|| table.refusal("has cells that are no polygons; give its surface"))?;
    let solid = Mesh::new(mesh.points.clone(), mesh.triangles())
        .and_then(|own| Solid::new(own, &mesh.triangle_groups()));
    Ok(Boundary::Solid(solid.map_err(|error| table.refusal(error))?.into()))
}

/// The polygons of an outline as domains: one, or, where some share edges as districts do, each of their unions.
pub(super) fn pieces(outline: &Outline) -> Result<Vec<Polygons>, Error> {
    match Polygons::new(outline.rings(), outline.named()) {
        Err(_) if outline.polygons().len() > 1 => Ok(outline
            .dissolved()
            .into_iter()
            .map(|rings| Polygons::new(rings, &[]))
            .collect::<Result<_, _>>()?),
        whole => Ok(vec![whole?]),
    }
}

/// A domain, and what its coordinates mean.
///
/// ```
/// let lake = meshfree::DomainShape::read("../../examples/shore.csv".as_ref(), false)?;
/// assert_eq!(lake.domain.parts(), [["outer"], ["hole1"]]);
/// # Ok::<(), meshfree::Error>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct DomainShape {
    /// The region.
    pub domain: Arc<dyn Domain>,
    /// Its axes, its system and its extent.
    pub coordinates: Coordinates,
}

impl DomainShape {
    /// A domain with no coordinate system.
    pub fn new(domain: impl Domain + 'static) -> Self {
        let extent = domain
            .bounds()
            .unwrap_or_else(|| vec![(f64::NEG_INFINITY, f64::INFINITY); domain.dimension()]);
        Self {
            domain: Arc::new(domain),
            coordinates: Coordinates::of_shape(Reference::default(), &extent),
        }
    }

    /// The domain in a file: the inside of a closed mesh, or [polygons](Self::of_outline). The groups of an OBJ
    /// file, and features with a `name`, name parts of its boundary.
    pub fn read(path: &Path, is_planar: bool) -> Result<Self, Error> {
        match read_boundary(path)? {
            Boundary::Solid(solid) => Ok(Self::new(*solid)),
            Boundary::Polygons(outline) => Self::of_outline(&outline, is_planar)
                .map_err(|error| Error::Invalid(format!("{}: {error}", path.display()))),
        }
    }

    /// The domain within polygons.
    ///
    /// # Errors
    ///
    /// If they are in degrees, unless those are to be taken as plain numbers. An equation needs one unit of length.
    pub fn of_outline(outline: &Outline, is_planar: bool) -> Result<Self, Error> {
        let reference = outline.reference().of_shape(&outline.bounds());
        ensure(
            is_planar || !reference.is_in_degrees(),
            "is in degrees of longitude and latitude, which differ in length; project it first, or give --planar to take them as plain numbers",
        )?;
        let polygons = Polygons::new(outline.rings(), outline.named())?;
        let extent = bounds(aview2(&outline.rings().concat()));
        Ok(Self {
            domain: Arc::new(polygons),
            coordinates: Coordinates::of_shape(reference, &extent),
        })
    }

    /// The PDE with these polygons as its materials, brought to the domain's system, and what the user should know of that.
    pub fn with_materials<'a>(
        &self,
        mut pde: Pde<'a>,
        materials: &Outline,
    ) -> Result<(Pde<'a>, Option<Notice>), Error> {
        let (adopted, notice) = self.coordinates.adopt(materials)?;
        for (at, rings) in adopted.polygons().iter().enumerate() {
            let unnamed =
                || Error::Invalid(format!("polygon {} of the materials has no `name`", at + 1));
            pde = pde.with_material(materials.name(at).ok_or_else(unnamed)?, rings.clone());
        }
        Ok((pde, notice.map(Notice::from)))
    }

    /// A notice if a solution's estimated error is over its tolerance.
    pub fn doubt(solution: &Solution) -> Option<Notice> {
        (!solution.is_within_tolerance()).then_some(Notice::Inexact(solution.error()))
    }

    /// A solution as a field.
    pub fn solution<'a>(&'a self, solution: &'a Solution) -> DomainSolution<'a> {
        DomainSolution { domain: &*self.domain, solution, outside: 0 }
    }
}

/// Solutions in a domain. Outside it they have no results.
pub struct DomainSolution<'a> {
    domain: &'a dyn Domain,
    solution: &'a Solution,
    outside: usize,
}

impl Evaluate for DomainSolution<'_> {
    fn evaluate(&mut self, block: &Block<'_>) -> Result<Array2<f64>, Error> {
        let values = self.solution.sample(self.domain, &in_space(block.points))?;
        self.outside +=
            values.rows().into_iter().filter(|row| row.iter().all(|x| x.is_nan())).count();
        Ok(values)
    }

    fn notices(&self) -> Vec<Notice> {
        (self.outside > 0).then_some(Notice::Outside(self.outside)).into_iter().collect()
    }
}
