//! Domains, surfaces and nodes, joined to what their coordinates mean.

mod domain;
mod integration;
mod operation;
mod surface;

pub use domain::{DomainShape, DomainSolution};
pub use integration::{Integration, Over};
pub use operation::Operation;
pub use surface::{SurfaceShape, SurfaceSolution};
