//! Writing a table. With a coordinate system it is GeoParquet, and has a last column of points.

use std::ops::Range;
use std::sync::Arc;

use jiff::civil::DateTime;
use meshfree_data::notation::date::DAY;
use meshfree_data::{CellType, Role};
use ndarray::ArrayView2;
use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int32Type, Int64Type,
};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::types::Type;
use serde_json::json;

use crate::file::output::{distinct, put};
use crate::layout::{Copied, Layout, Results};
use crate::{Error, Output};

type Writer = SerializedFileWriter<Vec<u8>>;
type Group<'a> = SerializedRowGroupWriter<'a, Vec<u8>>;
type Outcome<T> = Result<T, ParquetError>;

pub(super) fn write(
    layout: &Layout,
    output: &mut Output,
    results_of: Results<'_>,
) -> Result<(), Error> {
    let columns = Columns::new(layout);
    let mut writer = columns.writer().map_err(Error::encoding)?;
    for block in layout.blocks(0..layout.rows.count(), 1) {
        let results = results_of(block.clone())?;
        columns.write_group(&mut writer, block, results.view()).map_err(Error::encoding)?;
        // The writer counts its own bytes, so those that are finished can leave memory.
        put(output, &std::mem::take(writer.inner_mut()))?;
    }
    put(output, &writer.into_inner().map_err(Error::encoding)?)
}

/// The nanoseconds from 1970 to a date or a moment in the form of ISO 8601.
fn nanoseconds(text: &str) -> Option<i128> {
    let moment: DateTime = text.trim_end_matches('Z').parse().ok()?;
    Some(moment.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0)).as_nanos())
}

/// A column of the targets, with the nanoseconds in one of its counts if it holds dates or moments.
struct Typed<'a>(&'a Copied, i128);

impl<'a> Typed<'a> {
    fn new(column: &'a Copied) -> Self {
        let is_fine =
            || column.texts.iter().filter_map(|text| nanoseconds(text)).any(|own| own % 1000 != 0);
        match column.kind {
            CellType::Date => Self(column, 1_000_000_000 * DAY as i128),
            CellType::Timestamp { .. } if !is_fine() => Self(column, 1000),
            _ => Self(column, 1),
        }
    }

    fn types(&self) -> (Physical, Option<LogicalType>) {
        match self.0.kind {
            CellType::Integer => (Physical::INT64, None),
            CellType::Real => (Physical::DOUBLE, None),
            CellType::Boolean => (Physical::BOOLEAN, None),
            CellType::Date => (Physical::INT32, Some(LogicalType::Date)),
            CellType::Timestamp { is_utc } => {
                let unit = if self.1 == 1 { TimeUnit::NANOS } else { TimeUnit::MICROS };
                (Physical::INT64, Some(LogicalType::timestamp(is_utc, unit)))
            }
            _ => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
        }
    }

    fn write(&self, group: &mut Group<'_>, rows: Range<usize>) -> Outcome<()> {
        let Self(column, unit) = *self;
        let count = |row: usize| Some((nanoseconds(&column.texts[row])? / unit) as i64);
        match column.kind {
            CellType::Integer => {
                write_column::<Int64Type>(group, rows.map(|row| column.integer(row)))
            }
            CellType::Real => {
                write_column::<DoubleType>(group, rows.map(|row| present(&column.number(row))))
            }
            CellType::Boolean => {
                write_column::<BoolType>(group, rows.map(|row| Some(column.integer(row)? != 0)))
            }
            CellType::Date => {
                write_column::<Int32Type>(group, rows.map(|row| Some(count(row)? as i32)))
            }
            CellType::Timestamp { .. } => write_column::<Int64Type>(group, rows.map(count)),
            _ => {
                let cell = |text: &String| (!text.is_empty()).then(|| text.as_str().into());
                write_column::<ByteArrayType>(group, column.texts[rows].iter().map(cell))
            }
        }
    }
}

struct Columns<'a> {
    layout: &'a Layout,
    copied: Vec<Typed<'a>>,
    /// The axes that came as dates or moments of a type of their own.
    axes: Vec<Option<Typed<'a>>>,
    has_geometry: bool,
}

impl<'a> Columns<'a> {
    fn new(layout: &'a Layout) -> Self {
        let is_typed =
            |own: &&Copied| matches!(own.kind, CellType::Date | CellType::Timestamp { .. });
        Self {
            layout,
            copied: layout.copied.iter().map(Typed::new).collect(),
            axes: layout
                .spellings
                .iter()
                .map(|own| own.as_ref().filter(is_typed).map(Typed::new))
                .collect(),
            has_geometry: layout.crs.is_some() && layout.axes.len() > 1,
        }
    }

    fn writer(&self) -> Outcome<Writer> {
        let layout = self.layout;
        let axes = self.axes.iter().enumerate().map(|(axis, own)| match own {
            Some(own) => own.types(),
            None if layout.is_dated(axis) => {
                (Physical::INT64, Some(LogicalType::timestamp(false, TimeUnit::MILLIS)))
            }
            None => (Physical::DOUBLE, None),
        });
        let results = layout.results.iter().map(|_| (Physical::DOUBLE, None));
        let kinds = self
            .copied
            .iter()
            .map(Typed::types)
            .chain(axes)
            .chain(results)
            .chain([(Physical::BYTE_ARRAY, None)]);
        let names = distinct(
            layout.names().cloned().chain(self.has_geometry.then(|| "geometry".to_owned())),
        );
        let field = |(name, (physical, logical)): (&String, _)| {
            let builder =
                Type::primitive_type_builder(name, physical).with_repetition(Repetition::OPTIONAL);
            builder.with_logical_type(logical).build().map(Arc::new)
        };
        let fields = names.iter().zip(kinds).map(field).collect::<Outcome<_>>()?;
        let geo = layout.crs.as_ref().zip(names.last()).filter(|_| self.has_geometry).map(
            |(crs, name)| {
                let column =
                    json!({"encoding": "WKB", "geometry_types": ["Point"], "crs": crs.projjson()});
                let geo =
                    json!({"version": "1.1.0", "primary_column": name, "columns": {name: column}});
                vec![KeyValue::new("geo".to_owned(), geo.to_string())]
            },
        );
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false);
        let schema = Type::group_type_builder("schema").with_fields(fields).build()?;
        Writer::new(
            Vec::new(),
            schema.into(),
            properties.set_key_value_metadata(geo).build().into(),
        )
    }

    fn write_group(
        &self,
        writer: &mut Writer,
        rows: Range<usize>,
        results: ArrayView2<'_, f64>,
    ) -> Outcome<()> {
        let (mut group, points) = (writer.next_row_group()?, self.layout.rows.points(rows.clone()));
        self.copied.iter().try_for_each(|column| column.write(&mut group, rows.clone()))?;
        for (at, column) in points.columns().into_iter().chain(results.columns()).enumerate() {
            if let Some(Some(own)) = self.axes.get(at) {
                own.write(&mut group, rows.clone())?;
            } else if self.layout.is_dated(at) {
                let milliseconds = |days| Some((present(days)? * DAY * 1e3).round() as i64);
                write_column::<Int64Type>(&mut group, column.iter().map(milliseconds))?;
            } else {
                write_column::<DoubleType>(&mut group, column.iter().map(present))?;
            }
        }
        if self.has_geometry {
            let order = Role::map_order(&self.layout.axes);
            let point = |row: usize| {
                let [x, y] =
                    [present(&points[(row, order[0])])?, present(&points[(row, order[1])])?]
                        .map(f64::to_le_bytes);
                // Well-known binary: little-endian, and a point.
                Some(ByteArray::from([&[1, 1, 0, 0, 0][..], &x, &y].concat()))
            };
            write_column::<ByteArrayType>(&mut group, (0..rows.len()).map(point))?;
        }
        group.close()?;
        Ok(writer.flush()?)
    }
}

fn present(&number: &f64) -> Option<f64> {
    (!number.is_nan()).then_some(number)
}

fn write_column<T: DataType>(
    group: &mut Group<'_>,
    cells: impl Iterator<Item = Option<T::T>>,
) -> Outcome<()> {
    let (mut values, mut levels) = (Vec::new(), Vec::new());
    for cell in cells {
        levels.push(i16::from(cell.is_some()));
        values.extend(cell);
    }
    let mut column =
        group.next_column()?.ok_or_else(|| ParquetError::General("too many columns".to_owned()))?;
    column.typed::<T>().write_batch(&values, Some(&levels), None)?;
    column.close()
}
