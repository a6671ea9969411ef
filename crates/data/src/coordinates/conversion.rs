//! From another input's coordinates to the sites'.

use meshfree_core::points::{bounds, select};
use meshfree_core::statistics::spread_rows;
use ndarray::{Array2, aview1};

use super::axes::{Coordinates, JUDGED};
use super::reach::Reach;
use crate::crs::Crs;
use crate::dataset::Dataset;
use crate::error::Error;
use crate::notice::Notice;
use crate::reference::{Reference, Way, box_fits_degrees};
use crate::units::{TimeUnit, Unit};

/// The number that spreadsheets give to the first day of 1970.
const SERIAL_1970: f64 = 25_569.0;
/// Dates lie at least this many days apart if two digits for a year put one into the wrong century.
const HALF_A_CENTURY: f64 = 18_262.0;

/// What one axis needs, apart from the system of east and north.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
enum Step {
    #[default]
    Same,
    Scaled(f64),
    /// An offset is added, and the sum goes from one unit to the other.
    Time(f64, TimeUnit, TimeUnit),
}

impl Step {
    fn apply(self, x: f64) -> Result<f64, Error> {
        match self {
            Self::Same => Ok(x),
            Self::Scaled(factor) => Ok(x * factor),
            Self::Time(offset, from, to) => from.count_in(to, x + offset),
        }
    }
}

/// The way from an input's coordinates to the sites', both in the order of the sites' axes.
#[derive(Debug, Clone)]
pub struct Conversion {
    sites: Coordinates,
    own: Reference,
    way: Way,
    steps: Vec<Step>,
}

impl Conversion {
    /// Brings the points to the sites' coordinates.
    pub fn apply(&self, points: &mut Array2<f64>) -> Result<(), Error> {
        meshfree_core::points::check_targets(
            points.slice(ndarray::s![..0, ..]),
            self.sites.dimension(),
        )?;
        if let Some(map) = self.sites.map() {
            self.way.apply(points, map)?;
        }
        for (axis, step) in self.steps.iter().enumerate().filter(|(_, step)| **step != Step::Same) {
            for x in points.column_mut(axis) {
                *x = step.apply(*x)?;
            }
        }
        self.sites.wrap(points);
        Ok(())
    }

    /// Takes points from the sites' units of length and time back to the input's. Their system stays the sites'.
    pub fn undo_units(&self, points: &mut Array2<f64>) -> Result<(), Error> {
        for (mut axis, step) in points.columns_mut().into_iter().zip(&self.steps) {
            let (zero, one) = (step.apply(0.0)?, step.apply(1.0)?);
            axis.mapv_inplace(|x| (x - zero) / (one - zero));
        }
        Ok(())
    }

    /// The system of the input's own numbers, which results at them should record.
    pub fn crs(&self) -> Option<&Crs> {
        let of_sites = self.sites.reference.crs().filter(|_| !self.way.moves());
        self.own.stated_crs().or(of_sites).or(self.own.crs())
    }

    /// What the input says of its own east and north.
    pub fn reference(&self) -> &Reference {
        &self.own
    }

    /// Whether the input has another system or unit for east and north than the sites.
    pub fn moves_the_map(&self) -> bool {
        self.way.moves()
    }

    /// Whether the input has another system or unit than the sites along this axis.
    pub fn moves(&self, axis: usize) -> bool {
        matches!(self.steps[axis], Step::Scaled(_))
            || (self.way.moves() && self.sites.order[..2].contains(&axis))
    }
}

/// Where a dataset has the sites' coordinates, and the way from them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Located {
    /// Its column for each axis.
    pub columns: Vec<usize>,
    /// The way from those.
    pub conversion: Conversion,
    /// What the user should know of that way.
    pub notices: Vec<Notice>,
}

impl Located {
    /// The dataset's points, in the sites' coordinates.
    pub fn points(&self, dataset: &Dataset) -> Result<Array2<f64>, Error> {
        let mut points = dataset.numbers(&self.columns)?;
        self.conversion.apply(&mut points).map_err(|error| dataset.refusal(error))?;
        Ok(points)
    }
}

impl Coordinates {
    /// The way from the nodes of a grid, which counts dates in days.
    pub fn conversion_from_days(&self) -> Conversion {
        let step = |time: Option<TimeUnit>| match time {
            Some(unit) if unit.is_date() && unit != TimeUnit::DAYS => {
                Step::Time(0.0, TimeUnit::DAYS, unit)
            }
            _ => Step::Same,
        };
        let steps = self.axes.iter().map(|axis| step(axis.time)).collect();
        Conversion { sites: self.clone(), own: Reference::default(), way: Way::Same, steps }
    }

    /// Finds these coordinates in another dataset, such as the targets. Its columns in `taken` serve another purpose.
    ///
    /// # Errors
    ///
    /// If it lacks an axis, or plainly has other units or another system that cannot be converted.
    pub fn locate(
        &self,
        dataset: &Dataset,
        taken: &[usize],
        reach: Reach,
    ) -> Result<Located, Error> {
        let columns = self.columns_in(dataset, taken)?;
        let own = self.map().map_or_else(Reference::default, |map| {
            dataset.reference_of(map.map(|axis| columns[axis]))
        });
        let way = own.way_to(&self.reference).map_err(|error| dataset.refusal(error))?;
        let doubt = way.judge(self.spacing_in_metres()).map_err(|error| dataset.refusal(error))?;
        let mut notices = Vec::from_iter(doubt);
        let step =
            |(axis, &column): (usize, &usize)| self.step(axis, dataset, column, &mut notices);
        let steps = columns.iter().enumerate().map(step).collect::<Result<_, _>>()?;
        let conversion = Conversion { sites: self.clone(), own, way, steps };
        self.check_degrees(dataset, &columns, &conversion.own)?;

        let rows = spread_rows(dataset.height(), JUDGED);
        let mut some = Array2::zeros((rows.len(), columns.len()));
        for (mut own, &column) in some.columns_mut().into_iter().zip(&columns) {
            own.assign(
                &select(
                    aview1(&dataset.column(column)?.values).insert_axis(ndarray::Axis(1)),
                    &rows,
                )
                .column(0),
            );
        }
        conversion.apply(&mut some).map_err(|error| dataset.refusal(error))?;
        if !(conversion.own.is_known() && self.reference.crs().is_some()) {
            self.check_reach(some.view(), reach).map_err(|error| dataset.refusal(error))?;
        }
        Ok(Located { columns, conversion, notices })
    }

    /// Sites with no system are taken to be in that of the targets, unless they cannot be.
    fn check_degrees(
        &self,
        dataset: &Dataset,
        columns: &[usize],
        own: &Reference,
    ) -> Result<(), Error> {
        let is_named_alike =
            |axis: &usize| dataset.name(columns[*axis]) == Some(&self.axes[*axis].name);
        let is_open =
            self.reference.crs().is_none() && self.extent.iter().all(|(low, _)| low.is_finite());
        let is_stated = own.stated_crs().is_some();
        if is_open
            && own.is_known()
            && own.is_in_degrees()
            && !box_fits_degrees(&self.map_extent())
            && (is_stated || !self.order[..2].iter().all(is_named_alike))
        {
            return Err(dataset.refusal(
                "is in degrees, and the samples are not; give their coordinate system with --crs",
            ));
        }
        Ok(())
    }

    /// What makes a column count as this axis does.
    fn step(
        &self,
        axis: usize,
        dataset: &Dataset,
        column: usize,
        notices: &mut Vec<Notice>,
    ) -> Result<Step, Error> {
        let (wanted, own) = (&self.axes[axis], &dataset.columns[column]);
        // How far the column's numbers lie from the sites' after a step.
        let gap = |step: Step| {
            let ((low, high), (least, most)) =
                (bounds(aview1(&own.values).insert_axis(ndarray::Axis(1)))[0], self.extent[axis]);
            Ok::<_, Error>(if low > high {
                0.0
            } else {
                (step.apply(low)? - most).max(least - step.apply(high)?).max(0.0)
            })
        };
        let unlike = |own: &str, theirs: &str| {
            let (column, axis) = (dataset.describe(column), &wanted.name);
            dataset.refusal(format!("column {column} has {own}, where {axis} of the samples has {theirs}; write them alike"))
        };
        let days = TimeUnit::DAYS;
        match (own.time(), wanted.time) {
            // East and north have their units in their reference.
            (None, None) if self.map().is_some_and(|map| map.contains(&axis)) => Ok(Step::Same),
            (None, None) => {
                let factor =
                    || Unit::named_in(&own.name)?.in_units_of(Unit::named_in(&wanted.name)?);
                Ok(factor().map_or(Step::Same, Step::Scaled))
            }
            (Some(from), Some(to)) => {
                let step = if from == to { Step::Same } else { Step::Time(0.0, from, to) };
                let is_short = [&own.notation, &wanted.notation]
                    .into_iter()
                    .flatten()
                    .any(|own| own.to_string().contains("%y"));
                let apart = gap(step).map_err(|error| dataset.refusal(error))?;
                if is_short && apart > days.count_in(to, HALF_A_CENTURY)? {
                    return Err(dataset.refusal("its dates and the samples' lie in different centuries, and some have years of two digits; write four digits"));
                }
                Ok(step)
            }
            // Plain numbers may be a spreadsheet's for dates.
            (None, Some(to)) => {
                let (serial, width) =
                    (Step::Time(-SERIAL_1970, days, to), self.extent[axis].1 - self.extent[axis].0);
                if dataset.is_array || !to.is_date() || gap(Step::Same)? <= width {
                    Ok(Step::Same)
                } else if gap(serial)? == 0.0 {
                    Ok(serial)
                } else {
                    Err(unlike("plain numbers", "dates"))
                }
            }
            (Some(from), None) => {
                let serial =
                    Step::Time(days.count_in(from, SERIAL_1970).unwrap_or(0.0), from, days);
                if own.notation.is_none() && (dataset.is_array || gap(Step::Same)? == 0.0) {
                    notices.push(Notice::TimesAsNumbers(from.to_string()));
                    Ok(Step::Same)
                } else if from.is_date() && gap(serial)? == 0.0 {
                    Ok(serial)
                } else {
                    Err(unlike("dates", "plain numbers"))
                }
            }
        }
    }
}
