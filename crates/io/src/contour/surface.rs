//! Closed isosurfaces, by marching tetrahedra (Doi and Koide 1991).
//!
//! Each cell is cut into the six tetrahedra round its diagonal, which meet face to face, so the
//! surface has no cracks and no ambiguous cases. A layer of nodes with no value surrounds the grid.

use std::collections::HashMap;

use ndarray::ArrayView1;

use meshfree_data::Grid;
use meshfree_data::shape::{Array, Unstructured};

/// A vertex keeps this share of its edge from either node, so that no two coincide.
const CLEARANCE: f64 = 1e-3;
/// A cell's corner has bit `k` set if it is the upper one along axis `k`. These are all right-handed.
const TETRAHEDRA: [[usize; 4]; 6] =
    [[0, 1, 3, 7], [0, 2, 6, 7], [0, 4, 5, 7], [0, 3, 2, 7], [0, 6, 4, 7], [0, 5, 1, 7]];
/// The orders of a tetrahedron's corners that keep it right-handed.
const TURNS: [[usize; 4]; 12] = [
    [0, 1, 2, 3],
    [0, 2, 3, 1],
    [0, 3, 1, 2],
    [1, 0, 3, 2],
    [1, 2, 0, 3],
    [1, 3, 2, 0],
    [2, 0, 1, 3],
    [2, 1, 3, 0],
    [2, 3, 0, 1],
    [3, 0, 2, 1],
    [3, 1, 0, 2],
    [3, 2, 1, 0],
];

/// Counted from the surrounding layer.
type Node = [usize; 3];

struct Marcher<'a> {
    grid: &'a Grid,
    values: ArrayView1<'a, f64>,
    level: f64,
    /// 1 if the inside is above the level, and -1 if it is below.
    side: f64,
    vertices: HashMap<[Node; 2], u32>,
    mesh: &'a mut Unstructured,
}

/// The surface of each level, with that level on its vertices. The outside is the side that most of
/// the field's edge lies on, and the triangles face it. Where the inside reaches that edge, it is capped.
pub(crate) fn surfaces(grid: &Grid, values: ArrayView1<'_, f64>, levels: &[f64]) -> Unstructured {
    let (mut mesh, mut on_vertices) = (Unstructured::default(), Vec::new());
    for &level in levels {
        let mut marcher = Marcher {
            grid,
            values: values.view(),
            level,
            side: 1.0,
            vertices: HashMap::new(),
            mesh: &mut mesh,
        };
        marcher.choose_side();
        for cell in cells(grid) {
            marcher.march(cell);
        }
        on_vertices.resize(mesh.points.len(), level);
    }
    mesh.point_data.push(Array::of_doubles("level", on_vertices));
    mesh
}

/// The lowest node of each cell.
fn cells(grid: &Grid) -> impl Iterator<Item = Node> + use<> {
    let [nx, ny, nz] = [0, 1, 2].map(|axis| grid.counts()[axis] + 1);
    (0..nx * ny * nz).map(move |cell| [cell % nx, cell / nx % ny, cell / (nx * ny)])
}

fn corners(cell: Node) -> [Node; 8] {
    std::array::from_fn(|corner| [0, 1, 2].map(|axis| cell[axis] + (corner >> axis & 1)))
}

impl Marcher<'_> {
    /// Positive inside, and NaN where there is no value.
    fn depth(&self, node: Node) -> f64 {
        let counts = self.grid.counts();
        if (0..3).any(|axis| node[axis] == 0 || node[axis] > counts[axis]) {
            return f64::NAN;
        }
        self.side
            * (self.values[node[0] - 1 + counts[0] * (node[1] - 1 + counts[1] * (node[2] - 1))]
                - self.level)
    }

    fn choose_side(&mut self) {
        let at_edge = cells(self.grid)
            .map(|cell| corners(cell).map(|node| self.depth(node)))
            .filter(|depths| depths.iter().any(|x| x.is_nan()));
        let above: f64 = at_edge.flatten().filter(|x| !x.is_nan()).map(f64::signum).sum();
        self.side = if above >= 0.0 { -1.0 } else { 1.0 };
    }

    fn march(&mut self, cell: Node) {
        let nodes = corners(cell);
        let is_inside = nodes.map(|node| self.depth(node) > 0.0);
        if is_inside == [true; 8] || is_inside == [false; 8] {
            return;
        }
        for tetrahedron in TETRAHEDRA {
            let mut turns = TURNS.iter().map(|turn| turn.map(|at| tetrahedron[at]));
            let Some(turned) =
                turns.find(|turned| turned.map(|corner| !is_inside[corner]).is_sorted())
            else {
                continue;
            };
            let [a, b, c, d] = turned.map(|corner| nodes[corner]);
            match turned.iter().filter(|&&corner| is_inside[corner]).count() {
                1 => self.add_triangle([[a, b], [a, c], [a, d]]),
                2 => {
                    self.add_triangle([[a, c], [a, d], [b, d]]);
                    self.add_triangle([[a, c], [b, d], [b, c]]);
                }
                3 => self.add_triangle([[a, d], [b, d], [c, d]]),
                _ => {}
            }
        }
    }

    fn add_triangle(&mut self, edges: [[Node; 2]; 3]) {
        let corners = edges.map(|edge| self.vertex(edge));
        self.mesh.push_face(&corners);
    }

    fn vertex(&mut self, edge @ [inside, outside]: [Node; 2]) -> u32 {
        let share = self.depth(inside) / (self.depth(inside) - self.depth(outside));
        let share =
            if share.is_nan() { CLEARANCE } else { share.clamp(CLEARANCE, 1.0 - CLEARANCE) };
        *self.vertices.entry(edge).or_insert_with(|| {
            let steps = |axis: usize| {
                inside[axis] as f64 - 1.0 + share * (outside[axis] as f64 - inside[axis] as f64)
            };
            self.mesh
                .points
                .push([0, 1, 2].map(|axis| {
                    self.grid.bounds()[axis].0 + steps(axis) * self.grid.spacing(axis)
                }));
            self.mesh.points.len() as u32 - 1
        })
    }
}
