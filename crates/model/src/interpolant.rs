//! A field, fitted to samples.

use std::cmp::Reverse;
use std::sync::OnceLock;

use meshfree_core::Progress;
use meshfree_global::Convergence;

use crate::hull::Hull;
use crate::knowledge::{Drift, Knowledge};
use crate::lines::Lines;
use crate::part::Part;
use crate::process::deviation::Deviations;
use crate::vectors::Vectors;
use crate::zones::Zoning;
use crate::{Compared, Error, Notice, Options, Settings};

/// The bytes that the dense factorisations of several parts may keep between calls.
const KEPT_FACTORS: f64 = 1e9;

/// Whether parts of these sizes may all keep their factorisations.
pub(crate) fn has_room_for_factors(sizes: impl Iterator<Item = usize>) -> bool {
    let bytes: Vec<f64> = sizes.map(|sites| 8.0 * (sites as f64).powi(2)).collect();
    bytes.len() == 1 || bytes.iter().sum::<f64>() <= KEPT_FACTORS
}

/// Samples, cleaned and fitted, ready to be evaluated anywhere.
///
/// NaN marks a missing number. A row with a missing coordinate is skipped, and a missing value is
/// left out of its own column alone. Sites that coincide become one with their mean, and so does a
/// group whose diameter is under a thousandth of its distance to any other site.
///
/// ```
/// use meshfree_model::ndarray::{Axis, array, stack};
/// use meshfree_model::{Interpolant, Query, points::halton};
///
/// // A smooth column beside a noisy one. Each gets its own settings.
/// let (sites, noise) = (halton(400, 2), halton(400, 8).column(7).mapv(|x| (999.0 * x).sin()));
/// let smooth = (3.0 * &sites.column(0)).sin();
/// let values = stack![Axis(1), smooth, &smooth + &(0.1 * noise)];
/// let model = Interpolant::builder().fit(sites.view(), values.view())?;
/// let smoothed: Vec<bool> = model.parts().map(|part| part.settings.smoothing > 0.0).collect();
/// assert_eq!(smoothed, [false, true]);
///
/// let found = model.evaluate(array![[0.5, 0.5]].view(), &Query::new())?.values - 1.5_f64.sin();
/// assert!(found[(0, 0)].abs() < 1e-5 && found[(0, 1)].abs() < 0.05);
/// # Ok::<(), meshfree_model::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Interpolant {
    pub(crate) parts: Vec<Part>,
    /// The part that speaks for the model: the first of those with the most sites.
    pub(crate) leading: usize,
    /// For each part, found when a deviation is first asked for.
    pub(crate) deviations: Vec<OnceLock<Deviations>>,
    /// The number of the user's value columns.
    pub(crate) columns: usize,
    pub(crate) vectors: Option<Vectors>,
    pub(crate) knowledge: Knowledge,
    /// The levels of any stations, which the parts lack.
    pub(crate) lasting: Option<Box<Lasting>>,
    pub(crate) compared: Vec<Compared>,
    pub(crate) regions: Vec<String>,
    /// What gives each target its region, if the model has zones.
    pub(crate) zoning: Option<Zoning>,
    pub(crate) bounds: Vec<(f64, f64)>,
    pub(crate) notices: Vec<Notice>,
    pub(crate) progress: Progress,
    /// Found when a query first asks for it.
    pub(crate) hull: OnceLock<Hull>,
}

/// The map of the stations' levels. At a station itself the level is its own, however noisy the map takes those to be.
#[derive(Debug, Clone)]
pub(crate) struct Lasting {
    /// The axis of time, which the map lacks.
    pub(crate) time: usize,
    pub(crate) map: Interpolant,
}

/// The settings of one part of a model: a region, and the columns that chose alike in it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct PartSettings<'a> {
    /// The region or zone, if the model has any.
    pub region: Option<&'a str>,
    /// The value columns, rising.
    pub columns: &'a [usize],
    /// The number of distinct sites.
    pub sites: usize,
    /// The settings, given or chosen.
    pub settings: &'a Settings,
}

impl Interpolant {
    pub(crate) fn new(
        mut parts: Vec<Part>,
        columns: usize,
        regions: Vec<String>,
        bounds: Vec<(f64, f64)>,
        notices: Vec<Notice>,
    ) -> Result<Self, Error> {
        // A vector's third component is no column of the user's.
        parts.iter_mut().for_each(|part| part.columns.retain(|&column| column < columns));
        let size =
            |at: &usize| (parts[*at].columns.is_empty(), Reverse(parts[*at].problem.samples.len()));
        Ok(Self {
            leading: (0..parts.len()).min_by_key(size).ok_or(meshfree_core::Error::NoPoints)?,
            deviations: vec![OnceLock::new(); parts.len()],
            compared: Vec::new(),
            progress: Progress::default(),
            hull: OnceLock::new(),
            zoning: None,
            vectors: None,
            lasting: None,
            knowledge: Knowledge::default(),
            parts,
            columns,
            regions,
            bounds,
            notices,
        })
    }

    /// The number of columns that are fitted.
    pub(crate) fn fitted_columns(&self) -> usize {
        self.settings().value_transform.width() * self.columns.max(self.knowledge.codes.len())
            + self.vectors.as_ref().map_or(0, |own| own.pairs.len())
    }

    /// Sets the callback for progress.
    #[must_use]
    pub fn with_progress(self, progress: Progress) -> Self {
        let parts = self.parts.into_iter().map(|part| part.with_progress(&progress)).collect();
        Self { parts, progress, ..self }
    }

    /// The settings, given or chosen. Where [`parts`](Self::parts) differ in them, they are those of
    /// the first with the most sites.
    pub fn settings(&self) -> &Settings {
        &self.parts[self.leading].problem.settings
    }

    /// The settings of each part. Columns are in one part if they have the same sites and chose alike.
    pub fn parts(&self) -> impl Iterator<Item = PartSettings<'_>> {
        self.parts.iter().filter(|part| !part.columns.is_empty()).map(
            |Part { problem, columns, .. }| PartSettings {
                region: self.regions.get(problem.samples.region).map(String::as_str),
                columns,
                sites: problem.samples.len(),
                settings: &problem.settings,
            },
        )
    }

    /// The options that give one part's settings again, with the model's drift and classes.
    pub fn options_for(&self, settings: &Settings) -> Options {
        let known = &self.knowledge;
        let is_own = |part: &&Part| std::ptr::eq(&part.problem.settings, settings);
        let columns = &self
            .parts
            .iter()
            .find(is_own)
            .unwrap_or(&self.parts[self.leading])
            .problem
            .samples
            .columns;
        let slopes = |drift: &Drift| {
            let first = drift.slopes(columns[0]);
            columns.iter().all(|&column| drift.slopes(column) == first).then_some(first)
        };
        let classes = !known.codes.is_empty();
        Options {
            drift: known
                .drift
                .as_ref()
                .filter(|_| !classes && self.settings().value_transform.period.is_none())
                .and_then(slopes),
            covariate_axes: known.lifts_covariates(self.bounds.len()).then_some(true),
            stations: self.lasting.as_ref().map(|_| true),
            classes,
            ..settings.options()
        }
    }

    /// The number of covariates that each target needs.
    pub fn covariates(&self) -> usize {
        self.knowledge.covariates
    }

    /// Its faults and breaks, if it has any.
    pub fn lines(&self) -> Option<&Lines> {
        self.knowledge.lines.as_ref()
    }

    /// If any part was fitted by iteration, how that ended in the column with the largest residual
    /// for its range.
    pub fn convergence(&self) -> Option<Convergence> {
        let columns = self.parts.iter().flat_map(|part| part.fitted.convergence());
        columns.copied().max_by(|a, b| a.share().total_cmp(&b.share()))
    }

    /// What was done to the samples, or found in them. A saved model keeps them.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    /// The least and the greatest coordinate of the sites along each axis. On the sphere, the
    /// longitudes are those of the shorter way round, and may pass 180.
    pub fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }

    /// Whether its targets can be given regions, as its samples were.
    pub fn takes_regions(&self) -> bool {
        !self.regions.is_empty() && self.zoning.is_none()
    }

    /// The number of value columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// What was compared to choose [`settings`](Self::settings) by held-out errors, the chosen first.
    pub fn compared(&self) -> &[Compared] {
        &self.compared
    }

    /// For each value column, the norm of its fit in the kernel's native space: the largest over any regions.
    /// A method on the nearest sites takes that of a global fit with its kernel.
    ///
    /// No function through exact samples has a smaller norm, so this is a lower estimate of the sampled one's.
    ///
    /// ```
    /// use meshfree_model::{Interpolant, Query, kernels::Power, ndarray::array, points::halton};
    ///
    /// let sites = halton(200, 1);
    /// let model = Interpolant::builder().with_kernel(Power::CUBIC).fit(sites.view(), sites.pow2().view())?;
    /// // For r³ on a line, the squared norm is a twelfth of the integral of the squared curvature.
    /// assert!((model.native_norms()?[0].powi(2) - 4.0 / 12.0).abs() < 0.01);
    /// let result = model.evaluate(array![[0.3]].view(), &Query::new().with_error_bound(true))?;
    /// assert!(result.error_bound.is_some_and(|bound| (result.values[(0, 0)] - 0.09).abs() < bound[(0, 0)]));
    /// # Ok::<(), meshfree_model::Error>(())
    /// ```
    pub fn native_norms(&self) -> Result<Vec<f64>, Error> {
        self.settings().value_transform.check_request(0, true)?;
        let mut largest = vec![0.0; self.fitted_columns()];
        for part in &self.parts {
            for (&column, &norm) in part.problem.samples.columns.iter().zip(part.norms()?) {
                largest[column] = norm.max(largest[column]);
            }
        }
        // Both components of a vector have the norm of the whole.
        for triple in self.vectors.iter().flat_map(|vectors| vectors.triples(self.columns)) {
            let norm = triple.iter().fold(0.0, |norm: f64, &column| norm.hypot(largest[column]));
            (largest[triple[0]], largest[triple[1]]) = (norm, norm);
        }
        largest.truncate(self.columns);
        Ok(largest)
    }

    /// For each value column, whether the guard would repair a wild value in it, in any region.
    pub fn guarded_columns(&self) -> Result<Vec<bool>, Error> {
        let (mut guarded, width) =
            (vec![false; self.fitted_columns()], self.settings().value_transform.width());
        for part in &self.parts {
            let Some(guard) = part.problem.wary_guard()? else { continue };
            for (at, column) in part.problem.samples.columns.iter().enumerate() {
                guarded[column / width] |= guard.is_out_of_range(at, f64::INFINITY);
            }
        }
        guarded.truncate(self.columns);
        Ok(guarded)
    }

    /// The number of distinct sites that have a value in the first column.
    pub fn sites(&self) -> usize {
        self.parts().filter(|part| part.columns.contains(&0)).map(|part| part.sites).sum()
    }
}
