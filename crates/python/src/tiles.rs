//! The steps of `meshfree.dask` that must be those of one machine.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use meshfree::local::{Guard, Local, Request, Tree, repeats, spatial_keys};
use meshfree::ndarray::{Array2, array};
use meshfree::points::Points;
use meshfree::scipy::{NONSENSE, cleaned};
use meshfree::{Error, Tally, fitting::Notice};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::prelude::*;

use crate::interpolator::{Kernel, space};
use crate::messages::{exception, messages};
use crate::runtime::{option, progress, run};

type Column<'py, T> = Bound<'py, PyArray1<T>>;
type Ranges = Vec<(f64, f64)>;
/// How many targets have a lower degree, the first of them, and the lowest degree.
type Lowered = (usize, usize, Option<usize>);

/// Each point's place on Morton's curve through this box.
#[pyfunction]
pub(crate) fn keys<'py>(
    py: Python<'py>,
    points: PyReadonlyArray2<'_, f64>,
    bounds: Ranges,
) -> PyResult<Column<'py, u64>> {
    let points = points.as_array();
    Ok(run(py, || Ok(spatial_keys(&Points::new(points), &bounds)))?.into_pyarray(py))
}

/// Each target's distance to its `k`-th nearest site, and whether each site is among the `k` nearest of any.
#[pyfunction]
pub(crate) fn nearest<'py>(
    py: Python<'py>,
    sites: PyReadonlyArray2<'_, f64>,
    targets: PyReadonlyArray2<'_, f64>,
    k: usize,
) -> PyResult<(Column<'py, f64>, Column<'py, bool>)> {
    let (sites, targets) = (sites.as_array(), targets.as_array());
    let (reaches, used) = run(py, || {
        meshfree::points::check_targets(targets, sites.ncols())?;
        let (tree, targets, used) = (
            Tree::new(sites)?,
            Points::new(targets),
            (0..sites.nrows()).map(|_| AtomicBool::new(false)).collect::<Vec<_>>(),
        );
        let reach = |found: &mut Vec<_>, row: usize| {
            tree.nearest(targets.row(row), k, found);
            found.iter().for_each(|near| used[near.site as usize].store(true, Relaxed));
            found.get(k.wrapping_sub(1)).map_or(f64::INFINITY, |last| last.squared.sqrt())
        };
        let reaches: Vec<f64> =
            (0..targets.len()).into_par_iter().map_init(Vec::new, reach).collect();
        Ok((reaches, used.into_iter().map(AtomicBool::into_inner).collect::<Vec<_>>()))
    })?;
    Ok((reaches.into_pyarray(py), used.into_pyarray(py)))
}

/// The groups of rows that are one site. Unless `exact`, they may lie a little apart.
#[pyfunction]
pub(crate) fn groups(
    py: Python<'_>,
    sites: PyReadonlyArray2<'_, f64>,
    exact: bool,
) -> PyResult<Vec<Vec<usize>>> {
    let sites = sites.as_array();
    run(
        py,
        || if exact { Ok(meshfree::points::repeats(sites)) } else { Ok(repeats::close(sites)?) },
    )
}

/// Whether the values differ within such groups as data of their own do.
#[pyfunction]
pub(crate) fn hold_data(
    samples: [PyReadonlyArray2<'_, f64>; 2],
    groups: Vec<Vec<usize>>,
    ranges: Ranges,
) -> PyResult<bool> {
    let [sites, values] = samples.each_ref().map(|array| array.as_array());
    repeats::hold_data(sites, values, &groups, &ranges).map_err(exception)
}

/// The columns that the guard watches: all but polynomials, and with `neighbors`, all but those that a cleaned fit is trusted in.
#[pyfunction]
pub(crate) fn watched(
    py: Python<'_>,
    samples: [PyReadonlyArray2<'_, f64>; 2],
    kernel: Kernel,
    smoothing: PyReadonlyArray1<'_, f64>,
    neighbors: Option<usize>,
) -> PyResult<Vec<bool>> {
    let [sites, values] = samples.each_ref().map(|array| array.as_array());
    let space = space(&kernel, smoothing.as_array(), sites.ncols())?;
    run(py, || {
        if neighbors.is_some() {
            return Ok(cleaned(&space, sites, values, neighbors, progress())?.guarded_columns()?);
        }
        let guard = Guard::new(sites, values, space.degree())?;
        Ok((0..values.ncols()).map(|column| guard.is_out_of_range(column, f64::INFINITY)).collect())
    })
}

/// The guard of data with these ranges. An empty one spares its column.
fn guard(ranges: &Ranges, is_cleaned: bool) -> Result<Guard, Error> {
    let ends =
        Array2::from_shape_fn((2, ranges.len()), |(end, at)| [ranges[at].0, ranges[at].1][end]);
    let guard = Guard::new(array![[0.0], [1.0]].view(), ends.view(), None)?;
    Ok(if is_cleaned { guard } else { guard.with_threshold(NONSENSE) })
}

/// The values, the targets that were repaired, those with a lower degree, and how many were ill-conditioned.
type Solved<'py> = (Bound<'py, PyArray2<f64>>, Vec<usize>, Vec<(usize, Option<usize>)>, usize);

/// A fit of the nearest sites. Stencils are widened only with the option `whole`: the number of all the sites, and the
/// rows of each thinned set.
#[pyfunction]
pub(crate) fn solve_tile<'py>(
    py: Python<'py>,
    arrays: [PyReadonlyArray2<'_, f64>; 3],
    kernel: Kernel,
    smoothing: PyReadonlyArray1<'_, f64>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Solved<'py>> {
    let [sites, values, targets] = arrays.each_ref().map(|array| array.as_array());
    let space = space(&kernel, smoothing.as_array(), sites.ncols())?;
    let (neighbors, ranges) = (
        option(options, "neighbors")?.unwrap_or(1),
        option(options, "ranges")?.unwrap_or_default(),
    );
    let (is_cleaned, whole) = (
        option(options, "cleaned")? == Some(true),
        option::<(usize, Vec<Vec<u32>>)>(options, "whole")?,
    );
    let field = run(py, || {
        let local = Local::new(sites, space)?
            .with_neighbors(neighbors)?
            .with_lowering(true)
            .with_progress(progress());
        let local = match &whole {
            Some((total, thinned)) => local.within(*total, thinned)?,
            None => local.with_widening(false),
        };
        Ok(local.recover_guarded(
            values,
            targets,
            &Request::new(),
            Some(&guard(&ranges, is_cleaned)?),
        )?)
    })?;
    Ok((field.values.into_pyarray(py), field.repaired, field.lowered, field.ill_conditioned))
}

/// The warnings for these counts, in the words of one machine.
#[pyfunction]
pub(crate) fn summary(counts: &Bound<'_, PyDict>) -> PyResult<Vec<String>> {
    let mut notices = Vec::new();
    notices.extend(option(counts, "skipped")?.map(|(rows, first)| Notice::Skipped { rows, first }));
    notices.extend(
        option(counts, "merged")?.map(|(repeats, disagreeing, examples)| Notice::Merged {
            repeats,
            disagreeing,
            examples,
        }),
    );
    let mut tally = Tally::default();
    tally.repaired = option(counts, "repaired")?.unwrap_or(0);
    tally.ill_conditioned = option(counts, "ill_conditioned")?.unwrap_or(0);
    tally.lowered = option::<Lowered>(counts, "lowered")?;
    notices.extend(tally.notices());
    Ok(messages(notices))
}
