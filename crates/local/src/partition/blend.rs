//! A partition of unity at targets. With `N = Σ ω_l s_l` and `W = Σ ω_l`, derivatives follow from
//! Leibniz's rule on `N` and on `s W = N`.

use meshfree_core::points::{Points, check_targets};
use meshfree_core::simd::{Job, Lanes, Simd, add_scaled};
use meshfree_core::{MultiIndex, Operator};
use meshfree_saddle::Scratch;
use ndarray::ArrayView2;
use rayon::prelude::*;

use super::partials::Partials;
use super::{Partition, Patch, backup_space};
use crate::{Error, Field, Request, spatial_order};

/// Targets that share a look-up, targets in a task, and tasks between reports of progress.
const GROUP: usize = 16;
const TASK: usize = 512;
const TASKS: usize = 128;

impl Patch {
    #[inline(always)]
    pub(super) fn weight(&self, point: &[f64], index: &MultiIndex) -> f64 {
        self.sides
            .iter()
            .zip(point)
            .enumerate()
            .map(|(axis, (side, &x))| side.weight(x, index.count(axis)))
            .product()
    }
}

/// What a task found besides values: each use of a patch, as the target's row and the patch.
pub(super) type Uses = Vec<(u32, usize)>;

impl Partition {
    fn uses(&self, targets: &Points<'_>, rows: &[u32]) -> Uses {
        let (mut uses, mut near, mut bounds) =
            (Vec::with_capacity(3 * rows.len()), Vec::new(), Vec::new());
        for group in rows.chunks(GROUP) {
            let span = |axis: usize| {
                group
                    .iter()
                    .map(|&row| targets.row(row as usize)[axis])
                    .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| {
                        (low.min(x), high.max(x))
                    })
            };
            bounds.clear();
            bounds.extend((0..targets.dimension()).map(span));
            self.lookup.meeting(&bounds, &mut near);
            let scattered = near.len() > (4 * GROUP) << targets.dimension().min(8);
            for &row in group {
                let point = targets.row(row as usize);
                if scattered {
                    self.lookup
                        .meeting(&point.iter().map(|&x| (x, x)).collect::<Vec<_>>(), &mut near);
                }
                uses.extend(
                    near.iter()
                        .filter(|&&patch| {
                            self.patches[patch]
                                .sides
                                .iter()
                                .zip(point)
                                .all(|(side, &x)| side.holds(x))
                        })
                        .map(|&patch| (row, patch)),
                );
            }
        }
        uses
    }

    /// The values at the targets, and what else is requested. The power function is that of the
    /// blended weights; it solves the patches again, and is infinite where one was repaired.
    pub fn evaluate(
        &self,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        check_targets(targets, self.sites.dimension())?;
        let (partials, columns) =
            (&Partials::new(self, request)?, self.patches[0].fit.coefficients().ncols());
        let (mut field, targets) =
            (Field::blank(targets.nrows(), columns, request)?, &Points::new(targets));
        let order = spatial_order(targets);
        for (wave, rows) in order.chunks(TASK * TASKS).enumerate() {
            let task = |rows: &[u32]| {
                let uses = self.uses(targets, rows);
                let bounds =
                    if request.power() { self.bounds(targets, &uses)? } else { Vec::new() };
                let results =
                    Simd::active().run(Blend { partition: self, partials, targets, uses: &uses });
                let is_plain = |patch: &Patch| {
                    patch.backup.is_none() && patch.span.is_none() && !patch.ill_conditioned
                };
                Ok::<_, Error>((
                    results,
                    bounds,
                    uses.into_iter()
                        .filter(|&(_, patch)| !is_plain(&self.patches[patch]))
                        .collect::<Uses>(),
                ))
            };
            for (outcome, rows) in rows
                .par_chunks(TASK)
                .map(task)
                .collect::<Vec<_>>()
                .into_iter()
                .zip(rows.chunks(TASK))
            {
                let (results, bounds, unusual) = outcome?;
                if results.len() != rows.len() * partials.operators.len() * columns
                    || !results.iter().all(|result| result.is_finite())
                {
                    let order = partials.indices.last().map_or(0, MultiIndex::total);
                    self.space
                        .kernel()
                        .check_order(order)
                        .and(backup_space(&self.space).kernel().check_order(order))?;
                    return Err(meshfree_linalg::Error::NotFinite.into());
                }
                let mut results = results.into_iter();
                for (&row, layer) in rows
                    .iter()
                    .flat_map(|row| (0..partials.operators.len()).map(move |layer| (row, layer)))
                {
                    (0..columns).zip(&mut results).for_each(|(column, result)| {
                        field.layer_mut(layer)[(row as usize, column)] = result
                    });
                }
                if let (Some(power), Some(variance)) = (&mut field.power, &mut field.variance) {
                    bounds.into_iter().for_each(|(row, bound, spread)| {
                        (power[row], variance[row]) = (bound, spread)
                    });
                }
                self.note(&unusual, targets, &partials.operators, &mut field)?;
            }
            self.progress.report("evaluating", wave * TASK * TASKS + rows.len(), order.len())?;
        }
        field.tidy();
        Ok(field)
    }

    /// Records the targets that use repaired, deficient or ill-conditioned patches.
    fn note(
        &self,
        uses: &Uses,
        targets: &Points<'_>,
        operators: &[Operator],
        field: &mut Field,
    ) -> Result<(), Error> {
        for uses in uses.chunk_by(|a, b| a.0 == b.0) {
            let (row, patches) =
                (uses[0].0 as usize, || uses.iter().map(|&(_, patch)| &self.patches[patch]));
            field.ill_conditioned += usize::from(patches().any(|patch| patch.ill_conditioned));
            if patches().any(|patch| patch.backup.is_some()) {
                field.repaired.push(row);
                field
                    .power
                    .iter_mut()
                    .filter(|power| power[row] > 0.0)
                    .for_each(|power| power[row] = f64::INFINITY);
            }
            for (span, operator) in patches()
                .filter_map(|patch| patch.span.as_ref())
                .flat_map(|span| operators.iter().map(move |operator| (span, operator)))
            {
                field.lowered.extend(
                    span.missed(span.moments(operator, targets.row(row))?.view())
                        .map(|monomial| (row, monomial.total().checked_sub(1))),
                );
            }
        }
        Ok(())
    }
}

struct Blend<'a> {
    partition: &'a Partition,
    partials: &'a Partials,
    targets: &'a Points<'a>,
    uses: &'a Uses,
}

impl Job for Blend<'_> {
    /// For each target, operator and column in turn.
    type Output = Vec<f64>;

    #[inline(always)]
    fn run<T: Lanes>(self, _: T) -> Vec<f64> {
        let Self { partition, partials, targets, uses } = self;
        let (count, m) = (partials.indices.len(), partition.patches[0].fit.coefficients().ncols());
        let [mut own, mut sums] = [(); 2].map(|()| vec![0.0; count * m]);
        let [mut weights, mut totals, mut extra, mut base] =
            [count, count, m, m].map(|length| vec![0.0; length]);
        let (mut scratch, mut results) = (Scratch::default(), Vec::new());
        for uses in uses.chunk_by(|a, b| a.0 == b.0) {
            let point = targets.row(uses[0].0 as usize);
            sums.fill(0.0);
            totals.fill(0.0);
            for (turn, &(_, patch)) in uses.iter().enumerate() {
                let patch = &partition.patches[patch];
                for (at, [fit, backup]) in partials.prepared.iter().enumerate() {
                    patch.fit.apply(fit, point, &mut own[at * m..][..m], &mut scratch);
                    if let Some(other) = &patch.backup {
                        other.apply(backup, point, &mut extra, &mut scratch);
                        add_scaled(&mut own[at * m..], 1.0, &extra);
                    }
                    weights[at] = patch.weight(point, &partials.indices[at]);
                    totals[at] += weights[at];
                }
                // Blending differences from the first patch keeps constants exact.
                if turn == 0 {
                    base.copy_from_slice(&own[..m]);
                }
                add_scaled(&mut own[..m], -1.0, &base);
                for (at, products) in partials.products.iter().enumerate() {
                    for &(part, rest, binomial) in products {
                        add_scaled(
                            &mut sums[at * m..][..m],
                            binomial * weights[rest],
                            &own[part * m..],
                        );
                    }
                }
            }
            for (at, products) in partials.products.iter().enumerate() {
                let (lower, sum) = sums.split_at_mut(at * m);
                for &(part, rest, binomial) in products.iter().filter(|product| product.0 < at) {
                    add_scaled(&mut sum[..m], -binomial * totals[rest], &lower[part * m..]);
                }
                sum[..m].iter_mut().for_each(|sum| *sum /= totals[0]);
            }
            add_scaled(&mut sums[..m], 1.0, &base);
            results.extend_from_slice(&sums[..m]);
            for operator in &partials.operators[1..] {
                extra.fill(0.0);
                for (index, coefficient) in operator.terms() {
                    add_scaled(
                        &mut extra,
                        coefficient,
                        &sums[partials
                            .indices
                            .iter()
                            .position(|other| other == index)
                            .unwrap_or(0)
                            * m..],
                    );
                }
                results.extend_from_slice(&extra);
            }
        }
        results
    }
}
