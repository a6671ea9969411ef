//! Solutions in solids, against exact ones.

use std::f64::consts::{PI, TAU};

use meshfree_pde::Condition::{Dirichlet, Neumann};
use meshfree_pde::{Mesh, Pde, Point, Solid};

use crate::elements::{error, steady};

/// A section that the origin sees whole, drawn out along z and then moved.
fn prism(section: &[[f64; 2]], height: f64, moved: impl Fn(Point) -> Point) -> Solid {
    let count = section.len() as u32;
    let layer = |z: f64| section.iter().map(move |&[x, y]| [x, y, z]);
    let vertices = layer(0.0).chain(layer(height)).map(moved).collect();
    let side = |k: u32| {
        [[k, (k + 1) % count, k + count], [(k + 1) % count, (k + 1) % count + count, k + count]]
    };
    let caps = |k: u32| [[0, k, k + 1], [count, count + k, count + k + 1]];
    let triangles = (0..count).flat_map(side).chain((1..count - 1).flat_map(caps)).collect();
    Solid::new(Mesh::new(vertices, triangles).unwrap(), &[]).unwrap()
}

/// The origin, and an arc of the unit circle.
fn sector(angle: f64, sides: u32) -> Vec<[f64; 2]> {
    let arc = (0..=sides).map(|k| (angle * f64::from(k) / f64::from(sides)).sin_cos());
    [[0.0; 2]].into_iter().chain(arc.map(|(y, x)| [x, y])).collect()
}

#[test]
fn a_quadratic_is_exact_in_thin_sharp_and_turned_solids() {
    let turned = |[x, y, z]: Point| [0.6 * x + 0.8 * z + 30.0, y, 0.6 * z - 0.8 * x];
    let exact = |[x, y, z]: Point| (x - 30.0).powi(2) + y * z;
    for (angle, sides, height) in [(0.1, 1, 1.0), (6.2, 12, 0.01), (4.0, 40, 5.0), (4.7, 3, 1.0)] {
        // Fluxes alone are right only if the cells fill the solid, and their walls are its faces.
        let pde = Pde::new().with_condition("all", |at| {
            let ([x, y, z], [nx, ny, nz]) = (at.point, at.normal);
            Neumann(2.0 * (x - 30.0) * nx + z * ny + y * nz)
        });
        let solution = steady(&pde, &prism(&sector(angle, sides), height, turned), (-2.0).into());
        let level = solution.values()[(0, 0)] - exact(solution.points()[0]);
        assert!(error(&solution, |at| exact(at) + level) < 1e-6, "{angle}");
    }
}

#[test]
fn the_estimate_covers_the_error_beside_a_reentrant_edge() {
    let exact = |[x, y, _]: Point| {
        x.hypot(y).powf(2.0 / 3.0) * (2.0 / 3.0 * (y.atan2(x) + 1e-9).rem_euclid(TAU)).sin()
    };
    let pde =
        Pde::new().with_condition("all", |at| Dirichlet(exact(at.point))).with_tolerance(3e-3);
    let solution = steady(&pde, &prism(&sector(1.5 * PI, 3), 0.5, |at| at), 0.0.into());
    let away = |at: Point| if at[0].hypot(at[1]) > 0.05 { exact(at) } else { f64::NAN };
    let (error, estimate) = (error(&solution, away), solution.error());
    assert!(error <= estimate && estimate <= 3e-3, "{error} {estimate}");
}
