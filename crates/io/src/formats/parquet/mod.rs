//! Parquet, and GeoParquet 1.1.

mod columns;
mod read;
mod write;

use crate::driver::Driver;

pub(crate) const DRIVER: Driver = Driver {
    name: "Parquet",
    // A table of text may have a column called PAR1.
    recognises: |source| {
        source.opening.starts_with(b"PAR1\x15")
            || (source.opening.starts_with(b"PAR1") && source.opening.contains(&0))
    },
    read: read::read,
    extensions: &["parquet"],
    losses: |layout| layout.lost_system(|crs| crs.projjson().is_some()).into_iter().collect(),
    write: write::write,
    ..Driver::NONE
};
