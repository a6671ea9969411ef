//! Tests across the crates, and of the command.
#![cfg(test)]

mod anisotropy;
mod answers;
mod bad_input;
mod cases;
mod choice;
mod columns;
mod command;
mod convergence;
mod defaults;
mod deviations;
mod domains;
mod exports;
mod imports;
mod invariance;
mod iterative;
mod knowledge;
mod layers;
mod manual;
mod meaning;
mod meshes;
mod models;
mod options;
mod own_types;
mod parts;
mod pde_commands;
mod periods;
mod quadrature;
#[cfg(feature = "real-data")]
mod real_data;
mod reports;
mod slopes;
mod sphere;
mod values;
mod warnings;
mod weights;
mod zones;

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

/// Franke's function on the unit square.
fn franke(p: ArrayView1<'_, f64>) -> f64 {
    let (x, y) = (9.0 * p[0], 9.0 * p[1]);
    let bump = |a: f64, b: f64, width: f64| (-((x - a).powi(2) + (y - b).powi(2)) / width).exp();
    let ridge = (-(x + 1.0).powi(2) / 49.0 - (y + 1.0) / 10.0).exp();
    0.75 * (bump(2.0, 2.0, 4.0) + ridge) + 0.5 * bump(7.0, 3.0, 4.0) - 0.2 * bump(4.0, 7.0, 1.0)
}

/// The grid on the unit square with so many nodes a side.
fn grid(side: usize) -> Array2<f64> {
    Array2::from_shape_fn((side * side, 2), |(i, axis)| {
        [i / side, i % side][axis] as f64 / (side - 1) as f64
    })
}

/// The largest entry in size; NaN if any is.
fn largest<S: Data<Elem = f64>, D: Dimension>(array: &ArrayBase<S, D>) -> f64 {
    array.iter().map(|x| x.abs()).max_by(f64::total_cmp).unwrap()
}

fn rms(array: &Array2<f64>) -> f64 {
    array.pow2().mean().unwrap().sqrt()
}

/// A column of normal noise with this deviation.
fn noise(seed: u64, rows: usize, deviation: f64) -> Array2<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    Array2::from_shape_simple_fn((rows, 1), || {
        deviation * rng.sample::<f64, _>(rand_distr::StandardNormal)
    })
}

/// The name of every method in the table, so that a new one is tested with the rest.
fn methods() -> Vec<String> {
    meshfree::Method::all().skip(1).map(|method| method.to_string()).collect()
}
