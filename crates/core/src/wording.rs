//! The words of messages: numbers, counts, rows and options.

/// The shortest text that reads back as this number.
pub fn exact(number: f64) -> String {
    if number == 0.0 || (1e-4..1e9).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

/// The text of a number, rounded to so many digits.
pub fn significant(number: f64, digits: usize) -> String {
    exact(format!("{number:.*e}", digits.saturating_sub(1)).parse().unwrap_or(number))
}

/// The text as one word of a shell.
pub fn quoted(text: &str) -> String {
    let is_plain =
        !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-+.,:=/".contains(c));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// The number to three digits, so that a choice is short to read and to type.
pub fn rounded(number: f64) -> f64 {
    format!("{number:.2e}").parse().unwrap_or(number)
}

/// A count with its noun, such as `2 rows`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Spells an option from its name, such as `max-distance`, and any value.
pub type Spelling = fn(&str, Option<&str>) -> String;

/// An option as a flag of the command.
pub fn flag(name: &str, value: Option<&str>) -> String {
    value.map_or_else(|| format!("--{name}"), |value| format!("--{name} {value}"))
}

/// How a front end speaks of rows and options. A notice knows neither.
///
/// ```
/// use meshfree_core::wording::{Wording, flag};
///
/// let wording = Wording::new(flag).with_rows("line", &[2, 5]);
/// assert_eq!((wording.row(1), wording.set("min", 0)), ("line 5".into(), "--min 0".into()));
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Wording<'a> {
    spelling: Spelling,
    noun: &'a str,
    numbers: &'a [usize],
}

impl Default for Wording<'_> {
    fn default() -> Self {
        Self::new(flag)
    }
}

impl<'a> Wording<'a> {
    /// Options are spelled so, and rows count from zero.
    pub fn new(spelling: Spelling) -> Self {
        Self { spelling, noun: "row", numbers: &[] }
    }

    /// Calls each row by a noun such as `line`, and by its entry in `numbers`.
    #[must_use]
    pub fn with_rows(self, noun: &'a str, numbers: &'a [usize]) -> Self {
        Self { noun, numbers, ..self }
    }

    /// What a row is called.
    pub fn noun(&self) -> &str {
        self.noun
    }

    /// The user's number for a row.
    pub fn number(&self, row: usize) -> usize {
        self.numbers.get(row).copied().unwrap_or(row)
    }

    /// A row, such as `line 12`.
    pub fn row(&self, row: usize) -> String {
        format!("{} {}", self.noun, self.number(row))
    }

    /// An option by its name alone.
    pub fn option(&self, name: &str) -> String {
        (self.spelling)(name, None)
    }

    /// An option with a value.
    pub fn set(&self, name: &str, value: impl ToString) -> String {
        (self.spelling)(name, Some(&value.to_string()))
    }
}
