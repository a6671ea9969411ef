//! The equations in a domain, and what either discretisation does to solve them.

use meshfree_core::Progress;
use meshfree_core::simd::add_scaled;

use crate::error::ensure;
use crate::space::ends;
use crate::statement::Posed;
use crate::system::{March, System, check_balance, check_homogeneous};
use crate::{Error, Function, Spectrum, Stepping};

/// The residual of a mode.
const MODE_TOLERANCE: f64 = 1e-7;
/// A range below this share of the size is that of a constant.
const CONSTANT: f64 = 1e-5;
/// Heat that has evened out is measured against this share of the greatest range that it had.
const EVENED: f64 = 0.1;

/// What to solve for, with a [`Pde`](crate::Pde)'s operator `L u = −∇·(k∇u) + v·∇u`.
#[derive(Debug, Clone)]
pub enum Equation<'a> {
    /// `shift u + L u = source`. With no shift and fluxes alone on the boundary, these must balance the source, and `u` has a mean of 0.
    Poisson {
        /// It must not be negative.
        shift: f64,
        /// The right side.
        source: Function<'a>,
    },
    /// `u_t + L u = source`. The steps are shortened until their error is within the tolerance.
    Heat {
        /// `u` at time 0.
        initial: Function<'a>,
        /// The right side.
        source: Function<'a>,
        /// The final time, and the longest step.
        stepping: Stepping,
    },
    /// So many of the smallest eigenvalues of `L`, which must have no flow. The value of each condition must be 0.
    Eigen(usize),
}

impl Equation<'_> {
    pub(crate) fn check(&self, posed: &Posed<'_>) -> Result<(), Error> {
        let changes = match self {
            Self::Heat { .. } => false,
            Self::Poisson { source, .. } => source.changes() || posed.pde.conditions_change,
            Self::Eigen(_) => posed.pde.conditions_change,
        };
        ensure(!changes, || "only the heat equation has a time `t`".to_owned())?;
        ensure(!matches!(self, Self::Eigen(_)) || posed.pde.velocity.is_empty(), || {
            "with a velocity the eigenvalues are complex; drop it".to_owned()
        })
    }
}

/// What a function's error is a share of: its range, unless it is all but constant.
pub(crate) fn scale<'a>(function: impl IntoIterator<Item = &'a f64>) -> f64 {
    let (low, high) = ends(function);
    (high - low).max(CONSTANT * low.abs().max(high.abs())).max(f64::MIN_POSITIVE)
}

/// The scale of heat that ends in the `last` state, and had at most the range `earlier`.
pub(crate) fn heat_scale<'a>(last: impl IntoIterator<Item = &'a f64>, earlier: f64) -> f64 {
    scale(last).max(EVENED * earlier)
}

/// A PDE as a [`System`], whose rows are integrals.
pub(crate) trait Discrete {
    fn system(&self) -> &System;

    /// What a source adds to `b`.
    fn moments(&self, function: &Function<'_>, time: f64) -> Result<Vec<f64>, Error>;

    /// What the boundary conditions add to `b`.
    fn boundary_load(&self, time: f64) -> Result<Vec<f64>, Error>;

    /// A function's value at each unknown.
    fn nodal(&self, function: &Function<'_>) -> Result<Vec<f64>, Error>;

    /// About the least eigenvalue that is not 0.
    fn slowest_rate(&self) -> f64;

    fn steady(&self, shift: f64, source: &Function<'_>) -> Result<Vec<f64>, Error> {
        let (system, sources, mut b) =
            (self.system(), self.moments(source, 0.0)?, self.boundary_load(0.0)?);
        let (rows, weights) = (system.floating.concat(), system.weights());
        let supply: f64 = rows.iter().map(|&row| sources[row].abs() + b[row].abs()).sum();
        let volume: f64 = rows.iter().map(|&row| weights[row]).sum();
        add_scaled(&mut b, 1.0, &sources);
        let (u, excess) = system.steady(shift, &b)?;
        check_balance(excess, supply / volume.max(f64::MIN_POSITIVE))?;
        Ok(u)
    }

    fn march<'a>(
        &'a self,
        posed: &'a Posed<'a>,
        [initial, source]: [&'a Function<'a>; 2],
        stepping: &'a Stepping,
    ) -> Result<March<'a>, Error> {
        // What does not change is found once.
        let of_walls =
            (!posed.pde.conditions_change).then(|| self.boundary_load(0.0)).transpose()?;
        let of_source = (!source.changes()).then(|| self.moments(source, 0.0)).transpose()?;
        let load = move |time: f64| {
            let mut b = of_walls.clone().map_or_else(|| self.boundary_load(time), Ok)?;
            add_scaled(
                &mut b,
                1.0,
                &of_source.clone().map_or_else(|| self.moments(source, time), Ok)?,
            );
            Ok(b)
        };
        Ok(March {
            system: self.system(),
            moments: self.moments(initial, 0.0)?,
            load: Box::new(load),
            time: stepping.time,
            progress: &stepping.progress,
        })
    }

    fn eigen(&self, count: usize, progress: &Progress) -> Result<Spectrum, Error> {
        check_homogeneous(&self.boundary_load(0.0)?)?;
        self.system().eigen(count, self.slowest_rate(), MODE_TOLERANCE, progress)
    }
}
