//! `Hermite`.

use meshfree::kernels::AnyKernel;
use meshfree::ndarray::Array2;
use meshfree::saddle::{self, Functional, Space};
use meshfree::{Error, Operator};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::domain::{Terms, functional};
use crate::messages::exception;
use crate::runtime::run;

#[pyclass(frozen, module = "meshfree._native")]
pub(crate) struct Hermite {
    system: saddle::Hermite,
    dimension: usize,
}

/// The name of a kernel, its shape, and the degree, where they are given.
type Given = (Option<String>, Option<f64>, Option<i64>);

/// Unless given, the kernel is the power two above the roughest that has these conditions.
fn space((name, epsilon, degree): Given, order: usize, dimension: usize) -> Result<Space, Error> {
    let mut kernel =
        AnyKernel::parse(&name.unwrap_or_else(|| format!("phs:{}", 2 * order + 3)), dimension)?;
    match epsilon {
        Some(epsilon) => kernel = kernel.with_epsilon(epsilon)?,
        None if !kernel.is_scale_free() => {
            return Err(Error::Invalid("this kernel has a shape; give `epsilon`".to_owned()));
        }
        None => {}
    }
    let usual = Space::new(kernel);
    Ok(match degree {
        Some(degree) => usual.with_degree(usize::try_from(degree).ok()),
        None => usual,
    })
}

#[pymethods]
impl Hermite {
    #[new]
    fn new(
        groups: Vec<(Terms<'_>, PyReadonlyArray2<'_, f64>)>,
        kernel: Given,
        smoothing: Vec<f64>,
    ) -> PyResult<Self> {
        let dimension = groups.first().map_or(0, |group| group.1.as_array().ncols());
        let groups: Vec<(Functional, _)> = groups
            .iter()
            .map(|(terms, points)| Ok((functional(terms, dimension)?, points.as_array())))
            .collect::<PyResult<_>>()?;
        let order = groups.iter().map(|group| group.0.order()).max().unwrap_or(0);
        let space = space(kernel, order, dimension).map_err(exception)?.with_smoothing(smoothing);
        Ok(Self { system: saddle::Hermite::new(&space, &groups).map_err(exception)?, dimension })
    }

    /// The coefficients, and whether the system is singular to rounding.
    fn solve<'py>(
        &self,
        py: Python<'py>,
        data: PyReadonlyArray2<'_, f64>,
    ) -> PyResult<(Bound<'py, PyArray2<f64>>, bool)> {
        let data = data.as_array();
        let (coefficients, is_singular) =
            run(py, || Ok((self.system.solve(data)?, self.system.is_singular()?)))?;
        Ok((coefficients.into_pyarray(py), is_singular))
    }

    /// The results, and a monomial that the conditions leave open at some target.
    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        arrays: [PyReadonlyArray2<'_, f64>; 2],
        operator: &str,
    ) -> PyResult<(Bound<'py, PyArray2<f64>>, Option<String>)> {
        let [coefficients, targets] = arrays.each_ref().map(|array| array.as_array());
        let (results, missed): (Array2<f64>, _) = run(py, || {
            let operator = Operator::parse(operator, self.dimension)?;
            let missed = self
                .system
                .missed(&operator, targets)?
                .into_iter()
                .flatten()
                .next()
                .map(ToString::to_string);
            Ok((self.system.evaluate(coefficients, &operator, targets)?, missed))
        })?;
        Ok((results.into_pyarray(py), missed))
    }

    fn weights<'py>(
        &self,
        py: Python<'py>,
        targets: PyReadonlyArray2<'_, f64>,
        operator: &str,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let targets = targets.as_array();
        Ok(run(py, || {
            Ok(self.system.weights(&Operator::parse(operator, self.dimension)?, targets)?)
        })?
        .into_pyarray(py))
    }

    fn power<'py>(
        &self,
        py: Python<'py>,
        targets: PyReadonlyArray2<'_, f64>,
        operator: &str,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let targets = targets.as_array();
        let [power, _] = run(py, || {
            Ok(self.system.bounds(&Operator::parse(operator, self.dimension)?, targets)?)
        })?;
        Ok(power.into_pyarray(py))
    }
}
