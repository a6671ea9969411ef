//! Datasets of arrays, meshes and features.

use std::sync::Arc;

use ndarray::ArrayView2;

use super::column::Column;
use super::table::Dataset;
use crate::reference::Reference;
use crate::role::Role;
use crate::shape::Unstructured;
use crate::text::{excerpt, is_listed};

/// Vertex data that says how a mesh looks, and is no field on it.
const APPEARANCE: &str =
    "nx ny nz red green blue alpha Normals vtkGhostType vtkOriginalPointIds gmsh:dim_tags";

/// Points, or the vertices of lines, with the attributes of their features.
#[derive(Debug, Clone, Default)]
pub struct Features {
    /// East, north and height. What a point lacks is NaN.
    pub points: Vec<[f64; 3]>,
    /// The feature of each point, from 0.
    pub owners: Vec<usize>,
    /// A row for each feature.
    pub attributes: Vec<Column>,
    /// What the points are measured in.
    pub reference: Reference,
}

impl Dataset {
    /// The rows of an array, which count from 0. Its columns have no names.
    pub fn of_array(source: &str, array: ArrayView2<'_, f64>) -> Self {
        let column = |values: ndarray::ArrayView1<'_, f64>| {
            let mut column = Column::default();
            column.values = values.to_vec();
            column
        };
        let mut dataset =
            Self::of_columns(source, "row", array.columns().into_iter().map(column).collect());
        (dataset.lines, dataset.is_array) = ((0..array.nrows()).collect(), true);
        dataset
    }

    /// A row for each vertex of a mesh, with the data on it.
    pub fn of_mesh(name: &str, mesh: Unstructured) -> Self {
        let coordinates = |(axis, name)| {
            Column::of_numbers(
                name,
                mesh.points.iter().map(|point: &[f64; 3]| point[axis]).collect(),
            )
        };
        let mut columns: Vec<Column> =
            ["x", "y", "z"].into_iter().enumerate().map(coordinates).collect();
        let is_textured =
            ["s", "t"].iter().all(|name| mesh.point_data.iter().any(|array| array.name == *name));
        for array in &mesh.point_data {
            for part in array.split() {
                let mut column = Column::of_numbers(&part.name, part.values);
                column.is_aside = is_listed(&array.name, APPEARANCE)
                    || (is_textured && is_listed(&array.name, "s t"));
                columns.push(column);
            }
        }
        let mut table = Self::of_columns(name, "vertex", columns);
        if !mesh.cell_data.is_empty() {
            let names: Vec<String> =
                mesh.cell_data.iter().map(|array| excerpt(&array.name)).collect();
            table
                .notes
                .push(format!("only data on points is read, and {} is on cells", names.join(", ")));
        }
        (table.geometry, table.mesh) = (vec![0, 1, 2], Some(Arc::new(mesh)));
        table
    }

    /// A row for each point of the features.
    pub fn of_features(source: &str, features: Features) -> Self {
        let Features { points, owners, attributes, reference } = features;
        let mut attributes: Vec<Column> =
            attributes.into_iter().map(|column| column.repeated(&owners)).collect();
        let has_heights = points.iter().any(|point| !point[2].is_nan());
        let mut columns = Vec::new();
        for (axis, name) in
            ["x", "y", "z"].into_iter().enumerate().take(2 + usize::from(has_heights))
        {
            let values: Vec<f64> = points.iter().map(|point| point[axis]).collect();
            // An attribute that repeats a coordinate is that coordinate.
            let repeats = |column: &Column| {
                Role::of(&column.name).is_some_and(|role| role.axis() == axis)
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
        let lines = owners.iter().map(|feature| feature + 1).collect();
        Self { lines, geometry, reference, ..Self::of_columns(source, "feature", columns) }
    }
}
