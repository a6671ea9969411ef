//! One point set, factored once for any number of interpolants and formulas.

use std::sync::OnceLock;

use meshfree_core::points::{check_sites, check_values, repeats};
use meshfree_core::{MultiIndex, Operator};
use meshfree_kernels::Derivative;
use meshfree_linalg::{memory, product};
use meshfree_polyspace::Span;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder, aview1, s};

use crate::factor::Factor;
use crate::flat::FlatGaussian;
use crate::{Centres, Error, Expansion, Space};

/// Columns of the inverse that are held at once.
const BLOCK: usize = 512;
/// Weights from an explicit inverse may differ from a solve's by this share of their ℓ1 norm.
const INVERSE_TOLERANCE: f64 = 1e-10;

/// The kernel system `K w + P v = a`, `Pᵀ w = b` on one point set, factored.
///
/// ```
/// use meshfree_saddle::{Operator, Saddle, Space, kernels::Power, ndarray::array};
///
/// let saddle = Saddle::new(&Space::new(Power::LINEAR), array![[0.0], [1.0], [3.0]].view())?;
/// let fit = saddle.interpolate(array![[5.0], [1.0], [2.0]].view())?;
/// assert!((fit.evaluate(&Operator::value(), array![[2.0]].view(), &Default::default())?[(0, 0)] - 1.5).abs() < 1e-14);
/// let weights = saddle.weights(&Operator::value(), &[2.0])?;
/// assert!((weights - array![0.0, 0.5, 0.5]).abs().sum() < 1e-14);
/// # Ok::<(), meshfree_saddle::Error>(())
/// ```
#[derive(Debug)]
pub struct Saddle {
    space: Space,
    centres: Centres,
    span: Span,
    factor: Factor,
    flat: OnceLock<Option<FlatGaussian>>,
}

impl Saddle {
    /// Factors the system. It takes `8 n²` bytes and about `n³ / 3` operations.
    ///
    /// # Errors
    ///
    /// [`Error::Coincident`] for two sites without smoothing at one point, and [`Error::Linalg`] if
    /// the matrix does not fit in memory. A matrix that is singular to rounding is no error: see
    /// [`is_singular`](Self::is_singular).
    pub fn new(space: &Space, sites: ArrayView2<'_, f64>) -> Result<Self, Error> {
        check_sites(sites)?;
        space.smoothing().check(sites.nrows())?;
        memory::check(8.0 * (sites.nrows() as f64).powi(2))?;
        for rows in repeats(sites) {
            let mut exact = rows.into_iter().filter(|&row| space.smoothing().at(row) == 0.0);
            if let (Some(first), Some(second)) = (exact.next(), exact.next()) {
                return Err(Error::Coincident(first, second));
            }
        }
        let span = Span::new(&space.monomials(sites.ncols())?, sites)?;
        let centres = Centres::new(sites);
        let factor = Factor::new(space, &span, &centres)?;
        Ok(Self { space: space.clone(), centres, span, factor, flat: OnceLock::new() })
    }

    /// The system on some rows of the sites, and those rows. An error names them as the sites do.
    pub(crate) fn on_subset(
        space: &Space,
        sites: &meshfree_core::points::Points<'_>,
        rows: &[u32],
    ) -> Result<(Self, Vec<usize>), Error> {
        let rows: Vec<usize> = rows.iter().map(|&row| row as usize).collect();
        match Self::new(
            &space.select(rows.iter().copied()),
            sites.view().select(Axis(0), &rows).view(),
        ) {
            Err(Error::Coincident(a, b)) => Err(Error::Coincident(rows[a], rows[b])),
            outcome => Ok((outcome?, rows)),
        }
    }

    /// The settings.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The sites.
    pub fn sites(&self) -> ArrayView2<'_, f64> {
        self.centres.view()
    }

    /// The polynomials on the sites.
    pub fn span(&self) -> &Span {
        &self.span
    }

    /// Whether the weights have few correct digits, because the kernel matrix is singular to
    /// rounding. A flat Gaussian on a small set has a stable basis, which avoids that.
    pub fn is_ill_conditioned(&self) -> bool {
        self.factor.ill_conditioned && self.flat().is_none()
    }

    /// Whether the kernel matrix is singular to rounding, so that an interpolant may miss its data.
    pub fn is_singular(&self) -> bool {
        self.factor.ill_conditioned
    }

    /// The number of functions that an interpolant has: one a site, unless a [singular](Self::is_singular)
    /// system was cut to the leading ones of its orthonormal basis.
    pub fn rank(&self) -> usize {
        self.factor.rank()
    }

    fn flat(&self) -> Option<&FlatGaussian> {
        if self.flat.get().is_none() {
            let flat = FlatGaussian::new(&self.space, self.sites());
            self.flat.get_or_init(|| flat);
        }
        self.flat.get()?.as_ref()
    }

    /// `ln det K` on the null space of `Pᵀ`, unless the matrix is not definite to rounding.
    pub fn log_determinant(&self) -> Option<f64> {
        self.factor.log_determinant()
    }

    /// The diagonal of the matrix that turns values into kernel coefficients. It costs six fits.
    pub fn inverse_diagonal(&self) -> Array1<f64> {
        let (n, rank) = self.span.values().dim();
        let mut diagonal = Vec::with_capacity(n);
        for first in (0..n).step_by(BLOCK) {
            let mut columns = Array2::zeros((n, BLOCK.min(n - first)).f());
            columns.slice_mut(s![first.., ..]).diag_mut().fill(1.0);
            let moments = Array2::zeros((rank, columns.ncols()));
            self.factor.solve(columns.view_mut(), moments.view());
            diagonal.extend(columns.slice(s![first.., ..]).diag());
        }
        diagonal.into()
    }

    /// Solves for functionals of your own, in place. Each column of `sides`, `n × k`, holds one
    /// functional on the kernel's translates, and becomes its weights. The same column of `moments`
    /// holds it on the [`span`](Self::span)'s monomials, in the span's frame.
    ///
    /// ```
    /// use meshfree_saddle::{Saddle, Space, kernels::Power, ndarray::array};
    ///
    /// // The integral over [0, 2] of each -|x - y|, and of 1, gives the trapezoidal rule.
    /// let saddle = Saddle::new(&Space::new(Power::LINEAR), array![[0.0], [1.0], [2.0]].view())?;
    /// let mut weights = array![[-2.0], [-1.0], [-2.0]];
    /// saddle.solve_into(weights.view_mut(), array![[2.0]].view())?;
    /// assert!((weights - array![[0.5], [1.0], [0.5]]).abs().sum() < 1e-14);
    /// # Ok::<(), meshfree_saddle::Error>(())
    /// ```
    pub fn solve_into(
        &self,
        sides: ArrayViewMut2<'_, f64>,
        moments: ArrayView2<'_, f64>,
    ) -> Result<(), Error> {
        let expected = (self.span.monomials().len(), sides.ncols());
        if sides.nrows() != self.sites().nrows() || moments.dim() != expected {
            return Err(meshfree_linalg::Error::Shape.into());
        }
        self.factor.solve(sides, product(self.span.coefficients().t(), moments).view());
        Ok(())
    }

    /// The interpolant of each column of values.
    ///
    /// Where the sites leave the polynomial part open, it is the one that [`Span`] chooses.
    pub fn interpolate(&self, values: ArrayView2<'_, f64>) -> Result<Expansion, Error> {
        check_values(values, self.sites().nrows())?;
        let has_constant = self.space.degree().is_some();
        // A large constant in the data would cost digits in the solve.
        let base = &values.row(0) * f64::from(has_constant);
        let mut coefficients = memory::zeros(values.nrows(), values.ncols())?;
        coefficients.assign(&values);
        coefficients -= &base;
        let on_basis = self.factor.fit(coefficients.view_mut());
        let mut polynomial = product(self.span.coefficients(), on_basis.view());
        if has_constant {
            polynomial.row_mut(0).scaled_add(1.0, &base);
        }
        if [&coefficients, &polynomial]
            .iter()
            .any(|part| check_values(part.view(), part.nrows()).is_err())
        {
            return Err(meshfree_linalg::Error::NotFinite.into());
        }
        Expansion::new(self.space.kernel(), self.sites(), coefficients.view())?.with_polynomial(
            self.span.monomials(),
            self.span.frame(),
            polynomial,
        )
    }

    /// The optimal weights of the operator at a point, or an error if none are exact on the polynomials.
    pub fn weights(&self, operator: &Operator, point: &[f64]) -> Result<Array1<f64>, Error> {
        self.span.check(operator, point)?;
        Ok(self.weights_at(operator, aview1(point).insert_axis(Axis(0)))?.column(0).to_owned())
    }

    /// The weights that [`interpolate`](Self::interpolate) amounts to, one column a target.
    /// [`missed`](Self::missed) tells where they are not exact on all the polynomials.
    pub fn weights_at(
        &self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        let kernel = self.space.kernel();
        let derivative = Derivative::new(kernel, operator, self.sites().ncols())?;
        let mut weights = self.centres.columns(&derivative, targets)?;
        if weights.iter().any(|entry| entry.is_nan()) {
            kernel.check_order(operator.order())?;
        }
        self.solve_into(weights.view_mut(), self.span.moments_at(operator, targets)?.view())?;
        if let Some(flat) = self.flat() {
            flat.replace_weights(operator, targets, weights.view_mut())?;
        }
        if !weights.iter().all(|weight| weight.is_finite()) {
            return Err(meshfree_linalg::Error::NotFinite.into());
        }
        if *operator == Operator::value() {
            for (target, mut column) in targets.rows().into_iter().zip(weights.columns_mut()) {
                if let Some(site) = self.exact_site(target) {
                    column.fill(0.0);
                    column[site] = 1.0;
                }
            }
        }
        Ok(weights)
    }

    /// The variance of the error at each target, for a process of unit variance whose noise is the smoothing.
    /// Unlike the power function it has no floor for rounding, which may make it a little negative.
    ///
    /// ```
    /// use meshfree_saddle::{Saddle, Space, kernels::Power, ndarray::array};
    ///
    /// // A Brownian bridge, whose increments have the variance 2r.
    /// let saddle = Saddle::new(&Space::new(Power::LINEAR), array![[0.0], [1.0]].view())?;
    /// assert!((saddle.variances(array![[0.25]].view())?[0] - 2.0 * 0.25 * 0.75).abs() < 1e-14);
    /// # Ok::<(), meshfree_saddle::Error>(())
    /// ```
    pub fn variances(&self, targets: ArrayView2<'_, f64>) -> Result<Array1<f64>, Error> {
        let (kernel, value, mut own) = (self.space.kernel(), Operator::value(), [0.0]);
        kernel.radial(0, &mut own);
        let derivative = Derivative::new(kernel, &value, self.sites().ncols())?;
        let moments = self.span.moments_at(&value, targets)?;
        let on_basis = product(self.span.coefficients().t(), moments.view());
        Ok(own[0] - self.factor.explained(self.centres.columns(&derivative, targets)?, on_basis))
    }

    /// [`weights_at`](Self::weights_at) for very many targets of a small system. Where that costs no
    /// accuracy it is inverted once, and each call is a matrix product.
    pub fn repeated(
        &self,
        operator: &Operator,
    ) -> Result<impl Fn(ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> + Sync, Error> {
        let kernel = self.space.kernel();
        let (n, m) = (self.sites().nrows(), self.span.monomials().len());
        let (mut inverse, moments) = {
            let identity = Array2::eye(n + m);
            (identity.slice(s![..n, ..]).to_owned(), identity.slice_move(s![n.., ..]))
        };
        self.solve_into(inverse.view_mut(), moments.view())?;
        let prepared =
            crate::Prepared::new(&operator.clone().into(), Some(kernel), self.span.monomials())?;
        let by_inverse = move |targets: ArrayView2<'_, f64>| {
            let sides =
                crate::batch::right_hand_sides(&prepared, self.sites(), self.span.frame(), targets);
            product(inverse.view(), sides.view())
        };
        // An inverse is not backward stable: with a nearly flat kernel its weights miss the polynomials.
        let agrees = || {
            let (sites, last) = (self.sites(), n.saturating_sub(1));
            // Any point that is neither a site nor a centre of symmetry will do.
            let probe = (0.62 * &sites.row(n / 2) + 0.38 * &sites.row(last)).insert_axis(Axis(0));
            self.weights_at(operator, probe.view()).is_ok_and(|weights| {
                (by_inverse(probe.view()) - &weights).abs().sum()
                    <= INVERSE_TOLERANCE * weights.abs().sum()
            })
        };
        let direct = self.factor.ill_conditioned
            || self.flat().is_some()
            || kernel.check_order(operator.order()).is_err()
            || !agrees();
        let operator = operator.clone();
        Ok(move |targets: ArrayView2<'_, f64>| {
            if direct {
                return self.weights_at(&operator, targets);
            }
            meshfree_core::points::check_targets(targets, self.sites().ncols())?;
            Ok(by_inverse(targets))
        })
    }

    /// The site without smoothing that the target lies on. The value there is known exactly.
    fn exact_site(&self, target: ndarray::ArrayView1<'_, f64>) -> Option<usize> {
        let sites = self.sites();
        let candidates = sites.column(0).into_iter().enumerate().filter(|(_, x)| **x == target[0]);
        candidates
            .map(|(site, _)| site)
            .find(|&site| sites.row(site) == target && self.space.smoothing().at(site) == 0.0)
    }

    /// For each target, a monomial of the lowest degree that no weights reproduce, if there is one.
    pub fn missed(
        &self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Vec<Option<&MultiIndex>>, Error> {
        if self.span.is_unisolvent() {
            return Ok(vec![None; targets.nrows()]);
        }
        Ok(self
            .span
            .moments_at(operator, targets)?
            .columns()
            .into_iter()
            .map(|b| self.span.missed(b))
            .collect())
    }
}
