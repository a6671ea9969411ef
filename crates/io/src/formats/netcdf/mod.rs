//! NetCDF. `meshfree_data::cf` says what its variables mean.

#[cfg(feature = "netcdf")]
mod read;
mod write;

use crate::driver::{Driver, Holds};
use crate::raster;

/// A variable of classic NetCDF holds under 4 GiB.
const MAX_ROWS: usize = (u32::MAX / 8) as usize;

pub(crate) const DRIVER: Driver = Driver {
    name: "NetCDF",
    recognises: |source| {
        matches!(
            source.opening[..],
            [b'C', b'D', b'F', 1 | 2 | 5, ..] | [0x89, b'H', b'D', b'F', ..]
        )
    },
    #[cfg(feature = "netcdf")]
    read: read::read,
    extensions: &["nc"],
    holds: Holds::Cube,
    fault: |layout| {
        (!(1..=MAX_ROWS).contains(&layout.rows.count()))
            .then_some("NetCDF holds from 1 to 536 million nodes; write .tif or .npy")
    },
    losses: |layout| layout.lost_system(|crs| crs.wkt().is_some()).into_iter().collect(),
    write: write::write,
    companions: |_, path| Ok(raster::stale(path)),
    ..Driver::NONE
};
