#![doc = include_str!("../README.md")]

mod archive;
mod contour;
mod driver;
mod error;
mod features;
mod field;
mod file;
mod formats;
mod layout;
mod matrix;
mod mesh;
mod picture;
mod raster;
mod registry;
mod table;
mod text;
mod triangles;

pub use archive::Archive;
pub use driver::Holds;
pub use error::Error;
pub use field::Field;
pub use file::options::{ReadOptions, parse_delimiter};
pub use file::output::Output;
pub use layout::{Layout, Look, Marks, Rows, Scale};
pub use matrix::{read_sparse, write_matrix_market, write_scipy_sparse};
pub use picture::{Curve, write_error_plot, write_fit_plot, write_log_plot};
pub use registry::Format;
pub use table::{Shape, Table, read_outline};
pub use triangles::{Mesh, MeshFormat};

pub use {meshfree_data as data, meshfree_linalg as linalg, ndarray};
