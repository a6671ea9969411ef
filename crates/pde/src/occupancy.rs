//! A kd-tree that grows a point at a time, to ask whether a place is taken.

use crate::space::{dot, minus};
use crate::{Error, Point};

/// A leaf with more points than this is cut in two.
const LEAF: usize = 24;

enum Node {
    Leaf(Vec<(Point, usize)>),
    /// The axis, where it is cut, and the first of the two halves.
    Cut(usize, f64, usize),
}

/// Cells are cut in the middle of a box that grows with them, so that a front of points leaves it balanced.
#[derive(Default)]
pub(crate) struct Occupancy {
    nodes: Vec<Node>,
}

/// The number with the fewest binary digits in a range: where a regular tree would cut it.
fn simplest(low: f64, high: f64) -> f64 {
    let mut step = (high - low).log2().floor().exp2();
    while (high / (2.0 * step)).floor() * 2.0 * step > low && step < high.abs().max(low.abs()) {
        step *= 2.0;
    }
    (high / step).floor() * step
}

impl Occupancy {
    pub(crate) fn insert(&mut self, point: Point, label: usize) {
        if self.nodes.is_empty() {
            self.nodes.push(Node::Leaf(Vec::new()));
        }
        let (mut at, next) = (0, self.nodes.len());
        while let Node::Cut(axis, place, halves) = self.nodes[at] {
            at = halves + usize::from(point[axis] >= place);
        }
        let Node::Leaf(points) = &mut self.nodes[at] else { return };
        points.push((point, label));
        if points.len() <= LEAF {
            return;
        }
        let range = |axis: usize| {
            points.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), own| {
                (low.min(own.0[axis]), high.max(own.0[axis]))
            })
        };
        let ranges = [0, 1, 2].map(range);
        let axis = (0..3)
            .max_by(|&a, &b| (ranges[a].1 - ranges[a].0).total_cmp(&(ranges[b].1 - ranges[b].0)))
            .unwrap_or(0);
        if ranges[axis].0 < ranges[axis].1 {
            let place = simplest(ranges[axis].0, ranges[axis].1);
            let (lower, upper) = points.drain(..).partition(|own| own.0[axis] < place);
            self.nodes[at] = Node::Cut(axis, place, next);
            self.nodes.extend([Node::Leaf(lower), Node::Leaf(upper)]);
        }
    }

    /// Whether a point whose label `counts` lies within the radius.
    pub(crate) fn has_within(
        &self,
        point: Point,
        radius: f64,
        counts: &impl Fn(usize) -> bool,
    ) -> bool {
        !self.nodes.is_empty() && self.search(0, point, radius, counts)
    }

    fn search(
        &self,
        mut at: usize,
        point: Point,
        radius: f64,
        counts: &impl Fn(usize) -> bool,
    ) -> bool {
        loop {
            match &self.nodes[at] {
                Node::Leaf(points) => {
                    return points.iter().any(|&(own, label)| {
                        dot(minus(own, point), minus(own, point)) < radius * radius && counts(label)
                    });
                }
                &Node::Cut(axis, place, halves) => {
                    let near = usize::from(point[axis] >= place);
                    at = halves + near;
                    if (point[axis] - place).abs() < radius {
                        return self.search(at, point, radius, counts)
                            || self.search(halves + 1 - near, point, radius, counts);
                    }
                }
            }
        }
    }
}

/// The bytes for each node in a solve.
const BYTES: f64 = 3500.0;

/// A number with no pattern for each whole number: the finaliser of SplitMix64.
pub(crate) fn scrambled(number: u64) -> u64 {
    let mix = |x: u64, shift: u32, factor: u64| (x ^ (x >> shift)).wrapping_mul(factor);
    mix(
        mix(
            mix(number.wrapping_mul(0x9e37_79b9_7f4a_7c15), 30, 0xbf58_476d_1ce4_e5b9),
            27,
            0x94d0_49bb_1331_11eb,
        ),
        31,
        1,
    )
}

pub(crate) fn check_room(nodes: f64) -> Result<(), Error> {
    meshfree_linalg::memory::check(BYTES * nodes).map_err(|cause| {
        Error::Problem(format!("the spacing gives {nodes:.1e} nodes or more: {cause}; raise it"))
    })
}
