//! `M u' + K u = b`, which every discretisation gives. A row with no mass is a condition.

mod factors;
mod march;
mod spectrum;

use meshfree_core::Progress;
use meshfree_linalg::Sparse;

use crate::Error;
use crate::error::ensure;
use crate::space::largest;
use factors::Factors;
pub(crate) use factors::{Solver, filtered};
pub(crate) use march::March;
pub use spectrum::Spectrum;

/// A problem with no fixed value has no solution if its sources and its fluxes differ by this share
/// of their size. Less is the error of the discretisation.
const IMBALANCE: f64 = 1e-2;

#[derive(Debug, Clone)]
pub(crate) struct System {
    pub(crate) mass: Sparse,
    pub(crate) stiffness: Sparse,
    pub(crate) solver: Solver,
    /// The unknowns of each piece on which `K` leaves a constant free. The first has mass.
    pub(crate) floating: Vec<Vec<usize>>,
}

/// The matrix with these entries on its diagonal. A zero is left out.
pub(crate) fn diagonal(entries: &[f64]) -> Result<Sparse, Error> {
    Sparse::from_rows((entries.len(), entries.len()), |row, own| {
        own.extend((entries[row] != 0.0).then_some((row as u32, entries[row])));
        Ok(())
    })
}

/// Refuses sources whose mean is too large by `excess` for a steady state, if the mean of their sizes is `size`.
pub(crate) fn check_balance(excess: f64, size: f64) -> Result<(), Error> {
    ensure(excess.abs() <= IMBALANCE * size, || {
        format!(
            "the problem has no solution: with no value fixed, the right side must balance the flux through any boundary, but its mean is too large by \
             {excess:.3e}; correct it, fix a value somewhere, or give a shift"
        )
    })
}

pub(crate) fn check_shift(shift: f64) -> Result<(), Error> {
    meshfree_saddle::Error::require(
        "the shift",
        shift,
        (0.0..1e100).contains(&shift),
        "finite and not negative",
    )?;
    Ok(())
}

impl System {
    /// Gives these unknowns the values of `b`, in place of their equations.
    pub(crate) fn with_fixed(mut self, is_fixed: &[bool]) -> Result<Self, Error> {
        self.floating.retain(|piece| !piece.iter().any(|&row| is_fixed[row]));
        let stiffness = Sparse::from_rows(self.stiffness.shape(), |row, entries| {
            if is_fixed[row] {
                entries.push((row as u32, 1.0));
            } else {
                entries.extend(self.stiffness.scaled_row(row, 1.0));
            }
            Ok::<_, Error>(())
        })?;
        Ok(Self { mass: filtered(&self.mass, |row, _| !is_fixed[row])?, stiffness, ..self })
    }

    /// Whether each row is a condition.
    pub(crate) fn conditions(&self) -> Vec<bool> {
        (0..self.mass.shape().0).map(|row| self.mass.row(row).0.is_empty()).collect()
    }

    /// Each unknown's weight in an integral over a floating piece.
    pub(crate) fn weights(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.mass.shape().1];
        self.mass.triplets().for_each(|(_, column, entry)| weights[column] += entry);
        weights
    }

    /// Factors `K + factor · other`.
    fn factor_with(&self, factor: f64, other: &Sparse) -> Result<Factors, Error> {
        let matrix = if factor == 0.0 {
            self.stiffness.clone()
        } else {
            Sparse::combine(&[(1.0, &self.stiffness), (factor, other)])?
        };
        Factors::new(matrix, self.solver, &self.conditions())
    }

    /// Factors `K + shift · M`.
    pub(crate) fn shifted(&self, shift: f64) -> Result<Factors, Error> {
        self.factor_with(shift, &self.mass)
    }

    /// Solves `(shift M + K) u = b`. With no shift, a floating piece has a solution only if some constant is
    /// taken from the source; the largest in size is returned too. There the mean of `u` is 0.
    pub(crate) fn steady(&self, shift: f64, b: &[f64]) -> Result<(Vec<f64>, f64), Error> {
        check_shift(shift)?;
        if shift > 0.0 || self.floating.is_empty() {
            return Ok((self.shifted(shift)?.solve(b)?, 0.0));
        }
        // A spring ties one unknown of each piece. The constant is the one that leaves it slack.
        let mut springs = vec![0.0; b.len()];
        for piece in &self.floating {
            springs[piece[0]] = largest(self.stiffness.row(piece[0]).1.iter().copied());
        }
        let factors = self.factor_with(1.0, &diagonal(&springs)?)?;
        let response = factors.solve(&self.mass.multiply(&vec![1.0; b.len()])?)?;
        let (mut u, weights, mut excess) = (factors.solve(b)?, self.weights(), 0.0_f64);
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

    /// The smallest eigenvalues of `K u = λ M u`. The `shift` is about as large as the least that is not 0.
    pub(crate) fn eigen(
        &self,
        count: usize,
        shift: f64,
        tolerance: f64,
        progress: &Progress,
    ) -> Result<Spectrum, Error> {
        let factors = self.shifted(shift)?;
        let mut spectrum = Spectrum::of_inverse(
            |x| factors.solve_columns(self.mass.multiply_columns(x)?.view()),
            self.mass.shape().0,
            shift,
            (count, tolerance),
            progress,
        )?;
        // The constants are exact, and rounding should not make them negative.
        let constants = spectrum.values.iter_mut().take(self.floating.len());
        constants.filter(|value| value.abs() < tolerance * shift).for_each(|value| *value = 0.0);
        Ok(spectrum)
    }
}

/// Refuses the values of boundary conditions, unless they are 0, as those of an eigenvalue problem are.
pub(crate) fn check_homogeneous(values: &[f64]) -> Result<(), Error> {
    ensure(values.iter().all(|&value| value == 0.0), || {
        "an eigenvalue problem has 0 as the value of each boundary condition".to_owned()
    })
}
