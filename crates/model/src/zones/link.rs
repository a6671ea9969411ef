//! Zones from the links between neighbours, by average linkage. Two groups join unless most links between
//! them show a jump, so a border holds even where its jump passes through zero.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use crate::error::ensure;
use crate::{Error, Notice};
use meshfree_core::statistics::median;

/// A link shows a jump that is this many times the errors on either side.
const JUMP: f64 = 2.0;
/// One of this clarity inside a zone is reported, if there are a stencil's worth of such sites.
const PLAIN_JUMP: f64 = 20.0;
/// The links must hold this share of the sites together.
const CONNECTED: f64 = 0.9;

pub(super) struct Link {
    pub(super) ends: [usize; 2],
    /// The jump along it, over the errors on either side.
    pub(super) clarity: f64,
}

impl Link {
    pub(super) fn is_plain(&self) -> bool {
        self.clarity > PLAIN_JUMP
    }

    /// From 0 for none to 1 for a sure jump.
    fn vote(&self) -> f64 {
        1.0 - 1.0 / (1.0 + (self.clarity / JUMP).powi(2))
    }
}

/// Groups of sites, each known by one of them.
struct Groups {
    leaders: Vec<usize>,
    sizes: Vec<usize>,
    /// For each group and neighbouring group: the sum of the votes between them, and their number.
    borders: Vec<BTreeMap<usize, (f64, f64)>>,
}

impl Groups {
    fn new(sites: usize, links: &[Link]) -> Self {
        let mut borders = vec![BTreeMap::new(); sites];
        for link in links {
            for [from, to] in [link.ends, [link.ends[1], link.ends[0]]] {
                let (sum, count) = borders[from].entry(to).or_insert((0.0, 0.0));
                (*sum, *count) = (*sum + link.vote(), *count + 1.0);
            }
        }
        Self { leaders: (0..sites).collect(), sizes: vec![1; sites], borders }
    }

    fn leader(&self, mut site: usize) -> usize {
        while self.leaders[site] != site {
            site = self.leaders[site];
        }
        site
    }

    /// The mean vote between two groups, as bits, which order as it does.
    fn vote(&self, one: usize, other: usize) -> Option<u64> {
        self.borders[one].get(&other).map(|(sum, count)| (sum / count).to_bits())
    }

    /// Joins groups, those with the least mean vote first, while `may_join` allows it for that vote and the lesser size.
    fn join(&mut self, may_join: impl Fn(f64, usize) -> bool) {
        let pairs = self
            .borders
            .iter()
            .enumerate()
            .flat_map(|(one, all)| all.range(..one).map(move |(&other, _)| (one, other)));
        let mut queue: BinaryHeap<_> =
            pairs.map(|(one, other)| Reverse((self.vote(one, other), one, other))).collect();
        while let Some(Reverse((vote, one, other))) = queue.pop() {
            let (small, large) =
                if self.sizes[one] < self.sizes[other] { (one, other) } else { (other, one) };
            let is_current = vote == self.vote(one, other);
            if !is_current
                || !vote.is_some_and(|bits| may_join(f64::from_bits(bits), self.sizes[small]))
            {
                continue;
            }
            (self.leaders[small], self.sizes[large]) =
                (large, self.sizes[large] + self.sizes[small]);
            for (third, (sum, count)) in std::mem::take(&mut self.borders[small]) {
                self.borders[third].remove(&small);
                if third != large {
                    let before = self.borders[large].get(&third).copied().unwrap_or_default();
                    let both = (before.0 + sum, before.1 + count);
                    self.borders[large].insert(third, both);
                    self.borders[third].insert(large, both);
                    queue.push(Reverse((self.vote(large, third), large, third)));
                }
            }
        }
    }
}

/// Each site's zone, from 0 in the order of the sites, and the notices. A zone has at least `least` sites.
pub(super) fn group(
    sites: usize,
    links: &[Link],
    least: usize,
) -> Result<(Vec<usize>, Vec<Notice>), Error> {
    let mut groups = Groups::new(sites, links);
    groups.join(|vote, _| vote < 0.5);
    groups.join(|vote, size| vote < 0.5 || size < least);
    let mut leaders: Vec<usize> = (0..sites).map(|site| groups.leader(site)).collect();
    let has_jump = links.iter().any(|link| leaders[link.ends[0]] != leaders[link.ends[1]]);

    // Sites that no link reaches say nothing of their zone. A few such make zones of their own.
    groups.join(|_, _| true);
    let main = (0..sites).max_by_key(|&site| groups.sizes[site]).unwrap_or(0);
    ensure(!has_jump || groups.sizes[main] as f64 >= CONNECTED * sites as f64, || {
        "the values jump, but the sites lie in lines or clusters too far apart to follow that; give polygons or regions".to_owned()
    })?;
    if !has_jump {
        leaders.fill(0);
    }
    let mut numbers = BTreeMap::new();
    let number = |leader: usize| {
        let next = numbers.len();
        *numbers.entry(leader).or_insert(next)
    };
    let zones: Vec<usize> = leaders.into_iter().map(number).collect();
    let notices = validation(&zones, links, least);
    Ok((zones, notices))
}

/// How sure the zones are, and what they leave out.
fn validation(zones: &[usize], links: &[Link], least: usize) -> Vec<Notice> {
    let (mut borders, mut is_at_open_jump) =
        (BTreeMap::<_, Vec<f64>>::new(), vec![false; zones.len()]);
    for link in links {
        match link.ends.map(|site| zones[site]) {
            [one, other] if one == other => is_at_open_jump[link.ends[0]] |= link.is_plain(),
            [one, other] => {
                borders.entry((one.min(other), one.max(other))).or_default().push(link.clarity)
            }
        }
    }
    // Zones that only touch have no border to speak of.
    let long = || borders.values().filter(|border| border.len() >= least || borders.len() == 1);
    let shown = |border: &Vec<f64>| {
        border.iter().filter(|&&clarity| clarity > JUMP).count() as f64 / border.len() as f64
    };
    let mut notices = vec![Notice::Zones {
        zones: zones.iter().max().map_or(0, |last| last + 1),
        clarity: long()
            .map(|border| median(border.iter().copied()))
            .reduce(f64::min)
            .unwrap_or(0.0),
        shown: long().map(shown).reduce(f64::min).unwrap_or(0.0),
    }];
    let open = is_at_open_jump.iter().filter(|&&is_open| is_open).count();
    notices.extend((open >= 2 * least).then_some(Notice::OpenJump(open)));
    notices
}
