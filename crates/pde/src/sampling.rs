//! Solutions at any points.

use meshfree_core::Operator;
use meshfree_linalg::Sparse;
use ndarray::{Array2, ArrayView2};

use crate::{Discretized, Domain, Error, Nodes, Point, Surface};

/// The points whose matrix is held at once. That of all would take far more memory than their results.
const BLOCK: usize = 1 << 16;

/// The rows of an array as points in space, with zeros for the coordinates that they lack.
pub fn in_space(points: ArrayView2<'_, f64>) -> Vec<Point> {
    points
        .rows()
        .into_iter()
        .map(|point| [0, 1, 2].map(|axis| point.get(axis).copied().unwrap_or(0.0)))
        .collect()
}

/// The functions, one a column, at those of the points that are wanted, and NaN at the others.
pub(crate) fn sample(
    functions: ArrayView2<'_, f64>,
    points: &[Point],
    is_wanted: impl Fn(Point) -> bool,
    matrix: impl Fn(&[Point]) -> Result<Sparse, Error>,
) -> Result<Array2<f64>, Error> {
    let wanted: Vec<usize> = (0..points.len()).filter(|&row| is_wanted(points[row])).collect();
    let mut values = Array2::from_elem((points.len(), functions.ncols()), f64::NAN);
    for rows in wanted.chunks(BLOCK) {
        let found = matrix(&rows.iter().map(|&row| points[row]).collect::<Vec<_>>())?
            .multiply_columns(functions)?;
        rows.iter().zip(found.rows()).for_each(|(&row, own)| values.row_mut(row).assign(&own));
    }
    Ok(values)
}

impl Nodes {
    /// Solutions, one a column, at any points. Those outside the domain get NaN.
    pub fn sample(
        &self,
        domain: &dyn Domain,
        solutions: ArrayView2<'_, f64>,
        points: &[Point],
    ) -> Result<Array2<f64>, Error> {
        sample(
            solutions,
            points,
            |point| self.holds(domain, point),
            |some| self.matrix_at(Operator::value(), some),
        )
    }
}

impl Discretized {
    /// Functions, one a column, at the points of the surface that are closest to these. One that lacks a coordinate gets NaN.
    pub fn sample(
        &self,
        surface: &dyn Surface,
        functions: ArrayView2<'_, f64>,
        points: &[Point],
    ) -> Result<Array2<f64>, Error> {
        let is_whole = |point: Point| !point.iter().any(|x| x.is_nan());
        sample(functions, points, is_whole, |some| {
            self.matrix_near(surface, &Operator::value(), some)
        })
    }
}
