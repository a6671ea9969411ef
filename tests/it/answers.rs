//! Means over polygons, chances and draws.

use meshfree::data::Outline;
use meshfree::kernels::Power;
use meshfree::points::halton;
use meshfree::{Model, Query, Question, Transform};
use ndarray::{Array1, Array2, Axis};

use crate::command::Folder;
use crate::{largest, noise, random, sample, wave};

fn side_by_side(draws: &[Array2<f64>]) -> Array2<f64> {
    ndarray::concatenate(Axis(1), &draws.iter().map(|draw| draw.view()).collect::<Vec<_>>())
        .unwrap()
}

#[test]
fn draws_of_a_linear_spline_are_brownian_bridges() {
    let sites = Array2::from_shape_fn((11, 1), |(row, _)| row as f64);
    let model = Model::builder()
        .with_kernel(Power::LINEAR)
        .fit(sites.view(), noise(1, 11, 1.0).view())
        .unwrap();
    // Two targets are alike, one is a site, and the last lies beyond the next site.
    let targets = ndarray::array![[4.2], [4.7], [4.7], [5.0], [5.5]];
    let found =
        model.evaluate(targets.view(), &Query::new().with_std(true).with_draws(4000, 3)).unwrap();
    let errors = side_by_side(&found.draws) - &found.values;
    assert!(largest(&errors.row(3)) < 1e-6);
    let errors = errors / found.std.unwrap();
    let covariance = |a: usize, b: usize| errors.row(a).dot(&errors.row(b)) / 4000.0;
    let bridge = (0.2 * 0.3 / (0.8 * 0.7_f64)).sqrt();
    for (pair, exact) in [([0, 0], 1.0), ([0, 1], bridge), ([1, 2], 1.0), ([1, 4], 0.0)] {
        assert!((covariance(pair[0], pair[1]) - exact).abs() < 0.07, "{pair:?}");
    }
}

#[test]
fn draws_and_chances_agree_and_keep_to_limits_and_transforms() {
    let (sites, targets) = (halton(150, 2), random(2, 40, 2));
    let values = (2.0 * sample(&sites, wave) + noise(3, 150, 0.5)).exp();
    for builder in [
        Model::builder(),
        Model::builder().with_transform(Transform::Log),
        Model::builder().with_kernel(Power::CUBIC).with_min(1.0).with_max(4.0),
    ] {
        let model = builder.fit(sites.view(), values.view()).unwrap();
        let found = model
            .evaluate(targets.view(), &Query::new().with_exceed(2.0).with_draws(2000, 0))
            .unwrap();
        let draws = side_by_side(&found.draws);
        let often = draws.mapv(|draw| f64::from(draw > 2.0)).mean_axis(Axis(1)).unwrap();
        assert!(largest(&(often - found.above.unwrap().column(0))) < 0.06, "{}", model.flags());
        assert!(draws.iter().all(|&draw| draw >= 0.0), "{}", model.flags());
        let below_all = model.evaluate(targets.view(), &Query::new().with_exceed(-0.1)).unwrap();
        assert!(below_all.above.unwrap().iter().all(|&chance| chance == 1.0));
    }
}

#[test]
fn draws_depend_on_the_seed_and_not_on_the_threads_or_their_number() {
    let (folder, sites) = (Folder::new(), halton(100, 2));
    folder.write_samples("s.csv", &sites, &(sample(&sites, wave) + noise(1, 100, 0.2)));
    folder.run("interpolate s.csv --grid 2 --save m.npz -o -");
    let first =
        |flags: &str| folder.run(&format!("evaluate m.npz --grid 60 {flags} -o -")).column("v_1");
    assert_eq!(
        first("--simulate 1 --seed 5 --threads 1"),
        first("--simulate 20 --seed 5 --threads 3")
    );
    assert!(largest(&(first("--simulate 1 --seed 5") - first("--simulate 1"))) > 0.05);
    folder.refuses("evaluate m.npz --grid 5 --simulate 99999999999 -o o.csv", "at most");
}

#[test]
fn a_features_mean_has_its_holes_its_parts_and_true_areas() {
    let (folder, sites) = (Folder::new(), 4.0 * halton(300, 2));
    let values = sample(&sites, |p| p[0] * p[0]);
    folder.write_samples("s.csv", &sites, &values);
    let square = |low: i32, high: i32| {
        format!("[[{low},{low}],[{high},{low}],[{high},{high}],[{low},{high}],[{low},{low}]]")
    };
    let (framed, apart) =
        (format!("[{},{}]", square(0, 3), square(1, 2)), format!("[{}]", square(3, 4)));
    folder.write("p.geojson", format!(r#"{{"type":"Feature","properties":{{"name":"both"}},"geometry":{{"type":"MultiPolygon","coordinates":[{framed},{apart}]}}}}"#));
    let run = folder.run("interpolate s.csv --over p.geojson -o -");
    assert!(run.stdout.contains("both,") && run.column("area") == ndarray::array![9.0]);
    assert!((run.column("v")[0] - 37.0 / 9.0).abs() < 1e-9, "{}", run.stdout);

    folder.write_table(
        "s.csv",
        "lat,v,lon",
        &ndarray::stack![Axis(1), sites.column(1), values.column(0), sites.column(0)],
    );
    let band = |south: f64, north: f64| {
        6371.0088_f64.powi(2)
            * (north - south).to_radians()
            * (north.to_radians().sin() - south.to_radians().sin())
    };
    let run = folder.run("interpolate s.csv --over p.geojson -o -");
    assert!(
        (run.column("area")[0] / (band(0.0, 3.0) - band(1.0, 2.0) + band(3.0, 4.0)) - 1.0).abs()
            < 1e-6
    );
    assert!((run.column("v")[0] - 37.0 / 9.0).abs() < 0.01, "{}", run.stdout);
    folder.refuses("interpolate s.csv --over p.geojson -o o.tif", "a table");
}

#[test]
fn the_mean_of_noise_has_its_standard_error_and_that_of_a_logarithm_is_no_median() {
    let (sites, errors) = (halton(400, 2), noise(9, 400, 1.0));
    let whole =
        Outline::new(vec![vec![vec![[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]]]).unwrap();
    let mut question = Question::default();
    question.std = true;
    let over = |builder: meshfree::Builder, values: &Array2<f64>| -> Array1<f64> {
        builder
            .fit(sites.view(), values.view())
            .unwrap()
            .over(&whole, &question)
            .unwrap()
            .results
            .row(0)
            .to_owned()
    };
    let plain = over(Model::builder(), &(sample(&sites, |p| p[0]) + &errors));
    assert!((0.6..1.7).contains(&(plain[2] / (errors.std(0.0) / 20.0))), "{plain}");
    let values = (sample(&sites, |p| 3.0 * p[0]) + &errors / errors.std(0.0)).exp();
    let logged = over(Model::builder().with_transform(Transform::Log), &values);
    let (median, deviation) = (3.0_f64.exp_m1() / 3.0, logged[2]);
    assert!((logged[1] - median * 0.5_f64.exp()).abs() < 2.0 * deviation, "{logged}");
    assert!(logged[1] - median > 3.0 * deviation, "{logged}");
}

#[test]
fn a_quadratures_estimate_covers_noise() {
    let (nodes, progress) = (halton(300, 2), meshfree::Progress::default());
    let rule = meshfree::pde::Quadrature::new(
        nodes.view(),
        meshfree::pde::Region::Box(&[(0.0, 1.0); 2]),
        None,
        &progress,
    )
    .unwrap();
    let ratio = |seed: u64| {
        rule.integrate(noise(seed, 300, 1.0).column(0))
            .map(|(error, estimate)| error / estimate)
            .unwrap()
    };
    assert!((0.5..1.2).contains(&Array1::from_iter((0..60).map(ratio)).std(0.0)));
}
