//! Reaction and diffusion on linear elements, by SBDF2 (Ruuth 1995).

use meshfree_core::simd::add_scaled;

use super::Polyhedron;
use crate::error::are_values;
use crate::{Error, Reaction, Stepping};

/// The steps, unless their length is given.
const USUAL_STEPS: usize = 1000;

impl Polyhedron {
    pub(super) fn reacted(
        &self,
        initial: &[(f64, Vec<f64>)],
        reaction: Reaction<'_>,
        stepping: &Stepping,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let (count, dt) = stepping.implicit_steps(USUAL_STEPS)?;
        let systems = initial.iter().map(|(diffusivity, _)| self.system(*diffusivity));
        let systems: Vec<_> = systems.collect::<Result<_, _>>()?;
        let mut now: Vec<Vec<f64>> = initial.iter().map(|(_, values)| values.clone()).collect();
        let (mut before, mut earlier_rates, mut factors) = (now.clone(), Vec::new(), Vec::new());
        for step in 0..count {
            let time = dt * step as f64;
            let rates = reaction(time, &now.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
            if rates.len() != now.len()
                || !rates.iter().all(|rate| are_values(rate, self.areas.len()))
            {
                return Err(if step == 0 { Error::Values } else { Error::Diverged(time) });
            }
            // Backward Euler first, with a matrix of its own.
            let shift = if step == 0 { 1.0 } else { 1.5 } / dt;
            if step < 2 {
                factors =
                    systems.iter().map(|system| system.shifted(shift)).collect::<Result<_, _>>()?;
            }
            if step == 0 {
                earlier_rates.clone_from(&rates);
            }
            for (k, system) in systems.iter().enumerate() {
                let known = |row: usize| {
                    shift * (4.0 * now[k][row] - before[k][row]) / 3.0 + 2.0 * rates[k][row]
                        - earlier_rates[k][row]
                };
                let mut b =
                    system.mass.multiply(&(0..self.areas.len()).map(known).collect::<Vec<_>>())?;
                add_scaled(&mut b, 1.0, &self.fixed);
                before[k] = std::mem::replace(&mut now[k], factors[k].solve(&b)?);
            }
            earlier_rates = rates;
            stepping.progress.report("stepping", step + 1, count)?;
        }
        Ok(now)
    }
}
