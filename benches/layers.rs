//! The inner loops, one layer at a time. Run with `cargo bench -p meshfree-benches`.
#![expect(clippy::unwrap_used, reason = "the inputs are fixed")]

use divan::Bencher;
use divan::counter::ItemsCount;
use meshfree::Operator;
use meshfree::kernels::{AnyKernel, ThinPlate};
use meshfree::local::Tree;
use meshfree::points::{Points, halton};
use meshfree::saddle::{Formulas, KernelRule, Rule, Space, Stencils};
use meshfree::simd::Simd;

fn main() {
    divan::main();
}

#[divan::bench(args = ["thin_plate_spline", "cubic", "gaussian", "matern:1.5", "matern:2", "wendland:2"])]
fn kernel_values(bencher: Bencher<'_, '_>, name: &str) {
    let (kernel, squares) =
        (AnyKernel::parse(name, 2).unwrap(), halton(1024, 1).into_raw_vec_and_offset().0);
    bencher
        .counter(ItemsCount::new(1024_u32))
        .with_inputs(|| squares.clone())
        .bench_refs(|squares| kernel.radial(0, squares));
}

#[divan::bench(args = Simd::available())]
fn batched_stencils(bencher: Bencher<'_, '_>, simd: Simd) {
    let points = halton(600, 2);
    let points = Points::new(points.view());
    let mut stencils = Stencils::new(&points, &points).unwrap();
    (0..512).for_each(|target| {
        stencils.push(target, &(target + 1..target + 31).collect::<Vec<_>>()).unwrap()
    });
    let rule = KernelRule::new(&Space::new(ThinPlate::CLASSIC), &[Operator::value().into()], 2)
        .unwrap()
        .with_simd(simd);
    bencher
        .counter(ItemsCount::new(512_u32))
        .with_inputs(Formulas::default)
        .bench_refs(|out| rule.solve(&stencils, false, out));
}

#[divan::bench(args = [2, 3, 6], sample_count = 10)]
fn tree_building(bencher: Bencher<'_, '_>, dimension: usize) {
    let sites = halton(200_000, dimension);
    bencher.counter(ItemsCount::new(sites.nrows())).bench(|| Tree::new(sites.view()));
}
