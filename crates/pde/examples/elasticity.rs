//! Linear elasticity from the nodes and their matrices: a cantilever in plane stress, against the exact
//! solution of Timoshenko and Goodier (1970, section 21).

use meshfree_pde::linalg::{Sparse, SparseLu};
use meshfree_pde::ndarray::Array2;
use meshfree_pde::{Error, Nodes, Operator, Point, Polygons};

/// Poisson's ratio; and Lamé's constants in plane stress, for a Young's modulus of 1.
const NU: f64 = 0.3;
const LAMBDA: f64 = NU / (1.0 - NU * NU);
const MU: f64 = 0.5 / (1.0 + NU);
/// The beam's length. Its height is 1, so its moment of area is a twelfth.
const LENGTH: f64 = 4.0;

/// The displacement under a unit load at the free end, which is at x = 0.
fn exact([x, y, _]: Point) -> [f64; 2] {
    let along = 2.0 * y * (3.0 * (x * x - LENGTH * LENGTH) - (2.0 + NU) * y * y + 1.5 * (1.0 + NU));
    [
        -along,
        6.0 * NU * x * y * y + 2.0 * (x.powi(3) - 3.0 * LENGTH * LENGTH * x + 2.0 * LENGTH.powi(3)),
    ]
}

fn main() -> Result<(), Error> {
    let outline = vec![[0.0, -0.5], [LENGTH, -0.5], [LENGTH, 0.5], [0.0, 0.5]];
    let wall = ("wall".to_owned(), vec![[LENGTH, -0.5], [LENGTH, 0.5]]);
    let nodes = Nodes::new(&Polygons::new(vec![outline], &[wall])?, &|_| 0.1)?.with_degree(4)?;
    let is_wall: Vec<bool> = nodes.parts().iter().map(|names| names[0] == "wall").collect();
    let nodes = nodes.with_ghosts(|part| !is_wall[part])?;
    let (points, size) = (nodes.points(), nodes.points().len() + nodes.ghosts().len());
    let matrix = |text: &str| nodes.matrix_at(Operator::parse(text, 2)?, points);
    let (slopes, curvatures) =
        ([matrix("dx")?, matrix("dy")?], [matrix("dxx")?, matrix("dxy")?, matrix("dyy")?]);

    // A node's condition takes the row of its ghost, or else its own.
    let mut conditions = vec![None; size];
    for (row, node) in nodes.boundary() {
        let ghost = nodes.ghosts().position(|(owner, _)| owner == row);
        conditions[ghost.map_or(row, |ghost| points.len() + ghost)] = Some((row, *node));
    }
    let (mut system, mut sides) = (Sparse::new(2 * size), Array2::zeros((2 * size, 1)));
    for (i, place) in (0..2).flat_map(|i| (0..size).map(move |place| (i, place))) {
        let (mut entries, row) = (Vec::new(), conditions[place].map_or(place, |(row, _)| row));
        let mut add = |factor: f64, matrix: &Sparse, component: usize| {
            entries.extend(
                matrix
                    .scaled_row(row, factor)
                    .map(|(column, x)| (column + (component * size) as u32, x)),
            );
        };
        match conditions[place] {
            // Navier's equation: μ Δu + (λ + μ) grad div u = 0.
            None => (0..2).for_each(|j| {
                add(MU, &curvatures[2 * j], i);
                add(LAMBDA + MU, &curvatures[i + j], j);
            }),
            Some((_, node)) if is_wall[node.part] => {
                entries.push(((i * size + row) as u32, 1.0));
                sides[(i * size + place, 0)] = exact(node.point)[i];
            }
            // The traction, which is a parabola of shear at the free end and nothing along the beam.
            Some((_, node)) => {
                for (j, normal) in node.normal.into_iter().enumerate().take(2) {
                    add(LAMBDA * node.normal[i], &slopes[j], j);
                    add(MU * normal, &slopes[j], i);
                    add(MU * normal, &slopes[i], j);
                }
                sides[(i * size + place, 0)] =
                    (6.0 * node.point[1].powi(2) - 1.5) * node.normal[1 - i];
            }
        }
        system.push_row(&mut entries)?;
    }
    SparseLu::new(system)?.solve(sides.view_mut())?;

    let misses = points
        .iter()
        .enumerate()
        .map(|(row, &point)| (sides[(size + row, 0)] - exact(point)[1]).abs());
    let error = misses.fold(0.0, f64::max) / exact([0.0; 3])[1];
    println!("{} nodes: the deflection is right to {error:.1e} of the tip's", points.len());
    assert!(error < 1e-6);
    Ok(())
}
