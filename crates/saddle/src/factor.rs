//! The factored forms of `K w + U μ = a`, `Uᵀ w = u`, where `U` is an orthonormal basis of the
//! range of `P` (Davydov 2020, section 2).

use meshfree_linalg::{add_product, add_product_lower, memory, product, symmetric_product};
use meshfree_polyspace::{Lagrange, Span};
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, concatenate, s};

use crate::balance::Balance;
use crate::symmetric::Symmetric;
use crate::{Centres, Error, Form, Space};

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

/// A reduction, the factors of its matrix, and whether that is singular to rounding.
type Reduced = (Reduction, Symmetric, bool);

/// The system, factored. Under a [`Balance`], every field is that of the balanced system.
#[derive(Debug)]
pub(crate) struct Factor {
    reduction: Reduction,
    solver: Symmetric,
    /// `U`, and `K U`.
    basis: Array2<f64>,
    image: Array2<f64>,
    balance: Option<Balance>,
    pub(crate) ill_conditioned: bool,
}

impl Factor {
    pub(crate) fn new(space: &Space, span: &Span, centres: &Centres) -> Result<Self, Error> {
        let gram = || centres.gram(space.kernel(), &0.0.into());
        let matrix = gram()?;
        let mut basis = span.values().to_owned();
        let balance = Balance::new(space.smoothing(), || largest_entry(matrix.view()), &mut basis)?;
        let complete = |mut matrix: Array2<f64>| {
            for (site, entry) in matrix.diag_mut().indexed_iter_mut() {
                *entry += space.smoothing().at(site);
            }
            if let Some(balance) = &balance {
                balance.scale_matrix(&mut matrix);
            }
            matrix
        };
        let matrix = complete(matrix);
        let image = symmetric_product(matrix.view(), basis.view());
        let size = largest_entry(matrix.view())?;
        // The other forms read the polynomials from the span, which knows of no balance.
        let form = if balance.is_some() { Form::NullSpace } else { space.form() };
        let (reduction, solver, is_singular) = match form {
            Form::NullSpace => {
                projected(space, matrix, size, basis.view(), &image, || gram().map(complete))?
            }
            Form::Pseudoinverse => whole(&matrix, size, span, centres)?,
            Form::QuadraticProgram => eliminated(space, &matrix, size, span)?,
        };
        let ill_conditioned =
            is_singular || balance.as_ref().is_some_and(Balance::is_ill_conditioned);
        Ok(Self { reduction, solver, basis, image, balance, ill_conditioned })
    }

    /// The system of any functionals, given what builds its matrix, and `U`.
    pub(crate) fn of_matrix(
        space: &Space,
        build: impl Fn() -> Result<Array2<f64>, Error>,
        basis: Array2<f64>,
    ) -> Result<Self, Error> {
        let matrix = build()?;
        let image = symmetric_product(matrix.view(), basis.view());
        let size = largest_entry(matrix.view())?;
        let (reduction, solver, ill_conditioned) =
            projected(space, matrix, size, basis.view(), &image, build)?;
        Ok(Self { reduction, solver, basis, image, balance: None, ill_conditioned })
    }

    /// The functions that rounding leaves of the basis.
    pub(crate) fn rank(&self) -> usize {
        self.basis.nrows().saturating_sub(self.solver.dropped())
    }

    /// The logarithm of the determinant of `K` on the null space, if Cholesky's method found it.
    pub(crate) fn log_determinant(&self) -> Option<f64> {
        let (Reduction::Projected { size }, Symmetric::Cholesky(cholesky)) =
            (&self.reduction, &self.solver)
        else {
            return None;
        };
        let whole = 2.0 * cholesky.diagonal().ln().sum();
        let on_the_polynomials = self.basis.ncols() as f64 * size.ln();
        Some(
            whole - on_the_polynomials
                + self.balance.as_ref().map_or(0.0, Balance::log_determinant),
        )
    }

    /// Replaces each column of `a` by its weights `w`, given the same column of `u`.
    pub(crate) fn solve(&self, mut a: ArrayViewMut2<'_, f64>, u: ArrayView2<'_, f64>) {
        let Some(balance) = &self.balance else { return self.solve_balanced(a, u) };
        balance.scale_rows(a.view_mut());
        self.solve_balanced(a.view_mut(), balance.moments(u).view());
        balance.scale_rows(a);
    }

    /// Replaces values by the kernel's coefficients, and returns the polynomial's on the span's basis.
    pub(crate) fn fit(&self, mut values: ArrayViewMut2<'_, f64>) -> Array2<f64> {
        if let Some(balance) = &self.balance {
            balance.scale_rows(values.view_mut());
        }
        let mut polynomial = product(self.basis.t(), values.view());
        self.solve_balanced(values.view_mut(), Array2::zeros(polynomial.dim()).view());
        add_product(polynomial.view_mut(), -1.0, self.image.t(), values.view());
        if let Some(balance) = &self.balance {
            balance.scale_rows(values);
            balance.restore_polynomial(polynomial.view_mut());
        }
        polynomial
    }

    /// `2 wᵀa - wᵀK w` for the weights of each column: what they take off a functional's variance.
    pub(crate) fn explained(&self, mut a: Array2<f64>, mut u: Array2<f64>) -> Array1<f64> {
        if let Some(balance) = &self.balance {
            balance.scale_rows(a.view_mut());
            u = balance.moments(u.view());
        }
        let mut weights = a.clone();
        self.solve_balanced(weights.view_mut(), u.view());
        // `a - K w = U μ`, so the sum is `wᵀa + uᵀμ`, with no product by `K`.
        let multipliers =
            product(self.basis.t(), a.view()) - product(self.image.t(), weights.view());
        let pairs = weights.columns().into_iter().zip(a.columns());
        pairs.map(|(w, a)| w.dot(&a)).collect::<Array1<f64>>() + (u * multipliers).sum_axis(Axis(0))
    }

    /// `w = U u + v`, where `v` lies in the null space and solves for what `U u` leaves of `a`.
    fn solve_balanced(&self, mut a: ArrayViewMut2<'_, f64>, u: ArrayView2<'_, f64>) {
        let basis = self.basis.view();
        match &self.reduction {
            Reduction::Whole { scaled_monomials } => {
                let moments = product(scaled_monomials.t(), product(basis, u).view());
                let mut whole = concatenate![Axis(0), a, moments];
                self.solver.solve(whole.view_mut());
                a.assign(&whole.slice(s![..basis.nrows(), ..]));
                return;
            }
            Reduction::Eliminated { null_basis } => {
                add_product(a.view_mut(), -1.0, self.image.view(), u);
                let mut free = product(null_basis.t(), a.view());
                self.solver.solve(free.view_mut());
                a.assign(&product(null_basis.view(), free.view()));
            }
            Reduction::Projected { .. } => {
                let project = |x: ArrayViewMut2<'_, f64>| {
                    let overlap = product(basis.t(), x.view());
                    add_product(x, -1.0, basis, overlap.view());
                };
                add_product(a.view_mut(), -1.0, self.image.view(), u);
                project(a.view_mut());
                self.solver.solve(a.view_mut());
                project(a.view_mut());
            }
        }
        add_product(a, 1.0, basis, u);
    }
}

/// `again` builds the matrix once more, in case Cholesky's method overwrites it and fails.
fn projected(
    space: &Space,
    matrix: Array2<f64>,
    size: f64,
    basis: ArrayView2<'_, f64>,
    image: &Array2<f64>,
    again: impl Fn() -> Result<Array2<f64>, Error>,
) -> Result<Reduced, Error> {
    // The update is `U Hᵀ + H Uᵀ`, for `H = K U - U (Uᵀ K U + size I) / 2`.
    let corner = product(basis.t(), image.view()) + size * Array2::eye(basis.ncols());
    let mut half = image.clone();
    add_product(half.view_mut(), -0.5, basis, corner.view());
    let (left, right) = (concatenate![Axis(1), basis, half], concatenate![Axis(1), half, basis]);
    let project = |mut matrix: Array2<f64>| {
        add_product_lower(matrix.view_mut(), -1.0, left.view(), right.t());
        matrix
    };
    let (solver, is_singular) =
        Symmetric::new(space, project(matrix), size, || again().map(project))?;
    Ok((Reduction::Projected { size }, solver, is_singular))
}

fn whole(
    matrix: &Array2<f64>,
    size: f64,
    span: &Span,
    centres: &Centres,
) -> Result<Reduced, Error> {
    let (n, m) = (matrix.nrows(), span.monomials().len());
    let mut monomials = memory::zeros(n, m)?;
    span.monomials().evaluate(
        span.frame(),
        centres.view().to_slice_memory_order().unwrap_or(&[]),
        monomials.as_slice_memory_order_mut().unwrap_or(&mut []),
    );
    monomials *= size;
    let mut whole = memory::zeros(n + m, n + m)?;
    whole.slice_mut(s![..n, ..n]).assign(matrix);
    whole.slice_mut(s![n.., ..n]).assign(&monomials.t());
    let (solver, is_singular) = Symmetric::pseudoinverse(whole.view(), (n + m) as f64 * size, 1.0)?;
    // On a deficient set this matrix is singular by design.
    let is_singular = is_singular && span.is_unisolvent();
    Ok((Reduction::Whole { scaled_monomials: monomials }, solver, is_singular))
}

fn eliminated(
    space: &Space,
    matrix: &Array2<f64>,
    size: f64,
    span: &Span,
) -> Result<Reduced, Error> {
    let (n, lagrange) = (matrix.nrows(), Lagrange::new(span)?);
    let (values, subset) = (lagrange.values(), lagrange.subset());
    let mut null_basis = memory::zeros(n, n - subset.len())?;
    let free_sites = (0..n).filter(|site| !subset.contains(site));
    for (mut column, free) in null_basis.columns_mut().into_iter().zip(free_sites) {
        column[free] = 1.0;
        for (&site, value) in subset.iter().zip(values.row(free)) {
            column[site] = -value;
        }
    }
    let image = symmetric_product(matrix.view(), null_basis.view());
    let hessian = product(null_basis.t(), image.view());
    let (solver, is_singular) =
        Symmetric::new(space, hessian.clone(), size, || Ok(hessian.clone()))?;
    Ok((Reduction::Eliminated { null_basis }, solver, is_singular))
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
