//! Geometries with attributes, as GeoJSON, shapefiles and GeoParquet have them.

use super::Source;
use crate::table::Column;
use crate::{Crs, Error, Table};

#[derive(Default)]
pub(crate) struct Features {
    /// The points, and the vertices of lines. A feature with no geometry has one, of NaN.
    pub(super) points: Vec<[f64; 3]>,
    /// The feature of each point, from 0.
    pub(super) owners: Vec<usize>,
    /// The rings of each polygon.
    pub(crate) polygons: Vec<Vec<Vec<[f64; 2]>>>,
    /// The feature and the corners of each line, and of each polygon's first ring.
    pub(super) paths: Vec<(usize, Vec<[f64; 2]>)>,
    /// A row for each feature.
    pub(super) attributes: Vec<Column>,
    pub(crate) crs: Option<Crs>,
}

impl Features {
    pub(super) fn push(&mut self, feature: usize, point: [f64; 3]) {
        self.points.push(point);
        self.owners.push(feature);
    }

    pub(super) fn push_polygon(&mut self, feature: usize, rings: Vec<Vec<[f64; 2]>>) {
        // A line's name prevails over a polygon's, so it comes later.
        self.paths.splice(..0, rings.first().map(|ring| (feature, ring.clone())));
        self.polygons.push(rings);
    }

    /// The lines and outer rings whose features have a `name`.
    pub(crate) fn named(&self) -> Vec<(String, Vec<[f64; 2]>)> {
        let names = self.attributes.iter().find(|column| column.name.eq_ignore_ascii_case("name"));
        let name =
            |feature: usize| names?.labels.get(feature).filter(|name| !name.is_empty()).cloned();
        self.paths
            .iter()
            .filter_map(|(feature, path)| Some((name(*feature)?, path.clone())))
            .collect()
    }

    /// Ends a feature, which keeps its row even if it has no point.
    pub(super) fn close(&mut self, feature: usize) {
        if self.owners.last() != Some(&feature) {
            self.push(feature, [f64::NAN; 3]);
        }
    }

    pub(super) fn table(self, source: &Source<'_>) -> Result<Table, Error> {
        if !self.polygons.is_empty() {
            return Err(Error::file(
                source.name,
                "holds polygons, where points or lines are needed; --clip takes polygons",
            ));
        } else if self.points.is_empty() {
            return Err(Error::file(source.name, "has no features"));
        }
        source.check_room(self.points.len() as f64 * (self.attributes.len() + 4) as f64)?;
        let mut attributes: Vec<Column> =
            self.attributes.into_iter().map(|column| column.repeated(&self.owners)).collect();
        let has_heights = self.points.iter().any(|point| !point[2].is_nan());
        let mut columns = Vec::new();
        for (axis, name) in
            ["x", "y", "z"].into_iter().enumerate().take(2 + usize::from(has_heights))
        {
            let values: Vec<f64> = self.points.iter().map(|point| point[axis]).collect();
            // An attribute that repeats a coordinate is that coordinate.
            let repeats = |column: &Column| {
                crate::Role::of(&column.name).is_some_and(|role| role.axis() == axis)
                    && column
                        .values
                        .iter()
                        .zip(&values)
                        .all(|(a, b)| a == b || (a.is_nan() && b.is_nan()))
            };
            columns.push(match attributes.iter().position(repeats) {
                Some(at) => attributes.remove(at),
                None if attributes.iter().any(|column| column.name.eq_ignore_ascii_case(name)) => {
                    Column::of_numbers(&format!("geometry_{name}"), values)
                }
                None => Column::of_numbers(name, values),
            });
        }
        let geometry = (0..columns.len()).collect();
        columns.extend(attributes);
        let mut table = Table::of_columns(source.name, "feature", columns);
        table.lines = self.owners.iter().map(|feature| feature + 1).collect();
        (table.geometry, table.crs) = (geometry, self.crs);
        Ok(table)
    }
}

/// The cells of one attribute, which a file may give as numbers or as text.
#[cfg(any(feature = "geojson", feature = "shapefile"))]
#[derive(Default)]
pub(super) struct Cells {
    texts: Vec<String>,
    has_text: bool,
}

#[cfg(any(feature = "geojson", feature = "shapefile"))]
impl Cells {
    pub(super) fn set(&mut self, feature: usize, text: String, is_text: bool) {
        self.texts.resize(feature, String::new());
        self.texts.push(text);
        self.has_text |= is_text;
    }

    pub(super) fn column(mut self, name: &str, features: usize, source: &Source<'_>) -> Column {
        self.texts.resize(features, String::new());
        let mut column = Column::of_texts(name, self.texts, source.options);
        column.is_text = self.has_text;
        column
    }
}
