//! Samples that the methods accept, and the cleaning that makes them so.

pub(crate) mod check;
pub(crate) mod clean;
mod outliers;
mod spread;

use meshfree_core::points::select;
use meshfree_core::statistics::median;
use meshfree_saddle::Smoothing;
use ndarray::{Array2, Axis, Zip};

use spread::Spread;

/// Distinct sites of one region, with value columns that have a number at each.
#[derive(Debug, Clone)]
pub(crate) struct Samples {
    /// The model's number for each column of `values`, rising.
    pub(crate) columns: Vec<usize>,
    pub(crate) region: usize,
    /// In the coordinates in which distance is measured.
    pub(crate) sites: Array2<f64>,
    pub(crate) values: Array2<f64>,
    /// Each site's smoothing as a share of the model's: `1 / n` for a mean of `n` samples.
    pub(crate) shares: Vec<f64>,
    /// For each column, the variance that one sample has beyond that of a typical site's mean.
    pub(crate) scatter: Vec<f64>,
    /// The slopes of the one column along each of the user's coordinates, with NaN where one is not known.
    pub(crate) slopes: Option<Array2<f64>>,
}

impl Samples {
    pub(crate) fn len(&self) -> usize {
        self.sites.nrows()
    }

    pub(crate) fn dimension(&self) -> usize {
        self.sites.ncols()
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        Self {
            columns: self.columns.clone(),
            region: self.region,
            sites: select(self.sites.view(), rows),
            values: select(self.values.view(), rows),
            shares: rows.iter().map(|&row| self.shares[row]).collect(),
            scatter: self.scatter.clone(),
            slopes: self.slopes.as_ref().map(|all| all.select(Axis(0), rows)),
        }
    }

    /// The same sites with these of the model's columns alone, which rise.
    pub(crate) fn of_columns(&self, columns: &[usize]) -> Self {
        let places: Vec<usize> =
            columns.iter().filter_map(|column| self.columns.binary_search(column).ok()).collect();
        let entry = |(row, at): (usize, usize)| self.values[(row, places[at])];
        Self {
            columns: columns.to_vec(),
            region: self.region,
            sites: self.sites.clone(),
            values: Array2::from_shape_fn((self.len(), places.len()), entry),
            shares: self.shares.clone(),
            scatter: places.iter().map(|&at| self.scatter[at]).collect(),
            slopes: self.slopes.clone(),
        }
    }

    /// For pairs of columns that hold an angle's cosine and sine, the component of each pair that varies
    /// most. It has the cosine's number.
    pub(crate) fn main_components(&self) -> Self {
        let centred = &self.values - self.values.sum_axis(Axis(0)) / self.len() as f64;
        let (cosines, sines) = crate::transform::components(&centred);
        let across = 2.0 * (&cosines * &sines).sum_axis(Axis(0));
        let along = (cosines.pow2() - sines.pow2()).sum_axis(Axis(0));
        let turns = Zip::from(&across).and(&along).map_collect(|y, &x| y.atan2(x) / 2.0);
        let values = &cosines * &turns.cos() + &sines * &turns.sin();
        let columns: Vec<usize> = self.columns.iter().copied().step_by(2).collect();
        Self { scatter: vec![0.0; columns.len()], columns, values, ..self.clone() }
    }

    /// The share of a typical site that has any noise.
    pub(crate) fn usual_share(&self) -> f64 {
        median(self.shares.iter().copied().filter(|&share| share > 0.0))
    }

    pub(crate) fn smoothing(&self, smoothing: f64) -> Smoothing {
        if smoothing == 0.0 {
            0.0.into()
        } else {
            self.shares.iter().map(|share| share * smoothing).collect::<Vec<_>>().into()
        }
    }

    /// Makes each group one site with its mean, weighted so that a smoothed fit does not change.
    fn merged(mut self, groups: &[Vec<usize>]) -> Self {
        if groups.is_empty() {
            return self;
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
            for mut column in self.sites.columns_mut().into_iter().chain(self.values.columns_mut())
            {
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
        self.select(&rows)
    }
}
