//! RBF-FD collocation: the equation at each node, and the conditions at those on the boundary.

use meshfree_core::Operator;
use meshfree_linalg::Sparse;
use meshfree_saddle::Functional;

use crate::cells::NONE;
use crate::discrete::Discrete;
use crate::error::ensure;
use crate::pieces::pieces;
use crate::space::{along_axis, ends, extent};
use crate::statement::Posed;
use crate::system::{Solver, System, diagonal};
use crate::{BoundaryNode, Condition, Error, Function, Nodes, Point};

impl Nodes {
    pub(crate) fn places(&self) -> Vec<BoundaryNode> {
        self.boundary().map(|(_, node)| *node).collect()
    }

    /// The nodes with a ghost outside each that has a condition on its flux.
    pub(crate) fn for_conditions(self, posed: &Posed<'_>) -> Result<Self, Error> {
        let (places, mut has_flux) = (self.places(), vec![true; self.parts().len()]);
        for (place, condition) in places.iter().zip(posed.conditions(&places, 0.0)?) {
            has_flux[place.part] &= condition.is_flux();
        }
        self.with_ghosts(|part| has_flux[part])
    }
}

/// A node with a ghost keeps its equation, and its condition takes the ghost's row. Any other condition takes its node's.
/// Each row is multiplied by the volume or the area that it stands for.
pub(crate) struct Collocation<'a> {
    nodes: &'a Nodes,
    posed: &'a Posed<'a>,
    system: System,
    /// The nodes of the boundary, each with its condition at the start, and the row and the factor of that.
    places: Vec<BoundaryNode>,
    conditions: Vec<Condition>,
    rows: Vec<(usize, f64)>,
}

/// `−k Δ − ∇k·∇ + v·∇ + c` at the nodes.
fn operator(nodes: &Nodes, posed: &Posed<'_>, conductivity: &[f64]) -> Result<Functional, Error> {
    let (points, dimension, (least, most)) =
        (nodes.points(), nodes.dimension(), ends(conductivity));
    let laplacian = -1.0 * Operator::laplacian(dimension);
    let mut sum = if least == most {
        (least * laplacian).into()
    } else {
        let plain = nodes.clone().with_ghosts(|_| false)?;
        let mut sum = Functional::varying(conductivity.iter().copied(), laplacian);
        for axis in 0..dimension {
            let slopes = plain.equations(&along_axis(axis).into())?.multiply(conductivity)?;
            sum = sum + Functional::varying(slopes, -1.0 * along_axis(axis));
        }
        sum
    };
    for (axis, component) in posed.pde.velocity.iter().enumerate() {
        sum = sum + Functional::varying(component.at(points, 0.0)?, along_axis(axis));
    }
    if posed.pde.absorption.constant() != Some(0.0) {
        sum = sum + Functional::varying(posed.pde.absorption.at(points, 0.0)?, Operator::value());
    }
    Ok(sum)
}

/// The outward slope at each of these places.
fn slopes(nodes: &Nodes, places: &[&BoundaryNode]) -> Result<Sparse, Error> {
    let term = |axis: usize| {
        Functional::varying(places.iter().map(|place| place.normal[axis]), along_axis(axis))
    };
    let slope = (1..nodes.dimension()).fold(term(0), |sum, axis| sum + term(axis));
    nodes.matrix_at(slope, &places.iter().map(|place| place.point).collect::<Vec<Point>>())
}

impl<'a> Collocation<'a> {
    pub(crate) fn new(nodes: &'a Nodes, posed: &'a Posed<'a>) -> Result<Self, Error> {
        ensure(posed.pde.materials.is_empty(), || {
            "materials need elements: a domain of polygons, and --method auto".to_owned()
        })?;
        let (places, count, dimension) =
            (nodes.places(), nodes.points().len(), nodes.dimension() as i32);
        if let Some(name) = posed.missed(&places) {
            return Err(Error::Problem(format!(
                "the part `{name}` is too small to have a node; lower the spacing"
            )));
        }
        let (conditions, size) = (posed.conditions(&places, 0.0)?, count + nodes.ghosts().len());
        let conductivity = posed.conductivity(nodes.points(), |_| NONE)?;
        let operator =
            posed.pde.operator.clone().map_or_else(|| operator(nodes, posed, &conductivity), Ok)?;
        let equations = nodes.equations(&operator)?;
        let with_flux = places.iter().zip(&conditions).filter(|(_, own)| own.is_flux());
        let slopes = slopes(nodes, &with_flux.map(|(place, _)| place).collect::<Vec<_>>())?;

        let mut volumes: Vec<f64> =
            nodes.spacings().iter().map(|spacing| spacing.powi(dimension)).collect();
        volumes.resize(size, 0.0);
        let mut taken: Vec<usize> = (0..count).collect();
        nodes.ghosts().enumerate().for_each(|(ghost, (node, _))| taken[node] = count + ghost);
        let (mut rows, mut of_conditions, mut slope) = (Vec::new(), vec![Vec::new(); size], 0..);
        for ((node, _), condition) in nodes.boundary().zip(&conditions) {
            let (row, area) = (taken[node], nodes.spacings()[node].powi(dimension - 1));
            volumes[node] /= 2.0;
            volumes[row] = 0.0;
            if let Some(at) = condition.is_flux().then(|| slope.next()).flatten() {
                of_conditions[row].extend(slopes.scaled_row(at, area * conductivity[node]));
                of_conditions[row].push((node as u32, area * condition.alpha()));
                rows.push((row, area));
            } else {
                of_conditions[row].push((node as u32, 1.0));
                rows.push((row, 1.0));
            }
        }
        let stiffness = Sparse::from_rows((size, size), |row, entries| {
            entries.extend(&of_conditions[row]);
            if volumes[row] > 0.0 {
                entries.extend(equations.scaled_row(row, volumes[row]));
            }
            Ok::<_, Error>(())
        })?;

        drop((equations, of_conditions));

        let mut holds: Vec<bool> =
            (0..size).map(|row| volumes[row] > 0.0 && operator.on_constant(row) != 0.0).collect();
        rows.iter()
            .zip(&conditions)
            .for_each(|(&(row, _), own)| holds[row] = !own.is_flux() || own.alpha() != 0.0);
        let mut floating = pieces(size, stiffness.triplets().map(|(row, column, _)| (row, column)));
        floating.retain(|piece| !piece.iter().any(|&row| holds[row]));
        for piece in &mut floating {
            // Any node with an equation will do as the anchor.
            let inner = (piece.len() / 2..piece.len())
                .chain(0..piece.len())
                .find(|&at| volumes[piece[at]] > 0.0);
            piece.swap(0, inner.unwrap_or(0));
        }
        let system =
            System { mass: diagonal(&volumes)?, stiffness, solver: Solver::Multigrid, floating };
        Ok(Self { nodes, posed, system, places, conditions, rows })
    }

    fn padded(&self, function: &Function<'_>, time: f64) -> Result<Vec<f64>, Error> {
        let mut values = function.at(self.nodes.points(), time)?;
        for (node, _) in self.nodes.ghosts() {
            values.push(values[node]);
        }
        Ok(values)
    }
}

impl Discrete for Collocation<'_> {
    fn system(&self) -> &System {
        &self.system
    }

    fn moments(&self, function: &Function<'_>, time: f64) -> Result<Vec<f64>, Error> {
        Ok(self.system.mass.multiply(&self.padded(function, time)?)?)
    }

    fn boundary_load(&self, time: f64) -> Result<Vec<f64>, Error> {
        let (now, mut load) =
            (self.posed.conditions(&self.places, time)?, vec![0.0; self.system.mass.shape().0]);
        Condition::check_alike(&now, &self.conditions)?;
        self.rows
            .iter()
            .zip(now)
            .for_each(|(&(row, factor), own)| load[row] = factor * own.value());
        Ok(load)
    }

    fn nodal(&self, function: &Function<'_>) -> Result<Vec<f64>, Error> {
        self.padded(function, 0.0)
    }

    fn slowest_rate(&self) -> f64 {
        let least =
            self.posed.conductivity(self.nodes.points(), |_| NONE).map_or(1.0, |all| ends(&all).0);
        least / extent(self.nodes.points()).powi(2)
    }
}
