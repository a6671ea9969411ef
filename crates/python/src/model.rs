//! `Model`.

use std::path::PathBuf;

use meshfree::kernels::AnyKernel;
use meshfree::{Builder, Evaluation, Operator, Query};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::runtime::{exception, messages, option, progress, run};

/// The values and each derivative, the power function, the standard deviations, and warnings.
pub(crate) type Results<'py> = (
    Vec<Bound<'py, PyArray2<f64>>>,
    Option<Bound<'py, PyArray1<f64>>>,
    Option<Bound<'py, PyArray2<f64>>>,
    Vec<String>,
);

pub(crate) fn results(py: Python<'_>, evaluation: Evaluation) -> Results<'_> {
    let Evaluation { values, derivatives, power, std, tally, .. } = evaluation;
    let layers =
        std::iter::once(values).chain(derivatives).map(|layer| layer.into_pyarray(py)).collect();
    (
        layers,
        power.map(|power| power.into_pyarray(py)),
        std.map(|std| std.into_pyarray(py)),
        messages(&tally.notices()),
    )
}

pub(crate) fn operators(texts: &[String], dimension: usize) -> PyResult<Vec<Operator>> {
    texts.iter().map(|text| Operator::parse(text, dimension).map_err(exception)).collect()
}

fn builder(options: &Bound<'_, PyDict>, dimension: usize) -> PyResult<Builder> {
    let geographic = option(options, "geographic")?.unwrap_or(false);
    let method = option::<String>(options, "method")?
        .map_or(Ok(Default::default()), |name| name.parse())
        .map_err(exception)?;
    let mut builder = meshfree::Model::builder()
        .with_progress(progress())
        .with_method(method)
        .with_geographic(geographic)
        .with_guard(option(options, "guard")?.unwrap_or(true));
    if let Some(name) = option::<String>(options, "kernel")? {
        builder = builder.with_kernel(
            AnyKernel::parse(&name, dimension + usize::from(geographic)).map_err(exception)?,
        );
    }
    if let Some(name) = option::<String>(options, "weight")? {
        builder = builder.with_weight(
            name.parse().map_err(|problem| exception(meshfree::Error::Invalid(problem)))?,
        );
    }
    builder = option(options, "epsilon")?.into_iter().fold(builder, Builder::with_epsilon);
    builder = option::<i64>(options, "degree")?
        .map(|degree| usize::try_from(degree).ok())
        .into_iter()
        .fold(builder, Builder::with_degree);
    builder =
        option::<f64>(options, "smoothing")?.into_iter().fold(builder, Builder::with_smoothing);
    builder = option::<PyReadonlyArray1<'_, f64>>(options, "smoothing_by_site")?
        .map(|all| all.as_array().to_vec())
        .into_iter()
        .fold(builder, Builder::with_smoothing);
    builder = option(options, "neighbors")?.into_iter().fold(builder, Builder::with_neighbors);
    builder = option::<Vec<f64>>(options, "scale")?
        .as_deref()
        .into_iter()
        .fold(builder, Builder::with_scale);
    builder = option(options, "regions")?.into_iter().fold(builder, Builder::with_regions);
    builder =
        option(options, "merge_distance")?.into_iter().fold(builder, Builder::with_merge_distance);
    builder = if option(options, "auto_smoothing")? == Some(true) {
        builder.with_auto_smoothing()
    } else {
        builder
    };
    Ok(if option(options, "auto_scale")? == Some(true) {
        builder.with_auto_scale()
    } else {
        builder
    })
}

#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Model(meshfree::Model);

#[pymethods]
impl Model {
    #[new]
    fn new(
        py: Python<'_>,
        sites: PyReadonlyArray2<'_, f64>,
        values: PyReadonlyArray2<'_, f64>,
        options: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let (sites, values) = (sites.as_array(), values.as_array());
        let builder = builder(options, sites.ncols())?;
        run(py, || builder.fit(sites, values)).map(Self)
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        // The file was read, so a fault lies in its contents.
        let model = run(py, || {
            meshfree::Model::from_bytes(bytes)
                .map_err(|error| meshfree::Error::Invalid(error.to_string()))
        })?;
        Ok(Self(model.with_progress(progress())))
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        run(py, || self.0.to_bytes())
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        run(py, || self.0.save(path))
    }

    /// The flags, the dimension, the number of value columns, and the fit's warnings.
    fn describe(&self) -> (String, usize, usize, Vec<String>) {
        (
            self.0.settings().to_string(),
            self.0.bounds().len(),
            self.0.columns(),
            messages(self.0.notices()),
        )
    }

    fn cross_validate(&self, py: Python<'_>) -> PyResult<(usize, f64, f64, f64)> {
        run(py, || self.0.cross_validate())
            .map(|errors| (errors.n, errors.rmse, errors.mae, errors.max_error))
    }

    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        targets: PyReadonlyArray2<'_, f64>,
        options: &Bound<'_, PyDict>,
    ) -> PyResult<Results<'py>> {
        let mut query = Query::new()
            .with_power(option(options, "power")?.unwrap_or(false))
            .with_std(option(options, "std")?.unwrap_or(false));
        query = operators(
            &option::<Vec<String>>(options, "derivatives")?.unwrap_or_default(),
            self.0.bounds().len(),
        )?
        .into_iter()
        .fold(query, Query::with_derivative);
        query = option(options, "regions")?.into_iter().fold(query, Query::with_regions);
        query = option(options, "max_distance")?.into_iter().fold(query, Query::with_max_distance);
        let targets = targets.as_array();
        Ok(results(py, run(py, || self.0.evaluate(targets, &query))?))
    }
}
