//! STL, binary or as text.

use meshfree_data::shape::Unstructured;

use crate::driver::Driver;
use crate::mesh::{self, Fault, lines, vertex};

pub(crate) const DRIVER: Driver = Driver {
    name: "STL",
    recognises: |source| source.has_extension("stl"),
    read: |source| {
        mesh::checked(&source, corners(source.bytes()?).map(|all| Unstructured::welded(&all)))
    },
    ..Driver::NONE
};

/// The corners of each triangle in turn.
fn corners(bytes: &[u8]) -> Result<Vec<[f64; 3]>, Fault> {
    // A binary file may start with `solid` too, so its length decides.
    let declared = bytes
        .get(80..84)
        .and_then(|count| count.try_into().ok())
        .map(|count| u64::from(u32::from_le_bytes(count)));
    if declared.is_some_and(|count| 84 + 50 * count == bytes.len() as u64) {
        let corner = |bytes: &[u8]| {
            std::array::from_fn(|axis| f64::from(f32::from_le_bytes(bytes.as_chunks().0[axis])))
        };
        return Ok(bytes[84..]
            .chunks_exact(50)
            .flat_map(|facet| facet[12..48].chunks_exact(12).map(corner))
            .collect());
    }
    let (text, mut corners) = (String::from_utf8_lossy(bytes).to_lowercase(), Vec::new());
    for (line, mut words) in lines(&text) {
        if words.next() == Some("vertex") {
            corners.push(vertex(line, &mut words)?);
        }
    }
    if text.contains("endsolid") && corners.len() % 3 == 0 {
        Ok(corners)
    } else {
        Err((None, "it is cut short".to_owned()))
    }
}
