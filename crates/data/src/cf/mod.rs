//! Variables on dimensions, as NetCDF and xarray have them, understood by the CF conventions 1.11 and UGRID 1.0.

mod axes;
mod cells;
mod columns;
mod fields;
mod store;
mod system;
mod table;
mod time;
mod variable;

pub use fields::dataset;
pub use store::{Store, Wanted};
pub use variable::Variable;
