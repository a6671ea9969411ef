//! What a choice of columns gets wrong, or passes over.

use std::collections::HashMap;

use ndarray::ArrayView2;

use super::columns::Selection;
use super::guess::ERRORS;
use crate::dataset::Dataset;
use crate::error::Error;
use crate::notice::Notice;
use crate::role::Role;
use crate::text::{is_listed, words};

/// A column holds labels if each of them has this many rows on average.
const ROWS_A_LABEL: usize = 5;
/// The values depend on the labels if those explain this share of their variance at one site. Chance gives a fifth.
const EXPLAINED: f64 = 0.5;

impl Dataset {
    /// Refuses a long table, whose rows at one site are different quantities and not repeats of one. If the
    /// user named the coordinates, only a column of text can say so.
    pub(super) fn refuse_long_table(
        &self,
        chosen: &Selection,
        values: ArrayView2<'_, f64>,
        is_guessed: bool,
    ) -> Result<(), Error> {
        let used = chosen.used();
        let could_label = |j: &usize| {
            let column = &self.columns[*j];
            !used.contains(j)
                && !column.is_aside
                && (is_guessed || (column.texts > 0 && !column.is_spelled()))
        };
        let candidates: Vec<usize> = (0..self.width()).filter(could_label).collect();
        if candidates.is_empty() || chosen.region.is_some() {
            return Ok(());
        }
        let Some(groups) = self.repeated_sites(&chosen.coordinates)? else { return Ok(()) };
        let (values, mut departures) = (values.column(0), Vec::new());
        for group in groups {
            let known = || group.iter().filter(|&&row| !values[row].is_nan());
            let mean = known().map(|&row| values[row]).sum::<f64>() / known().count() as f64;
            departures.extend(known().map(|&row| (row, values[row] - mean)));
        }
        let variance: f64 = departures.iter().map(|(_, departure)| departure * departure).sum();
        let explains = |&j: &usize| {
            let mut labels = HashMap::<u64, (f64, f64)>::new();
            for &(row, departure) in &departures {
                let (sum, count) = labels.entry(self.columns[j].key(row)).or_default();
                (*sum, *count) = (*sum + departure, *count + 1.0);
            }
            let explained: f64 = labels.values().map(|(sum, count)| sum * sum / count).sum();
            labels.len() > 1
                && ROWS_A_LABEL * labels.len() <= departures.len()
                && explained > EXPLAINED * variance
        };
        let Some(name) = candidates.into_iter().find(explains).map(|j| self.describe(j)) else {
            return Ok(());
        };
        Err(self.refusal(format!(
            "the rows at each site differ by {name}, and so do their values; choose some with --where {name}=..., make it an axis with --coords, or average them with --merge-distance 0"
        )))
    }

    /// Refuses times of day that run through midnight, since they would put the morning before its evening.
    pub(super) fn refuse_midnight(&self, chosen: &Selection) -> Result<(), Error> {
        for &column in &chosen.coordinates {
            let own = &self.columns[column];
            if own.notation.is_none()
                || own.time().is_some()
                || Role::of(&own.name).is_some_and(|role| role != Role::Time)
            {
                continue;
            }
            let (hours, rows) = (&own.values, 1..self.height());
            let longest_step =
                rows.clone().map(|row| hours[row] - hours[row - 1]).fold(0.0, f64::max);
            let passes_midnight = |&row: &usize| {
                // The next station starts its own day, at the hour at which the first did.
                let starts_again = hours[row] == hours[0] && chosen.coordinates.len() > 1;
                let step = hours[row] - hours[row - 1];
                step < -12.0 && step + 24.0 <= 2.0 * longest_step && !starts_again
            };
            let is_a_log =
                4 * rows.clone().filter(|&row| hours[row] < hours[row - 1]).count() < self.height();
            if let Some(row) = rows.into_iter().find(passes_midnight).filter(|_| is_a_log) {
                return Err(self.refusal_at(row, format!(
                    "{} passes midnight, and has no date; write the dates beside the times, or give --period 24 for a daily cycle",
                    self.describe(column)
                )));
            }
        }
        Ok(())
    }

    /// What a guessed choice of columns passes over, or should make the user doubt.
    pub(super) fn doubts(&self, chosen: &Selection, guessed_values: bool) -> Vec<Notice> {
        let (mut doubts, used) = (Vec::new(), chosen.used());
        let is_passed = |&j: &usize| {
            let column = &self.columns[j];
            // A point cloud's colours and the like are in every file, and who names a field knows of the others.
            let is_routine = !self.geometry.is_empty()
                && (column.is_aside
                    || (self.geometry.contains(&j) && !column.varies())
                    || !(guessed_values || chosen.further.contains(&j)));
            column.holds_data() && !(used.contains(&j) || self.numbers_rows(j) || is_routine)
        };
        let passed: Vec<usize> = (0..self.width()).filter(is_passed).collect();
        if !passed.is_empty() {
            doubts.push(Notice::PassedOver(self.list(passed.iter().copied())));
        }
        let takes_height =
            chosen.values.iter().any(|&j| Role::of(&self.columns[j].name) == Some(Role::Vertical));
        let is_empty = |&j: &usize| {
            self.name(j).is_some() && self.columns[j].texts == 0 && !self.columns[j].is_numeric()
        };
        if let Some(j) =
            self.width().checked_sub(1).filter(|j| takes_height && is_empty(j) && !used.contains(j))
        {
            doubts.push(Notice::EmptyColumn {
                empty: self.describe(j),
                values: self.list(chosen.values.iter().copied()),
            });
        }
        let all = || passed.iter().chain(&chosen.coordinates).chain(&chosen.values);
        let sigma = all().find(|&&j| self.names_errors(j) && self.is_error_of(j, &chosen.values));
        if let Some(&j) = sigma.filter(|_| all().count() > 3 && chosen.sigma.is_none()) {
            doubts.push(Notice::LikelySigma(self.describe(j)));
        }
        doubts
    }

    /// Whether the other words in the name of an error are all in that of a value: `std_up` belongs to `velocity_up`.
    fn is_error_of(&self, error: usize, values: &[usize]) -> bool {
        let own = words(&self.columns[error].name);
        let belongs_to = |&value: &usize| {
            let theirs = words(&self.columns[value].name);
            own.iter().all(|word| is_listed(word, ERRORS) || theirs.contains(word))
        };
        values.iter().any(belongs_to)
    }
}
