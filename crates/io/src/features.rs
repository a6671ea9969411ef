//! Geometries with attributes, as GeoJSON, shapefiles and GeoParquet have them.
#![cfg_attr(not(feature = "formats"), allow(dead_code, reason = "some formats are off"))]

use meshfree_data::shape::Ring;
use meshfree_data::{CellRules, CellType, Column, Dataset, Features, Outline, Reference};

use crate::Error;

#[derive(Default)]
pub(crate) struct Layer {
    /// The points, and the vertices of lines. A feature with no geometry has one, of NaN.
    pub(crate) points: Vec<[f64; 3]>,
    /// The feature of each point, from 0.
    owners: Vec<usize>,
    /// The line of each point, from 1, or 0.
    paths: Vec<u32>,
    /// The feature and the rings of each polygon.
    pub(crate) polygons: Vec<(usize, Vec<Ring>)>,
    /// The feature and the corners of each line.
    lines: Vec<(usize, Ring)>,
    /// The features so far.
    pub(crate) count: usize,
    /// A row for each feature.
    pub(crate) attributes: Vec<Column>,
    pub(crate) reference: Reference,
    pub(crate) warnings: Vec<String>,
}

fn flat(corners: &[[f64; 3]]) -> Ring {
    corners.iter().map(|&[x, y, _]| [x, y]).collect()
}

impl Layer {
    /// Adds points to the present feature. One without a height has NaN.
    pub(crate) fn push_points(&mut self, points: impl IntoIterator<Item = [f64; 3]>) {
        self.points.extend(points);
        self.owners.resize(self.points.len(), self.count);
    }

    pub(crate) fn push_line(&mut self, corners: Vec<[f64; 3]>) {
        self.lines.push((self.count, flat(&corners)));
        self.paths.resize(self.points.len(), 0);
        self.push_points(corners);
        self.paths.resize(self.points.len(), self.lines.len() as u32);
    }

    pub(crate) fn push_polygon(&mut self, rings: impl IntoIterator<Item = Vec<[f64; 3]>>) {
        self.polygons.push((self.count, rings.into_iter().map(|ring| flat(&ring)).collect()));
    }

    /// Ends the present feature, which keeps its row even if it has no point.
    pub(crate) fn close(&mut self) {
        if self.owners.last() != Some(&self.count) {
            self.push_points([[f64::NAN; 3]]);
        }
        self.count += 1;
    }

    pub(crate) fn table(self, name: &str) -> Result<Dataset, Error> {
        if !self.polygons.is_empty() {
            return Err(Error::file(
                name,
                "holds polygons, where points or lines are needed; --clip takes polygons",
            ));
        } else if self.points.is_empty() {
            return Err(Error::file(name, "has no features"));
        }
        let bytes = 16.0 * self.points.len() as f64 * (self.attributes.len() + 4) as f64;
        meshfree_linalg::memory::check(bytes).map_err(|error| Error::file(name, error))?;
        let Self { points, owners, mut paths, attributes, reference, warnings, .. } = self;
        paths.resize(if paths.is_empty() { 0 } else { points.len() }, 0);
        let mut table =
            Dataset::of_features(name, Features { points, owners, paths, attributes, reference });
        table.warnings = warnings;
        Ok(table)
    }

    /// Its polygons. Their outer rings, and then its lines, name parts of the boundary if their features have a `name`.
    pub(crate) fn outline(self, name: &str) -> Result<Outline, Error> {
        let names = self.attributes.iter().find(|column| column.name.eq_ignore_ascii_case("name"));
        let outer = self
            .polygons
            .iter()
            .rev()
            .filter_map(|(feature, rings)| Some((*feature, rings.first()?.clone())));
        let of = |feature: usize| names?.labels.get(feature).filter(|own| !own.is_empty()).cloned();
        let named = outer
            .chain(self.lines)
            .filter_map(|(feature, path)| Some((of(feature)?, path)))
            .collect();
        let names = self.polygons.iter().map(|(feature, _)| of(*feature)).collect();
        let features = self.polygons.iter().map(|(feature, _)| *feature).collect();
        let outline = Outline::new(self.polygons.into_iter().map(|(_, rings)| rings).collect());
        Ok(outline
            .map_err(|error| Error::file(name, error))?
            .with_named(named)
            .with_names(names)
            .with_features(features)
            .with_reference(self.reference))
    }
}

/// An attribute whose file spells each cell, and gives the column a type.
pub(crate) fn attribute(
    name: &str,
    texts: Vec<String>,
    kind: CellType,
    rules: &CellRules,
) -> Column {
    let mut column = Column::of_texts(name, texts, rules);
    column.cell_type = kind;
    if kind == CellType::Boolean {
        let truth =
            |text: &String| if text.is_empty() { f64::NAN } else { f64::from(text == "true") };
        let (values, labels) = (column.labels.iter().map(truth).collect(), column.labels);
        column = Column::of_numbers(name, values);
        (column.labels, column.cell_type, column.is_aside) = (labels, kind, true);
    }
    column
}
