//! Columns by their names.

use super::Table;
use crate::error::excerpt;
use crate::{Error, Role};

/// A name without its case, its stray spaces, and the mark that keeps a spreadsheet from running it.
pub(super) fn folded(name: &str) -> String {
    name.trim_start_matches('\'').split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

impl Table {
    pub(super) fn list(&self, columns: impl Iterator<Item = usize>) -> String {
        let names: Vec<String> = columns
            .take(41)
            .enumerate()
            .map(|(at, j)| if at == 40 { "…".to_owned() } else { self.describe(j) })
            .collect();
        names.join(", ")
    }

    pub(super) fn named(&self, name: &str) -> Vec<usize> {
        let matching = |key: &dyn Fn(&str) -> String| -> Vec<usize> {
            (0..self.columns.len())
                .filter(|&j| self.name(j).is_some_and(|own| key(own) == key(name)))
                .collect()
        };
        Some(matching(&str::to_owned))
            .filter(|exact| !exact.is_empty())
            .unwrap_or_else(|| matching(&folded))
    }

    /// The column with this name, in any case, or this number from 1.
    pub fn find(&self, selector: &str) -> Result<usize, Error> {
        let problem = match (&self.named(selector)[..], selector.trim().parse::<usize>()) {
            ([column], _) => return Ok(*column),
            ([], Ok(number)) if (1..=self.columns.len()).contains(&number) => return Ok(number - 1),
            ([], _) => {
                let likeness = |j: usize| {
                    strsim::jaro_winkler(
                        &folded(&excerpt(&self.columns[j].name)),
                        &folded(selector),
                    )
                };
                let nearest = (0..self.columns.len())
                    .filter(|&j| likeness(j) > 0.8)
                    .max_by(|&a, &b| likeness(a).total_cmp(&likeness(b)));
                let hint = nearest
                    .map_or(String::new(), |j| format!("did you mean `{}`? ", self.describe(j)));
                format!(
                    "has no column `{}`; {hint}choose by name or number from {}",
                    excerpt(selector),
                    self.list(0..self.columns.len())
                )
            }
            ([first, second, ..], _) => format!(
                "has several columns named `{}`; choose by number, such as {} or {}",
                excerpt(selector),
                first + 1,
                second + 1
            ),
        };
        Err(Error::file(&self.file, problem))
    }

    /// The columns of a list such as `x,y` or `1,2`. A name may itself hold commas, and `U` stands for
    /// the components `U:0`, `U:1` and so on.
    pub fn find_all(&self, list: &str) -> Result<Vec<usize>, Error> {
        let (parts, mut columns): (Vec<&str>, _) = (list.split(',').collect(), Vec::new());
        let mut rest = &parts[..];
        while !rest.is_empty() {
            let length = (2..=rest.len().min(4))
                .rfind(|&length| !self.named(&rest[..length].join(",")).is_empty())
                .unwrap_or(1);
            let name = rest[..length].join(",");
            let components =
                (0..).map_while(|k| self.named(&format!("{name}:{k}")).first().copied());
            match components.collect::<Vec<_>>() {
                components if components.is_empty() || !self.named(&name).is_empty() => {
                    columns.push(self.find(&name)?)
                }
                components => columns.extend(components),
            }
            rest = &rest[length..];
        }
        Ok(columns)
    }

    /// The role of each column, by its name.
    pub(super) fn roles(&self) -> Vec<Option<Role>> {
        Role::of_all(&self.columns.iter().map(|column| column.name.as_str()).collect::<Vec<_>>())
    }

    /// The columns for these coordinates: those of the same names, or of the same [`Role`] under
    /// another spelling. Where names say nothing, they are the first numeric ones.
    pub fn matching(&self, names: &[String], taken: &[usize]) -> Result<Vec<usize>, Error> {
        let usable = match &self.geometry[..] {
            [] => self.usable(taken),
            geometry if geometry.iter().any(|j| taken.contains(j)) => self.usable(taken),
            geometry => {
                let dates =
                    self.usable(geometry).into_iter().filter(|&j| self.notation(j).is_some());
                geometry.iter().copied().chain(dates).collect()
            }
        };
        let mut found = Vec::new();
        for name in names {
            found.push(if self.named(name).is_empty() { None } else { Some(self.find(name)?) });
        }
        for (at, role) in Role::of_all(names).into_iter().enumerate() {
            if let (None, Some(role)) = (found[at], role) {
                found[at] = self.with_role(role, &usable).filter(|&j| !found.contains(&Some(j)));
            }
        }
        if let Some(columns) = found.iter().copied().collect() {
            return Ok(columns);
        }
        // Dates take part only if there are too few other numbers.
        let numeric = Some(self.numeric(taken))
            .filter(|numeric| self.geometry.is_empty() && numeric.len() >= names.len());
        let in_order = numeric.unwrap_or(usable);
        let is_in_place = |(found, own): (&Option<usize>, &usize)| found.is_none_or(|j| j == *own);
        if in_order.len() < names.len() || !found.iter().zip(&in_order).all(is_in_place) {
            let (count, names, own) =
                (names.len(), names.join(", "), self.list(in_order.into_iter()));
            return Err(Error::file(
                &self.file,
                format!(
                    "needs the {count} coordinates {names}, but its numeric columns are: {own}; name them as in the samples, or choose fewer with --coords"
                ),
            ));
        }
        Ok(in_order[..names.len()].to_vec())
    }

    /// The one column among these that has the role, or else the one that runs the same way.
    pub(super) fn with_role(&self, role: Role, among: &[usize]) -> Option<usize> {
        let roles = self.roles();
        let role_of = |j: usize| match self.geometry.iter().position(|&own| own == j) {
            _ if self.notation(j).is_some_and(crate::Notation::is_date) => Some(Role::Time),
            Some(0) if self.crs.is_some() => roles[j].or(Some(Role::East)),
            Some(1) if self.crs.is_some() => roles[j].or(Some(Role::North)),
            _ => roles.get(j).copied().flatten(),
        };
        let only = |test: &dyn Fn(Role) -> bool| {
            let mut columns = among.iter().copied().filter(|&j| role_of(j).is_some_and(test));
            columns.next().filter(|_| columns.next().is_none())
        };
        only(&|own| own == role).or_else(|| only(&|own| own.axis() == role.axis()))
    }
}
