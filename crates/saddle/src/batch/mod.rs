//! Kernel weights for many stencils: one a SIMD lane, with the careful path behind.

mod entries;
mod fits;
mod reduced;
mod sides;
pub(crate) mod system;

use meshfree_core::simd::{Job, Lanes, MAX_WIDTH, Simd, batches, dot};
use meshfree_polyspace::Monomials;
use ndarray::{Array2, Axis};

use crate::symmetric::PIVOT_FLOOR;
use crate::{Error, Formulas, Functional, Prepared, Quality, Rule, Saddle, Slot, Space, Stencils};
pub use fits::interpolate_subsets;
pub(crate) use sides::right_hand_sides;
use system::System;

/// Targets that share their nodes.
type Group<'a> = &'a [(u32, &'a [u32])];

/// The optimal weights of a [`Space`], on the batched path.
///
/// A stencil whose rank or pivots are in doubt is solved again by a [`Saddle`].
///
/// ```
/// use meshfree_saddle::{Formulas, KernelRule, Operator, Rule, Space, Stencils};
/// use meshfree_saddle::{kernels::Power, ndarray::array, points::Points};
///
/// let line = array![[0.0], [1.0], [2.0], [3.0]];
/// let points = Points::new(line.view());
/// let mut stencils = Stencils::new(&points, &points)?;
/// stencils.push(1, &[0, 1, 2])?;
/// stencils.push(2, &[1, 2, 3])?;
/// let rule = KernelRule::new(&Space::new(Power::QUINTIC), &[Operator::partial(&[2]).into()], 1)?;
/// let mut formulas = Formulas::default();
/// rule.solve(&stencils, false, &mut formulas);
/// assert!(formulas.len() == 2 && formulas.iter().all(|one| (one.weights[1] + 2.0).abs() < 1e-12));
/// # Ok::<(), meshfree_saddle::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct KernelRule {
    space: Space,
    monomials: Monomials,
    functionals: Vec<Prepared>,
    /// The least pivot that the batched path accepts, in roundings of the largest entry.
    floor: f64,
    /// The kernel at its centre, if the power function is wanted.
    variance: Option<f64>,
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
        Ok(Self {
            space: space.clone(),
            monomials,
            functionals,
            floor,
            variance: None,
            simd: Simd::active(),
        })
    }

    /// Gives formulas of the plain value their power function, to six digits, where the factorisation yields it at no cost.
    /// [`PowerFunction::certify`](crate::PowerFunction::certify) finds it for the others.
    #[must_use]
    pub fn with_power(self) -> Self {
        let mut centre = [0.0];
        self.space.kernel().radial(0, &mut centre);
        Self { variance: self.space.is_definite().then_some(centre[0]), ..self }
    }

    /// Sets the width of the batches.
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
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
        let system = Saddle::on_subset(&self.space, stencils.sites(), nodes);
        for &slot in slots {
            let outcome = match &system {
                Ok((saddle, _)) => self.careful_weights(saddle, stencils, slot, lower),
                Err(error) => Err(error.clone()),
            };
            match outcome {
                Ok((weights, quality)) => out.push(slot, nodes, |j| weights[(j, 0)], quality),
                Err(error) => out.fail(slot, error),
            }
        }
    }

    fn careful_weights(
        &self,
        saddle: &Saddle,
        stencils: &Stencils<'_>,
        slot: Slot,
        lower: bool,
    ) -> Result<(Array2<f64>, Quality), Error> {
        let target = slot.target as usize;
        let operator = self.functionals[slot.functional as usize].functional().at(target);
        let point = ndarray::aview1(stencils.targets().row(target)).insert_axis(Axis(0));
        let mut quality = Quality::new(saddle.span().rank(), self.space.degree());
        quality.ill_conditioned = saddle.is_ill_conditioned();
        match saddle.missed(&operator, point)?[0] {
            Some(monomial) if lower => quality = quality.lowered_below(monomial.total()),
            Some(monomial) => return Err(Error::inconsistent(monomial)),
            None => {}
        }
        Ok((saddle.weights_at(&operator, point)?, quality))
    }
}

impl Rule for KernelRule {
    fn solve(&self, stencils: &Stencils<'_>, lower: bool, out: &mut Formulas) {
        let sorted = stencils.sorted();
        let mut groups: Vec<Group<'_>> = sorted.chunk_by(|a, b| a.1 == b.1).collect();
        // A batch needs one size, and wastes least when its lanes have as many targets. Beyond that they
        // keep the order that they came in, in which neighbours find their sites in the cache.
        groups.sort_unstable_by_key(|group| (group[0].1.len(), group.len(), group[0].1.as_ptr()));
        for (nodes, slots) in
            self.simd.run_wide(Batches { rule: self, stencils, groups, lower, out })
        {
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
        let KernelRule { space, monomials, functionals, floor, variance, .. } = rule;
        let mut system = System::new(zero, monomials.dimension());
        let (mut point, mut careful) = (Vec::new(), Vec::new());
        // Lanes whose rank differs from their batch's go round again, among their like.
        while !groups.is_empty() {
            let pass = std::mem::take(&mut groups);
            for batch in batches(&pass, T::WIDTH, |group| group[0].1.len()) {
                let nodes = batch.lanes(|group| group[0].1);
                let (screening, unsound) =
                    system.factor(space, monomials, stencils.sites(), &nodes, *floor);
                let quality = Quality::new(system.pivots.rank(), space.degree());
                let mut again: [Vec<Slot>; MAX_WIDTH] = Default::default();

                // Each round takes the next target of every lane's group.
                let rounds = batch.items().iter().map(|group| group.len()).max().unwrap_or(0);
                for round in 0..rounds {
                    let targets = batch.lanes(|group| group[round.min(group.len() - 1)].0);
                    stencils.targets().gather_rows(zero, &targets, &mut point);
                    for (functional, prepared) in (0..).zip(functionals) {
                        let missed = system.solve(prepared, &point, &targets);
                        let powers = match variance {
                            Some(variance) if prepared.is_value() => system.power(*variance),
                            _ => zero,
                        };
                        let weights = &system.weights;
                        let is_finite = dot(zero, weights, weights).less(zero + f64::INFINITY);
                        let doubtful = screening.doubtful | unsound | !T::bits(is_finite);
                        for (lane, group) in batch.among(!screening.deferred) {
                            if round >= group.len() {
                                continue;
                            }
                            let slot = Slot { target: targets[lane], functional };
                            let missed = monomials.exponents().get(missed.lanes()[lane] as usize);
                            if doubtful >> lane & 1 == 1 || (lower && missed.is_some()) {
                                again[lane].push(slot);
                            } else if let Some(monomial) = missed {
                                out.fail(slot, Error::inconsistent(monomial));
                            } else {
                                let power = Some(powers.lanes()[lane]).filter(|&power| power > 0.0);
                                let quality = Quality { power, ..quality };
                                out.push(slot, nodes[lane], |j| weights[j].lanes()[lane], quality);
                            }
                        }
                    }
                }
                groups.extend(batch.among(screening.deferred).map(|(_, group)| group));
                careful.extend(nodes.into_iter().zip(again).filter(|(_, slots)| !slots.is_empty()));
            }
        }
        careful
    }
}
