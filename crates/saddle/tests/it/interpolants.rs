use meshfree_core::Operator;
use meshfree_core::points::halton;
use meshfree_kernels::{AnyKernel, Power, ThinPlate};
use meshfree_saddle::{Error, Form, Saddle, Space};
use ndarray::{Axis, array, s};

use crate::{largest, random, ring};

const FORMS: [Form; 3] = [Form::NullSpace, Form::Pseudoinverse, Form::QuadraticProgram];

#[test]
fn every_form_interpolates_and_agrees_with_its_weights() {
    for dimension in [1, 2, 3, 6] {
        let (sites, targets) = (halton(40, dimension), random(1, 9, dimension) * 0.4 + 0.5);
        for (name, columns) in
            [("linear", 1), ("thin_plate_spline", 3), ("cubic", 7), ("matern:1.5", 2)]
        {
            let (space, values) =
                (Space::new(AnyKernel::parse(name, dimension).unwrap()), random(2, 40, columns));
            for form in FORMS {
                let saddle = Saddle::new(&space.clone().with_form(form), sites.view()).unwrap();
                let fit = saddle.interpolate(values.view()).unwrap();
                assert!(
                    largest(
                        &(fit
                            .evaluate(&Operator::value(), sites.view(), &Default::default())
                            .unwrap()
                            - &values)
                    ) < 1e-7
                );
                let slope = fit
                    .evaluate(&Operator::partial(&[1]), targets.view(), &Default::default())
                    .unwrap();
                let weights = saddle.weights_at(&Operator::partial(&[1]), targets.view()).unwrap();
                assert!(
                    largest(&(weights.t().dot(&values) - &slope)) < 1e-7 * largest(&slope),
                    "{name} {form:?}"
                );
            }
        }
    }
}

#[test]
fn the_forms_agree_on_a_deficient_set() {
    let along = Operator::parse("-0.8*dx+0.6*dy", 2).unwrap();
    let weights = FORMS.map(|form| {
        let space = Space::new(Power::QUINTIC).with_degree(3).with_form(form);
        Saddle::new(&space, ring(16).view()).unwrap().weights(&along, &[0.6, 0.8]).unwrap()
    });
    for other in &weights[1..] {
        assert!(largest(&(other - &weights[0])) < 1e-9);
    }
}

#[test]
fn polynomials_and_their_derivatives_are_reproduced() {
    let (sites, targets) = (random(3, 50, 2), random(4, 20, 2));
    let values =
        sites.map_axis(Axis(1), |p| p[0] * p[0] * p[1] - 3.0 * p[1] + 7.0).insert_axis(Axis(1));
    let saddle =
        Saddle::new(&Space::new(Power::CUBIC).with_degree(3).with_smoothing(0.1), sites.view())
            .unwrap();
    let laplacian = saddle
        .interpolate(values.view())
        .unwrap()
        .evaluate(&Operator::laplacian(2), targets.view(), &Default::default())
        .unwrap();
    assert!(largest(&(laplacian - 2.0 * &targets.slice(s![.., 1..]))) < 1e-11);
}

#[test]
fn smoothing_leaves_the_residual_that_it_defines() {
    let (sites, values) = (random(5, 30, 2), random(6, 30, 1));
    let smoothing = random(7, 30, 1).mapv(f64::abs);
    let space = Space::new(ThinPlate::CLASSIC).with_smoothing(smoothing.column(0).to_vec());
    let fit = Saddle::new(&space, sites.view()).unwrap().interpolate(values.view()).unwrap();
    let residual =
        values - fit.evaluate(&Operator::value(), sites.view(), &Default::default()).unwrap();
    assert!(largest(&(residual - smoothing * fit.coefficients())) < 1e-12);
}

#[test]
fn a_degree_below_the_kernels_needs_still_interpolates() {
    let (sites, values) = (random(8, 25, 2), random(9, 25, 1));
    let saddle = Saddle::new(&Space::new(Power::CUBIC).with_degree(None), sites.view()).unwrap();
    let fitted = saddle
        .interpolate(values.view())
        .unwrap()
        .evaluate(&Operator::value(), sites.view(), &Default::default())
        .unwrap();
    assert!(largest(&(fitted - values)) < 1e-9);
}

#[test]
fn faults_are_typed() {
    let space = Space::new(ThinPlate::CLASSIC);
    let twice = array![[0.0, 1.0], [1.0, 0.0], [0.0, 1.0]];
    assert_eq!(Saddle::new(&space, twice.view()).unwrap_err(), Error::Coincident(0, 2));
    assert_eq!(
        Saddle::new(&space.clone().with_smoothing(-1.0), twice.view()).unwrap_err(),
        Error::Smoothing(-1.0)
    );
    let sites = halton(9, 2);
    let fit =
        Saddle::new(&space, sites.view()).unwrap().interpolate(random(1, 9, 1).view()).unwrap();
    assert!(fit.evaluate(&Operator::partial(&[1]), sites.view(), &Default::default()).is_ok());
    assert!(matches!(
        fit.evaluate(&Operator::laplacian(2), sites.view(), &Default::default()),
        Err(Error::Kernel(_))
    ));
    let flat = Space::new(AnyKernel::parse("multiquadric", 2).unwrap().with_epsilon(1e-3).unwrap());
    assert!(Saddle::new(&flat, halton(30, 2).view()).unwrap().is_ill_conditioned());
}
