//! Stable weights for a flat Gaussian: RBF-QR (Fornberg, Larsson and Flyer 2011) on a graded
//! basis, so that it also serves grids and other deficient sets.
//!
//! On the unit ball, with `δ` the scaled shape, `K(x, y) = Σ_α ψ_α(x) ψ_α(y)` for
//! `ψ_α = (√2 δ)^|α| x^α exp(-δ²|x|²) / √α!`. So the weights minimise `Σ_α (Σ_j w_j ψ_α(x_j) - λψ_α)²`.
//! Write `w = Q y`, with column `k` of `Q` orthogonal to all polynomials below its degree `g_k`.
//! Those products are set to exactly zero and `δ^g_k` is divided out, which leaves a small
//! well-conditioned least-squares problem.

use std::collections::HashMap;

use meshfree_core::Operator;
use meshfree_core::points::{Points, bounds};
use meshfree_linalg::{Cholesky, add_product, product};
use meshfree_polyspace::{Frame, Monomials, Span};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder, s};

use crate::{Error, Space};

/// A batched pivot below this many roundings has lost half its digits, and is handed over.
pub(crate) const HANDOVER: f64 = 1e9;
/// The limits of the method: nodes, their degree, the scaled shape, and terms of the expansion.
const MAX_NODES: usize = 300;
const MAX_DEGREE: usize = 20;
const MAX_SHAPE: f64 = 1.5;
const MAX_TERMS: usize = 6000;
/// The expansion holds for targets out to this many radii of the nodes.
const REACH: f64 = 2.0;

pub(crate) fn serves(space: &Space) -> bool {
    space.smoothing().is_zero() && space.kernel().name().as_deref() == Some("gaussian")
}

#[derive(Debug)]
pub(crate) struct FlatGaussian {
    shape: f64,
    frame: Frame,
    monomials: Monomials,
    /// For each axis and monomial, the position of its product with that coordinate's square.
    squares: Vec<Vec<Option<usize>>>,
    span: Span,
    /// The columns of `Q`, and the monomials, that polynomial exactness settles.
    fixed: (usize, usize),
    /// `x^β` on each column of `Q`.
    moments: Array2<f64>,
    /// `ψ_α / δ^g_k` on each free column.
    matrix: Array2<f64>,
    normal: Cholesky,
}

impl FlatGaussian {
    /// `None` if the kernel is no flat Gaussian, or the nodes are past the method's limits.
    pub(crate) fn new(space: &Space, nodes: ArrayView2<'_, f64>) -> Option<Self> {
        let (n, dimension) = nodes.dim();
        if !serves(space) || !(2..=MAX_NODES).contains(&n) {
            return None;
        }
        let centre: Vec<f64> =
            bounds(nodes).iter().map(|(low, high)| low.midpoint(*high)).collect();
        let radius = (&nodes - &ndarray::aview1(&centre))
            .map_axis(Axis(1), |x| x.dot(&x))
            .fold(0.0, |far: f64, &r2| far.max(r2))
            .sqrt();
        // Below this shape the weights are those of the flat limit, to rounding.
        let shape = Some((space.kernel().epsilon() * radius).max(1e-10))
            .filter(|&shape| shape <= MAX_SHAPE)?;
        let least = space.degree().unwrap_or(0);
        let degrees =
            (least..=MAX_DEGREE).filter(|&degree| Monomials::count(dimension, degree) >= n);
        let spans = degrees.map_while(|degree| {
            Span::new(
                &Monomials::new(dimension, degree).ok().filter(|all| all.len() <= MAX_TERMS / 8)?,
                nodes,
            )
            .ok()
        });
        let span = spans.into_iter().find(|span| span.rank() == n)?;
        let mut tail = (1..).scan(1.0, |term, j| {
            *term *= 4.0 * shape * shape / j as f64;
            Some(*term)
        });
        let extra = 2 * (1 + tail.position(|term| term < 1e-13)?);
        let monomials = Monomials::new(dimension, span.monomials().degree()? + extra)
            .ok()
            .filter(|all| all.len() <= MAX_TERMS)?;
        let frame = Frame::from_parts(&centre, &vec![1.0 / radius; dimension]);

        let mut values = Array2::zeros((n, monomials.len()).f());
        monomials.evaluate(
            &frame,
            &nodes.t().iter().copied().collect::<Vec<_>>(),
            values.as_slice_memory_order_mut()?,
        );
        let mut moments = product(values.t(), span.values());
        let starts: Vec<usize> = monomials.grades().map(|grade| grade.start).collect();
        span.degrees()
            .iter()
            .enumerate()
            .for_each(|(k, &degree)| moments.slice_mut(s![..starts[degree], k]).fill(0.0));
        let fixed = space.degree().map_or((0, 0), |degree| {
            (span.degrees().partition_point(|&g| g <= degree), starts[degree + 1])
        });
        let position: HashMap<_, _> = monomials.exponents().iter().zip(0..).collect();
        let squares = (0..dimension)
            .map(|axis| {
                monomials
                    .exponents()
                    .iter()
                    .map(|index| position.get(&index.raised(axis, 2)).copied())
                    .collect()
            })
            .collect();
        let (matrix, normal) = (
            moments.slice(s![.., fixed.0..]).to_owned(),
            Cholesky::new(Array2::zeros((0, 0))).ok()?,
        );
        let mut flat = Self {
            shape,
            frame,
            monomials,
            squares,
            span,
            fixed,
            moments,
            matrix: Array2::zeros((0, 0)),
            normal,
        };
        flat.matrix = flat.features(matrix, |k| flat.span.degrees()[fixed.0 + k]);
        flat.normal = Cholesky::new(product(flat.matrix.t(), flat.matrix.view())).ok()?;
        Some(flat)
    }

    /// Turns each column from a functional's values on `x^β` into those on `ψ_α / δ^degree(column)`.
    fn features(&self, mut columns: Array2<f64>, degree: impl Fn(usize) -> usize) -> Array2<f64> {
        let factorial = |count: usize| (1..=count).map(|k| k as f64).product::<f64>();
        let size = |index: &meshfree_core::MultiIndex| {
            (2_f64.powi(index.total() as i32)
                / index.counts().iter().map(|&count| factorial(count)).product::<f64>())
            .sqrt()
        };
        let sizes: Vec<(f64, usize)> =
            self.monomials.exponents().iter().map(|index| (size(index), index.total())).collect();
        let series: Vec<f64> = (0..=Monomials::MAX_DEGREE / 2)
            .map(|j| (-self.shape * self.shape).powi(j as i32) / factorial(j))
            .collect();
        for (k, mut column) in columns.columns_mut().into_iter().enumerate() {
            let mut entries = column.to_vec();
            // exp(-δ² x²) axis by axis. Each entry reads only later ones, which are still unchanged.
            for squares in &self.squares {
                for at in 0..entries.len() {
                    let later = std::iter::successors(squares[at], |&at| squares[at]);
                    entries[at] +=
                        later.zip(&series[1..]).map(|(at, term)| entries[at] * term).sum::<f64>();
                }
            }
            let powers: Vec<f64> = (0..=self.monomials.degree().unwrap_or(0))
                .map(|total| self.shape.powi(total as i32 - degree(k) as i32))
                .collect();
            for ((entry, sum), &(size, total)) in column.iter_mut().zip(entries).zip(&sizes) {
                *entry = sum * size * powers[total];
            }
        }
        columns
    }

    /// Overwrites the weights, one column a target, of the targets within reach.
    pub(crate) fn replace_weights(
        &self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
        mut weights: ArrayViewMut2<'_, f64>,
    ) -> Result<(), Error> {
        let (points, action, (fixed, exact)) =
            (Points::new(targets), self.monomials.action(operator)?, self.fixed);
        let (mut values, mut misses) = (
            vec![0.0; self.monomials.len()],
            Array2::zeros((self.monomials.len(), points.len()).f()),
        );
        for (t, column) in misses.columns_mut().into_iter().enumerate() {
            self.monomials.evaluate(&self.frame, points.row(t), &mut values);
            action.add(&self.frame, &values, 1.0, column.into_slice().unwrap_or(&mut []));
        }
        let mut y =
            product(self.span.coefficients().t(), self.span.moments_at(operator, targets)?.view());
        add_product(
            misses.view_mut(),
            -1.0,
            self.moments.slice(s![.., ..fixed]),
            y.slice(s![..fixed, ..]),
        );
        misses.slice_mut(s![..exact, ..]).fill(0.0);
        // Normal equations keep the grading that reflections would mix. Refinement restores their digits.
        let (mut residual, mut free) = (
            self.features(misses, |_| 0),
            Array2::<f64>::zeros((self.matrix.ncols(), points.len())),
        );
        for _ in 0..3 {
            let mut step = product(self.matrix.t(), residual.view());
            self.normal.solve(step.view_mut());
            add_product(residual.view_mut(), -1.0, self.matrix.view(), step.view());
            free += &step;
        }
        for (k, &degree) in self.span.degrees().iter().enumerate().skip(fixed) {
            y.row_mut(k).assign(&(&free.row(k - fixed) / self.shape.powi(degree as i32)));
        }
        let stable = product(self.span.values(), y.view());
        let within = |t: &usize| {
            points
                .row(*t)
                .iter()
                .enumerate()
                .map(|(axis, &x)| self.frame.local(axis, x).powi(2))
                .sum::<f64>()
                <= REACH * REACH
                || self.shape < 0.1
        };
        (0..points.len())
            .filter(within)
            .for_each(|t| weights.column_mut(t).assign(&stable.column(t)));
        Ok(())
    }
}
