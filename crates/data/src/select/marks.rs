//! Numbers among the samples that stand for none.

use meshfree_core::points::{bounds, diagonal, distance_from, select};
use meshfree_core::statistics::{quantile, spread_rows};
use meshfree_core::wording::exact;
use ndarray::{Array2, ArrayView2, Axis};

use crate::dataset::Dataset;
use crate::error::Error;
use crate::nodata::{self, Verdict, is_mark};
use crate::notice::Notice;

/// A position of 0,0 is missing if it lies this many widths of the other sites from them.
const ORIGIN_APART: f64 = 3.0;
/// Sites stray if they make the map this many times as wide as all but a fiftieth at each end.
const STRAY: f64 = 100.0;
const TRIMMED: f64 = 0.02;
/// So many sites show where the bulk lies, and fewer than the second figure have no bulk.
const JUDGED: usize = 2000;
const LEAST_JUDGED: usize = 12;

impl Dataset {
    /// These columns side by side, in which a usual mark for missing data, far from the other values, is NaN.
    ///
    /// # Errors
    ///
    /// If a mark lies neither among the others nor far from them.
    pub fn measurements(
        &self,
        columns: &[usize],
        notices: &mut Vec<Notice>,
    ) -> Result<Array2<f64>, Error> {
        let mut numbers = self.numbers(columns)?;
        for (at, &column) in columns.iter().enumerate() {
            let own = &self.columns[column];
            if self.has_no_marks() || own.is_spelled() || self.geometry.contains(&column) {
                continue;
            }
            for verdict in nodata::presumed(ndarray::aview1(&own.values)) {
                let (Verdict::Missing(mark) | Verdict::Doubtful(mark)) = verdict;
                let mut rows = (0..self.height()).filter(|&row| is_mark(own.values[row], mark));
                let (first, name) = (rows.next().unwrap_or(0), self.listed(&[column]));
                if verdict == Verdict::Doubtful(mark) {
                    let mark = exact(mark);
                    return Err(self.refusal_at(first, format!(
                        "{name} holds {mark}, which may be a value or mark a missing one; give --nodata {mark} or --nodata none"
                    )));
                }
                notices.push(Notice::Marked { column: name, mark, rows: 1 + rows.count(), first });
                nodata::blank(numbers.column_mut(at), mark);
            }
        }
        Ok(numbers)
    }

    /// The [measurements](Self::measurements) of these columns, with a column of NaN for each that is `None`.
    pub fn columns_or_missing(
        &self,
        columns: &[Option<usize>],
        notices: &mut Vec<Notice>,
    ) -> Result<Array2<f64>, Error> {
        let mut all = Array2::from_elem((self.height(), columns.len()), f64::NAN);
        for (mut own, column) in all.columns_mut().into_iter().zip(columns) {
            let Some(column) = column else { continue };
            own.assign(&self.measurements(&[*column], notices)?.column(0));
        }
        Ok(all)
    }

    /// A receiver without a fix writes 0,0. Such sites, far from all the others, lose their position.
    pub(super) fn blank_the_origin(
        &self,
        sites: &mut Array2<f64>,
        map: [usize; 2],
    ) -> Option<Notice> {
        let is_origin = |&row: &usize| map.iter().all(|&axis| sites[(row, axis)] == 0.0);
        (0..sites.nrows()).find(is_origin).filter(|_| !self.has_no_marks())?;
        let (at_origin, others): (Vec<usize>, Vec<usize>) = (0..sites.nrows()).partition(is_origin);
        let extent = bounds(select(sites.view(), &others).select(Axis(1), &map).view());
        let is_apart = distance_from(&extent, [0.0; 2]) > ORIGIN_APART * diagonal(&extent);
        if others.len() < LEAST_JUDGED.max(at_origin.len()) || !is_apart {
            return None;
        }
        for &row in &at_origin {
            sites[(row, map[0])] = f64::NAN;
        }
        Some(Notice::AtOrigin { rows: at_origin.len(), first: at_origin[0] })
    }

    /// Why a grid over all the sites would miss the survey, if a few of them lie that far from the rest.
    pub(super) fn stray_site(
        &self,
        sites: ArrayView2<'_, f64>,
        map: [usize; 2],
        extent: &[(f64, f64)],
    ) -> Option<String> {
        let rows =
            Some(spread_rows(sites.nrows(), JUDGED)).filter(|rows| rows.len() >= LEAST_JUDGED)?;
        let trimmed = TRIMMED.max(1.5 / rows.len() as f64);
        let bulk = map.map(|axis| {
            let end = |share| {
                quantile(rows.iter().map(|&row| sites[(row, axis)]).filter(|x| !x.is_nan()), share)
            };
            (end(trimmed), end(1.0 - trimmed))
        });
        let limit = Some(STRAY * diagonal(&bulk))
            .filter(|&limit| limit > 0.0 && diagonal(extent) > limit)?;
        let row = (0..sites.nrows())
            .find(|&row| distance_from(&bulk, map.map(|axis| sites[(row, axis)])) > limit)?;
        let problem = "this site lies so far from the others that a grid over all would miss them; correct it, or give --bounds";
        Some(self.refusal_at(row, problem).to_string())
    }
}
