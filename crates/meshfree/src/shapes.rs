//! Domains from files.

use std::path::Path;

use meshfree_io::{Crs, Outline, ReadOptions, Table};
use meshfree_pde::{Domain, Mesh, Polygons, Solid};

use crate::Error;

/// The domain in a file, and its coordinate system: the inside of a closed mesh, or the polygons of
/// GeoJSON, a shapefile or a table. The groups of an OBJ file, and features with a `name`, name parts of its boundary.
///
/// ```
/// let (lake, _) = meshfree::read_domain("../../examples/shore.csv".as_ref())?;
/// assert_eq!(lake.parts(), [["outer"], ["hole1"]]);
/// # Ok::<(), meshfree::Error>(())
/// ```
pub fn read_domain(path: &Path) -> Result<(Box<dyn Domain>, Option<Crs>), Error> {
    let in_file =
        |error: meshfree_pde::Error| Error::Invalid(format!("{}: {error}", path.display()));
    let (mesh, groups) = if meshfree_io::Mesh::is_named(path) {
        meshfree_io::Mesh::read_with_groups(path)?
    } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("vtu")) {
        let mesh = Table::read(path, &ReadOptions::new())?.mesh();
        (
            mesh.ok_or_else(|| {
                Error::Invalid(format!(
                    "{}: has cells that are no polygons; give its surface",
                    path.display()
                ))
            })?,
            Vec::new(),
        )
    } else {
        let outline = Outline::read(path)?;
        let polygons = Polygons::new(outline.rings(), outline.named()).map_err(in_file)?;
        return Ok((Box::new(polygons), outline.crs().cloned()));
    };
    let solid = Mesh::new(mesh.vertices, mesh.triangles).and_then(|mesh| Solid::new(mesh, &groups));
    Ok((Box::new(solid.map_err(in_file)?), None))
}
