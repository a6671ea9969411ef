//! `P A = L U` with row pivoting.

use std::fmt;

use ndarray::{Array2, ArrayViewMut2};

use crate::error::check_finite;
use crate::{Error, backend};

/// `P A = L U`.
pub struct Lu(backend::Lu);

impl Lu {
    /// Factors a square matrix.
    pub fn new(matrix: Array2<f64>) -> Result<Self, Error> {
        check_finite(matrix.view())?;
        backend::Lu::new(crate::view::by_columns(matrix)).map(Self)
    }

    /// Replaces `x` by `A⁻¹ x`.
    pub fn solve(&self, x: ArrayViewMut2<'_, f64>) {
        self.0.solve(x);
    }
}

impl fmt::Debug for Lu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Lu").finish_non_exhaustive()
    }
}
