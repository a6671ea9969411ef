//! The sparse triangular `U` for which `UᵀU` is close to the inverse of the kernel matrix.
//!
//! Row `i` is the error of predicting site `i` from earlier ones, over its deviation (Schäfer,
//! Katzfuss and Owhadi 2021). Every row annihilates the polynomials. The anchors have none.

use std::ops::Range;

use meshfree_core::simd::{Job, Lanes, Simd};
use meshfree_core::{Operator, Progress};
use meshfree_kernels::{Kernel, ThinPlate};
use meshfree_linalg::memory;
use meshfree_local::Tree;
use meshfree_saddle::{Formulas, KernelRule, Rule, Space, Stencils};
use ndarray::s;
use rayon::prelude::*;

use super::earlier::Earlier;
use super::sites::Ordered;
use super::stencil::{Stencil, Target};
use crate::Error;

/// The sites that a row takes besides its base, and their candidates, which with the site itself fill
/// whole vectors. More save iterations, which pays for smoother kernels and dearer sums.
const SIZES: [(usize, usize); 4] = [(20, 47), (32, 79), (40, 95), (56, 143)];
/// Rows in one task, and between reports of progress.
const TASK: usize = 256;
const WAVE: usize = 1 << 15;
/// The first sites that share one index. Each later index has half as many again as the last.
const FIRST_INDEX: usize = 256;
/// The sites that give the usual variance.
const SAMPLED: usize = 128;
/// On fewer sites than this, to find out whether the nearest will do takes too much of the time that they save.
const BATCHED_SITES: usize = 2000;
/// So many of the nearest sites take about as few iterations as the picks do, in the plane and in space. They serve if
/// their precision is over the first share of the picks' own, in the second share of the sampled rows.
const NEAREST: [usize; 2] = [36, 57];
const GOOD_ENOUGH: f64 = 0.98;
const GOOD_SHARE: f64 = 0.9;

/// A lower triangular matrix. Each row has room for `width` entries beside its diagonal.
#[derive(Debug)]
pub(super) struct Rows {
    pub(super) width: usize,
    pub(super) lengths: Vec<u32>,
    pub(super) columns: Vec<u32>,
    pub(super) entries: Vec<f64>,
    pub(super) diagonal: Vec<f64>,
}

/// The picks and the candidates of a row.
fn sizes(sites: &Ordered) -> (usize, usize) {
    let is_smooth = sites.kernel.smoothness() > ThinPlate::CLASSIC.smoothness();
    let (picks, candidates) = match sites.points.dimension() {
        ..=2 => SIZES[usize::from(is_smooth)],
        3 => SIZES[1 + usize::from(is_smooth)],
        _ => SIZES[3],
    };
    (picks, candidates.max(2 * sites.rank() + picks))
}

/// Sites of the usual scale, and an index that holds those before them. The order is by scale, so they lie about its middle.
fn sample(sites: &Ordered) -> Result<Option<(Vec<usize>, Tree)>, Error> {
    let middle = (sites.len() + sites.rank()) / 2;
    let sample: Vec<usize> = ((middle * 3 / 4).max(sites.rank())..middle)
        .step_by(middle.div_ceil(4 * SAMPLED).max(1))
        .collect();
    if sample.is_empty() {
        return Ok(None);
    }
    Ok(Some((sample, Tree::new(sites.points.view().slice(s![..middle, ..]))?)))
}

/// The sites, their noises, and an index that holds those before any that is asked about.
type Given<'a> = (&'a Ordered, &'a [f64], &'a Tree);

/// What solves rows on the nearest earlier sites, in batches. That takes a third of the time of picking the best.
struct Nearest {
    rule: KernelRule,
    space: Space,
    count: usize,
}

impl Nearest {
    /// `None` where picked sites predict clearly better, or the nearest are singular to rounding: both for smooth kernels without noise.
    fn if_good_enough(sites: &Ordered, noises: &[f64]) -> Result<Option<Self>, Error> {
        let count = NEAREST
            .get(sites.points.dimension().saturating_sub(2))
            .filter(|_| sites.len() >= BATCHED_SITES);
        let Some(count) = count else { return Ok(None) };
        let Some((sample, tree)) = sample(sites)? else { return Ok(None) };
        let space = Space::new(sites.kernel.clone())
            .with_degree(sites.span.monomials().degree())
            .with_smoothing(noises.to_vec());
        let rule = KernelRule::new(&space, &[Operator::value().into()], sites.points.dimension())?
            .with_power();
        let own = Self { rule, space, count: count + sites.rank() };
        let mut batched = Rows::blank(sample.len(), own.count)?;
        batched.task(&sample, (sites, noises, &tree)).on_nearest(&own);
        let best = Rows::diagonal_at(&sample, (sites, noises, &tree))?;
        let is_good = |(near, best): &(f64, f64)| *near > GOOD_ENOUGH * best;
        let good = batched.diagonal.into_iter().zip(best).filter(is_good).count();
        Ok((good as f64 > GOOD_SHARE * sample.len() as f64).then_some(own))
    }
}

impl Rows {
    /// The rows for sites that have these noises.
    pub(super) fn new(sites: &Ordered, noises: &[f64], progress: &Progress) -> Result<Self, Error> {
        let (n, rank) = (sites.len(), sites.rank());
        let nearest = Nearest::if_good_enough(sites, noises)?;
        let mut rows =
            Self::blank(n, nearest.as_ref().map_or(sizes(sites).0 + rank, |own| own.count))?;
        // An anchor has places for those before it, which the incomplete factor fills.
        for anchor in 0..rank {
            rows.lengths[anchor] = anchor as u32;
            for earlier in 0..anchor {
                rows.columns[anchor * rows.width + earlier] = earlier as u32;
            }
        }
        let mut done = rank;
        while done < n {
            let indexed = (done + done / 2).max(FIRST_INDEX).min(n);
            let tree = Tree::new(sites.points.view().slice(s![..indexed, ..]))?;
            while done < indexed {
                let wave: Vec<usize> = (done..indexed.min(done + WAVE)).collect();
                rows.fill(done, &wave, (sites, noises, &tree), nearest.as_ref());
                done += wave.len();
                progress.report("preconditioning", done, n)?;
            }
        }
        Ok(rows)
    }

    /// The median variance of a site given the earlier ones, without noise.
    pub(super) fn usual_variance(sites: &Ordered) -> Result<f64, Error> {
        let Some((sample, tree)) = sample(sites)? else { return Ok(sites.size) };
        let mut diagonal = Self::diagonal_at(&sample, (sites, &vec![0.0; sites.len()], &tree))?;
        Ok(diagonal.select_nth_unstable_by(sample.len() / 2, f64::total_cmp).1.powi(-2))
    }

    /// The diagonal of the picked rows of these sites.
    fn diagonal_at(sample: &[usize], given: Given<'_>) -> Result<Vec<f64>, Error> {
        let mut rows = Self::blank(sample.len(), sizes(given.0).0 + given.0.rank())?;
        Simd::active().run(rows.task(sample, given));
        Ok(rows.diagonal)
    }

    /// The task that writes all the rows, for these sites.
    fn task<'a>(&'a mut self, own: &'a [usize], (sites, noises, tree): Given<'a>) -> Fill<'a> {
        let Self { lengths, columns, entries, diagonal, .. } = self;
        Fill { sites, noises, tree, own, lengths, diagonal, columns, entries }
    }

    fn blank(count: usize, width: usize) -> Result<Self, Error> {
        Ok(Self {
            width,
            lengths: vec![0; count],
            columns: memory::zeroed(count * width)?,
            entries: memory::zeroed(count * width)?,
            diagonal: vec![0.0; count],
        })
    }

    /// Writes the rows of these sites, from row `first` on. They take the `nearest` sites, or else the best.
    fn fill(
        &mut self,
        first: usize,
        own: &[usize],
        (sites, noises, tree): Given<'_>,
        nearest: Option<&Nearest>,
    ) {
        let width = self.width;
        let tasks = (
            own.par_chunks(TASK),
            self.lengths[first..].par_chunks_mut(TASK),
            self.diagonal[first..].par_chunks_mut(TASK),
            self.columns[first * width..].par_chunks_mut(TASK * width),
            self.entries[first * width..].par_chunks_mut(TASK * width),
        );
        tasks.into_par_iter().for_each(|(own, lengths, diagonal, columns, entries)| {
            let mut task = Fill { sites, noises, tree, own, lengths, diagonal, columns, entries };
            if let Some(nearest) = nearest {
                task.on_nearest(nearest);
            }
            Simd::active().run(task);
        });
    }

    pub(super) fn len(&self) -> usize {
        self.diagonal.len()
    }

    /// Where a row's columns and entries are.
    #[inline]
    pub(super) fn places(&self, row: usize) -> Range<usize> {
        row * self.width..row * self.width + self.lengths[row] as usize
    }

    /// One row of these entries times `x`, without the diagonal.
    #[inline]
    pub(super) fn gather(&self, entries: &[f64], row: usize, x: &[f64]) -> f64 {
        let terms = entries[self.places(row)].iter().zip(&self.columns[self.places(row)]);
        // Two sums take turns, so that one need not wait for the other.
        let (next, other) = terms.fold((0.0, 0.0), |(next, other), (entry, &column)| {
            (other, next + entry * x[column as usize])
        });
        next + other
    }

    /// Adds a multiple of one row of these entries to `sums`, without the diagonal.
    #[inline]
    pub(super) fn scatter(&self, entries: &[f64], row: usize, factor: f64, sums: &mut [f64]) {
        for (entry, &column) in
            entries[self.places(row)].iter().zip(&self.columns[self.places(row)])
        {
            sums[column as usize] += factor * entry;
        }
    }

    /// `UᵀU x`.
    pub(super) fn precision(&self, x: &[f64]) -> Vec<f64> {
        // Two halves, whatever the threads, so that they cannot change the order of a sum.
        let half = |rows: Range<usize>| {
            let mut sums = vec![0.0; rows.end];
            for row in rows {
                let error = self.diagonal[row] * x[row] + self.gather(&self.entries, row, x);
                sums[row] += error * self.diagonal[row];
                self.scatter(&self.entries, row, error, &mut sums);
            }
            sums
        };
        let middle = self.len() / 2;
        let (first, mut sums) = rayon::join(|| half(0..middle), || half(middle..self.len()));
        meshfree_core::simd::add_scaled(&mut sums, 1.0, &first);
        sums
    }

    /// The diagonal of `UᵀU`.
    pub(super) fn precision_diagonal(&self) -> Vec<f64> {
        let mut sums: Vec<f64> = self.diagonal.iter().map(|entry| entry * entry).collect();
        for place in (0..self.len()).flat_map(|row| self.places(row)) {
            sums[self.columns[place] as usize] += self.entries[place].powi(2);
        }
        sums
    }
}

struct Fill<'a> {
    sites: &'a Ordered,
    noises: &'a [f64],
    tree: &'a Tree,
    own: &'a [usize],
    lengths: &'a mut [u32],
    diagonal: &'a mut [f64],
    columns: &'a mut [u32],
    entries: &'a mut [f64],
}

impl Fill<'_> {
    /// Writes the rows that a batched solve on the nearest earlier sites settles. It leaves those that are lost in rounding.
    fn on_nearest(&mut self, Nearest { rule, space, .. }: &Nearest) {
        let (points, width) = (&self.sites.points, self.columns.len() / self.lengths.len());
        let (mut earlier, mut nodes) = (Earlier::new(self.sites, self.tree), Vec::new());
        let Ok(mut stencils) = Stencils::new(points, points) else { return };
        for &site in self.own {
            earlier.candidates(site, width, &mut nodes);
            // The very first site has no stencil, and is left.
            let _ = stencils.push(site as u32, &nodes);
        }
        let mut formulas = Formulas::default();
        formulas.reserve(self.own.len(), width);
        rule.solve(&stencils, false, &mut formulas);
        for formula in formulas.iter() {
            let (site, Some(power)) = (formula.slot.target as usize, formula.quality.power) else {
                continue;
            };
            let (row, noise) = (
                self.own.partition_point(|&own| own < site),
                formula.noise(space.smoothing()) + self.noises[site],
            );
            self.diagonal[row] = (power * power + noise).sqrt().recip();
            self.lengths[row] = formula.nodes.len() as u32;
            for (place, (&node, weight)) in
                (row * width..).zip(formula.nodes.iter().zip(formula.weights))
            {
                (self.columns[place], self.entries[place]) = (node, -weight * self.diagonal[row]);
            }
        }
    }
}

/// Picks the sites of each row that is not yet written.
impl Job for Fill<'_> {
    type Output = ();

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) {
        let Self { sites, noises, tree, own, lengths, diagonal, columns, entries } = self;
        let (mut earlier, mut stencil) =
            (Earlier::new(sites, tree), Stencil::new(zero, sites, noises));
        let (mut candidates, width) = (Vec::new(), columns.len() / lengths.len());
        let (picks, count) = sizes(sites);
        // Sites that coincide have no variance at all.
        let least = (f64::EPSILON.powi(2) * sites.size).max(f64::MIN_POSITIVE);
        for (row, &site) in own.iter().enumerate() {
            if diagonal[row] > 0.0 {
                continue;
            }
            earlier.candidates(site, count, &mut candidates);
            let polynomials = sites.polynomials.row(site).to_slice().unwrap_or(&[]);
            let target = Target { point: sites.points.row(site), polynomials, noise: noises[site] };
            let [variance, rounding] = stencil.pick(&target, &candidates, picks);
            diagonal[row] = variance.max(rounding).max(least).sqrt().recip();
            for (place, (candidate, weight)) in (row * width..).zip(stencil.weights()) {
                (columns[place], entries[place]) = (candidates[candidate], -weight * diagonal[row]);
                lengths[row] += 1;
            }
        }
    }
}
