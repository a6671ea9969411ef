//! A fit of all the sites by the kernel's translates at a few of them: the subset of regressors
//! (Rasmussen and Williams 2006, section 8.3.1).

use meshfree_core::points::{check_sites, check_targets, check_values};
use meshfree_core::{Operator, Progress};
use meshfree_kernels::Derivative;
use meshfree_linalg::{Cholesky, add_product, add_product_lower, memory, product};
use meshfree_polyspace::Span;
use meshfree_saddle::{Centres, Expansion, Space};
use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};

use crate::Error;

/// Sites whose rows of the system are held at once.
const BLOCK: usize = 1024;
/// A sum of `n` terms of the kernel's size keeps a matrix definite if this many times `n` roundings are added.
const ROUNDINGS: f64 = 8.0;

/// With one anchor, the rows after the first, each less the first. With none, the rows as they are.
fn anchored(rows: Array2<f64>, anchors: usize) -> Array2<f64> {
    if anchors == 0 { rows } else { &rows.slice(s![1.., ..]) - &rows.row(0) }
}

/// The expansion on these centres that has the least sum of its squared native norm and its squared misses,
/// each over its site's smoothing. That is the dense fit, if the centres' translates span the others to within the
/// noise. For `n` sites and `m` centres it takes `2 n m²` operations and `16 m²` bytes, in any dimension.
///
/// ```
/// use meshfree_global::{Dense, Operator, Progress, fit_low_rank, kernels::Gaussian, points::halton, saddle::Space};
///
/// let (space, sites, progress) = (Space::new(Gaussian).with_smoothing(0.01), halton(500, 2), Progress::default());
/// let values = (3.0 * &sites).sin();
/// let few = fit_low_rank(&space, sites.view(), values.view(), halton(60, 2).view(), &progress)?;
/// let all = Dense::fit(&space, sites.view(), values.view())?;
/// let at = |fit: &meshfree_global::saddle::Expansion| fit.evaluate(&Operator::value(), sites.view(), &progress);
/// assert!((at(&few)? - at(all.expansion())?).iter().all(|miss| miss.abs() < 1e-6));
/// # Ok::<(), meshfree_global::Error>(())
/// ```
///
/// # Errors
///
/// If the kernel needs more than a constant to be definite.
pub fn fit_low_rank(
    space: &Space,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
    centres: ArrayView2<'_, f64>,
    progress: &Progress,
) -> Result<Expansion, Error> {
    let (kernel, (count, dimension)) = (space.kernel(), sites.dim());
    check_sites(sites)?;
    check_sites(centres)?;
    check_targets(centres, dimension)?;
    check_values(values, count)?;
    space.smoothing().check(count)?;
    meshfree_saddle::Error::require(
        "the kernel's order",
        kernel.cpd_order() as f64,
        kernel.cpd_order() <= 1 && space.is_definite(),
        "0, or 1 with a constant, for a fit of low rank: as for gaussian, matern or tension",
    )?;
    let (translates, value) =
        (Centres::new(centres), Derivative::new(kernel, &Operator::value(), dimension)?);
    // A kernel of order 1 is positive definite on the differences of its translates from the first one.
    let anchors = kernel.cpd_order();
    let basis_at = |points: ArrayView2<'_, f64>| {
        Ok::<_, Error>(anchored(translates.columns(&value, points)?, anchors))
    };
    let mut gram = anchored(basis_at(centres)?.reversed_axes(), anchors);
    let (rank, size) = (
        centres.nrows() - anchors,
        gram.diag().fold(f64::MIN_POSITIVE, |size, &entry| size.max(entry)),
    );
    let jitter = |terms: usize| ROUNDINGS * terms as f64 * f64::EPSILON * size;
    gram.diag_mut().mapv_inplace(|entry| entry + jitter(rank));

    // In the centres' Newton basis the native norm is that of the coefficients.
    let newton = Cholesky::new(gram)?;
    let span = Span::new(&space.monomials(dimension)?, sites)?;
    // A large constant in the data would cost digits in the solve.
    let base = &values.row(0) * f64::from(span.rank() > 0);
    let unknowns = rank + span.rank();
    let (mut normal, mut sides) =
        (memory::zeros(unknowns, unknowns)?, memory::zeros(unknowns, values.ncols())?);
    normal.diag_mut().slice_mut(s![..rank]).fill(1.0);
    for first in (0..count).step_by(BLOCK) {
        let rows = first..count.min(first + BLOCK);
        let (block, mut basis) = (s![rows.clone(), ..], memory::zeros(unknowns, rows.len())?);
        let roots: Array1<f64> = rows
            .clone()
            .map(|row| space.smoothing().at(row).max(jitter(count)).sqrt().recip())
            .collect();
        basis.slice_mut(s![..rank, ..]).assign(&basis_at(sites.slice(block))?);
        newton.forward(basis.slice_mut(s![..rank, ..]));
        basis.slice_mut(s![rank.., ..]).assign(&span.values().slice(block).t());
        basis *= &roots;
        let data = (&values.slice(block) - &base) * roots.insert_axis(Axis(1));
        add_product_lower(normal.view_mut(), 1.0, basis.view(), basis.t());
        add_product(sides.view_mut(), 1.0, basis.view(), data.view());
        progress.report("fitting", rows.end, count)?;
    }
    Cholesky::new(normal)?.solve(sides.view_mut());

    let (mut coefficients, on_span) = sides.view_mut().split_at(Axis(0), rank);
    newton.backward(coefficients.view_mut());
    let mut polynomial = product(span.coefficients(), on_span.view());
    if span.rank() > 0 {
        polynomial.row_mut(0).scaled_add(1.0, &base);
    }
    let on_anchor = -coefficients.sum_axis(Axis(0)).insert_axis(Axis(0));
    let all = concatenate![Axis(0), on_anchor.slice(s![..anchors, ..]), coefficients];
    let translates = Expansion::new(kernel, centres, all.view())?;
    Ok(translates.with_polynomial(span.monomials(), span.frame(), polynomial)?)
}
