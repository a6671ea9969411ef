//! The targets, what to compute at them, and where to write it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use clap::{ArgGroup, Args};
use meshfree::io::{FieldFormat, FieldLayout, Grid, Output, Rows, Table};
use meshfree::ndarray::{Axis, concatenate};
use meshfree::{Model, Names, Operator, Query, Tally};

use crate::console::Console;
use crate::failure::Failure;
use crate::reading::{Reading, listed};
use crate::samples::Numbers;

#[derive(Clone)]
struct Counts(Vec<usize>);

fn counts(text: &str) -> Result<Counts, &'static str> {
    let counts = text.split(['x', 'X', '×']).map(|count| count.trim().parse().ok());
    counts
        .collect::<Option<_>>()
        .map(Counts)
        .ok_or("give the nodes along each axis, such as 200 or 300x200")
}

fn epsg(text: &str) -> Result<u16, &'static str> {
    text.to_uppercase()
        .trim_start_matches("EPSG:")
        .parse()
        .map_err(|_| "give an EPSG code, such as EPSG:32633")
}

#[derive(Args)]
#[command(next_help_heading = "Targets and output", group(ArgGroup::new("targets").required(true).args(["at", "grid", "spacing"])))]
pub(crate) struct Targets {
    /// A table of targets; its coordinates are matched by name, or else by position
    #[arg(long, value_name = "FILE")]
    pub(crate) at: Option<PathBuf>,
    /// A grid with this many nodes along each axis
    #[arg(long, value_name = "NX[xNY[xNZ]]", value_parser = counts)]
    grid: Option<Counts>,
    /// A grid with this spacing
    #[arg(long, value_name = "H[,HY[,HZ]]", allow_hyphen_values = true)]
    spacing: Option<Numbers>,
    /// The grid's extent [default: that of the samples]
    #[arg(long, value_name = "x0,x1,y0,y1,...", allow_hyphen_values = true, conflicts_with = "at")]
    bounds: Option<Numbers>,
    /// The output: .csv, .tsv, .npy, .asc, .tif, .vtk or .png; `-` writes CSV to standard output
    #[arg(long, short, value_name = "OUT")]
    pub(crate) output: PathBuf,
    /// Also write a derivative, such as dx, dxy, laplacian or 2*dxx+dyy; may be repeated
    #[arg(long, value_name = "OP", allow_hyphen_values = true)]
    derivative: Vec<String>,
    /// Also write the power function, which bounds the error
    #[arg(long)]
    power: bool,
    /// Also write a standard deviation, in the data's units
    #[arg(long)]
    std: bool,
    /// Leave targets empty that are farther than this from every site
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    max_distance: Option<f64>,
    /// The coordinate system of a GeoTIFF
    #[arg(long, value_name = "EPSG:N", value_parser = epsg)]
    crs: Option<u16>,
}

/// Targets that are read and checked, so that a mistake shows before the fit.
pub(crate) struct Plan {
    layout: FieldLayout,
    query: Query,
    table: Option<Table>,
    regions: Option<Vec<Option<String>>>,
}

/// One number for each axis, or one for all.
fn for_each_axis<T: Copy>(given: &[T], dimension: usize) -> Vec<T> {
    if let [one] = given { vec![*one; dimension] } else { given.to_vec() }
}

impl Targets {
    /// Opens the output, which must not be the main input or the table of targets.
    pub(crate) fn open(&self, input: &Path) -> Result<Output, Failure> {
        FieldFormat::of(&self.output)?;
        Ok(Output::create(&self.output, &[input, self.at.as_deref().unwrap_or(input)])?)
    }

    fn grid(&self, extent: &[(f64, f64)]) -> Result<Grid, Failure> {
        let dimension = extent.len();
        let bounds = match &self.bounds {
            Some(Numbers(ends)) if ends.len() == 2 * dimension => {
                ends.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect()
            }
            Some(_) => {
                return Err(Failure::input(format!(
                    "--bounds needs {} numbers: the lower and upper end of each of the {dimension} axes",
                    2 * dimension
                )));
            }
            None => extent.to_vec(),
        };
        Ok(match (&self.grid, &self.spacing) {
            (Some(Counts(counts)), _) => Grid::new(&for_each_axis(counts, dimension), &bounds)?,
            (None, spacing) => Grid::with_spacing(
                &for_each_axis(spacing.as_ref().map_or(&[], |spacing| &spacing.0), dimension),
                &bounds,
            )?,
        })
    }

    /// `extent` is that of the sites.
    pub(crate) fn plan(
        &self,
        names: &Names,
        extent: &[(f64, f64)],
        geographic: bool,
        reading: &Reading,
        console: &Console,
    ) -> Result<Plan, Failure> {
        let mut query = self
            .max_distance
            .into_iter()
            .fold(Query::new().with_power(self.power).with_std(self.std), Query::with_max_distance);
        let mut results = names.values.clone();
        for text in &self.derivative {
            query =
                query.with_derivative(Operator::parse(text, extent.len()).map_err(Failure::input)?);
            results.extend(
                names.values.iter().map(|name| format!("{name}_{}", text.replace(' ', ""))),
            );
        }
        results.extend(self.power.then(|| "power".to_owned()));
        results.extend(names.values.iter().filter(|_| self.std).map(|name| format!("{name}_std")));
        let (mut table, mut regions) = (None, None);
        let rows = match &self.at {
            None => Rows::Grid(self.grid(extent)?),
            Some(path) => {
                let table =
                    table.insert(reading.read(path, false, names.region.as_deref(), console)?);
                let region = names.region.as_deref().and_then(|name| table.find(name).ok());
                regions = region.map(|column| table.labels(column)).transpose()?;
                let columns = table.matching(&names.axes, region.as_slice())?;
                console.note(format_args!(
                    "{}: {} targets; coordinates {}",
                    table.file(),
                    table.lines().len(),
                    listed(table, &columns)
                ));
                Rows::Points(table.numbers(&columns)?)
            }
        };
        let format = FieldFormat::of(&self.output)?;
        let mut layout = FieldLayout::new(format, rows, &names.axes, &results)?;
        if let Some(code) =
            self.crs.or((geographic && format == FieldFormat::GeoTiff).then_some(4326))
        {
            layout = layout.with_epsg(code)?;
        }
        Ok(Plan { layout, query, table, regions })
    }
}

impl Plan {
    /// Evaluates the model block by block, and writes the results without committing them.
    pub(crate) fn write(
        &self,
        model: Model,
        output: &mut Output,
        console: &Console,
    ) -> Result<usize, Failure> {
        let (rows, block) = (self.layout.rows(), Arc::new(Mutex::new((0.0, 0.0))));
        let current = block.clone();
        let model = model.with_progress(
            console.progress_within(move || current.lock().map_or((0.0, 1.0), |shares| *shares)),
        );
        let mut tally = Tally::default();
        self.layout.write(output, |range| {
            if let Ok(mut shares) = block.lock() {
                *shares = (shares.0 + shares.1, range.len() as f64 / rows.count() as f64);
            }
            let query = self.regions.iter().fold(self.query.clone(), |query, labels| {
                query.with_regions(labels[range.clone()].to_vec())
            });
            let results = model.evaluate(rows.points(range.clone()).view(), &query);
            let results =
                results.map_err(|error| self.failure(error.renumbered(|row| range.start + row)))?;
            tally.add(&results.tally, range.start);
            let power = results.power.as_ref().map(|power| power.view().insert_axis(Axis(1)));
            let layers = std::iter::once(&results.values)
                .chain(&results.derivatives)
                .map(|layer| layer.view());
            concatenate(
                Axis(1),
                &layers
                    .chain(power)
                    .chain(results.std.as_ref().map(|std| std.view()))
                    .collect::<Vec<_>>(),
            )
            .map_err(Failure::other)
        })?;
        for notice in tally.notices() {
            console.warn(match &self.table {
                Some(table) => notice.describe("line", |row| table.lines()[row]),
                None => notice.describe("node", |row| row + 1),
            });
        }
        Ok(rows.count())
    }

    fn failure(&self, error: meshfree::Error) -> Failure {
        match (&self.table, error) {
            (Some(table), error @ meshfree::Error::Target { .. }) => {
                Failure::in_table(error, table)
            }
            (None, meshfree::Error::Target { row, problem }) => Failure::input(format!(
                "at the grid node {}: {problem}",
                self.layout.rows().points(row..row + 1).row(0)
            )),
            (_, error) => error.into(),
        }
    }
}
