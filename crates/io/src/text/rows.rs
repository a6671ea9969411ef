//! A text table's rows, read into columns.

use meshfree_data::notation::cell::Decimal;

use super::evidence::Evidence;
use super::layout::Layout;
use super::marked::Marked;
use super::records::{Record, Records};
use super::summary::{self, Labelled};
use crate::file::decode::has;
use crate::{Error, ReadOptions};
use meshfree_core::wording::counted;
use meshfree_data::text::excerpt;
use meshfree_data::{Column, Dataset};

/// The most lines of text below a table.
const MAX_FOOTER: usize = 20;

pub(crate) fn read(name: &str, text: &str, options: &ReadOptions) -> Result<Dataset, Error> {
    let layout = Layout::find(name, text, options)?;
    let column =
        |j: usize| Column::of_numbers(layout.names.get(j).map_or("", String::as_str), Vec::new());
    let mut table = Dataset::of_columns(name, "line", (0..layout.width).map(column).collect());
    let decimals = decimals(text, &layout, options, &mut table)?;
    let labelled = labelled(&table, options);
    let is_plain = labelled.is_empty()
        && decimals.iter().all(|&decimal| decimal == Decimal::Point)
        && read_plain(text, &layout, &mut table);
    let (passed, summaries) = if is_plain {
        Default::default()
    } else {
        read_cells(text, &layout, &decimals, options, &mut table)?
    };
    table.columns.iter_mut().for_each(Column::read_debits);
    read_labels(text, &layout, &labelled, options.keeps_text, &mut table)?;
    summary::drop_summaries(&mut table, &summaries);
    for column in &mut table.columns {
        column.read_spelled(|row| table.lines[row], &options.cells);
    }
    passed.tell(layout.titles, &mut table);
    Ok(table)
}

/// The columns whose text the options ask for.
fn labelled(table: &Dataset, options: &ReadOptions) -> Vec<usize> {
    let mut columns =
        options.kept.as_deref().and_then(|list| table.find_kept(list).ok()).unwrap_or_default();
    columns.extend(options.labels.iter().filter_map(|selector| table.find(selector).ok()));
    columns
}

/// The fast path, and whether the table suits it.
fn read_plain(text: &str, layout: &Layout, table: &mut Dataset) -> bool {
    let delimiter = layout.delimiter.unwrap_or(b' ');
    let Some(columns) = super::plain::columns(text, layout.first_line, delimiter, layout.width)
    else {
        return false;
    };
    for (column, values) in table.columns.iter_mut().zip(columns) {
        column.values = values;
    }
    table.number_rows(layout.first_line.max(1));
    true
}

/// Returns what was passed over, and the rows that are labelled as totals.
fn read_cells(
    text: &str,
    layout: &Layout,
    decimals: &[Decimal],
    options: &ReadOptions,
    table: &mut Dataset,
) -> Result<(Passed, Vec<Labelled>), Error> {
    let Dataset { source: file, columns, lines, .. } = table;
    let mut summaries = Vec::new();
    let passed = each_row(file, text, layout, |record| {
        if lines.len() == lines.capacity() {
            meshfree_linalg::memory::check(8.0 * (layout.width + 1) as f64 * lines.len() as f64)
                .map_err(|error| Error::file(file, error))?;
        }
        let first = record.cells.iter().take(layout.width).position(|cell| !cell.is_empty());
        let label = first.and_then(|j| Some((j, summary::statistic(&record.cells[j])?)));
        summaries.extend(label.map(|(j, statistic)| Labelled {
            row: lines.len(),
            statistic,
            takes_a_number: layout.pattern.is_measured(j),
        }));
        lines.push(record.line);
        for (j, (column, &decimal)) in columns.iter_mut().zip(decimals).enumerate() {
            // The word that heads a total is no slip in a column of numbers.
            let is_label = label.is_some_and(|own| own.0 == j) && layout.pattern.is_measured(j);
            let cell = record.cells.get(j).filter(|_| !is_label).map_or("", |cell| cell);
            column.push(cell, record.line, decimal, &options.cells);
        }
        Ok(())
    })?;
    Ok((passed, summaries))
}

/// Keeps the text of these columns, and of those that may hold dates or angles.
fn read_labels(
    text: &str,
    layout: &Layout,
    labelled: &[usize],
    keeps_text: bool,
    table: &mut Dataset,
) -> Result<(), Error> {
    let needs_text = |(j, column): &(usize, &mut Column)| {
        labelled.contains(j) || column.may_be_spelled() || (keeps_text && column.lacks_labels())
    };
    let mut columns: Vec<_> = table.columns.iter_mut().enumerate().filter(needs_text).collect();
    if !columns.is_empty() {
        each_row(&table.source, text, layout, |record| {
            for (j, column) in &mut columns {
                column
                    .labels
                    .push(record.cells.get(*j).map_or_else(String::new, ToString::to_string));
            }
            Ok(())
        })?;
    }
    Ok(())
}

/// The lines that were not read as they stand.
#[derive(Default)]
struct Passed {
    footer: usize,
    /// Rows behind a comment's mark, rows whose names start with one, and rows with cells beside them.
    disabled: Vec<usize>,
    marked: Vec<usize>,
    annotated: Vec<usize>,
}

impl Passed {
    fn tell(&self, titles: usize, table: &mut Dataset) {
        let rows = |lines: &[usize]| {
            lines
                .first()
                .map(|first| format!("{}, the first at line {first}", counted(lines.len(), "row")))
        };
        if titles + self.footer > 0 {
            table
                .notes
                .push(format!("skipped {} lines of titles, units or footer", titles + self.footer));
        }
        table
            .notes
            .extend(rows(&self.marked).map(|rows| {
                format!("names that start like a comment were read as data in {rows}")
            }));
        table.notes.extend(
            rows(&self.annotated).map(|rows| format!("skipped cells beside the table in {rows}")),
        );
        table.warnings.extend(rows(&self.disabled).map(|rows| {
            format!("skipped comments that look like data in {rows}; if they are, remove the mark or quote the first cell")
        }));
    }
}

/// Visits the rows of data.
fn each_row(
    name: &str,
    text: &str,
    layout: &Layout,
    mut visit: impl FnMut(&Record<'_>) -> Result<(), Error>,
) -> Result<Passed, Error> {
    let (mut records, mut record) = (Records::new(name, text, layout.delimiter), Record::default());
    let (mut passed, mut footer) = (Passed::default(), None);
    // Empty rows, and names that stand apart, are rows only if the table goes on.
    let (mut waiting, mut last_line) =
        (Vec::<Record<'_>>::new(), layout.first_line.saturating_sub(1));
    while records.read(&mut record)? {
        if record.line < layout.first_line {
            continue;
        }
        if record.comment {
            match layout.judge(&record) {
                Marked::Comment => continue,
                Marked::Disabled => {
                    passed.disabled.push(record.line);
                    continue;
                }
                Marked::Data => {
                    passed.marked.push(record.line);
                    record.restore_mark();
                }
            }
        }
        if layout.repeats_header(&record) {
            continue;
        }
        if record.drop_cells_beside(layout.width) {
            passed.annotated.push(record.line);
        }
        let (filled, is_ragged) =
            (record.filled(), layout.delimiter.is_none() && record.cells.len() != layout.width);
        if filled == 0 {
            if layout.keeps_empty_rows && footer.is_none() {
                waiting.push(Record { line: record.line, ..Record::default() });
            }
            continue;
        }
        let is_sentence = layout.pattern.is_sentence(&record);
        let is_name = is_sentence && footer.is_none() && layout.pattern.is_name_alone(&record);
        if is_name && record.line > last_line + 1 {
            waiting.push(record.clone());
            continue;
        } else if is_sentence && !is_name && passed.footer < MAX_FOOTER {
            footer.get_or_insert((record.line, record.text));
            passed.footer += 1;
            continue;
        } else if let Some((line, text)) = footer {
            let problem = format!(
                "`{}` is not a row of the table; correct it, or start it with #",
                excerpt(text)
            );
            return Err(Error::line(name, line, problem));
        } else if filled > layout.width || is_ragged {
            let problem = format!(
                "has {filled} cells where the table has {} columns; correct it, writing NA for a missing value",
                layout.width
            );
            return Err(Error::line(name, record.line, problem));
        }
        waiting.drain(..).try_for_each(|own| visit(&own))?;
        visit(&record)?;
        last_line = record.line;
    }
    match &waiting[..] {
        // A spreadsheet leaves empty rows at its end in runs.
        [last] if last.filled() == 0 && footer.is_none() => visit(last)?,
        _ => passed.footer += waiting.iter().filter(|own| own.filled() > 0).count(),
    }
    Ok(passed)
}

/// Each column's decimal mark: from its own cells, else from the other columns'. A column that
/// still reads both ways gets a fault.
fn decimals(
    text: &str,
    layout: &Layout,
    options: &ReadOptions,
    table: &mut Dataset,
) -> Result<Vec<Decimal>, Error> {
    let european = layout.delimiter == Some(b';');
    let may_vary =
        european || (has(text, b',') && (layout.delimiter != Some(b',') || has(text, b'"')));
    if options.decimal.is_some() || !may_vary {
        return Ok(vec![options.decimal.unwrap_or(Decimal::Point); layout.width]);
    }
    let mut evidence = vec![Evidence::default(); layout.width];
    each_row(&table.source, text, layout, |record| {
        for (evidence, cell) in evidence.iter_mut().zip(&record.cells) {
            evidence.weigh(record.line, cell);
        }
        Ok(())
    })?;
    let seen = |decimal| evidence.iter().any(|evidence| evidence.verdict() == Some(decimal));
    let (points, commas) = (seen(Decimal::Point), seen(Decimal::Comma));
    let usual = if commas && !points { Decimal::Comma } else { Decimal::Point };
    let decide = |(evidence, column): (&Evidence, &mut Column)| {
        let (None, Some((line, cell))) = (evidence.verdict(), &evidence.ambiguous) else {
            return evidence.verdict().unwrap_or(usual);
        };
        if points != commas || !(european || commas || cell.contains(',')) {
            return usual;
        }
        match options.likely_decimal {
            Some(Decimal::Comma) if !cell.contains(',') => {
                table.warnings.push(format!("read `{cell}` at line {line} with a decimal point; --decimal describes the samples alone"));
                Decimal::Point
            }
            Some(likely) => likely,
            None => {
                let problem = format!(
                    "`{cell}` could hold a decimal mark or a thousands separator; give --decimal point or --decimal comma"
                );
                column.fault = Some((*line, problem));
                usual
            }
        }
    };
    Ok(evidence.iter().zip(&mut table.columns).map(decide).collect())
}
