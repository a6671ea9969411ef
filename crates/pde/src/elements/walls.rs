//! Boundary conditions on elements: values at the walls' nodes, and fluxes by their integrals.

use meshfree_linalg::Sparse;
use ndarray::Array2;

use super::basis::{Basis, rule};
use super::space::Space;
use crate::cells::{NONE, Shares};
use crate::space::dot;
use crate::statement::Posed;
use crate::{BoundaryNode, Condition, Error, Point};

/// A condition is asked this share of the way from a node to the middle of its wall, since at a corner it may have no value.
const NUDGE: f64 = 1e-10;
/// Where the flow leaves, a fixed value holds within a layer of `k / v`. One thinner than this share of the width
/// is left out, in the plane and in space. It changes nothing beyond itself, and cells that small would be too many.
const THINNEST_LAYER: [f64; 2] = [2e-4, 2e-3];
/// A flow runs along a wall if no more than this share of it crosses.
const ALONG: f64 = 1e-9;

pub(super) struct Walls {
    /// A wall's basis at the points of its rule, and their weights.
    values: Array2<f64>,
    weights: Vec<f64>,
    /// The size of each wall, and its unknowns.
    walls: Vec<(f64, Vec<u32>)>,
    /// The nodes of each wall and then the points of its rule, each with its condition at the start.
    pub(super) places: Vec<BoundaryNode>,
    conditions: Vec<Condition>,
    /// Whether each place is a node that a value fixes.
    fixes: Vec<bool>,
    size: usize,
}

/// Shares of a wall's corners as those of its cell's, whose `corner` faces it.
fn in_cell<T>(mut shares: [T; 4], corner: usize) -> [T; 4] {
    shares[corner..].rotate_right(1);
    shares
}

impl Walls {
    pub(super) fn new(posed: &Posed<'_>, space: &Space) -> Result<Self, Error> {
        let (cells, dimension) = (&space.cells, space.cells.dimension);
        let basis = Basis::new(dimension - 1, space.degree());
        let (points, weights): (Vec<Shares>, Vec<f64>) =
            rule(dimension - 1, space.degree() + 1).into_iter().unzip();
        let nudged = |shares: Shares| -> Shares {
            let middle = |own: usize| f64::from(own < dimension) / dimension as f64;
            std::array::from_fn(|own| shares[own] + NUDGE * (middle(own) - shares[own]))
        };
        let (mut walls, mut places, mut materials) = (Vec::new(), Vec::new(), Vec::new());
        for (cell, own) in cells.cells.iter().enumerate() {
            for corner in (0..=dimension).filter(|&corner| own.walls[corner] != NONE) {
                let simplex = cells.simplex(cell);
                let ((normal, size), part) = (simplex.face(corner), own.walls[corner] as usize);
                let unknown = |&node: &[usize; 4]| {
                    let place =
                        space.basis.nodes.iter().position(|own| *own == in_cell(node, corner))?;
                    Some(space.unknowns(cell)[place])
                };
                walls.push((size, basis.nodes.iter().filter_map(unknown).collect()));
                let all = basis.shares().map(nudged).chain(points.iter().copied());
                let all = all.map(|shares| simplex.point(in_cell(shares, corner)));
                places.extend(all.map(|point| BoundaryNode { point, normal, part }));
                materials.resize(places.len(), own.material);
            }
        }
        let (conditions, run) = (posed.conditions(&places, 0.0)?, basis.len() + points.len());
        let is_felt = are_felt(posed, &places, &materials, cells.width())?;
        let fixes = |at: usize| at % run < basis.len() && is_felt[at] && !conditions[at].is_flux();
        Ok(Self {
            fixes: (0..places.len()).map(fixes).collect(),
            values: basis.table(points.into_iter(), &[]),
            size: space.points.len(),
            weights,
            walls,
            places,
            conditions,
        })
    }

    /// The place and the unknown of each node that a value fixes. An unknown comes once for each of its walls.
    fn fixed(&self) -> impl Iterator<Item = (usize, usize)> {
        let run = self.values.ncols() + self.weights.len();
        let places = (0..self.places.len()).filter(|&at| self.fixes[at]);
        places.map(move |at| (at, self.walls[at / run].1[at % run] as usize))
    }

    /// For each point of the rules: its place, its weight, and its wall's unknowns with their polynomials there.
    fn points(
        &self,
    ) -> impl Iterator<Item = (usize, f64, impl Iterator<Item = (u32, f64)> + Clone)> {
        let (count, nodes) = self.values.dim();
        (0..self.walls.len() * count).map(move |at| {
            let (wall, point) = (at / count, at % count);
            let (size, unknowns) = &self.walls[wall];
            let basis = (0..nodes).map(move |node| (unknowns[node], self.values[(point, node)]));
            (wall * (nodes + count) + nodes + point, size * self.weights[point], basis)
        })
    }

    pub(super) fn is_fixed(&self) -> Vec<bool> {
        let mut is_fixed = vec![false; self.size];
        self.fixed().for_each(|(_, row)| is_fixed[row] = true);
        is_fixed
    }

    /// The integrals of `α u w` over the walls, and whether any `α` is negative.
    pub(super) fn robin(&self) -> Result<(Sparse, bool), Error> {
        let (mut rows, mut is_negative) = (vec![Vec::new(); self.size], false);
        for (place, weight, basis) in self.points() {
            let factor = self.conditions[place].alpha();
            is_negative |= factor < 0.0;
            for (row, test) in basis.clone().filter(|_| factor != 0.0) {
                let entries =
                    basis.clone().map(|(column, trial)| (column, weight * factor * test * trial));
                rows[row as usize].extend(entries);
            }
        }
        let matrix = Sparse::from_rows((self.size, self.size), |row, entries| {
            entries.extend(&rows[row]);
            Ok::<_, Error>(())
        })?;
        Ok((matrix, is_negative))
    }

    /// The value of each fixed unknown, and for each other the integral of the flux against its polynomial.
    /// Where walls with different values meet, a node takes their mean.
    pub(super) fn load(&self, posed: &Posed<'_>, time: f64) -> Result<Vec<f64>, Error> {
        let later = (time > 0.0).then(|| posed.conditions(&self.places, time)).transpose()?;
        let conditions = later.as_ref().unwrap_or(&self.conditions);
        Condition::check_alike(conditions, &self.conditions)?;
        let (mut load, mut counts) = (vec![0.0; self.size], vec![0.0; self.size]);
        for (place, weight, basis) in self.points() {
            if let Condition::Neumann(flux) | Condition::Robin(_, flux) = conditions[place] {
                basis.for_each(|(row, test)| load[row as usize] += weight * flux * test);
            }
        }
        for (place, row) in self.fixed() {
            let before = if counts[row] > 0.0 { load[row] } else { 0.0 };
            counts[row] += 1.0;
            load[row] = before + (conditions[place].value() - before) / counts[row];
        }
        Ok(load)
    }
}

/// Whether a value at each place would be felt inside: if the flow brings it in, or diffusion carries it against the flow.
fn are_felt(
    posed: &Posed<'_>,
    places: &[BoundaryNode],
    materials: &[u32],
    width: f64,
) -> Result<Vec<bool>, Error> {
    let points: Vec<Point> = places.iter().map(|place| place.point).collect();
    let (velocities, conductivities) =
        (posed.velocity(&points)?, posed.conductivity(&points, |at| materials[at])?);
    let layer = THINNEST_LAYER[posed.dimension - 2] * width;
    let mut are_felt = Vec::new();
    for ((place, velocity), k) in places.iter().zip(velocities).zip(conductivities) {
        let (outward, speed) = (dot(velocity, place.normal), dot(velocity, velocity).sqrt());
        are_felt.push(outward < -ALONG * speed || k > layer * outward.max(0.0));
    }
    Ok(are_felt)
}
