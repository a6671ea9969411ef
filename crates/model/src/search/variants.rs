//! The values as the candidates see them: as they are, and by each logarithm that may suit them.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis};

use super::task::Task;
use crate::samples::Samples;
use crate::skew::{Logarithm, skewness};

/// The floors that are tried, from a mild logarithm to one that spans three decades below the median.
const SKEWS: [f64; 6] = [2.0, 0.5, 0.125, 0.03, 0.008, 0.002];
/// Values with less skewness than this gain nothing from a logarithm.
const LEANING: f64 = 0.3;
/// The rung of the floors at 0 on the lattice.
pub(super) const FIRST_SKEW: i32 = 1;

/// Columns that choose together, in one form.
pub(super) struct Variant {
    /// Their places among all the variants' columns.
    pub(super) places: Range<usize>,
    pub(super) skew: Option<f64>,
    logarithm: Option<Logarithm>,
    /// The first column is `(value - origin) / unit`, after any logarithm.
    origin: f64,
    pub(super) unit: f64,
    /// The logarithm of its slope against the plain variant's at each site, if that is not 0. Their mean is 0.
    pub(super) log_slopes: Option<Array1<f64>>,
}

impl Variant {
    /// The error in the data's units, of a prediction that is off by `miss` from this value of the first column.
    pub(super) fn error(&self, value: f64, miss: f64) -> f64 {
        let restored = |own: f64| {
            self.logarithm.map_or(own, |logarithm| {
                logarithm.inverse(self.origin + self.unit * own) / self.unit
            })
        };
        self.unit * (restored(value) - restored(value - miss))
    }
}

/// The samples with the columns of every variant, and each group's variants, the plain one first. All have the
/// same units of density, in which the plain one has a spread of 1.
pub(super) fn variants(
    task: &Task<'_>,
    groups: &[Range<usize>],
    may_skew: bool,
) -> (Samples, Vec<Vec<Variant>>) {
    let (samples, mut columns, mut all) = (task.samples, Vec::new(), Vec::new());
    // A kernel without polynomials falls back to 0, wherever the values lie.
    let centre =
        |values: &Array1<f64>| if task.options.degree == Some(None) { 0.0 } else { values[0] };
    for group in groups {
        let own = samples.values.slice_axis(Axis(1), group.clone().into());
        let variances = own.var_axis(Axis(0), 0.0);
        // The two components of an angle have one unit.
        let spread = |at: usize| {
            let variance =
                if task.evident.are_tied { variances[at] } else { variances.mean().unwrap_or(0.0) };
            Some(variance.sqrt())
                .filter(|spread| spread.is_normal() && samples.slopes.is_none())
                .unwrap_or(1.0)
        };
        let (first, leaning) = (own.column(0), skewness(own.column(0)));
        let tried = SKEWS
            .iter()
            .filter(|_| may_skew && leaning.abs() > LEANING)
            .map(|skew| Some(skew.copysign(leaning)));
        let mut variants = Vec::new();
        for skew in std::iter::once(task.options.skew).chain(tried) {
            let logarithm = skew.and_then(|skew| Logarithm::new(first, skew));
            let log_slopes =
                logarithm.map(|logarithm| first.mapv(|value| logarithm.log_slope(value)));
            let mean_slope = log_slopes.as_ref().and_then(|all| all.mean()).unwrap_or(0.0);
            let (places, mut scales) = (columns.len()..columns.len() + group.len(), Vec::new());
            for (at, values) in own.columns().into_iter().enumerate() {
                let values =
                    values.mapv(|value| logarithm.map_or(value, |logarithm| logarithm.of(value)));
                scales.push((centre(&values), spread(at) * mean_slope.exp()));
                columns.push((values - scales[at].0) / scales[at].1);
            }
            let ((origin, unit), log_slopes) = (scales[0], log_slopes.map(|all| all - mean_slope));
            variants.push(Variant { places, skew, logarithm, origin, unit, log_slopes });
        }
        all.push(variants);
    }
    let values =
        Array2::from_shape_fn((samples.len(), columns.len()), |(row, at)| columns[at][row]);
    let (columns, scatter) = ((0..values.ncols()).collect(), vec![0.0; values.ncols()]);
    let (sites, shares, slopes) =
        (samples.sites.clone(), samples.shares.clone(), samples.slopes.clone());
    (
        Samples {
            columns,
            region: samples.region,
            sites,
            values,
            shares,
            scatter,
            slopes,
            drifts: None,
            orientations: samples.orientations.clone(),
            outliers: Vec::new(),
        },
        all,
    )
}
