//! The chance of passing a level, and draws of the field. Both follow the law of a new sample at each target.

use meshfree_core::Progress;
use meshfree_linalg::memory;
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::law::Law;
use crate::part::Part;
use crate::problem::Problem;
use crate::process::draws::Errors;
use crate::skew::Logarithm;
use crate::{Error, Query};

/// One part's fitted columns at its targets, before any limit holds them.
pub(crate) struct Known<'a> {
    pub(crate) means: &'a Array2<f64>,
    pub(crate) deviations: &'a Array2<f64>,
    /// The share of the means that is a drift.
    pub(crate) drifts: Option<&'a Array2<f64>>,
}

pub(crate) struct Chances<'a> {
    query: &'a Query,
    pub(crate) above: Option<Array2<f64>>,
    pub(crate) draws: Vec<Array2<f64>>,
}

impl<'a> Chances<'a> {
    /// What the query asks for, each as a copy of the `blank` results.
    pub(crate) fn new(query: &'a Query, blank: &Array2<f64>) -> Result<Self, Error> {
        // The draws, their errors, and a copy for the caller to write.
        memory::check(
            3.0 * query.draws as f64 * (8.0 * blank.len() as f64 + size_of::<Array2<f64>>() as f64),
        )?;
        Ok(Self {
            query,
            above: query.exceed.map(|_| blank.clone()),
            draws: vec![blank.clone(); query.draws],
        })
    }

    /// Fills in one part's columns at these targets, which are these rows.
    pub(crate) fn add(
        &mut self,
        part: &Part,
        (targets, rows): (ArrayView2<'_, f64>, &[usize]),
        known: &Known<'_>,
        progress: &Progress,
    ) -> Result<(), Error> {
        if self.above.is_none() && self.draws.is_empty() {
            return Ok(());
        }
        let Problem { settings, samples, .. } = &part.problem;
        let source = (!self.draws.is_empty() && !rows.is_empty())
            .then(|| {
                Errors::new(
                    settings,
                    samples,
                    part.tree()?,
                    settings.geometry().measure(targets).view(),
                    progress,
                )
            })
            .transpose()?;
        for (place, &column) in samples.columns.iter().enumerate() {
            let logarithm = settings.skew.and_then(|skew| {
                Logarithm::new(samples.without_outliers().values.column(place), skew)
            });
            let law = |at: usize| Law {
                mean: known.means[(at, place)],
                deviation: known.deviations[(at, place)],
                floor: logarithm
                    .map(|own| own.floor + known.drifts.map_or(0.0, |all| all[(at, place)])),
                values: settings.limited_transform(),
            };
            if let (Some(above), Some(level)) = (&mut self.above, self.query.exceed) {
                rows.iter()
                    .enumerate()
                    .for_each(|(at, &row)| above[(row, column)] = law(at).above(level));
            }
            if let Some(source) = &source {
                let errors = source.draw(
                    self.draws.len(),
                    [self.query.seed, samples.region as u64, column as u64],
                )?;
                self.draws.par_iter_mut().enumerate().for_each(|(number, draw)| {
                    rows.iter().enumerate().for_each(|(at, &row)| {
                        draw[(row, column)] = law(at).at(errors[(number, at)])
                    });
                });
            }
        }
        Ok(())
    }
}
