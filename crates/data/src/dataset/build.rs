//! Datasets of arrays, meshes and features.

use std::sync::Arc;

use ndarray::ArrayView2;
use rayon::prelude::*;

use super::column::{CellType, Column};
use super::table::Dataset;
use crate::error::Error;
use crate::reference::Reference;
use crate::role::Role;
use crate::shape::{Array, Grid, Placement, Scalar, Unstructured, some_cells};
use crate::text::is_listed;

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
    /// The line of each point, from 1, or 0 if it has none. It may be empty.
    pub paths: Vec<u32>,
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
        let table = Self::of_places(name, "vertex", &mesh.points, &mesh.point_data);
        Self { mesh: Some(Arc::new(mesh)), ..table }
    }

    /// A row for the centre of each cell of its mesh, with the data on that. Whole numbers there are tags.
    pub(crate) fn of_cells(&self) -> Option<Self> {
        let mesh = self.mesh.as_deref().filter(|mesh| !mesh.cell_data.is_empty())?;
        let mut cells = Self::of_places(&self.source, "cell", &mesh.centres(), &mesh.cell_data);
        for column in &mut cells.columns {
            column.is_aside |= column.cell_type == CellType::Integer;
        }
        Some(Self { warnings: self.warnings.clone(), ..cells }.finished(&self.rules))
    }

    fn of_places(name: &str, noun: &'static str, places: &[[f64; 3]], data: &[Array]) -> Self {
        let coordinates = |(axis, name)| {
            Column::of_numbers(name, places.iter().map(|place: &[f64; 3]| place[axis]).collect())
        };
        let mut columns: Vec<Column> =
            ["x", "y", "z"].into_iter().enumerate().map(coordinates).collect();
        let is_textured =
            ["s", "t"].iter().all(|name| data.iter().any(|array| array.name == *name));
        for array in data {
            let is_real = matches!(array.kind, Scalar::F32 | Scalar::F64);
            for part in array.split() {
                let mut column = Column::of_numbers(&part.name, part.values);
                column.cell_type = if is_real { CellType::Real } else { CellType::Integer };
                column.is_aside = is_listed(&array.name, APPEARANCE)
                    || (is_textured && is_listed(&array.name, "s t"));
                columns.push(column);
            }
        }
        Self { geometry: vec![0, 1, 2], is_solid: true, ..Self::of_columns(name, noun, columns) }
    }

    /// A row for each cell of a raster, whose bands hold one row of `counts[0]` cells after another. Without
    /// bands it stands for its grid, and a few cells from all over it show where that lies.
    pub fn of_raster(
        source: &str,
        counts @ [width, height]: [usize; 2],
        place: Placement,
        bands: Vec<Column>,
    ) -> Result<Self, Error> {
        let grid = Grid::of_raster(counts, place).map_err(|error| Error::input(source, error))?;
        let cells = if bands.is_empty() { some_cells(&counts) } else { Vec::new() };
        let count = if bands.is_empty() { cells.len() } else { width * height };
        let coordinates = |name, axis: usize| {
            let centre = |row: usize| {
                let cell = cells.get(row).unwrap_or(&row);
                place.centre([cell % width, cell / width])[axis]
            };
            Column::of_numbers(name, (0..count).into_par_iter().map(centre).collect())
        };
        let columns = [coordinates("x", 0), coordinates("y", 1)].into_iter().chain(bands).collect();
        let table = Self::of_columns(source, "cell", columns);
        Ok(Self {
            geometry: vec![0, 1],
            is_solid: true,
            counts: counts.to_vec(),
            grid: Some(grid),
            ..table
        })
    }

    /// A row for each point of the features.
    pub fn of_features(source: &str, features: Features) -> Self {
        let Features { points, owners, paths, attributes, reference } = features;
        let mut attributes: Vec<Column> =
            attributes.iter().map(|column| column.repeated(&owners)).collect();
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
        Self { lines, paths, geometry, reference, ..Self::of_columns(source, "feature", columns) }
    }
}
