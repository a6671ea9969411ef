//! The unified interpolant: a compactly supported kernel plus polynomials of high degree
//! (Belianovich, Narayan, Fasshauer and Shankar 2019, section 3).
//!
//! With `A = L Lᵀ` sparse and `L⁻¹P = Q R`, the polynomial's coefficients are `d = R⁻¹ Qᵀ L⁻¹ f` and
//! the kernel's `c = L⁻ᵀ (I - Q Qᵀ) L⁻¹ f`. If no support holds a second site, `L = I`.

use std::sync::{Arc, OnceLock};

use meshfree_core::points::{Points, check_targets, check_values};
use meshfree_core::{Operator, Progress};
use meshfree_kernels::{Derivative, Offsets};
use meshfree_linalg::{Qr, Sparse, SparseCholesky, add_product, memory, product, solve_lower};
use meshfree_local::{Field, Neighbor, Request, Tree};
use meshfree_polyspace::{Monomials, Orthogonal, Span};
use meshfree_saddle::{Centres, Space};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use crate::quality::{lowered, noise, norms, residuals};
use crate::{Error, LeaveOneOut, Likelihood};

/// Numbers in a dense block of work.
const BLOCK: usize = 1 << 22;
/// The fewest targets in such a block, below which a sparse solve wastes its passes over the factor.
const LEAST_TARGETS: usize = 16;
/// Rows of a sparse matrix in one task.
const TASK: usize = 256;
/// The floor on `P²`, in roundings of its terms, as in the power function.
const ROUNDINGS: f64 = 10.0;

#[derive(Debug)]
struct Factors {
    cholesky: Option<SparseCholesky>,
    qr: Qr,
}

impl Factors {
    fn forward(&self, x: Array2<f64>) -> Result<Array2<f64>, Error> {
        Ok(if let Some(cholesky) = &self.cholesky { cholesky.forward(x.view())? } else { x })
    }

    fn backward(&self, x: Array2<f64>) -> Result<Array2<f64>, Error> {
        Ok(if let Some(cholesky) = &self.cholesky { cholesky.backward(x)? } else { x })
    }
}

/// A sparse global interpolant. It never forms a dense matrix of the sites.
///
/// ```
/// use meshfree_global::kernels::{AnyKernel, Wendland};
/// use meshfree_global::{Unified, local::Request, ndarray::array, points::halton, saddle::Space};
///
/// let sites = halton(1000, 2);
/// let epsilon = meshfree_global::local::epsilon_for(sites.view(), 30)?;
/// let space = Space::new(AnyKernel::from(Wendland::new(2, 1)?).with_epsilon(epsilon)?);
/// let fit = Unified::fit(&space.with_degree(10), sites.view(), sites.sin().view())?;
/// let field = fit.evaluate(array![[0.3, 0.5]].view(), &Request::new())?;
/// assert!((field.values[(0, 1)] - 0.5_f64.sin()).abs() < 1e-12);
/// # Ok::<(), meshfree_global::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Unified {
    space: Space,
    tree: Arc<Tree>,
    basis: Orthogonal,
    coefficients: Array2<f64>,
    polynomial: Array2<f64>,
    factors: OnceLock<Arc<Factors>>,
    progress: Progress,
}

impl Unified {
    /// Fits the values. The space's kernel must vanish from `ε r = 1` on, as Wendland's do.
    pub fn fit(
        space: &Space,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<Self, Error> {
        check_values(values, sites.nrows())?;
        let (basis, at_sites) = Orthogonal::new(space.degree(), sites)?;
        let shape = |rows: usize| Array2::zeros((rows, values.ncols()));
        let mut fit =
            Self::from_parts(space, sites, basis, shape(sites.nrows()), shape(at_sites.ncols()))?;
        let factors = fit.factor(at_sites)?;
        // A large constant in the data would cost digits in the solve.
        let base = &values.row(0) * f64::from(space.degree().is_some());
        let mut rest = factors.forward(&values - &base)?;
        fit.polynomial = product(factors.qr.q.t(), rest.view());
        add_product(rest.view_mut(), -1.0, factors.qr.q.view(), fit.polynomial.view());
        meshfree_linalg::solve_upper(factors.qr.r.view(), fit.polynomial.view_mut());
        if space.degree().is_some() {
            // The first polynomial is the constant 1 / √n.
            fit.polynomial.row_mut(0).scaled_add((sites.nrows() as f64).sqrt(), &base);
        }
        Ok(Self { coefficients: factors.backward(rest)?, factors: Arc::new(factors).into(), ..fit })
    }

    /// The interpolant with the [`parts`](Self::parts) of an earlier fit in this space.
    pub fn from_parts(
        space: &Space,
        sites: ArrayView2<'_, f64>,
        basis: Orthogonal,
        coefficients: Array2<f64>,
        polynomial: Array2<f64>,
    ) -> Result<Self, Error> {
        let (tree, kernel) = (Arc::new(Tree::new(sites)?), space.kernel());
        space.smoothing().check(sites.nrows())?;
        space.monomials(sites.ncols())?;
        // Squared distances just outside the support, and well outside it.
        let mut outside = [1.0 + 1e-9, 1.5, 4.0].map(|r2| r2 / kernel.epsilon().powi(2));
        kernel.radial(0, &mut outside);
        meshfree_saddle::Error::require(
            "the kernel outside its support",
            outside[0],
            outside == [0.0; 3],
            "0 for the unified method; take a kernel such as wendland:1",
        )?;
        if coefficients.nrows() != sites.nrows()
            || polynomial.dim() != (basis.rank(), coefficients.ncols())
        {
            return Err(meshfree_linalg::Error::Shape.into());
        }
        Ok(Self {
            space: space.clone(),
            tree,
            basis,
            coefficients,
            polynomial,
            factors: OnceLock::new(),
            progress: Progress::default(),
        })
    }

    /// The polynomial basis, the kernel's coefficients and the polynomial's.
    pub fn parts(&self) -> (&Orthogonal, &Array2<f64>, &Array2<f64>) {
        (&self.basis, &self.coefficients, &self.polynomial)
    }

    /// Sets the callback for progress.
    #[must_use]
    pub fn with_progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    /// The operator on each translate, one row a target. If the targets are the sites, `gram` asks
    /// for the lower triangle with its smoothing.
    fn matrix(
        &self,
        operator: &Operator,
        targets: &Points<'_>,
        gram: bool,
    ) -> Result<Sparse, Error> {
        let (sites, kernel) = (self.tree.points(), self.space.kernel());
        let derivative = Derivative::new(kernel, operator, sites.dimension())?;
        let block = |first: usize| -> Result<Sparse, Error> {
            let mut block = Sparse::new(sites.len());
            let (mut found, mut entries) = (Vec::new(), Vec::new());
            let (mut centres, mut row, mut scratch) = (Vec::new(), Vec::new(), Vec::new());
            for i in first..targets.len().min(first + TASK) {
                self.tree.within(targets.row(i), 1.0 / kernel.epsilon(), &mut found);
                if gram {
                    found.retain(|near| near.site as usize <= i);
                    self.check_distinct(i, &found)?;
                }
                centres.clear();
                for axis in 0..sites.dimension() {
                    centres.extend(found.iter().map(|near| sites.row(near.site as usize)[axis]));
                }
                row.resize(found.len(), 0.0);
                let offsets =
                    Offsets { point: targets.row(i), centres: &centres, stride: found.len() };
                derivative.evaluate(offsets, &mut row, &mut scratch);
                entries.clear();
                entries.extend(found.iter().zip(&row).map(|(near, &value)| (near.site, value)));
                if gram {
                    entries.push((i as u32, self.space.smoothing().at(i)));
                }
                block.push_row(&mut entries)?;
            }
            Ok(block)
        };
        Sparse::from_blocks((targets.len(), sites.len()), TASK, block)
    }

    /// Checks that none of a site's neighbours is the same point, unless one of the two is smoothed.
    fn check_distinct(&self, site: usize, neighbors: &[Neighbor]) -> Result<(), Error> {
        let smoothing = self.space.smoothing();
        for twin in neighbors.iter().filter(|near| near.squared == 0.0) {
            let twin = twin.site as usize;
            if twin != site && smoothing.at(site) + smoothing.at(twin) == 0.0 {
                return Err(meshfree_saddle::Error::Coincident(twin, site).into());
            }
        }
        Ok(())
    }

    fn factor(&self, polynomials: Array2<f64>) -> Result<Factors, Error> {
        let gram = self.matrix(&Operator::value(), self.tree.points(), true)?;
        let is_identity = gram.triplets().all(|(i, j, value)| value == f64::from(i == j));
        let singular = |error: meshfree_linalg::Error| {
            if error == meshfree_linalg::Error::NotPositiveDefinite {
                Error::Singular
            } else {
                error.into()
            }
        };
        let cholesky =
            (!is_identity).then(|| SparseCholesky::new(gram)).transpose().map_err(singular)?;
        let whitened = if let Some(cholesky) = &cholesky {
            cholesky.forward(polynomials.view())?
        } else {
            polynomials
        };
        Ok(Factors { cholesky, qr: Qr::new(whitened.view())? })
    }

    fn factors(&self) -> Result<&Factors, Error> {
        if let Some(factors) = self.factors.get() {
            return Ok(factors);
        }
        let factors =
            self.factor(self.basis.evaluate(&Operator::value(), self.tree.points().view())?)?;
        Ok(self.factors.get_or_init(|| factors.into()))
    }

    /// `y = L⁻¹ a` and `t = R⁻ᵀ b - Qᵀ y`, one column a target. The variance is `K(0) - |y|² + |t|²`.
    fn whitened(&self, targets: ArrayView2<'_, f64>) -> Result<[Array2<f64>; 2], Error> {
        let (factors, mut columns) =
            (self.factors()?, memory::zeros(self.coefficients.nrows(), targets.nrows())?);
        self.matrix(&Operator::value(), &Points::new(targets), false)?
            .triplets()
            .for_each(|(target, site, value)| columns[(site, target)] = value);
        let (y, mut t) = (
            factors.forward(columns)?,
            self.basis.evaluate(&Operator::value(), targets)?.reversed_axes(),
        );
        solve_lower(factors.qr.r.t(), t.view_mut());
        add_product(t.view_mut(), -1.0, factors.qr.q.t(), y.view());
        Ok([y, t])
    }

    /// The power function and the variance at each target.
    fn bounds(&self, targets: ArrayView2<'_, f64>) -> Result<[Array1<f64>; 2], Error> {
        let ([mut y, t], factors, smoothing) =
            (self.whitened(targets)?, self.factors()?, self.space.smoothing());
        let centre = self.space.kernel().apply(&Operator::value(), &[0.0])?;
        let variance = centre - y.pow2().sum_axis(Axis(0)) + t.pow2().sum_axis(Axis(0));
        add_product(y.view_mut(), 1.0, factors.qr.q.view(), t.view());
        let (weights, gaps) = (factors.backward(y)?, self.tree.distances(targets, 1)?);
        let noise = noise(&self.space, weights.view());
        let floor =
            ROUNDINGS * f64::EPSILON * centre * (weights.abs().sum_axis(Axis(0)) + 1.0).pow2();
        let square = |i: usize| {
            if gaps[i] == 0.0 && smoothing.is_zero() {
                0.0
            } else {
                (variance[i] - noise[i]).max(0.0) + floor[i]
            }
        };
        let square = Array1::from_shape_fn(targets.nrows(), square);
        Ok([square.sqrt(), square + noise])
    }

    /// The values at the targets, and what else is requested. The power function takes two sparse
    /// solves a target, so it suits modest numbers of them.
    pub fn evaluate(
        &self,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        let (n, dimension) = self.tree.points().view().dim();
        check_targets(targets, dimension)?;
        let mut field = Field::blank(targets.nrows(), self.coefficients.ncols(), request)?;
        // A target takes a column of all the sites for its bound, and else its row of polynomials.
        let numbers = if request.power() { n } else { self.basis.rank().max(64) };
        let height = (BLOCK / numbers).max(LEAST_TARGETS);
        for (block, points) in targets.axis_chunks_iter(Axis(0), height).enumerate() {
            let rows = block * height..block * height + points.nrows();
            for (layer, functional) in request.functionals().enumerate() {
                let sums =
                    functional.combine(rows.start, |operator| self.apply(operator, points))?;
                field.layer_mut(layer).slice_mut(s![rows.clone(), ..]).assign(&sums);
            }
            if let (Some(power), Some(variance)) = (&mut field.power, &mut field.variance) {
                let [bounds, spreads] = self.bounds(points)?;
                power.slice_mut(s![rows.clone()]).assign(&bounds);
                variance.slice_mut(s![rows.clone()]).assign(&spreads);
            }
            self.progress.report("evaluating", rows.end, targets.nrows())?;
        }
        // Where the sites lie on a variety, the first degree that lacks polynomials tells who is off it.
        if let Some(degree) = self.first_deficient_degree() {
            let span = Span::new(&Monomials::new(dimension, degree)?, self.tree.points().view())?;
            field.lowered = lowered(&span, targets, request)?;
        }
        Ok(field)
    }

    fn apply(
        &self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        let translates = self.matrix(operator, &Points::new(targets), false)?;
        let mut sums = translates.multiply_columns(self.coefficients.view())?;
        let polynomials = self.basis.evaluate(operator, targets)?;
        add_product(sums.view_mut(), 1.0, polynomials.view(), self.polynomial.view());
        if !sums.iter().all(|sum| sum.is_finite()) {
            self.space.kernel().check_order(operator.order())?;
            return Err(meshfree_linalg::Error::NotFinite.into());
        }
        Ok(sums)
    }

    fn first_deficient_degree(&self) -> Option<usize> {
        let (dimension, mut counts) = (self.tree.points().dimension(), self.basis.counts());
        (0..=self.space.degree()?)
            .find(|&degree| counts.next().unwrap_or(0) < Monomials::count(dimension - 1, degree))
    }

    /// For each column, the most by which the fit misses the equations for these values.
    pub fn residuals(&self, values: ArrayView2<'_, f64>) -> Result<Vec<f64>, Error> {
        check_values(values, self.coefficients.nrows())?;
        let fitted = self.evaluate(self.tree.points().view(), &Request::new())?.values;
        Ok(residuals(&self.space, fitted.view(), self.coefficients.view(), values))
    }

    /// For each column, the fit's norm in the kernel's native space, given the values that were fitted.
    pub fn norms(&self, values: ArrayView2<'_, f64>) -> Result<Array1<f64>, Error> {
        norms(&self.space, self.coefficients.view(), values)
    }

    /// The covariance of the errors at the targets, for a process of unit variance.
    pub fn covariance(&self, targets: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        check_targets(targets, self.tree.points().dimension())?;
        let [y, t] = self.whitened(targets)?;
        let prior = Centres::new(targets).columns(
            &Derivative::new(self.space.kernel(), &Operator::value(), targets.ncols())?,
            targets,
        )?;
        Ok(prior - product(y.t(), y.view()) + product(t.t(), t.view()))
    }

    /// The residuals of predicting each value from all the others. It takes a sparse solve a site.
    pub fn leave_one_out(&self) -> Result<LeaveOneOut, Error> {
        let (factors, n, mut diagonal) = (self.factors()?, self.coefficients.nrows(), Vec::new());
        let width = (BLOCK / n).max(LEAST_TARGETS);
        for first in (0..n).step_by(width) {
            let mut y = factors
                .forward(Array2::from_shape_fn((n, width.min(n - first)), |(i, j)| {
                    f64::from(i == first + j)
                }))?;
            let along = product(factors.qr.q.t(), y.view());
            add_product(y.view_mut(), -1.0, factors.qr.q.view(), along.view());
            diagonal.extend(y.pow2().sum_axis(Axis(0)));
            self.progress.report("validating", diagonal.len(), n)?;
        }
        Ok(LeaveOneOut::new(self.coefficients.view(), diagonal.into()))
    }

    /// The restricted likelihood of the values that were fitted.
    pub fn likelihood(&self, values: ArrayView2<'_, f64>) -> Result<Likelihood, Error> {
        let factors = self.factors()?;
        let log_determinant =
            factors.cholesky.as_ref().map_or(0.0, SparseCholesky::log_determinant)
                + 2.0 * factors.qr.r.diag().abs().ln().sum();
        Likelihood::new(values, self.coefficients.view(), self.basis.rank(), log_determinant)
    }
}
