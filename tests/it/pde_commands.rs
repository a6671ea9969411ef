//! `meshfree weights` and `meshfree surface`.

use ndarray::s;

use crate::command::Folder;
use crate::{largest, sample};

#[test]
fn the_five_point_cross_gives_the_laplacian_and_refuses_the_mixed_derivative() {
    let folder = Folder::new();
    folder.write("origin.csv", "x,y\n0,0\n");
    for options in [
        "--degree 2",
        "--degree 3",
        "--kernel cubic --degree 3",
        "--method minimal",
        "--method least-squares",
        "--precision 40",
    ] {
        let run = folder.run(&format!("weights five-point-cross.csv --at origin.csv --operator laplacian {options} -o - --report report.csv"));
        let weights: Vec<f64> = run
            .stdout
            .lines()
            .skip(2)
            .map(|line| line.rsplit(' ').next().unwrap().parse().unwrap())
            .collect();
        assert!(
            largest(&(ndarray::array![-4.0, 1.0, 1.0, 1.0, 1.0] - ndarray::aview1(&weights)))
                < 1e-12,
            "{options}"
        );
        let report = std::fs::read_to_string(folder.path("report.csv")).unwrap();
        assert!(report.starts_with("neighbors,degree,rank,lebesgue,power\n5,"));
        assert_eq!(report.ends_with("inf\n"), options.contains("cubic"), "{options}");
        folder.refuses(
            &format!(
                "weights five-point-cross.csv --at origin.csv --operator dxy {options} -o W.mtx"
            ),
            "monomial xy",
        );
    }
    folder.refuses("weights repeated-sites.csv --operator dx -o W.mtx", "repeats that of line 2");
    folder.refuses(
        "weights clean.csv --operator laplacian --kernel thin_plate_spline -o W.mtx",
        "smoother kernel",
    );
    assert!(
        folder
            .run("weights clean.csv --operator laplacian --method greedy -o -")
            .stdout
            .contains("\n60 60 900\n")
    );
}

#[test]
fn the_default_heat_solver_is_accurate_on_the_sphere() {
    let table = |initial: &str| {
        Folder::new()
            .run(&format!(
                "surface heat --surface sphere --dx 0.05 --initial '{initial}' --time 0.5 -o -"
            ))
            .table()
    };
    let (z, xy) = (table("z"), table("x*y"));
    assert!(largest(&(sample(&z, |p| p[2] * (-1.0_f64).exp()) - z.slice(s![.., 3..]))) < 2e-4);
    assert!(
        largest(&(sample(&xy, |p| p[0] * p[1] * (-3.0_f64).exp()) - xy.slice(s![.., 3..]))) < 2e-4
    );
}

#[test]
fn every_method_solves_poisson_on_the_circle() {
    for method in [
        "auto",
        "ruuth-merriman",
        "rbf-fd",
        "d-rbf-pu",
        "d-rbf-pu --smooth",
        "rbf-fd --kernel quintic",
    ] {
        let run = Folder::new().run(&format!("surface poisson --surface circle --dx 0.05 --rhs '3*y' --shift 2 --method {method} -o -"));
        assert!(
            run.stdout.starts_with("x,y,u\n")
                && largest(&(run.values() - run.table().slice(s![.., 1..2]))) < 1e-2,
            "{method}"
        );
    }
}

#[test]
fn bad_surface_input_is_refused() {
    let folder = Folder::new();
    folder.write("broken.obj", "v 0 0 0\nv 1 0\n");
    for (arguments, words) in [
        ("--surface broken.obj --dx 0.1 --initial x", "broken.obj, line 2"),
        ("--surface cube --dx 0.1 --initial x", "no surface or file"),
        ("--surface sphere --dx 0.1 --initial 'x +'", "bad expression"),
        ("--surface sphere --dx 0.2 --initial 'ln(x)'", "not finite"),
        ("--surface sphere --dx 1e-5 --initial x", "of memory"),
        ("--surface sphere --dx -1 --initial x", "positive"),
    ] {
        folder.refuses(&format!("surface heat {arguments} --time 0.1 -o out.csv"), words);
    }
    folder
        .run("surface heat --surface torus --dx 0.3 --initial x --time 0.1 -o out.png")
        .says("try --dx");
    let diverged = folder.shell("meshfree surface heat --surface circle --dx 0.1 --initial x --time 9 --dt 0.1 --method rbf-fd -o u.csv");
    assert!(
        diverged.code == 1
            && diverged.stderr.contains("diverged")
            && !folder.path("u.csv").exists()
    );
}
