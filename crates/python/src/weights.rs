//! Weights, and their certificates.

use meshfree::fitting::{Notice, uneven_axes};
use meshfree::kernels::AnyKernel;
use meshfree::linalg::Sparse;
use meshfree::ndarray::Array2;
use meshfree::saddle::{Formula, Formulas, Functional};
use meshfree::{Certificate, Operator, Tally, WeightMethod, Weights};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::messages::{exception, messages};
use crate::runtime::{option, progress, run};

/// Values, column indices and row offsets.
pub(crate) type Csr<'py> =
    (Bound<'py, PyArray1<f64>>, Bound<'py, PyArray1<u32>>, Bound<'py, PyArray1<usize>>);

pub(crate) fn csr(py: Python<'_>, matrix: Sparse) -> Csr<'_> {
    let (offsets, indices, values) = matrix.into_narrow_parts();
    (values.into_pyarray(py), indices.into_pyarray(py), offsets.into_pyarray(py))
}

/// The row of each entry, given the row offsets.
#[pyfunction]
pub(crate) fn rows<'py>(
    py: Python<'py>,
    offsets: PyReadonlyArray1<'_, usize>,
) -> PyResult<Bound<'py, PyArray1<u32>>> {
    let offsets = offsets.as_slice()?;
    let mut rows = meshfree::linalg::memory::with_capacity(offsets.last().copied().unwrap_or(0));
    offsets.iter().skip(1).zip(0..).for_each(|(&end, row)| rows.resize(end, row));
    Ok(rows.into_pyarray(py))
}

pub(crate) fn weights(options: &Bound<'_, PyDict>, dimension: usize) -> PyResult<Weights> {
    let method = option::<String>(options, "method")?.map(|name| name.parse::<WeightMethod>());
    let method = method.transpose().map_err(exception)?.unwrap_or_default();
    let mut weights = Weights::new()
        .with_method(method)
        .with_progress(progress())
        .with_overlap(option(options, "overlap")?.unwrap_or(false))
        .with_power(option(options, "certificate")?.unwrap_or(false));
    let dimension = option(options, "kernel_dimension")?.unwrap_or(dimension);
    let kernel = |key: &str| {
        option::<String>(options, key)?
            .map(|name| AnyKernel::parse(&name, dimension).map_err(exception))
            .transpose()
    };
    if let Some(kernel) = kernel("kernel")? {
        weights = weights.with_kernel(kernel);
    }
    if let Some(kernel) = kernel("power_kernel")? {
        weights = weights.with_power_kernel(kernel);
    }
    if let Some(epsilon) = option(options, "epsilon")? {
        weights = weights.with_epsilon(epsilon);
    }
    if let Some(degree) = option::<i64>(options, "degree")? {
        weights = weights.with_degree(usize::try_from(degree).ok());
    }
    if let Some(neighbors) = option(options, "neighbors")? {
        weights = weights.with_neighbors(neighbors);
    }
    if let Some(steps) = option(options, "steps")? {
        weights = weights.with_steps(steps);
    }
    if let Some(threshold) = option(options, "threshold")? {
        weights = weights.with_threshold(threshold);
    }
    if let Some(periods) = option::<Vec<f64>>(options, "period")? {
        weights = weights.with_period(&periods);
    }
    if let Some(digits) = option(options, "precision")? {
        weights = weights.with_precision(digits);
    }
    Ok(weights)
}

/// The orders of a derivative, and its coefficient: one for all targets, or one for each.
type Term<'py> = (Vec<usize>, PyReadonlyArray1<'py, f64>);

fn functional(terms: &[Term<'_>]) -> Functional {
    let (constant, varying): (Vec<_>, Vec<_>) = terms
        .iter()
        .map(|(orders, factors)| (Operator::partial(orders), factors.as_array()))
        .partition(|term| term.1.len() == 1);
    let sum = constant
        .into_iter()
        .fold(0.0 * Operator::value(), |sum, (operator, factor)| sum + factor[0] * operator);
    varying.into_iter().fold(sum.into(), |sum, (operator, factors)| {
        sum + Functional::varying(factors.iter().copied(), operator)
    })
}

/// Each formula's neighbours, degree, rank, ℓ1 norm and power function.
fn certificates(formulas: &Formulas) -> Array2<f64> {
    let row = |formula: Formula<'_>| {
        let (quality, count) = (formula.quality, formula.nodes.len() as f64);
        [
            count,
            quality.degree.map_or(-1.0, |degree| degree as f64),
            quality.rank as f64,
            formula.lebesgue(),
            quality.power.unwrap_or(f64::NAN),
        ]
    };
    formulas.iter().map(row).collect::<Vec<_>>().into()
}

type Matrices<'py> = (Vec<Csr<'py>>, Option<Bound<'py, PyArray2<f64>>>, Vec<String>);

/// One matrix for each functional, the certificates if asked, and warnings. With the option
/// `stencil`, each target has that many nodes of its own, in turn.
#[pyfunction]
pub(crate) fn formulas<'py>(
    py: Python<'py>,
    nodes: PyReadonlyArray2<'_, f64>,
    targets: PyReadonlyArray2<'_, f64>,
    functionals: Vec<Vec<Term<'_>>>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Matrices<'py>> {
    let (nodes, targets, functionals): (_, _, Vec<_>) = (
        nodes.as_array(),
        targets.as_array(),
        functionals.iter().map(|terms| functional(terms)).collect(),
    );
    let (weights, stencil, certify) = (
        weights(options, nodes.ncols())?,
        option::<usize>(options, "stencil")?,
        option(options, "certificate")? == Some(true),
    );
    let zones = option::<(Vec<usize>, Option<Vec<usize>>)>(options, "zones")?;
    let (matrices, certificates, tally) = run(py, || {
        let formulas = match (stencil, zones) {
            (Some(_), _) => weights.on_stencils(nodes, &functionals, targets)?,
            (None, Some((own, theirs))) => {
                weights.in_zones(nodes, &functionals, targets, &own, theirs.as_deref())?
            }
            (None, None) => weights.formulas(nodes, &functionals, targets)?,
        };
        let (certificates, tally) =
            (certify.then(|| certificates(&formulas)), Tally::of(&formulas));
        let matrices = match functionals.len() {
            1 => vec![formulas.into_matrix(0, nodes.nrows())?],
            count => {
                (0..count).map(|at| formulas.matrix(at, nodes.nrows())).collect::<Result<_, _>>()?
            }
        };
        Ok((matrices, certificates, tally))
    })?;
    Ok((
        matrices.into_iter().map(|matrix| csr(py, matrix)).collect(),
        certificates.map(|all| all.into_pyarray(py)),
        messages(tally.notices()),
    ))
}

/// The fields of each row's certificate, and warnings. The matrix is row offsets, column indices and values.
#[pyfunction]
pub(crate) fn certify<'py>(
    py: Python<'py>,
    points: [PyReadonlyArray2<'_, f64>; 2],
    operator: &str,
    matrix: (Vec<usize>, Vec<u32>, Vec<f64>),
    options: &Bound<'_, PyDict>,
) -> PyResult<(Bound<'py, PyArray2<f64>>, Vec<String>)> {
    let [nodes, targets] = points.each_ref().map(|array| array.as_array());
    let weights = weights(options, nodes.ncols())?;
    let all = run(py, || {
        let (offsets, indices, values) = matrix;
        let matrix = Sparse::from_parts(nodes.nrows(), offsets, indices, values)?;
        Ok(weights.certify(nodes, &Operator::parse(operator, nodes.ncols())?, targets, &matrix)?)
    })?;
    let row = |one: &Certificate| {
        let degree = one.degree.map_or(-1.0, |degree| degree as f64);
        [
            one.neighbors as f64,
            degree,
            one.lebesgue,
            one.power,
            one.bound,
            one.growth,
            one.power_bound,
        ]
    };
    Ok((
        Array2::from(all.iter().map(row).collect::<Vec<_>>()).into_pyarray(py),
        Certificate::warnings(&all),
    ))
}

/// The matrix that takes values from the sources to the targets, and warnings.
#[pyfunction]
pub(crate) fn transfer<'py>(
    py: Python<'py>,
    points: [PyReadonlyArray2<'_, f64>; 2],
    options: &Bound<'_, PyDict>,
) -> PyResult<(Csr<'py>, Vec<String>)> {
    let [sources, targets] = points.each_ref().map(|array| array.as_array());
    let weights = weights(options, sources.ncols())?;
    let transfer = run(py, || Ok(weights.transfer(sources, targets)?))?;
    let (repeats, repaired) = (transfer.repeats, transfer.repaired);
    let merged =
        (repeats > 0).then(|| Notice::Merged { repeats, disagreeing: 0, examples: Vec::new() });
    let mut warnings = messages(
        merged
            .into_iter()
            .chain(uneven_axes(&meshfree::points::bounds(sources)))
            .chain(Tally::of(&transfer.formulas).notices()),
    );
    warnings.extend((repaired > 0).then(|| {
        format!("repaired {repaired} rows whose weights would amplify the values over 10 times, with wider stencils or a lower order")
    }));
    Ok((csr(py, transfer.matrix), warnings))
}
