//! A kernel matrix in each lane, as its lower triangle row after row.

use meshfree_core::simd::{Lanes, dot};
use meshfree_kernels::{AnyKernel, Offsets};

/// Running maxima, so that one need not wait for another.
const BLOCK: usize = 4;

pub(crate) struct Gram<T> {
    zero: T,
    n: usize,
    entries: Vec<T>,
    point: Vec<T>,
}

#[inline(always)]
fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl<T: Lanes> Gram<T> {
    #[inline(always)]
    pub(crate) fn new(zero: T) -> Self {
        Self { zero, n: 0, entries: Vec::new(), point: Vec::new() }
    }

    #[inline(always)]
    fn row(&self, i: usize) -> &[T] {
        &self.entries[start(i)..][..=i]
    }

    /// Fills in the kernel matrix of `n` nodes given axis by axis, and returns its largest entry.
    #[inline(always)]
    pub(crate) fn assemble(&mut self, kernel: &AnyKernel, coordinates: &[T], n: usize) -> T {
        self.n = n;
        self.entries.resize(start(n), self.zero);
        self.point.resize(coordinates.len() / n, self.zero);
        for i in 0..n {
            for (axis, x) in self.point.iter_mut().enumerate() {
                *x = coordinates[axis * n + i];
            }
            let offsets = Offsets { point: &self.point, centres: coordinates, stride: n };
            offsets.squared_distances(&mut self.entries[start(i)..][..=i]);
        }
        kernel.radial(0, &mut self.entries);
        let mut sizes = [self.entries[start(n) - 1].abs(); BLOCK];
        for entries in self.entries.rchunks_exact(BLOCK) {
            for (size, entry) in sizes.iter_mut().zip(entries) {
                *size = size.max(entry.abs());
            }
        }
        let mut size = sizes[0].max(sizes[1]).max(sizes[2].max(sizes[3]));
        for entry in &self.entries[..start(n) % BLOCK] {
            size = size.max(entry.abs());
        }
        size
    }

    /// `xᵀ A x`.
    #[inline(always)]
    pub(crate) fn quadratic_form(&self, x: &[T]) -> T {
        let mut sum = self.zero;
        for i in 0..self.n {
            let row = self.row(i);
            sum = x[i].mul_add(row[i].mul_add(x[i], dot(self.zero, &row[..i], x) * 2.0), sum);
        }
        sum
    }
}
