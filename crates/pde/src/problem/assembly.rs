//! The matrices of a problem, for those who solve with them.

use meshfree_core::Operator;
use meshfree_linalg::Sparse;
use ndarray::{Array2, ArrayView2};

use super::solution::Unknowns;
use crate::discrete::Discrete;
use crate::system::filtered;
use crate::{Domain, Error, Point};

/// `M u' + K u = b` with the boundary conditions applied. A source `f` adds `M f` to `b`.
///
/// With elements, a fixed unknown has a row of the identity in `K`, its value in `b`, and an empty row in `M`. Its column of `K` has gone
/// into `b`, so that `K` is symmetric unless there is a flow.
///
/// ```
/// use meshfree_pde::linalg::SparseLu;
/// use meshfree_pde::{Condition, Nodes, Operator, Polygons, Problem, ndarray::Array2};
///
/// // -Δu = 1 in a square has the value 0.073671 in the middle.
/// let square = Polygons::new(vec![vec![[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]], &[])?;
/// let own = Problem::new(Nodes::new(&square, &|_| 0.05)?, &["all"], |_, _| Condition::Dirichlet(0.0))?.assemble()?;
/// let mut u = own.mass.multiply_columns(Array2::ones((own.rhs.len(), 1)).view())?;
/// SparseLu::new(own.matrix.clone())?.solve(u.view_mut())?;
/// let middle = own.sample(&square, &Operator::value(), u.view(), &[[0.5, 0.5, 0.0]])?;
/// assert!((middle[(0, 0)] - 0.073671).abs() < 1e-6);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Assembly {
    /// `K`.
    pub matrix: Sparse,
    /// `M`.
    pub mass: Sparse,
    /// `b`, at time 0.
    pub rhs: Vec<f64>,
    /// Whether each row is a condition, and no equation.
    pub is_fixed: Vec<bool>,
    /// Where each unknown is.
    pub points: Vec<Point>,
    unknowns: Unknowns,
}

impl Assembly {
    pub(super) fn new(discrete: &impl Discrete, unknowns: Unknowns) -> Result<Self, Error> {
        let (system, mut rhs) = (discrete.system(), discrete.boundary_load(0.0)?);
        let (is_fixed, mut matrix, mut points) =
            (system.conditions(), system.stiffness.clone(), unknowns.points().to_vec());
        match &unknowns {
            Unknowns::Nodes(nodes) => points.extend(nodes.ghosts().map(|(_, ghost)| ghost)),
            Unknowns::Elements(_) => {
                let is_lifted = |row: usize, column: usize| is_fixed[column] && row != column;
                let lifted = filtered(&matrix, is_lifted)?.multiply(&rhs)?;
                meshfree_core::simd::add_scaled(&mut rhs, -1.0, &lifted);
                matrix = filtered(&matrix, |row, column| !is_lifted(row, column))?;
            }
        }
        Ok(Self { matrix, mass: system.mass.clone(), rhs, is_fixed, points, unknowns })
    }

    /// The integrals of `test(w) · trial(u)` with no condition applied, for operators of up to first order. The
    /// matrix has a row for each unknown's `w`, and a column for each one's `u`. The weak form of a system is a sum of these.
    pub fn form(&self, test: &Operator, trial: &Operator) -> Result<Sparse, Error> {
        match &self.unknowns {
            Unknowns::Elements(space) => space.form(test, trial),
            Unknowns::Nodes(_) => Err(Error::Problem(
                "collocation has no weak form; take the matrices of its nodes".to_owned(),
            )),
        }
    }

    /// The matrix that takes the unknowns to an operator at points of the domain. Elements have up to first derivatives.
    pub fn matrix_at(&self, operator: &Operator, points: &[Point]) -> Result<Sparse, Error> {
        self.unknowns.matrix_at(operator, points)
    }

    /// An operator on functions, one a column, at any points. Those outside the domain get NaN.
    pub fn sample(
        &self,
        domain: &dyn Domain,
        operator: &Operator,
        functions: ArrayView2<'_, f64>,
        points: &[Point],
    ) -> Result<Array2<f64>, Error> {
        self.unknowns.sample(Some(domain), operator, functions, points)
    }
}
