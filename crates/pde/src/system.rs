//! `M u' + K u = b` with a diagonal `M`, which elements on a mesh and RBF-FD in a domain both give.
//! A row with no mass is a constraint.

use std::sync::OnceLock;

use meshfree_linalg::{Multigrid, Sparse, SparseCholesky, SparseLu, largest_eigenpairs};
use ndarray::{Array2, ArrayView2, Axis, aview1};

use crate::{Error, Stepping};

/// Up to this many unknowns a direct solve is quick, and past this many it is no last resort.
const DIRECT: usize = 1500;
const LAST_RESORT: usize = 150_000;
/// The relative error of an iterative solve, and its most iterations.
const TOLERANCE: f64 = 1e-11;
const ITERATIONS: usize = 100;
/// The stages of the L-stable method of order 4 in Hairer and Wanner (1996, table IV.6.5), less its diagonal.
const DIAGONAL: f64 = 0.25;
const STAGES: [&[f64]; 5] = [
    &[],
    &[0.5],
    &[17.0 / 50.0, -1.0 / 25.0],
    &[371.0 / 1360.0, -137.0 / 2720.0, 15.0 / 544.0],
    &[25.0 / 24.0, -49.0 / 48.0, 125.0 / 16.0, -85.0 / 12.0],
];

/// Eigenvalues of `-Δ`, rising, and their modes.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Spectrum {
    /// The eigenvalues.
    pub values: Vec<f64>,
    /// The modes as columns, each scaled so that its largest entry is 1.
    pub modes: Array2<f64>,
}

impl Spectrum {
    /// From the map `(shift - Δ)⁻¹`.
    pub(crate) fn of_inverse(
        inverse: impl FnMut(ArrayView2<'_, f64>) -> Result<Array2<f64>, Error>,
        size: usize,
        shift: f64,
        count: usize,
        tolerance: f64,
    ) -> Result<Self, Error> {
        /// A mode needs this many unknowns to mean anything.
        const UNKNOWNS: usize = 25;
        if !(1..=size / UNKNOWNS).contains(&count) {
            return Err(Error::Problem(format!(
                "{size} unknowns give from 1 to {} eigenvalues, not {count}; ask for fewer, or lower the spacing",
                size / UNKNOWNS
            )));
        }
        let (values, mut modes) = largest_eigenpairs(inverse, size, count, tolerance)?;
        for mut mode in modes.columns_mut() {
            let peak =
                mode.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(1.0);
            mode /= peak;
        }
        Ok(Self { values: values.into_iter().map(|value| 1.0 / value - shift).collect(), modes })
    }
}

pub(crate) enum Factors {
    Cholesky(SparseCholesky),
    /// With the factor on each row that makes it about as large as the others, with a positive diagonal.
    Lu(SparseLu, Vec<f64>),
    /// The factors are made if the iteration fails.
    Multigrid(Box<Multigrid>, Vec<f64>, OnceLock<SparseLu>),
}

impl Factors {
    pub(crate) fn general(matrix: &Sparse) -> Result<Self, Error> {
        let (size, diagonal) = (matrix.shape().0, matrix.diagonal());
        let scales: Vec<f64> = (0..size)
            .map(|row| {
                diagonal[row].signum() / matrix.row(row).1.iter().map(|x| x.abs()).sum::<f64>()
            })
            .collect();
        let scaled = Sparse::from_rows((size, size), |row, entries| {
            entries.extend(matrix.scaled_row(row, scales[row]));
            Ok::<_, Error>(())
        })?;
        Ok(if size <= DIRECT {
            Self::Lu(SparseLu::new(scaled)?, scales)
        } else {
            Self::Multigrid(Box::new(Multigrid::new(scaled)?), scales, OnceLock::new())
        })
    }

    pub(crate) fn solve_columns(&self, b: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        let scaled = |scales: &[f64]| &b * &aview1(scales).insert_axis(Axis(1));
        let directly =
            |factors: &SparseLu, mut x: Array2<f64>| Ok(factors.solve(x.view_mut()).map(|()| x)?);
        match self {
            Self::Cholesky(factors) => Ok(factors.backward(factors.forward(b)?)?),
            Self::Lu(factors, scales) => directly(factors, scaled(scales)),
            Self::Multigrid(_, scales, factors) if let Some(factors) = factors.get() => {
                directly(factors, scaled(scales))
            }
            Self::Multigrid(levels, scales, factors) => {
                let mut solutions = scaled(scales);
                for mut column in solutions.columns_mut() {
                    let mut x = vec![0.0; column.len()];
                    match levels.solve(&column.to_vec(), &mut x, TOLERANCE, ITERATIONS) {
                        Ok(_) => column.assign(&aview1(&x)),
                        Err(_) if x.len() > LAST_RESORT => return Err(Error::NoConvergence),
                        Err(_) => {
                            let made = SparseLu::new(levels.matrix().clone())?;
                            return directly(factors.get_or_init(|| made), scaled(scales));
                        }
                    }
                }
                Ok(solutions)
            }
        }
    }

    pub(crate) fn solve(&self, b: &[f64]) -> Result<Vec<f64>, Error> {
        Ok(self.solve_columns(aview1(b).insert_axis(Axis(1)))?.into_iter().collect())
    }
}

#[derive(Debug, Clone)]
pub(crate) struct System {
    pub(crate) mass: Vec<f64>,
    pub(crate) stiffness: Sparse,
    pub(crate) load: Vec<f64>,
    pub(crate) is_symmetric: bool,
    /// The unknowns of each piece on which `K` leaves a constant free. The first has mass.
    pub(crate) floating: Vec<Vec<usize>>,
}

impl System {
    /// Factors `factor K` with this on its diagonal.
    fn factor(
        &self,
        factor: f64,
        diagonal: impl Fn(usize) -> f64 + Sync,
    ) -> Result<Factors, Error> {
        let matrix = Sparse::from_rows(self.stiffness.shape(), |row, entries| {
            let is_needed = |entry: &(u32, f64)| !self.is_symmetric || entry.0 as usize <= row;
            entries.extend(
                self.stiffness
                    .scaled_row(row, factor)
                    .filter(is_needed)
                    .chain([(row as u32, diagonal(row))]),
            );
            Ok::<_, Error>(())
        })?;
        if self.is_symmetric {
            Ok(Factors::Cholesky(SparseCholesky::new(matrix)?))
        } else {
            Factors::general(&matrix)
        }
    }

    fn shifted(&self, shift: f64) -> Result<Factors, Error> {
        self.factor(1.0, |row| shift * self.mass[row])
    }

    /// `b + M f`.
    fn loaded(&self, f: impl Fn(usize) -> f64) -> Vec<f64> {
        (0..self.mass.len())
            .map(|row| {
                self.load[row] + if self.mass[row] > 0.0 { self.mass[row] * f(row) } else { 0.0 }
            })
            .collect()
    }

    /// Solves `(shift M + K) u = b + M f`. With no shift, a floating piece has a solution only if some
    /// constant is taken from `f`; the largest in size is returned too. There the weighted mean of `u` is 0.
    pub(crate) fn steady(
        &self,
        shift: f64,
        f: &[f64],
        weights: &[f64],
    ) -> Result<(Vec<f64>, f64), Error> {
        meshfree_saddle::Error::require(
            "the shift",
            shift,
            (0.0..1e100).contains(&shift),
            "finite and not negative",
        )?;
        let b = self.loaded(|row| f[row]);
        if shift > 0.0 || self.floating.is_empty() {
            return Ok((self.shifted(shift)?.solve(&b)?, 0.0));
        }
        // A spring ties one unknown of each piece. The constant is the one that leaves it slack.
        let (diagonal, mut springs) = (self.stiffness.diagonal(), vec![0.0; b.len()]);
        for piece in &self.floating {
            springs[piece[0]] = diagonal[piece[0]];
        }
        let factors = self.factor(1.0, |row| springs[row])?;
        let (mut u, response, mut excess) =
            (factors.solve(&b)?, factors.solve(&self.mass)?, 0.0_f64);
        for piece in &self.floating {
            let constant = u[piece[0]] / response[piece[0]];
            let sum = |value: &dyn Fn(usize) -> f64| {
                piece.iter().map(|&row| weights[row] * value(row)).sum::<f64>()
            };
            let mean = sum(&|row| u[row] - constant * response[row]) / sum(&|_| 1.0);
            for &row in piece {
                u[row] -= constant * response[row] + mean;
            }
            excess = if constant.abs() > excess.abs() { constant } else { excess };
        }
        Ok((u, excess))
    }

    /// Steps `u` through time, in `usual` steps unless their length is given.
    pub(crate) fn heat(
        &self,
        initial: &[f64],
        stepping: &Stepping,
        usual: usize,
    ) -> Result<Vec<f64>, Error> {
        let (count, dt) = stepping.implicit_steps(usual)?;
        let mut u = initial.to_vec();
        if count == 0 {
            return Ok(u);
        }
        let shift = 1.0 / (DIAGONAL * dt);
        let factors = self.shifted(shift)?;
        for step in 1..=count {
            // Each stage's rate, times the step.
            let (mut changes, mut stage) = (Vec::<Vec<f64>>::new(), Vec::new());
            for weights in STAGES {
                let known = |row: usize| {
                    u[row]
                        + weights
                            .iter()
                            .zip(&changes)
                            .map(|(weight, change)| weight * change[row])
                            .sum::<f64>()
                };
                stage = factors.solve(&self.loaded(|row| shift * known(row)))?;
                self.conserve(&mut stage, known);
                changes.push(
                    stage.iter().enumerate().map(|(row, x)| (x - known(row)) / DIAGONAL).collect(),
                );
            }
            u = stage;
            stepping.progress.report("stepping", step, count)?;
        }
        Ok(u)
    }

    /// Gives each floating piece the integral that it had before a solve. A symmetric `K` keeps it, but
    /// for rounding, which long steps and slivers magnify.
    fn conserve(&self, after: &mut [f64], before: impl Fn(usize) -> f64) {
        for piece in self.floating.iter().filter(|_| self.is_symmetric) {
            let area: f64 = piece.iter().map(|&row| self.mass[row]).sum();
            let lost =
                piece.iter().map(|&row| self.mass[row] * (before(row) - after[row])).sum::<f64>()
                    / area;
            for &row in piece {
                after[row] += lost;
            }
        }
    }

    /// Solves `M u' + D K u = D b + M R` for each field, by SBDF2 (Ruuth 1995).
    pub(crate) fn react(
        &self,
        initial: &[(f64, Vec<f64>)],
        reaction: crate::Reaction<'_>,
        stepping: &Stepping,
        usual: usize,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let (count, dt) = stepping.implicit_steps(usual)?;
        let mut now: Vec<Vec<f64>> = initial.iter().map(|(_, values)| values.clone()).collect();
        let (mut before, mut earlier_rates, mut factors) = (now.clone(), Vec::new(), Vec::new());
        for step in 0..count {
            let time = dt * step as f64;
            let rates = reaction(time, &now.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
            if rates.len() != now.len()
                || !rates.iter().all(|rate| crate::error::are_values(rate, self.mass.len()))
            {
                return Err(if step == 0 { Error::Values } else { Error::Diverged(time) });
            }
            // Backward Euler first, with a matrix of its own.
            let weight = if step == 0 { dt } else { 2.0 / 3.0 * dt };
            if step < 2 {
                let factor = |(diffusivity, _): &(f64, _)| {
                    self.factor(weight * diffusivity, |row| {
                        if self.mass[row] > 0.0 {
                            self.mass[row]
                        } else {
                            1.0 - weight * diffusivity
                        }
                    })
                };
                factors = initial.iter().map(factor).collect::<Result<_, _>>()?;
            }
            if step == 0 {
                earlier_rates.clone_from(&rates);
            }
            for (k, (diffusivity, _)) in initial.iter().enumerate() {
                let known = |row: usize| {
                    (4.0 * now[k][row] - before[k][row]) / 3.0
                        + weight * (2.0 * rates[k][row] - earlier_rates[k][row])
                };
                let side = |(row, &mass): (usize, &f64)| {
                    if mass > 0.0 {
                        mass * known(row) + weight * diffusivity * self.load[row]
                    } else {
                        self.load[row]
                    }
                };
                let next = factors[k]
                    .solve(&self.mass.iter().enumerate().map(side).collect::<Vec<_>>())?;
                before[k] = std::mem::replace(&mut now[k], next);
            }
            earlier_rates = rates;
            stepping.progress.report("stepping", step + 1, count)?;
        }
        Ok(now)
    }

    /// The smallest eigenvalues of `K u = λ M u`, on a shape of this width.
    pub(crate) fn eigen(
        &self,
        count: usize,
        width: f64,
        tolerance: f64,
    ) -> Result<Spectrum, Error> {
        if self.load.iter().any(|&load| load != 0.0) {
            return Err(Error::Problem(
                "an eigenvalue problem has 0 as the value of each boundary condition".to_owned(),
            ));
        }
        let shift = width.powi(-2);
        let (factors, mass) = (self.shifted(shift)?, aview1(&self.mass).insert_axis(Axis(1)));
        let mut spectrum = Spectrum::of_inverse(
            |x| factors.solve_columns((&x * &mass).view()),
            mass.len(),
            shift,
            count,
            tolerance,
        )?;
        // The constants are exact, and rounding should not make them negative.
        for value in spectrum
            .values
            .iter_mut()
            .take(self.floating.len())
            .filter(|value| value.abs() < tolerance * shift)
        {
            *value = 0.0;
        }
        Ok(spectrum)
    }
}

/// The sets of rows that a matrix couples, each rising.
pub(crate) fn pieces(size: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    fn root(parents: &mut [usize], mut row: usize) -> usize {
        while parents[row] != row {
            parents[row] = parents[parents[row]];
            row = parents[row];
        }
        row
    }
    let mut parents: Vec<usize> = (0..size).collect();
    for (one, other) in pairs {
        let (one, other) = (root(&mut parents, one), root(&mut parents, other));
        parents[one.max(other)] = one.min(other);
    }
    let mut pieces = vec![Vec::new(); size];
    for row in 0..size {
        pieces[root(&mut parents, row)].push(row);
    }
    pieces.retain(|piece| !piece.is_empty());
    pieces
}
