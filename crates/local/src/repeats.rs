//! Groups of sites that are one site for all purposes.

use meshfree_core::points::{Points, bounds, diagonal, repeats, select, squared_distance};
use meshfree_core::statistics::quantile;
use ndarray::{Array2, ArrayView2, Axis, s};
use rayon::prelude::*;

use crate::{Error, Neighbor, Tree, spatial_keys, spatial_order};

/// A group merges if every other site is this many diameters away.
const GAP: f64 = 1000.0;
/// Every site is tested for groups up to the first size; only likely ones for the second.
const SMALL: usize = 8;
const LARGE: usize = 512;
/// The sites that one task tests.
const BLOCK: usize = 1024;

/// Groups hold data of their own if their values span this share of a column's range, their slopes'
/// quartiles are within this ratio, and there are so many. Noise gives a ratio above 3.
const TELLING: f64 = 0.05;
const IN_STEP: f64 = 1.5;
const LEAST_GROUPS: usize = 8;

/// The groups of rows whose sites coincide, or lie a thousand times nearer to each other than to any other.
///
/// ```
/// use meshfree_local::{ndarray::array, repeats};
///
/// assert_eq!(repeats::close(array![[0.0], [1.0], [1e-6], [2.0]].view())?, [[0, 2]]);
/// # Ok::<(), meshfree_local::Error>(())
/// ```
pub fn close(sites: ArrayView2<'_, f64>) -> Result<Vec<Vec<usize>>, Error> {
    meshfree_core::points::check_sites(sites)?;
    groups(sites, None)
}

/// Whether the values in most of these groups differ in step with their distances, as signed distances off a
/// surface do. Then only sites that coincide are repeats. `ranges` are those of each column in all the data.
pub fn hold_data(
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
    close: &[Vec<usize>],
    ranges: &[(f64, f64)],
) -> Result<bool, Error> {
    let rows = sites.nrows().min(values.nrows());
    if close.iter().flatten().any(|&row| row >= rows) {
        return Err(meshfree_saddle::Error::Stencil.into());
    }
    let width = |group: &Vec<usize>| diagonal(&bounds(select(sites, group).view()));
    let apart: Vec<_> =
        close.iter().map(|group| (group, width(group))).filter(|one| one.1 > 0.0).collect();
    for (column, (low, high)) in values.columns().into_iter().zip(ranges) {
        let slope = |&(group, width): &(&Vec<usize>, f64)| {
            let (least, most) =
                bounds(column.select(Axis(0), group).insert_axis(Axis(1)).view())[0];
            (most - least > TELLING * (high - low)).then_some((most - least) / width)
        };
        let slopes: Vec<f64> = apart.iter().filter_map(slope).collect();
        let quartile = |share: f64| quantile(slopes.iter().copied(), share);
        if slopes.len() >= LEAST_GROUPS.max(apart.len() / 2)
            && quartile(0.75) < IN_STEP * quartile(0.25)
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The groups of two or more rows that become one site, each rising: those within a `distance`, or else those that are [`close`].
pub fn groups(sites: ArrayView2<'_, f64>, distance: Option<f64>) -> Result<Vec<Vec<usize>>, Error> {
    let mut leaders: Vec<usize> = (0..sites.nrows()).collect();
    for group in repeats(sites) {
        for &row in &group {
            leaders[row] = group[0];
        }
    }
    if distance != Some(0.0) {
        let distinct: Vec<usize> = (0..sites.nrows()).filter(|&row| leaders[row] == row).collect();
        let tree = Tree::new(select(sites, &distinct).view())?;
        let close = match distance {
            Some(distance) => within(&tree, distance),
            None => isolated(&tree),
        };
        for group in close {
            for &site in &group {
                leaders[distinct[site]] = distinct[group[0]];
            }
        }
    }
    // A repeat's leader may itself have joined a group.
    let mut members: Vec<(usize, usize)> = (0..sites.nrows())
        .map(|row| (leaders[leaders[row]], row))
        .filter(|(leader, row)| leader != row)
        .collect();
    members.sort_unstable();
    let group = |run: &[(usize, usize)]| {
        std::iter::once(run[0].0).chain(run.iter().map(|member| member.1)).collect()
    };
    Ok(members.chunk_by(|a, b| a.0 == b.0).map(group).collect())
}

/// Each site in turn takes the free sites within the distance, so that groups do not chain.
fn within(tree: &Tree, distance: f64) -> Vec<Vec<usize>> {
    let (mut taken, mut found, mut groups) =
        (vec![false; tree.points().len()], Vec::new(), Vec::new());
    for site in 0..taken.len() {
        if !taken[site] {
            tree.within(tree.points().row(site), distance, &mut found);
            let mut group: Vec<usize> = found
                .iter()
                .map(|near| near.site as usize)
                .filter(|&near| !std::mem::replace(&mut taken[near], true))
                .collect();
            group.sort_unstable();
            if group.len() > 1 {
                groups.push(group);
            }
        }
    }
    groups
}

/// The groups whose diameter is under a thousandth of their distance to any other site.
fn isolated(tree: &Tree) -> Vec<Vec<usize>> {
    let (points, order) = (tree.points(), spatial_order(tree.points()));
    let sorted = select(points.view(), &order.iter().map(|&row| row as usize).collect::<Vec<_>>());
    let sorted = Points::new(sorted.view());
    let apart = |a: usize, b: usize| {
        squared_distance(
            sorted.row(a),
            sorted.row(if b < order.len() { b } else { b % order.len() }),
        )
    };
    // A large group has members that follow each other on the curve, and the curve soon leaves it.
    let is_likely = |at: usize| {
        at.is_multiple_of(2)
            && (order.len() <= 2 * LARGE
                || GAP * GAP * apart(at, at + 2)
                    < apart(at, at + LARGE + 1).max(apart(at, at + order.len() - LARGE - 1)))
    };
    // Of any `SMALL` other sites, one lies outside a small group, whose members are within this distance.
    let reach = |at: usize| {
        let first = at.saturating_sub(SMALL / 2).min(order.len().saturating_sub(SMALL + 1));
        (first..=first + SMALL).map(|other| apart(at, other)).fold(0.0, f64::max).sqrt() / GAP
    };
    let extent = bounds(sorted.view());
    let in_block = |first: usize| {
        let radii: Vec<f64> = (first..order.len().min(first + BLOCK)).map(reach).collect();
        let alone = are_alone(&sorted, &extent, first, &radii);
        let (mut found, mut groups) = (Vec::new(), Vec::new());
        for (at, (radius, is_alone)) in (first..).zip(radii.into_iter().zip(alone)) {
            if is_likely(at) {
                groups.extend(group_around(tree, order[at] as usize, LARGE, &mut found));
            } else if !is_alone {
                tree.within(sorted.row(at), radius, &mut found);
                if found.len() > 1 {
                    groups.extend(group_around(tree, order[at] as usize, SMALL, &mut found));
                }
            }
        }
        groups
    };
    let firsts = (0..order.len()).into_par_iter().step_by(BLOCK);
    let mut groups: Vec<Vec<usize>> = firsts.flat_map_iter(in_block).collect();
    groups.sort_unstable_by(|a, b| b.len().cmp(&a.len()).then(a.cmp(b)));
    groups.dedup();
    // A few whole surveys, far apart, are not a few sites.
    let mut chosen = disjoint(&groups, order.len());
    if order.len() - chosen.iter().map(|group| group.len() - 1).sum::<usize>() < SMALL {
        groups.retain(|group| group.len() <= SMALL);
        chosen = disjoint(&groups, order.len());
    }
    chosen
}

/// Whether each site from `first` on is sure to have no other within its radius. The sites are in Morton's
/// order, in which all of a box lies between two of its corners. That clears nearly all without a search.
fn are_alone(sorted: &Points<'_>, extent: &[(f64, f64)], first: usize, radii: &[f64]) -> Vec<bool> {
    let keys = |points: ArrayView2<'_, f64>| spatial_keys(&Points::new(points), extent);
    let [low, high] = [-1.0, 1.0].map(|sign| {
        let corner = |(at, axis): (usize, usize)| sorted.row(first + at)[axis] + sign * radii[at];
        keys(Array2::from_shape_fn((radii.len(), sorted.dimension()), corner).view())
    });
    let around = first.saturating_sub(1)..sorted.len().min(first + radii.len() + 1);
    let (own, places) = (first - around.start, keys(sorted.view().slice(s![around, ..])));
    let is_alone = |at: usize| {
        places[..own + at].last().is_none_or(|&before| before < low[at])
            && places.get(own + at + 1).is_none_or(|&after| after > high[at])
    };
    (0..radii.len()).map(is_alone).collect()
}

/// The groups that lie in no earlier one.
fn disjoint(groups: &[Vec<usize>], sites: usize) -> Vec<Vec<usize>> {
    let mut taken = vec![false; sites];
    let is_free = |group: &&Vec<usize>| {
        group.iter().filter(|&&site| std::mem::replace(&mut taken[site], true)).count() == 0
    };
    groups.iter().filter(is_free).cloned().collect()
}

/// The largest isolated group of at most `most` sites that holds this one.
fn group_around(
    tree: &Tree,
    site: usize,
    most: usize,
    found: &mut Vec<Neighbor>,
) -> Option<Vec<usize>> {
    let points = tree.points();
    tree.nearest(points.row(site), most + 1, found);
    let between = |a: &Neighbor, b: &Neighbor| {
        squared_distance(points.row(a.site as usize), points.row(b.site as usize))
    };
    let is_isolated = |&size: &usize| {
        let (group, outside) = (&found[..size], &found[size]);
        // The distances from the site itself rule out nearly every size, and cost nothing.
        if GAP * GAP * group[size - 1].squared >= outside.squared {
            return false;
        }
        let gap = group.iter().map(|member| between(member, outside)).fold(f64::INFINITY, f64::min);
        group.iter().all(|a| group.iter().all(|b| between(a, b) < gap / (GAP * GAP)))
    };
    let size = (2..found.len()).rfind(is_isolated)?;
    let mut group: Vec<usize> = found[..size].iter().map(|member| member.site as usize).collect();
    group.sort_unstable();
    Some(group)
}
