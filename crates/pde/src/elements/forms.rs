//! The matrices of `−∇·(k∇u) + v·∇u + c u`, cell by cell.
//!
//! Where the flow outruns diffusion, each test function `w` becomes `w + τ v·∇w` (Brooks and Hughes 1982). That damps what
//! the cells cannot resolve, and an exact solution still satisfies the equations.

use meshfree_core::Operator;
use meshfree_core::simd::add_scaled;
use meshfree_linalg::{Sparse, memory, product};
use ndarray::Array2;
use rayon::prelude::*;

use super::space::{Space, TASK, in_shares};
use crate::cells::Simplex;
use crate::space::{along, dot, ends};
use crate::statement::Posed;
use crate::{Error, Function, Point};

/// A function at the rule's points. One entry stands for a run of them where it is constant.
pub(super) struct Sampled {
    entries: Vec<f64>,
    run: usize,
}

impl Sampled {
    pub(super) fn new(function: &Function<'_>, space: &Space, time: f64) -> Result<Self, Error> {
        Ok(match function.constant() {
            Some(_) => Self { entries: function.at(&space.points[..1], time)?, run: usize::MAX },
            None => Self::each(function.at(space.rule_points(), time)?),
        })
    }

    pub(super) fn each(entries: Vec<f64>) -> Self {
        Self { entries, run: 1 }
    }

    fn conductivity(posed: &Posed<'_>, space: &Space) -> Result<Self, Error> {
        let (cells, count) = (&space.cells.cells, space.rule.len());
        if posed.has_uniform_materials() {
            let middles: Vec<Point> =
                (0..cells.len()).map(|cell| space.cells.simplex(cell).middle()).collect();
            return Ok(Self {
                entries: posed.conductivity(&middles, |cell| cells[cell].material)?,
                run: count,
            });
        }
        posed.conductivity(space.rule_points(), |at| cells[at / count].material).map(Self::each)
    }

    fn at(&self, point: usize) -> f64 {
        self.entries[point / self.run]
    }

    pub(super) fn range(&self) -> (f64, f64) {
        ends(&self.entries)
    }
}

/// The integrals over a cell of unit volume of each product of two polynomials of the basis, or of their derivatives by a share.
struct Products {
    /// The value, and each derivative, at the rule's points.
    tables: Vec<Array2<f64>>,
    integrals: Vec<Vec<f64>>,
}

impl Products {
    fn new(space: &Space) -> Self {
        let slope =
            |corner: usize| space.basis.table(space.rule.iter().map(|own| own.0), &[corner]);
        let tables: Vec<_> = [space.values.clone()]
            .into_iter()
            .chain((0..=space.cells.dimension).map(slope))
            .collect();
        let weights =
            Array2::from_shape_fn((space.rule.len(), 1), |(point, _)| space.rule[point].1);
        let integral =
            |test: &Array2<f64>, trial: &Array2<f64>| product((test * &weights).t(), trial.view());
        let pairs = tables.iter().flat_map(|test| tables.iter().map(move |trial| (test, trial)));
        let integrals =
            pairs.map(|(test, trial)| integral(test, trial).iter().copied().collect()).collect();
        Self { tables, integrals }
    }

    /// Adds each pair's integrals to a cell's matrix, times its factor. 0 is the value, and the shares follow.
    fn add(&self, block: &mut [f64], factor: impl Fn(usize, usize) -> f64) {
        for (pair, integrals) in self.integrals.iter().enumerate() {
            let factor = factor(pair / self.tables.len(), pair % self.tables.len());
            if factor != 0.0 {
                add_scaled(block, factor, integrals);
            }
        }
    }
}

impl Space {
    /// The matrix of each cell in turn, row by row, which `fill` adds to zeros.
    fn blocks(&self, fill: impl Fn(usize, &Simplex, &mut [f64]) + Sync) -> Result<Vec<f64>, Error> {
        let size = self.basis.len().pow(2);
        let mut blocks = memory::zeroed::<f64>(self.cells.len() * size)?;
        let cells = blocks.par_chunks_mut(size).enumerate().with_min_len(TASK);
        cells.for_each(|(cell, block)| fill(cell, &self.cells.simplex(cell), block));
        Ok(blocks)
    }

    /// The sum of the cells' matrices.
    pub(super) fn assembled(&self, blocks: &[f64]) -> Result<Sparse, Error> {
        let nodes = self.basis.len();
        self.gathered(0, |cell, row, column| blocks[(cell * nodes + row) * nodes + column])
    }

    /// The integrals of `test(w) trial(u)`, with a row for each `w` of the basis, and a column for each `u`.
    pub(crate) fn form(&self, test: &Operator, trial: &Operator) -> Result<Sparse, Error> {
        self.check(test).and(self.check(trial))?;
        let products = Products::new(self);
        self.assembled(&self.blocks(|_, simplex, block| {
            let [test, trial] = [test, trial].map(|operator| in_shares(operator, simplex));
            products.add(block, |one, other| simplex.volume * test[one] * trial[other]);
        })?)
    }
}

/// An equation's coefficients on a space.
pub(super) struct Forms {
    products: Products,
    pub(super) conductivity: Sampled,
    pub(super) absorption: Sampled,
    velocity: Vec<Sampled>,
}

impl Forms {
    pub(super) fn new(posed: &Posed<'_>, space: &Space) -> Result<Self, Error> {
        let sampled = |function: &Function<'_>| Sampled::new(function, space, 0.0);
        Ok(Self {
            products: Products::new(space),
            conductivity: Sampled::conductivity(posed, space)?,
            absorption: sampled(&posed.pde.absorption)?,
            velocity: posed.pde.velocity.iter().map(sampled).collect::<Result<_, _>>()?,
        })
    }

    /// At one of the rule's points: the rate at which the flow changes each corner's share, and `τ`.
    fn flow(&self, point: usize, simplex: &Simplex, degree: usize) -> ([f64; 4], f64) {
        let velocity =
            [0, 1, 2].map(|axis| self.velocity.get(axis).map_or(0.0, |own| own.at(point)));
        let rates = simplex.gradients.map(|gradient| dot(gradient, velocity));
        // Half the time in which the flow passes from node to node, less that in which diffusion keeps up with it.
        let passing = 1.0 / (degree as f64 * rates.iter().map(|rate| rate.abs()).sum::<f64>());
        let delay = passing - self.conductivity.at(point) / dot(velocity, velocity);
        (rates, if delay.is_finite() { delay.max(0.0) } else { 0.0 })
    }

    /// The derivative of one polynomial along the flow, at a point of the rule.
    fn carried(&self, rates: [f64; 4], place: (usize, usize)) -> f64 {
        self.products.tables[1..].iter().zip(rates).map(|(table, rate)| rate * table[place]).sum()
    }

    /// Writes the test functions at the rule's point `at` in a cell, and returns the flow there.
    fn tests(
        &self,
        space: &Space,
        (cell, simplex): (usize, &Simplex),
        at: usize,
        tests: &mut [f64],
    ) -> ([f64; 4], f64) {
        let (rates, delay) = if self.velocity.is_empty() {
            ([0.0; 4], 0.0)
        } else {
            self.flow(cell * space.rule.len() + at, simplex, space.degree())
        };
        for (node, test) in tests.iter_mut().enumerate() {
            let upwind = if delay > 0.0 { delay * self.carried(rates, (at, node)) } else { 0.0 };
            *test = space.values[(at, node)] + upwind;
        }
        (rates, delay)
    }

    /// Each cell's block of the mass.
    pub(super) fn mass(&self, space: &Space) -> Result<Vec<f64>, Error> {
        space.blocks(|cell, simplex, block| {
            if self.velocity.is_empty() {
                return add_scaled(block, simplex.volume, &self.products.integrals[0]);
            }
            let mut tests = vec![0.0; space.basis.len()];
            for (at, (_, weight)) in space.rule.iter().enumerate() {
                self.tests(space, (cell, simplex), at, &mut tests);
                add_outer(block, weight * simplex.volume, &tests, &space.values.row(at).to_vec());
            }
        })
    }

    /// Each cell's block of the stiffness.
    pub(super) fn stiffness(&self, space: &Space) -> Result<Vec<f64>, Error> {
        let count = space.rule.len();
        if self.velocity.is_empty() && self.conductivity.run > 1 && self.absorption.run > 1 {
            return space.blocks(|cell, simplex, block| {
                let [k, c] = [&self.conductivity, &self.absorption].map(|own| own.at(cell * count));
                self.products.add(block, |test, trial| match (test, trial) {
                    (0, 0) => c * simplex.volume,
                    (0, _) | (_, 0) => 0.0,
                    _ => {
                        k * simplex.volume
                            * dot(simplex.gradients[test - 1], simplex.gradients[trial - 1])
                    }
                });
            });
        }
        let corners = 0..=space.cells.dimension;
        let pairs = corners.clone().flat_map(|one| corners.clone().map(move |other| [one, other]));
        let curvatures: Vec<_> = pairs
            .map(|by| (by, space.basis.table(space.rule.iter().map(|own| own.0), &by)))
            .collect();
        space.blocks(|cell, simplex, block| {
            self.add_varying(space, (cell, simplex), &curvatures, block)
        })
    }

    /// Adds a cell's stiffness point by point. The `curvatures` are the basis's second derivatives by each two shares.
    fn add_varying(
        &self,
        space: &Space,
        (cell, simplex): (usize, &Simplex),
        curvatures: &[([usize; 2], Array2<f64>)],
        block: &mut [f64],
    ) {
        let nodes = space.basis.len();
        let [mut tests, mut trials] = [(); 2].map(|()| vec![0.0; nodes]);
        let mut slopes = [(); 3].map(|()| vec![0.0; nodes]);
        for (at, (_, weight)) in space.rule.iter().enumerate() {
            let (weight, point) = (weight * simplex.volume, cell * space.rule.len() + at);
            let (k, c) = (self.conductivity.at(point), self.absorption.at(point));
            let (rates, delay) = self.tests(space, (cell, simplex), at, &mut tests);
            for (node, trial) in trials.iter_mut().enumerate() {
                *trial = self.carried(rates, (at, node)) + c * space.values[(at, node)];
                let terms = self.products.tables[1..].iter().zip(simplex.gradients);
                let gradient =
                    terms.fold([0.0; 3], |sum, (table, own)| along(sum, table[(at, node)], own));
                slopes.iter_mut().zip(gradient).for_each(|(slopes, own)| slopes[node] = own);
            }
            add_outer(block, weight, &tests, &trials);
            slopes[..simplex.dimension]
                .iter()
                .for_each(|own| add_outer(block, weight * k, own, own));
            if delay * k > 0.0 {
                // What was added to the test functions meets the diffusion as it stands, not by parts.
                for node in 0..nodes {
                    let term = |([one, other], table): &([usize; 2], Array2<f64>)| {
                        dot(simplex.gradients[*one], simplex.gradients[*other]) * table[(at, node)]
                    };
                    trials[node] = curvatures.iter().map(term).sum();
                    tests[node] -= space.values[(at, node)];
                }
                add_outer(block, -weight * k, &tests, &trials);
            }
        }
    }

    /// The integral of a function against each test function.
    pub(super) fn moments(&self, space: &Space, function: &Sampled) -> Vec<f64> {
        let (nodes, mut moments) = (space.basis.len(), vec![0.0; space.points.len()]);
        if function.range() == (0.0, 0.0) {
            return moments;
        }
        let mut blocks = vec![0.0; space.cells.len() * nodes];
        blocks.par_chunks_mut(nodes).enumerate().with_min_len(TASK).for_each(|(cell, block)| {
            let (simplex, mut tests) = (space.cells.simplex(cell), vec![0.0; nodes]);
            for (at, (_, weight)) in space.rule.iter().enumerate() {
                self.tests(space, (cell, &simplex), at, &mut tests);
                let factor = weight * simplex.volume * function.at(cell * space.rule.len() + at);
                block.iter_mut().zip(&tests).for_each(|(sum, test)| *sum += factor * test);
            }
        });
        for (cell, block) in blocks.chunks(nodes).enumerate() {
            space
                .unknowns(cell)
                .iter()
                .zip(block)
                .for_each(|(&row, own)| moments[row as usize] += own);
        }
        moments
    }
}

/// Adds `factor · column · rowᵀ` to a square matrix.
fn add_outer(block: &mut [f64], factor: f64, column: &[f64], row: &[f64]) {
    for (entries, own) in block.chunks_exact_mut(row.len()).zip(column) {
        entries.iter_mut().zip(row).for_each(|(entry, other)| *entry += factor * own * other);
    }
}
