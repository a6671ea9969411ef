//! Zones that rings bound.

use meshfree_data::shape::Ring;
use meshfree_data::{Coordinates, Outline, Survey};
use meshfree_model::Zones;
use ndarray::ArrayView2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::ensure;

/// Each ring bounds a zone, and what lies in none is one more. A point belongs to the smallest ring around it.
#[derive(Serialize, Deserialize)]
pub(super) struct Rings {
    /// From the smallest. They are the zones 1, 2 and so on, and zone 0 lies in none.
    rings: Vec<Ring>,
    /// The coordinates that run east and north.
    axes: [usize; 2],
    /// Whether the first is a longitude.
    wraps: bool,
}

/// Twice the area in a ring.
fn area(ring: &[[f64; 2]]) -> f64 {
    let Some(&[x, y]) = ring.first() else { return 0.0 };
    let term = |pair: &[[f64; 2]]| {
        (pair[0][0] - x) * (pair[1][1] - y) - (pair[1][0] - x) * (pair[0][1] - y)
    };
    ring.windows(2).map(term).sum::<f64>().abs()
}

impl Rings {
    /// The rings of an outline that the survey's coordinates have [adopted](Coordinates::adopt).
    pub(super) fn new(outline: &Outline, survey: &Survey) -> Result<Self, Error> {
        let axes @ [east, north] = survey.coordinates.map().unwrap_or_default();
        let mut rings = outline.rings();
        rings.retain(|ring| area(ring) > 0.0);
        rings.sort_by(|a, b| area(a).total_cmp(&area(b)));
        let own = Self { rings, axes, wraps: outline.wraps() };
        let each = own.outline()?;
        ensure(
            survey.sites.rows().into_iter().any(|site| each.contains([site[east], site[north]])),
            "no site lies in any polygon of the zones; give both in the same units and coordinate system",
        )?;
        Ok(own)
    }

    fn outline(&self) -> Result<Outline, Error> {
        Ok(Outline::new(self.rings.iter().map(|ring| vec![ring.clone()]).collect())?
            .with_wrapping(self.wraps))
    }

    /// The zones, for sites with these coordinates. They are saved as the rings.
    pub(super) fn zones(&self, sites: &Coordinates) -> Result<Zones, Error> {
        let (outline, [east, north]) = (self.outline()?, self.axes);
        ensure(east.max(north) < sites.dimension(), "the zones were made for more coordinates")?;
        let levels = move |points: ArrayView2<'_, f64>| {
            let level = |row: usize| {
                outline.find([points[(row, east)], points[(row, north)]]).map_or(0, |ring| ring + 1)
                    as f64
            };
            Ok((0..points.nrows()).into_par_iter().with_min_len(1024).map(level).collect())
        };
        Ok(Zones::function(levels).with_description(serde_json::json!(self)))
    }
}
