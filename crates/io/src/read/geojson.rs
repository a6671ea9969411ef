//! GeoJSON (RFC 7946), with the `crs` member of its 2008 edition.

use std::collections::HashMap;

use geojson::{Feature, GeoJson, GeometryValue, JsonValue, Position};

use super::features::{Cells, Layer};
use super::source::Source;
use crate::{Error, input};
use meshfree_data::Reference;

const KIND: &str = "GeoJSON";

pub(crate) fn read(source: &Source<'_>) -> Result<Layer, Error> {
    let (text, _) = input::decode(source.name, &source.bytes, source.options.encoding.as_deref())?;
    // The parsed form takes several times the room of the text.
    meshfree_linalg::memory::check(10.0 * text.len() as f64)
        .map_err(|error| Error::file(source.name, error))?;
    let (list, members) = match text.parse().map_err(|error| source.damaged(KIND, error))? {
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
    let mut features = Layer::default();
    for (number, feature) in list.iter().enumerate() {
        if let Some(geometry) = &feature.geometry {
            add(&mut features, number, &geometry.value);
        }
        features.close(number);
    }
    features.attributes = attributes(&list, source)?;
    features.reference = match members
        .as_ref()
        .and_then(|members| members.get("crs")?["properties"]["name"].as_str())
    {
        Some(name) => {
            Reference::stated(Some(name.parse().map_err(|error| Error::file(source.name, error))?))
        }
        None => {
            let corners = features.polygons.iter().flatten().flatten().copied();
            let all: Vec<[f64; 2]> =
                features.points.iter().map(|&[x, y, _]| [x, y]).chain(corners).collect();
            Reference::of_geojson(&meshfree_core::points::bounds(ndarray::aview2(&all)))
        }
    };
    Ok(features)
}

fn point(position: &Position) -> [f64; 3] {
    [0, 1, 2].map(|axis| position.as_slice().get(axis).copied().unwrap_or(f64::NAN))
}

fn add(features: &mut Layer, number: usize, geometry: &GeometryValue) {
    let flat = |line: &Vec<Position>| -> Vec<[f64; 2]> {
        line.iter().map(point).map(|[x, y, _]| [x, y]).collect()
    };
    let rings = |rings: &Vec<Vec<Position>>| rings.iter().map(flat).collect();
    let mut add_line = |line: &Vec<Position>| {
        line.iter().for_each(|position| features.push(number, point(position)));
        features.paths.push((number, flat(line)));
    };
    match geometry {
        GeometryValue::Point { coordinates } => features.push(number, point(coordinates)),
        GeometryValue::MultiPoint { coordinates } => {
            coordinates.iter().for_each(|position| features.push(number, point(position)))
        }
        GeometryValue::LineString { coordinates } => add_line(coordinates),
        GeometryValue::MultiLineString { coordinates } => coordinates.iter().for_each(add_line),
        GeometryValue::Polygon { coordinates } => features.push_polygon(number, rings(coordinates)),
        GeometryValue::MultiPolygon { coordinates } => {
            coordinates.iter().for_each(|own| features.push_polygon(number, rings(own)))
        }
        GeometryValue::GeometryCollection { geometries } => {
            geometries.iter().for_each(|part| add(features, number, &part.value))
        }
    }
}

/// A column for each property that any feature has, in the order in which they are met.
fn attributes(list: &[Feature], source: &Source<'_>) -> Result<Vec<meshfree_data::Column>, Error> {
    let (mut columns, mut places) = (Vec::<(&str, Cells)>::new(), HashMap::new());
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
                source.check_room(4.0 * list.len() as f64 * columns.len() as f64)?;
                places.insert(name, columns.len());
                columns.push((name, Cells::default()));
            }
            let cells = &mut columns[places[name]].1;
            match value {
                JsonValue::Null => {}
                JsonValue::String(text) => cells.set(number, text.clone(), true),
                other => cells.set(number, other.to_string(), !other.is_number()),
            }
        }
    }
    Ok(columns.into_iter().map(|(name, cells)| cells.column(name, list.len(), source)).collect())
}
