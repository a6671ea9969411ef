//! Zones: regions that are given by place, so that every target finds its own.
//!
//! They are the scale function of Karimnejad Esfahani (2024, chapter 4) with jumps so large that no site
//! counts across one. That is where its results are accurate, and it needs no units.

mod find;
mod found;
mod link;

use std::collections::BTreeSet;
use std::sync::Arc;

use meshfree_core::wording::exact;
use ndarray::{ArrayView2, Axis};
use serde::{Deserialize, Serialize};

use crate::error::{Error, ensure};
use crate::notice::Notice;
use crate::options::{Levels, Options, Zones};
use crate::part::Part;
use found::{Found, Labels, placed_rows};

/// A function with more levels than one for so many sites, and than this, is no function of zones.
const SITES_A_LEVEL: usize = 3;
const FEW_LEVELS: usize = 8;

/// What tells the zone of any point.
#[derive(Debug, Clone)]
pub(crate) enum Zoning {
    Given(Zones),
    Found(Arc<Found>),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum StoredZones {
    /// The [description](Zones::with_description) of zones that were given.
    Polygons(serde_json::Value),
    /// The parts' sites tell the zones, measured with these lengths.
    Found { scale: Option<Vec<f64>> },
}

/// Each point's level, as a label.
fn labels_by(function: &Levels, points: ArrayView2<'_, f64>) -> Result<Labels, Error> {
    let (rows, mut labels) = (placed_rows(points), vec![None; points.nrows()]);
    let levels = function(points.select(Axis(0), &rows).view())?;
    ensure(levels.len() == rows.len(), || {
        "the function of the zones must give one level for each point".to_owned()
    })?;
    for (row, level) in rows.into_iter().zip(levels) {
        labels[row] = (!level.is_nan()).then(|| exact(level + 0.0));
    }
    Ok(labels)
}

impl Zoning {
    /// The zoning of these samples, each row's label, and what the user should know.
    pub(crate) fn divide(
        zones: &Zones,
        options: &Options,
        sites: ArrayView2<'_, f64>,
        values: ArrayView2<'_, f64>,
    ) -> Result<(Self, Labels, Vec<Notice>), Error> {
        let Some(function) = &zones.levels else {
            let (found, notices) = find::zones(options, sites, values)?;
            let labels = found.labels(sites)?.0;
            return Ok((Self::Found(found.into()), labels, notices));
        };
        let labels = labels_by(&**function, sites)?;
        let (count, rows) = (labels.iter().flatten().collect::<BTreeSet<_>>().len(), sites.nrows());
        ensure(
            zones.description.is_some() || count <= FEW_LEVELS.max(rows / SITES_A_LEVEL),
            || {
                format!(
                    "the zones have {count} levels for {rows} sites; give a function that is constant in each zone"
                )
            },
        )?;
        Ok((
            Self::Given(zones.clone()),
            labels,
            (count == 1).then_some(Notice::OneZone).into_iter().collect(),
        ))
    }

    /// Each point's zone, and the points whose zone is in doubt.
    pub(crate) fn labels(
        &self,
        points: ArrayView2<'_, f64>,
    ) -> Result<(Labels, Vec<found::Doubt>), Error> {
        match self {
            Self::Found(found) => found.labels(points),
            Self::Given(Zones { levels: Some(function), .. }) => {
                Ok((labels_by(&**function, points)?, Vec::new()))
            }
            Self::Given(_) => Err(Error::Invalid("the zones were never found".to_owned())),
        }
    }

    pub(crate) fn stored(&self) -> Result<StoredZones, Error> {
        match self {
            Self::Found(found) => Ok(StoredZones::Found { scale: found.scale() }),
            Self::Given(Zones { description: Some(description), .. }) => {
                Ok(StoredZones::Polygons((**description).clone()))
            }
            Self::Given(_) => Err(Error::Invalid(
                "a model whose zones are a function cannot be saved; give polygons".to_owned(),
            )),
        }
    }

    /// The zones that these parts' sites tell. A saved model has only those, and a new one must give the same results.
    pub(crate) fn of_parts(
        parts: &[Part],
        regions: &[String],
        scale: Option<Vec<f64>>,
    ) -> Result<Self, Error> {
        Ok(Self::Found(Found::of_parts(parts, regions, scale)?.into()))
    }
}
