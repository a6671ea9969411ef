//! Covariates, faults, bounds, contours, dips, stations and classes.

use meshfree::points::halton;
use ndarray::{Array2, ArrayView1, Axis, concatenate, s};

use crate::command::Folder;
use crate::{largest, noise, random, rms, sample, wave};

fn height(p: ArrayView1<'_, f64>) -> f64 {
    500.0 + 400.0 * (23.0 * p[0]).sin() * (19.0 * p[1]).cos()
}

fn temperature(p: ArrayView1<'_, f64>) -> f64 {
    wave(p) - 0.0065 * height(p)
}

/// The flags of a fit give the same results, and so does its saved model.
#[track_caller]
fn assert_repeats(folder: &Folder, samples: &str, options: &str, targets: &str) -> Array2<f64> {
    let run = folder.run(&format!("interpolate {samples} {options} {targets} --save m.npz -o -"));
    let again = folder.run(&format!("interpolate {samples} {} {targets} -o -", run.flags()));
    assert!(largest(&(again.values() - run.values())) < 1e-6, "{}", run.flags());
    assert_eq!(folder.run(&format!("evaluate m.npz {targets} -o -")).stdout, run.stdout);
    run.table()
}

fn with_heights(folder: &Folder, name: &str, sites: &Array2<f64>, values: &Array2<f64>) {
    folder.write_table(
        name,
        "x,y,h,v",
        &concatenate![Axis(1), *sites, sample(sites, height), *values],
    );
}

#[test]
fn a_covariate_comes_from_a_column_or_a_raster_and_goes_on_beyond_the_sites() {
    let (folder, sites) = (Folder::new(), halton(80, 2));
    let values = sample(&sites, temperature) + noise(1, 80, 0.02);
    with_heights(&folder, "s.csv", &sites, &values);
    folder.write("t.csv", "h,y,x\n3000,0.5,0.5\n");
    let summit = assert_repeats(&folder, "s.csv", "--covariate h", "--at t.csv")[(0, 2)];
    assert!((summit - wave(ndarray::aview1(&[0.5, 0.5])) + 19.5).abs() < 0.15, "{summit}");

    let cell = |column: usize, row: usize| {
        height(ndarray::aview1(&[column, 199 - row].map(|at| (at as f64 + 0.5) / 200.0)))
    };
    let rows = (0..200).map(|row| {
        (0..200).map(|column| format!("{:.2} ", cell(column, row))).collect::<String>() + "\n"
    });
    folder.write(
        "h.asc",
        format!(
            "ncols 200\nnrows 200\nxllcorner 0\nyllcorner 0\ncellsize 0.005\n{}",
            rows.collect::<String>()
        ),
    );
    folder.write_samples("bare.csv", &sites, &values);
    let map = assert_repeats(&folder, "bare.csv", "--covariate h=h.asc", "--grid 20");
    assert!(rms(&(sample(&map, temperature) - map.slice(s![.., 2..]))) < 0.04);
    folder.shell("rm h.asc");
    assert_eq!(folder.run("evaluate m.npz --grid 20 -o -").table(), map);
    assert!(folder.run("validate s.csv --covariate h --json").number("rmse") < 0.05);

    folder.refuses("interpolate s.csv --covariate h --grid 5 -o o.csv", "h=RASTER");
    folder.refuses(
        "interpolate s.csv --covariate h --at t.csv --derivative dx -o o.csv",
        "derivatives",
    );
    folder.refuses("interpolate s.csv --covariate h --drift 1,2 --at t.csv -o o.csv", "1 slopes");
}

#[test]
fn a_covariate_whose_effect_bends_becomes_an_axis() {
    let (folder, sites, targets) = (Folder::new(), halton(150, 2), random(1, 200, 2));
    let truth = |p: ArrayView1<'_, f64>| p[0] + (height(p) / 200.0).sin();
    with_heights(&folder, "s.csv", &sites, &(sample(&sites, truth) + noise(2, 150, 0.02)));
    with_heights(&folder, "t.csv", &targets, &sample(&targets, truth));
    let found = assert_repeats(&folder, "s.csv", "--covariate h", "--at t.csv");
    assert!(rms(&(sample(&targets, truth) - found.slice(s![.., 2..]))) < 0.03);
}

#[test]
fn faults_that_bend_cross_and_die_out_leave_their_jumps_and_stop_the_contours() {
    let (folder, sites) = (Folder::new(), halton(400, 2));
    folder.write("f.csv", "x,y\n0.5,-1\n0.5,0.5\n0.6,0.75\n0.6,2\n\n-1,0.3\n0.8,0.3\n");
    let truth = |p: ArrayView1<'_, f64>| {
        let is_east = p[0] > (0.5 + 0.4 * (p[1] - 0.5)).clamp(0.5, 0.6);
        wave(p) + 2.0 * f64::from(is_east) + (p[1] - 0.3).signum() * (0.8 - p[0]).max(0.0).powi(2)
    };
    folder.write_samples("s.csv", &sites, &sample(&sites, truth));
    folder.write_table("t.csv", "x,y", &random(3, 500, 2));
    let found = assert_repeats(&folder, "s.csv", "--faults f.csv", "--at t.csv");
    assert!(rms(&(sample(&found, truth) - found.slice(s![.., 2..]))) < 0.01);

    folder.run("evaluate m.npz --grid 60 --levels 1.5,2.2 -o c.geojson");
    let contours = folder.read_raster("c.geojson");
    assert!(
        contours.nrows() > 50
            && largest(&(sample(&contours, truth) - contours.slice(s![.., 2..]))) < 0.1
    );
    folder.write("far.csv", "x,y\n0.5,0.1\n0.5,1.4\n");
    let near = folder.run("evaluate m.npz --at far.csv --max-distance 0.1 -o -").values();
    assert!(near[(0, 0)].is_finite() && near[(1, 0)].is_nan());
    folder.refuses(
        "interpolate s.csv --faults f.csv --anisotropy 30,2 --grid 5 -o o.csv",
        "no direction",
    );
}

#[test]
fn a_break_line_keeps_its_crease() {
    let (folder, sites) = (Folder::new(), halton(200, 2));
    let truth = |p: ArrayView1<'_, f64>| wave(p) + 3.0 * (p[0] - 0.4).abs();
    folder.write_samples("s.csv", &sites, &sample(&sites, truth));
    folder.write("b.csv", "x,y\n0.4,-1\n0.4,2\n");
    folder.write("t.csv", "x,y\n0.4,0.3\n0.4,0.7\n0.41,0.5\n");
    let found = assert_repeats(&folder, "s.csv", "--breaks b.csv", "--at t.csv");
    assert!(largest(&(sample(&found, truth) - found.slice(s![.., 2..]))) < 1e-3);
}

#[test]
fn the_map_keeps_bounds_on_both_sides_however_they_are_spelled() {
    let (folder, sites) = (Folder::new(), halton(120, 2));
    let values = sample(&sites, wave) + noise(4, 120, 0.1);
    let rows = sites.rows().into_iter().zip(&values).enumerate().map(|(row, (p, &value))| {
        let cell = match value {
            0.7.. => [">0,7", "≥ 0,7", ">=0,7"][row % 3].to_owned(),
            ..-0.1 => "< -0,1".to_owned(),
            _ => value.to_string().replace('.', ","),
        };
        format!("{};{};", p[0], p[1]).replace('.', ",") + &cell + "\n"
    });
    folder.write("s.csv", format!("x;y;v\n{}", rows.collect::<String>()));
    folder.write_table("t.csv", "x,y", &sites);
    let found = folder.run("interpolate s.csv --at t.csv -o -").values();
    for (&value, &found) in values.iter().zip(&found) {
        assert!(
            (value < 0.7 || found > 0.7 - 1e-8) && (value >= -0.1 || found < -0.1 + 1e-8),
            "{value} {found}"
        );
    }
    let exact = values.iter().filter(|value| (-0.1..0.7).contains(*value)).count();
    assert_eq!(folder.run("validate s.csv --json").number("n"), exact as f64);
    folder.refuses("interpolate s.csv --robust --at t.csv -o o.csv", "such as <1");
}

#[test]
fn a_contour_holds_its_height_between_its_corners() {
    let folder = Folder::new();
    let line = |level: i32| {
        let (x, y) = (500 + 20 * level, 200 + 20 * level);
        format!(
            r#"{{"type":"Feature","properties":{{"elev":{level}}},"geometry":{{"type":"LineString","coordinates":[[-{x},-{y}],[{x},-{y}],[{x},{y}],[-{x},{y}],[-{x},-{y}]]}}}}"#
        )
    };
    let lines: Vec<_> = (1..6).map(line).collect();
    folder.write(
        "c.geojson",
        format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, lines.join(",")),
    );
    folder.write("t.csv", "x,y\n133,260\n540,-71\n-207,-230\n0,0\n");
    let found = folder.run("interpolate c.geojson --at t.csv -o -").values();
    assert!(
        largest(&(&found.slice(s![..3, 0]) - &ndarray::array![3.0, 2.0, 1.5])) < 0.05,
        "{found}"
    );
    assert!((0.0..=1.0).contains(&found[(3, 0)]), "{found}");
}

#[test]
fn dips_need_no_values() {
    let folder = Folder::new();
    // The layer falls by 1 in 2 towards the south-east.
    let dip = 0.5_f64.atan().to_degrees();
    folder.write("s.csv", format!("north,east,top,dip,azimuth\n0,0,10,,\n5,1,,{dip},135\n5,1,,{dip},135\n2,8,,{dip},135\n-4,3,,{dip},135\n"));
    folder.write("t.csv", "east,north\n3,-3\n");
    let found = assert_repeats(&folder, "s.csv --values top", "--dip dip,azimuth", "--at t.csv");
    assert!((found[(0, 2)] - 10.0 + 1.5 * 2_f64.sqrt()).abs() < 1e-9, "{found}");
}

#[test]
fn a_scans_normals_close_its_surface() {
    let (folder, places) = (Folder::new(), halton(150, 2));
    let normals = Array2::from_shape_fn((150, 3), |(row, axis)| {
        let (z, (sine, cosine)) =
            (2.0 * places[(row, 0)] - 1.0, (std::f64::consts::TAU * places[(row, 1)]).sin_cos());
        [(1.0 - z * z).sqrt() * cosine, (1.0 - z * z).sqrt() * sine, z][axis]
    });
    folder.write_table(
        "scan.csv",
        "x,y,z,nx,ny,nz",
        &concatenate![Axis(1), 2.0 * &normals, normals],
    );
    folder.run("interpolate scan.csv --spacing 0.2 --levels 0 -o ball.ply");
    let radii = folder.read_raster("ball.ply").pow2().sum_axis(Axis(1)).sqrt();
    assert!(radii.len() > 500 && largest(&(radii - 2.0)) < 0.05);
}

#[test]
fn a_station_keeps_its_level_through_an_outage_and_is_validated_as_a_whole() {
    let (folder, places, levels, weather) =
        (Folder::new(), halton(25, 2), noise(5, 25, 4.0), noise(6, 20, 8.0));
    let entry = |(row, column): (usize, usize)| {
        let (station, day) = (row / 20, row % 20);
        [
            places[(station, 0)],
            places[(station, 1)],
            day as f64,
            levels[(station, 0)] + weather[(day, 0)],
        ][column]
    };
    let all = Array2::from_shape_fn((500, 4), entry)
        + concatenate![Axis(1), Array2::zeros((500, 3)), noise(7, 500, 0.3)];
    let (down, up): (Vec<usize>, Vec<usize>) =
        (0..500).partition(|row| row / 20 < 8 && row % 20 / 5 == row / 20 % 4);
    folder.write_table("s.csv", "x,y,time,v", &all.select(Axis(0), &up));
    folder.write_table("t.csv", "x,y,time", &all.select(Axis(0), &down).slice_move(s![.., ..3]));
    let found = assert_repeats(&folder, "s.csv", "", "--at t.csv");
    assert!(
        rms(&(found - all.select(Axis(0), &down)).slice_move(s![.., 3..]))
            < 1.5 * noise(7, 500, 0.3).std(0.0)
    );
    // A new station's level is unknown.
    assert!(folder.run("validate s.csv --json").number("rmse") > 0.8 * levels.std(0.0));
    let slopes = folder.run("evaluate m.npz --at t.csv --derivative dx --std --error-bound -o -");
    assert!(slopes.table().iter().all(|x| x.is_finite()) && largest(&slopes.column("v_std")) < 1.0);
}

#[test]
fn codes_are_refused_as_numbers_and_mapped_as_classes() {
    let (folder, sites) = (Folder::new(), halton(600, 2));
    let code = |p: ArrayView1<'_, f64>| {
        [11.0, 95.0, 82.0, 21.0][usize::from(p[0] > 0.5) + 2 * usize::from(p[1] > 0.4)]
    };
    folder.write_samples("s.csv", &sites, &sample(&sites, code));
    folder.refuses("interpolate s.csv --grid 30 -o o.csv", "--classes");
    let map = assert_repeats(&folder, "s.csv", "--classes", "--grid 30");
    assert!(map.column(2).iter().all(|own| [11.0, 21.0, 82.0, 95.0].contains(own)));
    assert!(map.rows().into_iter().filter(|row| row[2] != code(*row)).count() < 30);
    assert!((1e-3..0.08).contains(&folder.run("validate s.csv --classes --json").number("mae")));
    folder.refuses("evaluate m.npz --grid 5 --std -o o.csv", "classes have no");

    // Whole numbers that rise in order are a quantity.
    folder.write_samples("s.csv", &sites, &sample(&sites, |p| (4.0 * wave(p)).round()));
    assert!(!folder.run("interpolate s.csv --grid 3 -o -").flags().contains("classes"));
}
