//! A partition of unity at targets. With `N = Σ ω_l s_l` and `W = Σ ω_l`, derivatives follow from
//! Leibniz's rule on `N` and on `s W = N`.

use std::collections::BTreeSet;

use meshfree_core::points::{Points, check_targets};
use meshfree_core::simd::{Job, Lanes, Simd, add_scaled};
use meshfree_core::{MultiIndex, Operator};
use meshfree_saddle::{
    Formulas, KernelRule, PowerFunction, Prepared, Quality, Rule, Scratch, Slot, Stencils,
};
use ndarray::ArrayView2;
use rayon::prelude::*;

use super::{Partition, Patch, backup_space};
use crate::{Error, Field, Request, spatial_order};

/// Targets that share a look-up, targets in a task, and tasks between reports of progress.
const GROUP: usize = 16;
const TASK: usize = 512;
const TASKS: usize = 128;

/// The partial derivatives that the operators need, each after those below it.
struct Partials {
    indices: Vec<MultiIndex>,
    /// For the patches' fits and for their backups.
    prepared: Vec<[Prepared; 2]>,
    /// For each `α`: the positions of `β` and `α - β`, and the binomial coefficient.
    products: Vec<Vec<(usize, usize, f64)>>,
    operators: Vec<Operator>,
}

impl Partials {
    fn new(partition: &Partition, request: &Request) -> Result<Self, Error> {
        let (dimension, operators) =
            (partition.sites.dimension(), request.operators().collect::<Vec<_>>());
        operators.iter().try_for_each(|operator| operator.check(dimension))?;
        let (mut all, mut open): (BTreeSet<_>, Vec<MultiIndex>) = (
            BTreeSet::new(),
            operators
                .iter()
                .flat_map(|operator| operator.terms().map(|term| term.0.clone()))
                .collect(),
        );
        while let Some(index) = open.pop() {
            if all.insert((index.total(), index.clone())) {
                open.extend(
                    (0..dimension).filter_map(|axis| {
                        index.checked_sub(&MultiIndex::default().raised(axis, 1))
                    }),
                );
            }
        }
        let indices: Vec<MultiIndex> = all.into_iter().map(|(_, index)| index).collect();
        let binomial = |whole: &MultiIndex, part: &MultiIndex| {
            (0..dimension)
                .flat_map(|axis| {
                    (0..part.count(axis))
                        .map(move |k| (whole.count(axis) - k) as f64 / (k + 1) as f64)
                })
                .product()
        };
        let split = |whole: &MultiIndex| {
            let pair = |(at, part): (usize, &MultiIndex)| {
                Some((
                    at,
                    indices
                        .iter()
                        .position(|rest| Some(rest) == whole.checked_sub(part).as_ref())?,
                    binomial(whole, part),
                ))
            };
            indices.iter().enumerate().filter_map(pair).collect()
        };
        let spaces = [partition.space.clone(), backup_space(&partition.space)];
        let prepare = |index: &MultiIndex| {
            let [fit, backup] = spaces.each_ref().map(|space| {
                Prepared::new(
                    &Operator::partial(index.counts()).into(),
                    Some(space.kernel()),
                    &space.monomials(dimension)?,
                )
            });
            Ok::<_, Error>([fit?, backup?])
        };
        Ok(Self {
            prepared: indices.iter().map(prepare).collect::<Result<_, _>>()?,
            products: indices.iter().map(split).collect(),
            indices,
            operators,
        })
    }
}

impl Patch {
    #[inline(always)]
    fn weight(&self, point: &[f64], index: &MultiIndex) -> f64 {
        self.sides
            .iter()
            .zip(point)
            .enumerate()
            .map(|(axis, (side, &x))| side.weight(x, index.count(axis)))
            .product()
    }
}

/// What a task found besides values: each use of a patch, as the target's row and the patch.
type Uses = Vec<(u32, usize)>;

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

    /// The row, the power function and the variance of each target.
    fn bounds(&self, targets: &Points<'_>, uses: &Uses) -> Result<Vec<(usize, f64, f64)>, Error> {
        let (dimension, value) = (targets.dimension(), [Operator::value().into()]);
        // Each use gets a target of its own, so that its formula can be told from the others.
        let repeated = targets.view().select(
            ndarray::Axis(0),
            &uses.iter().map(|&(row, _)| row as usize).collect::<Vec<_>>(),
        );
        let repeated = Points::new(repeated.view());
        let (mut stencils, mut parts, mut blended) =
            (Stencils::new(&self.sites, &repeated)?, Formulas::default(), Formulas::default());
        (0..)
            .zip(uses)
            .try_for_each(|(at, &(_, patch))| stencils.push(at, &self.patches[patch].nodes))?;
        KernelRule::new(&self.space, &value, dimension)?.solve(&stencils, true, &mut parts);
        if let Some((slot, cause)) = parts.take_failures().pop() {
            return Err(Error::Target { target: uses[slot.target as usize].0 as usize, cause });
        }
        parts.sort();
        let mut parts = parts.iter();
        for uses in uses.chunk_by(|a, b| a.0 == b.0) {
            let shares: Vec<f64> = uses
                .iter()
                .map(|&(row, patch)| {
                    self.patches[patch].weight(targets.row(row as usize), &MultiIndex::default())
                })
                .collect();
            let (mut entries, mut degree, total) =
                (Vec::new(), self.space.degree(), shares.iter().sum::<f64>());
            for (share, part) in shares.iter().zip(&mut parts) {
                entries.extend(
                    part.nodes
                        .iter()
                        .zip(part.weights)
                        .map(|(&node, weight)| (node, share * weight)),
                );
                degree = degree.min(part.quality.degree);
            }
            entries.sort_by_key(|entry| entry.0);
            let (nodes, weights): (Vec<u32>, Vec<f64>) = entries
                .chunk_by(|a, b| a.0 == b.0)
                .map(|run| (run[0].0, run.iter().map(|entry| entry.1).sum::<f64>() / total))
                .unzip();
            blended.push(
                Slot { target: uses[0].0, functional: 0 },
                &nodes,
                |j| weights[j],
                Quality::new(0, degree),
            );
        }
        PowerFunction::new(self.space.kernel(), &value, dimension)?.certify(
            &self.sites,
            targets,
            &mut blended,
        )?;
        let bound = |formula: meshfree_saddle::Formula<'_>| {
            let power = formula.quality.power.unwrap_or(f64::INFINITY);
            (
                formula.slot.target as usize,
                power,
                power * power + formula.noise(self.space.smoothing()),
            )
        };
        Ok(blended.iter().map(bound).collect())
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
