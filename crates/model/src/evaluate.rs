//! A model at targets.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use meshfree_core::periodic::{self, TURN};
use meshfree_core::points::{bounds, diagonal, distance_from, select};
use meshfree_local::{Field, Request};
use meshfree_polyspace::Monomials;
use ndarray::{Array2, ArrayView1, ArrayView2, Axis, CowArray, Ix2};
use rayon::prelude::*;

use crate::chances::{Chances, Known};
use crate::error::{cached, ensure};
use crate::folds;
use crate::hull::{self, Hull};
use crate::part::Part;
use crate::process::deviation::{Deviations, LEAST_SITES};
use crate::transform::ValueTransform;
use crate::zones::Zoning;
use crate::{Clip, Error, Evaluation, Interpolant, Notice, Query};

/// A result counts as negative below this share of its samples' range. Less is the fit's own error at
/// a sample of 0.
const NEGATIVE: f64 = 1e-3;

impl Interpolant {
    /// The values at the targets, `n × d`, and what else the query asks for.
    ///
    /// # Errors
    ///
    /// [`Error::Target`] names a row that is unusable or has no answer. A target with a missing
    /// coordinate is no error: its results are NaN, and the [`Tally`](crate::Tally) counts it.
    pub fn evaluate(
        &self,
        targets: ArrayView2<'_, f64>,
        query: &Query,
    ) -> Result<Evaluation, Error> {
        self.check(targets, query)?;
        let extended = self.knowledge.extended(targets, query.covariates.as_ref())?;
        match &self.zoning {
            Some(zoning) => self.evaluate_in_zones(zoning, extended.view(), query),
            None => self.evaluate_in_regions(extended.view(), query),
        }
    }

    /// The rows of each region's extended targets that get results, and the number that cannot.
    fn wanted_rows(
        &self,
        extended: ArrayView2<'_, f64>,
        query: &Query,
    ) -> Result<(Vec<Vec<usize>>, usize), Error> {
        let mut by_region = self.rows_by_region(extended, query)?;
        let unanswered = extended.nrows() - by_region.iter().map(Vec::len).sum::<usize>();
        for clip in &query.clips {
            let is_inside = self.admitted(clip, self.knowledge.places(extended))?;
            for rows in &mut by_region {
                rows.retain(|&row| is_inside[row]);
            }
        }
        Ok((by_region, unanswered))
    }

    /// Answers a query that is checked at extended targets, with any zones as its regions.
    fn evaluate_in_regions(
        &self,
        extended: ArrayView2<'_, f64>,
        query: &Query,
    ) -> Result<Evaluation, Error> {
        let (places, targets) = (self.knowledge.places(extended), self.knowledge.lifted(extended));
        let (by_region, unanswered) = self.wanted_rows(extended, query)?;
        let request = self
            .vectors
            .as_ref()
            .map_or_else(|| query.request.clone(), |vectors| vectors.request(&query.request));
        let mut field = Field::blank(targets.nrows(), self.fitted_columns(), &request)?;
        let (mut negative, mut extrapolated) = (BTreeSet::new(), BTreeSet::new());
        let [mut std, mut error_bound] =
            [query.std, query.error_bound].map(|asked| asked.then(|| field.values.clone()));
        let mut chances = Chances::new(query, &field.values)?;
        let levels = self.lasting.as_ref().map(|own| own.at(places, query)).transpose()?;
        let (order, mut too_rough) = (query.request.order(), None);
        for (part, deviations) in self.parts.iter().zip(&self.deviations) {
            let samples = &part.problem.samples;
            let of_region = by_region.get(samples.region).map_or(&[][..], Vec::as_slice);
            let rows = within_reach(part, places, of_region, query.max_distance)?;
            let is_too_rough = order as f64 >= part.fitted.chosen_smoothness(&part.problem);
            let points = subset(targets.view(), &rows);
            let (mut own, mut deviations) =
                match self.evaluate_part((part, deviations), points.view(), &request, query) {
                    Err(Error::Kernel(meshfree_kernels::Error::TooRough { .. }))
                        if is_too_rough || part.problem.settings.is_kernel_chosen =>
                    {
                        return Err(Error::Invalid(Notice::TooRough(order).to_string()));
                    }
                    outcome => outcome.map_err(|error| error.renumbered(|at| rows[at]))?,
                };
            if is_too_rough && !rows.is_empty() {
                too_rough = Some(order);
            }
            let mut drifts = self.knowledge.drift.as_ref().map(|drift| {
                drift.add(
                    subset(extended, &rows).view(),
                    &samples.columns,
                    &request,
                    (&mut own, deviations.as_mut()),
                )
            });
            let of_part =
                |all: &Array2<f64>| select(all.view(), &rows).select(Axis(1), &samples.columns);
            if let Some(levels) = &levels {
                *drifts.get_or_insert_with(|| Array2::zeros(own.values.dim())) +=
                    &of_part(&levels.values);
                own.values += &of_part(&levels.values);
                own.derivatives
                    .iter_mut()
                    .zip(&levels.derivatives)
                    .for_each(|(own, more)| *own += &of_part(more));
                deviations = deviations
                    .zip(levels.std.as_ref())
                    .map(|(own, more)| (own.pow2() + of_part(more).pow2()).sqrt());
            }
            if let Some(deviations) = &deviations {
                let fitted = Known { means: &own.values, deviations, drifts: drifts.as_ref() };
                chances.add(part, (points.view(), &rows), &fitted, &self.progress)?;
            }
            let [min, max] = part.problem.settings.limits;
            ValueTransform { min, max, ..Default::default() }.hold(
                &mut own.values,
                &mut own.derivatives,
                deviations.as_mut(),
                &request,
            );
            // Those two are judged by the samples' range, which is that of the user's values only here.
            if drifts.is_none() && self.knowledge.codes.is_empty() {
                let below =
                    if self.vectors.is_none() { negative_targets(part, &own) } else { Vec::new() };
                negative.extend(below.into_iter().map(|at| rows[at]));
                extrapolated.extend(part.extrapolated(&own)?.into_iter().map(|at| rows[at]));
            }
            field.place(&own, &rows, &samples.columns);
            let bounds = own
                .power
                .filter(|_| query.error_bound)
                .map(|power| part.error_bounds(power.view()))
                .transpose()?;
            for (whole, own) in [(&mut std, deviations), (&mut error_bound, bounds)] {
                let (Some(whole), Some(own)) = (whole, own) else { continue };
                for ((i, j), &entry) in own.indexed_iter() {
                    whole[(rows[i], samples.columns[j])] = entry;
                }
            }
        }
        if let Some((own, more)) = error_bound.as_mut().zip(levels.and_then(|own| own.error_bound))
        {
            *own += &more;
        }
        let Chances { above, draws, .. } = chances;
        let mut evaluation = Evaluation { std, error_bound, above, draws, ..field.into() };
        evaluation.tally.unanswered = unanswered;
        if query.max_distance.is_none() {
            evaluation.tally.far = self.count_far(places, by_region.iter().flatten());
        }
        evaluation.tally.too_rough = too_rough;
        (evaluation.tally.negative, evaluation.tally.extrapolated) =
            (negative.len(), extrapolated.len());
        if let Some(vectors) = &self.vectors {
            vectors.restore(&mut evaluation, places, &query.request);
        }
        self.settings().value_transform.restore(&mut evaluation, &query.request);
        evaluation.values = self.knowledge.decoded(evaluation.values);
        Ok(evaluation)
    }

    /// Each target from its own zone. Where that is in doubt, the deviation allows for the jump.
    fn evaluate_in_zones(
        &self,
        zoning: &Zoning,
        targets: ArrayView2<'_, f64>,
        query: &Query,
    ) -> Result<Evaluation, Error> {
        // A target without a label would take its nearest site's. No zone has the empty one.
        let labelled = |labels: Vec<Option<String>>| {
            query.clone().with_regions(
                labels.into_iter().map(|label| label.or_else(|| Some(String::new()))).collect(),
            )
        };
        let (labels, mut doubts) = zoning.labels(self.knowledge.places(targets))?;
        let mut results = self.evaluate_in_regions(targets, &labelled(labels))?;
        doubts.retain(|doubt| results.values.row(doubt.row).iter().any(|value| !value.is_nan()));
        results.tally.doubtful = doubts.len();
        if doubts.is_empty() || !(query.std || query.error_bound) {
            return Ok(results);
        }
        let rows: Vec<usize> = doubts.iter().map(|doubt| doubt.row).collect();
        let others = Query::new()
            .with_regions(doubts.iter().map(|doubt| Some(doubt.other.clone())).collect());
        let other =
            self.evaluate_in_regions(targets.select(Axis(0), &rows).view(), &others)?.values;
        let jumps = self.differences(other.view(), results.values.select(Axis(0), &rows).view())?;
        for ((at, column), jump) in jumps.indexed_iter().filter(|(_, jump)| !jump.is_nan()) {
            let place = (rows[at], column);
            if let Some(std) = &mut results.std {
                std[place] = std[place].hypot(doubts[at].chance.sqrt() * jump);
            }
            if let Some(bound) = &mut results.error_bound {
                bound[place] += jump.abs();
            }
        }
        Ok(results)
    }

    /// The point, with any longitude on the same turn of the globe as the sites'.
    fn unwrapped<'a>(&self, point: ArrayView1<'a, f64>) -> impl Iterator<Item = f64> {
        let east = self.settings().sphere.map(|sphere| sphere.axes[0]);
        let own = move |(axis, (&x, (low, high))): (usize, (&f64, &(f64, f64)))| {
            if east == Some(axis) { periodic::nearest(x, low.midpoint(*high), TURN) } else { x }
        };
        point.into_iter().zip(&self.bounds).enumerate().map(own)
    }

    /// How many of these targets lie farther from the sites' box than that is wide.
    fn count_far<'a>(
        &self,
        targets: ArrayView2<'_, f64>,
        rows: impl Iterator<Item = &'a usize>,
    ) -> usize {
        let (width, mut bounds) = (diagonal(&self.bounds), self.bounds.clone());
        for (ends, _) in bounds
            .iter_mut()
            .zip(self.settings().period.iter().flatten())
            .filter(|(_, period)| **period > 0.0)
        {
            *ends = (f64::NEG_INFINITY, f64::INFINITY);
        }
        rows.filter(|&&row| {
            width > 0.0 && distance_from(&bounds, self.unwrapped(targets.row(row))) > width
        })
        .count()
    }

    /// Whether each target is inside.
    fn admitted(&self, clip: &Clip, targets: ArrayView2<'_, f64>) -> Result<Vec<bool>, Error> {
        let each = |test: &(dyn Fn(ArrayView1<'_, f64>) -> bool + Sync)| {
            (0..targets.nrows())
                .into_par_iter()
                .with_min_len(1024)
                .map(|row| test(targets.row(row)))
                .collect()
        };
        Ok(match clip {
            Clip::Inside(test) => each(&**test),
            Clip::Hull => {
                let hull = cached(&self.hull, || self.hull())?;
                each(&|point| hull.contains(&self.unwrapped(point).collect::<Vec<_>>()))
            }
        })
    }

    fn hull(&self) -> Result<Hull, Error> {
        ensure(self.bounds.len() <= hull::MAX_DIMENSION, || {
            format!(
                "the hull is found in up to {} dimensions; give polygons or --max-distance",
                hull::MAX_DIMENSION
            )
        })?;
        ensure(self.settings().period.is_none(), || {
            "sites along a period have no hull; give polygons or --max-distance".to_owned()
        })?;
        let mut sites: Vec<Vec<f64>> = Vec::new();
        for part in &self.parts {
            let own = part.problem.settings.geometry().restore(part.problem.samples.sites.clone());
            sites.extend(own.rows().into_iter().map(|site| self.unwrapped(site).collect()));
        }
        Hull::new(&sites, &self.bounds).ok_or_else(|| {
            Error::Invalid("the sites lie in a line or a plane, so their hull has no inside; give --max-distance".to_owned())
        })
    }

    /// Whether it can give standard deviations. Classes have none, and neither have too few sites.
    pub fn has_deviations(&self) -> bool {
        // A small region has infinite deviations, and stops no other.
        let has_errors = |Part { problem, .. }: &Part| {
            let needed = problem
                .settings
                .degree
                .map_or(0, |degree| Monomials::count(problem.samples.dimension(), degree));
            problem.samples.len() >= LEAST_SITES
                && problem.samples.len() * problem.samples.conditions_a_site() > needed
        };
        self.knowledge.codes.is_empty() && self.parts.iter().any(has_errors)
    }

    fn check(&self, targets: ArrayView2<'_, f64>, query: &Query) -> Result<(), Error> {
        let (dimension, count) = (self.bounds.len(), targets.nrows());
        meshfree_core::points::check_targets(targets.slice(ndarray::s![..0, ..]), dimension)?;
        ensure(query.max_distance.is_none_or(|distance| distance >= 0.0), || {
            "the maximum distance must not be negative".to_owned()
        })?;
        ensure(query.request.functionals().count() == query.request.operators().count(), || {
            "a model takes operators with constant coefficients; ask for each term".to_owned()
        })?;
        self.settings()
            .value_transform
            .check_request(query.request.order(), query.request.power() || query.error_bound)?;
        for operator in query.request.derivatives() {
            operator.check(dimension)?;
        }
        let is_linear =
            !query.request.derivatives().is_empty() || query.request.power() || query.error_bound;
        ensure(!is_linear || self.knowledge.is_plain(), || {
            "a model with covariates, faults, breaks or classes has no derivatives, power function or error bound".to_owned()
        })?;
        ensure(!query.needs_deviations() || self.knowledge.codes.is_empty(), || {
            "classes have no standard deviation, chance of a level or draws".to_owned()
        })?;
        let is_scalar = self.vectors.is_none() && self.settings().value_transform.period.is_none();
        ensure(is_scalar || (query.exceed.is_none() && query.draws == 0), || {
            "angles and vectors have no chance of a level, and no draws".to_owned()
        })?;
        ensure(query.exceed.is_none_or(f64::is_finite), || {
            "the level to exceed must be finite".to_owned()
        })?;
        ensure(!query.needs_deviations() || self.has_deviations(), || {
            "there are too few sites to estimate a standard deviation; give more, or lower the degree".to_owned()
        })?;
        ensure(query.regions.is_none() || self.zoning.is_none(), || {
            "the model's zones give each target its region; drop the regions".to_owned()
        })?;
        let suits = |labels: &Vec<_>| labels.len() == count && !self.regions.is_empty();
        ensure(query.regions.as_ref().is_none_or(suits), || {
            format!(
                "regions of targets need a model with regions, and one label for each of the {count} targets"
            )
        })
    }

    /// One part's field at the user's targets, and its deviations if they are asked for.
    fn evaluate_part(
        &self,
        (part, deviations): (&Part, &OnceLock<Deviations>),
        targets: ArrayView2<'_, f64>,
        request: &Request,
        query: &Query,
    ) -> Result<(Field, Option<Array2<f64>>), Error> {
        let geometry = part.problem.settings.geometry();
        let (points, request) = (geometry.measure(targets), geometry.request(request, targets));
        let request = request.with_power(query.request.power() || query.error_bound);
        if !query.needs_deviations() || points.is_empty() {
            return Ok((part.evaluate(points.view(), &request)?, None));
        }
        let (field, std) =
            folds::with_deviations((part, deviations), points.view(), &request, &self.progress)?;
        Ok((field, Some(std)))
    }

    /// The rows of each region's targets, rising. A model without regions has one. Targets that lack
    /// a coordinate, or name a region without samples, are in none.
    fn rows_by_region(
        &self,
        extended: ArrayView2<'_, f64>,
        query: &Query,
    ) -> Result<Vec<Vec<usize>>, Error> {
        let (geometry, targets) = (self.settings().geometry(), self.knowledge.lifted(extended));
        let (mut by_region, mut unlabelled) = (vec![Vec::new(); self.regions.len()], Vec::new());
        for (row, point) in extended.rows().into_iter().enumerate() {
            if point.iter().any(|x| x.is_nan()) {
                continue;
            }
            if let Some(problem) = geometry.fault(point) {
                return Err(Error::Target { row, problem });
            }
            match query.regions.as_ref().and_then(|labels| labels[row].as_ref()) {
                None => unlabelled.push(row),
                Some(label) => {
                    if let Ok(region) = self.regions.binary_search(label) {
                        by_region[region].push(row);
                    }
                }
            }
        }
        if self.regions.is_empty() {
            return Ok(vec![unlabelled]);
        }
        if !unlabelled.is_empty() {
            let regions = self.nearest_regions(subset(targets.view(), &unlabelled).view())?;
            for (row, region) in unlabelled.into_iter().zip(regions) {
                by_region[region].push(row);
            }
            for rows in &mut by_region {
                rows.sort_unstable();
            }
        }
        Ok(by_region)
    }

    /// The region of each point's nearest site. Parts may differ in scale, so one geometry measures all.
    fn nearest_regions(&self, points: ArrayView2<'_, f64>) -> Result<Vec<usize>, Error> {
        let (geometry, mut nearest) =
            (self.settings().geometry(), vec![(f64::INFINITY, 0); points.nrows()]);
        for part in &self.parts {
            for (nearest, distance) in nearest.iter_mut().zip(part.distances(&geometry, points)?) {
                if distance < nearest.0 {
                    *nearest = (distance, part.problem.samples.region);
                }
            }
        }
        Ok(nearest.into_iter().map(|(_, region)| region).collect())
    }
}

/// The targets with a negative value in a column whose samples have none, unless the user ruled on that.
fn negative_targets(part: &Part, field: &Field) -> Vec<usize> {
    let value_transform = part.problem.settings.value_transform;
    let is_ruled_on = value_transform.min.is_some()
        || !value_transform.is_linear()
        || part.problem.samples.slopes.is_some();
    if is_ruled_on || !field.values.iter().any(|&x| x < 0.0) {
        return Vec::new();
    }
    let ranges = bounds(part.problem.samples.values.view());
    let is_negative = |(&value, &(low, high)): (&f64, &(f64, f64))| {
        low >= 0.0 && value < -NEGATIVE * (high - low)
    };
    let rows = 0..field.values.nrows();
    rows.filter(|&row| field.values.row(row).iter().zip(&ranges).any(is_negative)).collect()
}

/// Those of the rows whose targets lie within the limit of one of the part's sites.
fn within_reach(
    part: &Part,
    targets: ArrayView2<'_, f64>,
    rows: &[usize],
    limit: Option<f64>,
) -> Result<Vec<usize>, Error> {
    let Some(limit) = limit else { return Ok(rows.to_vec()) };
    let in_users_units = part.problem.settings.geometry().unscaled();
    let limit = in_users_units.chord(limit, targets.ncols());
    let distances = part.distances(&in_users_units, subset(targets, rows).view())?;
    let near = rows.iter().zip(distances).filter(|(_, distance)| *distance <= limit);
    Ok(near.map(|(&row, _)| row).collect())
}

/// These rows, which rise.
fn subset<'a>(points: ArrayView2<'a, f64>, rows: &[usize]) -> CowArray<'a, f64, Ix2> {
    if rows.len() == points.nrows() { points.into() } else { select(points, rows).into() }
}
