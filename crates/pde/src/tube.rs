//! The grid nodes near a surface, grown along it in blocks, so that the cost follows its area.

use meshfree_linalg::memory;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Error;
use crate::error::positive;
use crate::space::{Point, distance, dot, extent, minus};
use crate::surface::Surface;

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
/// The share of the depth at which trouble begins that a finer tube should reach.
const SAFE_DEPTH: f64 = 0.7;
/// Adjacent nodes whose closest points are this many spacings apart, in directions with a cosine
/// below `OPPOSED`, belong to two walls.
const WALL_GAP: f64 = 1.3;
const OPPOSED: f64 = -0.5;
/// A surface under the first number of spacings across is unresolved, and the second is suggested.
const ACROSS: [f64; 2] = [8.0, 20.0];
/// A tube over the first number of spacings across has its size forecast from one of the second.
const FORECAST: [f64; 2] = [200.0, 40.0];
/// Fewer nodes than this are grown without asking how much memory is free.
const FEW_NODES: f64 = 2e6;
/// The most spacings from the origin, so that positions and their offsets fit an `i32`.
const FARTHEST: f64 = 1e9;
/// A little over the spacings from a block's centre to its corner nodes, `1.5 √3`.
const BLOCK_RADIUS: f64 = 2.7;

/// The nodes `(i + ½) dx` within some distance of a surface, in lexicographic order, with their
/// closest points.
///
/// ```
/// use meshfree_pde::{Circle, Tube};
///
/// // The nodes follow the curve's length, not the area of the box around it.
/// let count = |dx| Tube::new(&Circle::UNIT, dx, 2.0).map(|tube| tube.nodes().len() as f64);
/// assert!((count(0.01)? / count(0.02)? - 2.0).abs() < 0.05);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Tube {
    dx: f64,
    dimension: usize,
    width: f64,
    nodes: Vec<Node>,
    closest: Vec<Point>,
    blocks: FxHashMap<Node, [u32; 1 << (3 * BITS)]>,
}

/// A node's block, and its place in it.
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
        if dx < size / FORECAST[0] {
            // A coarse tube tells the area before the fine one takes the memory.
            let coarse = Self::grow(surface, &seeds, size / FORECAST[1], 1.0)?;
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
        if seeds.iter().flatten().any(|x| x.abs() > FARTHEST * dx) {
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
        let mut found = tube.flood(surface, seeds)?;
        if found.is_empty() {
            return Err(Error::Surface(
                "no grid node lies near the surface; check its seeds and closest points",
            ));
        }
        found.par_sort_unstable_by_key(|&(node, _)| node);
        (tube.nodes, tube.closest) = found.into_iter().unzip();
        for (&node, index) in tube.nodes.iter().zip(0..) {
            let (block, at) = split(node);
            tube.blocks.entry(block).or_insert([u32::MAX; _])[at] = index;
        }
        Ok(tube)
    }

    /// Every node of the tube with its closest point, by spreading from the seeds' blocks to those beside.
    fn flood(
        &self,
        surface: &(impl Surface + ?Sized),
        seeds: &[Point],
    ) -> Result<Vec<(Node, Point)>, Error> {
        let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
        let blocks = seeds.iter().map(|&seed| split(self.nearest(seed)).0);
        let mut frontier: Vec<Node> = blocks.filter(|&block| seen.insert(block)).collect();
        while !frontier.is_empty() {
            let filled: Vec<_> =
                frontier.par_iter().map(|&block| self.fill(surface, block)).collect();
            for (block, nodes) in std::mem::take(&mut frontier).into_iter().zip(filled) {
                if nodes.is_empty() {
                    continue;
                }
                found.extend(nodes);
                for (axis, step) in (0..self.dimension).flat_map(|axis| [(axis, 1), (axis, -1)]) {
                    let mut beside = block;
                    beside[axis] += step;
                    if seen.insert(beside) {
                        frontier.push(beside);
                    }
                }
            }
            let (dx, nodes) = (self.dx, found.len() as f64);
            if nodes > FEW_NODES {
                memory::check(BYTES * nodes).map_err(|cause| Error::TooFine {
                    dx,
                    nodes,
                    cause,
                })?;
            }
        }
        Ok(found)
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
        if reach(centre, self.width + BLOCK_RADIUS).is_none() {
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
                (point[axis] / self.dx - 0.5)
                    .round_ties_even()
                    .clamp(-2.0 * FARTHEST, 2.0 * FARTHEST) as i32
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

    /// From a node's closest point to the node.
    fn offset(&self, row: usize) -> Point {
        minus(self.position(self.nodes[row]), self.closest[row])
    }

    /// Whether the closest point jumps between this node and one beside it.
    fn is_strained(&self, row: usize) -> bool {
        let offset = self.offset(row);
        let steps = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].into_iter();
        steps.filter_map(|step| self.find(self.nodes[row], step)).any(|next| {
            let other = self.offset(next as usize);
            let jump = distance(self.closest[row], self.closest[next as usize]) / self.dx;
            let lengths = (dot(offset, offset) * dot(other, other)).sqrt();
            jump > STRETCH || (jump > WALL_GAP && dot(offset, other) < OPPOSED * lengths)
        })
    }

    /// A smaller spacing, if this one is too coarse for the surface's curvature or thickness.
    pub(crate) fn finer_spacing(&self) -> Option<f64> {
        let rows = (0..self.nodes.len()).into_par_iter().with_min_len(4096);
        let offsets = rows.filter(|&row| self.is_strained(row)).map(|row| self.offset(row));
        let mut depths: Vec<f64> = offsets.map(|offset| dot(offset, offset).sqrt()).collect();
        depths.sort_by(f64::total_cmp);
        // At a crease the depth falls to zero, so the shallowest tenth is passed over and the step is bounded.
        let by_depth = depths.get(depths.len() / 10).map(|depth| {
            (SAFE_DEPTH * depth / self.width).clamp(self.dx / 8.0, SAFE_DEPTH * self.dx)
        });
        let size = extent(&self.closest);
        if size >= ACROSS[0] * self.dx {
            return by_depth;
        }
        let by_size = size / ACROSS[1];
        Some(by_depth.map_or(by_size, |by_depth| by_depth.min(by_size)))
    }
}
