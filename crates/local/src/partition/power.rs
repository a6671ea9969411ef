//! The power function of a partition of unity: that of its blended weights.

use meshfree_core::points::Points;
use meshfree_core::{MultiIndex, Operator};
use meshfree_saddle::{Formulas, KernelRule, PowerFunction, Quality, Rule, Slot, Stencils};

use super::Partition;
use super::blend::Uses;
use crate::Error;

impl Partition {
    /// The row, the power function and the variance of each target.
    pub(super) fn bounds(
        &self,
        targets: &Points<'_>,
        uses: &Uses,
    ) -> Result<Vec<(usize, f64, f64)>, Error> {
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
