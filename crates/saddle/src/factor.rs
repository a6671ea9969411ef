//! The factored forms of `K w + U μ = a`, `Uᵀ w = u`, where `U` is an orthonormal basis of the
//! range of `P` (Davydov 2020, section 2).

use meshfree_linalg::{Cholesky, Eigen, Lu, add_product, add_product_lower, memory, product};
use meshfree_polyspace::{Lagrange, Span};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, concatenate, s};

use crate::{Error, Form};

/// A pivot below this many roundings of the largest kernel entry has no reliable digit.
pub(crate) const PIVOT_FLOOR: f64 = 256.0;
/// Up to this size an ill-conditioned matrix gets a pseudoinverse; beyond, that takes too long.
const EIGEN_LIMIT: usize = 1000;

/// A solver for a symmetric matrix that should be positive definite, but may have lost that.
#[derive(Debug)]
pub(crate) enum Symmetric {
    Cholesky(Cholesky),
    Eigen(Eigen, f64),
    Lu(Lu),
}

impl Symmetric {
    /// Factors the lower triangle `matrix`, whose rounding errors are relative to `size`, and tells
    /// whether it is ill-conditioned. `again` rebuilds it, since Cholesky's method overwrites it.
    fn new(
        matrix: Array2<f64>,
        size: f64,
        again: impl Fn() -> Result<Array2<f64>, Error>,
    ) -> Result<(Self, bool), Error> {
        let (n, floor) = (matrix.nrows(), PIVOT_FLOOR * f64::EPSILON * size);
        if let Ok(cholesky) = Cholesky::new(matrix) {
            let ill = cholesky.diagonal().iter().any(|pivot| pivot * pivot < floor);
            if !ill || n > EIGEN_LIMIT {
                return Ok((Self::Cholesky(cholesky), ill));
            }
        }
        let mut matrix = again()?;
        if n <= EIGEN_LIMIT {
            return Self::pseudoinverse(matrix.view(), size);
        }
        for j in 0..n {
            (0..j).for_each(|i| matrix[(i, j)] = matrix[(j, i)]);
        }
        Ok((Self::Lu(Lu::new(matrix)?), true))
    }

    fn pseudoinverse(matrix: ArrayView2<'_, f64>, size: f64) -> Result<(Self, bool), Error> {
        memory::check(32.0 * matrix.len() as f64)?;
        let eigen = Eigen::new(matrix)?;
        let rounding = f64::EPSILON * eigen.values.fold(size, |size, value| size.max(value.abs()));
        let ill = eigen.values.iter().any(|value| value.abs() < PIVOT_FLOOR * f64::EPSILON * size);
        Ok((Self::Eigen(eigen, rounding), ill))
    }

    fn solve(&self, x: ArrayViewMut2<'_, f64>) {
        match self {
            Self::Cholesky(cholesky) => cholesky.solve(x),
            Self::Eigen(eigen, floor) => eigen.solve(x.view(), *floor).assign_to(x),
            Self::Lu(lu) => lu.solve(x),
        }
    }
}

#[derive(Debug)]
enum Reduction {
    /// The matrix is `Π K Π + size U Uᵀ` with `Π = I - U Uᵀ`: equation 9 without a basis of the
    /// null space, so that forming it is one update of rank `2r`.
    Projected { size: f64 },
    /// The matrix is `[[K, size P], [size Pᵀ, 0]]`.
    Whole { scaled_monomials: Array2<f64> },
    /// The matrix is `Zᵀ K Z`, where each column of `Z` is a unit weight less its Lagrange weights.
    Eliminated { null_basis: Array2<f64> },
}

/// The system, factored.
#[derive(Debug)]
pub(crate) struct Factor {
    reduction: Reduction,
    solver: Symmetric,
    /// `K U`.
    pub(crate) image: Array2<f64>,
    pub(crate) ill_conditioned: bool,
}

impl Factor {
    /// `gram` builds the lower triangle of `K`; `coordinates` are the sites axis by axis.
    pub(crate) fn new(
        form: Form,
        span: &Span,
        coordinates: &[f64],
        gram: impl Fn() -> Result<Array2<f64>, Error>,
    ) -> Result<Self, Error> {
        let (matrix, basis) = (gram()?, span.values());
        let (n, rank) = basis.dim();
        let image = meshfree_linalg::symmetric_product(matrix.view(), basis);
        let size = largest_entry(matrix.view())?;
        let (reduction, (solver, ill_conditioned)) = match form {
            Form::NullSpace => {
                let mut half = image.clone();
                let corner = product(basis.t(), image.view()) + size * Array2::eye(rank);
                add_product(half.view_mut(), -0.5, basis, corner.view());
                let (left, right) =
                    (concatenate![Axis(1), basis, half], concatenate![Axis(1), half, basis]);
                let project = |mut matrix: Array2<f64>| {
                    add_product_lower(matrix.view_mut(), -1.0, left.view(), right.t());
                    matrix
                };
                (
                    Reduction::Projected { size },
                    Symmetric::new(project(matrix), size, || gram().map(project))?,
                )
            }
            Form::Pseudoinverse => {
                let m = span.monomials().len();
                let mut monomials = memory::zeros(n, m)?;
                span.monomials().evaluate(
                    span.frame(),
                    coordinates,
                    monomials.as_slice_memory_order_mut().unwrap_or(&mut []),
                );
                monomials *= size;
                let mut whole = memory::zeros(n + m, n + m)?;
                whole.slice_mut(s![..n, ..n]).assign(&matrix);
                whole.slice_mut(s![n.., ..n]).assign(&monomials.t());
                let (solver, ill) = Symmetric::pseudoinverse(whole.view(), (n + m) as f64 * size)?;
                (
                    Reduction::Whole { scaled_monomials: monomials },
                    (solver, ill && span.is_unisolvent()),
                )
            }
            Form::QuadraticProgram => {
                let lagrange = Lagrange::new(span)?;
                let (values, subset) = (lagrange.values(), lagrange.subset());
                let mut null_basis = memory::zeros(n, n - rank)?;
                for (mut column, free) in
                    null_basis.columns_mut().into_iter().zip((0..n).filter(|i| !subset.contains(i)))
                {
                    column[free] = 1.0;
                    subset.iter().zip(values.row(free)).for_each(|(&i, value)| column[i] = -value);
                }
                let image = meshfree_linalg::symmetric_product(matrix.view(), null_basis.view());
                let hessian = product(null_basis.t(), image.view());
                (
                    Reduction::Eliminated { null_basis },
                    Symmetric::new(hessian.clone(), size, || Ok(hessian.clone()))?,
                )
            }
        };
        Ok(Self { reduction, solver, image, ill_conditioned })
    }

    /// The logarithm of the determinant of `K` on the null space, if Cholesky's method found it.
    pub(crate) fn log_determinant(&self) -> Option<f64> {
        match (&self.reduction, &self.solver) {
            (Reduction::Projected { size }, Symmetric::Cholesky(cholesky)) => {
                Some(2.0 * cholesky.diagonal().ln().sum() - self.image.ncols() as f64 * size.ln())
            }
            _ => None,
        }
    }

    /// The weights `w`, one column for each column of `a` and `u`.
    pub(crate) fn solve(
        &self,
        basis: ArrayView2<'_, f64>,
        mut a: Array2<f64>,
        u: ArrayView2<'_, f64>,
    ) -> Array2<f64> {
        let project = |x: &mut Array2<f64>| {
            let overlap = product(basis.t(), x.view());
            add_product(x.view_mut(), -1.0, basis, overlap.view());
        };
        if let Reduction::Whole { scaled_monomials } = &self.reduction {
            let moments = product(scaled_monomials.t(), product(basis, u).view());
            let mut whole = concatenate![Axis(0), a, moments];
            self.solver.solve(whole.view_mut());
            return whole.slice_move(s![..a.nrows(), ..]);
        }
        add_product(a.view_mut(), -1.0, self.image.view(), u);
        if let Reduction::Eliminated { null_basis } = &self.reduction {
            let mut free = product(null_basis.t(), a.view());
            self.solver.solve(free.view_mut());
            a = product(null_basis.view(), free.view());
        } else {
            project(&mut a);
            self.solver.solve(a.view_mut());
            project(&mut a);
        }
        add_product(a.view_mut(), 1.0, basis, u);
        a
    }
}

/// The size of the largest entry of a lower triangle stored by columns; 1 if all are zero.
pub(crate) fn largest_entry(matrix: ArrayView2<'_, f64>) -> Result<f64, Error> {
    use ndarray::parallel::prelude::*;
    let columns = matrix.axis_iter(Axis(1)).into_par_iter().enumerate().with_min_len(256);
    // Without their signs, floats order as their bits do, and NaN comes last.
    let bits = columns
        .map(|(j, column)| column.slice(s![j..]).fold(0, |bits, x| x.abs().to_bits().max(bits)));
    match f64::from_bits(bits.max().unwrap_or(0)) {
        0.0 => Ok(1.0),
        size if size.is_finite() => Ok(size),
        _ => Err(meshfree_linalg::Error::NotFinite.into()),
    }
}
