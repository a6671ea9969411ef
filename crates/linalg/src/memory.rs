//! Large allocations, refused with a figure instead of ending the process.

use std::fmt;

use ndarray::{Array2, ShapeBuilder};

use crate::Error;

/// Asking the system costs more than an allocation below this size risks.
const SMALL: f64 = 64e6;

/// A size that displays as `1.2 GB`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bytes(pub(crate) f64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            bytes if bytes < 1e9 => write!(f, "{:.0} MB", bytes / 1e6),
            bytes if bytes < 1e12 => write!(f, "{:.1} GB", bytes / 1e9),
            bytes if bytes < 1e18 => write!(f, "{:.1} TB", bytes / 1e12),
            bytes => write!(f, "{bytes:.1e} bytes"),
        }
    }
}

/// The bytes that this process may still take, within the limits of its container, its control groups
/// and `ulimit`. Infinite if unknown.
pub fn available() -> f64 {
    let room = crate::limits::room(std::path::Path::new("/"));
    #[cfg(not(target_os = "linux"))]
    let room = sysinfo::System::new().map_or(room, |mut system| {
        system.refresh_memory();
        Some(system.available_memory() as f64).filter(|&free| free > 0.0).unwrap_or(room)
    });
    room
}

/// Checks that this many bytes are available.
pub fn check(needed: f64) -> Result<(), Error> {
    if needed < SMALL {
        return Ok(());
    }
    let available = available();
    if needed > available || needed > isize::MAX as f64 {
        return Err(Error::Memory { needed, available });
    }
    Ok(())
}

/// An empty vector with room for this many entries, most of which will be written.
pub fn with_capacity<T>(count: usize) -> Vec<T> {
    let mut entries = Vec::with_capacity(count);
    meshfree_core::pages::prefer_large(&mut entries);
    entries
}

/// This many zeros, or an error with the figure if they do not fit.
pub fn zeroed<T: bytemuck::Zeroable>(count: usize) -> Result<Vec<T>, Error> {
    let needed = size_of::<T>() as f64 * count as f64;
    check(needed)?;
    let mut entries = bytemuck::try_zeroed_vec(count)
        .map_err(|()| Error::Memory { needed, available: available() })?;
    meshfree_core::pages::prefer_large(&mut entries);
    Ok(entries)
}

/// A matrix of zeros, stored by columns.
pub fn zeros(rows: usize, columns: usize) -> Result<Array2<f64>, Error> {
    let too_many =
        || Error::Memory { needed: 8.0 * rows as f64 * columns as f64, available: available() };
    let entries = zeroed(rows.checked_mul(columns).ok_or_else(too_many)?)?;
    Array2::from_shape_vec((rows, columns).f(), entries).map_err(|_| too_many())
}
