//! Kernel formulas on the ball around each point's nearest node. Every row has the same matrix, so
//! after one factorisation a block of rows is one matrix product.

use meshfree_core::Operator;
use meshfree_linalg::Sparse;
use meshfree_saddle::{Saddle, Space};
use ndarray::Array2;

use crate::space::minus;
use crate::{Error, Point, Tube};

const BLOCK: usize = 512;

pub(super) fn assemble(
    tube: &Tube,
    space: &Space,
    ball: usize,
    operator: &Operator,
    points: &[Point],
    diagonal: f64,
) -> Result<Sparse, Error> {
    let (offsets, dimension) = (super::ball(ball as f64, tube.dimension()), tube.dimension());
    let saddle = Saddle::new(
        space,
        Array2::from_shape_fn((offsets.len(), dimension), |(j, axis)| {
            f64::from(offsets[j][axis]) * tube.dx()
        })
        .view(),
    )?;
    saddle.span().check(operator, &[0.3, 0.2, 0.1].map(|x| x * tube.dx())[..dimension])?;
    let solver = saddle.repeated(operator)?;
    // Nodes that follow each other along the last axis have consecutive rows.
    let runs: Vec<_> = offsets.chunk_by(|a, b| a[..dimension - 1] == b[..dimension - 1]).collect();
    Sparse::from_blocks((points.len(), tube.nodes().len()), BLOCK, |first| {
        let points = &points[first..points.len().min(first + BLOCK)];
        let centres: Vec<_> = points.iter().map(|&point| tube.nearest(point)).collect();
        let local: Vec<Point> = points
            .iter()
            .zip(&centres)
            .map(|(&point, &centre)| minus(point, tube.position(centre)))
            .collect();
        let weights = solver(ndarray::aview2(&local).slice(ndarray::s![.., ..dimension]))?;
        let (mut block, mut columns, mut values) = (
            Sparse::with_capacity(tube.nodes().len(), points.len() * (offsets.len() + 1)),
            Vec::new(),
            Vec::new(),
        );
        for ((&centre, weights), own) in centres.iter().zip(weights.columns()).zip(first as u32..) {
            columns.clear();
            for run in &runs {
                let (start, last) =
                    (tube.find(centre, run[0]).ok_or(Error::OutsideTube)?, run[run.len() - 1]);
                if tube.nodes().get(start as usize + run.len() - 1)
                    != Some(&std::array::from_fn(|axis| centre[axis] + last[axis]))
                {
                    return Err(Error::OutsideTube);
                }
                columns.extend(start..start + run.len() as u32);
            }
            values.clear();
            match weights.as_slice() {
                Some(weights) => values.extend_from_slice(weights),
                None => values.extend(weights),
            }
            match columns.binary_search(&own) {
                _ if diagonal == 0.0 => {}
                Ok(at) => values[at] += diagonal,
                Err(at) => {
                    columns.insert(at, own);
                    values.insert(at, diagonal);
                }
            }
            block.push_sorted_row(&columns, &values)?;
        }
        Ok(block)
    })
}
