//! The power function of any weights: `P² = λλK - 2 wᵀa + wᵀK w` (Davydov and Schaback 2016,
//! equation 21). Then `|λf - Σ w_j f(x_j)| ≤ P ‖f‖` in the kernel's native space.
//!
//! The three terms cancel, so a floor for their rounding is added and the result stays a bound.

use meshfree_core::Operator;
use meshfree_core::points::{Points, check_sites, check_targets};
use meshfree_core::simd::{Job, Lanes, MAX_WIDTH, Simd, batches, dot};
use meshfree_kernels::{AnyKernel, Derivative, Offsets};
use meshfree_linalg::symmetric_product;
use meshfree_polyspace::{Monomials, Span};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1};

use crate::flat::series::Series;
use crate::gram::{Gram, Nodes};
use crate::{Centres, Error, Formulas, Functional, Prepared};

/// The floor, in roundings of the terms' sizes. Shortfalls of up to 1.1 have been observed.
const FLOOR: f64 = 10.0;
/// A figure within this many times its floor has lost digits to it.
const NEAR_FLOOR: f64 = 1000.0;

/// The worst-case error of formulas for some functionals, in one kernel's native space.
///
/// It is infinite if the kernel is too rough for twice the functional's order, or if the weights
/// are not exact on the polynomials that the kernel needs.
///
/// ```
/// use meshfree_saddle::{Operator, PowerFunction, kernels::Power, ndarray::array};
///
/// // The mean of two values, as the value midway: P² = 0 + 2 · ½ - ½ for the kernel -r.
/// let (nodes, weights) = (array![[0.0], [1.0]], array![0.5, 0.5]);
/// let kernel = Power::LINEAR.into();
/// let power = PowerFunction::of(&kernel, &Operator::value(), &[0.5], nodes.view(), weights.view())?;
/// assert!((power * power - 0.5).abs() < 1e-12);
/// # Ok::<(), meshfree_saddle::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct PowerFunction {
    kernel: AnyKernel,
    dimension: usize,
    /// Each functional, and `D_s D_t* K` for each pair of its terms unless that is unbounded.
    functionals: Vec<(Prepared, Option<Vec<Derivative>>)>,
}

/// Storage for [`PowerFunction::bound`].
pub(crate) struct Work<T> {
    gram: Gram<T>,
    row: Vec<T>,
    scratch: [Vec<T>; 2],
}

impl<T: Lanes> Work<T> {
    #[inline(always)]
    pub(crate) fn new(zero: T) -> Self {
        Self { gram: Gram::new(zero), row: Vec::new(), scratch: [Vec::new(), Vec::new()] }
    }
}

impl PowerFunction {
    /// Prepares the functionals for points of this dimension.
    pub fn new(
        kernel: &AnyKernel,
        functionals: &[Functional],
        dimension: usize,
    ) -> Result<Self, Error> {
        kernel.check_dimension(dimension)?;
        let none = Monomials::new(dimension, None)?;
        let prepare = |functional: &Functional| -> Result<_, Error> {
            let pairs = functional
                .operators()
                .flat_map(|s| functional.operators().map(move |t| s.clone() * t.adjoint()));
            let pairs = pairs.map(|pair| Derivative::new(kernel, &pair, dimension));
            let bounded = kernel.check_order(2 * functional.order()).is_ok();
            Ok((
                Prepared::new(functional, Some(kernel), &none)?,
                bounded.then(|| pairs.collect()).transpose()?,
            ))
        };
        let functionals = functionals.iter().map(prepare).collect::<Result<_, _>>()?;
        Ok(Self { kernel: kernel.clone(), dimension, functionals })
    }

    /// The power function of one formula with weights of your own.
    pub fn of(
        kernel: &AnyKernel,
        operator: &Operator,
        point: &[f64],
        nodes: ArrayView2<'_, f64>,
        weights: ArrayView1<'_, f64>,
    ) -> Result<f64, Error> {
        meshfree_core::points::check_values(weights.insert_axis(Axis(1)), nodes.nrows())?;
        let span =
            Span::new(&Monomials::new(nodes.ncols(), kernel.cpd_order().checked_sub(1))?, nodes)?;
        if !span.is_exact(span.moments(operator, point)?.view(), weights) {
            return Ok(f64::INFINITY);
        }
        Self::of_exact(kernel, operator, point, nodes, weights)
    }

    /// The power function of one formula whose weights are known to be exact on the polynomials that the kernel needs.
    pub fn of_exact(
        kernel: &AnyKernel,
        operator: &Operator,
        point: &[f64],
        nodes: ArrayView2<'_, f64>,
        weights: ArrayView1<'_, f64>,
    ) -> Result<f64, Error> {
        let (target, column) = (aview1(point).insert_axis(Axis(0)), weights.insert_axis(Axis(1)));
        let gram = Centres::new(nodes).gram(kernel, &0.0.into())?;
        let power = Self::of_columns(kernel, operator, target, nodes, gram.view(), column)?[0];
        let series = Series::new(kernel, nodes.ncols());
        Ok(series.map_or(power, |series| series.bound(operator, point, nodes, weights).min(power)))
    }

    /// The power function of many formulas on the same nodes, one column of weights a target,
    /// given the lower triangle of `K`. The weights are taken to be exact on the polynomials.
    pub fn of_columns(
        kernel: &AnyKernel,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
        nodes: ArrayView2<'_, f64>,
        gram: ArrayView2<'_, f64>,
        weights: ArrayView2<'_, f64>,
    ) -> Result<Array1<f64>, Error> {
        check_sites(nodes)?;
        check_targets(targets, nodes.ncols())?;
        let (n, found) = (nodes.nrows(), weights.nrows());
        if weights.dim() != (n, targets.nrows()) || gram.dim() != (n, n) {
            return Err(meshfree_core::Error::Length { what: "weights", expected: n, found }.into());
        }
        let this = Self::new(kernel, &[operator.clone().into()], nodes.ncols())?;
        let Some((norm, norm_size)) = this.norm(0, 0.0, &[]) else {
            return Ok(Array1::from_elem(targets.nrows(), f64::INFINITY));
        };
        let a: Array2<f64> = Centres::new(nodes)
            .columns(&Derivative::new(kernel, operator, nodes.ncols())?, targets)?;
        let (image, size) = (symmetric_product(gram, weights), crate::factor::largest_entry(gram)?);
        Ok(Array1::from_shape_fn(targets.nrows(), |t| {
            let (w, a) = (weights.column(t), a.column(t));
            let lebesgue: f64 = w.iter().map(|w| w.abs()).sum();
            let unit = w.iter().position(|&w| w == 1.0).filter(|_| lebesgue == 1.0);
            if this.functionals[0].0.is_value()
                && unit.is_some_and(|j| nodes.row(j) == targets.row(t))
            {
                return 0.0;
            }
            let largest = a.fold(0.0, |largest: f64, a| largest.max(a.abs()));
            floored(
                norm - 2.0 * w.dot(&a) + w.dot(&image.column(t)),
                norm_size,
                largest,
                size,
                lebesgue,
            )
        }))
    }

    /// Computes the power function of every formula, several at once in SIMD lanes.
    pub fn certify(
        &self,
        sites: &Points<'_>,
        targets: &Points<'_>,
        formulas: &mut Formulas,
    ) -> Result<(), Error> {
        let fits = |formula: crate::Formula<'_>| {
            (formula.slot.functional as usize) < self.functionals.len()
                && (formula.slot.target as usize) < targets.len()
                && formula.nodes.iter().max().is_some_and(|&node| (node as usize) < sites.len())
        };
        if [sites.dimension(), targets.dimension()] != [self.dimension; 2]
            || !formulas.iter().all(fits)
        {
            return Err(Error::Stencil);
        }
        // Each lane holds half a Gram matrix.
        let widest = formulas.iter().map(|formula| formula.nodes.len()).max().unwrap_or(0);
        meshfree_linalg::memory::check(4.0 * MAX_WIDTH as f64 * (widest as f64).powi(2))?;
        Simd::active().run(Certify { power: self, sites, targets, formulas });
        Ok(())
    }

    /// After [`certify`](Self::certify), lowers each figure that is mostly its floor for rounding. That
    /// is possible for a Gaussian, whose `P²` is a sum of squares.
    pub fn sharpen(&self, sites: &Points<'_>, targets: &Points<'_>, formulas: &mut Formulas) {
        let mut series = None;
        for row in 0..formulas.len() {
            let formula = formulas.get(row);
            let near_floor = NEAR_FLOOR * (FLOOR * f64::EPSILON).sqrt() * formula.lebesgue();
            let Some(power) = formula.quality.power.filter(|&power| power < near_floor) else {
                continue;
            };
            let Some(series) =
                series.get_or_insert_with(|| Series::new(&self.kernel, self.dimension))
            else {
                return;
            };
            let (target, functional) =
                (formula.slot.target as usize, formula.slot.functional as usize);
            let operator = self.functionals[functional].0.functional().at(target);
            let rows: Vec<usize> = formula.nodes.iter().map(|&node| node as usize).collect();
            let nodes = sites.view().select(Axis(0), &rows);
            let bound =
                series.bound(&operator, targets.row(target), nodes.view(), aview1(formula.weights));
            formulas.set_power(row, bound.min(power));
        }
    }

    /// A bound on `√M` in `P ≤ √M ρ / q!`, where `ρ` is the growth function for polynomials below
    /// degree `q` (Davydov and Schaback 2016, theorem 9). It is `|Δ^q K(0)|^½`, by Cauchy and
    /// Schwarz, so it holds on any domain but needs a positive definite kernel.
    pub fn growth_constant(kernel: &AnyKernel, q: usize, dimension: usize) -> Result<f64, Error> {
        Error::require(
            "the kernel's order",
            kernel.cpd_order() as f64,
            kernel.cpd_order() == 0,
            "0, as for gaussian, matern or wendland",
        )?;
        kernel.check_order(q.saturating_mul(2))?;
        let mut radial = [0.0];
        kernel.radial(q, &mut radial);
        Ok((0..q).fold(radial[0].abs(), |size, j| size * (dimension + 2 * j) as f64).sqrt())
    }

    /// `λλK`, which is `P²` before any node is used, and the size of its terms, at one target a lane.
    /// `None` if the functional is unbounded. Like any index, `functional` must be in range.
    #[inline(always)]
    pub fn norm<T: Lanes>(&self, functional: usize, zero: T, targets: &[u32]) -> Option<(T, T)> {
        let (prepared, pairs) = &self.functionals[functional];
        let (pairs, origin) = (pairs.as_ref()?, vec![zero; self.dimension]);
        let (mut norm, mut size, terms) = (zero, zero, pairs.len().isqrt());
        for (at, pair) in pairs.iter().enumerate() {
            let mut value = [zero];
            pair.evaluate(
                Offsets { point: &origin, centres: &origin, stride: 1 },
                &mut value,
                &mut Vec::new(),
            );
            let functional = prepared.functional();
            let term = value[0]
                * functional.coefficient(zero, at / terms, targets)
                * functional.coefficient(zero, at % terms, targets);
            (norm, size) = (norm + term, size + term.abs());
        }
        Some((norm, size))
    }

    /// The power function of one formula a lane, exact on polynomials of this degree.
    #[inline(always)]
    pub(crate) fn bound<T: Lanes>(
        &self,
        functional: usize,
        offsets: Offsets<'_, T>,
        targets: &[u32],
        weights: &[T],
        work: &mut Work<T>,
    ) -> T {
        let zero = weights[0].constant(0.0);
        let Some((norm, norm_size)) = self.norm(functional, zero, targets) else {
            return zero.constant(f64::INFINITY);
        };
        let prepared = &self.functionals[functional].0;
        let nodes =
            Nodes { coordinates: offsets.centres, stride: offsets.stride, count: weights.len() };
        let size = work.gram.assemble(&self.kernel, nodes);
        work.row.resize(weights.len(), zero);
        prepared.kernel_row(offsets, targets, &mut work.row, &mut work.scratch);
        let (mut lebesgue, mut largest) = (zero, zero);
        for (weight, a) in weights.iter().zip(&work.row) {
            (lebesgue, largest) = (lebesgue + weight.abs(), largest.max(a.abs()));
        }
        let square = norm - dot(zero, weights, &work.row) * 2.0 + work.gram.quadratic_form(weights);
        let mut power = floored(square, norm_size, largest, size, lebesgue);
        // A unit weight on the target itself has no error, so it needs no floor.
        let one = zero + 1.0;
        if prepared.is_value() && T::any(lebesgue.equals(one)) {
            offsets.squared_distances(&mut work.row);
            for (weight, r2) in weights.iter().zip(&work.row) {
                power = T::select(
                    r2.equals(zero) & weight.equals(one) & lebesgue.equals(one),
                    zero,
                    power,
                );
            }
        }
        power
    }

    /// Whether weights exact up to this degree have a finite power function.
    pub(crate) fn admits(&self, degree: Option<usize>) -> bool {
        degree.map_or(0, |degree| degree + 1) >= self.kernel.cpd_order()
    }
}

/// The root of the computed `P²` plus its floor, given the sizes of `λλK`, `a` and `K`.
#[inline(always)]
pub(crate) fn floored<T: Lanes>(square: T, norm: T, a: T, gram: T, lebesgue: T) -> T {
    let rounding = (norm + (a * 2.0 + gram * lebesgue) * lebesgue) * square.epsilon();
    (square.max(square.constant(0.0)) + rounding * FLOOR).sqrt()
}

struct Certify<'a> {
    power: &'a PowerFunction,
    sites: &'a Points<'a>,
    targets: &'a Points<'a>,
    formulas: &'a mut Formulas,
}

impl Job for Certify<'_> {
    type Output = ();

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) {
        let Self { power, sites, targets, formulas } = self;
        let pending =
            formulas.iter().enumerate().filter(|(_, formula)| formula.quality.power.is_none());
        let mut rows: Vec<_> = pending
            .map(|(row, formula)| ((formula.slot.functional, formula.nodes.len()), row))
            .collect();
        rows.sort_unstable();
        let (mut work, mut centres, mut point, mut weights) =
            (Work::new(zero), Vec::new(), Vec::new(), Vec::new());
        for batch in batches(&rows, T::WIDTH, |&(shape, _)| shape) {
            let (functional, n) = batch.items()[0].0;
            let lanes = batch.lanes(|&(_, row)| formulas.get(row));
            let rows = lanes.map(|formula| formula.slot.target);
            sites.gather(zero, &lanes.map(|formula| formula.nodes), &mut centres);
            targets.gather_rows(zero, &rows, &mut point);
            weights.clear();
            for j in 0..n {
                weights.push(zero.gather(|lane| lanes[lane].weights[j]));
            }
            let offsets = Offsets { point: &point, centres: &centres, stride: n };
            let bounds = power.bound(functional as usize, offsets, &rows, &weights, &mut work);
            let admitted = lanes.map(|formula| power.admits(formula.quality.degree));
            for (lane, &(_, row)) in batch.items().iter().enumerate() {
                let bound = if admitted[lane] { bounds.lanes()[lane] } else { f64::INFINITY };
                formulas.set_power(row, bound);
            }
        }
    }
}
