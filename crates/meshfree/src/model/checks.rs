//! A model's errors at known values.

use std::collections::BTreeMap;
use std::path::Path;

use meshfree_core::points::diagonal;
use meshfree_data::{Columns, Dataset, Pick};
use meshfree_io::{Format, Holds, Look, Marks, Output, write_error_plot};
use meshfree_local::Tree;
use meshfree_model::{HeldOut, LeftOut, Validation};
use ndarray::{Array2, ArrayView2, Axis, aview1, concatenate, s};

use super::answers::{Answered, Question};
use super::fitted::Model;
use crate::error::ensure;
use crate::notice::notices;
use crate::{Error, Export, Given, Notice, Results, Targets};

/// Sites within this share of the width are the same but for rounding.
const SAME_SITE: f64 = 1e-9;
/// Not even a slice of more sites than this has few enough to mark.
const MOST_MARKS: usize = 100_000;

/// Values that a model predicted without knowing them. Each array has a row for each site, and NaN for what is not known.
///
/// ```
/// use meshfree::{Model, Validation, points::halton};
///
/// let sites = halton(200, 2);
/// let model = Model::builder().fit(sites.view(), sites.sin().view())?;
/// let checked = model.check_held_out(&Validation::new().with_std(true))?;
/// assert_eq!(checked.errors.dim(), (200, 2));
/// assert!(checked.scores(Some(0))?.r2.is_some_and(|r2| r2 > 0.9999));
/// # Ok::<(), meshfree::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Checked {
    /// Where they are, in the model's coordinates.
    pub sites: Array2<f64>,
    /// The values.
    pub actual: Array2<f64>,
    /// Each prediction less its value; for angles, the short way round. A class is off by 0 or by 1.
    pub errors: Array2<f64>,
    /// The predictions.
    pub predicted: Array2<f64>,
    /// Their standard deviations.
    pub deviations: Array2<f64>,
    /// What a cross-validation left out, in the model's largest part.
    pub left_out: Option<LeftOut>,
    /// The columns of the coordinates and those of the values, if they come from a dataset.
    pub columns: [Vec<usize>; 2],
    /// What the user should know of that dataset.
    pub notices: Vec<Notice>,
    /// That dataset without its cells, which names the rows and columns.
    pub origin: Dataset,
    /// Whether the values are plain numbers, and not classes or angles.
    pub(super) is_linear: bool,
}

impl Checked {
    /// What the predictions did without, as a phrase.
    pub fn held_out(&self) -> String {
        self.left_out
            .map_or_else(|| format!("the samples in {}", self.origin.source), |own| own.to_string())
    }

    /// Puts its rows in the order of these points, and gives a site that is one of them that point's own digits.
    pub fn align(&mut self, points: ArrayView2<'_, f64>) -> Result<(), Error> {
        let placed: Vec<usize> =
            (0..points.nrows()).filter(|&row| points.row(row).sum().is_finite()).collect();
        let points = points.select(Axis(0), &placed);
        let (tree, mut near, mut order) = (Tree::new(points.view())?, Vec::new(), Vec::new());
        let same = SAME_SITE * diagonal(&meshfree_core::points::bounds(points.view()));
        meshfree_core::points::check_targets(self.sites.view(), points.ncols())?;
        for (row, mut site) in self.sites.rows_mut().into_iter().enumerate() {
            tree.nearest(&site.to_vec(), 1, &mut near);
            order.push((near[0].site, row));
            if near[0].squared.sqrt() <= same {
                site.assign(&points.row(near[0].site as usize));
            }
        }
        order.sort_unstable();
        let rows: Vec<usize> = order.into_iter().map(|(_, row)| row).collect();
        for all in [
            &mut self.sites,
            &mut self.actual,
            &mut self.errors,
            &mut self.predicted,
            &mut self.deviations,
        ] {
            *all = all.select(Axis(0), &rows);
        }
        Ok(())
    }

    /// Checks that a format takes the check of so many value columns: a table does, and a picture that of one.
    pub fn check_format(format: Format, values: usize) -> Result<(), Error> {
        let is_picture = format.holds() == Holds::Picture;
        ensure(
            is_picture || matches!(format.holds(), Holds::Table | Holds::Features),
            "the errors go to a table or a picture; write CSV, Parquet, GeoJSON or PNG",
        )?;
        ensure(
            !is_picture || values == 1,
            "the picture shows one value column; name it with --values",
        )
    }

    /// Draws one value column's predictions against its values, and a map of its errors.
    pub(super) fn draw(
        &self,
        model: &Model,
        column: usize,
        look: &Look,
        output: &mut Output,
    ) -> Result<(), Error> {
        let (order, names, mut look) =
            (model.coordinates.map_order(), model.coordinates.names(), look.clone());
        let axes: Vec<String> = order.iter().map(|&axis| names[axis].clone()).collect();
        look.is_in_degrees = model.coordinates.degrees().is_some();
        let sites = self.sites.select(Axis(1), order);
        let [actual, errors] = [&self.actual, &self.errors].map(|all| all.column(column));
        Ok(write_error_plot(
            output,
            (&model.names[column], &look),
            &axes,
            sites.view(),
            actual,
            errors,
        )?)
    }

    /// Writes the output that was opened at this path, and puts it in place. A table has each row's values, predictions,
    /// errors and deviations, and a picture shows them.
    pub fn write(
        &self,
        model: &Model,
        look: &Look,
        mut output: Output,
        path: &Path,
    ) -> Result<(), Error> {
        let format = Format::of(path)?;
        Self::check_format(format, model.names.len())?;
        if format.holds() == Holds::Picture {
            self.draw(model, 0, look, &mut output)?;
            return Ok(output.commit()?);
        }
        let suffixed = |suffix| model.names.iter().map(move |name| format!("{name}{suffix}"));
        let names: Vec<String> =
            ["", "_predicted", "_error", "_std"].into_iter().flat_map(suffixed).collect();
        // What stands in for a bound is no sample, and is not predicted.
        let known = self.predicted.mapv(|x| if x.is_nan() { x } else { 1.0 });
        let table = concatenate![
            Axis(1),
            &self.actual * &known,
            self.predicted,
            self.errors,
            &self.deviations * &known
        ];
        let results = Results::new(
            Export::new(format, model.own_targets(&self.sites)),
            &model.coordinates,
            &names,
        )?;
        results.write(&mut Given(table.view()), &mut output, |_, _| ())?;
        results.commit(output, path)
    }
}

impl Model {
    /// Whether its values are plain numbers, and not classes or angles.
    pub(super) fn is_linear(&self) -> bool {
        let options = self.options_for(self.settings());
        !options.has("classes") && !options.has("circular")
    }

    /// The parts as one table. Those of one region share the rows of the sites that they have in common.
    fn joined(&self, parts: &[HeldOut]) -> Result<Checked, Error> {
        let (mut regions, same) =
            (BTreeMap::<usize, Vec<&HeldOut>>::new(), SAME_SITE * diagonal(self.bounds()));
        parts.iter().for_each(|part| regions.entry(part.region).or_default().push(part));
        let (mut sites, mut placed) = (Array2::zeros((0, self.bounds().len())), Vec::new());
        for parts in regions.into_values() {
            let (first, mut near) = (sites.nrows(), Vec::new());
            for part in parts {
                let known = (sites.nrows() > first)
                    .then(|| Tree::new(sites.slice(s![first.., ..])))
                    .transpose()?;
                let mut rows = Vec::new();
                for site in part.sites.rows() {
                    known.iter().for_each(|tree| tree.nearest(&site.to_vec(), 1, &mut near));
                    let twin = near.first().filter(|one| one.squared.sqrt() <= same);
                    rows.push(twin.map_or(sites.nrows(), |one| first + one.site as usize));
                    if twin.is_none() {
                        sites.push_row(site).map_err(|_| meshfree_linalg::Error::Shape)?;
                    }
                }
                placed.push((part, rows));
            }
        }
        let layer = |of: fn(&HeldOut) -> &Array2<f64>| {
            let mut all = Array2::from_elem((sites.nrows(), self.columns()), f64::NAN);
            for (part, rows) in &placed {
                of(part)
                    .indexed_iter()
                    .for_each(|((row, at), &x)| all[(rows[row], part.columns[at])] = x);
            }
            all
        };
        Ok(Checked {
            actual: layer(|part| &part.values),
            errors: layer(|part| &part.errors),
            predicted: layer(|part| &part.predicted),
            deviations: layer(|part| &part.deviations),
            left_out: parts.iter().max_by_key(|part| part.sites.nrows()).map(|part| part.left_out),
            is_linear: self.is_linear(),
            sites,
            ..Checked::default()
        })
    }

    /// Points in its coordinates as targets, whose dates count in days.
    pub(super) fn own_targets(&self, points: &Array2<f64>) -> Targets {
        Targets::Own(points * &aview1(&self.coordinates.units_in_files()), None)
    }

    /// Its cleaned samples.
    pub(super) fn cleaned(&self) -> Result<Marks, Error> {
        let Checked { sites, actual, .. } = self.joined(&self.samples()?)?;
        Ok(Marks { sites, values: actual })
    }

    /// The samples that a picture may mark.
    pub(super) fn marks(&self) -> Result<Marks, Error> {
        let none = |columns| Array2::zeros((0, columns));
        if self.sites() > MOST_MARKS {
            Ok(Marks { sites: none(self.bounds().len()), values: none(self.columns()) })
        } else {
            self.cleaned()
        }
    }

    /// The errors of a cross-validation on its own samples.
    pub fn check_held_out(&self, validation: &Validation) -> Result<Checked, Error> {
        self.joined(&self.held_out_by(validation)?)
    }

    /// Its errors at other samples. Unless `values` names them, theirs are the columns that are called as its own are.
    /// Where they have a column by which its own rows were chosen, theirs are chosen alike.
    pub fn check_against(&self, samples: &Dataset, values: &Pick) -> Result<Checked, Error> {
        let given = |wanted: &'static [&str]| {
            self.options.iter().filter(|(name, _)| wanted.contains(&&**name)).map(|(_, text)| text)
        };
        let mut rows = Columns::default();
        rows.conditions = given(&["where"])
            .filter(|text| text.split('=').take(1).all(|name| samples.find(name).is_ok()))
            .cloned()
            .collect();
        let samples = &*rows.rows_of(samples)?;
        let mut values = values.find(samples)?;
        let measured = given(&["sigma", "gradient", "dip"])
            .flat_map(|list| list.split(','))
            .filter(|name| name.parse::<usize>().is_err());
        let taken: Vec<usize> =
            measured.filter_map(|name| samples.find(name).ok()).chain(values.clone()).collect();
        let question = Question { std: self.has_deviations(), ..Question::default() };
        let Answered {
            taken,
            coordinates,
            points: sites,
            evaluation: predicted,
            notices: mut found,
        } = self.answer_beside(samples, &taken, &question)?;
        if values.is_empty() {
            values = samples.matching(&self.names, &[&taken[..], &coordinates].concat())?;
        }
        let mut marks = Vec::new();
        let actual = samples.measurements(&values, &mut marks)?;
        found.extend(notices(marks));
        Ok(Checked {
            sites,
            errors: self.differences(predicted.values.view(), actual.view())?,
            deviations: predicted.std.unwrap_or_else(|| Array2::from_elem(actual.dim(), f64::NAN)),
            predicted: predicted.values,
            actual,
            left_out: None,
            is_linear: self.is_linear(),
            columns: [coordinates, values],
            notices: found,
            origin: samples.without_cells(),
        })
    }
}
