//! The fits that a model with covariates, stations, bounds or classes takes.

use meshfree_kernels::Power;
use meshfree_saddle::Space;
use ndarray::{Array2, ArrayView2, Axis};

use crate::classes;
use crate::error::ensure;
use crate::knowledge::Knowledge;
use crate::options::Choice;
use crate::part::Part;
use crate::problem::{CLOSED_FORM, Problem};
use crate::process::deviation::LEAST_SITES;
use crate::side::Side;
use crate::stations::are_stations;
use crate::{Anisotropy, Error, FromSamples, Interpolant, Notice, Options, Query, Settings};

/// A fit with the covariates as axes has more to tune, so it often seems a little better by luck. If it leaves over this share of
/// the held-out error, it is averaged with the fit of the drift alone.
const CLEAR_GAIN: f64 = 0.85;
/// An axis that is this many times as long as it starts has no effect.
const ENDLESS: f64 = 1e6;
/// The rounds in which bounds that the map breaks push it back, each twice as hard as the one before.
const PUSHES: i32 = 10;

impl FromSamples for Interpolant {
    type Error = Error;

    fn from_samples(
        options: &Options,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<Self, Error> {
        options.check_clashes(options.method, sites.ncols(), values.ncols())?;
        match &options.sides {
            Some(sides) => options.fit_bounded(sites, values, sides),
            None if options.classes && values.ncols() == 1 => options.fit_classes(sites, values),
            None => options.fit_in_time(sites, values),
        }
    }
}

impl Options {
    /// A drift's slopes and the settings depend on each other, so on few sites each is found twice. Many sites leave no doubt of the slopes.
    fn fit_informed(
        &self,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<Interpolant, Error> {
        let (mut known, extended) = Knowledge::new(self, sites)?;
        let covariates = sites.ncols()..sites.ncols() + known.covariates;
        let fit = |known: &Knowledge, before: Option<&Interpolant>| {
            self.fit_extended(known.clone(), extended.view(), values, before)
        };
        if self.covariate_axes == Some(true) {
            known.lift(extended.view(), covariates.clone());
        }
        let mut model = fit(&known, None)?;
        if model.knowledge.drift.is_none() || model.sites() > CLOSED_FORM {
            return Ok(model);
        } else if self.drift.is_none() {
            model = fit(&known, Some(&model))?;
        }
        let is_open = self.covariate_axes.is_none()
            && self.leaves_kernel_open()
            && self.anisotropy.is_none()
            && self.zones.is_none()
            && matches!(self.scale, Choice::Unset);
        if covariates.is_empty() || !is_open {
            return Ok(model);
        }
        known = model.knowledge.clone();
        known.lift(extended.view(), covariates);
        let lengths =
            Self { scale: Choice::Auto, anisotropy: Some(Anisotropy::NONE), ..self.clone() };
        let lifted = lengths.fit_extended(known, extended.view(), values, None)?;
        // Each column counts by its own gain.
        let gain =
            |column| Ok((lifted.held_out_error(column)? / model.held_out_error(column)?).ln());
        let ratio = ((0..model.columns).map(gain).sum::<Result<f64, Error>>()?
            / model.columns as f64)
            .exp();
        let is_a_map = model
            .parts
            .iter()
            .chain(&lifted.parts)
            .all(|part| part.problem.settings.log_axes.is_none())
            && model.settings().dimension == 2;
        match ratio {
            ..CLEAR_GAIN => Ok(lifted),
            ..1.0 if is_a_map && self.chooses_calm() => lifted.averaged_with(&model),
            _ => Ok(model),
        }
    }

    /// Stations get levels of their own if what is left is then predicted better, as that of a smooth and exact field is not.
    fn fit_in_time(
        &self,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<Interpolant, Error> {
        let is_open =
            self.stations.is_none() && self.chooses_calm() && self.value_transform.period.is_none();
        let is_whole = self.regions.is_none()
            && self.zones.is_none()
            && self.vectors.is_empty()
            && self.lines.is_none();
        let plain = self.fit_informed(sites, values)?;
        if !(is_open && is_whole && self.time.is_some_and(|time| are_stations(sites, time))) {
            return Ok(plain);
        }
        let own = Self { stations: Some(true), ..self.clone() }.fit_informed(sites, values)?;
        let error = |model: &Interpolant| {
            let misses = model.parts[model.leading].problem.misses(None)?;
            Ok::<_, Error>(
                misses.and_then(|all| all.errors[0].column(0).pow2().mean()).unwrap_or(0.0),
            )
        };
        Ok(if error(&own)? < error(&plain)? { own } else { plain })
    }

    /// One linear fit serves all the classes, so that their columns add up to 1.
    fn fit_classes(
        &self,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<Interpolant, Error> {
        let (codes, indicators) = classes::indicators(values.column(0))?;
        let mut options = Self { classes: false, unguarded: true, ..self.clone() };
        if !self.has_kernel() {
            options.kernel = Some(Power::LINEAR.into());
        }
        let mut model = options.fit_informed(sites, indicators.view())?;
        (model.knowledge.codes, model.columns) = (codes, 1);
        model.parts.iter_mut().for_each(|part| part.columns.retain(|&column| column == 0));
        Ok(model)
    }

    /// Each bound becomes the value that the other samples expect on its side. Any that the map then breaks is moved farther out.
    fn fit_bounded(
        &self,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
        sides: &Array2<Side>,
    ) -> Result<Interpolant, Error> {
        ensure(sides.dim() == values.dim() && sites.nrows() == values.nrows(), || {
            "give a side for each value".to_owned()
        })?;
        let mut options = Self { sides: None, ..self.clone() };
        let is_bound =
            |&(place, side): &((usize, usize), &Side)| *side != Side::At && !values[place].is_nan();
        let places: Vec<(usize, usize)> =
            sides.indexed_iter().filter(is_bound).map(|own| own.0).collect();
        let mut exact = values.to_owned();
        places.iter().for_each(|&place| exact[place] = f64::NAN);
        let counts =
            exact.map_axis(Axis(0), |column| column.iter().filter(|x| !x.is_nan()).count());
        ensure(places.iter().all(|place| counts[place.1] >= LEAST_SITES), || {
            format!("a column with bounds needs at least {LEAST_SITES} values that are none")
        })?;

        let rows: Vec<usize> = places.iter().map(|place| place.0).collect();
        let (targets, mut query) = (sites.select(Axis(0), &rows), Query::new());
        query.covariates = self.covariates.as_ref().map(|all| all.select(Axis(0), &rows));
        query.regions =
            self.regions.as_ref().map(|all| rows.iter().map(|&row| all[row].clone()).collect());
        let expected = options
            .fit_informed(sites, exact.view())?
            .evaluate(targets.view(), &query.clone().with_std(true))?;
        let is_positive = values.map_axis(Axis(0), |column| !column.iter().any(|&x| x < 0.0));
        for (at, &place) in places.iter().enumerate() {
            let deviation = expected.std.as_ref().map_or(0.0, |all| all[(at, place.1)]);
            let own =
                sides[place].expected(values[place], expected.values[(at, place.1)], deviation);
            // Of a small positive amount, nothing better is known than half its limit.
            exact[place] = if is_positive[place.1] { own.max(values[place] / 2.0) } else { own };
        }

        // Those halves pile up as if on a limit of the field, which is 0.
        let is_amount = |place: &(usize, usize)| sides[*place] == Side::Below;
        if self.value_transform.is_linear()
            && !is_positive.iter().any(|own| !own)
            && places.iter().any(is_amount)
        {
            options.value_transform.min.get_or_insert(0.0);
        }
        let mut model = options.fit_informed(sites, exact.view())?;
        let fitted = |x: f64| if self.value_transform.is_log() { x.ln() } else { x };
        for round in 0..=PUSHES {
            let (found, mut pushes) = (model.evaluate(targets.view(), &query)?.values, Vec::new());
            for (at, &place) in places.iter().enumerate() {
                let excess =
                    sides[place].excess(fitted(found[(at, place.1)]), fitted(values[place]));
                let push = sides[place].sign() * excess * 2_f64.powi(round + 1);
                pushes.extend(
                    (excess > 1e-9 * fitted(values[place]).abs()).then_some((at, place.1, push)),
                );
            }
            match pushes.first() {
                None => break,
                Some(first) if round == PUSHES => model
                    .notices
                    .push(Notice::BoundsBroken { rows: pushes.len(), first: rows[first.0] }),
                Some(_) => model.push(targets.view(), &query, &pushes)?,
            }
        }
        let is_placed = |place: &&(usize, usize)| sites.row(place.0).iter().all(|x| x.is_finite());
        model.knowledge.bounded = places
            .iter()
            .filter(is_placed)
            .map(|&(row, column)| (column, sites.row(row).to_vec()))
            .collect();
        Ok(model)
    }
}

impl Interpolant {
    /// The root mean square of one column's held-out errors.
    fn held_out_error(&self, column: usize) -> Result<f64, Error> {
        let of_part = |part: crate::HeldOut| {
            let place = part.columns.iter().position(|&own| own == column);
            place.map(|place| part.errors.column(place).to_vec()).unwrap_or_default()
        };
        Ok(crate::Errors::of(self.held_out()?.into_iter().flat_map(of_part))?.rmse)
    }

    /// Gives half the weight of each part to the likeliest fit of a map that has no covariate as an axis.
    fn averaged_with(mut self, map: &Self) -> Result<Self, Error> {
        for part in &mut self.parts {
            let Problem { mut settings, samples, keeps_factors, .. } = part.problem.clone();
            let is_alike = |own: &&Problem| {
                own.samples.region == samples.region
                    && own.samples.columns.contains(&samples.columns[0])
            };
            let Some(Problem { settings: plain, .. }) =
                map.parts.iter().map(|own| &own.problem).find(is_alike)
            else {
                continue;
            };
            let mut scale = plain.scale.clone().unwrap_or_else(|| vec![1.0; 2]);
            scale.resize(settings.dimension, ENDLESS * scale[0]);
            let degree = Space::new(plain.kernel.clone()).degree().max(Some(0));
            let plain = Settings {
                scale: Some(scale),
                anisotropy: Anisotropy::NONE,
                degree,
                ..plain.clone()
            };
            settings.average.0.iter_mut().for_each(|member| member.weight /= 2.0);
            settings.average.0.push(plain.as_member(0.5));
            *part = Part::fit(Problem::new(settings, samples, keeps_factors)?, &self.progress)?;
        }
        Ok(self)
    }

    /// Changes some samples, and fits again with the same settings. Each push has a row of the `sites`, a column and a change.
    fn push(
        &mut self,
        sites: ArrayView2<'_, f64>,
        query: &Query,
        pushes: &[(usize, usize, f64)],
    ) -> Result<(), Error> {
        let extended = self.knowledge.extended(sites, query.covariates.as_ref())?;
        let (lifted, mut near) = (self.knowledge.lifted(extended.view()), Vec::new());
        let measured: Vec<_> = self
            .parts
            .iter()
            .map(|part| part.problem.settings.geometry().measure(lifted.view()))
            .collect();
        let mut changed = vec![None; self.parts.len()];
        for &(row, column, change) in pushes {
            // Its sample is the nearest of any part that has its column.
            let mut nearest = None;
            for (at, part) in self.parts.iter().enumerate() {
                let Ok(place) = part.problem.samples.columns.binary_search(&column) else {
                    continue;
                };
                part.tree()?.nearest(&measured[at].row(row).to_vec(), 1, &mut near);
                let own = (near[0].squared, at, (near[0].site as usize, place));
                nearest = Some(nearest.filter(|other| *other < own).unwrap_or(own));
            }
            if let Some((_, at, entry)) = nearest {
                changed[at].get_or_insert_with(|| self.parts[at].problem.samples.clone()).values
                    [entry] += change;
            }
        }
        for (part, samples) in self.parts.iter_mut().zip(changed) {
            let Problem { settings, keeps_factors, .. } = &part.problem;
            if let Some(samples) = samples {
                *part = Part::fit(
                    Problem::new(settings.clone(), samples, *keeps_factors)?,
                    &self.progress,
                )?;
            }
        }
        Ok(())
    }
}
