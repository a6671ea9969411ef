//! A model at the targets of a dataset or of an export.

use std::path::Path;
use std::sync::Arc;

use meshfree_core::Operator;
use meshfree_data::{Coordinates, Dataset, Outline, Reach, Role};
use meshfree_io::{Marks, Scale};
use meshfree_model::{Clip, Evaluation, Options, Query, Tally};
use ndarray::{Array2, ArrayView1, ArrayView2, Axis, concatenate};

use super::covariates::{Covariate, completed};
use super::fitted::Model;
use crate::error::ensure;
use crate::notice::notices;
use crate::results::{Block, Evaluate, Export, Given, Results, Targets, adopt_beside};
use crate::{Error, Notice};

/// Each draw is a column of the output, and few formats or programs take more.
const MOST_DRAWS: usize = 10_000;

/// Where targets get results.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Area {
    /// In the convex hull of the sites, in up to three dimensions.
    Hull,
    /// In the outline of a raster that is being [filled](crate::Filling): its known cells and the holes that they enclose.
    Outline,
    /// In these polygons, which may have any system, whatever the coordinates besides east and north.
    Polygons(Arc<Outline>),
}

impl Area {
    /// The area for the word `hull` or `outline`, or else the polygons in a file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Ok(match path.to_str() {
            Some("hull") => Self::Hull,
            Some("outline") => Self::Outline,
            _ => Self::Polygons(meshfree_io::read_outline(path)?.into()),
        })
    }
}

/// What a user asks of a model besides its values, in words that need no knowledge of its axes.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Question {
    /// Operators, as [`Coordinates::operator`] reads them.
    pub derivatives: Vec<String>,
    /// The power function.
    pub power: bool,
    /// A standard deviation for each value.
    pub std: bool,
    /// The power function times the fit's native norm.
    pub error_bound: bool,
    /// The chance that each value is above this level.
    pub exceed: Option<f64>,
    /// So many draws of each value, given the data.
    pub simulate: usize,
    /// The seed of the draws.
    pub seed: u64,
    /// Targets farther than this from every site stay empty. With infinity, any target is wanted.
    pub max_distance: Option<f64>,
    /// Targets outside this stay empty.
    pub clip: Option<Area>,
    /// Each target's region, in place of the targets' own column.
    pub regions: Option<Vec<Option<String>>>,
    /// Each target's covariates, in place of the targets' own columns.
    pub covariates: Option<Array2<f64>>,
}

impl Question {
    /// The derivatives along these coordinates, which a fit should know of.
    pub fn operators(&self, sites: &Coordinates) -> Result<Vec<Operator>, Error> {
        Ok(self.derivatives.iter().map(|text| sites.operator(text)).collect::<Result<_, _>>()?)
    }

    pub(super) fn asks_for_values_alone(&self) -> bool {
        self.columns(&[String::new()]).len() == 1
    }

    /// Refuses an outline, where no raster is being filled.
    pub fn check_without_a_raster(&self) -> Result<(), Error> {
        ensure(
            !matches!(self.clip, Some(Area::Outline)),
            "--clip outline is that of a raster whose holes are filled; give the whole raster as the samples and to --like, or give --clip hull",
        )
    }

    pub(super) fn check_draws(&self) -> Result<(), Error> {
        ensure(
            self.simulate <= MOST_DRAWS,
            &format!("--simulate takes at most {MOST_DRAWS} draws; make more with another --seed"),
        )
    }

    fn reach(&self) -> Reach {
        match (self.max_distance, &self.clip) {
            (Some(f64::INFINITY), _) => Reach::Unlimited,
            (None, None) => Reach::Near,
            _ => Reach::Limited,
        }
    }

    pub(super) fn outline(&self) -> Option<&Arc<Outline>> {
        if let Some(Area::Polygons(outline)) = &self.clip { Some(outline) } else { None }
    }

    /// The query for a fit with these coordinates, into which its polygons have been brought.
    fn query(&self, sites: &Coordinates, outline: Option<&Arc<Outline>>) -> Result<Query, Error> {
        self.check_without_a_raster()?;
        self.check_draws()?;
        let mut query = Query::new()
            .with_power(self.power)
            .with_std(self.std)
            .with_error_bound(self.error_bound)
            .with_draws(self.simulate, self.seed);
        query = self.exceed.into_iter().fold(query, Query::with_exceed);
        query = self.operators(sites)?.into_iter().fold(query, Query::with_derivative);
        if let Some(distance) = self.max_distance {
            query = query.with_max_distance(distance);
        }
        Ok(match (&self.clip, outline.cloned().zip(sites.map())) {
            (_, Some((outline, [east, north]))) => {
                query.with_clip(Clip::Inside(Arc::new(move |point: ArrayView1<'_, f64>| {
                    outline.contains([point[east], point[north]])
                })))
            }
            (Some(_), None) => query.with_clip(Clip::Hull),
            (None, None) => query,
        })
    }

    /// The names of the output's columns, in the order of [`side_by_side`].
    pub(super) fn columns(&self, values: &[String]) -> Vec<String> {
        let suffixed = |suffix: String| values.iter().map(move |name| format!("{name}_{suffix}"));
        let mut columns = values.to_vec();
        columns.extend(self.derivatives.iter().flat_map(|text| suffixed(text.replace(' ', ""))));
        columns.extend(self.power.then(|| "power".to_owned()));
        for (suffix, _) in
            [("std", self.std), ("bound", self.error_bound), ("above", self.exceed.is_some())]
                .into_iter()
                .filter(|(_, is_asked)| *is_asked)
        {
            columns.extend(suffixed(suffix.to_owned()));
        }
        columns.extend(
            (1..=self.simulate.min(MOST_DRAWS)).flat_map(|number| suffixed(number.to_string())),
        );
        columns
    }

    /// What may surprise in its derivatives, at targets that come this way.
    fn doubts(
        &self,
        sites: &Coordinates,
        conversion: &meshfree_data::Conversion,
    ) -> Result<Vec<Notice>, Error> {
        let (names, mut doubts) = (sites.names(), Vec::new());
        // In a section of y and z, `dy` is along the second.
        let called_y =
            Role::of_all(&names).iter().position(|role| role.is_some_and(|role| role.axis() == 1));
        for (text, operator) in self.derivatives.iter().zip(self.operators(sites)?) {
            let is_missed = |&axis: &usize| {
                text.contains('y') && !operator.terms().any(|(orders, _)| orders.count(axis) > 0)
            };
            doubts.extend(
                called_y
                    .filter(is_missed)
                    .map(|axis| Notice::Misnamed(text.clone(), names[axis].clone())),
            );
        }
        let is_foreign = !self.derivatives.is_empty()
            && (0..sites.dimension()).any(|axis| conversion.moves(axis));
        Ok(doubts.into_iter().chain(is_foreign.then_some(Notice::ForeignDerivatives)).collect())
    }

    /// Lays out the answers of a model with these coordinates, value columns, column of regions, covariates and options.
    /// The model need not be fitted yet.
    pub fn plan(
        &self,
        mut export: Export,
        sites: &Coordinates,
        names: &[String],
        (region, covariates): (Option<&str>, &[Covariate]),
        options: &Options,
    ) -> Result<Results, Error> {
        ensure(
            self.regions.is_none() && self.covariates.is_none(),
            "an export takes its regions and covariates from the targets",
        )?;
        ensure(
            export.levels.is_empty() || !options.has("classes"),
            "classes have no contours; drop --levels",
        )?;
        self.check_draws()?;
        let listing = export.dataset().filter(|_| matches!(export.targets, Targets::At(_)));
        export.covariates =
            covariates.iter().map(|own| own.column_in(listing)).collect::<Result<_, _>>()?;
        ensure(
            export.levels.is_empty() || names.len() == 1,
            "--levels follows one column; name it with --values",
        )?;
        (export.outline, export.reach, export.region) =
            (self.outline().cloned(), self.reach(), region.map(str::to_owned));
        export.period = options.circular();
        (export.look.values, export.look.scale) = (names.len(), scale(options));
        let mut results = Results::new(export, sites, &self.columns(names))?;
        results.add_notices(self.doubts(sites, results.conversion())?);
        Ok(results)
    }
}

/// The colours of the values of a model with these options.
pub(super) fn scale(options: &Options) -> Scale {
    match options.circular() {
        Some(period) => Scale::Cyclic(period),
        None if options.has("classes") => Scale::Classes,
        None => Scale::Usual,
    }
}

/// A model's answers to one question, block by block.
#[derive(Debug)]
pub struct Answers<'a> {
    model: &'a Model,
    query: Query,
    tally: Tally,
    /// The results at all the targets, where they depend on each other, as draws do.
    whole: Option<Array2<f64>>,
}

impl Evaluate for Answers<'_> {
    fn evaluate(&mut self, block: &Block<'_>) -> Result<Array2<f64>, Error> {
        if let Some(whole) = &self.whole {
            return Given(whole.view()).evaluate(block);
        }
        let query = self.model.at_points(
            &self.query,
            block.covariates.map(|own| own.to_owned()),
            block.points,
        )?;
        let query =
            block.regions.iter().fold(query, |query, labels| query.with_regions(labels.to_vec()));
        let found = self
            .model
            .evaluate(block.points, &query)
            .map_err(|error| error.renumbered(|row| block.rows.start + row))?;
        self.tally.add(&found.tally, block.rows.start);
        side_by_side(&found)
    }

    fn notices(&self) -> Vec<Notice> {
        notices(self.tally.notices())
    }

    fn marks(&self) -> Result<Option<Marks>, Error> {
        self.model.marks().map(Some)
    }

    fn remoteness(&self, points: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        let mut all = Array2::zeros((points.nrows(), self.model.columns()));
        for (column, mut own) in all.columns_mut().into_iter().enumerate() {
            own.assign(&self.model.remoteness(points, column)?);
        }
        Ok(all)
    }
}

/// The values, derivatives, power function, deviations, bounds, chances and draws as the columns of one array.
pub(super) fn side_by_side(results: &Evaluation) -> Result<Array2<f64>, Error> {
    let mut layers = vec![results.values.view()];
    layers.extend(results.derivatives.iter().map(|layer| layer.view()));
    layers.extend(results.power.as_ref().map(|power| power.view().insert_axis(Axis(1))));
    layers.extend(
        [&results.std, &results.error_bound, &results.above]
            .into_iter()
            .flatten()
            .chain(&results.draws)
            .map(|layer| layer.view()),
    );
    concatenate(Axis(1), &layers).map_err(|error| Error::Invalid(error.to_string()))
}

/// A model's results at a dataset's rows, with the columns and the points that they came from.
pub(super) struct Answered {
    /// The columns that were set aside, with any of regions.
    pub(super) taken: Vec<usize>,
    pub(super) coordinates: Vec<usize>,
    pub(super) points: Array2<f64>,
    pub(super) evaluation: Evaluation,
    pub(super) notices: Vec<Notice>,
}

impl Model {
    /// A query with the covariates at these points: those that are `listed`, and the rest from their rasters.
    pub(super) fn at_points(
        &self,
        query: &Query,
        listed: Option<Array2<f64>>,
        points: ArrayView2<'_, f64>,
    ) -> Result<Query, Error> {
        Ok(query.clone().with_covariates(completed(
            &self.covariates,
            listed,
            &self.coordinates,
            points,
        )?))
    }

    /// The results at a dataset's rows, whose columns, units and system are matched to the model's.
    pub fn answer(
        &self,
        targets: &Dataset,
        question: &Question,
    ) -> Result<(Evaluation, Vec<Notice>), Error> {
        let answered = self.answer_beside(targets, &[], question)?;
        Ok((answered.evaluation, answered.notices))
    }

    /// The results at a dataset's rows, whose columns that are `taken` are no coordinates.
    pub(super) fn answer_beside(
        &self,
        targets: &Dataset,
        taken: &[usize],
        question: &Question,
    ) -> Result<Answered, Error> {
        let region = self.region().and_then(|name| targets.find(name).ok());
        let listed = self.covariates.iter().filter(|_| question.covariates.is_none());
        let listed: Vec<_> =
            listed.map(|own| own.column_in(Some(targets))).collect::<Result<_, _>>()?;
        let taken: Vec<usize> =
            taken.iter().chain(&region).chain(listed.iter().flatten()).copied().collect();
        let located = self.coordinates.locate(targets, &taken, question.reach())?;
        let adopted = question
            .outline()
            .map(|outline| adopt_beside(&self.coordinates, &located.conversion, outline))
            .transpose()?;
        let (outline, of_outline) = adopted.unzip();
        let mut query = question.query(&self.coordinates, outline.as_ref())?;
        if let Some(labels) =
            question.regions.clone().map(Ok).or_else(|| region.map(|column| targets.labels(column)))
        {
            query = query.with_regions(labels?);
        }
        let points = located.points(targets)?;
        let mut marks = Vec::new();
        let listed = question
            .covariates
            .clone()
            .map_or_else(|| targets.columns_or_missing(&listed, &mut marks), Ok)?;
        let query = self.at_points(&query, Some(listed), points.view())?;
        let evaluation = self
            .evaluate(points.view(), &query)
            .map_err(|error| Error::from(error).about(targets))?;
        let doubts = question.doubts(&self.coordinates, &located.conversion)?;
        let found = [
            notices(located.notices),
            notices(marks),
            of_outline.unwrap_or_default(),
            doubts,
            notices(evaluation.tally.notices()),
        ];
        Ok(Answered {
            taken,
            coordinates: located.columns,
            points,
            evaluation,
            notices: found.concat(),
        })
    }

    /// Lays out its answers.
    pub fn plan(&self, export: Export, question: &Question) -> Result<Results, Error> {
        question.plan(
            export,
            &self.coordinates,
            &self.names,
            (self.region(), &self.covariates),
            &self.options_for(self.settings()),
        )
    }

    /// Its answers to the question for which these results were laid out.
    pub fn answers(&self, question: &Question, results: &Results) -> Result<Answers<'_>, Error> {
        let mut query = question.query(&self.coordinates, results.outline())?;
        // Contours end where the grid has no results, so none crosses a fault.
        if let (Some(lines), Some(cell), Some(map)) =
            (self.lines().cloned(), results.contoured_cell()?, self.coordinates.map())
        {
            query = query.with_clip(Clip::Inside(Arc::new(move |point: ArrayView1<'_, f64>| {
                lines.distance_to_faults(map.map(|axis| point[axis])) > cell / 2.0
            })));
        }
        let mut answers = Answers { model: self, query, tally: Tally::default(), whole: None };
        if question.simulate > 0 {
            answers.whole = Some(results.evaluate(&mut answers)?);
        }
        Ok(answers)
    }

    /// Writes its answers to a file, which appears whole or not at all.
    ///
    /// ```
    /// use meshfree::{Area, Export, Model, Question, Targets, data::GridSize, io::Format, ndarray::Axis, points::halton};
    ///
    /// let sites = halton(200, 2);
    /// let model = Model::builder().fit(sites.view(), sites.pow2().sum_axis(Axis(1)).insert_axis(Axis(1)).view())?;
    /// let path = std::env::temp_dir().join(format!("circles-{}.geojson", std::process::id()));
    /// let (mut export, mut question) = (Export::new(Format::of(&path)?, Targets::Grid(GridSize::Counts(vec![50]))), Question::default());
    /// (export.levels, question.clip) = (vec![0.25, 0.5], Some(Area::Hull));
    /// assert!(model.write(&path, export, &question)?.is_empty());
    /// assert_eq!(std::fs::read_to_string(&path)?.matches("LineString").count(), 2);
    /// # std::fs::remove_file(path)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn write(
        &self,
        path: impl AsRef<Path>,
        export: Export,
        question: &Question,
    ) -> Result<Vec<Notice>, Error> {
        let results = self.plan(export, question)?;
        results.write_file(&mut self.answers(question, &results)?, path.as_ref())
    }
}
