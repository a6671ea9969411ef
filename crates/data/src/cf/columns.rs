//! The numbers of a variable or an axis.

use meshfree_core::periodic::{TURN, nearest};

use super::axes::{Axis, Surroundings};
use super::store::Store;
use super::time;
use super::variable::Variable;
use crate::dataset::Column;
use crate::notation::Notation;
use crate::role::Role;
use crate::text::excerpt;

/// Reads columns, and keeps what the user should know of them.
pub(super) struct Reader<'a, S> {
    pub(super) around: &'a Surroundings<'a>,
    pub(super) store: &'a S,
    pub(super) warnings: Vec<String>,
}

impl<'a, S: Store> Reader<'a, S> {
    pub(super) fn axis(&mut self, axis: Axis<'a>) -> Result<Column, S::Error> {
        match axis {
            Axis::Variable(variable) => self.variable(variable),
            Axis::Centres(nodes, corners) => self.centres(nodes, corners),
            Axis::Index((name, length)) => self.index(name, *length),
        }
    }

    /// The mean of one coordinate over the corners of each face or edge.
    fn centres(&mut self, nodes: &Variable, corners: &Variable) -> Result<Column, S::Error> {
        let (mut column, listed) = (self.variable(nodes)?, self.variable(corners)?.values);
        let is_transposed = !self.around.field.dimensions.contains(&corners.dimensions[0]);
        let [count, most] =
            [is_transposed, !is_transposed].map(|at| corners.dimensions[usize::from(at)].1);
        let (first, comes_round) =
            (corners.number("start_index").unwrap_or(0.0), nodes.role() == Some(Role::Longitude));
        let centre = |cell: usize| {
            let at = |corner: usize| {
                if is_transposed { corner * count + cell } else { cell * most + corner }
            };
            let own = (0..most)
                .filter_map(|corner| Some(listed.get(at(corner))? - first))
                .filter(|node| *node >= 0.0);
            let places: Vec<f64> =
                own.filter_map(|node| column.values.get(node as usize).copied()).collect();
            let beside_first = |&x: &f64| if comes_round { nearest(x, places[0], TURN) } else { x };
            places.iter().map(beside_first).sum::<f64>() / places.len() as f64
        };
        column.values = (0..count).map(centre).collect();
        Ok(column)
    }

    /// What numbers or names the cells along a dimension.
    fn index(&mut self, name: &str, length: usize) -> Result<Column, S::Error> {
        self.store.check_room(length as f64)?;
        let own = self
            .around
            .variables
            .iter()
            .find(|own| own.name == name && own.dimensions == [(name.to_owned(), length)]);
        let mut column = own.map(|own| self.variable(own)).transpose()?.unwrap_or_default();
        if column.numbers() < length {
            let labels = std::mem::take(&mut column.labels);
            column = Column::of_numbers(name, (0..length).map(|at| at as f64).collect());
            column.labels = labels;
        }
        // Dates may be written as text.
        column.is_index = column.time().is_none();
        Ok(column)
    }

    /// A variable's own values, with times as dates and angles in degrees.
    pub(super) fn variable(&mut self, variable: &Variable) -> Result<Column, S::Error> {
        self.store.check_room(variable.size())?;
        let mut column = self.store.read(variable)?;
        column.name.clone_from(&variable.name);
        column.standard_name = variable.get("standard_name").map(str::to_owned);
        if variable.is_in_radians()
            && matches!(variable.role(), Some(Role::Longitude | Role::Latitude))
        {
            column.values.iter_mut().for_each(|angle| *angle = angle.to_degrees());
        }
        let units = variable
            .get("units")
            .filter(|units| units.contains(" since ") && column.time().is_none());
        match units.map(|units| (units, time::scale(units, variable.get("calendar").unwrap_or(""))))
        {
            Some((_, Some((per_day, start)))) => {
                column.values.iter_mut().for_each(|value| *value = start + *value / per_day);
                column.notation = Some(Notation::iso());
            }
            Some((units, None)) => self.warnings.push(format!(
                "{} is not in days of our calendar, and stays a count of `{}`",
                excerpt(&variable.name),
                excerpt(units)
            )),
            None => {}
        }
        Ok(column)
    }
}
