//! The heat equation, screened Poisson and reaction–diffusion systems on a surface.

use std::collections::VecDeque;

use meshfree_core::Operator;
use meshfree_core::simd::add_scaled;
use meshfree_linalg::{Recycled, Sparse, bicgstab};

use crate::error::positive;
use crate::medium::Driven;
use crate::stepping::MODERATE;
use crate::system::{Solver, System};
use crate::{Discretization, Error, Source, Spectrum, Stepping};

/// The relative residual of each linear solve, and its most iterations.
const TOLERANCE: f64 = 1e-10;
const ITERATIONS: usize = 20_000;
/// The usual explicit step over `dx²`, well inside the stable range.
const EXPLICIT_STEP: f64 = 0.08;
/// The usual implicit step over `dx` times the surface's width, and the fewest and most such steps.
const IMPLICIT_STEP: f64 = 0.125;
const FEWEST_STEPS: f64 = 20.0;
const MOST_STEPS: f64 = 2000.0;
/// The most solutions that first guesses draw on, and the latest states from which they start again.
const RECYCLED: usize = 20;
const STATES: usize = 8;

/// The map `shift I - factor A`.
fn shifted(matrix: &Sparse, shift: f64, factor: f64) -> impl Fn(&[f64], &mut [f64]) + Copy {
    move |v, out| matrix.multiply_into(v, out, |i, sum| shift * v[i] - factor * sum)
}

/// Solves from the guess in `x`, and returns the iterations taken.
fn solve(
    apply: impl Fn(&[f64], &mut [f64]),
    b: &[f64],
    x: &mut [f64],
    time: f64,
) -> Result<usize, Error> {
    match bicgstab(apply, b, x, TOLERANCE, ITERATIONS) {
        Ok(iterations) => Ok(iterations),
        Err(meshfree_linalg::Error::NotFinite) if time > 0.0 => Err(Error::Diverged(time)),
        Err(_) => Err(Error::NoConvergence),
    }
}

fn combination<'a>(terms: impl IntoIterator<Item = (f64, &'a Vec<f64>)>) -> Vec<f64> {
    let mut sum = Vec::new();
    for (factor, term) in terms {
        sum.resize(term.len(), 0.0);
        add_scaled(&mut sum, factor, term);
    }
    sum
}

/// One diffusing field, with its latest states first.
struct Field {
    states: VecDeque<Vec<f64>>,
    earlier: Recycled,
}

impl Field {
    fn new(state: Vec<f64>) -> Self {
        Self { states: [state].into(), earlier: Recycled::default() }
    }

    /// One implicit step. `sources` are the reaction's latest values, which are extrapolated.
    fn advance(
        &mut self,
        matrix: &Sparse,
        dt: f64,
        time: f64,
        sources: &[&Vec<f64>],
    ) -> Result<(), Error> {
        // Backward Euler first, and then BDF2: the weight of the new state's rate, those of the past
        // states, and those that extrapolate the sources.
        let (weight, past, ahead): (f64, &[f64], &[f64]) = if self.states.len() == 1 {
            (1.0, &[1.0], &[1.0])
        } else {
            (2.0 / 3.0, &[4.0 / 3.0, -1.0 / 3.0], &[2.0, -1.0])
        };
        let reaction = ahead.iter().map(|factor| factor * weight * dt).zip(sources.iter().copied());
        let b = combination(past.iter().copied().zip(&self.states).chain(reaction));
        let apply = shifted(matrix, 1.0, weight * dt);
        // The first step has a matrix of its own.
        if self.states.len() <= 2 || self.earlier.rank() >= RECYCLED {
            self.earlier = Recycled::default();
            self.states.iter().for_each(|state| self.earlier.add(apply, state));
        }
        let mut next = self.earlier.guess(&b);
        if solve(apply, &b, &mut next, time)? > 0 {
            self.earlier.add(apply, &next);
        }
        self.states.push_front(next);
        self.states.truncate(STATES);
        Ok(())
    }
}

impl Discretization {
    /// Solves `u_t = Δu`. A solution that leaves the initial range by half its width is an error.
    pub fn heat(&self, initial: &[f64], stepping: &Stepping) -> Result<Vec<f64>, Error> {
        if self.medium.velocity.is_some() || (stepping.explicit && !self.medium.is_plain()) {
            return self.driven(initial, None, stepping);
        }
        self.check(initial)?;
        let (count, dt) = stepping.steps(self)?;
        let low = initial.iter().copied().fold(f64::INFINITY, f64::min);
        let high = initial.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        if count == 0 {
            return Ok(initial.to_vec());
        }
        // The constant does not change, and would only loosen the tolerance.
        let middle = low.midpoint(high);
        let mut field = Field::new(initial.iter().map(|u| u - middle).collect());
        let matrix = if stepping.explicit {
            self.matrix(&(Operator::value() + dt * Operator::laplacian(self.tube().dimension())))?
        } else {
            self.diffusion()?
        };
        for step in 1..=count {
            if stepping.explicit {
                field.states[0] = matrix.multiply(&field.states[0])?;
            } else {
                field.advance(&matrix, dt, dt * step as f64, &[])?;
            }
            if !field.states[0].iter().all(|u| u.abs() <= high - low) {
                return Err(Error::Diverged(dt * step as f64));
            }
            stepping.progress.report("stepping", step, count)?;
        }
        Ok(field.states[0].iter().map(|u| u + middle).collect())
    }

    pub(crate) fn driven(
        &self,
        initial: &[f64],
        source: Option<Source<'_>>,
        stepping: &Stepping,
    ) -> Result<Vec<f64>, Error> {
        self.check(initial)?;
        let (mass, stiffness) =
            (Sparse::identity(initial.len()), Sparse::combine(&[(-1.0, &self.diffusion()?)])?);
        let system = System { mass, stiffness, solver: Solver::Iteration, floating: Vec::new() };
        Driven { system: &system, fixed: &vec![0.0; initial.len()], flow_rate: self.flow_rate() }
            .heat(initial, source, stepping)
    }

    /// About the least rate at which anything but a constant decays or is carried off.
    fn slowest_rate(&self) -> Result<f64, Error> {
        let wave = 4.0 / crate::space::extent(self.tube().closest_points());
        match self.medium.least_conductivity() {
            Err(_) if self.medium.fastest() > 0.0 => Ok(wave * self.medium.fastest()),
            least => Ok(wave * wave * least?),
        }
    }

    /// Solves `shift u - Δu = f`. The shift must be positive: without it `u` is not unique.
    pub fn poisson(&self, shift: f64, f: &[f64]) -> Result<Vec<f64>, Error> {
        self.check(f)?;
        let mut u = vec![0.0; f.len()];
        solve(shifted(&self.diffusion()?, positive("the shift", shift)?, 1.0), f, &mut u, 0.0)?;
        Ok(u)
    }

    /// Solves `-Δu = f - c` for the `u` with a mean of 0 and the constant `c`, by adding that mean to the operator.
    pub(crate) fn unshifted(&self, f: &[f64]) -> Result<(Vec<f64>, f64), Error> {
        self.check(f)?;
        let (matrix, weights, mut u) = (self.diffusion()?, self.mean_weights(), vec![0.0; f.len()]);
        let mean = |v: &[f64]| v.iter().zip(&weights).map(|(x, weight)| x * weight).sum::<f64>();
        let factor = self.slowest_rate()?;
        let apply = |v: &[f64], out: &mut [f64]| {
            let constant = factor * mean(v);
            matrix.multiply_into(v, out, |_, sum| constant - sum);
        };
        solve(apply, f, &mut u, 0.0)?;
        let level = mean(&u);
        Ok((u.into_iter().map(|x| x - level).collect(), factor * level))
    }

    pub(crate) fn spectrum(
        &self,
        count: usize,
        progress: &crate::Progress,
    ) -> Result<Spectrum, Error> {
        /// The residual of a mode, which is below the error of the scheme.
        const MODE_TOLERANCE: f64 = 1e-4;
        self.medium.check_still()?;
        let (matrix, shift) = (self.diffusion()?, self.slowest_rate()?);
        let inverse = |block: ndarray::ArrayView2<'_, f64>| {
            let mut solutions = block.to_owned();
            for mut column in solutions.columns_mut() {
                let mut u = vec![0.0; column.len()];
                bicgstab(
                    shifted(&matrix, shift, 1.0),
                    &column.to_vec(),
                    &mut u,
                    MODE_TOLERANCE / 100.0,
                    ITERATIONS,
                )
                .map_err(|_| Error::NoConvergence)?;
                column.assign(&ndarray::aview1(&u));
            }
            Ok(solutions)
        };
        Spectrum::of_inverse(inverse, matrix.shape().0, shift, (count, MODE_TOLERANCE), progress)
    }

    /// Solves `∂u_k/∂t = D_k Δu_k + R_k`, implicit in the diffusion and explicit in the reaction
    /// (Ruuth 1995, SBDF2). Each field comes with its `D_k`. `reaction(time, fields)` gives each
    /// `R_k` at the nodes.
    pub fn react<E: From<Error>>(
        &self,
        initial: &[(f64, Vec<f64>)],
        mut reaction: impl FnMut(f64, &[&[f64]]) -> Result<Vec<Vec<f64>>, E>,
        stepping: &Stepping,
    ) -> Result<Vec<Vec<f64>>, E> {
        let start = |(diffusivity, values): &(f64, Vec<f64>)| {
            meshfree_saddle::Error::require(
                "a diffusivity",
                *diffusivity,
                MODERATE.contains(diffusivity) && !stepping.explicit,
                "finite and not negative, with implicit steps",
            )?;
            self.check(values).map(|()| Field::new(values.clone()))
        };
        let mut fields: Vec<Field> = initial.iter().map(start).collect::<Result<_, _>>()?;
        let (count, dt) = stepping.steps(self)?;
        let matrices =
            initial.iter().map(|(diffusivity, _)| self.rates(*diffusivity, stepping.flow_rate));
        let (matrices, mut before) = (matrices.collect::<Result<Vec<_>, _>>()?, Vec::new());
        for step in 0..count {
            let time = dt * step as f64;
            let states: Vec<&[f64]> = fields.iter().map(|field| &field.states[0][..]).collect();
            let now = reaction(time, &states)?;
            if now.len() != fields.len() || now.iter().any(|source| self.check(source).is_err()) {
                return Err(if step == 0 { Error::Values } else { Error::Diverged(time) }.into());
            }
            for (k, field) in fields.iter_mut().enumerate() {
                let sources: &[&Vec<f64>] =
                    if step == 0 { &[&now[k]] } else { &[&now[k], &before[k]] };
                field.advance(&matrices[k], dt, time + dt, sources)?;
            }
            before = now;
            stepping.progress.report("stepping", step + 1, count).map_err(Error::from)?;
        }
        Ok(fields.into_iter().filter_map(|mut field| field.states.pop_front()).collect())
    }
}

impl Stepping {
    /// The number of steps and their length.
    fn steps(&self, on: &Discretization) -> Result<(usize, f64), Error> {
        let (dx, width) = (on.tube().dx(), crate::space::extent(on.tube().closest_points()));
        let usual = if self.explicit {
            EXPLICIT_STEP * dx * dx
        } else {
            (IMPLICIT_STEP * dx * width).max(self.time / MOST_STEPS).min(self.time / FEWEST_STEPS)
        };
        self.steps_of(usual)
    }
}
