//! The solution of a few equations that is least in the ℓ1 norm, by the simplex method on a dense tableau.
//!
//! Any independent unknowns are a feasible basis, each with the sign of its value (Barrodale and Roberts 1973). So there is no first phase.

use meshfree_core::simd::add_scaled;
use meshfree_linalg::Error;
use ndarray::{Array1, ArrayView1, ArrayView2};

/// In equations with orthonormal rows and a right side of size 1: the least gain that counts, the least pivot, and the
/// amount by which a value may pass 0 for the sake of a larger pivot (Harris 1973).
const GAIN: f64 = 1e-11;
const PIVOT: f64 = 1e-11;
const SLACK: f64 = 1e-15;
/// Steps for each unknown. After the first number, Bland's rule takes over, which cannot cycle on the ties of a grid.
const STEPS: [usize; 2] = [4, 100];

/// Each row is an equation, solved for its own unknown, with its right side last.
struct Tableau {
    rows: Vec<Vec<f64>>,
    /// Each row's unknown, and its sign.
    basis: Vec<(usize, f64)>,
}

impl Tableau {
    fn pivot(&mut self, row: usize, unknown: usize) {
        let own: Vec<f64> =
            self.rows[row].iter().map(|entry| entry / self.rows[row][unknown]).collect();
        for other in &mut self.rows {
            let factor = -other[unknown];
            add_scaled(other, factor, &own);
        }
        self.rows[row] = own;
    }

    /// The unknown that lowers the norm fastest, or the first that does at all, and the sign that it takes.
    fn entering(&self, count: usize, takes_first: bool) -> Option<(usize, f64)> {
        let mut prices = vec![0.0; count];
        self.rows
            .iter()
            .zip(&self.basis)
            .for_each(|(row, own)| add_scaled(&mut prices, own.1, row));
        let mut gainful = prices.into_iter().enumerate().filter(|own| own.1.abs() > 1.0 + GAIN);
        let found = if takes_first {
            gainful.next()
        } else {
            gainful.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
        };
        found.map(|(unknown, price)| (unknown, price.signum()))
    }

    /// A row whose value reaches 0 first as that unknown grows: the one with the largest pivot, or with the first unknown.
    fn leaving(&self, (unknown, sign): (usize, f64), takes_first: bool) -> Option<usize> {
        let rate = |row: usize| self.basis[row].1 * sign * self.rows[row][unknown];
        let size =
            |row: usize| (self.basis[row].1 * self.rows[row].last().unwrap_or(&0.0)).max(0.0);
        let falling = (0..self.rows.len()).filter(|&row| rate(row) > PIVOT);
        let step = falling
            .clone()
            .map(|row| (size(row) + SLACK) / rate(row))
            .fold(f64::INFINITY, f64::min);
        let ties = falling.filter(|&row| size(row) / rate(row) <= step);
        if takes_first {
            ties.min_by_key(|&row| self.basis[row].0)
        } else {
            ties.max_by(|&a, &b| rate(a).total_cmp(&rate(b)))
        }
    }
}

/// The `y` of least ℓ1 norm with `Qᵀ y = wanted`. The columns of `Q` are orthonormal, and `wanted` has a size of about 1.
pub(crate) fn least_in_l1(
    q: ArrayView2<'_, f64>,
    wanted: ArrayView1<'_, f64>,
) -> Result<Array1<f64>, Error> {
    let rows = q
        .columns()
        .into_iter()
        .zip(wanted)
        .map(|(own, side)| own.iter().chain([side]).copied().collect());
    let (count, mut tableau) = (q.nrows(), Tableau { rows: rows.collect(), basis: Vec::new() });
    for row in 0..q.ncols() {
        let sizes = tableau.rows[row][..count].iter().map(|entry| entry.abs()).enumerate();
        let (unknown, _) = sizes.max_by(|a, b| a.1.total_cmp(&b.1)).ok_or(Error::Shape)?;
        tableau.pivot(row, unknown);
        tableau.basis.push((unknown, 1.0));
    }
    tableau.basis.iter_mut().zip(&tableau.rows).for_each(|(own, row)| own.1 = row[count].signum());
    for step in 0..STEPS[1] * count {
        let takes_first = step >= STEPS[0] * count;
        let Some(entering) = tableau.entering(count, takes_first) else {
            let mut solution = Array1::zeros(count);
            tableau
                .basis
                .iter()
                .zip(&tableau.rows)
                .for_each(|(own, row)| solution[own.0] = row[count]);
            return Ok(solution);
        };
        let row = tableau.leaving(entering, takes_first).ok_or(Error::NoConvergence)?;
        tableau.pivot(row, entering.0);
        tableau.basis[row] = entering;
    }
    Err(Error::NoConvergence)
}
