//! The keywords of `Model` and `read`, as a recipe and its samples.

use std::path::PathBuf;

use meshfree::data::{Dataset, Pick, Raster, Survey, Wanted};
use meshfree::fitting::{Builder, Interpolant};
use meshfree::{Covariate, Error, Recipe, Zones};
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray1, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::coordinates::{Coordinates, Quantity, counted};
use crate::messages::{Warning, about_contents, exception, rows_of, warnings};
use crate::outlines::Polygons;
use crate::runtime::{option, run};
use crate::tables::{Table, crs};

/// Columns: as the command lists them, the first so many, by their places from the end, where Python adds its arrays, or by name.
#[derive(FromPyObject)]
enum Picked {
    List(String),
    First(usize),
    Places(Vec<usize>),
    Names(Vec<String>),
}

/// The value of one of the library's options.
#[derive(FromPyObject)]
enum Setting {
    Text(String),
    Numbers(Vec<Quantity>),
}

fn spelled(numbers: impl IntoIterator<Item = f64>) -> String {
    numbers.into_iter().map(|number| number.to_string()).collect::<Vec<_>>().join(",")
}

fn of_function(function: Py<PyAny>) -> Zones {
    Zones::function(move |points| {
        let levels = Python::attach(|py| {
            let levels: PyReadonlyArray1<'_, f64> =
                function.bind(py).call1((points.to_pyarray(py),))?.extract()?;
            Ok(levels.as_array().to_vec())
        });
        levels.map_err(|error: PyErr| {
            meshfree::fitting::Error::Invalid(format!("the function of the zones raised {error}"))
        })
    })
}

fn recipe(dataset: &Dataset, is_file: bool, options: &Bound<'_, PyDict>) -> PyResult<Recipe> {
    let pick = |key: &str| {
        Ok::<_, PyErr>(match option(options, key)? {
            None => Pick::Open,
            Some(Picked::List(list)) => Pick::List(list),
            Some(Picked::First(count)) => Pick::First(count),
            Some(Picked::Places(places)) => Pick::Places(
                places.into_iter().map(|place| dataset.width().saturating_sub(place)).collect(),
            ),
            Some(Picked::Names(names)) => Pick::Places(
                names
                    .iter()
                    .map(|name| dataset.find(name))
                    .collect::<Result<_, _>>()
                    .map_err(exception)?,
            ),
        })
    };
    let mut recipe = Recipe::default();
    if let Some(each) = option::<PyReadonlyArray1<'_, f64>>(options, "smoothing_by_site")? {
        recipe.options = Builder::<Interpolant>::from(recipe.options)
            .with_smoothing(each.as_array().to_vec())
            .options()
            .clone();
    }
    let columns = &mut recipe.columns;
    (columns.coordinates, columns.values, columns.region) =
        (pick("coords")?, pick("values")?, pick("region")?);
    (columns.sigma, columns.gradient) = (pick("sigma")?, pick("gradient")?);
    columns.dip = pick("dip")?;
    (columns.conditions, columns.vectors) = (
        option(options, "where")?.unwrap_or_default(),
        option(options, "vector")?.unwrap_or_default(),
    );
    columns.crs = crs(option::<String>(options, "crs")?.as_deref())?;
    // A program builds its frame, so what is not named there is meant.
    columns.takes_the_rest = !is_file && columns.values != Pick::Open;
    for (name, raster) in
        option::<Vec<(String, Option<Table<'_>>)>>(options, "covariate")?.unwrap_or_default()
    {
        recipe.covariates.push(match raster {
            Some(table) => Covariate::raster(
                &name,
                Raster::new(&*table.read()?, &name, &mut Vec::new()).map_err(exception)?,
            ),
            None => Covariate::column(&name),
        });
    }
    let lines = |key: &str| option::<Table<'_>>(options, key)?.map(Table::read).transpose();
    (recipe.faults, recipe.breaks) = (lines("faults")?, lines("breaks")?);
    if let Some(path) = option::<PathBuf>(options, "zones_path")? {
        recipe.read_zones(&path).map_err(|error| exception(about_contents(error, &path)))?;
    } else if let Some(polygons) = option::<Polygons<'_>>(options, "zones_polygons")? {
        recipe.set_zone_polygons(polygons.read()?);
    } else if let Some(function) = option(options, "zones_function")? {
        recipe.set_zones(of_function(function));
    }
    Ok(recipe)
}

/// The recipe that the options give, and its samples for results that are wanted there.
pub(crate) fn prepare(
    table: Table<'_>,
    options: &Bound<'_, PyDict>,
    wanted: Wanted<'_>,
) -> PyResult<(Recipe, Survey)> {
    let (is_file, dataset) = (table.is_file(), table.read()?);
    let mut recipe = recipe(&dataset, is_file, options)?;
    let settings: Vec<(String, Setting)> = option(options, "settings")?.unwrap_or_default();
    for (name, setting) in &settings {
        let text = match setting {
            Setting::Text(text) => text.clone(),
            Setting::Numbers(given) => spelled(given.iter().map(|(ticks, _)| *ticks)),
        };
        recipe.options.set(name, &text).map_err(exception)?;
    }
    let survey = run(options.py(), || recipe.survey(&dataset, wanted))?;
    // Only now is it known what dates and durations count.
    for (name, setting) in &settings {
        if let Setting::Numbers(given) = setting {
            recipe
                .options
                .set(name, &spelled(counted(&survey.coordinates, given, false)?))
                .map_err(exception)?;
        }
    }
    Ok((recipe, survey))
}

/// The columns that would be the coordinates for results that are wanted there.
pub(crate) fn coordinates_for(
    table: Table<'_>,
    options: &Bound<'_, PyDict>,
    wanted: Wanted<'_>,
) -> PyResult<Vec<usize>> {
    let (is_file, dataset) = (table.is_file(), table.read()?);
    let columns = recipe(&dataset, is_file, options)?.columns(&dataset).map_err(exception)?;
    run(options.py(), || {
        Ok::<_, Error>(columns.select(&*columns.rows_of(&dataset)?, wanted)?.coordinates)
    })
}

/// The sites and the values, what the sites mean, the values' names, and warnings.
type Samples<'py> = ([Bound<'py, PyArray2<f64>>; 2], Coordinates, Vec<String>, Vec<Warning>);

#[pyfunction]
pub(crate) fn survey<'py>(
    table: Table<'_>,
    options: &Bound<'py, PyDict>,
) -> PyResult<Samples<'py>> {
    let (_, Survey { sites, values, coordinates, names, notices, origin, .. }) =
        prepare(table, options, Wanted::Unknown)?;
    Ok((
        [sites, values].map(|array| array.into_pyarray(options.py())),
        Coordinates(coordinates),
        names,
        warnings(notices, &rows_of(&origin)),
    ))
}
