//! The variance of a fit of all the sites, at a cost for each target that does not grow with them.
//!
//! Each cell is a site, with those around it and a few farther off. Its variance is a little above the true one. A
//! target blends the precisions of its nearest cells, so the result is continuous, and 0 at an exact site.

use std::sync::Arc;

use meshfree_core::statistics::median;
use meshfree_core::{MultiIndex, Operator};
use meshfree_local::{Tree, spatial_order};
use meshfree_saddle::{Saddle, Space};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use rayon::prelude::*;

use super::roughness::fading;
use crate::error::Error;
use crate::holdout::holes::Scales;
use crate::holdout::trial::JITTER;
use crate::samples::Samples;
use crate::settings::Settings;

/// The sites in a cell, where near ones screen the others off, and where a fit gains from every site.
const SIZES: [usize; 2] = [48, 256];
/// The nearest cells that a target weighs. The weight of the last is 0.
const BLENDED: usize = 4;
/// The targets that are sorted by cell at once, and those in one task.
const WAVE: usize = 1 << 17;
const TASK: usize = 256;

#[derive(Debug)]
pub(crate) struct Cells {
    space: Space,
    smoothing: f64,
    size: usize,
    scales: Arc<Scales>,
    centres: Tree,
    /// For each cell, its centre's row, and then those of the sites that are nearer to it than to any other.
    own: Vec<Vec<usize>>,
}

/// A cell, a target's row, and the cell's weight there.
type Use = (usize, usize, f64);

impl Cells {
    pub(crate) fn new(scales: Arc<Scales>, settings: &Settings) -> Result<Self, Error> {
        let (space, sites) = (settings.process(), scales.tree().points());
        let size = SIZES[usize::from(settings.gains_from_every_site())];
        let size = size.max(2 * space.monomials(sites.dimension())?.len());
        // One cell of twice the size costs no more than a blend.
        let run = if sites.len() <= 2 * size { sites.len() } else { size / 4 };
        let rows: Vec<usize> =
            spatial_order(sites).chunks(run).map(|run| run[run.len() / 2] as usize).collect();
        let centres = Tree::new(sites.view().select(Axis(0), &rows).view())?;
        let nearest = |near: &mut Vec<_>, site: usize| {
            centres.nearest(sites.row(site), 1, near);
            near[0].site as usize
        };
        let mut own: Vec<Vec<usize>> = rows.into_iter().map(|row| vec![row]).collect();
        let cells: Vec<usize> = (0..sites.len())
            .into_par_iter()
            .with_min_len(TASK)
            .map_init(Vec::new, nearest)
            .collect();
        cells.into_iter().enumerate().for_each(|(site, cell)| own[cell].push(site));
        Ok(Self { space, smoothing: settings.smoothing, size, scales, centres, own })
    }

    /// The variance of the field's error at each target, for a process of unit variance.
    pub(crate) fn variances(
        &self,
        samples: &Samples,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Array1<f64>, Error> {
        Ok(self.blended(samples, targets, 0)?.0)
    }

    /// The variance of a new sample in each column, with the process's own taken from the cells' values.
    pub(crate) fn of_new_samples(
        &self,
        samples: &Samples,
        targets: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>, Error> {
        let (variances, sizes) = self.blended(samples, targets, samples.columns.len())?;
        let noise = self.smoothing * median(samples.shares.iter().copied());
        Ok(sizes * (variances + noise).insert_axis(Axis(1)))
    }

    /// The distance from each target to its second site, over which the variance changes.
    pub(crate) fn spacings(&self, targets: ArrayView2<'_, f64>) -> Result<Vec<f64>, Error> {
        Ok(self.scales.tree().distances(targets, 2)?)
    }

    /// The variance at each target for a unit process, and the variance of the process in the first so many columns.
    fn blended(
        &self,
        samples: &Samples,
        targets: ArrayView2<'_, f64>,
        columns: usize,
    ) -> Result<(Array1<f64>, Array2<f64>), Error> {
        let (mut precisions, mut sizes) =
            (Array1::<f64>::zeros(targets.nrows()), Array2::zeros((targets.nrows(), columns)));
        for first in (0..targets.nrows()).step_by(WAVE) {
            let uses = self.uses(targets, first..targets.nrows().min(first + WAVE));
            let cells: Vec<&[Use]> = uses.chunk_by(|a, b| a.0 == b.0).collect();
            let solve = |uses: &&[Use]| self.solve(samples, targets, uses, columns);
            let solved: Vec<_> = cells.par_iter().map(solve).collect::<Result<_, _>>()?;
            for (uses, (variances, own_sizes)) in cells.into_iter().zip(solved) {
                for (&(_, row, weight), variance) in uses.iter().zip(variances) {
                    precisions[row] += weight / variance.max(f64::MIN_POSITIVE);
                    sizes.row_mut(row).scaled_add(weight, &own_sizes);
                }
            }
        }
        Ok((precisions.recip(), sizes))
    }

    /// The cells that weigh at these targets, by cell.
    fn uses(&self, targets: ArrayView2<'_, f64>, rows: std::ops::Range<usize>) -> Vec<Use> {
        if self.own.len() == 1 {
            return rows.map(|row| (0, row, 1.0)).collect();
        }
        let of_target = |near: &mut Vec<_>, row: usize| {
            self.centres.nearest(&targets.row(row).to_vec(), BLENDED, near);
            // Where all are equally near, they weigh alike.
            let weights = || {
                fading(near)
                    .take(near.len() - 1)
                    .map(|(cell, weight)| (cell, weight + f64::EPSILON))
            };
            let total: f64 = weights().map(|pair| pair.1).sum();
            weights().map(|(cell, weight)| (cell, row, weight / total)).collect::<Vec<_>>()
        };
        let mut uses: Vec<Use> = rows
            .into_par_iter()
            .with_min_len(TASK)
            .map_init(Vec::new, of_target)
            .flatten_iter()
            .collect();
        uses.par_sort_unstable_by_key(|&(cell, row, _)| (cell, row));
        uses
    }

    fn rows(&self, cell: usize) -> Vec<usize> {
        let (mut rows, tree, mut near) = (self.own[cell].clone(), self.scales.tree(), Vec::new());
        if self.own.len() > 1 {
            tree.nearest(
                tree.points().row(rows[0]),
                self.size.saturating_sub(SIZES[0] / 2),
                &mut near,
            );
            rows.extend(self.scales.stencil(rows[0], crate::holdout::holes::AROUND, |_| false));
            rows.extend(near.iter().map(|one| one.site as usize));
        }
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    /// One cell's variance at each of its uses, and the likeliest variance of the process in so many columns.
    fn solve(
        &self,
        samples: &Samples,
        targets: ArrayView2<'_, f64>,
        uses: &[Use],
        columns: usize,
    ) -> Result<(Vec<f64>, Array1<f64>), Error> {
        let (rows, kernel) = (self.rows(uses[0].0), self.space.kernel());
        let trace = if kernel.is_scale_free() { 0.0 } else { JITTER };
        let noises: Vec<f64> =
            rows.iter().map(|&row| (samples.shares[row] * self.smoothing).max(trace)).collect();
        let saddle = Saddle::new(
            &self.space.clone().with_smoothing(noises),
            samples.sites.select(Axis(0), &rows).view(),
        )?;
        let of_task = |uses: &[Use]| {
            let points = Array2::from_shape_fn((uses.len(), targets.ncols()), |(at, axis)| {
                targets[(uses[at].1, axis)]
            });
            let (variances, missed) = (
                saddle.variances(points.view())?,
                saddle.missed(&Operator::value(), points.view())?,
            );
            let bounded = |(&variance, missed): (&f64, Option<&MultiIndex>)| match missed {
                Some(monomial) if monomial.total() < kernel.cpd_order() => f64::INFINITY,
                _ => variance,
            };
            Ok::<_, Error>(variances.iter().zip(missed).map(bounded).collect::<Vec<_>>())
        };
        let variances = uses.par_chunks(TASK).map(of_task).collect::<Result<Vec<_>, _>>()?.concat();

        let values = samples.values.slice(s![.., ..columns]).select(Axis(0), &rows);
        let (values, contrasts) = (&values - &values.row(0), rows.len() - saddle.span().rank());
        let mut coefficients = values.clone();
        saddle.solve_into(
            coefficients.view_mut(),
            Array2::zeros((saddle.span().monomials().len(), columns)).view(),
        )?;
        // With no contrast, nothing limits it.
        let size =
            |form: &f64| if contrasts == 0 { f64::MAX } else { form.max(0.0) / contrasts as f64 };
        Ok((variances, (values * coefficients).sum_axis(Axis(0)).map(size)))
    }
}
