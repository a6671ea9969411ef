//! Tables in text and in workbooks.

mod evidence;
mod layout;
mod marked;
mod pattern;
mod plain;
mod records;
mod rows;
mod summary;

pub(crate) use rows::read;
