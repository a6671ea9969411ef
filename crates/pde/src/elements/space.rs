//! The continuous functions that are polynomials on each cell. One is its values at the cells' equally spaced nodes.

use std::sync::{Arc, OnceLock};

use meshfree_core::Operator;
use meshfree_linalg::Sparse;
use ndarray::{Array2, ArrayView1};
use rayon::prelude::*;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use rustc_hash::FxHashMap;

use super::basis::{Basis, rule};
use crate::cells::{Cells, Shares, Simplex};
use crate::error::ensure;
use crate::{Error, Point};

/// The cells in one task.
pub(super) const TASK: usize = 64;

#[derive(Debug, Clone)]
pub(crate) struct Space {
    pub(crate) cells: Arc<Cells>,
    pub(super) basis: Basis,
    /// A rule that is exact for the product of two functions, and the basis at its points.
    pub(super) rule: Vec<(Shares, f64)>,
    pub(super) values: Array2<f64>,
    /// Where the unknowns are, and those of each cell in turn. Those that cells share come before those inside one.
    pub(crate) points: Vec<Point>,
    unknowns: Vec<u32>,
    /// Made when they are first needed.
    rule_points: OnceLock<Vec<Point>>,
    boxes: OnceLock<RTree<GeomWithData<Rectangle<Point>, usize>>>,
}

/// The factor on the value, and on the derivative by each corner's share, that an operator of up to first order is in a cell.
pub(super) fn in_shares(operator: &Operator, simplex: &Simplex) -> [f64; 5] {
    let mut factors = [0.0; 5];
    for (orders, factor) in operator.terms() {
        match (0..3).find(|&axis| orders.count(axis) > 0) {
            None => factors[0] += factor,
            Some(axis) => {
                (0..4).for_each(|own| factors[1 + own] += factor * simplex.gradients[own][axis])
            }
        }
    }
    factors
}

impl Space {
    pub(crate) fn new(cells: Arc<Cells>, degree: usize) -> Self {
        let basis = Basis::new(cells.dimension, degree);
        let (mut points, mut unknowns, mut rows) = (Vec::new(), Vec::new(), FxHashMap::default());
        for cell in 0..cells.len() {
            let (simplex, corners) = (cells.simplex(cell), cells.cells[cell].corners);
            unknowns.resize(unknowns.len() + basis.inner, 0);
            for (node, shares) in basis.nodes.iter().zip(basis.shares()).skip(basis.inner) {
                // The corners that a node has a share of name it alike in each of its cells.
                let mut name: [(u32, u8); 4] = std::array::from_fn(|own| {
                    if node[own] > 0 { (corners[own], node[own] as u8) } else { (0, 0) }
                });
                name.sort_unstable();
                unknowns.push(*rows.entry(name).or_insert_with(|| {
                    points.push(simplex.point(shares));
                    points.len() as u32 - 1
                }));
            }
        }
        for (cell, own) in unknowns.chunks_mut(basis.len()).enumerate() {
            let simplex = cells.simplex(cell);
            for (unknown, shares) in own[..basis.inner].iter_mut().zip(basis.shares()) {
                *unknown = points.len() as u32;
                points.push(simplex.point(shares));
            }
        }
        let rule = rule(cells.dimension, degree + cells.dimension - 1);
        let values = basis.table(rule.iter().map(|point| point.0), &[]);
        let (rule_points, boxes) = (OnceLock::new(), OnceLock::new());
        Self { cells, basis, rule, values, points, unknowns, rule_points, boxes }
    }

    pub(crate) fn degree(&self) -> usize {
        self.basis.degree
    }

    pub(super) fn unknowns(&self, cell: usize) -> &[u32] {
        &self.unknowns[cell * self.basis.len()..][..self.basis.len()]
    }

    /// The points of the rule in each cell in turn.
    pub(super) fn rule_points(&self) -> &[Point] {
        self.rule_points.get_or_init(|| spread(&self.cells, &self.rule))
    }

    /// A function at the same points of each cell, with a row for each cell. The `table` has the basis at those points.
    pub(super) fn in_cells(
        &self,
        function: ArrayView1<'_, f64>,
        table: &Array2<f64>,
    ) -> Array2<f64> {
        let nodal = Array2::from_shape_fn((self.cells.len(), self.basis.len()), |(cell, node)| {
            function[self.unknowns(cell)[node] as usize]
        });
        nodal.dot(&table.t())
    }

    /// The sum of the cells' own matrices, whose `entry` is by the cell, the row and the column. It leaves out so many
    /// of each cell's first nodes: none, or the inner ones.
    pub(super) fn gathered(
        &self,
        skipped: usize,
        entry: impl Fn(usize, usize, usize) -> f64 + Sync,
    ) -> Result<Sparse, Error> {
        let (size, nodes) = (self.points.len() - skipped * self.cells.len(), self.basis.len());
        // Each unknown's places among the cells' nodes, in a run.
        let kept =
            || self.unknowns.iter().map(|&row| row as usize).enumerate().filter(|own| own.1 < size);
        let mut starts = vec![0; size + 1];
        kept().for_each(|(_, row)| starts[row + 1] += 1);
        (0..size).for_each(|row| starts[row + 1] += starts[row]);
        let (mut next, mut places) = (starts.clone(), vec![0; starts[size]]);
        for (place, row) in kept() {
            places[next[row]] = place;
            next[row] += 1;
        }
        // A row is then a few runs that rise, and is soon sorted.
        let mut rising: Vec<u8> =
            (0..self.cells.len()).flat_map(|_| skipped as u8..nodes as u8).collect();
        for (cell, own) in rising.chunks_mut(nodes - skipped).enumerate() {
            own.sort_unstable_by_key(|&node| self.unknowns(cell)[usize::from(node)]);
        }
        Sparse::from_rows((size, size), |row, entries| {
            for &place in &places[starts[row]..starts[row + 1]] {
                let (cell, node) = (place / nodes, place % nodes);
                let columns = rising[cell * (nodes - skipped)..][..nodes - skipped]
                    .iter()
                    .map(|&own| usize::from(own));
                entries.extend(
                    columns.map(|column| (self.unknowns(cell)[column], entry(cell, node, column))),
                );
            }
            Ok(())
        })
    }

    /// The tree splits along each of three axes in turn, so in the plane the first serves twice.
    fn lifted(&self, [x, y, z]: Point) -> Point {
        [x, y, if self.cells.dimension == 2 { x } else { z }]
    }

    /// The cell that holds a point, or else one that comes nearest.
    fn locate(&self, point: Point) -> usize {
        let boxed = |cell: usize| {
            let corners = self.cells.simplex(cell).corners.map(|corner| self.lifted(corner));
            GeomWithData::new(Rectangle::from_aabb(AABB::from_points(&corners)), cell)
        };
        let boxes =
            self.boxes.get_or_init(|| RTree::bulk_load((0..self.cells.len()).map(boxed).collect()));
        let (lifted, beyond) =
            (self.lifted(point), |cell: usize| self.cells.simplex(cell).beyond(point));
        if let Some(holder) = boxes.locate_all_at_point(&lifted).find(|own| beyond(own.data) <= 0.0)
        {
            return holder.data;
        }
        let mut best = (f64::INFINITY, 0);
        for (own, squared) in boxes.nearest_neighbor_iter_with_distance_2(&lifted) {
            if squared.sqrt() >= best.0 {
                break;
            }
            let found = (beyond(own.data).max(squared.sqrt()), own.data);
            best = if found < best { found } else { best };
        }
        best.1
    }

    /// Refuses an operator that the functions cannot take.
    pub(super) fn check(&self, operator: &Operator) -> Result<(), Error> {
        operator.check(self.cells.dimension)?;
        ensure(operator.order() <= 1, || {
            "elements have values and first derivatives alone".to_owned()
        })
    }

    /// The matrix of an operator of up to first order at these points.
    pub(crate) fn matrix_at(&self, operator: &Operator, points: &[Point]) -> Result<Sparse, Error> {
        self.check(operator)?;
        meshfree_core::points::check_targets(ndarray::aview2(points), 3)?;
        Sparse::from_rows((points.len(), self.points.len()), |row, entries| {
            let cell = self.locate(points[row]);
            let simplex = self.cells.simplex(cell);
            let (shares, by) = (simplex.shares(points[row]), [&[][..], &[0], &[1], &[2], &[3]]);
            for (factor, by) in
                in_shares(operator, &simplex).into_iter().zip(by).filter(|own| own.0 != 0.0)
            {
                let weights = self.basis.at(shares, by).map(|weight| factor * weight);
                entries.extend(self.unknowns(cell).iter().copied().zip(weights));
            }
            Ok(())
        })
    }
}

/// The points of a rule in each cell in turn.
pub(super) fn spread(cells: &Cells, rule: &[(Shares, f64)]) -> Vec<Point> {
    let mut points = vec![[0.0; 3]; cells.len() * rule.len()];
    points.par_chunks_mut(rule.len()).enumerate().with_min_len(TASK).for_each(|(cell, points)| {
        let simplex = cells.simplex(cell);
        points.iter_mut().zip(rule).for_each(|(point, own)| *point = simplex.point(own.0));
    });
    points
}
