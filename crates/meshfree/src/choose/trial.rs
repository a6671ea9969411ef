//! Held-out predictions on a bounded subsample, cheap enough to repeat for many settings.
//!
//! Leaving out one site flatters survey lines, since the next reading gives the answer away. Where
//! the gaps between the sites are much wider than their spacing, each held-out site therefore takes
//! with it a neighbourhood as wide as the gap beside it.

use meshfree_core::Operator;
use meshfree_core::points::Points;
use meshfree_global::Dense;
use meshfree_kernels::AnyKernel;
use meshfree_local::{Neighbor, Tree};
use meshfree_saddle::{Formulas, KernelRule, PowerFunction, Rule, Space, Stencils};
use ndarray::{Array1, Array2, Axis};
use rayon::prelude::*;

use crate::Error;
use crate::clean::Samples;

/// The most sites held out, and the most for which leave-one-out in closed form is the cheaper.
const HELD: usize = 2000;
const CLOSED_FORM: usize = 200;
/// The neighbours among which a gap is measured, and a stencil chosen.
const AROUND: usize = 256;
/// Gaps count if their median is this many spacings.
const GAPPY: f64 = 2.0;

/// Errors at the held-out sites, and their variances for a process of unit variance.
#[derive(Debug, Clone)]
pub(crate) struct Outcome {
    pub(crate) errors: Array2<f64>,
    pub(crate) variances: Array1<f64>,
}

pub(crate) struct Trial {
    /// The sites that any stencil uses.
    samples: Samples,
    /// Each held-out site and its stencil. None at all means leave-one-out in closed form.
    stencils: Vec<(u32, Vec<u32>)>,
    /// The typical distance over which values are predicted.
    pub(crate) length: f64,
    /// The typical number of sites that are held out together.
    pub(crate) run: usize,
}

pub(crate) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(1.0)
}

/// A fixed scramble of the whole numbers (Steele, Lea and Flood 2014).
fn scrambled(seed: usize) -> usize {
    let mix = |x: u64, shift: u32, factor: u64| (x ^ (x >> shift)).wrapping_mul(factor);
    (mix(
        mix((seed as u64 + 1).wrapping_mul(0x9e3779b97f4a7c15), 30, 0xbf58476d1ce4e5b9),
        27,
        0x94d049bb133111eb,
    ) >> 33) as usize
}

/// A site's neighbours, and the distance to the data from a point among them.
fn surroundings(tree: &Tree, site: usize) -> (Vec<Neighbor>, f64) {
    let (points, mut near, mut nearest) = (tree.points(), Vec::new(), Vec::new());
    tree.nearest(points.row(site), AROUND + 1, &mut near);
    let corner = |k: usize| points.row(near[scrambled(3 * site + k) % near.len()].site as usize);
    let among: Vec<f64> = (0..points.dimension())
        .map(|axis| 0.41 * points.row(site)[axis] + 0.33 * corner(0)[axis] + 0.26 * corner(1)[axis])
        .collect();
    tree.nearest(&among, 1, &mut nearest);
    near.retain(|neighbor| neighbor.site as usize != site);
    (near, nearest.first().map_or(0.0, |nearest| nearest.squared.sqrt()))
}

impl Trial {
    /// A trial on two or more sites, with stencils of about this size.
    pub(crate) fn new(samples: &Samples, size: usize) -> Result<Self, Error> {
        let (tree, n) = (Tree::new(samples.sites.view())?, samples.sites.nrows());
        let count = n.min(HELD * 40 / size.clamp(40, 400));
        let held: Vec<usize> =
            (0..count).map(|k| k * n / count + scrambled(k) % (n / count)).collect();
        let around: Vec<_> = held.par_iter().map(|&site| surroundings(&tree, site)).collect();
        let spacing =
            median(around.iter().filter_map(|(near, _)| Some(near.first()?.squared.sqrt())));
        let gappy = median(around.iter().map(|(_, gap)| *gap)) > GAPPY * spacing;
        let left_out = |(near, gap): &(Vec<Neighbor>, f64)| {
            if gappy {
                near.partition_point(|other| other.squared < 4.0 * gap * gap).min(near.len() / 2)
            } else {
                0
            }
        };
        let length =
            median(around.iter().filter_map(|one| Some(one.0.get(left_out(one))?.squared.sqrt())));
        let run = 1 + median(around.iter().map(|one| left_out(one) as f64)) as usize;
        if n <= CLOSED_FORM && !gappy {
            return Ok(Self { samples: samples.clone(), stencils: Vec::new(), length, run });
        }
        let stencil = |one: &(Vec<Neighbor>, f64)| {
            // Beside a gap, part of the stencil is spread out to reach across it.
            let rest = &one.0[left_out(one)..];
            let (close, far) =
                rest.split_at(rest.len().min(if gappy { size * 3 / 5 } else { size }));
            let spare = size.saturating_sub(close.len());
            close
                .iter()
                .chain(far.iter().step_by((far.len() / spare.max(1)).max(1)).take(spare))
                .map(|near| near.site as usize)
                .collect::<Vec<_>>()
        };
        let stencils: Vec<Vec<usize>> = around.iter().map(stencil).collect();
        let mut used: Vec<usize> = stencils.iter().flatten().chain(&held).copied().collect();
        used.sort_unstable();
        used.dedup();
        let own = |site: &usize| used.partition_point(|other| other < site) as u32;
        let stencils = held
            .iter()
            .zip(&stencils)
            .map(|(site, nodes)| (own(site), nodes.iter().map(own).collect()))
            .collect();
        Ok(Self { samples: samples.select(&used), stencils, length, run })
    }

    /// Divides the coordinates by these lengths, and keeps the stencils.
    pub(crate) fn rescale(&mut self, lengths: &[f64]) {
        self.samples.sites /= &ndarray::aview1(lengths);
    }

    /// The errors of these settings, with their variances if asked.
    pub(crate) fn run(
        &self,
        kernel: &AnyKernel,
        degree: Option<usize>,
        smoothing: f64,
        variances: bool,
    ) -> Result<Outcome, Error> {
        // A trace of smoothing keeps flat kernels on the batched path.
        let smoothing = if kernel.is_scale_free() { smoothing } else { smoothing.max(1e-12) };
        let space = Space::new(kernel.clone())
            .with_degree(degree)
            .with_smoothing(self.samples.smoothing(smoothing));
        let Samples { sites, values, .. } = &self.samples;
        if self.stencils.is_empty() {
            let left = Dense::fit(&space, sites.view(), values.view())?.leave_one_out()?;
            return Ok(Outcome { errors: left.residuals, variances: left.variances });
        }
        let (points, value) = (Points::new(sites.view()), [Operator::value().into()]);
        let (rule, power) = (
            KernelRule::new(&space, &value, sites.ncols())?,
            PowerFunction::new(kernel, &value, sites.ncols())?,
        );
        let predict = |held: &[(u32, Vec<u32>)]| -> Result<Vec<f64>, Error> {
            let (mut stencils, mut formulas, mut rows) =
                (Stencils::new(&points, &points)?, Formulas::default(), Vec::new());
            held.iter().try_for_each(|(site, nodes)| stencils.push(*site, nodes))?;
            rule.solve(&stencils, true, &mut formulas);
            formulas.take_failures().pop().map_or(Ok(()), |(_, error)| Err(error))?;
            formulas.sort();
            if variances {
                power.certify(&points, &points, &mut formulas)?;
            }
            for formula in formulas.iter() {
                let site = formula.slot.target as usize;
                rows.extend((0..values.ncols()).map(|column| {
                    values[(site, column)] - formula.apply(|node| values[(node, column)])
                }));
                rows.push(formula.quality.power.map_or(f64::NAN, |power| {
                    power * power + formula.noise(space.smoothing()) + space.smoothing().at(site)
                }));
            }
            Ok(rows)
        };
        let rows =
            self.stencils.par_chunks(128).map(predict).collect::<Result<Vec<_>, _>>()?.concat();
        let table = Array2::from_shape_vec((self.stencils.len(), values.ncols() + 1), rows)
            .map_err(|_| meshfree_linalg::Error::Shape)?;
        let (errors, variances) = table.view().split_at(Axis(1), values.ncols());
        Ok(Outcome { errors: errors.to_owned(), variances: variances.column(0).to_owned() })
    }
}
