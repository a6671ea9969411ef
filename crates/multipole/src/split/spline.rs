//! Between points and the nodes of a mesh, by products of B-splines.

use std::ops::Range;

use meshfree_core::simd::{Job, Lanes, MAX_WIDTH, Simd};
use rayon::prelude::*;

use super::mesh::{Binned, Mesh};
use crate::sorted::Sorted;

/// The splines' order. At 8 the same error takes over twice the near sums, which cost more than the wider splines.
pub(super) const ORDER: usize = 12;
/// So many splines, and zeros after them, fill whole vectors of any width.
const PADDED: usize = ORDER.next_multiple_of(MAX_WIDTH);
/// The targets in one task.
const TASK: usize = 1024;

/// The `P` splines of order `P` on one cell. Each row has their coefficients on a power of the distance from its middle.
#[derive(Debug, Clone, Copy)]
pub(super) struct Splines<const P: usize>([[f64; PADDED]; P]);

impl<const P: usize> Splines<P> {
    /// By de Boor's recurrence.
    pub(super) fn new() -> Self {
        let mut powers = [[0.0; PADDED]; P];
        powers[0][0] = 1.0;
        for degree in 1..P {
            let entry = |power: Option<usize>, spline: Option<usize>| Some(powers[power?][spline?]);
            powers = std::array::from_fn(|power| {
                std::array::from_fn(|spline| {
                    let term = |spline: Option<usize>, constant: f64, slope: f64| {
                        let [own, lower] =
                            [Some(power), power.checked_sub(1)].map(|at| entry(at, spline));
                        constant * own.unwrap_or(0.0) + slope * lower.unwrap_or(0.0)
                    };
                    let rising =
                        term(spline.checked_sub(1), degree as f64 - spline as f64 + 0.5, 1.0);
                    (rising + term(Some(spline), spline as f64 + 0.5, -1.0)) / degree as f64
                })
            });
        }
        Self(powers)
    }

    /// Their values at this distance from the cell's middle.
    #[inline(always)]
    pub(super) fn at<T: Lanes>(&self, distance: T) -> [f64; PADDED] {
        let mut values = [0.0; PADDED];
        for first in (0..P).step_by(T::WIDTH) {
            let mut sum = distance.load(&self.0[P - 1][first..first + T::WIDTH]);
            for power in (0..P - 1).rev() {
                sum = sum.mul_add(distance, distance.load(&self.0[power][first..first + T::WIDTH]));
            }
            values[first..first + T::WIDTH].copy_from_slice(sum.lanes());
        }
        values
    }

    /// A point's first node, and the splines along each axis.
    #[inline(always)]
    fn around<T: Lanes>(
        &self,
        zero: T,
        mesh: &Mesh,
        points: &Sorted,
        at: usize,
    ) -> (usize, [[f64; PADDED]; 3]) {
        let (place, nodes) = (mesh.place(points, at), mesh.nodes());
        let (mut first, mut splines) = (0, [[1.0; PADDED]; 3]);
        for axis in 0..3 {
            if nodes[axis] > 1 {
                let cell = place[axis] as u32;
                first = first * nodes[axis] + cell as usize;
                splines[axis] = self.at(zero.constant(place[axis] - f64::from(cell) - 0.5));
            }
        }
        (first, splines)
    }

    /// The weights, spread over the nodes around their sources.
    pub(super) fn spread(&self, mesh: &Mesh, sources: &Binned, weights: &[f64]) -> Vec<f64> {
        let [first, middle, last] = mesh.nodes();
        let mut nodes = vec![0.0; first * middle * last + PADDED];
        // The sources of one task reach into the next, so the even tasks go first and then the odd ones.
        for start in [0, ORDER] {
            let layers = nodes[start * middle * last..].par_chunks_mut(2 * ORDER * middle * last);
            layers.enumerate().for_each(|(task, nodes)| {
                let cell = start + 2 * ORDER * task;
                let (range, skipped) =
                    (mesh.among(sources, cell..cell + ORDER), cell * middle * last);
                let points = &sources.points;
                Simd::active().run(Spread {
                    splines: self,
                    mesh,
                    points,
                    range,
                    weights,
                    nodes,
                    skipped,
                });
            });
        }
        nodes.truncate(first * middle * last);
        nodes
    }

    /// The spline with these coefficients, at each target. A vector of zeros must follow them.
    pub(super) fn gather(&self, mesh: &Mesh, nodes: &[f64], points: &Sorted) -> Vec<f64> {
        let mut sums = vec![0.0; points.len()];
        sums.par_chunks_mut(TASK).enumerate().for_each(|(task, out)| {
            Simd::active().run(Gather {
                splines: self,
                mesh,
                points,
                first: task * TASK,
                nodes,
                out,
            });
        });
        sums
    }
}

struct Spread<'a, const P: usize> {
    splines: &'a Splines<P>,
    mesh: &'a Mesh,
    points: &'a Sorted,
    range: Range<usize>,
    weights: &'a [f64],
    /// Some layers of nodes, and the number of those before them.
    nodes: &'a mut [f64],
    skipped: usize,
}

impl<const P: usize> Job for Spread<'_, P> {
    type Output = ();

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) {
        let [_, middle, last] = self.mesh.nodes();
        for at in self.range {
            let weight = self.weights[at];
            let (first, [xs, ys, zs]) = self.splines.around(zero, self.mesh, self.points, at);
            for (i, x) in xs[..P].iter().enumerate() {
                for (j, y) in ys[..P.min(middle)].iter().enumerate() {
                    let start = first - self.skipped + (i * middle + j) * last;
                    let (factor, line) = (
                        zero.constant(weight * x * y),
                        &mut self.nodes[start..][..P.next_multiple_of(T::WIDTH)],
                    );
                    for (nodes, zs) in
                        line.chunks_exact_mut(T::WIDTH).zip(zs.chunks_exact(T::WIDTH))
                    {
                        let sum = zero.load(zs).mul_add(factor, zero.load(nodes));
                        nodes.copy_from_slice(sum.lanes());
                    }
                }
            }
        }
    }
}

struct Gather<'a, const P: usize> {
    splines: &'a Splines<P>,
    mesh: &'a Mesh,
    points: &'a Sorted,
    first: usize,
    nodes: &'a [f64],
    out: &'a mut [f64],
}

impl<const P: usize> Job for Gather<'_, P> {
    type Output = ();

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) {
        let [_, middle, last] = self.mesh.nodes();
        for (at, out) in (self.first..).zip(self.out) {
            let (first, [xs, ys, zs]) = self.splines.around(zero, self.mesh, self.points, at);
            let mut sums = [zero; P];
            for (i, x) in xs[..P].iter().enumerate() {
                for (j, y) in ys[..P.min(middle)].iter().enumerate() {
                    let line = &self.nodes[first + (i * middle + j) * last..]
                        [..P.next_multiple_of(T::WIDTH)];
                    for (sum, nodes) in sums.iter_mut().zip(line.chunks_exact(T::WIDTH)) {
                        *sum = zero.load(nodes).mul_add(zero.constant(x * y), *sum);
                    }
                }
            }
            let mut total = zero;
            for (&sum, zs) in
                sums.iter().zip(zs[..P.next_multiple_of(T::WIDTH)].chunks_exact(T::WIDTH))
            {
                total = sum.mul_add(zero.load(zs), total);
            }
            *out = total.lanes().iter().sum();
        }
    }
}
