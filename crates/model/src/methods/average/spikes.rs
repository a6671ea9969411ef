//! Gross outliers, each as a spike on the field of the other samples.
//!
//! A spike reaches its value, and ends at the nearest other site. So the map keeps what may be ore, and a typo harms
//! nothing farther off.

use meshfree_core::{MultiIndex, Operator};
use meshfree_kernels::{AnyKernel, Wendland};
use meshfree_local::Tree;
use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;

use crate::error::Error;
use crate::jet::Jet;
use crate::problem::Problem;

/// Targets in one task.
const TASK: usize = 1024;

#[derive(Debug, Clone)]
pub(super) struct Spikes {
    sites: std::sync::Arc<Tree>,
    /// Each one's shape, and its height in each column.
    kernels: Vec<AnyKernel>,
    heights: Array2<f64>,
}

impl Spikes {
    /// The spikes of the problem's outliers, on a field with these values at given sites.
    pub(super) fn new(
        problem: &Problem,
        field: impl FnOnce(ArrayView2<'_, f64>) -> Result<Array2<f64>, Error>,
    ) -> Result<Self, Error> {
        let (all, own) = (&problem.samples, problem.samples.select(&problem.samples.outliers));
        // Wendland's function of order k has derivatives up to order 2k.
        let shape = AnyKernel::from(Wendland::new(
            1,
            problem.settings.derivative_order.div_ceil(2).max(1),
        )?);
        let radii = Tree::new(all.sites.view())?.distances(own.sites.view(), 2)?;
        Ok(Self {
            kernels: radii
                .iter()
                .map(|radius| shape.clone().with_epsilon(radius.recip()))
                .collect::<Result<_, _>>()?,
            heights: &own.values - field(own.sites.view())?,
            sites: Tree::new(own.sites.view())?.into(),
        })
    }

    /// Each target's row with a spike that covers it.
    fn covered(&self, targets: ArrayView2<'_, f64>) -> Vec<(usize, usize)> {
        let radius = |spike: usize| self.kernels[spike].epsilon().recip();
        let widest = (0..self.kernels.len()).map(radius).fold(0.0, f64::max);
        let of_target = |near: &mut Vec<_>, row: usize| {
            self.sites.within(&targets.row(row).to_vec(), widest, near);
            let over = near.iter().filter(|one| one.squared.sqrt() < radius(one.site as usize));
            over.map(|one| (row, one.site as usize)).collect::<Vec<_>>()
        };
        (0..targets.nrows())
            .into_par_iter()
            .with_min_len(TASK)
            .map_init(Vec::new, of_target)
            .flatten_iter()
            .collect()
    }

    /// The rows that spikes cover, each once for each of its spikes; what those add there; and the variance of not
    /// knowing how wide they are.
    pub(super) fn at(
        &self,
        targets: ArrayView2<'_, f64>,
        orders: &[MultiIndex],
    ) -> Result<(Vec<usize>, Jet, Array2<f64>), Error> {
        let (rows, spikes): (Vec<usize>, Vec<usize>) = self.covered(targets).into_iter().unzip();
        let offsets =
            targets.select(Axis(0), &rows) - self.sites.points().view().select(Axis(0), &spikes);
        let heights = self.heights.select(Axis(0), &spikes);
        let partial = |orders: &MultiIndex| {
            let operator = Operator::partial(orders.counts());
            let of_use =
                |at: usize| self.kernels[spikes[at]].apply(&operator, &offsets.row(at).to_vec());
            let shapes: Vec<f64> =
                (0..rows.len()).into_par_iter().map(of_use).collect::<Result<_, _>>()?;
            Ok::<_, Error>((
                orders.clone(),
                &heights * &ndarray::aview1(&shapes).insert_axis(Axis(1)),
            ))
        };
        let jet = Jet::new(orders.iter().map(partial).collect::<Result<Vec<_>, _>>()?);
        let variances = (jet.value() * (heights - jet.value())).abs();
        Ok((rows, jet, variances))
    }
}
