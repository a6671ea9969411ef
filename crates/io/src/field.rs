//! Results at targets, written in blocks so that a large grid never stands whole in memory.

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use ndarray::Array2;

use crate::Error;
use crate::driver::Holds;
use crate::file::output::Output;
use crate::layout::Marks;
use crate::layout::{Layout, Rows};
use crate::registry::Format;

/// A layout in a format that can hold it.
///
/// ```
/// use meshfree_io::{Error, Field, Format, Layout, Output, Rows, data::Grid};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("squares.csv");
/// let rows = Rows::Grid(Grid::new(&[3], &[(0.0, 2.0)])?);
/// let field = Field::new(Format::of(&path)?, Layout::new(rows, &["x".into()], &["square".into()])?)?;
/// let mut output = Output::create(&path, &[])?;
/// field.write(&mut output, |block| Ok::<_, Error>(field.rows().points(block).pow2()))?;
/// field.commit(output, &path)?;
/// assert!(std::fs::read_to_string(&path)?.starts_with("x,square\n0"));
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Field {
    format: Format,
    layout: Layout,
}

impl Field {
    /// Checks that the format can hold the layout. A turned grid goes as its points to any format but a raster.
    pub fn new(format: Format, mut layout: Layout) -> Result<Self, Error> {
        if let Some(grid) =
            layout.grid().filter(|grid| grid.is_turned() && format.holds() != Holds::Raster)
        {
            (layout.counts, layout.rows) =
                (grid.counts().to_vec(), Rows::Points(grid.points(0..grid.nodes())));
        }
        if layout.look.is_chosen() && format.holds() != Holds::Picture {
            return Err(Error::Layout(
                "--title, --range and --shade belong to a picture; write a .png".to_owned(),
            ));
        }
        match format.holds().fault(&layout).or_else(|| (format.0.fault)(&layout)) {
            Some(problem) => Err(Error::Layout(problem.to_owned())),
            None => Ok(Self { format, layout }),
        }
    }

    /// A picture that marks these samples, and fades far from them. After its results, each block must then have a column for each
    /// of their values, with the distance from the nearest sample over the usual one.
    pub fn with_marks(mut self, marks: Marks) -> Result<Self, Error> {
        let (layout, Marks { sites, values }) = (&self.layout, &marks);
        let fits = sites.dim() == (values.nrows(), layout.axes.len())
            && values.ncols() == layout.look.values();
        if !fits || self.format.holds() != Holds::Picture {
            return Err(Error::Layout(
                "only a picture has marks, along its axes and for each of its values".to_owned(),
            ));
        }
        self.layout.marks = Some(marks);
        Ok(self)
    }

    /// The rows.
    pub fn rows(&self) -> &Rows {
        &self.layout.rows
    }

    /// What the format will lose, or what other programs cannot read in it.
    pub fn warnings(&self) -> Vec<String> {
        (self.format.0.losses)(&self.layout)
    }

    /// Writes the output, without committing it. `results_of` gives the results of a range of rows,
    /// NaN where there are none. It is asked for each row at most once, in any order.
    pub fn write<E: From<Error>>(
        &self,
        output: &mut Output,
        mut results_of: impl FnMut(Range<usize>) -> Result<Array2<f64>, E>,
    ) -> Result<(), E> {
        // The drivers know one type of error, so the caller's own waits here.
        let mut failure = None;
        let outcome = (self.format.0.write)(&self.layout, output, &mut |rows| {
            let shape = (rows.len(), self.layout.width());
            let block = results_of(rows).map_err(|error| failure = Some(error)).ok();
            block
                .filter(|block| block.dim() == shape)
                .ok_or_else(|| Error::Layout("a block of results has the wrong shape".to_owned()))
        });
        failure.map_or_else(|| Ok(outcome?), Err)
    }

    /// Puts the finished output in place at this path, with the files that belong beside it and without stale ones.
    pub fn commit(&self, output: Output, path: &Path) -> Result<(), Error> {
        let mut companions = Vec::new();
        for (path, contents) in (self.format.0.companions)(&self.layout, path)? {
            let written = contents.map(|text| {
                let mut own = Output::create(&path, &[])?;
                own.write_all(text.as_bytes())?;
                Ok::<_, Error>(own)
            });
            companions.push((written.transpose()?, path));
        }
        output.commit()?;
        companions.into_iter().try_for_each(|(written, path)| match written {
            Some(own) => own.commit(),
            None if path.is_file() => Ok(std::fs::remove_file(path)?),
            None => Ok(()),
        })
    }
}
