//! RBF-FD weights on any nodes, their certificates, and matrices that transfer values.

mod certify;
mod images;
mod options;
mod transfer;
mod zones;

pub use certify::Certificate;
pub use options::{WeightMethod, Weights};
pub use transfer::Transfer;
