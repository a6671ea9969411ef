use std::ops::ControlFlow;

use meshfree_core::points::halton;
use meshfree_core::{Operator, Progress};
use meshfree_kernels::{Power, ThinPlate};
use meshfree_local::{Error, Guard, Local, Request};
use meshfree_saddle::Space;
use ndarray::{Array2, array};

use crate::{largest, random, sample, wave};

fn thin_plate(sites: &Array2<f64>) -> Local {
    Local::new(sites.view(), Space::new(ThinPlate::CLASSIC)).unwrap()
}

fn survey_lines(jitter: f64) -> Array2<f64> {
    let lines = Array2::from_shape_fn((1206, 2), |(i, axis)| {
        [(i % 201) as f64 / 200.0, (i / 201) as f64 / 5.0][axis]
    });
    lines + random(1, 1206, 2) * jitter
}

#[test]
fn the_order_of_convergence_is_one_above_the_degree() {
    let targets = random(1, 400, 2) * 0.8 + 0.1;
    let error = |count| {
        let sites = halton(count, 2);
        let local = Local::new(sites.view(), Space::new(Power::CUBIC).with_degree(3)).unwrap();
        let field =
            local.recover(sample(&sites, wave).view(), targets.view(), &Request::new()).unwrap();
        (field.values - sample(&targets, wave)).pow2().sum().sqrt()
    };
    let order = (error(500) / error(8000)).log2() / 2.0;
    assert!((3.7..4.6).contains(&order), "{order}");
}

#[test]
fn data_is_returned_exactly_at_its_sites_with_no_uncertainty() {
    let (sites, values) = (random(2, 300, 3), random(3, 300, 2));
    let field = thin_plate(&sites)
        .recover(values.view(), sites.view(), &Request::new().with_power(true))
        .unwrap();
    assert_eq!(field.values, values);
    assert!(field.power.unwrap().iter().all(|&power| power == 0.0));
}

#[test]
fn one_thread_gives_the_bits_of_several() {
    let (sites, targets) = (random(4, 3000, 2), random(5, 5000, 2));
    let request = Request::new().with_derivative(Operator::partial(&[1]));
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            thin_plate(&sites)
                .recover(sample(&sites, wave).view(), targets.view(), &request)
                .unwrap()
        })
    });
    assert_eq!((one.values, one.derivatives), (three.values, three.derivatives));
}

#[test]
fn collinear_stencils_widen_to_the_next_line() {
    let (sites, targets) = (survey_lines(0.0), random(6, 3000, 2));
    let field = thin_plate(&sites)
        .recover(sample(&sites, wave).view(), targets.view(), &Request::new())
        .unwrap();
    assert!(largest(&(field.values - sample(&targets, wave))) < 0.05);
    assert!(field.lowered.is_empty());
}

#[test]
fn the_guard_repairs_only_the_column_that_swings() {
    let (sites, targets) = (survey_lines(1e-5), random(7, 2000, 2));
    let noisy = sample(&sites, wave) + random(8, 1206, 1) * 0.01;
    let values = ndarray::concatenate![ndarray::Axis(1), noisy, sample(&sites, |p| p[0] - p[1])];
    let (local, guard) =
        (thin_plate(&sites), Guard::new(sites.view(), values.view(), Some(1)).unwrap());
    let bare = local.recover(values.view(), targets.view(), &Request::new()).unwrap();
    let guarded = local
        .recover_guarded(values.view(), targets.view(), &Request::new(), Some(&guard))
        .unwrap();
    assert!(bare.values.column(0).iter().any(|&value| guard.is_out_of_range(0, value)));
    assert!(!guarded.values.column(0).iter().any(|&value| guard.is_out_of_range(0, value)));
    assert!(!guarded.repaired.is_empty());
    assert_eq!(guarded.values.column(1), bare.values.column(1));
}

#[test]
fn a_degree_is_lowered_only_on_request_and_reported() {
    let sites = halton(200, 1).dot(&array![[1.0, 0.3]]);
    let (values, targets) = (sample(&sites, wave), array![[0.5, 0.15], [0.5, 0.6]]);
    let refusal =
        thin_plate(&sites).recover(values.view(), targets.view(), &Request::new()).unwrap_err();
    assert!(matches!(refusal, Error::Target { target: 1, cause } if cause.missed().is_some()));
    let field = thin_plate(&sites)
        .with_lowering(true)
        .recover(values.view(), targets.view(), &Request::new())
        .unwrap();
    assert_eq!(field.lowered, [(1, Some(0))]);
}

#[test]
fn the_callback_can_cancel() {
    let sites = halton(100, 2);
    let local = thin_plate(&sites).with_progress(Progress::new(|_| ControlFlow::Break(())));
    let outcome = local.recover(sample(&sites, wave).view(), sites.view(), &Request::new());
    assert_eq!(outcome.unwrap_err(), meshfree_core::Cancelled.into());
}
