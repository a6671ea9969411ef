//! A text table's rows, read into columns.

use super::cell::{Decimal, Evidence, is_missing, is_number, number};
use super::layout::Layout;
use super::records::{Record, Records};
use super::{Column, ReadOptions, Table};
use crate::Error;
use crate::error::excerpt;
use crate::input::has;

pub(crate) fn read(name: &str, text: &str, options: &ReadOptions) -> Result<Table, Error> {
    let layout = Layout::find(name, text, options)?;
    let mut table = Table::empty(name, &layout.names, layout.width);
    let decimals = decimals(name, text, &layout, options, &mut table.columns)?;
    let labelled = options.labels.as_deref().and_then(|selector| table.find(selector).ok());
    if labelled.is_none()
        && decimals.iter().all(|&decimal| decimal == Decimal::Point)
        && let Some(columns) = super::plain::columns(
            text,
            layout.first_line,
            layout.delimiter.unwrap_or(b' '),
            layout.width,
        )
    {
        for (column, values) in table.columns.iter_mut().zip(columns) {
            column.values = values;
        }
        let rows = table.columns.first().map_or(0, |column| column.values.len());
        table.lines = meshfree_linalg::memory::with_capacity(rows);
        table.lines.extend((0..rows).map(|row| layout.first_line.max(1) + row));
        return Ok(with_skipped(table, layout.titles));
    }
    let footer = each_row(name, text, &layout, |record| {
        if table.lines.len() == table.lines.capacity() {
            meshfree_linalg::memory::check(
                8.0 * (layout.width + 1) as f64 * table.lines.len() as f64,
            )
            .map_err(|error| Error::file(name, error))?;
        }
        table.lines.push(record.line);
        for (j, (column, &decimal)) in table.columns.iter_mut().zip(&decimals).enumerate() {
            let cell = record.cells.get(j).map_or("", |cell| cell);
            let value = number(cell, decimal);
            if value.is_none() && options.is_missing(cell) {
                column.marked_missing |= !cell.is_empty();
            } else if value.is_none() {
                column.texts += 1;
                column.fault.get_or_insert_with(|| (record.line, stray(cell)));
            }
            column.values.push(value.unwrap_or(f64::NAN));
            if labelled == Some(j) {
                column.labels.push(cell.to_owned());
            }
        }
        Ok(())
    })?;
    Ok(with_skipped(table, layout.titles + footer))
}

fn with_skipped(mut table: Table, lines: usize) -> Table {
    if lines > 0 {
        table.notes.push(format!("skipped {lines} lines of titles, units or footer"));
    }
    table
}

fn stray(cell: &str) -> String {
    let remedy = if is_number(cell) {
        "its decimal mark differs from the column's; correct it, or give --decimal"
    } else {
        "correct it, leave the cell empty, or give it as --nodata"
    };
    format!("`{}` is not a finite number; {remedy}", excerpt(cell))
}

/// Visits the rows of data, and returns the number of footer lines.
fn each_row(
    name: &str,
    text: &str,
    layout: &Layout,
    mut visit: impl FnMut(&Record<'_>) -> Result<(), Error>,
) -> Result<usize, Error> {
    let (mut records, mut record, mut footer) =
        (Records::new(name, text, layout.delimiter), Record::default(), Vec::new());
    while records.read(&mut record)? {
        let cells = &record.cells;
        let repeats_header = || {
            cells.len() == layout.names.len()
                && cells.iter().zip(&layout.names).all(|(cell, name)| cell == name)
                && !cells.iter().all(|cell| is_number(cell))
        };
        if record.comment || record.line < layout.first_line || repeats_header() {
            continue;
        }
        let filled = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let ragged = layout.delimiter.is_none() && cells.len() != layout.width;
        if (ragged || (filled == 1 && layout.width > 1))
            && !is_number(&cells[0])
            && !is_missing(&cells[0])
            && footer.len() < 20
        {
            footer.push((record.line, record.text));
            continue;
        } else if let Some(&(line, text)) = footer.first() {
            return Err(Error::line(
                name,
                line,
                format!(
                    "`{}` is not a row of the table; correct it, or start it with #",
                    excerpt(text)
                ),
            ));
        } else if filled > layout.width || ragged {
            let problem = format!(
                "has {filled} cells where the table has {} columns; correct it, writing NA for a missing value",
                layout.width
            );
            return Err(Error::line(name, record.line, problem));
        }
        visit(&record)?;
    }
    Ok(footer.len())
}

/// Each column's decimal mark: from its own cells, else from the other columns'. A column that
/// still reads both ways gets a fault.
fn decimals(
    name: &str,
    text: &str,
    layout: &Layout,
    options: &ReadOptions,
    columns: &mut [Column],
) -> Result<Vec<Decimal>, Error> {
    let european = layout.delimiter == Some(b';');
    let may_vary =
        european || (has(text, b',') && (layout.delimiter != Some(b',') || has(text, b'"')));
    if options.decimal.is_some() || !may_vary {
        return Ok(vec![options.decimal.unwrap_or(Decimal::Point); layout.width]);
    }
    let mut evidence = vec![Evidence::default(); layout.width];
    each_row(name, text, layout, |record| {
        evidence
            .iter_mut()
            .zip(&record.cells)
            .for_each(|(evidence, cell)| evidence.weigh(record.line, cell));
        Ok(())
    })?;
    let seen = |decimal| evidence.iter().any(|evidence| evidence.verdict() == Some(decimal));
    let (points, commas) = (seen(Decimal::Point), seen(Decimal::Comma));
    let decide = |(evidence, column): (&Evidence, &mut Column)| {
        if let (None, Some((line, cell))) = (evidence.verdict(), &evidence.ambiguous)
            && points == commas
            && (european || commas || cell.contains(','))
        {
            column.fault = Some((
                *line,
                format!(
                    "`{cell}` could hold a decimal mark or a thousands separator; give --decimal point or --decimal comma"
                ),
            ));
        }
        evidence.verdict().unwrap_or(if commas && !points {
            Decimal::Comma
        } else {
            Decimal::Point
        })
    };
    Ok(evidence.iter().zip(columns).map(decide).collect())
}
