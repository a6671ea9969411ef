//! What the user knows besides the values at the sites: covariates, lines, bounds and classes.
//!
//! A point is *extended* by its covariates, and by a scale function for each kind of line. Some of those further columns
//! are axes of the kernel, which makes it a variably scaled one (the thesis, chapter 4). Some carry a linear drift.

mod drift;

use meshfree_core::points::{diagonal, present_bounds};
use meshfree_core::wording::rounded;
use ndarray::{Array2, ArrayView2, Axis, CowArray, Ix2, concatenate, s};
use serde::{Deserialize, Serialize};

use crate::classes;
use crate::error::{Error, ensure};
use crate::lines::Lines;
use crate::options::{Choice, Options};
pub(crate) use drift::{Drift, Observed};

/// With more covariates than this, their slopes are mostly chance.
const MOST_COVARIATES: usize = 16;

/// A further column as an axis: `(column − origin) × factor`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Lift {
    column: usize,
    origin: f64,
    factor: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Knowledge {
    pub(crate) covariates: usize,
    pub(crate) lines: Option<Lines>,
    lifts: Vec<Lift>,
    pub(crate) drift: Option<Drift>,
    /// The code that each fitted column stands for, if the values are classes.
    pub(crate) codes: Vec<f64>,
    /// The value column and the site of each sample that is only a bound.
    pub(crate) bounded: Vec<(usize, Vec<f64>)>,
}

impl Knowledge {
    /// What the options say of these sites, with no covariate as an axis yet; and the sites, extended.
    pub(crate) fn new<'a>(
        options: &Options,
        sites: ArrayView2<'a, f64>,
    ) -> Result<(Self, CowArray<'a, f64, Ix2>), Error> {
        let covariates = options.covariates.as_ref().map_or(0, Array2::ncols);
        ensure(covariates <= MOST_COVARIATES, || {
            format!("there are {covariates} covariates; give at most {MOST_COVARIATES}")
        })?;
        let lines = options.lines.clone().map(|lines| lines.among(sites)).transpose()?;
        let mut own = Self { covariates, lines, ..Self::default() };
        let extended = own.extended(sites, options.covariates.as_ref())?;
        own.lift(extended.view(), sites.ncols() + covariates..extended.ncols());
        Ok((own, extended))
    }

    /// The number of columns that extend a point.
    fn further(&self) -> usize {
        self.covariates + self.lines.as_ref().map_or(0, Lines::kinds)
    }

    /// The number of the kernel's axes beyond the user's.
    pub(crate) fn axes(&self) -> usize {
        self.lifts.len()
    }

    /// Whether the field is a function of the coordinates alone, with their derivatives and their bounds.
    pub(crate) fn is_plain(&self) -> bool {
        self.further() == 0 && self.codes.is_empty()
    }

    /// Makes axes of these columns of the extended sites. Each starts as long as the map is wide.
    pub(crate) fn lift(&mut self, extended: ArrayView2<'_, f64>, columns: std::ops::Range<usize>) {
        if columns.is_empty() {
            return;
        }
        let (ends, dimension) = (present_bounds(extended), extended.ncols() - self.further());
        for column in columns {
            let factor = Some(diagonal(&ends[..dimension]) / (ends[column].1 - ends[column].0));
            let factor = factor.filter(|own| own.is_normal()).map_or(1.0, rounded);
            self.lifts.push(Lift { column, origin: ends[column].0.min(f64::MAX), factor });
        }
    }

    /// Whether the covariates are axes, for points of so many coordinates.
    pub(crate) fn lifts_covariates(&self, dimension: usize) -> bool {
        self.lifts.iter().any(|lift| lift.column < dimension + self.covariates)
    }

    pub(crate) fn extended<'a>(
        &self,
        points: ArrayView2<'a, f64>,
        covariates: Option<&Array2<f64>>,
    ) -> Result<CowArray<'a, f64, Ix2>, Error> {
        let none = Array2::zeros((points.nrows(), 0));
        let covariates = covariates.unwrap_or(&none);
        ensure(covariates.dim() == (points.nrows(), self.covariates), || {
            format!("give {} covariates at each of the {} points", self.covariates, points.nrows())
        })?;
        ensure(!covariates.iter().any(|x| x.is_infinite()), || {
            "a covariate is infinite; make it NaN".to_owned()
        })?;
        if self.further() == 0 {
            return Ok(points.into());
        }
        let scales = self.lines.as_ref().map(|lines| lines.scales(points));
        let all = concatenate![Axis(1), points, *covariates, *scales.as_ref().unwrap_or(&none)];
        Ok(all.as_standard_layout().into_owned().into())
    }

    /// Extended points as the kernel sees them.
    pub(crate) fn lifted<'a>(&self, extended: ArrayView2<'a, f64>) -> CowArray<'a, f64, Ix2> {
        if self.further() == 0 {
            return extended.into();
        }
        let dimension = extended.ncols() - self.further();
        let entry = |(row, axis): (usize, usize)| match axis.checked_sub(dimension) {
            Some(at) => {
                let Lift { column, origin, factor } = self.lifts[at];
                (extended[(row, column)] - origin) * factor
            }
            None => extended[(row, axis)],
        };
        Array2::from_shape_fn((extended.nrows(), dimension + self.axes()), entry).into()
    }

    /// The coordinates of extended points.
    pub(crate) fn places<'a>(&self, extended: ArrayView2<'a, f64>) -> ArrayView2<'a, f64> {
        extended.slice_move(s![.., ..extended.ncols() - self.further()])
    }

    /// The user's columns, from those that are fitted.
    pub(crate) fn decoded(&self, fitted: Array2<f64>) -> Array2<f64> {
        if self.codes.is_empty() { fitted } else { classes::likeliest(&self.codes, fitted.view()) }
    }

    /// The options for so many coordinates, with what they say of each said of the further axes too.
    pub(crate) fn lifted_options(&self, options: &Options, dimension: usize) -> Options {
        let mut options = options.clone();
        if self.axes() == 0 {
            return options;
        }
        options
            .period
            .iter_mut()
            .filter(|all| all.len() == 1)
            .for_each(|all| *all = all.repeat(dimension));
        let scale =
            if let Choice::Given(lengths) = &mut options.scale { Some(lengths) } else { None };
        let length = scale.as_ref().and_then(|all| all.first().copied()).unwrap_or(1.0);
        for (list, rest) in
            [(scale, length), (options.period.as_mut(), 0.0), (options.log_axes.as_mut(), 0.0)]
        {
            let list = list.filter(|all| all.len() == dimension);
            list.into_iter().for_each(|all| all.resize(dimension + self.axes(), rest));
        }
        options
    }

    /// Whether what a file holds suits a model of so many coordinates and fitted columns.
    pub(crate) fn is_sound(&self, dimension: usize, columns: usize) -> bool {
        let width = dimension
            + self.covariates.min(MOST_COVARIATES)
            + self.lines.as_ref().map_or(0, Lines::kinds);
        self.covariates <= MOST_COVARIATES
            && self.lifts.iter().all(|lift| lift.column < width)
            && self.lines.as_ref().is_none_or(|lines| lines.is_sound(dimension))
            && self.drift.as_ref().is_none_or(|drift| drift.is_sound(width, columns))
            && self.bounded.iter().all(|(_, site)| site.len() == dimension)
    }
}
