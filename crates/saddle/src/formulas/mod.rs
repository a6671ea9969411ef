//! Formulas `λf ≈ Σ w_j f(x_j)`, stored flat so that millions need few allocations.

mod matrix;
mod merge;

use std::ops::Range;

use rayon::prelude::*;

use crate::Error;

/// Which formula: for which target, and which of the functionals asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot {
    /// The row of the target.
    pub target: u32,
    /// The position of the functional.
    pub functional: u32,
}

/// What a solver found out about a formula.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Quality {
    /// The number of polynomials that the nodes tell apart.
    pub rank: usize,
    /// The degree up to which the formula is exact.
    pub degree: Option<usize>,
    /// Whether that is below the degree asked for.
    pub lowered: bool,
    /// Whether the kernel matrix was singular to rounding. The formula is then usable and its power
    /// function true, but its weights are not the optimal ones.
    pub ill_conditioned: bool,
    /// Whether its weights are far larger than well-spread nodes would need, or its nodes too few across a thin
    /// region. Only told where it is looked for.
    pub poor: bool,
    /// The power function, once computed.
    pub power: Option<f64>,
}

impl Quality {
    /// A well-conditioned formula of the degree asked for, on nodes of this [`rank`](Self::rank).
    pub fn new(rank: usize, degree: Option<usize>) -> Self {
        Self { rank, degree, ..Self::default() }
    }

    /// This quality for a formula that is exact only below this degree.
    #[must_use]
    pub fn lowered_below(self, degree: usize) -> Self {
        Self { degree: degree.checked_sub(1), lowered: true, ..self }
    }
}

/// One formula.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Formula<'a> {
    /// Its target and functional.
    pub slot: Slot,
    /// The rows of the sites that it uses.
    pub nodes: &'a [u32],
    /// The weight of each.
    pub weights: &'a [f64],
    /// Its certificate.
    pub quality: &'a Quality,
}

impl Formula<'_> {
    /// The ℓ1 norm of the weights: the most by which they amplify errors in the data.
    pub fn lebesgue(&self) -> f64 {
        self.weights.iter().map(|weight| weight.abs()).sum()
    }

    /// `Σ smoothing_j w_j²`: the variance that noise in the data gives the result.
    pub fn noise(&self, smoothing: &crate::Smoothing) -> f64 {
        self.nodes
            .iter()
            .zip(self.weights)
            .map(|(&node, weight)| smoothing.at(node as usize) * weight * weight)
            .sum()
    }

    /// `Σ w_j f(x_j)`, given the value at a site.
    #[inline]
    pub fn apply(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.nodes
            .iter()
            .zip(self.weights)
            .map(|(&node, weight)| weight * value(node as usize))
            .sum()
    }
}

#[derive(Debug, Clone)]
struct Row {
    slot: Slot,
    entries: Range<usize>,
    quality: Quality,
}

/// Formulas, and the slots for which there is none.
///
/// ```
/// use meshfree_saddle::{Formulas, Quality, Slot};
///
/// let mut formulas = Formulas::default();
/// formulas.push(Slot { target: 0, functional: 0 }, &[0, 2], |_| 0.5, Quality::new(1, Some(0)));
/// assert_eq!(formulas.get(0).apply(|site| [1.0, 9.0, 3.0][site]), 2.0);
/// assert_eq!(formulas.matrix(0, 3)?.shape(), (1, 3));
/// # Ok::<(), meshfree_saddle::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Formulas {
    rows: Vec<Row>,
    nodes: Vec<u32>,
    weights: Vec<f64>,
    failures: Vec<(Slot, Error)>,
}

impl Formulas {
    /// Adds a formula. `weight(j)` is the weight of `nodes[j]`.
    #[inline(always)]
    pub fn push(
        &mut self,
        slot: Slot,
        nodes: &[u32],
        weight: impl FnMut(usize) -> f64,
        quality: Quality,
    ) {
        let entries = self.nodes.len()..self.nodes.len() + nodes.len();
        self.nodes.extend_from_slice(nodes);
        self.weights.extend((0..nodes.len()).map(weight));
        self.rows.push(Row { slot, entries, quality });
    }

    /// Adds a copy of a formula.
    pub fn copy(&mut self, formula: Formula<'_>) {
        self.push(formula.slot, formula.nodes, |j| formula.weights[j], *formula.quality);
    }

    /// Records why a slot has no formula.
    pub fn fail(&mut self, slot: Slot, error: Error) {
        self.failures.push((slot, error));
    }

    /// Removes and returns the failures.
    pub fn take_failures(&mut self) -> Vec<(Slot, Error)> {
        std::mem::take(&mut self.failures)
    }

    /// The number of formulas.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// One formula. Like any index, `row` must be in range.
    #[inline]
    pub fn get(&self, row: usize) -> Formula<'_> {
        let Row { slot, entries, quality } = &self.rows[row];
        Formula {
            slot: *slot,
            nodes: &self.nodes[entries.clone()],
            weights: &self.weights[entries.clone()],
            quality,
        }
    }

    /// The formulas in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Formula<'_>> {
        (0..self.len()).map(|row| self.get(row))
    }

    /// Orders the formulas by target, then by functional.
    pub fn sort(&mut self) {
        self.rows.par_sort_unstable_by_key(|row| row.slot);
    }

    /// Makes room for this many more formulas of this many nodes each.
    pub fn reserve(&mut self, formulas: usize, nodes: usize) {
        self.rows.reserve(formulas);
        self.nodes.reserve(formulas * nodes);
        self.weights.reserve(formulas * nodes);
    }

    /// Removes everything, and keeps the storage.
    pub fn clear(&mut self) {
        self.rows.clear();
        self.nodes.clear();
        self.weights.clear();
        self.failures.clear();
    }

    /// Marks a formula, which must exist, as [poor](Quality::poor).
    pub fn mark_poor(&mut self, row: usize) {
        self.rows[row].quality.poor = true;
    }

    pub(crate) fn set_power(&mut self, row: usize, power: f64) {
        self.rows[row].quality.power = Some(power);
    }
}
