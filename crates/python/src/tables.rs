//! Datasets, from Python's tables and from files.

use std::path::PathBuf;
use std::sync::Arc;

use meshfree::data::{CellRules, Column, Crs, Dataset, Decimal, Features, Reference};
use meshfree::io::{ReadOptions, Table as FileTable, parse_delimiter};
use meshfree::pde::in_space;
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::messages::{about_contents, exception};
use crate::runtime::{option, run};

pub(crate) fn crs(text: Option<&str>) -> PyResult<Option<Crs>> {
    text.map(str::parse).transpose().map_err(exception)
}

/// What the options say of missing values and of dates.
fn cell_rules(options: &Bound<'_, PyDict>) -> PyResult<CellRules> {
    let mut rules = CellRules::default();
    rules.nodata = option(options, "nodata")?.unwrap_or_default();
    rules.dates = option::<String>(options, "dates")?
        .map(|order| order.parse())
        .transpose()
        .map_err(PyValueError::new_err)?;
    Ok(rules)
}

fn read_options(options: &Bound<'_, PyDict>) -> PyResult<ReadOptions> {
    type Setter = fn(ReadOptions, &str) -> ReadOptions;
    let texts: [(&str, Setter); 5] = [
        ("sheet", ReadOptions::with_sheet),
        ("encoding", ReadOptions::with_encoding),
        ("values", ReadOptions::with_values),
        ("keep", ReadOptions::with_kept),
        ("region", ReadOptions::with_labels),
    ];
    let CellRules { nodata, dates, .. } = cell_rules(options)?;
    let mut reading =
        nodata.iter().fold(ReadOptions::new(), |reading, mark| reading.with_nodata(mark));
    reading = dates.into_iter().fold(reading, ReadOptions::with_dates);
    for (key, set) in texts {
        reading = option::<String>(options, key)?.as_deref().into_iter().fold(reading, set);
    }
    if option(options, "labels")? == Some(true) {
        reading = reading.with_all_labels();
    }
    reading = match option::<String>(options, "decimal")?.as_deref() {
        None => reading,
        Some("point") => reading.with_decimal(Decimal::Point),
        Some("comma") => reading.with_decimal(Decimal::Comma),
        Some(_) => return Err(PyValueError::new_err("`decimal` is \"point\" or \"comma\"")),
    };
    if let Some(text) = option::<String>(options, "delimiter")? {
        reading = reading.with_delimiter(
            parse_delimiter(&text)
                .map_err(|problem| PyValueError::new_err(format!("`delimiter`: {problem}")))?,
        );
    }
    reading = option(options, "header")?.into_iter().fold(reading, ReadOptions::with_header);
    Ok(reading.with_skip_rows(option(options, "skip_rows")?.unwrap_or(0)))
}

/// A file's dataset.
#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct File(Arc<Dataset>);

#[pymethods]
impl File {
    #[new]
    fn new(py: Python<'_>, path: PathBuf, options: &Bound<'_, PyDict>) -> PyResult<Self> {
        let reading = read_options(options)?;
        let table = run(py, || {
            FileTable::read(&path, &reading).map_err(|error| about_contents(error, &path))
        })?;
        Ok(Self(Arc::new(table.into())))
    }

    fn height(&self) -> usize {
        self.0.height()
    }
}

#[derive(FromPyObject)]
enum Cells<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Texts(Vec<Option<String>>),
}

/// Python's `Column`.
#[derive(FromPyObject)]
struct GivenColumn<'py> {
    name: String,
    cells: Cells<'py>,
    kind: Option<String>,
}

impl GivenColumn<'_> {
    fn read(self, rules: &CellRules) -> PyResult<Column> {
        Ok(match (self.cells, self.kind.as_deref()) {
            (Cells::Texts(labels), Some("labels")) => Column::of_labels(&self.name, labels),
            (Cells::Texts(texts), _) => Column::of_texts(
                &self.name,
                texts.into_iter().map(Option::unwrap_or_default).collect(),
                rules,
            ),
            (Cells::Numbers(numbers), kind) => {
                let mut column = Column::default();
                (column.name, column.values) = (self.name, numbers.as_array().to_vec());
                match kind {
                    Some("bool") => {
                        column.labels = column
                            .values
                            .iter()
                            .map(|&x| if x == 0.0 { "False" } else { "True" }.to_owned())
                            .collect()
                    }
                    unit => {
                        column.time_unit = unit.map(str::parse).transpose().map_err(exception)?
                    }
                }
                column
            }
        })
    }
}

/// Python's `Table`: some columns, after those of any file.
#[derive(FromPyObject)]
pub(crate) struct Table<'py> {
    source: String,
    columns: Vec<GivenColumn<'py>>,
    file: Option<Py<File>>,
    /// East, north and height of each point of some features, whose rows `rows` then gives.
    points: Option<PyReadonlyArray2<'py, f64>>,
    /// The number of first columns that are coordinates, where that is known.
    dimensions: usize,
    is_gridded: bool,
    crs: Option<String>,
    rows: Option<Vec<usize>>,
    rules: Bound<'py, PyDict>,
}

impl Table<'_> {
    pub(crate) fn is_file(&self) -> bool {
        self.file.is_some()
    }

    pub(crate) fn read(self) -> PyResult<Arc<Dataset>> {
        let (rules, reference) =
            (cell_rules(&self.rules)?, Reference::stated(crs(self.crs.as_deref())?));
        let columns: Vec<Column> =
            self.columns.into_iter().map(|column| column.read(&rules)).collect::<PyResult<_>>()?;
        let mut dataset = match (&self.file, self.points) {
            (Some(file), _) if columns.is_empty() && rules.nodata.is_empty() => {
                return Ok(file.get().0.clone());
            }
            (Some(file), _) => {
                let mut dataset = (*file.get().0).clone();
                dataset.columns.extend(columns);
                dataset
            }
            (None, Some(points)) => {
                let (points, owners) =
                    (in_space(points.as_array()), self.rows.clone().unwrap_or_default());
                Dataset::of_features(
                    &self.source,
                    Features { points, owners, attributes: columns, reference },
                )
            }
            (None, None) => {
                let mut dataset = Dataset::of_columns(&self.source, "row", columns);
                (dataset.geometry, dataset.is_gridded) =
                    ((0..self.dimensions).collect(), self.is_gridded);
                dataset.reference = reference;
                dataset
            }
        };
        if self.file.is_none() {
            (dataset.noun, dataset.lines) =
                ("row", self.rows.unwrap_or_else(|| (0..dataset.height()).collect()));
            dataset.is_array = (0..dataset.width()).all(|column| dataset.name(column).is_none());
        }
        Ok(Arc::new(dataset.finished(&rules)))
    }
}
