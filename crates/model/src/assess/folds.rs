//! A part fitted again without some of its sites, to see its own errors at those.

use std::ops::RangeInclusive;

use meshfree_core::Progress;
use meshfree_core::points::Points;
use meshfree_global::LeaveOneOut;
use meshfree_local::spatial_order;

use crate::Error;
use crate::fitted::Problem;
use crate::holdout::holes::Holes;
use crate::part::Part;

/// Leaving out a tenth hardly changes the spacing.
const FOLDS: usize = 10;
/// With fewer sites the folds leave out one each anyway. With more, the closed form takes seconds.
const CLOSED_FORM: RangeInclusive<usize> = FOLDS..=2000;

/// The sites of a part, dealt out in runs along a space-filling curve. On survey lines and the like
/// a run is as long as the gaps are wide, and otherwise it is one site.
pub(crate) struct Folds<'a> {
    part: &'a Part,
    order: Vec<u32>,
    run: usize,
}

impl<'a> Folds<'a> {
    /// The part must have two or more sites.
    pub(crate) fn new(part: &'a Part) -> Result<Self, Error> {
        let sites = part.problem.samples.sites.view();
        Ok(Self { part, order: spatial_order(&Points::new(sites)), run: Holes::run(sites)? })
    }

    /// Every site left out alone, where that is the fair test and the method has it cheaply.
    pub(crate) fn closed_form(&self) -> Result<Option<LeaveOneOut>, Error> {
        if self.run > 1 || !CLOSED_FORM.contains(&self.order.len()) {
            return Ok(None);
        }
        self.part.fitted.leave_one_out(&self.part.problem)
    }

    pub(crate) fn len(&self) -> usize {
        FOLDS.min(self.order.len().div_ceil(self.run))
    }

    /// One fold's rows, and the part fitted to all the others with the same settings.
    pub(crate) fn split(&self, fold: usize) -> Result<(Vec<usize>, Part), Error> {
        let (mut held, mut rest) = (Vec::new(), Vec::new());
        for (at, &row) in self.order.iter().enumerate() {
            let side = if at / self.run % FOLDS == fold { &mut held } else { &mut rest };
            side.push(row as usize);
        }
        let Problem { settings, samples, .. } = &self.part.problem;
        let problem = Problem::new(settings.clone(), samples.select(&rest), true)?;
        Ok((held, Part::fit(problem, &Progress::default())?))
    }
}
