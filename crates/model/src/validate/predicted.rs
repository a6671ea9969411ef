//! Predictions at a part's sites, brought back to the user's coordinates, columns and units.

use std::cell::LazyCell;

use meshfree_core::periodic::{self, TURN};
use meshfree_core::points::diagonal;
use meshfree_local::Tree;
use ndarray::{Array2, Axis, s};

use super::LeftOut;
use crate::part::Part;
use crate::problem::Problem;
use crate::vectors::Vectors;
use crate::{Error, Interpolant};

/// Sites within this share of the width are the same but for rounding.
const SAME_SITE: f64 = 1e-9;

/// Some columns of one region, and their predictions. NaN marks what is not known.
pub(super) struct Predicted {
    pub(super) region: usize,
    pub(super) columns: Vec<usize>,
    pub(super) sites: Array2<f64>,
    pub(super) values: Array2<f64>,
    pub(super) predicted: Array2<f64>,
    pub(super) deviations: Array2<f64>,
    pub(super) left_out: LeftOut,
}

impl Interpolant {
    /// A part's sites in the user's coordinates, and its fitted columns, with nothing predicted yet.
    pub(super) fn unpredicted(&self, part: &Part) -> Predicted {
        let Problem { samples, settings, .. } = &part.problem;
        let lifted = settings.geometry().restore(samples.sites.clone());
        let mut sites = lifted.slice(s![.., ..self.bounds.len()]).to_owned();
        let mut periods = settings.period.clone().unwrap_or_else(|| vec![0.0; sites.ncols()]);
        settings.sphere.iter().for_each(|sphere| periods[sphere.axes[0]] = TURN);
        periodic::wrap(&mut sites, &periods[..self.bounds.len()], &self.bounds);

        let unknown = Array2::from_elem(samples.values.dim(), f64::NAN);
        Predicted {
            region: samples.region,
            columns: if self.vectors.is_some() {
                samples.columns.clone()
            } else {
                part.columns.clone()
            },
            sites,
            values: samples.values.clone(),
            predicted: unknown.clone(),
            deviations: unknown,
            left_out: LeftOut::Alone,
        }
    }

    /// Takes a part's fitted columns back to the user's units. Those of vectors stay.
    pub(super) fn restore(&self, part: &Part, mut own: Predicted) -> Result<Predicted, Error> {
        let (Problem { samples, settings, .. }, transform) =
            (&part.problem, self.settings().value_transform);
        if let Some(drifts) = &samples.drifts {
            own.values += drifts;
            own.predicted += drifts;
        }
        own.deviations = transform.deviations(&own.predicted, &own.deviations);
        [own.values, own.predicted] = [own.values, own.predicted]
            .map(|fitted| self.knowledge.decoded(transform.unbounded(fitted)));
        if !self.knowledge.codes.is_empty() {
            own.deviations = Array2::from_elem(own.values.dim(), f64::NAN);
        }
        // A bound is no value to be predicted.
        let (tree, mut near) = (LazyCell::new(|| Tree::new(own.sites.view())), Vec::new());
        for (column, site) in &self.knowledge.bounded {
            tree.as_ref().map_err(Clone::clone)?.nearest(site, 1, &mut near);
            let is_there = near[0].squared.sqrt() <= SAME_SITE * diagonal(&self.bounds);
            if let Some(place) =
                own.columns.iter().position(|own| own == column).filter(|_| is_there)
            {
                own.predicted[(near[0].site as usize, place)] = f64::NAN;
            }
        }
        if self.vectors.is_none() {
            let (min, max) = settings.limited_transform().limits();
            own.predicted.mapv_inplace(|x| x.clamp(min, max));
            own.deviations.mapv_inplace(|x| x.clamp(0.0, (max - min) / 2.0));
        }
        Ok(own)
    }
}

/// Turns each vector's three fitted columns, which may lie in three parts, into its two components.
pub(super) fn in_components(
    vectors: &Vectors,
    columns: usize,
    all: Vec<Predicted>,
) -> Vec<Predicted> {
    let mut joined = Vec::new();
    for triple in vectors.triples(columns) {
        for first in all.iter().filter(|own| own.columns.contains(&triple[0])) {
            let gathered = |layer: fn(&Predicted) -> &Array2<f64>| {
                let mut fitted = Array2::zeros((first.sites.nrows(), 3));
                for own in all.iter().filter(|own| own.region == first.region) {
                    for (at, column) in own.columns.iter().enumerate() {
                        if let Some(k) = triple.iter().position(|own| own == column) {
                            fitted.column_mut(k).assign(&layer(own).column(at));
                        }
                    }
                }
                fitted
            };
            let components =
                |fitted: &Array2<f64>| vectors.components(first.sites.view(), fitted.view());
            let deviations = gathered(|own| &own.deviations);
            let variance =
                |axis: usize| components(&(&deviations * &Array2::<f64>::eye(3).row(axis))).pow2();
            joined.push(Predicted {
                columns: triple[..2].to_vec(),
                sites: first.sites.clone(),
                values: components(&gathered(|own| &own.values)),
                predicted: components(&gathered(|own| &own.predicted)),
                deviations: (variance(0) + variance(1) + variance(2)).sqrt(),
                ..*first
            });
        }
    }
    for own in all {
        let is_scalar =
            |&at: &usize| !vectors.triples(columns).any(|triple| triple.contains(&own.columns[at]));
        let scalars: Vec<usize> = (0..own.columns.len()).filter(is_scalar).collect();
        let [values, predicted, deviations] = [&own.values, &own.predicted, &own.deviations]
            .map(|layer| layer.select(Axis(1), &scalars));
        let columns: Vec<usize> = scalars.iter().map(|&at| own.columns[at]).collect();
        joined.extend((!columns.is_empty()).then_some(Predicted {
            columns,
            values,
            predicted,
            deviations,
            ..own
        }));
    }
    joined
}
