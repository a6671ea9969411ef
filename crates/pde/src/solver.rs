//! What every discretisation of a surface can do.

use meshfree_core::{Operator, Progress};
use meshfree_linalg::Sparse;

use crate::system::check_balance;
use crate::{Discretization, Error, Point, Reaction, Source, Spectrum, Stepping};

/// A discretised surface: a [`Polyhedron`](crate::Polyhedron) for a mesh, or a [`Discretization`] for
/// anything smooth. A function on it is one value for each of its points. In a [`Medium`](crate::Medium),
/// `∇·(k∇u) − v·∇u` takes the place of `Δu` in each equation, and a diffusivity multiplies `k`.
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

    /// The most nodes that the flow passes in unit time.
    fn flow_rate(&self) -> f64;

    /// Solves `u_t = Δu`.
    fn heat(&self, initial: &[f64], stepping: &Stepping) -> Result<Vec<f64>, Error> {
        self.heat_with(initial, None, stepping)
    }

    /// Solves `u_t = Δu + source`.
    fn heat_with(
        &self,
        initial: &[f64],
        source: Option<Source<'_>>,
        stepping: &Stepping,
    ) -> Result<Vec<f64>, Error>;

    /// Solves as [`steady`](Self::steady) does, but refuses an `f` whose mean is more than the error of the nodes.
    fn balanced(&self, shift: f64, f: &[f64]) -> Result<Vec<f64>, Error> {
        let (u, mean) = self.steady(shift, f)?;
        check_balance(
            mean,
            self.weights().iter().zip(f).map(|(weight, f)| weight * f.abs()).sum(),
        )?;
        Ok(u)
    }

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
    fn eigen(&self, count: usize) -> Result<Spectrum, Error> {
        self.eigen_with(count, &Progress::default())
    }

    /// Finds those eigenvalues, and reports its progress.
    fn eigen_with(&self, count: usize, progress: &Progress) -> Result<Spectrum, Error>;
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
    fn flow_rate(&self) -> f64 {
        self.flow_rate()
    }
    fn heat_with(
        &self,
        initial: &[f64],
        source: Option<Source<'_>>,
        stepping: &Stepping,
    ) -> Result<Vec<f64>, Error> {
        match source {
            None => self.heat(initial, stepping),
            Some(_) => self.driven(initial, source, stepping),
        }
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
    fn eigen_with(&self, count: usize, progress: &Progress) -> Result<Spectrum, Error> {
        self.spectrum(count, progress)
    }
}
