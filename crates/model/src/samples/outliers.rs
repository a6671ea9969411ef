//! Values that their neighbours contradict. Neither test depends on the settings of the fit.

use meshfree_core::Operator;
use meshfree_core::points::Points;
use meshfree_kernels::Power;
use meshfree_local::{Tree, spatial_order};
use meshfree_saddle::{Formulas, KernelRule, Rule, Space, Stencils};
use ndarray::{ArrayView1, ArrayView2, Axis};
use rayon::prelude::*;

use crate::Error;
use meshfree_core::statistics::{median, quantile};

/// The neighbours that judge a value. With fewer sites than this, none is an outlier.
pub(super) const NEIGHBORS: usize = 16;
/// The spread of a column is that between this share of its values from either end.
const TAIL: f64 = 0.05;
/// A gross outlier leaves its neighbours' range by this many times that range, and by the spread.
const GROSS: f64 = 2.0;
/// Any other is missed by its neighbours this many times as far as they miss each other in the median.
/// For normal errors that is seven deviations.
const UNLIKELY: f64 = 10.0;
/// A value is no outlier if so many neighbours have it too, to within this share of its miss.
const COMPANY: usize = 3;
const AGREES: f64 = 0.15;
/// Outliers hide those beside them, so the test is repeated without them, at most this often.
const ROUNDS: usize = 6;
/// The smoothing of the predictions, as a share of the distance to the farthest neighbour. It lets
/// sites coincide.
const SMOOTHING: f64 = 0.02;
/// A miss below this share of the spread harms no map, however well the neighbours agree.
const HARMLESS: f64 = 0.02;
/// Stencils in one task.
const TASK: usize = 256;

fn spread(column: ArrayView1<'_, f64>) -> f64 {
    quantile(column.iter().copied(), 1.0 - TAIL) - quantile(column.iter().copied(), TAIL)
}

/// The other sites nearest to this one.
pub(super) fn neighbors(tree: &Tree, site: usize) -> Vec<u32> {
    let mut found = Vec::new();
    tree.nearest(tree.points().row(site), NEIGHBORS + 1, &mut found);
    found
        .iter()
        .map(|near| near.site)
        .filter(|&near| near as usize != site)
        .take(NEIGHBORS)
        .collect()
}

/// The rows and columns of values that lie far outside all those around them.
pub(super) fn gross(
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
) -> Result<Vec<(usize, usize)>, Error> {
    if sites.nrows() <= NEIGHBORS {
        return Ok(Vec::new());
    }
    let (tree, mut found) = (Tree::new(sites)?, Vec::new());
    let order = spatial_order(tree.points());
    for (column, own) in values.columns().into_iter().enumerate() {
        let spread = spread(own);
        // Sites that follow each other on a space-filling curve clear nearly all values, at no cost.
        let stands_out = |&at: &usize| {
            let beside = [at.wrapping_sub(1), at + 1].into_iter().filter_map(|at| order.get(at));
            beside
                .into_iter()
                .any(|&other| (own[order[at] as usize] - own[other as usize]).abs() > spread)
        };
        for site in (0..order.len()).filter(stands_out).map(|at| order[at] as usize) {
            let mut around: Vec<f64> =
                neighbors(&tree, site).iter().map(|&near| own[near as usize]).collect();
            around.sort_by(f64::total_cmp);
            // One neighbour at either end may be an outlier too.
            let (low, high) = (around[1], around[around.len() - 2]);
            let margin = f64::max(GROSS * (high - low), spread);
            if spread > 0.0 && (own[site] < low - margin || own[site] > high + margin) {
                found.push((site, column));
            }
        }
    }
    Ok(found)
}

/// The rows of one column that a robust fit leaves out.
pub(super) fn unlikely(
    sites: ArrayView2<'_, f64>,
    column: ArrayView1<'_, f64>,
) -> Result<Vec<usize>, Error> {
    let all = gross(sites, column.insert_axis(Axis(1)))?;
    let mut outliers: Vec<usize> = all.into_iter().map(|(row, _)| row).collect();
    for _ in 0..ROUNDS {
        outliers.sort_unstable();
        let kept: Vec<usize> =
            (0..column.len()).filter(|row| outliers.binary_search(row).is_err()).collect();
        if kept.len() <= NEIGHBORS {
            break;
        }
        let found =
            worst(sites.select(Axis(0), &kept).view(), column.select(Axis(0), &kept).view())?;
        if found.is_empty() {
            break;
        }
        outliers.extend(found.into_iter().map(|at| kept[at]));
    }
    Ok(outliers)
}

/// The weights that predict each site from its neighbours, in the sites' order.
fn predictions(sites: ArrayView2<'_, f64>) -> Result<Vec<Formulas>, Error> {
    let (tree, points) = (Tree::new(sites)?, Points::new(sites));
    let reach =
        median(tree.distances(sites, NEIGHBORS + 1)?.into_iter().filter(|&reach| reach > 0.0));
    let space = Space::new(Power::LINEAR).with_degree(1).with_smoothing(SMOOTHING * reach);
    let space = if 3 * (sites.ncols() + 1) > NEIGHBORS { space.with_degree(0) } else { space };
    let rule = KernelRule::new(&space, &[Operator::value().into()], sites.ncols())?;
    let solve = |first: usize| -> Result<Formulas, Error> {
        let (mut stencils, mut formulas) = (Stencils::new(&points, &points)?, Formulas::default());
        for site in first..points.len().min(first + TASK) {
            stencils.push(site as u32, &neighbors(&tree, site))?;
        }
        rule.solve(&stencils, true, &mut formulas);
        formulas.sort();
        formulas.take_failures().pop().map_or(Ok(formulas), |(_, error)| Err(error.into()))
    };
    (0..points.len()).into_par_iter().step_by(TASK).map(solve).collect()
}

/// The outliers that miss by more than any other around them.
fn worst(sites: ArrayView2<'_, f64>, values: ArrayView1<'_, f64>) -> Result<Vec<usize>, Error> {
    let chunks = predictions(sites)?;
    let formulas: Vec<_> = chunks.iter().flat_map(Formulas::iter).collect();
    let miss = |site: usize| formulas[site].apply(|other| values[site] - values[other]);
    let misses: Vec<f64> = (0..formulas.len()).map(miss).collect();
    // Weights that reach out to the edge of the data amplify every error, and excuse as much.
    let sizes: Vec<f64> = formulas.iter().map(|formula| 1.0 + formula.lebesgue()).collect();
    let score = |site: usize| misses[site].abs() / sizes[site];
    let (everywhere, least) = (median((0..misses.len()).map(score)), HARMLESS * spread(values));
    let is_outlier = |&site: &usize| {
        let around = || formulas[site].nodes.iter().map(|&near| near as usize);
        // What a neighbour would miss by, had this site the value that was predicted for it.
        let without = |near: usize| {
            let weight = formulas[near].apply(|other| f64::from(other == site));
            (misses[near] + weight * misses[site]).abs() / sizes[near]
        };
        // A site that juts out over a cliff has company: others nearby have its value, and not the one predicted.
        let is_company =
            |&near: &usize| (values[near] - values[site]).abs() < AGREES * misses[site].abs();
        misses[site].abs() > least
            && around().filter(is_company).count() < COMPANY
            && score(site) > UNLIKELY * everywhere
            && score(site) > UNLIKELY * median(around().map(without))
    };
    let suspects: Vec<usize> = (0..misses.len()).filter(is_outlier).collect();
    let is_worst = |&site: &usize| {
        let around = formulas[site].nodes.iter().map(|&near| near as usize);
        around
            .filter(|near| suspects.binary_search(near).is_ok())
            .all(|near| score(near) <= score(site))
    };
    Ok(suspects.iter().copied().filter(is_worst).collect())
}
