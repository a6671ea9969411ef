//! What to compute at the targets, and the results.

use meshfree_core::Operator;
use meshfree_linalg::memory;
use meshfree_saddle::Functional;
use ndarray::{Array1, Array2};

use crate::Error;

/// What to compute at each target besides the values.
///
/// ```
/// use meshfree_local::{Operator, Request};
///
/// let request = Request::new().with_derivative(Operator::laplacian(2)).with_power(true);
/// assert_eq!((request.order(), request.functionals().count()), (2, 2));
/// ```
#[derive(Debug, Clone, Default)]
pub struct Request {
    derivatives: Vec<Operator>,
    functionals: Vec<Functional>,
    power: bool,
}

impl Request {
    /// The values alone.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an operator applied to each value column.
    #[must_use]
    pub fn with_derivative(mut self, operator: Operator) -> Self {
        self.derivatives.push(operator);
        self
    }

    /// Adds an operator whose coefficients vary by target, such as a slope along a surface. Its
    /// results follow those of all the plain derivatives.
    #[must_use]
    pub fn with_functional(mut self, functional: Functional) -> Self {
        self.functionals.push(functional);
        self
    }

    /// Adds the power function of the values, and their variance.
    #[must_use]
    pub fn with_power(self, power: bool) -> Self {
        Self { power, ..self }
    }

    /// The operators.
    pub fn derivatives(&self) -> &[Operator] {
        &self.derivatives
    }

    /// The value, then the operators.
    pub fn operators(&self) -> impl Iterator<Item = Operator> {
        std::iter::once(Operator::value()).chain(self.derivatives.iter().cloned())
    }

    /// Everything asked for, in the order of a field's layers: the value, the operators, the functionals.
    pub fn functionals(&self) -> impl Iterator<Item = Functional> {
        self.operators().map(Functional::from).chain(self.functionals.iter().cloned())
    }

    /// The order of the highest derivative.
    pub fn order(&self) -> usize {
        self.functionals().map(|functional| functional.order()).max().unwrap_or(0)
    }

    /// The request at these targets alone, which must exist.
    #[must_use]
    pub fn select(&self, targets: &[usize]) -> Self {
        let functionals = self.functionals.iter().map(|all| all.select(targets)).collect();
        Self { functionals, derivatives: self.derivatives.clone(), power: self.power }
    }

    /// Whether the power function is asked for.
    pub fn power(&self) -> bool {
        self.power
    }
}

/// Results at the targets, one row a target and one column a value column.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Field {
    /// The values.
    pub values: Array2<f64>,
    /// One array for each operator requested, then one for each functional.
    pub derivatives: Vec<Array2<f64>>,
    /// The power function `P`, if requested: the error is at most `P` times the native norm of the
    /// function sampled. Where columns used different weights, it is the largest.
    pub power: Option<Array1<f64>>,
    /// `P² + Σ smoothing_j w_j²`, if requested: the variance of the error, for a Gaussian process with
    /// the kernel as its covariance and the smoothing as its noise.
    pub variance: Option<Array1<f64>>,
    /// The targets whose values the [`Guard`](crate::Guard) replaced, rising.
    pub repaired: Vec<usize>,
    /// The targets where the degree was lowered, rising, and the degree reached.
    pub lowered: Vec<(usize, Option<usize>)>,
    /// The number of targets whose kernel matrix was singular to rounding.
    pub ill_conditioned: usize,
}

impl Field {
    /// A field of the requested shape, all NaN, for a method to fill. It fails if a varying
    /// coefficient does not suit this many targets, or if the field does not fit in memory.
    pub fn blank(targets: usize, columns: usize, request: &Request) -> Result<Self, Error> {
        for functional in &request.functionals {
            functional.check(targets, meshfree_core::points::MAX_DIMENSION)?;
        }
        let derivatives = request.derivatives.len() + request.functionals.len();
        let arrays = (1 + derivatives) * columns + 2 * usize::from(request.power);
        memory::check(8.0 * targets as f64 * arrays as f64)?;
        let array = || Array2::from_elem((targets, columns), f64::NAN);
        let column = || request.power.then(|| Array1::from_elem(targets, f64::NAN));
        Ok(Self {
            values: array(),
            derivatives: (0..derivatives).map(|_| array()).collect(),
            power: column(),
            variance: column(),
            repaired: Vec::new(),
            lowered: Vec::new(),
            ill_conditioned: 0,
        })
    }

    /// The requested layers at this many targets, from the results of each operator there.
    pub fn of_operators<E: From<Error>>(
        targets: usize,
        request: &Request,
        mut results: impl FnMut(&Operator) -> Result<Array2<f64>, E>,
    ) -> Result<Self, E> {
        // The layers are replaced whole, so they start without columns.
        let mut field = Self::blank(targets, 0, request)?;
        for (layer, functional) in request.functionals().enumerate() {
            *field.layer_mut(layer) = functional.combine(0, &mut results)?;
        }
        Ok(field)
    }

    /// The values for 0, and derivative `i - 1` for any other `i`, which must exist.
    pub fn layer_mut(&mut self, i: usize) -> &mut Array2<f64> {
        if i == 0 { &mut self.values } else { &mut self.derivatives[i - 1] }
    }

    /// Copies in a field of the same request that covers these rows and columns of this one.
    pub fn place(&mut self, part: &Self, rows: &[usize], columns: &[usize]) {
        for (layer, source) in std::iter::once(&part.values).chain(&part.derivatives).enumerate() {
            let whole = self.layer_mut(layer);
            for ((i, j), &value) in source.indexed_iter() {
                whole[(rows[i], columns[j])] = value;
            }
        }
        for (whole, part) in [(&mut self.power, &part.power), (&mut self.variance, &part.variance)]
        {
            if let (Some(whole), Some(part)) = (whole, part) {
                for (&row, &bound) in rows.iter().zip(part) {
                    whole[row] = bound.max(whole[row]);
                }
            }
        }
        self.repaired.extend(part.repaired.iter().map(|&i| rows[i]));
        self.lowered.extend(part.lowered.iter().map(|&(i, degree)| (rows[i], degree)));
        self.ill_conditioned += part.ill_conditioned;
        self.tidy();
    }

    /// Takes the results of `repair`, which covers these rows, wherever `is_wild(column, value)`.
    pub fn replace(&mut self, repair: &Self, rows: &[usize], is_wild: impl Fn(usize, f64) -> bool) {
        for (i, &row) in rows.iter().enumerate() {
            let wild: Vec<usize> = (0..self.values.ncols())
                .filter(|&column| is_wild(column, self.values[(row, column)]))
                .collect();
            for (layer, source) in
                std::iter::once(&repair.values).chain(&repair.derivatives).enumerate()
            {
                for &column in &wild {
                    self.layer_mut(layer)[(row, column)] = source[(i, column)];
                }
            }
            if let (Some(power), Some(other)) = (&mut self.power, &repair.power) {
                power[row] = power[row].max(other[i]);
            }
        }
        self.repaired.extend(rows);
        self.tidy();
    }

    /// Sorts the lists of targets, and keeps each target once.
    pub(crate) fn tidy(&mut self) {
        self.repaired.sort_unstable();
        self.repaired.dedup();
        self.lowered.sort_unstable();
        self.lowered.dedup_by_key(|lowered| lowered.0);
    }
}
