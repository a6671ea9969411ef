#![doc = include_str!("../README.md")]

mod candidates;
mod error;
mod field;
mod greedy;
mod guard;
mod index;
mod local;
mod method;
mod minimal;
mod mls;
mod neighborhood;
mod order;
mod overlap;
mod partition;
mod prefetch;
mod recover;
pub mod repeats;
mod search;
mod steady;
mod stretch;
mod sweep;
mod tree;
mod weights;

pub use error::Error;
pub use field::{Field, Request};
pub use greedy::Greedy;
pub use guard::Guard;
pub use index::Neighbor;
pub use local::Local;
pub use method::{Method, Recipe};
pub use mls::{Mls, Profile, ScaleFunction, Weight};
pub use order::{spatial_keys, spatial_order};
pub use overlap::overlap;
pub use partition::{Partition, Patch, Patches};
pub use tree::{Tree, epsilon_for};

pub use meshfree_core::{Big, Cancelled, MultiIndex, Operator, Progress, Real, Step, points};
pub use {
    meshfree_kernels as kernels, meshfree_linalg as linalg, meshfree_polyspace as polyspace,
    meshfree_saddle as saddle, ndarray,
};
