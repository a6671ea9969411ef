//! Tests of the global methods. `cargo xtask experiment` compares them with reference values.
#![cfg(test)]

mod iterative;

use meshfree_core::Operator;
use meshfree_core::points::halton;
use meshfree_global::{
    Basis, Decomposition, Dense, Kriging, ReproducingKernel, Truncation, Unified,
};
use meshfree_kernels::{AnyKernel, Power};
use meshfree_linalg::Eigen;
use meshfree_local::Request;
use meshfree_saddle::{Centres, Space};
use ndarray::{Array2, Axis, s};
use rand::{RngExt, SeedableRng, rngs::StdRng};

fn largest(array: Array2<f64>) -> f64 {
    array.iter().map(|x| x.abs()).max_by(f64::total_cmp).unwrap()
}

fn waves(sites: &Array2<f64>) -> Array2<f64> {
    (sites * 4.0).sin()
}

fn kernel(name: &str, epsilon: f64) -> AnyKernel {
    AnyKernel::parse(name, 2).unwrap().with_epsilon(epsilon).unwrap()
}

#[test]
fn leave_one_out_equals_fitting_again() {
    let (sites, space) = (halton(40, 2), Space::new(Power::CUBIC).with_smoothing(0.01));
    let values = waves(&sites);
    let fit = Dense::fit(&space, sites.view(), values.view()).unwrap();
    let rest = Dense::fit(&space, sites.slice(s![1.., ..]), values.slice(s![1.., ..])).unwrap();
    let expected = &values.slice(s![..1, ..])
        - rest.evaluate(sites.slice(s![..1, ..]), &Request::new()).unwrap().values;
    assert!(largest(expected - fit.leave_one_out().unwrap().residuals.slice(s![..1, ..])) < 1e-11);
}

#[test]
fn a_large_dense_fit_is_that_of_the_factors_whichever_way_it_is_found() {
    let mut rng = StdRng::seed_from_u64(2);
    let sites = Array2::from_shape_simple_fn((3100, 2), || rng.random::<f64>());
    let (values, targets) = (waves(&sites).slice_move(s![.., ..1]), halton(22_000, 2));
    let thin_plate = Space::new(meshfree_kernels::ThinPlate::CLASSIC);
    for space in [thin_plate.clone(), Space::new(Power::LINEAR).with_smoothing(0.01)] {
        let fit = Dense::fit(&space, sites.view(), values.view()).unwrap();
        assert!(!fit.is_singular().unwrap());
        // The one is iterated and summed by multipoles, the other factored and summed directly.
        let factored = fit.saddle().unwrap().interpolate(values.view()).unwrap();
        assert_ne!(fit.expansion().coefficients(), factored.coefficients());
        let direct =
            factored.evaluate(&Operator::value(), targets.view(), &Default::default()).unwrap();
        let apart = largest(fit.evaluate(targets.view(), &Request::new()).unwrap().values - direct);
        assert!(apart < 1e-12, "{apart:e}");
    }

    let mut twins = sites.clone();
    twins.row_mut(9).assign(&(&sites.row(5) + 1e-9));
    assert!(Dense::fit(&thin_plate, twins.view(), values.view()).unwrap().is_singular().unwrap());
    twins.row_mut(9).assign(&sites.row(5));
    assert!(Dense::fit(&thin_plate, twins.view(), values.view()).is_err());
}

#[test]
fn the_sparse_and_the_dense_fit_agree() {
    let (sites, targets) = (halton(300, 2), halton(330, 2).slice_move(s![290.., ..]));
    let request = Request::new().with_derivative(Operator::laplacian(2)).with_power(true);
    for epsilon in [500.0, 5.0] {
        let space = Space::new(kernel("wendland:2", epsilon)).with_degree(5);
        let sparse = Unified::fit(&space, sites.view(), waves(&sites).view())
            .unwrap()
            .evaluate(targets.view(), &request)
            .unwrap();
        let dense = Dense::fit(&space, sites.view(), waves(&sites).view())
            .unwrap()
            .evaluate(targets.view(), &request)
            .unwrap();
        assert!(largest(sparse.values - dense.values) < 1e-11);
        assert!(
            largest(&sparse.derivatives[0] - &dense.derivatives[0])
                < 1e-9 * largest(dense.derivatives[0].clone())
        );
        assert!(
            largest((sparse.power.unwrap() - dense.power.unwrap()).insert_axis(Axis(1))) < 1e-9
        );
    }
    assert!(
        Unified::fit(&Space::new(kernel("gaussian", 1.0)), sites.view(), sites.view()).is_err()
    );
}

#[test]
fn every_basis_gives_the_interpolant_and_has_a_biorthogonal_dual() {
    let (sites, targets, value) = (halton(25, 2), halton(30, 2), Operator::value());
    let reproducing = ReproducingKernel::new(Power::CUBIC, sites.view()).unwrap();
    let expected = Dense::fit(&Space::new(Power::CUBIC), sites.view(), waves(&sites).view())
        .unwrap()
        .evaluate(targets.view(), &Request::new())
        .unwrap();
    for kind in [
        Decomposition::Newton,
        Decomposition::PivotedNewton,
        Decomposition::Qr,
        Decomposition::Svd,
        Decomposition::WeightedSvd(sites.column(0).to_vec()),
    ] {
        let basis = Basis::new(&reproducing, sites.view(), &kind, Truncation::None).unwrap();
        assert!(
            largest(
                basis.interpolate(waves(&sites).view(), &value, targets.view()).unwrap()
                    - &expected.values
            ) < 1e-9,
            "{kind:?}"
        );
        let cut = Basis::new(&reproducing, sites.view(), &kind, Truncation::Rank(10)).unwrap();
        assert!(
            largest(cut.inner_products(&cut.clone().dual()).unwrap() - Array2::<f64>::eye(10))
                < 1e-9,
            "{kind:?}"
        );
        assert!(
            cut.power(targets.view()).unwrap().sum() > basis.power(targets.view()).unwrap().sum()
        );
    }
}

#[test]
fn restricted_likelihood_recovers_a_simulated_process() {
    let (sites, mut rng) = (halton(500, 2), StdRng::seed_from_u64(1));
    let covariance = Eigen::new(
        Centres::new(sites.view()).gram(&kernel("matern:1.5", 15.0), &0.05.into()).unwrap().view(),
    )
    .unwrap();
    let normal = covariance
        .values
        .mapv(|value| value.sqrt() * rng.sample::<f64, _>(rand_distr::StandardNormal));
    let kriging = Kriging::new(Space::new(kernel("matern:1.5", 2.0)))
        .with_fitted_epsilon()
        .with_fitted_noise();
    let process =
        kriging.fit(sites.view(), (3.0 * covariance.vectors.dot(&normal) + 100.0).view()).unwrap();
    for (found, truth) in [
        (process.space().kernel().epsilon(), 15.0),
        (process.space().smoothing().at(0), 0.05),
        (process.variance(), 9.0),
    ] {
        assert!((0.6..1.6).contains(&(found / truth)), "{found} for {truth}");
    }
}

#[test]
fn a_basis_cut_early_is_the_start_of_the_whole_one() {
    let sites = halton(400, 1);
    let smooth = ReproducingKernel::new(kernel("gaussian", 3.0), sites.view()).unwrap();
    let [whole, cut] = [Truncation::None, Truncation::Tolerance(1e-4)]
        .map(|cut| Basis::new(&smooth, sites.view(), &Decomposition::Svd, cut).unwrap());
    let rank = cut.spectrum().len();
    assert_eq!(rank, whole.spectrum().iter().filter(|&&value| value > 1e-4).count());
    assert!(
        largest(cut.inner_products(&whole.truncated(rank)).unwrap() - Array2::<f64>::eye(rank))
            < 1e-8
    );
}
