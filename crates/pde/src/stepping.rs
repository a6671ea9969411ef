//! Steps through time.

use meshfree_core::Progress;

use crate::Error;
use crate::error::positive;

/// The times and diffusivities whose products stay finite.
pub(crate) const MODERATE: std::ops::Range<f64> = 0.0..1e100;

/// More steps than this would take days.
const MAX_STEPS: f64 = 1e8;

/// A last step of this share of the others would be rounding.
const SLIVER: f64 = 1e-9;

/// Gives the rate of each field at the nodes, from the time and the fields.
pub type Reaction<'a> = &'a mut dyn FnMut(f64, &[&[f64]]) -> Result<Vec<Vec<f64>>, Error>;

/// The source of a heat equation on a surface.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// Gives its value at each unknown, at a time.
    pub at: &'a dyn Fn(f64) -> Result<Vec<f64>, Error>,
    /// Whether the time matters.
    pub changes: bool,
}

/// How to step through time.
///
/// ```
/// use meshfree_pde::{Circle, Discretization, Scheme, Stepping};
///
/// // On the unit circle, heat makes x decay as exp(-t).
/// let grid = Discretization::new(&Circle::UNIT, 0.05, Scheme::Auto)?;
/// let u = grid.heat(&grid.function(|[x, ..]| x), &Stepping::until(1.0).with_step(0.01))?;
/// assert!((grid.sample(&u, &[[1.0, 0.0, 0.0]])?[0] - (-1.0_f64).exp()).abs() < 1e-3);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Stepping {
    pub(crate) time: f64,
    pub(crate) step: Option<f64>,
    pub(crate) explicit: bool,
    pub(crate) progress: Progress,
    /// The nodes that a flow within the reaction passes in unit time.
    pub(crate) flow_rate: f64,
}

impl Stepping {
    /// From 0 to this time. The steps are of fourth order; on a tube with no flow and no source, and in a reaction, of second.
    pub fn until(time: f64) -> Self {
        Self { time, step: None, explicit: false, progress: Progress::default(), flow_rate: 0.0 }
    }

    /// Sets the longest step. On a tube it is otherwise `dx / 8` times the surface's width, but such that
    /// there are between 20 and 2000 steps; or `0.08 dx²` for explicit ones.
    #[must_use]
    pub fn with_step(self, step: f64) -> Self {
        Self { step: Some(step), ..self }
    }

    /// Steps by `U ← (P + dt W) U`. That is unstable for steps far below `0.01 dx²` as well as
    /// above about `0.125 dx²`, since `P` amplifies slightly.
    #[must_use]
    pub fn with_explicit(self, explicit: bool) -> Self {
        Self { explicit, ..self }
    }

    /// Sets the callback for progress.
    #[must_use]
    pub fn with_progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    /// The number of steps and their length, where they are always implicit, and this many unless their length is given.
    pub(crate) fn implicit_steps(&self, usual: usize) -> Result<(usize, f64), Error> {
        if self.explicit {
            return Err(Error::Surface(
                "explicit steps belong to the closest-point schemes; name one as the method",
            ));
        }
        self.steps_of(self.time.max(f64::MIN_POSITIVE) / usual as f64)
    }

    pub(crate) fn steps_of(&self, usual: f64) -> Result<(usize, f64), Error> {
        meshfree_saddle::Error::require(
            "the time",
            self.time,
            MODERATE.contains(&self.time),
            "finite and not negative",
        )?;
        let longest = self.step.map_or(Ok(usual), |step| positive("the time step", step))?;
        let count = (self.time / longest - SLIVER).ceil().max(f64::from(self.time > 0.0));
        meshfree_saddle::Error::require(
            "the number of time steps",
            count,
            count <= MAX_STEPS,
            "at most 1e8; lengthen the step",
        )?;
        Ok((count as usize, self.time / count))
    }
}
