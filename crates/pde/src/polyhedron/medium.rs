//! Conductivity and flow on linear elements.

use meshfree_linalg::Sparse;

use super::Polyhedron;
use crate::Error;
use crate::space::{along, area, cross, dot, minus};
use crate::system::{Solver, System, diagonal};

/// A flow is damped by this times `|v| dx³ Δ²u`, which is under half of what upwind differences of third order add.
const DAMPING: f64 = 1.0 / 32.0;

/// The gradient of each corner's hat function, times the triangle's area.
pub(super) fn hat_slopes(corners: [crate::Point; 3]) -> [crate::Point; 3] {
    let normal = cross(minus(corners[1], corners[0]), minus(corners[2], corners[0]));
    let length = dot(normal, normal).sqrt().max(f64::MIN_POSITIVE);
    [0, 1, 2].map(|corner| {
        cross(normal, minus(corners[(corner + 2) % 3], corners[(corner + 1) % 3]))
            .map(|x| x / length / 2.0)
    })
}

impl Polyhedron {
    /// The sum over the triangles of `entry(triangle, row's corner, column's corner)`.
    pub(super) fn summed(
        &self,
        entry: impl Fn([u32; 3], usize, usize) -> f64,
    ) -> Result<Sparse, Error> {
        let mut rows = vec![Vec::new(); self.mesh.points.len()];
        for &triangle in &self.mesh.triangles {
            for (own, row) in triangle.into_iter().enumerate() {
                rows[row as usize]
                    .extend((0..3).map(|other| (triangle[other], entry(triangle, own, other))));
            }
        }
        Sparse::from_rows((rows.len(), rows.len()), |row, entries| {
            entries.extend(&rows[row]);
            Ok(())
        })
    }

    /// `−∇·(factor k∇u)`. An edge conducts as its two halves do in series.
    fn conduction(&self, factor: f64) -> Result<Sparse, Error> {
        Sparse::from_rows(self.stiffness.shape(), |row, entries| {
            let others =
                self.stiffness.scaled_row(row, factor).filter(|entry| entry.0 as usize != row);
            let halves = |column: u32| {
                2.0 / (self.medium.k(row).recip() + self.medium.k(column as usize).recip())
            };
            entries.extend(others.map(|(column, weight)| (column, weight * halves(column))));
            entries.push((row as u32, -entries.iter().map(|entry| entry.1).sum::<f64>()));
            Ok(())
        })
    }

    /// `v·∇u`, and the damping of what is too fine for the triangles.
    fn transport(&self) -> Result<Sparse, Error> {
        let carried = self.summed(|triangle, own, other| {
            let velocities = triangle.map(|corner| self.medium.v(corner as usize));
            let weighted = velocities
                .into_iter()
                .fold(velocities[own], |sum, velocity| along(sum, 1.0, velocity));
            dot(weighted, hat_slopes(self.mesh.corners(triangle))[other]) / 12.0
        })?;
        // On an edge the stiffness gives the flux, and not the Laplacian.
        let strength = |row: usize| {
            let speed = dot(self.medium.v(row), self.medium.v(row)).sqrt();
            if self.on_edge[row] { 0.0 } else { DAMPING * speed * self.areas[row].sqrt() }
        };
        let strengths = diagonal(&(0..self.areas.len()).map(strength).collect::<Vec<_>>())?;
        let damping = self.stiffness.times(&strengths.times(&self.stiffness)?)?;
        Ok(Sparse::combine(&[(1.0, &carried), (1.0, &damping)])?)
    }

    /// The system of a field whose conductivity is the medium's times its `diffusivity`, with no edge fixed.
    pub(super) fn free_system(&self, diffusivity: f64) -> Result<System, Error> {
        let (mut mass, mut stiffness, mut solver) =
            (diagonal(&self.areas)?, self.conduction(diffusivity)?, Solver::Cholesky);
        if self.medium.velocity.is_some() {
            // With the mass on the diagonal alone, short waves would lag.
            let spread = self.summed(|triangle, own, other| {
                area(self.mesh.corners(triangle)) * if own == other { -2.0 } else { 1.0 } / 12.0
            })?;
            mass = Sparse::combine(&[(1.0, &mass), (1.0, &spread)])?;
            (stiffness, solver) =
                (Sparse::combine(&[(1.0, &stiffness), (1.0, &self.transport()?)])?, Solver::Lu);
        }
        Ok(System { mass, stiffness, solver, floating: self.pieces.clone() })
    }
}
