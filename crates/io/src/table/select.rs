//! Which columns are the coordinates and which the values.

use super::Table;
use crate::Error;
use crate::error::excerpt;

/// With more numeric columns than this, a guess would be a gamble.
const MOST_GUESSED: usize = 4;
/// Names of columns that number the rows.
const IDENTIFIERS: [&str; 14] = [
    "id",
    "fid",
    "objectid",
    "index",
    "idx",
    "no",
    "no.",
    "nr",
    "nr.",
    "row",
    "station",
    "site",
    "sample",
    "unnamed: 0",
];

/// The columns of a table of samples.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// The coordinates.
    pub coordinates: Vec<usize>,
    /// The values.
    pub values: Vec<usize>,
}

/// A name without its case, its stray spaces, and the mark that keeps a spreadsheet from running it.
fn folded(name: &str) -> String {
    name.trim_start_matches('\'').split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

impl Table {
    fn list(&self, columns: impl Iterator<Item = usize>) -> String {
        let names: Vec<String> = columns
            .take(41)
            .enumerate()
            .map(|(at, j)| if at == 40 { "…".to_owned() } else { self.describe(j) })
            .collect();
        names.join(", ")
    }

    fn named(&self, name: &str) -> Vec<usize> {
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

    /// The columns of a list such as `x,y` or `1,2`. A name may itself hold commas.
    pub fn find_all(&self, list: &str) -> Result<Vec<usize>, Error> {
        let (parts, mut columns): (Vec<&str>, _) = (list.split(',').collect(), Vec::new());
        let mut rest = &parts[..];
        while !rest.is_empty() {
            let length = (2..=rest.len().min(4))
                .rfind(|&length| !self.named(&rest[..length].join(",")).is_empty())
                .unwrap_or(1);
            columns.push(self.find(&rest[..length].join(","))?);
            rest = &rest[length..];
        }
        Ok(columns)
    }

    /// The numeric columns that do not just number the rows, without those `taken`.
    pub fn numeric(&self, taken: &[usize]) -> Vec<usize> {
        let numbers_rows = |j: usize| {
            let (name, values) = (folded(&self.columns[j].name), &self.columns[j].values);
            let unnamed_index = j == 0 && name.is_empty() && self.name(1).is_some();
            (unnamed_index
                || IDENTIFIERS.contains(&name.as_str())
                || name.ends_with("_id")
                || name.ends_with(" id"))
                && values.iter().all(|x| x.fract() == 0.0 || x.is_nan())
        };
        (0..self.columns.len())
            .filter(|&j| !taken.contains(&j) && self.columns[j].is_numeric() && !numbers_rows(j))
            .collect()
    }

    /// The columns that the lists name. Without a list, the last numeric column is the value and
    /// the others are the coordinates. Columns in `taken` serve another purpose.
    pub fn select(
        &self,
        coordinates: Option<&str>,
        values: Option<&str>,
        taken: &[usize],
    ) -> Result<Selection, Error> {
        let given = |list: Option<&str>| list.map_or(Ok(Vec::new()), |list| self.find_all(list));
        let mut chosen = Selection { coordinates: given(coordinates)?, values: given(values)? };
        let used = [&chosen.coordinates[..], &chosen.values, taken].concat();
        if let Some(twice) = (1..used.len()).find(|&at| used[..at].contains(&used[at])) {
            return Err(Error::file(
                &self.file,
                format!(
                    "the column {} is chosen twice; give each column one use",
                    self.describe(used[twice])
                ),
            ));
        }
        let mut free = self.numeric(&used);
        let all = self.list(self.numeric(&[]).into_iter());
        if values.is_none() {
            // If the value column holds no number, the last coordinate must not take its place.
            let last = self.columns.len() - 1;
            let column = &self.columns[last];
            let is_blank = column.texts == 0
                && (column.marked_missing || (!column.name.is_empty() && free.len() < 3));
            let has_slips = column.texts > 0
                && free.len() < 3
                && column.fault.as_ref().is_some_and(|(_, problem)| {
                    problem[1..].starts_with(|c: char| c.is_ascii_digit() || "-<>$".contains(c))
                });
            if (is_blank || has_slips)
                && !used.contains(&last)
                && !free.contains(&last)
                && coordinates.is_none()
            {
                free.push(last);
            }
            chosen.values.extend(free.pop());
        }
        if coordinates.is_none() {
            if free.len() + chosen.values.len().min(1) > MOST_GUESSED {
                return Err(Error::file(
                    &self.file,
                    format!("has many numeric columns ({all}); choose with --coords and --values"),
                ));
            }
            chosen.coordinates = free;
        }
        if chosen.coordinates.is_empty() || chosen.values.is_empty() {
            let problem = format!(
                "needs a column of coordinates and one of values, but its numeric columns are: {all}; check --coords, --values and --delimiter"
            );
            return Err(Error::file(&self.file, problem));
        }
        Ok(chosen)
    }

    /// The columns with these names if there are all; if there are none, the first numeric ones.
    pub fn matching(&self, names: &[String], taken: &[usize]) -> Result<Vec<usize>, Error> {
        let found: Vec<bool> = names.iter().map(|name| !self.named(name).is_empty()).collect();
        if !found.contains(&false) {
            return names.iter().map(|name| self.find(name)).collect();
        }
        let numeric = self.numeric(taken);
        let in_place = |at: usize| !found[at] || self.named(&names[at]) == [numeric[at]];
        if numeric.len() < names.len() || !(0..names.len()).all(in_place) {
            let (count, names, own) =
                (names.len(), names.join(", "), self.list(numeric.into_iter()));
            return Err(Error::file(
                &self.file,
                format!(
                    "needs the {count} coordinates {names}, but its numeric columns are: {own}; name them as in the samples"
                ),
            ));
        }
        Ok(numeric[..names.len()].to_vec())
    }
}
