//! Greedy local recovery (Schaback, *Greedy adaptive local recovery of functions in Sobolev spaces*),
//! one target a SIMD lane.
//!
//! With `z_k = λK_j(·, x_k)` and `d_k = K_j(x_k, x_k)` for the kernel that is left after `j` steps,
//! the next node has the largest `z_k² / d_k`, which is what it takes off `P²` (equation 4).

use meshfree_core::simd::{Job, Lanes, MAX_WIDTH, Simd, add_scaled};
use meshfree_kernels::{AnyKernel, Offsets};
use meshfree_polyspace::{Frame, Monomials};
use meshfree_saddle::{
    Error, Formulas, Functional, PowerFunction, Prepared, Quality, Rule, Slot, Stencils,
};

/// A candidate whose `d_k` is below this share of the kernel's size has no digit left.
const PIVOT_FLOOR: f64 = 1e-13;
/// Below this share of its start, rounding may matter in `P²`.
const NEAR_ROUNDING: f64 = 1e-10;
/// A candidate closer to a chosen node than this share of its distance to the target is passed
/// over. In exact arithmetic such a pair acts as a derivative, with weights to match.
const SEPARATION: f64 = 0.005;

/// Settings for choosing, among a target's neighbours, the few that lower its power function most.
#[derive(Debug, Clone)]
pub struct Greedy {
    pub(crate) kernel: AnyKernel,
    pub(crate) constants: bool,
    steps: Option<usize>,
    tolerance: f64,
}

impl Greedy {
    /// The method for a positive definite kernel, or with [`with_constants`](Self::with_constants)
    /// for one of order 1.
    pub fn new(kernel: impl Into<AnyKernel>) -> Self {
        Self { kernel: kernel.into(), constants: false, steps: None, tolerance: 0.0 }
    }

    /// Sets the most nodes to choose.
    #[must_use]
    pub fn with_steps(self, steps: usize) -> Self {
        Self { steps: Some(steps), ..self }
    }

    /// Stops as soon as the power function is below this.
    #[must_use]
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Makes the weights exact for constants, by taking the nearest node first.
    #[must_use]
    pub fn with_constants(self, constants: bool) -> Self {
        Self { constants, ..self }
    }

    /// The most nodes. Unless set, it is the number of polynomials up to degree `⌈ν⌉` for the Sobolev
    /// order `ν + d/2`, the fewest that reach its rate. Kernels smoother than `ν = 5` count as that.
    pub fn steps(&self, dimension: usize) -> usize {
        self.steps.unwrap_or_else(|| {
            Monomials::count(dimension, (self.kernel.smoothness() / 2.0).min(5.0).ceil() as usize)
                .min(400)
        })
    }
}

pub(crate) struct GreedyRule {
    settings: Greedy,
    steps: usize,
    functionals: Vec<Prepared>,
    power: PowerFunction,
}

impl GreedyRule {
    pub(crate) fn new(
        settings: &Greedy,
        functionals: &[Functional],
        dimension: usize,
    ) -> Result<Self, Error> {
        let (kernel, steps) = (&settings.kernel, settings.steps(dimension));
        let order = kernel.cpd_order();
        Error::require(
            "the kernel's order of definiteness",
            order as f64,
            order <= usize::from(settings.constants),
            "0 for greedy selection; take a kernel such as matern:2",
        )?;
        Error::require("the number of greedy steps", steps as f64, steps > 0, "at least 1")?;
        Error::require(
            "the tolerance",
            settings.tolerance,
            settings.tolerance >= 0.0,
            "at least 0",
        )?;
        functionals.iter().try_for_each(|functional| kernel.check_order(2 * functional.order()))?;
        let constant = Monomials::new(dimension, 0)?;
        let prepared = functionals
            .iter()
            .map(|functional| Prepared::new(functional, Some(kernel), &constant))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            settings: settings.clone(),
            steps,
            functionals: prepared,
            power: PowerFunction::new(kernel, functionals, dimension)?,
        })
    }
}

impl Rule for GreedyRule {
    fn solve(&self, stencils: &Stencils<'_>, _: bool, out: &mut Formulas) {
        Simd::active().run(Selections { rule: self, stencils, out });
    }
}

struct Selections<'a> {
    rule: &'a GreedyRule,
    stencils: &'a Stencils<'a>,
    out: &'a mut Formulas,
}

/// The vectors of one batch, an entry for each candidate unless said otherwise.
struct State<T> {
    zero: T,
    nodes: Vec<T>,
    target: Vec<T>,
    /// The squared distance to the target.
    reach: Vec<T>,
    z: Vec<T>,
    d: Vec<T>,
    /// `K(x_k, anchor) - K(0) / 2`, or zeros where constants are not reproduced.
    anchor: Vec<T>,
    /// The Newton basis, one function after another.
    basis: Vec<T>,
    pivot: Vec<T>,
    /// For each step: `λ` on its function, the candidate taken, one over the function there, and
    /// the weight.
    newton: Vec<T>,
    chosen: Vec<T>,
    inverses: Vec<T>,
    weights: Vec<T>,
    scratch: [Vec<T>; 2],
}

/// The entry that each lane's own index points to.
#[inline(always)]
fn pick<T: Lanes>(values: &[T], index: T) -> T {
    index.gather(|lane| values[index.lanes()[lane] as usize].lanes()[lane])
}

impl<T: Lanes> State<T> {
    /// Appends the kernel between each candidate and one of them to `basis`, and rules out its twins.
    #[inline(always)]
    fn push_column(&mut self, kernel: &AnyKernel, index: T) {
        let (n, first) = (self.z.len(), self.basis.len());
        self.pivot.clear();
        for axis in self.nodes.chunks_exact(n) {
            self.pivot.push(pick(axis, index));
        }
        self.basis.resize(first + n, self.zero);
        let column = &mut self.basis[first..];
        Offsets { point: &self.pivot, centres: &self.nodes, stride: n }.squared_distances(column);
        for ((d, &gap), &reach) in self.d.iter_mut().zip(&*column).zip(&self.reach) {
            *d = T::select((reach * (SEPARATION * SEPARATION)).less(gap), *d, self.zero);
        }
        kernel.radial(0, column);
    }

    /// Finds the weights of each lane's first `count` nodes (equation 5), and returns their ℓ1 norm.
    #[inline(always)]
    fn solve(&mut self, count: T) -> T {
        let (n, zero, mut lebesgue) = (self.z.len(), self.zero, self.zero);
        self.weights.resize(self.newton.len(), zero);
        for step in (0..self.newton.len()).rev() {
            let mut sum = self.newton[step];
            for later in step + 1..self.newton.len() {
                sum = sum
                    - self.weights[later] * pick(&self.basis[step * n..][..n], self.chosen[later]);
            }
            self.weights[step] =
                T::select((zero + step as f64).less(count), sum * self.inverses[step], zero);
            lebesgue = lebesgue + self.weights[step].abs();
        }
        lebesgue
    }

    /// Selects for one functional, and returns the number of nodes in each lane.
    #[inline(always)]
    fn select(&mut self, rule: &GreedyRule, functional: usize, targets: &[u32]) -> T {
        let (zero, kernel, prepared) =
            (self.zero, &rule.settings.kernel, &rule.functionals[functional]);
        let n = self.nodes.len() / self.target.len();
        let mut centre = [zero];
        kernel.radial(0, &mut centre);
        for (vector, fill) in [
            (&mut self.reach, zero),
            (&mut self.z, zero),
            (&mut self.anchor, zero),
            (&mut self.d, centre[0]),
        ] {
            vector.clear();
            vector.resize(n, fill);
        }
        [
            &mut self.basis,
            &mut self.chosen,
            &mut self.inverses,
            &mut self.newton,
            &mut self.weights,
        ]
        .into_iter()
        .for_each(Vec::clear);
        let offsets = Offsets { point: &self.target, centres: &self.nodes, stride: n };
        offsets.squared_distances(&mut self.reach);
        prepared.kernel_row(offsets, targets, &mut self.z, &mut self.scratch);
        let mut power = rule.power.norm(functional, zero, targets).map_or(zero, |norm| norm.0);
        let (mut size, mut nearest, mut least) = (centre[0].abs(), zero, self.reach[0]);
        for (k, &reach) in self.reach.iter().enumerate() {
            (nearest, least) =
                (T::select(reach.less(least), zero + k as f64, nearest), least.min(reach));
        }
        let start = power.abs().max(size * f64::from(prepared.is_value()));
        let stop = (start * f64::EPSILON).max(zero + rule.settings.tolerance.powi(2));
        let mut total = zero;
        if rule.settings.constants {
            // From here on the kernel is that of differences to the nearest node.
            prepared.moments(
                &Frame::identity(zero, self.target.len()),
                &self.target,
                targets,
                &mut self.pivot,
            );
            total = self.pivot[0];
            self.d.fill(zero + 1.0);
            self.push_column(kernel, nearest);
            let own = pick(&self.z, nearest);
            power = power - total * (own * 2.0 - total * centre[0]);
            for (k, column) in self.basis.drain(..).enumerate() {
                self.z[k] = self.z[k] - own - total * (column - centre[0]);
                (self.anchor[k], self.d[k]) =
                    (column - centre[0] * 0.5, self.d[k] * (centre[0] - column) * 2.0);
                size = size.max(column.abs());
            }
        }
        // On a site, the value needs that site alone.
        let on_site =
            least.equals(zero) & (zero + f64::from(prepared.is_value())).equals(zero + 1.0);
        let (floor, mut count) = (size * PIVOT_FLOOR, zero);
        let mut active =
            !on_site & (stop.less(power) | zero.equals(zero + f64::from(rule.settings.constants)));
        let steps = rule.steps.min(n) - usize::from(rule.settings.constants);
        for step in 0..steps {
            let (mut best, mut best_d, mut index) = (zero - 1.0, zero + 1.0, zero);
            for (k, (&z, &d)) in self.z.iter().zip(&self.d).enumerate() {
                let better = floor.less(d) & (best * d).less(z * z * best_d);
                (best, best_d, index) = (
                    T::select(better, z * z, best),
                    T::select(better, d, best_d),
                    T::select(better, zero + k as f64, index),
                );
            }
            active = active & !best.less(zero);
            if !T::any(active) {
                break;
            }
            let inverse = T::select(active, best_d.sqrt().recip(), zero);
            let (newton, own) = (pick(&self.z, index) * inverse, pick(&self.anchor, index));
            self.chosen.push(index);
            self.inverses.push(inverse);
            self.newton.push(newton);
            (power, count) = (power - newton * newton, T::select(active, count + 1.0, count));
            active = active & stop.less(power);
            if step + 1 == steps {
                // Only later steps read this one's function.
                break;
            }
            self.push_column(kernel, index);
            let (earlier, column) = self.basis.split_at_mut(step * n);
            for function in earlier.chunks_exact(n) {
                add_scaled(column, -pick(function, index), function);
            }
            for (k, entry) in column.iter_mut().enumerate() {
                *entry = (*entry - self.anchor[k] - own) * inverse;
                (self.z[k], self.d[k]) =
                    ((-newton).mul_add(*entry, self.z[k]), (-*entry).mul_add(*entry, self.d[k]));
            }
        }
        if T::any(power.less(start * NEAR_ROUNDING)) {
            // Here P² is no bound, and more steps may only inflate the weights. Keep those that
            // minimise the true bound.
            let (mut least, mut left, mut best) = (zero + f64::INFINITY, power, count);
            for steps in (1..=self.newton.len()).rev() {
                let taken = count.min(zero + steps as f64);
                let lebesgue = self.solve(taken);
                let bound = left.max(zero)
                    + (start.abs().sqrt() + size.sqrt() * lebesgue).powi(2) * (10.0 * f64::EPSILON);
                (best, least) = (T::select(bound.less(least), taken, best), least.min(bound));
                left = self.newton[steps - 1].mul_add(self.newton[steps - 1], left);
            }
            count = T::select(power.less(start * NEAR_ROUNDING), best, count);
        }
        self.solve(count);
        for &weight in &self.weights {
            total = total - weight;
        }
        if rule.settings.constants || self.chosen.is_empty() {
            self.chosen.insert(0, nearest);
            self.weights.insert(0, if rule.settings.constants { total } else { zero });
            count = count + 1.0;
        }
        (self.chosen[0], self.weights[0]) = (
            T::select(on_site, nearest, self.chosen[0]),
            T::select(on_site, zero + 1.0, self.weights[0]),
        );
        count.max(zero + 1.0)
    }
}

impl Job for Selections<'_> {
    type Output = ();

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) {
        let Self { rule, stencils, out } = self;
        let [nodes, target, reach, z, d, anchor, basis, pivot, newton, chosen, inverses, weights] =
            Default::default();
        let mut state = State {
            zero,
            nodes,
            target,
            reach,
            z,
            d,
            anchor,
            basis,
            pivot,
            newton,
            chosen,
            inverses,
            weights,
            scratch: Default::default(),
        };
        let (all, mut used): (Vec<_>, _) = (stencils.iter().collect(), Vec::new());
        let quality = Quality::new(
            usize::from(rule.settings.constants),
            rule.settings.constants.then_some(0),
        );
        for batch in
            all.chunk_by(|a, b| a.1.len() == b.1.len()).flat_map(|alike| alike.chunks(T::WIDTH))
        {
            let lanes: [_; MAX_WIDTH] =
                std::array::from_fn(|lane| batch[lane.min(batch.len() - 1)]);
            let targets = lanes.map(|stencil| stencil.0);
            stencils.sites().gather(zero, &lanes.map(|stencil| stencil.1), &mut state.nodes);
            stencils.targets().gather(
                zero,
                &targets.each_ref().map(std::slice::from_ref),
                &mut state.target,
            );
            for functional in 0..rule.functionals.len() {
                let counts = state.select(rule, functional, &targets);
                for (lane, &(target, nodes)) in batch.iter().enumerate() {
                    used.clear();
                    used.extend(
                        state
                            .chosen
                            .iter()
                            .take(counts.lanes()[lane] as usize)
                            .map(|index| nodes[index.lanes()[lane] as usize]),
                    );
                    let (slot, weight) =
                        (Slot { target, functional: functional as u32 }, |j: usize| {
                            state.weights[j].lanes()[lane]
                        });
                    if (0..used.len()).all(|j| weight(j).is_finite()) {
                        out.push(slot, &used, weight, quality);
                    } else {
                        out.fail(slot, meshfree_linalg::Error::NotFinite.into());
                    }
                }
            }
        }
    }
}
