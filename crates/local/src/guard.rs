//! The test for values that a spline has swung far from its data.

use meshfree_core::points::{bounds, check_values};
use meshfree_polyspace::{Monomials, Span};
use meshfree_saddle::Formula;
use ndarray::{ArrayView1, ArrayView2, Axis, s};

use crate::Error;

/// Up to this ℓ1 norm, weights that sum to 1 cannot leave a range by more than its width.
pub(crate) const HARMLESS: f64 = 3.0;
/// Data is tested for being a polynomial up to this degree and this many monomials. More would cost
/// more than the fit, and is no safe way to extrapolate.
const TESTED_DEGREE: usize = 4;
const TESTED_MONOMIALS: usize = 300;
/// Most data fails that test on this many sites already, which spares the rest.
const FIRST_TESTED: usize = 1000;
/// The values of an exact polynomial miss it by up to this many times the rank's tolerance.
const EXACT: f64 = 16.0;
/// A constant is reproduced only to this share of its size.
const ROUNDING: f64 = 1e-12;

/// Tells wild values from sound ones, for each column of some data.
///
/// A value is wild if it leaves the range of its neighbours' values by more than that range and its
/// weights amplify strongly, or if it so leaves the range of all the data. Data that is exactly a
/// polynomial of the method's degree is reproduced everywhere, and is never wild.
///
/// ```
/// use meshfree_local::{Guard, ndarray::array};
///
/// let (sites, values) = (array![[0.0], [1.0], [2.0]], array![[1.0, 1.0], [3.0, 2.0], [2.0, 3.0]]);
/// let guard = Guard::new(sites.view(), values.view(), Some(1))?;
/// // The second column is a line, which may go anywhere.
/// assert!(guard.is_out_of_range(0, 6.0) && !guard.is_out_of_range(1, 6.0));
/// # Ok::<(), meshfree_local::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Guard {
    ranges: Vec<Option<(f64, f64)>>,
    threshold: f64,
    /// The columns that are only watched for nonsense.
    trusted: Vec<usize>,
}

pub(crate) fn leaves(value: f64, (low, high): (f64, f64)) -> bool {
    value < low - (high - low) || value > high + (high - low)
}

fn range(data: ArrayView2<'_, f64>, column: usize, sites: &[u32]) -> (f64, f64) {
    let values = sites.iter().map(|&site| data[(site as usize, column)]);
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
}

/// Whether each column is a combination of the monomials, to rounding.
fn are_in_span(
    monomials: &Monomials,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
) -> Result<Vec<bool>, Error> {
    let span = Span::new(monomials, sites)?;
    let residual = &values - &span.values().dot(&span.values().t().dot(&values));
    let size = |column: ArrayView1<'_, f64>| column.fold(0.0, |size: f64, x| size.max(x.abs()));
    let tolerances = values.map_axis(Axis(0), size) * span.frame().rank_tolerance() * EXACT;
    let misses = residual.map_axis(Axis(0), size);
    Ok(misses.iter().zip(tolerances).map(|(&miss, tolerance)| miss <= tolerance).collect())
}

impl Guard {
    /// Weights amplify strongly if their ℓ1 norm is above this. Well-spread sites give 2 to 5.
    pub const STRONG: f64 = 10.0;

    /// The guard for these values and a method of this degree.
    pub fn new(
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
        degree: Option<usize>,
    ) -> Result<Self, Error> {
        let degree = (0..=degree.unwrap_or(0).min(TESTED_DEGREE))
            .rfind(|&degree| Monomials::count(sites.ncols(), degree) <= TESTED_MONOMIALS);
        let monomials = Monomials::new(sites.ncols(), degree)?;
        let polynomial = Self::are_polynomials(&monomials, sites, values)?;
        Ok(Self {
            threshold: HARMLESS,
            trusted: Vec::new(),
            ranges: bounds(values)
                .into_iter()
                .zip(polynomial)
                .map(|(range, exact)| (!exact).then_some(range))
                .collect(),
        })
    }

    /// Whether each column is a combination of the monomials at the sites, to rounding.
    pub fn are_polynomials(
        monomials: &Monomials,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<Vec<bool>, Error> {
        check_values(values, sites.nrows())?;
        let some = s![..;sites.nrows().div_ceil(FIRST_TESTED).max(1), ..];
        let found = are_in_span(monomials, sites.slice(some), values.slice(some))?;
        if found.contains(&true) { are_in_span(monomials, sites, values) } else { Ok(found) }
    }

    /// Spares every nearest-neighbour formula whose weights have an ℓ1 norm up to this.
    #[must_use]
    pub fn with_threshold(self, threshold: f64) -> Self {
        Self { threshold, ..self }
    }

    /// Leaves alone each column whose entry is `true`, but where crowded sites make nonsense of it.
    #[must_use]
    pub fn sparing(mut self, columns: &[bool]) -> Self {
        for (column, range) in self.ranges.iter_mut().enumerate() {
            if columns.get(column) == Some(&true) && range.take().is_some() {
                self.trusted.push(column);
            }
        }
        self
    }

    /// Whether the value leaves the range of all the data in its column by more than that range.
    pub fn is_out_of_range(&self, column: usize, value: f64) -> bool {
        self.ranges.get(column).copied().flatten().is_some_and(|range| leaves(value, range))
    }

    pub(crate) fn watches(&self, column: usize) -> bool {
        self.ranges.get(column).is_some_and(Option::is_some)
    }

    /// The range of each guarded column at these sites.
    pub(crate) fn ranges_at(
        &self,
        data: ArrayView2<'_, f64>,
        sites: &[u32],
    ) -> Vec<Option<(f64, f64)>> {
        let padded =
            |(low, high): (f64, f64)| (low - ROUNDING * low.abs(), high + ROUNDING * high.abs());
        (0..data.ncols())
            .map(|column| self.ranges.get(column)?.map(|_| padded(range(data, column, sites))))
            .collect()
    }

    /// Whether weights of this ℓ1 norm, on sites that are too crowded to tell apart, make nonsense of a column.
    pub(crate) fn minds_crowding(&self, lebesgue: f64, column: usize) -> bool {
        lebesgue > self.threshold.max(Self::STRONG)
            && (self.watches(column) || self.trusted.contains(&column))
    }

    /// Whether the formula's value is wild. On a second try, strong amplification alone is enough.
    pub(crate) fn is_wild(
        &self,
        formula: &Formula<'_>,
        lebesgue: f64,
        data: ArrayView2<'_, f64>,
        column: usize,
        value: f64,
        retry: bool,
    ) -> bool {
        if lebesgue <= if retry { HARMLESS } else { self.threshold } || !self.watches(column) {
            return false;
        }
        self.is_out_of_range(column, value)
            || (lebesgue > Self::STRONG
                && (retry || leaves(value, range(data, column, formula.nodes))))
    }
}
