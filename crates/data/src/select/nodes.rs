//! Datasets of points without values, each row of which becomes a row or a column of a matrix.

use meshfree_core::points::repeats;
use ndarray::{Array2, ArrayView2};

use super::columns::{Columns, Measure, Pick, Selection};
use crate::coordinates::{Coordinates, Reach};
use crate::dataset::Dataset;
use crate::error::Error;
use crate::reference::Reference;
use crate::role::Role;

impl Columns {
    /// The columns of a dataset's points. Unless they are named, they are those for x, y and z in so many
    /// dimensions; or, where nothing tells the dimension, its geometry or its numeric columns.
    pub fn point_columns(
        &self,
        dataset: &Dataset,
        dimension: Option<usize>,
    ) -> Result<Vec<usize>, Error> {
        let taken = [self.values.find(dataset)?, self.region.find(dataset)?].concat();
        match (&self.coordinates, dimension) {
            (Pick::Open, Some(dimension)) => {
                let usual = Coordinates::of_shape(
                    Reference::default(),
                    &vec![(f64::NEG_INFINITY, f64::INFINITY); dimension],
                );
                Ok(usual.locate(dataset, &taken, Reach::Unlimited)?.columns)
            }
            (Pick::Open, None) => Ok(dataset.point_columns(&taken)),
            (given, _) => given.find(dataset),
        }
    }

    /// What the nodes in [those columns](Self::point_columns) mean, the columns, and the nodes, which must be whole and distinct.
    pub fn nodes(
        &self,
        dataset: &Dataset,
        dimension: Option<usize>,
    ) -> Result<(Coordinates, Vec<usize>, Array2<f64>), Error> {
        let chosen = Selection {
            coordinates: self.point_columns(dataset, dimension)?,
            ..Selection::default()
        };
        let mut coordinates = Coordinates::named_by(
            dataset,
            &chosen.coordinates,
            self.turns_the_map(dataset, &chosen),
        );
        if self.measure == Measure::Planar && coordinates.reference.is_in_degrees() {
            coordinates.reference = Reference::default();
        }
        let mut nodes = dataset.numbers(&chosen.coordinates)?;
        dataset.check_whole(nodes.view())?;
        coordinates.measure(nodes.view(), !self.is_periodic);
        coordinates.wrap(&mut nodes);
        dataset.check_distinct(nodes.view())?;
        Ok((coordinates, chosen.coordinates, nodes))
    }
}

impl Dataset {
    /// The geometry, less the z of a flat mesh; or the numeric columns, but for one named `value`. Beside a
    /// map, only a z or a time is an axis.
    fn point_columns(&self, taken: &[usize]) -> Vec<usize> {
        match self.geometry[..] {
            _ if self.is_array => (0..self.width()).collect(),
            [] => {
                let (mut numeric, roles) =
                    (self.numeric(&[taken, &self.named("value")].concat()), self.roles());
                if self.map_columns(&numeric).is_some() {
                    let name = |j: usize| &*self.columns[j].name;
                    numeric.retain(|&j| {
                        name(j) == "t" || (roles[j].is_some() && Role::runs_down(name(j)).is_none())
                    });
                }
                numeric
            }
            [x, y, z] if !self.columns[z].varies() => vec![x, y],
            _ => self.geometry.clone(),
        }
    }

    /// Refuses a row of these points, which are the dataset's, that lacks a coordinate.
    pub fn check_whole(&self, points: ArrayView2<'_, f64>) -> Result<(), Error> {
        match points.rows().into_iter().position(|point| point.iter().any(|x| x.is_nan())) {
            Some(row) => {
                Err(self.refusal_at(row, "a coordinate is missing; fill it in, or remove the row"))
            }
            None => Ok(()),
        }
    }

    /// A column of values that are all needed, so that none may be missing or be a usual mark for that.
    pub fn whole_column(&self, column: usize) -> Result<Vec<f64>, Error> {
        let values = self.measurements(&[column], &mut Vec::new())?;
        let Some(row) = values.iter().position(|value| value.is_nan()) else {
            return Ok(values.into_iter().collect());
        };
        let (name, mark) = (self.listed(&[column]), self.columns[column].values[row]);
        let state = if mark.is_nan() {
            "is missing".to_owned()
        } else {
            format!("is {mark}, which marks a missing value")
        };
        Err(self.refusal_at(
            row,
            format!("{name} {state}, and every row is needed; fill it in, or remove the row"),
        ))
    }

    /// Refuses a row of these points that repeats another.
    pub fn check_distinct(&self, points: ArrayView2<'_, f64>) -> Result<(), Error> {
        let Some(rows) = repeats(points).into_iter().next() else { return Ok(()) };
        let (noun, first) = (self.noun, self.lines[rows[0]]);
        Err(self.refusal_at(rows[1], format!("this node repeats that of {noun} {first}; weights need distinct nodes, so remove one")))
    }
}
