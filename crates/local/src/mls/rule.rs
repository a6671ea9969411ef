//! The weights of moving least squares, one target a SIMD lane.
//!
//! With `√θ P = Q R` for the weight function's values `θ`, they are `√θ Q [R⁻ᵀ b; 0]`. The columns
//! are graded, so cutting `R⁻ᵀ b` short gives the fit of any lower degree.

use meshfree_core::points::Points;
use meshfree_core::simd::{Flat, Job, Lanes, MAX_WIDTH, Simd};
use meshfree_kernels::Offsets;
use meshfree_polyspace::{Householder, Monomials};
use meshfree_saddle::{Error, Formulas, Functional, Prepared, Quality, Rule, Slot, Stencils};

use super::Mls;

/// The heaviest site outweighs the next by at most this, so that an infinite weight is usable.
const DOMINANCE: f64 = 1e14;

pub(crate) struct MlsRule {
    settings: Mls,
    monomials: Monomials,
    functionals: Vec<Prepared>,
    /// `ψ` at the sites and at the targets.
    levels: Option<[Vec<f64>; 2]>,
}

impl MlsRule {
    pub(crate) fn new(
        settings: &Mls,
        functionals: &[Functional],
        sites: &Points<'_>,
        targets: &Points<'_>,
    ) -> Result<Self, Error> {
        let monomials = Monomials::new(sites.dimension(), settings.degree)?;
        for order in functionals.iter().map(Functional::order) {
            Error::require(
                "the degree",
                settings.degree as f64,
                settings.degree >= order,
                "at least the order of the derivative, for moving least squares",
            )?;
        }
        let functionals = functionals
            .iter()
            .map(|functional| Prepared::new(functional, None, &monomials))
            .collect::<Result<_, _>>()?;
        let levels = settings.scale.as_ref().map(|scale| {
            [sites, targets]
                .map(|points| (0..points.len()).map(|row| scale.at(points.row(row))).collect())
        });
        Ok(Self { settings: settings.clone(), monomials, functionals, levels })
    }

    /// Turns squared distances into the roots of the weights. Where all vanish, the nearest site
    /// counts alone. Returns the lanes with an infinite weight, whose root is then 1.
    #[inline(always)]
    fn weigh<T: Lanes>(&self, zero: T, roots: &mut [T], spare: &mut Vec<T>) -> T::Mask {
        let (mut nearest, mut farthest) = (roots[0], roots[0]);
        for &r2 in &*roots {
            (nearest, farthest) = (nearest.min(r2), farthest.max(r2));
        }
        spare.clear();
        spare.extend_from_slice(roots);
        if self.settings.relative {
            let unit = farthest.max(zero + f64::MIN_POSITIVE).recip();
            for r2 in &mut *roots {
                *r2 = *r2 * unit;
            }
        }
        if let Flat::Doubles(values) = T::flatten(roots) {
            self.settings.weight.apply(values);
        }
        let (mut first, mut second) = (zero, zero);
        for &weight in &*roots {
            (first, second) = (first.max(weight), second.max(first.min(weight)));
        }
        let none = !zero.less(first);
        let limit =
            T::select(zero.less(second), second * DOMINANCE, first).min(first).min(zero + f64::MAX);
        let unit = limit.max(zero + f64::MIN_POSITIVE).recip();
        for (weight, &r2) in roots.iter_mut().zip(&*spare) {
            let alone = T::select(r2.equals(nearest), zero + 1.0, zero);
            *weight = T::select(none, alone, (zero.max(*weight).min(limit) * unit).sqrt());
        }
        !first.less(zero + f64::INFINITY) & second.less(first)
    }
}

impl Rule for MlsRule {
    fn solve(&self, stencils: &Stencils<'_>, lower: bool, out: &mut Formulas) {
        Simd::active().run(Fits { rule: self, stencils, lower, out });
    }
}

struct Fits<'a> {
    rule: &'a MlsRule,
    stencils: &'a Stencils<'a>,
    lower: bool,
    out: &'a mut Formulas,
}

impl Job for Fits<'_> {
    type Output = ();

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) {
        let Self { rule, stencils, lower, out } = self;
        let exponents = rule.monomials.exponents();
        let [mut centres, mut point, mut roots, mut moments, mut weights]: [Vec<T>; 5] =
            Default::default();
        let (mut qr, mut queue) = (
            Householder::new(zero, rule.monomials.dimension()),
            stencils.iter().collect::<Vec<_>>(),
        );
        while !queue.is_empty() {
            let mut pass = std::mem::take(&mut queue);
            pass.sort_by_key(|stencil| stencil.1.len());
            for batch in pass
                .chunk_by(|a, b| a.1.len() == b.1.len())
                .flat_map(|alike| alike.chunks(T::WIDTH))
            {
                let lanes: [_; MAX_WIDTH] =
                    std::array::from_fn(|lane| batch[lane.min(batch.len() - 1)]);
                let (targets, n) = (lanes.map(|stencil| stencil.0), batch[0].1.len());
                stencils.sites().gather(zero, &lanes.map(|stencil| stencil.1), &mut centres);
                stencils.targets().gather(
                    zero,
                    &targets.each_ref().map(std::slice::from_ref),
                    &mut point,
                );
                roots.resize(n, zero);
                Offsets { point: &point, centres: &centres, stride: n }
                    .squared_distances(&mut roots);
                if let Some([at_sites, at_targets]) = &rule.levels {
                    for (j, r2) in roots.iter_mut().enumerate() {
                        let jump = zero.gather(|lane| {
                            at_sites[lanes[lane].1[j] as usize] - at_targets[targets[lane] as usize]
                        });
                        *r2 = jump.mul_add(jump, *r2);
                    }
                }
                let on_site = rule.weigh(zero, &mut roots, &mut weights);
                let deferred = qr.factor(&rule.monomials, &centres, &roots).deferred;
                for (functional, prepared) in (0..).zip(&rule.functionals) {
                    prepared.moments(qr.frame(), &point, &targets, &mut moments);
                    weights.fill(zero);
                    let missed = qr.solve_moments(&moments, &mut weights);
                    let missed: [_; MAX_WIDTH] = std::array::from_fn(|lane| {
                        exponents.get(*missed.lanes().get(lane)? as usize)
                    });
                    let limit = zero.gather(|lane| {
                        missed[lane].map_or(f64::INFINITY, |monomial| monomial.total() as f64)
                    });
                    for (weight, column) in weights.iter_mut().zip(qr.kept()) {
                        *weight = T::select(
                            (zero + exponents[column].total() as f64).less(limit),
                            *weight,
                            zero,
                        );
                    }
                    qr.apply(&mut weights);
                    for (weight, &root) in weights.iter_mut().zip(&roots) {
                        *weight = *weight * root;
                        if prepared.is_value() {
                            *weight = T::select(
                                on_site,
                                T::select(root.less(zero + 0.5), zero, zero + 1.0),
                                *weight,
                            );
                        }
                    }
                    for (lane, &(target, nodes)) in
                        batch.iter().enumerate().filter(|(lane, _)| deferred >> lane & 1 == 0)
                    {
                        let (slot, quality) = (
                            Slot { target, functional },
                            Quality::new(qr.kept().len(), Some(rule.settings.degree)),
                        );
                        match missed[lane] {
                            Some(monomial) if !lower => {
                                out.fail(slot, Error::inconsistent(monomial))
                            }
                            missed => out.push(
                                slot,
                                nodes,
                                |j| weights[j].lanes()[lane],
                                missed.map_or(quality, |monomial| {
                                    quality.lowered_below(monomial.total())
                                }),
                            ),
                        }
                    }
                }
                queue.extend(
                    batch
                        .iter()
                        .enumerate()
                        .filter(|(lane, _)| deferred >> lane & 1 == 1)
                        .map(|(_, stencil)| *stencil),
                );
            }
        }
    }
}
