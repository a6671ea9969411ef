#![doc = include_str!("../README.md")]

mod arnoldi;
#[cfg_attr(feature = "openblas", path = "backend/openblas.rs")]
#[cfg_attr(not(feature = "openblas"), path = "backend/faer.rs")]
mod backend;
mod cholesky;
mod error;
mod krylov;
mod limits;
mod lu;
pub mod memory;
mod multigrid;
mod orthogonal;
mod products;
mod recycled;
mod sparse;
mod sparse_factor;
mod view;

pub use arnoldi::largest_eigenpairs;
pub use backend::BACKEND;
pub use cholesky::Cholesky;
pub use error::Error;
pub use krylov::bicgstab;
pub use lu::Lu;
pub use multigrid::Multigrid;
pub use orthogonal::{Eigen, PivotedQr, Qr, Svd};
pub use products::{
    add_product, add_product_lower, product, solve_lower, solve_upper, symmetric_product,
};
pub use recycled::Recycled;
pub use sparse::Sparse;
pub use sparse_factor::{SparseCholesky, SparseLu};

pub use ndarray;
