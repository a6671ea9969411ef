//! LAS point clouds (ASPRS, 1.0 to 1.4), and their compressed form, LAZ.

use std::io::Cursor;

use las::{Header, PointData, Reader};
use meshfree_linalg::memory;

use super::source::Source;
use crate::Error;
use meshfree_data::Column;
use meshfree_data::GeoKeys;
use meshfree_data::{Crs, Dataset};

const KIND: &str = "LAS";
/// The points decompressed at once: twenty of the usual chunks, which the cores share.
const BATCH: u64 = 1_000_000;
const NAMES: [&str; 12] = [
    "x",
    "y",
    "z",
    "intensity",
    "classification",
    "return_number",
    "number_of_returns",
    "gps_time",
    "red",
    "green",
    "blue",
    "nir",
];
const CLASSIFICATION: usize = 4;

pub(super) fn read(mut source: Source<'_>) -> Result<Dataset, Error> {
    let bytes = std::mem::take(&mut source.bytes).into_owned();
    let damaged = |error| source.damaged(KIND, error);
    if !has_plausible_counts(&bytes) {
        return Err(source.damaged(KIND, "it is cut short, or its header is damaged"));
    }
    let mut reader = Reader::new(Cursor::new(bytes)).map_err(damaged)?;
    let (expected, crs) = (reader.header().number_of_points(), crs(reader.header()));
    let mut batch = reader.read_points(0).map_err(damaged)?;
    let mut columns = vec![Vec::new(); NAMES.len()];
    source.check_room(4.0 * expected as f64)?;
    while reader.fill_points(BATCH, &mut batch).map_err(damaged)? > 0 {
        memory::check(8.0 * (NAMES.len() * columns[0].len()) as f64)
            .map_err(|error| Error::file(source.name, error))?;
        append(&mut columns, &batch);
    }
    if expected == 0 || columns[0].len() as u64 != expected {
        return Err(source.damaged(
            KIND,
            format!("it has {} points, and its header says {expected}", columns[0].len()),
        ));
    }
    let mut columns: Vec<Column> = (NAMES.iter().zip(columns))
        .filter(|(_, values)| !values.is_empty())
        .map(|(name, values)| Column::of_numbers(name, values))
        .collect();
    for column in &mut columns[3..] {
        column.is_aside = true;
    }
    let mut table = Dataset::of_columns(source.name, "point", columns);
    (table.geometry, table.reference) = (vec![0, 1, 2], meshfree_data::Reference::stated(crs));
    if table.columns[CLASSIFICATION].varies() {
        table.warnings.push("its points are of several classes, such as ground and vegetation, and all are used; to map one class, filter the file first".to_owned());
    }
    Ok(table)
}

fn append(columns: &mut [Vec<f64>], batch: &PointData) {
    use rayon::prelude::*;
    let colour = |part: fn((u16, u16, u16)) -> u16| {
        batch.rgb().into_iter().flatten().map(part).map(f64::from)
    };
    columns.par_iter_mut().zip(NAMES).for_each(|(column, name)| match name {
        "x" => column.extend(batch.x()),
        "y" => column.extend(batch.y()),
        "z" => column.extend(batch.z()),
        "intensity" => column.extend(batch.intensity().map(f64::from)),
        "classification" => column.extend(batch.classification().map(f64::from)),
        "return_number" => column.extend(batch.return_number().map(f64::from)),
        "number_of_returns" => column.extend(batch.number_of_returns().map(f64::from)),
        "gps_time" => column.extend(batch.gps_time().into_iter().flatten()),
        "red" => column.extend(colour(|rgb| rgb.0)),
        "green" => column.extend(colour(|rgb| rgb.1)),
        "blue" => column.extend(colour(|rgb| rgb.2)),
        _ => column.extend(batch.nir().into_iter().flatten().map(f64::from)),
    });
}

/// Whether the lengths by which the decoder allocates lie within the file: those of its records, of
/// the last extended record, and of the table of chunks.
fn has_plausible_counts(bytes: &[u8]) -> bool {
    let number = |at: u64, size: usize| {
        let field = bytes.get(usize::try_from(at).ok()?..)?.get(..size)?;
        Some(field.iter().rev().fold(0_u64, |number, &byte| number << 8 | u64::from(byte)))
    };
    let length = bytes.len() as u64;
    let check = || {
        let (start, is_compressed) = (number(96, 4)?, number(104, 1)? >= 0x40);
        let has_extended = number(25, 1)? >= 4 && number(243, 4)? > 0;
        let extended = if has_extended { number(number(235, 8)?.checked_add(20)?, 8)? } else { 0 };
        // A stream that could not seek has the table's place at its end.
        let table = || {
            number(start, 8)
                .filter(|&place| place < length)
                .or_else(|| number(length.checked_sub(8)?, 8))
        };
        let chunks = if is_compressed { number(table()?.checked_add(4)?, 4)? } else { 0 };
        Some(start.max(extended).max(chunks).max(number(100, 4)?) <= length)
    };
    check().unwrap_or(false)
}

fn crs(header: &Header) -> Option<Crs> {
    /// The records of GeoTIFF keys have the numbers of its tags.
    const DIRECTORY: u16 = 34735;
    if let Some(crs) =
        header.get_wkt_crs_bytes().and_then(|wkt| String::from_utf8_lossy(wkt).parse().ok())
    {
        return Some(crs);
    }
    let record = |id: u16| {
        header
            .all_vlrs()
            .find(|record| record.record_id == id)
            .map_or(&[][..], |record| &record.data)
    };
    let keys = GeoKeys::from_tags((
        record(DIRECTORY).as_chunks().0.iter().map(|&bytes| u16::from_le_bytes(bytes)).collect(),
        record(DIRECTORY + 1)
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| f64::from_le_bytes(bytes))
            .collect(),
        String::from_utf8_lossy(record(DIRECTORY + 2)).trim_end_matches('\0').to_owned(),
    ));
    keys.crs()
}
