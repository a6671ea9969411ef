//! The thesis, chapter 3: orthonormal bases of conditionally positive definite kernels.

use anyhow::Result;
use meshfree::Operator;
use meshfree::global::{Basis, Decomposition, ReproducingKernel, Truncation};
use meshfree::kernels::{AnyKernel, Derivative};
use meshfree::saddle::{Centres, Saddle, Space};
use ndarray::{Array2, ArrayView1, Axis, array, concatenate, s};
use serde_json::Value;

use super::{
    Sheet, condition, grid, halton, kept, largest, list, matrix, number, numbers, rms, sample,
    whole,
};

fn kernel(name: &str, dimension: usize) -> Result<ReproducingKernel> {
    let name = match name {
        "gmq" => "multiquadric:1.5",
        "tps" => "thin_plate_spline",
        name => name,
    };
    Ok(ReproducingKernel::new(AnyKernel::parse(name, dimension)?, anchors(dimension).view())?)
}

fn anchors(dimension: usize) -> Array2<f64> {
    if dimension == 1 { array![[0.0], [1.0]] } else { array![[0.0, 0.0], [0.0, 1.0], [1.0, 0.0]] }
}

fn franke(p: ArrayView1<'_, f64>) -> f64 {
    let (x, y) = (9.0 * p[0], 9.0 * p[1]);
    let bump = |a: f64, b: f64, width: f64| (-((x - a).powi(2) + (y - b).powi(2)) / width).exp();
    0.75 * bump(2.0, 2.0, 4.0)
        + 0.75 * (-(x + 1.0).powi(2) / 49.0 - (y + 1.0) / 10.0).exp()
        + 0.5 * bump(7.0, 3.0, 4.0)
        - 0.2 * bump(4.0, 7.0, 1.0)
}

fn worked(case: &Value, name: &str, sheet: &mut Sheet) -> Result<()> {
    let ([sites, targets, f], value) =
        (["X", "Y", "f"].map(|key| matrix(&case[key])), Operator::value());
    let (dimension, kernel, rank) =
        (sites.ncols(), kernel(name, sites.ncols())?, whole(&case["truncation_rank"]));
    let basis = |decomposition| Basis::new(&kernel, sites.view(), &decomposition, Truncation::None);
    let [newton, pivoted, svd, qr, weighted] = [
        Decomposition::Newton,
        Decomposition::PivotedNewton,
        Decomposition::Svd,
        Decomposition::Qr,
        Decomposition::WeightedSvd(numbers(&case["weights"])),
    ]
    .map(basis);
    let (newton, pivoted, svd, qr, weighted) = (newton?, pivoted?, svd?, qr?, weighted?);
    let (at, fit) = (
        |basis: Basis| basis.evaluate(&value, targets.view()),
        |basis: &Basis, operator: &Operator| basis.interpolate(f.view(), operator, targets.view()),
    );
    let slopes = (0..dimension)
        .map(|axis| fit(&svd, &Operator::partial(&[1 - axis, axis])))
        .collect::<Result<Vec<_>, _>>()?;
    let results = [
        ("K", kernel.matrix(&value, sites.view(), sites.view())?),
        ("newton_L", newton.evaluate(&value, sites.view())?),
        ("newton_at_Y", at(newton.clone())?),
        ("newton_coefficients", newton.coefficients(f.view())?),
        ("eigenvalues", svd.spectrum().insert_axis(Axis(1)).to_owned()),
        ("svd_native_at_Y", at(svd.clone())?),
        ("svd_l2_at_Y", at(svd.clone().discretely_normalised())?),
        ("qr_at_Y", at(qr.clone())?),
        ("qr_dual_at_Y", at(qr.clone().dual())?),
        ("weighted_eigenvalues", weighted.spectrum().insert_axis(Axis(1)).to_owned()),
        ("weighted_native_at_Y", at(weighted.clone())?),
        ("weighted_l2_dual_at_Y", at(weighted.clone().discretely_normalised().dual())?),
        ("lagrange_at_Y", at(basis(Decomposition::Translates)?.dual())?),
        ("translate_coefficients", basis(Decomposition::Translates)?.coefficients(f.view())?),
        ("interpolant_at_Y", fit(&pivoted, &value)?),
        (
            "gradient_at_Y",
            ndarray::concatenate(
                Axis(1),
                &slopes.iter().map(|slope| slope.view()).collect::<Vec<_>>(),
            )?,
        ),
        ("laplacian_at_Y", fit(&qr, &Operator::laplacian(dimension))?),
        ("power_function_at_Y", newton.power(targets.view())?.insert_axis(Axis(1))),
        ("truncated_at_Y", fit(&svd.truncated(rank), &value)?),
        ("weighted_truncated_at_Y", fit(&weighted.truncated(rank), &value)?),
    ];
    for (key, ours) in results {
        sheet.all_near(
            &format!("{dimension}-D, {name}: {key}"),
            &ours,
            &case[name][key],
            if key == "K" { 1e-13 } else { 1e-10 },
            0.0,
        );
    }
    for (kind, basis) in [
        ("Newton", newton),
        ("pivoted Newton", pivoted),
        ("SVD", svd),
        ("weighted SVD", weighted),
        ("QR", qr),
    ] {
        // The QR basis is orthonormal on the sites, and the others in the native space.
        let own = if kind == "QR" {
            basis.evaluate(&value, sites.view()).map(|e| e.t().dot(&e))?
        } else {
            basis.inner_products(&basis)?
        };
        let gap = [own, basis.inner_products(&basis.clone().dual())?]
            .map(|products| largest(&(products - Array2::<f64>::eye(sites.nrows()))));
        sheet.require(
            &format!("{dimension}-D, {name}: {kind} orthonormal, dual biorthogonal"),
            largest(&gap),
            largest(&gap) < 1e-10,
        );
    }
    Ok(())
}

/// A condition number or an error is rounding noise if the matrix's condition is above this.
const SINGULAR: f64 = 1e15;

/// One row of table 3.1 or 3.2, with its points of figure 3.1.
fn table_row(
    table: &str,
    row: &Value,
    [sites, targets]: [Array2<f64>; 2],
    f: fn(ArrayView1<'_, f64>) -> f64,
    sheet: &mut Sheet,
) -> Result<()> {
    let (label, value) = (format!("table {table}, n = {}", row["n"]), Operator::value());
    let (reproducing, data, exact) =
        (kernel("gmq", sites.ncols())?, sample(&sites, f), sample(&targets, f));
    let basis =
        Basis::new(&reproducing, sites.view(), &Decomposition::Svd, Truncation::Tolerance(1e-9))?;
    let (spectrum, error) = (
        basis.spectrum(),
        rms(&(basis.interpolate(data.view(), &value, targets.view())? - &exact)),
    );
    let truncated = (spectrum[0] / spectrum[spectrum.len() - 1]).sqrt();
    sheet
        .near(&format!("{label}: truncated cond"), truncated, &row["truncated"], 0.01, 0.0)
        .paper(&row["printed"]["truncated"]);
    sheet.near(&format!("{label}: rank"), spectrum.len() as f64, &row["rank"], 0.0, 0.0);
    sheet.near(&format!("{label}: truncated RMSE"), error, &row["truncated_rmse"], 0.01, 0.0);
    sheet.plot(&format!("table {table}, truncated"), number(&row["n"]), error);
    if row["standard"].is_null() {
        return Ok(());
    }

    let space = Space::new(AnyKernel::parse("multiquadric:1.5", sites.ncols())?).with_degree(1);
    let translates = Derivative::new(space.kernel(), &value, sites.ncols())?;
    let linear = concatenate![Axis(1), Array2::ones((sites.nrows(), 1)), sites];
    let corner = Array2::zeros((linear.ncols(), linear.ncols()));
    let standard = concatenate![
        Axis(0),
        concatenate![
            Axis(1),
            Centres::new(sites.view()).columns(&translates, sites.view())?,
            linear
        ],
        concatenate![Axis(1), linear.t(), corner]
    ];
    for (key, matrix) in [
        ("standard", standard),
        ("reproducing", reproducing.matrix(&value, sites.view(), sites.view())?),
    ] {
        let (label, ours) = (format!("{label}: {key} cond"), condition(&matrix)?);
        if number(&row[key]) < SINGULAR {
            // Rounding moves the least singular value by about this share.
            sheet.near(&label, ours, &row[key], (f64::EPSILON * number(&row[key])).max(1e-8), 0.0)
        } else {
            sheet.require(&format!("{label} is beyond doubles"), ours, ours > SINGULAR / 2.0)
        }
        .paper(&row["printed"][key]);
    }
    let fit = Saddle::new(&space, sites.view())?.interpolate(data.view())?;
    let (label, error) = (
        format!("{label}: standard RMSE"),
        rms(&(fit.evaluate(&value, targets.view(), &Default::default())? - exact)),
    );
    if number(&row["standard"]) < SINGULAR {
        sheet.near(&label, error, &row["standard_rmse"], 1e-4, 0.0);
    } else {
        sheet.show(&format!("{label}, rounding noise"), error);
    }
    sheet.plot(&format!("table {table}, standard"), number(&row["n"]), error);
    Ok(())
}

pub(super) fn run(reference: &Value, sheet: &mut Sheet) -> Result<()> {
    sheet.axes = ["sites, or rank in test 3", "RMSE"];
    for (case, name) in
        [("worked_1d", "cubic"), ("worked_2d", "gmq"), ("worked_2d", "cubic"), ("worked_2d", "tps")]
    {
        worked(&reference[case], name, sheet)?;
    }
    let [sites, targets] = ["X", "Y"].map(|key| matrix(&reference["worked_2d"][key]));
    let bounds = Basis::new(
        &kernel("cubic", 2)?,
        sites.view(),
        &Decomposition::Translates,
        Truncation::None,
    )?
    .stability_bounds(targets.view())?;
    let known = &reference["checks"]["theorem_35"];
    sheet
        .near(
            "theorem 35: factor",
            bounds[1],
            &known["corrected_factor_with_1_over_rho_G"],
            1e-6,
            0.0,
        )
        .paper(&known["printed_factor"]);
    for row in list(&reference["table_3_1"]["rows"]) {
        let points = [1, 5].map(|factor| grid(factor * whole(&row["n"]), 1, -1.0));
        table_row("3.1", row, points, |p| 1.0 / (1.0 + 25.0 * p[0] * p[0]), sheet)?;
    }
    let most = if sheet.quick { 289 } else { 10_000 };
    for row in list(&reference["table_3_2"]["rows"]).iter().filter(|row| whole(&row["n"]) <= most) {
        let sites =
            concatenate![Axis(0), anchors(2), meshfree::points::halton(whole(&row["n"]), 2)];
        table_row("3.2", row, [sites, grid(40, 2, 0.0)], franke, sheet)?;
    }
    in_a_disc(reference, sheet)
}

/// Test 3, figure 3.2.
fn in_a_disc(reference: &Value, sheet: &mut Sheet) -> Result<()> {
    let (in_disc, f) = (
        |p: ArrayView1<'_, f64>| p.dot(&p) <= 1.0,
        |p: ArrayView1<'_, f64>| (20.0 * (p[0] + p[1])).cos(),
    );
    let (sites, targets) = (
        concatenate![Axis(0), anchors(2), kept(&halton(5000, 2), in_disc).slice(s![..3000, ..])],
        kept(&grid(88, 2, -1.0), in_disc),
    );
    for name in ["cubic", "tps"].into_iter().skip(if sheet.quick { 2 } else { 0 }) {
        let (basis, known) = (
            Basis::new(&kernel(name, 2)?, sites.view(), &Decomposition::Svd, Truncation::None)?,
            &reference["test_3"],
        );
        sheet.all_near(
            &format!("test 3, {name}: eigenvalues"),
            basis.spectrum().slice(s![..6]),
            &known[name]["leading_eigenvalues"],
            1e-9,
            0.0,
        );
        for (rank, expected) in list(&known["ranks"]).iter().zip(list(&known[name]["rmse"])) {
            let error = rms(&(basis.truncated(whole(rank)).interpolate(
                sample(&sites, f).view(),
                &Operator::value(),
                targets.view(),
            )? - sample(&targets, f)));
            sheet.near(&format!("test 3, {name}, rank {rank}: RMSE"), error, expected, 1e-3, 0.0);
            sheet.plot(&format!("test 3, {name}"), number(rank), error);
        }
    }
    Ok(())
}
