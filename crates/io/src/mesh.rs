//! What the formats of meshes share.
//!
//! Their readers are the project's own, so that a fault names its line and no count in a header is
//! trusted with an allocation.

use std::str::{FromStr, SplitWhitespace};

use meshfree_data::Grid;
use meshfree_data::shape::{Array, QUAD, Unstructured};
use meshfree_data::text::excerpt;

use crate::driver::Contents;
use crate::file::source::Source;
use crate::layout::{Layout, Results, Rows};
use crate::{Error, contour};

/// VTK's numbers for a segment and a hexahedron.
const LINE: u8 = 3;
const HEXAHEDRON: u8 = 12;

/// What is wrong with a mesh, and on which line if it has lines.
pub(crate) type Fault = (Option<usize>, String);

/// The mesh that a reader found, if it is whole.
pub(crate) fn checked(
    source: &Source<'_>,
    found: Result<Unstructured, Fault>,
) -> Result<Contents, Error> {
    let checked = found
        .and_then(|mesh| mesh.fault().map_or(Ok(mesh), |problem| Err((None, problem.to_owned()))));
    checked.map(|mesh| Contents::Mesh(mesh.into())).map_err(|(line, problem)| Error::File {
        file: source.name.clone(),
        line,
        problem: format!("is not a usable mesh: {problem}; export it again"),
    })
}

/// The words of each line that has any outside a comment, and its number.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (usize, SplitWhitespace<'_>)> {
    (1..)
        .zip(text.lines())
        .map(|(line, text)| (line, text.split('#').next().unwrap_or("").split_whitespace()))
        .filter(|(_, words)| words.clone().next().is_some())
}

pub(crate) fn number<T: FromStr>(line: usize, word: Option<&str>) -> Result<T, Fault> {
    let problem = || {
        word.map_or("a number is missing".to_owned(), |word| {
            format!("`{}` is not the number expected", excerpt(word))
        })
    };
    word.and_then(|word| word.parse().ok()).ok_or_else(|| (Some(line), problem()))
}

pub(crate) fn vertex(line: usize, words: &mut SplitWhitespace<'_>) -> Result<[f64; 3], Fault> {
    Ok([number(line, words.next())?, number(line, words.next())?, number(line, words.next())?])
}

/// The isosurfaces, if there are levels. Else it is the targets' own mesh, the cells of a grid or bare points, with
/// the results as data on the points. They replace any data of the same name.
pub(crate) fn of_results(layout: &Layout, results_of: Results<'_>) -> Result<Unstructured, Error> {
    let results = layout.whole(results_of)?;
    if let Some(grid) = layout.grid().filter(|_| !layout.levels.is_empty()) {
        return Ok(contour::surfaces(grid, results.column(0), &layout.levels));
    }
    let mut mesh = layout.mesh.as_deref().cloned().unwrap_or_else(|| bare(&layout.rows));
    let copied = layout.copied.iter().filter(|_| layout.mesh.is_none());
    let copied =
        copied.filter_map(|column| Some(Array::of_doubles(&column.name, column.numbers.clone()?)));
    let own = layout
        .results
        .iter()
        .zip(results.columns())
        .map(|(name, values)| Array::of_doubles(name, values.to_vec()));
    let added = Array::joined(&own.chain(copied).collect::<Vec<_>>());
    mesh.point_data.retain(|old| added.iter().all(|new| new.name != old.name));
    mesh.point_data.splice(..0, added);
    Ok(mesh)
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
