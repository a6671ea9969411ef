//! Directions that are given, found, or vary over the map.

use meshfree::kernels::{Power, Tension};
use meshfree::{Anisotropy, Builder, Model, Operator, Query};
use ndarray::{Array2, ArrayView1, array};

use crate::command::Folder;
use crate::{largest, methods, noise, random, rms, sample, wave};

fn values(model: &Model, targets: &Array2<f64>) -> Array2<f64> {
    model.evaluate(targets.view(), &Query::new()).unwrap().values
}

fn with(builder: Builder, anisotropy: &str) -> Builder {
    builder.with_anisotropy(anisotropy.parse().unwrap())
}

#[test]
fn the_angles_and_ratios_mean_what_the_manual_says() {
    let (half, root) = (0.5, 0.75_f64.sqrt());
    // Each row of a matrix is a direction times its ratio, the main one first.
    for (anisotropy, matrix) in [
        ("30,4", array![[root, half], [-4.0 * half, 4.0 * root]]),
        ("90,30,0,2,5", array![[root, 0.0, -half], [0.0, 2.0, 0.0], [5.0 * half, 0.0, 5.0 * root]]),
        (
            "0,0,30,2,5",
            array![[0.0, 1.0, 0.0], [2.0 * root, 0.0, 2.0 * half], [-5.0 * half, 0.0, 5.0 * root]],
        ),
    ] {
        let (sites, targets) = (random(1, 80, matrix.nrows()), random(2, 30, matrix.nrows()));
        let (builder, data) = (Model::builder().with_kernel(Power::LINEAR), sample(&sites, wave));
        let by_hand = builder.fit(sites.dot(&matrix.t()).view(), data.view()).unwrap();
        let given = with(builder, anisotropy).fit(sites.view(), data.view()).unwrap();
        assert!(
            largest(&(values(&given, &targets) - values(&by_hand, &targets.dot(&matrix.t()))))
                < 1e-10
        );
    }
}

#[test]
fn derivatives_are_those_of_the_field_in_every_geometry() {
    let (sites, targets) = (random(3, 300, 2), random(4, 20, 2));
    let data = sample(&sites, |p| wave(p) + (9.0 * p[0] * p[1]).sin());
    let cubic = Model::builder().with_kernel(Power::CUBIC);
    for (builder, highest) in [
        (with(cubic.clone().with_scale(&[2.0, 0.5]), "30,3"), 2),
        (with(cubic.clone(), "local:30,3"), 2),
        (with(cubic.clone().with_geographic(true), "30,3"), 1),
        (with(cubic.with_geographic(true), "local:none"), 1),
    ] {
        let model = builder.fit(sites.view(), data.view()).unwrap();
        let derivative = |orders: &[usize], at: &Array2<f64>| {
            let query = Query::new().with_derivative(Operator::partial(orders));
            model.evaluate(at.view(), &query).unwrap().derivatives.remove(0)
        };
        for (orders, lower) in [([0, 1], [0, 0]), ([1, 1], [1, 0]), ([0, 2], [0, 1])] {
            if orders[0] + orders[1] <= highest {
                let step = array![0.0, 1e-4];
                let difference = derivative(&lower, &(&targets + &step))
                    - derivative(&lower, &(&targets - &step));
                let exact = derivative(&orders, &targets);
                let miss = largest(&(difference / 2e-4 - &exact)) / largest(&exact);
                assert!(miss < 1e-3, "{} {orders:?}: {miss}", model.settings());
            }
        }
    }
}

/// Ridges that run in rings about a corner.
fn rings(p: ArrayView1<'_, f64>) -> f64 {
    (25.0 * p[0].hypot(p[1])).sin().abs()
}

#[test]
fn a_varying_direction_follows_curved_ridges_and_passes_through_the_data() {
    let (sites, targets) = (random(5, 1500, 2), random(6, 2000, 2));
    let (data, builder) =
        (sample(&sites, rings), Model::builder().with_kernel(Tension).with_epsilon(50.0));
    let fit = |anisotropy| {
        builder.clone().with_anisotropy(anisotropy).fit(sites.view(), data.view()).unwrap()
    };
    let (uniform, local) = (fit(Anisotropy::AUTO), fit(Anisotropy::AUTO.local()));
    let error = |model: &Model| rms(&(values(model, &targets) - sample(&targets, rings)));
    assert!(
        error(&local) < 0.85 * error(&uniform),
        "{} against {}",
        error(&local),
        error(&uniform)
    );
    assert!(largest(&(values(&local, &sites) - &data)) < 1e-8);
}

#[test]
fn on_a_large_map_the_direction_varies_only_where_that_predicts_better() {
    let (folder, sites) = (Folder::new(), random(9, 4500, 2));
    // Steps along many random lines add up to a field that is alike everywhere.
    let lines = random(10, 4000, 3);
    let brownian = |p: ArrayView1<'_, f64>| -> f64 {
        let step = |line: ArrayView1<'_, f64>| {
            let (sine, cosine) = (std::f64::consts::TAU * line[2]).sin_cos();
            ((p[0] - line[0]) * cosine + (p[1] - line[1]) * sine).signum()
        };
        lines.rows().into_iter().map(step).sum()
    };
    let varies = |field: Array2<f64>| {
        folder.write_samples("rough.csv", &sites, &(field + noise(11, 4500, 0.02)));
        let run = folder.run("interpolate rough.csv --grid 3 -o -");
        run.says("--method global");
        run.flags().contains("--anisotropy local")
    };
    assert!(varies(sample(&sites, |p| (15.0 * p[0].hypot(p[1])).floor())));
    assert!(!varies(sample(&sites, brownian)));
}

#[test]
fn the_flags_and_the_saved_model_repeat_a_rough_map() {
    let (folder, sites) = (Folder::new(), random(7, 400, 2));
    folder.write_samples(
        "rough.csv",
        &sites,
        &(sample(&sites, |p| (5.0 * p[0].hypot(p[1])).floor()) + noise(8, 400, 0.05)),
    );
    for given in ["", "--geographic"] {
        let wanted = "--grid 9 --power --std -o -";
        let run = folder.run(&format!("interpolate rough.csv {given} {wanted} --save model.npz"));
        run.says("--anisotropy local:");
        assert_eq!(
            folder.run(&format!("interpolate rough.csv {} {wanted}", run.flags())).stdout,
            run.stdout
        );
        assert!(
            largest(&(folder.run(&format!("evaluate model.npz {wanted}")).table() - run.table()))
                < 1e-10
        );
    }
}

#[test]
fn every_method_takes_a_direction_or_finds_one() {
    let (folder, sites, targets) =
        (Folder::new(), random(9, 400, 2), random(10, 500, 2) * 0.8 + 0.1);
    let ridges = |p: ArrayView1<'_, f64>| (20.0 * (p[0] - p[1])).sin();
    folder.write_samples("ridges.csv", &sites, &sample(&sites, ridges));
    folder.write_table("at.csv", "x,y", &targets);
    for method in methods() {
        let line =
            format!("interpolate ridges.csv --method {method} --at at.csv -o - --anisotropy");
        let error = |flag| {
            rms(&(folder.run(&format!("{line} {flag}")).values() - sample(&targets, ridges)))
        };
        assert!(error("45,8").max(error("auto")) < 0.8 * error("none"), "{method}");
        if method != "global" {
            folder.refuses(&format!("{line} local"), "one direction for the whole map");
        }
    }
}

#[test]
fn an_anisotropy_that_means_nothing_is_refused() {
    for (file, anisotropy, words) in [
        ("clean.csv", "30", "is no anisotropy"),
        ("clean.csv", "30,0", "ratios between"),
        ("clean.csv", "nan,2", "finite angles"),
        ("clean.csv", "0,0,0,2,2", "does not suit 2 coordinates"),
        ("boreholes.csv", "30,2", "does not suit 3 coordinates"),
    ] {
        Folder::new().refuses(&format!("validate {file} --anisotropy {anisotropy}"), words);
    }
}
