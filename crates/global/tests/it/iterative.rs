//! The iterative fit and its factor, against the dense fit.

use std::ops::ControlFlow;

use meshfree_core::{Cancelled, Operator, Progress};
use meshfree_global::{Dense, Error, InverseFactor, Iterative};
use meshfree_kernels::{Power, ThinPlate};
use meshfree_local::Request;
use meshfree_saddle::{Smoothing, Space};
use ndarray::{Array2, Axis, array, s};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::{kernel, largest};

fn random(seed: u64, rows: usize, columns: usize) -> Array2<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    Array2::from_shape_simple_fn((rows, columns), || rng.random())
}

/// One column with a range of about 2, and this much noise.
fn wave(sites: &Array2<f64>, noise: f64) -> Array2<f64> {
    (sites.sum_axis(Axis(1)).insert_axis(Axis(1)) * 4.0).sin() + random(9, sites.nrows(), 1) * noise
}

fn fit(space: &Space, sites: &Array2<f64>, values: &Array2<f64>, tolerance: f64) -> Iterative {
    Iterative::fit(space, sites.view(), values.view(), tolerance, &Progress::default()).unwrap()
}

/// The largest difference from the dense fit at the targets.
fn apart(space: &Space, [sites, values, targets]: [&Array2<f64>; 3]) -> f64 {
    let (request, iterative) = (Request::new(), fit(space, sites, values, 1e-8));
    let dense = Dense::fit(space, sites.view(), values.view()).unwrap();
    largest(
        iterative.evaluate(targets.view(), &request).unwrap().values
            - dense.evaluate(targets.view(), &request).unwrap().values,
    )
}

#[test]
fn it_agrees_with_the_dense_fit_for_every_kernel_and_kind_of_smoothing() {
    let count = 1200;
    let by_site =
        |smoothing: fn(usize) -> f64| (0..count).map(smoothing).collect::<Vec<_>>().into();
    let smoothings: [Smoothing; 6] = [
        0.0.into(),
        1e-4.into(),
        100.0.into(),
        by_site(|site| 0.1_f64.powi(site as i32 % 7)),
        by_site(|site| if site % 2 == 0 { 0.1 } else { 0.0 }),
        by_site(|site| if site % 3 == 0 { 1e14 } else { 0.0 }),
    ];
    for dimension in [2, 3, 5] {
        let (sites, targets) = (random(1, count, dimension), random(2, 200, dimension));
        let values = wave(&sites, 0.1);
        for name in ["linear", "phs:1.5", "tps:1", "cubic", "matern:1.5"] {
            for (at, smoothing) in smoothings.iter().enumerate() {
                let space = Space::new(kernel(name, 3.0)).with_smoothing(smoothing.clone());
                let apart = apart(&space, [&sites, &values, &targets]);
                assert!(apart < 1e-6, "{name} in {dimension}, smoothing {at}: {apart}");
            }
        }
    }
}

#[test]
fn it_agrees_at_any_degree_and_on_sites_that_leave_the_polynomials_open() {
    let (square, targets) = (random(3, 1000, 2), random(4, 200, 3));
    let values = wave(&square, 0.0);
    let plane = square.dot(&array![[1.0, 0.0, 0.3], [0.0, 1.0, -0.2]]);
    let line = square.slice(s![.., ..1]).dot(&array![[1.0, 2.0, 0.5]]);
    let spline = Space::new(ThinPlate::CLASSIC);
    assert!(apart(&spline, [&plane, &values, &targets]) < 1e-6);
    assert!(apart(&spline.clone().with_smoothing(1e-3), [&line, &values, &targets]) < 1e-6);
    let targets = random(4, 200, 2);
    assert!(apart(&spline.with_degree(4), [&square, &values, &targets]) < 1e-6);
    let bare = Space::new(kernel("matern:0.5", 3.0)).with_degree(None);
    assert!(apart(&bare, [&square, &(&values + 5.0), &targets]) < 1e-6);
    for count in 1..6 {
        let [sites, values] = [&square, &values].map(|all| all.slice(s![..count, ..]).to_owned());
        assert!(apart(&Space::new(Power::CUBIC), [&sites, &values, &targets]) < 1e-6, "{count}");
    }
}

#[test]
fn a_tolerance_below_rounding_leaves_the_same_function() {
    let (targets, request) = (random(2, 200, 2) * 10.0, Request::new());
    for seed in 0..4 {
        // Thirty contours, whose values are rough across them.
        let mut sites = random(seed, 1500, 2) * 10.0;
        let values = (3.0 * &sites.slice(s![.., 1..])).floor();
        let heights = &values.column(0) / 3.0 + sites.column(0).sin();
        sites.column_mut(1).assign(&heights);
        for smoothing in [0.01, 0.1, 10.0] {
            let space = Space::new(ThinPlate::CLASSIC).with_smoothing(smoothing);
            let dense = Dense::fit(&space, sites.view(), values.view()).unwrap();
            let found = fit(&space, &sites, &values, 1e-16).evaluate(targets.view(), &request);
            let expected = dense.evaluate(targets.view(), &request).unwrap().values;
            let apart = largest(found.unwrap().values - expected);
            assert!(apart < 1e-9, "seed {seed}, smoothing {smoothing}: {apart:e}");
        }
    }
}

#[test]
fn the_residual_that_it_reports_is_true_and_its_iterations_hardly_grow() {
    let iterations = [3000, 30_000].map(|count| {
        let unit = random(5, count, 2);
        // The columns differ in size, and the coordinates are like those of a map.
        let values = ndarray::concatenate![Axis(1), wave(&unit, 0.2), wave(&unit, 0.0) * 1e9];
        let sites = unit * 1e4 + array![5e5, 6e6];
        let fit = fit(&Space::new(ThinPlate::CLASSIC), &sites, &values, 1e-6);
        let direct = fit
            .expansion()
            .evaluate(&Operator::value(), sites.view(), &Default::default())
            .unwrap();
        let fast = fit.evaluate(sites.view(), &Request::new()).unwrap().values;
        for (j, column) in fit.convergence().iter().enumerate() {
            let miss = |found: &Array2<f64>| largest((found - &values).select(Axis(1), &[j]));
            assert!(miss(&direct) <= 1e-6 * column.range && miss(&fast) <= 1e-6 * column.range);
            assert!((miss(&direct) - column.residual).abs() <= 1e-7 * column.range, "{column:?}");
        }
        fit.convergence()[0].iterations
    });
    assert!(2 * iterations[1] <= 3 * iterations[0], "{iterations:?}");
}

#[test]
fn derivatives_on_a_large_grid_are_those_of_direct_sums() {
    let (sites, targets) = (random(6, 3000, 2), random(7, 20_000, 2));
    let fit = fit(&Space::new(Power::CUBIC), &sites, &wave(&sites, 0.0), 1e-7);
    let operators = [Operator::partial(&[0, 1]), Operator::laplacian(2)];
    let request = operators.iter().cloned().fold(Request::new(), Request::with_derivative);
    let found = fit.evaluate(targets.view(), &request).unwrap().derivatives;
    for (operator, found) in operators.iter().zip(found) {
        let direct =
            fit.expansion().evaluate(operator, targets.view(), &Default::default()).unwrap();
        let apart = largest(found - &direct) / largest(direct);
        assert!(apart < 1e-7, "{operator}: {apart}");
    }
}

#[test]
fn a_dense_fit_on_a_large_grid_keeps_its_digits() {
    let (sites, targets) = (random(6, 2000, 2), random(7, 300_000, 2));
    let fit = Dense::fit(&Space::new(ThinPlate::CLASSIC), sites.view(), wave(&sites, 0.0).view());
    let values = |targets| fit.as_ref().unwrap().evaluate(targets, &Request::new()).unwrap().values;
    let some = s![..;100, ..];
    assert!(largest(values(targets.slice(some)) - values(targets.view()).slice(some)) < 1e-13);
}

#[test]
fn sites_too_close_for_their_values_spoil_only_themselves() {
    let (mut sites, targets) = (random(8, 3000, 2), random(9, 500, 2));
    let mut values = wave(&sites, 0.0);
    for (copy, gap) in [(1, 1e-9), (2, 0.0)] {
        let moved = &sites.row(copy + 10) + gap;
        sites.row_mut(copy).assign(&moved);
        values[(copy, 0)] = values[(copy + 10, 0)] + 0.002;
    }
    let fit = fit(&Space::new(ThinPlate::CLASSIC), &sites, &values, 1e-6);
    // The best that any function can do at a repeated site is the mean.
    assert!((fit.convergence()[0].residual - 0.001).abs() < 1e-5, "{:?}", fit.convergence());
    let errors =
        fit.evaluate(targets.view(), &Request::new()).unwrap().values - wave(&targets, 0.0);
    assert!(errors.pow2().mean().unwrap().sqrt() < 1e-3);
}

#[test]
fn flat_smooth_kernels_converge_with_any_smoothing() {
    let sites = random(17, 15_000, 2);
    for (name, epsilon) in [("matern:2.5", 2.8), ("quintic", 1.0)] {
        for smoothing in [1e-6, 1e-4, 2e-3] {
            let space = Space::new(kernel(name, epsilon)).with_smoothing(smoothing);
            let end = fit(&space, &sites, &wave(&sites, 0.2), 1e-6).convergence()[0];
            assert!(end.share() <= 1e-6 && end.iterations < 20, "{name} {smoothing}: {end:?}");
        }
    }
}

#[test]
fn tight_clusters_converge() {
    let centres = random(10, 10, 2).select(Axis(0), &(0..4000).map(|i| i % 10).collect::<Vec<_>>());
    let sites = centres + random(11, 4000, 2) * 1e-7;
    for name in ["linear", "tps:1", "cubic", "quintic"] {
        for (noise, smoothing) in [(0.0, 0.0), (0.1, 1e-4)] {
            let space = Space::new(kernel(name, 1.0)).with_smoothing(smoothing);
            let end = fit(&space, &sites, &wave(&sites, noise), 1e-5).convergence()[0];
            assert!(end.share() <= 1e-5, "{name} {smoothing}: {end:?}");
        }
    }
}

#[test]
fn the_variance_is_never_below_the_dense_one_and_near_it_even_across_a_gap() {
    let mut sites = random(12, 2000, 2) * 50.0;
    sites.column_mut(0).mapv_inplace(|x| if x > 25.0 { x + 20.0 } else { x });
    let (values, targets) = (wave(&sites, 0.0), random(13, 300, 2) * array![70.0, 50.0]);
    let request = Request::new().with_power(true);
    for space in [Space::new(Power::LINEAR), Space::new(ThinPlate::CLASSIC).with_smoothing(1.0)] {
        let dense = Dense::fit(&space, sites.view(), values.view()).unwrap();
        let dense = dense.evaluate(targets.view(), &request).unwrap();
        let own = fit(&space, &sites, &values, 1e-6).evaluate(targets.view(), &request).unwrap();
        let ratios = (own.variance.unwrap() / dense.variance.unwrap()).sqrt();
        for (ratio, x) in ratios.into_iter().zip(targets.column(0)) {
            // In the gap, both its whole edges count, and a few dozen sites cannot stand for them.
            let most = if (24.0..46.0).contains(x) { 1.15 } else { 1.02 };
            assert!((1.0 - 1e-9..most).contains(&ratio), "{ratio} at {x}");
        }
        assert!((own.power.unwrap() - dense.power.unwrap()).iter().all(|&excess| excess > -1e-9));
    }
}

#[test]
fn the_factor_gives_nearly_the_dense_likelihood_and_leave_one_out() {
    let sites = random(14, 2000, 2);
    let values = wave(&sites, 0.2);
    for name in ["linear", "tps:1", "matern:1.5"] {
        for smoothing in [0.0, 1e-3, 1.0] {
            let space = Space::new(kernel(name, 5.0)).with_smoothing(smoothing);
            let dense = Dense::fit(&space, sites.view(), values.view()).unwrap();
            let factor = InverseFactor::new(&space, sites.view(), &Progress::default()).unwrap();

            let exact = dense.likelihood(values.view()).unwrap();
            let near = factor.likelihood(values.view()).unwrap();
            let variance = exact.best_variances()[0];
            assert!((near.best_variances()[0] / variance - 1.0).abs() < 0.02, "{name} {smoothing}");
            assert!((near.at(variance) - exact.at(variance))[0].abs() < 20.0, "{name} {smoothing}");

            let exact = dense.leave_one_out().unwrap().residuals;
            let misses = factor.leave_one_out(values.view()).unwrap().residuals - &exact;
            assert!(misses.pow2().sum() < 0.01 * exact.pow2().sum(), "{name} {smoothing}");
        }
    }
}

#[test]
fn the_threads_change_no_bit() {
    let (sites, space) = (random(15, 12_000, 2), Space::new(Power::CUBIC).with_smoothing(1e-3));
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| fit(&space, &sites, &wave(&sites, 0.1), 1e-6))
    });
    assert_eq!(one.expansion().coefficients(), three.expansion().coefficients());
}

#[test]
fn it_refuses_what_it_cannot_solve_and_can_be_cancelled_while_it_iterates() {
    let sites = random(16, 500, 2);
    let stop = Progress::new(|step| match (step.stage, step.done) {
        ("iterating", 2) => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    let error = |space: Space, tolerance: f64| {
        Iterative::fit(&space, sites.view(), wave(&sites, 0.1).view(), tolerance, &stop)
            .unwrap_err()
    };
    assert_eq!(error(Space::new(kernel("gaussian", 1.0)), 1e-6), Error::TooSmooth);
    assert_eq!(error(Space::new(Power::CUBIC).with_degree(0), 1e-6), Error::Indefinite(1));
    assert_eq!(error(Space::new(Power::CUBIC), 0.0), Error::Tolerance(0.0));
    assert_eq!(error(Space::new(Power::CUBIC), 1e-6), Cancelled.into());
}
