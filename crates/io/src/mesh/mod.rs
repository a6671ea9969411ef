//! Meshes and point clouds.
//!
//! The readers are the project's own, so that a fault names its line and no count in a header is
//! trusted with an allocation.

mod array;
mod ears;
pub(crate) mod ply;
mod simple;
mod unstructured;
#[cfg(feature = "vtu")]
mod vtu;

use std::path::Path;

use crate::field::vtk;
use crate::{Error, FieldFormat, Output, input, picture};
pub(crate) use array::{Array, Scalar};
pub(crate) use unstructured::{QUAD, Unstructured};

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

fn extension(name: &str) -> String {
    let name = name.to_lowercase();
    name.trim_end_matches(".gz")
        .trim_end_matches(".xz")
        .rsplit_once('.')
        .map_or("", |(_, extension)| extension)
        .to_owned()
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

/// What is wrong with a mesh, and on which line if it has lines.
type Fault = (Option<usize>, String);

impl Mesh {
    /// Whether the path ends in `.obj`, `.ply`, `.stl` or `.off`, compressed or not.
    pub fn is_named(path: &Path) -> bool {
        ["obj", "ply", "stl", "off"].contains(&extension(&path.to_string_lossy()).as_str())
    }

    /// Reads a file in the format of its extension. Polygons become triangles.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let (name, bytes) = input::read(path, input::MAX_BYTES)?;
        Self::from_bytes(&name, &bytes)
    }

    /// The same, with the name of each triangle's group in an OBJ file, if it has one.
    pub fn read_with_groups(path: &Path) -> Result<(Self, Vec<Option<String>>), Error> {
        let (name, bytes) = input::read(path, input::MAX_BYTES)?;
        let mesh =
            Unstructured::parse(&name, &input::decompress(&name, &bytes, input::MAX_BYTES)?)?;
        let groups = mesh.triangle_groups();
        Ok((mesh.triangulated(), groups))
    }

    /// Reads the contents of a file with this name.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let bytes = input::decompress(name, bytes, input::MAX_BYTES)?;
        Ok(Unstructured::parse(name, &bytes)?.triangulated())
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
            MeshFormat::Ply => mesh.write(FieldFormat::Ply, output),
            MeshFormat::Vtk => mesh.write(FieldFormat::Vtk, output),
            MeshFormat::Vtu => mesh.write(FieldFormat::Vtu, output),
        }
    }
}

impl Unstructured {
    pub(crate) fn write(mut self, format: FieldFormat, output: &mut Output) -> Result<(), Error> {
        if format == FieldFormat::Ply {
            return ply::write(&self, output);
        }
        self.show_points();
        match format {
            FieldFormat::Vtk => vtk::write_mesh(&self, output),
            #[cfg(feature = "vtu")]
            FieldFormat::Vtu => vtu::write(&self, output),
            _ => Err(Error::lacking()),
        }
    }
}

pub(crate) fn is_ply(bytes: &[u8]) -> bool {
    bytes.starts_with(
        b"ply
format",
    ) || bytes.starts_with(
        b"ply
format",
    )
}
