//! Poisson's equation on scattered nodes in a five-pointed star, with a Dirichlet condition on the
//! upper half of its boundary and a Neumann condition on the lower. It prints the order of convergence.

use std::f64::consts::TAU;

use meshfree_core::Operator;
use meshfree_kernels::Power;
use meshfree_linalg::{Sparse, SparseLu};
use meshfree_local::Local;
use meshfree_pde::{Error, differentiation_matrix};
use meshfree_saddle::{Functional, Space};
use ndarray::{Array2, Axis, s};

fn radius(angle: f64) -> f64 {
    0.8 + 0.15 * (5.0 * angle).cos()
}

fn exact([x, y]: [f64; 2]) -> f64 {
    (2.0 * x).sin() * y.exp()
}

/// The root mean square error with nodes about `h` apart.
fn solve(h: f64) -> Result<f64, Error> {
    let count = (6.2 / h) as usize;
    let angles: Vec<f64> = (0..count).map(|k| TAU * (k as f64 + 0.5) / count as f64).collect();
    let on_boundary = |angle: f64| [radius(angle) * angle.cos(), radius(angle) * angle.sin()];
    let normal = |angle: f64| {
        let (ahead, behind) = (on_boundary(angle + 1e-6), on_boundary(angle - 1e-6));
        let length = (ahead[0] - behind[0]).hypot(ahead[1] - behind[1]);
        [(ahead[1] - behind[1]) / length, (behind[0] - ahead[0]) / length]
    };
    // Vogel's spiral is scattered, yet never has two nodes close together.
    let spiral = (0..(TAU / 2.0 / (h * h)) as usize)
        .map(|k| (h * ((k as f64 + 0.5) / (TAU / 2.0)).sqrt(), 2.399963229728653 * k as f64));
    let inside = spiral
        .filter(|&(r, angle)| r < radius(angle) - 0.6 * h)
        .map(|(r, angle)| [r * angle.cos(), r * angle.sin()]);
    // A ghost node outside each boundary node lets the equation hold on the boundary too.
    let ghosts = angles
        .iter()
        .map(|&angle| [0, 1].map(|axis| on_boundary(angle)[axis] + 0.7 * h * normal(angle)[axis]));
    let points: Vec<[f64; 2]> =
        angles.iter().map(|&angle| on_boundary(angle)).chain(inside).chain(ghosts).collect();
    let (nodes, real) = (Array2::from(points.clone()), points.len() - count);

    let local =
        Local::new(nodes.view(), Space::new(Power::QUINTIC).with_degree(4))?.with_neighbors(36)?;
    let laplacian =
        differentiation_matrix(&local, Operator::laplacian(2), nodes.slice(s![..real, ..]))?;
    let term = |coefficient: &dyn Fn(f64) -> f64, orders: &[usize]| {
        Functional::varying(
            angles.iter().map(|&angle| coefficient(angle)),
            Operator::partial(orders),
        )
    };
    let lower = |angle: f64| f64::from(angle.sin() < 0.0);
    let condition = term(&|angle| 1.0 - lower(angle), &[])
        + term(&|angle| lower(angle) * normal(angle)[0], &[1])
        + term(&|angle| lower(angle) * normal(angle)[1], &[0, 1]);
    let boundary = differentiation_matrix(&local, condition, nodes.slice(s![..count, ..]))?;
    let system = Sparse::from_rows((points.len(), points.len()), |i, row| {
        row.extend(if i < real {
            laplacian.scaled_row(i, 1.0)
        } else {
            boundary.scaled_row(i - real, 1.0)
        });
        Ok::<_, Error>(())
    })?;

    let flux = |[x, y]: [f64; 2], [nx, ny]: [f64; 2]| {
        (2.0 * nx * (2.0 * x).cos() + ny * (2.0 * x).sin()) * y.exp()
    };
    let given = angles.iter().zip(&points).map(|(&angle, &point)| {
        if angle.sin() < 0.0 { flux(point, normal(angle)) } else { exact(point) }
    });
    let mut u: ndarray::Array1<f64> =
        points[..real].iter().map(|&point| -3.0 * exact(point)).chain(given).collect();
    SparseLu::new(system)?.solve(u.view_mut().insert_axis(Axis(1)))?;
    Ok((points[..real].iter().zip(&u).map(|(&point, u)| (u - exact(point)).powi(2)).sum::<f64>()
        / real as f64)
        .sqrt())
}

fn main() -> Result<(), Error> {
    let spacings = [0.08, 0.04, 0.02, 0.01];
    let errors = spacings.iter().map(|&h| solve(h)).collect::<Result<Vec<_>, _>>()?;
    spacings
        .iter()
        .zip(&errors)
        .for_each(|(h, error)| println!("h = {h:<5} rms error {error:.2e}"));
    let order = (errors[0] / errors[3]).log2() / 3.0;
    println!("order {order:.1}");
    assert!(order > 2.8, "degree 4 gives a second derivative to order 3");
    Ok(())
}
