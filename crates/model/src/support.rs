//! Where a map rests on its samples, and where it is a guess.

use meshfree_core::statistics::{quantile, spread_rows};
use ndarray::{Array1, ArrayView2, Axis};

use crate::part::Part;
use crate::{Error, Interpolant};

/// The sites whose neighbours are looked at.
const SURVEYED: usize = 200;
/// Sites reach as far as this neighbour lies from this share of them. Next to no place amid random sites is farther from all.
const NEIGHBOUR: usize = 8;
const USUALLY: f64 = 0.75;

/// The distance from a part's sites that is usual between them, or between its survey lines.
fn reach(part: &Part) -> Result<f64, Error> {
    let (sites, scales) = (&part.problem.samples.sites, part.problem.scales()?);
    let some = sites.select(Axis(0), &spread_rows(sites.nrows(), SURVEYED));
    let apart = scales.tree().distances(some.view(), (NEIGHBOUR + 1).min(sites.nrows()))?;
    Ok(quantile(apart.into_iter(), USUALLY).max(2.0 * scales.gap().unwrap_or(0.0)))
}

impl Interpolant {
    /// Each target's distance from the nearest site of a value column, over what is usual amid those sites. Above 1, the map
    /// is more and more a guess.
    ///
    /// ```
    /// use meshfree_model::{Interpolant, ndarray::array, points::halton};
    ///
    /// let sites = halton(200, 2);
    /// let model = Interpolant::builder().fit(sites.view(), sites.view())?;
    /// let remoteness = model.remoteness(array![[0.5, 0.5], [1.5, 0.5]].view(), 0)?;
    /// assert!(remoteness[0] < 1.0 && remoteness[1] > 3.0);
    /// # Ok::<(), meshfree_model::Error>(())
    /// ```
    pub fn remoteness(
        &self,
        targets: ArrayView2<'_, f64>,
        column: usize,
    ) -> Result<Array1<f64>, Error> {
        meshfree_core::points::check_targets(
            targets.slice(ndarray::s![..0, ..]),
            self.bounds.len(),
        )?;
        let (mut least, geometry) =
            (Array1::from_elem(targets.nrows(), f64::NAN), self.settings().geometry());
        let is_placed = |&row: &usize| {
            geometry.fault(targets.row(row)).is_none() && !targets.row(row).sum().is_nan()
        };
        let rows: Vec<usize> = (0..targets.nrows()).filter(is_placed).collect();
        let placed = targets.select(Axis(0), &rows);
        for part in self.parts.iter().filter(|part| part.columns.contains(&column)) {
            let (reach, geometry) = (reach(part)?, part.problem.settings.geometry());
            for (&row, distance) in rows.iter().zip(part.distances(&geometry, placed.view())?) {
                least[row] = least[row].min(distance / reach);
            }
        }
        Ok(least)
    }
}
