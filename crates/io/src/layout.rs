//! What an output holds: its format, its rows and the names of its columns.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, CowArray, Ix2, s};

use crate::copied::{Cells, Copied};
use crate::mesh::ply;
use crate::{Error, FieldFormat};
use meshfree_data::shape::Unstructured;
use meshfree_data::{Crs, Dataset, Grid, Notation};

/// Numbers in a block.
const BLOCK: usize = 1 << 21;
/// More panels than this are too small to read.
const MAX_PANELS: usize = 16;
/// A variable of classic NetCDF holds under 4 GiB.
const MAX_NETCDF_ROWS: usize = (u32::MAX / 8) as usize;

/// The rows of an output.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Rows {
    /// The nodes of a grid.
    Grid(Grid),
    /// Any points. A missing coordinate is NaN.
    Points(Array2<f64>),
}

impl Rows {
    /// The number of rows.
    pub fn count(&self) -> usize {
        match self {
            Self::Grid(grid) => grid.nodes(),
            Self::Points(points) => points.nrows(),
        }
    }

    /// The number of coordinates.
    pub fn dimension(&self) -> usize {
        match self {
            Self::Grid(grid) => grid.counts().len(),
            Self::Points(points) => points.ncols(),
        }
    }

    /// The coordinates of a range of rows.
    pub fn points(&self, rows: Range<usize>) -> CowArray<'_, f64, Ix2> {
        match self {
            Self::Grid(grid) => grid.points(rows).into(),
            Self::Points(points) => points.slice(s![rows, ..]).into(),
        }
    }
}

/// Computes the results of a range of rows, one column a result.
pub(crate) type Source<'a, E> = &'a mut dyn FnMut(Range<usize>) -> Result<Array2<f64>, E>;

/// An output's format, rows and column names.
///
/// ```
/// use meshfree_io::{Error, FieldFormat, FieldLayout, Output, Rows, data::Grid};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("squares.csv");
/// let rows = Rows::Grid(Grid::new(&[3], &[(0.0, 2.0)])?);
/// let layout = FieldLayout::new(FieldFormat::of(&path)?, rows, &["x".into()], &["square".into()])?;
/// let mut output = Output::create(&path, &[])?;
/// layout.write(&mut output, |block| Ok::<_, Error>(layout.rows().points(block).pow2()))?;
/// output.commit()?;
/// assert!(std::fs::read_to_string(&path)?.starts_with("x,square\n0"));
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct FieldLayout {
    pub(crate) format: FieldFormat,
    pub(crate) rows: Rows,
    pub(crate) axes: Vec<String>,
    pub(crate) results: Vec<String>,
    pub(crate) crs: Option<Crs>,
    /// For each axis: how it is spelled, and each target's own spelling if it has one.
    notations: Vec<Option<Notation>>,
    spellings: Vec<Vec<String>>,
    pub(crate) copied: Vec<Copied>,
    pub(crate) mesh: Option<Arc<Unstructured>>,
    pub(crate) levels: Vec<f64>,
}

impl FieldLayout {
    /// Checks that the format can hold these rows, with coordinates and results of these names.
    pub fn new(
        format: FieldFormat,
        rows: Rows,
        axes: &[String],
        results: &[String],
    ) -> Result<Self, Error> {
        use FieldFormat::{Ascii, GeoJson, GeoTiff, NetCdf, Obj, Ply, Png, Vtk, Vtu};
        let is_raster = match &rows {
            Rows::Grid(grid) => {
                grid.counts().len() == 2 && grid.spacing(0).min(grid.spacing(1)) > 0.0
            }
            Rows::Points(_) => false,
        };
        let problem = match format {
            _ if axes.len() != rows.dimension() || results.is_empty() => {
                "an output needs a name for each coordinate, and a result"
            }
            Ascii | GeoTiff if rows.dimension() > 2 => {
                "a raster needs a 2-D grid, and the samples have more coordinates; choose two with --coords, or write .nc or .vtk"
            }
            Ascii | GeoTiff if !is_raster => {
                "a raster needs a 2-D grid of at least 2x2 nodes; give --grid, --spacing or --like, or write .csv or .vtk"
            }
            Ascii if results.len() > 1 => {
                "an ASCII grid holds one result; write .tif, which has a band for each"
            }
            GeoTiff if results.len() > usize::from(u16::MAX) => {
                "a GeoTIFF holds at most 65535 results; write .npy"
            }
            Vtk | Vtu | Ply | Obj | Png if rows.dimension() > 3 => {
                "this format shows at most 3 dimensions; write .csv or .npy"
            }
            GeoJson if rows.dimension() < 2 => "GeoJSON needs two coordinates; write .csv",
            NetCdf if !(1..=MAX_NETCDF_ROWS).contains(&rows.count()) => {
                "NetCDF holds from 1 to 536 million nodes; write .tif or .npy"
            }
            Png if results.len() > MAX_PANELS => {
                "a picture shows at most 16 results; choose fewer with --values"
            }
            _ => {
                return Ok(Self {
                    format,
                    rows,
                    axes: axes.to_vec(),
                    results: results.to_vec(),
                    crs: None,
                    notations: vec![None; axes.len()],
                    spellings: vec![Vec::new(); axes.len()],
                    copied: Vec::new(),
                    mesh: None,
                    levels: Vec::new(),
                });
            }
        };
        Err(Error::Layout(problem.to_owned()))
    }

    /// Sets the coordinate system, which GeoTIFF, NetCDF, GeoJSON and Parquet record.
    #[must_use]
    pub fn with_crs(self, crs: Crs) -> Self {
        Self { crs: Some(crs), ..self }
    }

    /// Says that an axis holds dates or angles, and how text spells them.
    #[must_use]
    pub fn with_notation(mut self, axis: usize, notation: &Notation) -> Self {
        let nodes: Vec<f64> = match &self.rows {
            _ if axis >= self.axes.len() => return self,
            Rows::Grid(grid) => (0..grid.counts()[axis]).map(|at| grid.node(axis, at)).collect(),
            Rows::Points(points) => points.column(axis).to_vec(),
        };
        self.notations[axis] = Some(notation.fine_enough(nodes.into_iter()));
        self
    }

    /// Says that the rows are those of a table, and the axes these of its columns. Its dates and
    /// angles are then written as they came, and its mesh is kept. So are the columns to `keep`: a
    /// list or `all`, which [`ReadOptions::with_kept`](crate::ReadOptions::with_kept) must have named.
    pub fn with_table(
        mut self,
        table: &Dataset,
        columns: &[usize],
        keep: Option<&str>,
    ) -> Result<Self, Error> {
        if (table.height(), columns.len()) != (self.rows.count(), self.axes.len()) {
            return Err(Error::Layout(
                "the table has other rows or columns than the output".to_owned(),
            ));
        }
        for (axis, &column) in columns.iter().enumerate() {
            if let Some(notation) = table.notation(column) {
                self = self.with_notation(axis, notation);
                self.spellings[axis].clone_from(&table.column(column)?.labels);
            }
        }
        self.mesh.clone_from(&table.mesh);
        let kept = keep.map_or(Ok(Vec::new()), |list| table.find_kept(list))?;
        for at in kept.into_iter().filter(|at| !columns.contains(at)) {
            let (column, name) = (
                table.column(at)?,
                table.name(at).map_or(format!("column{}", at + 1), str::to_owned),
            );
            if column.lacks_labels() {
                return Err(Error::file(
                    &table.source,
                    format!("was read without the text of {}", table.describe(at)),
                ));
            }
            let name = if self.names().any(|own| *own == name) { name + "_target" } else { name };
            self.copied.push(Copied::new(name, column));
        }
        self.fault_with_table().map_or(Ok(self), |problem| Err(Error::Layout(problem.to_owned())))
    }

    /// Says that the rows are the vertices of a mesh, which the output then is.
    pub fn with_mesh(self, mesh: Arc<Unstructured>) -> Result<Self, Error> {
        let lacks_rows =
            (mesh.points.len() != self.rows.count()).then_some("its vertices are not the rows");
        match mesh.fault().or(lacks_rows) {
            Some(problem) => Err(Error::Layout(format!("the mesh cannot be written: {problem}"))),
            None => Ok(Self { mesh: Some(mesh), ..self }),
        }
    }

    fn fault_with_table(&self) -> Option<&'static str> {
        use FieldFormat::{Npy, Ply, Png, Vtk, Vtu};
        let has_text = self.copied.iter().any(|column| matches!(column.cells, Cells::Texts(_)));
        Some(match (self.format, self.mesh.as_deref()) {
            (Npy | Png, _) if !self.copied.is_empty() => {
                "this format has no room for --keep; write .csv, .parquet, .geojson or .nc"
            }
            (Vtk | Vtu | Ply, _) if has_text => {
                "this format keeps numbers alone; write .csv, .parquet, .geojson or .nc"
            }
            (Ply, Some(mesh)) if !ply::can_hold(mesh) => {
                "PLY holds polygons alone, and the mesh has other cells; write .vtu"
            }
            (Vtk, Some(mesh)) if !mesh.faces.is_empty() => {
                "legacy VTK cannot hold the mesh's polyhedra; write .vtu"
            }
            _ => return None,
        })
    }

    /// Asks for the first result's contours: lines in GeoJSON or on a picture, and closed surfaces in
    /// PLY or OBJ.
    pub fn with_levels(self, levels: &[f64]) -> Result<Self, Error> {
        use FieldFormat::{GeoJson, Obj, Ply, Png};
        let spread = match &self.rows {
            Rows::Grid(grid) => {
                (0..self.axes.len()).filter(|&axis| grid.spacing(axis) > 0.0).count()
            }
            Rows::Points(_) => 0,
        };
        let problem = match self.format {
            Obj if levels.is_empty() => {
                "OBJ holds no field; give --levels for isosurfaces, or write .ply or .vtu"
            }
            _ if levels.is_empty() => return Ok(self),
            _ if !levels.iter().all(|level| level.is_finite()) => {
                "the levels must be finite numbers"
            }
            GeoJson | Ply | Obj if self.results.len() > 1 => {
                "--levels follows one result; choose it with --values, and ask for no others"
            }
            GeoJson if (spread, self.axes.len()) != (2, 2) => {
                "contour lines need a 2-D grid; in 3-D, write .ply or .obj"
            }
            Png if spread < 2 => {
                "contour lines need a grid of 2 or 3 dimensions; give --grid or --spacing"
            }
            Ply | Obj if spread != 3 => {
                "isosurfaces need a 3-D grid; in 2-D, write .geojson or .png"
            }
            GeoJson | Png | Ply | Obj => {
                let mut levels = levels.to_vec();
                levels.sort_by(f64::total_cmp);
                levels.dedup();
                return Ok(Self { levels, ..self });
            }
            _ => "--levels writes lines to .geojson or .png, and surfaces to .ply or .obj",
        };
        Err(Error::Layout(problem.to_owned()))
    }

    /// What the format will lose, or what other programs cannot read in it.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if let (FieldFormat::Ascii, Rows::Grid(grid)) = (self.format, &self.rows)
            && !is_square(grid)
        {
            warnings.push("the cells are not square, so GMT and ArcGIS cannot read this .asc; give --spacing H, or write .tif or .nc".to_owned());
        }
        let has_text_alone = matches!(
            self.format,
            FieldFormat::NetCdf | FieldFormat::GeoJson | FieldFormat::Parquet
        );
        let is_lost = |crs: &&Crs| {
            (has_text_alone && !crs.is_portable())
                || (self.format == FieldFormat::Ascii && crs.wkt().is_none())
        };
        if let Some(crs) = self.crs.as_ref().filter(is_lost) {
            warnings.push(format!(
                "the coordinate system {} cannot be recorded in this format; write .tif",
                crs.name()
            ));
        }
        warnings
    }

    /// Writes the `.prj` that gives the system of an ASCII grid at this path. Other formats need none.
    pub fn write_projection(&self, path: &std::path::Path) -> Result<(), Error> {
        let wkt =
            self.crs.as_ref().and_then(Crs::wkt).filter(|_| self.format == FieldFormat::Ascii);
        let (Some(wkt), own) = (wkt, path.with_extension("prj")) else { return Ok(()) };
        if path.with_extension("shp").exists() {
            let theirs = std::fs::read_to_string(&own).ok().and_then(|text| text.parse().ok());
            let problem =
                "belongs to a shapefile in another system; choose another name for the grid";
            return if theirs == self.crs {
                Ok(())
            } else {
                Err(Error::file(&own.display().to_string(), problem))
            };
        }
        let mut output = crate::Output::create(&own, &[])?;
        crate::output::put(&mut output, wkt.as_bytes())?;
        output.commit()
    }

    /// The names of the copied columns, the axes and the results.
    pub(crate) fn names(&self) -> impl Iterator<Item = &String> {
        self.copied.iter().map(|column| &column.name).chain(&self.axes).chain(&self.results)
    }

    pub(crate) fn is_dated(&self, axis: usize) -> bool {
        self.notations
            .get(axis)
            .is_some_and(|notation| notation.as_ref().is_some_and(Notation::is_date))
    }

    /// A coordinate as text, if it is a date or an angle.
    pub(crate) fn spelled(&self, axis: usize, row: usize, number: f64) -> Option<String> {
        let notation = self.notations[axis].as_ref()?;
        Some(
            self.spellings[axis]
                .get(row)
                .filter(|_| !number.is_nan())
                .map_or_else(|| notation.spell(number), String::clone),
        )
    }

    /// The rows.
    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    /// These rows in blocks, each a multiple of `unit` rows.
    pub(crate) fn blocks(
        &self,
        rows: Range<usize>,
        unit: usize,
    ) -> impl DoubleEndedIterator<Item = Range<usize>> + use<> {
        let size = (BLOCK / (self.results.len() + self.axes.len()) / unit).max(1) * unit;
        rows.clone().step_by(size).map(move |first| first..rows.end.min(first + size))
    }
}

/// Sides of a cell that differ by this share differ only by rounding.
const SQUARE: f64 = 1e-9;

pub(crate) fn is_square(grid: &Grid) -> bool {
    (grid.spacing(0) - grid.spacing(1)).abs() <= SQUARE * grid.spacing(0)
}
