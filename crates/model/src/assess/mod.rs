//! A part's errors at sites that it has not seen, and the deviations that follow from them.

pub(crate) mod deviation;
pub(crate) mod folds;
