//! The cotangent Laplacian of the intrinsic Delaunay triangulation (Bobenko and Springborn 2007).
//!
//! Flipping an edge within the unfolded pair of its triangles keeps the surface, and removes the
//! negative weights that slivers would give.

use meshfree_linalg::Sparse;

use crate::Error;
use crate::refined::Refined;
use crate::space::distance;

/// Every length grows by so much that each triangle beats its inequality by this share of the mean
/// length (Sharp and Crane 2020, section 4.5).
const MOLLIFIED: f64 = 1e-7;
/// A weight above this is not negative but for rounding, as on the diagonal of a square.
const NEUTRAL: f64 = -1e-9;
/// Flipping ends by itself in exact arithmetic. This many for each side ends it in any.
const MOST_FLIPS: usize = 100;
const NO_SIDE: u32 = u32::MAX;

/// Side `3 t + k` of triangle `t` faces its corner `k`.
struct Triangulation {
    corners: Vec<u32>,
    lengths: Vec<f64>,
    /// The other side of each edge that has exactly two.
    twins: Vec<u32>,
}

fn turned(side: usize, steps: usize) -> usize {
    side / 3 * 3 + (side + steps) % 3
}

impl Triangulation {
    fn new(mesh: &Refined, edges: &[([u32; 2], u32)]) -> Self {
        let corners = mesh.triangles.as_flattened().to_vec();
        let point = |side: usize| mesh.points[corners[side] as usize];
        let mut lengths: Vec<f64> = (0..corners.len())
            .map(|side| distance(point(turned(side, 1)), point(turned(side, 2))))
            .collect();
        let margin = MOLLIFIED * lengths.iter().sum::<f64>() / lengths.len() as f64;
        let lack = |side: usize| {
            margin + lengths[side] - lengths[turned(side, 1)] - lengths[turned(side, 2)]
        };
        let growth = (0..lengths.len()).map(lack).fold(0.0, f64::max);
        lengths.iter_mut().for_each(|length| *length += growth);
        let mut twins = vec![NO_SIDE; corners.len()];
        for sides in edges.chunk_by(|a, b| a.0 == b.0) {
            if let &[(_, one), (_, other)] = sides {
                (twins[one as usize], twins[other as usize]) = (other, one);
            }
        }
        Self { corners, lengths, twins }
    }

    /// The cotangent of the angle that faces a side, with Heron's area.
    fn cotangent(&self, side: usize) -> f64 {
        let [a, b, c] = [0, 1, 2].map(|steps| self.lengths[turned(side, steps)]);
        let product = (a + b + c) * (b + c - a) * (a + c - b) * (a + b - c);
        (b * b + c * c - a * a) / product.max(f64::EPSILON * (b * c).powi(2)).sqrt()
    }

    /// Flips an edge if its weight is negative, and returns the four sides round it.
    fn flip(&mut self, side: usize) -> Option<[usize; 4]> {
        let twin = Some(self.twins[side]).filter(|&twin| twin != NO_SIDE)? as usize;
        if self.corners[side] == self.corners[twin]
            || self.cotangent(side) + self.cotangent(twin) > NEUTRAL
        {
            return None;
        }
        // The edge runs from `a` to `b`, between the apexes `c` and `d`. The triangles may turn either way.
        let (facing_a, facing_b) = (turned(side, 1), turned(side, 2));
        let [a, b, c, d] = [facing_a, facing_b, side, twin].map(|at| self.corners[at]);
        let steps = if self.corners[turned(twin, 1)] == a { [1, 2] } else { [2, 1] };
        let outer @ [bc, ac, bd, ad] =
            [facing_a, facing_b, turned(twin, steps[0]), turned(twin, steps[1])];
        let [one, other] = [bc, bd].map(|at| 1_f64.atan2(self.cotangent(at)));
        let [p, q] = [ac, ad].map(|at| self.lengths[at]);
        let diagonal = ((p - q).powi(2) + 4.0 * p * q * ((one + other) / 2.0).sin().powi(2)).sqrt();

        // The triangles become `a, c, d` and `b, c, d`.
        let (first, second) = (side / 3 * 3, twin / 3 * 3);
        let (places, kept) = (
            [second + 2, first + 2, second + 1, first + 1],
            outer.map(|at| (self.lengths[at], self.twins[at])),
        );
        for (place, (length, neighbour)) in places.into_iter().zip(kept) {
            (self.lengths[place], self.twins[place]) = (length, neighbour);
            if neighbour != NO_SIDE {
                self.twins[neighbour as usize] = place as u32;
            }
        }
        for (start, apex, across) in [(first, a, second), (second, b, first)] {
            self.corners[start..start + 3].copy_from_slice(&[apex, c, d]);
            (self.lengths[start], self.twins[start]) = (diagonal, across as u32);
        }
        Some(places)
    }
}

/// The stiffness matrix, whose rows and columns sum to zero.
pub(super) fn stiffness(mesh: &Refined, edges: &[([u32; 2], u32)]) -> Result<Sparse, Error> {
    let mut own = Triangulation::new(mesh, edges);
    let sides = own.corners.len();
    let mut pending: Vec<usize> =
        (0..sides).filter(|&side| (own.twins[side] as usize) < side).collect();
    for _ in 0..MOST_FLIPS * sides {
        let Some(side) = pending.pop() else { break };
        pending.extend(own.flip(side).into_iter().flatten());
    }
    // Each point's corners, in a run.
    let mut starts = vec![0; mesh.points.len() + 1];
    own.corners.iter().for_each(|&corner| starts[corner as usize + 1] += 1);
    (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
    let (mut next, mut at_points) = (starts.clone(), vec![0; sides]);
    for (side, &corner) in own.corners.iter().enumerate() {
        at_points[next[corner as usize]] = side;
        next[corner as usize] += 1;
    }
    Sparse::from_rows((mesh.points.len(), mesh.points.len()), |row, entries| {
        let mut diagonal = 0.0;
        for &corner in &at_points[starts[row]..starts[row + 1]] {
            for (other, facing) in [(1, 2), (2, 1)] {
                let weight = own.cotangent(turned(corner, facing)) / 2.0;
                entries.push((own.corners[turned(corner, other)], -weight));
                diagonal += weight;
            }
        }
        entries.push((row as u32, diagonal));
        Ok(())
    })
}
