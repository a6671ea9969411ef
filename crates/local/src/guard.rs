//! The test for values that a spline has swung far from its data.

use meshfree_core::points::{bounds, check_values};
use meshfree_polyspace::{Monomials, Span};
use meshfree_saddle::Formula;
use ndarray::{ArrayView2, Axis};

use crate::Error;

/// Weights amplify strongly if their ℓ1 norm is above this. Well-spread sites give 2 to 5.
const STRONG: f64 = 10.0;
/// Up to this ℓ1 norm, weights that sum to 1 cannot leave a range by more than its width.
const HARMLESS: f64 = 3.0;

/// Tells wild values from sound ones, for each column of some data.
///
/// A value is wild if it leaves the range of its neighbours' values by more than that range and its
/// weights amplify strongly, or if it so leaves the range of all the data. Data that is exactly a
/// polynomial of the method's degree is reproduced everywhere, and is never wild.
#[derive(Debug, Clone)]
pub struct Guard {
    ranges: Vec<Option<(f64, f64)>>,
    threshold: f64,
}

pub(crate) fn leaves(value: f64, (low, high): (f64, f64)) -> bool {
    value < low - (high - low) || value > high + (high - low)
}

fn range(data: ArrayView2<'_, f64>, column: usize, sites: &[u32]) -> (f64, f64) {
    let values = sites.iter().map(|&site| data[(site as usize, column)]);
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
}

impl Guard {
    /// The guard for these values and a method of this degree.
    pub fn new(
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
        degree: Option<usize>,
    ) -> Result<Self, Error> {
        check_values(values, sites.nrows())?;
        // Higher degrees would cost more than the fit, and are no safe way to extrapolate.
        let degree = (0..=degree.unwrap_or(0).min(4))
            .rfind(|&degree| Monomials::count(sites.ncols(), degree) <= 300);
        let monomials = Monomials::new(sites.ncols(), degree)?;
        let exact = |step: usize| -> Result<Vec<bool>, Error> {
            let every = ndarray::s![..;step, ..];
            let (span, values) = (Span::new(&monomials, sites.slice(every))?, values.slice(every));
            let residual = &values - &span.values().dot(&span.values().t().dot(&values));
            let size = |column: ndarray::ArrayView1<'_, f64>| {
                column.fold(0.0, |size: f64, x| size.max(x.abs()))
            };
            let sizes = values.map_axis(Axis(0), size) * span.frame().rank_tolerance() * 16.0;
            Ok(residual
                .map_axis(Axis(0), size)
                .iter()
                .zip(sizes)
                .map(|(&miss, size)| miss <= size)
                .collect())
        };
        let mut polynomial = exact(sites.nrows().div_ceil(1000).max(1))?;
        if polynomial.contains(&true) {
            polynomial = exact(1)?;
        }
        Ok(Self {
            threshold: HARMLESS,
            ranges: bounds(values)
                .into_iter()
                .zip(polynomial)
                .map(|(range, exact)| (!exact).then_some(range))
                .collect(),
        })
    }

    /// Spares every nearest-neighbour formula whose weights have an ℓ1 norm up to this.
    #[must_use]
    pub fn with_threshold(self, threshold: f64) -> Self {
        Self { threshold, ..self }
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
        // A constant is reproduced only to rounding.
        let padded = |(low, high): (f64, f64)| (low - 1e-12 * low.abs(), high + 1e-12 * high.abs());
        (0..data.ncols())
            .map(|column| self.ranges.get(column)?.map(|_| padded(range(data, column, sites))))
            .collect()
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
            || (lebesgue > STRONG && (retry || leaves(value, range(data, column, formula.nodes))))
    }
}
