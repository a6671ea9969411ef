//! Where a field on a grid has given levels: lines in a plane, and closed surfaces in space.

mod lines;
mod surface;

pub(crate) use lines::{Line, lines};
pub(crate) use surface::surfaces;
