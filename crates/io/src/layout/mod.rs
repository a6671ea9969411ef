//! What an output holds, whatever its format: its rows, the names of its columns, and its system.

mod copied;
mod look;
mod rows;

use std::ops::Range;
use std::sync::Arc;

use meshfree_data::shape::Unstructured;
use meshfree_data::{Crs, Dataset, Grid, Notation};
use ndarray::Array2;

use crate::Error;
pub(crate) use copied::{Copied, digits};
pub use look::{Look, Marks, Scale};
pub use rows::Rows;

/// Numbers in a block.
const BLOCK: usize = 1 << 21;

/// Computes the results of a range of rows, one column a result.
pub(crate) type Results<'a> = &'a mut dyn FnMut(Range<usize>) -> Result<Array2<f64>, Error>;

/// An output's rows and column names. A [`Field`](crate::Field) writes it in a format.
#[derive(Debug, Clone)]
pub struct Layout {
    pub(crate) rows: Rows,
    /// The cells along each dimension, from the fastest, if the points are those of a grid that is not even.
    pub(crate) counts: Vec<usize>,
    pub(crate) axes: Vec<String>,
    pub(crate) results: Vec<String>,
    pub(crate) crs: Option<Crs>,
    /// For each axis: how it is spelled, and the targets' own cells if they are.
    notations: Vec<Option<Notation>>,
    pub(crate) spellings: Vec<Option<Copied>>,
    pub(crate) copied: Vec<Copied>,
    pub(crate) mesh: Option<Arc<Unstructured>>,
    pub(crate) levels: Vec<f64>,
    /// The period of the first result, if that is an angle.
    pub(crate) period: Option<f64>,
    pub(crate) look: Look,
    pub(crate) marks: Option<Marks>,
}

fn ensure(valid: bool, problem: &str) -> Result<(), Error> {
    if valid { Ok(()) } else { Err(Error::Layout(problem.to_owned())) }
}

impl Layout {
    /// These rows, with coordinates and results of these names.
    pub fn new(rows: Rows, axes: &[String], results: &[String]) -> Result<Self, Error> {
        ensure(
            axes.len() == rows.dimension() && !results.is_empty(),
            "an output needs a name for each coordinate, and a result",
        )?;
        Ok(Self {
            rows,
            counts: Vec::new(),
            axes: axes.to_vec(),
            results: results.to_vec(),
            crs: None,
            notations: vec![None; axes.len()],
            spellings: vec![None; axes.len()],
            copied: Vec::new(),
            mesh: None,
            levels: Vec::new(),
            period: None,
            look: Look::default(),
            marks: None,
        })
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

    /// Says that the points are the cells of a grid with so many along each dimension, from the fastest.
    pub fn with_counts(self, counts: &[usize]) -> Result<Self, Error> {
        ensure(
            counts.iter().product::<usize>() == self.rows.count(),
            "the grid has other cells than the output",
        )?;
        Ok(Self { counts: counts.to_vec(), ..self })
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
        let fits = (table.height(), columns.len()) == (self.rows.count(), self.axes.len());
        ensure(fits, "the table has other rows or columns than the output")?;
        for (axis, &at) in columns.iter().enumerate() {
            let column = table.column(at)?;
            if let Some(notation) = &column.notation {
                self = self.with_notation(axis, notation);
                self.spellings[axis] = Some(Copied::new(self.axes[axis].clone(), column));
            }
        }
        self.mesh.clone_from(&table.mesh);
        let kept = keep.map_or(Ok(Vec::new()), |list| table.find_kept(list))?;
        for at in kept.into_iter().filter(|at| !columns.contains(at)) {
            let name = table.name(at).map_or(format!("column{}", at + 1), str::to_owned);
            let name = if self.names().any(|own| *own == name) { name + "_target" } else { name };
            self.copied.push(Copied::new(name, table.with_its_text(at)?));
        }
        Ok(self)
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

    /// Asks for the first result's contours: lines in GeoJSON or on a picture, and closed surfaces in PLY or OBJ.
    /// If that result is an angle, it has a `period`.
    pub fn with_levels(self, levels: &[f64], period: Option<f64>) -> Result<Self, Error> {
        ensure(levels.iter().all(|level| level.is_finite()), "the levels must be finite numbers")?;
        let mut levels: Vec<f64> =
            levels.iter().map(|&level| period.map_or(level, |own| level.rem_euclid(own))).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        Ok(Self { levels, period, ..self })
    }

    /// Sets how a picture looks.
    #[must_use]
    pub fn with_look(self, look: Look) -> Self {
        Self { look, ..self }
    }

    /// The columns of a block: the results, and for a picture with marks each value's remoteness.
    pub(crate) fn width(&self) -> usize {
        self.results.len() + self.marks.as_ref().map_or(0, |own| own.values.ncols())
    }

    /// The rows.
    pub fn rows(&self) -> &Rows {
        &self.rows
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
        let own = self.spellings[axis].as_ref().filter(|_| !number.is_nan());
        own.map(|own| own.texts[row].clone())
            .or_else(|| Some(self.notations[axis].as_ref()?.spell(number)))
    }

    pub(crate) fn grid(&self) -> Option<&Grid> {
        if let Rows::Grid(grid) = &self.rows { Some(grid) } else { None }
    }

    /// Its grid, if that extends along the first so many axes and has one node along any other.
    pub(crate) fn grid_of(&self, dimension: usize) -> Option<&Grid> {
        let has_shape = |grid: &&Grid| {
            let extends = |axis: usize| {
                if axis < dimension { grid.spacing(axis) > 0.0 } else { grid.counts()[axis] == 1 }
            };
            self.axes.len() >= dimension && (0..self.axes.len()).all(extends)
        };
        self.grid().filter(has_shape)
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

    /// All the results at once, for a format that needs them so.
    pub(crate) fn whole(&self, results_of: Results<'_>) -> Result<Array2<f64>, Error> {
        /// The numbers that a mesh's points and cells take for each row, and its text as many again.
        const MESH: usize = 24;
        let (rows, columns) = (self.rows.count(), self.width());
        let needed = 8.0
            * rows as f64
            * (3 * columns + if self.levels.is_empty() { MESH } else { 0 }) as f64;
        meshfree_linalg::memory::check(needed)
            .map_err(|error| Error::Layout(format!("{error}; take fewer targets")))?;
        let mut results = Array2::zeros((rows, columns));
        for block in self.blocks(0..rows, 1) {
            results.slice_mut(ndarray::s![block.clone(), ..]).assign(&results_of(block)?);
        }
        Ok(results)
    }

    /// What a format loses that has no spelling for its system.
    pub(crate) fn lost_system(&self, is_spelled: fn(&Crs) -> bool) -> Option<String> {
        let name = self.crs.as_ref().filter(|crs| !is_spelled(crs))?.name();
        Some(format!(
            "the coordinate system, {name}, cannot be recorded in this format; write .tif"
        ))
    }
}
