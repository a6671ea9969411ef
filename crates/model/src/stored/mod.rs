//! A fit as JSON and arrays, which a caller puts into a file. `docs/formats.md` describes both.

mod header;

use std::collections::BTreeMap;

use ndarray::Array2;
use serde_json::Value;

use crate::arrays::Arrays;
use crate::error::ensure;
use crate::geometry::Geometry;
use crate::interpolant::{Lasting, has_room_for_factors};
use crate::notice::add_notices;
use crate::part::Part;
use crate::problem::Problem;
use crate::samples::Samples;
use crate::samples::clean::uneven_axes;
use crate::zones::{StoredZones, Zoning};
use crate::{Error, Interpolant, Notice, Zones};
use header::{Header, PartHeader, StoredSettings, contradiction};

/// All that an [`Interpolant`] needs to give the same values again without a solve.
///
/// ```
/// use meshfree_model::{Interpolant, Notice, Zones, ndarray::array};
///
/// let (sites, values) = (array![[0.0], [1.0], [1.0]], array![[0.0], [1.0], [3.0]]);
/// let stored = Interpolant::builder().fit(sites.view(), values.view())?.stored()?;
/// let again = stored.restore(1, |_| Ok(Zones::auto()))?;
/// assert!(matches!(again.notices(), [Notice::Merged { repeats: 1, .. }]));
/// # Ok::<(), meshfree_model::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Stored {
    /// The settings and the notices, as a JSON object.
    pub header: Value,
    /// The samples and the coefficients, by name.
    pub arrays: BTreeMap<String, Array2<f64>>,
}

fn unreadable(error: serde_json::Error) -> Error {
    Error::Invalid(error.to_string())
}

/// An array with NaN counts as damaged, so this stands for a slope that is not known.
const UNKNOWN_SLOPE: f64 = f64::INFINITY;

/// What stands before the name of each array of the map of the stations' levels.
const LASTING: &str = "lasting_";

impl Interpolant {
    /// The fit as plain data. One with a kernel or a zone function of your own could not be loaded, and
    /// so is refused.
    pub fn stored(&self) -> Result<Stored, Error> {
        let shared = StoredSettings::new(self.settings())?;
        let (mut all, mut parts) = (BTreeMap::new(), Vec::new());
        for (index, Part { problem, fitted, .. }) in self.parts.iter().enumerate() {
            let (own, samples) = (StoredSettings::new(&problem.settings)?, &problem.samples);
            let mut arrays = Arrays::new(&mut all, index);
            arrays.put("sites", samples.sites.clone());
            arrays.put("values", samples.values.clone());
            samples.drifts.iter().for_each(|all| arrays.put("drifts", all.clone()));
            arrays.put_rows("shares", 1, samples.shares.iter().copied());
            if !samples.outliers.is_empty() {
                arrays.put_rows("outliers", 1, samples.outliers.iter().map(|&row| row as f64));
            }
            for (name, all) in
                [("slopes", &samples.slopes), ("orientations", &samples.orientations)]
            {
                let Some(all) = all else { continue };
                arrays.put(
                    name,
                    all.mapv(|slope| if slope.is_nan() { UNKNOWN_SLOPE } else { slope }),
                );
            }
            parts.push(PartHeader {
                columns: samples.columns.clone(),
                region: samples.region,
                fit: fitted.save(&mut arrays).to_owned(),
                scatter: samples.scatter.iter().any(|&x| x > 0.0).then(|| samples.scatter.clone()),
                settings: (own != shared).then_some(own),
            });
        }
        let mut lasting = None;
        if let Some(own) = &self.lasting {
            let Stored { header, arrays } = own.map.stored()?;
            all.extend(arrays.into_iter().map(|(name, array)| (format!("{LASTING}{name}"), array)));
            lasting = Some((own.time, header));
        }
        let header = Header {
            lasting,
            settings: shared,
            bounds: self.bounds.clone(),
            regions: self.regions.clone(),
            zones: self.zoning.as_ref().map(Zoning::stored).transpose()?,
            vectors: self.vectors.clone(),
            knowledge: self.knowledge.clone(),
            parts,
            notices: Some(self.notices.clone()),
        };
        Ok(Stored { header: serde_json::to_value(header).map_err(unreadable)?, arrays: all })
    }
}

impl Stored {
    /// The fit of so many value columns. `zones` makes zones that were given from their description.
    ///
    /// # Errors
    ///
    /// If the header or the arrays are damaged.
    pub fn restore(
        mut self,
        columns: usize,
        zones: impl FnOnce(Value) -> Result<Zones, Error>,
    ) -> Result<Interpolant, Error> {
        let header: Header = serde_json::from_value(self.header).map_err(unreadable)?;
        let (known, given) = (&header.knowledge, header.bounds.len());
        let dimension = given + known.axes();
        ensure(!header.parts.is_empty(), contradiction)?;
        let shared = header.settings.restore(dimension)?;
        let width = shared.value_transform.width();
        header.vectors.iter().try_for_each(|vectors| vectors.check(given, columns))?;
        let fitted_columns = width * columns.max(known.codes.len())
            + header.vectors.as_ref().map_or(0, |own| own.pairs.len());
        ensure(known.is_sound(given, fitted_columns), contradiction)?;

        let mut stored = Vec::new();
        for (index, part) in header.parts.iter().enumerate() {
            let settings = part.settings.as_ref().unwrap_or(&header.settings).restore(dimension)?;
            let is_sound = settings.sphere == shared.sphere
                && settings.value_transform == shared.value_transform
                && part.columns.len().is_multiple_of(width)
                && part.region < header.regions.len().max(1)
                && !part.columns.is_empty()
                && part.columns.iter().all(|&column| column < fitted_columns);
            ensure(is_sound, contradiction)?;
            let mut arrays = Arrays::new(&mut self.arrays, index);
            stored.push((
                read_samples(
                    part,
                    &mut arrays,
                    [dimension, settings.geometry().dimension(dimension)],
                )?,
                settings,
            ));
        }
        let keeps_factors = has_room_for_factors(stored.iter().map(|(samples, _)| samples.len()));
        let mut parts = Vec::new();
        for (index, (samples, settings)) in stored.into_iter().enumerate() {
            let problem = Problem::new(settings, samples, keeps_factors)?;
            parts.push(Part::load(problem, &mut Arrays::new(&mut self.arrays, index))?);
        }

        let notices = match header.notices {
            Some(notices) => notices,
            None => found_again(&parts, &shared.geometry(), &header.bounds)?,
        };
        ensure(header.zones.is_none() || !header.regions.is_empty(), contradiction)?;
        let zoning = match header.zones {
            Some(StoredZones::Polygons(description)) => Some(Zoning::Given(zones(description)?)),
            Some(StoredZones::Found { scale }) => {
                Some(Zoning::of_parts(&parts, &header.regions, scale)?)
            }
            None => None,
        };
        let mut lasting = None;
        if let Some((time, own)) = header.lasting {
            let arrays = self
                .arrays
                .into_iter()
                .filter_map(|(name, array)| Some((name.strip_prefix(LASTING)?.to_owned(), array)));
            let no_zones: fn(Value) -> Result<Zones, Error> =
                |_| Err(Error::Invalid(contradiction()));
            let map =
                Self { header: own, arrays: arrays.collect() }.restore(fitted_columns, no_zones)?;
            ensure(
                time < given && map.bounds.len() + 1 == given && map.knowledge.is_plain(),
                contradiction,
            )?;
            lasting = Some(Box::new(Lasting { time, map }));
        }
        let model = Interpolant::new(parts, columns, header.regions, header.bounds, notices)?;
        Ok(Interpolant {
            zoning,
            vectors: header.vectors,
            knowledge: header.knowledge,
            lasting,
            ..model
        })
    }
}

/// The dimensions are those of the user's coordinates and of the measured ones.
fn read_samples(
    part: &PartHeader,
    arrays: &mut Arrays<'_>,
    [given, dimension]: [usize; 2],
) -> Result<Samples, Error> {
    let sites = arrays.take("sites")?;
    ensure(sites.ncols() == dimension, || "its arrays do not match its header".to_owned())?;
    meshfree_core::points::check_sites(sites.view())?;
    let slopes =
        arrays.has("slopes").then(|| arrays.next("slopes", (sites.nrows(), given))).transpose()?;
    ensure(slopes.is_none() || part.columns.len() == 1, contradiction)?;
    let orientations =
        arrays.has("orientations").then(|| arrays.take("orientations")).transpose()?;
    ensure(
        orientations.as_ref().is_none_or(|all| slopes.is_some() && all.ncols() == 2 * given),
        contradiction,
    )?;
    let with_unknown =
        |all: Array2<f64>| all.mapv_into(|x| if x == UNKNOWN_SLOPE { f64::NAN } else { x });
    let scatter = part.scatter.clone().unwrap_or_else(|| vec![0.0; part.columns.len()]);
    ensure(
        scatter.len() == part.columns.len() && scatter.iter().all(|&x| x >= 0.0),
        contradiction,
    )?;
    let outliers =
        arrays.has("outliers").then(|| arrays.take("outliers")).transpose()?.unwrap_or_default();
    let outliers: Vec<usize> = outliers.iter().map(|&row| row as usize).collect();
    let are_rows = outliers.is_sorted_by(|a, b| a < b) && outliers.last() < Some(&sites.nrows());
    ensure(are_rows && outliers.len() < sites.nrows(), contradiction)?;
    Ok(Samples {
        outliers,
        scatter,
        slopes: slopes.map(with_unknown),
        orientations: orientations.map(with_unknown),
        columns: part.columns.clone(),
        region: part.region,
        values: arrays.next("values", (sites.nrows(), part.columns.len()))?,
        drifts: arrays
            .has("drifts")
            .then(|| arrays.next("drifts", (sites.nrows(), part.columns.len())))
            .transpose()?,
        shares: arrays.next("shares", (sites.nrows(), 1))?.into_iter().collect(),
        sites,
    })
}

/// Format 1 kept no notices. Those of its cleaning are lost, but those of its fit can be found again.
fn found_again(
    parts: &[Part],
    geometry: &Geometry,
    bounds: &[(f64, f64)],
) -> Result<Vec<Notice>, Error> {
    let mut notices = Vec::new();
    if *geometry == Geometry::default() {
        notices.extend(uneven_axes(bounds));
    }
    for part in parts {
        add_notices(&mut notices, part.notices()?);
    }
    Ok(notices)
}
