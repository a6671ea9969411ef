//! The keywords of `evaluate` and `write`.

use std::path::{Path, PathBuf};

use meshfree::data::{Coordinates, GridSize, Outline};
use meshfree::io::{Format, Look, read_outline};
use meshfree::{Area, Export, Question, Targets};
use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::coordinates::{Quantity, counted};
use crate::messages::{about_contents, exception};
use crate::outlines::Polygons;
use crate::runtime::option;
use crate::tables::Table;

pub(crate) fn question(sites: &Coordinates, options: &Bound<'_, PyDict>) -> PyResult<Question> {
    let (mut question, is_asked) =
        (Question::default(), |key| Ok::<_, PyErr>(option(options, key)? == Some(true)));
    (question.power, question.std, question.error_bound) =
        (is_asked("power")?, is_asked("std")?, is_asked("error_bound")?);
    (question.derivatives, question.regions) =
        (option(options, "derivatives")?.unwrap_or_default(), option(options, "regions")?);
    question.exceed = option(options, "exceed")?;
    (question.simulate, question.seed) =
        (option(options, "simulate")?.unwrap_or(0), option(options, "seed")?.unwrap_or(0));
    question.covariates = option::<PyReadonlyArray2<'_, f64>>(options, "covariate")?
        .map(|own| own.as_array().to_owned());
    if let Some(distance) = option::<Vec<Quantity>>(options, "max_distance")? {
        let [distance] = counted(sites, &distance, false)?[..] else {
            return Err(PyValueError::new_err("`max_distance` is one length"));
        };
        question.max_distance = Some(distance);
    }
    if let Some(path) = option::<PathBuf>(options, "clip_path")? {
        question.clip =
            Some(Area::read(&path).map_err(|error| exception(about_contents(error, &path)))?);
    } else if let Some(polygons) = option::<Polygons<'_>>(options, "clip_polygons")? {
        question.clip = Some(Area::Polygons(polygons.read()?.into()));
    }
    Ok(question)
}

/// The polygons over which means are wanted.
pub(crate) fn polygons(options: &Bound<'_, PyDict>) -> PyResult<Outline> {
    match (
        option::<PathBuf>(options, "over_path")?,
        option::<Polygons<'_>>(options, "over_polygons")?,
    ) {
        (Some(path), _) => read_outline(&path)
            .map_err(|error| exception(about_contents(meshfree::Error::from(error), &path))),
        (_, given) => given.ok_or_else(|| PyValueError::new_err("give the polygons"))?.read(),
    }
}

/// The export to this path. Until the sites are known, its dates and durations are bare ticks.
pub(crate) fn export(
    sites: Option<&Coordinates>,
    path: &Path,
    options: &Bound<'_, PyDict>,
) -> PyResult<Export> {
    let numbers = |key| {
        let in_days = |given: Vec<Quantity>| {
            sites.map_or_else(
                || Ok(given.iter().map(|own| own.0).collect()),
                |sites| counted(sites, &given, true),
            )
        };
        option(options, key)?.map(in_days).transpose()
    };
    let targets = match (
        option::<Table<'_>>(options, "at")?,
        option::<Table<'_>>(options, "like")?,
        option(options, "grid")?,
        numbers("spacing")?,
    ) {
        (Some(table), None, None, None) => Targets::At(table.read()?),
        (None, Some(table), None, None) => Targets::Like(table.read()?),
        (None, None, Some(counts), None) => Targets::Grid(GridSize::Counts(counts)),
        (None, None, None, Some(spacings)) => Targets::Grid(GridSize::Spacing(spacings)),
        _ => return Err(PyValueError::new_err("give one of `at`, `grid`, `spacing` and `like`")),
    };
    let mut export = Export::new(
        Format::of(path).map_err(|error| PyValueError::new_err(error.to_string()))?,
        targets,
    );
    (export.bounds, export.keep, export.levels) = (
        numbers("bounds")?,
        option(options, "keep")?,
        option(options, "levels")?.unwrap_or_default(),
    );
    export.look = look(options)?;
    Ok(export)
}

pub(crate) fn look(options: &Bound<'_, PyDict>) -> PyResult<Look> {
    let mut look = Look::default();
    (look.title, look.shade) = (option(options, "title")?, option(options, "shade")? == Some(true));
    look.range =
        option::<Vec<f64>>(options, "range")?.map(|ends| ends.try_into().unwrap_or([f64::NAN; 2]));
    Ok(look)
}
