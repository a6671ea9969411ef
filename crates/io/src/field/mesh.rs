//! Results on the targets' own mesh, or on the cells of a grid, or on bare points.

use ndarray::ArrayView2;

use super::vtk;
use crate::copied::Cells;
use crate::mesh::ply;
use crate::{Error, FieldFormat, FieldLayout, Output, Rows};
use meshfree_data::Grid;
use meshfree_data::shape::{Array, QUAD, Unstructured};

/// VTK's numbers for a segment and a hexahedron.
const LINE: u8 = 3;
const HEXAHEDRON: u8 = 12;

/// The mesh with the results as data on its points. They replace any data of the same name.
pub(super) fn with_results(layout: &FieldLayout, results: ArrayView2<'_, f64>) -> Unstructured {
    let mut mesh = layout.mesh.as_deref().cloned().unwrap_or_else(|| bare(&layout.rows));
    let copied = layout.copied.iter().filter(|_| layout.mesh.is_none()).filter_map(|column| {
        match &column.cells {
            Cells::Numbers(numbers) => Some(Array::of_doubles(&column.name, numbers.clone())),
            Cells::Texts(_) => None,
        }
    });
    let own = layout
        .results
        .iter()
        .zip(results.columns())
        .map(|(name, values)| Array::of_doubles(name, values.to_vec()));
    let added = Array::joined(&own.chain(copied).collect::<Vec<_>>());
    mesh.point_data.retain(|old| added.iter().all(|new| new.name != old.name));
    mesh.point_data.splice(..0, added);
    mesh
}

/// The targets' mesh and its triangles, if it is a surface or a cloud in space, which a picture can shade.
pub(super) fn surface(layout: &FieldLayout) -> Option<(&Unstructured, Vec<[u32; 3]>)> {
    let mesh = layout.mesh.as_deref().filter(|mesh| mesh.is_surface() && layout.axes.len() == 3)?;
    Some((mesh, mesh.triangles()))
}

fn bare(rows: &Rows) -> Unstructured {
    let points = rows.points(0..rows.count());
    let points = points
        .rows()
        .into_iter()
        .map(|point| [0, 1, 2].map(|axis| point.get(axis).copied().unwrap_or(0.0)));
    let mut mesh = Unstructured { points: points.collect(), ..Unstructured::default() };
    if let Rows::Grid(grid) = rows {
        add_cells(&mut mesh, grid);
    }
    mesh
}

fn add_cells(mesh: &mut Unstructured, grid: &Grid) {
    // The stride and the count of each axis that has cells.
    let stride = |axis: usize| grid.counts()[..axis].iter().product::<usize>();
    let axes: Vec<(usize, usize)> = (grid.counts().iter().enumerate())
        .filter(|(_, count)| **count > 1)
        .map(|(axis, &count)| (stride(axis), count))
        .collect();
    let (kind, offsets) = match axes[..] {
        [(x, _)] => (LINE, vec![0, x]),
        [(x, _), (y, _)] => (QUAD, vec![0, x, x + y, y]),
        [(x, _), (y, _), (z, _)] => (HEXAHEDRON, vec![0, x, x + y, y, z, x + z, x + y + z, y + z]),
        _ => return,
    };
    for node in (0..grid.nodes())
        .filter(|node| axes.iter().all(|(stride, count)| node / stride % count + 1 < *count))
    {
        mesh.push_cell(
            kind,
            &offsets.iter().map(|offset| (node + offset) as u32).collect::<Vec<_>>(),
        );
    }
}

/// Writes a mesh as PLY or in one of VTK's formats.
pub(crate) fn write(
    mut mesh: Unstructured,
    format: FieldFormat,
    output: &mut Output,
) -> Result<(), Error> {
    if format == FieldFormat::Ply {
        return ply::write(&mesh, output);
    }
    mesh.show_points();
    match format {
        FieldFormat::Vtk => vtk::write_mesh(&mesh, output),
        #[cfg(feature = "vtu")]
        FieldFormat::Vtu => crate::mesh::vtu::write(&mesh, output),
        _ => Err(Error::lacking()),
    }
}
