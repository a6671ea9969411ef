//! A symmetric matrix in each lane, as its lower triangle row after row.

use meshfree_core::simd::{Lanes, add_scaled, dot};
use meshfree_kernels::{AnyKernel, Offsets};

/// Rows that one step of the factorisation updates together, to share loads and hide latency.
const BLOCK: usize = 4;

pub(crate) struct Packed<T> {
    zero: T,
    n: usize,
    entries: Vec<T>,
    vector: Vec<T>,
}

#[inline(always)]
fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl<T: Lanes> Packed<T> {
    #[inline(always)]
    pub(crate) fn new(zero: T) -> Self {
        Self { zero, n: 0, entries: Vec::new(), vector: Vec::new() }
    }

    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> &[T] {
        &self.entries[start(i)..][..=i]
    }

    /// Fills in the kernel matrix of `n` nodes given axis by axis, and returns its largest entry.
    #[inline(always)]
    pub(crate) fn assemble(&mut self, kernel: &AnyKernel, coordinates: &[T], n: usize) -> T {
        self.n = n;
        self.entries.resize(start(n), self.zero);

        self.vector.resize(coordinates.len() / n, self.zero);
        for i in 0..n {
            for (axis, x) in self.vector.iter_mut().enumerate() {
                *x = coordinates[axis * n + i];
            }
            let offsets = Offsets { point: &self.vector, centres: coordinates, stride: n };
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

    #[inline(always)]
    pub(crate) fn add_to_diagonal(&mut self, i: usize, term: T) {
        self.entries[start(i) + i] = self.entries[start(i) + i] + term;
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

    /// Replaces `A` by `H A H`, where `H = I - τ v vᵀ` acts on the last `v.len()` rows.
    #[inline(always)]
    pub(crate) fn reflect(&mut self, v: &[T], tau: T) {
        let (n, k) = (self.n, self.n - v.len());
        self.vector.clear();
        self.vector.resize(n, self.zero);
        // H A H = A - v pᵀ - p vᵀ (Golub and Van Loan 2013, section 8.3.1).
        let p = &mut self.vector[..];
        for i in k..n {
            let (row, weight) = (&self.entries[start(i)..][..=i], v[i - k]);
            add_scaled(&mut p[..i], weight, row);
            p[i] = dot(self.zero, &row[k..], v);
        }
        let factor = dot(self.zero, &p[k..], v) * tau * -0.5;
        add_scaled(&mut p[k..], factor, v);
        for entry in p.iter_mut() {
            *entry = *entry * -tau;
        }
        for i in k..n {
            let (left, right) = self.entries[start(i)..][..=i].split_at_mut(k);
            let (v_i, p_i) = (v[i - k], p[i]);
            add_scaled(left, v_i, p);
            for (entry, (&v_j, &p_j)) in right.iter_mut().zip(v.iter().zip(&p[k..])) {
                *entry = v_i.mul_add(p_j, p_i.mul_add(v_j, *entry));
            }
        }
    }

    /// Replaces the block from row and column `first` on by its Cholesky factor, with the diagonal
    /// inverted. Returns the lanes, as bits, in which a pivot is not above `floor`.
    #[inline(always)]
    pub(crate) fn cholesky(&mut self, first: usize, floor: T) -> u32 {
        let (n, mut sound) = (self.n, u32::MAX);
        for j in first..n {
            let (above, below) = self.entries.split_at_mut(start(j + 1));
            let (done, diagonal) = above[start(j) + first..].split_at_mut(j - first);
            let pivot = diagonal[0] - dot(self.zero, done, done);
            sound &= T::bits(floor.less(pivot));
            let inverse = pivot.sqrt().recip();
            diagonal[0] = inverse;
            let mut i = j + 1;
            while i + BLOCK <= n {
                eliminate::<T, BLOCK>(
                    &mut below[start(i) - start(j + 1) + first..],
                    i,
                    done,
                    inverse,
                );
                i += BLOCK;
            }
            for i in i..n {
                eliminate::<T, 1>(&mut below[start(i) - start(j + 1) + first..], i, done, inverse);
            }
        }
        !sound
    }

    /// Solves with the factor that [`cholesky`](Self::cholesky) left in the last `x.len()` rows.
    #[inline(always)]
    pub(crate) fn solve(&self, x: &mut [T]) {
        let first = self.n - x.len();
        for i in 0..x.len() {
            let row = &self.row(first + i)[first..];
            x[i] = (x[i] - dot(self.zero, &row[..i], x)) * row[i];
        }
        for i in (0..x.len()).rev() {
            let row = &self.row(first + i)[first..];
            x[i] = x[i] * row[i];
            let factor = -x[i];
            add_scaled(&mut x[..i], factor, row);
        }
    }
}

/// Finishes the next entry in each of `N` rows. `rows` begins inside row `i`, below `done`.
#[inline(always)]
fn eliminate<T: Lanes, const N: usize>(rows: &mut [T], i: usize, done: &[T], inverse: T) {
    let length = done.len();
    let starts: [usize; N] = std::array::from_fn(|r| start(i + r) - start(i));
    let (mut sums, mut parts) = ([inverse; N], [done; N]);
    for r in 0..N {
        (sums[r], parts[r]) = (rows[starts[r] + length], &rows[starts[r]..][..length]);
    }
    for (k, &factor) in done.iter().enumerate() {
        for r in 0..N {
            sums[r] = (-factor).mul_add(parts[r][k], sums[r]);
        }
    }
    for r in 0..N {
        rows[starts[r] + length] = sums[r] * inverse;
    }
}
