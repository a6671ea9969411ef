//! The grid nodes near a surface, grown along it in blocks, so that the cost follows its area.

use meshfree_linalg::memory;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Error;
use crate::error::positive;
use crate::surface::{Point, Surface, distance, dot, extent, minus};

/// A node's whole-numbered position.
pub(crate) type Node = [i32; 3];

/// The nodes along a block's side, as a power of two.
const BITS: i32 = 2;
const SIDE: i32 = 1 << BITS;
/// Roughly what a solve holds for each node.
const BYTES: f64 = 1300.0;
/// Closest points of adjacent nodes this many spacings apart mean that the tube reaches 70% of the
/// way to a centre of curvature.
const STRETCH: f64 = 3.3;

/// The nodes `(i + ½) dx` within some distance of a surface, in lexicographic order, with their
/// closest points.
#[derive(Debug, Clone)]
pub struct Tube {
    dx: f64,
    dimension: usize,
    width: f64,
    nodes: Vec<Node>,
    closest: Vec<Point>,
    blocks: FxHashMap<Node, [u32; 1 << (3 * BITS)]>,
}

fn split(node: Node) -> (Node, usize) {
    (node.map(|i| i >> BITS), node.iter().fold(0, |at, i| at << BITS | (i & (SIDE - 1)) as usize))
}

impl Tube {
    /// The nodes within `width` spacings of the surface.
    pub fn new(surface: &(impl Surface + ?Sized), dx: f64, width: f64) -> Result<Self, Error> {
        positive("dx", dx)?;
        meshfree_saddle::Error::require(
            "the tube's width",
            width,
            (1.0..=32.0).contains(&width),
            "between 1 and 32 spacings",
        )?;
        let seeds = surface.seeds();
        if !(2..=3).contains(&surface.dimension())
            || meshfree_core::points::check_sites(ndarray::aview2(&seeds)).is_err()
        {
            return Err(Error::Surface(
                "a surface must lie in two or three dimensions, and have finite seeds",
            ));
        }
        let size = extent(&seeds);
        if dx < size / 200.0 {
            // A coarse tube tells the area before the fine one takes the memory.
            let coarse = Self::grow(surface, &seeds, size / 40.0, 1.0)?;
            let nodes = coarse.nodes.len() as f64
                * width
                * (coarse.dx / dx).powi(surface.dimension() as i32 - 1);
            memory::check(BYTES * nodes).map_err(|cause| Error::TooFine { dx, nodes, cause })?;
        }
        meshfree_saddle::Error::require(
            "dx",
            dx,
            dx <= 10.0 * size,
            "well below the size of the surface",
        )?;
        Self::grow(surface, &seeds, dx, width)
    }

    fn grow(
        surface: &(impl Surface + ?Sized),
        seeds: &[Point],
        dx: f64,
        width: f64,
    ) -> Result<Self, Error> {
        if seeds.iter().flatten().any(|x| x.abs() > 1e9 * dx) {
            return Err(Error::Surface(
                "the surface is over 1e9 spacings from the origin; shift it, or raise dx",
            ));
        }
        let dimension = surface.dimension();
        let mut tube = Self {
            dx,
            dimension,
            width,
            nodes: Vec::new(),
            closest: Vec::new(),
            blocks: FxHashMap::default(),
        };
        let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
        let mut frontier: Vec<Node> = seeds
            .iter()
            .map(|&seed| split(tube.nearest(seed)).0)
            .filter(|&block| seen.insert(block))
            .collect();
        while !frontier.is_empty() {
            let filled: Vec<_> =
                frontier.par_iter().map(|&block| tube.fill(surface, block)).collect();
            for (block, nodes) in std::mem::take(&mut frontier)
                .into_iter()
                .zip(filled)
                .filter(|(_, nodes)| !nodes.is_empty())
            {
                let beside = (0..2 * dimension).map(|k| {
                    std::array::from_fn(|axis| {
                        block[axis] + i32::from(axis == k / 2) * [1, -1][k % 2]
                    })
                });
                frontier.extend(beside.filter(|&block| seen.insert(block)));
                found.extend(nodes);
            }
            let nodes = found.len() as f64;
            memory::check(BYTES * nodes * f64::from(nodes > 2e6))
                .map_err(|cause| Error::TooFine { dx, nodes, cause })?;
        }
        found.par_sort_unstable_by_key(|&(node, _)| node);
        (tube.nodes, tube.closest) = found.into_iter().unzip();
        for (&node, index) in tube.nodes.iter().zip(0..) {
            let (block, at) = split(node);
            tube.blocks.entry(block).or_insert([u32::MAX; _])[at] = index;
        }
        if tube.nodes.is_empty() {
            Err(Error::Surface(
                "no grid node lies near the surface; check its seeds and closest points",
            ))
        } else {
            Ok(tube)
        }
    }

    /// The nodes of a block that lie in the tube.
    fn fill(&self, surface: &(impl Surface + ?Sized), block: Node) -> Vec<(Node, Point)> {
        let reach = |point: Point, spacings: f64| {
            Some(surface.closest_point(point))
                .filter(|&closest| distance(closest, point) <= spacings * self.dx)
        };
        let node = |at: i32| [at & (SIDE - 1), at >> BITS & (SIDE - 1), at >> (2 * BITS)];
        let nodes = (0..SIDE.pow(self.dimension as u32))
            .map(|at| std::array::from_fn(|axis| block[axis] * SIDE + node(at)[axis]));
        let corner = self.position(block.map(|i| i * SIDE));
        let centre = std::array::from_fn(|axis| {
            corner[axis] + f64::from(axis < self.dimension) * 1.5 * self.dx
        });
        if reach(centre, self.width + 2.7).is_none() {
            return Vec::new();
        }
        nodes.filter_map(|node| Some((node, reach(self.position(node), self.width)?))).collect()
    }

    /// The spacing.
    pub fn dx(&self) -> f64 {
        self.dx
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The `i` of each node.
    pub fn nodes(&self) -> &[[i32; 3]] {
        &self.nodes
    }

    /// The closest point of each node.
    pub fn closest_points(&self) -> &[Point] {
        &self.closest
    }

    /// Where a node is.
    pub fn position(&self, node: [i32; 3]) -> Point {
        std::array::from_fn(|axis| {
            if axis < self.dimension { (f64::from(node[axis]) + 0.5) * self.dx } else { 0.0 }
        })
    }

    /// The grid node nearest to a point, in the tube or not.
    pub(crate) fn nearest(&self, point: Point) -> Node {
        std::array::from_fn(|axis| {
            if axis < self.dimension {
                (point[axis] / self.dx - 0.5).round_ties_even().clamp(-2e9, 2e9) as i32
            } else {
                0
            }
        })
    }

    /// The row of the node at this offset from another.
    #[inline]
    pub(crate) fn find(&self, node: Node, offset: Node) -> Option<u32> {
        let (block, at) = split(std::array::from_fn(|axis| node[axis] + offset[axis]));
        Some(self.blocks.get(&block)?[at]).filter(|&index| index != u32::MAX)
    }

    /// A smaller spacing, if this one is too coarse for the surface's curvature or thickness.
    pub(crate) fn finer_spacing(&self) -> Option<f64> {
        let depth = |at: usize| {
            let offset = minus(self.position(self.nodes[at]), self.closest[at]);
            let strained = |next: usize| {
                let (other, jump) = (
                    minus(self.position(self.nodes[next]), self.closest[next]),
                    distance(self.closest[at], self.closest[next]) / self.dx,
                );
                jump > STRETCH
                    || (jump > 1.3
                        && dot(offset, other)
                            < -0.5 * (dot(offset, offset) * dot(other, other)).sqrt())
            };
            let mut beside = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
                .into_iter()
                .filter_map(|step| self.find(self.nodes[at], step));
            beside.any(|next| strained(next as usize)).then(|| dot(offset, offset).sqrt())
        };
        let mut depths: Vec<f64> =
            (0..self.nodes.len()).into_par_iter().with_min_len(4096).filter_map(depth).collect();
        depths.sort_by(f64::total_cmp);
        let size = extent(&self.closest);
        let by_depth = depths
            .get(depths.len() / 10)
            .map(|depth| (0.7 * depth / self.width).clamp(self.dx / 8.0, self.dx * 0.7));
        by_depth.into_iter().chain((size < 8.0 * self.dx).then_some(size / 20.0)).reduce(f64::min)
    }
}
