//! Tables in text and in workbooks.

mod evidence;
mod layout;
mod marked;
mod plain;
mod records;
pub(crate) mod rows;
pub(crate) mod sheet;
mod summary;
