//! `meshfree surface` on meshes and clouds.

use std::f64::consts::PI;

use meshfree::pde::{Mesh, Polyhedron, Stepping, SurfaceSolver};
use ndarray::{Axis, s};

use crate::command::{Folder, Run};
use crate::{largest, noise, sample};

pub(crate) fn eigenvalues(run: &Run) -> Vec<f64> {
    serde_json::from_value(
        serde_json::from_str::<serde_json::Value>(&run.stdout).unwrap()["eigenvalues"].take(),
    )
    .unwrap()
}

#[test]
fn the_error_falls_at_second_order_across_creases() {
    let folder = Folder::new();
    let table = |arguments: String| folder.run(&format!("surface {arguments} -o -")).table();
    assert!(
        largest(&table("heat --surface fold.obj --initial y-x --time 8".into()).column(3)) < 1e-7
    );
    let on_fold = |dx: f64| {
        let u = table(format!("poisson --surface fold.obj --rhs y-x --shift 1 --dx {dx}"));
        largest(
            &(sample(&u, |p| p[1] - p[0] - (p[1] - p[0]).sinh() / 1_f64.cosh())
                - u.slice(s![.., 3..])),
        )
    };
    assert!(on_fold(0.02) < 1e-3 && (3.0..5.0).contains(&(on_fold(0.04) / on_fold(0.02))));
    let [coarse, middle, fine] = [0.08, 0.04, 0.02].map(|dx| {
        table(format!("poisson --surface cube.obj --rhs x --shift 1 --dx {dx}")).column(3).abs()
    });
    assert!(largest(&(&fine - fine[0])) < 1e-4 && largest(&(&fine - &middle)) < 1e-3);
    assert!((3.0..5.0).contains(&(largest(&(&middle - &coarse)) / largest(&(&fine - &middle)))));
    folder
        .run("surface heat --surface cube.obj --method rbf-fd --dx 0.2 --initial x --time 0 -o -")
        .says("creases");
}

#[test]
fn concave_faces_keep_their_shape_and_a_jump_its_place() {
    let folder = Folder::new();
    let heat = |file: &str, time: f64| {
        folder
            .run(&format!("surface heat --surface {file} --initial 'x>1' --time {time} -o -"))
            .values()
    };
    assert!(largest(&(heat("L_prism.obj", 0.2) - heat("L_prism_ok.obj", 0.2))) < 1e-3);
    // Five of its 14 unit squares are warm.
    assert!(largest(&(heat("L_prism.obj", 200.0) - 5.0 / 14.0)) < 1e-4);
}

/// Three unit squares on one edge, each of slivers that meet in flat triangles; a square apart; and litter.
fn awkward() -> Mesh {
    let (mut vertices, mut triangles) = (vec![[9.0; 3]], Vec::new());
    for (dx, dy, z) in [(1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (-0.6, -0.8, 0.0), (1.0, 0.0, 5.0)] {
        let first = vertices.len() as u32;
        let flat = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.5, 0.5], [0.5, 1e-9]];
        vertices.extend(flat.map(|[s, t]| [s * dx, s * dy, z + t]));
        let faces = [
            [0, 1, 5],
            [5, 1, 2],
            [0, 5, 2],
            [0, 4, 2],
            [0, 4, 3],
            [3, 4, 2],
            [2, 4, 3],
            [1, 1, 2],
        ];
        triangles.extend(faces.map(|face| face.map(|corner| first + corner)));
    }
    Mesh::new(vertices, triangles).unwrap()
}

#[test]
fn awkward_meshes_keep_their_heat_and_their_spectrum() {
    let elements = Polyhedron::new(&awkward(), 0.04).unwrap();
    let mean =
        |u: &[f64]| elements.weights().iter().zip(u).map(|(weight, x)| weight * x).sum::<f64>();
    let initial = elements.function(&|[x, y, z]| f64::from(x > 0.3) + y * z);
    for time in [1e-3, 1.0, 1e6] {
        assert!(
            (mean(&elements.heat(&initial, &Stepping::until(time)).unwrap()) - mean(&initial))
                .abs()
                < 1e-12
        );
    }
    // Two pieces; two modes that vanish on the shared edge; then half a wave along a square.
    let values = elements.eigen(5).unwrap().values;
    assert_eq!(values[..2], [0.0; 2]);
    assert!(
        values[2..]
            .iter()
            .zip([0.25, 0.25, 1.0])
            .all(|(value, exact)| (value / (exact * PI * PI) - 1.0).abs() < 5e-3),
        "{values:?}"
    );
}

#[test]
fn edges_data_and_the_zero_shift() {
    let folder = Folder::new();
    folder.write("t.csv", "x,y,z\n0.5,0,0.1\n0,0.3,0.05\n");
    let run = folder.run(
        "surface poisson --surface fold.obj --rhs -2 --dirichlet 'edge=(y-x)^2+z' --at t.csv -o -",
    );
    assert!(largest(&(run.values() - ndarray::array![[0.35], [0.14]])) < 1e-4);
    let first = eigenvalues(
        &folder
            .run("surface eigen --surface fold.obj --dirichlet edge=0 --count 2 --json -o m.vtu"),
    )[0];
    assert!((first / (PI * PI * 25.25) - 1.0).abs() < 2e-3);
    folder.refuses(
        "surface poisson --surface cube.obj --rhs 1 --dirichlet edge=0 -o o.csv",
        "closed",
    );
    folder.refuses("surface eigen --surface fold.obj --dirichlet edge=1", "0 as the value");

    folder.write("d.csv", "s_0\n-1\n0\n1\n-1\n0\n1\n");
    let run =
        folder.run("surface poisson --surface fold.obj --data d.csv --rhs s_0 --shift 0 -o -");
    assert!(run.warnings().is_empty() && (run.values()[(2, 0)] - 1.0 / 3.0).abs() < 1e-4);
    folder.refuses(
        "surface poisson --surface fold.obj --data d.csv --rhs 's_0+1' -o u.ply",
        "too large by 1.000e0",
    );
    folder.run("surface poisson --surface fold.obj --data d.csv --rhs s_0 -o u.ply");
    assert!(
        (folder.run("surface heat --surface u.ply --initial '3*u' --time 0 -o -").values()[(2, 0)]
            - 1.0)
            .abs()
            < 1e-3
    );
    folder.refuses(
        "surface heat --surface cube.obj --data d.csv --initial s_0 --time 1 -o o.csv",
        "8 vertices",
    );
    folder.refuses(
        "surface heat --surface fold.obj --data d.csv --initial s --time 1 -o o.csv",
        "s_0",
    );

    let u = folder.run("surface poisson --surface sphere --rhs 2*z --shift 0 -o -").table();
    assert!(largest(&(&u.column(3) - &u.column(2))) < 1e-3);
    let values =
        eigenvalues(&folder.run("surface eigen --surface sphere --dx 0.2 --count 5 --json"));
    assert!(
        values
            .iter()
            .zip([0.0, 2.0, 2.0, 2.0, 6.0])
            .all(|(value, exact)| (value - exact).abs() < 0.1),
        "{values:?}"
    );
}

#[test]
fn two_species_turn_as_they_fade() {
    let folder = Folder::new();
    let line = "surface react --surface fold.obj --dx 0.03 --initial 'sin(pi*(y-x)/2)' --initial 0 --rate -v --rate u --diffusivity 0.1,0.1 --time 1";
    assert!(folder.run(&format!("{line} --frames 4 -o r.csv")).warnings().is_empty());
    for (file, time) in [("r_0000.csv", 0.0), ("r_0002.csv", 0.5), ("r.csv", 1_f64)] {
        let (row, size) =
            (folder.read_table(file).row(2).to_owned(), (-0.025 * PI * PI * time).exp());
        assert!(
            (row[3] - size * time.cos()).hypot(row[4] - size * time.sin()) < 1e-3,
            "{file}: {row}"
        );
    }
    folder.refuses(&format!("{line} --rate 1 -o o.csv"), "twice");
}

#[test]
fn a_noisy_cloud_gets_a_smooth_surface() {
    let folder = Folder::new();
    let normal = ndarray::concatenate![
        Axis(1),
        noise(1, 5000, 1.0),
        noise(2, 5000, 1.0),
        noise(3, 5000, 1.0)
    ];
    let sphere = &normal / &normal.pow2().sum_axis(Axis(1)).sqrt().insert_axis(Axis(1));
    folder.write_table("c.csv", "x,y,z", &(&sphere * &(noise(4, 5000, 0.01) + 1.0)));
    let run = folder.run("surface poisson --surface c.csv --rhs 3*z --shift 1 -o -");
    assert!(
        largest(&(run.says("smoothed at a scale").values() - sphere.slice(s![.., 2..]))) < 0.01,
        "{}",
        run.stderr
    );
}

#[test]
fn a_surface_takes_a_conductivity_a_source_and_a_flow() {
    let folder = Folder::new();
    let error = |arguments: &str, exact: fn(ndarray::ArrayView1<'_, f64>) -> f64| {
        let u = folder.run(&format!("surface {arguments} -o -")).table();
        largest(&(sample(&u, exact) - u.slice(s![.., 3..])))
    };
    // A quarter turn about z with no diffusion takes x to y.
    let turned = "heat --surface sphere --dx 0.15 --initial x --velocity -y,x,0 --conductivity 0";
    assert!(error(&format!("{turned} --time {}", PI / 2.0), |p| p[1]) < 2e-3);
    let driven = "heat --surface sphere --dx 0.15 --initial 0 --conductivity 0.5 --time 1";
    assert!(error(&format!("{driven} --source 'z*(1+t)'"), |p| p[2]) < 2e-3);
    let steady = "poisson --surface fold.obj --dx 0.02 --rhs y-x --shift 1 --conductivity 0.25";
    assert!(
        error(steady, |p| p[1] - p[0] - (2.0 * (p[1] - p[0])).sinh() / 2_f64.cosh() / 2.0) < 1e-3
    );
}

#[test]
fn a_seam_that_differs_by_rounding_is_closed() {
    let folder = Folder::new();
    let square = |offset: f64| {
        format!(
            "v 0 0 0\nv 1 0 0\nv 1 1 0\nv {offset} 0 0\nv 1 1 {offset}\nv 0 1 0\nf 1 2 3\nf 4 5 6\n"
        )
    };
    for offset in [0.0, 1e-8] {
        folder.write("seam.obj", square(offset));
        let values = eigenvalues(&folder.run("surface eigen --surface seam.obj --count 2 --json"));
        assert!((values[1] / (PI * PI) - 1.0).abs() < 1e-2, "{offset}: {values:?}");
    }
}
