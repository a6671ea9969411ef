//! Data-dependent bases `u_j = Σ_i K(·, x_i) C_ij` (Karimnejad Esfahani 2024, chapter 3).
//!
//! Each comes from a factorisation `K = E C⁻¹`, where `E` holds the basis at the sites.

use meshfree_core::Operator;
use meshfree_core::points::{check_sites, check_values};
use meshfree_linalg::{Cholesky, Eigen, PivotedQr, Qr, memory, product, solve_upper};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

use crate::{Error, ReproducingKernel};

/// The factorisation that gives a basis.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Decomposition {
    /// The translates themselves.
    Translates,
    /// Cholesky's, in the sites' order: the Newton basis, orthonormal in the native space.
    Newton,
    /// The same, each step taking the site where the power function is largest.
    PivotedNewton,
    /// `K = Q R`: orthonormal on the sites. Truncation pivots the columns.
    Qr,
    /// `K = Q D Qᵀ`: orthonormal in the native space, and orthogonal on the sites.
    Svd,
    /// The same for `√W K √W`, with positive cubature weights. The basis and its spectrum then
    /// approximate the eigenpairs of the kernel's integral operator (equation 3.12).
    WeightedSvd(Vec<f64>),
}

/// Where a basis is cut. Functions whose pivot or eigenvalue is not positive are always dropped.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Truncation {
    /// Nowhere else.
    None,
    /// After this many functions.
    Rank(usize),
    /// Where the pivot or eigenvalue falls to this.
    Tolerance(f64),
}

impl Truncation {
    fn keeps(self, position: usize, size: f64) -> bool {
        size > 0.0
            && match self {
                Self::None => true,
                Self::Rank(rank) => position < rank,
                Self::Tolerance(tolerance) => size > tolerance,
            }
    }

    fn rank<'a>(self, sizes: impl IntoIterator<Item = &'a f64>) -> usize {
        sizes
            .into_iter()
            .enumerate()
            .take_while(|&(position, &size)| self.keeps(position, size))
            .count()
    }
}

/// A basis of the span of a reproducing kernel's translates, or of part of it.
#[derive(Debug, Clone)]
pub struct Basis {
    kernel: ReproducingKernel,
    sites: Array2<f64>,
    construction: Array2<f64>,
    /// The dual's construction matrix. Its transpose turns values into coefficients.
    dual: Array2<f64>,
    spectrum: Array1<f64>,
}

/// `R⁻¹` for the leading triangle, with its rows put at these sites.
fn inverse_at(triangle: ArrayView2<'_, f64>, rows: &[usize], sites: usize) -> Array2<f64> {
    let (mut inverse, mut whole) = (Array2::eye(rows.len()), Array2::zeros((sites, rows.len())));
    solve_upper(triangle.slice(s![..rows.len(), ..rows.len()]), inverse.view_mut());
    rows.iter().zip(inverse.rows()).for_each(|(&row, entries)| whole.row_mut(row).assign(&entries));
    whole
}

/// The construction matrix and the pivots of the Newton basis.
fn newton(
    matrix: &Array2<f64>,
    pivoted: bool,
    truncation: Truncation,
) -> (Array2<f64>, Array1<f64>) {
    let (n, mut left) = (matrix.nrows(), matrix.diag().to_owned());
    let floor = f64::EPSILON * left.fold(0.0, |size: f64, &entry| size.max(entry));
    let (mut functions, mut order, mut pivots) =
        (Array2::<f64>::zeros((0, n)), Vec::new(), Vec::new());
    for turn in 0..n {
        let site = if pivoted {
            (0..n).fold(0, |best, i| if left[i] > left[best] { i } else { best })
        } else {
            turn
        };
        if left[site] > floor && truncation.keeps(order.len(), left[site]) {
            let known = product(functions.t(), functions.slice(s![.., site..=site]));
            let function = (&matrix.row(site) - &known.column(0)) / left[site].sqrt();
            order.push(site);
            pivots.push(left[site]);
            left -= &function.pow2();
            left[site] = 0.0;
            let _ = functions.push_row(function.view());
        }
    }
    (inverse_at(functions.select(Axis(1), &order).view(), &order, n), pivots.into())
}

impl Basis {
    /// The basis on these sites.
    pub fn new(
        kernel: &ReproducingKernel,
        sites: ArrayView2<'_, f64>,
        decomposition: &Decomposition,
        truncation: Truncation,
    ) -> Result<Self, Error> {
        check_sites(sites)?;
        let n = sites.nrows();
        memory::check(48.0 * (n as f64).powi(2))
            .map_err(|cause| Error::TooLarge { sites: n, cause })?;
        let matrix = kernel.matrix(&Operator::value(), sites, sites)?;
        let (construction, dual, spectrum) = match decomposition {
            Decomposition::Translates => {
                let mut inverse = Array2::eye(n);
                Cholesky::new(matrix.clone())?.solve(inverse.view_mut());
                (Array2::eye(n), Some(inverse), matrix.diag().to_owned())
            }
            Decomposition::Newton | Decomposition::PivotedNewton => {
                let (construction, pivots) = newton(
                    &matrix,
                    matches!(decomposition, Decomposition::PivotedNewton),
                    truncation,
                );
                (construction, None, pivots)
            }
            Decomposition::Qr => {
                let (qr, order) = match truncation {
                    Truncation::None => (Qr::new(matrix.view())?, (0..n).collect()),
                    _ => PivotedQr::new(matrix.view()).map(|qr| (qr.factors, qr.order))?,
                };
                let rank = truncation.rank(&qr.r.diag().abs());
                let signs = qr.r.diag().slice(s![..rank]).signum();
                (
                    inverse_at(qr.r.view(), &order[..rank], n) * &signs,
                    Some(&qr.q.slice(s![.., ..rank]) * &signs),
                    qr.r.diag().slice(s![..rank]).abs(),
                )
            }
            Decomposition::Svd | Decomposition::WeightedSvd(_) => {
                let roots = if let Decomposition::WeightedSvd(weights) = decomposition {
                    ndarray::aview1(weights).sqrt()
                } else {
                    Array1::ones(n)
                };
                let valid =
                    roots.len() == n && roots.iter().all(|&root| root > 0.0 && root.is_finite());
                meshfree_saddle::Error::require(
                    "the number of positive weights",
                    roots.iter().filter(|&&root| root > 0.0).count() as f64,
                    valid,
                    "that of the sites",
                )?;
                let column = roots.view().insert_axis(Axis(1));
                let eigen = Eigen::new((matrix * &roots * column).view())?;
                let rank = truncation.rank(eigen.values.iter().rev());
                let (values, vectors) = (
                    eigen.values.slice(s![n - rank..;-1]),
                    eigen.vectors.slice(s![.., n - rank..;-1]),
                );
                // An eigenvector's sign is open; its largest entry is made positive.
                let signs = vectors.map_axis(Axis(0), |vector| {
                    vector
                        .fold(0.0, |best: f64, &x| if x.abs() > best.abs() { x } else { best })
                        .signum()
                });
                (&vectors * &(signs / values.sqrt()) * column, None, values.to_owned())
            }
        };
        Ok(Self {
            kernel: kernel.clone(),
            sites: sites.to_owned(),
            dual: dual.unwrap_or_else(|| construction.clone()),
            construction,
            spectrum,
        })
    }

    /// The pivot or eigenvalue of each function.
    pub fn spectrum(&self) -> ArrayView1<'_, f64> {
        self.spectrum.view()
    }

    /// `C`, one column a function.
    pub fn construction(&self) -> ArrayView2<'_, f64> {
        self.construction.view()
    }

    /// The first functions alone.
    #[must_use]
    pub fn truncated(&self, rank: usize) -> Self {
        let rank = rank.min(self.spectrum.len());
        let [construction, dual] =
            [&self.construction, &self.dual].map(|matrix| matrix.slice(s![.., ..rank]).to_owned());
        Self {
            kernel: self.kernel.clone(),
            sites: self.sites.clone(),
            construction,
            dual,
            spectrum: self.spectrum.slice(s![..rank]).to_owned(),
        }
    }

    /// Each function over the root of its eigenvalue, which makes an SVD basis orthonormal on the
    /// weighted sites instead of in the native space (equation 3.8).
    #[must_use]
    pub fn discretely_normalised(self) -> Self {
        let roots = self.spectrum.sqrt();
        Self { construction: self.construction / &roots, dual: self.dual * roots, ..self }
    }

    /// The basis that is biorthogonal to this one in the native space (section 3.5).
    #[must_use]
    pub fn dual(self) -> Self {
        Self { construction: self.dual, dual: self.construction, ..self }
    }

    /// The operator on each function, one row a target.
    pub fn evaluate(
        &self,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        Ok(product(
            self.kernel.matrix(operator, targets, self.sites.view())?.view(),
            self.construction.view(),
        ))
    }

    /// The native inner products of these functions, by row, with those of a basis on the same sites.
    pub fn inner_products(&self, other: &Self) -> Result<Array2<f64>, Error> {
        Ok(product(
            self.construction.t(),
            other.evaluate(&Operator::value(), self.sites.view())?.view(),
        ))
    }

    /// The coefficients of the interpolant of each column, or after truncation of its projection.
    pub fn coefficients(&self, values: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        check_values(values, self.sites.nrows())?;
        Ok(product(self.dual.t(), values))
    }

    /// The operator on that interpolant, one row a target.
    pub fn interpolate(
        &self,
        values: ArrayView2<'_, f64>,
        operator: &Operator,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        let translates = product(self.construction.view(), self.coefficients(values)?.view());
        Ok(product(
            self.kernel.matrix(operator, targets, self.sites.view())?.view(),
            translates.view(),
        ))
    }

    /// The power function of that interpolant at each target, with a floor for rounding.
    pub fn power(&self, targets: ArrayView2<'_, f64>) -> Result<Array1<f64>, Error> {
        let [across, gram] = [targets.view(), self.sites.view()]
            .map(|points| self.kernel.matrix(&Operator::value(), points, self.sites.view()));
        let (across, gram, own) = (across?, gram?, self.kernel.diagonal(targets)?);
        let weights =
            product(product(across.view(), self.construction.view()).view(), self.dual.t());
        let square = &own
            + ((product(weights.view(), gram.view()) - 2.0 * across) * &weights).sum_axis(Axis(1));
        let size = own.abs().sqrt() + weights.abs().dot(&gram.diag().abs().sqrt());
        Ok((square.mapv(|square| square.max(0.0)) + 4.0 * f64::EPSILON * size.pow2()).sqrt())
    }

    /// Factors on `‖f‖²` that bound the sums over the targets of the interpolant's squares (theorem
    /// 34) and of its squared errors (theorem 35, with `1/ρ(G)` where the thesis prints `ρ(G⁻¹)`).
    pub fn stability_bounds(&self, targets: ArrayView2<'_, f64>) -> Result<[f64; 2], Error> {
        let ends = |matrix: Array2<f64>| {
            Eigen::new(matrix.view()).map(|eigen| {
                [eigen.values.first(), eigen.values.last()].map(|end| end.copied().unwrap_or(1.0))
            })
        };
        let [least, most] = ends(self.inner_products(self)?)?;
        let whole = targets.nrows() as f64
            * ends(self.kernel.matrix(&Operator::value(), targets, targets)?)?[1];
        Ok([
            whole * most / least,
            whole - self.evaluate(&Operator::value(), targets)?.pow2().sum() / most,
        ])
    }
}
