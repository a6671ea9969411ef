//! What a user says of a PDE in a domain, before any discretisation.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use meshfree_core::Progress;
use meshfree_saddle::Functional;

use crate::cells::Material;
use crate::condition::assign;
use crate::error::{are_values, ensure};
use crate::{BoundaryNode, Condition, Error, Function, Point};

/// The tolerances that rounding allows, and that mean anything.
const TOLERANCES: std::ops::Range<f64> = 1e-10..1.0;

/// The conditions at many places of one part, at a time.
type OnPart<'a> = dyn Fn(&[BoundaryNode], f64) -> Result<Vec<Condition>, Error> + Send + Sync + 'a;

/// How a PDE in a domain is solved.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DomainMethod {
    /// By elements that refine where the error is; or by collocation, if a spacing is given and the elements confirm it.
    Auto,
    /// By collocation with RBF-FD at the nodes, whose error the elements estimate.
    RbfFd,
}

impl FromStr for DomainMethod {
    type Err = Error;
    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "auto" => Ok(Self::Auto),
            "rbf-fd" => Ok(Self::RbfFd),
            _ => Err(Error::Problem(format!(
                "there is no method `{name}`; choose from auto, rbf-fd"
            ))),
        }
    }
}

/// The operator `−∇·(k∇u) + v·∇u` with its boundary conditions, and how well to solve. `k` starts as 1, and `v` as 0.
///
/// ```
/// use meshfree_pde::{Condition, Equation, Pde, Polygons};
///
/// // A wall of two layers, the second of which conducts three times as well.
/// let strip = |from: f64, to: f64| vec![vec![[from, 0.0], [to, 0.0], [to, 1.0], [from, 1.0]]];
/// let side = |name: &str, x: f64| (name.to_owned(), vec![[x, 0.0], [x, 1.0]]);
/// let wall = Polygons::new(strip(0.0, 2.0), &[side("cold", 0.0), side("warm", 2.0)])?;
/// let pde = Pde::new()
///     .with_condition("cold", |_| Condition::Dirichlet(0.0))
///     .with_condition("warm", |_| Condition::Dirichlet(4.0))
///     .with_condition("all", |_| Condition::Neumann(0.0))
///     .with_material("brick", strip(1.0, 2.0))
///     .with_conductivity("brick", 3.0)
///     .with_conductivity("all", 1.0);
/// let solution = pde.solve(&wall, None, &Equation::Poisson { shift: 0.0, source: 0.0.into() })?;
/// assert!((solution.sample(&wall, &[[1.0, 0.5, 0.0]])?[(0, 0)] - 3.0).abs() < 1e-9);
/// # Ok::<(), meshfree_pde::Error>(())
/// ```
#[derive(Clone)]
pub struct Pde<'a> {
    conditions: Vec<(String, Arc<OnPart<'a>>)>,
    pub(crate) conditions_change: bool,
    conductivities: Vec<(String, Function<'a>)>,
    pub(crate) materials: Vec<Material>,
    pub(crate) velocity: Vec<Function<'a>>,
    /// The factor on `u` itself.
    pub(crate) absorption: Function<'a>,
    /// An operator at the nodes that takes the place of all these coefficients.
    pub(crate) operator: Option<Functional>,
    pub(crate) tolerance: f64,
    pub(crate) method: Option<DomainMethod>,
    pub(crate) progress: Progress,
}

impl Default for Pde<'_> {
    fn default() -> Self {
        Self {
            conditions: Vec::new(),
            conditions_change: false,
            conductivities: Vec::new(),
            materials: Vec::new(),
            velocity: Vec::new(),
            absorption: 0.0.into(),
            operator: None,
            tolerance: Self::TOLERANCE,
            method: None,
            progress: Progress::default(),
        }
    }
}

impl fmt::Debug for Pde<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pde").field("parts", &self.names()).finish_non_exhaustive()
    }
}

impl<'a> Pde<'a> {
    /// The usual tolerance.
    pub const TOLERANCE: f64 = 1e-3;

    /// `−Δu`, with no condition yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the condition on a part of the boundary, or on `all`. A place takes that of its most particular name.
    #[must_use]
    pub fn with_condition(
        self,
        part: &str,
        condition: impl Fn(&BoundaryNode) -> Condition + Send + Sync + 'a,
    ) -> Self {
        self.with_conditions(part, false, move |places, _| {
            Ok(places.iter().map(&condition).collect())
        })
    }

    /// Sets a part's condition by a function that takes many places at once, and the time. `changes` says whether the time matters.
    #[must_use]
    pub fn with_conditions(
        mut self,
        part: &str,
        changes: bool,
        conditions: impl Fn(&[BoundaryNode], f64) -> Result<Vec<Condition>, Error> + Send + Sync + 'a,
    ) -> Self {
        self.conditions.push((part.to_owned(), Arc::new(conditions)));
        Self { conditions_change: self.conditions_change || changes, ..self }
    }

    /// Names a polygon of a plane domain, whose edges the elements follow. A ring inside another is a hole. Several polygons may
    /// share a name, and where they overlap the later one prevails.
    #[must_use]
    pub fn with_material(mut self, name: &str, rings: Vec<Vec<[f64; 2]>>) -> Self {
        self.materials.push(Material { name: name.to_owned(), rings });
        self
    }

    /// Sets `k` in a material, or with `all` wherever no other is set.
    #[must_use]
    pub fn with_conductivity(
        mut self,
        material: &str,
        conductivity: impl Into<Function<'a>>,
    ) -> Self {
        self.conductivities.push((material.to_owned(), conductivity.into()));
        self
    }

    /// Sets `v` by its component along each axis.
    #[must_use]
    pub fn with_velocity(self, velocity: Vec<Function<'a>>) -> Self {
        Self { velocity, ..self }
    }

    /// Sets the error to reach, as a share of the solution's range.
    #[must_use]
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Sets the method. It is otherwise `Auto`, but `RbfFd` on nodes that were given a rule of their own.
    #[must_use]
    pub fn with_method(self, method: DomainMethod) -> Self {
        Self { method: Some(method), ..self }
    }

    /// Sets the callback for progress.
    #[must_use]
    pub fn with_progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    fn names(&self) -> Vec<&str> {
        self.conditions.iter().map(|(name, _)| &**name).collect()
    }

    /// Whether the operator is `−Δ` throughout.
    pub(crate) fn is_plain(&self) -> bool {
        self.conductivities.is_empty() && self.materials.is_empty() && self.velocity.is_empty()
    }

    fn check(&self, dimension: usize) -> Result<(), Error> {
        let is_usable = TOLERANCES.contains(&self.tolerance);
        meshfree_saddle::Error::require(
            "the tolerance",
            self.tolerance,
            is_usable,
            "from 1e-10 to below 1",
        )?;
        ensure([0, dimension].contains(&self.velocity.len()), || {
            format!("a velocity in this domain has {dimension} components")
        })?;
        let mut coefficients = self.conductivities.iter().map(|own| &own.1).chain(&self.velocity);
        ensure(!coefficients.any(Function::changes), || {
            "the conductivity and the velocity cannot change with time".to_owned()
        })?;
        ensure(dimension == 2 || self.materials.is_empty(), || {
            "materials are polygons; in a solid, give the conductivity as a function".to_owned()
        })?;
        let corners = self.materials.iter().flat_map(|material| material.rings.concat()).flatten();
        ensure(corners.into_iter().all(|x| x.abs() < 1e100), || {
            "a material's corner is not finite".to_owned()
        })?;
        let mut known: Vec<&str> =
            self.materials.iter().map(|own| &*own.name).chain(["all"]).collect();
        known.sort_unstable();
        known.dedup();
        for (at, (name, _)) in self.conductivities.iter().enumerate() {
            ensure(known.contains(&&**name), || {
                format!(
                    "there is no material `{name}`; give its polygons, or choose from {}",
                    known.join(", ")
                )
            })?;
            ensure(self.conductivities[..at].iter().all(|own| own.0 != *name), || {
                format!("`{name}` has two conductivities; give it one")
            })?;
        }
        Ok(())
    }
}

/// A PDE that has been checked against a domain.
pub(crate) struct Posed<'a> {
    pub(crate) pde: &'a Pde<'a>,
    pub(crate) dimension: usize,
    /// The condition that speaks for each part of the boundary.
    speakers: Vec<usize>,
}

/// The results for many items, each from the one of `count` functions that it `chooses`. Each function is asked once.
fn by_groups<T: Copy, R: Copy>(
    items: &[T],
    (count, chooses): (usize, impl Fn(usize) -> usize),
    ask: impl Fn(usize, &[T]) -> Result<Vec<R>, Error>,
) -> Result<Vec<R>, Error> {
    let mut groups = vec![Vec::new(); count];
    items.iter().enumerate().for_each(|(at, &item)| groups[chooses(at)].push(item));
    let mut answers = Vec::new();
    for (group, own) in groups.iter().enumerate() {
        answers.push(if own.is_empty() { Vec::new() } else { ask(group, own)? }.into_iter());
    }
    let results: Option<Vec<R>> = (0..items.len()).map(|at| answers[chooses(at)].next()).collect();
    results.ok_or_else(|| Error::Problem("a function lacks a value for each point".to_owned()))
}

impl<'a> Posed<'a> {
    pub(crate) fn new(
        pde: &'a Pde<'a>,
        dimension: usize,
        parts: &[Vec<String>],
    ) -> Result<Self, Error> {
        pde.check(dimension)?;
        Ok(Self { pde, dimension, speakers: assign(parts, &pde.names())? })
    }

    /// The name under which a part has its condition.
    pub(crate) fn name(&self, part: usize) -> &str {
        &self.pde.conditions[self.speakers[part]].0
    }

    /// A name with a condition that none of these places has.
    pub(crate) fn missed(&self, places: &[BoundaryNode]) -> Option<&str> {
        let is_met =
            |speaker: usize| places.iter().any(|place| self.speakers[place.part] == speaker);
        self.speakers.iter().position(|&speaker| !is_met(speaker)).map(|part| self.name(part))
    }

    pub(crate) fn conditions(
        &self,
        places: &[BoundaryNode],
        time: f64,
    ) -> Result<Vec<Condition>, Error> {
        let choice = (self.pde.conditions.len(), |at: usize| self.speakers[places[at].part]);
        let all =
            by_groups(places, choice, |named, own| (self.pde.conditions[named].1)(own, time))?;
        match all.iter().zip(places).find(|(own, _)| !are_values(&[own.alpha(), own.value()], 2)) {
            None => Ok(all),
            Some((_, place)) => Err(Error::Problem(format!(
                "the condition on `{}` is not finite at {:?}",
                self.name(place.part),
                &place.point[..self.dimension]
            ))),
        }
    }

    /// Whether the conductivity is constant in each material.
    pub(crate) fn has_uniform_materials(&self) -> bool {
        self.pde.conductivities.iter().all(|own| own.1.constant().is_some())
    }

    /// A material that has a conductivity, but is none of those that are `present`.
    pub(crate) fn absent(&self, present: &[u32]) -> Option<&str> {
        let materials = present.iter().filter_map(|&at| self.pde.materials.get(at as usize));
        let mut names = self.pde.conductivities.iter().map(|own| &*own.0);
        names.find(|&name| name != "all" && materials.clone().all(|own| own.name != name))
    }

    /// `k` at each point, whose `material` is given by its place among them.
    pub(crate) fn conductivity(
        &self,
        points: &[Point],
        material: impl Fn(usize) -> u32,
    ) -> Result<Vec<f64>, Error> {
        let given = &self.pde.conductivities;
        if given.is_empty() {
            return Ok(vec![1.0; points.len()]);
        }
        let place = |name: &str| given.iter().position(|own| own.0 == name);
        let rest = place("all").unwrap_or(given.len());
        let choices: Vec<usize> =
            self.pde.materials.iter().map(|own| place(&own.name).unwrap_or(rest)).collect();
        let chooses = |at: usize| choices.get(material(at) as usize).copied().unwrap_or(rest);
        let all =
            by_groups(points, (given.len() + 1, chooses), |chosen, own| match given.get(chosen) {
                Some((_, function)) => function.at(own, 0.0),
                None => Err(Error::Problem(format!(
                    "there is no conductivity at {:?}; give one for its material, or for `all`",
                    &own[0][..self.dimension]
                ))),
            })?;
        match all.iter().position(|&k| k < 0.0) {
            None => Ok(all),
            Some(at) => Err(Error::Problem(format!(
                "the conductivity is negative at {:?}",
                &points[at][..self.dimension]
            ))),
        }
    }

    pub(crate) fn velocity(&self, points: &[Point]) -> Result<Vec<Point>, Error> {
        let mut velocities = vec![[0.0; 3]; points.len()];
        for (axis, component) in self.pde.velocity.iter().enumerate() {
            velocities
                .iter_mut()
                .zip(component.at(points, 0.0)?)
                .for_each(|(own, value)| own[axis] = value);
        }
        Ok(velocities)
    }
}
