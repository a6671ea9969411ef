//! Tests across the crates, and of the command.
#![cfg(test)]

mod anisotropy;
mod bad_input;
mod cases;
mod columns;
mod command;
mod defaults;
mod deviations;
mod domains;
mod exports;
mod invariance;
mod iterative;
mod layers;
mod meshes;
mod models;
mod options;
mod own_types;
mod parts;
mod pde_commands;
#[cfg(feature = "real-data")]
mod real_data;
mod values;
mod warnings;

use ndarray::{Array2, ArrayBase, ArrayView1, Axis, Data, Dimension};
use rand::{RngExt, SeedableRng, rngs::StdRng};

fn random(seed: u64, rows: usize, columns: usize) -> Array2<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    Array2::from_shape_simple_fn((rows, columns), || rng.random())
}

fn sample(points: &Array2<f64>, function: impl Fn(ArrayView1<'_, f64>) -> f64) -> Array2<f64> {
    points.map_axis(Axis(1), function).insert_axis(Axis(1))
}

fn wave(p: ArrayView1<'_, f64>) -> f64 {
    (3.0 * p[0]).sin() * (2.0 * p[1]).cos()
}

/// The largest entry in size; NaN if any is.
fn largest<S: Data<Elem = f64>, D: Dimension>(array: &ArrayBase<S, D>) -> f64 {
    array.iter().map(|x| x.abs()).max_by(f64::total_cmp).unwrap()
}

fn rms(array: &Array2<f64>) -> f64 {
    array.pow2().mean().unwrap().sqrt()
}

/// A column of nearly normal noise with this deviation.
fn noise(seed: u64, rows: usize, deviation: f64) -> Array2<f64> {
    (random(seed, rows, 12).sum_axis(Axis(1)).insert_axis(Axis(1)) - 6.0) * deviation
}

/// The name of every method in the table, so that a new one is tested with the rest.
fn methods() -> Vec<String> {
    meshfree::Method::all().skip(1).map(|method| method.to_string()).collect()
}
