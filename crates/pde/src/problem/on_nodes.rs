//! A PDE on nodes that the caller has laid.

use std::sync::Arc;

use meshfree_saddle::Functional;
use ndarray::{Array2, Axis, concatenate};

use super::assembly::Assembly;
use super::choice::Choice;
use super::operator::restated;
use super::solution::{Solution, Unknowns};
use crate::collocation::Collocation;
use crate::elements::{Adaptive, Galerkin};
use crate::error::ensure;
use crate::space::{along, minus};
use crate::statement::Posed;
use crate::{
    BoundaryNode, Condition, DomainMethod, Equation, Error, Function, Nodes, Pde, Point, Spectrum,
    Stepping,
};

/// The step of the difference that finds the slope at a wall, as a share of the way to the ghost.
const SLOPE_STEP: f64 = 1e-3;

/// Nodes with a [`Pde`]. A function is a value for each node, and a solution has one more for each ghost. Elements may
/// find that solution, and their unknowns then lie at least as close as the nodes.
///
/// ```
/// use meshfree_pde::{Condition, Nodes, Operator, Polygons, Problem};
///
/// // u = x² - y², with its values on the outside and its slope on the hole.
/// let square = |half: f64| vec![[-half, -half], [half, -half], [half, half], [-half, half]];
/// let nodes = Nodes::new(&Polygons::new(vec![square(1.0), square(0.3)], &[])?, &|_| 0.1)?;
/// let problem = Problem::new(nodes, &["outer", "hole1"], |named, node| {
///     let ([x, y, _], [nx, ny, _]) = (node.point, node.normal);
///     [Condition::Dirichlet(x * x - y * y), Condition::Neumann(2.0 * (x * nx - y * ny))][named]
/// })?;
/// let u = problem.poisson(0.0, &problem.function(|_| 0.0))?;
/// let found = problem.nodes().matrix_at(Operator::value(), &[[0.5, 0.0, 0.0]])?.multiply(&u)?;
/// assert!((found[0] - 0.25).abs() < 1e-8);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Problem<'a> {
    nodes: Nodes,
    pde: Pde<'a>,
}

impl<'a> Problem<'a> {
    /// `−Δ` under conditions that do not change. `names` are parts of the boundary, or `all`. `condition` gets the place among
    /// them of the most particular name that a place of the boundary has, and that place.
    ///
    /// # Errors
    ///
    /// If a name is unknown or repeated, or a part has no condition.
    pub fn new(
        nodes: Nodes,
        names: &[&str],
        condition: impl Fn(usize, &BoundaryNode) -> Condition + Send + Sync + 'a,
    ) -> Result<Self, Error> {
        let (condition, mut pde) = (Arc::new(condition), Pde::new());
        for (named, name) in names.iter().enumerate() {
            let condition = condition.clone();
            pde = pde.with_condition(name, move |place| condition(named, place));
        }
        Self::of(nodes, pde)
    }

    /// Any PDE on these nodes.
    pub fn of(nodes: Nodes, pde: Pde<'a>) -> Result<Self, Error> {
        let posed = Posed::new(&pde, nodes.dimension(), nodes.parts())?;
        Ok(Self { nodes: nodes.for_conditions(&posed)?, pde })
    }

    /// The nodes, with the ghosts that the conditions need.
    pub fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    /// A function of position, at the nodes.
    pub fn function(&self, function: impl Fn(Point) -> f64) -> Vec<f64> {
        self.nodes.points().iter().map(|&point| function(point)).collect()
    }

    fn method(&self) -> DomainMethod {
        let usual =
            if self.nodes.has_own_rule() { DomainMethod::RbfFd } else { DomainMethod::Auto };
        self.pde.method.unwrap_or(usual)
    }

    fn solve_with(&self, pde: &Pde<'_>, equation: &Equation<'_>) -> Result<Solution, Error> {
        let choice = Choice {
            posed: &Posed::new(pde, self.nodes.dimension(), self.nodes.parts())?,
            equation,
            method: self.method(),
            facets: self.nodes.facets(),
            spacing: Some(&|point| self.nodes.spacing_near(point)),
            nodes: &|| Ok(self.nodes.clone()),
        };
        choice.solve()
    }

    /// Solves an equation, as [`Pde::solve`] does. The solution may have detail that the nodes cannot show.
    pub fn solution(&self, equation: &Equation<'_>) -> Result<Solution, Error> {
        self.solve_with(&self.pde, equation)
    }

    /// Solves `operator(u) = source` for any linear operator of second order, whose coefficients may vary from node to node.
    /// Elements take it if its second derivatives make a Laplacian.
    pub fn solution_of(
        &self,
        operator: impl Into<Functional>,
        source: Function<'_>,
    ) -> Result<Solution, Error> {
        let operator = operator.into();
        ensure(operator.order() == 2, || {
            "one condition on the whole boundary suits an operator of second order alone".to_owned()
        })?;
        ensure(self.pde.is_plain(), || {
            "an operator of your own takes the place of the conductivity, the materials and the velocity; drop them".to_owned()
        })?;
        operator.check(self.nodes.points().len(), self.nodes.dimension())?;
        let (pde, source) = restated(self.pde.clone(), &self.nodes, operator, source)?;
        self.solve_with(&pde, &Equation::Poisson { shift: 0.0, source })
    }

    /// One of this problem's solutions at its nodes and then its ghosts, with a column for each function.
    pub fn at_nodes(&self, solution: &Solution) -> Result<Array2<f64>, Error> {
        if solution.element_degree().is_none() {
            return Ok(solution.values.clone());
        }
        // A ghost gets the value at its mirror image, and what the slope at the wall adds from there.
        let inwards = |share: f64| {
            let moved = |(node, ghost): (usize, Point)| {
                let own = self.nodes.points()[node];
                along(own, share, minus(own, ghost))
            };
            solution.at(&self.nodes.ghosts().map(moved).collect::<Vec<_>>())
        };
        let ghosts = inwards(1.0)? + (inwards(0.0)? - inwards(SLOPE_STEP)?) * (2.0 / SLOPE_STEP);
        Ok(concatenate![Axis(0), solution.at(self.nodes.points())?, ghosts])
    }

    fn only_function(&self, solution: &Solution) -> Result<Vec<f64>, Error> {
        Ok(self.at_nodes(solution)?.into_iter().collect())
    }

    /// Solves [`Equation::Poisson`] for a source at the nodes.
    pub fn poisson(&self, shift: f64, f: &[f64]) -> Result<Vec<f64>, Error> {
        self.only_function(
            &self.solution(&Equation::Poisson { shift, source: self.nodes.function(f)? })?,
        )
    }

    /// The values of [`solution_of`](Self::solution_of), for a source at the nodes.
    pub fn solve(&self, operator: impl Into<Functional>, f: &[f64]) -> Result<Vec<f64>, Error> {
        self.only_function(&self.solution_of(operator, self.nodes.function(f)?)?)
    }

    /// Solves [`Equation::Heat`] with no source, from values at the nodes.
    pub fn heat(&self, initial: &[f64], stepping: &Stepping) -> Result<Vec<f64>, Error> {
        let (initial, stepping) = (self.nodes.function(initial)?, stepping.clone());
        self.only_function(&self.solution(&Equation::Heat {
            initial,
            source: 0.0.into(),
            stepping,
        })?)
    }

    /// Solves [`Equation::Eigen`].
    pub fn eigen(&self, count: usize) -> Result<Spectrum, Error> {
        let solution = self.solution(&Equation::Eigen(count))?;
        Ok(Spectrum { modes: self.at_nodes(&solution)?, values: solution.eigenvalues })
    }

    /// The matrices of elements whose unknowns lie as close as the nodes; or those of collocation, if that is the method or
    /// the domain has no facets. Nothing estimates the error of what is solved with them.
    pub fn assemble(&self) -> Result<Assembly, Error> {
        let posed = Posed::new(&self.pde, self.nodes.dimension(), self.nodes.parts())?;
        let Some(facets) = self.nodes.facets().filter(|_| self.method() == DomainMethod::Auto)
        else {
            let unknowns = Unknowns::Nodes(self.nodes.clone().into());
            return Assembly::new(&Collocation::new(&self.nodes, &posed)?, unknowns);
        };
        let mut elements = Adaptive::new(&posed, facets)?;
        elements.refine_to(&|point| self.nodes.spacing_near(point))?;
        let space = elements.space();
        Assembly::new(&Galerkin::new(&space, &posed)?, Unknowns::Elements(space.clone().into()))
    }
}
