//! What a formula recovers at each target: `λ = Σ c_t(x) D_t`.

use std::ops::Add;
use std::sync::Arc;

use meshfree_core::Operator;
use meshfree_core::simd::{Lanes, add_scaled};
use meshfree_kernels::{AnyKernel, Derivative, Offsets};
use meshfree_polyspace::{Action, Frame, Monomials};
use ndarray::{Array2, Axis, aview1};

use crate::Error;

/// A sum of operators, each with a coefficient that may vary by target. An [`Operator`] converts to one.
///
/// ```
/// use meshfree_saddle::{Functional, Operator};
///
/// // The slope along each of two targets' own directions, (1, 0) and (0.6, 0.8).
/// let slope = Functional::varying([1.0, 0.6], Operator::partial(&[1]))
///     + Functional::varying([0.0, 0.8], Operator::partial(&[0, 1]));
/// assert_eq!(slope.at(1), Operator::parse("0.6*dx + 0.8*dy", 2)?);
/// # Ok::<(), meshfree_saddle::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Functional(Vec<(Operator, Option<Arc<[f64]>>)>);

impl From<Operator> for Functional {
    fn from(operator: Operator) -> Self {
        Self(vec![(operator, None)])
    }
}

impl<F: Into<Self>> Add<F> for Functional {
    type Output = Self;
    fn add(mut self, other: F) -> Self {
        self.0.extend(other.into().0);
        self
    }
}

impl Functional {
    /// The operator times one coefficient for each target.
    pub fn varying(coefficients: impl IntoIterator<Item = f64>, operator: Operator) -> Self {
        Self(vec![(operator, Some(coefficients.into_iter().collect()))])
    }

    /// The order of the highest derivative.
    pub fn order(&self) -> usize {
        self.operators().map(Operator::order).max().unwrap_or(0)
    }

    /// The operator at one target, which must exist.
    pub fn at(&self, target: usize) -> Operator {
        let terms = self.0.iter().map(|(operator, by_target)| {
            by_target.as_ref().map_or(1.0, |all| all[target]) * operator.clone()
        });
        terms.fold(0.0 * Operator::value(), Add::add)
    }

    /// Checks that the functional suits this many targets of this dimension.
    pub fn check(&self, targets: usize, dimension: usize) -> Result<(), Error> {
        for (operator, by_target) in &self.0 {
            operator.check(dimension)?;
            if by_target
                .as_ref()
                .is_some_and(|all| all.len() != targets || !all.iter().all(|c| c.is_finite()))
            {
                return Err(Error::Coefficients(targets));
            }
        }
        Ok(())
    }

    /// The functional at these targets alone, which must exist.
    #[must_use]
    pub fn select(&self, targets: &[usize]) -> Self {
        let chosen = |all: &Arc<[f64]>| targets.iter().map(|&target| all[target]).collect();
        Self(self.0.iter().map(|(term, all)| (term.clone(), all.as_ref().map(chosen))).collect())
    }

    /// What it gives for the constant 1 at one target, which must exist.
    pub fn on_constant(&self, target: usize) -> f64 {
        let mut sum = 0.0;
        for (operator, by_target) in &self.0 {
            // The value sorts before every derivative.
            if let Some((orders, coefficient)) = operator.terms().next()
                && orders.total() == 0
            {
                sum += coefficient * by_target.as_ref().map_or(1.0, |all| all[target]);
            }
        }
        sum
    }

    /// The sum of its terms' sizes at one target, which must exist, on a function that changes by 1
    /// over this length.
    pub fn size(&self, target: usize, length: f64) -> f64 {
        let mut sum = 0.0;
        for (operator, by_target) in &self.0 {
            let factor = by_target.as_ref().map_or(1.0, |all| all[target]);
            for (orders, coefficient) in operator.terms() {
                sum += (factor * coefficient).abs() / length.powi(orders.total() as i32);
            }
        }
        sum
    }

    /// The functional from its [`operators`](Self::operators). `results` gives those of each in turn,
    /// with one row for each target from `first` on. These targets must exist.
    pub fn combine<E>(
        &self,
        first: usize,
        mut results: impl FnMut(&Operator) -> Result<Array2<f64>, E>,
    ) -> Result<Array2<f64>, E> {
        let mut sum = Array2::zeros((0, 0));
        for (turn, (operator, by_target)) in self.0.iter().enumerate() {
            let mut term = results(operator)?;
            if let Some(all) = by_target {
                term *= &aview1(&all[first..][..term.nrows()]).insert_axis(Axis(1));
            }
            sum = if turn == 0 { term } else { sum + term };
        }
        Ok(sum)
    }

    /// The operator of each term, without its varying coefficient.
    pub fn operators(&self) -> impl Iterator<Item = &Operator> {
        self.0.iter().map(|(operator, _)| operator)
    }

    /// Each term's operator, and its coefficient at each target if that varies.
    pub fn terms(&self) -> impl Iterator<Item = (&Operator, Option<&[f64]>)> {
        self.0.iter().map(|(operator, factors)| (operator, factors.as_deref()))
    }

    /// The coefficient of a term at one target a lane; the last target fills any lanes left over.
    #[inline(always)]
    pub(crate) fn coefficient<T: Lanes>(&self, zero: T, term: usize, targets: &[u32]) -> T {
        match &self.0[term].1 {
            Some(all) => zero.gather(|lane| all[targets[lane.min(targets.len() - 1)] as usize]),
            None => zero + 1.0,
        }
    }
}

/// A functional made ready for a kernel and monomials: the right-hand sides `a` and `b` of a
/// [`Rule`](crate::Rule).
#[derive(Debug, Clone)]
pub struct Prepared {
    functional: Functional,
    derivatives: Vec<Derivative>,
    actions: Vec<Action>,
    monomials: Monomials,
    is_value: bool,
}

impl Prepared {
    /// Prepares the functional. A rule of polynomials alone has no kernel, and may not ask for a
    /// [`kernel_row`](Self::kernel_row).
    pub fn new(
        functional: &Functional,
        kernel: Option<&AnyKernel>,
        monomials: &Monomials,
    ) -> Result<Self, Error> {
        let (mut derivatives, mut actions) = (Vec::new(), Vec::new());
        for operator in functional.operators() {
            actions.push(monomials.action(operator)?);
            if let Some(kernel) = kernel {
                derivatives.push(Derivative::new(kernel, operator, monomials.dimension())?);
            }
        }
        let is_value =
            matches!(&functional.0[..], [(operator, None)] if *operator == Operator::value());
        Ok(Self {
            functional: functional.clone(),
            derivatives,
            actions,
            monomials: monomials.clone(),
            is_value,
        })
    }

    /// The functional.
    pub fn functional(&self) -> &Functional {
        &self.functional
    }

    /// Whether it is the plain value.
    pub fn is_value(&self) -> bool {
        self.is_value
    }

    /// Writes `a_j = λ K(·, y_j)`, for one target a lane. `targets` are their rows, which only a
    /// varying coefficient reads, and `scratch` is storage that calls reuse.
    #[inline(always)]
    pub fn kernel_row<T: Lanes>(
        &self,
        offsets: Offsets<'_, T>,
        targets: &[u32],
        out: &mut [T],
        scratch: &mut [Vec<T>; 2],
    ) {
        let [term_row, scratch] = scratch;
        if self.is_value {
            return self.derivatives[0].evaluate(offsets, out, scratch);
        }
        let zero = offsets.point[0].constant(0.0);
        out.fill(zero);
        term_row.resize(out.len(), zero);
        for (term, derivative) in self.derivatives.iter().enumerate() {
            derivative.evaluate(offsets, term_row, scratch);
            add_scaled(out, self.functional.coefficient(zero, term, targets), term_row);
        }
    }

    /// Writes `b_j = λ p_j`, for one target a lane.
    #[inline(always)]
    pub fn moments<T: Lanes>(
        &self,
        frame: &Frame<T>,
        point: &[T],
        targets: &[u32],
        out: &mut Vec<T>,
    ) {
        let (m, zero) = (self.monomials.len(), point[0].constant(0.0));
        out.clear();
        out.resize(2 * m, zero);
        let (sums, values) = out.split_at_mut(m);
        self.monomials.evaluate(frame, point, values);
        for (term, action) in self.actions.iter().enumerate() {
            action.add(frame, values, self.functional.coefficient(zero, term, targets), sums);
        }
        out.truncate(m);
    }
}
