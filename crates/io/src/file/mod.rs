//! Files as bytes and text, whatever their format.

pub(crate) mod decode;
pub(crate) mod foreign;
pub(crate) mod input;
pub(crate) mod options;
pub(crate) mod output;
pub(crate) mod source;
pub(crate) mod xml;
