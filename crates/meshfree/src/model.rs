//! A fitted model.

use meshfree_core::Progress;
use meshfree_polyspace::Monomials;
use ndarray::ArrayView2;

use crate::clean::{Cleaned, clean};
use crate::error::ensure;
use crate::part::Part;
use crate::{Builder, Error, Method, Notice, Settings};

/// Samples, cleaned and fitted, ready to be evaluated anywhere.
///
/// NaN marks a missing number. A row with a missing coordinate is skipped, and a missing value is
/// left out of its own column alone. Sites that coincide become one with their mean, and so does a
/// group whose diameter is under a thousandth of its distance to any other site.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) settings: Settings,
    pub(crate) parts: Vec<Part>,
    pub(crate) names: Names,
    pub(crate) compared: Vec<crate::Compared>,
    pub(crate) regions: Vec<String>,
    pub(crate) bounds: Vec<(f64, f64)>,
    pub(crate) notices: Vec<Notice>,
    pub(crate) progress: Progress,
}

/// What a model's columns are called. They are saved with it.
#[derive(Debug, Clone, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Names {
    /// The coordinates.
    pub axes: Vec<String>,
    /// The value columns.
    pub values: Vec<String>,
    /// The column of regions, if there is one.
    pub region: Option<String>,
}

impl Names {
    /// `x`, `y`, `z`, `x4` and so on; and `value`, or `value1`, `value2` and so on.
    pub fn usual(dimension: usize, columns: usize) -> Self {
        let axes = (0..dimension)
            .map(|axis| meshfree_core::MultiIndex::default().raised(axis, 1).to_string())
            .collect();
        let values = (1..=columns)
            .map(|number| if columns == 1 { "value".to_owned() } else { format!("value{number}") })
            .collect();
        Self { axes, values, region: None }
    }
}

impl Builder {
    /// Fits the values, `n × m`, at the sites, `n × d`.
    pub fn fit(
        &self,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<Model, Error> {
        let global = self.method == Method::Global;
        ensure(!global || self.neighbors.is_none(), || {
            "the global method takes all the sites; drop the neighbors, or choose another method"
                .to_owned()
        })?;
        ensure(self.neighbors != Some(0), || {
            "the number of neighbors must be at least 1".to_owned()
        })?;
        let mut cleaned = clean(self, sites, values)?;
        self.check_degree(&cleaned)?;
        let (settings, compared) = crate::choose::choose(self, &mut cleaned)?;
        let names = Names {
            region: self.regions.as_ref().map(|_| "region".to_owned()),
            ..Names::usual(sites.ncols(), values.ncols())
        };
        let Cleaned { sets, regions, bounds, mut notices, .. } = cleaned;
        let needed = settings.kernel.cpd_order();
        notices.extend(
            settings
                .degree
                .is_none_or(|degree| degree + 1 < needed)
                .then_some(needed)
                .and_then(|needed| needed.checked_sub(1))
                .map(Notice::LowDegree),
        );
        let mut parts = Vec::new();
        for samples in sets {
            self.progress.report("fitting", 0, 1)?;
            let part = Part::fit(&settings, samples, &self.progress)?;
            let fresh: Vec<Notice> =
                part.notices()?.into_iter().filter(|notice| !notices.contains(notice)).collect();
            notices.extend(fresh);
            parts.push(part);
        }
        self.progress.report("fitting", 1, 1)?;
        let model = Model {
            settings,
            parts,
            names,
            compared,
            regions,
            bounds,
            notices,
            progress: Progress::default(),
        };
        Ok(model.with_progress(self.progress.clone()))
    }

    /// A degree that the user gives must have as many points as it has monomials.
    fn check_degree(&self, cleaned: &Cleaned) -> Result<(), Error> {
        let Some(Some(degree)) = self.degree else { return Ok(()) };
        let needed = Monomials::new(cleaned.bounds.len(), degree)?.len();
        let sites = cleaned.sets.iter().map(|set| set.sites.nrows()).max().unwrap_or(0);
        let (count, what) = self
            .neighbors
            .filter(|&neighbors| neighbors < sites)
            .map_or((sites, "distinct sites"), |neighbors| (neighbors, "neighbors"));
        ensure(needed <= count, || {
            format!(
                "degree {degree} needs at least {needed} points, but there are {count} {what}; lower the degree, or give more"
            )
        })
    }
}

impl Model {
    /// Options for a fit, none of them set.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Sets the callback for progress.
    #[must_use]
    pub fn with_progress(mut self, progress: Progress) -> Self {
        let parts = std::mem::take(&mut self.parts);
        self.parts = parts
            .into_iter()
            .map(|mut part| {
                part.engine = part.engine.with_progress(&progress);
                part
            })
            .collect();
        Self { progress, ..self }
    }

    /// The settings, given or chosen.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// What was done to the samples, or found in them.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    /// The least and the greatest coordinate of the sites along each axis.
    pub fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }

    /// The number of value columns.
    pub fn columns(&self) -> usize {
        self.names.values.len()
    }

    /// What its columns are called.
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// Names its columns. There must be a name for each.
    pub fn with_names(self, names: Names) -> Result<Self, Error> {
        ensure(
            (names.axes.len(), names.values.len()) == (self.bounds.len(), self.columns()),
            || "give one name for each coordinate and value column".to_owned(),
        )?;
        Ok(Self { names, ..self })
    }

    /// The settings that were compared to choose those left open, the chosen first.
    pub fn compared(&self) -> &[crate::Compared] {
        &self.compared
    }

    /// The number of distinct sites that have a value in the first column.
    pub fn sites(&self) -> usize {
        self.parts
            .iter()
            .filter(|part| part.samples.columns.contains(&0))
            .map(|part| part.samples.sites.nrows())
            .sum()
    }
}
