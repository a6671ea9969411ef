//! What a cross-validation leaves out.

use std::fmt;
use std::sync::Arc;

use meshfree_local::Tree;
use ndarray::{ArrayView2, Axis};

use crate::Error;
use crate::error::ensure;

/// Lines of a survey share a few sites where they cross. Groups that share over this many of their rows were never apart.
const MOST_SHARED: f64 = 0.25;

/// The choices of a cross-validation.
///
/// ```
/// use meshfree_model::{Interpolant, LeftOut, Validation, kernels::Power, points::halton};
///
/// let sites = halton(200, 2);
/// let model = Interpolant::builder().with_kernel(Power::CUBIC).fit(sites.view(), sites.sin().view())?;
/// let halves: Vec<_> = sites.column(0).iter().map(|&x| Some((x < 0.5).to_string())).collect();
/// let held = model.held_out_by(&Validation::new().with_groups(sites.view(), &halves)?)?;
/// assert_eq!(held[0].left_out, LeftOut::Groups { groups: 2, folds: 2 });
/// # Ok::<(), meshfree_model::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Validation {
    pub(super) std: bool,
    pub(super) is_quick: bool,
    /// Points in the user's coordinates, and the number of each one's group.
    groups: Option<(Arc<Tree>, Vec<usize>)>,
}

impl Validation {
    /// Every site is predicted once, without a deviation.
    pub fn new() -> Self {
        Self::default()
    }

    /// Also finds each prediction's standard deviation, as the fit without that site gives it.
    #[must_use]
    pub fn with_std(self, std: bool) -> Self {
        Self { std, ..self }
    }

    /// Stops after the fold that brings the errors to a few hundred, so that a large model is fitted only once more.
    #[must_use]
    pub fn quick(self) -> Self {
        Self { is_quick: true, ..self }
    }

    /// Leaves out whole groups, such as survey lines. Each site takes the label of the nearest of these points.
    /// Points without a label are one more group.
    pub fn with_groups(
        self,
        points: ArrayView2<'_, f64>,
        labels: &[Option<String>],
    ) -> Result<Self, Error> {
        ensure(points.nrows() == labels.len(), || {
            "give one group to hold out for each site".to_owned()
        })?;
        let is_placed = |&row: &usize| points.row(row).iter().all(|x| x.is_finite());
        let rows: Vec<usize> = (0..labels.len()).filter(is_placed).collect();
        let mut known = std::collections::HashMap::new();
        let number = |&row: &usize| {
            let next = known.len();
            *known.entry(&labels[row]).or_insert(next)
        };
        let numbers: Vec<usize> = rows.iter().map(number).collect();
        ensure(known.len() > 1, || {
            "all the sites are in one group, so none would be left to fit; hold out by another column".to_owned()
        })?;
        let points = points.select(Axis(0), &rows);
        let own =
            Self { groups: Some((Tree::new(points.view())?.into(), numbers.clone())), ..self };
        let taken = own.groups_of(points.view())?.unwrap_or_default();
        let shared = taken.iter().zip(&numbers).filter(|(taken, own)| taken != own).count();
        ensure(shared as f64 <= MOST_SHARED * rows.len() as f64, || {
            "the groups to hold out share their sites, whose values are merged; make what tells them apart a coordinate".to_owned()
        })?;
        Ok(own)
    }

    /// The number of each site's group, if there are groups.
    pub(super) fn groups_of(
        &self,
        sites: ArrayView2<'_, f64>,
    ) -> Result<Option<Vec<usize>>, Error> {
        let Some((tree, numbers)) = &self.groups else { return Ok(None) };
        meshfree_core::points::check_targets(sites, tree.points().dimension())?;
        let mut near = Vec::new();
        let of_site = |row: usize| {
            tree.nearest(&sites.row(row).to_vec(), 1, &mut near);
            numbers[near[0].site as usize]
        };
        Ok(Some((0..sites.nrows()).map(of_site).collect()))
    }
}

/// What each prediction of a cross-validation did without. It displays as a phrase.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum LeftOut {
    /// Its own site alone.
    Alone,
    /// One of so many folds of scattered sites.
    Sites(usize),
    /// One fold of runs of neighbouring sites, as on survey lines.
    Runs {
        /// The sites in a run.
        length: usize,
        /// The folds.
        folds: usize,
    },
    /// One of so many folds of whole stations.
    Stations(usize),
    /// One fold of whole groups.
    Groups {
        /// The groups.
        groups: usize,
        /// The folds.
        folds: usize,
    },
}

impl fmt::Display for LeftOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Alone => write!(f, "one site at a time"),
            Self::Sites(folds) => write!(f, "one site in {folds} at a time"),
            Self::Runs { length, folds } => write!(
                f,
                "runs of {length} neighbouring sites, as wide as the gaps, one run in {folds} at a time"
            ),
            Self::Stations(folds) => write!(f, "whole stations, one in {folds} at a time"),
            Self::Groups { groups, folds } if groups == folds => {
                write!(f, "each of {groups} groups in turn")
            }
            Self::Groups { groups, folds } => {
                write!(f, "{groups} whole groups, one in {folds} at a time")
            }
        }
    }
}
