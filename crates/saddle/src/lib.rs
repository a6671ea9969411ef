#![doc = include_str!("../README.md")]

mod augmented;
mod balance;
mod batch;
mod centres;
mod error;
mod expansion;
mod factor;
mod flat;
mod formulas;
mod functional;
mod gram;
mod hermite;
mod power;
mod precise;
mod space;
mod stencils;
mod symmetric;
mod system;

pub use augmented::Augmented;
pub use batch::{KernelRule, interpolate_subsets};
pub use centres::Centres;
pub use error::Error;
pub use expansion::{Expansion, Scratch};
pub use formulas::{Formula, Formulas, Quality, Slot};
pub use functional::{Functional, Prepared};
pub use hermite::Hermite;
pub use power::PowerFunction;
pub use precise::Precise;
pub use space::{Form, Smoothing, Space};
pub use stencils::{Rule, Stencils};
pub use system::Saddle;

pub use meshfree_core::{Big, MultiIndex, Operator, Real, points};
pub use {
    meshfree_kernels as kernels, meshfree_linalg as linalg, meshfree_polyspace as polyspace,
    ndarray,
};
