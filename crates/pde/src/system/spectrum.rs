//! Eigenvalues and their modes.

use meshfree_core::Progress;
use meshfree_linalg::largest_eigenpairs;
use ndarray::{Array2, ArrayView2, Axis};

use crate::Error;

/// The columns that are solved between reports of progress, and the solves that a mode usually takes.
const COLUMNS: usize = 32;
const USUAL_SOLVES: usize = 15;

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
    /// From the map `(shift - Δ)⁻¹`, which takes a few columns at a time.
    pub(crate) fn of_inverse(
        inverse: impl Fn(ArrayView2<'_, f64>) -> Result<Array2<f64>, Error>,
        size: usize,
        shift: f64,
        (count, tolerance): (usize, f64),
        progress: &Progress,
    ) -> Result<Self, Error> {
        /// A mode needs this many unknowns to mean anything.
        const UNKNOWNS: usize = 25;
        if !(1..=size / UNKNOWNS).contains(&count) {
            return Err(Error::Problem(format!(
                "{size} unknowns give from 1 to {} eigenvalues, not {count}; ask for fewer, or lower the spacing",
                size / UNKNOWNS
            )));
        }
        let mut done = 0;
        let reported = |block: ArrayView2<'_, f64>| {
            let mut images = block.to_owned();
            for mut own in images.axis_chunks_iter_mut(Axis(1), COLUMNS) {
                progress.report(
                    "finding modes",
                    done,
                    (USUAL_SOLVES * block.ncols()).max(done + block.ncols()),
                )?;
                let image = inverse(own.view())?;
                own.assign(&image);
                done += own.ncols();
            }
            Ok::<_, Error>(images)
        };
        let (values, mut modes) = largest_eigenpairs(reported, size, count, tolerance)?;
        for mut mode in modes.columns_mut() {
            let peak =
                mode.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(1.0);
            mode /= peak;
        }
        Ok(Self { values: values.into_iter().map(|value| 1.0 / value - shift).collect(), modes })
    }
}
