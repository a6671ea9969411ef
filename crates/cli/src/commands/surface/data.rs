//! Columns with a row for each vertex of a surface, which expressions may use.

use meshfree::data::Dataset;
use meshfree::ndarray::aview2;
use meshfree::pde::Point;
use meshfree::points::{bounds, diagonal};

use crate::failure::Failure;

/// Coordinates are printed to at least this share of the surface's width.
const PRINTED: f64 = 1e-3;

/// The tables, the one that prevails first.
pub(super) struct VertexData(pub(super) Vec<Dataset>);

impl VertexData {
    pub(super) fn add(&mut self, table: Dataset, vertices: &[Point]) -> Result<(), Failure> {
        let (rows, count) = (table.height(), vertices.len());
        if rows != count {
            return Err(table.refusal(format!("has {rows} rows, but the surface has {count} vertices; give one row for each, in their order")).into());
        }
        // Coordinates in the file must be the vertices', or its rows are in another order.
        if let Ok(columns) = table.find_all("x,y,z") {
            let (misses, allowed) = (
                table.numbers(&columns)? - aview2(vertices),
                PRINTED * diagonal(&bounds(aview2(vertices))),
            );
            if let Some(row) =
                misses.rows().into_iter().position(|miss| miss.iter().any(|x| x.abs() > allowed))
            {
                return Err(table
                    .refusal_at(
                        row,
                        format!(
                            "is not at vertex {}; give the rows in the vertices' order",
                            row + 1
                        ),
                    )
                    .into());
            }
        }
        self.0.insert(0, table);
        Ok(())
    }

    /// The names of the columns.
    pub(super) fn names(&self) -> Vec<&str> {
        self.0
            .iter()
            .flat_map(|table| (0..table.width()).filter_map(|column| table.name(column)))
            .collect()
    }

    /// A column's value at each vertex.
    pub(super) fn column(&self, name: &str) -> Result<Vec<f64>, Failure> {
        let found = self.0.iter().find_map(|table| Some((table, table.find(name).ok()?)));
        let (table, column) = found
            .ok_or_else(|| Failure::input(format!("no data has one column called `{name}`")))?;
        Ok(table.whole_column(column)?)
    }
}
