#![doc = include_str!("../README.md")]

mod discretization;
mod equations;
mod error;
mod rbf_fd;
mod rows;
mod scheme;
mod surface;
mod tube;

pub use discretization::Discretization;
pub use equations::Stepping;
pub use error::Error;
pub use rbf_fd::differentiation_matrix;
pub use scheme::{Blend, Scheme, Stencil};
pub use surface::{Circle, Cloud, LevelSet, Mesh, Parametric, Point, Sphere, Surface, Torus};
pub use tube::Tube;

pub use meshfree_core::{Big, Cancelled, MultiIndex, Operator, Progress, Real, Step, points};
pub use {
    meshfree_kernels as kernels, meshfree_linalg as linalg, meshfree_local as local,
    meshfree_polyspace as polyspace, meshfree_saddle as saddle, ndarray,
};
