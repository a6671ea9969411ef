//! What each axis is called and counts, and which run east and north.

use meshfree_core::periodic::{self, TURN};
use meshfree_core::points::{present_bounds, repeats, select};
use meshfree_core::statistics::spread_rows;
use meshfree_core::{MultiIndex, Operator};
use ndarray::{Array2, ArrayView2};

use crate::crs::Crs;
use crate::dataset::Dataset;
use crate::error::{Error, ensure};
use crate::notation::Notation;
use crate::reference::{Reference, box_fits_degrees};
use crate::role::Role;
use crate::units::TimeUnit;

/// So many points speak for all.
pub(super) const JUDGED: usize = 1000;

/// One coordinate.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// Its name; or `x`, `y`, `z`, `x4` and so on, if it came without one.
    pub name: String,
    /// What it counts, if it is a date or a duration.
    pub time: Option<TimeUnit>,
    /// How its source spelled it, if that was as a date or an angle.
    pub notation: Option<Notation>,
}

/// What the coordinates of some sites mean. It is settled once, and every other input is brought to it.
/// The axes keep the user's order.
///
/// ```
/// use meshfree_data::{Column, Coordinates, Dataset, Reach};
///
/// let table = |names: [&str; 2], first: Vec<f64>, second: Vec<f64>| {
///     let columns = vec![Column::of_numbers(names[0], first), Column::of_numbers(names[1], second)];
///     Dataset::of_columns("points", "row", columns)
/// };
/// let fiji = table(["lat", "lon"], vec![-20.0, -16.0], vec![177.0, -178.0]);
/// let (coordinates, _) = Coordinates::of(&fiji, &[0, 1])?;
/// assert_eq!((coordinates.degrees(), coordinates.extent()[1]), (Some([1, 0]), (177.0, 182.0)));
///
/// let targets = table(["Longitude", "Latitude"], vec![-179.0], vec![-18.0]);
/// let located = coordinates.locate(&targets, &[], Reach::Near)?;
/// assert_eq!(located.points(&targets)?.row(0).to_vec(), [-18.0, 181.0]);
/// # Ok::<(), meshfree_data::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Coordinates {
    pub(crate) axes: Vec<Axis>,
    /// Whether the names only stand in.
    pub(crate) is_positional: bool,
    /// Whether the first axis runs east and the second north, whatever they are called.
    pub(crate) is_ordered: bool,
    /// The axes in the order of a map.
    pub(crate) order: Vec<usize>,
    pub(crate) reference: Reference,
    pub(crate) extent: Vec<(f64, f64)>,
    /// How far apart the sites lie on the map, if that is known.
    pub(crate) spacing: Option<f64>,
    /// Why the extent is no good for a grid, if a few sites lie far from the rest.
    pub(crate) stray: Option<String>,
}

fn usual_name(axis: usize) -> String {
    MultiIndex::default().raised(axis, 1).to_string()
}

impl Coordinates {
    pub(crate) fn new(axes: Vec<Axis>, is_positional: bool, is_ordered: bool) -> Self {
        let names: Vec<&str> = axes.iter().map(|axis| &*axis.name).collect();
        let order = if is_ordered || is_positional {
            (0..axes.len()).collect()
        } else {
            Role::map_order(&names)
        };
        let extent = vec![(f64::NEG_INFINITY, f64::INFINITY); axes.len()];
        Self {
            axes,
            is_positional,
            is_ordered,
            order,
            reference: Reference::default(),
            extent,
            spacing: None,
            stray: None,
        }
    }

    /// Those of a bare array of sites with this extent.
    pub fn unnamed(extent: &[(f64, f64)]) -> Self {
        let axes = (0..extent.len()).map(|axis| Axis { name: usual_name(axis), ..Axis::default() });
        Self { extent: extent.to_vec(), ..Self::new(axes.collect(), true, false) }
    }

    /// Those of a shape with this extent, whose axes are x, y and z.
    pub fn of_shape(reference: Reference, extent: &[(f64, f64)]) -> Self {
        Self { is_positional: false, reference, ..Self::unnamed(extent) }
    }

    /// What these columns mean as coordinates, and their points. Longitudes go the short way round.
    pub fn of(dataset: &Dataset, columns: &[usize]) -> Result<(Self, Array2<f64>), Error> {
        let (mut points, mut coordinates) =
            (dataset.numbers(columns)?, Self::named_by(dataset, columns, false));
        coordinates.measure(points.view(), true);
        coordinates.wrap(&mut points);
        Ok((coordinates, points))
    }

    /// What the dataset says of these columns, before any look at their extent.
    pub(crate) fn named_by(dataset: &Dataset, columns: &[usize], is_ordered: bool) -> Self {
        let axis = |(at, &column): (usize, &usize)| Axis {
            name: dataset.name(column).map_or_else(|| usual_name(at), str::to_owned),
            time: dataset.columns[column].time(),
            notation: dataset.notation(column).cloned(),
        };
        let is_positional = columns.iter().all(|&column| dataset.name(column).is_none());
        let mut own =
            Self::new(columns.iter().enumerate().map(axis).collect(), is_positional, is_ordered);
        if let Some(map) = own.map() {
            own.reference = dataset.reference_of(map.map(|axis| columns[axis]));
        }
        own
    }

    /// Takes the extent of these sites. Longitudes span the short way round, if they come round at all.
    pub(crate) fn measure(&mut self, sites: ArrayView2<'_, f64>, comes_round: bool) {
        let or_unit = |(low, high): (f64, f64)| if low > high { (0.0, 1.0) } else { (low, high) };
        self.extent = present_bounds(sites);
        if let Some([east, _]) = self.degrees().filter(|_| comes_round) {
            self.extent[east] = periodic::span(sites.column(east), TURN);
        }
        // With no whole site, it is the fit that says so.
        self.extent = self.extent.iter().copied().map(or_unit).collect();
        self.spacing = self.map().and_then(|map| {
            let some =
                select(sites, &spread_rows(sites.nrows(), JUDGED)).select(ndarray::Axis(1), &map);
            let repeated: usize = repeats(some.view()).iter().map(|rows| rows.len() - 1).sum();
            // Where most rows repeat a place, as at stations, these few have shown all the places.
            let places =
                if 2 * repeated > some.nrows() { some.nrows() - repeated } else { sites.nrows() };
            let [width, height] = map.map(|axis| self.extent[axis].1 - self.extent[axis].0);
            let spacing =
                (width * height / places as f64).sqrt().max(width.max(height) / places as f64);
            Some(spacing).filter(|spacing| spacing.is_normal())
        });
    }

    /// How many metres apart the sites lie, if they have a system.
    pub(crate) fn spacing_in_metres(&self) -> Option<f64> {
        let (crs, degree) = (self.reference.crs()?, 1e3 * periodic::EARTH_RADIUS.to_radians());
        Some(self.spacing? * if crs.is_geographic() { degree } else { crs.metres()? })
    }

    /// Gives each longitude the name that suits the sites.
    pub fn wrap(&self, points: &mut Array2<f64>) {
        let Some([east, north]) = self.degrees() else { return };
        for mut point in points.rows_mut() {
            // A number that is no longitude stays, so that a refusal can quote it.
            if periodic::is_place(point[east], point[north]) {
                point[east] = periodic::beside(point[east], self.extent[east], TURN);
            }
        }
    }

    /// These coordinates with a system that was not known before.
    ///
    /// # Errors
    ///
    /// If they have another, or cannot be in this one.
    pub fn with_crs(self, crs: &Crs) -> Result<Self, Error> {
        let stated = Reference::stated(Some(crs.clone()));
        ensure(self.map().is_some(), || {
            format!("{} needs two coordinates, and the samples have one", crs.name())
        })?;
        if !self.reference.way_to(&stated).is_ok_and(|way| !way.moves()) {
            let own = self.reference.crs().map_or("another unit".to_owned(), Crs::name);
            return Err(Error::Invalid(format!(
                "the model is in {own}, not {}; fit it again in that system, or give a raster in it to --like",
                crs.name()
            )));
        }
        let extent = self.map_extent();
        ensure(!crs.is_geographic() || box_fits_degrees(&extent), || {
            let ((west, east), (south, north)) = (extent[0], extent[1]);
            format!(
                "{} is in degrees, but the sites run from {west} to {east} east and from {south} to {north} north; check the system and --coords",
                crs.name()
            )
        })?;
        Ok(Self { reference: stated, ..self })
    }

    /// The axes.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// Their names.
    pub fn names(&self) -> Vec<String> {
        self.axes.iter().map(|axis| axis.name.clone()).collect()
    }

    /// Their number.
    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    /// Whether the axes came without names.
    pub fn is_positional(&self) -> bool {
        self.is_positional
    }

    /// The axes in the order of a map: east, north, the vertical, and the rest as they stand.
    pub fn map_order(&self) -> &[usize] {
        &self.order
    }

    /// The axes that run east and north, if there are two.
    pub fn map(&self) -> Option<[usize; 2]> {
        self.order.first_chunk().copied()
    }

    /// The longitude and the latitude, if that is what they are.
    pub fn degrees(&self) -> Option<[usize; 2]> {
        self.map().filter(|_| self.reference.is_in_degrees())
    }

    /// The axis of time, if there is one by its unit or its name.
    pub fn time(&self) -> Option<usize> {
        self.axes
            .iter()
            .position(|axis| axis.time.is_some() || Role::of(&axis.name) == Some(Role::Time))
    }

    /// The axis beside the map whose name makes it a height, and neither a depth nor a mere z.
    pub fn height(&self) -> Option<usize> {
        let is_height = |&axis: &usize| {
            let name = &self.axes[axis].name;
            Role::of(name) == Some(Role::Vertical) && Role::runs_down(name) == Some(false)
        };
        self.order.iter().copied().skip(2).find(is_height)
    }

    /// What east and north are measured in.
    pub fn reference(&self) -> &Reference {
        &self.reference
    }

    /// The sites' least and greatest coordinate along each axis. Longitudes may pass 180.
    pub fn extent(&self) -> &[(f64, f64)] {
        &self.extent
    }

    /// The sites' extent towards the east and the north.
    pub(crate) fn map_extent(&self) -> Vec<(f64, f64)> {
        self.order.iter().take(2).map(|&axis| self.extent[axis]).collect()
    }

    /// Reads an operator whose x, y and z are the coordinates that are so called, wherever they stand.
    pub fn operator(&self, text: &str) -> Result<Operator, Error> {
        let given = Operator::parse(text, self.dimension())?;
        // A list that turns the map leaves the names as they are.
        let order =
            if self.is_ordered { Role::map_order(&self.names()) } else { self.order.clone() };
        if order.is_sorted() {
            return Ok(given);
        }
        let mut operator = 0.0 * Operator::value();
        for (orders, coefficient) in given.terms() {
            let raise = |index: MultiIndex, (at, &axis): (usize, &usize)| {
                index.raised(axis, orders.count(at))
            };
            let moved = order.iter().enumerate().fold(MultiIndex::default(), raise);
            operator = operator + coefficient * Operator::partial(moved.counts());
        }
        Ok(operator)
    }

    /// A date or a duration in an option, as a number along the axes of time. With `in_days`, dates count
    /// as files and grids count them. `None` if no axis is a time.
    pub fn count(&self, ticks: f64, unit: TimeUnit, in_days: bool) -> Result<Option<f64>, Error> {
        let wanted = |own: TimeUnit| {
            let own = if in_days && own.is_date() { TimeUnit::DAYS } else { own };
            if unit.is_date() { own } else { own.as_duration() }
        };
        let mut units = self.axes.iter().filter_map(|axis| axis.time).map(wanted);
        let Some(first) = units.next() else { return Ok(None) };
        ensure(units.all(|other| other == first), || {
            "the sites have several units of time; give the option as numbers".to_owned()
        })?;
        unit.count_in(first, ticks).map(Some)
    }

    /// For each axis, the length of its unit in a file's: in days for a date, and else 1.
    pub fn units_in_files(&self) -> Vec<f64> {
        let days = TimeUnit::DAYS.as_duration();
        let length = |axis: &Axis| {
            axis.time.filter(|own| own.is_date())?.as_duration().count_in(days, 1.0).ok()
        };
        self.axes.iter().map(|axis| length(axis).unwrap_or(1.0)).collect()
    }
}
