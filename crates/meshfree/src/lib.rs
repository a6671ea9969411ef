#![doc = include_str!("../README.md")]

mod error;
mod model;
mod notice;
mod results;
pub mod scipy;
mod shapes;

pub use error::Error;
pub use model::{
    Answers, Area, Builder, Checked, Covariate, Filling, Means, Model, Question, Recipe, Report,
    Scores,
};
pub use notice::Notice;
pub use results::{Block, Evaluate, Export, Given, Results, Targets};
pub use shapes::{
    DomainShape, DomainSolution, Integration, Operation, Over, SurfaceShape, SurfaceSolution,
};

pub use meshfree_core::{
    Big, Cancelled, MultiIndex, Operator, Progress, Real, Step, points, simd, wording,
};
pub use meshfree_model::{
    Anisotropy, Average, Clip, Compared, Errors, Evaluation, HeldOut, LeftOut, Lines, Method,
    Options, PartSettings, Query, Settings, Side, Tally, Transform, Validation, Variogram, Zones,
};
pub use meshfree_pde::{Certificate, WeightMethod, Weights};
pub use {
    meshfree_data as data, meshfree_global as global, meshfree_global::multipole,
    meshfree_io as io, meshfree_kernels as kernels, meshfree_linalg as linalg,
    meshfree_local as local, meshfree_model as fitting, meshfree_pde as pde,
    meshfree_polyspace as polyspace, meshfree_saddle as saddle, ndarray,
};
