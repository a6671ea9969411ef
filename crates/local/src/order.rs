//! Morton's space-filling order, in which points that follow each other are mostly close.

use meshfree_core::points::{Points, bounds};
use rayon::prelude::*;

/// Axes past this many get too few bits to help.
const AXES: usize = 8;

/// The rows of the points along Morton's curve.
pub fn spatial_order(points: &Points<'_>) -> Vec<u32> {
    let axes = points.dimension().clamp(1, AXES);
    let bits = (64 / axes).min(32);
    let bounds = bounds(points.view());
    let extent =
        bounds.iter().take(axes).fold(0.0, |extent: f64, (low, high)| extent.max(high - low));
    let scale = ((1_u64 << bits) - 1) as f64 / extent;
    let spread: [u64; 256] = std::array::from_fn(|byte| {
        (0..8).map(|bit| (byte as u64 >> bit & 1) << (bit * axes)).sum()
    });
    let key = |row: usize| {
        let mut key = 0;
        for (axis, (x, (low, _))) in points.row(row).iter().zip(&bounds).take(axes).enumerate() {
            let cell = ((x - low) * scale) as u64;
            for byte in 0..bits.div_ceil(8) {
                key |= spread[(cell >> (8 * byte) & 255) as usize] << (8 * byte * axes + axis);
            }
        }
        (key, row as u32)
    };
    let mut keys: Vec<_> = (0..points.len()).into_par_iter().with_min_len(4096).map(key).collect();
    keys.par_sort_unstable();
    keys.iter().map(|&(_, row)| row).collect()
}
