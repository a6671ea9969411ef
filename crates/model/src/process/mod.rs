//! A fit as a Gaussian process: its variance at any target, and how held-out errors scale that.

pub(crate) mod cells;
pub(crate) mod deviation;
pub(crate) mod draws;
pub(crate) mod roughness;
