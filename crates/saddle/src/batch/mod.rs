//! Kernel weights for many stencils: one a SIMD lane, with the careful path behind.

mod fits;
pub(crate) mod gram;
mod reduced;
mod sides;
pub(crate) mod system;

use meshfree_core::simd::{Job, Lanes, MAX_WIDTH, Simd};
use meshfree_polyspace::Monomials;
use ndarray::Axis;

use crate::factor::PIVOT_FLOOR;
use crate::{Error, Formulas, Functional, Prepared, Quality, Rule, Saddle, Slot, Space, Stencils};
pub use fits::interpolate_subsets;
pub(crate) use sides::right_hand_sides;
use system::System;

/// Targets that share their nodes.
type Group<'a> = &'a [(u32, &'a [u32])];

/// The optimal weights of a [`Space`], on the batched path.
///
/// A stencil whose rank or pivots are in doubt is solved again by a [`Saddle`].
#[derive(Debug, Clone)]
pub struct KernelRule {
    space: Space,
    monomials: Monomials,
    functionals: Vec<Prepared>,
    /// The least pivot that the batched path accepts, in roundings of the largest entry.
    floor: f64,
    simd: Simd,
}

impl KernelRule {
    /// Prepares the functionals for points of this dimension. They share each factorisation.
    ///
    /// Smoothing by site and coefficients by target must cover the point sets of the stencils.
    pub fn new(space: &Space, functionals: &[Functional], dimension: usize) -> Result<Self, Error> {
        let monomials = space.monomials(dimension)?;
        let prepare = |functional| Prepared::new(functional, Some(space.kernel()), &monomials);
        let functionals = functionals.iter().map(prepare).collect::<Result<_, _>>()?;
        let floor = if crate::flat::serves(space) { crate::flat::HANDOVER } else { PIVOT_FLOOR };
        Ok(Self { space: space.clone(), monomials, functionals, floor, simd: Simd::active() })
    }

    /// Sets the width of the batches.
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    fn slots(&self, target: u32) -> impl Iterator<Item = (Slot, &Prepared)> {
        (0..)
            .zip(&self.functionals)
            .map(move |(functional, prepared)| (Slot { target, functional }, prepared))
    }

    /// Solves these slots, which share their nodes, with a rank-revealing factorisation.
    fn solve_carefully(
        &self,
        stencils: &Stencils<'_>,
        nodes: &[u32],
        slots: &[Slot],
        lower: bool,
        out: &mut Formulas,
    ) {
        let saddle =
            Saddle::on_subset(&self.space, stencils.sites(), nodes).map(|(saddle, _)| saddle);
        for &slot in slots {
            let operator =
                self.functionals[slot.functional as usize].functional().at(slot.target as usize);
            let point =
                ndarray::aview1(stencils.targets().row(slot.target as usize)).insert_axis(Axis(0));
            let mut solve = |saddle: &Saddle| {
                let mut quality = Quality::new(saddle.span().rank(), self.space.degree());
                quality.ill_conditioned = saddle.is_ill_conditioned();
                match saddle.missed(&operator, point)?[0] {
                    Some(monomial) if lower => quality = quality.lowered_below(monomial.total()),
                    Some(monomial) => return Err(Error::inconsistent(monomial)),
                    None => {}
                }
                let weights = saddle.weights_at(&operator, point)?;
                out.push(slot, nodes, |j| weights[(j, 0)], quality);
                Ok(())
            };
            if let Err(error) = saddle.as_ref().map_err(Clone::clone).and_then(&mut solve) {
                out.fail(slot, error);
            }
        }
    }
}

impl Rule for KernelRule {
    fn solve(&self, stencils: &Stencils<'_>, lower: bool, out: &mut Formulas) {
        let sorted = stencils.sorted();
        let mut groups: Vec<Group<'_>> = sorted.chunk_by(|a, b| a.1 == b.1).collect();
        // A batch needs one size, and wastes least when its lanes have as many targets.
        groups.sort_by_key(|group| (group[0].1.len(), group.len()));
        for (nodes, slots) in self.simd.run(Batches { rule: self, stencils, groups, lower, out }) {
            self.solve_carefully(stencils, nodes, &slots, lower, out);
        }
    }
}

struct Batches<'a, 'b> {
    rule: &'a KernelRule,
    stencils: &'a Stencils<'a>,
    groups: Vec<Group<'a>>,
    lower: bool,
    out: &'b mut Formulas,
}

impl<'a> Job for Batches<'a, '_> {
    /// The nodes and slots that need the careful path.
    type Output = Vec<(&'a [u32], Vec<Slot>)>;

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> Self::Output {
        let Self { rule, stencils, mut groups, lower, out } = self;
        let (mut system, mut point, mut careful) =
            (System::new(zero, rule.monomials.dimension()), Vec::new(), Vec::new());
        while !groups.is_empty() {
            let pass = std::mem::take(&mut groups);
            for batch in pass
                .chunk_by(|a, b| a[0].1.len() == b[0].1.len())
                .flat_map(|alike| alike.chunks(T::WIDTH))
            {
                // Spare lanes repeat the last, so that some real lane is always in the majority.
                let lanes: [Group<'_>; MAX_WIDTH] =
                    std::array::from_fn(|lane| batch[lane.min(batch.len() - 1)]);
                let nodes = lanes.map(|group| group[0].1);
                let (screening, unsound) = system.factor(
                    &rule.space,
                    &rule.monomials,
                    stencils.sites(),
                    &nodes,
                    rule.floor,
                );
                let quality = Quality::new(system.pivots.rank(), rule.space.degree());
                let mut again: [Vec<Slot>; MAX_WIDTH] = Default::default();
                for round in 0..batch.iter().map(|group| group.len()).max().unwrap_or(0) {
                    let targets = lanes.map(|group| group[round.min(group.len() - 1)].0);
                    stencils.targets().gather(
                        zero,
                        &targets.each_ref().map(std::slice::from_ref),
                        &mut point,
                    );
                    for (Slot { functional, .. }, prepared) in rule.slots(0) {
                        let missed = system.solve(prepared, &point, &targets);
                        let size = meshfree_core::simd::dot(zero, &system.weights, &system.weights);
                        let doubtful = screening.doubtful
                            | unsound
                            | !T::bits(size.less(zero.constant(f64::INFINITY)));
                        for lane in 0..batch.len() {
                            if round >= batch[lane].len() || screening.deferred >> lane & 1 == 1 {
                                continue;
                            }
                            let slot = Slot { target: targets[lane], functional };
                            let missed =
                                rule.monomials.exponents().get(missed.lanes()[lane] as usize);
                            if doubtful >> lane & 1 == 1 || (lower && missed.is_some()) {
                                again[lane].push(slot);
                            } else if let Some(monomial) = missed {
                                out.fail(slot, Error::inconsistent(monomial));
                            } else {
                                out.push(
                                    slot,
                                    nodes[lane],
                                    |j| system.weights[j].lanes()[lane],
                                    quality,
                                );
                            }
                        }
                    }
                }
                groups.extend(
                    batch
                        .iter()
                        .enumerate()
                        .filter(|(lane, _)| screening.deferred >> lane & 1 == 1)
                        .map(|(_, group)| group),
                );
                careful.extend(nodes.into_iter().zip(again).filter(|(_, slots)| !slots.is_empty()));
            }
        }
        careful
    }
}
