//! Linear differential operators with constant coefficients: `D = Σ c_α ∂^α`.

use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use crate::{Error, MultiIndex};

/// A sum of partial derivatives. With a target point it is the functional that a method recovers.
///
/// Operators add, subtract and scale, and the product of two is their composition.
///
/// ```
/// use meshfree_core::Operator;
///
/// let (dx, dy) = (Operator::partial(&[1]), Operator::partial(&[0, 1]));
/// assert_eq!(dx.clone() * dx + dy.clone() * dy, Operator::laplacian(2));
/// assert_eq!(Operator::parse("2*dxy - value", 2)?.order(), 2);
/// # Ok::<(), meshfree_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Operator {
    terms: BTreeMap<MultiIndex, f64>,
}

impl Operator {
    /// The highest order that the methods accept.
    pub const MAX_ORDER: usize = 16;

    /// The value itself.
    pub fn value() -> Self {
        Self::partial(&[])
    }

    /// One partial derivative, by its order along each axis: `[1, 2]` is `dxyy`.
    pub fn partial(orders: &[usize]) -> Self {
        Self::sum([(MultiIndex::new(orders), 1.0)])
    }

    /// The Laplacian in this dimension.
    pub fn laplacian(dimension: usize) -> Self {
        Self::sum((0..dimension).map(|axis| (MultiIndex::default().raised(axis, 2), 1.0)))
    }

    /// The square of the Laplacian in this dimension.
    pub fn bilaplacian(dimension: usize) -> Self {
        Self::laplacian(dimension) * Self::laplacian(dimension)
    }

    pub(crate) fn sum(summands: impl IntoIterator<Item = (MultiIndex, f64)>) -> Self {
        let mut terms = BTreeMap::new();
        for (index, coefficient) in summands {
            *terms.entry(index).or_insert(0.0) += coefficient;
        }
        terms.retain(|_, coefficient| *coefficient != 0.0);
        Self { terms }
    }

    /// The derivatives and their coefficients.
    pub fn terms(&self) -> impl Iterator<Item = (&MultiIndex, f64)> {
        self.terms.iter().map(|(index, &coefficient)| (index, coefficient))
    }

    /// The formal adjoint: derivatives of odd order change sign.
    #[must_use]
    pub fn adjoint(&self) -> Self {
        Self::sum(
            self.terms()
                .map(|(index, c)| (index.clone(), if index.total() % 2 == 0 { c } else { -c })),
        )
    }

    /// This operator in the coordinates `y = map · x`. The map must have a column for each of its axes.
    #[must_use]
    pub fn mapped(&self, map: ndarray::ArrayView2<'_, f64>) -> Self {
        let slope = |axis: usize| {
            let along =
                |(row, &entry): (usize, &f64)| (MultiIndex::default().raised(row, 1), entry);
            Self::sum(map.column(axis).iter().enumerate().map(along))
        };
        let mut sum = Self::sum([]);
        for (orders, coefficient) in self.terms() {
            let mut term = coefficient * Self::value();
            for (axis, &order) in orders.counts().iter().enumerate() {
                term = (0..order).fold(term, |term, _| term * slope(axis));
            }
            sum = sum + term;
        }
        sum
    }

    /// The order of the highest derivative.
    pub fn order(&self) -> usize {
        self.terms.keys().map(MultiIndex::total).max().unwrap_or(0)
    }

    /// Checks that the operator applies to functions of `dimension` variables.
    pub fn check(&self, dimension: usize) -> Result<(), Error> {
        if self.order() > Self::MAX_ORDER {
            Err(Error::OperatorOrder(self.order()))
        } else if self.terms.keys().any(|index| index.counts().len() > dimension) {
            Err(Error::OperatorAxis { operator: self.to_string(), dimension })
        } else if self.terms.values().any(|coefficient| !coefficient.is_finite()) {
            Err(Error::OperatorCoefficient(self.to_string()))
        } else {
            Ok(())
        }
    }
}

impl Add for Operator {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::sum(self.terms.into_iter().chain(other.terms))
    }
}

impl Neg for Operator {
    type Output = Self;
    fn neg(self) -> Self {
        -1.0 * self
    }
}

impl Sub for Operator {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul<Operator> for f64 {
    type Output = Operator;
    fn mul(self, operator: Operator) -> Operator {
        Operator::sum(operator.terms.into_iter().map(|(index, c)| (index, self * c)))
    }
}

impl Mul for Operator {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self::sum(self.terms().flat_map(|(first, a)| {
            other.terms().map(move |(second, b)| {
                let axes = second.counts().iter().enumerate();
                (axes.fold(first.clone(), |sum, (axis, &count)| sum.raised(axis, count)), a * b)
            })
        }))
    }
}
