//! Samples that the methods accept, and the cleaning that makes them so.

pub(crate) mod check;
pub(crate) mod clean;
pub(crate) mod evident;
mod outliers;
mod spread;

use std::borrow::Cow;

use meshfree_core::points::select;
use meshfree_core::statistics::median;
use meshfree_saddle::Smoothing;
use ndarray::{Array2, Axis};

use crate::geometry::Geometry;
use spread::Spread;

/// Distinct sites of one region, with value columns that have a number at each.
#[derive(Debug, Clone, Default)]
pub(crate) struct Samples {
    /// The model's number for each column of `values`, rising.
    pub(crate) columns: Vec<usize>,
    pub(crate) region: usize,
    /// In the coordinates in which distance is measured.
    pub(crate) sites: Array2<f64>,
    pub(crate) values: Array2<f64>,
    /// What a drift took from each of those, if the model has one.
    pub(crate) drifts: Option<Array2<f64>>,
    /// Each site's smoothing as a share of the model's: `1 / n` for a mean of `n` samples.
    pub(crate) shares: Vec<f64>,
    /// For each column, the variance that one sample has beyond that of a typical site's mean.
    pub(crate) scatter: Vec<f64>,
    /// The slopes of the one column along each of the user's coordinates, with NaN where one is not known.
    pub(crate) slopes: Option<Array2<f64>>,
    /// Sites that have slopes and no value: the user's coordinates of each, and then its slopes. Any selection of rows keeps them all.
    pub(crate) orientations: Option<Array2<f64>>,
    /// The rows of gross outliers, rising. Settings are chosen without them, and a calm fit sets them aside.
    pub(crate) outliers: Vec<usize>,
}

impl Samples {
    pub(crate) fn len(&self) -> usize {
        self.sites.nrows()
    }

    pub(crate) fn dimension(&self) -> usize {
        self.sites.ncols()
    }

    /// The value, and any slopes.
    pub(crate) fn conditions_a_site(&self) -> usize {
        1 + self.slopes.as_ref().map_or(0, Array2::ncols)
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        Self {
            columns: self.columns.clone(),
            region: self.region,
            sites: select(self.sites.view(), rows),
            values: select(self.values.view(), rows),
            drifts: self.drifts.as_ref().map(|all| select(all.view(), rows)),
            shares: rows.iter().map(|&row| self.shares[row]).collect(),
            scatter: self.scatter.clone(),
            slopes: self.slopes.as_ref().map(|all| all.select(Axis(0), rows)),
            orientations: self.orientations.clone(),
            outliers: (0..rows.len())
                .filter(|&at| self.outliers.binary_search(&rows[at]).is_ok())
                .collect(),
        }
    }

    pub(crate) fn without_outliers(&self) -> Cow<'_, Self> {
        if self.outliers.is_empty() {
            return Cow::Borrowed(self);
        }
        let is_kept = |row: &usize| self.outliers.binary_search(row).is_err();
        Cow::Owned(self.select(&(0..self.len()).filter(is_kept).collect::<Vec<_>>()))
    }

    /// These samples, which one geometry measured, as another measures them.
    pub(crate) fn remeasured(&self, own: &Geometry, other: &Geometry) -> Cow<'_, Self> {
        let mut samples = Cow::Borrowed(self);
        if own != other {
            own.remeasure(&mut samples.to_mut().sites, other);
        }
        samples
    }

    /// All the sites, with these of the model's columns alone, which rise.
    pub(crate) fn of_columns(&self, columns: &[usize]) -> Self {
        let places: Vec<usize> =
            columns.iter().filter_map(|column| self.columns.binary_search(column).ok()).collect();
        let entry = |(row, at): (usize, usize)| self.values[(row, places[at])];
        Self {
            columns: columns.to_vec(),
            region: self.region,
            sites: self.sites.clone(),
            values: Array2::from_shape_fn((self.len(), places.len()), entry),
            drifts: self.drifts.as_ref().map(|all| all.select(Axis(1), &places)),
            shares: self.shares.clone(),
            scatter: places.iter().map(|&at| self.scatter[at]).collect(),
            slopes: self.slopes.clone(),
            orientations: self.orientations.clone(),
            outliers: self.outliers.clone(),
        }
    }

    /// The share of a typical site that has any noise.
    pub(crate) fn usual_share(&self) -> f64 {
        median(self.shares.iter().copied().filter(|&share| share > 0.0))
    }

    pub(crate) fn smoothing(&self, smoothing: f64) -> Smoothing {
        if smoothing == 0.0 { 0.0.into() } else { self.noises(smoothing).into() }
    }

    /// Each site's part of this smoothing.
    pub(crate) fn noises(&self, smoothing: f64) -> Vec<f64> {
        self.shares.iter().map(|share| share * smoothing).collect()
    }

    /// Makes each group one site with its mean, weighted so that a smoothed fit does not change. Returns the rows
    /// that are kept too.
    fn merged(mut self, groups: &[Vec<usize>]) -> (Self, Vec<usize>) {
        if groups.is_empty() {
            let rows = (0..self.len()).collect();
            return (self, rows);
        }
        let (mut kept, single) = (vec![true; self.len()], self.shares.clone());
        let mut spread = Spread::new(self.values.ncols());
        for group in groups {
            // A sample weighs one over its share. Relative to the least, that also serves a share of 0.
            let least = group.iter().map(|&row| self.shares[row]).fold(f64::INFINITY, f64::min);
            let weight =
                |row: usize| if self.shares[row] == least { 1.0 } else { least / self.shares[row] };
            let total: f64 = group.iter().map(|&row| weight(row)).sum();
            spread.add(group, self.values.view(), &self.shares);
            let arrays = [&mut self.sites, &mut self.values].into_iter().chain(&mut self.drifts);
            for mut column in arrays.flat_map(|all| all.columns_mut()) {
                // Averaging the differences leaves equal numbers exactly as they are.
                let first = column[group[0]];
                let sum: f64 = group.iter().map(|&row| weight(row) * (column[row] - first)).sum();
                column[group[0]] += sum / total;
            }
            for mut column in self.slopes.iter_mut().flat_map(|all| all.columns_mut()) {
                let known = || group.iter().map(|&row| column[row]).filter(|slope| !slope.is_nan());
                column[group[0]] = known().sum::<f64>() / known().count() as f64;
            }
            self.shares[group[0]] = least / total;
            for &row in &group[1..] {
                kept[row] = false;
            }
        }
        let rows: Vec<usize> = (0..kept.len()).filter(|&row| kept[row]).collect();
        self.scatter =
            spread.variances(median(rows.iter().map(|&row| single[row] - self.shares[row])));
        (self.select(&rows), rows)
    }
}
