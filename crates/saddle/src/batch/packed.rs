//! A symmetric matrix in each lane, as its lower triangle row after row.

use meshfree_core::simd::{Lanes, add_scaled, dot};
use meshfree_kernels::{AnyKernel, Offsets};
use meshfree_polyspace::Householder;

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

    /// Applies `N` of the reflections, from number `first` on, to both sides, and returns `N`.
    ///
    /// Each is `A ← A + v pᵀ + p vᵀ` (Golub and Van Loan 2013, section 8.3.1). Taken together, they
    /// pass over the matrix twice instead of `2N` times.
    #[inline(always)]
    pub(crate) fn reflect<const N: usize>(&mut self, qr: &Householder<T>, first: usize) -> usize {
        let (n, zero) = (self.n, self.zero);
        self.vector.clear();
        self.vector.resize(2 * N * n, zero);
        let (v, p) = self.vector.as_chunks_mut::<N>().0.split_at_mut(n);
        for k in 0..N {
            for (row, &entry) in v[first + k..].iter_mut().zip(qr.reflector(first + k).0) {
                row[k] = entry;
            }
        }
        for i in first..n {
            let (row, own, mut sums) = (&self.entries[start(i)..][..=i], v[i], [zero; N]);
            for ((&entry, v), p) in row[..i].iter().zip(&*v).zip(&mut *p) {
                for k in 0..N {
                    (sums[k], p[k]) = (entry.mul_add(v[k], sums[k]), entry.mul_add(own[k], p[k]));
                }
            }
            for k in 0..N {
                p[i][k] = row[i].mul_add(own[k], sums[k]);
            }
        }
        for k in 0..N {
            for earlier in 0..k {
                let (mut with_v, mut with_p) = (zero, zero);
                for (v, p) in v.iter().zip(&*p) {
                    (with_v, with_p) =
                        (v[earlier].mul_add(v[k], with_v), p[earlier].mul_add(v[k], with_p));
                }
                for (v, p) in v.iter().zip(&mut *p) {
                    p[k] = v[earlier].mul_add(with_p, p[earlier].mul_add(with_v, p[k]));
                }
            }
            let (tau, mut form) = (qr.reflector(first + k).1, zero);
            for (v, p) in v.iter().zip(&*p) {
                form = v[k].mul_add(p[k], form);
            }
            for (v, p) in v.iter().zip(&mut *p) {
                p[k] = (form * tau * 0.5 * v[k] - p[k]) * tau;
            }
        }
        for i in first..n {
            let (v_i, p_i) = (v[i], p[i]);
            for (entry, (v, p)) in self.entries[start(i)..][..=i].iter_mut().zip(v.iter().zip(&*p))
            {
                for k in 0..N {
                    *entry = v_i[k].mul_add(p[k], p_i[k].mul_add(v[k], *entry));
                }
            }
        }
        N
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
