//! Legacy VTK, binary: structured points for a grid, and an unstructured grid for anything else.

use std::io::{Seek, SeekFrom};

use meshfree_data::Grid;
use meshfree_data::shape::{Array, Unstructured};

use crate::driver::{Driver, Holds};
use crate::file::output::{distinct, put};
use crate::layout::{Layout, Results};
use crate::{Error, Output, mesh};

pub(crate) const DRIVER: Driver = Driver {
    name: "legacy VTK",
    extensions: &["vtk"],
    holds: Holds::Volume,
    fault: |layout| {
        let has_polyhedra = layout.mesh.as_deref().is_some_and(|mesh| !mesh.faces.is_empty());
        has_polyhedra.then_some("legacy VTK cannot hold the mesh's polyhedra; write .vtu")
    },
    write: |layout, output, results_of| match layout.grid() {
        Some(grid) => write_grid(layout, grid, output, results_of),
        None => write_mesh(mesh::of_results(layout, results_of)?, output),
    },
    ..Driver::NONE
};

const HEADER: &str = "# vtk DataFile Version 3.0\nmeshfree\nBINARY\n";
/// VTK reads a name into 256 bytes, and some are left for a number that tells like names apart.
const MAX_NAME: usize = 240;

/// The name with `%20` and the like, cut between characters.
fn encoded(name: &str) -> String {
    let mut text = String::new();
    for c in name.chars() {
        let code: String = match c {
            '!'..='~' if c != '%' && c != '"' => c.to_string(),
            _ => c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect(),
        };
        if text.len() + code.len() > MAX_NAME {
            break;
        }
        text += &code;
    }
    text
}

/// The heading of each array, given its name and components. VTK loads one block of scalars alone,
/// so the others are a field.
fn headings<'a>(
    arrays: impl ExactSizeIterator<Item = (&'a str, usize)> + Clone,
    tuples: usize,
) -> Vec<String> {
    let (names, count) = (distinct(arrays.clone().map(|(name, _)| encoded(name))), arrays.len());
    let scalars = usize::from(arrays.clone().next().is_some_and(|(_, components)| components == 1));
    let heading = |(at, (name, (_, components))): (usize, (String, (&str, usize)))| match at {
        _ if at < scalars => format!("SCALARS {name} double 1\nLOOKUP_TABLE default\n"),
        _ if at == scalars => {
            format!("FIELD FieldData {}\n{name} {components} {tuples} double\n", count - scalars)
        }
        _ => format!("{name} {components} {tuples} double\n"),
    };
    names.into_iter().zip(arrays).enumerate().map(heading).collect()
}

fn put_doubles(output: &mut Output, numbers: impl Iterator<Item = f64>) -> Result<(), Error> {
    put(output, numbers.map(f64::to_be_bytes).collect::<Vec<_>>().as_flattened())
}

fn put_arrays(
    output: &mut Output,
    section: &str,
    arrays: &[Array],
    tuples: usize,
) -> Result<(), Error> {
    if !arrays.is_empty() {
        put(output, format!("{section} {tuples}\n").as_bytes())?;
    }
    for (array, heading) in arrays
        .iter()
        .zip(headings(arrays.iter().map(|array| (&*array.name, array.components)), tuples))
    {
        put(output, heading.as_bytes())?;
        put_doubles(output, array.values.iter().copied())?;
        put(output, b"\n")?;
    }
    Ok(())
}

fn write_mesh(mut mesh: Unstructured, output: &mut Output) -> Result<(), Error> {
    mesh.show_points();
    let count = mesh.kinds.len();
    put(
        output,
        format!("{HEADER}DATASET UNSTRUCTURED_GRID\nPOINTS {} double\n", mesh.points.len())
            .as_bytes(),
    )?;
    put_doubles(output, mesh.points.iter().flatten().copied())?;
    put(output, format!("\nCELLS {count} {}\n", count + mesh.corners.len()).as_bytes())?;
    let listed = mesh
        .cells()
        .flat_map(|cell| std::iter::once(cell.len() as u32).chain(cell.iter().copied()));
    put(output, listed.map(u32::to_be_bytes).collect::<Vec<_>>().as_flattened())?;
    put(output, format!("\nCELL_TYPES {count}\n").as_bytes())?;
    put(
        output,
        mesh.kinds
            .iter()
            .map(|&kind| u32::from(kind).to_be_bytes())
            .collect::<Vec<_>>()
            .as_flattened(),
    )?;
    put(output, b"\n")?;
    put_arrays(output, "POINT_DATA", &mesh.point_data, mesh.points.len())?;
    put_arrays(output, "CELL_DATA", &mesh.cell_data, count)
}

fn write_grid(
    layout: &Layout,
    grid: &Grid,
    output: &mut Output,
    results_of: Results<'_>,
) -> Result<(), Error> {
    let line = |value: &dyn Fn(usize) -> f64, absent: f64| {
        [0, 1, 2]
            .map(|axis| if axis < grid.counts().len() { value(axis) } else { absent }.to_string())
            .join(" ")
    };
    let counts = line(&|axis| grid.counts()[axis] as f64, 1.0);
    let origin = line(&|axis| grid.bounds()[axis].0, 0.0);
    let spacing =
        line(&|axis| if grid.spacing(axis) > 0.0 { grid.spacing(axis) } else { 1.0 }, 1.0);
    let nodes = grid.nodes();
    let header = format!(
        "{HEADER}DATASET STRUCTURED_POINTS\nDIMENSIONS {counts}\nORIGIN {origin}\nSPACING {spacing}\nPOINT_DATA {nodes}\n"
    );
    put(output, header.as_bytes())?;

    // The file holds one field after another, so each block is written in several places.
    let seek = |output: &mut Output, to: usize| {
        output.seek(SeekFrom::Start(to as u64)).map_err(Error::from)
    };
    let (mut at, mut starts) = (header.len(), Vec::new());
    for heading in headings(layout.results.iter().map(|name| (&**name, 1)), nodes) {
        put(output, heading.as_bytes())?;
        starts.push(at + heading.len());
        at += heading.len() + 8 * nodes + 1;
        seek(output, at - 1)?;
        put(output, b"\n")?;
    }
    for block in layout.blocks(0..nodes, 1) {
        for (column, start) in results_of(block.clone())?.columns().into_iter().zip(&starts) {
            seek(output, start + 8 * block.start)?;
            put_doubles(output, column.iter().copied())?;
        }
    }
    Ok(())
}
