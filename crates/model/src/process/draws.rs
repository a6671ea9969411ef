//! Draws of a fit's errors at many targets, by sequential simulation (Vecchia 1988). The targets come in a random order, and each
//! is drawn given its nearest sites and the nearest targets before it. All draws share those weights.

use meshfree_core::Progress;
use meshfree_core::points::Points;
use meshfree_core::statistics::median;
use meshfree_kernels::{AnyKernel, Power};
use meshfree_linalg::memory;
use meshfree_local::Tree;
use meshfree_saddle::{Formulas, Space};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, concatenate, s};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use crate::error::Error;
use crate::holdout::trial::{Held, predictor};
use crate::samples::Samples;
use crate::settings::Settings;

/// The sites, and the earlier targets, that a target is drawn from.
const SITES: usize = 16;
const EARLIER: usize = 16;
/// The first targets set the broadest errors, which many noisy sites make small. So the first takes up to this many sites, and the
/// number falls as the targets add up.
const WIDEST: usize = 200;
const SITES_IN_ALL: usize = 1 << 14;
/// Noise of this share of the usual variance tells apart targets that coincide, and keeps the weights of a smooth kernel small.
const TRACE: f64 = 1e-5;
/// The draws that go through the weights together: a cache line at each target.
const LANES: usize = 8;
/// The targets whose weights are found at once.
const WAVE: usize = 1 << 16;

/// How to draw one process at some targets, given that it is 0 at the sites.
struct Sequence {
    /// The targets' rows, in the order of drawing. All else is in that order.
    order: Vec<usize>,
    /// The places and the weights of each one's earlier targets. Those that are lacking have a weight of 0.
    earlier: Vec<[(u32, f64); EARLIER]>,
    /// Each one's deviation given those and the sites, and given the sites alone.
    deviations: Vec<[f64; 2]>,
}

/// The errors of a fit, in two parts. What the fit takes for noise is mostly detail that is finer than the sites can show, so it
/// is drawn as a rough field between them.
pub(crate) struct Errors {
    field: Sequence,
    detail: Option<Sequence>,
    /// The variance of that detail, in the kernel's units.
    noise: f64,
}

impl Errors {
    /// For targets in measured coordinates. The tree holds the samples' sites.
    pub(crate) fn new(
        settings: &Settings,
        samples: &Samples,
        tree: &Tree,
        targets: ArrayView2<'_, f64>,
        progress: &Progress,
    ) -> Result<Self, Error> {
        // No stencil predicts a very smooth field as well as its fit does. A cubic spline's errors are only a little rougher.
        let (kernel, smoothing) = match settings.gains_from_every_site() {
            true => (Power::CUBIC.into(), 0.0),
            false => (settings.kernel.clone(), settings.smoothing),
        };
        let of = |kernel: AnyKernel, smoothing: f64| {
            Sequence::new(kernel, samples.noises(smoothing), tree, targets, progress)
        };
        Ok(Self {
            field: of(kernel, smoothing)?,
            detail: (smoothing > 0.0).then(|| of(Power::LINEAR.into(), 0.0)).transpose()?,
            noise: smoothing * median(samples.shares.iter().copied()),
        })
    }

    /// So many draws of each target's error over its deviation, a row for each draw. Each depends on its number and the `stream` alone.
    pub(crate) fn draw(&self, count: usize, stream: [u64; 3]) -> Result<Array2<f64>, Error> {
        let mut draws = memory::zeros(self.field.order.len(), count)?.reversed_axes();
        let share = |at: usize| self.noise / (self.noise + self.field.deviations[at][1].powi(2));
        draws.axis_chunks_iter_mut(Axis(0), LANES).into_par_iter().enumerate().for_each(
            |(block, mut own)| {
                let mix =
                    |seed: u64, part: u64| Xoshiro256PlusPlus::seed_from_u64(seed ^ part).random();
                let mut random = Xoshiro256PlusPlus::seed_from_u64(
                    stream.into_iter().chain([block as u64]).fold(0, mix),
                );
                self.field.add(&mut own, |at| 1.0 - share(at), &mut random);
                self.detail.iter().for_each(|detail| detail.add(&mut own, share, &mut random));
            },
        );
        Ok(draws)
    }
}

impl Sequence {
    /// For the process of this kernel, with these noises at the tree's sites. Every sequence takes the targets in the same order.
    fn new(
        kernel: AnyKernel,
        mut noises: Vec<f64>,
        tree: &Tree,
        targets: ArrayView2<'_, f64>,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let (first, count) = (noises.len(), targets.nrows());
        let mut order = Vec::from_iter(0..count);
        order.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(0));
        let all = concatenate![Axis(0), tree.points().view(), targets.select(Axis(0), &order)];
        let points = Points::new(all.view());
        let is_noisy = noises.iter().any(|&own| own > 0.0);
        noises.resize(first + count, 0.0);
        let with_noise = |trace: f64| {
            let space = Space::new(kernel.clone())
                .with_smoothing(noises.iter().map(|own| own + trace).collect::<Vec<_>>());
            space.clone().with_degree(space.degree().max(Some(0)))
        };
        let of_sites = |near: &mut Vec<_>, at: usize| -> Held {
            let wide =
                if is_noisy { WIDEST.min(SITES_IN_ALL / (at + 1).next_power_of_two()) } else { 0 };
            tree.nearest(
                points.row(first + at),
                SITES.max(2 * points.dimension() + 2).max(wide),
                near,
            );
            ((first + at) as u32, near.iter().map(|one| one.site).collect())
        };
        let some: Vec<Held> =
            (0..count.min(WAVE / 64)).map(|at| of_sites(&mut Vec::new(), at)).collect();
        let usual = median(predictor(&with_noise(0.0), &points, &some)?.variances.into_iter());
        let space = with_noise(TRACE * usual.clamp(f64::MIN_POSITIVE.sqrt(), f64::MAX));

        let mut own = Self { order, earlier: Vec::new(), deviations: Vec::new() };
        let mut so_far = Tree::new(all.slice(s![first..=first, ..]))?;
        while own.earlier.len() < count {
            // Of the targets in the tree, at least half come before each of this wave.
            let start = own.earlier.len();
            if start == so_far.points().len() {
                so_far = Tree::new(all.slice(s![first..first + count.min(2 * start), ..]))?;
            }
            let wave = start..so_far.points().len().min(start + WAVE);
            let mut stencils: Vec<Held> =
                wave.into_par_iter().map_init(Vec::new, of_sites).collect();
            let alone = predictor(&space, &points, &stencils)?.variances;
            stencils.par_iter_mut().for_each_init(Vec::new, |near, (target, nodes)| {
                so_far.nearest(points.row(*target as usize), 2 * EARLIER, near);
                let rows = near.iter().map(|one| one.site + first as u32);
                nodes.extend(rows.filter(|row| row < target).take(EARLIER));
            });
            let given = predictor(&space, &points, &stencils)?;
            for formula in given.chunks.iter().flat_map(Formulas::iter) {
                let terms = formula.nodes.iter().zip(formula.weights);
                let mut terms = terms
                    .filter_map(|(node, &weight)| Some((node.checked_sub(first as u32)?, weight)));
                own.earlier.push(std::array::from_fn(|_| terms.next().unwrap_or_default()));
            }
            own.deviations.extend(
                given
                    .variances
                    .iter()
                    .zip(alone)
                    .map(|(&given, alone)| [given, alone].map(f64::sqrt)),
            );
            progress.report("simulating", own.earlier.len(), count)?;
        }
        Ok(own)
    }

    /// Adds a draw to each row, with this share of a unit variance at each target.
    fn add(
        &self,
        draws: &mut ArrayViewMut2<'_, f64>,
        share: impl Fn(usize) -> f64,
        random: &mut Xoshiro256PlusPlus,
    ) {
        let mut errors = vec![[0.0; LANES]; self.order.len()];
        for (at, (earlier, [given, alone])) in self.earlier.iter().zip(&self.deviations).enumerate()
        {
            let mut sum = [(); LANES].map(|()| given * random.sample::<f64, _>(StandardNormal));
            for &(other, weight) in earlier {
                sum.iter_mut()
                    .zip(errors[other as usize])
                    .for_each(|(sum, error)| *sum += weight * error);
            }
            errors[at] = sum;
            let factor = share(at).sqrt() / alone;
            draws
                .column_mut(self.order[at])
                .iter_mut()
                .zip(sum)
                .for_each(|(draw, error)| *draw += factor * error);
        }
    }
}
