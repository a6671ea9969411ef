//! LAS point clouds (ASPRS, 1.0 to 1.4), and their compressed form, LAZ.

use std::io::Cursor;

use las::{Header, PointData, Reader};
use meshfree_data::{Column, Crs, Dataset, GeoKeys, Reference, UsualRows};
use meshfree_linalg::memory;
use rayon::prelude::*;

use crate::Error;
use crate::driver::{Contents, Driver};
use crate::file::source::{Source, stated};

pub(crate) const DRIVER: Driver = Driver {
    name: "LAS",
    recognises: |source| source.opening.starts_with(b"LASF"),
    read,
    ..Driver::NONE
};

/// The points decompressed at once: twenty of the usual chunks, which the cores share.
const BATCH: u64 = 1_000_000;
#[rustfmt::skip]
const NAMES: [&str; 12] = [
    "x", "y", "z", "intensity", "classification", "return_number", "number_of_returns", "gps_time",
    "red", "green", "blue", "nir",
];
const CLASSIFICATION: usize = 4;
/// The standard's classes for the ground with its key points, and for low and high noise.
const GROUND: u8 = 2;
const KEY_POINT: u8 = 8;
const NOISE: [u8; 2] = [7, 18];
/// The byte of a point's flags, and the bit that withholds it in the formats 0 to 5 and in the later ones.
const FLAGS: usize = 15;
const WITHHELD: [u8; 2] = [1 << 7, 1 << 2];

/// What the points so far are marked as.
struct Marks {
    has_class: [bool; 256],
    withheld: Vec<usize>,
}

impl Marks {
    fn add(&mut self, batch: &PointData, first: usize) {
        let bit = WITHHELD[usize::from(batch.format().is_extended)];
        let records = batch.raw_bytes().chunks_exact(batch.record_len());
        for ((row, record), class) in (first..).zip(records).zip(batch.classification()) {
            if record[FLAGS] & bit == 0 {
                self.has_class[usize::from(class)] = true;
            } else {
                self.withheld.push(row);
            }
        }
    }

    /// Says which points are samples: the ground if there is any, and never noise or what is withheld.
    fn choose_rows(self, table: &mut Dataset) {
        let classes: Vec<u8> =
            (0..=u8::MAX).filter(|&class| self.has_class[usize::from(class)]).collect();
        let has_ground = classes.contains(&GROUND);
        let is_kept = |class: &u8| {
            if has_ground { [GROUND, KEY_POINT].contains(class) } else { !NOISE.contains(class) }
        };
        let (kept, left): (Vec<u8>, Vec<u8>) = classes.into_iter().partition(is_kept);
        let listed =
            |classes: &[u8]| classes.iter().map(u8::to_string).collect::<Vec<_>>().join(",");
        if !left.is_empty() || (!has_ground && kept.len() > 1) {
            let done = if has_ground {
                "took the ground"
            } else {
                "has no ground, so it took all but noise"
            };
            let rest = if left.is_empty() {
                String::new()
            } else {
                format!(", and left out class {}", listed(&left))
            };
            table.usual_rows.push(UsualRows {
                column: CLASSIFICATION,
                kept: kept.iter().copied().map(f64::from).collect(),
                warning: format!(
                    "{done}, which is class {}{rest}; --where classification=... chooses others",
                    listed(&kept)
                ),
            });
        }
        if !self.withheld.is_empty() {
            let mut column = Column::of_numbers("withheld", vec![0.0; table.height()]);
            self.withheld.iter().for_each(|&row| column.values[row] = 1.0);
            let warning = format!(
                "left out the points that it withholds, {} in all; --where withheld=0,1 keeps them",
                self.withheld.len()
            );
            table.usual_rows.push(UsualRows { column: table.width(), kept: vec![0.0], warning });
            table.columns.push(column);
        }
    }
}

fn read(mut source: Source<'_>) -> Result<Contents, Error> {
    let bytes = source.take_bytes()?;
    let damaged = |error| source.damaged(error);
    if !has_plausible_counts(&bytes) {
        return Err(source.damaged("it is cut short, or its header is damaged"));
    }
    let mut reader = Reader::new(Cursor::new(bytes)).map_err(damaged)?;
    let (expected, reference) = (reader.header().number_of_points(), reference(reader.header()));
    let mut batch = reader.read_points(0).map_err(damaged)?;
    let (mut columns, mut marks) =
        (vec![Vec::new(); NAMES.len()], Marks { has_class: [false; 256], withheld: Vec::new() });
    source.check_room(4.0 * expected as f64)?;
    while reader.fill_points(BATCH, &mut batch).map_err(damaged)? > 0 {
        let first = columns[0].len();
        memory::check(8.0 * (NAMES.len() * first) as f64).map_err(|error| source.refusal(error))?;
        rayon::join(|| append(&mut columns, &batch), || marks.add(&batch, first));
    }
    if expected == 0 || columns[0].len() as u64 != expected {
        return Err(source.damaged(format!(
            "it has {} points, and its header says {expected}",
            columns[0].len()
        )));
    }
    let filled = NAMES.par_iter().zip(columns).filter(|(_, values)| !values.is_empty());
    let mut table = Dataset::of_columns(
        &source.name,
        "point",
        filled.map(|(name, values)| Column::of_numbers(name, values)).collect(),
    );
    (table.geometry, table.reference) = (vec![0, 1, 2], reference);
    marks.choose_rows(&mut table);
    table.columns[3..].iter_mut().for_each(|column| column.is_aside = true);
    Ok(table.into())
}

fn append(columns: &mut [Vec<f64>], batch: &PointData) {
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

fn reference(header: &Header) -> Reference {
    /// The records of GeoTIFF keys have the numbers of its tags.
    const DIRECTORY: u16 = 34735;
    let record = |id: u16| {
        let mut records = header
            .all_vlrs()
            .filter(|record| record.user_id.eq_ignore_ascii_case("LASF_Projection"));
        records.find(|record| record.record_id == id).map_or(&[][..], |record| &record.data)
    };
    let text = |bytes| String::from_utf8_lossy(bytes).trim_matches(['\0', ' ', '\'']).to_owned();
    let of_keys = Crs::from_keys(&GeoKeys {
        directory: record(DIRECTORY)
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| u16::from_le_bytes(bytes))
            .collect(),
        doubles: record(DIRECTORY + 1)
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| f64::from_le_bytes(bytes))
            .collect(),
        text: text(record(DIRECTORY + 2)),
    });
    let wkt = header.get_wkt_crs_bytes().map(text).filter(|wkt| !wkt.is_empty());
    let of_text = wkt
        .map(|wkt| stated("its header", &wkt))
        .filter(|own| own.crs().is_some() || of_keys.is_none());
    of_text.unwrap_or(Reference::stated(of_keys))
}
