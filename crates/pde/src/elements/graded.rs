//! Cells with layers round their singular ridges, and the choice between more layers and smaller cells.

use std::sync::Arc;

use super::singular::singular_ridges;
use super::sizing::HALVED;
use crate::Error;
use crate::cells::Cells;
use crate::statement::Posed;

/// A round shortens a cell's edges to this share, in the plane and in space.
const SHORTENED: [f64; 2] = [HALVED, 0.72];
/// And it adds this many layers.
const DEEPENED: [usize; 2] = [2, 1];
/// The error over the difference from the degree below, in a cell of a solid that touches no singular edge.
const REGULAR_MARGIN: f64 = 1.25;
/// A round that adds under this share to the cells, for want of room, is not worth its solve.
const WORTHWHILE: f64 = 0.2;

pub(super) struct Graded {
    pub(super) coarse: Cells,
    /// The coarse cells cut into their layers, and the one that each came from.
    pub(super) cells: Arc<Cells>,
    parents: Vec<usize>,
    /// Whether each point of the coarse cells is on a singular ridge.
    is_on_ridge: Vec<bool>,
}

impl Graded {
    pub(super) fn new(coarse: Cells, posed: &Posed<'_>) -> Result<Self, Error> {
        let (ridges, (cells, parents)) = (singular_ridges(&coarse, posed)?, coarse.layered());
        let mut is_on_ridge = vec![false; coarse.points.len()];
        ridges.iter().flatten().for_each(|&end| is_on_ridge[end as usize] = true);
        Ok(Self { coarse, cells: cells.into(), parents, is_on_ridge })
    }

    /// Whether no ridge needed more layers twice, as none does where the solution is smooth after all.
    pub(super) fn is_shallow(&self) -> bool {
        self.coarse.depths.iter().all(|&depth| depth <= DEEPENED[self.coarse.dimension - 2])
    }

    fn singular_corners(&self, cell: usize) -> impl Iterator<Item = usize> {
        let corners = self.cells.corners(cell).iter().map(|&corner| corner as usize);
        corners.filter(|&corner| self.is_on_ridge.get(corner) == Some(&true))
    }

    /// The error in each cell, over its difference from the degree below. At the tip of a crack the error falls only as one over the
    /// degree `p`, so it is `p − 1` times that difference, and `p` is safe. A solid can afford that only at its singular edges.
    pub(super) fn margins(&self, degree: usize) -> Vec<f64> {
        let is_regular =
            |cell: usize| self.cells.dimension == 3 && self.singular_corners(cell).next().is_none();
        let margin = |cell: usize| if is_regular(cell) { REGULAR_MARGIN } else { degree as f64 };
        (0..self.cells.len()).map(margin).collect()
    }

    /// Gives more layers to each of these cells that touches a singular ridge, and splits the parents of the others.
    fn with_refined(&self, marked: &[usize], posed: &Posed<'_>) -> Result<Self, Error> {
        let (mut finer, mut wanted) = (self.coarse.clone(), Vec::new());
        let (finest, at) = (self.coarse.finest(), posed.dimension - 2);
        for &cell in marked {
            let (corners, parent): (Vec<_>, _) =
                (self.singular_corners(cell).collect(), self.parents[cell]);
            let is_thick = self.cells.simplex(cell).thickness() > finest;
            if !corners.is_empty() && is_thick {
                corners
                    .iter()
                    .for_each(|&own| finer.depths[own] = self.coarse.depths[own] + DEEPENED[at]);
            } else if corners.is_empty() {
                let shortened = SHORTENED[at] * self.coarse.longest(parent).0;
                wanted.push((parent, shortened));
            }
        }
        finer.refine(&wanted, usize::MAX);
        let ridges = singular_ridges(&finer, posed)?;
        finer.part_layers(|ends| ridges.contains(&ends));
        Self::new(finer, posed)
    }

    /// Refines as many of the `marked` cells, from the first on, as leave at most so many.
    pub(super) fn refined(
        &self,
        marked: &[usize],
        most: usize,
        posed: &Posed<'_>,
    ) -> Result<Option<Self>, Error> {
        let (mut count, before) = (marked.len(), self.cells.len() as f64);
        while count > 0 {
            let finer = self.with_refined(&marked[..count], posed)?;
            if finer.cells.len() <= most {
                let least = if count < marked.len() { WORTHWHILE * before } else { 0.0 };
                return Ok((finer.cells.len() as f64 > before + least).then_some(finer));
            }
            count = count * 2 / 3;
        }
        Ok(None)
    }
}
