//! Parquet, and the points of GeoParquet.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;
use rayon::prelude::*;
use serde_json::Value;

use super::features::Layer;
use super::source::Source;
use crate::Error;
use meshfree_data::Column;
use meshfree_data::notation::date::DAY;
use meshfree_data::text::excerpt;
use meshfree_data::{Crs, Dataset, Notation};

const KIND: &str = "Parquet";
/// The rows decoded at once, which stay in the cache.
const BATCH: usize = 8192;
/// Doubles hold every whole number up to this.
const EXACT: f64 = 9_007_199_254_740_992.0;

type File = SerializedFileReader<bytes::Bytes>;
type Outcome<T> = Result<T, ParquetError>;

pub(super) fn read(mut source: Source<'_>) -> Result<Dataset, Error> {
    let bytes = bytes::Bytes::from(std::mem::take(&mut source.bytes).into_owned());
    let damaged = |error| source.damaged(KIND, error);
    let file = File::new(bytes).map_err(damaged)?;
    let (about, groups) = (file.metadata().file_metadata(), file.metadata().row_groups());
    let rows: f64 = groups.iter().map(|group| group.num_rows().unsigned_abs() as f64).sum();
    source.check_room(rows * about.schema_descr().num_columns() as f64)?;
    let geo = about.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "geo");
    let geo: Value = geo
        .and_then(|entry| serde_json::from_str(entry.value.as_deref()?).ok())
        .unwrap_or_default();

    let (mut columns, mut shapes, mut skipped) = (Vec::new(), None, Vec::new());
    for (at, leaf) in about.schema_descr().columns().iter().enumerate() {
        let name = leaf.path().string();
        if leaf.max_rep_level() > 0 {
            skipped.push(excerpt(&leaf.path().parts()[0]));
        } else if geo["primary_column"] == *name {
            shapes = Some(texts(&file, at, |bytes| bytes.to_vec()).map_err(damaged)?);
        } else if geo["columns"].get(&name).is_none()
            && !(geo.is_object() && name.starts_with("bbox."))
        {
            columns.push(column(&file, at, &name, &source).map_err(damaged)?);
        }
    }
    if rows == 0.0 || columns.iter().any(|column| column.values.len() != rows as usize) {
        return Err(source.damaged(KIND, "it has no rows, or its columns differ in length"));
    }
    let mut table = match shapes {
        Some(shapes) => features(&shapes, columns, &source)?.table(&source)?,
        None => Dataset::of_columns(source.name, "row", columns),
    };
    if let Some(primary) = geo["primary_column"].as_str() {
        if table.geometry.is_empty() {
            table.geometry = ["x", "y", "z"]
                .iter()
                .map_while(|axis| table.find(&format!("{primary}.{axis}")).ok())
                .collect();
        }
        table.reference =
            meshfree_data::Reference::stated(match geo["columns"][primary].get("crs") {
                None => Some(Crs::WGS84),
                Some(Value::Null) => None,
                Some(crs) => Some(
                    crs.as_str()
                        .map_or_else(|| crs.to_string(), str::to_owned)
                        .parse()
                        .map_err(|error| Error::file(source.name, error))?,
                ),
            });
    }
    if !skipped.is_empty() {
        table.warnings.push(format!(
            "passed over the lists in {}; give each number a column",
            skipped.join(", ")
        ));
    }
    Ok(table)
}

/// Visits each cell of a column in one group of rows.
fn each<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    present: i16,
    mut visit: impl FnMut(Option<&T::T>),
) -> Outcome<()> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    loop {
        levels.clear();
        values.clear();
        let (rows, count, _) = reader.read_records(BATCH, Some(&mut levels), None, &mut values)?;
        let mut cells = values.iter();
        match rows {
            0 => return Ok(()),
            _ if rows == count => cells.for_each(|cell| visit(Some(cell))),
            _ => levels
                .iter()
                .for_each(|&level| visit(if level == present { cells.next() } else { None })),
        }
    }
}

/// A column of strings, or of long whole numbers as their digits. A missing cell is empty.
fn texts<T: Default>(file: &File, at: usize, convert: impl Fn(&[u8]) -> T) -> Outcome<Vec<T>> {
    let (leaf, mut cells) = (file.metadata().file_metadata().schema_descr().column(at), Vec::new());
    for group in 0..file.num_row_groups() {
        match file.get_row_group(group)?.get_column_reader(at)? {
            ColumnReader::ByteArrayColumnReader(reader) => {
                each(reader, leaf.max_def_level(), |cell| {
                    cells.push(cell.map_or_else(T::default, |cell| convert(cell.data())))
                })?
            }
            ColumnReader::Int64ColumnReader(reader) => {
                each(reader, leaf.max_def_level(), |cell| {
                    let digits = |&x: &i64| {
                        if is_unsigned(&leaf) { (x as u64).to_string() } else { x.to_string() }
                    };
                    cells
                        .push(cell.map_or_else(T::default, |cell| convert(digits(cell).as_bytes())))
                })?
            }
            _ => {}
        }
    }
    Ok(cells)
}

fn is_unsigned(leaf: &ColumnDescriptor) -> bool {
    matches!(leaf.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64)
}

/// How many of a column's counts make one of its units, and how that unit is written.
fn unit(leaf: &ColumnDescriptor) -> (f64, Option<Notation>) {
    let in_second = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => 1e3,
        TimeUnit::MICROS => 1e6,
        TimeUnit::NANOS => 1e9,
    };
    match (leaf.logical_type_ref(), leaf.converted_type()) {
        (Some(LogicalType::Timestamp(time)), _) => {
            (DAY * in_second(&time.unit), Some(Notation::iso()))
        }
        (Some(LogicalType::Time(time)), _) => {
            (3600.0 * in_second(&time.unit), Some(Notation::new("%D:%M:%S")))
        }
        (_, ConvertedType::TIMESTAMP_MILLIS) => (DAY * 1e3, Some(Notation::iso())),
        (_, ConvertedType::TIMESTAMP_MICROS) => (DAY * 1e6, Some(Notation::iso())),
        (_, ConvertedType::DATE) => (1.0, Some(Notation::iso())),
        (_, ConvertedType::DECIMAL) => (10_f64.powi(leaf.type_scale()), None),
        _ if leaf.physical_type() == parquet::basic::Type::INT96 => {
            (DAY * 1e3, Some(Notation::iso()))
        }
        _ => (1.0, None),
    }
}

fn column(file: &File, at: usize, name: &str, source: &Source<'_>) -> Outcome<Column> {
    use parquet::basic::Type;
    let leaf = file.metadata().file_metadata().schema_descr().column(at);
    let strings = || texts(file, at, |bytes| String::from_utf8_lossy(bytes).into_owned());
    if leaf.physical_type() == Type::BYTE_ARRAY && leaf.converted_type() != ConvertedType::DECIMAL {
        let mut column = Column::of_texts(name, strings()?, &source.options.cells);
        column.is_text = true;
        return Ok(column);
    }
    let sizes: Vec<usize> = file
        .metadata()
        .row_groups()
        .iter()
        .map(|group| group.num_rows().unsigned_abs() as usize)
        .collect();
    // Pages of zeros take no memory until rows fill them.
    let mut values = meshfree_linalg::memory::zeroed(sizes.iter().sum())
        .map_err(|error| ParquetError::General(error.to_string()))?;
    let mut rest = &mut values[..];
    let shares: Vec<&mut [f64]> =
        sizes.iter().filter_map(|&size| rest.split_off_mut(..size)).collect();
    shares.into_par_iter().enumerate().try_for_each(|(group, out)| {
        fill(file.get_row_group(group)?.get_column_reader(at)?, &leaf, out)
    })?;
    let mut column = Column::of_numbers(name, values);
    column.notation = unit(&leaf).1;
    if leaf.physical_type() == Type::INT64
        && unit(&leaf).0 == 1.0
        && column.values.iter().any(|x| x.abs() >= EXACT)
    {
        (column.labels, column.is_text) = (strings()?, true);
    }
    Ok(column)
}

fn fill(reader: ColumnReader, leaf: &ColumnDescriptor, out: &mut [f64]) -> Outcome<()> {
    let (present, per_unit, is_unsigned, mut filled) =
        (leaf.max_def_level(), unit(leaf).0, is_unsigned(leaf), 0);
    let mut put = |number: Option<f64>| {
        if let Some(slot) = out.get_mut(filled) {
            *slot = number.map_or(f64::NAN, |number| number / per_unit);
        }
        filled += 1;
    };
    let of_bytes = |bytes: &[u8]| match (leaf.logical_type_ref(), bytes) {
        (Some(LogicalType::Float16), &[low, high]) => half(u16::from_le_bytes([low, high])),
        // A decimal is big-endian, in two's complement.
        (_, [first, rest @ ..]) if leaf.converted_type() == ConvertedType::DECIMAL => {
            rest.iter().fold(i128::from(*first as i8), |sum, &byte| {
                sum.saturating_mul(256).saturating_add(byte.into())
            }) as f64
        }
        _ => f64::NAN,
    };
    match reader {
        ColumnReader::BoolColumnReader(reader) => {
            each(reader, present, |x| put(x.map(|&x| f64::from(x))))
        }
        ColumnReader::Int32ColumnReader(reader) => each(reader, present, |x| {
            put(x.map(|&x| if is_unsigned { f64::from(x as u32) } else { f64::from(x) }))
        }),
        ColumnReader::Int64ColumnReader(reader) => each(reader, present, |x| {
            put(x.map(|&x| if is_unsigned { x as u64 as f64 } else { x as f64 }))
        }),
        ColumnReader::Int96ColumnReader(reader) => {
            each(reader, present, |x| put(x.map(|x| x.to_millis() as f64)))
        }
        ColumnReader::FloatColumnReader(reader) => {
            each(reader, present, |x| put(x.map(|&x| f64::from(x))))
        }
        ColumnReader::DoubleColumnReader(reader) => each(reader, present, |x| put(x.copied())),
        ColumnReader::ByteArrayColumnReader(reader) => {
            each(reader, present, |x| put(x.map(|x| of_bytes(x.data()))))
        }
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            each(reader, present, |x| put(x.map(|x| of_bytes(x.data()))))
        }
    }?;
    if filled == out.len() {
        Ok(())
    } else {
        Err(ParquetError::General("a column is cut short".to_owned()))
    }
}

/// IEEE 754's binary16.
fn half(bits: u16) -> f64 {
    let (sign, fraction) =
        (if bits >> 15 == 1 { -1.0 } else { 1.0 }, f64::from(bits & 0x3ff) / 1024.0);
    match i32::from(bits >> 10 & 0x1f) {
        0 => sign * fraction * 2_f64.powi(-14),
        31 => f64::NAN,
        exponent => sign * (1.0 + fraction) * 2_f64.powi(exponent - 15),
    }
}

fn features(
    shapes: &[Vec<u8>],
    attributes: Vec<Column>,
    source: &Source<'_>,
) -> Result<Layer, Error> {
    let mut features = Layer::default();
    for (number, shape) in shapes.iter().enumerate() {
        let point = if shape.is_empty() { Some([f64::NAN; 3]) } else { wkb_point(shape) };
        let problem = || {
            format!(
                "at row {}, its geometry is no point; convert it to GeoJSON, with ogr2ogr",
                number + 1
            )
        };
        features.push(number, point.ok_or_else(|| Error::file(source.name, problem()))?);
    }
    if attributes.iter().any(|column| column.values.len() != shapes.len()) {
        return Err(source.damaged(KIND, "its columns differ in length"));
    }
    features.attributes = attributes;
    Ok(features)
}

/// A point in well-known binary (OGC 06-103r4, 8.2).
fn wkb_point(bytes: &[u8]) -> Option<[f64; 3]> {
    let (&order, rest) = bytes.split_first()?;
    let (&kind, rest) = rest.split_first_chunk()?;
    let (kind, number): (_, fn(_) -> f64) = if order == 1 {
        (u32::from_le_bytes(kind), f64::from_le_bytes)
    } else {
        (u32::from_be_bytes(kind), f64::from_be_bytes)
    };
    let at = |axis: usize| rest.as_chunks().0.get(axis).copied().map(number);
    match kind {
        1 | 2001 => Some([at(0)?, at(1)?, f64::NAN]),
        1001 | 3001 | 0x8000_0001 => Some([at(0)?, at(1)?, at(2)?]),
        _ => None,
    }
}
