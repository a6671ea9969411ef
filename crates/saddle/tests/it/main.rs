//! Tests of the kernel systems.
#![cfg(test)]

mod batches;
mod certificates;
mod interpolants;

use ndarray::{Array2, ArrayBase, Data, Dimension};
use rand::{RngExt, SeedableRng, rngs::StdRng};

fn random(seed: u64, rows: usize, columns: usize) -> Array2<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    Array2::from_shape_simple_fn((rows, columns), || rng.random_range(-1.0..1.0))
}

/// The largest entry in size; NaN if any is.
fn largest<S: Data<Elem = f64>, D: Dimension>(array: &ArrayBase<S, D>) -> f64 {
    array.iter().map(|x| x.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}

fn ring(count: usize) -> Array2<f64> {
    let angles = meshfree_core::points::halton(count, 1) * std::f64::consts::TAU;
    angles.iter().map(|t| [t.cos(), t.sin()]).collect::<Vec<_>>().into()
}
