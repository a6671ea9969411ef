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

/// The bytes that this process may still take, within a container's limit. Infinite if unknown.
pub fn available() -> f64 {
    let Ok(mut system) = sysinfo::System::new() else { return f64::INFINITY };
    system.refresh_memory();
    let limit = system.cgroup_limits().map(|group| group.total_memory.saturating_sub(group.rss));
    match system.available_memory() {
        0 => f64::INFINITY,
        free => free.min(limit.unwrap_or(free)) as f64,
    }
}

/// Checks that this many bytes are available.
pub fn check(needed: f64) -> Result<(), Error> {
    if needed < SMALL {
        return Ok(());
    }
    let available = available();
    // A trial reservation also finds a limit on the address space.
    if needed > available || Vec::<u8>::new().try_reserve_exact(needed as usize).is_err() {
        return Err(Error::Memory { needed, available: available.min(needed) });
    }
    Ok(())
}

/// A matrix of zeros, stored by columns. Pages that are never written take no memory.
pub fn zeros(rows: usize, columns: usize) -> Result<Array2<f64>, Error> {
    let needed = 8.0 * rows as f64 * columns as f64;
    check(needed)?;
    let entries = bytemuck::try_zeroed_vec(rows.saturating_mul(columns)).ok();
    entries
        .and_then(|entries| Array2::from_shape_vec((rows, columns).f(), entries).ok())
        .ok_or_else(|| Error::Memory { needed, available: available() })
}
