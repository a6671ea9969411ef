//! `unified`: one sparse fit of a compactly supported kernel and polynomials of high degree.

use meshfree_core::Progress;
use meshfree_global::Unified;
use meshfree_kernels::Wendland;
use meshfree_local::{Field, Request};
use meshfree_polyspace::{Monomials, Orthogonal};
use meshfree_saddle::Space;
use ndarray::{Array1, ArrayView2, Axis, s};

use super::Definition;
use crate::Error;
use crate::arrays::Arrays;
use crate::fitted::{Fit, Fitted};
use crate::problem::Problem;
use crate::samples::Samples;
use crate::search::{self, Chosen, Open, Task};
use meshfree_core::statistics::spread_rows;

pub(super) const DEFINITION: Definition = Definition { choose, fit, load };

/// The degree is chosen in rounds, each up to this many monomials and this degree. A wave gains nothing
/// until the degree resolves it, so two rounds are held; a third, only while the last degrees still gain.
const ROUNDS: [(usize, usize); 3] = [(300, 10), (560, 20), (1200, 40)];
/// A round takes this many sites for each monomial that it may reach, if there are as many.
const SAMPLED_A_MONOMIAL: usize = 10;
/// After the first round, the polynomials at all the sites may have this many entries: 800 MB.
const MOST_ENTRIES: usize = 100_000_000;
/// With fewer sites for each monomial, least squares swings near the edge.
const SITES_PER_MONOMIAL: usize = 10;
/// A higher degree must bring the squared error down to this share.
const WORTHWHILE: f64 = 0.8;
/// The kernel mends what the polynomial misses, all but about this share of its square, except at
/// sites of high leverage.
const UNMENDED: f64 = 1e-3;
/// An error of this share of the values' size is rounding, and no degree improves on it.
const ROUNDING: f64 = 1e-13;

fn choose(task: &Task<'_>) -> Result<Vec<Chosen>, Error> {
    let options = task.options;
    // Wendland's function of order k has derivatives up to order 2k.
    let order = options.derivative_order.div_ceil(2).max(1);
    let kernel = task.kernel_or(|| Ok(Wendland::new(task.samples.dimension(), order)?.into()))?;
    let kernel = task.shaped(kernel)?;
    let degrees = match options.degree {
        Some(degree) => vec![degree; task.samples.columns.len()],
        None => {
            // Columns that choose together take the highest of their degrees.
            let best = best_degrees(task.samples, options.asks_for_smoothing())?;
            let width = task.width();
            best.chunks(width).flat_map(|group| vec![group.iter().copied().max(); width]).collect()
        }
    };
    let mut groups = Vec::new();
    for (degree, columns) in search::grouped(task.samples.columns.iter().copied().zip(degrees)) {
        let samples = task.samples.of_columns(&columns);
        let start = task.settings(kernel.clone(), degree);
        groups.extend(search::choose(&task.on(&samples), &start, &Open::only_auto(task, &start))?);
    }
    Ok(groups)
}

/// For each column, the degree whose least-squares polynomial predicts best. A kernel that smooths mends
/// little, so the polynomial of noisy values is judged alone.
fn best_degrees(samples: &Samples, is_noisy: bool) -> Result<Vec<usize>, Error> {
    let (n, dimension) = samples.sites.dim();
    let (mut degrees, mut reached) = (vec![0; samples.columns.len()], 0);
    let mut open: Vec<usize> = (0..degrees.len()).collect();
    for (round, (monomials, degree)) in ROUNDS.into_iter().enumerate() {
        let affordable = if round == 0 { monomials } else { monomials.min(MOST_ENTRIES / n) };
        let room = (n / SITES_PER_MONOMIAL).min(affordable).max(dimension + 1);
        let highest =
            (0..=degree).rfind(|&degree| Monomials::count(dimension, degree) <= room).unwrap_or(0);
        if open.is_empty() || highest <= reached {
            continue;
        }
        let some = samples.select(&spread_rows(n, SAMPLED_A_MONOMIAL * monomials));
        let found =
            by_leaving_out(some.sites.view(), some.values.select(Axis(1), &open).view(), highest)?;
        for (column, search) in std::mem::take(&mut open).into_iter().zip(found) {
            degrees[column] = if is_noisy { search.alone.degree } else { search.hybrid.degree };
            // A function that is even or odd gains only at every other degree.
            if !search.alone.is_rounding() && (round == 0 || search.alone.degree + 1 >= highest) {
                open.push(column);
            }
        }
        reached = highest;
    }
    Ok(degrees)
}

/// The degree with the least squared error so far.
#[derive(Clone, Copy)]
struct Best {
    degree: usize,
    error: f64,
    rounding: f64,
}

impl Best {
    fn is_rounding(&self) -> bool {
        self.error <= self.rounding
    }

    fn offer(&mut self, degree: usize, error: f64) {
        if error < WORTHWHILE * self.error && !self.is_rounding() {
            (self.degree, self.error) = (degree, error);
        }
    }
}

/// The best degree of one column, for the polynomial alone and beside the kernel.
struct Search {
    alone: Best,
    hybrid: Best,
}

/// The search for each column's degree, by leaving out each site. A site that the polynomial must reach out to counts many times over when it
/// is left out, which stops the degree where the sites no longer hold it steady.
fn by_leaving_out(
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
    highest: usize,
) -> Result<Vec<Search>, Error> {
    let (basis, at_sites) = Orthogonal::new(Some(highest), sites)?;
    let roundings = values.pow2().sum_axis(Axis(0)) * ROUNDING.powi(2);
    let (mut residuals, mut leverages) = (values.to_owned(), Array1::<f64>::zeros(sites.nrows()));
    let start = |rounding| Best { degree: 0, error: f64::INFINITY, rounding };
    let search = |&rounding| Search { alone: start(rounding), hybrid: start(UNMENDED * rounding) };
    let (mut searches, mut used): (Vec<Search>, _) = (roundings.iter().map(search).collect(), 0);
    for (degree, count) in basis.counts().enumerate() {
        let newest = at_sites.slice(s![.., used..used + count]);
        used += count;
        leverages += &newest.pow2().sum_axis(Axis(1));
        residuals -= &newest.dot(&newest.t().dot(&residuals));
        let left_out = &residuals / &(1.0 - &leverages).insert_axis(Axis(1));
        // So few sites that a plane passes through them all have no error to judge it by.
        let is_plane_through_all = degree == 1 && used >= sites.nrows();
        let unmended = leverages.pow2() + UNMENDED;
        for (search, squares) in searches.iter_mut().zip(left_out.pow2().columns()) {
            search.alone.offer(degree, squares.sum());
            search.hybrid.offer(degree, squares.dot(&unmended));
            if is_plane_through_all {
                search.hybrid.degree = degree;
            }
        }
    }
    Ok(searches)
}

fn fit(problem: &Problem, _: &Progress) -> Fit {
    let samples = &problem.samples;
    Ok(Box::new(Unified::fit(&problem.space(), samples.sites.view(), samples.values.view())?))
}

fn load(problem: &Problem, arrays: &mut Arrays<'_>) -> Fit {
    let (samples, mut steps) = (&problem.samples, Vec::new());
    while arrays.has(&recurrence(steps.len())) {
        steps.push(arrays.take(&recurrence(steps.len()))?);
    }
    let frame = arrays.next_row("frames", samples.dimension() + 1)?;
    let basis = Orthogonal::from_parts(frame.into(), steps)?;
    let coefficients = arrays.next("coefficients", samples.values.dim())?;
    let polynomial = arrays.next("polynomial", (basis.rank(), samples.columns.len()))?;
    let sites = samples.sites.view();
    Ok(Box::new(Unified::from_parts(&problem.space(), sites, basis, coefficients, polynomial)?))
}

fn recurrence(degree: usize) -> String {
    format!("recurrence{degree}")
}

impl Fitted for Unified {
    fn evaluate(
        &self,
        _: &Problem,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        Ok(self.evaluate(targets, request)?)
    }

    fn residuals(&self, problem: &Problem) -> Result<Vec<f64>, Error> {
        Ok(self.residuals(problem.samples.values.view())?)
    }

    fn norms(&self, problem: &Problem) -> Result<Option<Array1<f64>>, Error> {
        Ok(Some(self.norms(problem.samples.values.view())?))
    }

    fn save(&self, arrays: &mut Arrays<'_>) -> &'static str {
        let (basis, coefficients, polynomial) = self.parts();
        let (frame, steps) = basis.parts();
        arrays.put("coefficients", coefficients.clone());
        arrays.put("polynomial", polynomial.clone());
        arrays.put("frames", frame.clone().insert_axis(Axis(0)));
        for (degree, step) in steps.iter().enumerate() {
            arrays.put(&recurrence(degree), step.clone());
        }
        "unified"
    }

    fn with_progress(self: Box<Self>, progress: Progress) -> Box<dyn Fitted> {
        Box::new(Unified::with_progress(*self, progress))
    }

    /// It is the high degree that swings, so the repair does without it.
    fn repair_space(&self, problem: &Problem) -> Option<Space> {
        Some(problem.space().with_degree(problem.settings.degree.min(Some(1))))
    }
}
