//! Held-out sites, each with a hole around it as wide as the gaps beside it.
//!
//! Leaving out one site flatters survey lines, since the next reading gives the answer away. The map
//! is wanted between the lines, so a prediction must also do without all the sites in the hole.

use std::sync::{Arc, OnceLock};

use meshfree_core::points::{Points, squared_distance};
use meshfree_core::statistics::spread_rows;
use meshfree_local::{Neighbor, Tree, spatial_order};
use ndarray::{ArrayView2, Axis};
use rayon::prelude::*;

use crate::error::{Error, cached};
use meshfree_core::statistics::{median, quantile};

/// Each scale has this many times fewer sites than the one before.
const THINNING: usize = 4;
/// A stencil's sites lie this share of their distance from the target apart, in two dimensions and
/// in more. Far sites on a dense line then do not crowd out the next line.
const SEPARATIONS: [f64; 2] = [0.3, 0.35];
/// The sites among which a gap is measured.
pub(crate) const AROUND: usize = 36;
/// Gaps are probed this share of the way to each of those. A half would hit a grid's nodes.
const PROBED: f64 = 0.47;
/// A gap is as wide as this quantile of the probes' distances to the data, doubled.
const WIDE: f64 = 0.75;
/// On a line of sites, the hole also follows the line for this many of its radii, within half a radius.
/// No target in a gap has its own line to go by, and that would favour the line's direction.
const ALONG_LINES: f64 = 3.0;
/// The neighbours that give a line's direction.
const LINED: usize = 4;
/// They lie on a line if the way through each is at most this much longer than the direct one.
const STRAIGHT: f64 = 1.05;
/// A hole takes at most this share of the sites.
const LARGEST_HOLE: f64 = 0.25;
/// Above this dimension every point is far from the data, and a hole would only thin the sites.
pub(crate) const HOLE_DIMENSIONS: usize = 3;
/// A site lies beside a gap if its hole reaches this many times as far as its second neighbour. On a lattice or at
/// random sites it reaches about 1.5 times as far.
const GAPPY: f64 = 2.4;
/// The sites that tell whether there are gaps.
const SURVEYED: usize = 200;

/// Indices of the sites and of ever fewer of them, each with the rows that it holds.
#[derive(Debug)]
pub(crate) struct Scales {
    levels: Vec<(Tree, Vec<usize>)>,
    /// The usual distance to a site's last neighbour in a stencil's search.
    reach: f64,
    gap: OnceLock<Option<f64>>,
}

impl Scales {
    pub(crate) fn new(sites: ArrayView2<'_, f64>) -> Result<Self, Error> {
        let mut levels = vec![(Tree::new(sites)?, (0..sites.nrows()).collect())];
        let mut rows: Vec<usize> =
            spatial_order(levels[0].0.points()).into_iter().map(|row| row as usize).collect();
        while rows.len() > AROUND {
            rows = rows.into_iter().step_by(THINNING).collect();
            levels.push((Tree::new(sites.select(Axis(0), &rows).view())?, rows.clone()));
        }
        let some = sites.select(Axis(0), &spread_rows(sites.nrows(), AROUND / 4));
        let reach = median(levels[0].0.distances(some.view(), AROUND + AROUND / 2)?.into_iter());
        Ok(Self { levels, reach, gap: OnceLock::new() })
    }

    pub(crate) fn tree(&self) -> &Tree {
        &self.levels[0].0
    }

    /// The usual radius of a hole, if the gaps are much wider than the spacing, as between survey lines.
    pub(crate) fn gap(&self) -> Option<f64> {
        let count = self.tree().points().len();
        let survey = || {
            let rows = spread_rows(count, if count > AROUND { SURVEYED } else { 0 });
            let holes: Vec<Hole> = rows.into_par_iter().map(|site| Hole::new(self, site)).collect();
            let is_wide =
                median(holes.iter().map(|hole| hole.squared_radius / hole.squared_spacing))
                    > GAPPY * GAPPY;
            Ok(is_wide.then(|| median(holes.iter().map(|hole| hole.squared_radius)).sqrt()))
        };
        cached(&self.gap, survey).ok().copied().flatten()
    }

    pub(crate) fn have_gaps(&self) -> bool {
        self.gap().is_some()
    }

    /// The typical number of sites that must be held out together.
    pub(crate) fn run(&self) -> usize {
        let (tree, mut found) = (self.tree(), Vec::new());
        let rows = spread_rows(tree.points().len(), if self.have_gaps() { SURVEYED } else { 0 });
        let count = |site: usize| {
            tree.within(
                tree.points().row(site),
                Hole::new(self, site).squared_radius.sqrt(),
                &mut found,
            );
            found.len().max(1) as f64
        };
        median(rows.into_iter().map(count)) as usize
    }

    /// Up to `size` other sites that are not left out, dense near this one and sparse far from it.
    pub(crate) fn stencil(
        &self,
        site: usize,
        size: usize,
        is_left_out: impl Fn(usize) -> bool,
    ) -> Vec<usize> {
        let points = self.tree().points();
        let separation = SEPARATIONS[usize::from(points.dimension() > 2)].powi(2);
        let (mut taken, mut crowded, mut found) = (Vec::new(), Vec::new(), Vec::new());
        let mut reach = self.reach;
        for (tree, rows) in &self.levels {
            tree.nearest_about(points.row(site), size + size / 2, reach, &mut found);
            // Most sites lie on a surface, where a quarter of them reach twice as far.
            reach = found.last().map_or(reach, |last| (THINNING as f64 * last.squared).sqrt());
            for neighbor in &found {
                let row = rows[neighbor.site as usize];
                if row == site || is_left_out(row) {
                    continue;
                }
                let is_apart = |&other: &usize| {
                    squared_distance(points.row(row), points.row(other))
                        > separation * neighbor.squared
                };
                if taken.iter().rev().all(is_apart) { &mut taken } else { &mut crowded }.push(row);
                if taken.len() == size {
                    return taken;
                }
            }
        }
        for row in crowded {
            if taken.len() < size && !taken.contains(&row) {
                taken.push(row);
            }
        }
        taken
    }
}

/// A held-out site, and its hole.
pub(crate) struct Hole {
    pub(crate) site: usize,
    pub(crate) squared_radius: f64,
    /// The squared distance to its second neighbour.
    squared_spacing: f64,
    /// The direction of the line that it lies on, as a unit vector. Empty if there is none.
    line: Vec<f64>,
    /// Its stencil of [`AROUND`] sites, if it alone is left out.
    pub(crate) around: Vec<usize>,
}

impl Hole {
    fn new(scales: &Scales, site: usize) -> Self {
        let (tree, points, mut found) = (scales.tree(), scales.tree().points(), Vec::new());
        let mut farthest = |point: &[f64], count: usize| {
            tree.nearest(point, count, &mut found);
            found.last().map_or(0.0, |last: &Neighbor| last.squared)
        };
        let own = points.row(site);
        let squared_spacing = farthest(own, 3);
        let around = scales.stencil(site, AROUND, |_| false);
        if points.dimension() > HOLE_DIMENSIONS {
            return Self { site, squared_radius: 0.0, squared_spacing, line: Vec::new(), around };
        }
        let probe = |other: usize| {
            let between = own.iter().zip(points.row(other)).map(|(x, y)| x + PROBED * (y - x));
            farthest(&between.collect::<Vec<_>>(), 1)
        };
        let probes = around.iter().copied().map(probe);
        let mut squared_radius = 4.0 * quantile(probes, WIDE);
        // The thinnest scale tells how far that many sites reach, at no cost.
        if let Some((thinnest, rows)) = scales.levels.last() {
            thinnest.nearest(own, (LARGEST_HOLE * rows.len() as f64).ceil() as usize, &mut found);
            squared_radius = squared_radius.min(found.last().map_or(0.0, |last| last.squared));
        }
        let mut line = Vec::new();
        if squared_radius > GAPPY * GAPPY * squared_spacing && points.dimension() > 1 {
            tree.nearest(own, LINED + 1, &mut found);
            line = direction(points, &found);
        }
        Self { site, squared_radius, squared_spacing, line, around }
    }

    pub(crate) fn holds(&self, points: &Points<'_>, row: usize) -> bool {
        let (own, other) = (points.row(self.site), points.row(row));
        let along: f64 =
            self.line.iter().zip(own).zip(other).map(|((unit, x), y)| unit * (y - x)).sum();
        let squared = squared_distance(own, other);
        let is_on_line = 4.0 * (squared - along * along) < self.squared_radius;
        squared < self.squared_radius * if is_on_line { ALONG_LINES * ALONG_LINES } else { 1.0 }
    }
}

/// The unit vector between the two of these sites that lie farthest apart, if the others lie along it.
fn direction(points: &Points<'_>, sites: &[Neighbor]) -> Vec<f64> {
    let rows = || sites.iter().map(|neighbor| points.row(neighbor.site as usize));
    let pairs =
        rows().flat_map(|from| rows().map(move |to| (squared_distance(from, to), from, to)));
    let Some((squared, from, to)) = pairs.max_by(|a, b| a.0.total_cmp(&b.0)) else {
        return Vec::new();
    };
    let detour = |point| squared_distance(from, point).sqrt() + squared_distance(point, to).sqrt();
    if rows().any(|point| detour(point) > STRAIGHT * squared.sqrt()) {
        return Vec::new();
    }
    from.iter().zip(to).map(|(x, y)| (y - x) / squared.sqrt()).collect()
}

/// The held-out sites of one set of samples.
pub(crate) struct Holes {
    pub(crate) scales: Arc<Scales>,
    pub(crate) all: Vec<Hole>,
}

impl Holes {
    /// Up to `count` holes among two or more sites.
    pub(crate) fn new(scales: Arc<Scales>, count: usize) -> Self {
        Self::at(spread_rows(scales.tree().points().len(), count), scales)
    }

    /// Holes at all the sites of some clusters of this size, which show what changes over short distances.
    pub(crate) fn in_clusters(scales: Arc<Scales>, clusters: usize, size: usize) -> Self {
        let (tree, mut found, mut rows) = (scales.tree(), Vec::new(), Vec::new());
        let order = spatial_order(tree.points());
        for cluster in 0..clusters {
            let centre = order[(2 * cluster + 1) * order.len() / (2 * clusters)];
            tree.nearest(tree.points().row(centre as usize), size, &mut found);
            rows.extend(found.iter().map(|neighbor| neighbor.site as usize));
        }
        rows.sort_unstable();
        rows.dedup();
        Self::at(rows, scales)
    }

    fn at(rows: Vec<usize>, scales: Arc<Scales>) -> Self {
        Self { all: rows.into_par_iter().map(|site| Hole::new(&scales, site)).collect(), scales }
    }

    /// Whether this many nearest sites reach across the usual hole.
    pub(crate) fn are_spanned_by(&self, neighbors: usize) -> bool {
        let (tree, mut found) = (self.scales.tree(), Vec::new());
        let ratio = |hole: &Hole| {
            tree.nearest(tree.points().row(hole.site), neighbors, &mut found);
            hole.squared_radius / found.last().map_or(0.0, |last| last.squared)
        };
        median(self.all.iter().map(ratio)) < 1.0
    }

    /// The held-out rows, rising.
    pub(crate) fn rows(&self) -> Vec<usize> {
        self.all.iter().map(|hole| hole.site).collect()
    }
}
