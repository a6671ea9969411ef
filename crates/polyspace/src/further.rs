//! Functions of the user's own beside the polynomials. Davydov's (2020) space `P` may be any of finite dimension.

use meshfree_core::points::check_values;
use meshfree_linalg::Svd;
use ndarray::{Array2, ArrayView1, ArrayView2, Axis, s};

use crate::{Error, Span};

/// What some functions add to a [`Span`] on its points, which need not tell them apart from each other or from the polynomials.
///
/// ```
/// use meshfree_polyspace::{Further, Monomials, Span, ndarray::{Axis, array}};
///
/// // At whole numbers sin(πx) vanishes, and cos(πx) does not.
/// let points = array![[0.0], [1.0], [2.0], [3.0]];
/// let span = Span::new(&Monomials::new(1, 1)?, points.view())?;
/// let further = Further::new(&span, array![[0.0, 1.0], [0.0, -1.0], [0.0, 1.0], [0.0, -1.0]].view())?;
/// assert_eq!(further.rank(), 1);
/// assert!(further.can_mend(array![0.0, 0.5].view(), 1.0) && !further.can_mend(array![0.5, 0.0].view(), 1.0));
/// # Ok::<(), meshfree_polyspace::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Further {
    coefficients: Array2<f64>,
    /// The combinations that are polynomials on the points.
    null: Array2<f64>,
    tolerance: f64,
}

impl Further {
    /// For the functions with these values at the span's points, one a column.
    pub fn new(span: &Span, values: ArrayView2<'_, f64>) -> Result<Self, Error> {
        check_values(values, span.values().nrows())?;
        let (count, basis) = (values.ncols(), span.values());
        let sizes = values
            .pow2()
            .sum_axis(Axis(0))
            .mapv(|square| if square > 0.0 { square.sqrt() } else { 1.0 });
        // Rows of zeros give the SVD a right vector for every function.
        let mut rest = Array2::zeros((values.nrows().max(count), count));
        let units = &values / &sizes;
        rest.slice_mut(s![..values.nrows(), ..])
            .assign(&(&units - &basis.dot(&basis.t().dot(&units))));
        let svd = Svd::new(rest.view())?;
        let rank =
            svd.values.iter().filter(|&&value| value > span.frame().rank_tolerance()).count();
        let combinations = svd.v / sizes.insert_axis(Axis(1));
        Ok(Self {
            coefficients: &combinations.slice(s![.., ..rank]) / &svd.values.slice(s![..rank]),
            null: combinations.slice_move(s![.., rank..]),
            tolerance: span.frame().consistency_tolerance(),
        })
    }

    /// The number of functions that are new on the points.
    pub fn rank(&self) -> usize {
        self.coefficients.ncols()
    }

    /// Those functions as combinations of the given ones, one a column. Less their polynomial parts, they are orthonormal on the points.
    pub fn coefficients(&self) -> ArrayView2<'_, f64> {
        self.coefficients.view()
    }

    /// Whether weights of this length, which are exact on the polynomials and miss each function by so much, can be changed to miss
    /// none. Otherwise their functional is not consistent.
    pub fn can_mend(&self, misses: ArrayView1<'_, f64>, length: f64) -> bool {
        self.null.t().dot(&misses).iter().all(|miss| miss.abs() <= self.tolerance * length)
    }
}
