//! Sums by splitting the kernel (Hardy et al. 2016): its smooth part goes through a mesh, and the rest is summed directly.
//!
//! That beats the tree on points that fill their box, down to errors of about 1e-7. The radius of the split follows from an
//! estimate of the error, which direct sums then check where the weights are heaviest.

mod cap;
mod convolution;
mod mesh;
mod spline;

use std::sync::Arc;

use meshfree_core::statistics::spread_rows;
use meshfree_core::{Cancelled, Progress};
use meshfree_kernels::{AnyKernel, Derivative};
use rayon::prelude::*;

use crate::direct::{Block, Direct};
use crate::sorted::{Sorted, joint_bounds};
pub(crate) use cap::{Cap, Part};
use convolution::Spectrum;
use mesh::{Binned, Mesh};
use spline::{ORDER, Splines};

// Each pair has the figure for the plane, and that for space. Costs are in near pairs, which take about 4 ns and 2 ns.

/// The radii of the split, in spacings, and the one for which the spacing is chosen.
const RADII: std::ops::RangeInclusive<usize> = 4..=10;
const USUAL_RADIUS: [usize; 2] = [5, 6];
/// The pairs that are looked at, for those in a cube as wide as the radius.
const CANDIDATES: [f64; 2] = [9.0, 17.0];
/// The cost of a node of the mesh; and of a point's way to the mesh, and through the tree.
const NODE: [f64; 2] = [15.0, 50.0];
const SPLINES: [f64; 2] = [25.0, 130.0];
const TREE: [f64; 2] = [130.0, 900.0];
/// Sums to other targets are seldom repeated. Their tables then make nodes and the tree this much dearer.
const ONCE: f64 = 2.0;
/// The most nodes for each point, which bounds the memory at about 500 bytes.
const MOST_NODES: f64 = 7.0;
/// The largest error over the kernel's roughness and the weights' heaviness. It is measured on fits of noise.
const PILING_UP: [f64; 2] = [1.5e-3, 1.5e-3];
/// The side of the boxes whose weights are weighed together, in spacings.
const WEIGHED: usize = 8;
/// So many targets are checked beside the heaviest weights, and half as many elsewhere. The worst of all targets
/// misses by at most the next factor more.
const CHECKED: usize = 16;
const UNCHECKED: f64 = 4.0;
/// After a check fails, the estimate gets this margin, so that the next try takes a wider radius.
const RETRY: f64 = 1.2;
/// About the targets whose near sources are listed at once.
const WAVE: usize = 1 << 16;

/// The split at one radius.
#[derive(Debug)]
struct Stage {
    radius: usize,
    cap: Cap,
    roughness: f64,
    /// Found when it is first needed.
    spectrum: Option<Spectrum>,
}

#[derive(Debug)]
pub(crate) struct Split {
    mesh: Mesh,
    sources: Arc<Binned>,
    targets: Arc<Binned>,
    stages: Vec<Stage>,
    piling_up: f64,
}

/// The cheapest mesh for these points, and the most near pairs that it leaves room for; unless the tree is cheaper.
fn cheapest_mesh([sources, targets]: [&Sorted; 2], is_mirrored: bool) -> Option<(Mesh, f64)> {
    let (bounds, at) =
        (joint_bounds(sources.view(), targets.view()), sources.dimension.checked_sub(2)?);
    let (points, dimension) = ((sources.len() + targets.len()) as f64, bounds.len() as f64);
    let width = bounds.iter().map(|(low, high)| high - low).fold(0.0, f64::max);
    let nodes = |mesh: &Mesh| mesh.nodes().iter().map(|&count| count as f64).product::<f64>();
    let finer = |step: i32| Mesh::new(&bounds, width * 0.95_f64.powi(step));
    let meshes: Vec<Mesh> = (0..)
        .map(finer)
        .take_while(|mesh| width.is_normal() && nodes(mesh) <= MOST_NODES * points)
        .collect();

    let boxes = Mesh::new(&bounds, USUAL_RADIUS[at] as f64 * meshes.last()?.spacing);
    let mut counts = vec![0_u32; boxes.cells.iter().product()];
    (0..sources.len()).for_each(|source| counts[boxes.cell(sources, source)] += 1);
    let in_box = |target: usize| u64::from(counts[boxes.cell(targets, target)]);
    let crowding = (0..targets.len()).into_par_iter().map(in_box).sum::<u64>() as f64;
    let (share, dearer) = if is_mirrored { (0.5, 1.0) } else { (1.0, ONCE) };
    let cost = |mesh: &Mesh| {
        let volume = (USUAL_RADIUS[at] as f64 * mesh.spacing / boxes.spacing).powf(dimension);
        dearer * NODE[at] * nodes(mesh) + share * CANDIDATES[at] * crowding * volume
    };
    let mesh = meshes.into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
    let budget = (dearer * TREE[at] - SPLINES[at]) * points;
    (cost(&mesh) < budget).then(|| (mesh, (budget - dearer * NODE[at] * nodes(&mesh)) / share))
}

impl Split {
    /// `None` where the tree is faster whatever the weights.
    pub(crate) fn new(kernel: &AnyKernel, points: [&Sorted; 2], is_mirrored: bool) -> Option<Self> {
        let (mesh, most_pairs) = cheapest_mesh(points, is_mirrored)?;
        let sources = Arc::new(mesh.sort(points[0]));
        let targets = if is_mirrored { sources.clone() } else { Arc::new(mesh.sort(points[1])) };
        // A tight cluster has far more pairs than the boxes showed.
        let blocks = waves(&mesh, [&sources, &targets], USUAL_RADIUS[mesh.dimension - 2]).flatten();
        if blocks.map(|block| block.pairs() as f64).sum::<f64>() > most_pairs {
            return None;
        }
        let diagonal = mesh.nodes().iter().map(|count| count * count).sum::<usize>().isqrt();
        let stage = |radius: usize| {
            let cap = Cap::new(kernel, mesh.spacing, radius);
            let roughness = cap.roughness(mesh.spacing, diagonal, mesh.dimension);
            Stage { radius, cap, roughness, spectrum: None }
        };
        let (stages, piling_up) = (RADII.map(stage).collect(), PILING_UP[mesh.dimension - 2]);
        Some(Self { mesh, sources, targets, stages, piling_up })
    }

    /// The kernel's sum at each target, in the caller's order. `None` if no radius meets the tolerance.
    pub(crate) fn sum(
        &mut self,
        value: &Derivative,
        weights: ndarray::ArrayView1<'_, f64>,
        tolerance: f64,
        progress: &Progress,
    ) -> Result<Option<Vec<f64>>, Cancelled> {
        let (mesh, [sources, targets]) = (self.mesh, [self.sources.clone(), self.targets.clone()]);
        let weights: Vec<f64> =
            sources.points.rows.iter().map(|&row| weights[row as usize]).collect();
        let (splines, (heaviness, heaviest)) = (Splines::<ORDER>::new(), self.heaviest(&weights));
        let direct = Direct::new(value, [&sources.points, &targets.points], &weights);
        let mut spread = None;
        while let Some(at) = self.stage_for(tolerance / (self.piling_up * heaviness)) {
            progress.report("summing", 0, targets.points.len())?;
            let (checked, Stage { cap, spectrum, radius, roughness, .. }) =
                (self.checked(heaviest), &mut self.stages[at]);
            let spread = spread.get_or_insert_with(|| splines.spread(&mesh, &sources, &weights));
            let field =
                spectrum.get_or_insert_with(|| Spectrum::new(cap, &mesh)).convolve(&mesh, spread);

            let mut exact = vec![0.0; checked.len()];
            let smooth = Direct { targets: &checked, part: Some((cap, Part::Smooth)), ..direct };
            smooth.add(
                &Block::all_pairs(weights.len(), checked.len(), CHECKED / 4),
                &mut exact,
                &Progress::default(),
            )?;
            let misses = splines
                .gather(&mesh, &field, &checked)
                .into_iter()
                .zip(exact)
                .map(|(a, b)| (a - b).abs());
            let error = UNCHECKED * misses.max_by(f64::total_cmp).unwrap_or(0.0);
            if error.is_nan() || error > tolerance {
                // Later sums have weights of the same kind.
                self.piling_up = RETRY * error / (*roughness * heaviness);
                continue;
            }

            let mut sums = splines.gather(&mesh, &field, &targets.points);
            let near = Direct {
                part: Some((cap, Part::Near)),
                is_mirrored: Arc::ptr_eq(&sources, &targets),
                ..direct
            };
            for blocks in waves(&mesh, [&sources, &targets], *radius) {
                near.add(&blocks, &mut sums, progress)?;
            }
            let mut result = vec![0.0; sums.len()];
            targets.points.rows.iter().zip(sums).for_each(|(&row, sum)| result[row as usize] = sum);
            return Ok(Some(result));
        }
        Ok(None)
    }

    /// The first stage that is smooth enough; or the next, if that one is prepared already.
    fn stage_for(&self, roughness: f64) -> Option<usize> {
        let first = self.stages.iter().position(|stage| stage.roughness < roughness)?;
        let is_ready = |&at: &usize| {
            self.stages
                .get(at)
                .is_some_and(|stage| stage.spectrum.is_some() && stage.roughness < roughness)
        };
        Some([first, first + 1].into_iter().find(is_ready).unwrap_or(first))
    }

    /// The largest norm of the weights in a box, and the place of its heaviest node. Weights that cancel within a spacing count as the mesh
    /// sees them, since they go through narrow splines first.
    fn heaviest(&self, weights: &[f64]) -> (f64, [f64; 3]) {
        let (spread, nodes) =
            (Splines::<4>::new().spread(&self.mesh, &self.sources, weights), self.mesh.nodes());
        let [_, wide, long] = nodes.map(|count| count.div_ceil(WEIGHED));
        let of_slab = |(i, slab): (usize, &[f64])| {
            let mut squares = vec![0.0; wide * long];
            for (line, own) in slab.chunks(nodes[2]).enumerate() {
                let boxes =
                    squares[line % nodes[1] / WEIGHED * long..].iter_mut().zip(own.chunks(WEIGHED));
                boxes.for_each(|(sum, own)| {
                    *sum += own.iter().map(|weight| weight * weight).sum::<f64>()
                });
            }
            let places =
                squares.into_iter().enumerate().map(|(at, sum)| (sum, [i, at / long, at % long]));
            places.max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let slabs: Vec<_> = spread
            .par_chunks(WEIGHED * nodes[1] * nodes[2])
            .enumerate()
            .filter_map(of_slab)
            .collect();
        let (square, place) =
            slabs.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let range =
            |axis: usize| place[axis] * WEIGHED..((place[axis] + 1) * WEIGHED).min(nodes[axis]);
        let in_box =
            range(0).flat_map(|i| range(1).flat_map(move |j| range(2).map(move |k| [i, j, k])));
        let size = |[i, j, k]: &[usize; 3]| spread[(i * nodes[1] + j) * nodes[2] + k].abs();
        let node = in_box.max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or_default();
        // A narrow spline's middle is one node past its point.
        (square.sqrt(), node.map(|at| at.saturating_sub(1) as f64))
    }

    /// Some targets around a place, most of them close to it, and some from all over.
    fn checked(&self, place: [f64; 3]) -> Sorted {
        let (targets, slab) = (&self.targets.points, place[0] as usize);
        let apart = |at: usize| {
            self.mesh
                .place(targets, at)
                .iter()
                .zip(place)
                .map(|(x, y)| (x - y).powi(2))
                .sum::<f64>()
        };
        let slabs = self.mesh.among(&self.targets, slab.saturating_sub(ORDER)..slab + ORDER);
        let mut near: Vec<usize> = slabs.filter(|&at| apart(at) < (ORDER * ORDER) as f64).collect();
        near.sort_by(|&a, &b| apart(a).total_cmp(&apart(b)));
        let rank = |at: usize| at + near.len().saturating_sub(CHECKED) * at.pow(3) / CHECKED.pow(3);
        let some = (0..CHECKED.min(near.len())).map(|at| near[rank(at)]);
        let rows = some.chain(spread_rows(targets.len(), CHECKED / 2)).map(|at| at as u32);
        Sorted::new(targets.view(), rows.collect())
    }
}

/// The near pairs, for a few slabs of targets at a time.
fn waves<'a>(
    mesh: &'a Mesh,
    points: [&'a Binned; 2],
    radius: usize,
) -> impl Iterator<Item = Vec<Block>> + 'a {
    let slabs = mesh.columns()[0];
    let step = (slabs * WAVE).div_ceil(points[1].points.len());
    (0..slabs).step_by(step).map(move |first| mesh.blocks(points, first..first + step, radius))
}
