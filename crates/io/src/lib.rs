#![doc = include_str!("../README.md")]

mod archive;
mod contour;
mod copied;
mod error;
mod field;
mod format;
mod input;
mod layout;
mod matrix;
mod mesh;
mod npy;
mod options;
mod output;
mod picture;
mod read;
mod table;
mod text;
mod triangles;

pub use archive::Archive;
pub use error::Error;
pub use format::FieldFormat;
pub use layout::{FieldLayout, Rows};
pub use matrix::{read_sparse, write_matrix_market, write_scipy_sparse};
pub use options::{ReadOptions, parse_delimiter};
pub use output::Output;
pub use picture::{Curve, write_error_plot, write_log_plot};
pub use table::{Table, is_mesh, read_outline};
pub use triangles::{Mesh, MeshFormat};

pub use {meshfree_data as data, meshfree_linalg as linalg, ndarray};
