//! Parquet. With a coordinate system it is GeoParquet, and has a last column of points.

use std::ops::Range;
use std::sync::Arc;

use ndarray::ArrayView2;
use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::types::Type;
use serde_json::json;

use crate::copied::Cells;
use crate::layout::Source;
use crate::output::distinct;
use crate::output::put;
use crate::{Error, FieldLayout, Output};
use meshfree_data::notation::date::DAY;
use meshfree_data::{Crs, Role};

type Writer = SerializedFileWriter<Vec<u8>>;
type Outcome<T> = Result<T, ParquetError>;

pub(super) fn write<E: From<Error>>(
    layout: &FieldLayout,
    output: &mut Output,
    source: Source<'_, E>,
) -> Result<(), E> {
    let crs = layout.crs.as_ref().filter(|crs| crs.is_portable() && layout.axes.len() > 1);
    let mut writer = writer(layout, crs).map_err(Error::encoding)?;
    for block in layout.blocks(0..layout.rows.count(), 1) {
        let results = source(block.clone())?;
        write_group(&mut writer, layout, block, results.view(), crs.is_some())
            .map_err(Error::encoding)?;
        // The writer counts its own bytes, so those that are finished can leave memory.
        put(output, &std::mem::take(writer.inner_mut()))?;
    }
    Ok(put(output, &writer.into_inner().map_err(Error::encoding)?)?)
}

fn is_whole(numbers: &[f64]) -> bool {
    numbers.iter().all(|&x| x.is_nan() || x == x as i64 as f64)
}

fn writer(layout: &FieldLayout, crs: Option<&Crs>) -> Outcome<Writer> {
    let copied = layout.copied.iter().map(|column| match &column.cells {
        Cells::Numbers(numbers) if is_whole(numbers) => (Physical::INT64, None),
        Cells::Numbers(_) => (Physical::DOUBLE, None),
        Cells::Texts(_) => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
    });
    let axes = (0..layout.axes.len()).map(|axis| match layout.is_dated(axis) {
        true => (Physical::INT64, Some(LogicalType::timestamp(false, TimeUnit::MILLIS))),
        false => (Physical::DOUBLE, None),
    });
    let kinds = copied
        .chain(axes)
        .chain(layout.results.iter().map(|_| (Physical::DOUBLE, None)))
        .chain([(Physical::BYTE_ARRAY, None)]);
    let names = distinct(layout.names().cloned().chain(crs.map(|_| "geometry".to_owned())));
    let field = |(name, (physical, logical)): (&String, _)| {
        Type::primitive_type_builder(name, physical)
            .with_repetition(Repetition::OPTIONAL)
            .with_logical_type(logical)
            .build()
            .map(Arc::new)
    };
    let fields = names.iter().zip(kinds).map(field).collect::<Outcome<_>>()?;
    // Version 0.2 is the last that takes a system as text; later ones need all of its PROJJSON.
    let geo = crs.zip(names.last()).map(|(crs, name)| {
        let column = json!({"encoding": "WKB", "geometry_type": "Point", "crs": crs.wkt().map_or_else(|| crs.to_string(), str::to_owned)});
        vec![KeyValue::new("geo".to_owned(), json!({"version": "0.2.0", "primary_column": name, "columns": {name: column}}).to_string())]
    });
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_dictionary_enabled(false)
        .set_key_value_metadata(geo);
    Writer::new(
        Vec::new(),
        Arc::new(Type::group_type_builder("schema").with_fields(fields).build()?),
        Arc::new(properties.build()),
    )
}

fn write_column<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, Vec<u8>>,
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

fn write_group(
    writer: &mut Writer,
    layout: &FieldLayout,
    rows: Range<usize>,
    results: ArrayView2<'_, f64>,
    has_geometry: bool,
) -> Outcome<()> {
    let (mut group, points) = (writer.next_row_group()?, layout.rows.points(rows.clone()));
    let present = |&x: &f64| (!x.is_nan()).then_some(x);
    for column in &layout.copied {
        match &column.cells {
            Cells::Numbers(numbers) if is_whole(numbers) => write_column::<Int64Type>(
                &mut group,
                numbers[rows.clone()].iter().map(|x| Some(present(x)? as i64)),
            ),
            Cells::Numbers(numbers) => {
                write_column::<DoubleType>(&mut group, numbers[rows.clone()].iter().map(present))
            }
            Cells::Texts(texts) => write_column::<ByteArrayType>(
                &mut group,
                texts[rows.clone()]
                    .iter()
                    .map(|text| (!text.is_empty()).then(|| text.as_str().into())),
            ),
        }?;
    }
    for (axis, column) in points.columns().into_iter().chain(results.columns()).enumerate() {
        if layout.is_dated(axis) {
            write_column::<Int64Type>(
                &mut group,
                column.iter().map(|days| Some((present(days)? * DAY * 1e3).round() as i64)),
            )?;
        } else {
            write_column::<DoubleType>(&mut group, column.iter().map(present))?;
        }
    }
    if has_geometry {
        let order = Role::map_order(&layout.axes);
        let point = |row: usize| {
            let [x, y] = [present(&points[(row, order[0])])?, present(&points[(row, order[1])])?]
                .map(f64::to_le_bytes);
            // Well-known binary: little-endian, and a point.
            Some(ByteArray::from([&[1, 1, 0, 0, 0][..], &x, &y].concat()))
        };
        write_column::<ByteArrayType>(&mut group, (0..rows.len()).map(point))?;
    }
    group.close()?;
    Ok(writer.flush()?)
}
