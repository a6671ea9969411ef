//! Points, cells of any kind, and the data on both, as a file had them.

use std::collections::HashMap;

use super::array::Array;
use super::ears;

/// VTK's number for a cell that is one point.
pub const VERTEX: u8 = 1;
/// VTK's number for a triangle.
pub const TRIANGLE: u8 = 5;
/// VTK's number for a polygon.
pub const POLYGON: u8 = 7;
/// VTK's number for a quadrilateral.
pub const QUAD: u8 = 9;
/// A mesh in the layout of VTK's unstructured grid. [`fault`](Self::fault) checks it.
#[derive(Debug, Clone, Default)]
pub struct Unstructured {
    /// The vertices.
    pub points: Vec<[f64; 3]>,
    /// The corners of each cell in turn.
    pub corners: Vec<u32>,
    /// Where each cell's corners end.
    pub ends: Vec<usize>,
    /// VTK's number for each cell's kind.
    pub kinds: Vec<u8>,
    /// The arrays that give polyhedra their faces.
    pub faces: Vec<Array>,
    /// The arrays with an entry for each vertex.
    pub point_data: Vec<Array>,
    /// The arrays with an entry for each cell.
    pub cell_data: Vec<Array>,
    /// The first cell and the name of each group of an OBJ file.
    pub groups: Vec<(usize, String)>,
}

impl Unstructured {
    /// The mesh of these triangles.
    pub fn of_triangles(points: Vec<[f64; 3]>, triangles: &[[u32; 3]]) -> Self {
        let mut mesh = Self { points, ..Self::default() };
        for triangle in triangles {
            mesh.push_face(triangle);
        }
        mesh
    }

    /// The mesh of triangles given by their corners, with equal corners as one vertex.
    pub fn welded(corners: &[[f64; 3]]) -> Self {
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

    /// Adds a cell of VTK's `kind`.
    pub fn push_cell(&mut self, kind: u8, corners: &[u32]) {
        self.corners.extend(corners);
        self.ends.push(self.corners.len());
        self.kinds.push(kind);
    }

    /// Adds a polygon, unless it has fewer than three corners.
    pub fn push_face(&mut self, corners: &[u32]) {
        match corners.len() {
            ..3 => {}
            3 => self.push_cell(TRIANGLE, corners),
            4 => self.push_cell(QUAD, corners),
            _ => self.push_cell(POLYGON, corners),
        }
    }

    /// Makes each point of a cloud a cell, since VTK shows cells alone.
    pub fn show_points(&mut self) {
        for row in 0..if self.kinds.is_empty() { self.points.len() } else { 0 } {
            if self.points[row].iter().all(|x| x.is_finite()) {
                self.push_cell(VERTEX, &[row as u32]);
            }
        }
    }

    /// The corners of each cell.
    pub fn cells(&self) -> impl Iterator<Item = &[u32]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.corners[start..end])
    }

    /// The mean of each cell's corners.
    pub fn centres(&self) -> Vec<[f64; 3]> {
        let centre = |corners: &[u32]| {
            // Offsets from one corner keep a flat mesh exactly flat.
            let first = corners.first().map_or([f64::NAN; 3], |&at| self.points[at as usize]);
            [0, 1, 2].map(|axis| {
                let offsets =
                    corners.iter().map(|&at| self.points[at as usize][axis] - first[axis]);
                first[axis] + offsets.sum::<f64>() / corners.len() as f64
            })
        };
        self.cells().map(centre).collect()
    }

    /// Why the mesh is unusable, if it is.
    pub fn fault(&self) -> Option<&'static str> {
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
    pub fn is_surface(&self) -> bool {
        self.kinds.iter().all(|kind| [VERTEX, TRIANGLE, QUAD, POLYGON].contains(kind))
    }

    /// Each polygon as triangles.
    pub fn triangles(&self) -> Vec<[u32; 3]> {
        self.cells().flat_map(|corners| ears::triangles(&self.points, corners)).collect()
    }

    /// The group of each of those triangles.
    pub fn triangle_groups(&self) -> Vec<Option<String>> {
        let group = |cell: usize| {
            self.groups.iter().rfind(|(first, _)| *first <= cell).map(|(_, name)| name.clone())
        };
        self.cells()
            .enumerate()
            .flat_map(|(cell, corners)| vec![group(cell); corners.len().saturating_sub(2)])
            .collect()
    }
}
