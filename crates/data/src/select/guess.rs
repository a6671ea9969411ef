//! The values and the sure coordinates that the user did not name.

use super::columns::Selection;
use crate::dataset::Dataset;
use crate::error::Error;
use crate::role::Role;
use crate::text::{is_listed, words};

/// With more numeric columns than this, a guess would be a gamble.
const MOST_GUESSED: usize = 4;
/// Words in the name of a column of measurement errors.
pub(super) const ERRORS: &str = "sigma sd std stdev stddev stderr err error uncertainty unc";

impl Dataset {
    /// The geometry holds the coordinates, and each numeric attribute is a value. The height is the value
    /// of contour lines, and of points with no other data.
    pub(super) fn complete_by_geometry(&self, chosen: &mut Selection) -> Result<(), Error> {
        let (roles, used) = (self.roles(), chosen.used());
        let mut axes: Vec<usize> =
            self.geometry.iter().copied().filter(|j| !used.contains(j)).collect();
        let (mut fields, dates): (Vec<_>, Vec<_>) = (self.usable(&used).into_iter())
            .filter(|j| !self.geometry.contains(j) && roles[*j].is_none_or(|role| role.axis() > 1))
            .partition(|&j| !self.columns[j].is_spelled());
        if chosen.values.is_empty() {
            fields.extend((0..self.width()).filter(|&j| self.is_withheld(j, &used)));
            if let Some(&height) = axes.last().filter(|&last| Some(last) == self.geometry.get(2)) {
                if !self.is_solid && self.columns[height].varies() {
                    let repeats_height =
                        |j: usize| self.columns[j].values == self.columns[height].values;
                    let are_contours = self.are_level_lines(height);
                    fields.retain(|&j| repeats_height(j) || !(are_contours || self.counts_rows(j)));
                }
                fields.extend(axes.pop_if(|_| fields.is_empty()));
            }
            chosen.values = fields;
        }
        if chosen.coordinates.is_empty() {
            let is_further = |j: &usize| self.geometry.iter().skip(2).any(|own| own == j);
            axes.retain(|j| {
                !(is_further(j) || self.columns[*j].is_index) || self.columns[*j].varies()
            });
            if let Some(name) =
                axes.iter().find(|&&j| self.columns[j].is_index).map(|&j| self.describe(j))
            {
                return Err(self.refusal(format!(
                    "its dimension {name} has no coordinate, and its numbers are no distances; choose one with --where {name}=..., or name the axes with --coords"
                )));
            }
            (chosen.further, chosen.coordinates) =
                axes.into_iter().partition(|j| is_further(j) && !self.is_solid);
            chosen.further.extend(dates.into_iter().filter(|&j| self.is_varying_time(j)));
        }
        Ok(())
    }

    /// Whether the features are lines, each at one height.
    fn are_level_lines(&self, height: usize) -> bool {
        let heights = &self.columns[height].values;
        let along_a_line =
            || (1..self.height()).filter(|&row| self.lines[row] == self.lines[row - 1]);
        2 * along_a_line().count() > self.height()
            && along_a_line().all(|row| heights[row] == heights[row - 1])
    }

    /// Whether a column's whole numbers rise by one from row to row, or from feature to feature.
    fn counts_rows(&self, j: usize) -> bool {
        let (values, lines) = (&self.columns[j].values, &self.lines);
        let rises =
            |row: usize| values[row] - values[row - 1] == f64::from(lines[row] != lines[row - 1]);
        values.len() > 2 && values[0].fract() == 0.0 && (1..values.len()).all(rises)
    }

    /// Names decide: longitude and latitude, or x and y, are coordinates wherever they stand, and so is a z beside
    /// x and y. Without such a map, the last numeric column is the value and the others are the coordinates.
    pub(super) fn complete_by_names(
        &self,
        chosen: &mut Selection,
        takes_the_rest: bool,
    ) -> Result<(), Error> {
        let (used, roles) = (chosen.used(), self.roles());
        let mut free = self.numeric(&used);
        let mut spelled: Vec<usize> =
            self.usable(&used).into_iter().filter(|j| !free.contains(j)).collect();
        let (has_map, guesses_values) =
            (self.map_columns(&free).is_some(), chosen.values.is_empty());
        if has_map && free.len() > 3 && roles[free[0]].is_none() && self.counts_rows(free[0]) {
            free.remove(0);
        }
        if guesses_values {
            let is_open = chosen.coordinates.is_empty();
            let value = self.unreadable_value(&free, &used, is_open);
            let value = value.or_else(|| spelled.pop_if(|_| has_map && is_open && free.len() == 2));
            chosen.values.extend(value.or_else(|| self.value_among(&free)));
            free.retain(|j| !chosen.values.contains(j));
        }
        if !chosen.coordinates.is_empty() {
            return Ok(());
        }
        let map = self.map_columns(&free);
        self.refuse_half_a_map(&free, &chosen.used())?;
        free.retain(|&j| map.is_none() || !self.names_errors(j));
        let is_named =
            map.is_some() && (!guesses_values || free.iter().all(|&j| roles[j].is_some()));
        if free.len() >= MOST_GUESSED && !is_named && !takes_the_rest {
            let all = self.list(self.numeric(&[]).into_iter());
            return Err(self.refusal(format!(
                "has many numeric columns ({all}); choose with --coords and --values"
            )));
        }
        let is_z = |j: usize, east: usize| {
            roles[j] == Some(Role::Vertical)
                && roles[east] == Some(Role::East)
                && Role::runs_down(&self.columns[j].name).is_none()
        };
        let is_axis = |&j: &usize| map.is_none_or(|map| map.contains(&j) || is_z(j, map[0]));
        (chosen.coordinates, chosen.further) = free.into_iter().partition(is_axis);
        chosen.further.retain(|&j| self.columns[j].varies());
        let times = spelled.into_iter().filter(|&j| self.is_varying_time(j));
        if takes_the_rest && map.is_none() { &mut chosen.coordinates } else { &mut chosen.further }
            .extend(times);
        self.refuse_point_numbers(&chosen.coordinates)
    }

    /// Where one of a map's two columns cannot be read, no other column may take its place.
    fn refuse_half_a_map(&self, free: &[usize], used: &[usize]) -> Result<(), Error> {
        let could_be =
            |j: &usize| free.contains(j) || (!used.contains(j) && self.columns[*j].has_texts());
        let named: Vec<usize> = (0..self.width()).filter(could_be).collect();
        match (self.map_columns(free), self.map_columns(&named)) {
            (None, Some(map)) => self.numbers(&map).map(drop),
            _ => Ok(()),
        }
    }

    /// A surveyor's file starts with the number of each point, and may have north or east next.
    fn refuse_point_numbers(&self, coordinates: &[usize]) -> Result<(), Error> {
        let &[first, _, _, ..] = coordinates else { return Ok(()) };
        let numbers = &self.columns[first].values;
        if self.name(first).is_none()
            && numbers.len() > 2
            && numbers.is_sorted_by(|a, b| a < b && a.fract() == 0.0)
        {
            return Err(self.refusal(format!(
                "has no header, and column {} seems to number the points; choose with --coords EAST,NORTH and --values",
                first + 1
            )));
        }
        Ok(())
    }

    pub(super) fn names_errors(&self, j: usize) -> bool {
        words(&self.columns[j].name).iter().any(|word| is_listed(word, ERRORS))
    }

    fn is_varying_time(&self, j: usize) -> bool {
        let column = &self.columns[j];
        let is_time_of_day =
            column.notation.is_some() && Role::of(&column.name) == Some(Role::Time);
        (column.time().is_some() || is_time_of_day) && column.varies()
    }

    fn is_withheld(&self, j: usize, used: &[usize]) -> bool {
        !used.contains(&j)
            && !self.columns[j].is_aside
            && !self.columns[j].is_numeric()
            && self.columns[j].is_withheld()
    }

    /// The columns that run east and north, if exactly one does each.
    pub(super) fn map_columns(&self, among: &[usize]) -> Option<[usize; 2]> {
        let roles = self.roles();
        let only = |axis: usize| {
            let mut along =
                among.iter().copied().filter(|&j| roles[j].is_some_and(|role| role.axis() == axis));
            along.next().filter(|_| along.next().is_none())
        };
        Some([only(0)?, only(1)?])
    }

    /// The column of values, if it cannot be read: a coordinate must not take its place.
    fn unreadable_value(
        &self,
        free: &[usize],
        used: &[usize],
        guesses_coordinates: bool,
    ) -> Option<usize> {
        let after = self.value_among(free).filter(|_| free.len() > 2).map_or(0, |value| value + 1);
        if let Some(column) = (after..self.columns.len()).rfind(|&j| self.is_withheld(j, used)) {
            return Some(column);
        }
        let last = (0..self.columns.len()).rfind(|&j| !self.columns[j].is_aside)?;
        let column = &self.columns[last];
        let is_blank = column.texts == 0
            && (column.marked_missing || (!column.name.is_empty() && free.len() < 3));
        let has_slips = column.texts > 0
            && free.len() < 3
            && column.fault.as_ref().is_some_and(|(_, problem)| {
                problem[1..].starts_with(|c: char| c.is_ascii_digit() || "-<>$(".contains(c))
            });
        let is_candidate = guesses_coordinates && !used.contains(&last) && !column.is_numeric();
        ((is_blank || has_slips) && is_candidate).then_some(last)
    }

    /// The last column, unless its name makes it a coordinate, or the error of the one before.
    fn value_among(&self, free: &[usize]) -> Option<usize> {
        let (last, roles) = (*free.last()?, self.roles());
        let Some(map) = self.map_columns(free).filter(|_| free.len() > 2) else {
            return Some(self.value_before_axes(free).unwrap_or(last));
        };
        // In `x, t, y` and `x, y, t, z`, the last depends on the others.
        let is_time = |j: usize| {
            self.columns[j].name == "t"
                && j > map[0]
                && words(&self.columns[last].name)[0].len() == 1
        };
        let others = || free.iter().copied().filter(|j| !map.contains(j));
        let quantity = others().rfind(|&j| roles[j].is_none() && !self.names_errors(j));
        match quantity {
            Some(quantity) if roles[last].is_some() && is_time(quantity) => Some(last),
            Some(quantity) => Some(quantity),
            None if map.contains(&last) => {
                others().rfind(|&j| roles[j] != Some(Role::Time)).or(others().next_back())
            }
            None => Some(last),
        }
    }

    /// The first column, if two or more follow it and all are named as axes, as in `temp, date, depth`.
    fn value_before_axes(&self, free: &[usize]) -> Option<usize> {
        let (first, roles) = (*free.first()?, self.roles());
        let is_axis = |j: usize| roles[j].is_some() || self.is_varying_time(j);
        let later: Vec<usize> = self
            .usable(&[])
            .into_iter()
            .filter(|&j| j > first && (free.contains(&j) || self.is_varying_time(j)))
            .collect();
        // A last `y` depends on the others, and a first `t` is a time.
        let is_a_function = self.name(first).is_none_or(|name| name == "t")
            || self.name(*free.last()?) == Some("y");
        (!is_axis(first) && !is_a_function && later.len() > 1 && later.into_iter().all(is_axis))
            .then_some(first)
    }
}
