//! A surface with the solver and the spacing that suit it.

use std::str::FromStr;

use meshfree_core::Operator;
use meshfree_kernels::AnyKernel;
use meshfree_linalg::Sparse;
use meshfree_saddle::Space;

use crate::error::ensure;
use crate::{
    Blend, Discretization, Error, Medium, Mesh, Point, Polyhedron, Scheme, Surface, SurfaceSolver,
};

/// A family of schemes, by its name.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SurfaceMethod {
    /// Intrinsic elements on a mesh, and closest points on anything smooth.
    #[default]
    Auto,
    /// The closest point method of Ruuth and Merriman (2008).
    RuuthMerriman,
    /// RBF-FD on the grid of closest points.
    RbfFd,
    /// The direct partition of unity on that grid.
    DRbfPu,
}

impl FromStr for SurfaceMethod {
    type Err = Error;
    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "auto" => Ok(Self::Auto),
            "ruuth-merriman" => Ok(Self::RuuthMerriman),
            "rbf-fd" => Ok(Self::RbfFd),
            "d-rbf-pu" => Ok(Self::DRbfPu),
            _ => Err(Error::Problem(format!(
                "there is no method `{name}`; choose from auto, ruuth-merriman, rbf-fd, d-rbf-pu"
            ))),
        }
    }
}

/// What the user says of a discretisation.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SurfaceOptions {
    /// The scheme.
    pub method: SurfaceMethod,
    /// The spacing of the unknowns, which otherwise follows the surface.
    pub dx: Option<f64>,
    /// The shortest length over which the solution is known to change.
    pub detail: Option<f64>,
    /// The kernel and polynomials of RBF-FD or of the partition, which are otherwise the thesis's.
    pub space: Option<Space>,
    /// Whether the partition blends its patches, instead of taking the nearest.
    pub is_smooth: bool,
}

impl SurfaceOptions {
    /// Sets the kernel and the degree of its polynomials, or `None` for the usual one.
    pub fn set_kernel(&mut self, kernel: AnyKernel, degree: Option<Option<usize>>) {
        // A Laplacian converges only if quadratics are reproduced.
        let usual = kernel.cpd_order().checked_sub(1).map(|needed| needed.max(2));
        self.space = Some(Space::new(kernel).with_degree(degree.unwrap_or(usual)));
    }

    fn spacing(&self, surface: &dyn Surface, mesh: Option<&Mesh>) -> Result<f64, Error> {
        Ok(match (self.dx, mesh, self.method) {
            (Some(dx), ..) => dx,
            (None, Some(mesh), SurfaceMethod::Auto) => {
                Polyhedron::usual_spacing(mesh, self.detail.unwrap_or(f64::INFINITY))
            }
            // A tube is several nodes thick, so it has as many unknowns at twice the spacing.
            (None, Some(mesh), _) => 2.0 * Polyhedron::usual_spacing(mesh, f64::INFINITY),
            (None, None, _) => Discretization::usual_spacing(surface)?,
        })
    }

    fn scheme(&self, surface: &dyn Surface, dx: f64) -> Result<Scheme, Error> {
        let takes_a_kernel = matches!(self.method, SurfaceMethod::RbfFd | SurfaceMethod::DRbfPu);
        ensure(takes_a_kernel || self.space.is_none(), || {
            "--kernel belongs to --method rbf-fd or d-rbf-pu".to_owned()
        })?;
        ensure(self.method == SurfaceMethod::DRbfPu || !self.is_smooth, || {
            "--smooth belongs to --method d-rbf-pu".to_owned()
        })?;
        let space = || self.space.clone().map_or_else(|| Scheme::thesis_space(surface), Ok);
        let blend = if self.is_smooth { Blend::Smooth } else { Blend::Nearest };
        Ok(match self.method {
            SurfaceMethod::Auto => Scheme::Auto,
            SurfaceMethod::RuuthMerriman => Scheme::RuuthMerriman,
            SurfaceMethod::RbfFd => Scheme::rbf_fd(space()?, surface.dimension()),
            SurfaceMethod::DRbfPu => Scheme::direct_partition(space()?, surface, dx, blend)?,
        })
    }
}

/// A surface's unknowns, of either kind.
///
/// ```
/// use meshfree_pde::{Circle, Discretized, SurfaceOptions};
///
/// let (circle, dx) = Discretized::new(&Circle::UNIT, None, &SurfaceOptions::default())?;
/// assert!(dx < 0.2 && (circle.solver().eigen(2)?.values[1] - 1.0).abs() < 1e-3);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone)]
pub enum Discretized {
    /// Intrinsic elements on a mesh.
    Elements(Box<Polyhedron>),
    /// A grid of closest points.
    Tube(Box<Discretization>),
}

impl Discretized {
    /// The unknowns of a surface, which may be that `mesh`, and their spacing.
    pub fn new(
        surface: &dyn Surface,
        mesh: Option<&Mesh>,
        options: &SurfaceOptions,
    ) -> Result<(Self, f64), Error> {
        let dx = options.spacing(surface, mesh)?;
        let own = match (mesh, options.scheme(surface, dx)?) {
            (Some(mesh), Scheme::Auto) => Self::Elements(Box::new(Polyhedron::new(mesh, dx)?)),
            (_, scheme) => Self::Tube(Box::new(Discretization::new(surface, dx, scheme)?)),
        };
        Ok((own, dx))
    }

    /// What solves on them.
    pub fn solver(&self) -> &dyn SurfaceSolver {
        match self {
            Self::Elements(elements) => &**elements,
            Self::Tube(grid) => &**grid,
        }
    }

    /// Sets the conductivity and the flow.
    pub fn with_medium(self, medium: Medium) -> Result<Self, Error> {
        Ok(match self {
            Self::Elements(elements) => Self::Elements(Box::new(elements.with_medium(medium)?)),
            Self::Tube(grid) => Self::Tube(Box::new(grid.with_medium(medium)?)),
        })
    }

    /// A finer spacing for heat that starts as this function and spreads over the length `detail`, if it needs one. A mesh
    /// follows the [detail](SurfaceOptions::detail) anyway. On a grid that costs much more, so it does so only for a rough start.
    pub fn spacing_for(&self, initial: &[f64], detail: f64) -> Result<Option<f64>, Error> {
        let Self::Tube(grid) = self else { return Ok(None) };
        let finer = grid.spacing_for(detail);
        Ok((finer < grid.tube().dx() && !grid.resolves(initial)?).then_some(finer))
    }

    /// The unknowns with these values on the open edges of its mesh.
    pub fn with_dirichlet(self, values: &[f64]) -> Result<Self, Error> {
        match self {
            Self::Elements(elements) => {
                Ok(Self::Elements(Box::new(elements.with_dirichlet(values)?)))
            }
            Self::Tube(_) => Err(Error::Problem(
                "--dirichlet needs a mesh with open edges, and --method auto".to_owned(),
            )),
        }
    }

    /// An operator at the points of the surface that are closest to these.
    pub fn matrix_near(
        &self,
        surface: &dyn Surface,
        operator: &Operator,
        points: &[Point],
    ) -> Result<Sparse, Error> {
        match self {
            // The elements find their own.
            Self::Elements(elements) => elements.matrix_at(operator, points),
            Self::Tube(grid) => grid.matrix_at(
                operator,
                &points.iter().map(|&point| surface.closest_point(point)).collect::<Vec<_>>(),
            ),
        }
    }
}
