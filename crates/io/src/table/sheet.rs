//! The first sheet of an `.xlsx` workbook that has numbers, as tab-separated text.

use std::fmt::Write;
use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx};

use crate::Error;

/// Excel's own limits.
const ROWS: u32 = 1 << 20;
const COLUMNS: u32 = 1 << 14;

/// The text, whose lines are the sheet's rows, and a note if there are other sheets.
pub(crate) fn text(
    name: &str,
    bytes: &[u8],
    limit: u64,
) -> Result<(String, Option<String>), Error> {
    let damaged = |why: &dyn std::fmt::Display| {
        Error::file(
            name,
            format!("is not a usable .xlsx workbook ({why}); save it again, or as CSV"),
        )
    };
    // Unpacking each part first checks its size and checksum, which the workbook reader does not.
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|error| damaged(&error))?;
    let mut room = limit;
    for part in 0..archive.len() {
        let part = archive.by_index(part).map_err(|error| damaged(&error))?;
        room -= crate::input::read_limited(name, part, room)?.len() as u64;
    }
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|error| damaged(&error))?;
    let sheets = workbook.sheet_names();
    for sheet in &sheets {
        let Ok(mut cells) = workbook.worksheet_cells_reader(sheet) else { continue };
        let (mut text, mut at, mut has_numbers) = (String::new(), (0, 0), false);
        while let Some(cell) = cells.next_cell().map_err(|error| damaged(&error))? {
            let (row, column) = cell.get_position();
            if (row, column) < at || row >= ROWS || column >= COLUMNS {
                return Err(damaged(&"its cells are out of order"));
            } else if text.len() as u64 > limit.min(1 << 30) {
                return Err(crate::input::too_large(name, limit.min(1 << 30)));
            }
            text.extend(std::iter::repeat_n('\n', (row - at.0) as usize));
            text.extend(std::iter::repeat_n(
                '\t',
                (column - if row > at.0 { 0 } else { at.1 }) as usize,
            ));
            at = (row, column);
            let flat = |words: &str| words.replace(['\t', '\n', '\r'], " ").replace('"', "”");
            let _ = match cell.get_value() {
                DataRef::Int(number) => write!(text, "{number}"),
                // The exponent keeps a cell such as 1.234 from reading as thousands.
                DataRef::Float(number) if number.fract() != 0.0 => write!(text, "{number}e0"),
                DataRef::Float(number) => write!(text, "{number}"),
                DataRef::String(words)
                | DataRef::DateTimeIso(words)
                | DataRef::DurationIso(words) => text.write_str(&flat(words)),
                DataRef::SharedString(words) => text.write_str(&flat(words)),
                DataRef::Bool(truth) => write!(text, "{truth}"),
                DataRef::DateTime(_) => text.write_str("date"),
                DataRef::Error(_) => text.write_str("NA"),
                DataRef::Empty => Ok(()),
            };
            has_numbers =
                has_numbers || text.rsplit(['\t', '\n']).next().is_some_and(super::cell::is_number);
        }
        if has_numbers {
            let note = format!(
                "read the sheet `{}`, the first of {} that has numbers",
                crate::error::excerpt(sheet),
                sheets.len()
            );
            return Ok((text, (sheets.len() > 1).then_some(note)));
        }
    }
    Err(Error::file(name, "has no sheet with numbers"))
}
