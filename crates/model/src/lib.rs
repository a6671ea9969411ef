#![doc = include_str!("../README.md")]

mod arrays;
mod builder;
mod chances;
mod classes;
mod conditions;
mod error;
mod evaluate;
mod fit;
mod fitted;
mod folds;
mod geometry;
mod holdout;
mod hull;
mod informed;
mod interpolant;
mod jet;
mod knowledge;
mod law;
mod lines;
mod method;
mod methods;
mod notice;
mod options;
mod part;
mod problem;
mod process;
mod query;
mod samples;
mod search;
mod settings;
mod side;
mod skew;
mod stations;
mod stored;
mod support;
mod tally;
mod transform;
mod trust;
mod validate;
mod variogram;
mod vectors;
mod zones;

pub use builder::{Builder, FromSamples};
pub use error::Error;
pub use geometry::{Anisotropy, Sphere};
pub use interpolant::{Interpolant, PartSettings};
pub use lines::Lines;
pub use method::Method;
pub use notice::Notice;
pub use options::{Average, OPTIONS, OptionSpec, Options, Zones};
pub use query::{Clip, Evaluation, Query};
pub use samples::clean::uneven_axes;
pub use search::Compared;
pub use settings::Settings;
pub use side::Side;
pub use stored::Stored;
pub use tally::Tally;
pub use transform::Transform;
pub use validate::{Errors, HeldOut, LeftOut, Validation};
pub use variogram::{Lag, Variogram};

pub use meshfree_core::{Cancelled, MultiIndex, Operator, Progress, Step, points, wording};
pub use {
    meshfree_global as global, meshfree_kernels as kernels, meshfree_local as local,
    meshfree_saddle as saddle, ndarray,
};
