//! Columns by their names and kinds.

use super::table::Dataset;
use crate::error::Error;
use crate::role::Role;
use crate::text::{excerpt, folded, is_listed};

/// Names of columns that number the rows.
const IDENTIFIERS: &str =
    "id fid objectid index idx no no. nr nr. row station site sample point pt __index_level_0__";

/// Whether a name is that of a column which numbers the rows.
pub(crate) fn is_identifier(name: &str) -> bool {
    let name = folded(name);
    is_listed(&name, IDENTIFIERS)
        || name == "unnamed: 0"
        || name.ends_with("_id")
        || name.ends_with(" id")
}

impl Dataset {
    pub(crate) fn list(&self, columns: impl Iterator<Item = usize>) -> String {
        let names: Vec<String> = columns
            .take(41)
            .enumerate()
            .map(|(at, j)| if at == 40 { "…".to_owned() } else { self.describe(j) })
            .collect();
        names.join(", ")
    }

    pub(crate) fn named(&self, name: &str) -> Vec<usize> {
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
        Err(self.refusal(problem))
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

    /// The columns of a list, or of the word `all`.
    pub fn find_kept(&self, list: &str) -> Result<Vec<usize>, Error> {
        if list == "all" { Ok((0..self.width()).collect()) } else { self.find_all(list) }
    }

    pub(crate) fn numbers_rows(&self, j: usize) -> bool {
        let column = &self.columns[j];
        let is_unnamed_index = j == 0 && column.name.is_empty() && self.name(1).is_some();
        (is_unnamed_index || is_identifier(&column.name))
            && !column.is_spelled()
            && column.values.iter().all(|x| x.fract() == 0.0 || x.is_nan())
    }

    /// The columns of numbers, dates and angles that do not just number the rows.
    pub(crate) fn usable(&self, taken: &[usize]) -> Vec<usize> {
        let is_usable = |&j: &usize| {
            let column = &self.columns[j];
            !taken.contains(&j)
                && !column.is_aside
                && (column.is_numeric() || self.height() == 0)
                && !self.numbers_rows(j)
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
            .filter(|&&j| !self.columns[j].is_spelled())
            .filter_map(|&j| axis(j))
            .collect();
        columns.retain(|&j| {
            !self.columns[j].is_spelled() || axis(j).is_some_and(|own| !plain.contains(&own))
        });
        columns
    }

    /// The role of each column, by its name.
    pub(crate) fn roles(&self) -> Vec<Option<Role>> {
        Role::of_all(&self.columns.iter().map(|column| column.name.as_str()).collect::<Vec<_>>())
    }
}
