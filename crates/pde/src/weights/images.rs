//! Periodic nodes with their images around them, so that a stencil can wrap and stay exact on polynomials.

use std::collections::BTreeMap;

use meshfree_core::points::{bounds, check_targets};
use meshfree_local::Tree;
use meshfree_saddle::Formulas;
use ndarray::{Array2, ArrayView2, Axis};

use crate::Error;
use meshfree_core::periodic::wrap;

/// The images reach this many times as far as a stencil would, which leaves room to widen it.
const MARGIN: f64 = 4.0;
/// A node within this share of the spacing from another's image is that node again, as printed.
const SAME: f64 = 1e-3;

pub(crate) struct Images {
    /// The nodes, then their images; and the node that each stands for.
    pub(crate) points: Array2<f64>,
    owners: Vec<u32>,
    /// The targets, in the nodes' own period.
    pub(crate) targets: Array2<f64>,
}

impl Images {
    /// Enough images for stencils of `count` nodes.
    pub(crate) fn new(
        nodes: ArrayView2<'_, f64>,
        periods: &[f64],
        targets: ArrayView2<'_, f64>,
        count: usize,
    ) -> Result<Self, Error> {
        check_targets(targets, nodes.ncols())?;
        let (ends, mut points, mut targets) = (bounds(nodes), nodes.to_owned(), targets.to_owned());
        wrap(&mut points, periods, &ends);
        wrap(&mut targets, periods, &ends);
        let reach = Tree::new(points.view())?
            .distances(targets.view(), count)?
            .into_iter()
            .fold(0.0, f64::max);
        // Stretched stencils reach as far along each axis as their share of the nodes says.
        let share = (count as f64 / nodes.nrows() as f64).powf((nodes.ncols() as f64).recip());
        let mut owners: Vec<u32> = (0..nodes.nrows() as u32).collect();
        for (axis, &period) in periods.iter().enumerate().filter(|(_, period)| **period > 0.0) {
            let (middle, margin) =
                (ends[axis].0.midpoint(ends[axis].1), MARGIN * reach.max(share * period));
            let before = points.clone();
            for shift in [-period, period] {
                let is_near = |&row: &usize| {
                    (before[(row, axis)] + shift - middle).abs() <= period / 2.0 + margin
                };
                let rows: Vec<usize> = (0..before.nrows()).filter(is_near).collect();
                meshfree_linalg::memory::check(
                    32.0 * (points.len() + rows.len() * nodes.ncols()) as f64,
                )?;
                let mut moved = before.select(Axis(0), &rows);
                moved.column_mut(axis).mapv_inplace(|x| x + shift);
                points.append(Axis(0), moved.view()).map_err(|_| meshfree_linalg::Error::Shape)?;
                owners.extend(rows.iter().map(|&row| owners[row]).collect::<Vec<_>>());
            }
        }
        let images = Self { points, owners, targets };
        images.check_distinct(nodes)?;
        Ok(images)
    }

    fn check_distinct(&self, nodes: ArrayView2<'_, f64>) -> Result<(), Error> {
        let wrapped = Tree::new(self.points.view())?
            .distances(self.points.slice(ndarray::s![..nodes.nrows(), ..]), 2)?;
        let given = Tree::new(nodes)?.distances(nodes, 2)?;
        match (0..nodes.nrows()).rfind(|&row| wrapped[row] < SAME * given[row]) {
            None => Ok(()),
            Some(row) => Err(Error::Node {
                row,
                problem: "this node repeats another, a period away; a matrix needs distinct nodes, so leave out one end".to_owned(),
            }),
        }
    }

    /// Formulas on the nodes alone, from those on their periodic images.
    pub(crate) fn fold(&self, on_images: &Formulas) -> Formulas {
        let mut formulas = Formulas::default();
        for formula in on_images.iter() {
            let mut sums = BTreeMap::new();
            for (&image, weight) in formula.nodes.iter().zip(formula.weights) {
                *sums.entry(self.owners[image as usize]).or_insert(0.0) += weight;
            }
            let (nodes, weights): (Vec<u32>, Vec<f64>) = sums.into_iter().unzip();
            formulas.push(formula.slot, &nodes, |j| weights[j], *formula.quality);
        }
        formulas
    }
}
