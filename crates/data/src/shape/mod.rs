//! Grids, polygons and meshes.

mod array;
mod ears;
mod grid;
mod lattice;
mod outline;
mod placement;
mod unstructured;

pub use array::{Array, Scalar};
pub use grid::Grid;
pub use lattice::Lattice;
pub(crate) use lattice::some_cells;
pub use outline::{Outline, Ring};
pub use placement::Placement;
pub use unstructured::{POLYGON, QUAD, TRIANGLE, Unstructured, VERTEX};
