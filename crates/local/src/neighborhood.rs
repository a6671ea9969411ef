//! The sites that each target's formula may use, at each level of widening.
//!
//! Level 0 is the `k` nearest sites and level 1 the `2k` nearest. Each later level is the `k` nearest
//! together with the `k` nearest of the sites thinned once more. A repair may also look past
//! a crowd.

use std::borrow::Cow;

use meshfree_core::points::{Points, squared_distance};
use meshfree_saddle::Stencils;

use crate::{Error, Local, Tree, overlap, search};

/// The last level. It has thinned the sites 256 times, and so reaches that much farther along a line.
pub(crate) const WIDEST: usize = 5;
/// The level of so many times the nearest sites, without each that lies nearer to one before it than this share of its distance
/// from the target. Seen from afar, a tight cluster is one site, and any slope in it is noise.
pub(crate) const SPACED: usize = WIDEST + 1;
const CROWD: usize = 8;
const SEPARATION: f64 = 0.3;
/// The targets from which the size of a stencil within a radius is estimated.
const SAMPLED: usize = 32;

pub(crate) struct Neighborhoods<'a> {
    local: &'a Local,
    targets: &'a Points<'a>,
    lifted: Option<Points<'static>>,
    /// Every site within this distance joins the stencil at each level.
    radius: Option<f64>,
}

impl<'a> Neighborhoods<'a> {
    pub(crate) fn new(
        local: &'a Local,
        targets: &'a Points<'a>,
        radius: Option<f64>,
    ) -> Result<Self, Error> {
        let lifted = local.method.lift(targets)?;
        let lifted = lifted.map(|lifted| Points::new(lifted.view()).into_owned());
        Ok(Self { local, targets, lifted, radius: radius.filter(|_| !local.grouped) })
    }

    /// The sites and the targets, in the space where neighbours are found.
    fn searched(&self) -> (&Tree, &Points<'_>) {
        let tree = self.local.lifted.as_ref().unwrap_or(&self.local.tree);
        (tree, self.lifted.as_ref().unwrap_or(self.targets))
    }

    /// About the most nodes in a stencil of level 0.
    pub(crate) fn size(&self) -> usize {
        let mut size = self.local.neighbors;
        if let Some(radius) = self.radius {
            let ((tree, targets), mut found) = (self.searched(), Vec::new());
            for row in (0..targets.len()).step_by(targets.len().div_ceil(SAMPLED).max(1)) {
                tree.within(targets.row(row), radius, &mut found);
                size = size.max(found.len());
            }
        }
        size
    }

    pub(crate) fn stencils(&self, rows: &[u32], level: usize) -> Result<Stencils<'a>, Error> {
        if level == SPACED {
            return self.spaced(rows);
        }
        let (tree, targets) = self.searched();
        let mut stencils = Stencils::new(self.local.tree.points(), self.targets)?;
        let k = (self.local.neighbors * if level == 1 { 2 } else { 1 }).min(tree.points().len());
        let Local { overlaps, grouped, lifted, .. } = self.local;
        let mut rows = Cow::from(rows);
        if *overlaps && level == 0 && !grouped && lifted.is_none() && self.radius.is_none() {
            let around = |centres: &Points<'_>| {
                let mut near = Vec::new();
                search::nearest(
                    tree,
                    centres,
                    &Vec::from_iter(0..centres.len() as u32),
                    k,
                    &mut near,
                );
                near.chunks_exact(k).map(<[u32]>::to_vec).collect()
            };
            rows = overlap(&mut stencils, &rows, k, around)?.into();
        }
        let (rows, near) = (&*rows, self.nearest(&rows, k));
        if level < 2 && self.radius.is_none() {
            for (&row, nodes) in rows.iter().zip(near.chunks_exact(k)) {
                stencils.push(row, nodes)?;
            }
            return Ok(stencils);
        }
        let (far, extra) =
            if level < 2 { (Vec::new(), 0) } else { self.thinned(rows, k, level - 1) };
        let (mut nodes, mut found) = (Vec::new(), Vec::new());
        for (i, &row) in rows.iter().enumerate() {
            nodes.clear();
            nodes.extend_from_slice(&near[i * k..][..k]);
            nodes.extend_from_slice(&far[i * extra..][..extra]);
            if let Some(radius) = self.radius {
                tree.within(targets.row(row as usize), radius, &mut found);
                nodes.extend(found.iter().map(|neighbor| neighbor.site));
            }
            nodes.sort_unstable();
            nodes.dedup();
            stencils.push(row, &nodes)?;
        }
        Ok(stencils)
    }

    /// The stencils of the level [`SPACED`].
    fn spaced(&self, rows: &[u32]) -> Result<Stencils<'a>, Error> {
        let sites = self.local.tree.points();
        let k = (CROWD * self.local.neighbors).min(sites.len());
        let mut stencils = Stencils::new(sites, self.targets)?;
        for (&row, nodes) in rows.iter().zip(self.nearest(rows, k).chunks_exact(k)) {
            let from = |point: &[f64], node: u32| squared_distance(point, sites.row(node as usize));
            let mut by_distance: Vec<(f64, u32)> = nodes
                .iter()
                .map(|&node| (from(self.targets.row(row as usize), node), node))
                .collect();
            by_distance.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut kept: Vec<u32> = Vec::new();
            for (squared, node) in by_distance {
                if kept.iter().all(|&other| {
                    from(sites.row(node as usize), other) > SEPARATION * SEPARATION * squared
                }) {
                    kept.push(node);
                }
            }
            kept.sort_unstable();
            stencils.push(row, &kept)?;
        }
        Ok(stencils)
    }

    /// `k` sites for each of these targets in turn: its nearest, or its own group.
    fn nearest(&self, rows: &[u32], k: usize) -> Vec<u32> {
        let mut near = Vec::with_capacity(k * rows.len());
        if self.local.grouped {
            for row in rows {
                let first = row.saturating_mul(k as u32);
                near.extend((0..k as u32).map(|j| first.saturating_add(j)));
            }
        } else {
            let (tree, targets) = self.searched();
            search::nearest(tree, targets, rows, k, &mut near);
        }
        near
    }

    /// Each target's nearest of the sites thinned so many times, and how many each has: `k` or all.
    fn thinned(&self, rows: &[u32], k: usize, times: usize) -> (Vec<u32>, usize) {
        let ((mut tree, targets), mut maps) = (self.searched(), Vec::new());
        for _ in 0..times {
            let (subset, rows_above) = tree.thinned();
            tree = subset;
            maps.push(rows_above);
        }
        let (count, mut far) = (k.min(tree.points().len()), Vec::new());
        search::nearest(tree, targets, rows, count, &mut far);
        for site in &mut far {
            for rows_above in maps.iter().rev() {
                *site = rows_above[*site as usize];
            }
        }
        (far, count)
    }
}

impl Local {
    /// Widens stencils as on a whole of `total` sites, of which these are the ones near the targets. This
    /// lets a cluster give the result of one machine.
    ///
    /// The whole is thinned four times, each time to every fourth site in [`spatial_order`](crate::spatial_order). `thinned` has
    /// those of each set that are here, in that order, as rows of the set before. The sites must hold each target's
    /// nearest of every set, and twice as many of the whole.
    pub fn within(self, total: usize, thinned: &[Vec<u32>]) -> Result<Self, Error> {
        let tree = Tree::with_thinned(self.tree.points().view(), thinned)?.into();
        Ok(Self { tree, whole: Some(total), ..self })
    }

    /// The last level whose stencils reach farther than those before it.
    pub(crate) fn widest(&self) -> usize {
        if !self.widening {
            return 0;
        }
        // The levels reach as far as 1, 2, 4, 16, 64 and 256 times the neighbours.
        let reach = |level: usize| self.neighbors << (2 * level).saturating_sub(2).max(level);
        let total = self.whole.unwrap_or(self.tree.points().len());
        (0..WIDEST).find(|&level| reach(level) >= total).unwrap_or(WIDEST)
    }
}
