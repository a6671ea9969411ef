//! Triangles or tetrahedra that fill a domain.

mod bisection;
mod delaunay;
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

    pub(crate) fn corners(&self, cell: usize) -> &[u32] {
        &self.cells[cell].corners[..=self.dimension]
    }

    pub(crate) fn simplex(&self, cell: usize) -> Simplex {
        let own = self.corners(cell);
        let point = |corner: usize| self.points[own[corner.min(self.dimension)] as usize];
        Simplex::new(self.dimension, std::array::from_fn(point))
    }

    /// The length of a cell's longest edge, and its ends. Of equal edges, all cells take the same.
    pub(crate) fn longest(&self, cell: usize) -> (f64, [u32; 2]) {
        let mut longest = (0.0, [0; 2]);
        for (at, &one) in self.corners(cell).iter().enumerate() {
            for &other in &self.corners(cell)[..at] {
                let length = distance(self.points[one as usize], self.points[other as usize]);
                let own = (length, [one.min(other), one.max(other)]);
                longest = if own > longest { own } else { longest };
            }
        }
        longest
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
        self
    }
}
