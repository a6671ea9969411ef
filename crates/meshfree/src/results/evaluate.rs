//! What results are written from.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, s};

use crate::{Error, Notice};
use meshfree_io::Marks;

/// Some of an output's rows.
#[derive(Debug)]
#[non_exhaustive]
pub struct Block<'a> {
    /// Their numbers.
    pub rows: Range<usize>,
    /// Their points, in the coordinates of what is evaluated. NaN marks a missing one.
    pub points: ArrayView2<'a, f64>,
    /// Their regions, if the targets have them.
    pub regions: Option<&'a [Option<String>]>,
    /// Their covariates, if the targets list any. NaN marks one that they lack.
    pub covariates: Option<ArrayView2<'a, f64>>,
}

/// A field that [`Results`](crate::Results) can write: a model's answers, or a solution in a domain or on a surface.
pub trait Evaluate {
    /// A row of results for each of the block's, with NaN where there are none.
    fn evaluate(&mut self, block: &Block<'_>) -> Result<Array2<f64>, Error>;

    /// What the user should know of all the blocks so far.
    fn notices(&self) -> Vec<Notice> {
        Vec::new()
    }

    /// The samples that it rests on, in its own coordinates, for a picture to mark.
    fn marks(&self) -> Result<Option<Marks>, Error> {
        Ok(None)
    }

    /// If it has [`marks`](Self::marks): for each of their values, how [remote](meshfree_model::Interpolant::remoteness) these points are.
    fn remoteness(&self, points: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        Ok(Array2::zeros((points.nrows(), 0)))
    }
}

/// Results that are known at the targets already, such as weights at their nodes.
#[derive(Debug, Clone, Copy)]
pub struct Given<'a>(pub ArrayView2<'a, f64>);

impl Evaluate for Given<'_> {
    fn evaluate(&mut self, block: &Block<'_>) -> Result<Array2<f64>, Error> {
        crate::error::ensure(
            block.rows.end <= self.0.nrows(),
            "there are more targets than results",
        )?;
        Ok(self.0.slice(s![block.rows.clone(), ..]).to_owned())
    }
}
