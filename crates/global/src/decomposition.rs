//! The factorisations `K = E C⁻¹` that give a basis (Karimnejad Esfahani 2024, chapter 3).
//! `E` holds the basis at the sites, and `C` is its construction matrix.

use meshfree_linalg::{Cholesky, Eigen, PivotedQr, Qr, Svd, solve_upper};
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1, s};

use crate::Error;

/// The factorisation that gives a basis.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Decomposition {
    /// The translates themselves.
    Translates,
    /// Cholesky's, in the sites' order: the Newton basis, orthonormal in the native space.
    Newton,
    /// The Newton basis in which each step takes the site where the power function is largest.
    PivotedNewton,
    /// `K = Q R`: orthonormal on the sites. Truncation pivots the columns.
    Qr,
    /// `K = Q D Qᵀ`: orthonormal in the native space, and orthogonal on the sites.
    Svd,
    /// The eigenvectors of `√W K √W`, with positive cubature weights. The basis and its spectrum then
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

pub(crate) struct Factors {
    pub(crate) construction: Array2<f64>,
    /// The dual's construction matrix, unless the basis is its own dual.
    pub(crate) dual: Option<Array2<f64>>,
    pub(crate) spectrum: Array1<f64>,
}

impl Decomposition {
    pub(crate) fn factor(&self, matrix: Array2<f64>, cut: Truncation) -> Result<Factors, Error> {
        let n = matrix.nrows();
        match self {
            Self::Translates => {
                let (mut inverse, spectrum) = (Array2::eye(n), matrix.diag().to_owned());
                Cholesky::new(matrix)?.solve(inverse.view_mut());
                Ok(Factors { construction: Array2::eye(n), dual: Some(inverse), spectrum })
            }
            Self::Newton | Self::PivotedNewton => {
                let (functions, order) = newton(&matrix, matches!(self, Self::PivotedNewton), cut);
                let triangle = functions.select(Axis(1), &order);
                let construction = inverse_at(triangle.view(), &order, n);
                Ok(Factors { construction, dual: None, spectrum: triangle.diag().pow2() })
            }
            Self::Qr => by_qr(&matrix, cut),
            Self::Svd => by_eigenpairs(matrix, &vec![1.0; n], cut),
            Self::WeightedSvd(weights) => by_eigenpairs(matrix, weights, cut),
        }
    }
}

/// `R⁻¹` for the leading triangle, with its rows put at these sites.
fn inverse_at(triangle: ArrayView2<'_, f64>, rows: &[usize], sites: usize) -> Array2<f64> {
    let (mut inverse, mut whole) = (Array2::eye(rows.len()), Array2::zeros((sites, rows.len())));
    solve_upper(triangle.slice(s![..rows.len(), ..rows.len()]), inverse.view_mut());
    rows.iter().zip(inverse.rows()).for_each(|(&row, entries)| whole.row_mut(row).assign(&entries));
    whole
}

/// The Newton basis at the sites, one row a function, and the site that each step took.
fn newton(matrix: &Array2<f64>, pivoted: bool, cut: Truncation) -> (Array2<f64>, Vec<usize>) {
    Cholesky::partial(matrix.view(), pivoted, |step, pivot| cut.keeps(step, pivot))
}

fn by_qr(matrix: &Array2<f64>, cut: Truncation) -> Result<Factors, Error> {
    let n = matrix.nrows();
    let (qr, order) = match cut {
        Truncation::None => (Qr::new(matrix.view())?, (0..n).collect()),
        _ => PivotedQr::new(matrix.view()).map(|qr| (qr.factors, qr.order))?,
    };
    let rank = cut.rank(&qr.r.diag().abs());
    let diagonal = qr.r.diag().slice_move(s![..rank]);
    Ok(Factors {
        construction: inverse_at(qr.r.view(), &order[..rank], n) * diagonal.signum(),
        dual: Some(&qr.q.slice(s![.., ..rank]) * &diagonal.signum()),
        spectrum: diagonal.abs(),
    })
}

/// The eigenvalues, falling, and their vectors.
///
/// A smooth kernel's matrix has a low rank to rounding. Pivoted Cholesky steps find that in `n r²`
/// operations (Harbrecht, Peters and Schneider 2012), which serves wherever the rest is cut anyway.
fn eigenpairs(matrix: &Array2<f64>, cut: Truncation) -> Result<(Array1<f64>, Array2<f64>), Error> {
    // Past an eighth of the sites, those steps cost as much as the full decomposition.
    let most = matrix.nrows() / 8;
    if !matches!(cut, Truncation::None) {
        let (functions, order) = newton(matrix, true, Truncation::Rank(most));
        if order.len() < most {
            let svd = Svd::new(functions.t())?;
            return Ok((svd.values.pow2(), svd.u));
        }
    }
    let eigen = Eigen::new(matrix.view())?;
    Ok((eigen.values.slice_move(s![..;-1]), eigen.vectors.slice_move(s![.., ..;-1])))
}

fn by_eigenpairs(matrix: Array2<f64>, weights: &[f64], cut: Truncation) -> Result<Factors, Error> {
    let positive = weights.iter().filter(|&&weight| weight > 0.0 && weight.is_finite()).count();
    meshfree_saddle::Error::require(
        "the number of positive weights",
        positive as f64,
        [positive, weights.len()] == [matrix.nrows(); 2],
        "that of the sites",
    )?;
    let roots = aview1(weights).sqrt();
    let column = roots.view().insert_axis(Axis(1));
    let (values, vectors) = eigenpairs(&(matrix * &roots * column), cut)?;
    let rank = cut.rank(&values);
    let (values, vectors) = (values.slice(s![..rank]), vectors.slice(s![.., ..rank]));
    // An eigenvector's sign is open; its largest entry is made positive.
    let signs = vectors.map_axis(Axis(0), |vector| {
        vector.fold(0.0, |best: f64, &x| if x.abs() > best.abs() { x } else { best }).signum()
    });
    let construction = &vectors * &(signs / values.sqrt()) * column;
    Ok(Factors { construction, dual: None, spectrum: values.to_owned() })
}
