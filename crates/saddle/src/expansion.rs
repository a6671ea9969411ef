//! A fitted function `s(x) = Σ c_j K(x, y_j) + p(x)`, and its fused evaluation.

use meshfree_core::points::{Points, check_sites, check_targets, check_values};
use meshfree_core::simd::{Job, Lanes, Simd};
use meshfree_core::{Operator, Progress};
use meshfree_kernels::AnyKernel;
use meshfree_linalg::{add_product, memory};
use meshfree_polyspace::{Frame, Monomials};
use ndarray::parallel::prelude::*;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};

use crate::centres::TILE;
use crate::{Centres, Error, Prepared};

/// With more columns, a block of the kernel matrix and a matrix product are faster than fusing.
const FUSED_COLUMNS: usize = 4;
/// A product repays packing the coefficients only over hundreds of targets; more leave the cache.
const LEAST_TARGETS: usize = 384;
const MOST_TARGETS: usize = 1024;
/// Kernel entries in one task, and tasks between reports of progress.
const TASK: usize = 1 << 20;
const TASKS: usize = 64;

/// Kernel translates plus a polynomial, for any number of value columns.
///
/// ```
/// use meshfree_saddle::{Expansion, Operator, kernels::Power, ndarray::array};
///
/// // 2 |x - 1|³, and its slope at 3.
/// let cubic = Expansion::new(&Power::CUBIC.into(), array![[1.0]].view(), array![[2.0]].view())?;
/// let slope = cubic.evaluate(&Operator::partial(&[1]), array![[3.0]].view(), &Default::default())?;
/// assert_eq!(slope, array![[24.0]]);
/// # Ok::<(), meshfree_saddle::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Expansion {
    kernel: AnyKernel,
    centres: Centres,
    coefficients: Array2<f64>,
    monomials: Monomials,
    frame: Frame,
    polynomial: Array2<f64>,
}

/// Storage that calls of [`Expansion::apply`] reuse.
#[derive(Debug, Default)]
pub struct Scratch {
    row: Vec<f64>,
    moments: Vec<f64>,
    spare: [Vec<f64>; 2],
}

impl Expansion {
    pub(crate) fn from_checked(
        kernel: &AnyKernel,
        centres: Centres,
        coefficients: Array2<f64>,
        monomials: &Monomials,
        frame: Frame,
        polynomial: Array2<f64>,
    ) -> Self {
        Self {
            kernel: kernel.clone(),
            centres,
            coefficients,
            monomials: monomials.clone(),
            frame,
            polynomial,
        }
    }
    /// The sum of translates with these coefficients, one row a centre, and no polynomial.
    pub fn new(
        kernel: &AnyKernel,
        centres: ArrayView2<'_, f64>,
        coefficients: ArrayView2<'_, f64>,
    ) -> Result<Self, Error> {
        check_sites(centres)?;
        check_values(coefficients, centres.nrows())?;
        let mut by_columns = memory::zeros(coefficients.nrows(), coefficients.ncols())?;
        by_columns.assign(&coefficients);
        Ok(Self {
            kernel: kernel.clone(),
            centres: Centres::new(centres),
            coefficients: by_columns,
            monomials: Monomials::new(centres.ncols(), None)?,
            frame: Frame::identity(0.0, centres.ncols()),
            polynomial: Array2::zeros((0, coefficients.ncols())),
        })
    }

    /// Sets the polynomial: its coefficients, one row a monomial of the frame's coordinates.
    pub fn with_polynomial(
        self,
        monomials: &Monomials,
        frame: &Frame,
        polynomial: Array2<f64>,
    ) -> Result<Self, Error> {
        check_values(polynomial.view(), monomials.len())?;
        let (expected, columns) = (self.centres().ncols(), self.coefficients.ncols());
        let dimensions = [monomials.dimension(), frame.centre().len(), frame.scale().len()];
        if let Some(&found) = dimensions.iter().find(|&&found| found != expected) {
            return Err(meshfree_core::Error::DimensionMismatch { expected, found }.into());
        }
        let found = polynomial.ncols();
        Error::require(
            "the number of polynomials",
            found as f64,
            found == columns,
            "that of the value columns",
        )?;
        Ok(Self { monomials: monomials.clone(), frame: frame.clone(), polynomial, ..self })
    }

    /// Each column times its factor. There must be one for each.
    #[must_use]
    pub fn scaled(mut self, factors: ndarray::ArrayView1<'_, f64>) -> Self {
        self.coefficients *= &factors;
        self.polynomial *= &factors;
        self
    }

    /// The kernel.
    pub fn kernel(&self) -> &AnyKernel {
        &self.kernel
    }

    /// The centres.
    pub fn centres(&self) -> ArrayView2<'_, f64> {
        self.centres.view()
    }

    /// The coefficients of the translates, one row a centre.
    pub fn coefficients(&self) -> ArrayView2<'_, f64> {
        self.coefficients.view()
    }

    /// The coefficients of the polynomial, one row a monomial of the [`frame`](Self::frame).
    pub fn polynomial(&self) -> ArrayView2<'_, f64> {
        self.polynomial.view()
    }

    /// The local coordinates of the polynomial.
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// Writes a functional of each column at one point. It must be prepared for this kernel and
    /// these monomials, with constant coefficients. This is for inner loops, and checks nothing.
    #[inline(always)]
    pub fn apply(
        &self,
        prepared: &Prepared,
        point: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let Scratch { row, moments, spare } = scratch;
        row.resize(self.coefficients.nrows(), 0.0);
        prepared.kernel_row(self.centres.offsets(point, 0), &[], row, spare);
        prepared.moments(&self.frame, point, &[], moments);
        let columns =
            self.coefficients.as_slice_memory_order().unwrap_or(&[]).chunks_exact(row.len());
        for (j, (out, column)) in out.iter_mut().zip(columns).enumerate() {
            *out = dot(0.0, row, column)
                + moments
                    .iter()
                    .enumerate()
                    .map(|(i, moment)| moment * self.polynomial[(i, j)])
                    .sum::<f64>();
        }
    }

    /// The operator applied to the polynomial alone, one row a target.
    pub fn polynomial_at(
        &self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        check_targets(targets, self.centres().ncols())?;
        let prepared = Prepared::new(&operator.clone().into(), None, &self.monomials)?;
        let mut result = memory::zeros(self.polynomial.ncols(), targets.nrows())?.reversed_axes();
        let tasks = result.axis_chunks_iter_mut(Axis(0), MOST_TARGETS).into_par_iter();
        tasks.zip(targets.axis_chunks_iter(Axis(0), MOST_TARGETS)).for_each(|(out, points)| {
            self.add_polynomial(&prepared, &Points::new(points), out);
        });
        Ok(result)
    }

    #[inline(always)]
    fn add_polynomial(
        &self,
        prepared: &Prepared,
        points: &Points<'_>,
        out: ArrayViewMut2<'_, f64>,
    ) {
        let (mut all, mut moments) =
            (Array2::zeros((points.len(), self.monomials.len())), Vec::new());
        for (i, mut row) in all.rows_mut().into_iter().enumerate() {
            prepared.moments(&self.frame, points.row(i), &[], &mut moments);
            row.assign(&ndarray::aview1(&moments));
        }
        add_product(out, 1.0, all.view(), self.polynomial.view());
    }

    /// The operator applied to the function, one row a target.
    pub fn evaluate(
        &self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
        progress: &Progress,
    ) -> Result<Array2<f64>, Error> {
        check_targets(targets, self.centres().ncols())?;
        let prepared =
            Prepared::new(&operator.clone().into(), Some(&self.kernel), &self.monomials)?;
        let (n, columns) = self.coefficients.dim();
        let mut result = memory::zeros(columns, targets.nrows())?.reversed_axes();
        let least = if columns > FUSED_COLUMNS { LEAST_TARGETS } else { 1 };
        let task = TASK.div_ceil(n).clamp(least, MOST_TARGETS);
        let blocks = result.axis_chunks_iter_mut(Axis(0), task * TASKS);
        let mut done = 0;
        for (mut out, points) in blocks.zip(targets.axis_chunks_iter(Axis(0), task * TASKS)) {
            let tasks = out.axis_chunks_iter_mut(Axis(0), task).into_par_iter();
            tasks.zip(points.axis_chunks_iter(Axis(0), task)).for_each(|(out, points)| {
                Simd::active().run(Sum {
                    expansion: self,
                    prepared: &prepared,
                    points: Points::new(points),
                    out,
                });
            });
            done += points.nrows();
            progress.report("evaluating", done, targets.nrows())?;
        }
        if check_values(result.view(), targets.nrows()).is_ok() {
            return Ok(result);
        }
        self.kernel.check_order(operator.order())?;
        Err(meshfree_linalg::Error::NotFinite.into())
    }
}

struct Sum<'a, 'b, 'c> {
    expansion: &'a Expansion,
    prepared: &'a Prepared,
    points: Points<'b>,
    out: ArrayViewMut2<'c, f64>,
}

impl Job for Sum<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) {
        let Self { expansion, prepared, points, mut out } = self;
        let (n, columns) = expansion.coefficients.dim();
        let coefficients = expansion.coefficients.as_slice_memory_order().unwrap_or(&[]);
        let fused = columns <= FUSED_COLUMNS;
        let mut block = Array2::zeros((if fused { 1 } else { points.len() }, n.min(TILE)));
        let mut scratch = [Vec::new(), Vec::new()];
        for first in (0..n).step_by(TILE) {
            let width = TILE.min(n - first);
            for i in 0..points.len() {
                let row = block.row_mut(if fused { 0 } else { i }).into_slice().unwrap_or(&mut []);
                let offsets = expansion.centres.offsets(points.row(i), first);
                prepared.kernel_row(offsets, &[], &mut row[..width], &mut scratch);
                for column in 0..if fused { columns } else { 0 } {
                    out[(i, column)] +=
                        dot(zero, &row[..width], &coefficients[column * n + first..][..width]);
                }
            }
            if !fused {
                let rows = expansion.coefficients.slice(ndarray::s![first..first + width, ..]);
                add_product(out.view_mut(), 1.0, block.slice(ndarray::s![.., ..width]), rows);
            }
        }
        expansion.add_polynomial(prepared, &points, out);
    }
}

/// The dot product of equally long slices, across the lanes.
#[inline(always)]
fn dot<T: Lanes>(zero: T, a: &[f64], b: &[f64]) -> f64 {
    let (a, b) = (a.chunks_exact(4 * T::WIDTH), b.chunks_exact(4 * T::WIDTH));
    let tail: f64 = a.remainder().iter().zip(b.remainder()).map(|(a, b)| a * b).sum();
    let mut sums = [zero; 4];
    for (a, b) in a.zip(b) {
        for (k, sum) in sums.iter_mut().enumerate() {
            let part = k * T::WIDTH..(k + 1) * T::WIDTH;
            *sum = zero.load(&a[part.clone()]).mul_add(zero.load(&b[part]), *sum);
        }
    }
    ((sums[0] + sums[1]) + (sums[2] + sums[3])).lanes().iter().sum::<f64>() + tail
}
