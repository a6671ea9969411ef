//! Results at targets, written in blocks so that a large grid never stands whole in memory.

mod geojson;
pub(crate) mod mesh;
mod netcdf;
#[cfg(feature = "parquet")]
mod parquet;
pub(crate) mod raster;
pub(crate) mod text;
pub(crate) mod vtk;

use std::ops::Range;

use ndarray::Array2;

use crate::layout::Source;
use crate::output::put;
use crate::{Error, FieldFormat, FieldLayout, Output, Rows, contour, npy, picture};

impl FieldLayout {
    /// Writes the output, without committing it. `source` gives the results of a range of rows,
    /// NaN where there are none. It is asked for each row at most once, in any order.
    pub fn write<E: From<Error>>(
        &self,
        output: &mut Output,
        mut source: impl FnMut(Range<usize>) -> Result<Array2<f64>, E>,
    ) -> Result<(), E> {
        let source = &mut |rows: Range<usize>| match source(rows.clone())? {
            block if block.dim() == (rows.len(), self.results.len()) => Ok(block),
            _ => Err(Error::Layout("a block of results has the wrong shape".to_owned()).into()),
        };
        let has_levels = !self.levels.is_empty();
        match (self.format, &self.rows) {
            (FieldFormat::Csv, _) => text::write(self, b',', output, source),
            (FieldFormat::Tsv, _) => text::write(self, b'\t', output, source),
            (FieldFormat::Npy, _) => self.write_npy(output, source),
            (FieldFormat::Ascii, _) => raster::write_ascii(self, output, source),
            (FieldFormat::GeoTiff, _) => raster::write_geotiff(self, output, source),
            (FieldFormat::Png, _) if let Some((mesh, triangles)) = mesh::surface(self) => {
                let results = self.whole(source)?;
                let fields: Vec<_> = self
                    .results
                    .iter()
                    .zip(results.columns())
                    .map(|(name, values)| (&**name, values.to_vec()))
                    .collect();
                Ok(picture::write_shaded(&mesh.points, &triangles, &fields, output)?)
            }
            (FieldFormat::Png, _) => picture::write(self, output, source),
            (FieldFormat::NetCdf, _) => netcdf::write(self, output, source),
            #[cfg(feature = "parquet")]
            (FieldFormat::Parquet, _) => parquet::write(self, output, source),
            (_, Rows::Grid(grid)) if has_levels => {
                Ok(self.write_levels(grid, &self.whole(source)?, output)?)
            }
            (FieldFormat::GeoJson, _) => geojson::write_points(self, output, source),
            (FieldFormat::Vtk, Rows::Grid(grid)) => vtk::write_grid(self, grid, output, source),
            (FieldFormat::Obj, _) => Ok(self.clone().with_levels(&[]).map(drop)?),
            (format, _) => Ok(mesh::write(
                mesh::with_results(self, self.whole(source)?.view()),
                format,
                output,
            )?),
        }
    }

    /// All the results at once, for a format that needs them so.
    fn whole<E: From<Error>>(&self, source: Source<'_, E>) -> Result<Array2<f64>, E> {
        /// The numbers that a mesh's points and cells take for each row, and its text as many again.
        const MESH: usize = 24;
        let (rows, columns) = (self.rows.count(), self.results.len());
        let needed = 8.0
            * rows as f64
            * (3 * columns + if self.levels.is_empty() { MESH } else { 0 }) as f64;
        meshfree_linalg::memory::check(needed)
            .map_err(|error| Error::Layout(format!("{error}; take fewer targets")))?;
        let mut results = Array2::zeros((rows, columns));
        for block in self.blocks(0..rows, 1) {
            results.slice_mut(ndarray::s![block.clone(), ..]).assign(&source(block)?);
        }
        Ok(results)
    }

    fn write_levels(
        &self,
        grid: &meshfree_data::Grid,
        results: &Array2<f64>,
        output: &mut Output,
    ) -> Result<(), Error> {
        let (values, width) = (results.column(0), grid.counts()[0]);
        if self.format == FieldFormat::GeoJson {
            let place = |node: usize| [grid.node(0, node % width), grid.node(1, node / width)];
            return geojson::write_lines(
                self,
                &contour::lines(values, width, place, &self.levels),
                output,
            );
        }
        let surfaces = contour::surfaces(grid, values, &self.levels);
        match self.format {
            FieldFormat::Obj => contour::write_obj(&surfaces, output),
            format => mesh::write(surfaces, format, output),
        }
    }

    fn write_npy<E: From<Error>>(
        &self,
        output: &mut Output,
        source: Source<'_, E>,
    ) -> Result<(), E> {
        let mut shape = match &self.rows {
            Rows::Grid(grid) => grid.counts().iter().rev().copied().collect(),
            Rows::Points(points) => vec![points.nrows()],
        };
        if self.results.len() > 1 {
            shape.push(self.results.len());
        }
        put(output, &npy::header(&shape)?)?;
        for block in self.blocks(0..self.rows.count(), 1) {
            let bytes: Vec<_> = source(block)?.iter().map(|value| value.to_le_bytes()).collect();
            put(output, bytes.as_flattened())?;
        }
        Ok(())
    }
}
