//! Formulas applied to data, and the repair of wild values.

use std::collections::BTreeSet;

use meshfree_core::points::{Points, check_targets, check_values};
use meshfree_kernels::{AnyKernel, Power};
use meshfree_saddle::{Formula, Formulas, Functional, Quality, Slot, Space};
use ndarray::ArrayView2;

use crate::neighborhood::SPACED;
use crate::prefetch::prefetch;
use crate::sweep::{Lowering, Sweep};
use crate::{Error, Field, Guard, Local, Method, Request, spatial_order};

/// So many formulas are summed in the time that a value takes to come from memory.
const AHEAD: usize = 6;

/// A chunk's results: for each formula, its certificate, its noise, and one value a column.
#[derive(Default)]
struct Applied {
    formulas: Vec<(Slot, Quality, f64)>,
    values: Vec<f64>,
    /// Targets and columns, sorted.
    wild: Vec<(u32, usize)>,
    /// The targets whose sites are too crowded to tell apart.
    crowded: Vec<u32>,
}

impl Applied {
    /// Stores a first pass: every result, wild or not.
    fn store(&self, field: &mut Field) {
        let columns = field.values.ncols();
        for (i, &(slot, quality, noise)) in self.formulas.iter().enumerate() {
            let (target, layer) = (slot.target as usize, field.layer_mut(slot.functional as usize));
            for (column, &value) in self.values[i * columns..][..columns].iter().enumerate() {
                layer[(target, column)] = value;
            }
            if quality.lowered {
                field.lowered.push((target, quality.degree));
            }
            if slot.functional > 0 {
                continue;
            }
            field.ill_conditioned += usize::from(quality.ill_conditioned);
            if let (Some(bound), Some(power), Some(variance)) =
                (quality.power, &mut field.power, &mut field.variance)
            {
                power[target] = bound;
                variance[target] = bound * bound + noise;
            }
        }
    }

    /// Stores the results of those `open` targets and columns that are no longer wild.
    fn store_repairs(&self, field: &mut Field, open: &[(u32, usize)]) {
        let columns = field.values.ncols();
        for (i, &(slot, quality, noise)) in self.formulas.iter().enumerate() {
            let (target, mut is_used) = (slot.target as usize, false);
            for (column, &value) in self.values[i * columns..][..columns].iter().enumerate() {
                let pair = (slot.target, column);
                if open.binary_search(&pair).is_ok() && self.wild.binary_search(&pair).is_err() {
                    field.layer_mut(slot.functional as usize)[(target, column)] = value;
                    is_used = true;
                }
            }
            if is_used
                && slot.functional == 0
                && let (Some(bound), Some(power), Some(variance)) =
                    (quality.power, &mut field.power, &mut field.variance)
            {
                // Other columns may still use the first weights.
                power[target] = if columns == 1 { bound } else { bound.max(power[target]) };
                if bound.is_finite() {
                    variance[target] = bound * bound + noise;
                }
            }
        }
    }
}

struct Recovery<'a> {
    local: &'a Local,
    data: ArrayView2<'a, f64>,
    targets: Points<'a>,
    functionals: Vec<Functional>,
    field: Field,
    crowded: BTreeSet<u32>,
}

impl Local {
    /// The values at the targets, and what else is requested. All columns share the weights.
    pub fn recover(
        &self,
        values: ArrayView2<'_, f64>,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        self.recover_guarded(values, targets, request, None)
    }

    /// [`recover`](Self::recover), with wild values repaired: by the first wider stencil whose
    /// weights do not amplify strongly, or one that looks past a crowd of sites, or else by the linear kernel with a constant.
    pub fn recover_guarded(
        &self,
        values: ArrayView2<'_, f64>,
        targets: ArrayView2<'_, f64>,
        request: &Request,
        guard: Option<&Guard>,
    ) -> Result<Field, Error> {
        check_values(values, self.tree.points().len())?;
        check_targets(targets, self.tree.points().dimension())?;

        let mut recovery = Recovery {
            local: self,
            data: values.view(),
            targets: Points::new(targets.view()),
            functionals: request.functionals().collect(),
            field: Field::blank(targets.nrows(), values.ncols(), request)?,
            crowded: BTreeSet::new(),
        };
        let mut rows = spatial_order(&recovery.targets);
        let mut wild = recovery.pass(&self.method, &rows, 0, guard, None)?;
        recovery.field.repaired = wild.iter().map(|&(target, _)| target as usize).collect();
        let safe = Method::from(Space::new(Power::LINEAR).with_smoothing(self.method.smoothing()));
        let wider = (1..=self.widest()).chain([SPACED]).map(|level| (&self.method, level, guard));
        for (method, level, guard) in wider.chain([(&safe, 0, None)]) {
            rows.retain(|row| wild.binary_search_by_key(row, |wild| wild.0).is_ok());
            let is_tried = |row: &u32| level != SPACED || recovery.crowded.contains(row);
            let tried: Vec<u32> = rows.iter().copied().filter(is_tried).collect();
            let (open, waiting): (Vec<_>, Vec<_>) =
                wild.into_iter().partition(|wild| is_tried(&wild.0));
            wild = waiting;
            if !open.is_empty() {
                wild.extend(recovery.pass(method, &tried, level, guard, Some(&open))?);
                wild.sort_unstable();
            }
        }
        recovery.field.tidy();
        Ok(recovery.field)
    }
}

impl Recovery<'_> {
    /// Computes these targets, stores the results (of `only` these, if given), and returns the wild.
    fn pass(
        &mut self,
        method: &Method,
        rows: &[u32],
        level: usize,
        guard: Option<&Guard>,
        only: Option<&[(u32, usize)]>,
    ) -> Result<Vec<(u32, usize)>, Error> {
        let Self { local, data, targets, functionals, field, crowded } = self;
        let lowering = if local.lowering { Lowering::Freely } else { Lowering::Never };
        let sweep =
            Sweep::new(local, method, functionals, targets, lowering, field.power.is_some())?;
        let mut wild = Vec::new();
        let apply = |formulas: &Formulas| {
            apply(formulas, method, functionals, *data, guard, only.is_some())
        };
        sweep.run(rows, level, apply, |applied| match only {
            None => {
                applied.store(field);
                wild.extend(applied.wild);
                crowded.extend(applied.crowded);
            }
            Some(open) => {
                applied.store_repairs(field, open);
                wild.extend(applied.wild.iter().filter(|pair| open.binary_search(pair).is_ok()));
            }
        })?;
        wild.sort_unstable();
        Ok(wild)
    }
}

/// `Σ w_j (f_j - base)` for one column of values. Meanwhile it fetches those of a `later` formula.
fn weighted_sum(formula: &Formula<'_>, later: &Formula<'_>, column: &[f64], base: f64) -> f64 {
    later.nodes.iter().for_each(|&node| prefetch(&column[node as usize]));
    formula.apply(|site| column[site] - base)
}

/// The place of a weight of exactly 1. Most formulas have none, which `contains` finds out with vectors.
fn unit_weight(weights: &[f64]) -> Option<usize> {
    weights.contains(&1.0).then(|| weights.iter().position(|&weight| weight == 1.0))?
}

fn apply(
    formulas: &Formulas,
    method: &Method,
    functionals: &[Functional],
    data: ArrayView2<'_, f64>,
    guard: Option<&Guard>,
    retry: bool,
) -> Applied {
    let (columns, smoothing) = (data.ncols(), method.smoothing());
    let mut applied = Applied { values: vec![0.0; formulas.len() * columns], ..Applied::default() };
    applied.formulas.reserve(formulas.len());
    let only_column = data.to_slice().filter(|_| columns == 1);
    for (i, formula) in formulas.iter().enumerate() {
        let sums = &mut applied.values[i * columns..][..columns];
        // Weights reproduce constants only to rounding, so a constant is taken out and put back.
        // On a site it is that site's value, which then comes back exactly.
        let unit = unit_weight(formula.weights).unwrap_or(0);
        let (base, share) =
            (data.row(formula.nodes[unit] as usize), f64::from(formula.quality.degree.is_some()));
        if let Some(column) = only_column {
            let later = formulas.get((i + AHEAD).min(formulas.len() - 1));
            sums[0] = weighted_sum(&formula, &later, column, base[0] * share);
        } else if columns == 1 {
            let base = base[0] * share;
            sums[0] = formula.apply(|site| data[(site, 0)] - base);
        } else {
            for (&node, &weight) in formula.nodes.iter().zip(formula.weights) {
                ndarray::Zip::from(&mut *sums)
                    .and(data.row(node as usize))
                    .and(base)
                    .for_each(|sum, value, base| *sum += weight * (value - base * share));
            }
        }
        let Slot { target, functional } = formula.slot;
        let on_constant = functionals[functional as usize].on_constant(target as usize);
        for (sum, base) in sums.iter_mut().zip(base) {
            *sum += base * share * on_constant;
        }
        if let Some(guard) = guard
            && functional == 0
        {
            // A kernel without a shape is never flat, so only crowded sites make it singular.
            let is_crowded = formula.quality.ill_conditioned
                && method.kernel().is_some_and(AnyKernel::is_scale_free);
            applied.crowded.extend(is_crowded.then_some(target));
            let lebesgue = formula.lebesgue();
            let wild = (0..columns).filter(|&column| {
                guard.is_wild(&formula, lebesgue, data, column, sums[column], retry)
                    || (is_crowded && guard.minds_crowding(lebesgue, column))
            });
            applied.wild.extend(wild.map(|column| (target, column)));
        }

        let noise = if formula.quality.power.is_some() { formula.noise(&smoothing) } else { 0.0 };
        applied.formulas.push((formula.slot, *formula.quality, noise));
    }
    applied.wild.sort_unstable();
    applied
}
