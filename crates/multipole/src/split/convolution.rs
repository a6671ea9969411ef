//! The sum of a smooth kernel from all the nodes of a mesh to all of them, by Fourier transforms.
//!
//! Each axis is padded to twice its length, so that nothing wraps round (Hockney and Eastwood 1988).

use std::f64::consts::PI;

use meshfree_core::simd::{Job, Lanes, MAX_WIDTH, Simd};
use ndarray::{Array2, Array3, ArrayViewMut3, Axis, s};
use rayon::prelude::*;
use realfft::{RealFftPlanner, RealToComplex};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

use super::cap::{Cap, Part};
use super::mesh::Mesh;
use super::spline::{ORDER, Splines};

/// The kernel is sampled this many nodes past the mesh. What the end does to its spline falls by a third with each, and
/// shows at targets on one edge when heavy weights lie on the other.
const MARGIN: usize = 52;
/// The planes of one task: a cache line at each node.
const PLANES: usize = 4;
/// The lines of one task.
const LINES: usize = 64;

/// The least length from this one up whose transform is fast.
fn fast_length(least: usize) -> usize {
    let is_fast = |&length: &usize| 30_u128.pow(25).is_multiple_of(length as u128);
    (least..).find(is_fast).unwrap_or(least)
}

/// Half the padded length of each axis; 0 for one with a single node.
fn halves(mesh: &Mesh) -> [usize; 3] {
    mesh.nodes().map(|nodes| if nodes > 1 { fast_length(nodes - 1) } else { 0 })
}

/// The transform of an even sequence, which is given and returned by its first half.
struct Cosine {
    plan: std::sync::Arc<dyn RealToComplex<f64>>,
    whole: Vec<f64>,
    waves: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Cosine {
    fn new(plan: &std::sync::Arc<dyn RealToComplex<f64>>) -> Self {
        let (whole, waves, scratch) =
            (plan.make_input_vec(), plan.make_output_vec(), plan.make_scratch_vec());
        Self { plan: plan.clone(), whole, waves, scratch }
    }

    fn apply(&mut self, line: &mut [f64]) {
        let half = self.whole.len() / 2;
        self.whole[..=half].copy_from_slice(&line[..=half]);
        self.whole[half + 1..]
            .iter_mut()
            .rev()
            .zip(&line[1..])
            .for_each(|(image, own)| *image = *own);
        // The lengths are the plan's own, so it cannot fail.
        let _ = self.plan.process_with_scratch(&mut self.whole, &mut self.waves, &mut self.scratch);
        line.iter_mut().zip(&self.waves).for_each(|(out, wave)| *out = wave.re);
    }
}

/// Replaces squared distances by the smooth part of the kernel.
struct Samples<'a>(&'a Cap, &'a mut [f64]);

impl Job for Samples<'_> {
    type Output = ();

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) {
        self.0.apply(zero, Part::Smooth, self.1, &mut Vec::new());
    }
}

/// Along one axis: from a kernel's samples to the coefficients of the spline that meets them in both of its points, and
/// from the first of those to their transform.
fn transformed(samples: &Array3<f64>, axis: Axis, half: usize) -> Array3<f64> {
    let (long, mut planner) = (samples.len_of(axis) - 1, RealFftPlanner::new());
    let (plans, at_nodes) = (
        [long, half].map(|own| planner.plan_fft_forward(2 * own)),
        Splines::<ORDER>::new().at(-0.5),
    );
    let gain = |wave: usize| {
        let term = |(node, spline): (usize, &f64)| {
            spline * (PI * wave as f64 / long as f64 * (node as f64 - (ORDER / 2 - 1) as f64)).cos()
        };
        at_nodes.iter().enumerate().map(term).sum::<f64>().powi(-2) / (4 * long * half) as f64
    };
    let (gains, mut shape) = ((0..=long).map(gain).collect::<Vec<_>>(), samples.raw_dim());
    shape[axis.index()] = half + 1;
    let mut result = Array3::zeros(shape);
    let lines: Vec<_> = samples.lanes(axis).into_iter().zip(result.lanes_mut(axis)).collect();
    let start = || plans.each_ref().map(Cosine::new);
    lines.into_par_iter().with_min_len(LINES).for_each_init(
        start,
        |[wide, narrow], (given, mut out)| {
            let mut line = given.to_vec();
            wide.apply(&mut line);
            line.iter_mut().zip(&gains).for_each(|(wave, gain)| *wave *= gain);
            wide.apply(&mut line);
            narrow.apply(&mut line);
            out.assign(&ndarray::aview1(&line[..=half]));
        },
    );
    result
}

/// A capped kernel's transform on a mesh. It is real and even, so half of each axis tells all. The last axis comes first.
#[derive(Debug)]
pub(super) struct Spectrum(Array3<f64>);

impl Spectrum {
    pub(super) fn new(cap: &Cap, mesh: &Mesh) -> Self {
        let halves = halves(mesh);
        let [first, middle, last] =
            halves.map(|half| if half > 0 { fast_length(half + MARGIN) + 1 } else { 1 });
        let mut samples = Array3::zeros((first, middle, last));
        let lines = samples.as_slice_mut().unwrap_or(&mut []).par_chunks_mut(last);
        lines.enumerate().with_min_len(LINES).for_each(|(line, out)| {
            let across = (line / middle).pow(2) + (line % middle).pow(2);
            let square = |k: usize| (across + k * k) as f64 * mesh.spacing * mesh.spacing;
            let mut values: Vec<f64> = (0..last.next_multiple_of(MAX_WIDTH)).map(square).collect();
            Simd::active().run(Samples(cap, &mut values));
            out.copy_from_slice(&values[..last]);
        });
        for axis in (0..3).rev().filter(|&axis| halves[axis] > 0) {
            samples = transformed(&samples, Axis(axis), halves[axis]);
        }
        Self(samples.reversed_axes().as_standard_layout().into_owned())
    }

    /// The coefficients of the field's spline, from the weights that were spread, and then a vector of zeros.
    pub(super) fn convolve(&self, mesh: &Mesh, weights: &[f64]) -> Vec<f64> {
        let ([first, middle, last], half) = (mesh.nodes(), halves(mesh)[2]);
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) =
            (planner.plan_fft_forward(2 * half), planner.plan_fft_inverse(2 * half));

        let mut waves = Array3::<Complex64>::zeros((first, middle, half + 1));
        let lines = waves.as_slice_mut().unwrap_or(&mut []).par_chunks_mut(half + 1);
        let start = || (forward.make_input_vec(), forward.make_scratch_vec());
        lines.zip(weights.par_chunks(last)).with_min_len(LINES).for_each_init(
            start,
            |(line, scratch), (waves, own)| {
                line[..last].copy_from_slice(own);
                line[last..].fill(0.0);
                // The lengths are the plan's own, so it cannot fail.
                let _ = forward.process_with_scratch(line, waves, scratch);
            },
        );

        self.multiply(mesh, waves.view_mut());

        let mut field = vec![0.0; weights.len() + MAX_WIDTH];
        let lines = waves.as_slice_mut().unwrap_or(&mut []).par_chunks_mut(half + 1);
        let start = || (inverse.make_output_vec(), inverse.make_scratch_vec());
        lines.zip(field.par_chunks_mut(last)).with_min_len(LINES).for_each_init(
            start,
            |(line, scratch), (waves, own)| {
                // Its only complaint is of rounding in the imaginary parts at the ends, which it drops.
                let _ = inverse.process_with_scratch(waves, line, scratch);
                own.copy_from_slice(&line[..last]);
            },
        );
        field
    }

    /// Convolves along the first two axes, a plane at a time. The padding then never leaves the cache.
    fn multiply(&self, mesh: &Mesh, mut waves: ArrayViewMut3<'_, Complex64>) {
        let ([first, middle, _], mut planner) = (mesh.nodes(), FftPlanner::new());
        let [long, wide, _] = halves(mesh).map(|half| (2 * half).max(1));
        let [along, across] =
            [long, wide].map(|own| [planner.plan_fft_forward(own), planner.plan_fft_inverse(own)]);
        let room = along
            .iter()
            .chain(&across)
            .map(|plan| plan.get_inplace_scratch_len())
            .max()
            .unwrap_or(0);
        let start = || {
            let [rows, columns] = [(first, wide), (wide, long)].map(Array2::<Complex64>::zeros);
            (rows, columns, vec![Complex64::ZERO; room])
        };
        let tasks: Vec<_> = waves.axis_chunks_iter_mut(Axis(2), PLANES).enumerate().collect();
        tasks.into_par_iter().for_each_init(
            start,
            |(rows, columns, scratch), (task, mut planes)| {
                let mut transform =
                    |plan: &dyn rustfft::Fft<f64>, lines: &mut Array2<Complex64>| {
                        if plan.len() > 1 {
                            plan.process_with_scratch(
                                lines.as_slice_mut().unwrap_or(&mut []),
                                scratch,
                            );
                        }
                    };
                for (k, mut plane) in (task * PLANES..).zip(planes.axis_iter_mut(Axis(2))) {
                    rows.slice_mut(s![.., ..middle]).assign(&plane);
                    rows.slice_mut(s![.., middle..]).fill(Complex64::ZERO);
                    transform(&*across[0], rows);
                    columns.slice_mut(s![.., ..first]).assign(&rows.t());
                    columns.slice_mut(s![.., first..]).fill(Complex64::ZERO);
                    transform(&*along[0], columns);
                    for (j, column) in columns.rows_mut().into_iter().enumerate() {
                        let factors =
                            self.0.slice(s![k, j.min(wide - j), ..]).to_slice().unwrap_or(&[]);
                        let (rising, falling) =
                            column.into_slice().unwrap_or(&mut []).split_at_mut(factors.len());
                        rising.iter_mut().zip(factors).for_each(|(wave, factor)| *wave *= factor);
                        falling
                            .iter_mut()
                            .rev()
                            .zip(&factors[1..])
                            .for_each(|(wave, factor)| *wave *= factor);
                    }
                    transform(&*along[1], columns);
                    rows.assign(&columns.slice(s![.., ..first]).t());
                    transform(&*across[1], rows);
                    plane.assign(&rows.slice(s![.., ..middle]));
                }
            },
        );
    }
}
