//! Some of a dataset's rows.

use rayon::prelude::*;

use super::column::Column;
use super::table::Dataset;
use crate::error::Error;
use crate::notation::Notation;
use crate::text::excerpt;
use crate::units::TimeUnit;

impl Dataset {
    /// The dataset of these rows alone, which have no grid or mesh.
    #[must_use]
    pub fn with_rows(&self, rows: &[usize]) -> Self {
        let mut columns: Vec<Column> =
            self.columns.par_iter().map(|own| own.repeated(rows)).collect();
        columns.iter_mut().for_each(Column::recount_texts);
        Self {
            source: self.source.clone(),
            lines: rows.iter().map(|&row| self.lines[row]).collect(),
            columns,
            notes: self.notes.clone(),
            warnings: self.warnings.clone(),
            geometry: self.geometry.clone(),
            reference: self.reference.clone(),
            paths: rows.iter().filter_map(|&row| self.paths.get(row).copied()).collect(),
            counts: Vec::new(),
            grid: None,
            mesh: None,
            usual_rows: Vec::new(),
            rules: self.rules.clone(),
            ..*self
        }
    }

    /// Keeps those of the `rows` that meet a condition such as `analyte=Cu,Zn`, and returns its column. A number or a
    /// date may be spelled in any way.
    pub(crate) fn retain_where(
        &self,
        rows: &mut Vec<usize>,
        condition: &str,
    ) -> Result<usize, Error> {
        let (name, list) = condition.split_once('=').ok_or_else(|| {
            Error::Invalid(format!(
                "`{}` is no condition; give --where COLUMN=A[,B...]",
                excerpt(condition)
            ))
        })?;
        let at = self.find(name)?;
        let column = self.with_its_text(at)?;
        let in_own_unit = |number: f64| match column.time() {
            Some(unit) if unit.is_date() => TimeUnit::DAYS.count_in(unit, number).ok(),
            _ => Some(number),
        };
        let number = |text: &str| {
            let truth = ["false", "true"].iter().position(|own| own.eq_ignore_ascii_case(text));
            Notation::number(text).and_then(in_own_unit).or(truth.map(|own| own as f64))
        };
        let wanted: Vec<_> =
            list.split(',').map(|text| (text.trim(), number(text.trim()))).collect();
        rows.retain(|&row| {
            let (label, value) = (column.labels.get(row).map(|own| own.trim()), column.values[row]);
            // A file in single precision holds the nearest number that it can.
            let is_value = |number: f64| {
                number == value || f64::from(number as f32) == value && number.fract() != 0.0
            };
            wanted.iter().any(|&(text, number)| label == Some(text) || number.is_some_and(is_value))
        });
        if rows.is_empty() {
            return Err(
                self.refusal(format!("has no row with {}; check --where", excerpt(condition)))
            );
        }
        Ok(at)
    }
}
