//! Samples as they come, made into sets that the methods accept.

use std::collections::BTreeMap;

use meshfree_core::points::bounds;
use meshfree_saddle::Smoothing;
use ndarray::{Array2, ArrayView2, Axis};

use crate::builder::Choice;
use crate::error::ensure;
use crate::{Builder, Error, Notice, coordinates, merge};

/// Groups of disagreeing rows that a notice lists.
const LISTED: usize = 5;
/// Axes whose extents differ by more than this factor get a notice.
const UNEVEN: f64 = 1000.0;

/// Distinct sites of one region, with the value columns that have a number at each.
#[derive(Debug, Clone)]
pub(crate) struct Samples {
    pub(crate) columns: Vec<usize>,
    pub(crate) region: usize,
    /// In the coordinates in which distance is measured.
    pub(crate) sites: Array2<f64>,
    pub(crate) values: Array2<f64>,
    /// Each site's smoothing as a share of the model's: `1 / n` for a mean of `n` samples.
    pub(crate) shares: Vec<f64>,
}

impl Samples {
    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        Self {
            columns: self.columns.clone(),
            region: self.region,
            sites: self.sites.select(Axis(0), rows),
            values: self.values.select(Axis(0), rows),
            shares: rows.iter().map(|&row| self.shares[row]).collect(),
        }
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
        let mut kept = vec![true; self.shares.len()];
        for group in groups {
            let least = group.iter().map(|&row| self.shares[row]).fold(f64::INFINITY, f64::min);
            let weights: Vec<f64> = group
                .iter()
                .map(|&row| if self.shares[row] == least { 1.0 } else { least / self.shares[row] })
                .collect();
            let total: f64 = weights.iter().sum();
            for mut column in self.sites.columns_mut().into_iter().chain(self.values.columns_mut())
            {
                let first = column[group[0]];
                column[group[0]] += group
                    .iter()
                    .zip(&weights)
                    .map(|(&row, weight)| weight * (column[row] - first))
                    .sum::<f64>()
                    / total;
            }
            self.shares[group[0]] = least / total;
            group[1..].iter().for_each(|&row| kept[row] = false);
        }
        if groups.is_empty() {
            self
        } else {
            self.select(&(0..kept.len()).filter(|&row| kept[row]).collect::<Vec<_>>())
        }
    }
}

pub(crate) struct Cleaned {
    pub(crate) sets: Vec<Samples>,
    pub(crate) regions: Vec<String>,
    pub(crate) bounds: Vec<(f64, f64)>,
    pub(crate) scale: Option<Vec<f64>>,
    pub(crate) notices: Vec<Notice>,
}

fn check(
    options: &Builder,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
) -> Result<(), Error> {
    let (n, dimension) = sites.dim();
    meshfree_polyspace::Monomials::new(dimension, None)?;
    ensure(values.nrows() == n && values.ncols() > 0, || {
        format!(
            "there are {n} sites but {} by {} values; give one row for each site",
            values.nrows(),
            values.ncols()
        )
    })?;
    ensure(options.regions.as_ref().is_none_or(|labels| labels.len() == n), || {
        format!("give one region for each of the {n} sites")
    })?;
    ensure(!options.geographic || dimension == 2, || {
        format!("geographic data has 2 coordinates, longitude and latitude, not {dimension}")
    })?;
    ensure(!options.geographic || matches!(options.scale, Choice::Unset), || {
        "geographic coordinates cannot be scaled; drop one of the two options".to_owned()
    })?;
    let usable = |lengths: &Vec<f64>| {
        lengths.len() == dimension && lengths.iter().all(|length| (1e-100..=1e100).contains(length))
    };
    ensure(options.scale.given().is_none_or(usable), || {
        format!("the scale must be {dimension} positive lengths, one for each coordinate")
    })?;
    ensure(
        options.merge_distance.is_none_or(|distance| (0.0..f64::INFINITY).contains(&distance)),
        || "the merge distance must be finite and not negative".to_owned(),
    )?;
    Ok(options.smoothing.given().map_or(Ok(()), |smoothing| smoothing.check(n))?)
}

pub(crate) fn clean(
    options: &Builder,
    sites: ArrayView2<'_, f64>,
    values: ArrayView2<'_, f64>,
) -> Result<Cleaned, Error> {
    check(options, sites, values)?;
    let label =
        |row: usize| options.regions.as_ref().map_or(Some(""), |labels| labels[row].as_deref());
    let mut by_region = BTreeMap::<&str, Vec<usize>>::new();
    let mut skipped = Vec::new();
    for (row, (site, numbers)) in sites.rows().into_iter().zip(values.rows()).enumerate() {
        let Some(label) = label(row)
            .filter(|_| !site.iter().any(|x| x.is_nan()) && !numbers.iter().all(|x| x.is_nan()))
        else {
            skipped.push(row);
            continue;
        };
        let huge = numbers.iter().find(|x| x.abs() > 1e150).map(|x| {
            format!("a value is {x:e}, too large to compute with; mark it as missing, or rescale")
        });
        if let Some(problem) = coordinates::fault(site, options.geographic).or(huge) {
            return Err(Error::Sample { row, problem });
        }
        by_region.entry(label).or_default().push(row);
    }
    let used: Vec<usize> = by_region.values().flatten().copied().collect();
    ensure(!used.is_empty(), || {
        "no row has both its coordinates and a value, so there are no points; check the columns"
            .to_owned()
    })?;
    let mut cleaned = Cleaned {
        sets: Vec::new(),
        regions: by_region
            .keys()
            .filter(|_| options.regions.is_some())
            .map(|&name| name.to_owned())
            .collect(),
        bounds: bounds(sites.select(Axis(0), &used).view()),
        scale: options.scale.given().cloned(),
        notices: skipped
            .first()
            .map(|&first| Notice::Skipped { rows: skipped.len(), first })
            .into_iter()
            .collect(),
    };
    for column in 0..values.ncols() {
        ensure(used.iter().any(|&row| !values[(row, column)].is_nan()), || {
            format!("value column {} has no numbers; leave it out", column + 1)
        })?;
    }
    let gaps = used.iter().map(|&row| values.row(row).iter().filter(|x| x.is_nan()).count()).sum();
    cleaned.notices.extend((gaps > 0).then_some(Notice::MissingValues(gaps)));
    cleaned.set_scale(options);
    let mut merges = Merges::default();
    for (region, rows) in by_region.values().enumerate() {
        let mut patterns = BTreeMap::<Vec<usize>, Vec<usize>>::new();
        for column in 0..values.ncols() {
            patterns
                .entry(rows.iter().copied().filter(|&row| values[(row, column)].is_nan()).collect())
                .or_default()
                .push(column);
        }
        for (missing, columns) in
            patterns.into_iter().filter(|(missing, _)| missing.len() < rows.len())
        {
            let rows: Vec<usize> =
                rows.iter().copied().filter(|row| missing.binary_search(row).is_err()).collect();
            let share = |&row: &usize| {
                if let Some(Smoothing::BySite(all)) = options.smoothing.given() {
                    all[row]
                } else {
                    1.0
                }
            };
            let placed = coordinates::placed(sites.select(Axis(0), &rows), options.geographic);
            let scaled = coordinates::scaled(placed.clone(), cleaned.scale.as_deref());
            meshfree_core::points::check_sites(scaled.view())?;
            let groups = merge::groups(
                if options.merge_distance.is_some() { placed.view() } else { scaled.view() },
                options.merge_distance,
            )?;
            let own = Array2::from_shape_fn((rows.len(), columns.len()), |(i, j)| {
                values[(rows[i], columns[j])]
            });
            merges.count(&groups, &rows, own.view());
            cleaned.sets.push(
                Samples {
                    columns,
                    region,
                    sites: scaled,
                    values: own,
                    shares: rows.iter().map(share).collect(),
                }
                .merged(&groups),
            );
        }
    }
    cleaned.notices.extend(merges.notice());
    Ok(cleaned)
}

impl Cleaned {
    /// An automatic scale starts from the extents. With no scale, very uneven extents get a notice.
    fn set_scale(&mut self, options: &Builder) {
        let extents: Vec<f64> = self.bounds.iter().map(|(low, high)| high - low).collect();
        let real = extents
            .iter()
            .zip(&self.bounds)
            .filter(|(extent, (low, _))| **extent > 1e-12 * low.abs())
            .map(|(&extent, _)| extent);
        let (least, most) = real.fold((f64::INFINITY, 0.0_f64), |(least, most), extent| {
            (least.min(extent), most.max(extent))
        });
        match options.scale {
            Choice::Auto => {
                self.scale = Some(
                    extents
                        .iter()
                        .map(|&extent| if extent >= least { extent.max(1e-100) } else { 1.0 })
                        .collect(),
                )
            }
            Choice::Unset if most > UNEVEN * least && !options.geographic => {
                self.notices.push(Notice::UnevenAxes(most / least))
            }
            _ => {}
        }
    }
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
