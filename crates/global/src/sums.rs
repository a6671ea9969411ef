//! An expansion at many targets, by the multipole method wherever that is faster.

use meshfree_core::{MultiIndex, Operator, Progress};
use meshfree_multipole::Multipole;
use meshfree_saddle::Expansion;
use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::Error;
use crate::factor::diameter;

/// Targets that share one tree, which takes about 100 bytes for each. Every block also costs a pass
/// over the centres.
const BLOCK: usize = 1 << 20;
/// At full precision the multipole method wins only in the plane, for few columns, and from this
/// many pairs of a centre and a target on.
const PRECISE_DIMENSIONS: usize = 2;
const PRECISE_COLUMNS: usize = 8;
const PRECISE_PAIRS: usize = 1 << 26;

/// The power of two at or just below a size. Scaling by it adds no rounding to coefficients that cancel.
pub(crate) fn exact_unit(size: f64) -> f64 {
    size.max(f64::MIN_POSITIVE).log2().floor().exp2()
}

/// An operator of the expansion, as accurately as a direct sum.
pub(crate) fn evaluate_to_rounding(
    expansion: &Expansion,
    operator: &Operator,
    targets: ArrayView2<'_, f64>,
    progress: &Progress,
) -> Result<Array2<f64>, Error> {
    let ((centres, dimension), columns) =
        (expansion.centres().dim(), expansion.coefficients().ncols());
    // The derivatives of a series would lose digits, and a kernel with a shape may be slow to expand.
    let is_worthwhile = operator.order() == 0
        && expansion.kernel().is_scale_free()
        && dimension <= PRECISE_DIMENSIONS
        && columns <= PRECISE_COLUMNS
        && centres.saturating_mul(targets.nrows()) >= PRECISE_PAIRS
        && Multipole::is_faster(centres, targets.nrows(), dimension);
    if is_worthwhile {
        return evaluate(expansion, operator, targets, &Array1::ones(columns), 0.0, progress);
    }
    Ok(expansion.evaluate(operator, targets, progress)?)
}

/// An operator of the expansion, with each column's values within its allowed error. That of a
/// derivative is the same over the centres' diameter, to its order.
pub(crate) fn evaluate_within(
    expansion: &Expansion,
    operator: &Operator,
    targets: ArrayView2<'_, f64>,
    allowed: &Array1<f64>,
    progress: &Progress,
) -> Result<Array2<f64>, Error> {
    let diameter = diameter(expansion.centres()).max(f64::MIN_POSITIVE);
    let size = |(orders, coefficient): (&MultiIndex, f64)| {
        coefficient.abs() / diameter.powi(orders.total() as i32)
    };
    let tolerance = operator.terms().map(size).fold(0.0, f64::max);
    let units = allowed.mapv(exact_unit);
    let slack = (allowed / &units).fold(2.0, |least: f64, &slack| least.min(slack));
    evaluate(expansion, operator, targets, &units, slack * tolerance, progress)
}

/// The tolerance is in each column's unit.
fn evaluate(
    expansion: &Expansion,
    operator: &Operator,
    targets: ArrayView2<'_, f64>,
    units: &Array1<f64>,
    tolerance: f64,
    progress: &Progress,
) -> Result<Array2<f64>, Error> {
    let (weights, total) = (&expansion.coefficients() / units, targets.nrows());
    let mut result = expansion.polynomial_at(operator, targets)?;
    let outs = result.axis_chunks_iter_mut(Axis(0), BLOCK);
    for (block, (points, mut out)) in targets.axis_chunks_iter(Axis(0), BLOCK).zip(outs).enumerate()
    {
        let mut sums = Multipole::new(expansion.kernel(), expansion.centres(), points)
            .map_err(Error::of_sum)?;
        let before = block * BLOCK;
        sums.set_progress(
            progress.relabelled(move |step| ("evaluating", before + step.done, total)),
        );
        out += &(sums.sum(operator, weights.view(), tolerance).map_err(Error::of_sum)? * units);
    }
    progress.report("evaluating", total, total)?;
    Ok(result)
}
