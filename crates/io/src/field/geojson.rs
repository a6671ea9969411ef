//! GeoJSON: a point for each target, or the lines of contours.

use serde_json::{Value, json};

use crate::contour::Line;
use crate::copied::Cells;
use crate::layout::Source;
use crate::output::distinct;
use crate::output::put;
use crate::{Error, FieldLayout, Output};
use meshfree_data::Crs;

/// RFC 7946 knows degrees alone. GDAL, QGIS and GeoPandas read the older `crs` member for the rest.
fn put_opening(layout: &FieldLayout, output: &mut Output) -> Result<(), Error> {
    let crs = layout.crs.as_ref().filter(|crs| **crs != Crs::WGS84 && crs.is_portable());
    let name = crs.map(|crs| {
        crs.epsg().map_or_else(|| crs.to_string(), |code| format!("urn:ogc:def:crs:EPSG::{code}"))
    });
    let member = name.map_or_else(String::new, |name| {
        format!("\"crs\":{},", json!({"type": "name", "properties": {"name": name}}))
    });
    put(output, format!("{{\"type\":\"FeatureCollection\",{member}\"features\":[").as_bytes())
}

fn put_feature(
    output: &mut Output,
    number: usize,
    geometry: &Value,
    properties: &Value,
) -> Result<(), Error> {
    let comma = if number == 0 { "" } else { "," };
    put(
        output,
        format!(
            "{comma}\n{{\"type\":\"Feature\",\"geometry\":{geometry},\"properties\":{properties}}}"
        )
        .as_bytes(),
    )
}

/// A whole number is written as one, so that an identifier stays an integer.
fn copied(cells: &Cells, row: usize) -> Value {
    match cells {
        Cells::Numbers(numbers) if numbers[row] == numbers[row] as i64 as f64 => {
            json!(numbers[row] as i64)
        }
        Cells::Numbers(numbers) => json!(numbers[row]),
        Cells::Texts(texts) => json!(Some(&texts[row]).filter(|text| !text.is_empty())),
    }
}

pub(super) fn write_points<E: From<Error>>(
    layout: &FieldLayout,
    output: &mut Output,
    source: Source<'_, E>,
) -> Result<(), E> {
    // A third coordinate is a height unless it is a date; any others are properties.
    let placed = if layout.axes.len() > 2 && !layout.is_dated(2) { 3 } else { 2 };
    let kept = layout.copied.iter().map(|column| &column.name);
    let names = distinct(kept.chain(&layout.axes[placed..]).chain(&layout.results).cloned());
    put_opening(layout, output)?;
    for block in layout.blocks(0..layout.rows.count(), 1) {
        let (results, points) = (source(block.clone())?, layout.rows.points(block.clone()));
        for ((row, point), results) in block.zip(points.rows()).zip(results.rows()) {
            let place: Vec<f64> = point.iter().take(placed).copied().collect();
            let geometry = if place.iter().any(|x| x.is_nan()) {
                Value::Null
            } else {
                json!({"type": "Point", "coordinates": place})
            };
            let further = (placed..point.len()).map(|axis| {
                layout.spelled(axis, row, point[axis]).map_or(json!(point[axis]), Value::from)
            });
            let cells = layout
                .copied
                .iter()
                .map(|column| copied(&column.cells, row))
                .chain(further)
                .chain(results.iter().map(|&x| json!(x)));
            put_feature(output, row, &geometry, &names.iter().cloned().zip(cells).collect())?;
        }
    }
    Ok(put(output, b"\n]}\n")?)
}

pub(super) fn write_lines(
    layout: &FieldLayout,
    lines: &[Line],
    output: &mut Output,
) -> Result<(), Error> {
    put_opening(layout, output)?;
    for (number, line) in lines.iter().enumerate() {
        put_feature(
            output,
            number,
            &json!({"type": "LineString", "coordinates": line.points}),
            &json!({"level": line.level}),
        )?;
    }
    put(output, b"\n]}\n")
}
