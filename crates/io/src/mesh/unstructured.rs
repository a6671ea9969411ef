//! Points, cells of any kind, and the data on both, as a file had them.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Array, Mesh, ears, extension, is_ply, ply, simple};
use crate::role::is_listed;
use crate::table::Column;
use crate::{Error, Table, input};

/// VTK's numbers for the kinds of cell.
pub(crate) const VERTEX: u8 = 1;
pub(crate) const TRIANGLE: u8 = 5;
pub(crate) const POLYGON: u8 = 7;
pub(crate) const QUAD: u8 = 9;
/// Vertex data that says how a mesh looks, and is no field on it.
const APPEARANCE: &str =
    "nx ny nz red green blue alpha Normals vtkGhostType vtkOriginalPointIds gmsh:dim_tags";

#[derive(Debug, Clone, Default)]
pub(crate) struct Unstructured {
    pub(crate) points: Vec<[f64; 3]>,
    /// The corners of each cell in turn, where each cell's end, and its kind.
    pub(crate) corners: Vec<u32>,
    pub(crate) ends: Vec<usize>,
    pub(crate) kinds: Vec<u8>,
    /// The arrays that give polyhedra their faces.
    pub(crate) faces: Vec<Array>,
    pub(crate) point_data: Vec<Array>,
    pub(crate) cell_data: Vec<Array>,
    /// The first cell and the name of each group of an OBJ file.
    pub(crate) groups: Vec<(usize, String)>,
}

impl Unstructured {
    /// Reads OBJ, OFF, PLY or STL.
    pub(crate) fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let text = || input::decode(name, bytes, None).map(|(text, _)| text);
        let mesh = match extension(name).as_str() {
            "obj" => simple::obj(&text()?),
            "off" => simple::off(&text()?),
            "stl" => simple::stl(bytes).map(|corners| Self::welded(&corners)),
            own if own == "ply" || is_ply(bytes) => ply::read(bytes),
            _ => Err((None, "its name does not end in .obj, .ply, .stl or .off".to_owned())),
        };
        let checked = mesh.and_then(|mesh| {
            mesh.fault().map_or(Ok(mesh), |problem| Err((None, problem.to_owned())))
        });
        checked.map_err(|(line, problem)| Error::File {
            file: name.to_owned(),
            line,
            problem: format!("is not a usable mesh: {problem}; export it again"),
        })
    }

    pub(crate) fn of_triangles(points: Vec<[f64; 3]>, triangles: &[[u32; 3]]) -> Self {
        let mut mesh = Self { points, ..Self::default() };
        for triangle in triangles {
            mesh.push_face(triangle);
        }
        mesh
    }

    /// The mesh of triangles given by their corners, with equal corners as one vertex.
    fn welded(corners: &[[f64; 3]]) -> Self {
        let (mut points, mut rows) = (Vec::new(), HashMap::new());
        let mut row = |corner: [f64; 3]| {
            *rows.entry(corner.map(|x| (x + 0.0).to_bits())).or_insert_with(|| {
                points.push(corner);
                points.len() as u32 - 1
            })
        };
        let triangles: Vec<_> =
            corners.as_chunks().0.iter().map(|triangle: &[_; 3]| triangle.map(&mut row)).collect();
        Self::of_triangles(points, &triangles)
    }

    pub(crate) fn push_cell(&mut self, kind: u8, corners: &[u32]) {
        self.corners.extend(corners);
        self.ends.push(self.corners.len());
        self.kinds.push(kind);
    }

    pub(crate) fn push_face(&mut self, corners: &[u32]) {
        match corners.len() {
            ..3 => {}
            3 => self.push_cell(TRIANGLE, corners),
            4 => self.push_cell(QUAD, corners),
            _ => self.push_cell(POLYGON, corners),
        }
    }

    /// Makes each point of a cloud a cell, since VTK shows cells alone.
    pub(crate) fn show_points(&mut self) {
        for row in 0..if self.kinds.is_empty() { self.points.len() } else { 0 } {
            if self.points[row].iter().all(|x| x.is_finite()) {
                self.push_cell(VERTEX, &[row as u32]);
            }
        }
    }

    /// The corners of each cell.
    pub(crate) fn cells(&self) -> impl Iterator<Item = &[u32]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.corners[start..end])
    }

    pub(crate) fn fault(&self) -> Option<&'static str> {
        let fits = |arrays: &[Array], count: usize| {
            arrays.iter().all(|array| {
                array.components > 0
                    && count.checked_mul(array.components) == Some(array.values.len())
            })
        };
        let are_cells_whole = self.ends.len() == self.kinds.len()
            && self.ends.is_sorted()
            && self.ends.last().is_none_or(|&end| end == self.corners.len());
        if self.points.is_empty() {
            Some("it has no vertices")
        } else if !self.points.iter().flatten().all(|x| x.is_finite()) {
            Some("a vertex is not finite")
        } else if self.corners.iter().any(|&corner| corner as usize >= self.points.len()) {
            Some("a face names a vertex that does not exist")
        } else if !are_cells_whole
            || !fits(&self.point_data, self.points.len())
            || !fits(&self.cell_data, self.kinds.len())
        {
            Some("its arrays differ in length")
        } else {
            None
        }
    }

    /// Whether its cells are polygons and points alone.
    pub(crate) fn is_surface(&self) -> bool {
        self.kinds.iter().all(|kind| [VERTEX, TRIANGLE, QUAD, POLYGON].contains(kind))
    }

    /// Each polygon as triangles.
    pub(crate) fn triangulated(self) -> Mesh {
        let triangles =
            self.cells().flat_map(|corners| ears::triangles(&self.points, corners)).collect();
        Mesh { triangles, vertices: self.points }
    }

    /// The group of each of those triangles.
    pub(crate) fn triangle_groups(&self) -> Vec<Option<String>> {
        let group = |cell: usize| {
            self.groups.iter().rfind(|(first, _)| *first <= cell).map(|(_, name)| name.clone())
        };
        self.cells()
            .enumerate()
            .flat_map(|(cell, corners)| vec![group(cell); corners.len().saturating_sub(2)])
            .collect()
    }

    /// A row for each point.
    pub(crate) fn into_table(self, name: &str) -> Table {
        let coordinates = |(axis, name)| {
            Column::of_numbers(
                name,
                self.points.iter().map(|point: &[f64; 3]| point[axis]).collect(),
            )
        };
        let mut columns: Vec<Column> =
            ["x", "y", "z"].into_iter().enumerate().map(coordinates).collect();
        let is_textured =
            ["s", "t"].iter().all(|name| self.point_data.iter().any(|array| array.name == *name));
        for array in &self.point_data {
            for part in array.split() {
                let mut column = Column::of_numbers(&part.name, part.values);
                column.is_aside = is_listed(&array.name, APPEARANCE)
                    || (is_textured && is_listed(&array.name, "s t"));
                columns.push(column);
            }
        }
        let mut table = Table::of_columns(name, "vertex", columns);
        if !self.cell_data.is_empty() {
            let names: Vec<String> =
                self.cell_data.iter().map(|array| crate::error::excerpt(&array.name)).collect();
            table
                .notes
                .push(format!("only data on points is read, and {} is on cells", names.join(", ")));
        }
        (table.geometry, table.mesh) = (vec![0, 1, 2], Some(Arc::new(self)));
        table
    }
}
