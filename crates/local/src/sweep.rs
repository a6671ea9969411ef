//! The loop that every local method shares: find stencils, solve, widen where that fails.
//!
//! Targets go in chunks of a fixed size and order, so results do not depend on the threads.

use meshfree_core::points::Points;
use meshfree_saddle::{Formulas, Functional, PowerFunction, Rule, Slot, Stencils};
use rayon::prelude::*;

use crate::{Error, Local, Method, search};

/// Nodes in the stencils of one task, and tasks between reports of progress.
const CHUNK_NODES: usize = 16_384;
const CHUNKS: usize = 64;
/// The widest stencil. Level 0 is the `k` nearest sites and level 1 the `2k` nearest. Each later
/// level is the `k` nearest together with the `k` nearest of the sites thinned once more.
pub(crate) const WIDEST: usize = 5;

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
    lifted: Option<Points<'static>>,
    targets: &'a Points<'a>,
    lowering: Lowering,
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
        let lifted =
            local.method.lift(targets)?.map(|lifted| Points::new(lifted.view()).into_owned());
        let rule =
            method.rule(functionals, local.tree.points(), targets, kernel.filter(|_| power))?;
        let power = match kernel {
            Some(kernel) if power => Some(PowerFunction::new(kernel, functionals, dimension)?),
            None if power => return Err(meshfree_saddle::Error::NoKernel.into()),
            _ => None,
        };
        let orders = functionals.iter().map(Functional::order).collect();
        Ok(Self { local, rule, lifted, power, orders, targets, lowering })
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
        let chunk = if is_slow { 4 } else { CHUNK_NODES.div_ceil(self.local.neighbors).min(512) };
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
        let mut open = self.solve(rows, first, false, out)?;
        let mut retry = Formulas::default();
        let has =
            |open: &[Open], slot: Slot| open.binary_search_by_key(&slot, |open| open.slot).is_ok();
        let rows_of = |open: &[Open], level: Option<usize>| {
            let listed = |row: &u32| {
                let from = open.partition_point(|open| open.slot.target < *row);
                open[from..]
                    .iter()
                    .take_while(|open| open.slot.target == *row)
                    .any(|open| level.is_none_or(|level| open.level == level))
            };
            rows.iter().copied().filter(listed).collect::<Vec<_>>()
        };
        for level in first + 1..=self.local.widest() {
            if open.is_empty() {
                break;
            }
            let failed = self.solve(&rows_of(&open, None), level, false, &mut retry)?;
            retry
                .iter()
                .filter(|formula| has(&open, formula.slot))
                .for_each(|formula| out.copy(formula));
            open.retain(|open| has(&failed, open.slot));
            for failure in failed {
                if let Ok(at) = open.binary_search_by_key(&failure.slot, |open| open.slot)
                    && failure.missed_degree > open[at].missed_degree
                {
                    open[at] = failure;
                }
            }
        }
        for failure in &open {
            let converges = failure.missed_degree > self.orders[failure.slot.functional as usize];
            if self.lowering == Lowering::Never
                || (self.lowering == Lowering::ToOrder && !converges)
            {
                return Err(at(failure.slot, failure.error.clone()));
            }
        }
        for level in (first..=WIDEST).filter(|&level| open.iter().any(|open| open.level == level)) {
            if let Some(failure) =
                self.solve(&rows_of(&open, Some(level)), level, true, &mut retry)?.pop()
            {
                return Err(at(failure.slot, failure.error));
            }
            let wanted = |slot| {
                open.binary_search_by_key(&slot, |open| open.slot)
                    .is_ok_and(|at| open[at].level == level)
            };
            retry
                .iter()
                .filter(|formula| wanted(formula.slot))
                .for_each(|formula| out.copy(formula));
        }
        if let Some(power) = &self.power {
            power.certify(self.local.tree.points(), self.targets, out)?;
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
        self.rule.solve(&self.stencils(rows, level)?, lower, out);
        let mut failures = out.take_failures();
        failures.sort_by_key(|failure| failure.0);
        let open = failures.into_iter().map(|(slot, error)| match error.missed() {
            Some(monomial) => Ok(Open { slot, level, missed_degree: monomial.total(), error }),
            None => Err(at(slot, error)),
        });
        open.collect()
    }

    fn stencils(&self, rows: &[u32], level: usize) -> Result<Stencils<'_>, Error> {
        let tree = &**self.local.lifted.as_ref().unwrap_or(&self.local.tree);
        let targets = self.lifted.as_ref().unwrap_or(self.targets);
        let mut stencils = Stencils::new(self.local.tree.points(), self.targets)?;
        let k = (self.local.neighbors * if level == 1 { 2 } else { 1 }).min(tree.points().len());
        let (mut near, mut far) = (Vec::with_capacity(k * rows.len()), Vec::new());
        if self.local.grouped {
            near.extend(rows.iter().flat_map(|&row| {
                (0..k as u32).map(move |j| row.saturating_mul(k as u32).saturating_add(j))
            }));
        } else {
            search::nearest(tree, targets, rows, k, &mut near);
        }
        if level < 2 {
            rows.iter()
                .zip(near.chunks_exact(k))
                .try_for_each(|(&row, nodes)| stencils.push(row, nodes))?;
            return Ok(stencils);
        }
        let (mut thinned, mut maps) = (tree, Vec::new());
        for _ in 1..level {
            let (subset, rows) = thinned.thinned();
            thinned = subset;
            maps.push(rows);
        }
        let extra = k.min(thinned.points().len());
        search::nearest(thinned, targets, rows, extra, &mut far);
        for ((&row, near), far) in
            rows.iter().zip(near.chunks_exact(k)).zip(far.chunks_exact(extra))
        {
            let far =
                far.iter().map(|&site| maps.iter().rfold(site, |site, rows| rows[site as usize]));
            let mut nodes: Vec<u32> = near.iter().copied().chain(far).collect();
            nodes.sort_unstable();
            nodes.dedup();
            stencils.push(row, &nodes)?;
        }
        Ok(stencils)
    }
}

impl Local {
    /// The last level whose stencils reach farther than those before it.
    pub(crate) fn widest(&self) -> usize {
        let sites = self.tree.points().len();
        let spans_all = |level: usize| {
            !self.widening || self.neighbors << (2 * level).saturating_sub(2).max(level) >= sites
        };
        (0..WIDEST).find(|&level| spans_all(level)).unwrap_or(WIDEST)
    }
}
