//! The samples in a dataset, as its user means them.

use std::cmp::Ordering;

use meshfree_core::points::select;
use meshfree_core::wording::{Spelling, Wording};
use ndarray::Array2;

use super::columns::{Columns, Measure, Pick, Selection, Wanted};
use crate::coordinates::Coordinates;
use crate::dataset::Dataset;
use crate::error::{Error, ensure};
use crate::notice::Notice;
use crate::reference::{Reference, Way, box_fits_degrees};
use meshfree_core::periodic::is_place;

/// A dataset's samples, ready to be fitted. NaN marks what is missing.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Survey {
    /// What the sites mean.
    pub coordinates: Coordinates,
    /// A row for each sample.
    pub sites: Array2<f64>,
    /// The values of each sample.
    pub values: Array2<f64>,
    /// The names of the value columns.
    pub names: Vec<String>,
    /// The name of the column of regions, and each row's label.
    pub regions: Option<(String, Vec<Option<String>>)>,
    /// Each row's group to hold out.
    pub groups: Option<Vec<Option<String>>>,
    /// Each row's measurement error.
    pub sigma: Option<Vec<f64>>,
    /// Each row's slope along each coordinate.
    pub gradient: Option<Array2<f64>>,
    /// Each row's covariates, as far as the dataset has them.
    pub covariates: Array2<f64>,
    /// On which side of each value the truth lies, if any is only a bound.
    pub sides: Option<Array2<Ordering>>,
    /// The line that each row is a vertex of, as in [`Dataset::paths`].
    pub paths: Vec<u32>,
    /// The value columns that are the eastward and the northward component of a vector.
    pub vectors: Vec<[usize; 2]>,
    /// Whether the user named those, so that they must be fitted as vectors.
    pub are_vectors_given: bool,
    /// The dataset's columns for all these.
    pub selection: Selection,
    /// The name of the system that the samples came in, if they were brought to another.
    pub brought_from: Option<String>,
    /// The options, with their values, that choose the same rows and further columns again.
    pub options: Vec<(&'static str, String)>,
    /// What was done, passed over or is suspect.
    pub notices: Vec<Notice>,
    /// The dataset without its cells, which names the rows and columns.
    pub origin: Dataset,
}

impl Survey {
    /// The words for its rows, and a front end's for options.
    pub fn wording(&self, spelling: Spelling) -> Wording<'_> {
        Wording::new(spelling).with_rows(self.origin.noun, &self.origin.lines)
    }
}

impl Columns {
    /// Chooses the rows and columns, reads them, and settles what they mean.
    ///
    /// # Errors
    ///
    /// Where the dataset could mean two things whose results differ. The message names the option that settles it.
    pub fn survey(&self, dataset: &Dataset, wanted: Wanted<'_>) -> Result<Survey, Error> {
        if let Some((columns, scan)) = self.of_normals(dataset) {
            return columns.survey(&scan, wanted).map(|survey| Survey {
                options: self.options(dataset, &Selection::default()),
                ..survey
            });
        }
        let mut dataset = self.rows_of(dataset)?;
        let selection = self.select(&dataset, wanted)?;
        let sides =
            selection.values.iter().any(|&column| dataset.columns[column].is_bounded()).then(
                || {
                    let own: Vec<_> = selection
                        .values
                        .iter()
                        .map(|&column| dataset.to_mut().columns[column].read_bounds())
                        .collect();
                    Array2::from_shape_fn((dataset.height(), own.len()), |(row, at)| own[at][row])
                },
            );
        let dataset = &*dataset;
        let mut notices: Vec<Notice> =
            dataset.warnings.iter().cloned().map(Notice::Reader).collect();
        let mut read = |columns: &[usize]| dataset.measurements(columns, &mut notices);
        let mut survey = Survey {
            sites: read(&selection.coordinates)?,
            values: read(&selection.values)?,
            sigma: selection
                .sigma
                .map(|column| read(&[column]))
                .transpose()?
                .map(|all| all.into_iter().collect()),
            gradient: (!selection.gradient.is_empty())
                .then(|| read(&selection.gradient))
                .transpose()?,
            covariates: read(&selection.covariates)?,
            sides,
            paths: dataset.paths.clone(),
            regions: match selection.region {
                Some(column) => Some((
                    dataset.name(column).unwrap_or("region").to_owned(),
                    dataset.labels(column)?,
                )),
                None => None,
            },
            groups: selection.groups.map(|column| dataset.labels(column)).transpose()?,
            coordinates: Coordinates::named_by(
                dataset,
                &selection.coordinates,
                self.turns_the_map(dataset, &selection),
            ),
            names: value_names(dataset, &selection.values),
            vectors: self.vectors_among(dataset, &selection.values)?,
            are_vectors_given: !self.vectors.is_empty(),
            options: self.options(dataset, &selection),
            brought_from: None,
            selection,
            notices,
            origin: dataset.without_cells(),
        };
        self.check(dataset, &mut survey)?;
        survey.read_dips(dataset)?;
        self.place(dataset, &mut survey)?;
        ensure(survey.selection.dip.is_empty() || survey.coordinates.degrees().is_none(), || {
            "a dip needs coordinates in the values' unit of length, and these are degrees; project them first".to_owned()
        })?;
        Ok(survey)
    }

    /// The vectors, by their places among the values.
    fn vectors_among(&self, dataset: &Dataset, values: &[usize]) -> Result<Vec<[usize; 2]>, Error> {
        let mut pairs = self.given_vectors(dataset)?;
        let rest: Vec<usize> =
            values.iter().copied().filter(|column| !pairs.concat().contains(column)).collect();
        pairs.extend(dataset.vectors(&rest));
        let place = |column: usize| values.iter().position(|&own| own == column);
        Ok(pairs
            .into_iter()
            .filter_map(|[east, north]| Some([place(east)?, place(north)?]))
            .collect())
    }

    fn options(&self, dataset: &Dataset, chosen: &Selection) -> Vec<(&'static str, String)> {
        // A name that would need quotes goes by its number.
        let is_plain = |name: &&str| name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let name = |&column: &usize| {
            dataset.name(column).filter(is_plain).map_or((column + 1).to_string(), str::to_owned)
        };
        let named = [
            ("region", chosen.region.as_slice()),
            ("sigma", chosen.sigma.as_slice()),
            ("gradient", &chosen.gradient),
            ("dip", &chosen.dip),
        ];
        let named = named.into_iter().filter(|(_, columns)| !columns.is_empty());
        let mut options: Vec<_> = named
            .map(|(option, columns)| {
                (option, columns.iter().map(name).collect::<Vec<_>>().join(","))
            })
            .collect();
        options.extend(self.vectors.iter().map(|pair| ("vector", pair.clone())));
        options.extend(self.conditions.iter().map(|condition| ("where", condition.clone())));
        options.extend(dataset.has_no_marks().then(|| ("nodata", "none".to_owned())));
        options
    }

    /// Refuses what cannot be meant, and notes what may not be.
    fn check(&self, dataset: &Dataset, survey: &mut Survey) -> Result<(), Error> {
        let (chosen, notices) = (&survey.selection, &mut survey.notices);
        if !self.averages {
            dataset.refuse_long_table(
                chosen,
                survey.values.view(),
                self.coordinates == Pick::Open,
            )?;
        }
        if !self.is_periodic {
            dataset.refuse_midnight(chosen)?;
        }
        let dated = chosen
            .values
            .iter()
            .filter(|&&column| dataset.columns[column].time().is_some_and(|unit| unit.is_date()));
        notices.extend(dated.map(|&column| Notice::DatesAsValues(dataset.listed(&[column]))));
        if self.coordinates == Pick::Open || self.values == Pick::Open {
            notices.extend(dataset.doubts(chosen, self.values == Pick::Open));
        }
        if let (true, [first, second, ..]) =
            (survey.coordinates.is_ordered, survey.coordinates.axes())
            && first.name.eq_ignore_ascii_case("y")
        {
            notices.push(Notice::Turned([first.name.clone(), second.name.clone()]));
        }
        Ok(())
    }

    /// Settles what east and north are, brings the sites to any system that was given, and measures them.
    fn place(&self, dataset: &Dataset, survey: &mut Survey) -> Result<(), Error> {
        let mut way = Way::Same;
        if let Some(map) = survey.coordinates.map() {
            survey.notices.extend(dataset.blank_the_origin(&mut survey.sites, map));
            way = self.bring_to_system(dataset, survey, map)?;
        }
        let is_plain = self.measure == Measure::Planar || self.is_periodic;
        let Survey { coordinates, sites, values, notices, .. } = survey;
        let has_value = |&row: &usize| !values.row(row).iter().all(|x| x.is_nan());
        let rows: Vec<usize> = (0..sites.nrows()).filter(has_value).collect();
        if rows.len() == sites.nrows() {
            coordinates.measure(sites.view(), !is_plain);
        } else {
            coordinates.measure(select(sites.view(), &rows).view(), !is_plain);
        }
        if let Some(crs) = self.crs.as_ref().or(coordinates.reference.stated_crs()).cloned() {
            *coordinates = coordinates.clone().with_crs(&crs)?;
        }
        notices.extend(
            way.judge(coordinates.spacing_in_metres()).map_err(|error| dataset.refusal(error))?,
        );
        match coordinates.degrees() {
            Some(_) if is_plain && !box_fits_degrees(&coordinates.map_extent()) => {
                coordinates.reference = Reference::default()
            }
            Some([east, north]) if !is_plain => {
                let is_off = |&&row: &&usize| {
                    let [x, y] = [sites[(row, east)], sites[(row, north)]];
                    !(x + y).is_nan() && !is_place(x, y)
                };
                if let Some(&row) = rows.iter().find(is_off) {
                    return Err(dataset.refusal_at(row, format!(
                        "{}, {} is no longitude and latitude in degrees; correct it, give the longitude first, or give --planar for plain numbers",
                        sites[(row, east)], sites[(row, north)]
                    )));
                }
                coordinates.wrap(sites);
            }
            _ => {}
        }
        coordinates.stray = coordinates
            .map()
            .and_then(|map| dataset.stray_site(sites.view(), map, &coordinates.map_extent()));
        Ok(())
    }

    fn bring_to_system(
        &self,
        dataset: &Dataset,
        survey: &mut Survey,
        map: [usize; 2],
    ) -> Result<Way, Error> {
        let own = &mut survey.coordinates;
        if self.measure == Measure::Geographic {
            let projected =
                self.crs.as_ref().or(own.reference.crs()).filter(|crs| !crs.is_geographic());
            if let Some(crs) = projected {
                return Err(Error::Invalid(format!(
                    "--geographic takes degrees, but {} is projected; drop one of the two",
                    crs.name()
                )));
            } else if own.reference.crs().is_none() {
                own.reference = Reference::degrees();
            }
        }
        let is_read = own
            .reference
            .check_read()
            .map_err(|error| dataset.refusal(format!("{error} with --crs")));
        let Some(crs) = &self.crs else { return is_read.map(|()| Way::Same) };
        if is_read.is_err() {
            own.reference = Reference::default();
        }
        let stated = Reference::stated(Some(crs.clone()));
        let way = own.reference.way_to(&stated).map_err(|error| dataset.refusal(error))?;
        if way.moves() {
            ensure(
                survey.gradient.is_none() && survey.vectors.is_empty() && !self.is_periodic,
                || {
                    "--gradient, --period and the components of a vector cannot follow the samples into another coordinate system; drop --crs".to_owned()
                },
            )?;
            way.apply(&mut survey.sites, map).map_err(|error| dataset.refusal(error))?;
            if own.reference == Reference::degrees() {
                survey.notices.push(Notice::Projected(crs.name()));
            }
            survey.brought_from = Some(
                own.reference.crs().map_or("the unit in their names".to_owned(), |crs| crs.name()),
            );
            survey.options.extend(crs.epsg().map(|_| ("crs", crs.to_string())));
            for (axis, name) in map.into_iter().zip(["x", "y"]) {
                (own.axes[axis].name, own.axes[axis].notation) = (name.to_owned(), None);
            }
        }
        own.reference = stated;
        Ok(way)
    }
}

/// The columns' names; or `value`, or `value1`, `value2` and so on.
fn value_names(dataset: &Dataset, columns: &[usize]) -> Vec<String> {
    let name = |(at, &column): (usize, &usize)| {
        dataset
            .name(column)
            .map_or_else(|| crate::text::value_name(at, columns.len()), str::to_owned)
    };
    columns.iter().enumerate().map(name).collect()
}
