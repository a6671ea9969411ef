//! The unified interpolant, and kriging on it. The draft prints no results.

use std::f64::consts::{PI, TAU};

use anyhow::Result;
use meshfree::Operator;
use meshfree::global::{Kriging, Unified};
use meshfree::kernels::{AnyKernel, Wendland};
use meshfree::local::Request;
use meshfree::polyspace::Orthogonal;
use meshfree::saddle::Space;
use ndarray::{Array2, ArrayView1, Axis, concatenate, s};
use serde_json::Value;

use super::{Sheet, grid, halton, kept, largest, list, matrix, number, sample, text, whole};

fn space(k: usize, support: f64, degree: usize) -> Result<Space> {
    Ok(Space::new(AnyKernel::from(Wendland::new(3, k)?).with_epsilon(1.0 / support)?)
        .with_degree(degree))
}

fn space_of(case: &Value) -> Result<Space> {
    space(whole(&case["wendland_k"]), number(&case["support"]), whole(&case["degree"]))
}

fn sphere(count: usize) -> Array2<f64> {
    let point = |i: f64| {
        let (z, angle) = (1.0 - (2.0 * i + 1.0) / count as f64, i * PI * (3.0 - 5_f64.sqrt()));
        [(1.0 - z * z).sqrt() * angle.cos(), (1.0 - z * z).sqrt() * angle.sin(), z]
    };
    (0..count).map(|i| point(i as f64)).collect::<Vec<_>>().into()
}

pub(super) fn examples(reference: &Value, sheet: &mut Sheet) -> Result<()> {
    sheet.axes = ["degree", "rank"];
    for case in list(&reference["interpolation"]) {
        let ([sites, values, targets], name) = (
            ["points", "values", "eval_points"].map(|key| matrix(&case[key])),
            text(&case["name"]),
        );
        let fit = Unified::fit(&space_of(case)?, sites.view(), values.view())?;
        let gradient =
            [&[1][..], &[0, 1], &[0, 0, 1]].map(Operator::partial).into_iter().take(sites.ncols());
        let field =
            fit.evaluate(targets.view(), &gradient.fold(Request::new(), Request::with_derivative))?;
        sheet.near(&format!("{name}: rank"), fit.parts().0.rank() as f64, &case["rank"], 0.0, 0.0);
        for (key, ours) in [
            ("c", fit.parts().1),
            ("eval_values", &field.values),
            ("loo_residuals", &fit.leave_one_out()?.residuals),
        ] {
            sheet.all_near(&format!("{name}: {key}"), ours, &case[key], 1e-10, 0.0);
        }
        // On a circle or sphere, only the tangential part of the gradient is determined.
        let expected = matrix(&case["eval_gradients"]);
        let gap = ndarray::concatenate(
            Axis(1),
            &field.derivatives.iter().map(|slope| slope.view()).collect::<Vec<_>>(),
        )? - &expected;
        let normal = &targets
            * &(&gap * &targets).sum_axis(Axis(1)).insert_axis(Axis(1))
            * f64::from(case["on_sphere"] == true);
        let gap = largest(&(gap - normal));
        sheet.require(
            &format!("{name}: gradients, largest gap"),
            gap,
            gap <= 1e-10 * largest(&expected),
        );
    }
    for (case, sparse) in
        list(&reference["kriging"]).iter().flat_map(|case| [(case, false), (case, true)])
    {
        let ([sites, values, targets], variance) = (
            ["points", "values", "eval_points"].map(|key| matrix(&case[key])),
            number(&case["signal_variance"]),
        );
        let label = format!(
            "kriging, nugget {}, {}",
            case["nugget"],
            if sparse { "sparse" } else { "dense" }
        );
        let kriging =
            Kriging::new(space_of(case)?.with_smoothing(number(&case["nugget"]) / variance))
                .with_sparse(sparse);
        let (best, process) = (
            kriging.fit(sites.view(), values.column(0))?,
            kriging.with_variance(variance).fit(sites.view(), values.column(0))?,
        );
        let ((mean, spread), left) = (process.predict(targets.view())?, process.leave_one_out()?);
        for (key, ours) in [
            ("mean", mean),
            ("variance", spread),
            ("covariance", process.covariance(targets.view())?.into_flat()),
            ("loo_residuals", left.residuals.into_flat()),
            ("loo_variances", left.variances * variance),
        ] {
            sheet.all_near(&format!("{label}: {key}"), &ours, &case[key], 1e-10, 0.0);
        }
        for (key, ours) in [
            ("reml", process.log_likelihood()),
            ("reml_at_best_scale", best.log_likelihood()),
            ("best_scale_factor", best.variance() / variance),
        ] {
            sheet.near(&format!("{label}: {key}"), ours, &case[key], 0.0, 1e-9);
        }
    }
    for row in list(&reference["rank_study"]) {
        let points = match text(&row["set"]) {
            "circle" => (0..1500)
                .map(|i| TAU * f64::from(i) / 1500.0)
                .map(|angle| [angle.cos(), angle.sin()])
                .collect::<Vec<_>>()
                .into(),
            "sphere" => sphere(1500),
            _ => kept(&halton(3000, 2), |p| p[0] + p[1] < 0.0),
        };
        let rank = Orthogonal::new(Some(whole(&row["degree"])), points.view())?.0.rank() as f64;
        sheet.near(
            &format!("{}, degree {}: rank", text(&row["set"]), row["degree"]),
            rank,
            &row["true_rank"],
            0.0,
            0.0,
        );
        sheet.plot(text(&row["set"]), number(&row["degree"]), rank);
    }
    Ok(())
}

/// The largest errors on a smooth function and on a rough one.
fn errors(
    space: &Space,
    sites: &Array2<f64>,
    targets: &Array2<f64>,
    rough: fn(ArrayView1<'_, f64>) -> f64,
) -> Result<[f64; 2]> {
    let both = |points: &Array2<f64>| {
        concatenate![
            Axis(1),
            sample(points, |p| (PI * p[0]).sin() * (PI * p[1]).sin()),
            sample(points, rough)
        ]
    };
    let gaps = Unified::fit(space, sites.view(), both(sites).view())?
        .evaluate(targets.view(), &Request::new())?
        .values
        - both(targets);
    Ok([0, 1].map(|column| largest(gaps.column(column))))
}

pub(super) fn degrees(reference: &Value, sheet: &mut Sheet) -> Result<()> {
    sheet.axes = ["degree", "largest error, at the widest support"];
    let highest = if sheet.quick { 20 } else { 40 };
    for run in list(&reference["degree_study"]["runs"]) {
        for row in list(&run["rows"]).iter().filter(|row| whole(&row["degree"]) <= highest) {
            let found = errors(
                &space(1, number(&run["support"]), whole(&row["degree"]))?,
                &halton(5000, 2),
                &grid(61, 2, -1.0),
                |p| 1.0 / (1.0 + 25.0 * p.dot(&p)),
            )?;
            for (key, error) in ["smooth_max", "runge_max"].into_iter().zip(found) {
                sheet.near(
                    &format!("square, support {}, degree {}: {key}", run["support"], row["degree"]),
                    error,
                    &row[key],
                    1e-3,
                    1e-10,
                );
            }
        }
    }
    let ball = |dimension| kept(&halton(9000, dimension), |p| p.dot(&p) <= 1.0);
    let domains = [("disc", ball(2)), ("ball", ball(3)), ("sphere", sphere(5003))];
    for ((name, points), neighbors) in
        domains.iter().flat_map(|domain| [0, 10, 40].map(|neighbors| (domain, neighbors)))
    {
        let sites = points
            .select(Axis(0), &(0..points.nrows()).filter(|row| row % 7 != 0).collect::<Vec<_>>());
        let (support, mut smooth) = (
            if neighbors == 0 {
                1e-4
            } else {
                1.0 / meshfree::local::epsilon_for(sites.view(), neighbors)?
            },
            Vec::new(),
        );
        for degree in [2, 6, 10, 14].into_iter().step_by(if sheet.quick { 2 } else { 1 }) {
            let found = errors(
                &space(1, support, degree)?,
                &sites,
                &points.slice(s![..;7, ..]).to_owned(),
                |p| (p[0] - 0.2).abs().powf(1.5),
            )?;
            for (kind, error) in ["smooth", "rough"].into_iter().zip(found) {
                sheet.show(
                    &format!("{name}, {neighbors} in the support, degree {degree}: {kind}"),
                    error,
                );
                (neighbors == 40)
                    .then(|| sheet.plot(&format!("{name}, {kind}"), degree as f64, error));
            }
            smooth.push(found[0]);
        }
        let gain = smooth[0] / smooth[smooth.len() - 1];
        sheet.require(
            &format!("{name}, {neighbors} in the support: gain from the degree"),
            gain,
            gain > 50.0 && smooth.is_sorted_by(|a, b| a > b),
        );
    }
    Ok(())
}
