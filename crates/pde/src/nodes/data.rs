//! Values at the nodes, as functions that can be asked anywhere.

use meshfree_core::Operator;
use meshfree_linalg::Svd;
use ndarray::{Array2, s};
use rayon::prelude::*;

use super::Nodes;
use crate::error::{are_values, ensure};
use crate::space::{cross, distance, dot, ends, minus};
use crate::{BoundaryNode, Error, Function};

/// The points whose matrix is held at once.
const BLOCK: usize = 1 << 16;
/// A fit along the boundary takes so many of its nodes, in the plane and in space, from among so many nodes of any kind.
const ALONG: [usize; 2] = [5, 16];
const SEARCHED: [usize; 2] = [40, 120];
/// Nodes whose normals have a cosine below this lie round a corner.
const SAME_SIDE: f64 = 0.7;
/// A direction with a singular value below this share is left out of a fit, or it would amplify.
const RANK_TOLERANCE: f64 = 1e-3;

impl Nodes {
    /// The function that has these values at the nodes. Any for the ghosts are ignored.
    pub fn function(&self, values: &[f64]) -> Result<Function<'static>, Error> {
        let count = self.points().len();
        let is_whole = [count, self.points.len()].contains(&values.len());
        ensure(is_whole && are_values(&values[..count], count), || {
            "a function is not finite everywhere in the domain, or lacks a value for each node"
                .to_owned()
        })?;
        let (values, (low, high)) = (values[..count].to_vec(), ends(&values[..count]));
        if low == high {
            return Ok(low.into());
        }
        let plain = self.at_another_degree()?.with_ghosts(|_| false)?;
        Ok(Function::nodal(move |points| {
            if points == plain.points() {
                return Ok(values.clone());
            }
            let mut found = Vec::new();
            for some in points.chunks(BLOCK) {
                found.extend(plain.matrix_at(Operator::value(), some)?.multiply(&values)?);
            }
            Ok(found)
        }))
    }

    /// A function at any places of the boundary, given its values at the nodes of [`boundary`](Self::boundary).
    /// It may jump at a corner, and from one part to the next.
    pub fn along_boundary(
        &self,
        values: &[f64],
        places: &[BoundaryNode],
    ) -> Result<Vec<f64>, Error> {
        let mut by_row = vec![f64::NAN; self.points.len()];
        ensure(values.len() == self.boundary().count(), || {
            "a condition lacks a value for each node of the boundary".to_owned()
        })?;
        self.boundary().zip(values).for_each(|((row, _), &value)| by_row[row] = value);
        places.par_iter().map(|place| self.fitted_at(place, &by_row)).collect()
    }

    /// A quadratic along the boundary, fitted to the nearest nodes on the same side.
    fn fitted_at(&self, place: &BoundaryNode, values: &[f64]) -> Result<f64, Error> {
        let (mut near, at) = (Vec::new(), self.dimension - 2);
        self.tree.nearest(&place.point[..self.dimension], SEARCHED[at], &mut near);
        let on_part = |row: usize| {
            Some((row, self.on_boundary.get(row)?.filter(|node| node.part == place.part)?))
        };
        let mut own: Vec<_> =
            near.iter().filter_map(|found| on_part(found.site as usize)).collect();
        let nearest = own.first().map_or(f64::NAN, |&(row, _)| values[row]);
        own.retain(|(_, node)| dot(node.normal, place.normal) > SAME_SIDE);
        own.truncate(ALONG[at]);
        let Some(farthest) = own.last().filter(|_| own[0].1.point != place.point) else {
            return Ok(nearest);
        };

        let normal = place.normal;
        let aside = cross(
            normal,
            if normal[2].abs() < SAME_SIDE { [0.0, 0.0, 1.0] } else { [1.0, 0.0, 0.0] },
        );
        let (tangents, unit) =
            ([aside, cross(normal, aside)], distance(farthest.1.point, place.point));
        let monomials = |(_, node): &(usize, BoundaryNode)| {
            let [u, v] =
                tangents.map(|tangent| dot(minus(node.point, place.point), tangent) / unit);
            [1.0, u, v, u * u, u * v, v * v]
        };
        // What the nodes leave open is then taken from the nearest.
        let sides =
            Array2::from_shape_fn((own.len(), 1), |(at, _)| values[own[at].0] - values[own[0].0]);
        let columns = if own.len() < ALONG[at] { 3 } else { 6 };
        let design = Array2::from(own.iter().map(monomials).collect::<Vec<_>>());
        let svd = Svd::new(design.slice(s![.., ..columns]))?;
        Ok(values[own[0].0] + svd.solve(sides.view(), svd.rank(RANK_TOLERANCE))[(0, 0)])
    }
}
