//! Longitude and latitude lie on the sphere.

use ndarray::{Array2, ArrayView1, Axis, array, concatenate};

use crate::command::Folder;
use crate::{largest, random, sample};

/// Places that cover the globe evenly.
fn globe(seed: u64, rows: usize) -> Array2<f64> {
    let mut places = random(seed, rows, 2) * 2.0 - 1.0;
    places.column_mut(0).mapv_inplace(|x| 180.0 * x);
    places.column_mut(1).mapv_inplace(|z| z.asin().to_degrees());
    places
}

/// The coordinate in space that points to longitude and latitude 0.
fn towards_origin(p: ArrayView1<'_, f64>) -> f64 {
    p[0].to_radians().cos() * p[1].to_radians().cos()
}

fn write(folder: &Folder, header: &str, sites: &Array2<f64>, values: &Array2<f64>) {
    folder.write_table("s.csv", header, &concatenate![Axis(1), *sites, *values]);
}

#[test]
fn a_pole_has_one_value_and_the_date_line_no_seam() {
    let (folder, sites) = (Folder::new(), globe(1, 500));
    write(&folder, "lon,lat,v", &sites, &sample(&sites, towards_origin));
    let targets = array![[0.0, 90.0], [120.0, 90.0], [180.0, 10.0], [-180.0, 10.0], [350.0, 0.0]];
    folder.write_table("t.csv", "lon,lat", &targets);
    for flags in ["", "--kernel cubic", "--neighbors 30", "--method pu"] {
        let found = folder.run(&format!("interpolate s.csv {flags} --at t.csv -o -")).values();
        assert!(largest(&(found - sample(&targets, towards_origin))) < 1e-3, "{flags}");
    }
    let flat = folder.run("interpolate s.csv --planar --kernel cubic --at t.csv -o -").column("v");
    assert!((flat[0] - flat[1]).abs() > 1e-2);
}

#[test]
fn derivatives_of_second_order_are_per_degree_in_any_order_of_columns() {
    let (folder, sites, targets) = (Folder::new(), globe(2, 800), globe(3, 30));
    let field = |p: ArrayView1<'_, f64>| towards_origin(p).exp();
    write(&folder, "lat,lon,v", &sites.select(Axis(1), &[1, 0]), &sample(&sites, field));
    folder.write_table("t.csv", "lon,lat", &targets);
    let run = folder.run(
        "interpolate s.csv --kernel quintic --at t.csv --derivative dxx --derivative dxy -o -",
    );
    let at = |east: f64, north: f64| {
        sample(&(&targets + &array![east, north]), field).column(0).to_owned()
    };
    let step = 0.01;
    let dxx = (at(step, 0.0) - 2.0 * at(0.0, 0.0) + at(-step, 0.0)) / (step * step);
    let dxy = (at(step, step) - at(step, -step) - at(-step, step) + at(-step, -step))
        / (4.0 * step * step);
    for (name, exact) in [("v_dxx", dxx), ("v_dxy", dxy)] {
        assert!(largest(&(run.column(name) - &exact)) < 0.01 * largest(&exact), "{name}");
    }
}

#[test]
fn a_wind_that_crosses_the_pole_is_one_vector() {
    let (folder, sites) = (Folder::new(), globe(4, 400));
    // A rotation about the axis through longitude and latitude 0.
    let wind = |places: &Array2<f64>| {
        let east = sample(places, |p| -p[0].to_radians().cos() * p[1].to_radians().sin());
        concatenate![Axis(1), east, sample(places, |p| p[0].to_radians().sin())]
    };
    let targets = array![[0.0, 89.5], [90.0, 89.5], [-135.0, -89.0]];
    folder.write_table("t.csv", "lon,lat", &targets);
    for (header, flags) in
        [("lon,lat,eastward_wind,northward_wind", ""), ("lon,lat,u,v", "--vector u,v")]
    {
        write(&folder, header, &sites, &wind(&sites));
        let run = folder
            .run(&format!("interpolate s.csv {flags} --kernel cubic --at t.csv --save m.npz -o -"));
        assert!(
            largest(&(run.table().slice_move(ndarray::s![.., 2..]) - wind(&targets))) < 1e-3,
            "{header}"
        );
        assert_eq!(folder.run("evaluate m.npz --at t.csv -o -").stdout, run.stdout);
    }
}

#[test]
fn a_mean_over_the_globe_is_weighed_by_area() {
    let (folder, sites) = (Folder::new(), globe(5, 3000));
    write(&folder, "lon,lat,v", &sites, &sample(&sites, |p| p[1].to_radians().sin().powi(2)));
    let run = folder.run("quadrature s.csv --bounds -180,180,-90,90 --values v --json");
    let report: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    let mean = report["integrals"]["v"]["integral"].as_f64().unwrap() / run.number("measure");
    assert!(
        (mean - 1.0 / 3.0).abs() < 1e-3 && (run.number("measure") / 510.07e6 - 1.0).abs() < 1e-3
    );
}

#[test]
fn a_grid_and_a_polygon_cross_the_date_line_and_stop_at_the_pole() {
    let (folder, sites) =
        (Folder::new(), random(6, 200, 2) * array![10.0, 9.9] + array![175.0, 80.0]);
    let values = sample(&sites, towards_origin);
    write(&folder, "lon,lat,v", &sites.mapv(|x| if x > 180.0 { x - 360.0 } else { x }), &values);
    let grid = folder.run("interpolate s.csv --kernel cubic --spacing 3 -o -");
    assert!(
        grid.column("lon").iter().all(|x| (170.0..190.0).contains(x))
            && largest(&grid.column("lat")) <= 90.0
    );
    folder.write("box.csv", "lon,lat\n178,82\n-178,82\n-178,84\n178,84\n");
    folder.write("t.csv", "lon,lat\n179,83\n-179,83\n176,83\n");
    let found =
        folder.run("interpolate s.csv --kernel cubic --clip box.csv --at t.csv -o -").values();
    assert_eq!(found.mapv(f64::is_nan), array![[false], [false], [true]]);
    folder.refuses("interpolate s.csv --spacing 1000 -o o.tif", "give it in degrees");
    folder.refuses(
        "domain poisson --domain box.csv --spacing 0.5 --rhs 1 --dirichlet all=0 -o u.csv",
        "--planar",
    );
}

#[test]
fn a_flat_map_of_the_globe_keeps_both_its_edges() {
    let (folder, sites) = (Folder::new(), globe(7, 100));
    write(&folder, "lon,lat,v", &sites, &sample(&sites, |p| p[0]));
    folder.write("t.csv", "lon,lat\n180,0\n-180,0\n270,0\n");
    let found = folder.run("interpolate s.csv --planar --kernel cubic --at t.csv -o -").column("v");
    assert!(largest(&(found - array![180.0, -180.0, -90.0])) < 1e-6);
}
