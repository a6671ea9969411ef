//! The default map on the inputs that a user brings once: few sites, a peak, a typo, one track, a gap.

use meshfree::kernels::{Gaussian, Power, Tension, ThinPlate};
use meshfree::{Builder, Method, Model, Operator, Query};
use ndarray::{Array1, Array2, ArrayView1, Axis, array, concatenate, s};

use crate::command::Folder;
use crate::{franke, grid, largest, noise, random, rms, sample, wave};

fn at(model: &Model, targets: &Array2<f64>) -> Array2<f64> {
    model.evaluate(targets.view(), &Query::new()).unwrap().values
}

fn fitted(sites: &Array2<f64>, values: &Array2<f64>) -> Model {
    Model::builder().fit(sites.view(), values.view()).unwrap()
}

/// How far a map leaves the range of its samples, in such ranges.
fn overshoot(map: &Array2<f64>, values: &Array2<f64>) -> f64 {
    let [(low, high), (least, most)] =
        [values, map].map(|all| meshfree::points::bounds(all.view())[0]);
    (low - least).max(most - high) / (high - low)
}

fn plume(p: ArrayView1<'_, f64>) -> f64 {
    3.0 + 700.0 * (-(p[0] - 0.55).hypot(p[1] - 0.4) / 0.07).exp()
}

#[test]
fn a_plume_keeps_its_peak_and_grows_no_ridge() {
    let targets = random(1, 2000, 2);
    for seed in 2..8 {
        let sites = concatenate![Axis(0), array![[0.55, 0.4]], random(seed, 50, 2)];
        let values = sample(&sites, plume);
        let model = fitted(&sites, &values);
        let linear =
            Model::builder().with_kernel(Power::LINEAR).fit(sites.view(), values.view()).unwrap();
        let error = |model: &Model| rms(&(at(model, &targets) - sample(&targets, plume)));
        assert!(
            (at(&model, &sites)[(0, 0)] - 703.0).abs() < 1.0
                && error(&model) < 1.5 * error(&linear),
            "{}",
            model.settings()
        );
    }
}

#[test]
fn a_typo_is_kept_and_harms_nothing_beyond_its_nearest_site() {
    let (folder, sites, targets) = (Folder::new(), random(8, 120, 2), random(9, 1000, 2));
    let mut values = sample(&sites, wave) + 40.0;
    values[(5, 0)] *= 100.0;
    let from_typo = |points: &Array2<f64>| (points - &sites.row(5)).pow2().sum_axis(Axis(1)).sqrt();
    let radius =
        from_typo(&sites).iter().copied().filter(|&distance| distance > 0.0).fold(1.0, f64::min);
    let model = fitted(&sites, &values);
    let errors = (at(&model, &targets) - sample(&targets, wave) - 40.0).column(0).to_owned();
    assert!(
        largest(&(errors * from_typo(&targets).mapv(|distance| f64::from(distance > radius))))
            < 1e-3
    );
    assert!(largest(&(at(&model, &sites) - &values)) < 1e-5);

    folder.write_samples("typo.csv", &sites, &values);
    let wanted = "--at typo.csv --std --derivative dx -o -";
    let run = folder.run(&format!("interpolate typo.csv {wanted} --save model.npz"));
    assert_eq!(
        folder
            .run(&format!("interpolate typo.csv {} {wanted}", run.says("at line 7").flags()))
            .stdout,
        run.stdout
    );
    assert!(
        largest(&(folder.run(&format!("evaluate model.npz {wanted}")).table() - run.table()))
            < 1e-9
    );
}

#[test]
fn dragged_landmarks_land_in_their_places() {
    let frame = grid(4).select(Axis(0), &[0, 1, 2, 3, 4, 7, 8, 11, 12, 13, 14, 15]);
    for seed in 10..16 {
        let sites = concatenate![Axis(0), frame, random(seed, 3, 2) * 0.6 + 0.2];
        let drags =
            concatenate![Axis(0), Array2::zeros((12, 2)), random(seed + 10, 3, 2) * 0.2 - 0.1];
        for values in [&sites + &drags, drags] {
            assert!(largest(&(at(&fitted(&sites, &values), &sites) - &values)) < 1e-4, "{seed}");
        }
    }
}

#[test]
fn the_map_of_skewed_values_is_a_mean() {
    // The median would be 27% lower.
    let (sites, targets) = (random(16, 600, 2), random(17, 2000, 2));
    let model = fitted(&sites, &(2.0 * sample(&sites, wave) + noise(18, 600, 0.8)).exp());
    let ratio = at(&model, &targets).sum() / (2.0 * sample(&targets, wave) + 0.32).exp().sum();
    assert!(
        model.settings().skew.is_some() && (0.9..1.1).contains(&ratio),
        "{ratio}: {}",
        model.settings()
    );
}

#[test]
fn derivatives_are_those_of_the_map_through_every_average_logarithm_and_limit() {
    let (sites, targets) = (random(19, 150, 2) + 0.01, random(20, 60, 2) * 1.6 + 0.01);
    let mut values = (2.0 * sample(&sites, wave) + noise(21, 150, 0.02)).exp();
    values[(3, 0)] = 900.0;
    let targets = concatenate![Axis(0), targets, &sites.slice(s![3..4, ..]) + 0.004];
    let smooth = || {
        Model::builder().with_kernel(Gaussian).with_epsilon(2.0).with_smoothing(1e-3).with_calm(0.3)
    };
    let cases: [(Builder, usize); 4] = [
        (smooth().with_average("0.3/matern:4.5/3/1/1e-4/anisotropy=30,2".parse().unwrap()), 2),
        (smooth().with_skew(0.1), 2),
        (smooth().with_log_axes(&[0.2, 0.0]).with_scale(&[2.0, 1.0]), 2),
        (Model::builder().with_method(Method::Mls), 1),
    ];
    for (builder, highest) in cases {
        let model = builder.fit(sites.view(), values.view()).unwrap();
        let derivative = |orders: &[usize], points: &Array2<f64>| {
            let query = Query::new().with_derivative(Operator::partial(orders));
            model.evaluate(points.view(), &query).unwrap().derivatives.remove(0)
        };
        for (orders, lower) in [([1, 0], [0, 0]), ([1, 1], [0, 1]), ([2, 0], [1, 0])] {
            if orders[0] + orders[1] <= highest {
                let (step, exact) = (array![1e-6, 0.0], derivative(&orders, &targets));
                let difference = (derivative(&lower, &(&targets + &step))
                    - derivative(&lower, &(&targets - &step)))
                    / 2e-6;
                let misses = (difference - &exact) / (exact.abs() + 1.0);
                // The variance has a kink where a target's cells change, which a wide difference may span.
                let wrong = misses.iter().filter(|miss| miss.abs() > 1e-3).count();
                assert!(
                    wrong <= 6 * (orders[0] + orders[1] - 1),
                    "{} {orders:?}: {misses}",
                    model.settings()
                );
            }
        }
    }
}

#[test]
fn a_table_over_decades_takes_their_logarithm_and_a_plane_does_not() {
    let decades = |points: Array2<f64>| {
        let mut points = points;
        points.column_mut(0).mapv_inplace(|x| 10_f64.powf(6.0 * x - 2.0));
        points
    };
    let (folder, sites, targets) = (Folder::new(), decades(grid(11)), decades(random(22, 300, 2)));
    let curve = |p: ArrayView1<'_, f64>| (1.0 + p[1]) / (1.0 + p[0].powf(-0.4));
    folder.write_samples("table.csv", &sites, &sample(&sites, curve));
    folder.write_table("at.csv", "x,y", &targets);
    let run = folder.run("interpolate table.csv --at at.csv -o - --save model.npz");
    assert!(largest(&(run.says("--log-axes").values() - sample(&targets, curve))) < 1e-3);
    assert_eq!(
        folder.run(&format!("interpolate table.csv {} --at at.csv -o -", run.flags())).stdout,
        run.stdout
    );
    assert_eq!(folder.run("evaluate model.npz --at at.csv -o -").stdout, run.stdout);

    let plane = |p: ArrayView1<'_, f64>| p[0] + p[1];
    assert!(
        largest(&(at(&fitted(&sites, &sample(&sites, plane)), &targets) - sample(&targets, plane)))
            < 1e-4
    );
}

#[test]
fn the_map_is_calm_where_there_is_no_data() {
    // A long gap in a record of two tones.
    let times: Array1<f64> =
        (0..400).filter(|time| !(180..230).contains(time)).map(f64::from).collect();
    let record = times
        .mapv(|t| (100.0 * ((t / 2.1).sin() + 0.4 * (t / 3.7).cos())).round())
        .insert_axis(Axis(1));
    let gap = Array1::range(180.0, 230.0, 0.5).insert_axis(Axis(1));
    assert!(overshoot(&at(&fitted(&times.insert_axis(Axis(1)), &record), &gap), &record) < 0.15);

    // A noisy trend, far off.
    let (sites, far) = (random(23, 200, 2), random(24, 200, 2) * 40.0 - 20.0);
    let trend = sample(&sites, |p| p[0] - p[1]) + noise(25, 200, 0.03);
    assert!(overshoot(&at(&fitted(&sites, &trend), &far), &trend) < 0.65);

    // One winding track, and three sites in a row.
    let along = random(26, 500, 1);
    let track = concatenate![Axis(1), &along + 0.01 * (20.0 * &along).sin(), along];
    let values = (30.0 * &along).sin().abs() + &along;
    let model = fitted(&track, &values);
    assert!(
        !model.flags().contains("anisotropy") && overshoot(&at(&model, &grid(20)), &values) < 0.15,
        "{}",
        model.flags()
    );
    let (row, values) = (array![[0.0, 0.0], [0.5, 0.501], [1.0, 1.0]], array![[1.0], [3.0], [2.0]]);
    assert!(overshoot(&at(&fitted(&row, &values), &grid(5)), &values) <= 1e-12);
}

#[test]
fn evident_limits_are_kept_for_each_column_and_can_be_lifted() {
    let (sites, targets) = (random(27, 100, 2), grid(40));
    let ripple = sample(&sites, |p| (8.0 * p[0]).sin() * (7.0 * p[1]).cos());
    let values = concatenate![Axis(1), ripple.clamp(0.0, 0.6), ripple];
    let limits = |builder: Builder| {
        meshfree::points::bounds(
            at(&builder.fit(sites.view(), values.view()).unwrap(), &targets).view(),
        )
    };
    let (kept, lifted) = (
        limits(Model::builder()),
        limits(Model::builder().with_min(f64::NEG_INFINITY).with_max(f64::INFINITY)),
    );
    assert!(
        kept[0] == (0.0, 0.6) && kept[1].0 < -0.9 && lifted[0].0 < 0.0 && lifted[0].1 > 0.6,
        "{kept:?} {lifted:?}"
    );
}

#[test]
fn shares_of_a_whole_add_up_on_the_map() {
    let (sites, targets) = (random(28, 80, 2), grid(20));
    let parts = concatenate![
        Axis(1),
        sample(&sites, wave),
        sample(&sites, |p| (p[0] - p[1]).abs()),
        noise(29, 80, 0.3)
    ]
    .exp();
    let shares = &parts / &parts.sum_axis(Axis(1)).insert_axis(Axis(1));
    assert!(largest(&(at(&fitted(&sites, &shares), &targets).sum_axis(Axis(1)) - 1.0)) < 1e-9);
}

#[test]
fn angles_that_pass_north_are_refused_until_they_are_named() {
    let folder = Folder::new();
    let sites = random(30, 80, 2);
    folder.write_samples(
        "turning.csv",
        &sites,
        &sample(&sites, |p| (320.0 + 90.0 * p[0] + 9.0 * p[1]) % 360.0),
    );
    folder.refuses("interpolate turning.csv --grid 5 -o out.csv", "--circular 360");
    for said in ["--circular 360", "--max inf"] {
        folder.run(&format!("interpolate turning.csv {said} --grid 5 -o -"));
    }
    folder.write_samples("rising.csv", &sites, &sample(&sites, |p| 359.0 * p[0]));
    folder.run("interpolate rising.csv --grid 5 -o -");
}

#[test]
fn a_named_global_fit_is_that_fit_however_far_it_swings() {
    let (sites, values, far) = (random(31, 60, 2), noise(32, 60, 1.0), grid(5) * 9.0);
    let space = meshfree::saddle::Space::new(ThinPlate::CLASSIC);
    let plain = meshfree::global::Dense::fit(&space, sites.view(), values.view()).unwrap();
    let expected = plain.evaluate(far.view(), &Default::default()).unwrap().values;
    let model =
        Model::builder().with_kernel(ThinPlate::CLASSIC).fit(sites.view(), values.view()).unwrap();
    assert!(overshoot(&expected, &values) > 1.0 && at(&model, &far) == expected);
}

#[test]
fn a_fit_of_low_rank_is_the_dense_one_and_is_saved() {
    let (sites, targets) = (random(33, 900, 4), random(34, 200, 4));
    let values = sample(&sites, wave) + noise(35, 900, 0.1);
    for builder in [
        Model::builder().with_kernel(Gaussian).with_epsilon(0.7),
        Model::builder().with_kernel(Tension).with_epsilon(0.3),
    ] {
        let fit = |builder: Builder| {
            builder.with_smoothing(0.01).fit(sites.view(), values.view()).unwrap()
        };
        let (dense, low) = (fit(builder.clone()), fit(builder.with_rank(300)));
        assert!(rms(&(at(&low, &targets) - at(&dense, &targets))) < 3e-3, "{}", low.settings());
        assert_eq!(
            at(&Model::from_bytes(&low.to_bytes().unwrap()).unwrap(), &targets),
            at(&low, &targets)
        );
    }
}

#[test]
fn the_band_holds_between_survey_lines_and_a_small_region_stops_no_other() {
    let (mut sites, targets) = (random(36, 450, 2), random(37, 500, 2) * 0.9 + 0.05);
    sites.column_mut(1).mapv_inplace(|y| (10.0 * y).floor() / 9.0);
    let query = Query::new().with_std(true);
    let found = fitted(&sites, &sample(&sites, franke)).evaluate(targets.view(), &query).unwrap();
    let scores = (found.values - sample(&targets, franke)) / found.std.unwrap();
    assert!(scores.iter().filter(|score| score.abs() < 1.96).count() > 400);

    let labels =
        |count: usize| (0..count).map(|row| Some((row < 2).to_string())).collect::<Vec<_>>();
    let model = Model::builder()
        .with_regions(labels(500))
        .with_kernel(Power::CUBIC)
        .fit(targets.view(), sample(&targets, wave).view());
    let std = model
        .unwrap()
        .evaluate(random(38, 3, 2).view(), &query.with_regions(labels(3)))
        .unwrap()
        .std
        .unwrap();
    assert!(std[(0, 0)].is_infinite() && std[(2, 0)] < 0.01, "{std}");
}

#[test]
fn a_crowd_of_noisy_sites_is_no_slope_to_the_nearest_fit() {
    let closing = (random(39, 40, 2) - 0.5)
        * Array2::from_shape_fn((40, 1), |(step, _)| 0.3 * 0.6_f64.powi(step as i32));
    let (sites, targets) = (
        concatenate![Axis(0), random(40, 50, 2), closing + 0.5],
        random(41, 100, 2) * 0.006 + 0.497,
    );
    let values = sample(&sites, wave) + noise(42, 90, 1e-6);
    let model = Model::builder()
        .with_kernel(Power::CUBIC)
        .with_neighbors(20)
        .fit(sites.view(), values.view())
        .unwrap();
    assert!(
        largest(&(at(&model, &targets) - sample(&targets, wave))) < 3e-3,
        "the field itself changes by 1e-2 over the targets"
    );
}

#[test]
fn an_average_a_logarithm_or_a_rank_that_means_nothing_is_refused() {
    for (arguments, words) in [
        ("--average 0.5/cubic/1/1/0", "name its kernel"),
        ("--kernel cubic --average 1.5/cubic/1/1/0", "add up to less than 1"),
        ("--kernel cubic --average 0.5/cubic", "is no fit"),
        ("--kernel cubic --average 0.5/cubic/1/1/0/scale=1", "2 positive lengths"),
        ("--kernel cubic --rank 9", "low rank"),
        ("--method pu --rank 9", "a rank belongs"),
        ("--log-axes 1", "2 knees"),
        ("--log-axes 1,1 --period 1", "no logarithm"),
        ("--skew 0", "not 0"),
        ("--skew 1 --circular 9", "plain values"),
        ("--calm 0", "must be positive"),
    ] {
        Folder::new().refuses(&format!("validate clean.csv {arguments}"), words);
    }
}
