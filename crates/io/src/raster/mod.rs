//! What the formats of rasters share.

mod description;

use std::path::Path;

use meshfree_data::Grid;
use ndarray::{ArrayView2, Axis};

use crate::Error;
use crate::driver::Companions;
use crate::layout::{Layout, Results};
pub(crate) use description::{Band, Description};

pub(crate) fn grid(layout: &Layout) -> Result<&Grid, Error> {
    layout.grid_of(2).ok_or_else(|| Error::Layout("a raster needs a grid".to_owned()))
}

/// Visits the grid's lines from north to south.
pub(crate) fn each_line(
    layout: &Layout,
    results_of: Results<'_>,
    mut visit: impl FnMut(ArrayView2<'_, f64>) -> Result<(), Error>,
) -> Result<(), Error> {
    let width = grid(layout)?.counts()[0];
    for block in layout.blocks(0..layout.rows.count(), width).rev() {
        results_of(block)?.axis_chunks_iter(Axis(0), width).rev().try_for_each(&mut visit)?;
    }
    Ok(())
}

/// What GDAL keeps beside a raster, and would take for the new one's: its description, mask and overviews.
pub(crate) fn stale(path: &Path) -> Companions {
    ["aux.xml", "msk", "ovr"].map(|ending| (path.with_added_extension(ending), None)).into()
}
