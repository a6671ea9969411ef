//! Davydov (2020): formulas on sets that do not determine the polynomials.

use std::f64::consts::{PI, TAU};

use anyhow::Result;
use meshfree::Operator;
use meshfree::kernels::Power;
use meshfree::linalg::{Eigen, symmetric_product};
use meshfree::polyspace::Frame;
use meshfree::saddle::{Centres, Form, Saddle, Space};
use ndarray::{Array2, Axis, concatenate, s};
use serde_json::Value;

use super::{Sheet, condition, kept, largest, list, matrix, number, numbers, sample, whole};

/// The condition number of `[MᵀK; Pᵀ]` (equation 10), for the nodes centred and scaled to the unit ball.
fn stacked_condition(space: &Space, nodes: &Array2<f64>) -> Result<f64> {
    let centred = nodes - &(nodes.sum_axis(Axis(0)) / nodes.nrows() as f64);
    let nodes = &centred / largest(&centred.pow2().sum_axis(Axis(1))).sqrt();
    let (saddle, n) = (Saddle::new(space, nodes.view())?, nodes.nrows());
    let (span, mut transposed) = (saddle.span(), vec![0.0; n * saddle.span().monomials().len()]);
    span.monomials().evaluate(
        &Frame::identity(0.0, nodes.ncols()),
        &nodes.t().iter().copied().collect::<Vec<_>>(),
        &mut transposed,
    );
    let null = Eigen::new(span.values().dot(&span.values().t()).view())?
        .vectors
        .slice_move(s![.., ..n - span.rank()]);
    let image = symmetric_product(
        Centres::new(nodes.view()).gram(space.kernel(), &0.0.into())?.view(),
        null.view(),
    );
    condition(&concatenate![
        Axis(0),
        image.t(),
        Array2::from_shape_vec((transposed.len() / n, n), transposed)?
    ])
}

pub(super) fn grid(reference: &Value, sheet: &mut Sheet) -> Result<()> {
    sheet.axes = ["nodes", "worst-case error E"];
    let space = Space::new(Power::new(7.0)?).with_degree(3);
    for row in list(&reference["rows"]) {
        let (d, label) = (whole(&row["d"]), format!("d = {}, r² = {}", row["d"], row["r_squared"]));
        let nodes = kept(&(super::grid(5, d, -1.0) * 2.0), |node| {
            node.dot(&node) <= number(&row["r_squared"])
        });
        let (laplacian, origin, saddle) =
            (Operator::laplacian(d), vec![0.0; d], Saddle::new(&space, nodes.view())?);
        let weights = saddle.weights(&laplacian, &origin)?;
        let error =
            super::error_bounds::certified(&label, &space, &laplacian, &nodes, &weights, sheet)?;
        let (n, rank) = (nodes.nrows() as f64, saddle.span().rank() as f64);
        let counts = [
            ("nodes", n, 0.0),
            ("nullity_P", saddle.span().monomials().len() as f64 - rank, 0.0),
            ("nullity_Pt", n - rank, 0.0),
        ];
        for (key, ours, share) in counts.into_iter().chain([
            ("E", error, 1e-10),
            ("l1", weights.abs().sum(), 1e-10),
            ("cond", stacked_condition(&space, &nodes)?, 1e-4),
        ]) {
            sheet
                .near(&format!("{label}: {key}"), ours, &row[key], share, 0.0)
                .paper(&row["printed"][key]);
        }
        let orbit = |node: Vec<f64>| {
            let mut sizes: Vec<i64> = node.iter().map(|x| x.abs() as i64).collect();
            sizes.sort_unstable();
            sizes
        };
        let weight_of = |node: Vec<f64>| {
            list(&row["orbits"])
                .iter()
                .find(|known| orbit(numbers(&known["node"])) == orbit(node.clone()))
                .map(|known| known["weight"].clone())
        };
        let expected: Value =
            nodes.rows().into_iter().filter_map(|node| weight_of(node.to_vec())).collect();
        for form in [Form::NullSpace, Form::Pseudoinverse, Form::QuadraticProgram] {
            let weights = Saddle::new(&space.clone().with_form(form), nodes.view())?
                .weights(&laplacian, &origin)?;
            sheet.all_near(&format!("{label}: weights, {form:?}"), &weights, &expected, 1e-11, 0.0);
        }
        sheet.plot(&format!("d = {d}"), n, error);
    }
    for case in list(&reference["inconsistent"]) {
        let (nodes, space) = (
            matrix(&case["points"]),
            Space::new(Power::CUBIC).with_degree(whole(&case["order"]) - 1),
        );
        let refusal = Saddle::new(&space, nodes.view())?
            .weights(&Operator::laplacian(nodes.ncols()), &vec![0.0; nodes.ncols()])
            .err();
        let missed = refusal.as_ref().and_then(|error| error.missed());
        sheet.require(
            &format!("inconsistent set misses {}", missed.cloned().unwrap_or_default()),
            nodes.nrows() as f64,
            missed.is_some(),
        );
    }
    Ok(())
}

pub(super) fn ellipse(reference: &Value, sheet: &mut Sheet) -> Result<()> {
    sheet.axes = ["nodes", "largest error"];
    let on_curve =
        |ts: &[f64]| Array2::from(ts.iter().map(|t| [t.cos(), 0.75 * t.sin()]).collect::<Vec<_>>());
    let f = |points: &Array2<f64>| sample(points, |p| (PI * p[0]).sin() * (PI * p[1]).sin());
    let along = |points: &Array2<f64>, [dx, dy]: [Array2<f64>; 2]| {
        let [tx, ty] = [sample(points, |p| -p[1] / 0.75), sample(points, |p| 0.75 * p[0])];
        (dx * &tx + dy * &ty) / (tx.pow2() + ty.pow2()).sqrt()
    };
    for row in list(&reference["rows"]) {
        let (s, n, label) =
            (number(&row["s"]), whole(&row["n"]), format!("s = {}, n = {}", row["s"], row["n"]));
        let (h, floor) = (TAU / n as f64, [1e-11, 1e-10, 3e-9][(s as usize - 5) / 2]);
        let jitter =
            |i: f64| 0.3 * (2.0 * ((i + 1.0).powi(2) * (5_f64.sqrt() - 1.0) / 2.0).fract() - 1.0);
        let nodes =
            on_curve(&(0..n).map(|i| h * (i as f64 + jitter(i as f64))).collect::<Vec<_>>());
        let space = Space::new(Power::new(s)?).with_degree(whole(&row["q"]) - 1);
        let saddle = Saddle::new(&space, nodes.view())?;
        let fit = saddle.interpolate(f(&nodes).view())?;
        let fitted = |points: &Array2<f64>| -> Result<_> {
            let [value, dx, dy] = [&[][..], &[1], &[0, 1]].map(|orders| {
                fit.evaluate(&Operator::partial(orders), points.view(), &Default::default())
            });
            Ok((value?, along(points, [dx?, dy?])))
        };
        let fine = on_curve(&(0..20 * n).map(|j| j as f64 * h / 20.0).collect::<Vec<_>>());
        let gradient = [0, 1]
            .map(|axis| sample(&fine, |p| PI * (PI * p[axis]).cos() * (PI * p[1 - axis]).sin()));
        let (values, slopes) = fitted(&fine)?;
        let errors = [largest(&(values - f(&fine))), largest(&(slopes - along(&fine, gradient)))];
        sheet.near(&format!("{label}: rank"), saddle.span().rank() as f64, &row["rank"], 0.0, 0.0);
        sheet
            .near(&format!("{label}: max"), errors[0], &row["max"], 0.01, floor)
            .paper(&row["printed"]["max"]);
        sheet
            .near(&format!("{label}: maxg"), errors[1], &row["maxg"], 0.01, 100.0 * floor)
            .paper(&row["printed"]["maxg"]);
        let (values, slopes) = fitted(&on_curve(&numbers(&reference["probe_t"])))?;
        sheet.all_near(&format!("{label}: probes"), &values, &row["probe_values"], 0.0, floor);
        sheet.all_near(
            &format!("{label}: slopes"),
            &slopes,
            &row["probe_tangential_derivatives"],
            0.0,
            100.0 * floor,
        );
        if row["c"].is_array() {
            sheet.all_near(&format!("{label}: c"), fit.coefficients(), &row["c"], 1e-8, 1e-12);
        }
        if number(&row["cond"]) < 1e13 {
            sheet
                .near(
                    &format!("{label}: cond"),
                    stacked_condition(&space, &nodes)?,
                    &row["cond"],
                    0.05,
                    0.0,
                )
                .paper(&row["printed"]["cond"]);
        }
        sheet.plot(&format!("value, s = {s}"), n as f64, errors[0]);
        sheet.plot(&format!("gradient, s = {s}"), n as f64, errors[1]);
    }
    Ok(())
}
