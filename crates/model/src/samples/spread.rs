//! The noise that repeated samples show, which their means no longer do.

use ndarray::{Array1, ArrayView2};

/// Each column's squared differences within the sites, for a share of 1, and their degrees of freedom.
pub(super) struct Spread {
    squares: Array1<f64>,
    freedom: usize,
}

impl Spread {
    pub(super) fn new(columns: usize) -> Self {
        Self { squares: Array1::zeros(columns), freedom: 0 }
    }

    /// Adds the rows of one site. Each is set against the mean of those before it, which makes the terms independent.
    pub(super) fn add(&mut self, rows: &[usize], values: ArrayView2<'_, f64>, shares: &[f64]) {
        let (mut mean, mut share) = (values.row(rows[0]).to_owned(), shares[rows[0]]);
        for &row in &rows[1..] {
            let both = share + shares[row];
            // Two exact values say nothing of the noise.
            if both > 0.0 {
                let difference = &values.row(row) - &mean;
                self.squares += &(difference.pow2() / both);
                self.freedom += 1;
                mean.scaled_add(share / both, &difference);
                share *= shares[row] / both;
            }
        }
    }

    /// Each column's variance for this share.
    pub(super) fn variances(&self, share: f64) -> Vec<f64> {
        let variance = |squares: &f64| squares.min(f64::MAX) / self.freedom.max(1) as f64;
        self.squares.iter().map(|squares| (share * variance(squares)).min(f64::MAX)).collect()
    }
}
