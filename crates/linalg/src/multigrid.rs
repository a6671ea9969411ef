//! Smoothed-aggregation multigrid (Vaněk, Mandel and Brezina 1996), for matrices like a Laplacian's.

use ndarray::ArrayViewMut1;
use rayon::prelude::*;

use crate::{Error, Sparse, SparseLu};

/// A level with no more rows than this is factored.
const COARSEST: usize = 300;
/// A coupling is strong if it is negative, and at least this share of its row's most negative one.
const STRONG: f64 = 0.25;
/// The step of Jacobi's method that smooths the aggregates: 4/3 over the spectral radius of 2.
const DAMPING: f64 = 2.0 / 3.0;
/// Gauss–Seidel may diverge on a row whose entries sum in size to this many times its diagonal.
const UNRULY: f64 = 4.0;
/// The rows that one task smooths. Few of them couple to another task's.
const RUN: usize = 1 << 15;
const NONE: u32 = u32::MAX;

#[derive(Debug)]
struct Level {
    matrix: Sparse,
    /// 0 for the rows of the block.
    inverse_diagonal: Vec<f64>,
    block: Option<Block>,
    prolongation: Sparse,
    restriction: Sparse,
}

/// An approximate inverse, for use as a preconditioner. Most rows must have a dominant, positive diagonal.
///
/// ```
/// use meshfree_linalg::{Error, Multigrid, Sparse};
///
/// let n = 2000;
/// let chain = Sparse::from_rows((n, n), |i, row| {
///     let sides = [i.wrapping_sub(1), i + 1].into_iter().filter(|&j| j < n);
///     row.extend(sides.map(|j| (j as u32, -1.0)).chain([(i as u32, 2.0)]));
///     Ok::<_, Error>(())
/// })?;
/// let mut x = vec![0.0; n];
/// assert!(Multigrid::new(chain)?.solve(&vec![2.0; n], &mut x, 1e-8, 50)? < 15);
/// assert!((x[0] - 2000.0).abs() < 1e-3);
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug)]
pub struct Multigrid {
    levels: Vec<Level>,
    coarsest: (Sparse, SparseLu),
}

fn strong(matrix: &Sparse, row: usize) -> impl Iterator<Item = (u32, f64)> {
    let others = move || matrix.scaled_row(row, 1.0).filter(move |entry| entry.0 as usize != row);
    let least = others().fold(0.0, |least: f64, entry| least.min(entry.1));
    others().filter(move |entry| entry.1 < STRONG * least)
}

/// Each row's aggregate, and their number. A row with no strong coupling is in none.
fn aggregates(couplings: &Sparse) -> (Vec<u32>, usize) {
    let rows = couplings.shape().0;
    let (mut of, mut count) = (vec![NONE; rows], 0);
    let coupled = |row: usize| {
        couplings.row(row).0.iter().map(|&j| j as usize).filter(|&j| !couplings.row(j).0.is_empty())
    };
    for row in (0..rows).filter(|&row| !couplings.row(row).0.is_empty()) {
        if of[row] == NONE && coupled(row).all(|j| of[j] == NONE) {
            for j in coupled(row).chain([row]) {
                of[j] = count;
            }
            count += 1;
        }
    }
    let joined =
        |row: usize| [row].into_iter().chain(coupled(row)).map(|j| of[j]).find(|&own| own != NONE);
    ((0..rows).map(|row| joined(row).unwrap_or(NONE)).collect(), count as usize)
}

fn prolongation(matrix: &Sparse) -> Result<Sparse, Error> {
    let couplings = Sparse::from_rows(matrix.shape(), |row, entries| {
        entries.extend(strong(matrix, row));
        Ok::<_, Error>(())
    })?;
    let (of, count) = aggregates(&couplings);
    Sparse::from_rows((of.len(), count), |row, entries| {
        // The weak couplings join the diagonal, which keeps the constants.
        let sum: f64 = couplings.row(row).1.iter().sum();
        entries.push((of[row], 1.0 - DAMPING));
        entries.extend(
            couplings.scaled_row(row, DAMPING / sum).map(|(j, share)| (of[j as usize], share)),
        );
        entries.retain(|entry| entry.0 != NONE);
        Ok(())
    })
}

/// The unruly rows, such as those of one-sided stencils, and those that they lean on. They are solved together.
#[derive(Debug)]
struct Block {
    rows: Vec<usize>,
    factors: SparseLu,
}

impl Block {
    fn new(matrix: &Sparse) -> Result<Option<Self>, Error> {
        let (diagonal, mut rows) = (matrix.diagonal(), Vec::new());
        for (row, diagonal) in diagonal.into_iter().enumerate() {
            let sizes = || matrix.row(row).1.iter().map(|x| x.abs());
            if sizes().sum::<f64>() > UNRULY * diagonal {
                let largest = sizes().fold(0.0, f64::max);
                let leaned_on =
                    matrix.scaled_row(row, 1.0).filter(|entry| entry.1.abs() > STRONG * largest);
                rows.extend(leaned_on.map(|entry| entry.0 as usize).chain([row]));
            }
        }
        rows.sort_unstable();
        rows.dedup();
        let own = Sparse::from_rows((rows.len(), rows.len()), |at, entries| {
            let place = |(column, x): (u32, f64)| {
                Some((rows.binary_search(&(column as usize)).ok()? as u32, x))
            };
            entries.extend(matrix.scaled_row(rows[at], 1.0).filter_map(place));
            Ok::<_, Error>(())
        })?;
        Ok(SparseLu::new(own).ok().map(|factors| Self { rows, factors }))
    }
}

/// A failure leaves numbers that are not finite, which end the iteration.
fn solved(factors: &SparseLu, mut x: Vec<f64>) -> Vec<f64> {
    let _ = factors.solve(ArrayViewMut1::from(&mut x).insert_axis(ndarray::Axis(1)));
    x
}

impl Level {
    fn solve_block(&self, b: &[f64], x: &mut [f64]) {
        let Some(Block { rows, factors }) = &self.block else { return };
        let residuals = rows.iter().map(|&row| b[row] - self.matrix.row_times(row, x)).collect();
        for (&row, change) in rows.iter().zip(solved(factors, residuals)) {
            x[row] += change;
        }
    }

    /// A sweep of Gauss–Seidel from `old`, forwards or backwards. Each run of rows is a task, and sees the others as they were.
    fn smooth(&self, b: &[f64], old: &[f64], is_forward: bool, new: &mut [f64]) {
        new.par_chunks_mut(RUN).enumerate().for_each(|(run, own)| {
            let (first, count) = (run * RUN, own.len());
            own.copy_from_slice(&old[first..][..count]);
            for step in 0..count {
                let at = if is_forward { step } else { count - 1 - step };
                let value = |column: usize| {
                    *own.get(column.wrapping_sub(first)).unwrap_or_else(|| &old[column])
                };
                let residual = b[first + at] - self.matrix.row_with(first + at, value);
                own[at] += residual * self.inverse_diagonal[first + at];
            }
        });
    }
}

impl Multigrid {
    /// Builds the levels.
    pub fn new(mut matrix: Sparse) -> Result<Self, Error> {
        let mut levels = Vec::new();
        while matrix.shape().0 > COARSEST {
            let prolongation = prolongation(&matrix)?;
            if !(1..matrix.shape().0 * 2 / 3).contains(&prolongation.shape().1) {
                break;
            }
            let restriction = prolongation.transposed();
            let coarse = restriction.times(&matrix.times(&prolongation)?)?;
            let block = Block::new(&matrix)?;
            let mut inverse_diagonal: Vec<f64> =
                matrix.diagonal().into_iter().map(f64::recip).collect();
            for &row in block.iter().flat_map(|block| &block.rows) {
                inverse_diagonal[row] = 0.0;
            }
            levels.push(Level { inverse_diagonal, block, matrix, prolongation, restriction });
            matrix = coarse;
        }
        Ok(Self { levels, coarsest: (matrix.clone(), SparseLu::new(matrix)?) })
    }

    /// The matrix.
    pub fn matrix(&self) -> &Sparse {
        self.levels.first().map_or(&self.coarsest.0, |level| &level.matrix)
    }

    /// One V-cycle from zero.
    fn cycle(&self, depth: usize, b: &[f64]) -> Vec<f64> {
        let Some(level) = self.levels.get(depth) else {
            return solved(&self.coarsest.1, b.to_vec());
        };
        let (mut x, mut work) = (vec![0.0; b.len()], vec![0.0; b.len()]);
        level.smooth(b, &work, true, &mut x);
        level.solve_block(b, &mut x);
        level.matrix.multiply_into(&x, &mut work, |row, sum| b[row] - sum);
        let correction =
            self.cycle(depth + 1, &level.restriction.multiply(&work).unwrap_or_default());
        level.prolongation.multiply_into(&correction, &mut work, |row, sum| x[row] + sum);
        level.smooth(b, &work, false, &mut x);
        level.solve_block(b, &mut x);
        x
    }

    /// Writes `A⁻¹ b` to `x` by [`bicgstab`](crate::bicgstab), and returns the iterations. It is the
    /// preconditioned residual that falls by the tolerance, so the error does too.
    pub fn solve(
        &self,
        b: &[f64],
        x: &mut [f64],
        tolerance: f64,
        most: usize,
    ) -> Result<usize, Error> {
        if b.len() != self.matrix().shape().0 {
            return Err(Error::Shape);
        }
        let apply = |v: &[f64], out: &mut [f64]| {
            self.matrix().multiply_into(v, out, |_, sum| sum);
            let cycled = self.cycle(0, out);
            out.copy_from_slice(&cycled);
        };
        crate::bicgstab(apply, &self.cycle(0, b), x, tolerance, most)
    }
}
