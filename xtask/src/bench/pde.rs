//! Our side of the PDEs, at the coarsest spacing that reaches the error. `peers/pde.py` has the same problems.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, bail};
use meshfree::Operator;
use meshfree::pde::{
    BoundaryNode, Condition, Equation, Function, Mesh, Pde, Point, Polygons, Polyhedron, Spacing,
    Stepping, SurfaceSolver,
};
use ndarray::{Array1, array};

use super::inputs::{Inputs, Outcome};
use super::ours::timed;

const MESH_ERROR: f64 = 0.005;
const EIGEN_ERROR: f64 = 0.01;
const DOMAIN_ERROR: f64 = 1e-7;
/// Four steps of five stages make as many solves as the peer's twenty steps.
const STEP: f64 = 0.025;
/// Each try has this share of the spacing before.
const FINER: f64 = 0.9;

/// libigl's converged solution, which is kept between runs.
fn converged(name: &str, folder: &Path) -> Result<Vec<f64>> {
    let path = folder.join(format!("{name}.npy"));
    if !path.exists() {
        let mut script = Command::new(crate::python::interpreter()?);
        crate::python::output(
            script.arg(crate::root().join("xtask/peers/pde.py")).arg(name).arg(&path),
        )?;
    }
    Ok(ndarray_npy::read_npy::<_, Array1<f64>>(path)?.to_vec())
}

/// The worst of the three errors, as a share of what is allowed.
fn mesh_error(found: &[f64], truth: &[f64]) -> f64 {
    let count = (truth.len() - 10) / 2;
    let in_field = |(own, truth): (&[f64], &[f64])| {
        let range = truth.iter().copied().fold(f64::MIN, f64::max)
            - truth.iter().copied().fold(f64::MAX, f64::min);
        own.iter().zip(truth).fold(0.0, |most: f64, (a, b)| most.max((a - b).abs()))
            / range
            / MESH_ERROR
    };
    let in_values =
        found.iter().zip(truth).skip(2 * count + 1).map(|(a, b)| (a / b - 1.0).abs() / EIGEN_ERROR);
    found
        .chunks_exact(count)
        .zip(truth.chunks_exact(count))
        .map(in_field)
        .chain(in_values)
        .fold(0.0, f64::max)
}

/// Heat, Poisson and ten eigenvalues on a public mesh: at the usual spacing, or at the coarsest that will do.
pub(super) fn mesh(inputs: &Inputs, name: &str, is_usual: bool) -> Outcome {
    let data = std::env::var("MESHFREE_DATA")
        .context("MESHFREE_DATA must name the folder of the public data")?;
    let (given, truth) = (
        meshfree::io::Mesh::read(&Path::new(&data).join(format!("{name}.obj")))?,
        converged(name, &inputs.folder)?,
    );
    let mesh = Mesh::new(given.vertices.clone(), given.triangles)?;
    let usual = Polyhedron::usual_spacing(&mesh, f64::INFINITY);
    let mut dx = if is_usual { usual } else { 8.0 * usual };
    while dx >= usual {
        let (seconds, found) = timed(|| {
            let elements = Polyhedron::new(&mesh, dx)?;
            let (f, sampling) = (
                elements.function(&|[x, y, z]| x + y * z),
                elements.matrix_at(&Operator::value(), &given.vertices)?,
            );
            let (heat, steady) = (
                elements.heat(&f, &Stepping::until(0.1).with_step(STEP))?,
                elements.steady(1.0, &f)?.0,
            );
            Ok([sampling.multiply(&heat)?, sampling.multiply(&steady)?, elements.eigen(10)?.values]
                .concat())
        })?;
        if is_usual || mesh_error(&found, &truth) <= 1.0 {
            return Ok((seconds, array![[mesh_error(&found, &truth)]]));
        }
        dx *= FINER;
    }
    bail!("{name} does not reach the error at its usual spacing")
}

/// Poisson's equation on a square with a hole of 32 sides, which has a Neumann condition. The result is the RMSE.
fn solve_domain(waves: f64, spacing: Option<Spacing<'_>>, tolerance: f64) -> Outcome {
    let (a, b) = (3.0 * waves, 2.0 * waves);
    let exact = |[x, y, _]: Point| (a * x).sin() * (b * y).cos();
    let hole = (0..32)
        .map(|k| (f64::from(k) * std::f64::consts::TAU / 32.0).sin_cos())
        .map(|(y, x)| [0.4 * x, 0.4 * y]);
    let rings = vec![vec![[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]], hole.collect()];
    let flux = |node: &BoundaryNode| {
        let ([x, y, _], [nx, ny, _]) = (node.point, node.normal);
        a * (a * x).cos() * (b * y).cos() * nx - b * (a * x).sin() * (b * y).sin() * ny
    };
    let pde = Pde::new()
        .with_tolerance(tolerance)
        .with_condition("outer", |node| Condition::Dirichlet(exact(node.point)))
        .with_condition("hole1", |node| Condition::Neumann(flux(node)));
    let source = Function::of_position(|point| (a * a + b * b) * exact(point));
    let (seconds, u) = timed(|| {
        let equation = Equation::Poisson { shift: 0.0, source };
        Ok(pde.solve(&Polygons::new(rings, &[])?, spacing, &equation)?)
    })?;
    let errors: Array1<f64> =
        u.points().iter().zip(u.values()).map(|(&point, u)| exact(point) - u).collect();
    Ok((seconds, array![[errors.pow2().mean().unwrap_or(0.0).sqrt()]]))
}

pub(super) fn domain_at(spacing: f64) -> Outcome {
    solve_domain(1.0, Some(&|_| spacing), Pde::TOLERANCE)
}

/// With so many times the wave numbers and no spacing, at the loosest tolerance that reaches the error.
pub(super) fn domain_to_tolerance(waves: f64) -> Outcome {
    let mut tolerance = Pde::TOLERANCE;
    loop {
        let (seconds, error) = solve_domain(waves, None, tolerance)?;
        if error[(0, 0)] <= DOMAIN_ERROR {
            return Ok((seconds, error));
        }
        tolerance /= 2.0;
    }
}

pub(super) fn domain(_: &Inputs) -> Outcome {
    let mut spacing = 0.07;
    loop {
        let (seconds, error) = domain_at(spacing)?;
        if error[(0, 0)] <= DOMAIN_ERROR {
            return Ok((seconds, error));
        }
        spacing *= FINER;
    }
}
