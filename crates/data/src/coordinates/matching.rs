//! Which columns of another dataset stand for some named ones.

use meshfree_core::points::{distance_from, present_bounds};

use super::axes::Coordinates;
use crate::dataset::Dataset;
use crate::error::Error;
use crate::role::Role;

impl Dataset {
    /// The columns for these names: those of the same names, or of the same [`Role`] under another
    /// spelling. Where names say nothing, they are the first numeric ones. Those `taken` serve another purpose.
    pub fn matching(&self, names: &[String], taken: &[usize]) -> Result<Vec<usize>, Error> {
        let (usable, mut found) = (self.possible_axes(taken), Vec::new());
        for name in names {
            found.push(if self.named(name).is_empty() { None } else { Some(self.find(name)?) });
        }
        if found.contains(&None) {
            for (at, role) in Role::of_all(names).into_iter().enumerate() {
                if let (None, Some(role)) = (found[at], role) {
                    found[at] = self
                        .with_role(role, &names[at], &usable)
                        .filter(|&j| !found.contains(&Some(j)));
                }
            }
        }
        if let Some(columns) = found.iter().copied().collect() {
            return Ok(columns);
        }
        // Dates take part only if there are too few other numbers.
        let numeric = Some(self.numeric(taken))
            .filter(|numeric| self.geometry.is_empty() && numeric.len() >= names.len());
        let in_order = numeric.unwrap_or(usable);
        // Where some names match, a column that is called something else is something else.
        let is_spare = |own: usize| self.name(own).is_some() && !found.iter().all(Option::is_none);
        let is_in_place =
            |(found, &own): (&Option<usize>, &usize)| found.map_or(!is_spare(own), |j| j == own);
        if in_order.len() < names.len() || !found.iter().zip(&in_order).all(is_in_place) {
            let (count, names, own) =
                (names.len(), names.join(", "), self.list(in_order.into_iter()));
            return Err(self.refusal(format!(
                "needs the {count} columns {names}, but its numeric columns are: {own}; name them as in the samples, or choose fewer with --coords"
            )));
        }
        Ok(in_order[..names.len()].to_vec())
    }

    /// The columns that could be coordinates. A geometry leaves only itself and dates.
    pub(crate) fn possible_axes(&self, taken: &[usize]) -> Vec<usize> {
        if self.geometry.is_empty() || self.geometry.iter().any(|j| taken.contains(j)) {
            return self.usable(taken);
        }
        let dates =
            self.usable(&self.geometry).into_iter().filter(|&j| self.columns[j].is_spelled());
        self.geometry.iter().copied().chain(dates).collect()
    }

    /// The one column among these that has the role of a column so called, or else the one that runs the same way.
    pub(crate) fn with_role(&self, role: Role, name: &str, among: &[usize]) -> Option<usize> {
        let (roles, has_system) = (self.roles(), self.reference.crs().is_some());
        let role_of = |j: usize| match self.geometry.iter().position(|&own| own == j) {
            _ if self.columns[j].time().is_some() => Some(Role::Time),
            Some(0) if has_system => roles[j].or(Some(Role::East)),
            Some(1) if has_system => roles[j].or(Some(Role::North)),
            _ => roles[j],
        };
        let is_opposite = |j: usize| matches!([name, &self.columns[j].name].map(Role::runs_down), [Some(one), Some(other)] if one != other);
        let only = |test: &dyn Fn(Role) -> bool| {
            let mut columns =
                among.iter().copied().filter(|&j| role_of(j).is_some_and(test) && !is_opposite(j));
            columns.next().filter(|_| columns.next().is_none())
        };
        only(&|own| own == role).or_else(|| only(&|own| own.axis() == role.axis()))
    }
}

impl Coordinates {
    /// The dataset's column for each axis.
    pub(super) fn columns_in(
        &self,
        dataset: &Dataset,
        taken: &[usize],
    ) -> Result<Vec<usize>, Error> {
        let (expected, found) = (self.dimension(), dataset.width() - taken.len());
        if dataset.is_array && found != expected {
            return Err(meshfree_core::Error::DimensionMismatch { expected, found }.into());
        } else if dataset.is_array {
            return Ok((0..dataset.width()).filter(|column| !taken.contains(column)).collect());
        } else if self.is_positional {
            return self.columns_for_unnamed_axes(dataset, taken);
        }
        // An axis of dates is matched to dates, whatever it is called.
        let name = |axis: &super::axes::Axis| {
            let is_unknown = dataset.named(&axis.name).is_empty() && Role::of(&axis.name).is_none();
            if axis.time.is_some() && is_unknown { "time".to_owned() } else { axis.name.clone() }
        };
        dataset.matching(&self.axes.iter().map(name).collect::<Vec<_>>(), taken)
    }

    /// Sites without names may have had any order. Where the dataset's names put its columns in another
    /// order than they stand in, the numbers must leave one of the two readings.
    fn columns_for_unnamed_axes(
        &self,
        dataset: &Dataset,
        taken: &[usize],
    ) -> Result<Vec<usize>, Error> {
        let usable = dataset.possible_axes(taken);
        let in_place =
            usable.first_chunk::<1>().and(usable.get(..self.dimension())).map(<[usize]>::to_vec);
        let by_names = match (dataset.matching(&self.names(), taken), in_place) {
            // Such as `x,t`, where no name contradicts its place.
            (Err(_), Some(in_place)) if usable.len() == in_place.len() => return Ok(in_place),
            (outcome, _) => outcome?,
        };
        if by_names.is_sorted() {
            return Ok(by_names);
        }
        let mut in_place = by_names.clone();
        in_place.sort_unstable();
        let meets_the_sites = |columns: &[usize]| {
            let middles = present_bounds(dataset.numbers(columns)?.view())
                .into_iter()
                .map(|(low, high)| low.midpoint(high));
            Ok::<_, Error>(distance_from(&self.extent, middles) == 0.0)
        };
        match (meets_the_sites(&by_names)?, meets_the_sites(&in_place)?) {
            (true, false) => Ok(by_names),
            (false, true) => Ok(in_place),
            _ => Err(dataset.refusal(format!(
                "has the columns {} in this order, and the samples have no names to match them by; name the samples' columns, or give both in one order and without names",
                dataset.list(in_place.into_iter())
            ))),
        }
    }
}
