//! Which columns are the coordinates and which the values.

use super::Table;
use super::find::folded;
use crate::role::{is_listed, words};
use crate::{Error, Role};

/// With more numeric columns than this, a guess would be a gamble.
const MOST_GUESSED: usize = 4;
/// Names of columns that number the rows.
const IDENTIFIERS: &str =
    "id fid objectid index idx no no. nr nr. row station site sample __index_level_0__";
/// Words in the name of a column of measurement errors.
const ERRORS: &str = "sigma sd std stdev stddev stderr err error uncertainty unc";

/// The columns of a table of samples.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// The coordinates.
    pub coordinates: Vec<usize>,
    /// The values.
    pub values: Vec<usize>,
    /// Columns that may be further coordinates, or may only describe the samples: dates, and the
    /// heights of a file's points.
    pub further: Vec<usize>,
}

pub(crate) fn is_identifier(name: &str) -> bool {
    let name = folded(name);
    is_listed(&name, IDENTIFIERS)
        || name == "unnamed: 0"
        || name.ends_with("_id")
        || name.ends_with(" id")
}

impl Table {
    fn numbers_rows(&self, j: usize) -> bool {
        let column = &self.columns[j];
        let is_unnamed_index = j == 0 && column.name.is_empty() && self.name(1).is_some();
        (is_unnamed_index || is_identifier(&column.name))
            && column.notation.is_none()
            && column.values.iter().all(|x| x.fract() == 0.0 || x.is_nan())
    }

    fn names_errors(&self, j: usize) -> bool {
        words(&self.columns[j].name).iter().any(|word| is_listed(word, ERRORS))
    }

    /// The columns of numbers, dates and angles that do not just number the rows.
    pub(super) fn usable(&self, taken: &[usize]) -> Vec<usize> {
        let is_usable = |&j: &usize| {
            let column = &self.columns[j];
            !taken.contains(&j) && !column.is_aside && column.is_numeric() && !self.numbers_rows(j)
        };
        (0..self.columns.len()).filter(is_usable).collect()
    }

    /// The numeric columns that do not just number the rows, without those `taken`. Of dates and
    /// angles, only a longitude and a latitude count, in a table with no other place.
    pub fn numeric(&self, taken: &[usize]) -> Vec<usize> {
        let (mut columns, roles) = (self.usable(taken), self.roles());
        let axis = |j: usize| roles[j].map(Role::axis).filter(|&axis| axis < 2);
        let plain: Vec<usize> = columns
            .iter()
            .filter(|&&j| self.notation(j).is_none())
            .filter_map(|&j| axis(j))
            .collect();
        columns.retain(|&j| {
            self.notation(j).is_none() || axis(j).is_some_and(|own| !plain.contains(&own))
        });
        columns
    }

    /// The columns that the lists name. Without a list, names decide: longitude and latitude, or x
    /// and y, are coordinates wherever they stand. Otherwise the last numeric column is the value
    /// and the others are the coordinates. In a file with a geometry of its own, every other numeric
    /// column is a value. Columns in `taken` serve another purpose.
    pub fn select(
        &self,
        coordinates: Option<&str>,
        values: Option<&str>,
        taken: &[usize],
    ) -> Result<Selection, Error> {
        let given = |list: Option<&str>| list.map_or(Ok(Vec::new()), |list| self.find_all(list));
        let mut chosen = Selection {
            coordinates: given(coordinates)?,
            values: given(values)?,
            further: Vec::new(),
        };
        let used = [&chosen.coordinates[..], &chosen.values, taken].concat();
        if let Some(twice) = (1..used.len()).find(|&at| used[..at].contains(&used[at])) {
            let problem = format!(
                "the column {} is chosen twice; give each column one use",
                self.describe(used[twice])
            );
            return Err(Error::file(&self.file, problem));
        }
        if self.geometry.is_empty() {
            self.complete_by_names(&mut chosen, &used)?;
        } else {
            self.complete_by_geometry(&mut chosen, &used);
        }
        if chosen.coordinates.is_empty() {
            chosen.coordinates = std::mem::take(&mut chosen.further);
        }
        if chosen.coordinates.is_empty() || chosen.values.is_empty() {
            let problem = format!(
                "needs a column of coordinates and one of values, but its numeric columns are: {}; check --coords, --values and --delimiter",
                self.list(self.usable(&[]).into_iter())
            );
            return Err(Error::file(&self.file, problem));
        }
        Ok(chosen)
    }

    fn complete_by_geometry(&self, chosen: &mut Selection, used: &[usize]) {
        let roles = self.roles();
        let mut axes: Vec<usize> =
            self.geometry.iter().copied().filter(|j| !used.contains(j)).collect();
        let (mut fields, dates): (Vec<_>, Vec<_>) = (self.usable(used).into_iter())
            .filter(|j| !self.geometry.contains(j) && roles[*j].is_none_or(|role| role.axis() > 1))
            .partition(|&j| self.notation(j).is_none());
        if chosen.values.is_empty() {
            fields.extend((0..self.columns.len()).filter(|&j| self.is_withheld(j, used)));
            // Points with no other data describe a surface.
            let height = self.geometry.get(2).filter(|_| fields.is_empty());
            fields.extend(axes.pop_if(|last| Some(&*last) == height));
            chosen.values = fields;
        }
        if chosen.coordinates.is_empty() {
            let is_further = |j: &usize| self.geometry.iter().skip(2).any(|own| own == j);
            axes.retain(|j| !is_further(j) || self.columns[*j].varies());
            // The third axis of a mesh or a grid is no mere height.
            let is_solid = self.mesh.is_some() || self.is_gridded;
            (chosen.further, chosen.coordinates) =
                axes.into_iter().partition(|j| is_further(j) && !is_solid);
            chosen.further.extend(dates.into_iter().filter(|&j| self.is_varying_time(j)));
        }
    }

    fn is_varying_time(&self, j: usize) -> bool {
        let column = &self.columns[j];
        let is_time = |notation: &crate::Notation| {
            notation.is_date() || Role::of(&column.name) == Some(Role::Time)
        };
        column.notation.as_ref().is_some_and(is_time) && column.varies()
    }

    fn is_withheld(&self, j: usize, used: &[usize]) -> bool {
        !used.contains(&j)
            && !self.columns[j].is_aside
            && !self.columns[j].is_numeric()
            && self.columns[j].is_withheld()
    }

    fn complete_by_names(&self, chosen: &mut Selection, used: &[usize]) -> Result<(), Error> {
        let (mut free, roles) = (self.numeric(used), self.roles());
        let mut spelled: Vec<usize> =
            self.usable(used).into_iter().filter(|j| !free.contains(j)).collect();
        let has_map = self.map_columns(&free).is_some();
        if has_map {
            // Beside a map, 1, 2, 3, … numbers the points, whatever its name.
            let counts = |j: usize| {
                self.columns[j].values.iter().zip(1..).all(|(&x, count)| x == f64::from(count))
            };
            let has_spare = free.len() + chosen.values.len().min(1) > 3;
            let first = free[0];
            free.retain(|&j| !(has_spare && j == first && roles[j].is_none() && counts(j)));
        }
        if chosen.values.is_empty() {
            let value = match self.unreadable_value(&free, used, chosen.coordinates.is_empty()) {
                Some(column) => Some(column),
                None if has_map
                    && free.len() == 2
                    && !spelled.is_empty()
                    && chosen.coordinates.is_empty() =>
                {
                    spelled.pop()
                }
                None => self.value_among(&free),
            };
            free.retain(|&j| Some(j) != value);
            chosen.values.extend(value);
            if self.map_columns(&free).is_some()
                && value.is_some_and(|value| roles[value].is_none())
            {
                free.retain(|&j| !self.names_errors(j));
            }
        } else if has_map && free.len() >= MOST_GUESSED {
            free.retain(|&j| roles[j].is_some());
        }
        if !chosen.coordinates.is_empty() {
            return Ok(());
        }
        let is_named =
            self.map_columns(&free).is_some() && free.iter().all(|&j| roles[j].is_some());
        if free.len() >= MOST_GUESSED && !is_named {
            let all = self.list(self.numeric(&[]).into_iter());
            let problem =
                format!("has many numeric columns ({all}); choose with --coords and --values");
            return Err(Error::file(&self.file, problem));
        }
        chosen.coordinates = free;
        chosen.further = spelled.into_iter().filter(|&j| self.is_varying_time(j)).collect();
        Ok(())
    }

    /// The columns that run east and north, if exactly one does each.
    fn map_columns(&self, among: &[usize]) -> Option<[usize; 2]> {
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
                problem[1..].starts_with(|c: char| c.is_ascii_digit() || "-<>$".contains(c))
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

    /// What a choice of columns passes over or should make the user doubt, with the remedy.
    /// `used` has every column that serves any purpose.
    pub fn doubts(&self, chosen: &Selection, used: &[usize]) -> Vec<String> {
        let mut doubts = Vec::new();
        let is_passed = |&j: &usize| {
            let column = &self.columns[j];
            let is_constant_axis = self.geometry.contains(&j) && !column.varies();
            // A point cloud's colours and the like are there in every file.
            let is_routine = column.is_aside && !self.geometry.is_empty();
            column.holds_data()
                && !(used.contains(&j) || self.numbers_rows(j) || is_constant_axis || is_routine)
        };
        let passed: Vec<usize> = (0..self.columns.len()).filter(is_passed).collect();
        if !passed.is_empty() {
            doubts.push(format!(
                "passed over the data in {}; to use it, name it in --coords or --values",
                self.list(passed.iter().copied())
            ));
        }
        let takes_height =
            chosen.values.iter().any(|&j| Role::of(&self.columns[j].name) == Some(Role::Vertical));
        let is_empty = |&j: &usize| {
            self.name(j).is_some() && self.columns[j].texts == 0 && !self.columns[j].is_numeric()
        };
        if let Some(j) = self
            .columns
            .len()
            .checked_sub(1)
            .filter(|j| takes_height && is_empty(j) && !used.contains(j))
        {
            doubts.push(format!(
                "{} is empty, so the values are {}",
                self.describe(j),
                self.list(chosen.values.iter().copied())
            ));
        }
        let all = || passed.iter().chain(&chosen.coordinates).chain(&chosen.values);
        if let Some(&j) = all().find(|&&j| self.names_errors(j)).filter(|_| all().count() > 3) {
            let name = self.describe(j);
            doubts.push(format!(
                "{name} looks like the error of each value; if so, give --sigma {name}"
            ));
        }
        doubts
    }
}
