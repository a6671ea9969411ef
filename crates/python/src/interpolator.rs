//! `RBFInterpolator`.

use meshfree::kernels::AnyKernel;
use meshfree::local::Request;
use meshfree::ndarray::ArrayView1;
use meshfree::saddle::{Smoothing, Space};
use meshfree::scipy::Interpolator as Fit;
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::coordinates::{Coordinates, operator};
use crate::messages::{exception, messages};
use crate::model::{Layers, layers};
use crate::runtime::{progress, run};

#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Interpolator(Fit);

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
        run(py, || Fit::fit(space, sites, values, neighbors, progress())).map(Self)
    }

    /// What spares a new solve: a dense fit's solution, or a model's bytes. The nearest sites need none.
    fn solution(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        match &self.0 {
            Fit::Dense(dense, _) => {
                Fit::solution(dense).map(|array| array.into_pyarray(py)).into_py_any(py)
            }
            Fit::Local(..) => Ok(py.None()),
            Fit::Cleaned(model) => run(py, || model.to_bytes())?.into_py_any(py),
        }
    }

    #[staticmethod]
    fn of_model(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        let model = run(py, || meshfree::Model::from_bytes(bytes))?;
        Ok(Self(Fit::Cleaned(model.with_progress(progress()).into())))
    }

    #[staticmethod]
    fn of_solution(
        py: Python<'_>,
        sites: PyReadonlyArray2<'_, f64>,
        kernel: Kernel,
        smoothing: PyReadonlyArray1<'_, f64>,
        solution: Solution<'_>,
    ) -> PyResult<Self> {
        let (sites, solution) =
            (sites.as_array(), solution.each_ref().map(|array| array.as_array()));
        let space = space(&kernel, smoothing.as_array(), sites.ncols())?;
        run(py, || Fit::of_solution(&space, sites, solution, progress())).map(Self)
    }

    fn notices(&self) -> Vec<String> {
        messages(self.0.notices())
    }

    /// The values, any derivative along these coordinates, any power function, and warnings.
    fn evaluate<'py>(
        &self,
        targets: PyReadonlyArray2<'py, f64>,
        sites: Option<&Coordinates>,
        derivative: Option<&str>,
        power: bool,
    ) -> PyResult<(Layers<'py>, Vec<String>)> {
        let (py, targets) = (targets.py(), targets.as_array());
        let derivative =
            derivative.map(|text| operator(sites, text, targets.ncols())).transpose()?;
        let request =
            derivative.into_iter().fold(Request::new().with_power(power), Request::with_derivative);
        let evaluation = run(py, || self.0.evaluate(targets, &request))?;
        let warnings = messages(evaluation.tally.notices());
        Ok((layers(py, evaluation), warnings))
    }
}
