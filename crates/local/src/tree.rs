//! A kd-tree for a dimension known only at run time.

use std::fmt;
use std::num::NonZero;
use std::sync::OnceLock;

use meshfree_core::points::{Points, check_sites, check_targets, squared_distance};
use meshfree_core::statistics::median;
use meshfree_linalg::memory;
use ndarray::{ArrayView2, Axis, s};
use rayon::prelude::*;

use crate::index::{self, Index, Neighbor};
use crate::{Error, spatial_order};

/// Each thinned set keeps one site in this many of the set before it.
const THINNING: usize = 4;
/// A guessed ball is made to hold this many times the sites that are wanted, and grows so often before the search does without it.
/// It also does so if the ball holds the last multiple of them.
const ROOM: f64 = 1.5;
const GUESSES: usize = 3;
const CROWD: usize = 6;

/// The low bits of a squared distance that ties ignore, which leaves ten digits.
const BLUR_BITS: u32 = 20;
const HALF_BLUR: u64 = 1 << (BLUR_BITS - 1);
/// Squared distances that tie lie within this factor.
const TIE: f64 = 1.0 + 1e-9;

impl Neighbor {
    /// Nearer first, and the lower row on a tie.
    pub(crate) fn order(&self, other: &Self) -> std::cmp::Ordering {
        blurred(self.squared).total_cmp(&blurred(other.squared)).then(self.site.cmp(&other.site))
    }
}

/// A squared distance rounded to ten digits. On a grid, equal distances then tie in any units.
#[inline(always)]
pub(crate) fn blurred(squared: f64) -> f64 {
    f64::from_bits((squared.to_bits() + HALF_BLUR) >> BLUR_BITS << BLUR_BITS)
}

/// Sites, indexed for neighbour queries. Above eight dimensions a query scans them all.
///
/// ```
/// use meshfree_local::{Tree, ndarray::array};
///
/// let (tree, mut found) = (Tree::new(array![[0.0], [3.0], [1.0]].view())?, Vec::new());
/// tree.nearest(&[2.5], 2, &mut found);
/// assert_eq!((found[0].site, found[1].site), (1, 2));
/// # Ok::<(), meshfree_local::Error>(())
/// ```
pub struct Tree {
    points: Points<'static>,
    index: Option<Box<dyn Index>>,
    thinned: OnceLock<Box<(Self, Vec<u32>)>>,
}

impl Tree {
    /// Indexes a copy of the sites.
    pub fn new(sites: ArrayView2<'_, f64>) -> Result<Self, Error> {
        check_sites(sites)?;
        Ok(Self::of_checked(sites))
    }

    fn of_checked(sites: ArrayView2<'_, f64>) -> Self {
        let points = Points::new(sites).stored_in(memory::with_capacity(sites.len()));
        Self { index: index::build(&points), points, thinned: OnceLock::new() }
    }

    /// The sites.
    pub fn points(&self) -> &Points<'static> {
        &self.points
    }

    /// The nearest sites within the squared radius, up to `most` if that is not zero, in any order.
    /// Distances are settled in the sites' own coordinates, so the index leaves no trace in them.
    pub(crate) fn query(
        &self,
        point: &[f64],
        most: usize,
        squared_radius: f64,
        out: &mut Vec<Neighbor>,
    ) {
        let by_distance = |a: &Neighbor, b: &Neighbor| a.squared.total_cmp(&b.squared);
        let is_limited = (1..self.points.len()).contains(&most);
        self.candidates(
            point,
            NonZero::new(most.saturating_add(1)).filter(|_| is_limited),
            squared_radius.sqrt(),
            out,
        );
        if is_limited && out.len() > most {
            let (kept, next, _) = out.select_nth_unstable_by(most, by_distance);
            let last = kept.iter().fold(0.0, |far: f64, site| far.max(site.squared)).sqrt();
            let slack = self.index.as_ref().map(|index| index.slack(point, last));
            // The index may have ranked a nearer site behind one that all but ties with the last.
            if last > 0.0 && slack.is_some_and(|slack| next.squared.sqrt() <= last + 2.0 * slack) {
                self.candidates(point, None, last, out);
                out.sort_unstable_by(|a, b| by_distance(a, b).then(a.site.cmp(&b.site)));
            }
            out.truncate(most);
        }
        out.retain(|site| site.squared <= squared_radius);
    }

    /// At least the sites within the radius, or the `most` that the index takes for the nearest of them.
    fn candidates(
        &self,
        point: &[f64],
        most: Option<NonZero<usize>>,
        radius: f64,
        out: &mut Vec<Neighbor>,
    ) {
        self.roughly(point, most, radius, out);
        // In a loop of their own, the reads of these rows overlap.
        for found in out {
            found.squared = squared_distance(point, self.points.row(found.site as usize));
        }
    }

    /// Those candidates, with distances that cannot be relied on.
    pub(crate) fn roughly(
        &self,
        point: &[f64],
        most: Option<NonZero<usize>>,
        radius: f64,
        out: &mut Vec<Neighbor>,
    ) {
        out.clear();
        match &self.index {
            Some(index) => index.find(point, most, radius + index.slack(point, radius), out),
            None => {
                let measured = |site: u32| Neighbor {
                    squared: squared_distance(point, self.points.row(site as usize)),
                    site,
                };
                out.extend(
                    (0..self.points.len() as u32)
                        .map(measured)
                        .filter(|site| site.squared <= radius * radius * TIE),
                );
            }
        }
    }

    /// Writes the candidates within a radius, as [`roughly`](Self::roughly) does, if they are fewer than `most`. Otherwise it soon
    /// gives up, leaves none, and returns false.
    pub(crate) fn ball(
        &self,
        point: &[f64],
        radius: f64,
        most: usize,
        out: &mut Vec<Neighbor>,
    ) -> bool {
        out.clear();
        let Some(index) = &self.index else { return false };
        index.find_any(point, most, radius + index.slack(point, radius), out);
        let is_whole = out.len() < most;
        out.truncate(if is_whole { most } else { 0 });
        is_whole
    }

    /// Writes the sites within a radius of the point, in any order.
    pub fn within(&self, point: &[f64], radius: f64, out: &mut Vec<Neighbor>) {
        self.query(point, 0, radius * radius, out);
    }

    /// Writes the `k` nearest sites, nearest first. The lower row wins a tie.
    pub fn nearest(&self, point: &[f64], k: usize, out: &mut Vec<Neighbor>) {
        self.nearest_about(point, k, f64::INFINITY, out);
    }

    /// Writes what [`nearest`](Self::nearest) does, given a guess at the distance of the last. For dozens of sites, a fair guess halves the time.
    pub fn nearest_about(&self, point: &[f64], k: usize, mut radius: f64, out: &mut Vec<Neighbor>) {
        let k = k.min(self.points.len());
        out.clear();
        for _ in 0..GUESSES {
            if radius.is_normal() && out.len() <= k && k < self.points.len() {
                let shortfall = if out.is_empty() { 1.0 } else { k as f64 / out.len() as f64 };
                radius *= (ROOM * shortfall).powf((point.len() as f64).recip());
                if !self.ball(point, radius, CROWD * k, out) {
                    radius = f64::INFINITY;
                }
                out.iter_mut().for_each(|own| {
                    own.squared = squared_distance(point, self.points.row(own.site as usize))
                });
                out.retain(|own| own.squared * TIE <= radius * radius);
            }
        }
        if out.len() <= k {
            self.candidates(point, NonZero::new(self.points.len().min(k + 1)), f64::INFINITY, out);
        }
        if out.len() > k + 1 {
            out.select_nth_unstable_by(k, Neighbor::order);
            out.truncate(k + 1);
        }
        out.sort_unstable_by(Neighbor::order);
        if let (Some(index), true) = (&self.index, k > 0 && out.len() > k) {
            let reach = (out[k - 1].squared * TIE).sqrt();
            if out[k].squared.sqrt() <= reach + 2.0 * index.slack(point, reach) {
                self.candidates(point, None, reach, out);
                out.sort_unstable_by(Neighbor::order);
            }
        }
        out.truncate(k);
    }

    /// The distance from each point to its `k`-th nearest site, or the last if there are fewer.
    pub fn distances(&self, points: ArrayView2<'_, f64>, k: usize) -> Result<Vec<f64>, Error> {
        check_targets(points, self.points.dimension())?;
        let points = Points::new(points);
        let order = spatial_order(&points);
        let distance = |found: &mut Vec<Neighbor>, &row: &u32| {
            self.query(points.row(row as usize), k.max(1), f64::INFINITY, found);
            found.iter().fold(0.0, |far: f64, neighbor| far.max(neighbor.squared)).sqrt()
        };
        let sorted: Vec<f64> =
            order.par_iter().with_min_len(1024).map_init(Vec::new, distance).collect();
        let mut distances = vec![0.0; points.len()];
        order.iter().zip(sorted).for_each(|(&row, distance)| distances[row as usize] = distance);
        Ok(distances)
    }

    /// The fill distance: the farthest that a point of the domain's sample lies from every site.
    pub fn fill_distance(&self, domain: ArrayView2<'_, f64>) -> Result<f64, Error> {
        Ok(self.distances(domain, 1)?.into_iter().fold(0.0, f64::max))
    }

    /// Indexes the sites, with these thinned sets in turn. Each lists its rows in the one before.
    pub(crate) fn with_thinned(
        sites: ArrayView2<'_, f64>,
        sets: &[Vec<u32>],
    ) -> Result<Self, Error> {
        let mut tree = Self::new(sites)?;
        if let Some((rows, deeper)) = sets.split_first() {
            let indices: Vec<usize> = rows.iter().map(|&row| row as usize).collect();
            if indices.iter().any(|&row| row >= sites.nrows()) {
                return Err(meshfree_saddle::Error::Stencil.into());
            }
            let subset = Self::with_thinned(sites.select(Axis(0), &indices).view(), deeper)?;
            tree.thinned = Box::new((subset, rows.clone())).into();
        }
        Ok(tree)
    }

    /// Every fourth site along a space-filling curve, and their rows here. They are indexed once.
    pub(crate) fn thinned(&self) -> (&Self, &[u32]) {
        if self.thinned.get().is_none() {
            // Built outside the cell: a worker that steals a task while it builds must not wait on itself.
            let rows: Vec<u32> =
                spatial_order(&self.points).into_iter().step_by(THINNING).collect();
            let indices: Vec<usize> = rows.iter().map(|&row| row as usize).collect();
            let subset = Self::of_checked(self.points.view().select(Axis(0), &indices).view());
            self.thinned.get_or_init(|| Box::new((subset, rows)));
        }
        self.thinned.get().map_or((self, &[]), |thinned| (&thinned.0, &thinned.1))
    }
}

impl fmt::Debug for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tree").field("sites", &self.points.view().dim()).finish_non_exhaustive()
    }
}

/// The shape parameter whose support, `1/ε`, typically holds this many of the sites.
pub fn epsilon_for(sites: ArrayView2<'_, f64>, neighbors: usize) -> Result<f64, Error> {
    /// The sites whose neighbours are counted.
    const SAMPLED: usize = 2000;
    let some = sites.slice(s![..;sites.nrows().div_ceil(SAMPLED).max(1), ..]);
    let reaches = Tree::new(sites)?.distances(some, neighbors.saturating_add(1))?;
    Ok(Some(median(reaches.into_iter()).recip())
        .filter(|epsilon| epsilon.is_finite())
        .unwrap_or(1.0))
}
