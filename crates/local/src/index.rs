//! A balanced kd-tree that cuts each box across its longest side.
//!
//! A tree that takes the axes in turn also cuts those along which the sites do not differ, and a
//! query must then visit both halves each time.

use std::cmp::Ordering;

use meshfree_core::points::Points;
use meshfree_linalg::memory;
use rayon::prelude::*;

use crate::Neighbor;

/// The most sites in a leaf.
const LEAF: usize = 32;
/// Sites whose indexing repays a task of its own.
const TASK: usize = 8192;
/// A box's longest side is judged by about this many of its sites.
const JUDGES: usize = 32;

pub(crate) trait Index: Send + Sync {
    /// Appends the nearest sites within the squared radius, up to `most`, in any order.
    fn query(&self, point: &[f64], most: usize, squared_radius: f64, out: &mut Vec<Neighbor>);
}

#[derive(Clone, Copy, Default)]
struct Cut {
    axis: usize,
    /// The greatest coordinate in the lower half, and the least in the upper.
    ends: [f64; 2],
}

/// A subtree is a run of sites, whose first half is its lower one, and a run of cuts: its own, then
/// those of each half.
pub(crate) struct KdTree<const K: usize> {
    sites: Vec<([f64; K], u32)>,
    cuts: Vec<Cut>,
}

fn padded<const K: usize>(point: &[f64]) -> [f64; K] {
    std::array::from_fn(|axis| point.get(axis).copied().unwrap_or(0.0))
}

fn longest_side<const K: usize>(sites: &[([f64; K], u32)]) -> usize {
    let (mut low, mut high) = ([f64::INFINITY; K], [f64::NEG_INFINITY; K]);
    for (site, _) in sites.iter().step_by((sites.len() / JUDGES) | 1) {
        for axis in 0..K {
            (low[axis], high[axis]) = (low[axis].min(site[axis]), high[axis].max(site[axis]));
        }
    }
    (0..K).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0)
}

fn build<const K: usize>(sites: &mut [([f64; K], u32)], cuts: &mut [Cut]) {
    let Some((cut, cuts)) = cuts.split_first_mut() else { return };
    let (axis, half) = (longest_side(sites), sites.len() / 2);
    sites.select_nth_unstable_by(half, |a, b| {
        a.0[axis].partial_cmp(&b.0[axis]).unwrap_or(Ordering::Equal)
    });
    let ((lower, upper), (lower_cuts, upper_cuts)) =
        (sites.split_at_mut(half), cuts.split_at_mut(cuts.len() / 2));
    let top = lower
        .iter()
        .fold(f64::NEG_INFINITY, |top, site| if site.0[axis] > top { site.0[axis] } else { top });
    *cut = Cut { axis, ends: [top, upper[0].0[axis]] };
    if half > TASK {
        rayon::join(|| build(lower, lower_cuts), || build(upper, upper_cuts));
    } else {
        build(lower, lower_cuts);
        build(upper, upper_cuts);
    }
}

impl<const K: usize> KdTree<K> {
    /// The points must be finite, and have at most `K` coordinates.
    pub(crate) fn boxed(points: &Points<'_>) -> Box<dyn Index> {
        let mut sites = memory::with_capacity(points.len());
        sites.par_extend(
            (0..points.len())
                .into_par_iter()
                .with_min_len(TASK)
                .map(|row| (padded(points.row(row)), row as u32)),
        );
        let mut cuts = vec![Cut::default(); points.len().div_ceil(LEAF).next_power_of_two() - 1];
        build(&mut sites, &mut cuts);
        Box::new(Self { sites, cuts })
    }
}

impl<const K: usize> Index for KdTree<K> {
    fn query(&self, point: &[f64], most: usize, squared_radius: f64, out: &mut Vec<Neighbor>) {
        let mut search =
            Search { point: padded(point), most, crowd: most, bound: squared_radius, out };
        search.visit(&self.sites, &self.cuts, [0.0; K]);
        if search.out.len() > most {
            search.thin();
        }
    }
}

struct Search<'a, const K: usize> {
    point: [f64; K],
    most: usize,
    /// The number of sites found at which they are next thinned to the nearest.
    crowd: usize,
    /// No site beyond this squared distance is wanted.
    bound: f64,
    out: &'a mut Vec<Neighbor>,
}

impl<const K: usize> Search<'_, K> {
    /// `gaps` has the squared distance along each axis from the point to the subtree's box.
    fn visit(&mut self, sites: &[([f64; K], u32)], cuts: &[Cut], gaps: [f64; K]) {
        let Some((cut, cuts)) = cuts.split_first() else { return self.scan(sites) };
        let (sites, cuts) = (sites.split_at(sites.len() / 2), cuts.split_at(cuts.len() / 2));
        let x = self.point[cut.axis];
        let (lower, upper) =
            ((sites.0, cuts.0, x - cut.ends[0]), (sites.1, cuts.1, cut.ends[1] - x));
        for (sites, cuts, gap) in if lower.2 < upper.2 { [lower, upper] } else { [upper, lower] } {
            let mut gaps = gaps;
            if gap > 0.0 {
                gaps[cut.axis] = gap * gap;
            }
            if gaps.iter().sum::<f64>() <= self.bound {
                self.visit(sites, cuts, gaps);
            }
        }
    }

    fn scan(&mut self, sites: &[([f64; K], u32)]) {
        // Each site is written, and kept if it is near: a branch here would be mispredicted.
        let (mut near, mut count) = ([Neighbor { squared: 0.0, site: 0 }; LEAF], 0);
        for &(place, site) in sites {
            let squared = (0..K).map(|axis| (place[axis] - self.point[axis]).powi(2)).sum();
            near[count % LEAF] = Neighbor { squared, site };
            count += usize::from(squared <= self.bound);
        }
        self.out.extend_from_slice(&near[..count]);
        if self.out.len() >= self.crowd {
            self.thin();
        }
    }

    fn thin(&mut self) {
        // Numbers that are not negative are ordered as their bits are.
        let (_, farthest, _) =
            self.out.select_nth_unstable_by_key(self.most - 1, |found| found.squared.to_bits());
        (self.bound, self.crowd) = (farthest.squared.next_down(), self.most + self.most / 4 + 1);
        self.out.truncate(self.most);
    }
}
