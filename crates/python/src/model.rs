//! `Model`.

use std::path::{Path, PathBuf};

use meshfree::data::{Pick, Reach, Wanted};
use meshfree::io::{Format, Output};
use meshfree::{Evaluation, Given, PartSettings, Question, Report, Validation};
use numpy::{IntoPyArray, PyArray1, PyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::coordinates::Coordinates;
use crate::messages::{Warning, exception, keyword, rows_of, warnings, with_keywords};
use crate::question::{export, look, polygons, question};
use crate::recipe::{coordinates_for, prepare};
use crate::runtime::{option, progress, run};
use crate::tables::Table;

/// The values and each derivative, the power function, the standard deviations, and the bounds.
pub(crate) type Layers<'py> = (
    Vec<Bound<'py, PyArray2<f64>>>,
    Option<Bound<'py, PyArray1<f64>>>,
    [Option<Bound<'py, PyArray2<f64>>>; 2],
);

pub(crate) fn layers(py: Python<'_>, evaluation: Evaluation) -> Layers<'_> {
    let Evaluation { values, derivatives, power, std, error_bound, .. } = evaluation;
    (
        std::iter::once(values).chain(derivatives).map(|layer| layer.into_pyarray(py)).collect(),
        power.map(|power| power.into_pyarray(py)),
        [std, error_bound].map(|layer| layer.map(|layer| layer.into_pyarray(py))),
    )
}

/// The chances of passing a level, and each draw.
type Chances<'py> = (Option<Bound<'py, PyArray2<f64>>>, Vec<Bound<'py, PyArray2<f64>>>);

/// The names and the columns of means over polygons, and warnings.
type Means<'py> = (Vec<String>, Bound<'py, PyArray2<f64>>, Vec<Warning>);

/// A part's region, value columns, number of sites and flags, and the name and the text of each of its options.
type Part = (Option<String>, Vec<usize>, usize, String, Vec<(&'static str, String)>);

/// A part's value columns, and its sites, values and held-out errors.
type Checked<'py> = (Vec<usize>, [Bound<'py, PyArray2<f64>>; 3]);

/// The number of errors, the other scores by name, and what was held out.
type Figures = (usize, Vec<(&'static str, f64)>, String);

/// Where results are wanted: the path and the options of `write`.
type Purpose<'py> = (PathBuf, Bound<'py, PyDict>);

#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Model {
    pub(crate) model: meshfree::Model,
    /// What was done to the samples, and what the fit found.
    #[pyo3(get)]
    warnings: Vec<Warning>,
    /// Whether other targets would make more of the table's columns coordinates.
    #[pyo3(get)]
    has_further: bool,
}

#[pymethods]
impl Model {
    #[new]
    #[pyo3(signature = (table, options, purpose = None))]
    fn new(
        table: Table<'_>,
        options: &Bound<'_, PyDict>,
        purpose: Option<Purpose<'_>>,
    ) -> PyResult<Self> {
        let export = purpose.map(|(path, options)| export(None, &path, &options)).transpose()?;
        let (recipe, survey) = prepare(
            table,
            options,
            export.as_ref().map_or(Wanted::Unknown, meshfree::Export::wanted),
        )?;
        let mut question = Question::default();
        question.derivatives = option(options, "derivatives")?.unwrap_or_default();
        let (model, notices) = run(options.py(), || {
            recipe.fit(&survey, &question.operators(&survey.coordinates)?, progress())
        })?;
        let wording = rows_of(&survey.origin);
        let warnings =
            [warnings(survey.notices.clone(), &wording), warnings(notices, &wording)].concat();
        Ok(Self { model, warnings, has_further: !survey.selection.further.is_empty() })
    }

    /// The table's columns that are the coordinates for this purpose.
    #[staticmethod]
    fn columns_for(
        table: Table<'_>,
        options: &Bound<'_, PyDict>,
        purpose: Option<Purpose<'_>>,
    ) -> PyResult<Vec<usize>> {
        let export = purpose.map(|(path, options)| export(None, &path, &options)).transpose()?;
        coordinates_for(
            table,
            options,
            export.as_ref().map_or(Wanted::Unknown, meshfree::Export::wanted),
        )
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        // The file was read, so a fault lies in its contents.
        let model = run(py, || {
            meshfree::Model::from_bytes(bytes)
                .map_err(|error| meshfree::Error::Invalid(error.to_string()))
        })?;
        let warnings =
            model.warnings().iter().map(|text| (String::new(), with_keywords(text))).collect();
        Ok(Self { model: model.with_progress(progress()), warnings, has_further: false })
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        run(py, || self.model.to_bytes())
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        run(py, || self.model.save(path))
    }

    fn sites(&self) -> usize {
        self.model.sites()
    }

    /// The iterations, and the residual over the values' range.
    fn convergence(&self) -> Option<(usize, f64)> {
        self.model.convergence().map(|worst| (worst.iterations, worst.share()))
    }

    fn held_out<'py>(&self, py: Python<'py>) -> PyResult<Vec<Checked<'py>>> {
        let describe = |part: meshfree::HeldOut| {
            (
                part.columns,
                [part.sites, part.values, part.errors].map(|array| array.into_pyarray(py)),
            )
        };
        Ok(run(py, || Ok(self.model.held_out()?))?.into_iter().map(describe).collect())
    }

    fn native_norms(&self, py: Python<'_>) -> PyResult<Vec<f64>> {
        run(py, || Ok(self.model.native_norms()?))
    }

    fn coordinates(&self) -> Coordinates {
        Coordinates(self.model.coordinates().clone())
    }

    fn flags(&self) -> String {
        self.model.flags()
    }

    fn names(&self) -> Vec<String> {
        self.model.names().to_vec()
    }

    fn region(&self) -> Option<&str> {
        self.model.region()
    }

    fn parts(&self) -> Vec<Part> {
        let describe = |part: PartSettings<'_>| {
            let (flags, options) = (
                self.model.flags_for(part.settings),
                self.model.options_for(part.settings).spelled(),
            );
            (part.region.map(str::to_owned), part.columns.to_vec(), part.sites, flags, options)
        };
        self.model.parts().map(describe).collect()
    }

    /// The flags, held-out error, weight and reason of each candidate.
    fn compared(&self) -> Vec<(String, f64, f64, &'static str)> {
        self.model
            .compared()
            .iter()
            .map(|one| (self.model.flags_for(&one.settings), one.rmse, one.weight, one.reason))
            .collect()
    }

    /// The scores of held-out errors, or of those at a table whose last so many columns are values; and warnings. The options may
    /// name groups to hold out, an output and a report.
    fn check(
        &self,
        against: Option<(Table<'_>, usize)>,
        options: &Bound<'_, PyDict>,
    ) -> PyResult<(Figures, Vec<Warning>)> {
        let against =
            against.map(|(table, count)| Ok::<_, PyErr>((table.read()?, count))).transpose()?;
        let groups = option::<(Table<'_>, Vec<Option<String>>)>(options, "hold_out")?;
        let groups =
            groups.map(|(table, labels)| Ok::<_, PyErr>((table.read()?, labels))).transpose()?;
        let (output, page): (Option<PathBuf>, Option<PathBuf>) =
            (option(options, "output")?, option(options, "report")?);
        let (model, look) = (&self.model, look(options)?);
        let checked = run(options.py(), || {
            let mut validation = Validation::new().with_std(true);
            if let Some((sites, labels)) = &groups {
                let points = model.coordinates().locate(sites, &[], Reach::Near)?.points(sites)?;
                validation = validation.with_groups(points.view(), labels)?;
            }
            let checked = match &against {
                Some((dataset, count)) => {
                    let values = Pick::Places(
                        (dataset.width().saturating_sub(*count)..dataset.width()).collect(),
                    );
                    model.check_against(dataset, &values)?
                }
                None => model.check_held_out(&validation)?,
            };
            if let Some(path) = &output {
                checked.write(
                    model,
                    &look,
                    Output::create(path, &[Path::new(&checked.origin.source)])?,
                    path,
                )?;
            }
            if let Some(path) = &page {
                let mut report = Report::default();
                (report.look, report.checked) = (look, Some(&checked));
                model.write_report(path, &report)?;
            }
            Ok::<_, meshfree::Error>(checked)
        })?;
        let scores = checked.scores(None).map_err(exception)?;
        let named = scores.explained().map(|(name, figure, _)| (name, figure.unwrap_or(f64::NAN)));
        Ok((
            (scores.errors.n, named.to_vec(), checked.held_out()),
            warnings(checked.notices, &rows_of(&checked.origin)),
        ))
    }

    /// Writes its report to any path; without one, returns it for a notebook.
    fn report(&self, path: Option<PathBuf>, options: &Bound<'_, PyDict>) -> PyResult<String> {
        let (mut report, question) =
            (Report::default(), question(self.model.coordinates(), options)?);
        (report.look, report.is_fragment) = (look(options)?, path.is_none());
        (report.clip, report.max_distance) = (question.clip, question.max_distance);
        run(options.py(), || match &path {
            Some(path) => self.model.write_report(path, &report).map(|()| String::new()),
            None => self.model.report(&report),
        })
    }

    fn summary(&self) -> String {
        self.model.summary()
    }

    fn evaluate<'py>(
        &self,
        targets: Table<'_>,
        options: &Bound<'py, PyDict>,
    ) -> PyResult<(Layers<'py>, Chances<'py>, Vec<Warning>)> {
        let (targets, question) = (targets.read()?, question(self.model.coordinates(), options)?);
        let (mut evaluation, notices) =
            run(options.py(), || self.model.answer(&targets, &question))?;
        let py = options.py();
        let draws =
            std::mem::take(&mut evaluation.draws).into_iter().map(|draw| draw.into_pyarray(py));
        let chances =
            (evaluation.above.take().map(|above| above.into_pyarray(py)), draws.collect());
        Ok((layers(py, evaluation), chances, warnings(notices, &rows_of(&targets))))
    }

    /// Its means over polygons, which go to any path too.
    fn over<'py>(
        &self,
        path: Option<PathBuf>,
        options: &Bound<'py, PyDict>,
    ) -> PyResult<Means<'py>> {
        let (polygons, question) =
            (polygons(options)?, question(self.model.coordinates(), options)?);
        let means = run(options.py(), || {
            let means = self.model.over(&polygons, &question)?;
            if let Some(path) = &path {
                means
                    .plan(Format::of(path)?, &self.model)?
                    .write_file(&mut Given(means.results.view()), path)?;
            }
            Ok::<_, meshfree::Error>(means)
        })?;
        Ok((
            means.names,
            means.results.into_pyarray(options.py()),
            warnings(means.notices, &rows_of(&means.features)),
        ))
    }

    fn write(&self, path: PathBuf, options: &Bound<'_, PyDict>) -> PyResult<Vec<Warning>> {
        let sites = self.model.coordinates();
        let (export, question) = (export(Some(sites), &path, options)?, question(sites, options)?);
        run(options.py(), || {
            let results = self.model.plan(export, &question)?;
            let notices =
                results.write_file(&mut self.model.answers(&question, &results)?, &path)?;
            Ok(warnings(notices, &results.wording(keyword)))
        })
    }
}
