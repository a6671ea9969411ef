//! Stencil rules inside a PDE, against exact solutions.

use std::f64::consts::TAU;

use anyhow::Result;
use meshfree::linalg::{Sparse, SparseLu};
use meshfree::pde::polyspace::Norm;
use meshfree::pde::saddle::Functional;
use meshfree::pde::{Condition, Nodes, Point, Polygons, Problem, WeightMethod, Weights};
use meshfree::{Operator, pde};
use ndarray::{Array2, Axis, aview1, aview2, s};
use serde_json::Value;

use super::{Sheet, rms, slope};

/// The radius of the inner material in a unit disc, and the conductivity outside and inside it.
const INTERFACE: f64 = 0.5;
const CONDUCTIVITIES: [f64; 2] = [1.0, 100.0];

fn solved(matrix: Sparse, mut side: Array2<f64>) -> Result<Array2<f64>> {
    SparseLu::new(matrix)?.solve(side.view_mut())?;
    Ok(side)
}

/// The error and the nonzeros of Poisson's equation on a square, by one rule.
fn on_square(rule: &Weights, spacing: f64) -> Result<(f64, f64)> {
    let exact = |[x, y, _]: Point| (3.0 * x).sin() * (2.0 * y).cos();
    let square = Polygons::new(vec![vec![[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]], &[])?;
    let nodes = Nodes::new(&square, &|_| spacing)?.with_weights(rule)?;
    let own =
        Problem::new(nodes, &["all"], |_, at| Condition::Dirichlet(exact(at.point)))?.assemble()?;
    let truth = Array2::from_shape_fn((own.rhs.len(), 1), |(row, _)| exact(own.points[row]));
    let side =
        own.mass.multiply_columns((13.0 * &truth).view())? + aview1(&own.rhs).insert_axis(Axis(1));
    let nonzeros = own.matrix.nonzeros() as f64;
    Ok((rms(&(solved(own.matrix, side)? - truth)), nonzeros))
}

pub(super) fn rules(_: &Value, sheet: &mut Sheet) -> Result<()> {
    sheet.axes = ["nonzeros", "root mean square error"];
    let of = |method| Weights::new().with_method(method);
    for (name, rule, least_order) in [
        ("kernel, degree 4", of(WeightMethod::Local).with_degree(4), 3.0),
        ("kernel, degree 6", of(WeightMethod::Local).with_degree(6), 5.0),
        ("greedy", of(WeightMethod::Greedy), 1.0),
        ("minimal in l1, degree 4", of(WeightMethod::Minimal(Norm::L1)).with_degree(4), 3.0),
        ("minimal in l2, degree 4", of(WeightMethod::Minimal(Norm::L2)).with_degree(4), 3.0),
    ] {
        let mut errors = Vec::new();
        for spacing in [0.08, 0.04, 0.02, 0.01].into_iter().take(if sheet.quick { 3 } else { 4 }) {
            let (error, nonzeros) = on_square(&rule, spacing)?;
            sheet.show(&format!("{name}: error with {nonzeros} nonzeros"), error);
            sheet.plot(name, nonzeros, error);
            errors.push((spacing, error));
        }
        let order = slope(&errors);
        sheet.require(
            &format!("{name}: order, at least {least_order}"),
            order,
            order >= least_order,
        );
    }
    Ok(())
}

/// What a node of the disc stands for.
#[derive(Clone, Copy, PartialEq)]
enum Row {
    Equation,
    Value,
    /// The interface has each node twice. The first joins `u` to that of the second, which joins the fluxes.
    Continuity,
    Flux,
}

/// Nodes on so many rings of the unit disc, each with its row and whether it is of the inner material.
fn rings(count: usize) -> Vec<([f64; 2], Row, bool)> {
    let mut nodes = vec![([0.0; 2], Row::Equation, true)];
    for (ring, k) in (1..=count).flat_map(|ring| (0..6 * ring).map(move |k| (ring, k))) {
        let (radius, turn) = (ring as f64 / count as f64, TAU * k as f64 / (6 * ring) as f64);
        let point = [radius * turn.cos(), radius * turn.sin()];
        if radius == INTERFACE {
            nodes.extend([(point, Row::Continuity, true), (point, Row::Flux, false)]);
        } else {
            let row = if ring == count { Row::Value } else { Row::Equation };
            nodes.push((point, row, radius < INTERFACE));
        }
    }
    nodes
}

/// The error of `−∇·(k∇u) = f` by moving least squares, whose stencils keep to their material.
fn across_jump(degree: usize, count: usize) -> Result<f64> {
    let nodes = rings(count);
    let points: Vec<[f64; 2]> = nodes.iter().map(|node| node.0).collect();
    let zones: Vec<bool> = nodes.iter().map(|node| node.2).collect();
    let outward = |axis: usize, orders: &[usize]| {
        Functional::varying(points.iter().map(|point| point[axis]), Operator::partial(orders))
    };
    let operators = [Operator::laplacian(2).into(), outward(0, &[1]) + outward(1, &[0, 1])];
    let (mls, places) = (Weights::new().with_method(WeightMethod::Mls), aview2(&points));
    let formulas = mls.with_degree(degree).in_zones(places, &operators, places, &zones, None)?;
    let laplacian = formulas.clone().into_matrix(0, nodes.len())?;
    let slope = formulas.into_matrix(1, nodes.len())?;

    let k = |row: usize| CONDUCTIVITIES[usize::from(zones[row])];
    let matrix = Sparse::from_rows((nodes.len(), nodes.len()), |row, entries| {
        match nodes[row].1 {
            Row::Equation => entries.extend(laplacian.scaled_row(row, -k(row))),
            Row::Value => entries.push((row as u32, 1.0)),
            Row::Continuity => entries.extend([(row as u32, 1.0), (row as u32 + 1, -1.0)]),
            Row::Flux => entries.extend(
                slope.scaled_row(row, k(row)).chain(slope.scaled_row(row - 1, -k(row - 1))),
            ),
        }
        Ok::<_, pde::Error>(())
    })?;
    // The right side, and the solution: k u is the sine of a phase that is 0 on the interface.
    let known = Array2::from_shape_fn((nodes.len(), 2), |(row, column)| {
        let squared = points[row][0].powi(2) + points[row][1].powi(2);
        let (sine, cosine) = (3.0 * (squared - INTERFACE * INTERFACE)).sin_cos();
        match (column, nodes[row].1) {
            (1, _) | (_, Row::Value) => sine / k(row),
            (_, Row::Equation) => 36.0 * squared * sine - 12.0 * cosine,
            _ => 0.0,
        }
    });
    Ok(rms(&(solved(matrix, known.slice(s![.., ..1]).to_owned())? - known.slice(s![.., 1..]))))
}

pub(super) fn jump(_: &Value, sheet: &mut Sheet) -> Result<()> {
    sheet.axes = ["spacing", "root mean square error"];
    for degree in [2, 3, 4] {
        let (name, mut errors) = (format!("degree {degree}"), Vec::new());
        for count in [12, 24, 48, 96].into_iter().take(if sheet.quick { 3 } else { 4 }) {
            let (spacing, error) = (1.0 / count as f64, across_jump(degree, count)?);
            sheet.show(&format!("{name}: error on {count} rings"), error);
            sheet.plot(&name, spacing, error);
            errors.push((spacing, error));
        }
        // A second derivative of a fit of degree p has the order p − 1 in the limit, which a few grids show to a tenth.
        let (order, least) = (slope(&errors), (degree - 1) as f64 * 0.9);
        sheet.require(&format!("{name}: order, at least {least:.1}"), order, order >= least);
    }
    Ok(())
}
