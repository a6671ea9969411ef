//! Reading features.

use std::collections::HashMap;

use geojson::{Feature, GeoJson, GeometryValue, JsonValue, Position};
use meshfree_data::{CellType, Column, Reference};

use crate::Error;
use crate::driver::Contents;
use crate::features::{Layer, attribute};
use crate::file::source::{Source, stated};

pub(super) fn read(source: Source<'_>) -> Result<Contents, Error> {
    let (text, _) = source.text()?;
    // The parsed form takes several times the room of the text.
    meshfree_linalg::memory::check(10.0 * text.len() as f64)
        .map_err(|error| source.refusal(error))?;
    let (list, members) = match text.parse().map_err(|error| source.damaged(error))? {
        GeoJson::FeatureCollection(all) => (all.features, all.foreign_members),
        GeoJson::Feature(mut feature) => {
            let members = feature.foreign_members.take();
            (vec![feature], members)
        }
        GeoJson::Geometry(mut geometry) => {
            let members = geometry.foreign_members.take();
            (vec![Feature::from(geometry)], members)
        }
    };
    let mut layer = Layer::default();
    for feature in &list {
        feature.geometry.iter().for_each(|geometry| add(&mut layer, &geometry.value));
        layer.close();
    }
    layer.attributes = attributes(&list, &source)?;
    layer.reference =
        match members.as_ref().and_then(|own| own.get("crs")).filter(|crs| !crs.is_null()) {
            Some(crs) => {
                let [name, code] = ["name", "code"].map(|key| &crs["properties"][key]);
                let spelled =
                    name.as_str().map(str::to_owned).or(code.as_u64().map(|code| code.to_string()));
                stated("its `crs`", &spelled.unwrap_or_else(|| crs["properties"].to_string()))
            }
            None => {
                let corners =
                    layer.polygons.iter().flat_map(|(_, rings)| rings.iter().flatten().copied());
                let all: Vec<[f64; 2]> =
                    layer.points.iter().map(|&[x, y, _]| [x, y]).chain(corners).collect();
                Reference::of_geojson(&meshfree_core::points::bounds(ndarray::aview2(&all)))
            }
        };
    Ok(Contents::Layer(layer.into()))
}

fn point(position: &Position) -> [f64; 3] {
    [0, 1, 2].map(|axis| position.as_slice().get(axis).copied().unwrap_or(f64::NAN))
}

fn add(layer: &mut Layer, geometry: &GeometryValue) {
    let line = |line: &Vec<Position>| line.iter().map(point).collect::<Vec<_>>();
    match geometry {
        GeometryValue::Point { coordinates } => layer.push_points([point(coordinates)]),
        GeometryValue::MultiPoint { coordinates } => layer.push_points(line(coordinates)),
        GeometryValue::LineString { coordinates } => layer.push_line(line(coordinates)),
        GeometryValue::MultiLineString { coordinates } => {
            coordinates.iter().for_each(|own| layer.push_line(line(own)))
        }
        GeometryValue::Polygon { coordinates } => layer.push_polygon(coordinates.iter().map(line)),
        GeometryValue::MultiPolygon { coordinates } => {
            coordinates.iter().for_each(|own| layer.push_polygon(own.iter().map(line)))
        }
        GeometryValue::GeometryCollection { geometries } => {
            geometries.iter().for_each(|part| add(layer, &part.value))
        }
    }
}

/// The type that holds the cells so far, and this one.
fn widened(kind: CellType, value: &JsonValue) -> CellType {
    match (kind, value) {
        (CellType::Open | CellType::Integer, _) if value.is_i64() => CellType::Integer,
        (CellType::Open | CellType::Integer | CellType::Real, JsonValue::Number(_)) => {
            CellType::Real
        }
        (CellType::Open | CellType::Boolean, JsonValue::Bool(_)) => CellType::Boolean,
        _ => CellType::Text,
    }
}

/// A column for each property that any feature has, in the order in which they are met.
fn attributes(list: &[Feature], source: &Source<'_>) -> Result<Vec<Column>, Error> {
    let (mut columns, mut places) = (Vec::<(&str, Vec<String>, CellType)>::new(), HashMap::new());
    for (number, feature) in list.iter().enumerate() {
        let id = feature
            .id
            .as_ref()
            .map(|id| serde_json::json!(id))
            .filter(|_| !feature.contains_property("id"));
        let properties =
            feature.properties.iter().flatten().map(|(name, value)| (name.as_str(), value));
        for (name, value) in id.iter().map(|id| ("id", id)).chain(properties) {
            if !places.contains_key(name) {
                source.check_room(4.0 * list.len() as f64 * (columns.len() + 1) as f64)?;
                places.insert(name, columns.len());
                columns.push((name, vec![String::new(); list.len()], CellType::Open));
            }
            let (_, cells, kind) = &mut columns[places[name]];
            if !value.is_null() {
                cells[number] = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
                *kind = widened(*kind, value);
            }
        }
    }
    Ok(columns
        .into_iter()
        .map(|(name, cells, kind)| attribute(name, cells, kind, &source.options.cells))
        .collect())
}
