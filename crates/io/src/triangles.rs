//! A mesh of triangles with one value at each vertex: the short way in and out for a solver on a surface.

use std::path::Path;

use meshfree_data::shape::Unstructured;
use ndarray::{Axis, aview1};

use crate::driver::{Contents, Holds};
use crate::field::Field;
use crate::file::options::ReadOptions;
use crate::file::output::Output;
use crate::file::source::Source;
use crate::layout::{Layout, Rows};
use crate::registry::Format;
use crate::{Error, registry};

/// Vertices, and triangles on them. Without triangles it is a point cloud.
///
/// ```
/// let square = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n";
/// let mesh = meshfree_io::Mesh::from_bytes("square.obj", square.as_bytes())?;
/// assert_eq!((mesh.vertices.len(), mesh.triangles.len()), (4, 2));
/// # Ok::<(), meshfree_io::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Mesh {
    /// The vertices.
    pub vertices: Vec<[f64; 3]>,
    /// The rows of each triangle's corners.
    pub triangles: Vec<[u32; 3]>,
}

/// A [`Format`] that shows a mesh.
#[derive(Debug, Clone, Copy)]
pub struct MeshFormat(Format);

impl MeshFormat {
    /// The format that the path's extension names, if it is one of these.
    pub fn of(path: &Path) -> Option<Self> {
        let shows_mesh =
            |own: &Format| matches!(own.holds(), Holds::Volume | Holds::Surface | Holds::Picture);
        Format::of(path).ok().filter(shows_mesh).map(Self)
    }
}

impl Mesh {
    /// Reads a file. Polygons become triangles.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::of(Source::open(path, &ReadOptions::new())?)
    }

    /// Reads the contents of a file with this name.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        Self::of(Source::of_bytes(name, bytes.into(), &ReadOptions::new())?)
    }

    fn of(source: Source<'_>) -> Result<Self, Error> {
        let refusal = source.refusal("is no mesh of polygons; give .obj, .ply, .stl, .off or .vtu");
        match registry::read(source)? {
            Contents::Mesh(mesh) if mesh.is_surface() => {
                Ok(Self { triangles: mesh.triangles(), vertices: mesh.points })
            }
            _ => Err(refusal),
        }
    }

    /// Writes the mesh with one named value at each vertex, without committing the output.
    pub fn write(
        &self,
        format: MeshFormat,
        name: &str,
        values: &[f64],
        output: &mut Output,
    ) -> Result<(), Error> {
        if values.len() != self.vertices.len() {
            return Err(Error::Layout(
                "the mesh cannot be written: it needs one value for each vertex".to_owned(),
            ));
        }
        let mesh = Unstructured::of_triangles(self.vertices.clone(), &self.triangles);
        let layout = Layout::new(
            Rows::Points(self.vertices.clone().into()),
            &["x", "y", "z"].map(str::to_owned),
            &[name.to_owned()],
        )?;
        let field = Field::new(format.0, layout.with_mesh(mesh.into())?)?;
        field.write(output, |rows| Ok(aview1(&values[rows]).insert_axis(Axis(1)).to_owned()))
    }
}
