//! What the values show at a glance, before any choice: limits, angles, and columns that belong together.

use std::f64::consts::TAU;

use meshfree_core::periodic::TURN;
use meshfree_core::points::bounds;
use meshfree_core::statistics::spread_rows;
use meshfree_core::wording::{exact, flag};
use meshfree_linalg::Svd;
use meshfree_local::Tree;
use ndarray::{ArrayView1, ArrayView2, Axis};

use super::Samples;
use crate::error::Error;
use crate::options::Options;
use crate::skew::skewness;

/// Values pile up on an end of their range if this share of them are there, and this many times as many as on any
/// value between. Rounded readings and contours have as many on each.
const PILED: f64 = 0.05;
const TALLER: usize = 3;
/// Positive values with more skewness than this keep to 0. The usual word for it is "strongly skewed".
const STRONGLY_SKEWED: f64 = 1.0;
/// A relation between columns is exact if it holds to this share of their spreads, as among rounded percentages.
const EXACT: f64 = 5e-3;
/// Values are angles if their squared steps between neighbours shrink to this share the short way round. Noise
/// that fills the circle gives a half.
const WRAPPED: f64 = 0.15;
/// The sites that are looked at for those two.
const SAMPLED: usize = 500;

/// How some columns of one set of samples are to be treated.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Evident {
    /// Whether they have an exact linear relation. They keep it by sharing one linear fit.
    pub(crate) are_tied: bool,
    /// Whether their logarithm may be fitted.
    pub(crate) may_skew: bool,
    /// Whether they are 0 on a surface, and have one level on each side of it.
    pub(crate) is_level_set: bool,
    /// The least and the greatest value that the map keeps to.
    pub(crate) limits: [Option<f64>; 2],
}

/// What is evident of some columns, and the rows of their gross outliers.
type Treatment = (Evident, Vec<usize>);

/// The columns, by their places, that are to be treated alike and have the same gross outliers, with the rows of
/// those. `suspects` has the row and the place of each.
pub(super) fn alike(
    options: &Options,
    samples: &Samples,
    suspects: &[(usize, usize)],
) -> Result<Vec<(Treatment, Vec<usize>)>, Error> {
    let (width, is_open) =
        (options.value_transform.width(), options.kernel.is_none() && samples.slopes.is_none());
    let tied =
        if is_open && is_scalar(options) { tied(samples.values.view())? } else { Vec::new() };
    let mut groups: Vec<(Treatment, Vec<usize>)> = Vec::new();
    for (place, values) in samples.values.columns().into_iter().enumerate() {
        let (mut evident, mut outliers) =
            (Evident { are_tied: tied.contains(&place), ..Evident::default() }, Vec::new());
        if !evident.are_tied && !options.unguarded {
            // Both components of an angle go together.
            outliers.extend(
                suspects
                    .iter()
                    .filter(|suspect| suspect.1 / width == place / width)
                    .map(|suspect| suspect.0),
            );
            outliers.sort_unstable();
            outliers.dedup();
        }
        if is_open && is_scalar(options) && !evident.are_tied {
            let (least, most) = bounds(values.insert_axis(Axis(1)))[0];
            let is_on_level = |value: &f64| {
                [least, 0.0, most]
                    .iter()
                    .any(|level| (value - level).abs() <= EXACT * (most - least))
            };
            evident.is_level_set = least < 0.0 && most > 0.0 && values.iter().all(is_on_level);
            evident.may_skew = piles(values) == [None; 2] && options.sigma.is_none();
            evident.limits = limits(options, values);
        }
        let key = (evident, outliers);
        match groups.iter_mut().find(|group| group.0 == key) {
            Some(group) => group.1.push(place),
            None => groups.push((key, vec![place])),
        }
    }
    Ok(groups)
}

/// Whether each column is fitted as it is: no logarithm, angle or part of a vector.
fn is_scalar(options: &Options) -> bool {
    options.value_transform.is_linear() && options.vectors.is_empty()
}

/// The limits that a column shows, where the user gave none.
fn limits(options: &Options, values: ArrayView1<'_, f64>) -> [Option<f64>; 2] {
    let (piles, given) = (piles(values), options.value_transform);
    let is_positive = values.iter().all(|&value| value >= 0.0);
    let zero = (is_positive && skewness(values) > STRONGLY_SKEWED).then_some(0.0);
    let is_open = |limit: &f64| given.limits().0 < *limit && *limit < given.limits().1;
    [
        piles[0].or(zero).filter(|limit| given.min.is_none() && is_open(limit)),
        piles[1].filter(|limit| given.max.is_none() && is_open(limit)),
    ]
}

/// The limits that all these columns of the user's `values` show. What a drift leaves of them shows none.
pub(crate) fn shared_limits(
    options: &Options,
    values: ArrayView2<'_, f64>,
    columns: &[usize],
) -> [Option<f64>; 2] {
    let of = |&column: &usize| {
        let known: Vec<f64> =
            values.column(column).into_iter().copied().filter(|x| !x.is_nan()).collect();
        limits(options, ndarray::aview1(&known))
    };
    let shared = |a: [Option<f64>; 2], b: [Option<f64>; 2]| {
        [0, 1].map(|end| a[end].filter(|_| a[end] == b[end]))
    };
    let open = columns.iter().filter(|_| is_scalar(options) && options.kernel.is_none());
    open.map(of).reduce(shared).unwrap_or_default()
}

/// The least and the greatest value, each if the values pile up on it.
fn piles(values: ArrayView1<'_, f64>) -> [Option<f64>; 2] {
    let (least, most) = bounds(values.insert_axis(Axis(1)))[0];
    let count = |level: f64| values.iter().filter(|&&value| value == level).count();
    let is_piled = |&end: &f64| {
        if least == most || count(end) < TALLER.max((PILED * values.len() as f64) as usize) {
            return false;
        }
        let mut between: Vec<f64> =
            values.iter().copied().filter(|&value| least < value && value < most).collect();
        between.sort_by(f64::total_cmp);
        between.chunk_by(|a, b| a == b).all(|run| TALLER * run.len() <= count(end))
    };
    [least, most].map(|end| Some(end + 0.0).filter(is_piled))
}

/// The places of the columns that have a part in an exact linear relation. Two alone choose alike anyway.
fn tied(values: ArrayView2<'_, f64>) -> Result<Vec<usize>, Error> {
    if values.ncols() < 3 {
        return Ok(Vec::new());
    }
    let some = values.select(Axis(0), &spread_rows(values.nrows(), SAMPLED));
    let (spreads, rows) = (some.std_axis(Axis(0), 0.0), some.nrows() as f64);
    let sizes = spreads.mapv(|spread| spread.max(f64::MIN_POSITIVE) * rows.sqrt());
    let is_varied: Vec<bool> = bounds(some.view()).iter().map(|(low, high)| low < high).collect();
    let varied: Vec<usize> = (0..some.ncols()).filter(|&place| is_varied[place]).collect();
    let units = ((&some - some.sum_axis(Axis(0)) / rows) / sizes).select(Axis(1), &varied);
    if varied.is_empty() {
        return Ok(varied);
    }
    let svd = Svd::new(units.view())?;
    let rank = svd.values.iter().filter(|&&value| value > EXACT).count();
    // A column that is in no relation lies whole in the span of the leading directions.
    let is_related =
        |&at: &usize| svd.v.row(at).iter().take(rank).map(|x| x * x).sum::<f64>() < 1.0 - EXACT;
    let related: Vec<usize> = (0..varied.len()).filter(is_related).map(|at| varied[at]).collect();
    // Any columns are related where they outnumber the sites.
    Ok(if related.len() >= 3 && 2 * rank < some.nrows() { related } else { Vec::new() })
}

/// Refuses values that may well be angles which pass north, unless the user has said what they are.
pub(super) fn check_for_angles(options: &Options, samples: &Samples) -> Result<(), Error> {
    if !options.says_nothing_of_values()
        || samples.len() <= super::outliers::NEIGHBORS
        || !options.vectors.is_empty()
    {
        return Ok(());
    }
    let mut tree = None;
    for (place, (least, most)) in bounds(samples.values.view()).into_iter().enumerate() {
        let spans = |&period: &f64| {
            let is_within = (least >= 0.0 && most <= period)
                || (least >= -period / 2.0 && most <= period / 2.0);
            is_within && most - least > (1.0 - WRAPPED) * period
        };
        let Some(period) = [TURN, TAU].into_iter().find(spans) else { continue };
        let tree = match &tree {
            Some(tree) => tree,
            None => tree.insert(Tree::new(samples.sites.view())?),
        };
        let (values, mut plain, mut wrapped) = (samples.values.column(place), 0.0, 0.0);
        for site in 0..samples.len() {
            for near in
                super::outliers::neighbors(tree, site).into_iter().take(2 * samples.dimension())
            {
                let step = (values[near as usize] - values[site]).abs();
                (plain, wrapped) = (plain + step * step, wrapped + step.min(period - step).powi(2));
            }
        }
        // Two levels at the ends of the range are a cliff, and no angle that turns.
        let turns = values.iter().any(|&value| least < value && value < most);
        if turns && wrapped < WRAPPED * plain {
            return Err(Error::Invalid(format!(
                "value column {} jumps between {} and {} from one site to the next, as angles do that pass north; \
                 give {}, or for plain numbers a limit such as {}",
                samples.columns[place] + 1,
                exact(least),
                exact(most),
                flag("circular", Some(&exact(period))),
                flag("max", Some("inf")),
            )));
        }
    }
    Ok(())
}
