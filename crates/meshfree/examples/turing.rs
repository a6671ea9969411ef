//! Grows a Turing pattern on a mesh, by Schnakenberg's reaction.
//!
//! `cargo run --release --example turing -- MESH OUT.png [CELLS]`, where `CELLS` is the number of
//! spacings across the mesh. The output may also be `.vtk` or `.ply`.

use std::path::Path;

use meshfree::io::{self, MeshFormat, Output};
use meshfree::pde::{Mesh, Polyhedron, Stepping, SurfaceSolver};
use meshfree::{Error, Operator};

fn main() -> Result<(), Error> {
    let arguments: Vec<String> = std::env::args().collect();
    let usage = || Error::Invalid("usage: turing MESH OUT.png [CELLS]".to_owned());
    let (input, path) = arguments
        .get(1)
        .zip(arguments.get(2))
        .map(|(input, path)| (Path::new(input), Path::new(path)))
        .ok_or_else(usage)?;
    let cells: f64 = arguments.get(3).map_or(Ok(70.0), |text| text.parse()).map_err(|_| usage())?;
    let (format, mut output, mesh) = (
        MeshFormat::of(path).ok_or_else(usage)?,
        Output::create(path, &[input])?,
        io::Mesh::read(input)?,
    );

    let bounds = meshfree::points::bounds(meshfree::ndarray::aview2(&mesh.vertices));
    let dx = bounds.iter().map(|(low, high)| high - low).fold(0.0, f64::max) / cells;
    let grid = Polyhedron::new(&Mesh::new(mesh.vertices.clone(), mesh.triangles.clone())?, dx)?;
    // The steady state is u = 1, v = 0.9. With these diffusivities, spots grow about nine cells apart.
    let ripple = grid.function(&|point| {
        1.0 + 0.1
            * (point.iter().zip([0.9, 1.3, 1.7]).map(|(x, k)| (k * x / dx).sin()).sum::<f64>()
                * 2.0)
                .sin()
    });
    let fields = [(0.6 * dx * dx, ripple), (12.0 * dx * dx, grid.function(&|_| 0.9))];
    let mut reaction = |_, fields: &[&[f64]]| {
        let rates =
            fields[0].iter().zip(fields[1]).map(|(u, v)| (0.1 - u + u * u * v, 0.9 - u * u * v));
        Ok(<[Vec<f64>; 2]>::from(rates.collect::<(Vec<_>, Vec<_>)>()).into())
    };
    let pattern = grid.react(&fields, &mut reaction, &Stepping::until(30.0).with_step(0.1))?;
    let at_vertices = grid
        .matrix_at(&Operator::value(), &mesh.vertices)?
        .multiply(&pattern[0])
        .map_err(meshfree::pde::Error::from)?;
    mesh.write(format, "u", &at_vertices, &mut output)?;
    Ok(output.commit()?)
}
