//! A file as a dataset, or as polygons.

use std::ops::Deref;
use std::path::Path;

use meshfree_data::{Dataset, Outline};

use crate::driver::Contents;
use crate::file::options::ReadOptions;
use crate::file::source::Source;
use crate::{Error, registry};

/// A file of any format, read. It is used as its [`Dataset`].
///
/// ```
/// use meshfree_io::{ReadOptions, Table};
///
/// let text = "well,x,y,depth\nA,0,0,12.5\nB,1,0,-1\n";
/// let table = Table::from_bytes("wells.csv", text.as_bytes(), &ReadOptions::new().with_nodata("-1"))?;
/// assert!(table.numbers(&[table.find("depth")?])?[(1, 0)].is_nan());
/// # Ok::<(), meshfree_io::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Table(Dataset);

impl Table {
    /// Reads a file, or standard input for `-`. The contents tell the format, and the name only
    /// where they cannot. The files that belong beside it, such as a `.prj`, are read with it.
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        Self::of(Source::open(path, options)?)
    }

    /// Reads the contents of a file, which messages call `name`.
    pub fn from_bytes(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Self, Error> {
        Self::of(Source::of_bytes(name, bytes.into(), options)?)
    }

    fn of(source: Source<'_>) -> Result<Self, Error> {
        let (name, options) = (source.name.clone(), source.options);
        let dataset = match registry::read(source)? {
            Contents::Table(table) => *table,
            Contents::Mesh(mesh) => Dataset::of_mesh(&name, *mesh),
            Contents::Layer(layer) => layer.table(&name)?,
        };
        Ok(Self(dataset.finished(&options.cells)))
    }
}

impl Deref for Table {
    type Target = Dataset;
    fn deref(&self) -> &Dataset {
        &self.0
    }
}

impl From<Table> for Dataset {
    fn from(table: Table) -> Self {
        table.0
    }
}

/// What a file says of an area or a body.
#[derive(Debug, Clone)]
pub enum Shape {
    /// Polygons.
    Outline(Box<Outline>),
    /// A row for each vertex of a mesh.
    Mesh(Box<Dataset>),
}

impl Shape {
    /// Reads a mesh, the polygons of a layer of features, or a table of [corners](Dataset::rings).
    pub fn read(path: &Path) -> Result<Self, Error> {
        let options = ReadOptions::new();
        let source = Source::open(path, &options)?;
        let name = source.name.clone();
        Ok(match registry::read(source)? {
            Contents::Mesh(mesh) => Self::Mesh(Dataset::of_mesh(&name, *mesh).into()),
            Contents::Layer(layer) => Self::Outline(layer.outline(&name)?.into()),
            Contents::Table(table) if table.geometry.is_empty() => {
                Self::Outline(table.rings()?.into())
            }
            Contents::Table(_) => return Err(no_polygons(&name)),
        })
    }
}

fn no_polygons(name: &str) -> Error {
    Error::file(
        name,
        "holds no polygons; give GeoJSON, a shapefile, GeoParquet, or a table of corners",
    )
}

/// Reads the polygons of a layer of features, or a table of [corners](Dataset::rings).
pub fn read_outline(path: &Path) -> Result<Outline, Error> {
    match Shape::read(path)? {
        Shape::Outline(outline) => Ok(*outline),
        Shape::Mesh(mesh) => Err(no_polygons(&mesh.source)),
    }
}
