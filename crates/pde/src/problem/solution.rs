//! A solution in a domain, with the estimate of its error.

use meshfree_core::Operator;
use meshfree_linalg::Sparse;
use ndarray::{Array2, ArrayView2, s};

use crate::elements::{Space, Weak};
use crate::sampling::sample;
use crate::{Domain, Error, Excused, Nodes, Point};

/// Coordinates that are printed to a few digits miss a slanted boundary by about this share of the domain's width.
const ON_BOUNDARY: f64 = 2e-5;

/// What a function's unknowns mean.
#[derive(Debug, Clone)]
pub(super) enum Unknowns {
    Elements(Box<Space>),
    Nodes(Box<Nodes>),
}

impl Unknowns {
    pub(super) fn points(&self) -> &[Point] {
        match self {
            Self::Elements(space) => &space.points,
            Self::Nodes(nodes) => nodes.points(),
        }
    }

    pub(super) fn matrix_at(&self, operator: &Operator, points: &[Point]) -> Result<Sparse, Error> {
        match self {
            Self::Elements(space) => space.matrix_at(operator, points),
            Self::Nodes(nodes) => nodes.matrix_at(operator.clone(), points),
        }
    }

    /// An operator on functions, one a column, at any points. With a `domain`, those outside it get NaN.
    pub(super) fn sample(
        &self,
        domain: Option<&dyn Domain>,
        operator: &Operator,
        functions: ArrayView2<'_, f64>,
        points: &[Point],
    ) -> Result<Array2<f64>, Error> {
        let slack =
            if let Self::Elements(space) = self { ON_BOUNDARY * space.cells.width() } else { 0.0 };
        let holds = |point: Point| match (domain, self) {
            (None, _) => true,
            (Some(domain), Self::Elements(_)) => domain.distance(point) <= slack,
            (Some(domain), Self::Nodes(nodes)) => nodes.holds(domain, point),
        };
        sample(functions, points, holds, |some| self.matrix_at(operator, some))
    }
}

/// The outcome of an [`Equation`](crate::Equation): one function, or a mode for each eigenvalue. [`Pde`](crate::Pde) has an example.
#[derive(Debug, Clone)]
pub struct Solution {
    pub(super) unknowns: Unknowns,
    /// With a row for each ghost too.
    pub(super) values: Array2<f64>,
    pub(super) eigenvalues: Vec<f64>,
    pub(super) error: f64,
    pub(super) excused: Option<Excused>,
    pub(super) steps: usize,
    pub(super) tolerance: f64,
}

impl Solution {
    pub(super) fn of_elements(weak: Weak, tolerance: f64) -> Self {
        let Weak { space, values, eigenvalues, error, excused, steps, .. } = weak;
        Self {
            unknowns: Unknowns::Elements(space.into()),
            values,
            eigenvalues,
            error,
            excused,
            steps,
            tolerance,
        }
    }

    /// Where its unknowns are: at the nodes of the elements, or at those of collocation.
    pub fn points(&self) -> &[Point] {
        self.unknowns.points()
    }

    /// The functions at those points, one a column.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.values.slice(s![..self.points().len(), ..])
    }

    /// The eigenvalues, rising, if they were asked for.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    /// An estimate of the largest error, as a share of the range, that errs on the safe side. For eigenvalues it is a share of the largest.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// Whether that is within the tolerance. If not, it is still under 1%.
    pub fn is_within_tolerance(&self) -> bool {
        self.error <= self.tolerance
    }

    /// The part of the domain that the estimate does not cover, if any.
    pub fn excused(&self) -> Option<Excused> {
        self.excused
    }

    /// The degree of the elements, or `None` if it comes from collocation.
    pub fn element_degree(&self) -> Option<usize> {
        if let Unknowns::Elements(space) = &self.unknowns { Some(space.degree()) } else { None }
    }

    /// The number of time steps.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The functions at any points, one a column. Those outside the domain get NaN.
    pub fn sample(&self, domain: &dyn Domain, points: &[Point]) -> Result<Array2<f64>, Error> {
        self.unknowns.sample(Some(domain), &Operator::value(), self.values.view(), points)
    }

    /// The functions at points that are known to lie in the domain.
    pub fn at(&self, points: &[Point]) -> Result<Array2<f64>, Error> {
        self.unknowns.sample(None, &Operator::value(), self.values.view(), points)
    }
}
