//! One adaptive tree of the sources and the targets, and how each pair of its boxes is summed.
//!
//! Only boxes of one size meet. Two that touch are both split while they make too many pairs of
//! points, so a lone point follows a crowd beside it down the tree, and no box meets a larger one.

use std::ops::Range;

use ndarray::ArrayView2;
use rayon::prelude::*;

use crate::direct::Block;
use crate::sorted::{Sorted, joint_bounds, parts};
use crate::terms::Symmetry;

/// In each dimension, the pairs of points that cost as much as splitting two boxes that touch.
const SPLIT_PAIRS: [usize; 3] = [1000, 3000, 150_000];
/// In each dimension, the pairs of points that cost as much as one translation.
const FAR_PAIRS: [usize; 3] = [50, 150, 1000];
/// The root's corner and side are whole multiples of a power of two, about so many to a side. Every
/// centre is then exact, which weights that cancel need.
const ROOT_UNITS: f64 = 64.0;

/// The offsets between separate boxes, up to symmetry, are numbered below this.
pub(crate) const CLASSES: usize = 32;

/// The class of an offset whose sizes fall.
fn class_of([a, b, c]: [usize; 3]) -> u8 {
    (16 * (a - 2) + 4 * b + c) as u8
}

/// The offset of a class, in sides.
pub(crate) fn class_offset(class: usize) -> [usize; 3] {
    [2 + class / 16, class / 4 % 4, class % 4]
}

/// A box whose sources reach another by a translation.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Link {
    pub(crate) from: u32,
    pub(crate) class: u8,
    pub(crate) symmetry: Symmetry,
}

#[derive(Debug, Default)]
pub(crate) struct Cell {
    /// Its position in its level's grid.
    index: [i64; 3],
    pub(crate) sources: Range<usize>,
    pub(crate) targets: Range<usize>,
    pub(crate) parent: usize,
    pub(crate) children: Range<usize>,
    pub(crate) far: Vec<Link>,
}

impl Cell {
    /// The reflection that takes the parent's last corner to this box.
    pub(crate) fn corner(&self) -> Symmetry {
        Symmetry::of(self.index.map(|index| 2 * (index % 2) - 1)).1
    }
}

#[derive(Debug)]
pub(crate) struct Level {
    origin: [f64; 3],
    pub(crate) side: f64,
    pub(crate) cells: Vec<Cell>,
    /// What is summed directly.
    pub(crate) near: Vec<Block>,
}

/// The levels from the root down.
#[derive(Debug)]
pub(crate) struct Tree {
    pub(crate) levels: Vec<Level>,
}

#[derive(Clone, Copy)]
struct Point {
    at: [f64; 3],
    row: u32,
}

/// How one box's targets take the sources of the boxes around it.
#[derive(Default)]
struct Meetings {
    near: Vec<Range<usize>>,
    far: Vec<Link>,
    /// The boxes whose children meet this one's.
    deferred: Vec<usize>,
}

impl Tree {
    /// The tree of points with at most three coordinates, and its sources and targets.
    pub(crate) fn new(
        sources: ArrayView2<'_, f64>,
        targets: ArrayView2<'_, f64>,
    ) -> (Self, [Sorted; 2]) {
        let (dimension, (root, depth)) = (sources.ncols(), Level::root(sources, targets));
        let mut points = [unsorted(sources), unsorted(targets)];
        let (mut levels, mut level) = (Vec::new(), root);
        // For each box of the level above, the boxes of this level that its children meet.
        let mut candidates = vec![vec![0]];
        while !level.cells.is_empty() {
            let deferred = level.meet(&candidates, dimension, levels.len() < depth);
            let below = level.split(&deferred, &mut points, dimension);
            let children = |others: &Vec<usize>| {
                others.iter().flat_map(|&other| level.cells[other].children.clone()).collect()
            };
            candidates = deferred.par_iter().map(children).collect();
            levels.push(std::mem::replace(&mut level, below));
        }
        let rows = |points: &[Point]| points.iter().map(|point| point.row).collect();
        let sorted = rayon::join(
            || Sorted::new(sources, rows(&points[0])),
            || Sorted::new(targets, rows(&points[1])),
        );
        (Self { levels }, sorted.into())
    }
}

fn unsorted(points: ArrayView2<'_, f64>) -> Vec<Point> {
    let point = |row: usize| Point {
        at: std::array::from_fn(|axis| points.get((row, axis)).copied().unwrap_or(0.0)),
        row: row as u32,
    };
    (0..points.nrows()).into_par_iter().map(point).collect()
}

/// The root's side, from the least up to twice that. Each level has `2^d` times the boxes, so evenly
/// spread points would otherwise end in leaves that are far too full or too empty.
fn fitted_side(bounds: &[(f64, f64)], least: f64, pairs: f64) -> f64 {
    let dimension = bounds.len() as f64;
    let filled: f64 = bounds.iter().map(|(low, high)| (high - low) / least).product();
    let leaf_pairs = SPLIT_PAIRS[bounds.len() - 1] as f64 / dimension.exp2();
    let leaf_side = (filled * (leaf_pairs / pairs).sqrt()).powf(dimension.recip());
    if leaf_side.is_normal() { least * leaf_side.log2().rem_euclid(1.0).exp2() } else { least }
}

impl Level {
    /// One box around all the points, and the number of times that it can be halved exactly.
    fn root(sources: ArrayView2<'_, f64>, targets: ArrayView2<'_, f64>) -> (Self, usize) {
        let bounds = joint_bounds(sources, targets);
        let extent = bounds.iter().map(|(low, high)| high - low).fold(0.0, f64::max);
        let size = bounds.iter().map(|(low, high)| high.max(-low)).fold(0.0, f64::max);

        let unit = (extent / ROOT_UNITS).max(f64::MIN_POSITIVE).log2().floor().exp2();
        let mut origin = [0.0; 3];
        for (origin, (low, _)) in origin.iter_mut().zip(&bounds) {
            *origin = (low / unit).floor() * unit;
        }
        let pairs = sources.nrows() as f64 * targets.nrows() as f64;
        let side = (fitted_side(&bounds, extent + unit, pairs) / unit).ceil() * unit;
        let depth = (unit / (2.0 * f64::EPSILON * (size + side))).log2();
        let (sources, targets) = (0..sources.nrows(), 0..targets.nrows());
        let cells = vec![Cell { sources, targets, ..Cell::default() }];
        let depth = if extent > 0.0 { depth as usize } else { 0 };
        (Self { origin, side, cells, near: Vec::new() }, depth)
    }

    pub(crate) fn centre(&self, cell: &Cell) -> [f64; 3] {
        std::array::from_fn(|axis| self.origin[axis] + (cell.index[axis] as f64 + 0.5) * self.side)
    }

    /// Settles each pair of boxes that it can, and returns for each box those that it cannot.
    fn meet(
        &mut self,
        candidates: &[Vec<usize>],
        dimension: usize,
        may_split: bool,
    ) -> Vec<Vec<usize>> {
        let meetings = |cell| self.meetings(cell, candidates, dimension, may_split);
        let all: Vec<Meetings> = self.cells.par_iter().map(meetings).collect();
        let mut all_deferred = Vec::new();
        for (cell, Meetings { near, far, deferred }) in self.cells.iter_mut().zip(all) {
            if !near.is_empty() {
                self.near.push(Block { targets: cell.targets.clone(), sources: near });
            }
            cell.far = far;
            all_deferred.push(deferred);
        }
        all_deferred
    }

    fn meetings(
        &self,
        cell: &Cell,
        candidates: &[Vec<usize>],
        dimension: usize,
        may_split: bool,
    ) -> Meetings {
        let mut meetings = Meetings::default();
        for &from in &candidates[cell.parent] {
            let other = &self.cells[from];
            let pairs = cell.targets.len() * other.sources.len();
            if pairs == 0 {
                continue;
            }
            let offset = std::array::from_fn(|axis| cell.index[axis] - other.index[axis]);
            let (sizes, symmetry) = Symmetry::of(offset);
            let touches = sizes[0] <= 1;
            if touches && may_split && pairs > SPLIT_PAIRS[dimension - 1] {
                meetings.deferred.push(from);
            } else if !touches && pairs > FAR_PAIRS[dimension - 1] {
                meetings.far.push(Link { from: from as u32, class: class_of(sizes), symmetry });
            } else {
                match meetings.near.last_mut() {
                    Some(last) if last.end == other.sources.start => last.end = other.sources.end,
                    _ => meetings.near.push(other.sources.clone()),
                }
            }
        }
        meetings
    }

    /// The level below: the children of each box in a deferred pair.
    fn split(
        &mut self,
        deferred: &[Vec<usize>],
        [sources, targets]: &mut [Vec<Point>; 2],
        dimension: usize,
    ) -> Self {
        let mut splits: Vec<bool> = deferred.iter().map(|others| !others.is_empty()).collect();
        for &other in deferred.iter().flatten() {
            splits[other] = true;
        }
        let parents: Vec<usize> = (0..splits.len()).filter(|&cell| splits[cell]).collect();
        let sort = |points: &mut [Point], range: fn(&Cell) -> Range<usize>| -> Vec<[usize; 9]> {
            let own = parts(points, 1, parents.iter().map(|&cell| range(&self.cells[cell])));
            let sort_one = |spare: &mut Vec<Point>, (points, &parent): (&mut [Point], &usize)| {
                let cell = &self.cells[parent];
                sort_by_corner(points, &self.centre(cell)[..dimension], spare)
                    .map(|start| range(cell).start + start)
            };
            own.into_par_iter().zip(&parents).map_init(Vec::new, sort_one).collect()
        };
        let (sources, targets) = rayon::join(
            || sort(sources, |cell| cell.sources.clone()),
            || sort(targets, |cell| cell.targets.clone()),
        );

        let mut cells = Vec::new();
        for ((parent, sources), targets) in parents.into_iter().zip(sources).zip(targets) {
            let (first, index) = (cells.len(), self.cells[parent].index);
            for corner in 0..1 << dimension {
                let child = Cell {
                    index: std::array::from_fn(|k| 2 * index[k] + (corner >> k & 1) as i64),
                    sources: sources[corner]..sources[corner + 1],
                    targets: targets[corner]..targets[corner + 1],
                    parent,
                    ..Cell::default()
                };
                if !child.sources.is_empty() || !child.targets.is_empty() {
                    cells.push(child);
                }
            }
            self.cells[parent].children = first..cells.len();
        }
        Self { origin: self.origin, side: self.side / 2.0, cells, near: Vec::new() }
    }
}

/// Sorts the points by their side of the centre on each axis, and returns where each corner starts.
fn sort_by_corner(points: &mut [Point], centre: &[f64], spare: &mut Vec<Point>) -> [usize; 9] {
    let corner = |point: &Point| -> usize {
        let axes = point.at.iter().zip(centre).enumerate();
        axes.map(|(axis, (x, centre))| usize::from(x >= centre) << axis).sum()
    };
    let mut starts = [0; 9];
    for point in &*points {
        starts[corner(point) + 1] += 1;
    }
    for corner in 0..8 {
        starts[corner + 1] += starts[corner];
    }
    spare.clear();
    spare.extend_from_slice(points);
    let mut next = starts;
    for point in &*spare {
        let next = &mut next[corner(point)];
        points[*next] = *point;
        *next += 1;
    }
    starts
}
