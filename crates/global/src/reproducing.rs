//! The positive definite kernel of a conditionally positive definite one (thesis, equation 2.11):
//! `K(x, y) = φ(x, y) - l(x)ᵀφ(Ξ, y) - φ(x, Ξ) l(y) + l(x)ᵀ(φ(Ξ, Ξ) + I) l(y)`, for the Lagrange
//! basis `l` on the anchors `Ξ`.

use meshfree_core::Operator;
use meshfree_kernels::{AnyKernel, Derivative};
use meshfree_linalg::{add_product, product};
use meshfree_polyspace::{Lagrange, Monomials, Span};
use meshfree_saddle::Centres;
use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::Error;

/// The reproducing kernel of a kernel's native space.
#[derive(Debug, Clone)]
pub struct ReproducingKernel {
    kernel: AnyKernel,
    span: Span,
    lagrange: Array2<f64>,
    anchors: Array2<f64>,
}

impl ReproducingKernel {
    /// Takes a well-spread unisolvent subset of the points as anchors. An interpolant reproduces
    /// the kernel's polynomials only if the anchors are among its sites.
    pub fn new(kernel: impl Into<AnyKernel>, points: ArrayView2<'_, f64>) -> Result<Self, Error> {
        let kernel = kernel.into();
        kernel.check_dimension(points.ncols())?;
        let span =
            Span::new(&Monomials::new(points.ncols(), kernel.cpd_order().checked_sub(1))?, points)?;
        let lagrange = Lagrange::new(&span)?;
        Ok(Self {
            kernel,
            anchors: points.select(Axis(0), lagrange.subset()),
            lagrange: lagrange.coefficients(),
            span,
        })
    }

    /// The anchors.
    pub fn anchors(&self) -> ArrayView2<'_, f64> {
        self.anchors.view()
    }

    fn plain(
        &self,
        operator: &Operator,
        xs: ArrayView2<'_, f64>,
        ys: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        let values =
            Centres::new(ys).columns(&Derivative::new(&self.kernel, operator, ys.ncols())?, xs)?;
        if values.iter().any(|value| value.is_nan()) {
            self.kernel.check_order(operator.order())?;
        }
        Ok(values.reversed_axes())
    }

    /// `l(x)`, and `φ(x, Ξ)` less half the last term's part, one row a point.
    fn halves(
        &self,
        operator: &Operator,
        points: ArrayView2<'_, f64>,
    ) -> Result<[Array2<f64>; 2], Error> {
        let lagrange = product(self.span.moments_at(operator, points)?.t(), self.lagrange.view());
        if self.anchors.is_empty() {
            return Ok([lagrange.clone(), lagrange]);
        }
        let corner = self.plain(&Operator::value(), self.anchors(), self.anchors())?
            + Array2::<f64>::eye(self.anchors.nrows());
        let rest = self.plain(operator, points, self.anchors())?
            - product(lagrange.view(), corner.view()) / 2.0;
        Ok([lagrange, rest])
    }

    /// The operator on `K(·, y)`, one row an `x` and one column a `y`.
    pub fn matrix(
        &self,
        operator: &Operator,
        xs: ArrayView2<'_, f64>,
        ys: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        let (left, right) = (self.halves(operator, xs)?, self.halves(&Operator::value(), ys)?);
        let mut matrix = self.plain(operator, xs, ys)?;
        add_product(matrix.view_mut(), -1.0, left[0].view(), right[1].t());
        add_product(matrix.view_mut(), -1.0, left[1].view(), right[0].t());
        Ok(matrix)
    }

    /// `K(x, x)` at each point.
    pub fn diagonal(&self, points: ArrayView2<'_, f64>) -> Result<Array1<f64>, Error> {
        let [lagrange, rest] = self.halves(&Operator::value(), points)?;
        Ok(self.kernel.apply(&Operator::value(), &[0.0])?
            - 2.0 * (lagrange * rest).sum_axis(Axis(1)))
    }
}
