//! Held-out predictions from stencils at several scales, which stand in for a global fit and are
//! cheap enough to repeat for many settings. Each site is predicted twice: left out alone, and
//! across its hole.

use meshfree_core::Operator;
use meshfree_core::points::{Points, squared_distance};
use meshfree_polyspace::Monomials;
use meshfree_saddle::{Formulas, KernelRule, PowerFunction, Rule, Space, Stencils};
use ndarray::{Array2, Axis};
use rayon::prelude::*;

use super::holes::{AROUND, Hole, Holes, Scales};
use super::predictor::{Columns, Predictor};
use crate::Error;
use crate::geometry::Geometry;
use crate::samples::Samples;

/// A stencil's least size, in few dimensions and in more; and its greatest.
const LEAST_STENCILS: [usize; 2] = [AROUND, 60];
const LARGEST_STENCIL: usize = 200;
/// A trace of smoothing keeps flat kernels on the batched path.
pub(crate) const JITTER: f64 = 1e-12;
/// Stencils in one task.
const TASK: usize = 64;

/// The sites in a held-out stencil: twice the monomials, within the limits.
pub(crate) fn stencil_size(dimension: usize, degree: Option<usize>) -> usize {
    let twice = Monomials::count(dimension, degree.unwrap_or(0)).saturating_mul(2);
    twice.clamp(LEAST_STENCILS[usize::from(dimension > 3)], LARGEST_STENCIL)
}

/// A held-out site and its stencil, by their places in a trial's rows.
pub(crate) type Held = (u32, Vec<u32>);

pub(crate) struct Trial {
    /// The sites that any stencil uses, as `geometry` measures them; and their shares and values.
    sites: Array2<f64>,
    geometry: Geometry,
    shares: Vec<f64>,
    pub(crate) columns: Columns,
    stencils: [Vec<Held>; 2],
    /// For each kind, the distance from each held-out site to its stencil.
    pub(crate) distances: [Vec<f64>; 2],
}

impl Trial {
    /// A trial on samples that `own` measured, with stencils of this size that are compact in
    /// another geometry. The holes stay the same, so trials in different ones compare.
    pub(crate) fn new(
        samples: &Samples,
        holes: &Holes,
        size: usize,
        [own, compact_in]: [&Geometry; 2],
    ) -> Result<Self, Error> {
        let mut other = None;
        if own != compact_in {
            let mut sites = samples.sites.clone();
            own.remeasure(&mut sites, compact_in);
            other = Some(Scales::new(sites.view())?);
        }
        let (scales, points) =
            (other.as_ref().unwrap_or(&holes.scales), holes.scales.tree().points());
        let pick = |hole: &Hole| {
            let is_known = other.is_none() && size == AROUND;
            let alone = if is_known {
                hole.around.clone()
            } else {
                scales.stencil(hole.site, size, |_| false)
            };
            let across = scales.stencil(hole.site, size, |row| hole.holds(points, row));
            if across.is_empty() { [alone.clone(), alone] } else { [alone, across] }
        };
        let picked: Vec<[Vec<usize>; 2]> = holes.all.par_iter().map(pick).collect();

        let held = holes.rows();
        let mut rows: Vec<usize> =
            picked.iter().flatten().flatten().chain(&held).copied().collect();
        rows.par_sort_unstable();
        rows.dedup();
        let place = |row: &usize| rows.partition_point(|other| other < row) as u32;
        let stencils = [0, 1].map(|kind| {
            let pairs = held.par_iter().zip(&picked);
            pairs
                .map(|(site, nodes)| (place(site), nodes[kind].iter().map(place).collect()))
                .collect()
        });
        let distances: [Vec<f64>; 2] = [0, 1].map(|kind| {
            let row = |row: usize| scales.tree().points().row(row);
            let pairs = held.iter().zip(&picked);
            pairs
                .map(|(&site, nodes)| squared_distance(row(site), row(nodes[kind][0])).sqrt())
                .collect()
        });
        Ok(Self {
            sites: samples.sites.select(Axis(0), &rows),
            geometry: own.clone(),
            shares: rows.iter().map(|&row| samples.shares[row]).collect(),
            columns: Columns::new(samples.values.view(), &rows),
            stencils,
            distances,
        })
    }

    /// The held-out sites, and their shares of the smoothing.
    pub(crate) fn held(&self) -> (Array2<f64>, Vec<f64>) {
        let places: Vec<usize> = self.stencils[0].iter().map(|held| held.0 as usize).collect();
        (
            self.sites.select(Axis(0), &places),
            places.iter().map(|&place| self.shares[place]).collect(),
        )
    }

    /// A trial in the samples' own geometry, as a [`Geometry::default`].
    pub(crate) fn plain(
        samples: &Samples,
        holes: &Holes,
        degree: Option<usize>,
    ) -> Result<Self, Error> {
        let size = stencil_size(samples.dimension(), degree);
        Self::new(samples, holes, size, [&Geometry::default(); 2])
    }

    /// The weights of these settings, for both kinds of stencil.
    pub(crate) fn predictors(
        &self,
        space: Space,
        smoothing: f64,
        geometry: &Geometry,
    ) -> Result<[Predictor; 2], Error> {
        Ok([
            self.alone(space.clone(), smoothing, geometry)?,
            self.across(space, smoothing, geometry)?,
        ])
    }

    /// Those of the sites left out alone.
    pub(crate) fn alone(
        &self,
        space: Space,
        smoothing: f64,
        geometry: &Geometry,
    ) -> Result<Predictor, Error> {
        self.predictor(&self.stencils[0], space, smoothing, geometry)
    }

    /// Those across the holes.
    pub(crate) fn across(
        &self,
        space: Space,
        smoothing: f64,
        geometry: &Geometry,
    ) -> Result<Predictor, Error> {
        self.predictor(&self.stencils[1], space, smoothing, geometry)
    }

    fn predictor(
        &self,
        stencils: &[Held],
        mut space: Space,
        smoothing: f64,
        geometry: &Geometry,
    ) -> Result<Predictor, Error> {
        let trace = if space.kernel().is_scale_free() { 0.0 } else { JITTER };
        if smoothing + trace > 0.0 {
            let noise = |share: &f64| (share * smoothing).max(trace);
            space = space.with_smoothing(self.shares.iter().map(noise).collect::<Vec<_>>());
        }
        let mut sites = self.sites.clone();
        self.geometry.remeasure(&mut sites, geometry);
        predictor(&space, &Points::new(sites.view()), stencils)
    }
}

pub(crate) fn predictor(
    space: &Space,
    points: &Points<'_>,
    all: &[Held],
) -> Result<Predictor, Error> {
    let value = [Operator::value().into()];
    let rule = KernelRule::new(space, &value, points.dimension())?.with_power();
    let power = PowerFunction::new(space.kernel(), &value, points.dimension())?;
    let solve = |held: &[Held]| -> Result<Formulas, Error> {
        let (mut stencils, mut formulas) = (Stencils::new(points, points)?, Formulas::default());
        for (site, nodes) in held {
            stencils.push(*site, nodes)?;
        }
        formulas.reserve(held.len(), held[0].1.len());
        rule.solve(&stencils, true, &mut formulas);
        if let Some((_, error)) = formulas.take_failures().pop() {
            return Err(error.into());
        }
        formulas.sort();
        power.certify(points, points, &mut formulas)?;
        Ok(formulas)
    };
    let chunks: Vec<_> = all.par_chunks(TASK).map(solve).collect::<Result<_, _>>()?;
    let mut variances = Vec::new();
    for formula in chunks.iter().flat_map(Formulas::iter) {
        let power = formula.quality.power.unwrap_or(f64::INFINITY);
        let own_noise = space.smoothing().at(formula.slot.target as usize);
        variances.push(power * power + formula.noise(space.smoothing()) + own_noise);
    }
    Ok(Predictor { chunks, has_constants: space.degree().is_some(), variances })
}
