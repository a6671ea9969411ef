//! Sites that repeat in time. Each station has a lasting level of its own, which is mapped apart from what moves.

use meshfree_core::points::{diagonal, repeats};
use meshfree_core::{MultiIndex, Operator};
use meshfree_local::Tree;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use crate::interpolant::Lasting;
use crate::samples::Samples;
use crate::{Error, Evaluation, FromSamples, Interpolant, Options, Query};

/// Fewer stations make no map, and more are the cells of a cube.
const STATIONS: std::ops::RangeInclusive<usize> = 4..=5000;
/// The samples that a station needs on average, for its level to be more than their noise.
const VISITS: usize = 5;
/// The rounds in which the stations' levels and the moments' are each found from the other.
const ROUNDS: usize = 30;
/// A point is at a station if it is within this share of the map's width.
const AT_STATION: f64 = 1e-9;

/// A part's samples, and for each place that is one of its sites, the place's row and the site's.
type Matches<'a> = (&'a Samples, Vec<[usize; 2]>);

fn without(points: ArrayView2<'_, f64>, axis: usize) -> Array2<f64> {
    points
        .select(Axis(1), &Vec::from_iter((0..points.ncols()).filter(|&own| own != axis)))
        .as_standard_layout()
        .into_owned()
}

/// The first row of each distinct place, and each row's number among those.
fn stations(sites: ArrayView2<'_, f64>, time: usize) -> (Vec<usize>, Vec<usize>) {
    let mut firsts = Vec::from_iter(0..sites.nrows());
    for group in repeats(without(sites, time).view()) {
        group.iter().for_each(|&row| firsts[row] = group[0]);
    }
    let distinct: Vec<usize> = (0..firsts.len()).filter(|&row| firsts[row] == row).collect();
    let numbers = firsts.iter().map(|first| distinct.partition_point(|own| own < first)).collect();
    (distinct, numbers)
}

/// Whether these sites are stations that were visited often enough.
pub(crate) fn are_stations(sites: ArrayView2<'_, f64>, time: usize) -> bool {
    let count = (time < sites.ncols() && sites.ncols() > 1).then(|| stations(sites, time).0.len());
    count.is_some_and(|count| STATIONS.contains(&count) && VISITS * count <= sites.nrows())
}

/// The mean of the numbers in each of so many groups, or NaN if it has none.
fn means(numbers: impl Iterator<Item = f64>, groups: &[usize], count: usize) -> Array1<f64> {
    let (mut sums, mut counts) = (Array1::<f64>::zeros(count), Array1::<f64>::zeros(count));
    for (number, &group) in numbers.zip(groups).filter(|own| !own.0.is_nan()) {
        (sums[group], counts[group]) = (sums[group] + number, counts[group] + 1.0);
    }
    sums / counts
}

/// Each station's level in a sum of those and of a level for each moment, by least squares. So a station that
/// missed a cold week does not seem warm. Times that few stations share are pooled into one moment.
fn levels(
    values: ArrayView1<'_, f64>,
    times: ArrayView1<'_, f64>,
    stations: &[usize],
    count: usize,
) -> Array1<f64> {
    let (mut order, mut moments) = (Vec::from_iter(0..times.len()), vec![0; times.len()]);
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    let (mut moment, mut filled) = (0, 0);
    for rows in order.chunk_by(|&a, &b| times[a] == times[b]) {
        rows.iter().for_each(|&row| moments[row] = moment);
        filled += rows.len();
        if filled >= VISITS.max(count / 2) {
            (moment, filled) = (moment + 1, 0);
        }
    }
    let mut levels =
        Array1::from_elem(count, values.iter().copied().find(|x| !x.is_nan()).unwrap_or(0.0));
    for _ in 0..ROUNDS {
        let of_moments = means(
            values.iter().zip(stations).map(|(value, &own)| value - levels[own]),
            &moments,
            moment + 1,
        );
        levels = means(
            values.iter().zip(&moments).map(|(value, &own)| value - of_moments[own]),
            stations,
            count,
        );
    }
    levels
}

impl Lasting {
    /// The levels of these fitted columns.
    pub(crate) fn new(
        options: &Options,
        time: usize,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<Self, Error> {
        let (firsts, numbers) = stations(sites, time);
        let mut all = Array2::zeros((firsts.len(), values.ncols()));
        for (mut own, values) in all.columns_mut().into_iter().zip(values.columns()) {
            own.assign(&levels(values, sites.column(time), &numbers, firsts.len()));
        }
        let moved = |axis: usize| axis - usize::from(axis > time);
        let mut own = Options {
            geographic: options.geographic,
            planar: options.planar,
            degrees: options.degrees.map(|axes| axes.map(moved)),
            period: options.period.clone(),
            height: options.height.map(moved),
            derivative_order: options.derivative_order,
            progress: options.progress.clone(),
            ..Options::default()
        };
        own.period = own.period.map(|all| {
            (0..sites.ncols()).filter(|&axis| axis != time).map(|axis| all[axis]).collect()
        });
        own.period.take_if(|all| all.iter().all(|&period| period == 0.0));
        // Levels have no limits, and are no angles or codes.
        (own.value_transform.min, own.value_transform.max) =
            (Some(f64::NEG_INFINITY), Some(f64::INFINITY));
        let places = without(sites.select(Axis(0), &firsts).view(), time);
        Ok(Self { time, map: Interpolant::from_samples(&own, places.view(), all.view())? })
    }

    /// Those of these places that are stations, for each part of the map.
    fn matches(&self, places: ArrayView2<'_, f64>) -> Result<Vec<Matches<'_>>, Error> {
        let (mut all, mut near) = (Vec::new(), Vec::new());
        for part in &self.map.parts {
            let (tree, points): (&Tree, _) =
                (part.tree()?, part.problem.settings.geometry().measure(places));
            let reach = AT_STATION * diagonal(&meshfree_core::points::bounds(tree.points().view()));
            let mut pairs = Vec::new();
            for (row, point) in points
                .rows()
                .into_iter()
                .enumerate()
                .filter(|own| own.1.iter().all(|x| x.is_finite()))
            {
                tree.nearest(&point.to_vec(), 1, &mut near);
                pairs.extend(
                    (near[0].squared.sqrt() <= reach).then_some([row, near[0].site as usize]),
                );
            }
            all.push((&part.problem.samples, pairs));
        }
        Ok(all)
    }

    /// An operator on a function that does not change with time, without that axis.
    fn restricted(&self, operator: &Operator, dimension: usize) -> Operator {
        let terms = operator.terms().filter(|(orders, _)| orders.count(self.time) == 0);
        terms.fold(0.0 * Operator::value(), |sum, (orders, factor)| {
            let axes = (0..dimension).filter(|&axis| axis != self.time).enumerate();
            let moved = axes.fold(MultiIndex::default(), |moved, (at, axis)| {
                moved.raised(at, orders.count(axis))
            });
            sum + factor * Operator::partial(moved.counts())
        })
    }

    /// The levels at the user's points, with the derivatives, deviations and bounds that the query needs.
    pub(crate) fn at(
        &self,
        points: ArrayView2<'_, f64>,
        query: &Query,
    ) -> Result<Evaluation, Error> {
        let own =
            Query::new().with_std(query.needs_deviations()).with_error_bound(query.error_bound);
        let operators =
            query.request.derivatives().iter().map(|own| self.restricted(own, points.ncols()));
        let places = without(points, self.time);
        let mut found =
            self.map.evaluate(places.view(), &operators.fold(own, Query::with_derivative))?;
        for (samples, pairs) in self.matches(places.view())? {
            for (&[row, site], (place, &column)) in pairs
                .iter()
                .flat_map(|pair| samples.columns.iter().enumerate().map(move |own| (pair, own)))
            {
                found.values[(row, column)] = samples.values[(site, place)]
                    + samples.drifts.as_ref().map_or(0.0, |all| all[(site, place)]);
                found
                    .std
                    .iter_mut()
                    .chain(&mut found.error_bound)
                    .for_each(|all| all[(row, column)] = 0.0);
            }
        }
        Ok(found)
    }

    /// At each of the user's sites, the error of its level as the other stations predict it, and the deviation of that if it is wanted.
    pub(crate) fn held_out(
        &self,
        sites: ArrayView2<'_, f64>,
        with_std: bool,
    ) -> Result<[Array2<f64>; 2], Error> {
        let mut layers = [(); 2].map(|()| Array2::zeros((sites.nrows(), self.map.columns)));
        let parts = self
            .matches(without(sites, self.time).view())?
            .into_iter()
            .filter(|own| own.0.len() > 1);
        for ((_, pairs), held) in
            parts.zip(self.map.held_out_by(&crate::Validation::new().with_std(with_std))?)
        {
            for (all, own) in layers.iter_mut().zip([&held.errors, &held.deviations]) {
                for &[row, site] in &pairs {
                    held.columns
                        .iter()
                        .zip(own.row(site))
                        .for_each(|(&column, &x)| all[(row, column)] = x);
                }
            }
        }
        Ok(layers)
    }

    /// For each of the user's sites, a number that those of one station share.
    pub(crate) fn numbers(&self, sites: ArrayView2<'_, f64>) -> Result<Vec<usize>, Error> {
        let mut numbers = vec![0; sites.nrows()];
        for (_, pairs) in self.matches(without(sites, self.time).view())?.into_iter().rev() {
            pairs.into_iter().for_each(|[row, site]| numbers[row] = site);
        }
        Ok(numbers)
    }
}
