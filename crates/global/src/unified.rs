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
use meshfree_local::{Field, Request, Tree};
use meshfree_polyspace::{Monomials, Orthogonal, Span};
use meshfree_saddle::{Centres, Space};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use crate::{Error, LeaveOneOut, Likelihood};

/// Numbers in a dense block of work.
const BLOCK: usize = 1 << 22;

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
    /// The shape parameter whose support, `1/ε`, typically holds this many sites.
    pub fn epsilon_for(sites: ArrayView2<'_, f64>, neighbors: usize) -> Result<f64, Error> {
        let mut reaches = Tree::new(sites)?.distances(
            sites.slice(s![..;sites.nrows().div_ceil(2000).max(1), ..]),
            neighbors.saturating_add(1),
        )?;
        reaches.sort_by(f64::total_cmp);
        Ok(Some(1.0 / reaches[reaches.len() / 2])
            .filter(|epsilon| epsilon.is_finite())
            .unwrap_or(1.0))
    }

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
        fit.polynomial
            .rows_mut()
            .into_iter()
            .take(1)
            .for_each(|mut constant| constant.scaled_add((sites.nrows() as f64).sqrt(), &base));
        Ok(Self { coefficients: factors.backward(rest)?, factors: Arc::new(factors).into(), ..fit })
    }

    /// The interpolant with the [`parts`](Self::parts) of an earlier fit in this space.
    #[doc(hidden)]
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
    #[doc(hidden)]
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
            let (mut block, mut found, mut entries) =
                (Sparse::new(sites.len()), Vec::<meshfree_local::Neighbor>::new(), Vec::new());
            let (mut centres, mut row, mut scratch) = (Vec::new(), Vec::new(), Vec::new());
            for i in first..targets.len().min(first + 256) {
                self.tree.within(targets.row(i), 1.0 / kernel.epsilon(), &mut found);
                found.retain(|near| !gram || near.site as usize <= i);
                let twin = |near: &&meshfree_local::Neighbor| {
                    gram && near.squared == 0.0
                        && near.site as usize != i
                        && self.space.smoothing().at(i)
                            + self.space.smoothing().at(near.site as usize)
                            == 0.0
                };
                if let Some(twin) = found.iter().find(twin) {
                    return Err(Error::from(meshfree_saddle::Error::Coincident(
                        twin.site as usize,
                        i,
                    )));
                }
                centres.clear();
                centres.extend((0..sites.dimension()).flat_map(|axis| {
                    found.iter().map(move |near| sites.row(near.site as usize)[axis])
                }));
                row.resize(found.len(), 0.0);
                derivative.evaluate(
                    Offsets { point: targets.row(i), centres: &centres, stride: found.len() },
                    &mut row,
                    &mut scratch,
                );
                entries.clear();
                entries.extend(
                    found
                        .iter()
                        .map(|near| near.site)
                        .zip(row.iter().copied())
                        .chain(gram.then(|| (i as u32, self.space.smoothing().at(i)))),
                );
                block.push_row(&mut entries)?;
            }
            Ok(block)
        };
        Sparse::from_blocks((targets.len(), sites.len()), 256, block)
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
        let noise = weights.map_axis(Axis(0), |w| {
            w.indexed_iter().map(|(i, w)| smoothing.at(i) * w * w).sum::<f64>()
        });
        let floor = 10.0 * f64::EPSILON * centre * (weights.abs().sum_axis(Axis(0)) + 1.0).pow2();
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
        let height = (BLOCK / if request.power() { n } else { self.basis.rank().max(64) }).max(16);
        for (block, points) in targets.axis_chunks_iter(Axis(0), height).enumerate() {
            let rows = block * height..block * height + points.nrows();
            for (layer, operator) in request.operators().enumerate() {
                let mut sums = self
                    .matrix(&operator, &Points::new(points), false)?
                    .multiply_columns(self.coefficients.view())?;
                add_product(
                    sums.view_mut(),
                    1.0,
                    self.basis.evaluate(&operator, points)?.view(),
                    self.polynomial.view(),
                );
                if !sums.iter().all(|sum| sum.is_finite()) {
                    self.space.kernel().check_order(operator.order())?;
                    return Err(meshfree_linalg::Error::NotFinite.into());
                }
                field.layer_mut(layer).slice_mut(s![rows.clone(), ..]).assign(&sums);
            }
            if let (Some(power), Some(variance)) = (&mut field.power, &mut field.variance) {
                [power, variance]
                    .into_iter()
                    .zip(self.bounds(points)?)
                    .for_each(|(all, part)| all.slice_mut(s![rows.clone()]).assign(&part));
            }
            self.progress.report("evaluating", rows.end, targets.nrows())?;
        }
        // Where the sites lie on a variety, the first degree that lacks polynomials tells who is off it.
        let counts = self
            .basis
            .counts()
            .chain(std::iter::repeat(0))
            .take(self.space.degree().map_or(0, |degree| degree + 1));
        if let Some(degree) = counts
            .enumerate()
            .position(|(degree, count)| count < Monomials::count(dimension - 1, degree))
        {
            field.lowered = crate::dense::lowered(
                &Span::new(&Monomials::new(dimension, degree)?, self.tree.points().view())?,
                targets,
                request,
            )?;
        }
        Ok(field)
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
        let width = (BLOCK / n).max(16);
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
