//! Datasets, from Python's tables and from files.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

use meshfree::data::{CellRules, CellType, Column, Crs, Dataset, Decimal, Features, Reference, cf};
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
    type Switch = fn(ReadOptions) -> ReadOptions;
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
    let switches: [(&str, Switch); 3] = [
        ("labels", ReadOptions::with_all_labels),
        ("at", ReadOptions::for_targets),
        ("like", ReadOptions::for_grid),
    ];
    for (key, set) in switches {
        reading = if option(options, key)? == Some(true) { set(reading) } else { reading };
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

    /// The variables of xarray, as a NetCDF file would have them. The rows are the cells of the `field`, or of the largest.
    #[staticmethod]
    fn of_variables(
        source: &str,
        given: Vec<GivenVariable<'_>>,
        field: Option<&str>,
    ) -> PyResult<Self> {
        let (mut variables, mut store) = (Vec::new(), Columns(HashMap::new()));
        for GivenVariable(column, dimensions, attributes) in given {
            let mut variable = cf::Variable::default();
            (variable.name, variable.is_text) =
                (column.name.clone(), matches!(column.cells, Cells::Texts(_)));
            (variable.dimensions, variable.attributes) = (dimensions, attributes);
            store.0.insert(variable.name.clone(), column.read(&CellRules::default())?);
            variables.push(variable);
        }
        let dataset =
            cf::dataset(source, &variables, &store, cf::Wanted { field, is_grid_alone: false });
        let mut dataset = dataset.map_err(exception)?;
        dataset.number_rows(0);
        Ok(Self(Arc::new(dataset)))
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
            (Cells::Texts(texts), _) => {
                let mut column = Column::of_texts(
                    &self.name,
                    texts.into_iter().map(Option::unwrap_or_default).collect(),
                    rules,
                );
                column.cell_type = CellType::Text;
                column
            }
            (Cells::Numbers(numbers), kind) => {
                let mut column = Column::default();
                (column.name, column.values) = (self.name, numbers.as_array().to_vec());
                match kind {
                    Some("bool") => {
                        column.cell_type = CellType::Boolean;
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

/// A variable's values, the names and lengths of its dimensions, and its attributes.
#[derive(FromPyObject)]
struct GivenVariable<'py>(GivenColumn<'py>, Vec<(String, usize)>, BTreeMap<String, String>);

struct Columns(HashMap<String, Column>);

impl cf::Store for Columns {
    type Error = meshfree::Error;

    fn read(&self, variable: &cf::Variable) -> Result<Column, Self::Error> {
        Ok(self.0[&variable.name].clone())
    }

    fn check_room(&self, numbers: f64) -> Result<(), Self::Error> {
        Ok(meshfree::linalg::memory::check(16.0 * numbers)?)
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
    /// The cells along each dimension, from the fastest, if the rows are those of a raster.
    counts: Vec<usize>,
    crs: Option<String>,
    rows: Option<Vec<usize>>,
    /// The line of each of those points, from 1, or 0.
    paths: Vec<u32>,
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
                    Features { points, owners, paths: self.paths, attributes: columns, reference },
                )
            }
            (None, None) => {
                let mut dataset = Dataset::of_columns(&self.source, "row", columns);
                (dataset.geometry, dataset.is_solid) =
                    ((0..self.dimensions).collect(), !self.counts.is_empty());
                dataset.counts = self.counts;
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
