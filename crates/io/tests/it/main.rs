//! Tests of reading and writing.
#![cfg(test)]

mod contours;
mod fields;
#[cfg(feature = "formats")]
mod fuzz;
mod meshes;
mod notations;
mod tables;

fn config() -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases: 2000,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

/// The bytes with some of them replaced, and cut to a share of their length.
fn damaged(mut bytes: Vec<u8>, edits: &[(usize, u8)], kept: f64) -> Vec<u8> {
    let length = bytes.len();
    edits.iter().for_each(|&(at, byte)| bytes[at % length] = byte);
    bytes.truncate((kept * length as f64) as usize);
    bytes
}
