//! Differentiation weights, with defaults that suit the operator.

use meshfree_core::Progress;
use meshfree_kernels::{AnyKernel, Matern, Power};
use meshfree_local::{self as local, Greedy, Local, Mls, Profile, Tree};
use meshfree_polyspace::Norm;
use meshfree_saddle::{Formulas, Functional, Precise, Space};
use ndarray::{ArrayView2, Axis};

use crate::Error;

use super::images::Images;
use crate::error::ensure;
use meshfree_core::periodic;
use meshfree_core::statistics::median;
use meshfree_core::statistics::spread_rows;

/// Unless set, a kernel with a shape is this many times as wide as a typical stencil of this size.
const WIDTH: f64 = 4.0;
const USUAL_NEIGHBORS: usize = 30;
/// Greedy selection has no polynomials, and converges only if its kernel keeps its width as the nodes close
/// up. It keeps the one that it has among so many, until a value's squared power function is down to the second figure.
const GREEDY_NODES: usize = 200;
const GREEDY_FLOOR: f64 = 1e-10;
/// The nodes whose cells stand for all in finding a typical stencil.
const SAMPLED: usize = 33;
/// The highest order whose radial power, `2 · order + 1`, is within that kernel's limit.
const HIGHEST_ORDER: usize = 15;

/// How [`Weights`] finds each row.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum WeightMethod {
    /// The optimal weights of a kernel and polynomials: RBF-FD.
    #[default]
    Local,
    /// The few neighbours that lower the power function most.
    Greedy,
    /// The minimal polynomial formula in this norm.
    Minimal(Norm),
    /// The derivatives of a moving least squares fit.
    Mls,
}

impl std::str::FromStr for WeightMethod {
    type Err = Error;
    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "local" => Ok(Self::Local),
            "greedy" => Ok(Self::Greedy),
            "minimal" => Ok(Self::Minimal(Norm::L1)),
            "least-squares" => Ok(Self::Minimal(Norm::L2)),
            "mls" => Ok(Self::Mls),
            _ => Err(Error::Problem(format!(
                "there is no method `{name}`; choose from local, greedy, minimal, least-squares, mls"
            ))),
        }
    }
}

/// Options for the weights of a differential operator on scattered nodes.
///
/// Unless set, the kernel is the roughest whose power function is finite for the operator (`r⁵`
/// for a Laplacian), and the degree is the operator's order or what the kernel needs.
///
/// ```
/// use meshfree_pde::{Operator, Weights, points::halton};
///
/// let nodes = halton(300, 2);
/// let formulas = Weights::new().formulas(nodes.view(), &[Operator::laplacian(2).into()], nodes.view())?;
/// let found = formulas.into_matrix(0, 300)?.multiply(&nodes.column(0).pow2().to_vec())?;
/// assert!(found.iter().all(|laplacian| (laplacian - 2.0).abs() < 1e-8));
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Weights {
    pub(crate) method: WeightMethod,
    kernel: Option<AnyKernel>,
    epsilon: Option<f64>,
    pub(crate) degree: Option<Option<usize>>,
    pub(crate) neighbors: Option<usize>,
    steps: Option<usize>,
    threshold: Option<f64>,
    pub(crate) period: Option<Vec<f64>>,
    digits: Option<usize>,
    overlaps: bool,
    power: bool,
    power_kernel: Option<AnyKernel>,
    pub(crate) progress: Progress,
}

impl Weights {
    /// No options set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the method.
    #[must_use]
    pub fn with_method(self, method: WeightMethod) -> Self {
        Self { method, ..self }
    }

    /// Sets the kernel. A shape parameter that was set on it counts as given, unless
    /// [`with_epsilon`](Self::with_epsilon) gives another.
    #[must_use]
    pub fn with_kernel(self, kernel: impl Into<AnyKernel>) -> Self {
        Self { kernel: Some(kernel.into()), ..self }
    }

    /// Sets the shape parameter, which is otherwise a quarter over a typical stencil's radius. Greedy selection
    /// takes a flatter kernel, as far as rounding allows.
    #[must_use]
    pub fn with_epsilon(self, epsilon: f64) -> Self {
        Self { epsilon: Some(epsilon), ..self }
    }

    /// Sets the degree of the polynomials; `None` leaves them out.
    #[must_use]
    pub fn with_degree(self, degree: impl Into<Option<usize>>) -> Self {
        Self { degree: Some(degree.into()), ..self }
    }

    /// Sets the number of neighbours.
    #[must_use]
    pub fn with_neighbors(self, neighbors: usize) -> Self {
        Self { neighbors: Some(neighbors), ..self }
    }

    /// Sets the most nodes that greedy selection takes for a target.
    #[must_use]
    pub fn with_steps(self, steps: usize) -> Self {
        Self { steps: Some(steps), ..self }
    }

    /// Stops greedy selection as soon as the power function is below this.
    #[must_use]
    pub fn with_threshold(self, threshold: f64) -> Self {
        Self { threshold: Some(threshold), ..self }
    }

    /// Lets stencils wrap around each coordinate with its period, which is 0 where there is none. One period
    /// serves all coordinates.
    #[must_use]
    pub fn with_period(self, periods: &[f64]) -> Self {
        Self { period: Some(periods.to_vec()), ..self }
    }

    /// Solves each stencil with this many decimal digits.
    #[must_use]
    pub fn with_precision(self, digits: usize) -> Self {
        Self { digits: Some(digits), ..self }
    }

    /// Lets a few targets share each stencil, as [`Local::with_overlap`] does. At degree 6 that is about three times as fast.
    #[must_use]
    pub fn with_overlap(self, overlaps: bool) -> Self {
        Self { overlaps, ..self }
    }

    /// Gives each formula its power function.
    #[must_use]
    pub fn with_power(self, power: bool) -> Self {
        Self { power, ..self }
    }

    /// Measures the power function in another kernel's native space, as `r³` needs for a Laplacian.
    #[must_use]
    pub fn with_power_kernel(self, kernel: impl Into<AnyKernel>) -> Self {
        Self { power_kernel: Some(kernel.into()), ..self }
    }

    /// Sets the callback for progress.
    #[must_use]
    pub fn with_progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    /// The kernel with its shape, for operators up to this order.
    pub(crate) fn kernel(
        &self,
        nodes: ArrayView2<'_, f64>,
        order: usize,
    ) -> Result<AnyKernel, Error> {
        let kernel: AnyKernel = match &self.kernel {
            Some(kernel) => kernel.clone(),
            None if self.method == WeightMethod::Greedy => Matern::new(order as f64 + 1.5)?.into(),
            None => Power::new((2 * order.clamp(1, HIGHEST_ORDER) + 1) as f64)?.into(),
        };
        let epsilon = match self.epsilon.or(kernel.given_epsilon()) {
            Some(epsilon) => epsilon,
            None if kernel.is_scale_free() => return Ok(kernel),
            None => self.usual_shape(nodes, &kernel)?,
        };
        Ok(kernel.with_epsilon(epsilon)?)
    }

    fn usual_shape(&self, nodes: ArrayView2<'_, f64>, kernel: &AnyKernel) -> Result<f64, Error> {
        let (count, tree) = (self.neighbors.unwrap_or(USUAL_NEIGHBORS), Tree::new(nodes)?);
        let some = spread_rows(nodes.nrows(), SAMPLED);
        let stretched: Vec<f64> = some
            .iter()
            .filter_map(|&row| tree.stretched_radius(tree.points().row(row), count + 1))
            .collect();
        let is_stretched = 2 * stretched.len() > some.len();
        let tight = if is_stretched {
            median(stretched.into_iter()).recip()
        } else {
            meshfree_local::epsilon_for(nodes, count)?
        };
        if self.method != WeightMethod::Greedy {
            return Ok(tight / WIDTH);
        }
        // The squared power function falls as this power of the shape (Schaback 2024, section 9).
        let flattest = tight * GREEDY_FLOOR.powf(kernel.smoothness().max(1.0).recip());
        let few = nodes.select(Axis(0), &spread_rows(nodes.nrows(), GREEDY_NODES.max(2 * count)));
        let kept = if is_stretched {
            tight * (few.nrows() as f64 / nodes.nrows() as f64).powf((nodes.ncols() as f64).recip())
        } else {
            meshfree_local::epsilon_for(few.view(), count)?
        };
        Ok((tight / WIDTH).min(flattest.max(kept / WIDTH)))
    }

    /// Refuses the options that only find weights.
    pub(crate) fn check_unused(&self) -> Result<(), Error> {
        let counts = [self.neighbors, self.steps, self.digits];
        let is_plain = self.method == WeightMethod::Local
            && !self.overlaps
            && self.threshold.is_none()
            && self.power_kernel.is_none();
        ensure(is_plain && counts == [None; 3], || {
            "a certificate takes only a kernel, its shape, a degree and a period".to_owned()
        })
    }

    /// The method on these nodes, for operators up to this order. It knows of no period.
    pub fn local(&self, nodes: ArrayView2<'_, f64>, order: usize) -> Result<Local, Error> {
        ensure(self.period.is_none(), || {
            "a period needs stencils that are found here; drop it".to_owned()
        })?;
        let (kernel, greedy) = (self.kernel(nodes, order)?, self.method == WeightMethod::Greedy);
        // A positive definite kernel that is named stands alone, as in the papers.
        let least = kernel.cpd_order().checked_sub(1).map(|needed| needed.max(order));
        let degree = self.degree.unwrap_or(
            if matches!(self.method, WeightMethod::Minimal(_) | WeightMethod::Mls) {
                least.or(Some(order))
            } else {
                least
            },
        );
        let space = Space::new(kernel.clone()).with_degree(degree);
        ensure(self.digits.is_none() || self.method == WeightMethod::Local || greedy, || {
            "a precision belongs to the methods local and greedy; drop one of the two".to_owned()
        })?;
        ensure(
            !self.overlaps || (self.method == WeightMethod::Local && self.digits.is_none()),
            || {
                "overlapped stencils belong to the method local, without a precision; drop one of the two".to_owned()
            },
        )?;
        ensure(!greedy || degree <= Some(0), || {
            "greedy selection needs a positive definite kernel, and degree 0 or -1".to_owned()
        })?;
        ensure(greedy || (self.steps, self.threshold) == (None, None), || {
            "steps and a threshold belong to greedy selection; choose the method greedy".to_owned()
        })?;
        let of_polynomials = || {
            degree.ok_or_else(|| {
                Error::Problem("a formula of polynomials alone needs a degree from 0 up".to_owned())
            })
        };
        let method: local::Method = match (self.method, self.digits) {
            (WeightMethod::Greedy, _) => {
                let rule = Greedy::new(kernel.clone()).with_constants(degree.is_some());
                let rule = self.digits.into_iter().fold(rule, Greedy::with_precision);
                self.steps
                    .into_iter()
                    .fold(rule, Greedy::with_steps)
                    .with_tolerance(self.threshold.unwrap_or(0.0))
                    .into()
            }
            (WeightMethod::Minimal(norm), _) => local::Method::Minimal(norm, of_polynomials()?),
            (WeightMethod::Mls, _) => Mls::new(of_polynomials()?, Profile::Wendland)?.into(),
            (WeightMethod::Local, Some(digits)) => Precise::new(space, digits)?.into(),
            (WeightMethod::Local, None) => space.into(),
        };
        let mut local = Local::new(nodes, method)?;
        if let Some(neighbors) = self.neighbors {
            local = local.with_neighbors(neighbors)?;
        }
        let judge = self.power_kernel.clone().unwrap_or(kernel);
        Ok(local
            .with_lowering(true)
            .with_local_metric(true)
            .with_overlap(self.overlaps)
            .with_progress(self.progress.clone())
            .with_power_kernel(judge))
    }

    /// The formulas on stencils of your own, which are neither widened nor lowered: the nodes are in
    /// equal groups, one for each target in turn.
    pub fn on_stencils(
        &self,
        nodes: ArrayView2<'_, f64>,
        functionals: &[Functional],
        targets: ArrayView2<'_, f64>,
    ) -> Result<Formulas, Error> {
        ensure(self.neighbors.is_none_or(|size| size * targets.nrows() == nodes.nrows()), || {
            "stencils of your own have their own size; drop the neighbors".to_owned()
        })?;
        ensure(!self.overlaps, || {
            "stencils of your own cannot be overlapped; drop the overlap".to_owned()
        })?;
        if targets.nrows() == 0 {
            return Ok(Formulas::default());
        }
        let local =
            self.local(nodes, functionals.iter().map(Functional::order).max().unwrap_or(0))?;
        Ok(local.with_lowering(false).with_own_stencils(targets.nrows())?.formulas(
            functionals,
            targets,
            self.power,
        )?)
    }

    /// One formula for each target and functional. A stencil on which the functional is inconsistent
    /// is widened, and failing that its degree is lowered, as each formula's quality then says. Where the
    /// nodes are stretched, stencils follow [their own metric](Local::with_local_metric).
    pub fn formulas(
        &self,
        nodes: ArrayView2<'_, f64>,
        functionals: &[Functional],
        targets: ArrayView2<'_, f64>,
    ) -> Result<Formulas, Error> {
        let order = functionals.iter().map(Functional::order).max().unwrap_or(0);
        let Some(periods) = &self.period else {
            return Ok(self.local(nodes, order)?.formulas(functionals, targets, self.power)?);
        };
        let mut plain = Self { period: None, ..self.clone() };
        let unwrapped = plain.local(nodes, order)?;
        // The images must not change the shape.
        plain.kernel = Some(plain.kernel(nodes, order)?);
        let count = self.neighbors.unwrap_or(unwrapped.method().neighbors(nodes.ncols()));
        let images = Images::new(nodes, &periodic::for_each_axis(periods, nodes)?, targets, count)?;
        let local = plain.local(images.points.view(), order)?;
        Ok(images.fold(&local.formulas(functionals, images.targets.view(), self.power)?))
    }
}
