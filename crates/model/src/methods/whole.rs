//! One fit of all the sites, dense while that is quick, and iterative from there on.

use std::borrow::Cow;

use meshfree_core::Progress;
use meshfree_core::statistics::spread_rows;
use meshfree_global::{Convergence, Dense, Iterative, LeaveOneOut};
use meshfree_local::{Field, Request};
use meshfree_saddle::Space;
use ndarray::{Array1, ArrayView2};

use super::low_rank;
use crate::arrays::Arrays;
use crate::fitted::{Fit, Fitted};
use crate::notice::{JITTER, JITTERED_SITES};
use crate::problem::Problem;
use crate::{Error, Method, Notice, Settings};

/// The most sites that are fitted to rounding. That takes a few seconds, and 800 MB.
pub(super) const DENSE_SITES: usize = 10_000;

/// A fit that only serves to find a norm takes at most this many sites, unless it can iterate.
const NORMED_SITES: usize = 4000;

/// Whether this many sites are fitted by iteration. It is an error if neither way is open.
pub(super) fn is_iterative(
    space: &Space,
    sites: usize,
    tolerance: Option<f64>,
) -> Result<bool, Error> {
    if tolerance.is_some() {
        Iterative::check_space(space)?;
        return Ok(true);
    }
    if Iterative::check_space(space).is_ok() {
        return Ok(sites > DENSE_SITES || Dense::check_size(sites).is_err());
    }
    Dense::check_size(sites)?;
    Ok(false)
}

pub(super) fn fit(problem: &Problem, progress: &Progress) -> Fit {
    let (space, settings) = (problem.space(), &problem.settings);
    let (sites, values) = (problem.samples.sites.view(), problem.samples.values.view());
    if let Some(rank) = settings.rank {
        return low_rank::fit(problem, rank, progress);
    }
    if is_iterative(&space, sites.nrows(), settings.tolerance)? {
        let tolerance = settings.tolerance_or_usual();
        return Ok(Box::new(Iterative::fit(&space, sites, values, tolerance, progress)?));
    }
    Ok(Box::new(Direct::fit(problem)?))
}

/// Each column's norm in the native space of a fit's power function.
pub(crate) fn norms(fitted: &dyn Fitted, problem: &Problem) -> Result<Array1<f64>, Error> {
    // Below the degree that the kernel needs, there is no norm.
    if !problem.space().is_definite() {
        return Ok(Array1::from_elem(problem.samples.columns.len(), f64::INFINITY));
    }
    fitted.norms(problem)?.map_or_else(|| for_norms(problem), Ok)
}

/// A global fit of the problem's samples, whose norm stands in for that of a method that has none.
fn for_norms(problem: &Problem) -> Result<Array1<f64>, Error> {
    let (space, samples) = (Space::new(problem.settings.kernel.clone()), &problem.samples);
    let iterates = samples.len() > NORMED_SITES && Iterative::check_space(&space).is_ok();
    let settings = Settings {
        method: Method::Global,
        degree: space.degree().filter(|_| problem.settings.degree.is_some()),
        tolerance: iterates.then_some(Iterative::TOLERANCE),
        guard: false,
        rank: None,
        ..problem.settings.clone()
    };
    let some = samples
        .select(&spread_rows(samples.len(), if iterates { samples.len() } else { NORMED_SITES }));
    let whole = Problem::new(settings, some, false)?;
    Ok(fit(&whole, &Progress::default())?.norms(&whole)?.unwrap_or_default())
}

pub(super) fn load(problem: &Problem, arrays: &mut Arrays<'_>) -> Fit {
    let (space, sites) = (problem.space(), problem.samples.sites.view());
    let columns = problem.samples.columns.len();
    if problem.settings.rank.is_some() {
        return low_rank::load(problem, arrays);
    }
    if !arrays.has("convergence") {
        let expansion = arrays.next_expansion("", &space, sites, columns)?;
        return Ok(Box::new(Direct {
            dense: Dense::from_expansion(&space, expansion)?,
            notice: None,
        }));
    }
    let kernel = space.kernel().clone().with_epsilon(arrays.next_row("epsilon", 1)?[0])?;
    let own_space = Space::new(kernel).with_degree(space.degree());
    let expansion = arrays.next_expansion("", &own_space, sites, columns)?;
    let stored = arrays.next("convergence", (columns, 3))?;
    let rows = stored.rows().into_iter();
    let convergence = rows.map(|row| Convergence::new(row[0] as usize, row[1], row[2])).collect();
    let tolerance = problem.settings.tolerance_or_usual();
    Ok(Box::new(Iterative::from_expansion(&space, expansion, tolerance, convergence)?))
}

/// A dense fit, and how it dealt with a singular system.
#[derive(Debug, Clone)]
struct Direct {
    dense: Dense,
    notice: Option<Notice>,
}

impl Direct {
    fn fit(problem: &Problem) -> Result<Self, Error> {
        let (space, settings) = (problem.space(), &problem.settings);
        let (sites, values) = (problem.samples.sites.view(), problem.samples.values.view());
        let mut dense = Dense::fit(&space, sites, values)?;
        let (is_singular, mut notice) = (dense.is_singular()?, None);
        let is_jittered = space.kernel().cpd_order() == 0
            && settings.smoothing == 0.0
            && sites.nrows() <= JITTERED_SITES;
        if is_singular && is_jittered {
            // Few sites notice each function that a cut drops. A jitter fades them out instead.
            // The fit still answers to the equations without it, and so warns if it misses them.
            let jittered = Dense::fit(&space.clone().with_smoothing(JITTER), sites, values)?;
            dense = Dense::from_expansion(&space, jittered.expansion().clone())?;
            notice = Some(Notice::Jittered);
        } else if is_singular {
            let (functions, sites) = (dense.saddle()?.rank(), sites.nrows());
            notice = (functions < sites).then_some(Notice::Truncated { functions, sites });
        }
        if !problem.keeps_factors {
            dense = Dense::from_expansion(&space, dense.expansion().clone())?;
        }
        // The search means a flat kernel to be solved so, and has judged it that way.
        Ok(Self { dense, notice: notice.filter(|_| !settings.is_kernel_chosen) })
    }

    /// The fit for work that factors its system. Where the factors may not stay, a copy takes them away.
    fn for_factoring(&self, problem: &Problem) -> Cow<'_, Dense> {
        if problem.keeps_factors {
            Cow::Borrowed(&self.dense)
        } else {
            Cow::Owned(self.dense.clone())
        }
    }
}

impl Fitted for Direct {
    fn evaluate(
        &self,
        problem: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        let dense =
            if request.power() { self.for_factoring(problem) } else { Cow::Borrowed(&self.dense) };
        Ok(dense.evaluate(targets, request)?)
    }

    fn residuals(&self, problem: &Problem) -> Result<Vec<f64>, Error> {
        Ok(self.dense.residuals(problem.samples.values.view())?)
    }

    fn norms(&self, problem: &Problem) -> Result<Option<Array1<f64>>, Error> {
        Ok(Some(self.dense.norms(problem.samples.values.view())?))
    }

    fn notices(&self, _: &Problem) -> Result<Vec<Notice>, Error> {
        Ok(self.notice.as_slice().to_vec())
    }

    fn save(&self, arrays: &mut Arrays<'_>) -> &'static str {
        arrays.put_expansions("", &[self.dense.expansion()]);
        "dense"
    }

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted> {
        Box::new(Self { dense: self.dense.with_progress(progress), ..*self })
    }

    fn leave_one_out(&self, problem: &Problem) -> Result<Option<LeaveOneOut>, Error> {
        let dense = self.for_factoring(problem);
        // The closed form needs the true inverse, which a singular system does not give.
        if dense.saddle()?.is_singular() {
            return Ok(None);
        }
        Ok(Some(dense.leave_one_out()?))
    }
}

impl Fitted for Iterative {
    fn evaluate(
        &self,
        _: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        Ok(self.evaluate(targets, request)?)
    }

    fn residuals(&self, _: &Problem) -> Result<Vec<f64>, Error> {
        Ok(self.convergence().iter().map(|column| column.residual).collect())
    }

    fn norms(&self, problem: &Problem) -> Result<Option<Array1<f64>>, Error> {
        Ok(Some(self.norms(problem.samples.values.view())?))
    }

    fn convergence(&self) -> &[Convergence] {
        self.convergence()
    }

    fn save(&self, arrays: &mut Arrays<'_>) -> &'static str {
        let row = |column: &Convergence| [column.iterations as f64, column.residual, column.range];
        arrays.put_expansions("", &[self.expansion()]);
        arrays.put_rows("epsilon", 1, std::iter::once(self.expansion().kernel().epsilon()));
        arrays.put_rows("convergence", 3, self.convergence().iter().flat_map(row));
        "iterative"
    }

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted> {
        Box::new(Iterative::with_progress(*self, progress))
    }
}
