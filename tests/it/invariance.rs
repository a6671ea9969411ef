//! What must not change a result.

use meshfree::fitting::Notice;
use meshfree::kernels::{Power, ThinPlate};
use meshfree::simd::Simd;
use meshfree::{Builder, Model, Operator, Query};
use ndarray::{Array2, Axis, array, concatenate, s};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::command::Folder;
use crate::{largest, methods, random, sample, wave};

fn predict(
    builder: &Builder,
    sites: &Array2<f64>,
    values: &Array2<f64>,
    targets: &Array2<f64>,
) -> Array2<f64> {
    builder
        .fit(sites.view(), values.view())
        .unwrap()
        .evaluate(targets.view(), &Query::new())
        .unwrap()
        .values
}

fn builders() -> [Builder; 2] {
    [
        Model::builder().with_kernel(ThinPlate::CLASSIC),
        Model::builder().with_kernel(Power::CUBIC).with_neighbors(20),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn units_origin_rotation_and_an_added_constant_change_nothing_else(seed: u64, exponent in -9..9, angle in 0.0..6.3_f64, constant in -1e4..1e4) {
        let (sites, targets) = (random(seed, 70, 2), random(seed ^ 1, 30, 2));
        let values = sample(&sites, wave);
        let moved = |points: &Array2<f64>| (points.dot(&array![[angle.cos(), angle.sin()], [-angle.sin(), angle.cos()]]) + 100.0) * 10_f64.powi(exponent);
        for builder in builders() {
            let other = predict(&builder, &moved(&sites), &(&values + constant), &moved(&targets)) - constant;
            prop_assert!(largest(&(other - predict(&builder, &sites, &values, &targets))) < 1e-9);
        }
    }
}

#[test]
fn no_method_depends_on_the_origin() {
    let (folder, sites, targets) = (Folder::new(), random(13, 2000, 2), random(14, 500, 2));
    let values = sample(&sites, |p| (9.0 * p[0]).sin() * (7.0 * p[1]).cos());
    for method in methods() {
        let run = |origin: f64| {
            folder.write_samples("moved.csv", &(&sites + origin), &values);
            folder.write_table("at.csv", "x,y", &(&targets + origin));
            folder.run(&format!("interpolate moved.csv --method {method} --kernel wendland:1 --epsilon 5 --at at.csv -o -")).values()
        };
        let unmoved = run(0.0);
        for origin in [0.37, -13.1, 1000.0] {
            assert!(largest(&(run(origin) - &unmoved)) < 1e-9, "{method} at {origin}");
        }
    }
}

#[test]
fn a_constant_column_stays_constant_beside_a_column_with_gaps() {
    let (sites, targets) = (random(1, 60, 2), random(2, 30, 2) * 3.0);
    let mut values = concatenate![Axis(1), Array2::from_elem((60, 1), 0.1), sample(&sites, wave)];
    values[(59, 1)] = f64::NAN;
    for builder in builders() {
        let both = predict(&builder, &sites, &values, &targets);
        assert!(both.column(0).iter().all(|&value| value == 0.1));
        let alone = predict(
            &builder,
            &sites.slice(s![..59, ..]).to_owned(),
            &values.slice(s![..59, 1..]).to_owned(),
            &targets,
        );
        assert_eq!(both.column(1), alone.column(0));
    }
}

#[test]
fn merging_under_smoothing_equals_keeping_every_sample() {
    let sites = concatenate![Axis(0), random(3, 40, 2), random(3, 9, 2)];
    let (values, targets, smoothing) =
        (random(4, 49, 1), random(5, 20, 2), random(6, 49, 1).column(0).to_vec());
    let space = meshfree::saddle::Space::new(Power::CUBIC).with_smoothing(smoothing.clone());
    let all = meshfree::saddle::Saddle::new(&space, sites.view())
        .unwrap()
        .interpolate(values.view())
        .unwrap();
    let merged = predict(
        &Model::builder().with_kernel(Power::CUBIC).with_smoothing(smoothing),
        &sites,
        &values,
        &targets,
    );
    assert!(
        largest(
            &(merged
                - all.evaluate(&Operator::value(), targets.view(), &Default::default()).unwrap())
        ) < 1e-11
    );
}

#[test]
fn tight_clusters_merge_and_graded_sets_do_not() {
    let fit =
        |sites: Array2<f64>| builders()[1].fit(sites.view(), sample(&sites, wave).view()).unwrap();
    let clustered = fit(concatenate![Axis(0), random(7, 3000, 2), random(8, 100, 2) * 1e-9 + 0.5]);
    assert!(
        matches!(clustered.notices(), [Notice::Merged { repeats: 99, .. }]),
        "{:?}",
        clustered.notices()
    );
    let graded = Array2::from_shape_fn((120, 2), |(i, axis)| {
        0.85_f64.powi(i as i32) * (2.4 * i as f64 + axis as f64).sin()
    });
    assert_eq!(fit(graded).sites(), 120);
    assert_eq!(fit(concatenate![Axis(0), random(9, 50, 2), random(10, 50, 2) + 1e5]).sites(), 100);
}

#[test]
fn every_width_and_thread_count_agrees() {
    let (folder, sites) = (Folder::new(), random(11, 900, 2));
    folder.write_table("many.csv", "x,y,v", &concatenate![Axis(1), sites, sample(&sites, wave)]);
    for model in [
        "--kernel thin_plate_spline",
        "--kernel matern:1.5 --epsilon 8 --neighbors 25",
        "--kernel cubic --neighbors 30 --degree 2",
    ] {
        let run = |simd: &str, threads: usize| {
            folder.shell(&format!("export MESHFREE_SIMD={simd}; meshfree interpolate many.csv {model} --grid 40 --threads {threads} -o -")).values()
        };
        let scalar = run("scalar", 1);
        for simd in Simd::available().iter().map(Simd::to_string) {
            assert!(largest(&(run(&simd, 1) - &scalar)) < 1e-10, "{model} {simd}");
        }
        assert!(largest(&(run("scalar", 2) - &scalar)) < 1e-13, "{model}");
    }
}

#[test]
fn geographic_coordinates_have_no_seam_and_no_pole() {
    let place = |unit: Array2<f64>| unit * array![360.0, 180.0] - array![180.0, 90.0];
    let height =
        |p: ndarray::ArrayView1<'_, f64>| (p[1].to_radians().cos() * p[0].to_radians().sin()).exp();
    let sites = place(random(12, 1500, 2));
    for builder in builders() {
        let model =
            builder.with_geographic(true).fit(sites.view(), sample(&sites, height).view()).unwrap();
        let targets = array![
            [180.0, 10.0],
            [-180.0, 10.0],
            [-30.0, 5.0],
            [330.0, 5.0],
            [0.0, 90.0],
            [77.0, 90.0]
        ];
        let result = model
            .evaluate(targets.view(), &Query::new().with_derivative(Operator::partial(&[1])))
            .unwrap();
        assert_eq!(result.values.slice(s![..;2, 0]), result.values.slice(s![1..;2, 0]));
        assert!(largest(&(&result.values - sample(&targets, height))) < 1e-3);
        assert!(
            (result.derivatives[0][(0, 0)] / 10_f64.to_radians().cos().to_radians() + 1.0).abs()
                < 0.02
        );
    }
}
