//! Rows that sum up the others. A town may be called Max, so a row is a total only if its numbers are one.

use meshfree_core::statistics::median;
use meshfree_core::wording::counted;
use meshfree_data::Dataset;
use meshfree_data::text::{is_listed, words};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Statistic {
    Sum,
    Mean,
    Median,
    Least,
    Most,
    Count,
    Deviation,
}

const LABELS: [(Statistic, &str); 7] = [
    (Statistic::Sum, "total totals subtotal sum summe gesamt insgesamt somme suma totale totaal"),
    (Statistic::Mean, "mean average avg mittelwert moyenne promedio"),
    (Statistic::Median, "median"),
    (Statistic::Least, "min minimum"),
    (Statistic::Most, "max maximum"),
    (Statistic::Count, "count"),
    (Statistic::Deviation, "std stdev stddev sd"),
];
/// Words that may stand beside a label.
const QUALIFIERS: &str = "grand sub all overall of the dev deviation value";
/// The rows' own rounding changes a statistic by at most this share.
const ROUNDING: f64 = 1e-4;
/// By chance, a row without a label may be the sum of fewer rows than this, or have sums of fewer digits.
const LEAST_SUMMED: usize = 5;
const LEAST_DIGITS: usize = 4;
/// The most rows of statistics at the head or the foot of a table.
const MAX_AT_AN_END: usize = 20;

/// A row whose first cell names a statistic.
pub(super) struct Labelled {
    pub(super) row: usize,
    pub(super) statistic: Statistic,
    /// Whether that cell stands in the place of a number, so that the row can be nothing else.
    pub(super) takes_a_number: bool,
}

/// What a cell such as `Grand total` or `North total` says that its row is.
pub(super) fn statistic(cell: &str) -> Option<Statistic> {
    /// No label is longer, and most cells need no closer look.
    const LONGEST: usize = 24;
    let is_short_text = cell.len() <= LONGEST && !cell.bytes().any(|byte| byte.is_ascii_digit());
    let words = if is_short_text { words(cell) } else { Vec::new() };
    let named =
        |word: &String| LABELS.iter().find(|(_, list)| is_listed(word, list)).map(|own| own.0);
    let is_label = words.last().is_some_and(|word| word == "total")
        || words.iter().all(|word| named(word).is_some() || is_listed(word, QUALIFIERS));
    words.iter().rev().find_map(named).filter(|_| is_label)
}

impl Statistic {
    /// What a row with this label may hold for these numbers. One of totals may count or average some columns.
    fn readings(self, numbers: &[f64]) -> Vec<f64> {
        let (count, sum) = (numbers.len() as f64, numbers.iter().sum::<f64>());
        let squares = || numbers.iter().map(|x| (x - sum / count).powi(2)).sum::<f64>();
        match self {
            Self::Sum => vec![sum, sum / count, count],
            Self::Mean => vec![sum / count],
            Self::Median => vec![median(numbers.iter().copied())],
            Self::Least => vec![numbers.iter().copied().fold(f64::NAN, f64::min)],
            Self::Most => vec![numbers.iter().copied().fold(f64::NAN, f64::max)],
            Self::Count => vec![count],
            Self::Deviation => vec![(squares() / (count - 1.0)).sqrt(), (squares() / count).sqrt()],
        }
    }

    /// Whether most numbers of a row are this statistic of those other rows, to the digits that they show.
    fn holds(self, table: &Dataset, row: usize, others: &[usize]) -> bool {
        let filled = || {
            table.columns.iter().map(|column| &column.values).filter(|values| !values[row].is_nan())
        };
        let fits = |values: &&Vec<f64>| {
            let numbers: Vec<f64> =
                others.iter().map(|&at| values[at]).filter(|x| !x.is_nan()).collect();
            let decimals =
                values[row].to_string().split_once('.').map_or(0, |(_, fraction)| fraction.len());
            // Digits are counted from the lowest number, since the last of a northing's are all that differ.
            let [low, high] =
                [f64::min, f64::max].map(|end| numbers.iter().copied().fold(f64::NAN, end));
            let is_near = |own: &f64| {
                let slack = ROUNDING * ((own - low).abs() + high - low);
                (own - values[row]).abs() <= slack.max(0.5 * 0.1_f64.powi(decimals as i32))
            };
            !numbers.is_empty() && self.readings(&numbers).iter().any(is_near)
        };
        2 * filled().filter(fits).count() > filled().count()
    }
}

/// Removes the totals and the like, given the rows that are labelled so.
pub(super) fn drop_summaries(table: &mut Dataset, labelled: &[Labelled]) {
    let (count, mut dropped, mut last_group) = (table.height(), Vec::new(), Vec::new());
    for (at, &Labelled { row, statistic, takes_a_number }) in labelled.iter().enumerate() {
        let is_at_an_end = (row == at && at < MAX_AT_AN_END)
            || (count - row == labelled.len() - at && count - row <= MAX_AT_AN_END);
        // It sums up the group above it; or all the rows, from the table's foot or head.
        let is_plain = |own: &usize| labelled.binary_search_by_key(own, |own| own.row).is_err();
        let group: Vec<usize> = (0..row).rev().take_while(is_plain).collect();
        let group = if group.is_empty() && dropped.last().is_some_and(|last| last + 1 == row) {
            last_group
        } else {
            group
        };
        let of_group = || group.len() > 1 && statistic.holds(table, row, &group);
        let of_all = || statistic.holds(table, row, &Vec::from_iter((0..count).filter(is_plain)));
        if takes_a_number || (is_at_an_end && of_all()) || of_group() {
            dropped.push(row);
        }
        last_group = group;
    }
    if labelled.last().is_none_or(|last| last.row + 1 < count) && ends_in_sums(table) {
        dropped.push(count - 1);
    }
    let Some(&first) = dropped.first() else { return };
    let rows = counted(dropped.len(), "row");
    table.warnings.push(format!(
        "left out {rows} of totals or the like, the first at line {}",
        table.lines[first]
    ));
    *table = table
        .with_rows(&Vec::from_iter((0..count).filter(|row| dropped.binary_search(row).is_err())));
}

/// Whether each number of the last row, of which there are several, is its column's sum beyond chance.
fn ends_in_sums(table: &Dataset) -> bool {
    let filled = || {
        table
            .columns
            .iter()
            .filter_map(|column| column.values.split_last())
            .filter(|(last, _)| !last.is_nan())
    };
    let is_sum = |(last, rest): (&f64, &[f64])| {
        (rest.iter().filter(|x| !x.is_nan()).sum::<f64>() - last).abs() < ROUNDING * last.abs()
    };
    let digits = |(last, _): (&f64, _)| {
        format!("{:.9e}", last.abs())
            .split('e')
            .next()
            .map_or(0, |own| own.trim_end_matches('0').len() - 1)
    };
    table.height() > LEAST_SUMMED
        && filled().count() > 1
        && filled().all(is_sum)
        && filled().map(digits).max() >= Some(LEAST_DIGITS)
}
