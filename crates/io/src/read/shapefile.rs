//! Esri shapefiles, with the attributes in their `.dbf` and the system in their `.prj`.

use std::io::Cursor;

use shapefile::dbase::{self, FieldValue};
use shapefile::{Shape, ShapeReader};

use super::features::{Cells, Layer};
use super::source::Source;
use crate::Error;
use meshfree_data::Column;

const KIND: &str = "shapefile";

pub(crate) fn read(source: &Source<'_>) -> Result<Layer, Error> {
    let mut reader = ShapeReader::new(Cursor::new(&source.bytes[..]))
        .map_err(|error| source.damaged(KIND, error))?;
    let mut features = Layer {
        reference: meshfree_data::Reference::stated(source.projection()?),
        ..Layer::default()
    };
    let (table, mut count) = (source.companion("dbf")?, 0);
    let deleted = table.as_deref().map_or_else(Vec::new, deleted);
    for (record, shape) in reader.iter_shapes().enumerate() {
        let shape = shape.map_err(|error| source.damaged(KIND, error))?;
        if deleted.get(record) != Some(&true) {
            add(&mut features, count, shape).map_err(|why| source.damaged(KIND, why))?;
            features.close(count);
            count += 1;
        }
    }
    match table {
        Some(table) => features.attributes = attributes(&table, count, source)?,
        None if features.polygons.is_empty() => {
            return Err(Error::file(
                source.name,
                "lacks the .dbf that holds its attributes; put that beside it",
            ));
        }
        None => {}
    }
    Ok(features)
}

/// Whether each record is marked as deleted. The table's reader skips those, but their shapes remain.
fn deleted(table: &[u8]) -> Vec<bool> {
    let Some(&[a, b, c, d]) = table.get(8..12) else { return Vec::new() };
    let [header, record] = [[a, b], [c, d]].map(|bytes| usize::from(u16::from_le_bytes(bytes)));
    table.iter().skip(header).step_by(record.max(1)).map(|&mark| mark == b'*').collect()
}

fn add(features: &mut Layer, number: usize, shape: Shape) -> Result<(), &'static str> {
    macro_rules! flat {
        ($points:expr) => {
            $points.map(|point| [point.x, point.y, f64::NAN]).collect()
        };
    }
    macro_rules! rings {
        ($polygon:expr) => {{
            let rings = $polygon
                .rings()
                .iter()
                .map(|ring| ring.points().iter().map(|point| [point.x, point.y]).collect());
            features.push_polygon(number, rings.collect());
            Vec::new()
        }};
    }
    let raised = |point: &shapefile::PointZ| [point.x, point.y, point.z];
    let points: Vec<[f64; 3]> = match shape {
        Shape::NullShape => Vec::new(),
        Shape::Point(point) => flat!([point].iter()),
        Shape::PointM(point) => flat!([point].iter()),
        Shape::PointZ(point) => vec![raised(&point)],
        Shape::Multipoint(many) => flat!(many.points().iter()),
        Shape::MultipointM(many) => flat!(many.points().iter()),
        Shape::MultipointZ(many) => many.points().iter().map(raised).collect(),
        Shape::Polyline(line) => flat!(line.parts().iter().flatten()),
        Shape::PolylineM(line) => flat!(line.parts().iter().flatten()),
        Shape::PolylineZ(line) => line.parts().iter().flatten().map(raised).collect(),
        Shape::Polygon(polygon) => rings!(polygon),
        Shape::PolygonM(polygon) => rings!(polygon),
        Shape::PolygonZ(polygon) => rings!(polygon),
        Shape::Multipatch(_) => return Err("it holds multipatches, which are not read"),
    };
    for point in points {
        features.push(number, point);
    }
    Ok(())
}

/// The encoding that the user or the `.cpg` names; else UTF-8 if the table is that, or Windows-1252.
fn encoding(table: &[u8], source: &Source<'_>) -> Result<&'static encoding_rs::Encoding, Error> {
    let stated =
        source.companion("cpg")?.map(|name| String::from_utf8_lossy(&name).trim().to_owned());
    let named = source.options.encoding.clone().or(stated).and_then(|name| {
        let page = format!("windows-{}", name.trim_start_matches("ANSI ").trim_start_matches("CP"));
        encoding_rs::Encoding::for_label(name.as_bytes())
            .or_else(|| encoding_rs::Encoding::for_label(page.as_bytes()))
    });
    let header = table.iter().position(|&byte| byte == b'\r').unwrap_or(0);
    let is_utf8 = std::str::from_utf8(&table[header..]).is_ok();
    Ok(named.unwrap_or(if is_utf8 { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 }))
}

fn attributes(table: &[u8], count: usize, source: &Source<'_>) -> Result<Vec<Column>, Error> {
    let damaged = |error: dbase::Error| source.damaged(KIND, format!("in its .dbf, {error}"));
    let builder = dbase::ReaderBuilder::new()
        .with_encoding(dbase::encoding::EncodingRs::from(encoding(table, source)?));
    let mut reader = builder.build(Cursor::new(table)).map_err(damaged)?;
    let mut columns: Vec<(String, Cells)> =
        reader.fields().iter().map(|field| (field.name().to_owned(), Cells::default())).collect();
    let mut rows = 0;
    for record in reader.iter_records() {
        let record = record.map_err(damaged)?;
        for (name, cells) in &mut columns {
            if let Some((text, is_text)) = record.get(name).and_then(spelled) {
                cells.set(rows, text, is_text);
            }
        }
        rows += 1;
    }
    if rows != count {
        return Err(
            source.damaged(KIND, format!("it has {count} shapes, but its .dbf has {rows} rows"))
        );
    }
    Ok(columns.into_iter().map(|(name, cells)| cells.column(&name, count, source)).collect())
}

/// A cell's text, and whether it is anything but a number.
fn spelled(value: &FieldValue) -> Option<(String, bool)> {
    let day =
        |date: dbase::Date| format!("{:04}-{:02}-{:02}", date.year(), date.month(), date.day());
    Some(match value {
        FieldValue::Character(text) => (text.clone()?, true),
        FieldValue::Memo(text) => (text.clone(), true),
        FieldValue::Logical(truth) => ((*truth)?.to_string(), true),
        FieldValue::Date(date) => (day((*date)?), true),
        FieldValue::DateTime(moment) => {
            let time = moment.time();
            (
                format!(
                    "{}T{:02}:{:02}:{:02}",
                    day(moment.date()),
                    time.hours(),
                    time.minutes(),
                    time.seconds()
                ),
                true,
            )
        }
        FieldValue::Numeric(number) => ((*number)?.to_string(), false),
        FieldValue::Float(number) => ((*number)?.to_string(), false),
        FieldValue::Integer(number) => (number.to_string(), false),
        FieldValue::Currency(number) | FieldValue::Double(number) => (number.to_string(), false),
    })
}
