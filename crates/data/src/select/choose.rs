//! From what the user says to a selection of columns.

use super::columns::{Columns, Measure, Pick, Selection, Wanted};
use crate::coordinates::Coordinates;
use crate::dataset::Dataset;
use crate::error::Error;
use crate::text::words;

/// Words that name a vector's components.
const COMPONENTS: [[&str; 2]; 3] =
    [["eastward", "northward"], ["zonal", "meridional"], ["east", "north"]];

impl Columns {
    /// The columns that the user named, and those that follow for the rest.
    pub fn select(&self, dataset: &Dataset, wanted: Wanted<'_>) -> Result<Selection, Error> {
        let one = |pick: &Pick| match pick {
            Pick::List(name) => dataset.find(name).map(Some),
            pick => Ok(pick.find(dataset)?.first().copied()),
        };
        let mut chosen = Selection {
            coordinates: self.coordinates.find(dataset)?,
            values: self.values.find(dataset)?,
            region: one(&self.region)?,
            groups: one(&self.groups)?,
            sigma: one(&self.sigma)?,
            gradient: self.gradient.find(dataset)?,
            dip: self.dip.find(dataset)?,
            covariates: self.covariates.find(dataset)?,
            further: Vec::new(),
        };
        for column in self.given_vectors(dataset)?.concat() {
            chosen.values.extend((!chosen.values.contains(&column)).then_some(column));
        }
        if let Pick::First(_) = self.coordinates {
            let all = std::mem::take(&mut chosen.coordinates);
            chosen.coordinates =
                all.into_iter().filter(|column| !chosen.used().contains(column)).collect();
        }
        let mut used = chosen.used();
        used.sort_unstable();
        if let Some(twice) = used.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(dataset.refusal(format!(
                "the column {} is chosen twice; give each column one use",
                dataset.describe(twice[0])
            )));
        }
        if chosen.coordinates.is_empty() || chosen.values.is_empty() {
            self.complete(dataset, &mut chosen, wanted)?;
        }
        if self.measure == Measure::Geographic
            && matches!(self.coordinates, Pick::Open | Pick::List(_))
        {
            let named = Coordinates::named_by(
                dataset,
                &chosen.coordinates,
                self.turns_the_map(dataset, &chosen),
            );
            chosen.coordinates =
                named.map_order().iter().map(|&at| chosen.coordinates[at]).collect();
        }
        Ok(chosen)
    }

    fn complete(
        &self,
        dataset: &Dataset,
        chosen: &mut Selection,
        wanted: Wanted<'_>,
    ) -> Result<(), Error> {
        let guesses_values = chosen.values.is_empty();
        if dataset.geometry.is_empty() {
            dataset.complete_by_names(chosen, self.takes_the_rest)?;
        } else {
            dataset.complete_by_geometry(chosen)?;
        }
        // A vector's one component brings the other.
        if let (true, &[value]) = (guesses_values, &chosen.values[..])
            && let Some(pair) = dataset
                .vectors(&[&chosen.further[..], &[value]].concat())
                .iter()
                .find(|pair| pair.contains(&value))
        {
            chosen.further.retain(|column| !pair.contains(column));
            chosen.values = vec![pair[0].min(pair[1]), pair[0].max(pair[1])];
        }
        dataset.add_further(chosen, wanted)?;
        if self.coordinates == Pick::Open && dataset.geometry.is_empty() {
            chosen.coordinates.sort_unstable();
        }
        if chosen.coordinates.is_empty() || chosen.values.is_empty() {
            return Err(dataset.refusal(format!(
                "needs a column of coordinates and one of values, but its numeric columns are: {}; check --coords, --values and --delimiter",
                dataset.list(dataset.usable(&[]).into_iter())
            )));
        }
        Ok(())
    }

    /// Some surveyors call the northing X, and say so by listing a bare Y first.
    pub(super) fn turns_the_map(&self, dataset: &Dataset, chosen: &Selection) -> bool {
        let is_bare =
            |&&column: &&usize| matches!(dataset.name(column), Some("x" | "y" | "X" | "Y"));
        matches!(self.coordinates, Pick::List(_))
            && chosen.coordinates.iter().take(2).filter(is_bare).count() == 2
    }

    /// The eastward and the northward column of each vector that the user named.
    pub(super) fn given_vectors(&self, dataset: &Dataset) -> Result<Vec<[usize; 2]>, Error> {
        let pair = |list: &String| match dataset.find_all(list)?[..] {
            [east, north] if east != north => Ok([east, north]),
            _ => {
                Err(Error::Invalid("a vector has two columns; give --vector EAST,NORTH".to_owned()))
            }
        };
        self.vectors.iter().map(pair).collect()
    }
}

impl Dataset {
    /// The pairs among these columns whose names differ only as `eastward_wind` and `northward_wind` do.
    pub(super) fn vectors(&self, among: &[usize]) -> Vec<[usize; 2]> {
        let name = |&j: &usize| {
            words(self.columns[j].standard_name.as_ref().unwrap_or(&self.columns[j].name))
        };
        let (names, mut pairs): (Vec<Vec<String>>, _) =
            (among.iter().map(name).collect(), Vec::new());
        for (&east, own) in
            among.iter().zip(&names).filter(|(column, _)| !self.names_errors(**column))
        {
            let Some([from, to]) =
                COMPONENTS.into_iter().find(|[from, _]| own.iter().any(|word| word == from))
            else {
                continue;
            };
            let other: Vec<&str> =
                own.iter().map(|word| if word == from { to } else { word }).collect();
            pairs.extend(
                names.iter().position(|name| *name == other).map(|north| [east, among[north]]),
            );
        }
        pairs
    }
}
