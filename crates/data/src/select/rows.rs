//! Which rows of a dataset are samples.

use std::borrow::Cow;

use super::columns::{Columns, Pick};
use crate::dataset::Dataset;
use crate::error::Error;

impl Columns {
    /// The samples in a dataset: the cells of a mesh, if its values are on those; and the rows that meet the user's
    /// conditions, and the format's own on any other column.
    pub fn rows_of<'a>(&self, dataset: &'a Dataset) -> Result<Cow<'a, Dataset>, Error> {
        let dataset = self.vertices_or_cells(dataset);
        if self.conditions.is_empty() && dataset.usual_rows.is_empty() {
            return Ok(dataset);
        }
        let (mut rows, mut named): (Vec<usize>, _) = ((0..dataset.height()).collect(), Vec::new());
        for condition in &self.conditions {
            named.push(dataset.retain_where(&mut rows, condition)?);
        }
        let mut warnings = Vec::new();
        for usual in dataset.usual_rows.iter().filter(|usual| !named.contains(&usual.column)) {
            let values = &dataset.column(usual.column)?.values;
            rows.retain(|&row| usual.kept.contains(&values[row]));
            if rows.is_empty() {
                return Err(dataset.refusal(format!("has no samples, once it {}", usual.warning)));
            }
            warnings.push(usual.warning.clone());
        }
        let mut kept = dataset.with_rows(&rows);
        kept.warnings.extend(warnings);
        Ok(Cow::Owned(kept))
    }

    fn vertices_or_cells<'a>(&self, vertices: &'a Dataset) -> Cow<'a, Dataset> {
        let Some(cells) = vertices.of_cells() else { return Cow::Borrowed(vertices) };
        let fields = |own: &Dataset| own.usable(&own.geometry);
        match (&self.values, &fields(&cells)[..]) {
            (Pick::Open, []) => Cow::Borrowed(vertices),
            (Pick::Open, _) if fields(vertices).is_empty() => Cow::Owned(cells),
            (Pick::Open, passed) => {
                let mut vertices = vertices.clone();
                let names = cells.listed(passed);
                vertices.warnings.push(format!(
                    "passed over {names} on its cells; to use that, name it in --values"
                ));
                Cow::Owned(vertices)
            }
            (named, _) if named.find(vertices).is_err() && named.find(&cells).is_ok() => {
                Cow::Owned(cells)
            }
            _ => Cow::Borrowed(vertices),
        }
    }
}
