//! Sites that are held out, and their prediction from the others.

pub(crate) mod holes;
pub(crate) mod misses;
pub(crate) mod predictor;
pub(crate) mod trial;
