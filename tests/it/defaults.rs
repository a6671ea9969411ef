//! What a user gets with no options.

use std::f64::consts::PI;

use meshfree::kernels::Power;
use meshfree::points::halton;
use meshfree::{Builder, Method, Model, Query};
use ndarray::{Array1, Array2, ArrayView1, Axis, array, concatenate};

use crate::command::Folder;
use crate::{largest, noise, random, rms, sample, wave};

/// The model of a function at the sites, and its errors at the targets.
fn errors(
    builder: &Builder,
    function: impl Fn(ArrayView1<'_, f64>) -> f64,
    sites: &Array2<f64>,
    targets: &Array2<f64>,
) -> (Model, Array2<f64>) {
    let model = builder.fit(sites.view(), sample(sites, &function).view()).unwrap();
    let found = model.evaluate(targets.view(), &Query::new()).unwrap().values;
    (model, found - sample(targets, &function))
}

fn franke(p: ArrayView1<'_, f64>) -> f64 {
    let (x, y) = (9.0 * p[0], 9.0 * p[1]);
    let bump = |a: f64, b: f64, width: f64| (-((x - a).powi(2) + (y - b).powi(2)) / width).exp();
    0.75 * bump(2.0, 2.0, 4.0)
        + 0.75 * (-(x + 1.0).powi(2) / 49.0 - (y + 1.0) / 10.0).exp()
        + 0.5 * bump(7.0, 3.0, 4.0)
        - 0.2 * bump(4.0, 7.0, 1.0)
}

#[test]
fn the_error_falls_as_sites_are_added_with_no_step_where_the_solver_changes() {
    let (targets, mut before) = (random(1, 2000, 2), f64::INFINITY);
    for count in [500, 501, 2000, 2001, 5000, 5001, 10_001] {
        let (_, errors) = errors(&Model::builder(), franke, &random(2, count, 2), &targets);
        // One more site changes which are held out, and with them the shape.
        assert!(rms(&errors) < 2.0 * before, "{count} sites: {} after {before}", rms(&errors));
        before = rms(&errors);
    }
    assert!(before < 3e-8, "{before}");
}

#[test]
fn a_polynomial_is_reproduced_without_smoothing() {
    let (sites, targets) = (random(20, 200, 2), random(21, 50, 2) * 2.0);
    for power in 0..3 {
        let (model, errors) =
            errors(&Model::builder(), |p| (p[0] - 2.0 * p[1]).powi(power), &sites, &targets);
        assert!(
            largest(&errors) < 1e-10 && model.settings().smoothing == 0.0,
            "{}",
            model.settings()
        );
    }
}

#[test]
fn the_guard_spares_the_corners_of_a_smooth_field() {
    let (sites, corners) =
        (halton(16_000, 2) * 2.0 - 1.0, array![[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]]);
    let field = |p: ArrayView1<'_, f64>| (PI * p[0]).sin() * (PI * p[1]).sin();
    let quintic = Model::builder().with_kernel(Power::QUINTIC);
    for builder in [
        Model::builder(),
        quintic.clone().with_method(Method::Partition),
        quintic.with_neighbors(40),
    ] {
        let guarded = errors(&builder, field, &sites, &corners).1;
        assert_eq!(guarded, errors(&builder.with_guard(false), field, &sites, &corners).1);
        assert!(largest(&guarded) < 1e-4, "{guarded}");
    }
}

#[test]
fn a_smooth_trend_leaves_the_range_without_a_cliff_and_says_so() {
    let (folder, sites) = (Folder::new(), random(3, 300, 2));
    folder.write_samples("rising.csv", &sites, &sample(&sites, |p| p[0].exp() + p[1]));
    for flags in ["", "--kernel cubic", "--kernel quintic --method pu"] {
        let run = folder
            .run(&format!("interpolate rising.csv {flags} --grid 200x1 --bounds 1,3,0.5,0.5 -o -"));
        let values = run.says("continues their trend").values();
        assert!(values.column(0).windows(2).into_iter().all(|pair| pair[1] > pair[0]), "{flags}");
    }
}

fn directions(seed: u64, count: usize) -> Array2<f64> {
    let normal = concatenate![
        Axis(1),
        noise(seed, count, 1.0),
        noise(seed + 1, count, 1.0),
        noise(seed + 2, count, 1.0)
    ];
    &normal / &normal.pow2().sum_axis(Axis(1)).sqrt().insert_axis(Axis(1))
}

#[test]
fn signed_distances_continue_off_their_surface() {
    let (normals, probes) = (directions(4, 300), directions(7, 500));
    let distance = |p: ArrayView1<'_, f64>| p.dot(&p).sqrt() - 0.1;
    for offset in [1e-3, 1e-6] {
        let sites = concatenate![
            Axis(0),
            &normals * 0.1,
            &normals * (0.1 + offset),
            &normals * (0.1 - offset)
        ];
        let (model, near) = errors(&Model::builder(), distance, &sites, &(&probes * 0.105));
        assert_eq!(model.sites(), 900);
        // So close to the surface the samples fix the sign, but hardly the size.
        assert!(offset < 1e-3 || largest(&near) < 5e-4, "{}", largest(&near));
        let targets = &probes * &(random(10, 500, 1) * 0.1 + 0.05);
        let signs = model.evaluate(targets.view(), &Query::new()).unwrap().values
            * sample(&targets, distance);
        assert!(signs.iter().filter(|&&product| product > 0.0).count() >= 495, "{offset}");
    }
}

#[test]
fn the_guard_leaves_signed_distances_alone() {
    let (normals, targets) = (directions(4, 300), directions(7, 500) * 0.105);
    let sites = concatenate![Axis(0), &normals * 0.1, &normals * 0.101, &normals * 0.099];
    let cubic = Model::builder().with_kernel(Power::CUBIC);
    for builder in
        [cubic.clone(), cubic.clone().with_neighbors(50), cubic.with_method(Method::Partition)]
    {
        let (model, errors) = errors(&builder, |p| p.dot(&p).sqrt() - 0.1, &sites, &targets);
        assert!(rms(&errors) < 5e-4, "{}: {}", model.settings(), rms(&errors));
    }
}

#[test]
fn close_pairs_of_noisy_readings_are_still_repeats() {
    let sites = concatenate![Axis(0), random(11, 100, 2), random(11, 100, 2) + 1e-8];
    assert_eq!(
        Model::builder().fit(sites.view(), noise(12, 200, 1.0).view()).unwrap().sites(),
        100
    );
}

#[test]
fn a_boundary_layer_is_resolved() {
    let height = |row: usize| 1e-6 * (1.2_f64.powi(row as i32) - 1.0) / 0.2;
    let sites = Array2::from_shape_fn((6100, 2), |(at, axis)| {
        [(at % 100) as f64 / 99.0, height(at / 100)][axis]
    });
    let mut targets = random(13, 2000, 2);
    targets.column_mut(1).mapv_inplace(|share| 1e-6 * (height(60) / 1e-6).powf(share));
    let layer = |p: ArrayView1<'_, f64>| (p[1] / (0.001 * (1.0 + p[0]))).tanh();
    let (model, errors) = errors(&Model::builder(), layer, &sites, &targets);
    assert!(largest(&errors) < 0.005, "{}: {}", model.settings(), largest(&errors));
}

/// Checks the error, as a share of the spread, of 200 samples of a function in this box.
#[track_caller]
fn check_surrogate(function: fn(ArrayView1<'_, f64>) -> f64, ends: &[(f64, f64)], most: f64) {
    let (lows, widths): (Vec<f64>, Vec<f64>) =
        ends.iter().map(|(low, high)| (low, high - low)).unzip();
    let points = |seed, count| {
        random(seed, count, ends.len()) * Array1::from(widths.clone()) + Array1::from(lows.clone())
    };
    let (sites, targets) = (points(14, 200), points(15, 1000));
    let share = rms(&errors(&Model::builder(), function, &sites, &targets).1)
        / sample(&targets, function).std(0.0);
    assert!(share < most, "{share}");
}

/// Each bound is 1.5 times the error of a Gaussian process with a length for each axis.
#[test]
fn surrogate_models_work_in_their_own_units() {
    let borehole = |p: ArrayView1<'_, f64>| {
        let log = (p[1] / p[0]).ln();
        2.0 * PI * p[2] * (p[3] - p[5])
            / (log + 2.0 * p[6] * p[2] / (p[0] * p[0] * p[7]) + log * p[2] / p[4])
    };
    let ends = [
        (0.05, 0.15),
        (100.0, 5e4),
        (63070.0, 115600.0),
        (990.0, 1110.0),
        (63.1, 116.0),
        (700.0, 820.0),
        (1120.0, 1680.0),
        (9855.0, 12045.0),
    ];
    check_surrogate(borehole, &ends, 1.5 * 0.0016);

    let circuit = |p: ArrayView1<'_, f64>| {
        let (base, gain) = (12.0 * p[1] / (p[0] + p[1]), p[5] * (p[4] + 9.0));
        ((base + 0.74) * gain + 11.35 * p[2] + 0.74 * p[2] * gain / p[3]) / (gain + p[2])
    };
    let ends = [(50.0, 150.0), (25.0, 70.0), (0.5, 3.0), (1.2, 2.5), (0.25, 1.2), (50.0, 300.0)];
    check_surrogate(circuit, &ends, 1.5 * 0.0025);

    let wing = |p: ArrayView1<'_, f64>| {
        let cosine = p[3].to_radians().cos();
        let factors = [
            (p[0], 0.758),
            (p[1], 0.0035),
            (p[2] / (cosine * cosine), 0.6),
            (p[4], 0.006),
            (p[5], 0.04),
            (100.0 * p[6] / cosine, -0.3),
            (p[7] * p[8], 0.49),
        ];
        0.036 * factors.iter().map(|(base, power)| base.powf(*power)).product::<f64>() + p[0] * p[9]
    };
    let ends = [
        (150.0, 200.0),
        (220.0, 300.0),
        (6.0, 10.0),
        (-10.0, 10.0),
        (16.0, 45.0),
        (0.5, 1.0),
        (0.08, 0.18),
        (2.5, 6.0),
        (1700.0, 2500.0),
        (0.025, 0.08),
    ];
    check_surrogate(wing, &ends, 1.5 * 0.0032);
}

#[test]
fn boreholes_and_slanted_ridges_find_their_directions() {
    let folder = Folder::new();
    let inside = |dimension| random(16, 1000, dimension) * 0.8 + 0.1;
    let check =
        |file: &str, axes: &str, targets: Array2<f64>, field: fn(ArrayView1<'_, f64>) -> f64| {
            folder.write_table("at.csv", axes, &targets);
            rms(&(folder.run(&format!("interpolate {file} --at at.csv -o -")).values()
                - sample(&targets, field)))
        };
    let layers =
        |p: ArrayView1<'_, f64>| ((p[2] + 0.002 * p[0]) / 3.0).sin() + 0.3 * (p[1] / 400.0).sin();
    assert!(
        check("boreholes.csv", "x,y,z", inside(3) * array![1000.0, 1000.0, 30.0], layers) < 0.03
    );
    let ridges = |p: ArrayView1<'_, f64>| (12.0 * (p[0] - p[1])).sin() + 0.3 * (p[0] + p[1]);
    assert!(check("rotated.csv", "x,y", inside(2), ridges) < 0.15);
}

#[test]
fn noise_is_averaged_better_the_more_sites_there_are() {
    let (targets, mut before) = (random(17, 1000, 2), 0.05);
    for count in [1000, 12_000] {
        let sites = random(18, count, 2);
        let model = Model::builder()
            .fit(sites.view(), (sample(&sites, wave) + noise(19, count, 0.1)).view());
        let found = model.unwrap().evaluate(targets.view(), &Query::new()).unwrap().values;
        let error = rms(&(found - sample(&targets, wave)));
        assert!(error < before / 2.0, "{count} sites: {error} after {before}");
        before = error;
    }
}

#[test]
fn validate_gives_its_reasons_and_draws_its_errors() {
    let folder = Folder::new();
    let run = folder.run("validate rotated.csv -o errors.png");
    assert!(run.stdout.contains("the likeliest"), "{}", run.stdout);
    folder.run("validate clean.csv --against repeated-sites.csv -o against.png");
    for picture in ["errors.png", "against.png"] {
        assert!(std::fs::read(folder.path(picture)).unwrap().starts_with(b"\x89PNG"));
    }
    folder.refuses("validate clean.csv -o errors.tif", "a table or a picture");
    folder.refuses("validate sigma.csv --values g,sigma -o two.png", "one value column");
}
