//! What stands behind `RBFInterpolator`: SciPy's own system wherever that is sound, and a `Model`
//! where the data needs cleaning or the matrix has no room.

use meshfree::global::Dense;
use meshfree::kernels::AnyKernel;
use meshfree::local::{Guard, Local, Request};
use meshfree::ndarray::{Array2, ArrayView1, ArrayView2, Axis, s};
use meshfree::polyspace::Frame;
use meshfree::saddle::{Expansion, Smoothing, Space};
use meshfree::{Error, Evaluation, Method, Notice, Operator};
use numpy::{PyReadonlyArray1, PyReadonlyArray2, ToPyArray};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::model::{Results, operators, results};
use crate::runtime::{exception, messages, progress, run};

/// On clean data only weights that amplify this much count as nonsense, so that ordinary
/// extrapolation keeps SciPy's numbers.
pub(crate) const NONSENSE: f64 = 1e3;

/// A dense fit is checked at about this many sites. Rounding spreads its misses over all of them.
const CHECKED: usize = 32;
/// It may miss by this share of the size of its values.
const RESIDUAL: f64 = 1e-6;

enum Fit {
    Dense(Box<Dense>, Option<Notice>),
    Local(Local, Array2<f64>, Guard),
    Cleaned(meshfree::Model),
}

#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Interpolator(Box<Fit>);

/// A kernel's name, its shape parameter and the degree.
pub(crate) type Kernel = (String, f64, i64);

/// A dense fit's coefficients, its polynomial, and the centre and the scale of that one's frame.
type Solution<'py> = [PyReadonlyArray2<'py, f64>; 3];

pub(crate) fn space(
    kernel: &Kernel,
    smoothing: ArrayView1<'_, f64>,
    dimension: usize,
) -> PyResult<Space> {
    let first = smoothing.first().copied().unwrap_or(0.0);
    let is_uniform = smoothing.iter().all(|&other| other == first);
    let smoothing: Smoothing = if is_uniform { first.into() } else { smoothing.to_vec().into() };
    let named = AnyKernel::parse(&kernel.0, dimension)
        .and_then(|named| named.with_epsilon(kernel.1))
        .map_err(exception)?;
    Ok(Space::new(named).with_degree(usize::try_from(kernel.2).ok()).with_smoothing(smoothing))
}

pub(crate) fn cleaned(
    space: &Space,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
    neighbors: Option<usize>,
) -> Result<meshfree::Model, Error> {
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
    builder.fit(sites, values)
}

/// A warning if the fit misses its equations, as it may while its system is not yet singular.
fn residual(
    dense: &Dense,
    space: &Space,
    values: ArrayView2<'_, f64>,
) -> Result<Option<Notice>, Error> {
    let (expansion, stride) = (dense.expansion(), values.nrows().div_ceil(CHECKED));
    let some = s![..;stride, ..];
    let fitted = expansion.evaluate(
        &Operator::value(),
        expansion.centres().slice(some),
        &Default::default(),
    )?;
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
) -> Result<Fit, Error> {
    let is_doubled = |rows: &Vec<usize>| {
        rows.iter().filter(|&&row| space.smoothing().at(row) == 0.0).count() > 1
    };
    let has_nan = |array: ArrayView2<'_, f64>| array.fold(false, |any, x| any | x.is_nan());
    space.smoothing().check(sites.nrows())?;
    if has_nan(sites) || has_nan(values) || meshfree::points::repeats(sites).iter().any(is_doubled)
    {
        return cleaned(&space, sites, values, neighbors).map(Fit::Cleaned);
    }
    if let Some(neighbors) = neighbors.filter(|&neighbors| neighbors < sites.nrows()) {
        let guard = Guard::new(sites, values, space.degree())?.with_threshold(NONSENSE);
        let local = Local::new(sites, space)?.with_neighbors(neighbors)?.with_lowering(true);
        return Ok(Fit::Local(local.with_progress(progress()), values.to_owned(), guard));
    }
    if Dense::check_size(sites.nrows()).is_err() {
        return cleaned(&space, sites, values, None).map(Fit::Cleaned);
    }
    let dense = Dense::fit(&space, sites, values)?;
    if dense.is_singular()? {
        return cleaned(&space, sites, values, None).map(Fit::Cleaned);
    }
    let notice = residual(&dense, &space, values)?;
    Ok(Fit::Dense(Box::new(dense.with_progress(progress())), notice))
}

#[pymethods]
impl Interpolator {
    #[new]
    fn new(
        py: Python<'_>,
        samples: [PyReadonlyArray2<'_, f64>; 2],
        kernel: Kernel,
        smoothing: PyReadonlyArray1<'_, f64>,
        neighbors: Option<usize>,
    ) -> PyResult<Self> {
        let [sites, values] = samples.each_ref().map(|array| array.as_array());
        let space = space(&kernel, smoothing.as_array(), sites.ncols())?;
        run(py, || fit(space, sites, values, neighbors)).map(|fit| Self(Box::new(fit)))
    }

    /// What spares a new solve: a dense fit's solution, or a model's bytes. The nearest sites need none.
    fn solution(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        match &*self.0 {
            Fit::Dense(dense, _) => {
                let fit = dense.expansion();
                let frame = [fit.frame().centre(), fit.frame().scale()];
                let frame =
                    Array2::from_shape_fn((2, frame[0].len()), |(row, axis)| frame[row][axis]);
                [fit.coefficients(), fit.polynomial(), frame.view()]
                    .map(|array| array.to_pyarray(py))
                    .into_py_any(py)
            }
            Fit::Local(..) => Ok(py.None()),
            Fit::Cleaned(model) => run(py, || model.to_bytes())?.into_py_any(py),
        }
    }

    #[staticmethod]
    fn of_model(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        let model = run(py, || meshfree::Model::from_bytes(bytes))?;
        Ok(Self(Box::new(Fit::Cleaned(model.with_progress(progress())))))
    }

    #[staticmethod]
    fn of_solution(
        py: Python<'_>,
        sites: PyReadonlyArray2<'_, f64>,
        kernel: Kernel,
        smoothing: PyReadonlyArray1<'_, f64>,
        solution: Solution<'_>,
    ) -> PyResult<Self> {
        let (sites, [coefficients, polynomial, frame]) =
            (sites.as_array(), solution.each_ref().map(|array| array.as_array()));
        let space = space(&kernel, smoothing.as_array(), sites.ncols())?;
        let dense = run(py, || {
            let frame = Frame::from_parts(&frame.row(0).to_vec(), &frame.row(1).to_vec());
            let expansion = Expansion::new(space.kernel(), sites, coefficients)?.with_polynomial(
                &space.monomials(sites.ncols())?,
                &frame,
                polynomial.to_owned(),
            )?;
            Ok(Dense::from_expansion(&space, expansion)?.with_progress(progress()))
        })?;
        Ok(Self(Box::new(Fit::Dense(Box::new(dense), None))))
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
                Ok(local.recover_guarded(values.view(), targets, &request, Some(guard))?.into())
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
