//! A part fitted again without some of its sites, to see its own errors at those.

use std::sync::OnceLock;

use meshfree_core::Progress;
use meshfree_core::points::Points;
use meshfree_core::statistics::spread_rows;
use meshfree_global::LeaveOneOut;
use meshfree_local::{Field, Request, spatial_order};
use ndarray::{Array2, ArrayView2, Axis};

use crate::Error;
use crate::error::cached;
use crate::part::Part;
use crate::problem::{CLOSED_FORM, Problem};
use crate::process::deviation::{Deviations, Errors, HELD, LEAST_SITES};

/// Leaving out a tenth hardly changes the spacing.
const FOLDS: usize = 10;

/// The sites of a part, dealt out in runs along a space-filling curve. On survey lines and the like
/// a run is as long as the gaps are wide, and otherwise it is one site.
pub(crate) struct Folds<'a> {
    part: &'a Part,
    order: Vec<u32>,
    /// The number of the run of each of those.
    runs: Vec<usize>,
}

impl<'a> Folds<'a> {
    /// The part must have two or more sites.
    pub(crate) fn new(part: &'a Part) -> Result<Self, Error> {
        let sites = part.problem.samples.sites.view();
        let (order, run) = (spatial_order(&Points::new(sites)), part.problem.scales()?.run());
        Ok(Self { part, runs: (0..order.len()).map(|at| at / run).collect(), order })
    }

    /// Each run is the sites of one group, such as a station, by their numbers.
    pub(crate) fn of_groups(part: &'a Part, numbers: &[usize]) -> Self {
        let mut order = Vec::from_iter(0..numbers.len() as u32);
        order.sort_by_key(|&row| numbers[row as usize]);
        let groups = order.chunk_by(|&a, &b| numbers[a as usize] == numbers[b as usize]);
        let runs = groups.enumerate().flat_map(|(run, rows)| vec![run; rows.len()]).collect();
        Self { part, order, runs }
    }

    pub(crate) fn run_count(&self) -> usize {
        self.runs.last().map_or(0, |last| last + 1)
    }

    /// Every site left out alone, where that is the fair test and the method has it cheaply.
    pub(crate) fn closed_form(&self) -> Result<Option<LeaveOneOut>, Error> {
        // With fewer sites the folds leave out one each anyway.
        if self.run_count() < self.order.len() || !(FOLDS..=CLOSED_FORM).contains(&self.order.len())
        {
            return Ok(None);
        }
        self.part.fitted.leave_one_out(&self.part.problem)
    }

    /// The part's sites, in measured coordinates.
    pub(crate) fn sites(&self) -> &Array2<f64> {
        &self.part.problem.samples.sites
    }

    pub(crate) fn len(&self) -> usize {
        FOLDS.min(self.run_count())
    }

    /// One fold's rows, and the part fitted to all the others with the same settings.
    pub(crate) fn split(&self, fold: usize) -> Result<(Vec<usize>, Part), Error> {
        let (mut held, mut rest) = (Vec::new(), Vec::new());
        for (at, &row) in self.order.iter().enumerate() {
            let side = if self.runs[at] % FOLDS == fold { &mut held } else { &mut rest };
            side.push(row as usize);
        }
        let Problem { settings, samples, .. } = &self.part.problem;
        let problem = Problem::new(settings.clone(), samples.select(&rest), true)?;
        Ok((held, Part::fit(problem, &Progress::default())?))
    }
}

/// A part's field and its deviations, at targets in measured coordinates. The cell keeps any calibration for later calls.
pub(crate) fn with_deviations(
    (part, cell): (&Part, &OnceLock<Deviations>),
    targets: ArrayView2<'_, f64>,
    request: &Request,
    progress: &Progress,
) -> Result<(Field, Array2<f64>), Error> {
    if let Some(found) = part.evaluate_with_deviations(targets, request)? {
        return Ok(found);
    }
    let (field, variances) = part.evaluate_with_variances(targets, request)?;
    Ok((field, calibration((part, cell), progress)?.at(part.tree()?, targets, variances)?))
}

/// The deviations of a part for which no trial stands in, from its own errors.
pub(crate) fn calibration<'a>(
    (part, cell): (&Part, &'a OnceLock<Deviations>),
    progress: &Progress,
) -> Result<&'a Deviations, Error> {
    let Problem { settings, samples, .. } = &part.problem;
    cached(cell, || {
        let errors = (samples.len() >= LEAST_SITES).then(|| errors(part, progress)).transpose()?;
        Deviations::new(settings, samples, part.problem.misses(None)?, errors)
    })
}

/// A part's own errors at about so many held-out sites as fix a deviation.
fn errors(part: &Part, progress: &Progress) -> Result<Errors, Error> {
    let (folds, Problem { settings, samples, .. }) = (Folds::new(part)?, &part.problem);
    if let Some(left) = folds.closed_form()? {
        return Errors::left_out(left, settings, samples, part.tree()?);
    }
    let (mut errors, mut terms, mut all_noises) = (Vec::new(), Vec::new(), Vec::new());
    let (mut rows, mut distances) = (Vec::new(), Vec::new());
    for fold in 0..folds.len() {
        let (held, rest) = folds.split(fold)?;
        let some: Vec<usize> = spread_rows(held.len(), HELD).iter().map(|&at| held[at]).collect();
        let held = part.problem.samples.select(&some);
        rows.extend(some);
        distances.extend(rest.tree()?.distances(held.sites.view(), 1)?);
        let (field, mut own) = rest.evaluate_with_variances(held.sites.view(), &Request::new())?;
        let noises = held.noises(settings.smoothing);
        own.column_mut(0).scaled_add(1.0, &ndarray::aview1(&noises));
        errors.push(field.values - held.values);
        terms.push(own);
        all_noises.extend(noises);
        progress.report("calibrating", all_noises.len().min(HELD), HELD)?;
        if all_noises.len() >= HELD {
            break;
        }
    }
    Ok(Errors {
        sites: part.problem.samples.sites.select(Axis(0), &rows),
        distances,
        errors: stacked(&errors)?,
        terms: stacked(&terms)?,
        noises: all_noises,
        across: 0,
    })
}

fn stacked(blocks: &[Array2<f64>]) -> Result<Array2<f64>, Error> {
    let views: Vec<_> = blocks.iter().map(|block| block.view()).collect();
    Ok(ndarray::concatenate(Axis(0), &views).map_err(|_| meshfree_linalg::Error::Shape)?)
}
