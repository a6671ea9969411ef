//! The terms of Leibniz's rule for the operators of a request.

use std::collections::BTreeSet;

use meshfree_core::{MultiIndex, Operator};
use meshfree_saddle::Prepared;

use super::{Partition, backup_space};
use crate::{Error, Request};

/// The partial derivatives that the operators need, each after those below it.
pub(super) struct Partials {
    pub(super) indices: Vec<MultiIndex>,
    /// For the patches' fits and for their backups.
    pub(super) prepared: Vec<[Prepared; 2]>,
    /// For each `α`: the positions of `β` and `α - β`, and the binomial coefficient.
    pub(super) products: Vec<Vec<(usize, usize, f64)>>,
    pub(super) operators: Vec<Operator>,
}

impl Partials {
    pub(super) fn new(partition: &Partition, request: &Request) -> Result<Self, Error> {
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
