//! One point set, factored once for any number of interpolants and formulas.

use std::sync::OnceLock;

use meshfree_core::points::{check_sites, check_values, repeats};
use meshfree_core::{MultiIndex, Operator};
use meshfree_kernels::Derivative;
use meshfree_linalg::{add_product, memory, product};
use meshfree_polyspace::Span;
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};

use crate::factor::Factor;
use crate::flat::FlatGaussian;
use crate::{Centres, Error, Expansion, Space};

/// The kernel system on one point set.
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
        let coordinates = centres.view().to_slice_memory_order().unwrap_or(&[]);
        let factor = Factor::new(space.form(), &span, coordinates, || {
            centres.gram(space.kernel(), space.smoothing())
        })?;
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
        let block = |first: usize| {
            let units = Array2::from_shape_fn(
                ndarray::ShapeBuilder::f((n, 512.min(n - first))),
                |(i, j)| f64::from(i == first + j),
            );
            let moments = Array2::zeros((rank, units.ncols()));
            self.factor
                .solve(self.span.values(), units, moments.view())
                .slice(ndarray::s![first.., ..])
                .diag()
                .to_vec()
        };
        (0..n).step_by(512).flat_map(block).collect()
    }

    /// The interpolant of each column of values.
    ///
    /// Where the sites leave the polynomial part open, it is the one that [`Span`] chooses.
    pub fn interpolate(&self, values: ArrayView2<'_, f64>) -> Result<Expansion, Error> {
        check_values(values, self.sites().nrows())?;
        let (basis, has_constant) = (self.span.values(), self.space.degree().is_some());
        // A large constant in the data would cost digits in the solve.
        let base = &values.row(0) * f64::from(has_constant);
        let mut data = memory::zeros(values.nrows(), values.ncols())?;
        data.assign(&values);
        data -= &base;
        let mut rest = product(basis.t(), data.view());
        let coefficients = self.factor.solve(basis, data, Array2::zeros(rest.dim()).view());
        add_product(rest.view_mut(), -1.0, self.factor.image.t(), coefficients.view());
        let mut polynomial = product(self.span.coefficients(), rest.view());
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
        let a = self
            .centres
            .columns(&Derivative::new(kernel, operator, self.sites().ncols())?, targets)?;
        if a.iter().any(|entry| entry.is_nan()) {
            kernel.check_order(operator.order())?;
        }
        let u =
            product(self.span.coefficients().t(), self.span.moments_at(operator, targets)?.view());
        let mut weights = self.factor.solve(self.span.values(), a, u.view());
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

    /// [`weights_at`](Self::weights_at) for very many targets of a small system. Where that costs no
    /// accuracy it is inverted once, and each call is a matrix product.
    #[doc(hidden)]
    pub fn repeated(
        &self,
        operator: &Operator,
    ) -> Result<impl Fn(ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> + Sync, Error> {
        let (kernel, basis) = (self.space.kernel(), self.span.values());
        let ((n, rank), m) = (basis.dim(), self.span.monomials().len());
        let from_kernel = self.factor.solve(basis, Array2::eye(n), Array2::zeros((rank, n)).view());
        let from_moments =
            self.factor.solve(basis, Array2::zeros((n, m)), self.span.coefficients().t());
        let inverse = ndarray::concatenate![Axis(1), from_kernel, from_moments];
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
            let probe = (0.62 * &sites.row(n / 2) + 0.38 * &sites.row(last)).insert_axis(Axis(0));
            self.weights_at(operator, probe.view()).is_ok_and(|weights| {
                (by_inverse(probe.view()) - &weights).abs().sum() <= 1e-10 * weights.abs().sum()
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
