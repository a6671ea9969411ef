//! Groups of flags that subcommands share.

pub(crate) mod heat;
pub(crate) mod medium;
pub(crate) mod model;
pub(crate) mod nodes;
pub(crate) mod outputs;
pub(crate) mod reading;
pub(crate) mod report;
pub(crate) mod samples;
pub(crate) mod spectrum;
pub(crate) mod targets;
pub(crate) mod values;
