//! Geometries with attributes, as GeoJSON, shapefiles and GeoParquet have them.

use super::source::Source;
use crate::Error;
use meshfree_data::Column;
use meshfree_data::{Dataset, Reference};

#[derive(Default)]
pub(crate) struct Layer {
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
    pub(super) reference: Reference,
}

impl Layer {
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
    #[cfg(any(feature = "geojson", feature = "shapefile"))]
    fn named(&self) -> Vec<(String, Vec<[f64; 2]>)> {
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

    pub(super) fn table(self, source: &Source<'_>) -> Result<Dataset, Error> {
        if !self.polygons.is_empty() {
            return Err(Error::file(
                source.name,
                "holds polygons, where points or lines are needed; --clip takes polygons",
            ));
        } else if self.points.is_empty() {
            return Err(Error::file(source.name, "has no features"));
        }
        source.check_room(self.points.len() as f64 * (self.attributes.len() + 4) as f64)?;
        let Self { points, owners, attributes, reference, .. } = self;
        Ok(Dataset::of_features(
            source.name,
            meshfree_data::Features { points, owners, attributes, reference },
        ))
    }

    #[cfg(any(feature = "geojson", feature = "shapefile"))]
    pub(super) fn outline(self, source: &Source<'_>) -> Result<meshfree_data::Outline, Error> {
        let named = self.named();
        let outline = meshfree_data::Outline::new(self.polygons)
            .map_err(|error| Error::file(source.name, error))?;
        Ok(outline.with_named(named).with_reference(self.reference))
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
        let mut column = Column::of_texts(name, self.texts, &source.options.cells);
        column.is_text = self.has_text;
        column
    }
}
