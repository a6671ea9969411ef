//! Kernel formulas on stencils of varying shape. Those that a shift and a symmetry of the grid
//! carry into each other share one factorisation.

use std::collections::BTreeMap;

use meshfree_core::Operator;
use meshfree_linalg::Sparse;
use meshfree_local::Tree;
use meshfree_saddle::{Saddle, Space};
use ndarray::Array2;
use rayon::prelude::*;

use crate::space::{distance, minus};
use crate::tube::Node;
use crate::{Blend, Error, Point, Tube};

/// Squared distances that agree to one part in this many are ties, which the order of the nodes breaks.
const TIE_PARTS: f64 = 1e9;

/// A stencil, turned so that its anchor lies in one fixed part of the grid's cell.
struct Turned {
    origin: Point,
    /// For each new axis, the old one and its sign.
    axes: [(usize, i32); 3],
    /// The turned offsets, in order, and the row of each.
    nodes: Vec<([i8; 3], u32)>,
}

impl Turned {
    /// The stencil of the tube's nodes around the anchor that `choose` keeps, given their squared
    /// distances in spacings and their rows.
    fn new(
        tube: &Tube,
        anchor: Point,
        offsets: &[Node],
        choose: impl Fn(&mut Vec<(f64, u32)>),
    ) -> Self {
        let centre = tube.nearest(anchor);
        let origin = tube.position(centre);
        let spacings =
            |row: u32| distance(tube.position(tube.nodes()[row as usize]), anchor) / tube.dx();
        let rows = offsets.iter().filter_map(|&offset| tube.find(centre, offset));
        let mut near = rows.map(|row| (spacings(row).powi(2), row)).collect();
        choose(&mut near);
        let shift = minus(anchor, origin);
        let mut axes = [0, 1, 2].map(|axis| (axis, if shift[axis] < 0.0 { -1 } else { 1 }));
        axes[..tube.dimension()].sort_by(|a, b| shift[a.0].abs().total_cmp(&shift[b.0].abs()));
        let turn = |node: Node| axes.map(|(axis, sign)| (sign * (node[axis] - centre[axis])) as i8);
        let mut nodes: Vec<_> =
            near.iter().map(|&(_, row)| (turn(tube.nodes()[row as usize]), row)).collect();
        nodes.sort_unstable();
        Self { origin, axes, nodes }
    }

    /// A point's coordinate along a turned axis.
    fn coordinate(&self, point: Point, axis: usize) -> f64 {
        let (old, sign) = self.axes[axis];
        f64::from(sign) * (point[old] - self.origin[old])
    }

    /// The operator along the turned axes.
    fn operator(&self, operator: &Operator) -> Operator {
        operator.terms().fold(0.0 * Operator::value(), |sum, (orders, coefficient)| {
            let sign: i32 =
                self.axes.iter().map(|&(axis, sign)| sign.pow(orders.count(axis) as u32)).product();
            sum + f64::from(sign)
                * coefficient
                * Operator::partial(&self.axes.map(|(axis, _)| orders.count(axis)))
        })
    }
}

/// A row's share of a stencil's formula.
struct Use {
    row: usize,
    stencil: usize,
    share: f64,
}

/// The weights for each of the uses, given by number, whose stencils all turn into this shape.
fn solve_shape(
    saddle: &Saddle,
    dimension: usize,
    operator: &Operator,
    members: Vec<(usize, &Turned, Point)>,
) -> Result<Vec<(usize, Vec<f64>)>, Error> {
    let mut open: Vec<_> =
        members.into_iter().map(|member| (member.1.operator(operator), member)).collect();
    let mut solved = Vec::new();
    // Those whose operators also turn alike are solved in one block.
    while let Some(turned) = open.first().map(|(turned, _)| turned.clone()) {
        let alike: Vec<_> =
            open.extract_if(.., |(other, _)| *other == turned).map(|(_, member)| member).collect();
        let targets = Array2::from_shape_fn((alike.len(), dimension), |(at, axis)| {
            let (_, stencil, point) = alike[at];
            stencil.coordinate(point, axis)
        });
        if let Some(monomial) = saddle.missed(&turned, targets.view())?.into_iter().flatten().next()
        {
            return Err(meshfree_saddle::Error::inconsistent(monomial).into());
        }
        let weights = saddle.weights_at(&turned, targets.view())?;
        solved.extend(
            alike.iter().zip(weights.columns()).map(|(member, own)| (member.0, own.to_vec())),
        );
    }
    Ok(solved)
}

/// The rows that these uses, which are in the order of their rows, add up to.
fn blend(
    tube: &Tube,
    space: &Space,
    operator: &Operator,
    points: &[Point],
    stencils: &[Turned],
    uses: &[Use],
) -> Result<Sparse, Error> {
    let dimension = tube.dimension();
    let mut shapes = BTreeMap::<Vec<[i8; 3]>, Vec<_>>::new();
    for (at, one) in uses.iter().enumerate() {
        let stencil = &stencils[one.stencil];
        let shape = stencil.nodes.iter().map(|node| node.0).collect();
        shapes.entry(shape).or_default().push((at, stencil, points[one.row]));
    }
    let solve = |(shape, members): (Vec<[i8; 3]>, _)| {
        let place = |(j, axis): (usize, usize)| f64::from(shape[j][axis]) * tube.dx();
        let nodes = Array2::from_shape_fn((shape.len(), dimension), place);
        solve_shape(&Saddle::new(space, nodes.view())?, dimension, operator, members)
    };
    let mut weights: Vec<(usize, Vec<f64>)> = shapes
        .into_par_iter()
        .map(solve)
        .collect::<Result<Vec<_>, _>>()?
        .into_iter()
        .flatten()
        .collect();
    weights.sort_unstable_by_key(|solved| solved.0);
    Sparse::from_rows((points.len(), tube.nodes().len()), |row, entries| {
        let own =
            uses.partition_point(|one| one.row < row)..uses.partition_point(|one| one.row <= row);
        let total: f64 = uses[own.clone()].iter().map(|one| one.share).sum();
        for (one, (_, weights)) in uses[own.clone()].iter().zip(&weights[own]) {
            entries.extend(
                stencils[one.stencil]
                    .nodes
                    .iter()
                    .zip(weights)
                    .map(|(node, weight)| (node.1, weight * one.share / total)),
            );
        }
        if total > 0.0 {
            Ok(())
        } else {
            Err(Error::Surface(
                "the patches do not cover the surface; raise their radius or add centres",
            ))
        }
    })
}

pub(super) fn nearest(
    tube: &Tube,
    space: &Space,
    count: usize,
    operator: &Operator,
    points: &[Point],
) -> Result<Sparse, Error> {
    meshfree_saddle::Error::require(
        "the stencil's size",
        count as f64,
        (2..=500).contains(&count),
        "between 2 and 500",
    )?;
    // Where the tube cuts the ball, the nodes lie farther out.
    let radius = if tube.dimension() == 2 {
        0.6 * (count as f64).sqrt() + 0.06 * count as f64
    } else {
        0.8 * (count as f64).cbrt()
    };
    let offsets = super::ball((radius + 1.5).powi(2), tube.dimension());
    let choose = |near: &mut Vec<(f64, u32)>| {
        near.sort_unstable_by_key(|&(squared, row)| ((squared * TIE_PARTS).round() as i64, row));
        near.truncate(count);
    };
    let stencils: Vec<Turned> =
        points.par_iter().map(|&point| Turned::new(tube, point, &offsets, choose)).collect();
    if stencils.iter().any(|stencil| stencil.nodes.len() < count) {
        return Err(Error::OutsideTube);
    }
    blend(
        tube,
        space,
        operator,
        points,
        &stencils,
        &(0..points.len()).map(|row| Use { row, stencil: row, share: 1.0 }).collect::<Vec<_>>(),
    )
}

pub(super) fn patches(
    tube: &Tube,
    space: &Space,
    (centres, radius, kind): (&[Point], f64, Blend),
    operator: &Operator,
    points: &[Point],
) -> Result<Sparse, Error> {
    let spacings = radius / tube.dx();
    meshfree_saddle::Error::require(
        "the patch radius, in spacings,",
        spacings,
        (1.0..=30.0).contains(&spacings),
        "between 1 and 30",
    )?;
    let (tree, offsets) = (
        Tree::new(ndarray::aview2(centres))?,
        super::ball((spacings + 1.0).powi(2), tube.dimension()),
    );
    let (mut uses, mut found) = (Vec::new(), Vec::new());
    for (row, point) in points.iter().enumerate() {
        if kind == Blend::Nearest {
            tree.nearest(point, 1, &mut found)
        } else {
            tree.within(point, radius, &mut found)
        }
        let shares = found
            .iter()
            .map(|near| (near.site as usize, near.squared.sqrt() / radius))
            .filter(|&(_, t)| t < 1.0);
        // Wendland's weight, which `blend` divides by the sum.
        uses.extend(shares.map(|(stencil, t)| Use {
            row,
            stencil,
            share: (1.0 - t).powi(4) * (4.0 * t + 1.0),
        }));
    }
    let inside =
        |near: &mut Vec<(f64, u32)>| near.retain(|&(squared, _)| squared < spacings * spacings);
    let stencils: Vec<Turned> =
        centres.par_iter().map(|&centre| Turned::new(tube, centre, &offsets, inside)).collect();
    blend(tube, space, operator, points, &stencils, &uses)
}
