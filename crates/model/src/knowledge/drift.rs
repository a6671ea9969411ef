//! The part of the values that is linear in the covariates. Its slopes are those of generalised least squares, so
//! a fit of the rest, with the drift added back, is kriging with an external drift.

use std::collections::BTreeMap;

use meshfree_core::MultiIndex;
use meshfree_core::points::{Points, present_bounds, select};
use meshfree_core::statistics::{median, spread_rows};
use meshfree_kernels::Power;
use meshfree_linalg::Svd;
use meshfree_local::{Field, Request, Tree, repeats, spatial_order};
use meshfree_saddle::{Saddle, Space};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate, s};
use serde::{Deserialize, Serialize};

use crate::error::{Error, ensure};
use crate::geometry::coefficient;
use crate::holdout::trial::JITTER;
use crate::options::Options;
use crate::settings::Settings;

/// Up to this many sites are one system. More are cut into runs of neighbours, of which so many are taken.
const ONE_SYSTEM: usize = 1000;
const RUN: usize = 200;
const RUNS: usize = 40;
/// A covariate that the kernel's polynomials or the other covariates explain to this share gets no slope of its own.
const EXPLAINED: f64 = 1e-10;

/// One column of the extended points.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Term {
    column: usize,
    /// Its least and its greatest value at the sites, and its mean there.
    range: (f64, f64),
    mean: f64,
    /// For each fitted column, the slope and its standard error.
    slopes: Vec<[f64; 2]>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Drift(Vec<Term>);

/// The samples that a drift is found from.
pub(crate) struct Observed<'a> {
    pub(crate) options: &'a Options,
    pub(crate) extended: ArrayView2<'a, f64>,
    /// The sites as the kernel sees them, and the columns that are fitted.
    pub(crate) sites: ArrayView2<'a, f64>,
    pub(crate) values: ArrayView2<'a, f64>,
}

impl Observed<'_> {
    /// The rows that have one fitted column and all else, in blocks that share no region and repeat no site.
    fn blocks(
        &self,
        column: usize,
        measured: ArrayView2<'_, f64>,
    ) -> Result<Vec<Vec<usize>>, Error> {
        let (mut regions, mut blocks) = (BTreeMap::<_, Vec<usize>>::new(), Vec::new());
        for (row, point) in self.extended.rows().into_iter().enumerate() {
            let is_whole = point.iter().chain(measured.row(row)).all(|x| x.is_finite());
            if is_whole && self.values[(row, column)].is_finite() {
                regions
                    .entry(self.options.regions.as_ref().map(|all| &all[row]))
                    .or_default()
                    .push(row);
            }
        }
        for rows in regions.into_values() {
            let order = spatial_order(&Points::new(select(measured, &rows).view()));
            let runs: Vec<_> =
                order.chunks(if rows.len() > ONE_SYSTEM { RUN } else { ONE_SYSTEM }).collect();
            for run in spread_rows(runs.len(), RUNS) {
                let mut own: Vec<_> = runs[run].iter().map(|&at| Some(rows[at as usize])).collect();
                let sites =
                    measured.select(Axis(0), &own.iter().flatten().copied().collect::<Vec<_>>());
                repeats::close(sites.view())?
                    .iter()
                    .flat_map(|group| &group[1..])
                    .for_each(|&at| own[at] = None);
                blocks.push(own.into_iter().flatten().collect());
            }
        }
        blocks.retain(|rows: &Vec<usize>| rows.len() > 1);
        Ok(blocks)
    }

    /// `MᵀK⁻¹M` for the columns `M` of the `terms` and then of one fitted column, less the polynomials; and the number of contrasts.
    /// With no settings yet, the process is a rough one with as much noise as change from site to site.
    fn products(
        &self,
        terms: ArrayView2<'_, f64>,
        column: usize,
        settings: Option<&Settings>,
    ) -> Result<(Array2<f64>, usize), Error> {
        let measured = settings
            .map_or_else(|| self.options.geometry(), Settings::geometry)
            .measure(self.sites);
        let (mut sum, mut contrasts) = (Array2::zeros((terms.ncols() + 1, terms.ncols() + 1)), 0);
        for rows in self.blocks(column, measured.view())? {
            let sites = measured.select(Axis(0), &rows);
            let space = match settings {
                Some(own) => {
                    let share = |&row: &usize| {
                        self.options.sigma.as_ref().map_or(1.0, |all| all[row].powi(2))
                    };
                    let trace = if own.kernel.is_scale_free() { 0.0 } else { JITTER };
                    let noises: Vec<f64> =
                        rows.iter().map(|row| (share(row) * own.smoothing).max(trace)).collect();
                    // A trend along an axis would take the slope that the drift is to have.
                    let degree = if self.options.height.is_some() {
                        Space::new(own.kernel.clone()).degree().max(Some(0))
                    } else {
                        own.process().degree()
                    };
                    own.process().with_degree(degree).with_smoothing(noises)
                }
                None => {
                    let spacing =
                        median(Tree::new(sites.view())?.distances(sites.view(), 2)?.into_iter());
                    Space::new(Power::LINEAR).with_smoothing(spacing)
                }
            };
            let values = self.values.slice(s![.., column..=column]).select(Axis(0), &rows);
            let data =
                concatenate![Axis(1), terms.select(Axis(0), &rows), &values - values[(0, 0)]];
            let (saddle, mut solved) = (Saddle::new(&space, sites.view())?, data.clone());
            let moments = Array2::zeros((saddle.span().monomials().len(), data.ncols()));
            saddle.solve_into(solved.view_mut(), moments.view())?;
            sum += &data.t().dot(&solved);
            contrasts += rows.len() - saddle.span().rank();
        }
        Ok((sum, contrasts))
    }
}

/// The slopes and their standard errors, from the products of terms that have a range of 1. The values have this `range`.
fn least_squares(
    products: &Array2<f64>,
    contrasts: usize,
    range: f64,
) -> Result<Vec<[f64; 2]>, Error> {
    let count = products.nrows() - 1;
    let (svd, of_values) =
        (Svd::new(products.slice(s![..count, ..count]))?, products[(count, count)]);
    let least = EXPLAINED * svd.values[0].max(of_values / range.powi(2).max(f64::MIN_POSITIVE));
    let inverse =
        (&svd.v * &svd.values.mapv(|x| if x > least { x.recip() } else { 0.0 })).dot(&svd.u.t());
    let cross = products.slice(s![..count, count]);
    let slopes = inverse.dot(&cross);
    let variance =
        (of_values - slopes.dot(&cross)).max(0.0) / contrasts.saturating_sub(count).max(1) as f64;
    Ok((0..count).map(|at| [slopes[at], (variance * inverse[(at, at)]).max(0.0).sqrt()]).collect())
}

impl Drift {
    /// The drift in these columns of the extended sites. `settings` has those of a fitted column, if they are known.
    pub(crate) fn new<'a>(
        observed: &Observed<'_>,
        columns: &[usize],
        settings: impl Fn(usize) -> Option<&'a Settings>,
    ) -> Result<Self, Error> {
        let (mut scaled, mut terms) = (observed.extended.select(Axis(1), columns), Vec::new());
        for (mut own, &column) in scaled.columns_mut().into_iter().zip(columns) {
            let known: Array1<f64> = own.iter().copied().filter(|x| !x.is_nan()).collect();
            let (range, mean) =
                (present_bounds(known.view().insert_axis(Axis(1)))[0], known.mean().unwrap_or(0.0));
            ensure(range.0 < range.1, || {
                format!("covariate {} does not vary from site to site; drop it", terms.len() + 1)
            })?;
            own.mapv_inplace(|x| (x - mean) / (range.1 - range.0));
            terms.push(Term { column, range, mean, slopes: Vec::new() });
        }
        let given = observed.options.drift.as_ref();
        ensure(
            given.is_none_or(|all| all.len() == terms.len() && all.iter().all(|x| x.is_finite())),
            || format!("the drift has {} slopes, one for each covariate", terms.len()),
        )?;
        for (column, (low, high)) in present_bounds(observed.values).into_iter().enumerate() {
            let (products, contrasts) =
                observed.products(scaled.view(), column, settings(column))?;
            ensure(given.is_some() || contrasts > terms.len(), || {
                "there are too few sites to find the covariates' slopes; give more, or the drift"
                    .to_owned()
            })?;
            for (at, own) in
                least_squares(&products, contrasts, high - low)?.into_iter().enumerate()
            {
                let width = terms[at].range.1 - terms[at].range.0;
                terms[at]
                    .slopes
                    .push([given.map_or(own[0] / width, |all| all[at]), own[1] / width]);
            }
        }
        Ok(Self(terms))
    }

    /// The slope on each covariate of one fitted column.
    pub(crate) fn slopes(&self, column: usize) -> Vec<f64> {
        self.0.iter().map(|term| term.slopes[column][0]).collect()
    }

    /// The drift of one fitted column at an extended point.
    pub(crate) fn at(&self, point: ArrayView1<'_, f64>, column: usize) -> f64 {
        self.0.iter().map(|term| term.slopes[column][0] * (point[term.column] - term.mean)).sum()
    }

    /// Adds itself to the field of these fitted columns at extended points, and returns what it added to the values. Beyond the
    /// sites' range the slopes' errors widen any deviations; within it, the fit makes up for them.
    pub(crate) fn add(
        &self,
        points: ArrayView2<'_, f64>,
        columns: &[usize],
        request: &Request,
        (field, deviations): (&mut Field, Option<&mut Array2<f64>>),
    ) -> Array2<f64> {
        let drifts = Array2::from_shape_fn(field.values.dim(), |(row, at)| {
            self.at(points.row(row), columns[at])
        });
        field.values += &drifts;
        for (layer, operator) in field.derivatives.iter_mut().zip(request.derivatives()) {
            layer.scaled_add(coefficient(operator, &[]), &drifts);
            for term in &self.0 {
                let factor =
                    coefficient(operator, MultiIndex::default().raised(term.column, 1).counts());
                layer
                    .indexed_iter_mut()
                    .for_each(|((_, at), x)| *x += factor * term.slopes[columns[at]][0]);
            }
        }
        for ((row, at), deviation) in deviations.into_iter().flat_map(|all| all.indexed_iter_mut())
        {
            for term in &self.0 {
                let own = points[(row, term.column)];
                *deviation = deviation.hypot(
                    term.slopes[columns[at]][1] * (own - own.clamp(term.range.0, term.range.1)),
                );
            }
        }
        drifts
    }

    pub(super) fn is_sound(&self, width: usize, columns: usize) -> bool {
        let is_sound = |term: &Term| {
            term.column < width && term.slopes.len() == columns && term.range.0 < term.range.1
        };
        self.0.iter().all(is_sound)
    }
}
