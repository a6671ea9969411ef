//! The `k` nearest sites of many targets. Targets that lie close together share one tree query.
//!
//! The query fetches a ball around the group. A target's nearest candidates are its nearest sites
//! if the ball that holds them lies inside the one fetched; otherwise it gets a query of its own.
//! So the grouping changes the time, never the result.

use meshfree_core::points::Points;
use meshfree_core::simd::{Job, Lanes, Simd};

use crate::candidates::Candidates;
use crate::{Neighbor, Tree};

/// The most targets in a group, and its largest radius as a share of a stencil's.
const GROUP: usize = 64;
const GROUP_RADIUS: f64 = 1.0;
/// How much larger than the last group's stencils the next are expected to be, at most.
const MARGIN: f64 = 0.12;
/// The most candidates, in stencils.
const CANDIDATES: usize = 16;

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

impl Job for Search<'_> {
    type Output = ();

    #[inline(always)]
    fn run<T: Lanes>(self, _: T) {
        let Self { tree, targets, mut rows, k, out } = self;
        let (mut candidates, mut found, mut centre) =
            (Candidates::default(), Vec::<Neighbor>::new(), Vec::new());
        let (mut stencil, mut crowded) = (0.0, true);
        while !rows.is_empty() {
            let (count, radius) = next_group(targets, rows, GROUP_RADIUS * stencil, &mut centre);
            if count > 1 {
                let mut reach = stencil + radius + radius.min(MARGIN * stencil);
                // A query without a limit is the faster, but may meet a whole cluster.
                let most = (CANDIDATES * k).min(Candidates::MOST);
                if crowded {
                    crowded = !tree.ball(&centre, reach, most, &mut found);
                } else {
                    tree.roughly(&centre, None, reach, &mut found);
                }
                if crowded || found.len() >= most {
                    tree.query(&centre, most, reach * reach, &mut found);
                }
                crowded = found.len() == most;
                if crowded {
                    reach = found.iter().fold(0.0, |far: f64, n| far.max(n.squared)).sqrt();
                }
                candidates.load(tree.points(), &found, &centre, reach);
            }
            let (mut guess, mut widest) = (stencil * stencil, 0.0_f64);
            for &row in &rows[..count] {
                let point = targets.row(row as usize);
                let shared = if count > 1 {
                    candidates.select(tree.points(), point, k, guess, out)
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
