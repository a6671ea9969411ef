//! Values and slopes as the conditions of a Hermite system.

use std::sync::Arc;

use meshfree_core::statistics::median;
use meshfree_core::{MultiIndex, Operator};
use meshfree_local::{Field, Request, Tree};
use meshfree_saddle::{Functional, Hermite, Space};
use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};

use crate::error::Error;
use crate::geometry::Geometry;
use crate::notice::JITTER;
use crate::samples::Samples;
use crate::settings::Settings;

/// The conditions of some samples, from which the system of any of their rows is built.
#[derive(Debug, Clone)]
pub(crate) struct Conditions {
    /// The value, then the slope along each of the user's coordinates, at every site.
    pub(crate) functionals: Vec<Functional>,
    /// One column for each of those.
    pub(crate) data: Array2<f64>,
    pub(crate) tree: Arc<Tree>,
    shares: Vec<f64>,
    /// For each, its usual size on a function that changes by 1 from site to site.
    pub(crate) units: Vec<f64>,
}

impl Conditions {
    pub(crate) fn new(samples: &Samples, geometry: &Geometry) -> Result<Self, Error> {
        let (mut sites, mut data) = (samples.sites.clone(), samples.values.clone());
        data =
            samples.slopes.iter().fold(data, |data, slopes| concatenate![Axis(1), data, *slopes]);
        let mut shares = samples.shares.clone();
        if let Some(all) = &samples.orientations {
            let (places, slopes) = all.view().split_at(Axis(1), all.ncols() / 2);
            let unknown = Array2::from_elem((all.nrows(), 1), f64::NAN);
            sites = concatenate![Axis(0), sites, geometry.measure(places)];
            data = concatenate![Axis(0), data, concatenate![Axis(1), unknown, slopes]];
            shares.resize(sites.nrows(), samples.usual_share());
        }
        let places = geometry.restore(sites.clone());
        let slope = |axis: usize| Operator::partial(MultiIndex::default().raised(axis, 1).counts());
        let request = (0..places.ncols()).map(slope).fold(Request::new(), Request::with_derivative);
        let functionals: Vec<Functional> =
            geometry.request(&request, places.view()).functionals().collect();
        let tree = Tree::new(sites.view())?;
        let spacing =
            median(tree.distances(sites.view(), 2)?.into_iter().filter(|gap| gap.is_normal()));
        let unit = |functional: &Functional| {
            median((0..sites.nrows()).map(|row| functional.size(row, spacing)))
        };
        Ok(Self {
            units: functionals.iter().map(unit).collect(),
            functionals,
            data,
            tree: tree.into(),
            shares,
        })
    }

    /// The rows of all its sites. Those with a value come first.
    pub(crate) fn rows(&self) -> Vec<usize> {
        (0..self.data.nrows()).collect()
    }

    /// The system of what is known at these rows, and its data. A slope is as noisy as a difference of two values.
    pub(crate) fn system(
        &self,
        rows: &[usize],
        settings: &Settings,
    ) -> Result<(Hermite, Array2<f64>), Error> {
        let trace = if settings.kernel.is_scale_free() { 0.0 } else { JITTER };
        let width = settings.kernel.epsilon().recip();
        let (mut groups, mut data, mut noise) = (Vec::new(), Vec::new(), Vec::new());
        for ((functional, column), unit) in
            self.functionals.iter().zip(self.data.columns()).zip(&self.units)
        {
            // At a pole, the slope along the longitude is that of no direction.
            let is_known = |&row: &usize| !column[row].is_nan() && functional.size(row, 1.0) > 0.0;
            let known: Vec<usize> = rows.iter().copied().filter(is_known).collect();
            data.extend(known.iter().map(|&row| column[row]));
            noise.extend(known.iter().map(|&row| {
                let least = trace * functional.size(row, width).powi(2);
                (self.shares[row] * settings.smoothing * unit * unit).max(least)
            }));
            if !known.is_empty() {
                groups.push((
                    functional.select(&known),
                    self.tree.points().view().select(Axis(0), &known),
                ));
            }
        }
        let space =
            Space::new(settings.kernel.clone()).with_degree(settings.degree).with_smoothing(noise);
        let groups: Vec<_> =
            groups.iter().map(|(functional, points)| (functional.clone(), points.view())).collect();
        Ok((Hermite::new(&space, &groups)?, Array1::from(data).insert_axis(Axis(1))))
    }

    pub(crate) fn fit(&self, rows: &[usize], settings: &Settings) -> Result<Solved, Error> {
        let (system, data) = self.system(rows, settings)?;
        Ok(Solved { coefficients: system.solve(data.view())?, system, data })
    }

    /// The size of the data: the largest value, or change from site to site.
    pub(crate) fn size(&self) -> f64 {
        (&self.data / &ndarray::aview1(&self.units)).fold(0.0, |largest, x| x.abs().max(largest))
    }

    pub(crate) fn nearest(&self, point: &[f64], count: usize) -> Vec<usize> {
        let mut near = Vec::new();
        self.tree.nearest(point, count, &mut near);
        near.iter().map(|one| one.site as usize).collect()
    }
}

#[derive(Debug)]
pub(crate) struct Solved {
    pub(crate) system: Hermite,
    pub(crate) data: Array2<f64>,
    pub(crate) coefficients: Array2<f64>,
}

impl Solved {
    pub(crate) fn evaluate(
        &self,
        targets: ArrayView2<'_, f64>,
        request: &Request,
    ) -> Result<Field, Error> {
        let mut field = Field::of_operators(targets.nrows(), request, |operator| {
            Ok::<_, Error>(self.system.evaluate(self.coefficients.view(), operator, targets)?)
        })?;
        for (target, missed) in
            self.system.missed(&Operator::value(), targets)?.into_iter().enumerate()
        {
            field.lowered.extend(missed.map(|monomial| (target, monomial.total().checked_sub(1))));
        }
        if request.power() {
            [field.power, field.variance] =
                self.system.bounds(&Operator::value(), targets)?.map(Some);
        }
        Ok(field)
    }

    /// Each of the first so many conditions less its prediction from all the others (Rippa 1999), and the variance of that.
    pub(crate) fn left_out(&self, count: usize) -> Result<(Array1<f64>, Array1<f64>), Error> {
        let units = Array2::from_shape_fn((self.data.nrows(), count), |(row, column)| {
            f64::from(row == column)
        });
        let inverse = self.system.solve(units.view())?;
        let variances = inverse.diag().recip();
        Ok((&self.coefficients.slice(s![..count, 0]) * &variances, variances))
    }
}
