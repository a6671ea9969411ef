//! One point set, factored once for any number of interpolants and formulas.

use meshfree_core::points::{check_sites, check_values, repeats};
use meshfree_core::{MultiIndex, Operator};
use meshfree_kernels::Derivative;
use meshfree_linalg::{add_product, memory, product};
use meshfree_polyspace::Span;
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};

use crate::factor::Factor;
use crate::{Centres, Error, Expansion, Space};

/// The kernel system on one point set.
#[derive(Debug)]
pub struct Saddle {
    space: Space,
    centres: Centres,
    span: Span,
    factor: Factor,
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
        Ok(Self { space: space.clone(), centres, span, factor })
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

    /// Whether the kernel matrix is singular to rounding. Coefficients and weights then have few
    /// correct digits, though values are often still good.
    pub fn is_ill_conditioned(&self) -> bool {
        self.factor.ill_conditioned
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
        if !coefficients.iter().chain(&polynomial).all(|c| c.is_finite()) {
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
