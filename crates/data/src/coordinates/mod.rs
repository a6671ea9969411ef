//! The meaning of a set of sites' coordinates, and the way to them from any other input.

mod axes;
mod conversion;
mod grid;
mod matching;
mod reach;
mod shapes;
mod stored;

pub use axes::{Axis, Coordinates};
pub use conversion::{Conversion, Located};
pub use grid::{GridSize, places};
pub use reach::Reach;
pub use stored::StoredCoordinates;
