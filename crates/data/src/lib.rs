#![doc = include_str!("../README.md")]

pub mod cf;
mod coordinates;
mod crs;
mod dataset;
mod error;
pub mod nodata;
pub mod notation;
mod notice;
mod raster;
mod reference;
mod role;
mod select;
pub mod shape;
pub mod text;
mod units;

pub use coordinates::{
    Axis, Conversion, Coordinates, GridSize, Located, Reach, StoredCoordinates, places,
};
pub use crs::{Crs, GeoKeys, Reprojection};
pub use dataset::{CellRules, CellType, Column, Dataset, Features, UsualRows};
pub use error::Error;
pub use notation::cell::Decimal;
pub use notation::{DateOrder, Notation};
pub use notice::Notice;
pub use raster::Raster;
pub use reference::Reference;
pub use role::Role;
pub use select::{Columns, Measure, Pick, Selection, Survey, Wanted};
pub use shape::{Grid, Outline};
pub use units::TimeUnit;

pub use meshfree_core::wording;
pub use ndarray;
