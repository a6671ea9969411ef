//! Schaback's greedy recovery, sections 5 to 9.

use anyhow::Result;
use meshfree::Operator;
use meshfree::kernels::{AnyKernel, Matern};
use meshfree::local::{Greedy, Local};
use meshfree::saddle::Formulas;
use ndarray::{Array2, ArrayView1, Axis, concatenate};
use serde_json::Value;

use super::{
    Sheet, grid, halton, largest, list, matrix, number, numbers, rms, sample, slope, text, whole,
};

fn peaks(p: ArrayView1<'_, f64>) -> f64 {
    let (x, y) = (p[0], p[1]);
    3.0 * (1.0 - x).powi(2) * (-x * x - (y + 1.0).powi(2)).exp()
        - 10.0 * (x / 5.0 - x.powi(3) - y.powi(5)) * (-x * x - y * y).exp()
        - (-(x + 1.0).powi(2) - y * y).exp() / 3.0
}

/// The method for the Sobolev order, scale and threshold on `P²` of a case.
fn method(case: &Value) -> Result<Greedy> {
    let kernel = AnyKernel::from(Matern::new(number(&case["m"]) - 1.0)?)
        .with_epsilon(1.0 / case["scale"].as_f64().unwrap_or(1.0))?;
    Ok(Greedy::new(kernel).with_tolerance(case["stop_below"].as_f64().unwrap_or(0.0).sqrt()))
}

fn select(
    sites: &Array2<f64>,
    method: Greedy,
    offered: Option<usize>,
    operator: &Operator,
    targets: &Array2<f64>,
) -> Result<Formulas> {
    let local =
        offered.into_iter().try_fold(Local::new(sites.view(), method)?, Local::with_neighbors)?;
    Ok(local.formulas(&[operator.clone().into()], targets.view(), true)?)
}

fn powers(formulas: &Formulas) -> Array2<f64> {
    Array2::from_shape_fn((formulas.len(), 1), |(row, _)| {
        formulas.get(row).quality.power.unwrap_or(f64::NAN)
    })
}

pub(super) fn examples(reference: &Value, sheet: &mut Sheet) -> Result<()> {
    sheet.axes = ["nodes chosen", "squared power function"];
    let sites = matrix(&reference["points"]);
    for case in list(&reference["cases"]).iter().chain(list(&reference["derivative_cases"])) {
        let label = format!(
            "{} at {}, m = {}, scale {}",
            text(&case["functional"]),
            case["z"],
            case["m"],
            case["scale"]
        );
        let (operator, tolerance) =
            (Operator::parse(text(&case["functional"]), 2)?, &case["f64_tolerance"]);
        let run = |steps| {
            select(
                &sites,
                method(case)?.with_steps(steps),
                Some(whole(&case["offered"])),
                &operator,
                &matrix(&case["z"]).reversed_axes(),
            )
        };
        let (all, steps) = (run(whole(&case["max_steps"]))?, whole(&tolerance["steps"]));
        let chosen: Vec<f64> = all.get(0).nodes.iter().map(|&node| f64::from(node)).collect();
        sheet.all_near(
            &format!("{label}: nodes"),
            chosen.iter().take(steps),
            &numbers(&case["selected"])[..steps].into(),
            0.0,
            0.0,
        );
        for step in 1..=steps {
            // Our figure is a bound, so it carries a floor for rounding.
            let (formulas, exact) = (run(step)?, number(&case["p2"][step - 1]));
            let floor = 10.0
                * f64::EPSILON
                * (number(&case["p2_initial"]).sqrt() + formulas.get(0).lebesgue()).powi(2);
            let (square, slack) = (powers(&formulas).sum().powi(2), number(&tolerance["p2_abs"]));
            sheet.require(
                &format!("{label}: P² after {step}"),
                square,
                exact - slack <= square && square <= exact + slack + floor,
            );
            if numbers(&case["z"]) == [0.0; 2] && case["functional"] == "value" {
                sheet.plot(
                    &format!("m = {}, scale {}, {} steps", case["m"], case["scale"], steps),
                    step as f64,
                    square,
                );
            }
        }
        if chosen == numbers(&case["selected"]) {
            sheet.all_near(
                &format!("{label}: weights"),
                all.get(0).weights,
                &case["weights"],
                number(&tolerance["weights_rel"]),
                0.0,
            );
        }
    }
    let (targets, values) = (grid(51, 2, -1.0), sample(&sites, peaks));
    for (case, printed) in
        list(&reference["upsampling"]).iter().zip([[f64::NAN; 2], [0.009, 0.5], [f64::NAN; 2]])
    {
        let formulas = select(&sites, method(case)?, None, &Operator::value(), &targets)?;
        let errors: Vec<f64> = formulas
            .iter()
            .zip(targets.rows())
            .map(|(formula, target)| formula.apply(|site| values[(site, 0)]) - peaks(target))
            .collect();
        let (label, factor) = (
            format!("51 × 51 grid, m = {}", case["m"]),
            if number(&case["m"]) > 3.0 { 2.0 } else { 1.0001 },
        );
        sheet
            .within_factor(
                &format!("{label}: largest P²"),
                largest(&powers(&formulas)).powi(2),
                &case["max_p2"],
                factor,
            )
            .paper(&printed[0].into());
        sheet
            .within_factor(
                &format!("{label}: error on peaks"),
                largest(&errors),
                &case["max_peaks_error"],
                factor,
            )
            .paper(&printed[1].into());
        sheet.within_factor(
            &format!("{label}: Lebesgue constant"),
            formulas.iter().map(|formula| formula.lebesgue()).fold(0.0, f64::max),
            &case["max_lebesgue"],
            factor,
        );
    }
    Ok(())
}

pub(super) fn rates(reference: &Value, sheet: &mut Sheet) -> Result<()> {
    sheet.axes = ["spacing", "largest power function"];
    let counts = numbers(&reference["convergence"]["N"]);
    for row in list(&reference["convergence"]["rows"]) {
        let (label, in_doubles, mut curves) = (
            format!("m = {}, {} steps", row["m"], row["steps"]),
            row["arithmetic"] == "f64",
            [Vec::new(), Vec::new()],
        );
        for (level, &count) in counts.iter().enumerate() {
            let targets = grid(whole(&row["grid_side"]), 2, -1.0);
            let formulas = select(
                &halton(count as usize, 2),
                method(row)?.with_steps(whole(&row["steps"])),
                Some(whole(&row["offered"])),
                &Operator::value(),
                &targets,
            )?;
            let sizes = [largest(&powers(&formulas)), rms(&powers(&formulas))];
            if in_doubles {
                sheet.near(
                    &format!("{label}, N = {count}: largest P"),
                    sizes[0],
                    &row["max_power"][level],
                    0.01,
                    0.0,
                );
                sheet.near(
                    &format!("{label}, N = {count}: rms P"),
                    sizes[1],
                    &row["rms_power"][level],
                    0.01,
                    0.0,
                );
            } else {
                // Past the reach of f64, the bound must level off and not blow up.
                let exact = number(&row["max_power"][level]);
                sheet.require(
                    &format!("{label}, N = {count}: largest P over the exact"),
                    sizes[0] / exact,
                    sizes[0] > 0.5 * exact && sizes[0] < 2.0 * exact + 1e-4,
                );
            }
            curves
                .iter_mut()
                .zip(sizes)
                .for_each(|(curve, size)| curve.push((count.powf(-0.5), size)));
            sheet.plot(&label, count.powf(-0.5), sizes[0]);
        }
        for (curve, key) in curves.iter().zip(["slope_max", "slope_rms"]).filter(|_| in_doubles) {
            sheet
                .near(&format!("{label}: {key}"), slope(curve), &row[key], 0.0, 0.03)
                .paper(&row["expected_slope"]);
        }
    }
    let twins = &reference["near_duplicates"];
    let sites = matrix(&reference["points"])
        .select(Axis(0), &list(&twins["sites"]).iter().map(whole).collect::<Vec<_>>());
    for delta in list(&twins["rows"]).iter().map(|row| number(&row["delta"])) {
        let both =
            concatenate![Axis(0), sites, &sites + &ndarray::array![0.6 * delta, 0.8 * delta]];
        let formulas = select(
            &both,
            Greedy::new(Matern::new(2.0)?),
            None,
            &Operator::value(),
            &matrix(&twins["z"]).reversed_axes(),
        )?;
        sheet.near(
            &format!("twins {delta:e} apart: Lebesgue constant"),
            formulas.get(0).lebesgue(),
            &twins["without_copies"]["lebesgue"],
            0.01,
            0.0,
        );
    }
    for (name, nu) in [("dx", 3.0), ("laplacian", 4.0)] {
        let (operator, targets) = (Operator::parse(name, 2)?, grid(9, 2, -1.0) * 0.7);
        let method = Greedy::new(AnyKernel::from(Matern::new(nu)?).with_epsilon(4.0)?);
        let level = |count: usize| {
            Ok((
                (count as f64).powf(-0.5),
                rms(&powers(&select(
                    &halton(count, 2),
                    method.clone(),
                    None,
                    &operator,
                    &targets,
                )?)),
            ))
        };
        let (order, best) = (
            slope(&[400, 1600, 6400].map(level).into_iter().collect::<Result<Vec<_>>>()?),
            nu - operator.order() as f64,
        );
        sheet.near(
            &format!("{name}, m = {}: order of P, against the optimal", nu + 1.0),
            order,
            &best.into(),
            0.25,
            0.0,
        );
    }
    Ok(())
}
