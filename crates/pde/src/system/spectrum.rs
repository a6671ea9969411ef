//! Eigenvalues and their modes.

use meshfree_linalg::largest_eigenpairs;
use ndarray::{Array2, ArrayView2};

use crate::Error;

/// Eigenvalues of `-Δ`, rising, and their modes.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Spectrum {
    /// The eigenvalues.
    pub values: Vec<f64>,
    /// The modes as columns, each scaled so that its largest entry is 1.
    pub modes: Array2<f64>,
}

impl Spectrum {
    /// From the map `(shift - Δ)⁻¹`.
    pub(crate) fn of_inverse(
        inverse: impl FnMut(ArrayView2<'_, f64>) -> Result<Array2<f64>, Error>,
        size: usize,
        shift: f64,
        count: usize,
        tolerance: f64,
    ) -> Result<Self, Error> {
        /// A mode needs this many unknowns to mean anything.
        const UNKNOWNS: usize = 25;
        if !(1..=size / UNKNOWNS).contains(&count) {
            return Err(Error::Problem(format!(
                "{size} unknowns give from 1 to {} eigenvalues, not {count}; ask for fewer, or lower the spacing",
                size / UNKNOWNS
            )));
        }
        let (values, mut modes) = largest_eigenpairs(inverse, size, count, tolerance)?;
        for mut mode in modes.columns_mut() {
            let peak =
                mode.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(1.0);
            mode /= peak;
        }
        Ok(Self { values: values.into_iter().map(|value| 1.0 / value - shift).collect(), modes })
    }
}
