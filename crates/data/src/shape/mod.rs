//! Grids, polygons and meshes.

mod array;
mod ears;
mod grid;
mod outline;
mod unstructured;

pub use array::{Array, Scalar};
pub use grid::Grid;
pub use outline::{Outline, Ring};
pub use unstructured::{POLYGON, QUAD, TRIANGLE, Unstructured, VERTEX};
