//! A kernel system whose space `P` has functions of the user's own beside the polynomials.

use meshfree_core::Operator;
use meshfree_linalg::Svd;
use meshfree_polyspace::Further;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use crate::{Error, Expansion, Saddle};

/// A [`Saddle`] that is also exact on some further functions. Its sites need not tell those apart.
///
/// ```
/// use meshfree_saddle::{Augmented, Operator, Saddle, Space, kernels::Power, ndarray::array, points::halton};
///
/// // With exp(x) in the space, its slope comes out exactly.
/// let sites = halton(6, 1);
/// let system = Augmented::new(Saddle::new(&Space::new(Power::CUBIC), sites.view())?, sites.exp().view())?;
/// let weights = system.weights(&Operator::partial(&[1]), &[2.0], array![2_f64.exp()].view())?;
/// assert!((weights.dot(&sites.column(0)) - 1.0).abs() < 1e-9 && (weights.dot(&sites.column(0).exp()) - 2_f64.exp()).abs() < 1e-9);
/// let (_, factors) = system.interpolate((3.0 * sites.exp() - &sites).view())?;
/// assert!((factors[(0, 0)] - 3.0).abs() < 1e-9);
/// # Ok::<(), meshfree_saddle::Error>(())
/// ```
#[derive(Debug)]
pub struct Augmented {
    saddle: Saddle,
    functions: Array2<f64>,
    further: Further,
    /// For each function, the least change in some weights that changes their result on it by 1, and on the rest of `P` not at all.
    mending: Array2<f64>,
}

impl Augmented {
    /// Adds the functions that have these values at the sites, one a column.
    pub fn new(saddle: Saddle, functions: ArrayView2<'_, f64>) -> Result<Self, Error> {
        let further = Further::new(saddle.span(), functions)?;
        let mut mending = Array2::zeros(functions.dim());
        if further.rank() > 0 {
            let new = functions.dot(&further.coefficients());
            let (mut solved, moments) =
                (new.clone(), Array2::zeros((saddle.span().monomials().len(), new.ncols())));
            saddle.solve_into(solved.view_mut(), moments.view())?;
            let schur = Svd::new(new.t().dot(&solved).view())?;
            mending = solved.dot(&schur.solve(further.coefficients().t(), further.rank()));
        }
        Ok(Self { saddle, functions: functions.to_owned(), further, mending })
    }

    /// The optimal weights of an operator at a point. `moments` has its results there on the further functions.
    ///
    /// # Errors
    ///
    /// If no weights are exact on the whole space.
    pub fn weights(
        &self,
        operator: &Operator,
        point: &[f64],
        moments: ArrayView1<'_, f64>,
    ) -> Result<Array1<f64>, Error> {
        meshfree_core::points::check_values(moments.insert_axis(Axis(1)), self.functions.ncols())?;
        let weights = self.saddle.weights(operator, point)?;
        let misses = &moments - self.functions.t().dot(&weights);
        let mended = &weights + self.mending.dot(&misses);
        if self.further.can_mend(misses.view(), mended.dot(&mended).sqrt()) {
            Ok(mended)
        } else {
            Err(Error::Inconsistent)
        }
    }

    /// The interpolant of each column of values: its kernel and polynomial part, and a row of factors on each further function.
    pub fn interpolate(
        &self,
        values: ArrayView2<'_, f64>,
    ) -> Result<(Expansion, Array2<f64>), Error> {
        meshfree_core::points::check_values(values, self.functions.nrows())?;
        let factors = self.mending.t().dot(&values);
        Ok((self.saddle.interpolate((&values - self.functions.dot(&factors)).view())?, factors))
    }
}
