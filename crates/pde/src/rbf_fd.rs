//! RBF-FD: a differential operator as a sparse matrix on scattered nodes.

use meshfree_linalg::Sparse;
use meshfree_local::Local;
use meshfree_saddle::Functional;
use ndarray::ArrayView2;

use crate::Error;

/// The matrix that takes values at the method's sites to the functional at the targets.
///
/// For each row's certificate as well, use [`Local::formulas`] and [`Formulas::matrix`](meshfree_saddle::Formulas::matrix).
pub fn differentiation_matrix(
    local: &Local,
    functional: impl Into<Functional>,
    targets: ArrayView2<'_, f64>,
) -> Result<Sparse, Error> {
    Ok(local
        .formulas(&[functional.into()], targets, false)?
        .into_matrix(0, local.tree().points().len())?)
}
