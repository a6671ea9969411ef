//! One part's arrays in a model's file.

use std::collections::BTreeMap;

use meshfree_polyspace::Frame;
use meshfree_saddle::{Expansion, Space};
use ndarray::{Array2, ArrayView2, s};

use crate::Error;

/// The arrays whose names start with one part's number. Those being read may be damaged.
pub(crate) struct Arrays<'a> {
    all: &'a mut BTreeMap<String, Array2<f64>>,
    prefix: String,
}

impl<'a> Arrays<'a> {
    pub(crate) fn new(all: &'a mut BTreeMap<String, Array2<f64>>, part: usize) -> Self {
        Self { all, prefix: format!("part{part}") }
    }

    /// The arrays of a fit inside this one.
    pub(crate) fn within(&mut self, name: &str) -> Arrays<'_> {
        Arrays { prefix: self.key(name), all: self.all }
    }

    /// A shorter borrow of these arrays.
    pub(crate) fn borrowed(&mut self) -> Arrays<'_> {
        Arrays { prefix: self.prefix.clone(), all: self.all }
    }

    fn key(&self, name: &str) -> String {
        format!("{}_{name}", self.prefix)
    }

    pub(crate) fn put(&mut self, name: &str, array: Array2<f64>) {
        self.all.insert(self.key(name), array);
    }

    /// Stores entries that come row after row.
    pub(crate) fn put_rows(
        &mut self,
        name: &str,
        columns: usize,
        entries: impl Iterator<Item = f64>,
    ) {
        let entries: Vec<f64> = entries.collect();
        let shape = (entries.len() / columns.max(1), columns);
        self.put(name, Array2::from_shape_vec(shape, entries).unwrap_or_default());
    }

    /// Stores expansions of one dimension and width in turn, under names that start with `prefix`.
    pub(crate) fn put_expansions(&mut self, prefix: &str, fits: &[&Expansion]) {
        let Some(first) = fits.first() else { return };
        let (dimension, columns) = (first.centres().ncols(), first.coefficients().ncols());
        let coefficients = fits.iter().flat_map(|fit| fit.coefficients());
        let polynomials = fits.iter().flat_map(|fit| fit.polynomial());
        let frames =
            fits.iter().flat_map(|fit| fit.frame().centre().iter().chain(fit.frame().scale()));
        self.put_rows(&format!("{prefix}coefficients"), columns, coefficients.copied());
        self.put_rows(&format!("{prefix}polynomial"), columns, polynomials.copied());
        self.put_rows(&format!("{prefix}frames"), 2 * dimension, frames.copied());
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.all.contains_key(&self.key(name))
    }

    /// Takes a whole array.
    pub(crate) fn take(&mut self, name: &str) -> Result<Array2<f64>, Error> {
        match self.all.remove(&self.key(name)) {
            Some(array) if !array.iter().any(|x| x.is_nan()) => Ok(array),
            _ => Err(Error::Invalid(format!("the array {name} is missing or has NaN"))),
        }
    }

    /// Takes the top rows of an array.
    pub(crate) fn next(
        &mut self,
        name: &str,
        (rows, columns): (usize, usize),
    ) -> Result<Array2<f64>, Error> {
        match self.all.get_mut(&self.key(name)) {
            Some(array) if array.nrows() >= rows && array.ncols() == columns => {
                let top = array.slice(s![..rows, ..]).to_owned();
                array.slice_collapse(s![rows.., ..]);
                Ok(top)
            }
            _ => Err(Error::Invalid(format!("the array {name} is missing or has the wrong shape"))),
        }
    }

    pub(crate) fn next_row(&mut self, name: &str, columns: usize) -> Result<Vec<f64>, Error> {
        Ok(self.next(name, (1, columns))?.row(0).to_vec())
    }

    /// Takes the next expansion that [`put_expansions`](Self::put_expansions) stored.
    pub(crate) fn next_expansion(
        &mut self,
        prefix: &str,
        space: &Space,
        centres: ArrayView2<'_, f64>,
        columns: usize,
    ) -> Result<Expansion, Error> {
        let ((count, dimension), monomials) = (centres.dim(), space.monomials(centres.ncols())?);
        let coefficients = self.next(&format!("{prefix}coefficients"), (count, columns))?;
        let polynomial = self.next(&format!("{prefix}polynomial"), (monomials.len(), columns))?;
        let frame = self.next_row(&format!("{prefix}frames"), 2 * dimension)?;
        let frame = Frame::from_parts(&frame[..dimension], &frame[dimension..]);
        let translates = Expansion::new(space.kernel(), centres, coefficients.view())?;
        Ok(translates.with_polynomial(&monomials, &frame, polynomial)?)
    }
}
