//! Steps of fourth order through time, on one factorisation.

use meshfree_core::Progress;
use meshfree_core::simd::add_scaled;
use ndarray::{Array2, aview1};

use super::{Solver, System};
use crate::Error;
use crate::error::are_values;
use crate::space::{ends, largest};

/// The stages of the L-stable method of order 4 in Hairer and Wanner (1996, table IV.6.5), less its diagonal.
const DIAGONAL: f64 = 0.25;
const STAGES: [&[f64]; 5] = [
    &[],
    &[0.5],
    &[17.0 / 50.0, -1.0 / 25.0],
    &[371.0 / 1360.0, -137.0 / 2720.0, 15.0 / 544.0],
    &[25.0 / 24.0, -49.0 / 48.0, 125.0 / 16.0, -85.0 / 12.0],
];

/// The right side `b` at a time.
type Load<'a> = Box<dyn Fn(f64) -> Result<Vec<f64>, Error> + 'a>;

/// A system's way from time 0.
pub(crate) struct March<'a> {
    pub(crate) system: &'a System,
    /// `M u` at the start. The method needs no more, so a rough state is taken by its integrals.
    pub(crate) moments: Vec<f64>,
    pub(crate) load: Load<'a>,
    pub(crate) time: f64,
    pub(crate) progress: &'a Progress,
}

impl March<'_> {
    /// Takes this many steps, and returns the states after each of `kept` equal stretches, as columns.
    /// There must be as many steps at least.
    pub(crate) fn run(&self, steps: usize, kept: usize) -> Result<Array2<f64>, Error> {
        let dt = self.time / steps as f64;
        let shift = 1.0 / (DIAGONAL * dt);
        let (factors, weights) = (self.system.shifted(shift)?, self.system.weights());
        let (mut moments, mut states) =
            (self.moments.clone(), Array2::zeros((self.moments.len(), kept)));
        for step in 0..steps {
            // What each stage's rate adds to the moments in one step.
            let (mut changes, start) = (Vec::<Vec<f64>>::new(), moments.clone());
            for factors_before in STAGES {
                let mut known = start.clone();
                for (&factor, change) in factors_before.iter().zip(&changes) {
                    add_scaled(&mut known, factor, change);
                }
                let time = dt * (step as f64 + DIAGONAL + factors_before.iter().sum::<f64>());
                let mut b = (self.load)(time)?;
                add_scaled(&mut b, shift, &known);
                let mut stage = factors.solve(&b)?;
                if !are_values(&stage, b.len()) {
                    return Err(Error::Diverged(time));
                }
                self.conserve(&mut stage, &weights, |row| b[row] / shift);
                moments = self.system.mass.multiply(&stage)?;
                changes.push(moments.iter().zip(known).map(|(a, b)| (a - b) / DIAGONAL).collect());
                if changes.len() == STAGES.len() {
                    states.column_mut(step * kept / steps).assign(&aview1(&stage));
                }
            }
            self.progress.report("stepping", step + 1, steps)?;
        }
        Ok(states)
    }

    /// Gives each floating piece the integral that it should have. A symmetric `K` keeps that, but for rounding,
    /// which long steps and slivers magnify.
    fn conserve(&self, u: &mut [f64], weights: &[f64], moment: impl Fn(usize) -> f64) {
        for piece in self.system.floating.iter().filter(|_| self.system.solver == Solver::Cholesky)
        {
            let size: f64 = piece.iter().map(|&row| weights[row]).sum();
            let lost: f64 = piece.iter().map(|&row| moment(row) - weights[row] * u[row]).sum();
            for &row in piece {
                u[row] += lost / size;
            }
        }
    }

    /// Doubles the `steps`, up to the `most`, until half as many change the final state by no more than is `allowed`
    /// for it, and for the greatest range on the way. Returns the states as [`run`](Self::run) does, and that change.
    pub(crate) fn settle(
        &self,
        (steps, most): (&mut usize, usize),
        kept: usize,
        allowed: impl Fn(&[f64], f64) -> f64,
    ) -> Result<(Array2<f64>, f64), Error> {
        let mut before = self.run(*steps / 2, 1)?.column(0).to_vec();
        loop {
            let states = self.run(*steps, kept)?;
            let last = states.column(kept - 1).to_vec();
            let change = largest(last.iter().zip(before).map(|(a, b)| a - b));
            let range =
                largest(states.columns().into_iter().map(ends).map(|(low, high)| high - low));
            if change <= allowed(&last, range) || 2 * *steps > most {
                return Ok((states, change));
            }
            (*steps, before) = (2 * *steps, last);
        }
    }
}
