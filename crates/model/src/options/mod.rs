//! What the user asks of a fit: one struct, one table of its spellings, and one table of clashes.

mod average;
mod clashes;
mod given;
mod table;
mod text;
mod zones;

pub use average::Average;
pub(crate) use average::Member;
pub(crate) use given::Choice;
pub use given::Options;
pub use table::{OPTIONS, OptionSpec};
pub(crate) use zones::Levels;
pub use zones::Zones;
