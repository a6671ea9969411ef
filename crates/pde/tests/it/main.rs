//! Tests of the PDE solvers. `cargo xtask experiment` compares them with reference values.
#![cfg(test)]

mod elements;
mod lattice;
mod solids;

use std::f64::consts::{PI, TAU};

use meshfree_core::Operator;
use meshfree_core::points::halton;
use meshfree_pde::{
    Blend, Circle, Cloud, Discretization, Error, LevelSet, Mesh, Parametric, Point, Scheme, Sphere,
    Stepping, Surface, Torus,
};

fn gap(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap()
}

/// The error at time ½ from `y`, which decays at the rate `dimension - 1` on the unit circle or sphere.
fn heat_error(surface: &dyn Surface, dx: f64, scheme: Scheme, explicit: bool) -> f64 {
    let grid = Discretization::new(surface, dx, scheme).unwrap();
    let u =
        grid.heat(&grid.function(|p| p[1]), &Stepping::until(0.5).with_explicit(explicit)).unwrap();
    gap(&u, &grid.function(|p| p[1] * (0.5 - 0.5 * surface.dimension() as f64).exp()))
}

#[test]
fn every_description_of_a_surface_finds_the_same_closest_points() {
    let on_torus = |[a, b]: [f64; 2]| {
        [(1.0 + 0.5 * b.cos()) * a.cos(), (1.0 + 0.5 * b.cos()) * a.sin(), 0.5 * b.sin()]
    };
    let (vertices, triangles) = Torus::STANDARD.cover(0.03);
    let others: [(Box<dyn Surface>, f64); 4] = [
        (Box::new(Parametric::surface(on_torus, [(0.0, TAU); 2], [true; 2]).unwrap()), 1e-7),
        (
            Box::new(
                LevelSet::new(
                    |[x, y, z]| (x.hypot(y) - 1.0).powi(2) + z * z - 0.25,
                    &[(-2.0, 2.0); 3],
                )
                .unwrap(),
            ),
            1e-6,
        ),
        (Box::new(Cloud::new(ndarray::aview2(&vertices)).unwrap()), 1e-3),
        (Box::new(Mesh::new(vertices, triangles).unwrap()), 1e-2),
    ];
    for at in halton(300, 3).rows() {
        let point: Point = on_torus([TAU * at[0], TAU * at[1]]).map(|x| x + 0.2 * (at[2] - 0.5));
        for (surface, tolerance) in &others {
            assert!(
                gap(&surface.closest_point(point), &Torus::STANDARD.closest_point(point))
                    < *tolerance,
                "{tolerance}"
            );
        }
    }
    let arc = Parametric::curve(|t| [t.cos(), t.sin()], (0.0, PI), false).unwrap();
    assert!(gap(&arc.closest_point([0.9, -0.2, 0.0]), &[1.0, 0.0, 0.0]) < 1e-9);
}

#[test]
fn every_scheme_solves_the_heat_equation() {
    for (surface, dx) in [(&Circle::UNIT as &dyn Surface, 0.05), (&Sphere::UNIT, 0.2)] {
        let space = Scheme::thesis_space(surface).unwrap();
        let patches = [Blend::Nearest, Blend::Smooth]
            .map(|blend| Scheme::direct_partition(space.clone(), surface, dx, blend).unwrap());
        for scheme in [
            Scheme::Auto,
            Scheme::Robust,
            Scheme::RuuthMerriman,
            Scheme::rbf_fd(space, surface.dimension()),
        ]
        .into_iter()
        .chain(patches)
        {
            let explicit = !matches!(scheme, Scheme::Auto | Scheme::Robust);
            let error = heat_error(surface, dx, scheme, explicit);
            assert!(error < 0.5 * dx * dx + 1e-3, "{error} at {dx}");
        }
    }
}

#[test]
fn a_cloud_of_twenty_thousand_points_is_as_good_as_the_sphere() {
    let points: Vec<Point> = halton(20_000, 2)
        .rows()
        .into_iter()
        .map(|p| (2.0 * p[0] - 1.0, TAU * p[1]))
        .map(|(z, a)| [(1.0 - z * z).sqrt() * a.cos(), (1.0 - z * z).sqrt() * a.sin(), z])
        .collect();
    assert!(
        heat_error(&Cloud::new(ndarray::aview2(&points)).unwrap(), 0.05, Scheme::Auto, false)
            < 1e-3
    );
}

#[test]
fn the_gradient_is_tangential_and_a_reaction_is_integrated() {
    let grid = Discretization::new(&Sphere::UNIT, 0.1, Scheme::Auto).unwrap();
    let z = grid.function(|p| p[2]);
    assert!(
        gap(
            &grid.matrix(&Operator::partial(&[1])).unwrap().multiply(&z).unwrap(),
            &grid.function(|p| -p[0] * p[2])
        ) < 1e-3
    );
    let rotation =
        |_, u: &[&[f64]]| Ok::<_, Error>(vec![u[1].to_vec(), u[0].iter().map(|u| -u).collect()]);
    let u = grid
        .react(
            &[(0.5, z.clone()), (0.5, vec![0.0; z.len()])],
            rotation,
            &Stepping::until(1.0).with_step(0.01),
        )
        .unwrap();
    assert!(gap(&u[0], &grid.function(|p| p[2] * (-1.0_f64).exp() * 1_f64.cos())) < 1e-3);
}

fn cuboid(size: Point) -> Mesh {
    let corners = (0..8)
        .map(|k| [0, 1, 2].map(|axis| size[axis] * (f64::from(k >> axis & 1) - 0.47)))
        .collect();
    let faces =
        [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]];
    Mesh::new(
        corners,
        faces.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d], [a, a, b]]).collect(),
    )
    .unwrap()
}

#[test]
fn creases_thin_parts_and_open_edges_stay_within_the_initial_range() {
    let band = |k: u32| {
        let (angle, side) = (TAU * f64::from(k / 2) / 60.0, f64::from(k % 2) * 0.3 - 0.15);
        let radius = 0.4 + side * (angle / 2.0).cos();
        [radius * angle.cos(), radius * angle.sin(), side * (angle / 2.0).sin()]
    };
    let moebius =
        Mesh::new((0..122).map(band).collect(), (0..120).map(|k| [k, k + 1, k + 2]).collect())
            .unwrap();
    let spike = Mesh::new(
        vec![[0.0; 3], [0.3, 0.0, 0.0], [0.1, 0.2, 0.0], [0.1, 0.1, 1.0]],
        vec![[0, 1, 2], [0, 1, 3], [1, 2, 3], [0, 2, 3]],
    )
    .unwrap();
    for (shape, mesh) in
        [cuboid([0.7; 3]), cuboid([0.9, 0.6, 0.05]), cuboid([0.9, 0.1, 0.01]), spike, moebius]
            .iter()
            .enumerate()
    {
        for dx in [0.1, 0.07, 0.04, 0.02] {
            let grid = Discretization::new(mesh, dx, Scheme::Auto).unwrap();
            let start = grid.function(|[x, y, z]| x + y * z);
            let (low, high) = meshfree_core::points::bounds(
                ndarray::aview1(&start).insert_axis(ndarray::Axis(1)),
            )[0];
            let u = grid.heat(&start, &Stepping::until(0.1)).unwrap();
            assert!(
                u.iter().all(|u| (u - low.midpoint(high)).abs() <= 0.55 * (high - low)),
                "shape {shape} at {dx}"
            );
        }
    }
}

#[test]
fn a_coarse_grid_gets_advice_a_fine_one_is_refused_and_divergence_is_an_error() {
    let coarse = Discretization::new(&Torus::STANDARD, 0.25, Scheme::Auto).unwrap();
    assert!(matches!(coarse.scheme(), Scheme::Robust));
    assert_eq!(
        Discretization::new(&Torus::STANDARD, coarse.finer_spacing().unwrap(), Scheme::Auto)
            .unwrap()
            .finer_spacing(),
        None
    );
    assert!(matches!(
        Discretization::new(&Sphere::UNIT, 1e-6, Scheme::Auto),
        Err(Error::TooFine { .. })
    ));
    let outcome = coarse
        .heat(&coarse.function(|p| p[0]), &Stepping::until(9.0).with_explicit(true).with_step(0.1));
    assert!(matches!(outcome, Err(Error::Diverged(_))));
}

#[test]
fn a_sparse_crate_accepts_the_matrix() {
    let nodes = halton(200, 2);
    let local = meshfree_local::Local::new(
        nodes.view(),
        meshfree_saddle::Space::new(meshfree_kernels::Power::CUBIC),
    )
    .unwrap();
    let (offsets, indices, values) =
        meshfree_pde::differentiation_matrix(&local, Operator::partial(&[1]), nodes.view())
            .unwrap()
            .into_parts();
    let matrix = sprs::CsMat::new((200, 200), offsets, indices, values);
    assert!(matrix.outer_iterator().all(|row| {
        (row.iter().map(|(j, weight)| weight * nodes[(j, 0)]).sum::<f64>() - 1.0).abs() < 1e-10
    }));
}
