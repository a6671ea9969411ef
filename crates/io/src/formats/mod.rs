//! A module for each format, with its driver. None imports another, and `registry.rs` lists them.

pub(crate) mod ascii;
pub(crate) mod csv;
pub(crate) mod geojson;
pub(crate) mod geotiff;
#[cfg(feature = "las")]
pub(crate) mod las;
pub(crate) mod netcdf;
pub(crate) mod npy;
pub(crate) mod obj;
pub(crate) mod off;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
pub(crate) mod ply;
pub(crate) mod png;
#[cfg(feature = "shapefile")]
pub(crate) mod shapefile;
pub(crate) mod stl;
pub(crate) mod vtk;
#[cfg(feature = "vtu")]
pub(crate) mod vtu;
pub(crate) mod xlsx;
