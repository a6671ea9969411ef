//! Esri shapefiles, with the attributes in their `.dbf` and the system in their `.prj`.

use std::io::Cursor;

use meshfree_data::{CellType, Column};
use shapefile::dbase::{self, FieldValue};
use shapefile::{Shape, ShapeReader};

use crate::Error;
use crate::driver::{Contents, Driver};
use crate::features::{Layer, attribute};
use crate::file::decode;
use crate::file::source::Source;

pub(crate) const DRIVER: Driver = Driver {
    name: "shapefile",
    // Its index starts alike.
    recognises: |source| {
        source.opening.starts_with(&[0, 0, 0x27, 0x0a]) && !source.has_extension("shx")
    },
    read,
    ..Driver::NONE
};

/// The bytes of a dBASE table's own header and of each field's, and the places of a field's type and decimals.
const DESCRIPTOR: usize = 32;
const TYPE: usize = 11;
const DECIMALS: usize = 17;

fn read(source: Source<'_>) -> Result<Contents, Error> {
    let mut reader =
        ShapeReader::new(Cursor::new(source.bytes()?)).map_err(|error| source.damaged(error))?;
    let (mut layer, table) = (Layer::default(), source.companion("dbf")?);
    let deleted = table.as_deref().map_or_else(Vec::new, deleted);
    for (record, shape) in reader.iter_shapes().enumerate() {
        let shape = shape.map_err(|error| source.damaged(error))?;
        if deleted.get(record) != Some(&true) {
            add(&mut layer, shape).map_err(|why| source.damaged(why))?;
            layer.close();
        }
    }
    match table {
        Some(table) => layer.attributes = attributes(table, layer.count, &source)?,
        None if layer.polygons.is_empty() => {
            return Err(
                source.refusal("lacks the .dbf that holds its attributes; put that beside it")
            );
        }
        None => {}
    }
    layer.reference = source.projection()?;
    Ok(Contents::Layer(layer.into()))
}

/// The bytes before a table's first record, and those of each.
fn lengths(table: &[u8]) -> [usize; 2] {
    let Some(&[a, b, c, d]) = table.get(8..12) else { return [0; 2] };
    [[a, b], [c, d]].map(|bytes| usize::from(u16::from_le_bytes(bytes)))
}

/// Whether each record is marked as deleted. The table's reader skips those, but their shapes remain.
fn deleted(table: &[u8]) -> Vec<bool> {
    let [header, record] = lengths(table);
    table.iter().skip(header).step_by(record.max(1)).map(|&mark| mark == b'*').collect()
}

fn add(layer: &mut Layer, shape: Shape) -> Result<(), &'static str> {
    macro_rules! flat {
        ($points:expr) => {
            $points.iter().map(|point| [point.x, point.y, f64::NAN]).collect::<Vec<_>>()
        };
    }
    let raised = |points: &[shapefile::PointZ]| {
        points.iter().map(|point| [point.x, point.y, point.z]).collect::<Vec<_>>()
    };
    match shape {
        Shape::NullShape => {}
        Shape::Point(point) => layer.push_points(flat!([point])),
        Shape::PointM(point) => layer.push_points(flat!([point])),
        Shape::PointZ(point) => layer.push_points(raised(&[point])),
        Shape::Multipoint(many) => layer.push_points(flat!(many.points())),
        Shape::MultipointM(many) => layer.push_points(flat!(many.points())),
        Shape::MultipointZ(many) => layer.push_points(raised(many.points())),
        Shape::Polyline(line) => line.parts().iter().for_each(|part| layer.push_line(flat!(part))),
        Shape::PolylineM(line) => line.parts().iter().for_each(|part| layer.push_line(flat!(part))),
        Shape::PolylineZ(line) => {
            line.parts().iter().for_each(|part| layer.push_line(raised(part)))
        }
        Shape::Polygon(area) => {
            layer.push_polygon(area.rings().iter().map(|ring| flat!(ring.points())))
        }
        Shape::PolygonM(area) => {
            layer.push_polygon(area.rings().iter().map(|ring| flat!(ring.points())))
        }
        Shape::PolygonZ(area) => {
            layer.push_polygon(area.rings().iter().map(|ring| flat!(ring.points())))
        }
        Shape::Multipatch(_) => return Err("it holds multipatches, which are not read"),
    }
    Ok(())
}

/// The encoding that the user or the `.cpg` names, or else the likely one.
fn encoding(table: &[u8], source: &Source<'_>) -> Result<&'static encoding_rs::Encoding, Error> {
    if let Some(label) = &source.options.encoding {
        return decode::named(&source.name, label);
    }
    let stated = source
        .companion("cpg")?
        .and_then(|own| decode::named(&source.name, String::from_utf8_lossy(&own).trim()).ok());
    Ok(stated.unwrap_or_else(|| decode::likely(table.get(lengths(table)[0]..).unwrap_or(&[]))))
}

/// The type of each field. Those that are stored as text are then marked as text in the header, since the table's
/// reader would round floats to single precision, fail on an empty date, and need the file of any memo.
fn take_types(table: &mut [u8]) -> Vec<CellType> {
    let descriptors = table.chunks_exact_mut(DESCRIPTOR).skip(1).take_while(|own| own[0] != b'\r');
    let take = |descriptor: &mut [u8]| {
        let letter = descriptor[TYPE].to_ascii_uppercase();
        if b"NFDM".contains(&letter) {
            descriptor[TYPE] = b'C';
        }
        match (letter, std::mem::take(&mut descriptor[DECIMALS])) {
            (b'N', 0) | (b'I', _) => CellType::Integer,
            (b'N' | b'F' | b'B' | b'Y', _) => CellType::Real,
            (b'D', _) => CellType::Date,
            (b'L', _) => CellType::Boolean,
            _ => CellType::Text,
        }
    };
    descriptors.map(take).collect()
}

fn attributes(mut table: Vec<u8>, count: usize, source: &Source<'_>) -> Result<Vec<Column>, Error> {
    let damaged = |error: dbase::Error| source.damaged(format!("in its .dbf, {error}"));
    let (encoding, header) = (
        dbase::encoding::EncodingRs::from(encoding(&table, source)?),
        lengths(&table)[0].min(table.len()),
    );
    let kinds = take_types(&mut table[..header]);
    let mut reader = dbase::ReaderBuilder::new()
        .with_encoding(encoding)
        .build(Cursor::new(table))
        .map_err(damaged)?;
    let names: Vec<String> = reader.fields().iter().map(|field| field.name().to_owned()).collect();
    let (mut columns, mut rows) = (vec![Vec::new(); names.len()], 0);
    for record in reader.iter_records() {
        let record = record.map_err(damaged)?;
        for ((name, &kind), cells) in names.iter().zip(&kinds).zip(&mut columns) {
            cells.push(record.get(name).and_then(|value| spelled(value, kind)).unwrap_or_default());
        }
        rows += 1;
    }
    if rows != count {
        return Err(source.damaged(format!("it has {count} shapes, but its .dbf has {rows} rows")));
    }
    let column = |((name, kind), cells): ((&String, CellType), Vec<String>)| {
        // Some writers put fractions into a field that they give no decimals.
        let has_fractions =
            kind == CellType::Integer && cells.iter().any(|cell| cell.contains(['.', 'e']));
        attribute(
            name,
            cells,
            if has_fractions { CellType::Real } else { kind },
            &source.options.cells,
        )
    };
    Ok(names.iter().zip(kinds).zip(columns).map(column).collect())
}

/// A cell's text. An empty number is stars, and an empty date zeros.
fn spelled(value: &FieldValue, kind: CellType) -> Option<String> {
    Some(match (value, kind) {
        (FieldValue::Character(Some(text)), CellType::Text) => text.clone(),
        (FieldValue::Character(Some(text)), CellType::Date) => {
            let day = jiff::civil::Date::strptime("%Y%m%d", text).map(|day| day.to_string());
            day.unwrap_or_else(|_| text.trim_matches('0').to_owned())
        }
        (FieldValue::Character(Some(text)), _) => {
            // The padding with zeros is the format's own.
            let number =
                text.replace(',', ".").parse::<f64>().ok().filter(|_| text.contains(['.', ',']));
            number.map_or_else(|| text.trim_matches('*').to_owned(), |number| number.to_string())
        }
        (FieldValue::Logical(truth), _) => (*truth)?.to_string(),
        (FieldValue::DateTime(moment), _) => {
            let (day, time) = (moment.date(), moment.time());
            let (year, month, day) = (day.year(), day.month(), day.day());
            format!(
                "{year:04}-{month:02}-{day:02}T{:02}:{:02}:{:02}",
                time.hours(),
                time.minutes(),
                time.seconds()
            )
        }
        (FieldValue::Integer(number), _) => number.to_string(),
        (FieldValue::Currency(number) | FieldValue::Double(number), _) => number.to_string(),
        _ => return None,
    })
}
