//! GeoJSON (RFC 7946), with the `crs` member of its 2008 edition. It is written with a point for each target, or
//! with the lines of contours.

#[cfg(feature = "geojson")]
mod read;

use meshfree_data::{CellType, Crs, Grid};
use serde_json::{Value, json};

use crate::driver::{Driver, Holds};
use crate::file::output::{distinct, put};
use crate::layout::{Copied, Layout, Results};
use crate::{Error, Output, contour};

pub(crate) const DRIVER: Driver = Driver {
    name: "GeoJSON",
    recognises: |source| source.start.starts_with('{'),
    #[cfg(feature = "geojson")]
    read: read::read,
    extensions: &["geojson"],
    holds: Holds::Features,
    losses: |layout| layout.lost_system(|crs| crs.wkt().is_some()).into_iter().collect(),
    write: |layout, output, results_of| match layout.grid().filter(|_| !layout.levels.is_empty()) {
        Some(grid) => write_lines(layout, grid, output, results_of),
        None => write_points(layout, output, results_of),
    },
    ..Driver::NONE
};

/// RFC 7946 knows degrees alone. GDAL, QGIS and GeoPandas read the older `crs` member for the rest.
fn put_opening(layout: &Layout, output: &mut Output) -> Result<(), Error> {
    let crs = layout.crs.as_ref().filter(|crs| **crs != Crs::WGS84 && crs.wkt().is_some());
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

fn copied(column: &Copied, row: usize) -> Value {
    let text = Some(&column.texts[row]).filter(|text| !text.is_empty());
    match column.kind {
        CellType::Integer => json!(column.integer(row)),
        CellType::Real => json!(column.number(row)),
        CellType::Boolean => json!(column.integer(row).map(|truth| truth != 0)),
        _ => json!(text),
    }
}

fn write_points(
    layout: &Layout,
    output: &mut Output,
    results_of: Results<'_>,
) -> Result<(), Error> {
    // A third coordinate is a height unless it is a date; any others are properties.
    let placed = if layout.axes.len() > 2 && !layout.is_dated(2) { 3 } else { 2 };
    let kept = layout.copied.iter().map(|column| &column.name);
    let names = distinct(kept.chain(&layout.axes[placed..]).chain(&layout.results).cloned());
    put_opening(layout, output)?;
    for block in layout.blocks(0..layout.rows.count(), 1) {
        let (results, points) = (results_of(block.clone())?, layout.rows.points(block.clone()));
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
                .map(|column| copied(column, row))
                .chain(further)
                .chain(results.iter().map(|&x| json!(x)));
            put_feature(output, row, &geometry, &names.iter().cloned().zip(cells).collect())?;
        }
    }
    put(output, b"\n]}\n")
}

fn write_lines(
    layout: &Layout,
    grid: &Grid,
    output: &mut Output,
    results_of: Results<'_>,
) -> Result<(), Error> {
    let (results, width) = (layout.whole(results_of)?, grid.counts()[0]);
    let place = |node: usize| [grid.node(0, node % width), grid.node(1, node / width)];
    let lines = contour::lines(results.column(0), width, place, &layout.levels, layout.period);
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
