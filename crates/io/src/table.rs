//! A file as a dataset, or as polygons.

use std::ops::Deref;
use std::path::Path;

use meshfree_data::{Dataset, Outline};

use crate::options::ReadOptions;
use crate::{Error, input, read};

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
    /// where they cannot. The `.dbf` and `.prj` beside a file are read with it.
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        let (name, bytes) = input::read(path, options.max_bytes)?;
        Ok(Self(read::dataset(&name, bytes.into(), Some(path), options)?.finished(&options.cells)))
    }

    /// Reads the contents of a file, which messages call `name`.
    pub fn from_bytes(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Self, Error> {
        Ok(Self(read::dataset(name, bytes.into(), None, options)?.finished(&options.cells)))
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

/// Reads the polygons of GeoJSON or a shapefile, or a table of [corners](Dataset::rings).
pub fn read_outline(path: &Path) -> Result<Outline, Error> {
    let (name, bytes) = input::read(path, input::MAX_BYTES)?;
    read::outline(&name, bytes.into(), path)
}

/// Whether the path ends in `.obj`, `.ply`, `.stl` or `.off`, compressed or not.
pub fn is_mesh(path: &Path) -> bool {
    crate::mesh::is_named(&path.to_string_lossy())
}
