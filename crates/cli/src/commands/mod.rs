//! One module for each subcommand.

pub(crate) mod certify;
pub(crate) mod domain;
pub(crate) mod evaluate;
pub(crate) mod interpolate;
pub(crate) mod quadrature;
pub(crate) mod surface;
pub(crate) mod validate;
pub(crate) mod weights;
