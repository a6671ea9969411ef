//! What heat on a surface moves through, and its steps where a source or a flow drives it.

use meshfree_core::simd::add_scaled;

use crate::discrete::heat_scale;
use crate::error::{are_values, ensure};
use crate::pace::{FEWEST_STEPS, MOST_STEPS, steps_to_see};
use crate::space::{dot, ends, largest};
use crate::system::{March, System};
use crate::{Error, Point, Source, Stepping};

/// At first the flow passes this many nodes in a step.
const COURANT: f64 = 2.0;
/// Steps suffice if twice their length changes the result by this share of its range. Their own error is a fifteenth of that.
const SETTLED: f64 = 5e-3;

/// The `k` and the `v` of `u_t + v·∇u = ∇·(k∇u)`, at each of a surface's unknowns.
///
/// ```
/// use meshfree_pde::{Circle, Discretized, Medium, Stepping, SurfaceOptions};
///
/// // A quarter turn with no diffusion takes x to y.
/// let (circle, _) = Discretized::new(&Circle::UNIT, None, &SurfaceOptions::default())?;
/// let points = circle.solver().points().to_vec();
/// let velocity = Some(points.iter().map(|&[x, y, _]| [-y, x, 0.0]).collect());
/// let circle = circle.with_medium(Medium { conductivity: Some(vec![0.0; points.len()]), velocity })?;
/// let u = circle.solver().heat(&circle.solver().function(&|[x, ..]| x), &Stepping::until(std::f64::consts::FRAC_PI_2))?;
/// assert!(u.iter().zip(points).all(|(u, [_, y, _])| (u - y).abs() < 1e-4));
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Medium {
    /// `k`, which is otherwise 1.
    pub conductivity: Option<Vec<f64>>,
    /// `v`, which is otherwise 0. Its part along the normal has no effect.
    pub velocity: Option<Vec<Point>>,
}

impl Medium {
    /// From the velocity's component along each of so many axes, or none.
    pub fn new(
        conductivity: Option<Vec<f64>>,
        components: &[Vec<f64>],
        dimension: usize,
    ) -> Result<Self, Error> {
        let count = components.first().map(Vec::len);
        ensure(
            [0, dimension].contains(&components.len())
                && components.iter().all(|own| Some(own.len()) == count),
            || format!("a velocity on this surface has {dimension} components"),
        )?;
        let at =
            |row: usize| [0, 1, 2].map(|axis| components.get(axis).map_or(0.0, |own| own[row]));
        Ok(Self { conductivity, velocity: count.map(|count| (0..count).map(at).collect()) })
    }

    pub(crate) fn check(&self, count: usize) -> Result<(), Error> {
        let is_whole = self.conductivity.iter().all(|all| are_values(all, count))
            && self.velocity.iter().all(|all| are_values(all.as_flattened(), 3 * count));
        if !is_whole {
            return Err(Error::Values);
        }
        ensure(self.conductivity.iter().flatten().all(|&k| k >= 0.0), || {
            "the conductivity is negative on part of the surface".to_owned()
        })
    }

    pub(crate) fn is_plain(&self) -> bool {
        self.conductivity.is_none() && self.velocity.is_none()
    }

    pub(crate) fn k(&self, row: usize) -> f64 {
        self.conductivity.as_ref().map_or(1.0, |all| all[row])
    }

    pub(crate) fn v(&self, row: usize) -> Point {
        self.velocity.as_ref().map_or([0.0; 3], |all| all[row])
    }

    pub(crate) fn fastest(&self) -> f64 {
        largest(self.velocity.iter().flatten().map(|&own| dot(own, own))).sqrt()
    }

    /// The least `k`, which a steady state with no flow and no shift needs to be positive, as eigenvalues do.
    pub(crate) fn least_conductivity(&self) -> Result<f64, Error> {
        let least = self.conductivity.as_ref().map_or(1.0, |all| ends(all).0);
        ensure(least > 0.0, || {
            "where the conductivity is 0, the solution is not determined".to_owned()
        })?;
        Ok(least)
    }

    pub(crate) fn check_still(&self) -> Result<(), Error> {
        ensure(self.velocity.is_none(), || {
            "with a velocity the eigenvalues are complex; drop it".to_owned()
        })
    }
}

/// A system on a surface, with what its fixed edge adds to the right side, and the nodes that its flow passes in unit time.
pub(crate) struct Driven<'a> {
    pub(crate) system: &'a System,
    pub(crate) fixed: &'a [f64],
    pub(crate) flow_rate: f64,
}

impl Driven<'_> {
    /// Steps through time. Unless the step is given, it follows the flow and the source, and is halved until that changes little.
    pub(crate) fn heat(
        &self,
        initial: &[f64],
        source: Option<Source<'_>>,
        stepping: &Stepping,
    ) -> Result<Vec<f64>, Error> {
        let for_flow = (stepping.time * self.flow_rate / COURANT).min(MOST_STEPS as f64) as usize;
        let (mut steps, _) = stepping.implicit_steps(FEWEST_STEPS.max(for_flow))?;
        if steps == 0 {
            return Ok(initial.to_vec());
        }
        let checked = |source: Source<'_>, time: f64| {
            (source.at)(time).and_then(|own| {
                if are_values(&own, initial.len()) { Ok(own) } else { Err(Error::Values) }
            })
        };
        let load_at = |time: f64| {
            let mut b = self.fixed.to_vec();
            if let Some(source) = source {
                add_scaled(&mut b, 1.0, &self.system.mass.multiply(&checked(source, time)?)?);
            }
            Ok::<_, Error>(b)
        };
        let changing = source.filter(|source| source.changes);
        let steady = changing.is_none().then(|| load_at(0.0)).transpose()?;
        let march = March {
            system: self.system,
            moments: self.system.mass.multiply(initial)?,
            load: Box::new(|time| steady.clone().map_or_else(|| load_at(time), Ok)),
            time: stepping.time,
            progress: &stepping.progress,
        };
        let is_fixed = self.system.conditions();
        let (low, high) = ends(
            initial
                .iter()
                .chain(self.fixed.iter().zip(&is_fixed).filter(|own| *own.1).map(|own| own.0)),
        );
        let states = if stepping.step.is_some() {
            march.run(steps, 1)?
        } else {
            if let Some(source) = changing {
                steps = steps.max(steps_to_see(stepping.time, |time| checked(source, time))?);
            }
            let allowed =
                |last: &[f64], range: f64| SETTLED * heat_scale(last, range.max(high - low));
            march.settle((&mut steps, MOST_STEPS), FEWEST_STEPS, allowed)?.0
        };
        let u = states.column(states.ncols() - 1).to_vec();
        // With no source, u keeps to the range that it starts in. To leave that by half its width is no error of resolution.
        let excursion = largest(u.iter().map(|u| u - low.midpoint(high)));
        if source.is_none() && excursion > heat_scale(&[low, high], 0.0) {
            return Err(Error::Diverged(stepping.time));
        }
        Ok(u)
    }
}
