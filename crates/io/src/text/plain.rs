//! Rows that hold nothing but plain numbers, read on all cores. Any other table takes the general path.

use memchr::{memchr, memchr_iter};
use meshfree_linalg::memory;
use rayon::prelude::*;

/// Roughly the bytes in one task.
const TASK: usize = 1 << 20;

/// The columns of the text from `first_line` on, if each line is `width` finite numbers between
/// single delimiters.
pub(crate) fn columns(
    text: &str,
    first_line: usize,
    delimiter: u8,
    width: usize,
) -> Option<Vec<Vec<f64>>> {
    let mut rest = text.trim_end_matches('\n').as_bytes();
    for _ in 1..first_line {
        rest = &rest[memchr(b'\n', rest)? + 1..];
    }
    let mut parts = Vec::new();
    while let Some(end) = rest.get(TASK..).and_then(|tail| memchr(b'\n', tail)) {
        parts.push(&rest[..TASK + end]);
        rest = &rest[TASK + end + 1..];
    }
    parts.push(rest);
    let counts: Vec<usize> =
        parts.par_iter().map(|part| memchr_iter(b'\n', part).count() + 1).collect();
    let rows: usize = counts.iter().sum();
    // A number and its delimiter take two bytes, and a longer line is for the general path to refuse.
    if rows.checked_mul(width)? > text.len() || parts.iter().any(|part| part.len() > 2 * TASK) {
        return None;
    }
    memory::check(8.0 * (width + 1) as f64 * rows as f64).ok()?;
    let mut columns: Vec<_> =
        (0..width).map(|_| memory::zeroed(rows).ok()).collect::<Option<_>>()?;
    let mut unfilled: Vec<&mut [f64]> = columns.iter_mut().map(Vec::as_mut_slice).collect();
    let shares: Vec<Vec<_>> = counts
        .iter()
        .map(|&count| unfilled.iter_mut().filter_map(|rest| rest.split_off_mut(..count)).collect())
        .collect();
    shares
        .into_par_iter()
        .zip(parts)
        .try_for_each(|(mut out, part)| fill(part, delimiter, &mut out))?;
    Some(columns)
}

fn fill(mut bytes: &[u8], delimiter: u8, columns: &mut [&mut [f64]]) -> Option<()> {
    let (rows, width) = (columns.first()?.len(), columns.len());
    for row in 0..rows {
        for (j, column) in columns.iter_mut().enumerate() {
            let (number, length) = fast_float2::parse_partial::<f64, _>(bytes).ok()?;
            column[row] = number.is_finite().then_some(number)?;
            let end = if j + 1 == width { b'\n' } else { delimiter };
            bytes = match &bytes[length..] {
                [next, rest @ ..] if *next == end => rest,
                [] => &[],
                _ => return None,
            };
        }
    }
    Some(())
}
