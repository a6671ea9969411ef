//! CSV and TSV.

use ndarray::ArrayView1;
use rayon::prelude::*;

use crate::copied::Cells;
use crate::layout::Source;
use crate::output::put;
use crate::{Error, FieldLayout, Output};

/// The rows that one task formats.
const TASK: usize = 4096;

/// Text as a cell that no spreadsheet will run as a formula, and no reader take for a comment.
fn cell(text: &str) -> String {
    let is_formula = (text.trim_start().starts_with(['=', '+', '-', '@'])
        || text.starts_with(['\t', '\r']))
        && !meshfree_data::notation::cell::is_number(text);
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

/// Appends the shortest text that reads back as this number, or nothing for NaN.
pub(crate) fn push_number(text: &mut Vec<u8>, number: f64) {
    if !number.is_nan() {
        let mut buffer = ryu::Buffer::new();
        let digits = buffer.format(number);
        text.extend_from_slice(digits.strip_suffix(".0").unwrap_or(digits).as_bytes());
    }
}

fn push_row(
    text: &mut Vec<u8>,
    layout: &FieldLayout,
    delimiter: u8,
    row: usize,
    [point, results]: [ArrayView1<'_, f64>; 2],
) {
    for column in &layout.copied {
        match (&column.spelling, &column.cells) {
            (Some(texts), _) | (_, Cells::Texts(texts)) => text.extend(cell(&texts[row]).bytes()),
            (_, Cells::Numbers(numbers)) => push_number(text, numbers[row]),
        }
        text.push(delimiter);
    }
    for (axis, &number) in point.iter().enumerate() {
        match layout.spelled(axis, row, number) {
            Some(spelled) => text.extend(quoted("", &spelled).bytes()),
            None => push_number(text, number),
        }
        text.push(delimiter);
    }
    for &number in results {
        push_number(text, number);
        text.push(delimiter);
    }
    text.pop();
    text.push(b'\n');
}

pub(super) fn write<E: From<Error>>(
    layout: &FieldLayout,
    delimiter: u8,
    output: &mut Output,
    source: Source<'_, E>,
) -> Result<(), E> {
    let names: Vec<String> = layout.names().map(|name| cell(name)).collect();
    let mut header = Some(names.join(&char::from(delimiter).to_string()) + "\n");
    for block in layout.blocks(0..layout.rows.count(), 1) {
        let (results, points) = (source(block.clone())?, layout.rows.points(block.clone()));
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
    Ok(put(output, header.unwrap_or_default().as_bytes())?)
}
