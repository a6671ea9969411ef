//! Zones that are known at the sites alone. A point takes that of the sites around it.

use meshfree_local::{Neighbor, Tree};
use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;

use crate::Error;
use crate::error::ensure;
use crate::geometry::Geometry;
use crate::part::Part;

pub(crate) type Labels = Vec<Option<String>>;

/// The rows that have all their coordinates, each finite.
pub(super) fn placed_rows(points: ArrayView2<'_, f64>) -> Vec<usize> {
    (0..points.nrows()).filter(|&row| points.row(row).iter().all(|x| x.is_finite())).collect()
}

/// This many sites vote, each by its squared distance to this power.
const VOTERS: usize = 16;
const FALL: i32 = -2;
/// A point is in doubt if another zone has this share of the votes.
const DOUBTFUL: f64 = 0.02;

#[derive(Debug)]
pub(crate) struct Found {
    geometry: Geometry,
    tree: Tree,
    /// Each site's zone, and each zone's label.
    zones: Vec<usize>,
    labels: Vec<String>,
}

/// A point that may lie in another zone.
pub(crate) struct Doubt {
    pub(crate) row: usize,
    pub(crate) other: String,
    pub(crate) chance: f64,
}

impl Found {
    /// The sites are in the geometry's measure.
    pub(super) fn new(geometry: Geometry, tree: Tree, zones: Vec<usize>) -> Self {
        let labels = (1..=zones.iter().max().map_or(0, |last| last + 1))
            .map(|zone| zone.to_string())
            .collect();
        Self { geometry, tree, zones, labels }
    }

    pub(super) fn of_parts(
        parts: &[Part],
        regions: &[String],
        scale: Option<Vec<f64>>,
    ) -> Result<Self, Error> {
        let settings = &parts.first().ok_or(meshfree_core::Error::NoPoints)?.problem.settings;
        ensure(
            !regions.is_empty()
                && scale.as_ref().is_none_or(|scale| scale.len() == settings.dimension),
            || "its zones have the wrong scale, or no regions".to_owned(),
        )?;
        let geometry = Geometry::new(scale.as_deref(), settings.sphere)
            .with_periods(settings.period.as_deref());
        let (mut sites, mut zones) =
            (Array2::zeros((0, geometry.dimension(settings.dimension))), Vec::new());
        // Columns with settings of their own repeat the sites, and each counts once.
        for problem in
            parts.iter().filter(|part| part.columns.contains(&0)).map(|part| &part.problem)
        {
            let mut own = problem.samples.sites.clone();
            problem.settings.geometry().remeasure(&mut own, &geometry);
            sites.append(Axis(0), own.view()).map_err(|_| meshfree_linalg::Error::Shape)?;
            zones.resize(sites.nrows(), problem.samples.region);
        }
        Ok(Self { geometry, tree: Tree::new(sites.view())?, zones, labels: regions.to_vec() })
    }

    pub(crate) fn scale(&self) -> Option<Vec<f64>> {
        self.geometry.scale().map(<[f64]>::to_vec)
    }

    /// The zones around a measured point with their shares of the votes, the greatest first.
    fn votes(&self, point: &[f64], near: &mut Vec<Neighbor>) -> Vec<(usize, f64)> {
        self.tree.nearest(point, VOTERS, near);
        let mut votes: Vec<(usize, f64)> = Vec::new();
        for one in &*near {
            let weight = if one.squared > near[0].squared {
                (one.squared / near[0].squared).powi(FALL)
            } else {
                1.0
            };
            match votes.iter_mut().find(|vote| vote.0 == self.zones[one.site as usize]) {
                Some(vote) => vote.1 += weight,
                None => votes.push((self.zones[one.site as usize], weight)),
            }
        }
        let total: f64 = votes.iter().map(|vote| vote.1).sum();
        votes.sort_by(|a, b| b.1.total_cmp(&a.1));
        votes.into_iter().map(|(zone, weight)| (zone, weight / total)).collect()
    }

    /// Each point's zone, and the points that are in doubt.
    pub(super) fn labels(
        &self,
        points: ArrayView2<'_, f64>,
    ) -> Result<(Labels, Vec<Doubt>), Error> {
        let mut rows = placed_rows(points);
        rows.retain(|&row| self.geometry.fault(points.row(row)).is_none());
        let measured = self.geometry.measure(points.select(Axis(0), &rows).view());
        meshfree_core::points::check_targets(measured.view(), self.tree.points().dimension())?;
        let vote =
            |near: &mut Vec<Neighbor>, at: usize| self.votes(&measured.row(at).to_vec(), near);
        let all: Vec<_> =
            (0..rows.len()).into_par_iter().with_min_len(256).map_init(Vec::new, vote).collect();
        // An unusable point gets a zone too, so that it is refused and not skipped.
        let (mut labels, mut doubts) =
            (vec![self.labels.first().cloned(); points.nrows()], Vec::new());
        for (row, votes) in rows.into_iter().zip(all) {
            labels[row] = Some(self.labels[votes[0].0].clone());
            if let Some(&(other, chance)) = votes.get(1).filter(|second| second.1 > DOUBTFUL) {
                doubts.push(Doubt { row, other: self.labels[other].clone(), chance });
            }
        }
        Ok((labels, doubts))
    }
}
