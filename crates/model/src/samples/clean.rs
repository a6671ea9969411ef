//! Samples as they come, made into sets that the methods accept.

use std::collections::BTreeMap;

use meshfree_core::points::{MAX_COORDINATE, bounds, select};
use meshfree_core::wording::rounded;
use meshfree_local::repeats;
use meshfree_saddle::Smoothing;
use ndarray::{Array2, ArrayView2, Axis, CowArray, Ix2, s};

use super::evident::{self, Evident};
use super::{Samples, outliers};
use crate::classes::check_for_codes;
use crate::error::ensure;
use crate::geometry::{Geometry, LENGTHS, Sphere, diameter, logarithmic};
use crate::options::Choice;
use crate::{Error, Notice, Options};

/// The outliers, or groups of disagreeing rows, that a notice lists.
const LISTED: usize = 5;
/// Axes whose extents differ by more than this factor get a notice.
const UNEVEN: f64 = 1000.0;
/// An extent below this share of its coordinates is their rounding.
const NO_EXTENT: f64 = 1e-12;
/// The square of a larger value would overflow.
const MAX_VALUE: f64 = 1e150;

/// Columns of one region that have the same sites, and are treated alike.
pub(crate) struct Set {
    /// Their sites are as [`Geometry::unscaled`] measures them, so that a choice and its flags give the same digits.
    pub(crate) samples: Samples,
    /// The geometry from which a choice starts.
    pub(crate) geometry: Geometry,
    pub(crate) evident: Evident,
}

pub(crate) struct Cleaned {
    pub(crate) sets: Vec<Set>,
    pub(crate) regions: Vec<String>,
    pub(crate) bounds: Vec<(f64, f64)>,
    pub(crate) notices: Vec<Notice>,
}

/// `fitted` has the columns that stand for the user's `values`, before any `drifts` are taken from them.
pub(crate) fn clean(
    options: &Options,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
    mut fitted: CowArray<'_, f64, Ix2>,
    drifts: Option<Array2<f64>>,
) -> Result<Cleaned, Error> {
    let (given, values_of_all) = (options.geometry(), values);
    let mut notices = Vec::new();
    drifts.iter().for_each(|drifts| fitted -= drifts);
    let by_region = usable_rows(options, &given, sites, fitted.view(), &mut notices)?;
    let used: Vec<usize> = by_region.values().flatten().copied().collect();
    notices.extend(missing_values(values, &used)?);
    notices.extend(beyond_limits(options, values, &used));
    let bounds = crate::geometry::extent(select(sites, &used).view(), options.sphere);
    let uneven = uneven_axes(&bounds).filter(|_| {
        matches!(options.scale, Choice::Unset)
            && options.sphere.is_none()
            && options.log_axes.is_none()
    });
    // Axes that differ so much would spoil the merging of sites, long before any search.
    let starts_from_extents =
        matches!(options.scale, Choice::Auto) || (uneven.is_some() && options.finds_lengths());
    let has_own_axes = options.anisotropy.as_ref().is_some_and(|given| given.matrix().is_some());
    match uneven {
        Some(Notice::UnevenAxes(ratio)) if starts_from_extents => {
            notices.push(Notice::Rescaled(ratio))
        }
        Some(notice) if !has_own_axes => notices.push(notice),
        _ => {}
    }
    let geometry_of = |sites: ArrayView2<'_, f64>| {
        if let Some(sphere) = options.sphere {
            if sites.ncols() > 2 && options.scale.given().is_none() {
                as_wide_as_the_map(sphere, sites)
            } else {
                given.clone()
            }
        } else if let Some(knees) = found_knees(options, sites) {
            scaled_by_extents(sites, Some(&knees))
        } else if starts_from_extents {
            scaled_by_extents(sites, options.log_axes.as_deref())
                .with_periods(options.period.as_deref())
        } else {
            given.clone()
        }
    };

    let (mut sets, mut merges, mut suspects) = (Vec::new(), Merges::default(), Vec::new());
    for (region, (label, rows)) in by_region.iter().enumerate() {
        if options.robust {
            suspects.extend(leave_out(options, sites, &mut fitted, rows, geometry_of)?);
        }
        for (rows, columns) in by_pattern(fitted.view(), rows) {
            let own_sites = select(sites, &rows);
            let (geometry, values) =
                (geometry_of(own_sites.view()), entries(fitted.view(), &rows, &columns));
            let shares = shares(options, &rows, values.view());
            let samples = Samples {
                sites: geometry.unscaled().measure(own_sites.view()),
                slopes: slopes(options, &rows, values.view()),
                orientations: orientations(options, sites, values_of_all, label)?,
                drifts: drifts.as_ref().map(|all| entries(all.view(), &rows, &columns)),
                values,
                shares,
                scatter: vec![0.0; columns.len()],
                columns,
                region,
                outliers: Vec::new(),
            };
            let measured = samples.remeasured(&geometry.unscaled(), &geometry);
            meshfree_core::points::check_sites(measured.sites.view())?;
            let groups = match options.merge_distance {
                None => repeated(&measured)?,
                Some(distance) => repeats::groups(
                    samples.sites.view(),
                    Some(geometry.chord(distance, sites.ncols())),
                )?,
            };
            merges.count(&groups, &rows, samples.values.view());
            let (samples, kept) = samples.merged(&groups);
            let (own, outliers) = divided(options, samples, &geometry)?;
            suspects.extend(outliers.into_iter().map(|site| rows[kept[site]]));
            sets.extend(own);
        }
    }
    notices.extend(merges.notice());
    notices.extend(outlier_notice(suspects, options.robust));
    let regions = match options.regions {
        Some(_) => by_region.into_keys().map(str::to_owned).collect(),
        None => Vec::new(),
    };
    Ok(Cleaned { sets, regions, bounds, notices })
}

fn entries(values: ArrayView2<'_, f64>, rows: &[usize], columns: &[usize]) -> Array2<f64> {
    Array2::from_shape_fn((rows.len(), columns.len()), |(i, j)| values[(rows[i], columns[j])])
}

/// The sets of columns that are treated alike, and the sites at which any column has a gross outlier.
fn divided(
    options: &Options,
    samples: Samples,
    geometry: &Geometry,
) -> Result<(Vec<Set>, Vec<usize>), Error> {
    let measured = samples.remeasured(&geometry.unscaled(), geometry);
    evident::check_for_angles(options, &measured)?;
    // Who gives lines or zones expects patches.
    if options.says_nothing_of_values() && options.regions.is_none() && options.lines.is_none() {
        for (values, &column) in measured.values.columns().into_iter().zip(&measured.columns) {
            check_for_codes(measured.sites.view(), values, column)?;
        }
    }
    // Who names a kernel is spared the time, who gives errors has said which rows to doubt, and slopes explain much.
    let is_screened = (options.kernel.is_none() || options.calm.is_some())
        && !(options.robust || options.sigma.is_some() || options.gradient.is_some());
    let suspects = if is_screened {
        outliers::gross(measured.sites.view(), measured.values.view())?
    } else {
        Vec::new()
    };
    let mut groups = evident::alike(options, &samples, &suspects)?;
    let set = |samples: Samples, (evident, outliers)| Set {
        samples: Samples { outliers, ..samples },
        geometry: geometry.clone(),
        evident,
    };
    let sets = if groups.len() == 1 {
        vec![set(samples, groups.remove(0).0)]
    } else {
        let of_places = |places: Vec<usize>| {
            samples.of_columns(&places.iter().map(|&at| samples.columns[at]).collect::<Vec<_>>())
        };
        groups.into_iter().map(|(key, places)| set(of_places(places), key)).collect()
    };
    Ok((sets, suspects.into_iter().map(|suspect| suspect.0).collect()))
}

/// The knees of the axes that span decades, if any does and the axes are left to the search.
fn found_knees(options: &Options, sites: ArrayView2<'_, f64>) -> Option<Vec<f64>> {
    let is_open = options.finds_lengths()
        && options.leaves_kernel_open()
        && options.period.is_none()
        && options.log_axes.is_none();
    let knees: Vec<f64> =
        sites.columns().into_iter().filter(|_| is_open).map(logarithmic::knee).collect();
    knees.iter().any(|knee| LENGTHS.contains(knee)).then_some(knees)
}

/// The outliers among one region's rows, whose values a robust fit makes missing.
fn leave_out(
    options: &Options,
    sites: ArrayView2<'_, f64>,
    values: &mut CowArray<'_, f64, Ix2>,
    rows: &[usize],
    geometry_of: impl Fn(ArrayView2<'_, f64>) -> Geometry,
) -> Result<Vec<usize>, Error> {
    let (width, mut found) = (options.value_transform.width(), Vec::new());
    for (rows, columns) in by_pattern(values.view(), rows) {
        let (own_sites, own) = (select(sites, &rows), entries(values.view(), &rows, &columns));
        let measured = geometry_of(own_sites.view()).measure(own_sites.view());
        for (column, own) in columns.iter().zip(own.columns()) {
            for row in outliers::unlikely(measured.view(), own)?.into_iter().map(|at| rows[at]) {
                // Both components of an angle go together.
                let first = column / width * width;
                values.slice_mut(s![row, first..first + width]).fill(f64::NAN);
                found.push(row);
            }
        }
    }
    // So do the three of a vector.
    let columns = values.ncols() - options.vectors.len();
    for (&[east, north], up) in options.vectors.iter().zip(columns..) {
        for &row in &found {
            if [east, north, up].iter().any(|&column| values[(row, column)].is_nan()) {
                [east, north, up].into_iter().for_each(|column| values[(row, column)] = f64::NAN);
            }
        }
    }
    Ok(found)
}

fn outlier_notice(mut rows: Vec<usize>, left_out: bool) -> Option<Notice> {
    rows.sort_unstable();
    rows.dedup();
    let count = rows.len();
    rows.truncate(LISTED);
    (count > 0).then_some(Notice::Outliers { rows: count, examples: rows, left_out })
}

/// The notice of rows with a value below the user's minimum or above the maximum.
fn beyond_limits(options: &Options, values: ArrayView2<'_, f64>, rows: &[usize]) -> Option<Notice> {
    let (min, max) = options.value_transform.limits();
    let beyond = || rows.iter().filter(|&&row| values.row(row).iter().any(|&x| x < min || x > max));
    Some(Notice::BeyondLimits { first: *beyond().min()?, rows: beyond().count() })
}

/// The rows that have a region, their coordinates and some value, by region.
fn usable_rows<'a>(
    options: &'a Options,
    geometry: &Geometry,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
    notices: &mut Vec<Notice>,
) -> Result<BTreeMap<&'a str, Vec<usize>>, Error> {
    let is_tame =
        |array: ArrayView2<'_, f64>, most: f64| array.fold(true, |all, x| all & (x.abs() <= most));
    // Most tables need no look at each row.
    if options.regions.is_none()
        && options.sphere.is_none()
        && !sites.is_empty()
        && is_tame(sites, MAX_COORDINATE)
        && is_tame(values, MAX_VALUE)
    {
        return Ok([("", (0..sites.nrows()).collect())].into());
    }
    let (mut by_region, mut skipped) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
    for (row, (site, numbers)) in sites.rows().into_iter().zip(values.rows()).enumerate() {
        let label = options.regions.as_ref().map_or(Some(""), |labels| labels[row].as_deref());
        let is_empty = site.iter().any(|x| x.is_nan()) || numbers.iter().all(|x| x.is_nan());
        let (Some(label), false) = (label, is_empty) else {
            skipped.extend(
                (label.is_none() || !is_orientation(options, sites, values, row)).then_some(row),
            );
            continue;
        };
        if let Some(problem) = geometry.fault(site) {
            return Err(Error::Sample { row, problem });
        }
        if let Some(x) = numbers.iter().find(|x| x.abs() > MAX_VALUE) {
            let problem = format!(
                "a value is {x:e}, too large to compute with; mark it as missing, or rescale"
            );
            return Err(Error::Sample { row, problem });
        }
        by_region.entry(label).or_default().push(row);
    }
    ensure(!by_region.is_empty(), || {
        "no row has both its coordinates and a value, so there are no points; check the columns"
            .to_owned()
    })?;
    if let Some(&first) = skipped.first() {
        notices.push(Notice::Skipped { rows: skipped.len(), first });
    }
    Ok(by_region)
}

/// The notice of the values that these rows lack, or an error if a column lacks all.
fn missing_values(values: ArrayView2<'_, f64>, rows: &[usize]) -> Result<Option<Notice>, Error> {
    let mut total = 0;
    for (at, column) in values.columns().into_iter().enumerate() {
        let missing = rows.iter().filter(|&&row| column[row].is_nan()).count();
        ensure(missing < rows.len(), || {
            format!("value column {} has no numbers; leave it out", at + 1)
        })?;
        total += missing;
    }
    Ok((total > 0).then_some(Notice::MissingValues(total)))
}

/// The columns grouped by which of these rows they have a number in, each group after its rows.
fn by_pattern(values: ArrayView2<'_, f64>, rows: &[usize]) -> Vec<(Vec<usize>, Vec<usize>)> {
    let mut patterns = BTreeMap::<Vec<usize>, Vec<usize>>::new();
    for (at, column) in values.columns().into_iter().enumerate() {
        let missing = rows.iter().copied().filter(|&row| column[row].is_nan()).collect();
        patterns.entry(missing).or_default().push(at);
    }
    let mut groups = Vec::new();
    for (missing, columns) in patterns {
        if missing.len() < rows.len() {
            let present = rows.iter().copied().filter(|row| missing.binary_search(row).is_err());
            groups.push((present.collect(), columns));
        }
    }
    groups
}

/// `values` are the fitted ones, at these rows.
fn shares(options: &Options, rows: &[usize], values: ArrayView2<'_, f64>) -> Vec<f64> {
    if let Some(sigma) = &options.sigma {
        let variance = |(&row, &value): (&usize, &f64)| {
            options.value_transform.fitted_error(sigma[row], value).powi(2)
        };
        return rows.iter().zip(values.column(0)).map(variance).collect();
    }
    match options.smoothing.given() {
        Some(Smoothing::BySite(all)) => rows.iter().map(|&row| all[row]).collect(),
        _ => vec![1.0; rows.len()],
    }
}

/// The slopes of the fitted `values`, at these rows.
fn slopes(options: &Options, rows: &[usize], values: ArrayView2<'_, f64>) -> Option<Array2<f64>> {
    let given = options.gradient.as_ref()?.select(Axis(0), rows);
    Some(if options.value_transform.is_log() { given / values.exp() } else { given })
}

/// Whether a row has its coordinates and a slope, but no value.
fn is_orientation(
    options: &Options,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
    row: usize,
) -> bool {
    let has_slope =
        options.gradient.as_ref().is_some_and(|all| all.row(row).iter().any(|x| !x.is_nan()));
    has_slope && values[(row, 0)].is_nan() && sites.row(row).iter().all(|x| !x.is_nan())
}

/// Those rows of one region, each with its coordinates and then its slopes. Rows at one site become one with their mean.
fn orientations(
    options: &Options,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
    label: &str,
) -> Result<Option<Array2<f64>>, Error> {
    let Some(gradient) = &options.gradient else { return Ok(None) };
    let is_own = |&row: &usize| {
        options.regions.as_ref().is_none_or(|all| all[row].as_deref() == Some(label))
    };
    let rows: Vec<usize> = (0..sites.nrows())
        .filter(is_own)
        .filter(|&row| is_orientation(options, sites, values, row))
        .collect();
    let Some(&row) = rows.first() else { return Ok(None) };
    if options.value_transform.is_log()
        || options.neighbors.is_some()
        || options.method == crate::Method::Local
    {
        let problem = "a slope without a value needs one fit of all the sites, and no logarithm; give the value, or drop the option".to_owned();
        return Err(Error::Sample { row, problem });
    }
    let own = Samples {
        sites: select(sites, &rows),
        slopes: Some(select(gradient.view(), &rows)),
        values: Array2::zeros((rows.len(), 0)),
        shares: vec![1.0; rows.len()],
        ..Samples::default()
    };
    let groups = repeats::close(own.sites.view())?;
    let (own, _) = own.merged(&groups);
    Ok(own.slopes.map(|slopes| ndarray::concatenate![Axis(1), own.sites, slopes]))
}

pub(crate) fn extent(&(low, high): &(f64, f64)) -> Option<f64> {
    (high - low > NO_EXTENT * low.abs()).then_some(high - low)
}

/// An automatic scale starts from the extents, after any logarithms.
pub(crate) fn scaled_by_extents(sites: ArrayView2<'_, f64>, knees: Option<&[f64]>) -> Geometry {
    let length = |ends| extent(ends).map_or(1.0, |extent| rounded(extent).max(*LENGTHS.start()));
    let bounds = bounds(Geometry::default().with_knees(knees).measure(sites).view());
    Geometry::new(Some(&bounds.iter().map(length).collect::<Vec<_>>()), None).with_knees(knees)
}

/// A day or a metre of depth has no length on the sphere, so each further axis starts as long as the map.
fn as_wide_as_the_map(sphere: Sphere, sites: ArrayView2<'_, f64>) -> Geometry {
    let width = diameter(sphere.in_space(sites).slice(s![.., ..3]));
    let length = |(axis, ends): (usize, &(f64, f64))| match extent(ends) {
        Some(extent) if !sphere.axes.contains(&axis) => {
            rounded(extent / if width > 0.0 { width } else { 1.0 }).max(*LENGTHS.start())
        }
        _ => 1.0,
    };
    Geometry::new(
        Some(&bounds(sites).iter().enumerate().map(length).collect::<Vec<_>>()),
        Some(sphere),
    )
}

/// A notice if one axis of this box spans far more than another.
pub fn uneven_axes(bounds: &[(f64, f64)]) -> Option<Notice> {
    let least = bounds.iter().filter_map(extent).reduce(f64::min)?;
    let most = bounds.iter().filter_map(extent).reduce(f64::max)?;
    (most > UNEVEN * least).then(|| Notice::UnevenAxes((most / least).min(f64::MAX)))
}

/// The rows merged away in any set, and the groups of rows whose values differ.
#[derive(Default)]
struct Merges {
    repeats: Vec<usize>,
    disagreeing: Vec<Vec<usize>>,
}

impl Merges {
    fn count(&mut self, groups: &[Vec<usize>], rows: &[usize], values: ArrayView2<'_, f64>) {
        for group in groups {
            self.repeats.extend(group[1..].iter().map(|&at| rows[at]));
            if group.iter().any(|&at| values.row(at) != values.row(group[0])) {
                self.disagreeing.push(group.iter().map(|&at| rows[at]).collect());
            }
        }
    }

    fn notice(mut self) -> Option<Notice> {
        self.repeats.sort_unstable();
        self.repeats.dedup();
        self.disagreeing.sort_unstable();
        self.disagreeing.dedup();
        let disagreeing = self.disagreeing.len();
        self.disagreeing.truncate(LISTED);
        (!self.repeats.is_empty()).then_some(Notice::Merged {
            repeats: self.repeats.len(),
            disagreeing,
            examples: self.disagreeing,
        })
    }
}

/// The groups of rows that the rule without units merges.
fn repeated(samples: &Samples) -> Result<Vec<Vec<usize>>, Error> {
    let (sites, values) = (samples.sites.view(), samples.values.view());
    let close = repeats::close(sites)?;
    Ok(if repeats::hold_data(sites, values, &close, &bounds(values))? {
        repeats::groups(sites, Some(0.0))?
    } else {
        close
    })
}
