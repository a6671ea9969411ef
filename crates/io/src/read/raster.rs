//! A raster as a table with a row for each cell.

use super::source::Source;
use crate::Error;
use meshfree_data::Column;
use meshfree_data::{Dataset, Grid};

/// Where the cells lie: the centre of the first, and the steps to the next column and the next row.
pub(super) struct Placement {
    pub(super) first: [f64; 2],
    pub(super) across: [f64; 2],
    pub(super) down: [f64; 2],
}

/// Each band has `width` by `height` values, a row after another.
pub(super) fn table(
    source: &Source<'_>,
    [width, height]: [usize; 2],
    place: &Placement,
    bands: Vec<Column>,
) -> Result<Dataset, Error> {
    let Placement { first, across, down } = place;
    source.check_room(3.0 * width as f64 * height as f64)?;
    let at = |cell: usize, axis: usize| {
        first[axis] + (cell % width) as f64 * across[axis] + (cell / width) as f64 * down[axis]
    };
    let coordinates = |name, axis| {
        Column::of_numbers(name, (0..width * height).map(|cell| at(cell, axis)).collect())
    };
    let columns = [coordinates("x", 0), coordinates("y", 1)].into_iter().chain(bands).collect();
    let mut table = Dataset::of_columns(source.name, "cell", columns);
    (table.geometry, table.is_gridded) = (vec![0, 1], true);
    if across[1] == 0.0 && down[0] == 0.0 {
        let ends = [0, 1].map(|axis| (first[axis], at(width * height - 1, axis)));
        table.grid = Grid::new(&[width, height], &ends.map(|(a, b)| (a.min(b), a.max(b)))).ok();
    }
    Ok(table)
}
