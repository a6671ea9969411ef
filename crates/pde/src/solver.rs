//! What every discretisation of a surface can do.

use meshfree_core::Operator;
use meshfree_linalg::Sparse;

use crate::{Discretization, Error, Point, Reaction, Spectrum, Stepping};

/// A discretised surface: a [`Polyhedron`](crate::Polyhedron) for a mesh, or a [`Discretization`] for
/// anything smooth. A function on it is one value for each of its points.
pub trait SurfaceSolver: Send + Sync {
    /// Where the unknowns are.
    fn points(&self) -> &[Point];

    /// Each point's weight in a mean over the surface.
    fn weights(&self) -> Vec<f64>;

    /// A function of position, as a function on the surface.
    fn function(&self, function: &(dyn Fn(Point) -> f64 + Sync)) -> Vec<f64> {
        self.points().iter().map(|&point| function(point)).collect()
    }

    /// An operator at points of the surface: `value`, the surface gradient, or the Laplace–Beltrami operator.
    fn matrix_at(&self, operator: &Operator, points: &[Point]) -> Result<Sparse, Error>;

    /// The Laplace–Beltrami matrix that is stepped in time.
    fn diffusion(&self) -> Result<Sparse, Error>;

    /// Solves `u_t = Δu`.
    fn heat(&self, initial: &[f64], stepping: &Stepping) -> Result<Vec<f64>, Error>;

    /// Solves `shift u - Δu = f`. With no shift and no fixed edge, `u` has a mean of 0, and `f` must have one
    /// too: its mean is taken from it, and returned beside `u`.
    fn steady(&self, shift: f64, f: &[f64]) -> Result<(Vec<f64>, f64), Error>;

    /// Solves `∂u_k/∂t = D_k Δu_k + R_k`. Each field comes with its `D_k`.
    fn react(
        &self,
        initial: &[(f64, Vec<f64>)],
        reaction: Reaction<'_>,
        stepping: &Stepping,
    ) -> Result<Vec<Vec<f64>>, Error>;

    /// The smallest eigenvalues of `-Δ`.
    fn eigen(&self, count: usize) -> Result<Spectrum, Error>;
}

impl SurfaceSolver for Discretization {
    fn points(&self) -> &[Point] {
        self.tube().closest_points()
    }
    fn weights(&self) -> Vec<f64> {
        self.mean_weights()
    }
    fn matrix_at(&self, operator: &Operator, points: &[Point]) -> Result<Sparse, Error> {
        self.matrix_at(operator, points)
    }
    fn diffusion(&self) -> Result<Sparse, Error> {
        self.diffusion()
    }
    fn heat(&self, initial: &[f64], stepping: &Stepping) -> Result<Vec<f64>, Error> {
        self.heat(initial, stepping)
    }
    fn steady(&self, shift: f64, f: &[f64]) -> Result<(Vec<f64>, f64), Error> {
        if shift == 0.0 { self.unshifted(f) } else { Ok((self.poisson(shift, f)?, 0.0)) }
    }
    fn react(
        &self,
        initial: &[(f64, Vec<f64>)],
        reaction: Reaction<'_>,
        stepping: &Stepping,
    ) -> Result<Vec<Vec<f64>>, Error> {
        self.react(initial, reaction, stepping)
    }
    fn eigen(&self, count: usize) -> Result<Spectrum, Error> {
        self.spectrum(count)
    }
}
