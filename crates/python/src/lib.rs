#![doc = include_str!("../README.md")]

mod callback;
mod coordinates;
mod data;
mod domain;
mod filling;
mod hermite;
mod interpolator;
mod messages;
mod model;
mod outlines;
mod problem;
mod quadrature;
mod question;
mod recipe;
mod runtime;
mod surface;
mod tables;
mod tiles;
mod weights;

use pyo3::prelude::*;

/// Runs the `meshfree` command, and returns its exit code.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| meshfree_cli::run(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add(
        "OPTIONS",
        meshfree::fitting::OPTIONS.iter().map(|spec| spec.name).collect::<Vec<_>>(),
    )?;
    module.add_class::<interpolator::Interpolator>()?;
    module.add_class::<domain::Nodes>()?;
    module.add_class::<problem::Problem>()?;
    module.add_class::<problem::Assembly>()?;
    module.add_class::<data::Field>()?;
    module.add_class::<tables::File>()?;
    module.add_class::<coordinates::Coordinates>()?;
    module.add_function(wrap_pyfunction!(recipe::survey, module)?)?;
    module.add_function(wrap_pyfunction!(coordinates::directions, module)?)?;
    module.add_function(wrap_pyfunction!(coordinates::map_order, module)?)?;
    module.add_class::<model::Model>()?;
    module.add_class::<filling::Filling>()?;
    module.add_class::<hermite::Hermite>()?;
    module.add_class::<quadrature::Quadrature>()?;
    module.add_function(wrap_pyfunction!(weights::certify, module)?)?;
    module.add_class::<surface::Discretization>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(runtime::set_threads, module)?)?;
    module.add_function(wrap_pyfunction!(weights::formulas, module)?)?;
    module.add_function(wrap_pyfunction!(weights::rows, module)?)?;
    module.add_function(wrap_pyfunction!(weights::transfer, module)?)?;
    module.add_function(wrap_pyfunction!(runtime::set_watcher, module)?)?;
    module.add_function(wrap_pyfunction!(tiles::keys, module)?)?;
    module.add_function(wrap_pyfunction!(tiles::groups, module)?)?;
    module.add_function(wrap_pyfunction!(tiles::hold_data, module)?)?;
    module.add_function(wrap_pyfunction!(tiles::watched, module)?)?;
    module.add_function(wrap_pyfunction!(tiles::solve_tile, module)?)?;
    module.add_function(wrap_pyfunction!(tiles::summary, module)?)?;
    module.add_function(wrap_pyfunction!(tiles::nearest, module)?)
}
