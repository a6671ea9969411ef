//! One column of a Parquet file.

use jiff::Timestamp;
use meshfree_data::notation::date::DAY;
use meshfree_data::{CellType, Column, Notation};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;
use rayon::prelude::*;

use crate::ReadOptions;

/// The rows decoded at once, which stay in the cache.
const BATCH: usize = 8192;
/// Doubles hold every whole number up to this.
const EXACT: f64 = 9_007_199_254_740_992.0;

pub(super) type File = SerializedFileReader<bytes::Bytes>;
type Outcome<T> = Result<T, ParquetError>;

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

/// Visits the bytes of each cell of a column of strings or geometries.
pub(super) fn each_bytes(
    file: &File,
    at: usize,
    mut visit: impl FnMut(Option<&[u8]>),
) -> Outcome<()> {
    let present = file.metadata().file_metadata().schema_descr().column(at).max_def_level();
    for group in 0..file.num_row_groups() {
        if let ColumnReader::ByteArrayColumnReader(reader) =
            file.get_row_group(group)?.get_column_reader(at)?
        {
            each(reader, present, |cell| visit(cell.map(|cell| cell.data())))?;
        }
    }
    Ok(())
}

/// The exact text of long whole numbers, or of moments. A missing cell is empty.
fn exact_texts(file: &File, at: usize, kind: CellType) -> Outcome<Vec<String>> {
    let (leaf, mut texts) = (file.metadata().file_metadata().schema_descr().column(at), Vec::new());
    let nanoseconds = (1e9 * DAY / unit(&leaf).0).round() as i128;
    let moment = |since: i128| {
        let text =
            Timestamp::from_nanosecond(since).map_or_else(|_| String::new(), |own| own.to_string());
        text.trim_end_matches(|c| c == 'Z' && kind != CellType::Timestamp { is_utc: true })
            .to_owned()
    };
    let spelled = |&count: &i64| match kind {
        CellType::Timestamp { .. } => moment(i128::from(count) * nanoseconds),
        _ if is_unsigned(&leaf) => (count as u64).to_string(),
        _ => count.to_string(),
    };
    for group in 0..file.num_row_groups() {
        match file.get_row_group(group)?.get_column_reader(at)? {
            ColumnReader::Int64ColumnReader(reader) => {
                each(reader, leaf.max_def_level(), |cell| {
                    texts.push(cell.map(spelled).unwrap_or_default())
                })?
            }
            ColumnReader::Int96ColumnReader(reader) => {
                each(reader, leaf.max_def_level(), |cell| {
                    texts.push(
                        cell.map(|own| moment(i128::from(own.to_micros()) * 1000))
                            .unwrap_or_default(),
                    )
                })?
            }
            _ => {}
        }
    }
    Ok(texts)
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
        _ if leaf.physical_type() == Type::INT96 => (DAY * 1e3, Some(Notation::iso())),
        _ => (1.0, None),
    }
}

fn cell_type(leaf: &ColumnDescriptor) -> CellType {
    match (leaf.logical_type_ref(), leaf.physical_type(), unit(leaf)) {
        (Some(LogicalType::Timestamp(time)), ..) => {
            CellType::Timestamp { is_utc: time.is_adjusted_to_u_t_c }
        }
        _ if leaf.converted_type() == ConvertedType::DATE => CellType::Date,
        (_, physical, (_, Some(notation))) if notation.is_date() => {
            CellType::Timestamp { is_utc: physical != Type::INT96 }
        }
        (.., (_, Some(_))) => CellType::Text,
        (_, Type::BOOLEAN, _) => CellType::Boolean,
        (_, Type::INT32 | Type::INT64, (1.0, _)) => CellType::Integer,
        _ => CellType::Real,
    }
}

pub(super) fn column(file: &File, at: usize, name: &str, options: &ReadOptions) -> Outcome<Column> {
    let leaf = file.metadata().file_metadata().schema_descr().column(at);
    if leaf.physical_type() == Type::BYTE_ARRAY && leaf.converted_type() != ConvertedType::DECIMAL {
        let mut texts = Vec::new();
        each_bytes(file, at, |cell| {
            texts.push(String::from_utf8_lossy(cell.unwrap_or(&[])).into_owned())
        })?;
        let mut column = Column::of_texts(name, texts, &options.cells);
        column.cell_type = CellType::Text;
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
    (column.notation, column.cell_type) = (unit(&leaf).1, cell_type(&leaf));
    column.labels = match column.cell_type {
        CellType::Integer if column.values.iter().any(|x| x.abs() >= EXACT) => {
            exact_texts(file, at, CellType::Integer)?
        }
        _ if options.kept.is_none() => Vec::new(),
        kind @ CellType::Timestamp { .. } => exact_texts(file, at, kind)?,
        CellType::Boolean => {
            let truth = |&x: &f64| if x.is_nan() { String::new() } else { (x != 0.0).to_string() };
            column.values.iter().map(truth).collect()
        }
        _ => Vec::new(),
    };
    // The outputs have no whole numbers beyond those with a sign.
    if column.cell_type == CellType::Integer && column.values.iter().any(|&x| x > i64::MAX as f64) {
        column.cell_type = CellType::Text;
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
        (Some(LogicalType::Float16), &[low, high]) => half::f16::from_le_bytes([low, high]).into(),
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
