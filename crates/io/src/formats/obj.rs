//! Wavefront OBJ.

use std::io::Write;

use meshfree_data::shape::Unstructured;

use crate::driver::{Driver, Holds};
use crate::mesh::{self, Fault, lines, number, vertex};
use crate::{Error, Output};

pub(crate) const DRIVER: Driver = Driver {
    name: "OBJ",
    recognises: |source| source.has_extension("obj"),
    read: |source| mesh::checked(&source, read(&source.text()?.0)),
    extensions: &["obj"],
    holds: Holds::Surface,
    fault: |layout| {
        layout
            .levels
            .is_empty()
            .then_some("OBJ holds no field; give --levels for isosurfaces, or write .ply or .vtu")
    },
    write: |layout, output, results_of| write(&mesh::of_results(layout, results_of)?, output),
    ..Driver::NONE
};

fn read(text: &str) -> Result<Unstructured, Fault> {
    let (mut mesh, joined, mut highest) =
        (Unstructured::default(), text.replace("\\\n", " "), (0, 0));
    for (line, mut words) in lines(&joined) {
        match words.next() {
            Some("v") => mesh.points.push(vertex(line, &mut words)?),
            Some("g" | "o") => {
                mesh.groups.extend(words.next().map(|name| (mesh.kinds.len(), name.to_owned())))
            }
            Some("f") => {
                // Indices count from 1, or back from the latest vertex.
                let row = |word: &str| {
                    let index = i64::from(number::<i32>(line, word.split('/').next())?);
                    Ok(if index < 0 { mesh.points.len() as i64 + index } else { index - 1 } as u32)
                };
                let corners = words.map(row).collect::<Result<Vec<_>, Fault>>()?;
                if corners.len() < 3 {
                    return Err((Some(line), "a face has fewer than three corners".to_owned()));
                }
                highest =
                    corners.iter().fold(highest, |highest, &corner| highest.max((corner, line)));
                mesh.push_face(&corners);
            }
            _ => {}
        }
    }
    if highest.1 > 0 && highest.0 as usize >= mesh.points.len() {
        return Err((
            Some(highest.1),
            format!("a face names a vertex that is not among the {}", mesh.points.len()),
        ));
    }
    Ok(mesh)
}

/// Writes isosurfaces, with a group for each level.
fn write(mesh: &Unstructured, output: &mut Output) -> Result<(), Error> {
    for [x, y, z] in &mesh.points {
        writeln!(output, "v {x} {y} {z}")?;
    }
    let mut group = None;
    for corners in mesh.cells() {
        let level = mesh.point_data[0].values[corners[0] as usize];
        if group.replace(level) != Some(level) {
            writeln!(output, "g level_{level}")?;
        }
        writeln!(output, "f {} {} {}", corners[0] + 1, corners[1] + 1, corners[2] + 1)?;
    }
    Ok(())
}
