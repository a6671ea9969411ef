//! Stencils of the nearest nodes that their centre can see, and their weights.
//!
//! Each boundary node stands for a small flat piece of wall, so any [`Domain`](crate::Domain) has them.

use meshfree_core::points::Points;
use meshfree_kernels::Power;
use meshfree_linalg::Sparse;
use meshfree_local::{Method, Neighbor, overlap};
use meshfree_polyspace::Monomials;
use meshfree_saddle::{Formulas, Functional, Space, Stencils};
use ndarray::{aview2, s};
use rayon::prelude::*;

use super::Nodes;
use crate::space::{along, distance, dot, minus};
use crate::{BoundaryNode, Domain, Error, Point};

/// The nodes in a stencil for each monomial (Bayona, Flyer and Fornberg 2019).
const NODES_PER_MONOMIAL: f64 = 2.2;
/// A piece of wall reaches this many spacings from its node, in the plane and in space, so that none leaves a gap.
const WALL: [f64; 2] = [0.85, 1.1];
/// A node on the boundary looks, and is seen, from this many spacings inside, so that it sees along a curved wall.
const EYE: f64 = 0.4;
/// A point this many spacings outside a wall is on it.
const ON_WALL: f64 = 1e-6;
/// The search for visible nodes ends at this many times the number that is wanted.
const WIDEST: usize = 16;
/// Nodes nearer to each other than this many spacings spoil a stencil. It shows among this many around a node.
pub(super) const CLASH: f64 = 0.4;
pub(super) const AROUND: usize = 30;
/// The rows in one task.
const TASK: usize = 256;

/// Where a node of the boundary looks from: less far inside where the domain is thin.
pub(super) fn eye(domain: &(impl Domain + ?Sized), node: &BoundaryNode, spacing: f64) -> Point {
    const HALVINGS: i32 = 12;
    let mut depths = (0..HALVINGS).map(|halvings| EYE * spacing / 2_f64.powi(halvings));
    let depth =
        depths.find(|depth| -domain.distance(along(node.point, -depth, node.normal)) > depth / 2.0);
    along(node.point, -depth.unwrap_or(0.0), node.normal)
}

impl Nodes {
    /// Whether the piece of wall at this boundary node stands between two points.
    fn hides(&self, wall: usize, from: Point, to: Point) -> bool {
        let Some(node) = &self.on_boundary[wall] else { return false };
        let [near, far] = [from, to].map(|point| {
            dot(minus(point, node.point), node.normal) - ON_WALL * self.spacings[wall]
        });
        (near > 0.0) != (far > 0.0)
            && distance(along(from, near / (near - far), minus(to, from)), node.point)
                < WALL[self.dimension - 2] * self.spacings[wall]
    }

    fn is_wall(&self, row: usize) -> bool {
        self.on_boundary.get(row).is_some_and(Option::is_some)
    }

    /// Where a point looks from: a little inside the wall that it is next to, if any.
    fn eye(&self, point: Point, near: &[Neighbor]) -> Point {
        /// Of the two sides of a thin wall, the point belongs to that which it is not behind.
        const BEHIND: f64 = 100.0;
        let mut best = (f64::INFINITY, point);
        for (row, node) in near.iter().filter_map(|found| {
            Some((found.site as usize, self.on_boundary.get(found.site as usize)?.as_ref()?))
        }) {
            let (spacing, height) =
                (self.spacings[row], dot(minus(point, node.point), node.normal));
            let cost = distance(point, node.point) + BEHIND * height.max(0.0);
            if distance(point, node.point) < WALL[self.dimension - 2] * spacing && cost < best.0 {
                best = (
                    cost,
                    along(
                        point,
                        -(height + distance(self.eyes[row], node.point)).max(0.0),
                        node.normal,
                    ),
                );
            }
        }
        best.1
    }

    /// The rows of the `count` nearest nodes that a point sees, rising; fewer only in a cramped place.
    pub(super) fn stencil(
        &self,
        point: Point,
        count: usize,
        near: &mut Vec<Neighbor>,
        rows: &mut Vec<u32>,
    ) {
        let mut fetched = count;
        loop {
            let reach = near.last().map_or(0.0, |last| last.squared.sqrt());
            self.tree.nearest_about(&point[..self.dimension], fetched, reach, near);
            let walls: Vec<usize> = near
                .iter()
                .map(|found| found.site as usize)
                .filter(|&row| self.is_wall(row))
                .collect();
            let eye = match near.first() {
                Some(own) if own.squared == 0.0 => self.eyes[own.site as usize],
                _ => self.eye(point, near),
            };
            let is_seen = |row: &u32| {
                !walls.iter().any(|&wall| self.hides(wall, eye, self.eyes[*row as usize]))
            };
            rows.clear();
            rows.extend(near.iter().map(|found| found.site).filter(is_seen));
            self.drop_clashing_ghosts(eye, rows);
            if rows.len() >= count || near.len() < fetched || fetched >= WIDEST * count {
                break;
            }
            fetched *= 2;
        }
        rows.truncate(count);
        rows.extend(near.first().map(|nearest| nearest.site).filter(|_| rows.is_empty()));
        rows.sort_unstable();
    }

    /// A crowded ghost serves only what lies behind its wall, and only if it is clear of the stencil's other nodes.
    fn drop_clashing_ghosts(&self, eye: Point, rows: &mut Vec<u32>) {
        for at in (0..rows.len()).rev() {
            let Some(ghost) = self.ghost(rows[at] as usize).filter(|ghost| ghost.is_crowded) else {
                continue;
            };
            let is_behind = self.on_boundary[ghost.owner]
                .is_some_and(|node| dot(minus(eye, node.point), node.normal) < 0.0);
            let clashes = |&row: &u32| {
                row != rows[at]
                    && distance(self.points[row as usize], ghost.point)
                        < CLASH * self.spacings[ghost.owner]
            };
            if eye != self.eyes[ghost.owner] && (!is_behind || rows.iter().any(clashes)) {
                rows.remove(at);
            }
        }
    }

    /// The matrix of an equation's operator at the nodes. Unless the user gave a rule, it has central differences where
    /// the lattice holds them, and elsewhere overlapped stencils.
    pub(crate) fn equations(&self, functional: &Functional) -> Result<Sparse, Error> {
        let points = self.points();
        if self.has_own_rule() || self.lattice.step == 0.0 || functional.order() > 2 {
            return self.rows(functional, points, !self.has_own_rule());
        }
        functional.check(points.len(), self.dimension)?;
        let terms: Vec<_> = functional
            .terms()
            .map(|(own, factors)| (self.lattice.differences(own, self.degree), factors))
            .collect();
        let differences = |row: usize| {
            let place = self.lattice.nearest(points[row]);
            terms.iter().flat_map(move |(weights, factors)| {
                let factor = factors.map_or(1.0, |all| all[row]);
                weights.iter().map(move |&(steps, weight)| {
                    Some((self.lattice.node(place, steps)?, factor * weight))
                })
            })
        };
        let is_scattered = |&row: &usize| {
            self.lattice.node(self.lattice.nearest(points[row]), [0; 3]) != Some(row as u32)
                || differences(row).any(|own| own.is_none())
        };
        let scattered: Vec<usize> =
            (0..points.len()).into_par_iter().filter(is_scattered).collect();
        let places: Vec<Point> = scattered.iter().map(|&row| points[row]).collect();
        let others = self.rows(&functional.select(&scattered), &places, true)?;
        Sparse::from_rows((points.len(), self.points.len()), |row, entries| {
            match scattered.binary_search(&row) {
                Ok(at) => entries.extend(others.scaled_row(at, 1.0)),
                Err(_) => entries.extend(differences(row).flatten()),
            }
            Ok(())
        })
    }

    /// The nearest nodes of a point that has no wall among them, and else none.
    fn open_stencil(&self, point: &[f64], count: usize, near: &mut Vec<Neighbor>) -> Vec<u32> {
        self.tree.nearest(point, count, near);
        let is_open =
            near.iter().all(|found| self.on_boundary.get(found.site as usize) == Some(&None));
        near.iter().map(|found| found.site).filter(|_| is_open).collect()
    }

    /// The matrix of a functional at these points. In a cramped place, a row has the highest degree that it can.
    pub(super) fn rows(
        &self,
        functional: &Functional,
        points: &[Point],
        overlaps: bool,
    ) -> Result<Sparse, Error> {
        functional.check(points.len(), self.dimension)?;
        let targets = aview2(points).slice_move(s![.., ..self.dimension]);
        meshfree_core::points::check_targets(targets, self.dimension)?;
        // The kernel needs more derivatives than the operator takes.
        let kernel = Power::new((2 * (functional.order() / 2) + 3).max(5) as f64)?;
        let method =
            self.rule.clone().unwrap_or_else(|| Space::new(kernel).with_degree(self.degree).into());
        let (targets, sites) = (Points::new(targets), self.tree.points());
        let rule = method.rule(std::slice::from_ref(functional), sites, &targets, None)?;
        let monomials = Monomials::new(self.dimension, method.degree())?.len();
        // On their usual stencil, moving least squares smooth away what changes from node to node, which leaves false modes.
        let is_exact = |own: &&Method| !matches!(own, Method::Mls(_));
        let enough =
            self.rule.as_ref().filter(is_exact).map_or(0, |own| own.neighbors(self.dimension));
        let count =
            self.neighbors.unwrap_or(enough.max((NODES_PER_MONOMIAL * monomials as f64) as usize));
        Sparse::from_blocks((points.len(), self.points.len()), TASK, |first| {
            let (mut stencils, mut near, mut rows) =
                (Stencils::new(self.tree.points(), &targets)?, Vec::new(), Vec::new());
            let mut own = Vec::from_iter(first as u32..points.len().min(first + TASK) as u32);
            if overlaps {
                let around = |centres: &Points<'_>| {
                    (0..centres.len())
                        .map(|at| self.open_stencil(centres.row(at), count, &mut near))
                        .collect()
                };
                own = overlap(&mut stencils, &own, count, around)?;
            }
            for target in own {
                self.stencil(points[target as usize], count, &mut near, &mut rows);
                stencils.push(target, &rows)?;
            }
            let mut formulas = Formulas::default();
            rule.solve(&stencils, true, &mut formulas);
            if let Some((slot, cause)) = formulas.take_failures().pop() {
                let place = &points[slot.target as usize][..self.dimension];
                return Err(Error::Problem(format!(
                    "the nodes near {place:?} support no formula ({cause}); lower the spacing"
                )));
            }
            formulas.sort();
            Ok(formulas.into_matrix(0, self.points.len())?)
        })
    }
}
