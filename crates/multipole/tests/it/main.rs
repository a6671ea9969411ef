//! The fast sums against plain loops over every pair.
#![cfg(test)]

use std::ops::ControlFlow;

use meshfree_multipole::kernels::{AnyKernel, Kernel};
use meshfree_multipole::{Error, Multipole, Operator, Progress, Real};
use ndarray::{Array2, ArrayView2, Axis, array, s};
use rand::{RngExt, SeedableRng, rngs::StdRng};

/// Enough for the multipole method in every dimension.
const COUNT: usize = 9000;
/// Every so many targets are checked.
const STRIDE: usize = 150;

fn random(seed: u64, rows: usize, columns: usize) -> Array2<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    Array2::from_shape_simple_fn((rows, columns), || rng.random_range(-0.5..0.5))
}

fn kernel(name: &str, epsilon: f64) -> AnyKernel {
    AnyKernel::parse(name, 3).unwrap().with_epsilon(epsilon).unwrap()
}

/// The largest error at the checked targets. The truth shares no code with the sums but the kernel.
fn error(
    kernel: &AnyKernel,
    operator: &Operator,
    [sources, targets, weights]: [ArrayView2<'_, f64>; 3],
    tolerance: f64,
) -> f64 {
    assert!(Multipole::is_faster(sources.nrows(), targets.nrows(), sources.ncols()));
    let mut sums = Multipole::new(kernel, sources, targets).unwrap();
    let found = sums.sum(operator, weights, tolerance).unwrap();
    let derivative = meshfree_kernels::Derivative::new(kernel, operator, sources.ncols()).unwrap();
    let centres: Vec<f64> = sources.t().iter().copied().collect();
    let (mut row, mut misses) = (vec![0.0; sources.nrows()], Vec::new());
    for target in (0..targets.nrows()).step_by(STRIDE) {
        let point = &targets.row(target).to_vec();
        let offsets = meshfree_kernels::Offsets { point, centres: &centres, stride: row.len() };
        derivative.evaluate(offsets, &mut row, &mut Vec::new());
        misses.extend((ndarray::aview1(&row).dot(&weights) - found.row(target)).abs());
    }
    misses.into_iter().max_by(f64::total_cmp).unwrap()
}

#[test]
fn every_tolerance_is_met_on_even_and_clustered_points() {
    // One column has signs at random, and in the other all errors have the same sign.
    let mut weights = random(1, COUNT, 2);
    weights.column_mut(1).fill(0.01);
    for dimension in 1..=3 {
        let even = random(2, COUNT, dimension);
        for points in [even.powi(5) * 16.0, even] {
            for kernel in [kernel("linear", 1.0), kernel("tps:1", 1.0), kernel("matern:1.5", 8.0)] {
                let arrays = [points.view(), points.view(), weights.view()];
                let [loose, tight] = [1e-3, 1e-8].map(|tolerance| {
                    error(&kernel, &Operator::value(), arrays, tolerance) / tolerance
                });
                assert!(loose <= 1.0 && tight <= 1.0, "{dimension} {kernel:?}: {loose} {tight}");
            }
        }
    }
}

#[test]
fn gradients_and_laplacians_meet_it_at_targets_that_reach_past_the_sources() {
    for dimension in 1..=3 {
        let (sources, targets) = (random(3, COUNT, dimension), random(4, COUNT, dimension) * 3.0);
        let weights = random(5, COUNT, 1);
        let arrays = [sources.view(), targets.view(), weights.view()];
        for text in ["dx", "laplacian", "2*dxx-dx+value", "dxxx"] {
            let operator = Operator::parse(text, dimension).unwrap();
            let error = error(&kernel("cubic", 1.0), &operator, arrays, 1e-5);
            assert!(error <= 1e-5, "{text} in {dimension}: {error}");
        }
    }
}

#[test]
fn derivatives_keep_it_in_clusters_across_which_the_kernel_is_constant_to_rounding() {
    let (points, weights) = (random(17, COUNT, 2).powi(9), random(18, COUNT, 1));
    let arrays = [points.view(), points.view(), weights.view()];
    for operator in [Operator::partial(&[1]), Operator::laplacian(2)] {
        let error = error(&kernel("matern:2.5", 5.0), &operator, arrays, 1e-6);
        assert!(error <= 1e-6, "{operator}: {error}");
    }
}

/// So many even points take the mesh. Every target is checked, since that method checks only a few itself.
#[test]
fn a_split_kernel_meets_it_at_every_target_though_one_pair_of_weights_dwarfs_the_rest() {
    let value = Operator::value();
    for (dimension, name, epsilon) in
        [(2, "tps:1", 1.0), (2, "tension", 50.0), (3, "linear", 1.0), (3, "wendland:0", 3.0)]
    {
        let (mut sources, others) =
            (random(19, 2 * COUNT, dimension), random(20, COUNT, dimension));
        let mut weights = random(21, 2 * COUNT, 2);
        let beside = &sources.row(0) + 1e-4;
        sources.row_mut(1).assign(&beside);
        (weights[(0, 1)], weights[(1, 1)]) = (1e4, -1e4);
        let kernel = kernel(name, epsilon);
        for targets in [&sources, &others] {
            let points = (sources.view(), targets.view());
            let exact = Multipole::direct(&kernel, points.0, points.1)
                .unwrap()
                .sum(&value, weights.view(), 0.0)
                .unwrap();
            let mut sums = Multipole::new(&kernel, points.0, points.1).unwrap();
            for tolerance in [1e-4, 1e-5, 1e-6, 1e-7] {
                let errors = (sums.sum(&value, weights.view(), tolerance).unwrap() - &exact).abs();
                let worst = errors.into_iter().max_by(f64::total_cmp).unwrap();
                assert!(worst <= tolerance, "{name} in {dimension}: {worst:e} for {tolerance:e}");
            }
        }
    }
}

#[derive(Debug)]
struct Ripple;

impl Kernel for Ripple {
    fn profile<T: Real>(&self, r2: T) -> T {
        r2.map(|r2| (9.0 * r2.sqrt()).cos()) / (r2 + 1.0)
    }
    fn cpd_order(&self) -> usize {
        0
    }
    fn smoothness(&self) -> f64 {
        f64::INFINITY
    }
}

#[test]
fn any_kernel_will_do_on_the_sphere_and_in_the_plane() {
    let (cube, plane, weights) = (random(6, COUNT, 3), random(7, COUNT, 2), random(8, COUNT, 1));
    let sphere = &cube / &cube.pow2().sum_axis(Axis(1)).sqrt().insert_axis(Axis(1));
    // No series resolves the edge of Wendland's support.
    for kernel in [Ripple.into(), kernel("wendland:0", 2.3), kernel("gaussian", 30.0)] {
        for points in [sphere.view(), plane.view()] {
            let error = error(&kernel, &Operator::value(), [points, points, weights.view()], 1e-7);
            assert!(error <= 1e-7, "{kernel:?}: {error}");
        }
    }
}

#[test]
fn large_weights_that_cancel_far_from_the_origin_keep_it() {
    let half = random(9, COUNT, 2) * 100.0 + array![5e5, 6e6];
    let points = ndarray::concatenate![Axis(0), half, &half + 1e-3];
    let sizes = random(10, COUNT, 1) * 1e3;
    let weights = ndarray::concatenate![Axis(0), sizes, -&sizes];
    let arrays = [points.view(), points.view(), weights.view()];
    assert!(error(&kernel("linear", 0.01), &Operator::value(), arrays, 1e-8) <= 1e-8);
}

#[test]
fn no_tolerance_means_rounding_even_where_points_coincide() {
    let (mut points, weights) = (random(11, COUNT, 2), random(12, COUNT, 1));
    for repeated in [0, COUNT / 2, COUNT] {
        points.slice_mut(s![..repeated, ..]).fill(0.125);
        let arrays = [points.view(), points.view(), weights.view()];
        assert!(error(&kernel("matern:0.5", 1.0), &Operator::value(), arrays, 0.0) < 1e-12);
    }
}

#[test]
fn the_threads_change_no_bit() {
    let (points, weights) = (random(13, 4 * COUNT, 2), random(14, 4 * COUNT, 2));
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut sums =
                Multipole::new(&kernel("tps:1", 1.0), points.view(), points.view()).unwrap();
            sums.sum(&Operator::value(), weights.view(), 1e-6).unwrap()
        })
    });
    assert_eq!(one, three);
}

#[test]
fn bad_input_is_an_error_and_the_work_can_be_cancelled() {
    let (points, weights, value) = (random(15, COUNT, 2), random(16, COUNT, 1), Operator::value());
    let (linear, weights) = (kernel("linear", 1.0), weights.view());
    assert!(matches!(Multipole::new(&linear, points.view(), weights), Err(Error::Core(_))));
    let mut sums = Multipole::new(&linear, points.view(), points.view()).unwrap();
    assert!(matches!(sums.sum(&value, weights, f64::NAN), Err(Error::Tolerance(_))));
    assert!(matches!(sums.sum(&value, weights.slice(s![1.., ..]), 1.0), Err(Error::Core(_))));
    assert!(matches!(sums.sum(&Operator::partial(&[1]), weights, 1.0), Err(Error::Kernel(_))));
    let huge = Array2::from_elem((COUNT, 1), f64::MAX);
    assert_eq!(sums.sum(&value, huge.view(), 1.0), Err(Error::NotFinite));
    sums.set_progress(Progress::new(|_| ControlFlow::Break(())));
    assert!(matches!(sums.sum(&value, weights, 1.0), Err(Error::Cancelled(_))));
}
