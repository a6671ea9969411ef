//! The Lagrange basis on a unisolvent subset.
//!
//! Pivoted QR of the orthonormal basis picks approximate Fekete points (Sommariva and Vianello
//! 2009), on which the Lagrange polynomials stay small.

use meshfree_core::Operator;
use meshfree_linalg::{PivotedQr, product, solve_upper};
use ndarray::{Array1, Array2, ArrayView2, s};

use crate::{Error, Span};

/// Polynomials that are 1 at one chosen point and 0 at the others.
#[derive(Debug, Clone)]
pub struct Lagrange {
    span: Span,
    subset: Vec<usize>,
    /// The basis in terms of the span's orthonormal one, a row a polynomial.
    transform: Array2<f64>,
}

impl Lagrange {
    /// Chooses as many points as the span's rank, well spread.
    pub fn new(span: &Span) -> Result<Self, Error> {
        let rank = span.rank();
        let PivotedQr { factors, order, .. } = PivotedQr::new(span.values().t())?;
        let mut transform = factors.q.reversed_axes();
        solve_upper(factors.r.slice(s![.., ..rank]), transform.view_mut());
        Ok(Self { span: span.clone(), subset: order[..rank].to_vec(), transform })
    }

    /// The rows of the chosen points.
    pub fn subset(&self) -> &[usize] {
        &self.subset
    }

    /// The basis at all the points, one column a polynomial.
    pub fn values(&self) -> Array2<f64> {
        product(self.span.values(), self.transform.t())
    }

    /// The basis in the span's monomials, one column a polynomial.
    pub fn coefficients(&self) -> Array2<f64> {
        product(self.span.coefficients(), self.transform.t())
    }

    /// The operator on each polynomial of the basis, at a point.
    pub fn apply(&self, operator: &Operator, point: &[f64]) -> Result<Array1<f64>, Error> {
        let moments = self.span.moments(operator, point)?;
        Ok(self.transform.dot(&self.span.coefficients().t().dot(&moments)))
    }

    /// Weights on the subset with these moments on the span's orthonormal basis, a column each.
    pub fn weights(&self, moments: ArrayView2<'_, f64>) -> Array2<f64> {
        product(self.transform.view(), moments)
    }
}
