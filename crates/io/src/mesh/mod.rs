//! Meshes and point clouds.
//!
//! The readers are the project's own, so that a fault names its line and no count in a header is
//! trusted with an allocation.

pub(crate) mod ply;
mod simple;
#[cfg(feature = "vtu")]
pub(crate) mod vtu;

use meshfree_data::shape::{Array, Scalar, Unstructured};

use crate::{Error, input};

fn extension(name: &str) -> String {
    let name = name.to_lowercase();
    name.trim_end_matches(".gz")
        .trim_end_matches(".xz")
        .rsplit_once('.')
        .map_or("", |(_, extension)| extension)
        .to_owned()
}

/// What is wrong with a mesh, and on which line if it has lines.
type Fault = (Option<usize>, String);

/// Whether the name ends in `.obj`, `.ply`, `.stl` or `.off`, compressed or not.
pub(crate) fn is_named(name: &str) -> bool {
    ["obj", "ply", "stl", "off"].contains(&extension(name).as_str())
}

pub(crate) fn is_ply(bytes: &[u8]) -> bool {
    bytes.starts_with(b"ply\nformat") || bytes.starts_with(b"ply\r\nformat")
}

/// Reads OBJ, OFF, PLY or STL.
pub(crate) fn parse(name: &str, bytes: &[u8]) -> Result<Unstructured, Error> {
    let text = || input::decode(name, bytes, None).map(|(text, _)| text);
    let mesh = match extension(name).as_str() {
        "obj" => simple::obj(&text()?),
        "off" => simple::off(&text()?),
        "stl" => simple::stl(bytes).map(|corners| Unstructured::welded(&corners)),
        own if own == "ply" || is_ply(bytes) => ply::read(bytes),
        _ => Err((None, "its name does not end in .obj, .ply, .stl or .off".to_owned())),
    };
    let checked = mesh
        .and_then(|mesh| mesh.fault().map_or(Ok(mesh), |problem| Err((None, problem.to_owned()))));
    checked.map_err(|(line, problem)| Error::File {
        file: name.to_owned(),
        line,
        problem: format!("is not a usable mesh: {problem}; export it again"),
    })
}
