//! Order statistics, and even samples of rows.

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// The middle of the numbers, or 1 if there are none.
pub fn median(numbers: impl Iterator<Item = f64>) -> f64 {
    quantile(numbers, 0.5)
}

/// The number with this share, under 1, of the others below it; or 1 if there are none.
pub fn quantile(numbers: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut numbers: Vec<f64> = numbers.collect();
    if numbers.is_empty() {
        return 1.0;
    }
    let rank = (share * numbers.len() as f64) as usize;
    *numbers.select_nth_unstable_by(rank, f64::total_cmp).1
}

/// `count` rows of `n`, rising: one at random from each of that many even runs.
pub fn spread_rows(n: usize, count: usize) -> Vec<usize> {
    let count = count.min(n);
    (0..count).map(|k| k * n / count + draw(k, n / count)).collect()
}

/// The draw at this place in one fixed random sequence, so that no thread's turn changes it.
///
/// `StdRng` may change between versions of `rand`, and every automatic choice would change with it.
/// SplitMix64 is fixed, and its state is a counter, which gives the jump.
fn draw(place: usize, below: usize) -> usize {
    const INCREMENT: u64 = 0x9e3779b97f4a7c15;
    let mut generator = SplitMix64::seed_from_u64((place as u64).wrapping_mul(INCREMENT));
    (generator.next_u64() >> 33) as usize % below
}
