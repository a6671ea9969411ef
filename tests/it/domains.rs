//! `meshfree domain`.

use std::f64::consts::PI;

use ndarray::s;

use crate::command::Folder;
use crate::meshes::eigenvalues;
use crate::{largest, rms, sample};

const U: &str = "sin(3*x)*cos(2*y)*exp(z)";
const FLUX: &str = "exp(z)*(3*cos(3*x)*cos(2*y)*nx-2*sin(3*x)*sin(2*y)*ny+sin(3*x)*cos(2*y)*nz)";

fn shapes() -> Folder {
    let folder = Folder::new();
    for (name, rings) in [
        (
            "frame",
            "[[-1,-1],[1,-1],[1,1],[-1,1]],[[-0.3,-0.2],[0.3,-0.3],[0.4,0.2],[0,0.4],[-0.3,0.3]]",
        ),
        ("l", "[[-1,-1],[1,-1],[1,0],[0,0],[0,1],[-1,1]]"),
        ("square", "[[-1,-1],[1,-1],[1,1],[-1,1]]"),
        ("wedge", "[[0,0],[2,0],[2,0.5]]"),
        ("bow", "[[0,0],[1,1],[1,0],[0,1]]"),
        ("u", "[[0,0],[1,0],[1,1],[0.501,1],[0.501,0.1],[0.499,0.1],[0.499,1],[0,1]]"),
    ] {
        folder.write(
            &format!("{name}.geojson"),
            format!(r#"{{"type":"Polygon","coordinates":[{rings}]}}"#),
        );
    }
    folder
}

/// The errors of a solution that should be `U`.
fn errors(folder: &Folder, arguments: &str) -> ndarray::Array2<f64> {
    let run = folder.run(&format!("domain poisson {arguments} -o -"));
    assert!(run.warnings().is_empty(), "{}", run.stderr);
    let exact = |p: ndarray::ArrayView1<'_, f64>| {
        crate::wave(p) * if p.len() > 3 { p[2].exp() } else { 1.0 }
    };
    run.values() - sample(&run.table(), exact)
}

#[test]
fn smooth_solutions_are_accurate_under_each_condition() {
    let folder = shapes();
    let mixed = format!(
        "--domain frame.geojson --rhs '13*{U}' --dirichlet 'outer={U}' --neumann 'hole1={FLUX}'"
    );
    let [coarse, fine] =
        [0.06, 0.03].map(|spacing| rms(&errors(&folder, &format!("{mixed} --spacing {spacing}"))));
    assert!(coarse < 1e-6 && fine < 1e-7, "{coarse} {fine}");
    // Graded nodes do not all halve their spacing, so the order shows on a convex shape.
    let on_square = format!("--domain square.geojson --rhs '13*{U}' --robin 'all=1,{FLUX}+{U}'");
    let [coarse, fine] = [0.06, 0.03].map(|spacing| {
        rms(&errors(&folder, &format!("{on_square} --method rbf-fd --spacing {spacing}")))
    });
    assert!(coarse / fine > 32.0, "{coarse} {fine}");
    folder.write("t.csv", "x,y\n1,1\n0.3,-0.3\n-0.7,0.2\n");
    assert!(
        largest(&errors(&folder, &format!("{mixed} --spacing '0.04+0.02*x' --at t.csv"))) < 1e-5
    );
    let robin = format!("--rhs '14*{U}' --shift 1 --robin 'all=max(2,x),{FLUX}+2*{U}'");
    assert!(
        largest(&errors(&folder, &format!("--domain wedge.geojson --spacing 0.03 {robin}"))) < 1e-6
    );
    let floating = errors(
        &folder,
        &format!("--domain l.geojson --spacing 0.05 --rhs '13*{U}' --neumann 'all={FLUX}'"),
    );
    assert!(largest(&(&floating - floating[(0, 0)])) < 1e-4);
}

#[test]
fn a_solid_converges_at_third_order() {
    let folder = shapes();
    folder.shell("sed 's/^f 1 4 3 2/g bottom\\n&\\ng sides/' cube.obj > named.obj");
    let line = format!(
        "--domain named.obj --rhs '12*{U}' --neumann 'bottom={FLUX}' --dirichlet 'all={U}'"
    );
    let [coarse, fine] = [0.2, 0.1].map(|spacing| {
        let flags = format!("--method rbf-fd --tolerance 0.5 --spacing {spacing}");
        rms(&errors(&folder, &format!("{line} {flags}")))
    });
    assert!(fine < 1e-3 && coarse / fine > 8.0, "{coarse} {fine}");
    assert!(rms(&errors(&folder, &format!("{line} --spacing 0.1"))) <= fine);
}

#[test]
fn the_l_shaped_membrane_has_its_known_eigenvalues() {
    // Trefethen and Betcke (2006).
    let values =
        eigenvalues(&shapes().run(
            "domain eigen --domain l.geojson --spacing 0.03 --dirichlet all=0 --count 3 --json",
        ));
    assert!(
        values
            .iter()
            .zip([9.639_723_844_021_9, 15.197_251_926_6, 2.0 * PI * PI])
            .all(|(value, exact)| (value - exact).abs() < 1e-4),
        "{values:?}"
    );
}

#[test]
fn heat_decays_and_does_not_cross_a_slit() {
    let folder = shapes();
    let u = folder.run("domain heat --domain l.geojson --spacing 0.05 --initial 'cos(pi*x)' --time 0.1 --neumann all=0 --grid 9").table();
    for row in u.rows() {
        assert!(
            if row[0] > 0.0 && row[1] > 0.0 {
                row[2].is_nan()
            } else {
                (row[2] - (PI * row[0]).cos() * (-0.1 * PI * PI).exp()).abs() < 1e-5
            },
            "{row}"
        );
    }
    folder.write("t.csv", "x,y\n0.499,0.9\n0.501,0.9\n");
    let sides = folder.run("domain heat --domain u.geojson --spacing 0.04 --initial 'x>0.5' --time 0.005 --neumann all=0 --at t.csv").table();
    assert!(largest(&(&sides.slice(s![.., 2]) - &ndarray::array![0.0, 1.0])) < 1e-4, "{sides}");
}

#[test]
fn a_file_names_parts_of_its_boundary() {
    let folder = Folder::new();
    let feature = |name: &str, kind: &str, corners: &str| {
        format!(
            r#"{{"type":"Feature","properties":{{"name":"{name}"}},"geometry":{{"type":"{kind}","coordinates":{corners}}}}}"#
        )
    };
    let features = [
        feature("hot", "LineString", "[[1,0],[1,1]]"),
        feature("cold", "LineString", "[[0,1],[0,0]]"),
        feature("wall", "Polygon", "[[[0,0],[1,0],[1,1],[0,1],[0,0]]]"),
    ];
    folder.write(
        "d.geojson",
        format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, features.join(",")),
    );
    let u = folder.run("domain poisson --domain d.geojson --spacing 0.07 --rhs 0 --neumann wall=0 --dirichlet hot=1 --dirichlet cold=0").table();
    assert!(largest(&(&u.column(2) - &u.column(0))) < 1e-8);
}

#[test]
fn what_has_no_solution_is_refused_with_its_cause() {
    let folder = shapes();
    for (arguments, words) in [
        ("frame.geojson --spacing 0.1 --dirichlet outer=0", "`hole1` has no condition"),
        ("frame.geojson --spacing 0.1 --dirichlet hole2=0", "choose from all, hole1, outer"),
        ("l.geojson --spacing 0.1 --dirichlet all=0 --neumann all=0", "two conditions"),
        ("l.geojson --spacing 0.1 --neumann all=0", "has no solution"),
        ("l.geojson --spacing 0.1 --robin all=1", "ALPHA"),
        ("l.geojson --spacing 0.1 --dirichlet 'all=ln(x)'", "not finite"),
        ("l.geojson --spacing 'x/9' --dirichlet all=0", "must be positive"),
        ("l.geojson --spacing 1e-7 --dirichlet all=0", "of memory"),
        ("bow.geojson --spacing 0.1 --dirichlet all=0", "crosses itself at 0.5, 0.5"),
        ("fold.obj --spacing 0.1 --dirichlet all=0", "not closed"),
    ] {
        folder.refuses(&format!("domain poisson --rhs 1 --domain {arguments} -o o.csv"), words);
    }
    for (flags, words) in [
        ("--conductivity -1", "negative"),
        ("--conductivity 0", "not determined"),
        ("--conductivity clay=2", "clay"),
        ("--velocity 1,2,3", "2 components"),
        ("--tolerance 0", "tolerance"),
        ("--shift 1 --neumann outer=t", "time"),
    ] {
        let line = "domain poisson --domain l.geojson --rhs 1 --dirichlet all=0 -o o.csv";
        folder.refuses(&format!("{line} {flags}"), words);
    }
}

#[test]
fn collocation_that_is_far_off_is_an_error_and_writes_nothing() {
    let (folder, line) = (shapes(), "--spacing 0.15 --rhs 'sin(40*x)' --dirichlet all=0 -o o.csv");
    let run =
        folder.shell(&format!("meshfree domain poisson --domain l.geojson --method rbf-fd {line}"));
    assert!(run.code == 1 && !folder.path("o.csv").exists(), "{}", run.stderr);
    run.says("--method auto");
}

#[test]
fn each_stencil_rule_solves_under_mixed_conditions() {
    let folder = shapes();
    let line = format!(
        "--domain frame.geojson --spacing 0.04 --tolerance 0.01 --rhs '13*{U}' --dirichlet 'outer={U}' --neumann 'hole1={FLUX}'"
    );
    let found = ["--kernel cubic", "--stencil least-squares", "--stencil minimal", "--stencil mls"]
        .map(|rule| rms(&errors(&folder, &format!("{line} {rule}"))));
    assert!(found.iter().all(|&error| error < 2e-3), "{found:?}");
    assert!(found.windows(2).all(|pair| pair[0] != pair[1]), "{found:?}");
}

#[test]
fn a_file_of_materials_gives_the_kink_between_two_layers() {
    let folder = shapes();
    folder.write("m.geojson", r#"{"type":"Feature","properties":{"name":"clay"},"geometry":{"type":"Polygon","coordinates":[[[0.2,-2],[2,-2],[2,2],[0.2,2]]]}}"#);
    let exact = "min(x,0.2)+1000*max(x-0.2,0)";
    let u = folder.run(&format!("domain poisson --domain square.geojson --rhs 0 --materials m.geojson --conductivity clay=0.001 --conductivity all=1 --dirichlet 'all={exact}' -o -")).table();
    let truth = sample(&u, |p| p[0].min(0.2) + 1000.0 * (p[0] - 0.2).max(0.0));
    assert!(largest(&(truth - u.slice(s![.., 2..]))) < 1e-6);
}

#[test]
fn heat_follows_a_source_a_flow_and_walls_that_change() {
    let source = "(3*cos(2*x+t)+0.5*sin(2*x+t))*cos(y)-0.5*sin(2*x+t)*sin(y)";
    let u = shapes().run(&format!("domain heat --domain l.geojson --initial 'sin(2*x)*cos(y)' --time 2 --conductivity 0.1 --velocity 1,0.5 --source '{source}' --dirichlet 'all=sin(2*x+t)*cos(y)' -o -")).table();
    let truth = sample(&u, |p| (2.0 * p[0] + 2.0).sin() * p[1].cos());
    assert!(largest(&(truth - u.slice(s![.., 2..]))) < 1e-3);
}
