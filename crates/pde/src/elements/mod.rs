//! Galerkin's method on triangles or tetrahedra, with an estimate of its error that steers their refinement.

mod adaptive;
mod basis;
mod condensed;
mod difference;
mod forms;
mod galerkin;
mod graded;
mod singular;
mod sizing;
mod space;
mod walls;

pub(crate) use adaptive::{Adaptive, Weak};
pub use difference::Excused;
pub(crate) use galerkin::Galerkin;
pub(crate) use space::Space;
