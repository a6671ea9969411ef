//! Whether a column beside a map is one more axis.

use meshfree_core::points::repeats;

use super::columns::{Selection, Wanted};
use crate::dataset::Dataset;
use crate::error::Error;
use crate::role::Role;

/// A column tells repeated sites apart if it makes this many times as many distinct ones.
const PARTING: f64 = 1.25;

impl Dataset {
    /// Moves those of the further columns to the coordinates that the results or the samples need. A height or a
    /// date is an axis if the targets or the grid have it, or if most sites repeat without it. Any other
    /// quantity is one only if it is asked for.
    pub(super) fn add_further(
        &self,
        chosen: &mut Selection,
        wanted: Wanted<'_>,
    ) -> Result<(), Error> {
        // What tells repeated sites apart comes first, and then a height.
        let mut ranked = Vec::new();
        for column in std::mem::take(&mut chosen.further) {
            let parts = self.role_beside_a_map(column).is_some()
                && self.parts_repeats(&chosen.coordinates, column)?;
            ranked.push((
                !parts,
                self.role_beside_a_map(column).map_or(usize::MAX, Role::axis),
                column,
            ));
        }
        ranked.sort_unstable();
        for (_, _, column) in ranked {
            let (count, is_place) =
                (chosen.coordinates.len(), self.role_beside_a_map(column).is_some());
            let is_asked_for = match wanted {
                Wanted::Rows(targets) => self.is_in(column, targets, chosen),
                Wanted::Axes(dimension) => count < dimension,
                Wanted::Volume => {
                    count < 2
                        || (count < 3 && self.role_beside_a_map(column) == Some(Role::Vertical))
                }
                Wanted::Unknown => count < 2,
            };
            let is_axis = count == 0
                || is_asked_for
                || (is_place && self.parts_repeats(&chosen.coordinates, column)?);
            if is_axis { &mut chosen.coordinates } else { &mut chosen.further }.push(column);
        }
        Ok(())
    }

    /// The vertical or time, if the column is one of them.
    fn role_beside_a_map(&self, column: usize) -> Option<Role> {
        let own = &self.columns[column];
        if own.time().is_some() || own.name == "t" {
            Some(Role::Time)
        } else {
            Role::of(&own.name).filter(|role| role.axis() > 1)
        }
    }

    /// Whether the targets have this column as a coordinate.
    fn is_in(&self, column: usize, targets: &Dataset, chosen: &Selection) -> bool {
        let has =
            |column: usize| self.name(column).is_some_and(|name| !targets.named(name).is_empty());
        let mut axes = targets.possible_axes(&[]);
        let is_unnamed = axes.iter().all(|&own| targets.name(own).is_none());
        // A flat mesh has a z only because its format does.
        axes.retain(|own| targets.geometry.get(2) != Some(own) || targets.columns[*own].varies());
        match self.role_beside_a_map(column) {
            _ if is_unnamed => axes.len() > chosen.coordinates.len(),
            Some(role) => {
                has(column) || targets.with_role(role, &self.columns[column].name, &axes).is_some()
            }
            // Other samples have all that these have, and ask for nothing by that.
            None => has(column) && !chosen.values.iter().any(|&value| has(value)),
        }
    }

    /// Whether most rows share their place with another, as in a series at stations or down boreholes, and
    /// this column tells them apart.
    fn parts_repeats(&self, coordinates: &[usize], column: usize) -> Result<bool, Error> {
        let Some(groups) = self.repeated_sites(coordinates)? else { return Ok(false) };
        let distinct = |groups: &[Vec<usize>]| {
            self.height() - groups.iter().map(|group| group.len() - 1).sum::<usize>()
        };
        let parted = repeats(self.numbers(&[coordinates, &[column]].concat())?.view());
        Ok(distinct(&parted) as f64 >= PARTING * distinct(&groups) as f64)
    }

    /// The groups of rows at one place, if most rows are in one.
    pub(super) fn repeated_sites(
        &self,
        coordinates: &[usize],
    ) -> Result<Option<Vec<Vec<usize>>>, Error> {
        if coordinates.is_empty() {
            return Ok(None);
        }
        let groups = repeats(self.numbers(coordinates)?.view());
        Ok(Some(groups)
            .filter(|groups| 2 * groups.iter().map(Vec::len).sum::<usize>() > self.height()))
    }
}
