//! Rows that sum up the others.

use meshfree_data::Dataset;
use meshfree_data::text::{is_listed, words};

const LABELS: &str = "total totals subtotal sum summe gesamt insgesamt somme suma totale totaal mean \
    average avg mittelwert moyenne promedio median min minimum max maximum count std stdev stddev sd";
/// Words that may stand beside a label.
const QUALIFIERS: &str = "grand sub all overall of the dev deviation value";
/// A total is shown to at least this share of itself.
const ROUNDING: f64 = 1e-4;
/// By chance, a row may be the sum of fewer rows than this.
const LEAST_SUMMED: usize = 5;

/// Whether the cell says that its row is a total, a mean or the like.
pub(super) fn is_label(cell: &str) -> bool {
    /// No label is longer, and most cells need no closer look.
    const LONGEST: usize = 24;
    let is_short_text = cell.len() <= LONGEST && !cell.bytes().any(|byte| byte.is_ascii_digit());
    let words = if is_short_text { words(cell) } else { Vec::new() };
    words.iter().any(|word| is_listed(word, LABELS))
        && (words.last().is_some_and(|word| word == "total")
            || words.iter().all(|word| is_listed(word, LABELS) || is_listed(word, QUALIFIERS)))
}

/// Removes the totals, given the rows that are labelled so. A well may be called `Max`, so the
/// label must be the only one of its kind at the table's foot, or the numbers must add up.
pub(super) fn drop_summaries(table: &mut Dataset, labelled: &[(usize, String)]) {
    let count = table.lines.len();
    let (mut dropped, mut start) = (Vec::new(), 0);
    for (at, (row, label)) in labelled.iter().enumerate() {
        let is_at_foot = count - row == labelled.len() - at;
        let is_unique = || labelled.iter().filter(|(_, other)| other == label).count() == 1;
        let is_subtotal = row - start > 1
            && table.columns.iter().any(|column| is_sum(&column.values[start..=*row]));
        if is_subtotal || (is_at_foot && labelled.len() < count && is_unique()) {
            dropped.push(*row);
        }
        start = row + 1;
    }
    if labelled.is_empty() && ends_in_sums(table) {
        dropped.push(count - 1);
    }
    let Some(&first) = dropped.first() else { return };
    table.warnings.push(format!(
        "left out {} of totals or the like, the first at line {}",
        meshfree_core::wording::counted(dropped.len(), "row"),
        table.lines[first]
    ));
    table.keep_rows(
        &(0..count).filter(|row| dropped.binary_search(row).is_err()).collect::<Vec<_>>(),
    );
}

/// Whether each number of the last row, of which there are several, is its column's sum.
fn ends_in_sums(table: &Dataset) -> bool {
    let filled =
        table.columns.iter().filter(|column| column.values.last().is_some_and(|x| !x.is_nan()));
    table.lines.len() > LEAST_SUMMED
        && filled.clone().count() > 1
        && filled.into_iter().all(|column| is_sum(&column.values))
}

/// Whether the last number is the sum of the others, and not zero.
fn is_sum(values: &[f64]) -> bool {
    values.split_last().is_some_and(|(last, rest)| {
        (rest.iter().filter(|x| !x.is_nan()).sum::<f64>() - last).abs() < ROUNDING * last.abs()
    })
}
