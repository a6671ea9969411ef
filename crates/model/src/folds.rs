//! A part fitted again without some of its sites, to see its own errors at those.

use meshfree_core::Progress;
use meshfree_core::points::Points;
use meshfree_core::statistics::spread_rows;
use meshfree_global::LeaveOneOut;
use meshfree_local::{Request, spatial_order};
use ndarray::{Array2, Axis};

use crate::Error;
use crate::part::Part;
use crate::problem::{CLOSED_FORM, Problem};
use crate::process::deviation::{Errors, HELD};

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

    /// Each run is the sites of one station, by their numbers.
    pub(crate) fn of_stations(part: &'a Part, stations: &[usize]) -> Self {
        let mut order = Vec::from_iter(0..stations.len() as u32);
        order.sort_by_key(|&row| stations[row as usize]);
        let groups = order.chunk_by(|&a, &b| stations[a as usize] == stations[b as usize]);
        let runs = groups.enumerate().flat_map(|(run, rows)| vec![run; rows.len()]).collect();
        Self { part, order, runs }
    }

    fn run_count(&self) -> usize {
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

/// A part's own errors at about so many held-out sites as fix a deviation.
pub(crate) fn errors(part: &Part, progress: &Progress) -> Result<Errors, Error> {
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
