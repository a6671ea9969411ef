//! A mesh of triangles with one value at each vertex: the short way in and out for a solver on a surface.

use std::path::Path;

use meshfree_data::shape::{Array, Unstructured};

use crate::field::mesh::write;
use crate::{Error, FieldFormat, Output, input, mesh, picture};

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

/// A format for a mesh with a value at each vertex.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum MeshFormat {
    /// Binary PLY.
    Ply,
    /// Legacy VTK.
    Vtk,
    /// A shaded picture, from two sides.
    Png,
    /// VTK's XML, with the feature `vtu`.
    Vtu,
}

impl MeshFormat {
    /// The format that the path's extension names, if it is one of these.
    pub fn of(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_string_lossy().to_lowercase();
        [("ply", Self::Ply), ("vtk", Self::Vtk), ("png", Self::Png), ("vtu", Self::Vtu)]
            .into_iter()
            .find(|(name, _)| *name == extension)
            .map(|(_, format)| format)
    }
}

impl Mesh {
    /// Reads a file in the format of its extension. Polygons become triangles.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let (name, bytes) = input::read(path, input::MAX_BYTES)?;
        Self::from_bytes(&name, &bytes)
    }

    /// Reads the contents of a file with this name.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let bytes = input::decompress(name, bytes, input::MAX_BYTES)?;
        let mesh = mesh::parse(name, &bytes)?;
        Ok(Self { triangles: mesh.triangles(), vertices: mesh.points })
    }

    /// Writes the mesh with one named value at each vertex, without committing the output.
    pub fn write(
        &self,
        format: MeshFormat,
        name: &str,
        values: &[f64],
        output: &mut Output,
    ) -> Result<(), Error> {
        let mut mesh = Unstructured::of_triangles(self.vertices.clone(), &self.triangles);
        let lacks_values =
            (values.len() != self.vertices.len()).then_some("it needs one value for each vertex");
        if let Some(problem) = mesh.fault().or(lacks_values) {
            return Err(Error::Layout(format!("the mesh cannot be written: {problem}")));
        }
        mesh.point_data.push(Array::of_doubles(name, values.to_vec()));
        match format {
            MeshFormat::Png => picture::write_shaded(
                &self.vertices,
                &self.triangles,
                &[(name, values.to_vec())],
                output,
            ),
            MeshFormat::Ply => write(mesh, FieldFormat::Ply, output),
            MeshFormat::Vtk => write(mesh, FieldFormat::Vtk, output),
            MeshFormat::Vtu => write(mesh, FieldFormat::Vtu, output),
        }
    }
}
