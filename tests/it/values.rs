//! What users know about their values: errors, limits, logarithms, angles and outliers.

use meshfree::fitting::Notice;
use meshfree::kernels::Power;
use meshfree::{Model, Operator, Query, Transform};
use ndarray::{Array2, Axis, array, concatenate, s};

use crate::command::Folder;
use crate::{largest, methods, noise, random, rms, sample, wave};

const INSIDE: &str = "--grid 30 --bounds 0.1,0.9,0.1,0.9 -o -";

#[test]
fn a_named_fit_that_is_negative_where_no_sample_is_warns_and_has_two_cures() {
    let folder = Folder::new();
    for (file, cure) in
        [("rain.csv", "--min 0"), ("plume.csv", "--min 0"), ("plume.csv", "--transform log")]
    {
        let line = format!("interpolate {file} --kernel cubic --grid 40 -o -");
        folder.run(&line).says("the result is negative");
        let cured = folder.run(&format!("{line} {cure}"));
        assert!(
            cured.values().iter().all(|&value| value >= 0.0) && !cured.stderr.contains("negative")
        );
    }
}

#[test]
fn known_errors_weigh_the_rows_in_any_units() {
    let folder = Folder::new();
    let rows = folder.read_table("sigma.csv");
    let error = |unit: f64, flags: &str| {
        folder.write_table("scaled.csv", "x,y,g,sigma", &(&rows * &array![1.0, 1.0, unit, unit]));
        let table =
            folder.run(&format!("interpolate scaled.csv --sigma sigma {flags} {INSIDE}")).table();
        rms(&(&table.slice(s![.., 2..]) / unit - sample(&table, wave)))
    };
    for flags in [
        "",
        "--kernel cubic",
        "--method local",
        "--method pu",
        "--method kriging",
        "--method unified",
    ] {
        let errors = [1e-6, 1.0, 1e6].map(|unit| error(unit, flags));
        assert!(
            errors.iter().all(|&one| one < 0.07 && (one / errors[1] - 1.0).abs() < 0.01),
            "{flags}: {errors:?}"
        );
    }
}

#[test]
fn errors_that_are_all_alike_still_count() {
    let (sites, values) = (random(1, 200, 2), noise(2, 200, 1.0));
    let miss = |sigma: f64| {
        let model =
            Model::builder().with_sigma(vec![sigma; 200]).fit(sites.view(), values.view()).unwrap();
        rms(&(model.evaluate(sites.view(), &Query::new()).unwrap().values - &values))
    };
    assert!(miss(0.01) < 0.05 && miss(1.0) > 0.8, "{} and {}", miss(0.01), miss(1.0));
}

#[test]
fn a_gross_outlier_is_named_and_a_robust_fit_leaves_it_out() {
    let folder = Folder::new();
    folder.run(&format!("interpolate outlier.csv {INSIDE}")).says("at line 19; ");
    let table = folder
        .run(&format!("interpolate outlier.csv --robust {INSIDE}"))
        .says("left out 1 outlier, at line 19")
        .table();
    assert!(rms(&(sample(&table, wave) * 5.0 + 20.0 - table.slice(s![.., 2..]))) < 0.06);
}

#[test]
fn a_robust_fit_finds_outliers_within_the_range_and_keeps_a_cliff() {
    let sites = random(3, 1000, 2);
    let left_out = |values: Array2<f64>| {
        let builder = Model::builder().with_kernel(Power::LINEAR).with_robust(true);
        match builder.fit(sites.view(), values.view()).unwrap().notices() {
            [Notice::Outliers { rows, left_out: true, .. }] => *rows,
            _ => 0,
        }
    };
    let mut values = sample(&sites, wave) + noise(4, 1000, 0.01);
    assert_eq!(left_out(values.clone()), 0);
    // The count varies from 0 to 8 with the noise, so the mean is held.
    let cliff = sample(&sites, |p| wave(p) + f64::from(p[0] > p[1]));
    let at_cliff: usize = (4..12).map(|seed| left_out(&cliff + noise(seed, 1000, 0.01))).sum();
    assert!(at_cliff <= 5 * 8, "{at_cliff}");
    values.slice_mut(s![..;25, ..]).mapv_inplace(|value| value + 0.4);
    // Outliers that are each other's nearest neighbours may cover for each other.
    let found = left_out(values);
    assert!((38..=42).contains(&found), "{found} of 40");
}

#[test]
fn angles_go_the_short_way_round() {
    let folder = Folder::new();
    let run = folder.run(
        "interpolate wind.csv --circular 360 --grid 3x1 --bounds 25,75,50,50 --derivative dx -o -",
    );
    let table = run.table();
    let misses = (&table.column(2) - array![350.0, 0.0, 10.0])
        .mapv(|miss| (miss + 180.0).rem_euclid(360.0) - 180.0);
    assert!(largest(&misses) < 1.0 && largest(&(&table.column(3) - 0.4)) < 0.02, "{table}");
    for against in ["", "--against wind.csv"] {
        assert!(
            folder
                .run(&format!("validate wind.csv --circular 360 {against} --json"))
                .number("max_error")
                < 1.0
        );
    }
}

#[test]
fn each_option_works_with_every_method_or_is_refused_and_is_saved() {
    let (folder, sites, targets) =
        (Folder::new(), random(5, 300, 2), random(6, 400, 2) * 0.8 + 0.1);
    let field = |points: &Array2<f64>| sample(points, wave) + 1.5;
    let values = field(&sites) + noise(7, 300, 0.01);
    folder.write_table(
        "all.csv",
        "x,y,v,s",
        &concatenate![Axis(1), sites, values, Array2::from_elem((300, 1), 0.01)],
    );
    folder.write_table("at.csv", "x,y", &targets);
    let (start, wanted) =
        ("interpolate all.csv --coords x,y --values v", "--at at.csv --derivative dx --std -o -");
    for method in methods() {
        for option in
            ["--sigma s", "--min 0.1 --max 9", "--transform log", "--circular 9", "--robust"]
        {
            let line = format!("{start} --method {method} {option} {wanted}");
            if option == "--sigma s" && ["mls", "greedy"].contains(&method.as_str()) {
                folder.refuses(&line, "cannot weigh rows");
                continue;
            }
            let run = folder.run(&format!("{line} --save model.npz"));
            let table = run.table();
            let errors = field(&targets) + noise(8, 400, 0.01) - table.slice(s![.., 2..3]);
            let scores = rms(&(&errors / &table.slice(s![.., 4..])));
            assert!(
                rms(&errors) < 0.05 && (0.4..1.6).contains(&scores),
                "{line}: {} {scores}",
                rms(&errors)
            );
            assert!(
                largest(&(folder.run(&format!("evaluate model.npz {wanted}")).table() - &table))
                    < 1e-6,
                "{line}"
            );
            let again = folder.run(&format!("{start} {} {wanted}", run.flags())).table();
            assert!(largest(&(again - &table)) < 1e-6, "{line}");
        }
    }
}

#[test]
fn derivatives_are_those_of_the_results() {
    let (sites, targets, step) = (random(9, 200, 2), random(10, 100, 2), array![1e-6, 0.0]);
    let cubic = Model::builder().with_kernel(Power::CUBIC);
    for builder in [
        cubic.clone().with_transform(Transform::Log),
        cubic.clone().with_circular(1.5),
        cubic.with_min(1.7).with_max(2.2),
    ] {
        let model = builder.fit(sites.view(), (sample(&sites, wave) + 1.5).view()).unwrap();
        let at = |points: Array2<f64>| model.evaluate(points.view(), &Query::new()).unwrap().values;
        let query = Query::new().with_derivative(Operator::partial(&[1]) + 2.0 * Operator::value());
        let found = model.evaluate(targets.view(), &query).unwrap();
        let difference =
            model.differences(at(&targets + &step).view(), at(&targets - &step).view()).unwrap();
        assert!(
            largest(&(difference / 2e-6 + 2.0 * found.values - &found.derivatives[0])) < 1e-5,
            "{}",
            model.settings()
        );
    }
}

#[test]
fn what_has_no_meaning_is_refused_and_data_past_a_limit_is_told() {
    let folder = Folder::new();
    folder.write("holed.csv", "x,v,s\n0,1,0.1\n1,2,\n2,3,0.1\n");
    for (arguments, words) in [
        ("rain.csv --transform log", "line 2: the value 0 has no logarithm"),
        ("rain.csv --transform sqrt", "no transform"),
        ("rain.csv --min 2 --max 1", "the minimum the lesser"),
        ("wind.csv --circular 0", "must be positive"),
        ("wind.csv --circular 360 --min 0", "no minimum"),
        ("wind.csv --circular 360 --power", "power function"),
        ("plume.csv --transform log --derivative laplacian", "first derivatives only"),
        ("sigma.csv --sigma sigma --smoothing 0", "drop the smoothing"),
        ("holed.csv --sigma s", "line 3: sigma is NaN"),
    ] {
        folder.refuses(&format!("interpolate {arguments} --grid 4 -o out.csv"), words);
    }
    let run = folder.run("interpolate rain.csv --max 10 --at rain.csv -o -");
    assert_eq!(largest(&run.says("beyond --min or --max").values()), 10.0);
}
