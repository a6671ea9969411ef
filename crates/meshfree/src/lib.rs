#![doc = include_str!("../README.md")]

mod builder;
mod choose;
mod clean;
mod coordinates;
mod engine;
mod error;
mod evaluate;
mod merge;
mod model;
mod notice;
mod part;
mod settings;
mod validate;

pub use builder::Builder;
pub use error::Error;
pub use evaluate::{Evaluation, Query};
pub use meshfree_core::{Cancelled, MultiIndex, Operator, Progress, Real, Step, points, simd};
pub use model::Model;
pub use notice::{Notice, Tally};
pub use settings::{Method, Settings};
pub use validate::Errors;
pub use {
    meshfree_global as global, meshfree_io as io, meshfree_kernels as kernels,
    meshfree_linalg as linalg, meshfree_local as local, meshfree_polyspace as polyspace,
    meshfree_saddle as saddle, ndarray,
};
