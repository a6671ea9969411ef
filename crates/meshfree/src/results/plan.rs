//! An export that is checked and laid out, and its writing.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use meshfree_core::wording::{Spelling, Wording};
use meshfree_data::{
    Conversion, Coordinates, Dataset, Grid, GridSize, Notation, Outline, Reach, places,
};
use meshfree_io::{Field, Holds, Layout, Marks, Output, Rows};
use ndarray::{Array2, Axis};

use super::evaluate::{Block, Evaluate};
use super::export::{Export, Targets};
use crate::error::ensure;
use crate::notice::notices;
use crate::{Error, Notice};

/// An [`Export`], laid out for some coordinates and result columns. It needs no field yet, so a mistake
/// shows before the fit or the solve.
///
/// ```
/// use meshfree::data::{Coordinates, GridSize};
/// use meshfree::io::Format;
/// use meshfree::{Block, Error, Evaluate, Export, Results, Targets, ndarray::Array2};
///
/// struct Square;
/// impl Evaluate for Square {
///     fn evaluate(&mut self, block: &Block<'_>) -> Result<Array2<f64>, Error> {
///         Ok(block.points.pow2())
///     }
/// }
/// let path = std::env::temp_dir().join(format!("squares-{}.csv", std::process::id()));
/// let export = Export::new(Format::of(&path)?, Targets::Grid(GridSize::Counts(vec![3])));
/// let results = Results::new(export, &Coordinates::unnamed(&[(0.0, 4.0)]), &["square".into()])?;
/// results.write_file(&mut Square, &path)?;
/// assert_eq!(std::fs::read_to_string(&path)?, "x,square\n0,0\n2,4\n4,16\n");
/// # std::fs::remove_file(path)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Results {
    export: Export,
    field: Field,
    /// The output's axis for each of the field's.
    places: Vec<usize>,
    conversion: Conversion,
    /// The targets' column for each of the field's axes, and each one's region.
    columns: Vec<usize>,
    regions: Option<Vec<Option<String>>>,
    covariates: Option<Array2<f64>>,
    outline: Option<Arc<Outline>>,
    notices: Vec<Notice>,
}

/// The polygons in the sites' coordinates. Sites with no system are taken to be in that of the targets.
pub(crate) fn adopt_beside(
    sites: &Coordinates,
    targets: &Conversion,
    outline: &Outline,
) -> Result<(Arc<Outline>, Vec<Notice>), Error> {
    let (adopted, notice) =
        match targets.reference().stated_crs().filter(|_| sites.reference().crs().is_none()) {
            Some(crs) => sites.clone().with_crs(crs)?.adopt(outline)?,
            None => sites.adopt(outline)?,
        };
    Ok((adopted.into(), notices(notice)))
}

fn no_raster(dataset: &Dataset) -> Error {
    dataset.refusal("is no raster, or has other axes than the samples; give it to --at").into()
}

impl Export {
    fn check(&self) -> Result<(), Error> {
        if let Targets::Like(dataset) = &self.targets
            && (dataset.counts.is_empty() || !dataset.is_solid)
        {
            return Err(no_raster(dataset));
        }
        ensure(
            self.bounds.is_none() || matches!(self.targets, Targets::Grid(_)),
            "--bounds belongs to --grid and --spacing",
        )?;
        ensure(
            self.keep.is_none() || matches!(self.targets, Targets::At(_)),
            "--keep copies columns of --at, and a grid has none",
        )
    }

    /// The output's rows, whose axes are these of the field's, and these columns of any dataset.
    fn rows(
        &self,
        sites: &Coordinates,
        order: &[usize],
        shown: &[usize],
        outline: Option<&Outline>,
    ) -> Result<Rows, Error> {
        let needs_grid =
            matches!(self.format.holds(), Holds::Raster | Holds::Cube) || !self.levels.is_empty();
        Ok(match &self.targets {
            Targets::Grid(size) => {
                let grid = sites.grid(order, size, self.bounds.as_deref(), outline, self.reach)?;
                // Counts without bounds leave the extent open, and it can grow as far as a pole.
                let is_open = matches!(size, GridSize::Counts(_))
                    && self.bounds.is_none()
                    && order.len() == 2;
                let square = (is_open && self.format.wants_square_cells())
                    .then(|| grid.with_square_cells())
                    .transpose()?;
                let is_on_earth = |own: &Grid| {
                    sites.degrees().is_none()
                        || own.bounds()[1].0.abs().max(own.bounds()[1].1) <= 90.0
                };
                Rows::Grid(square.filter(is_on_earth).unwrap_or(grid))
            }
            Targets::Own(points, _) => {
                Rows::Points(points.select(Axis(1), order).as_standard_layout().into_owned())
            }
            Targets::Like(raster) => match raster.grid_along(shown) {
                Some(grid) => Rows::Grid(grid),
                None => {
                    let is_shown = |column: &usize| {
                        shown.contains(column) || !raster.columns[*column].varies()
                    };
                    if raster.grid.is_some() || !raster.geometry.iter().all(is_shown) {
                        return Err(no_raster(raster));
                    }
                    Rows::Points(raster.numbers(shown)?)
                }
            },
            Targets::At(dataset) => {
                match dataset.grid_along(shown).filter(|_| needs_grid && self.keep.is_none()) {
                    Some(grid) => Rows::Grid(grid),
                    None => Rows::Points(dataset.numbers(shown)?),
                }
            }
        })
    }
}

impl Results {
    /// Checks the export against the coordinates of a field with results of these names, and lays it out.
    pub fn new(export: Export, sites: &Coordinates, names: &[String]) -> Result<Self, Error> {
        export.check()?;
        let order = if export.format.holds() == Holds::Table {
            (0..sites.dimension()).collect()
        } else {
            sites.map_order().to_vec()
        };
        let region = export
            .dataset()
            .zip(export.region.as_deref())
            .and_then(|(dataset, name)| dataset.find(name).ok());
        let (columns, conversion, mut found) = match export.dataset() {
            Some(dataset) => {
                let taken: Vec<usize> =
                    export.covariates.iter().flatten().copied().chain(region).collect();
                let located = sites.locate(dataset, &taken, export.reach)?;
                (located.columns, located.conversion, notices(located.notices))
            }
            None => (Vec::new(), sites.conversion_from_days(), Vec::new()),
        };
        let adopted = export
            .outline
            .as_ref()
            .map(|outline| adopt_beside(sites, &conversion, outline))
            .transpose()?;
        let (outline, of_outline) = adopted.unzip();
        found.extend(of_outline.into_iter().flatten());

        let shown: Vec<usize> =
            order.iter().filter_map(|&axis| columns.get(axis).copied()).collect();
        let rows = export.rows(sites, &order, &shown, outline.as_deref())?;
        // An axis in another system or unit keeps the targets' name.
        let name = |&axis: &usize| match export.dataset().filter(|_| conversion.moves(axis)) {
            Some(dataset) => dataset.listed(&[columns[axis]]),
            None => sites.axes()[axis].name.clone(),
        };
        let axes: Vec<String> = order.iter().map(name).collect();
        let mut look = export.look.clone();
        look.is_in_degrees = match conversion.crs().filter(|_| conversion.moves_the_map()) {
            Some(crs) => crs.is_geographic(),
            None => sites.degrees().is_some(),
        };
        let mut layout = Layout::new(rows, &axes, names)?
            .with_levels(&export.levels, export.period)?
            .with_look(look);
        if let Some(crs) =
            conversion.crs().or(outline.as_ref().and_then(|own| own.reference().stated_crs()))
        {
            layout = layout.with_crs(crs.clone());
        }
        let mut regions = None;
        match (layout.rows(), &export.targets) {
            (Rows::Points(_), Targets::At(dataset)) => {
                layout = layout.with_table(dataset, &shown, export.keep.as_deref())?;
                regions = region.map(|column| dataset.labels(column)).transpose()?;
                found.extend(notices(
                    dataset.warnings.iter().cloned().map(meshfree_data::Notice::Reader),
                ));
            }
            (Rows::Points(_), Targets::Like(raster)) => {
                layout = spelled_as(layout.with_counts(&raster.counts)?, sites, &order, &conversion)
            }
            (_, Targets::Own(_, Some(mesh))) => layout = layout.with_mesh(mesh.clone())?,
            _ => layout = spelled_as(layout, sites, &order, &conversion),
        }
        let (mut covariates, mut marks) = (None, Vec::new());
        if let Some(dataset) =
            export.dataset().filter(|_| export.covariates.iter().any(Option::is_some))
        {
            covariates = Some(dataset.columns_or_missing(&export.covariates, &mut marks)?);
        }
        found.extend(notices(marks));
        let is_grid = matches!(layout.rows(), Rows::Grid(_));
        let field = Field::new(export.format, layout)?;
        found.extend(field.warnings().into_iter().map(Notice::Format));
        let mut own = Self {
            places: places(&order),
            export,
            field,
            conversion,
            columns,
            regions,
            covariates: None,
            outline,
            notices: found,
        };
        own.covariates =
            if is_grid { covariates.map(|all| own.arranged(all)).transpose()? } else { covariates };
        Ok(own)
    }

    /// The number of targets.
    pub fn targets(&self) -> usize {
        self.field.rows().count()
    }

    /// The dataset of targets, with its column for each axis.
    pub fn located(&self) -> Option<(&Dataset, &[usize])> {
        Some((self.export.dataset()?, &self.columns))
    }

    /// The way from the targets' coordinates to the field's.
    pub fn conversion(&self) -> &Conversion {
        &self.conversion
    }

    /// The diagonal of a cell of its grid, in the field's coordinates, if contour lines are drawn on one.
    pub(crate) fn contoured_cell(&self) -> Result<Option<f64>, Error> {
        let Rows::Grid(grid) = self.field.rows() else { return Ok(None) };
        let (&[width, _], false) = (grid.counts(), self.export.levels.is_empty()) else {
            return Ok(None);
        };
        let mut corners = self
            .field
            .rows()
            .points(0..width + 2)
            .select(Axis(0), &[0, width + 1])
            .select(Axis(1), &self.places)
            .as_standard_layout()
            .into_owned();
        self.conversion.apply(&mut corners)?;
        Ok(Some((&corners.row(1) - &corners.row(0)).pow2().sum().sqrt()))
    }

    /// The export's polygons, in the field's coordinates.
    pub(crate) fn outline(&self) -> Option<&Arc<Outline>> {
        self.outline.as_ref()
    }

    /// What is suspect in the targets, or will be lost in the format.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    pub(crate) fn add_notices(&mut self, more: impl IntoIterator<Item = Notice>) {
        self.notices.extend(more);
    }

    /// The dataset whose rows the output has, if any.
    fn listing(&self) -> Option<&Dataset> {
        let is_listed =
            matches!((self.field.rows(), &self.export.targets), (Rows::Points(_), Targets::At(_)));
        self.export.dataset().filter(|_| is_listed)
    }

    /// The words for its rows, and a front end's for options.
    pub fn wording(&self, spelling: Spelling) -> Wording<'_> {
        let (noun, numbers) =
            self.listing().map_or(("node", &[][..]), |dataset| (dataset.noun, &dataset.lines));
        Wording::new(spelling).with_rows(noun, numbers)
    }

    /// Results for each cell of the raster that it is [like](Targets::Like), in the order of the output's rows.
    pub fn arranged(&self, cells: Array2<f64>) -> Result<Array2<f64>, Error> {
        let shown: Vec<usize> = places(&self.places)
            .iter()
            .filter_map(|&axis| self.columns.get(axis).copied())
            .collect();
        let Some((raster, grid)) =
            self.export.dataset().and_then(|own| Some((own, own.grid_along(&shown)?)))
        else {
            return Ok(cells);
        };
        ensure(
            [raster.height(), cells.nrows()] == [grid.nodes(); 2],
            "the results are not those of the raster's cells",
        )?;
        let (mut rows, mut point) = (cells.clone(), vec![0.0; shown.len()]);
        for (cell, results) in cells.rows().into_iter().enumerate() {
            point
                .iter_mut()
                .zip(&shown)
                .for_each(|(x, &column)| *x = raster.columns[column].values[cell]);
            rows.row_mut(grid.nearest(&point)).assign(&results);
        }
        Ok(rows)
    }

    /// The field at all the targets.
    pub fn evaluate(&self, field: &mut dyn Evaluate) -> Result<Array2<f64>, Error> {
        self.evaluate_rows(field, 0..self.targets())
    }

    /// These rows' points, in the field's coordinates.
    fn points(&self, rows: Range<usize>) -> Result<Array2<f64>, Error> {
        let mut points = self.field.rows().points(rows).into_owned();
        if !self.places.is_sorted() {
            points = points.select(Axis(1), &self.places).as_standard_layout().into_owned();
        }
        self.conversion.apply(&mut points)?;
        Ok(points)
    }

    /// Its picture with the field's samples marked, if it is one and the field has any.
    fn marked(&self, field: &dyn Evaluate) -> Result<Option<Field>, Error> {
        let is_picture = self.export.format.holds() == Holds::Picture;
        let Some(Marks { mut sites, values }) =
            is_picture.then(|| field.marks()).transpose()?.flatten()
        else {
            return Ok(None);
        };
        // No way leads back to targets in another system, so such a picture only fades.
        let rows =
            Vec::from_iter(0..if self.conversion.moves_the_map() { 0 } else { sites.nrows() });
        self.conversion.undo_units(&mut sites)?;
        let sites = sites.select(Axis(0), &rows).select(Axis(1), &places(&self.places));
        Ok(Some(
            self.field
                .clone()
                .with_marks(Marks { sites, values: values.select(Axis(0), &rows) })?,
        ))
    }

    fn evaluate_rows(
        &self,
        field: &mut dyn Evaluate,
        rows: Range<usize>,
    ) -> Result<Array2<f64>, Error> {
        let points = self.points(rows.clone())?;
        let regions = self.regions.as_ref().map(|labels| &labels[rows.clone()]);
        let covariates =
            self.covariates.as_ref().map(|all| all.slice_axis(Axis(0), rows.clone().into()));
        field
            .evaluate(&Block { rows, points: points.view(), regions, covariates })
            .map_err(|error| self.placed(error))
    }

    /// Evaluates the field block by block, writes the results without committing them, and returns the
    /// notices about them. `on_block` hears how many targets are done, and how many come next.
    pub fn write(
        &self,
        field: &mut dyn Evaluate,
        output: &mut Output,
        mut on_block: impl FnMut(usize, usize),
    ) -> Result<Vec<Notice>, Error> {
        let (mut done, mut range) = (0, (f64::INFINITY, f64::NEG_INFINITY));
        let marked = self.marked(field)?;
        marked.as_ref().unwrap_or(&self.field).write(output, |rows| {
            on_block(done, rows.len());
            done += rows.len();
            let mut results = self.evaluate_rows(field, rows.clone())?;
            for &x in results.columns().into_iter().take(1).flatten() {
                range = (range.0.min(x), range.1.max(x));
            }
            if marked.is_some() {
                let remoteness = field.remoteness(self.points(rows)?.view())?;
                results
                    .append(Axis(1), remoteness.view())
                    .map_err(|_| meshfree_linalg::Error::Shape)?;
            }
            Ok::<_, Error>(results)
        })?;
        Ok(field.notices().into_iter().chain(self.emptiness(range)?).collect())
    }

    /// Puts the finished output in place at this path, with the files that belong beside it.
    pub fn commit(&self, output: Output, path: &Path) -> Result<(), Error> {
        Ok(self.field.commit(output, path)?)
    }

    /// Writes a file, which appears whole or not at all, and returns all the notices.
    pub fn write_file(&self, field: &mut dyn Evaluate, path: &Path) -> Result<Vec<Notice>, Error> {
        let inputs: Vec<&Path> =
            self.export.dataset().map(|dataset| Path::new(&dataset.source)).into_iter().collect();
        let mut output = Output::create(path, &inputs)?;
        let found = self.write(field, &mut output, |_, _| ())?;
        self.commit(output, path)?;
        Ok([self.notices.clone(), found].concat())
    }

    /// A notice if the output, whose first result has this range, shows less than was asked for. A grid that
    /// its limits leave empty is an error.
    fn emptiness(&self, (low, high): (f64, f64)) -> Result<Option<Notice>, Error> {
        if low > high {
            let is_limited = self.export.reach == Reach::Limited;
            ensure(
                !is_limited || matches!(self.field.rows(), Rows::Points(_)),
                "every node of the grid is empty; check the units and the coordinate system of --clip or --max-distance",
            )?;
            return Ok(is_limited.then_some(Notice::AllEmpty));
        }
        let missed: Vec<f64> = self
            .export
            .levels
            .iter()
            .copied()
            .filter(|level| self.export.period.is_none() && !(low..=high).contains(level))
            .collect();
        Ok((!missed.is_empty()).then_some(Notice::Unreached((low, high), missed)))
    }

    /// An error about a target, with its place in the file or on the grid.
    fn placed(&self, error: Error) -> Error {
        let Error::Fit(meshfree_model::Error::Target { row, problem }) = error else {
            return error;
        };
        match self.listing() {
            Some(dataset) => dataset.refusal_at(row, problem).into(),
            None => Error::Invalid(format!(
                "at the grid node {}: {problem}",
                self.field.rows().points(row..row + 1).row(0)
            )),
        }
    }
}

/// The layout of a grid, whose dates and angles are spelled as the sites' were.
fn spelled_as(
    mut layout: Layout,
    sites: &Coordinates,
    order: &[usize],
    conversion: &Conversion,
) -> Layout {
    for (at, &axis) in order.iter().enumerate().filter(|(_, axis)| !conversion.moves(**axis)) {
        let own = &sites.axes()[axis];
        if let Some(notation) =
            own.notation.clone().or(own.time.filter(|unit| unit.is_date()).map(|_| Notation::iso()))
        {
            layout = layout.with_notation(at, &notation);
        }
    }
    layout
}
