//! A kernel's centre, replaced by a polynomial in `r²`. The capped kernel is smooth enough for a mesh.

use meshfree_core::simd::{Lanes, add_scaled, dot};
use meshfree_kernels::AnyKernel;

/// The polynomial's coefficients. More gain nothing on radii of a few spacings.
const TERMS: usize = 10;
/// Two are fixed by the kernel's value and slope at the radius. A jump or a kink there would part close sites whose huge
/// weights cancel, and leave a thin ring of error that no check of a few targets finds.
const FREE: usize = TERMS - 2;
/// Roughness is a difference of this order, in steps of half a spacing, at four samples to a spacing. A polynomial that
/// minimises it leaves an error within twice the least.
const DIFFERENCES: i32 = 16;
const LAG: usize = 2;
const SAMPLES: usize = 4;
/// The samples that a difference reaches to either side.
const REACH: usize = DIFFERENCES as usize * LAG / 2;

/// A part of a split kernel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    /// The capped kernel.
    Smooth,
    /// The rest, which is 0 beyond the radius.
    Near,
}

#[derive(Debug)]
pub(crate) struct Cap {
    kernel: AnyKernel,
    squared_radius: f64,
    /// Of the powers of `2 r² / radius² - 1`, rising.
    coefficients: [f64; TERMS],
}

/// Distances to either side of the centre, in spacings, whose differences cover those from 0 to so many spacings.
fn distances(spacings: usize) -> Vec<f64> {
    let distance = |at: usize| (at as f64 + 0.5 - REACH as f64) / SAMPLES as f64;
    (0..spacings * SAMPLES + 2 * REACH).map(distance).collect()
}

/// The differences of `r f(r)`, whose waves are those of the radial function `f` in space.
fn differences(distances: &[f64], function: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut all: Vec<f64> = distances.iter().enumerate().map(|(at, r)| r * function(at)).collect();
    for _ in 0..DIFFERENCES {
        all = all[LAG..].iter().zip(&all).map(|(next, own)| next - own).collect();
    }
    all
}

/// The combination of the columns that comes nearest to the target, by the modified method of Gram and Schmidt.
fn least_squares(mut columns: [Vec<f64>; FREE], mut target: Vec<f64>) -> [f64; FREE] {
    let (mut overlaps, mut solution) = ([[0.0; FREE]; FREE], [0.0; FREE]);
    for k in 0..FREE {
        let own = std::mem::take(&mut columns[k]);
        let remove = |other: &mut Vec<f64>| {
            let overlap = dot(0.0, &own, other) / dot(0.0, &own, &own);
            add_scaled(other, -overlap, &own);
            overlap
        };
        (k + 1..FREE).for_each(|later| overlaps[k][later] = remove(&mut columns[later]));
        solution[k] = remove(&mut target);
    }
    for k in (0..FREE).rev() {
        solution[k] -= dot(0.0, &overlaps[k], &solution);
    }
    solution
}

impl Cap {
    /// The smoothest cap whose radius is so many spacings of a mesh.
    pub(super) fn new(kernel: &AnyKernel, spacing: f64, radius: usize) -> Self {
        let distances = distances(radius + REACH / SAMPLES);
        let mut values: Vec<f64> = distances.iter().map(|r| (r * spacing).powi(2)).collect();
        kernel.radial(0, &mut values);
        let argument = |at: usize| 2.0 * (distances[at] / radius as f64).powi(2) - 1.0;
        let (squared_radius, is_inside) =
            ((radius as f64 * spacing).powi(2), |at| argument(at) < 1.0);
        let [edge, slope] = [(0, 1.0), (1, squared_radius / 4.0)].map(|(order, factor)| {
            let mut own = [squared_radius];
            kernel.radial(order, &mut own);
            factor * own[0]
        });
        // The cap is the kernel's tangent, and powers that are each less their own.
        let powers = std::array::from_fn(|at| {
            let power = at as i32 + 2;
            let bent = |x: f64| x.powi(power) - 1.0 - f64::from(power) * (x - 1.0);
            differences(&distances, |at| if is_inside(at) { bent(argument(at)) } else { 0.0 })
        });
        let tangent = |at: usize| edge + slope * (argument(at) - 1.0);
        let outside =
            differences(
                &distances,
                |at| if is_inside(at) { 0.0 } else { tangent(at) - values[at] },
            );
        let mut coefficients = [0.0; TERMS];
        coefficients[2..].copy_from_slice(&least_squares(powers, outside));
        coefficients[1] = slope - (2..TERMS).map(|k| k as f64 * coefficients[k]).sum::<f64>();
        coefficients[0] = edge - coefficients[1..].iter().sum::<f64>();
        Self { kernel: kernel.clone(), squared_radius, coefficients }
    }

    /// The norm of the smooth part's differences, over a ball of so many spacings. The mesh's error is about proportional to it.
    pub(super) fn roughness(&self, spacing: f64, spacings: usize, dimension: usize) -> f64 {
        let distances = distances(spacings);
        let mut values: Vec<f64> = distances.iter().map(|r| (r * spacing).powi(2)).collect();
        self.apply(0.0, Part::Smooth, &mut values, &mut Vec::new());
        let square = |(at, difference): (usize, f64)| {
            let (r, size) = (distances[at + REACH], values[at + REACH].abs());
            let rounding = f64::EPSILON * 2_f64.powi(DIFFERENCES) * r * size;
            if difference.abs() < rounding {
                0.0
            } else {
                difference.powi(2) * r.powi(dimension as i32 - 3)
            }
        };
        differences(&distances, |at| values[at])
            .into_iter()
            .enumerate()
            .map(square)
            .sum::<f64>()
            .sqrt()
    }

    /// Replaces squared distances, which fill whole vectors, by one part. `squares` is storage that calls reuse.
    #[inline(always)]
    pub(crate) fn apply<T: Lanes>(
        &self,
        zero: T,
        part: Part,
        out: &mut [f64],
        squares: &mut Vec<f64>,
    ) {
        squares.clear();
        squares.extend_from_slice(out);
        self.kernel.radial(0, out);
        let (scale, one) = (zero + 2.0 / self.squared_radius, zero + 1.0);
        let mut coefficients = [zero; TERMS];
        for (vector, &coefficient) in coefficients.iter_mut().zip(&self.coefficients) {
            *vector = zero + coefficient;
        }
        for (out, squares) in out.chunks_exact_mut(T::WIDTH).zip(squares.chunks_exact(T::WIDTH)) {
            let (value, argument) = (zero.load(out), zero.load(squares).mul_add(scale, -one));
            let mut polynomial = coefficients[TERMS - 1];
            for &coefficient in coefficients[..TERMS - 1].iter().rev() {
                polynomial = polynomial.mul_add(argument, coefficient);
            }
            let smooth = T::select(argument.less(one), polynomial, value);
            out.copy_from_slice(if part == Part::Smooth { smooth } else { value - smooth }.lanes());
        }
    }
}
