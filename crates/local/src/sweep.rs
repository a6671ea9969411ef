//! The loop that every local method shares: find stencils, solve, widen where that fails.
//!
//! Targets go in chunks of a fixed size and order, so results do not depend on the threads.

use meshfree_core::points::Points;
use meshfree_saddle::{Formulas, Functional, PowerFunction, Rule, Slot};
use rayon::prelude::*;

use crate::neighborhood::{Neighborhoods, SPACED};
use crate::stretch::Metrics;
use crate::{Error, Local, Method};

/// Nodes in the stencils of one task, and tasks between reports of progress.
const CHUNK_NODES: usize = 16_384;
const CHUNKS: usize = 64;
/// The most targets in a task, and in one of a rule that takes milliseconds for each.
const CHUNK_TARGETS: usize = 512;
const SLOW_CHUNK_TARGETS: usize = 4;

/// How far the degree may fall where the widest stencil is inconsistent.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Lowering {
    Never,
    ToOrder,
    Freely,
}

pub(crate) struct Sweep<'a> {
    local: &'a Local,
    rule: Box<dyn Rule>,
    power: Option<PowerFunction>,
    orders: Vec<usize>,
    neighborhoods: Neighborhoods<'a>,
    targets: &'a Points<'a>,
    lowering: Lowering,
    metrics: Option<Metrics<'a>>,
}

/// An inconsistent slot, and the level at which it came closest.
struct Open {
    slot: Slot,
    level: usize,
    missed_degree: usize,
    error: meshfree_saddle::Error,
}

fn at(slot: Slot, cause: meshfree_saddle::Error) -> Error {
    Error::Target { target: slot.target as usize, cause }
}

/// Where a slot stands among the open ones, which are sorted.
fn position(open: &[Open], slot: Slot) -> Option<usize> {
    open.binary_search_by_key(&slot, |open| open.slot).ok()
}

/// Those of the rows, in their order, that have an open slot which is `wanted`.
fn rows_among(rows: &[u32], open: &[Open], wanted: impl Fn(&Open) -> bool) -> Vec<u32> {
    let is_listed = |&row: &u32| {
        let from = open.partition_point(|open| open.slot.target < row);
        open[from..].iter().take_while(|open| open.slot.target == row).any(&wanted)
    };
    rows.iter().copied().filter(is_listed).collect()
}

impl<'a> Sweep<'a> {
    pub(crate) fn new(
        local: &'a Local,
        method: &Method,
        functionals: &[Functional],
        targets: &'a Points<'a>,
        lowering: Lowering,
        power: bool,
    ) -> Result<Self, Error> {
        let dimension = targets.dimension();
        functionals.iter().try_for_each(|functional| functional.check(targets.len(), dimension))?;
        let kernel = local.power_kernel.as_ref().or(local.method.kernel());
        let neighborhoods = Neighborhoods::new(local, targets, method.radius())?;
        let rule =
            method.rule(functionals, local.tree.points(), targets, kernel.filter(|_| power))?;
        let power = match kernel {
            Some(kernel) if power => Some(PowerFunction::new(kernel, functionals, dimension)?),
            None if power => return Err(meshfree_saddle::Error::NoKernel.into()),
            _ => None,
        };
        let orders = functionals.iter().map(Functional::order).collect();
        Ok(Self { local, rule, neighborhoods, power, orders, targets, lowering, metrics: None })
    }

    pub(crate) fn with_metrics(self, metrics: Metrics<'a>) -> Self {
        Self { metrics: Some(metrics), ..self }
    }

    /// About the most nodes in a stencil that is not widened.
    pub(crate) fn stencil_size(&self) -> usize {
        self.neighborhoods.size()
    }

    /// Finds the formulas of these targets, starting at this level. `map` runs on each chunk's
    /// formulas, and `reduce` on its results in order.
    pub(crate) fn run<R: Send>(
        &self,
        rows: &[u32],
        level: usize,
        map: impl Fn(&Formulas) -> R + Sync,
        mut reduce: impl FnMut(R) + Send,
    ) -> Result<(), Error> {
        let is_slow = matches!(self.local.method, Method::Precise(_) | Method::Minimal(..));
        let most = if is_slow { SLOW_CHUNK_TARGETS } else { CHUNK_TARGETS };
        // Shared stencils are few, and must still fill the lanes.
        let chunk = if self.local.overlaps {
            most
        } else {
            CHUNK_NODES.div_ceil(self.stencil_size()).min(most)
        };
        let stage = if level == 0 { "solving" } else { "repairing" };
        let (mut solved, mut done) = (Vec::new(), 0);
        // One wave is reduced while the next is solved.
        for wave in rows.chunks(chunk * CHUNKS) {
            let solve = |formulas: &mut Formulas, rows| {
                self.chunk(rows, level, formulas).map(|()| map(formulas))
            };
            let tasks = wave.par_chunks(chunk).with_max_len(4).map_init(Formulas::default, solve);
            let (next, ()) = if solved.is_empty() {
                (tasks.collect::<Vec<_>>(), ())
            } else {
                rayon::join(|| tasks.collect(), || solved.drain(..).for_each(&mut reduce))
            };
            solved = next.into_iter().collect::<Result<_, _>>()?;
            done += wave.len();
            self.local.progress.report(stage, done, rows.len())?;
        }
        solved.into_iter().for_each(reduce);
        Ok(())
    }

    fn chunk(&self, rows: &[u32], first: usize, out: &mut Formulas) -> Result<(), Error> {
        if let Some(metrics) = &self.metrics {
            let (stretched, rest) = metrics.solve(rows)?;
            self.on_nearest(&rest, first, out)?;
            metrics.mark_poor(out);
            stretched.iter().for_each(|formula| out.copy(formula));
        } else {
            self.on_nearest(rows, first, out)?;
        }
        if let Some(power) = &self.power {
            power.certify(self.local.tree.points(), self.targets, out)?;
            power.sharpen(self.local.tree.points(), self.targets, out);
        }
        Ok(())
    }

    fn on_nearest(&self, rows: &[u32], first: usize, out: &mut Formulas) -> Result<(), Error> {
        if rows.is_empty() {
            out.clear();
            return Ok(());
        }
        let mut open = self.solve(rows, first, false, out)?;
        for level in first + 1..=self.local.widest() {
            if open.is_empty() {
                break;
            }
            self.widen(rows, level, &mut open, out)?;
        }
        self.lower(rows, &open, out)
    }

    /// Tries the open slots on the stencils of this level. Those that still fail stay open.
    fn widen(
        &self,
        rows: &[u32],
        level: usize,
        open: &mut Vec<Open>,
        out: &mut Formulas,
    ) -> Result<(), Error> {
        let mut retry = Formulas::default();
        let failed = self.solve(&rows_among(rows, open, |_| true), level, false, &mut retry)?;
        for formula in retry.iter().filter(|formula| position(open, formula.slot).is_some()) {
            out.copy(formula);
        }
        open.retain(|open| position(&failed, open.slot).is_some());
        for failure in failed {
            if let Some(at) = position(open, failure.slot)
                && failure.missed_degree > open[at].missed_degree
            {
                open[at] = failure;
            }
        }
        Ok(())
    }

    /// Gives each open slot a lower degree, on the stencil where it came closest, if that is allowed.
    fn lower(&self, rows: &[u32], open: &[Open], out: &mut Formulas) -> Result<(), Error> {
        let is_allowed = |failure: &Open| match self.lowering {
            Lowering::Never => false,
            Lowering::ToOrder => {
                failure.missed_degree > self.orders[failure.slot.functional as usize]
            }
            Lowering::Freely => true,
        };
        if let Some(failure) = open.iter().find(|failure| !is_allowed(failure)) {
            return Err(at(failure.slot, failure.error.clone()));
        }
        let mut retry = Formulas::default();
        for level in (0..=SPACED).filter(|&level| open.iter().any(|open| open.level == level)) {
            let rows = rows_among(rows, open, |open| open.level == level);
            if let Some(failure) = self.solve(&rows, level, true, &mut retry)?.pop() {
                return Err(at(failure.slot, failure.error));
            }
            for formula in retry.iter() {
                if position(open, formula.slot).is_some_and(|at| open[at].level == level) {
                    out.copy(formula);
                }
            }
        }
        Ok(())
    }

    /// Solves on the stencils of one level, and returns the inconsistent slots in order.
    fn solve(
        &self,
        rows: &[u32],
        level: usize,
        lower: bool,
        out: &mut Formulas,
    ) -> Result<Vec<Open>, Error> {
        out.clear();
        out.reserve(rows.len() * self.orders.len(), self.local.neighbors);
        self.rule.solve(&self.neighborhoods.stencils(rows, level)?, lower, out);
        let mut failures = out.take_failures();
        failures.sort_by_key(|failure| failure.0);
        let open = failures.into_iter().map(|(slot, error)| match error.missed() {
            Some(monomial) => Ok(Open { slot, level, missed_degree: monomial.total(), error }),
            None => Err(at(slot, error)),
        });
        open.collect()
    }
}
