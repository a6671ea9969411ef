//! Tables in text, which are written as CSV or TSV.

use meshfree_data::notation::cell::is_number;
use ndarray::ArrayView1;
use rayon::prelude::*;

use crate::driver::{Contents, Driver};
use crate::file::output::put;
use crate::file::source::Source;
use crate::layout::{Layout, Results, digits};
use crate::{Error, Output, text};

/// It reads whatever no other format recognises.
pub(crate) const CSV: Driver = Driver {
    name: "CSV",
    flags: &["--delimiter", "--header", "--skip-rows"],
    read,
    extensions: &["csv", "txt"],
    write: |layout, output, results_of| write(layout, b',', output, results_of),
    ..Driver::NONE
};

pub(crate) const TSV: Driver = Driver {
    name: "TSV",
    extensions: &["tsv"],
    write: |layout, output, results_of| write(layout, b'\t', output, results_of),
    ..Driver::NONE
};

fn read(source: Source<'_>) -> Result<Contents, Error> {
    let (text, note) = source.text()?;
    let mut table = text::read(&source.name, &text, source.options)?;
    table.notes.extend(note);
    Ok(table.into())
}

/// The rows that one task formats.
const TASK: usize = 4096;

/// Text as a cell that no spreadsheet will run as a formula, and no reader take for a comment. Signs alone, such as
/// a dash for nothing, are no formula.
fn cell(text: &str) -> String {
    let is_signed =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    let is_formula = is_signed && !is_number(text) && !text.chars().all(|c| matches!(c, '+' | '-'));
    quoted(if is_formula { "'" } else { "" }, text)
}

fn quoted(mark: &str, text: &str) -> String {
    if text.contains([',', ';', '\t', '"', '\n', '\r'])
        || text.starts_with(['#', '%', '>', '!', '/'])
    {
        format!("\"{mark}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{mark}{text}")
    }
}

fn push_row(
    text: &mut Vec<u8>,
    layout: &Layout,
    delimiter: u8,
    row: usize,
    [point, results]: [ArrayView1<'_, f64>; 2],
) {
    let mut buffer = ryu::Buffer::new();
    for column in &layout.copied {
        text.extend(cell(&column.texts[row]).bytes());
        text.push(delimiter);
    }
    for (axis, &number) in point.iter().enumerate() {
        match layout.spelled(axis, row, number) {
            Some(spelled) => text.extend(quoted("", &spelled).bytes()),
            None => text.extend_from_slice(digits(&mut buffer, number).as_bytes()),
        }
        text.push(delimiter);
    }
    for &number in results {
        text.extend_from_slice(digits(&mut buffer, number).as_bytes());
        text.push(delimiter);
    }
    text.pop();
    text.push(b'\n');
}

fn write(
    layout: &Layout,
    delimiter: u8,
    output: &mut Output,
    results_of: Results<'_>,
) -> Result<(), Error> {
    let names: Vec<String> = layout.names().map(|name| cell(name)).collect();
    let mut header = Some(names.join(&char::from(delimiter).to_string()) + "\n");
    for block in layout.blocks(0..layout.rows.count(), 1) {
        let (results, points) = (results_of(block.clone())?, layout.rows.points(block.clone()));
        // A failure in the first block leaves standard output empty.
        put(output, header.take().unwrap_or_default().as_bytes())?;
        let format = |first: usize| {
            let mut text = Vec::new();
            for at in first..block.len().min(first + TASK) {
                push_row(
                    &mut text,
                    layout,
                    delimiter,
                    block.start + at,
                    [points.row(at), results.row(at)],
                );
            }
            text
        };
        let parts: Vec<Vec<u8>> =
            (0..block.len()).into_par_iter().step_by(TASK).map(format).collect();
        parts.iter().try_for_each(|part| put(output, part))?;
    }
    put(output, header.unwrap_or_default().as_bytes())
}
