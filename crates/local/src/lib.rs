#![doc = include_str!("../README.md")]

mod error;
mod field;
mod guard;
mod local;
mod method;
mod order;
mod recover;
mod search;
mod sweep;
mod tree;

pub use error::Error;
pub use field::{Field, Request};
pub use guard::Guard;
pub use local::Local;
pub use method::Method;
pub use order::spatial_order;
pub use tree::{Neighbor, Tree};
