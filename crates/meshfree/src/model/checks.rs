//! A model's errors at known values.

use meshfree_data::{Columns, Dataset, Pick};
use meshfree_model::Errors;
use ndarray::{Array1, Array2, Axis};

use super::answers::{Answered, Question};
use super::fitted::Model;
use crate::notice::notices;
use crate::{Error, Notice};

/// Values that were predicted, and each prediction less its value. With one value column, each has its row of `sites`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Checked {
    /// Where they are, in the model's coordinates.
    pub sites: Array2<f64>,
    /// The values.
    pub actual: Array1<f64>,
    /// The errors; for angles, the short way round.
    pub errors: Array1<f64>,
    /// The columns of the coordinates and those of the values, if they come from a dataset.
    pub columns: [Vec<usize>; 2],
    /// What the user should know of that dataset.
    pub notices: Vec<Notice>,
    /// That dataset without its cells, which names the rows and columns.
    pub origin: Dataset,
}

impl Checked {
    /// The sizes of the errors.
    pub fn summary(&self) -> Result<Errors, Error> {
        Ok(Errors::of(self.errors.iter().copied())?)
    }
}

impl Model {
    /// The errors of cross-validation on its own samples.
    pub fn check_held_out(&self) -> Result<Checked, Error> {
        let (parts, mut sites) = (self.held_out()?, Array2::zeros((0, self.bounds().len())));
        for part in &parts {
            sites.append(Axis(0), part.sites.view()).map_err(|_| meshfree_linalg::Error::Shape)?;
        }
        Ok(Checked {
            sites,
            actual: parts.iter().flat_map(|part| &part.values).copied().collect(),
            errors: parts.iter().flat_map(|part| &part.errors).copied().collect(),
            columns: Default::default(),
            notices: Vec::new(),
            origin: Dataset::default(),
        })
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
        let Answered {
            taken,
            coordinates,
            points: sites,
            evaluation: predicted,
            notices: mut found,
        } = self.answer_beside(samples, &taken, &Question::default())?;
        if values.is_empty() {
            values = samples.matching(&self.names, &[&taken[..], &coordinates].concat())?;
        }
        let mut marks = Vec::new();
        let actual = samples.measurements(&values, &mut marks)?;
        found.extend(notices(marks));
        let errors =
            self.differences(predicted.values.view(), actual.view())?.into_iter().collect();
        let columns = [coordinates, values];
        Ok(Checked {
            sites,
            actual: actual.into_iter().collect(),
            errors,
            columns,
            notices: found,
            origin: samples.without_cells(),
        })
    }
}
