//! Boundary value problems in a domain.

use meshfree_core::{MultiIndex, Operator};
use meshfree_linalg::Sparse;
use meshfree_saddle::Functional;

use crate::error::are_values;
use crate::space::extent;
use crate::system::{Factors, System, pieces};
use crate::{BoundaryNode, Error, Nodes, Point, Spectrum, Stepping};

/// A problem with no fixed value has no solution if its sources and its fluxes differ by this share
/// of their size. Less is the error of the nodes.
const IMBALANCE: f64 = 1e-2;
/// Steps of fourth order that leave an error near 1e-7.
const HEAT_STEPS: usize = 16;
/// The residual of a mode.
const MODE_TOLERANCE: f64 = 1e-6;

/// What holds at a node of the boundary. The normal points out of the domain.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Condition {
    /// `u` has this value.
    Dirichlet(f64),
    /// `∂u/∂n` has this value.
    Neumann(f64),
    /// With the first number as `α`, `∂u/∂n + α u` is the second.
    Robin(f64, f64),
}

impl Condition {
    /// The factors on the slope and on the value, and what their sum is.
    fn terms(self) -> [f64; 3] {
        match self {
            Self::Dirichlet(value) => [0.0, 1.0, value],
            Self::Neumann(value) => [1.0, 0.0, value],
            Self::Robin(factor, value) => [1.0, factor, value],
        }
    }
}

/// Nodes with a condition on each that is on the boundary. A function is a value for each node, and a
/// solution has one more for each ghost.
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
pub struct Problem {
    nodes: Nodes,
    /// The row of each boundary node, the node, and its condition.
    conditions: Vec<(usize, BoundaryNode, Condition)>,
}

/// For each part, which of the names speaks for it: the most particular one, and `all` last.
fn assign(parts: &[Vec<String>], names: &[&str]) -> Result<Vec<usize>, Error> {
    let mut known: Vec<&str> = parts.iter().flatten().map(String::as_str).chain(["all"]).collect();
    known.sort_unstable();
    known.dedup();
    for (at, name) in names.iter().enumerate() {
        if !known.contains(name) {
            return Err(Error::Problem(format!(
                "the boundary has no part `{name}`; choose from {}",
                known.join(", ")
            )));
        } else if names[..at].contains(name) {
            return Err(Error::Problem(format!(
                "the part `{name}` has two conditions; give it one"
            )));
        }
    }
    let speaker = |part: &Vec<String>| {
        let own = part
            .iter()
            .map(String::as_str)
            .chain(["all"])
            .find_map(|own| names.iter().position(|name| *name == own));
        own.ok_or_else(|| Error::Problem(format!("the boundary part `{}` has no condition; give it a Dirichlet, Neumann or Robin one", part.first().map_or("all", String::as_str))))
    };
    parts.iter().map(speaker).collect()
}

impl Problem {
    /// An [estimate of the error](Self::estimate_error) above this deserves a warning.
    pub const DOUBTFUL: f64 = 0.02;

    /// `names` are parts of the boundary, or `all`. `condition` gets the place among them of the most particular
    /// name that a node has, and the node.
    ///
    /// # Errors
    ///
    /// If a name is unknown or repeated, or a part has no condition.
    pub fn new(
        nodes: Nodes,
        names: &[&str],
        mut condition: impl FnMut(usize, &BoundaryNode) -> Condition,
    ) -> Result<Self, Error> {
        let speakers = assign(nodes.parts(), names)?;
        let conditions: Vec<_> = nodes
            .boundary()
            .map(|(row, node)| (row, *node, condition(speakers[node.part], node)))
            .collect();
        if let Some((_, node, _)) = conditions.iter().find(|(.., own)| !are_values(&own.terms(), 3))
        {
            return Err(Error::Problem(format!(
                "the condition on `{}` is not finite at {:?}",
                names[speakers[node.part]],
                &node.point[..nodes.dimension()]
            )));
        }
        if let Some(at) = (0..names.len()).find(|at| {
            speakers.contains(at)
                && !conditions.iter().any(|(_, node, _)| speakers[node.part] == *at)
        }) {
            return Err(Error::Problem(format!(
                "the part `{}` is too small to have a node; lower the spacing",
                names[at]
            )));
        }
        let mut has_slope = vec![true; speakers.len()];
        for (_, node, own) in &conditions {
            has_slope[node.part] &= !matches!(own, Condition::Dirichlet(_));
        }
        Ok(Self { nodes: nodes.with_ghosts(|part| has_slope[part])?, conditions })
    }

    /// The nodes, with the ghosts that the conditions need.
    pub fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    /// The largest change in a result, over its range, when the degree is lower by 2; or higher, if it cannot
    /// be lower. That is seldom less than the result's error. It is infinite if the other solve fails.
    pub fn estimate_error(
        &self,
        result: &[f64],
        solve: impl Fn(&Self) -> Result<Vec<f64>, Error>,
    ) -> f64 {
        /// A range below this share of the size is that of a constant.
        const CONSTANT: f64 = 1e-3;
        let degree =
            if self.nodes.degree() < 4 { self.nodes.degree() + 2 } else { self.nodes.degree() - 2 };
        let other = self
            .nodes
            .clone()
            .with_degree(degree)
            .and_then(|nodes| solve(&Self { nodes, conditions: self.conditions.clone() }));
        let (Ok(other), result) = (other, &result[..result.len().min(self.nodes.points().len())])
        else {
            return f64::INFINITY;
        };
        let (low, high) = result
            .iter()
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &x| (low.min(x), high.max(x)));
        let size = low.abs().max(high.abs());
        // Eigenvalues are few, and each is measured against the largest.
        let range = if result.len() < self.nodes.points().len() {
            size
        } else {
            (high - low).max(CONSTANT * size)
        };
        result.iter().zip(other).fold(0.0, |most: f64, (a, b)| most.max((a - b).abs()))
            / range.max(f64::MIN_POSITIVE)
    }

    /// A function of position, at the nodes.
    pub fn function(&self, function: impl Fn(Point) -> f64) -> Vec<f64> {
        self.nodes.points().iter().map(|&point| function(point)).collect()
    }

    /// The function, with a value for each ghost too: that of its node.
    fn with_ghosts(&self, function: &[f64]) -> Result<Vec<f64>, Error> {
        let count = self.nodes.points().len();
        match function.get(..count).filter(|own| {
            are_values(own, count)
                && [0, self.nodes.ghosts().len()].contains(&(function.len() - count))
        }) {
            Some(own) => Ok(own
                .iter()
                .copied()
                .chain(self.nodes.ghosts().map(|(row, _)| own[row]))
                .collect()),
            None => Err(Error::Problem(
                "a function is not finite everywhere in the domain, or lacks a value for each node"
                    .to_owned(),
            )),
        }
    }

    /// The outward slope at each boundary node that has a condition on it.
    fn slopes(&self) -> Result<Sparse, Error> {
        let sloped = || {
            self.conditions
                .iter()
                .filter(|(.., own)| own.terms()[0] != 0.0)
                .map(|(_, node, _)| node)
        };
        let term = |axis: usize| {
            Functional::varying(
                sloped().map(|node| node.normal[axis]),
                Operator::partial(MultiIndex::default().raised(axis, 1).counts()),
            )
        };
        let slope = (1..self.nodes.dimension()).fold(term(0), |sum, axis| sum + term(axis));
        self.nodes.matrix_at(slope, &sloped().map(|node| node.point).collect::<Vec<_>>())
    }

    /// The equation at each node, but for those whose row a condition takes. A node with a ghost keeps
    /// its equation, and its condition takes the ghost's row.
    fn system(&self, operator: &Functional) -> Result<System, Error> {
        let (count, size) =
            (self.nodes.points().len(), self.nodes.points().len() + self.nodes.ghosts().len());
        let (equations, slopes) =
            (self.nodes.matrix_at(operator.clone(), self.nodes.points())?, self.slopes()?);
        let mut places: Vec<usize> = (0..count).collect();
        for (ghost, (row, _)) in self.nodes.ghosts().enumerate() {
            places[row] = count + ghost;
        }
        let (mut constraints, mut load, mut slope) = (vec![None; size], vec![0.0; size], 0..);
        for &(row, _, own) in &self.conditions {
            let [on_slope, on_value, value] = own.terms();
            constraints[places[row]] =
                Some((row, on_value, if on_slope != 0.0 { slope.next() } else { None }));
            load[places[row]] = value;
        }
        let stiffness = Sparse::from_rows((size, size), |row, entries| {
            match constraints[row] {
                None => entries.extend(equations.scaled_row(row, 1.0)),
                Some((node, on_value, slope)) => entries.extend(
                    slope
                        .into_iter()
                        .flat_map(|at| slopes.scaled_row(at, 1.0))
                        .chain([(node as u32, on_value)]),
                ),
            }
            Ok::<_, Error>(())
        })?;
        let mut floating = pieces(size, stiffness.triplets().map(|(row, column, _)| (row, column)));
        floating.retain(|piece| {
            piece.iter().all(|&row| constraints[row].is_none_or(|(_, on_value, _)| on_value == 0.0))
        });
        for piece in &mut floating {
            // Any node with an equation will do as the anchor.
            let inner = (piece.len() / 2..piece.len())
                .chain(0..piece.len())
                .find(|&at| constraints[piece[at]].is_none());
            piece.swap(0, inner.unwrap_or(0));
        }
        let mass = constraints.iter().map(|constraint| f64::from(constraint.is_none())).collect();
        Ok(System { mass, stiffness, load, is_symmetric: false, floating })
    }

    fn diffusion(&self) -> Result<System, Error> {
        self.system(&(-1.0 * Operator::laplacian(self.nodes.dimension())).into())
    }

    /// Solves `shift u - Δu = f`. With no shift and slopes alone on the boundary, `u` has a mean of about 0.
    ///
    /// # Errors
    ///
    /// In that case, if the integral of `f` and the flux through the boundary do not cancel.
    pub fn poisson(&self, shift: f64, f: &[f64]) -> Result<Vec<f64>, Error> {
        let (f, dimension) = (self.with_ghosts(f)?, self.nodes.dimension() as i32);
        let mut volumes: Vec<f64> =
            self.nodes.spacings().iter().map(|spacing| spacing.powi(dimension)).collect();
        for (row, _) in self.nodes.boundary() {
            volumes[row] /= 2.0;
        }
        volumes.resize(f.len(), 0.0);
        let (u, excess) = self.diffusion()?.steady(shift, &f, &volumes)?;
        let fluxes = self.conditions.iter().map(|(row, _, own)| {
            own.terms()[2].abs() * self.nodes.spacings()[*row].powi(dimension - 1)
        });
        let size =
            f.iter().zip(&volumes).map(|(f, volume)| f.abs() * volume).chain(fluxes).sum::<f64>()
                / volumes.iter().sum::<f64>();
        if excess.abs() > IMBALANCE * size {
            return Err(Error::Problem(format!(
                "the problem has no solution: with Neumann conditions alone, the integral of the right side and the flux through the \
                 boundary must cancel, but the right side is too large by {excess:.3e} on average; correct it, fix a value somewhere, or give a shift"
            )));
        }
        Ok(u)
    }

    /// Solves `L u = f` for any linear operator of second order, whose coefficients may vary from node to node.
    pub fn solve(&self, operator: impl Into<Functional>, f: &[f64]) -> Result<Vec<f64>, Error> {
        let (operator, f) = (operator.into(), self.with_ghosts(f)?);
        if operator.order() != 2 {
            return Err(Error::Problem(
                "one condition on the whole boundary suits an operator of second order alone"
                    .to_owned(),
            ));
        }
        let system = self.system(&operator)?;
        let is_free = |piece: &Vec<usize>| {
            piece.iter().all(|&row| system.mass[row] == 0.0 || operator.on_constant(row) == 0.0)
        };
        if system.floating.iter().any(is_free) {
            return Err(Error::Problem("with Neumann conditions alone, any constant could be added to the solution; fix a value somewhere".to_owned()));
        }
        let b: Vec<f64> = system
            .load
            .iter()
            .zip(&system.mass)
            .zip(f)
            .map(|((load, mass), f)| load + mass * f)
            .collect();
        Factors::general(&system.stiffness)?.solve(&b)
    }

    /// Solves `u_t = Δu`, under conditions that do not change with time.
    pub fn heat(&self, initial: &[f64], stepping: &Stepping) -> Result<Vec<f64>, Error> {
        self.diffusion()?.heat(&self.with_ghosts(initial)?, stepping, HEAT_STEPS)
    }

    /// The smallest eigenvalues of `-Δ`. The value of each condition must be 0.
    pub fn eigen(&self, count: usize) -> Result<Spectrum, Error> {
        self.diffusion()?.eigen(count, extent(self.nodes.points()), MODE_TOLERANCE)
    }
}
