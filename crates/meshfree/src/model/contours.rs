//! Samples that are contour lines. A line holds its height between its corners too, and the ground between two lines passes no other level.

use meshfree_core::points::squared_distance;
use meshfree_data::Survey;
use meshfree_local::Tree;
use ndarray::{Array2, Axis, concatenate};

use crate::Error;

/// A segment is halved while it is longer than this share of the way from its middle to another level.
const LONGEST: f64 = 0.8;
/// If so many of the nearest sites are on its own level, it is short enough.
const NEAR: usize = 24;
/// The sites grow at most to this many, or to the second figure times their number.
const MOST_SITES: (usize, usize) = (4000, 2);

pub(super) struct Contours {
    /// The survey's sites, and then those added along its lines; and for each the row that it takes all else from.
    sites: Array2<f64>,
    rows: Vec<usize>,
    /// The next level down from the lowest, and up from the highest, if the levels are evenly spaced.
    pub(super) limits: Option<[f64; 2]>,
}

impl Contours {
    /// The survey with the sites that were added.
    pub(super) fn survey(&self, given: &Survey) -> Survey {
        let mut survey = given.clone();
        (survey.sites, survey.values) =
            (self.sites.clone(), given.values.select(Axis(0), &self.rows));
        survey.origin.lines = self.rows.iter().map(|&row| given.origin.lines[row]).collect();
        survey
            .sigma
            .iter_mut()
            .for_each(|all| *all = self.rows.iter().map(|&row| all[row]).collect());
        survey
            .regions
            .iter_mut()
            .for_each(|(_, all)| *all = self.rows.iter().map(|&row| all[row].clone()).collect());
        survey
    }

    /// `None` unless the samples are lines on a map, each at one level of their one column.
    pub(super) fn of(survey: &Survey) -> Result<Option<Self>, Error> {
        let (paths, mut sites) = (&survey.paths, survey.sites.clone());
        let is_plain = survey.gradient.is_none()
            && survey.sides.is_none()
            && survey.selection.covariates.is_empty();
        if !is_plain || paths.is_empty() || sites.ncols() != 2 || survey.values.ncols() != 1 {
            return Ok(None);
        }
        let level = |row: usize| survey.values[(row, 0)];
        let is_joined =
            |&row: &usize| paths[row] > 0 && paths[row] == paths[row - 1] && !level(row).is_nan();
        let mut segments: Vec<[usize; 2]> =
            (1..paths.len()).filter(is_joined).map(|row| [row - 1, row]).collect();
        let mut levels: Vec<f64> = segments.iter().map(|ends| level(ends[1])).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        let is_level = segments.iter().all(|ends| level(ends[0]) == level(ends[1]));
        if levels.len() < 2 || !is_level || sites.iter().any(|x| !x.is_finite()) {
            return Ok(None);
        }

        let (mut rows, mut near) = (Vec::from_iter(0..paths.len()), Vec::new());
        let most = MOST_SITES.0.max(MOST_SITES.1 * paths.len());
        while !segments.is_empty() {
            let (tree, mut long) = (Tree::new(sites.view())?, Vec::new());
            for ends in segments {
                let [from, to] = ends.map(|end| tree.points().row(end));
                let middle = [0, 1].map(|axis| from[axis].midpoint(to[axis]));
                tree.nearest(&middle, NEAR, &mut near);
                let other =
                    near.iter().find(|one| level(rows[one.site as usize]) != level(rows[ends[0]]));
                let room = other.or(near.last()).map_or(0.0, |one| LONGEST * LONGEST * one.squared);
                long.extend((squared_distance(from, to) > room).then_some((
                    squared_distance(from, to),
                    ends,
                    middle,
                )));
            }
            long.sort_by(|a, b| b.0.total_cmp(&a.0));
            long.truncate(most - rows.len());
            segments = (rows.len()..)
                .zip(&long)
                .flat_map(|(added, (_, ends, _))| ends.map(|end| [end, added]))
                .collect();
            let (owners, middles): (Vec<usize>, Vec<[f64; 2]>) =
                long.iter().map(|own| (rows[own.1[0]], own.2)).unzip();
            rows.extend(owners);
            sites = concatenate![Axis(0), sites, Array2::from(middles)];
        }

        let interval = levels[1] - levels[0];
        let is_even = levels.len() > 2
            && levels.windows(2).all(|pair| ((pair[1] - pair[0]) / interval - 1.0).abs() < 1e-6);
        let limits = [levels[0] - interval, levels[levels.len() - 1] + interval];
        // A spot height beyond them shows that there are levels with no line.
        let holds_all =
            survey.values.iter().all(|&value| !(value < limits[0] || value > limits[1]));
        Ok(Some(Self {
            sites: sites.as_standard_layout().into_owned(),
            rows,
            limits: (is_even && holds_all).then_some(limits),
        }))
    }
}
