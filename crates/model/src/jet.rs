//! A field with its partial derivatives, and the calculus on it: sums, products and functions of it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Add, Mul};

use meshfree_core::{MultiIndex, Operator};
use meshfree_local::{Field, Request};
use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::Error;

/// A first difference takes this share of the length over which a field changes, and a higher one that root of it.
/// So wide a step keeps out the rounding of a field that has few digits.
const STEP: f64 = 1e-3;

/// Each partial has a row for each target, and a column for each field. With any partial come all below it.
#[derive(Debug, Clone)]
pub(crate) struct Jet(BTreeMap<MultiIndex, Array2<f64>>);

/// The orders of the partials that a request needs, the value first.
pub(crate) fn orders_for(request: &Request) -> Vec<MultiIndex> {
    let mut needed = BTreeSet::new();
    for functional in request.functionals() {
        let terms = functional.operators().flat_map(Operator::terms);
        needed.extend(terms.flat_map(|(orders, _)| splits(orders)).map(|(own, _)| own));
    }
    needed.into_iter().collect()
}

impl Jet {
    pub(crate) fn new(partials: impl IntoIterator<Item = (MultiIndex, Array2<f64>)>) -> Self {
        Self(partials.into_iter().collect())
    }

    /// A field's partials of these orders, by central differences. It changes over these `lengths` at the targets.
    pub(crate) fn by_differences<'a>(
        targets: ArrayView2<'_, f64>,
        orders: impl Iterator<Item = &'a MultiIndex>,
        lengths: impl Fn() -> Result<Vec<f64>, Error>,
        field: impl Fn(ArrayView2<'_, f64>) -> Result<Array2<f64>, Error>,
    ) -> Result<Self, Error> {
        let value = field(targets)?;
        let mut partials = BTreeMap::new();
        for orders in orders.filter(|orders| orders.total() > 0) {
            let (mut sum, order) = (Array2::zeros(value.dim()), orders.total());
            let steps =
                Array1::from(lengths()?).insert_axis(Axis(1)) * STEP.powf(1.0 / order as f64);
            for (own, binomial) in splits(orders) {
                let offset = |axis: usize| own.count(axis) as f64 - orders.count(axis) as f64 / 2.0;
                let moved = &targets + &steps * Array1::from_shape_fn(targets.ncols(), offset);
                sum.scaled_add(
                    binomial * (-1_f64).powi((order - own.total()) as i32),
                    &field(moved.view())?,
                );
            }
            partials.insert(orders.clone(), sum / steps.powi(order as i32));
        }
        partials.insert(MultiIndex::default(), value);
        Ok(Self(partials))
    }

    pub(crate) fn value(&self) -> &Array2<f64> {
        &self.0[&MultiIndex::default()]
    }

    pub(crate) fn orders(&self) -> impl Iterator<Item = &MultiIndex> {
        self.0.keys()
    }

    /// Applies one linear map to each partial.
    pub(crate) fn map(&self, linear: impl Fn(&Array2<f64>) -> Array2<f64>) -> Self {
        Self::new(self.0.iter().map(|(orders, partial)| (orders.clone(), linear(partial))))
    }

    /// This jet with other values, which differ from its own by constants.
    pub(crate) fn shifted(mut self, shift: impl FnOnce(&mut Array2<f64>)) -> Self {
        self.0.values_mut().next().map(shift);
        self
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        self.map(|partial| partial.select(Axis(0), rows))
    }

    /// Adds a jet at these rows.
    pub(crate) fn add_at(&mut self, rows: &[usize], other: &Self) {
        for (whole, part) in self.0.values_mut().zip(other.0.values()) {
            for (&row, own) in rows.iter().zip(part.rows()) {
                whole.row_mut(row).scaled_add(1.0, &own);
            }
        }
    }

    /// A function of the field, given its Taylor coefficient of each order at a value.
    fn compose(&self, taylor: impl Fn(usize, f64) -> f64) -> Self {
        let highest = self.orders().map(MultiIndex::total).max().unwrap_or(0);
        let change = self.clone().shifted(|value| value.fill(0.0));
        let with_coefficient = |sum: Self, order: usize| {
            sum.shifted(|value| value.zip_mut_with(self.value(), |out, &x| *out = taylor(order, x)))
        };
        // Horner's rule.
        let leading = with_coefficient(change.clone() * 0.0, highest);
        (0..highest).rev().fold(leading, |sum, order| with_coefficient(&sum * &change, order))
    }

    pub(crate) fn exp(&self) -> Self {
        self.compose(|order, x| (1..=order).fold(x.exp(), |term, k| term / k as f64))
    }

    /// The field must be positive.
    pub(crate) fn powf(&self, power: f64) -> Self {
        self.compose(|order, x| {
            (1..=order)
                .fold(x.powf(power), |term, k| term * (power + 1.0 - k as f64) / (k as f64 * x))
        })
    }

    /// The field while it is well under the limit, which it then nears without a kink: `x (1 + (x/L)⁴)^-¼`.
    pub(crate) fn saturated(&self, inverse_limit: &Self) -> Self {
        let share = self * inverse_limit;
        let square = &share * &share;
        self * &(&square * &square + 1.0).powf(-0.25)
    }

    /// The layers of the request that it was made for.
    pub(crate) fn into_field(self, request: &Request) -> Result<Field, Error> {
        let mut field = Field::blank(self.value().nrows(), 0, request)?;
        let apply = |operator: &Operator| {
            let zero = Array2::zeros(self.value().dim());
            Ok::<_, Error>(
                operator.terms().fold(zero, |sum, (orders, factor)| sum + factor * &self.0[orders]),
            )
        };
        for (layer, functional) in request.functionals().enumerate() {
            *field.layer_mut(layer) = functional.combine(0, apply)?;
        }
        Ok(field)
    }
}

impl Add<&Self> for Jet {
    type Output = Self;
    fn add(mut self, other: &Self) -> Self {
        self.0.values_mut().zip(other.0.values()).for_each(|(own, other)| *own += other);
        self
    }
}

impl Add<f64> for Jet {
    type Output = Self;
    fn add(self, constant: f64) -> Self {
        self.shifted(|value| *value += constant)
    }
}

impl Mul<f64> for Jet {
    type Output = Self;
    fn mul(mut self, factor: f64) -> Self {
        self.0.values_mut().for_each(|partial| *partial *= factor);
        self
    }
}

/// Leibniz's rule.
impl Mul for &Jet {
    type Output = Jet;
    fn mul(self, other: Self) -> Jet {
        Jet::new(self.orders().map(|orders| {
            let mut sum = Array2::zeros(self.value().dim());
            for (own, factor) in splits(orders) {
                let rest = orders.checked_sub(&own).unwrap_or_default();
                sum.scaled_add(factor, &(&self.0[&own] * &other.0[&rest]));
            }
            (orders.clone(), sum)
        }))
    }
}

/// Each way to split a derivative between two factors: the first one's orders, and Leibniz's coefficient.
pub(crate) fn splits(orders: &MultiIndex) -> Vec<(MultiIndex, f64)> {
    let mut splits = vec![(MultiIndex::default(), 1.0)];
    for (axis, &order) in orders.counts().iter().enumerate() {
        let mut binomial = 1.0;
        let before = splits.clone();
        for count in 1..=order {
            binomial *= (order + 1 - count) as f64 / count as f64;
            splits.extend(
                before.iter().map(|(own, factor)| (own.raised(axis, count), factor * binomial)),
            );
        }
    }
    splits
}
