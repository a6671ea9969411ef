use meshfree_core::Operator;
use meshfree_core::points::halton;
use meshfree_kernels::{AnyKernel, Matern, Power, ThinPlate};
use meshfree_local::{Greedy, Local, Mls, Patches, Profile, Request};
use meshfree_saddle::Space;
use ndarray::{Array2, array, s};

use crate::{largest, random, sample, wave};

#[test]
fn the_partition_interpolates_in_any_dimension_and_reproduces_its_polynomials() {
    for dimension in [1, 2, 3, 5] {
        let (sites, targets) =
            (random(1, 1500, dimension).mapv(|x| x * x), random(2, 200, dimension) * 5.0 - 2.0);
        let values = ndarray::concatenate![
            ndarray::Axis(1),
            sample(&sites, |p| p.sum().sin()),
            sample(&sites, |p| 2.0 - p.sum())
        ];
        let fit =
            Patches::new(Space::new(ThinPlate::CLASSIC)).fit(sites.view(), values.view()).unwrap();
        let at_sites = fit.evaluate(sites.view(), &Request::new().with_power(true)).unwrap();
        assert!(largest(&(at_sites.values - &values)) < 1e-9, "{dimension}");
        assert!(at_sites.power.unwrap().iter().all(|&power| power == 0.0), "{dimension}");
        let outside = fit.evaluate(targets.view(), &Request::new()).unwrap().values;
        assert!(
            largest(&(&outside.slice(s![.., 1..]) - sample(&targets, |p| 2.0 - p.sum()))) < 1e-7,
            "{dimension}"
        );
    }
}

#[test]
fn the_partition_has_no_jump_in_value_or_gradient() {
    let sites = random(3, 3000, 2).mapv(|x| x * x);
    let fit = Patches::new(Space::new(Power::CUBIC))
        .fit(sites.view(), sample(&sites, |p| (20.0 * p[0] * p[1]).sin()).view())
        .unwrap();
    let request = ["0.8*dx+0.6*dy", "0.64*dxx+0.96*dxy+0.36*dyy"]
        .map(|text| Operator::parse(text, 2).unwrap())
        .into_iter()
        .fold(Request::new(), Request::with_derivative);
    let (h, count) = (1e-5, 160_000);
    let transect =
        Array2::from_shape_fn((count, 2), |(i, axis)| [0.8, 0.6][axis] * i as f64 * h - 0.1);
    let field = fit.evaluate(transect.view(), &request).unwrap();
    // A jump would show as a step that the derivative does not account for.
    for (f, slope, limit) in [
        (&field.values, &field.derivatives[0], 1e-10),
        (&field.derivatives[0], &field.derivatives[1], 1e-6),
    ] {
        let (steps, expected) = (
            &f.slice(s![1.., ..]) - &f.slice(s![..-1, ..]),
            (&slope.slice(s![1.., ..]) + &slope.slice(s![..-1, ..])) * h / 2.0,
        );
        assert!(largest(&(steps - expected)) < limit);
    }
}

#[test]
fn patches_reach_across_survey_lines() {
    let sites = Array2::from_shape_fn((12_006, 2), |(i, axis)| {
        [(i % 2001) as f64 / 2000.0, (i / 2001) as f64 / 5.0][axis]
    });
    let (fit, targets) = (
        Patches::new(Space::new(ThinPlate::CLASSIC))
            .fit(sites.view(), sample(&sites, wave).view())
            .unwrap(),
        random(4, 3000, 2),
    );
    let field = fit.evaluate(targets.view(), &Request::new()).unwrap();
    assert!(largest(&(field.values - sample(&targets, wave))) < 0.05 && field.lowered.is_empty());
}

#[test]
fn least_squares_keeps_its_order_up_to_a_jump_only_when_it_knows_the_region() {
    let region = |p: &[f64]| f64::from((p[0] - 0.5).hypot(p[1] - 0.45) < 0.25);
    let f = |p: ndarray::ArrayView1<'_, f64>| {
        wave(p) + meshfree_local::ScaleFunction::at(&region, &p.to_vec())
    };
    let targets = random(5, 20_000, 2);
    let order = |mls: Mls| {
        let error = |sites: Array2<f64>| {
            let field = Local::new(sites.view(), mls.clone())
                .unwrap()
                .recover(sample(&sites, f).view(), targets.view(), &Request::new())
                .unwrap();
            (field.values - sample(&targets, f)).pow2().sum().sqrt()
        };
        (error(halton(1000, 2)) / error(halton(16_000, 2))).log2() / 2.0
    };
    let classic = Mls::new(1, Profile::Wendland).unwrap();
    assert!((0.35..0.65).contains(&order(classic.clone())));
    assert!((1.8..2.3).contains(&order(classic.with_scale_function(region))));
}

#[test]
fn least_squares_differentiates_its_polynomials_and_can_interpolate() {
    let (sites, request) =
        (random(6, 400, 2), Request::new().with_derivative(Operator::laplacian(2)));
    let values = ndarray::concatenate![
        ndarray::Axis(1),
        sample(&sites, |p| p[0] * (p[0] - p[1])),
        random(7, 400, 1)
    ];
    for profile in [Profile::Wendland, Profile::Gaussian, Profile::Matern, Profile::Interpolating] {
        let field = Local::new(sites.view(), Mls::new(2, profile).unwrap())
            .unwrap()
            .recover(values.view(), sites.view(), &request)
            .unwrap();
        assert!(
            field.derivatives[0].column(0).iter().all(|laplacian| (laplacian - 2.0).abs() < 1e-4),
            "{profile}"
        );
        assert_eq!(field.values == values, profile == Profile::Interpolating);
    }
}

#[test]
fn greedy_weights_are_the_optimal_ones_of_the_nodes_chosen() {
    let (sites, targets, kernel) = (
        random(8, 300, 2),
        random(9, 40, 2),
        AnyKernel::from(Matern::new(3.0).unwrap()).with_epsilon(6.0).unwrap(),
    );
    for (constants, operator) in
        [(false, Operator::value()), (true, Operator::value()), (true, Operator::laplacian(2))]
    {
        let local = Local::new(sites.view(), Greedy::new(kernel.clone()).with_constants(constants))
            .unwrap();
        for formula in
            local.formulas(&[operator.clone().into()], targets.view(), false).unwrap().iter()
        {
            let nodes = sites.select(
                ndarray::Axis(0),
                &formula.nodes.iter().map(|&node| node as usize).collect::<Vec<_>>(),
            );
            let saddle = meshfree_saddle::Saddle::new(
                &Space::new(kernel.clone()).with_degree(constants.then_some(0)),
                nodes.view(),
            )
            .unwrap();
            let expected = saddle
                .weights(&operator, &targets.row(formula.slot.target as usize).to_vec())
                .unwrap();
            assert_eq!(formula.nodes.len(), 10);
            assert!(
                (&expected - &ndarray::aview1(formula.weights)).abs().sum()
                    < 1e-7 * expected.abs().sum()
            );
        }
        let on_site =
            local.recover(sites.view(), sites.slice(s![..9, ..]), &Request::new()).unwrap();
        assert_eq!(on_site.values, sites.slice(s![..9, ..]));
    }
    assert!(Local::new(array![[0.0]].view(), Greedy::new(Power::CUBIC)).is_err());
}
