//! A surface's tube with a scheme, and its operators as sparse matrices.

use meshfree_core::Operator;
use meshfree_linalg::Sparse;

use crate::error::{are_values, short};
use crate::space::{along_axis, distance, ends, extent, largest};
use crate::{Error, Medium, Point, Scheme, Surface, Tube, rows};

/// The usual spacing is this share of the surface's width, and no advice is finer than the second.
const USUAL: f64 = 1.0 / 32.0;
const FINEST: f64 = 1.0 / 200.0;

/// A function is resolved if interpolation misses it by under this share of its range.
const RESOLVED: f64 = 3e-3;
/// The spacings across the shortest length of a solution that keep a front from overshooting by 1%.
const ACROSS_DETAIL: f64 = 1.8;

/// A function on the surface is one value for each node of the tube: that at its closest point.
/// That map jumps at a crease, so a mesh needs a [`Polyhedron`](crate::Polyhedron) instead.
///
/// ```
/// use meshfree_pde::{Circle, Discretization, Scheme};
///
/// // On the unit circle Δx = -x, so u = x solves u - Δu = 2x.
/// let grid = Discretization::new(&Circle::UNIT, 0.05, Scheme::Auto)?;
/// let u = grid.poisson(1.0, &grid.function(|[x, ..]| 2.0 * x))?;
/// assert!((grid.sample(&u, &[[0.6, 0.8, 0.0]])?[0] - 0.6).abs() < 1e-3);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Discretization {
    tube: Tube,
    scheme: Scheme,
    finer: Option<f64>,
    pub(crate) medium: Medium,
}

impl Discretization {
    /// Grows the tube with this spacing.
    pub fn new(surface: &(impl Surface + ?Sized), dx: f64, scheme: Scheme) -> Result<Self, Error> {
        let is_auto = matches!(scheme, Scheme::Auto);
        let scheme = if is_auto && !surface.is_smooth() { Scheme::Robust } else { scheme };
        let tube = Tube::new(surface, dx, scheme.width(surface.dimension()))?;
        let medium = Medium::default();
        match (tube.finer_spacing(), scheme) {
            (None, Scheme::Auto) => {
                Ok(Self { tube, scheme: Scheme::high_order(), finer: None, medium })
            }
            (finer, Scheme::Auto) => Ok(Self { finer, ..Self::new(surface, dx, Scheme::Robust)? }),
            (finer, scheme) => Ok(Self { tube, scheme, finer, medium }),
        }
    }

    /// Sets the conductivity and the flow.
    pub fn with_medium(self, medium: Medium) -> Result<Self, Error> {
        medium.check(self.tube.nodes().len())?;
        Ok(Self { medium, ..self })
    }

    pub(crate) fn flow_rate(&self) -> f64 {
        self.medium.fastest() / self.tube.dx()
    }

    /// Whether the grid resolves a function: if so, interpolation between the nodes gives back its values.
    pub(crate) fn resolves(&self, function: &[f64]) -> Result<bool, Error> {
        let (found, (low, high)) =
            (self.sample(function, self.tube.closest_points())?, ends(function));
        Ok(low == high
            || largest(found.iter().zip(function).map(|(a, b)| a - b)) <= RESOLVED * (high - low))
    }

    /// A spacing that shows a solution which changes over the length `detail`, if any of a sensible size does.
    pub(crate) fn spacing_for(&self, detail: f64) -> f64 {
        short((detail / ACROSS_DETAIL).max(FINEST * extent(self.tube.closest_points())))
    }

    /// A spacing that resolves the surface's curvature and thickness, if any of a sensible size does.
    pub fn usual_spacing(surface: &(impl Surface + ?Sized)) -> Result<f64, Error> {
        let width = extent(&surface.seeds());
        let mut dx = short(USUAL * width);
        while let Some(finer) =
            Tube::new(surface, dx, Scheme::Auto.width(surface.dimension()))?.finer_spacing()
        {
            // Each tube sees only the worst that it reaches, so its advice is tried in turn.
            dx = short(finer.min(0.8 * dx));
            if dx < FINEST * width {
                return Ok(short(FINEST * width));
            }
        }
        Ok(dx)
    }

    /// Each node's weight in a mean over the surface: a smooth bump in its distance, which the grid sums well.
    pub(crate) fn mean_weights(&self) -> Vec<f64> {
        let (tube, reach) = (&self.tube, 2.5 * self.tube.dx());
        let bump = |(&node, &closest)| {
            (1.0 - (distance(tube.position(node), closest) / reach).powi(2)).max(0.0).powi(4)
        };
        let weights: Vec<f64> = tube.nodes().iter().zip(tube.closest_points()).map(bump).collect();
        let sum: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / sum).collect()
    }

    /// The tube.
    pub fn tube(&self) -> &Tube {
        &self.tube
    }

    /// The scheme, never `Auto`.
    pub fn scheme(&self) -> &Scheme {
        &self.scheme
    }

    /// A smaller spacing to try, if this one is too coarse for the surface's curvature or thickness.
    pub fn finer_spacing(&self) -> Option<f64> {
        self.finer
    }

    /// A function of position, as a function on the surface.
    pub fn function(&self, function: impl Fn(Point) -> f64) -> Vec<f64> {
        self.tube.closest_points().iter().map(|&point| function(point)).collect()
    }

    /// A Cartesian operator at each node's closest point. A function on the surface is constant
    /// along normals, so `value` gives the extension `P`; `dx`, `dy` and `dz` the surface gradient;
    /// and `laplacian` the Laplace–Beltrami operator `W`.
    pub fn matrix(&self, operator: &Operator) -> Result<Sparse, Error> {
        self.matrix_at(operator, self.tube.closest_points())
    }

    /// The matrix that takes a function on the grid to an operator's values at any points of the surface.
    pub fn matrix_at(&self, operator: &Operator, points: &[Point]) -> Result<Sparse, Error> {
        meshfree_core::points::check_targets(ndarray::aview2(points), 3)?;
        rows::assemble(&self.tube, &self.scheme, operator, points, 0.0)
    }

    /// `A = W - c (I - P)` with `c = 2d / dx²` (von Glehn, März and Macdonald 2013). `W` alone has
    /// eigenvalues far to the right of zero; the penalty on leaving the extension removes them.
    pub fn diffusion(&self) -> Result<Sparse, Error> {
        self.rates(1.0, 0.0)
    }

    /// The matrix of `∇·(diffusivity k∇u) − v·∇u`, with the penalty. That must outpace any flow too, or with little diffusion the
    /// nodes along a normal would drift apart; `flow_rate` is that of one which the caller adds.
    pub(crate) fn rates(&self, diffusivity: f64, flow_rate: f64) -> Result<Sparse, Error> {
        let (dimension, dx, medium) = (self.tube.dimension(), self.tube.dx(), &self.medium);
        let least = flow_rate + self.flow_rate();
        let penalty = |k: f64| (diffusivity * k * 2.0 * dimension as f64 / (dx * dx)).max(least);
        let laplacian = diffusivity * Operator::laplacian(dimension);
        if medium.is_plain() {
            let operator = laplacian + penalty(1.0) * Operator::value();
            return rows::assemble(
                &self.tube,
                &self.scheme,
                &operator,
                self.tube.closest_points(),
                -penalty(1.0),
            );
        }
        let size = self.tube.nodes().len();
        let each = |factor: &dyn Fn(usize) -> f64| (0..size).map(factor).collect::<Vec<f64>>();
        let conductivity = each(&|row| medium.k(row));
        let mut terms = vec![
            (self.matrix(&Operator::value())?, each(&|row| penalty(conductivity[row]))),
            (Sparse::identity(size), each(&|row| -penalty(conductivity[row]))),
        ];
        for axis in 0..dimension {
            let slope = self.matrix(&along_axis(axis))?;
            let of_k = slope.multiply(&conductivity)?;
            terms.push((slope, each(&|row| diffusivity * of_k[row] - medium.v(row)[axis])));
        }
        terms.push((self.matrix(&laplacian)?, conductivity));
        Sparse::from_rows((size, size), |row, entries| {
            entries.extend(
                terms.iter().flat_map(|(matrix, factors)| matrix.scaled_row(row, factors[row])),
            );
            Ok(())
        })
    }

    /// A function's values at points of the surface.
    pub fn sample(&self, function: &[f64], points: &[Point]) -> Result<Vec<f64>, Error> {
        self.check(function)?;
        Ok(self.matrix_at(&Operator::value(), points)?.multiply(function)?)
    }

    pub(crate) fn check(&self, function: &[f64]) -> Result<(), Error> {
        if are_values(function, self.tube.nodes().len()) { Ok(()) } else { Err(Error::Values) }
    }
}
