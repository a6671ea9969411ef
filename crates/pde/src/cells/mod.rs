//! Triangles or tetrahedra that fill a domain.

mod bisection;
mod delaunay;
mod layers;
mod noding;
mod plane;
mod simplex;
mod solid;

use crate::domain::Facet;
use crate::space::{distance, extent};
use crate::{Error, Point};
pub(crate) use plane::Material;
pub(crate) use simplex::{Shares, Simplex};

/// No wall, no material or no neighbour.
pub(crate) const NONE: u32 = u32::MAX;

/// A triangle uses the first three entries of each array.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cell {
    pub(crate) corners: [u32; 4],
    /// The part of the boundary that faces each corner.
    pub(crate) walls: [u32; 4],
    pub(crate) material: u32,
}

/// Cells that meet face to face.
#[derive(Debug, Clone)]
pub(crate) struct Cells {
    pub(crate) dimension: usize,
    pub(crate) points: Vec<Point>,
    pub(crate) cells: Vec<Cell>,
    /// How many layers lie round each point, once the cells are [`layered`](Self::layered).
    pub(crate) depths: Vec<usize>,
    /// The share by which a solution may be off because the cells miss the domain's shape.
    pub(crate) misfit: f64,
}

impl Cells {
    /// Few cells within these facets, whose faces follow the edges of the materials. They may miss a finely
    /// divided solid by so little that a solution changes by under the `tolerance`.
    pub(crate) fn new(
        facets: &[Facet],
        materials: &[Material],
        tolerance: f64,
    ) -> Result<Self, Error> {
        match facets.first().map(|facet| facet.corners.len()) {
            Some(2) => plane::triangles(facets, materials),
            Some(3) => solid::tetrahedra(facets, tolerance),
            _ => Err(Error::Problem("a domain's facets are segments or triangles".to_owned())),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.cells.len()
    }

    pub(crate) fn width(&self) -> f64 {
        extent(&self.points)
    }

    pub(crate) fn volume(&self) -> f64 {
        (0..self.len()).map(|cell| self.simplex(cell).volume).sum()
    }

    pub(crate) fn corners(&self, cell: usize) -> &[u32] {
        &self.cells[cell].corners[..=self.dimension]
    }

    pub(crate) fn simplex(&self, cell: usize) -> Simplex {
        let own = self.corners(cell);
        let point = |corner: usize| self.points[own[corner.min(self.dimension)] as usize];
        Simplex::new(self.dimension, std::array::from_fn(point))
    }

    /// The ends of each edge of a cell, in their order.
    fn edges(&self, cell: usize) -> impl Iterator<Item = [u32; 2]> {
        let own = self.corners(cell);
        let pairs = (0..own.len()).flat_map(|one| (0..one).map(move |other| (one, other)));
        pairs.map(|(one, other)| [own[one].min(own[other]), own[one].max(own[other])])
    }

    fn length(&self, [from, to]: [u32; 2]) -> f64 {
        distance(self.points[from as usize], self.points[to as usize])
    }

    /// The length of a cell's longest edge, and its ends. Of equal edges, all cells take the same.
    pub(crate) fn longest(&self, cell: usize) -> (f64, [u32; 2]) {
        let edges = self.edges(cell).map(|ends| (self.length(ends), ends));
        edges.fold((0.0, [0; 2]), |longest, own| if own > longest { own } else { longest })
    }

    /// Drops the points that no cell has.
    fn compacted(mut self) -> Self {
        let (mut rows, all) = (vec![NONE; self.points.len()], std::mem::take(&mut self.points));
        for corner in self.cells.iter_mut().flat_map(|cell| &mut cell.corners[..=self.dimension]) {
            let row = &mut rows[*corner as usize];
            if *row == NONE {
                *row = self.points.len() as u32;
                self.points.push(all[*corner as usize]);
            }
            *corner = *row;
        }
        self.depths = vec![0; self.points.len()];
        self
    }
}
