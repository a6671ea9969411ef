//! The `k` nearest sites of many targets. Targets that lie close together share one tree query.
//!
//! The query fetches a ball around the group. A target's nearest candidates are its nearest sites
//! if the ball that holds them lies inside the one fetched; otherwise it gets a query of its own.
//! So the grouping changes the time, never the result.

use meshfree_core::points::{Points, squared_distance};
use meshfree_core::simd::{Job, Lanes, Simd};

use crate::{Neighbor, Tree};

/// The most targets in a group, and its largest radius as a share of a stencil's.
const GROUP: usize = 64;
const GROUP_RADIUS: f64 = 0.8;
/// How much larger than the last group's stencils the next are expected to be, at most.
const MARGIN: f64 = 0.12;
/// The most candidates, in stencils.
const CANDIDATES: usize = 12;

/// Writes the rows of the `k` nearest sites of each target, rising, one target after another.
/// `k` must be between 1 and the number of sites.
pub(crate) fn nearest(
    tree: &Tree,
    targets: &Points<'_>,
    rows: &[u32],
    k: usize,
    out: &mut Vec<u32>,
) {
    out.clear();
    Simd::active().run(Search { tree, targets, rows, k, out });
}

struct Search<'a> {
    tree: &'a Tree,
    targets: &'a Points<'a>,
    rows: &'a [u32],
    k: usize,
    out: &'a mut Vec<u32>,
}

/// The sites around a group: their rows, rising, and their coordinates axis by axis.
#[derive(Default)]
struct Candidates {
    sites: Vec<u32>,
    coordinates: Vec<f64>,
    squared: Vec<f64>,
    spare: Vec<f64>,
}

impl Job for Search<'_> {
    type Output = ();

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) {
        let Self { tree, targets, mut rows, k, out } = self;
        let (mut candidates, mut found, mut centre) =
            (Candidates::default(), Vec::<Neighbor>::new(), Vec::new());
        let mut stencil = 0.0;
        while !rows.is_empty() {
            let (count, radius) = next_group(targets, rows, GROUP_RADIUS * stencil, &mut centre);
            let mut reach = 0.0;
            if count > 1 {
                reach = stencil + radius + radius.min(MARGIN * stencil);
                tree.query(&centre, CANDIDATES * k, reach * reach, &mut found);
                if found.len() == CANDIDATES * k {
                    reach = found.iter().fold(0.0, |far: f64, n| far.max(n.squared)).sqrt();
                }
                candidates.load(tree.points(), &found, T::WIDTH);
            }
            let (mut guess, mut widest) = (stencil * stencil, 0.0_f64);
            for &row in &rows[..count] {
                let point = targets.row(row as usize);
                let room =
                    (reach * (1.0 - 1e-8) - squared_distance(point, &centre).sqrt()).max(0.0);
                let shared = if count > 1 {
                    candidates.select(zero, point, k, guess, room * room, out)
                } else {
                    None
                };
                guess = shared.unwrap_or_else(|| {
                    tree.nearest(point, k, &mut found);
                    let first = out.len();
                    out.extend(found.iter().map(|neighbor| neighbor.site));
                    out[first..].sort_unstable();
                    found.last().map_or(0.0, |farthest| farthest.squared)
                });
                widest = widest.max(guess);
            }
            (stencil, rows) = (widest.sqrt(), &rows[count..]);
        }
    }
}

/// How many of the next targets fit in a ball of the given radius; their radius; and its centre.
#[inline(always)]
fn next_group(
    targets: &Points<'_>,
    rows: &[u32],
    limit: f64,
    centre: &mut Vec<f64>,
) -> (usize, f64) {
    let first = targets.row(rows[0] as usize);
    centre.clear();
    centre.extend(first.iter().chain(first));
    let (low, high) = centre.split_at_mut(first.len());
    let (mut count, mut diagonal) = (1, 0.0);
    for &row in rows.iter().take(GROUP).skip(1) {
        let point = targets.row(row as usize);
        let sides = point
            .iter()
            .zip(low.iter().zip(&*high))
            .map(|(x, (low, high))| x.max(*high) - x.min(*low));
        let grown: f64 = sides.map(|side| side * side).sum();
        if grown >= 4.0 * limit * limit {
            break;
        }
        for (x, (low, high)) in point.iter().zip(low.iter_mut().zip(high.iter_mut())) {
            (*low, *high) = (x.min(*low), x.max(*high));
        }
        (count, diagonal) = (count + 1, grown);
    }
    low.iter_mut().zip(high).for_each(|(low, high)| *low = (*low + *high) / 2.0);
    centre.truncate(first.len());
    (count, diagonal.sqrt() / 2.0)
}

impl Candidates {
    /// Takes the sites found, padded to whole vectors with points at infinity.
    #[inline(always)]
    fn load(&mut self, sites: &Points<'_>, found: &[Neighbor], width: usize) {
        self.sites.clear();
        self.sites.extend(found.iter().map(|neighbor| neighbor.site));
        self.sites.sort_unstable();
        let padded = found.len().next_multiple_of(width).max(width);
        self.squared.resize(padded, 0.0);
        self.coordinates.clear();
        self.coordinates.resize(padded * sites.dimension(), f64::INFINITY);
        for (j, &site) in self.sites.iter().enumerate() {
            for (axis, &x) in sites.row(site as usize).iter().enumerate() {
                self.coordinates[axis * padded + j] = x;
            }
        }
    }

    #[inline(always)]
    fn count<T: Lanes>(&self, zero: T, bound: f64) -> usize {
        let mut count = 0;
        for squared in self.squared.chunks_exact(T::WIDTH) {
            count += T::bits(zero.load(squared).less(zero.constant(bound))).count_ones();
        }
        count as usize
    }

    /// Appends the `k` nearest and returns about their squared radius, unless that passes `limit`.
    #[inline(always)]
    fn select<T: Lanes>(
        &mut self,
        zero: T,
        point: &[f64],
        k: usize,
        guess: f64,
        limit: f64,
        out: &mut Vec<u32>,
    ) -> Option<f64> {
        self.squared.fill(0.0);
        for (&x, axis) in point.iter().zip(self.coordinates.chunks_exact(self.squared.len())) {
            for (sum, y) in self.squared.iter_mut().zip(axis) {
                *sum += (x - y) * (x - y);
            }
        }
        self.squared.iter_mut().for_each(|squared| *squared = crate::tree::blurred(*squared));
        // Counting in vectors is cheap, so search for a bound with exactly `k` sites below it.
        let (mut low, mut high) = ((0.0, 0), (limit, self.count(zero, limit)));
        if high.1 < k {
            return None;
        }
        let mut bound = guess.min(limit);
        for _ in 0..16 {
            let count = self.count(zero, bound);
            if count == k {
                for (part, squared) in self.squared.chunks_exact(T::WIDTH).enumerate() {
                    let mut inside = T::bits(zero.load(squared).less(zero.constant(bound)));
                    while inside != 0 {
                        out.push(self.sites[part * T::WIDTH + inside.trailing_zeros() as usize]);
                        inside &= inside - 1;
                    }
                }
                return Some(bound);
            }
            *(if count < k { &mut low } else { &mut high }) = (bound, count);
            let share = ((k - low.1) as f64 + 0.25) / ((high.1 - low.1) as f64 + 0.5);
            bound = low.0 + (high.0 - low.0) * share;
        }
        Some(self.select_with_ties(k, out))
    }

    fn select_with_ties(&mut self, k: usize, out: &mut Vec<u32>) -> f64 {
        self.spare.clone_from(&self.squared);
        let (nearer, &mut last, _) = self.spare.select_nth_unstable_by(k - 1, f64::total_cmp);
        let mut ties = 1 + nearer.iter().filter(|&&squared| squared == last).count();
        for (&site, &squared) in self.sites.iter().zip(&self.squared) {
            if squared < last || (squared == last && ties > 0) {
                ties -= usize::from(squared == last);
                out.push(site);
            }
        }
        last
    }
}
