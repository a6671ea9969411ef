//! The weights of moving least squares, one target a SIMD lane.
//!
//! With `√θ P = Q R` for the weight function's values `θ`, they are `√θ Q [R⁻ᵀ b; 0]`. The columns
//! are graded, so cutting `R⁻ᵀ b` short gives the fit of any lower degree.

use meshfree_core::points::Points;
use meshfree_core::simd::{Flat, Job, Lanes, MAX_WIDTH, Simd, batches};
use meshfree_core::{MultiIndex, Operator};
use meshfree_kernels::Offsets;
use meshfree_polyspace::{Householder, Monomials};
use meshfree_saddle::{Error, Formulas, Functional, Prepared, Quality, Rule, Slot, Stencils};

use super::Mls;

/// The heaviest site outweighs the next by at most this, so that an infinite weight is usable.
const DOMINANCE: f64 = 1e14;

/// The weight's centre moves this share of a stencil's radius, for a central difference with errors near 1e-10.
const STEP: f64 = 1e-5;

pub(crate) struct MlsRule {
    settings: Mls,
    monomials: Monomials,
    functionals: Vec<Prepared>,
    value: Prepared,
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
        if let Some(radius) = settings.radius {
            Error::require("the radius", radius, radius >= 0.0, "at least 0")?;
        }
        let functionals = functionals
            .iter()
            .map(|functional| Prepared::new(functional, None, &monomials))
            .collect::<Result<_, _>>()?;
        let levels = settings.scale.as_ref().map(|scale| {
            [sites, targets]
                .map(|points| (0..points.len()).map(|row| scale.at(points.row(row))).collect())
        });
        let value = Prepared::new(&Operator::value().into(), None, &monomials)?;
        Ok(Self { settings: settings.clone(), monomials, functionals, value, levels })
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
        let dimension = rule.monomials.dimension();
        let (mut work, mut moved) = (Work::new(zero, dimension), Work::new(zero, dimension));
        let mut queue: Vec<_> = stencils.iter().collect();
        // Lanes whose rank differs from their batch's go round again, among their like.
        while !queue.is_empty() {
            let mut pass = std::mem::take(&mut queue);
            pass.sort_by_key(|(_, nodes)| nodes.len());
            for batch in batches(&pass, T::WIDTH, |(_, nodes)| nodes.len()) {
                let (targets, nodes) = (batch.lanes(|one| one.0), batch.lanes(|one| one.1));
                work.measure(rule, stencils, &targets, &nodes);
                let on_site = rule.weigh(zero, &mut work.roots, &mut work.weights);
                let deferred = work.qr.factor(&rule.monomials, &work.centres, &work.roots).deferred;
                let quality = Quality::new(work.qr.kept().len(), Some(rule.settings.degree));
                for (functional, prepared) in (0..).zip(&rule.functionals) {
                    let missed = work.solve(&rule.monomials, prepared, &targets, on_site);
                    if rule.settings.full_slopes && prepared.functional().order() == 1 {
                        moved.add_drift(
                            rule,
                            stencils,
                            (&targets, &nodes),
                            prepared,
                            &mut work.weights,
                        );
                    }
                    for (lane, &(target, nodes)) in batch.among(!deferred) {
                        let slot = Slot { target, functional };
                        let weight = |j: usize| work.weights[j].lanes()[lane];
                        match missed[lane] {
                            None => out.push(slot, nodes, weight, quality),
                            Some(monomial) if lower => out.push(
                                slot,
                                nodes,
                                weight,
                                quality.lowered_below(monomial.total()),
                            ),
                            Some(monomial) => out.fail(slot, Error::inconsistent(monomial)),
                        }
                    }
                }
                queue.extend(batch.among(deferred).map(|(_, stencil)| *stencil));
            }
        }
    }
}

/// The vectors of one batch.
struct Work<T> {
    zero: T,
    centres: Vec<T>,
    point: Vec<T>,
    /// The squared distances, and then `√θ`.
    roots: Vec<T>,
    qr: Householder<T>,
    moments: Vec<T>,
    weights: Vec<T>,
}

impl<T: Lanes> Work<T> {
    #[inline(always)]
    fn new(zero: T, dimension: usize) -> Self {
        let [centres, point, roots, moments, weights] = Default::default();
        Self {
            zero,
            centres,
            point,
            roots,
            qr: Householder::new(zero, dimension),
            moments,
            weights,
        }
    }

    /// Loads the stencils, and the squared distances between their lifted points.
    #[inline(always)]
    fn measure(
        &mut self,
        rule: &MlsRule,
        stencils: &Stencils<'_>,
        targets: &[u32; MAX_WIDTH],
        nodes: &[&[u32]; MAX_WIDTH],
    ) {
        let (zero, n) = (self.zero, nodes[0].len());
        stencils.sites().gather(zero, nodes, &mut self.centres);
        stencils.targets().gather_rows(zero, targets, &mut self.point);
        self.roots.resize(n, zero);
        Offsets { point: &self.point, centres: &self.centres, stride: n }
            .squared_distances(&mut self.roots);
        if let Some([at_sites, at_targets]) = &rule.levels {
            for (j, r2) in self.roots.iter_mut().enumerate() {
                let jump = zero.gather(|lane| {
                    at_sites[nodes[lane][j] as usize] - at_targets[targets[lane] as usize]
                });
                *r2 = jump.mul_add(jump, *r2);
            }
        }
    }

    /// Adds to a slope's weights how those of the value change as the weight's centre moves along it. That is 0 on
    /// the polynomials, so their slopes stay exact.
    #[inline(always)]
    fn add_drift(
        &mut self,
        rule: &MlsRule,
        stencils: &Stencils<'_>,
        (targets, nodes): (&[u32; MAX_WIDTH], &[&[u32]; MAX_WIDTH]),
        slope: &Prepared,
        sums: &mut [T],
    ) {
        let (zero, n) = (self.zero, sums.len());
        let mut direction = vec![[0.0; MAX_WIDTH]; rule.monomials.dimension()];
        for (lane, &target) in targets.iter().enumerate().take(T::WIDTH) {
            let operator = slope.functional().at(target as usize);
            for (orders, coefficient) in operator.terms().filter(|term| term.0.total() == 1) {
                direction[orders.counts().len() - 1][lane] = coefficient;
            }
        }
        let (mut drift, mut unsound) = (vec![zero; n], 0);
        for side in [0.5, -0.5] {
            self.measure(rule, stencils, targets, nodes);
            let (mut squared_radius, mut squared_speed) = (zero, zero + f64::MIN_POSITIVE);
            for &r2 in &self.roots {
                squared_radius = squared_radius.max(r2);
            }
            for along in &direction {
                squared_speed = squared_speed + zero.gather(|lane| along[lane] * along[lane]);
            }
            let time = squared_radius.sqrt() / squared_speed.sqrt() * STEP + f64::MIN_POSITIVE;
            for ((along, centres), &x) in
                direction.iter().zip(self.centres.chunks(n)).zip(&self.point)
            {
                let shift = zero.gather(|lane| along[lane]) * time * side;
                for (r2, &centre) in self.roots.iter_mut().zip(centres) {
                    *r2 = zero.max(*r2 + shift * (shift + (x - centre) * 2.0));
                }
            }
            let on_site = rule.weigh(zero, &mut self.roots, &mut self.weights);
            unsound |= self.qr.factor(&rule.monomials, &self.centres, &self.roots).deferred;
            let missed = self.solve(&rule.monomials, &rule.value, targets, on_site);
            unsound |= (0..T::WIDTH)
                .fold(0, |bits, lane| bits | u32::from(missed[lane].is_some()) << lane);
            for (drift, &weight) in drift.iter_mut().zip(&self.weights) {
                *drift = *drift + weight * (2.0 * side) / time;
            }
        }
        // Where the move changes the rank, the values jump, and the polynomial's slope is all there is.
        let is_sound = zero.gather(|lane| f64::from(unsound >> lane & 1)).equals(zero);
        for (sum, drift) in sums.iter_mut().zip(drift) {
            *sum = T::select(is_sound, *sum + drift, *sum);
        }
    }

    /// Finds the weights. A lane that misses a monomial gets those of the degree below, and names it.
    #[inline(always)]
    fn solve<'m>(
        &mut self,
        monomials: &'m Monomials,
        functional: &Prepared,
        targets: &[u32],
        on_site: T::Mask,
    ) -> [Option<&'m MultiIndex>; MAX_WIDTH] {
        let Self { zero, ref point, ref roots, ref qr, ref mut moments, ref mut weights, .. } =
            *self;
        let exponents = monomials.exponents();
        functional.moments(qr.frame(), point, targets, moments);
        weights.fill(zero);
        let missed = qr.solve_moments(moments, weights);
        let missed: [_; MAX_WIDTH] =
            std::array::from_fn(|lane| exponents.get(*missed.lanes().get(lane)? as usize));
        let limit = zero
            .gather(|lane| missed[lane].map_or(f64::INFINITY, |monomial| monomial.total() as f64));
        for (weight, column) in weights.iter_mut().zip(qr.kept()) {
            let degree = zero + exponents[column].total() as f64;
            *weight = T::select(degree.less(limit), *weight, zero);
        }
        qr.apply(weights);
        for (weight, &root) in weights.iter_mut().zip(roots) {
            *weight = *weight * root;
            if functional.is_value() {
                // The site of infinite weight has the root 1, and every other nearly 0.
                let alone = T::select(root.less(zero + 0.5), zero, zero + 1.0);
                *weight = T::select(on_site, alone, *weight);
            }
        }
        missed
    }
}
