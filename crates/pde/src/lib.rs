#![doc = include_str!("../README.md")]

mod cells;
mod collocation;
mod condition;
mod discrete;
mod discretization;
mod discretized;
mod domain;
mod elements;
mod equations;
mod error;
mod function;
mod gauss;
mod medium;
mod nodes;
mod occupancy;
mod pace;
mod pieces;
mod polyhedron;
mod problem;
mod quadrature;
mod rbf_fd;
mod reaction;
mod refined;
mod rows;
mod sampling;
mod scheme;
mod solver;
mod space;
mod statement;
mod stepping;
mod surface;
mod system;
mod tube;
mod weights;

pub use condition::Condition;
pub use discrete::Equation;
pub use discretization::Discretization;
pub use discretized::{Discretized, SurfaceMethod, SurfaceOptions};
pub use domain::{BoundaryNode, Domain, Facet, Implicit, Polygons, Solid, Spacing};
pub use elements::Excused;
pub use error::Error;
pub use function::Function;
pub use medium::Medium;
pub use nodes::Nodes;
pub use polyhedron::Polyhedron;
pub use problem::{Assembly, Problem, Solution};
pub use quadrature::{Quadrature, Region};
pub use rbf_fd::differentiation_matrix;
pub use reaction::{Reacted, react};
pub use sampling::in_space;
pub use scheme::{Blend, Scheme, Stencil};
pub use solver::SurfaceSolver;
pub use space::Point;
pub use statement::{DomainMethod, Pde};
pub use stepping::{Reaction, Source, Stepping};
pub use surface::{Circle, Cloud, LevelSet, Mesh, Parametric, Sphere, Surface, Torus};
pub use system::Spectrum;
pub use tube::Tube;
pub use weights::{Certificate, Transfer, WeightMethod, Weights};

pub use meshfree_core::{Big, Cancelled, MultiIndex, Operator, Progress, Real, Step, points};
pub use {
    meshfree_kernels as kernels, meshfree_linalg as linalg, meshfree_local as local,
    meshfree_polyspace as polyspace, meshfree_saddle as saddle, ndarray,
};
