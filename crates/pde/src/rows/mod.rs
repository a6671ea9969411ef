//! An operator at points of the surface, as rows of weights on the tube's nodes.

mod centred;
mod congruent;
mod lagrange;

use meshfree_core::Operator;
use meshfree_linalg::Sparse;

use crate::tube::Node;
use crate::{Error, Point, Scheme, Stencil, Tube};

/// The offsets `i` with `|i|² ≤ limit`, in lexicographic order.
fn ball(limit: f64, dimension: usize) -> Vec<Node> {
    let side = |axis: usize| {
        if axis < dimension { -(limit.sqrt() as i32)..=limit.sqrt() as i32 } else { 0..=0 }
    };
    let cube = side(0).flat_map(|x| side(1).flat_map(move |y| side(2).map(move |z| [x, y, z])));
    cube.filter(|offset| f64::from(offset.iter().map(|i| i * i).sum::<i32>()) <= limit).collect()
}

/// One row a point. If the points are the tube's own, `diagonal` is added to each row's own node.
pub(crate) fn assemble(
    tube: &Tube,
    scheme: &Scheme,
    operator: &Operator,
    points: &[Point],
    diagonal: f64,
) -> Result<Sparse, Error> {
    operator.check(tube.dimension())?;
    let matrix = match scheme {
        Scheme::Kernel { space, ball, stencil: Stencil::Centred } => {
            return centred::assemble(tube, space, *ball, operator, points, diagonal);
        }
        Scheme::Kernel { space, stencil: Stencil::Nearest(count), .. } => {
            congruent::nearest(tube, space, *count, operator, points)?
        }
        Scheme::Kernel { space, stencil: Stencil::Patches { centres, radius, blend }, .. } => {
            congruent::patches(tube, space, (centres, *radius, *blend), operator, points)?
        }
        Scheme::RuuthMerriman => lagrange::assemble(tube, 4, operator, points)?,
        Scheme::Auto | Scheme::Robust => {
            let value: f64 =
                operator.terms().filter(|term| term.0.total() == 0).map(|term| term.1).sum();
            let extension = assemble(
                tube,
                &Scheme::high_order(),
                &(value * Operator::value()),
                points,
                diagonal,
            );
            return match operator.clone() - value * Operator::value() {
                rest if rest.terms().count() == 0 => extension,
                rest if value == 0.0 && diagonal == 0.0 => {
                    lagrange::assemble(tube, 2, &rest, points)
                }
                rest => Ok(Sparse::combine(&[
                    (1.0, &extension?),
                    (1.0, &lagrange::assemble(tube, 2, &rest, points)?),
                ])?),
            };
        }
    };
    if diagonal == 0.0 {
        Ok(matrix)
    } else {
        Ok(Sparse::combine(&[(1.0, &matrix), (diagonal, &Sparse::identity(points.len()))])?)
    }
}
