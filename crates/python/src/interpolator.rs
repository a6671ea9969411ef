//! What stands behind `RBFInterpolator`: SciPy's own system wherever that is sound, and a `Model`
//! where the data needs cleaning or the matrix has no room.

use meshfree::global::Dense;
use meshfree::kernels::AnyKernel;
use meshfree::local::{Guard, Local, Request};
use meshfree::ndarray::{Array2, ArrayView2, Axis, s};
use meshfree::saddle::{Smoothing, Space};
use meshfree::{Error, Evaluation, Method, Notice, Operator};
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::model::{Results, operators, results};
use crate::runtime::{exception, messages, progress, run};

/// On clean data only weights that amplify this much count as nonsense, so that ordinary
/// extrapolation keeps SciPy's numbers.
const NONSENSE: f64 = 1e3;

/// A dense fit is checked at about this many sites. Rounding spreads its misses over all of them.
const CHECKED: usize = 32;
/// It may miss by this share of the size of its values.
const RESIDUAL: f64 = 1e-6;

enum Fit {
    Dense(Box<Dense>, Option<Notice>),
    Local(Local, Array2<f64>, Option<Guard>),
    Cleaned(meshfree::Model),
}

#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Interpolator(Box<Fit>);

fn cleaned(
    space: &Space,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
    neighbors: Option<usize>,
) -> Result<Fit, Error> {
    let builder = meshfree::Model::builder()
        .with_kernel(space.kernel().clone())
        .with_epsilon(space.kernel().epsilon())
        .with_degree(space.degree())
        .with_smoothing(space.smoothing().clone())
        .with_progress(progress());
    let builder = match neighbors {
        Some(neighbors) => builder.with_neighbors(neighbors),
        None => builder.with_method(Method::Global).with_guard(false),
    };
    builder.fit(sites, values).map(Fit::Cleaned)
}

/// A warning if the fit misses its equations, as it may while its system is not yet singular.
fn residual(
    dense: &Dense,
    space: &Space,
    values: ArrayView2<'_, f64>,
) -> Result<Option<Notice>, Error> {
    let (expansion, stride) = (dense.expansion(), values.nrows().div_ceil(CHECKED));
    let some = s![..;stride, ..];
    let fitted = expansion.evaluate(&Operator::value(), expansion.centres().slice(some))?;
    let sizes =
        values.map_axis(Axis(0), |column| column.fold(0.0, |size: f64, x| size.max(x.abs())));
    let misses = fitted.indexed_iter().any(|((at, column), fitted)| {
        let row = at * stride;
        let slack = space.smoothing().at(row) * expansion.coefficients()[(row, column)];
        (fitted + slack - values[(row, column)]).abs() > RESIDUAL * sizes[column]
    });
    if !misses {
        return Ok(None);
    }
    Ok(Some(Notice::Residual(dense.residuals(values)?.into_iter().fold(0.0, f64::max))))
}

fn fit(
    space: Space,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
    neighbors: Option<usize>,
    plain: bool,
) -> Result<Fit, Error> {
    let is_doubled = |rows: &Vec<usize>| {
        rows.iter().filter(|&&row| space.smoothing().at(row) == 0.0).count() > 1
    };
    let has_nan = |array: ArrayView2<'_, f64>| array.fold(false, |any, x| any | x.is_nan());
    space.smoothing().check(sites.nrows())?;
    if !plain
        && (has_nan(sites)
            || has_nan(values)
            || meshfree::points::repeats(sites).iter().any(is_doubled))
    {
        return cleaned(&space, sites, values, neighbors);
    }
    if let Some(neighbors) = neighbors.filter(|&neighbors| plain || neighbors < sites.nrows()) {
        let guard = (!plain)
            .then(|| Guard::new(sites, values, space.degree()))
            .transpose()?
            .map(|guard| guard.with_threshold(NONSENSE));
        let local = Local::new(sites, space)?
            .with_neighbors(neighbors)?
            .with_widening(!plain)
            .with_lowering(true);
        return Ok(Fit::Local(local.with_progress(progress()), values.to_owned(), guard));
    }
    if Dense::check_size(sites.nrows()).is_err() {
        return cleaned(&space, sites, values, None);
    }
    let dense = Dense::fit(&space, sites, values)?;
    if dense.saddle()?.is_singular() {
        return cleaned(&space, sites, values, None);
    }
    let notice = residual(&dense, &space, values)?;
    Ok(Fit::Dense(Box::new(dense.with_progress(progress())), notice))
}

#[pymethods]
impl Interpolator {
    /// `kernel` is a name, a shape parameter and a degree. With `plain`, each target uses its nearest sites and no others.
    #[new]
    fn new(
        py: Python<'_>,
        samples: [PyReadonlyArray2<'_, f64>; 2],
        kernel: (String, f64, i64),
        smoothing: PyReadonlyArray1<'_, f64>,
        neighbors: Option<usize>,
        plain: bool,
    ) -> PyResult<Self> {
        let ([sites, values], smoothing) =
            (samples.each_ref().map(|array| array.as_array()), smoothing.as_array());
        let first = smoothing.first().copied().unwrap_or(0.0);
        let smoothing: Smoothing = if smoothing.iter().all(|&other| other == first) {
            first.into()
        } else {
            smoothing.to_vec().into()
        };
        let named = AnyKernel::parse(&kernel.0, sites.ncols())
            .and_then(|named| named.with_epsilon(kernel.1))
            .map_err(exception)?;
        let space =
            Space::new(named).with_degree(usize::try_from(kernel.2).ok()).with_smoothing(smoothing);
        run(py, || fit(space, sites, values, neighbors, plain)).map(|fit| Self(Box::new(fit)))
    }

    /// What was done to the data. A degree that is too low gets SciPy's own warning.
    fn notices(&self) -> Vec<String> {
        let mut notices = match &*self.0 {
            Fit::Dense(_, notice) => notice.as_slice().to_vec(),
            Fit::Local(..) => Vec::new(),
            Fit::Cleaned(model) => model.notices().to_vec(),
        };
        notices.retain(|notice| !matches!(notice, Notice::LowDegree(_) | Notice::UnevenAxes(_)));
        let mut messages = messages(&notices);
        if let Fit::Cleaned(model) = &*self.0
            && let Some(worst) = model.convergence()
        {
            messages.push(format!(
                "{} sites are too many for a dense solve here, so the fit is iterative, with a \
                 residual of {:.1e} of the values' range",
                model.sites(),
                worst.share()
            ));
        }
        messages
    }

    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        targets: PyReadonlyArray2<'_, f64>,
        derivatives: Vec<String>,
        power: bool,
    ) -> PyResult<Results<'py>> {
        let targets = targets.as_array();
        let operators = operators(&derivatives, targets.ncols())?.into_iter();
        let request = operators.fold(Request::new().with_power(power), Request::with_derivative);
        let evaluate = || match &*self.0 {
            Fit::Dense(dense, _) => Ok(Evaluation::from(dense.evaluate(targets, &request)?)),
            Fit::Local(local, values, guard) => {
                Ok(local.recover_guarded(values.view(), targets, &request, guard.as_ref())?.into())
            }
            Fit::Cleaned(model) => {
                // These advise options that SciPy's class does not have.
                let mut results = model.evaluate(targets, &request.clone().into())?;
                (results.tally.negative, results.tally.extrapolated, results.tally.far) = (0, 0, 0);
                Ok::<_, Error>(results)
            }
        };
        Ok(results(py, run(py, evaluate)?))
    }
}
