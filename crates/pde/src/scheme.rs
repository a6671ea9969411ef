//! The ways to discretise on a tube (Karimnejad Esfahani 2024, chapter 5).

use meshfree_kernels::{AnyKernel, Gaussian, Matern, Power};
use meshfree_local::Tree;
use meshfree_saddle::Space;
use ndarray::aview2;

use crate::{Error, Point, Surface, Tube};

/// The usual stencil holds the nodes `i` with `|i|²` up to this: the least that supports quartics.
const BALL: usize = 5;
/// The thesis's patches on a curve (section 5.5.1): their radius, and the spacing of their centres, over `dx`.
const CURVE_RADIUS: f64 = 5.0;
const CURVE_SPACING: f64 = 10.0 / 3.0;
/// On a surface (section 5.5.2), the radius is this many times the farthest that a closest point lies
/// from a centre. The centres are the closest points of a tube of this spacing, over `dx`.
const REACHES: f64 = 4.0;
const CENTRE_SPACING: f64 = 1.25;
/// Such a patch is too small for polynomials, which get this radius over `dx` at least.
const POLYNOMIAL_RADIUS: f64 = 2.4;
/// Centres are the same if they agree to one part in this many of a spacing.
const CENTRE_PARTS: f64 = 1e8;
/// Keeps in the tube the nodes that lie on its edge but for rounding.
const SAFETY: f64 = 1.0001;

/// How the patches of the direct partition of unity share a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Blend {
    /// By Wendland weights, divided by their sum.
    Smooth,
    /// The patch with the nearest centre has it alone.
    Nearest,
}

/// The nodes that a kernel formula at a closest point uses.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Stencil {
    /// The ball around the nearest node. All rows share one factorisation.
    Centred,
    /// This many nearest nodes of the tube: RBF-FD-CP.
    Nearest(usize),
    /// The nodes of each patch that holds the point, one factorisation a patch: D-RBF-PU-CP.
    Patches {
        /// The centres.
        centres: Vec<Point>,
        /// The radius of each.
        radius: f64,
        /// How they share a point.
        blend: Blend,
    },
}

/// A closest-point scheme: an extension `P`, and a Laplacian `W` at the closest points.
///
/// ```
/// use meshfree_pde::{Circle, Discretization, Scheme};
///
/// // Too coarse for the curvature: the automatic choice falls back, and says what would do.
/// let coarse = Discretization::new(&Circle::UNIT, 0.4, Scheme::Auto)?;
/// assert!(matches!(coarse.scheme(), Scheme::Robust) && coarse.finer_spacing().is_some());
/// let fine = Discretization::new(&Circle::UNIT, 0.05, Scheme::Auto)?;
/// assert!(matches!(fine.scheme(), Scheme::Kernel { .. }));
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Scheme {
    /// [`high_order`](Self::high_order) on a smooth surface that the grid resolves, else [`Robust`](Self::Robust).
    Auto,
    /// `W` interpolates the grid's Laplacian linearly, and `P` is that of the high-order scheme. It is
    /// of second order, and stable on creases and thin parts.
    Robust,
    /// `P` interpolates by cubics, and `W` is `P` times the grid's Laplacian (Ruuth and Merriman 2008).
    RuuthMerriman,
    /// Both are kernel formulas.
    Kernel {
        /// The kernel and polynomials, in the surface's own units.
        space: Space,
        /// The tube is wide enough for the nodes `i` with `|i|² ≤ ball` around a closest point.
        ball: usize,
        /// The nodes of each formula.
        stencil: Stencil,
    },
}

impl Scheme {
    /// `r⁵` with quartics, on the 21 or 57 nodes around the nearest.
    pub fn high_order() -> Self {
        Self::Kernel {
            space: Space::new(Power::QUINTIC).with_degree(4),
            ball: BALL,
            stencil: Stencil::Centred,
        }
    }

    /// The thesis's kernel for a surface about 2 across: Matérn's of order 2.5 for a curve, and
    /// otherwise a Gaussian with `ε = 0.05`, both without polynomials. `ε` follows the surface's size.
    pub fn thesis_space(surface: &(impl Surface + ?Sized)) -> Result<Space, Error> {
        let (kernel, epsilon): (AnyKernel, _) = if surface.dimension() == 2 {
            (Matern::new(2.5)?.into(), 1.0)
        } else {
            (Gaussian.into(), 0.05)
        };
        Ok(Space::new(kernel.with_epsilon(epsilon * 2.0 / crate::space::extent(&surface.seeds()))?)
            .with_degree(None))
    }

    /// RBF-FD-CP on the 13 or 57 nearest nodes.
    pub fn rbf_fd(space: Space, dimension: usize) -> Self {
        let (ball, nodes) = if dimension == 2 { (4, 13) } else { (BALL, 57) };
        Self::Kernel { space, ball, stencil: Stencil::Nearest(nodes) }
    }

    /// D-RBF-PU-CP with the thesis's patches. On a curve they have the radius `5 dx`, around the nodes of a
    /// coarser grid. On a surface they lie around the closest points of a coarser tube, and their radius is four
    /// times the farthest that a closest point lies from a centre; with polynomials, `2.4 dx` at least.
    pub fn direct_partition(
        space: Space,
        surface: &(impl Surface + ?Sized),
        dx: f64,
        blend: Blend,
    ) -> Result<Self, Error> {
        let (centres, radius) = if surface.dimension() == 2 {
            let coarse = Tube::new(surface, CURVE_SPACING * dx, CURVE_RADIUS / CURVE_SPACING)?;
            (coarse.nodes().iter().map(|&node| coarse.position(node)).collect(), CURVE_RADIUS * dx)
        } else {
            let (centres, farthest) = centres_on(surface, dx)?;
            let least = if space.degree().is_some() { POLYNOMIAL_RADIUS * dx } else { 0.0 };
            (centres, least.max(REACHES * farthest))
        };
        Ok(Self::Kernel { space, ball: BALL, stencil: Stencil::Patches { centres, radius, blend } })
    }

    /// The tube's half-width, in spacings.
    pub(crate) fn width(&self, dimension: usize) -> f64 {
        match self {
            Self::Auto => ball_width(BALL, dimension),
            Self::Robust => ball_width(BALL, dimension) + 1.0,
            Self::RuuthMerriman => SAFETY * (4.0 * dimension as f64 + 5.0).sqrt(),
            Self::Kernel { ball, .. } => ball_width(*ball, dimension),
        }
    }
}

/// The centres of patches on a surface, and the farthest that a closest point lies from them.
fn centres_on(surface: &(impl Surface + ?Sized), dx: f64) -> Result<(Vec<Point>, f64), Error> {
    let width = ball_width(BALL, surface.dimension());
    let mut centres = Tube::new(surface, CENTRE_SPACING * dx, width)?.closest_points().to_vec();
    let mut seen = rustc_hash::FxHashSet::default();
    centres.retain(|centre| seen.insert(centre.map(|x| (x / dx * CENTRE_PARTS).round() as i64)));
    let points = Tube::new(surface, dx, width)?;
    let farthest = Tree::new(aview2(&centres))?.fill_distance(aview2(points.closest_points()))?;
    Ok((centres, farthest))
}

/// The ball's radius, and half a cell's diagonal from a point to its nearest node.
fn ball_width(ball: usize, dimension: usize) -> f64 {
    (ball as f64).sqrt() + (dimension as f64).sqrt() / 2.0
}
