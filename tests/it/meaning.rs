//! Input that does not say what it means gets the right default, or a refusal with its cause.

use ndarray::{Array2, Axis, array, concatenate};

use crate::command::Folder;
use crate::{largest, random};

/// Writes a row for each of 60 sites in the unit square, from its number and its coordinates.
fn rows(folder: &Folder, header: &str, row: impl Fn(usize, f64, f64) -> String) {
    let sites = random(1, 60, 2);
    let lines = sites.rows().into_iter().enumerate().map(|(at, p)| row(at, p[0], p[1]) + "\n");
    folder.write("s.csv", format!("{header}\n{}", lines.collect::<String>()));
}

#[track_caller]
fn value(folder: &Folder, flags: &str) -> f64 {
    folder.run(&format!("interpolate s.csv --kernel cubic {flags} --at t.csv -o -")).values()
        [(0, 0)]
}

#[test]
fn a_mark_is_missing_far_from_the_values_and_a_value_among_them() {
    let folder = Folder::new();
    folder.write("t.csv", "x,y\n0.5,0.5\n");
    let with = |mark: f64, low: f64, range: f64| {
        rows(&folder, "x,y,v", |at, x, y| {
            if at == 0 { format!("0.5,0.5,{mark}") } else { format!("{x},{y},{}", low + range * x) }
        });
    };
    for mark in [-9999.0, 9999.0, -999.25, 1.70141e38] {
        with(mark, 10.0, 20.0);
        assert!((value(&folder, "") - 20.0).abs() < 1e-6, "{mark}");
        assert!((value(&folder, "--nodata none") / mark - 1.0).abs() < 1e-6, "{mark}");
        folder.refuses("quadrature s.csv --bounds 0,1,0,1 --values v", "marks a missing value");
    }
    with(999.0, 500.0, 400.0);
    assert!((value(&folder, "") - 999.0).abs() < 1e-6);
    with(999.0, 100.0, 300.0);
    folder.refuses("interpolate s.csv --at t.csv -o o.csv", "--nodata none");
}

#[test]
fn a_height_beside_a_map_is_an_axis_only_where_it_is_needed() {
    let folder = Folder::new();
    rows(&folder, "x,y,elev,zinc", |at, x, y| {
        format!("{x},{y},{},{}", at * 7 % 11, x + (at * 7 % 11) as f64)
    });
    assert!(folder.run("interpolate s.csv --grid 3 -o -").stdout.starts_with("x,y,zinc\n"));
    assert!(
        folder.run("interpolate s.csv --grid 3x3x3 -o -").stdout.starts_with("x,y,elev,zinc\n")
    );
    folder.write("t.csv", "elev,x,y\n4,0.25,0.5\n");
    assert!((value(&folder, "") - 4.25).abs() < 1e-6);
}

#[test]
fn a_long_table_needs_its_rows_chosen() {
    let folder = Folder::new();
    rows(&folder, "x,y,analyte,ppm", |_, x, y| format!("{x},{y},Cu,{x}\n{x},{y},Zn,{}", 100.0 + y));
    folder.write("t.csv", "x,y\n0.25,0.5\n");
    folder.refuses("interpolate s.csv --at t.csv -o o.csv", "--where analyte=");
    for (flags, expected) in [
        ("--where analyte=Cu", 0.25),
        ("--where analyte=Zn", 100.5),
        ("--merge-distance 0", 50.375),
    ] {
        assert!((value(&folder, flags) - expected).abs() < 1e-6, "{flags}");
    }
    folder.refuses("interpolate s.csv --where analyte=Pb --at t.csv -o o.csv", "no row");
    let checked =
        folder.run("validate s.csv --kernel cubic --where analyte=Zn --against s.csv --json");
    assert!(checked.number("n") == 60.0 && checked.number("rmse") < 1e-6);
}

#[test]
fn other_units_are_converted_if_they_are_stated_and_else_refused() {
    let folder = Folder::new();
    rows(&folder, "x_km,y_km,v", |_, x, y| format!("{x},{y},{x}"));
    folder.write("t.csv", "x_m,y_m\n250,500\n");
    assert!((value(&folder, "") - 0.25).abs() < 1e-6);
    rows(&folder, "x,y,v", |_, x, y| format!("{x},{y},{x}"));
    folder.write("t.csv", "x,y\n250,500\n");
    folder.refuses("interpolate s.csv --at t.csv -o o.csv", "--max-distance inf");
    assert!((value(&folder, "--max-distance inf") - 250.0).abs() < 1e-3);
    folder.write("far.csv", "x,y\n200,200\n800,200\n800,800\n");
    folder.refuses("interpolate s.csv --clip far.csv --bounds 0,1,0,1 --grid 9 -o o.tif", "--clip");
    folder.refuses("interpolate s.csv --spacing 25 -o o.tif", "wider than the whole grid");
}

#[test]
fn a_grid_covers_its_polygon_and_faces_north_in_every_format() {
    let folder = Folder::new();
    rows(&folder, "north,east,v", |_, x, y| format!("{y},{x},{x}"));
    folder.write("wide.csv", "east,north\n-1,0\n2,0\n2,1\n-1,1\n");
    let grid = folder.run("interpolate s.csv --kernel cubic --clip wide.csv --grid 2x4 -o -");
    assert!(largest(&(grid.column("v") - array![-1.0, -1.0, 0.0, 0.0, 1.0, 1.0, 2.0, 2.0])) < 1e-6);
    folder.run("interpolate s.csv --kernel cubic --grid 3x2 --bounds 0,1,0,1 -o o.npy");
    assert!(largest(&(folder.read_raster("o.npy") - array![0.0, 0.5, 1.0])) < 1e-6);
}

#[test]
fn samples_without_a_header_are_checked_in_the_same_columns_and_turn() {
    let (folder, places) = (Folder::new(), random(2, 80, 2) * 10.0 + array![200.0, 40.0]);
    let table = |places: &Array2<f64>, turn: f64| {
        let values = crate::sample(places, |p| (p[0] / 5.0).sin());
        concatenate![Axis(1), values, (places - &array![turn, 0.0]).select(Axis(1), &[1, 0])]
    };
    folder.write_table("s.csv", "", &table(&places, 0.0));
    folder.write_table("t.csv", "", &table(&places, 360.0));
    let run = folder.run("validate s.csv --coords 3,2 --values 1 --crs EPSG:4326 --kernel cubic --against t.csv --json");
    assert!(run.number("max_error") < 1e-8);
}

#[test]
fn the_printed_flags_repeat_the_rows_the_regions_and_the_merging() {
    let folder = Folder::new();
    rows(&folder, "x,y,kind,side,v", |at, x, y| {
        format!("{x},{y},{},{},{}", ["a b", "c"][at / 50], at % 2, x + (at % 2) as f64)
    });
    let run = folder.run(
        "interpolate s.csv --where 'kind=a b' --region side --merge-distance 0.05 --grid 4 -o -",
    );
    assert_eq!(
        folder.run(&format!("interpolate s.csv {} --grid 4 -o -", run.flags())).stdout,
        run.stdout
    );
}

#[test]
fn times_that_read_two_ways_are_refused() {
    let folder = Folder::new();
    folder.write("s.csv", "time,v\n21:00,1\n22:00,2\n23:00,3\n00:00,4\n01:00,5\n02:00,6\n");
    folder.refuses("interpolate s.csv --grid 5 -o o.csv", "passes midnight");
    folder.write("t.csv", "time\n23:30\n");
    assert!((value(&folder, "--period 24") - 3.5).abs() < 0.05);
    folder.write("s.csv", "date,v\n15.01.66,1\n15.01.67,2\n15.01.68,3\n15.01.69,4\n15.01.70,5\n");
    folder.refuses("interpolate s.csv --grid 5 -o o.csv", "four digits");
}

#[test]
fn a_mesh_with_the_line_ends_of_windows_is_a_domain() {
    let folder = Folder::new();
    let header = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\nelement face 4\nproperty list uchar int vertex_indices\nend_header\n";
    let body = "0 0 0\n1 0 0\n0 1 0\n0 0 1\n3 0 2 1\n3 0 1 3\n3 1 2 3\n3 0 3 2\n";
    folder.write("solid.ply", format!("{header}{body}").replace('\n', "\r\n"));
    folder.write_table("s.csv", "x,y,z", &random(3, 400, 3));
    assert!(
        (folder.run("quadrature s.csv --domain solid.ply --json").number("measure") - 1.0 / 6.0)
            .abs()
            < 1e-9
    );
    folder.run("surface eigen --surface solid.ply --count 2");
}

#[test]
fn a_value_beside_a_date_is_no_time_of_day() {
    let folder = Folder::new();
    folder.write("t.csv", "date\n2024-01-02\n");
    for rows in ["2024-01-01,1.0\n2024-01-03,3.0\n", "2024-01-01,1.50\n2024-01-03,2.50\n"] {
        folder.write("s.csv", format!("date,v\n{rows}"));
        let run = folder.run("interpolate s.csv --kernel linear --at t.csv -o -");
        assert!((run.column("v")[0] - 2.0).abs() < 1e-9, "{rows}");
    }
}
