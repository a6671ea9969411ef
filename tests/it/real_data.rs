//! Public data sets, from the folder that `MESHFREE_DATA` names.

use std::path::Path;

use meshfree::io::{ReadOptions, Table};
use meshfree::points::bounds;
use meshfree::{Model, Query, kernels::Power};
use ndarray::{Array2, Axis, s};

use crate::command::Folder;
use crate::{largest, rms};

fn path(name: &str) -> String {
    format!(
        "{}/{name}",
        std::env::var("MESHFREE_DATA").expect("MESHFREE_DATA names the folder of the data")
    )
}

fn columns(name: &str, list: &str) -> Array2<f64> {
    let table = Table::read(Path::new(&path(name)), &ReadOptions::new()).unwrap();
    table.numbers(&table.find_all(list).unwrap()).unwrap()
}

/// A folder with SIC97's 367 test gauges as `test.csv`.
fn sic97() -> Folder {
    let (known, all) = (columns("sic_obs.dat", "ID"), columns("sic_full.dat", "ID,X,Y,rainfall"));
    let rows: Vec<usize> =
        (0..all.nrows()).filter(|&row| !known.iter().any(|&id| id == all[(row, 0)])).collect();
    let folder = Folder::new();
    folder.write_table("test.csv", "ID,X,Y,rainfall", &all.select(Axis(0), &rows));
    folder
}

#[test]
fn sic97_has_the_known_errors() {
    for (kernel, rmse) in
        [("linear", 55.682648), ("thin_plate_spline", 63.533300), ("cubic", 77.298913)]
    {
        let run = sic97().run(&format!(
            "validate {} --kernel {kernel} --against test.csv --json",
            path("sic_obs.dat")
        ));
        assert_eq!(run.number("n"), 367.0);
        assert!((run.number("rmse") - rmse).abs() < 1e-6, "{}", run.stdout);
    }
}

#[test]
fn surveys_stay_near_the_range_of_their_data() {
    for (file, coordinates, value, grid) in [
        ("britain-magnetic.csv.xz", "longitude,latitude", "total_field_anomaly_nt", 1000),
        ("albatite_SD_points.csv", "X,Y,Z", "SignedDistance", 60),
        ("california-gps.csv.xz", "longitude,latitude", "velocity_east", 500),
    ] {
        let (low, high) = bounds(columns(file, value).view())[0];
        for method in ["--neighbors 30", "--method pu"] {
            let model = format!(
                "--coords {coordinates} --values {value} --kernel thin_plate_spline {method}"
            );
            let values = Folder::new()
                .run(&format!("interpolate {} {model} --grid {grid} -o -", path(file)))
                .values();
            assert!(
                values.iter().all(|value| (2.0 * low - high..=2.0 * high - low).contains(value)),
                "{file} {method}"
            );
        }
    }
}

#[test]
fn every_table_loads_as_it_is() {
    for (file, column, rows) in [
        ("Scotland_Temperatures.csv", "January_temp", 236),
        ("texas-wind.csv", "air_temperature_c", 186),
        ("sic_full.dat", "rainfall", 467),
    ] {
        assert_eq!(columns(file, column).nrows(), rows, "{file}");
    }
    Folder::new().run(&format!("validate {}", path("Scotland_Temperatures.csv"))).says("skipped");
}

/// The surveys that are too large for a dense fit, or nearly.
const SURVEYS: [(&str, &str, &str); 3] = [
    ("britain-magnetic.csv.xz", "longitude,latitude", "total_field_anomaly_nt"),
    ("albatite_SD_points.csv", "X,Y,Z", "SignedDistance"),
    ("glacier.csv.xz", "x,y", "height"),
];

#[test]
fn on_surveys_the_iterative_fit_is_the_dense_one_between_the_sites_too() {
    for (file, coordinates, value) in SURVEYS {
        let all = columns(file, &format!("{coordinates},{value}"));
        // Rows that follow each other keep the survey's lines.
        let (folder, some) = (Folder::new(), all.slice(s![..all.nrows().min(4000), ..]));
        folder.write_table("some.csv", &format!("{coordinates},{value}"), &some.to_owned());
        let (low, high) = bounds(some)[some.ncols() - 1];
        for kernel in ["linear", "linear --smoothing 0.1", "tps:1", "tps:1 --smoothing 0.1"] {
            let line = format!("interpolate some.csv --kernel {kernel} --no-guard --grid 20 -o -");
            let iterative = folder.run(&format!("{line} --tolerance 1e-7")).values();
            let apart = largest(&(iterative - folder.run(&line).values())) / (high - low);
            assert!(apart < 1e-5, "{file} {kernel}: {apart}");
        }
    }
}

#[test]
fn whole_surveys_have_one_global_fit() {
    for (file, coordinates, value) in SURVEYS {
        let (sites, values) = (columns(file, coordinates), columns(file, value));
        let builder = Model::builder().with_kernel(Power::LINEAR).with_tolerance(1e-6);
        let end = builder.fit(sites.view(), values.view()).unwrap().convergence().unwrap();
        assert!(end.share() <= 1e-6 && end.iterations <= 20, "{file}: {end:?}");
    }
}

/// The errors of the default map at the held-out rows, and its deviations there.
fn held_out(known: &Array2<f64>, held: &Array2<f64>) -> (Model, Array2<f64>, Array2<f64>) {
    let model = Model::builder().fit(known.slice(s![.., ..2]), known.slice(s![.., 2..])).unwrap();
    let found = model.evaluate(held.slice(s![.., ..2]), &Query::new().with_std(true)).unwrap();
    (model, found.values - held.slice(s![.., 2..]), found.std.unwrap())
}

/// The rows for which this is false, and those for which it is true.
fn split(all: &Array2<f64>, is_held: impl Fn(usize) -> bool) -> [Array2<f64>; 2] {
    let (held, known): (Vec<usize>, Vec<usize>) = (0..all.nrows()).partition(|&row| is_held(row));
    [known, held].map(|rows| all.select(Axis(0), &rows))
}

/// Three cases of `docs/default-map.md`, each with the error of its best peer.
#[test]
fn the_default_map_matches_the_best_peer() {
    let (gauges, published) =
        (columns("sic_full.dat", "X,Y,rainfall,ID"), columns("sic_obs.dat", "ID"));
    let rain = split(&gauges.slice(s![.., ..3]).to_owned(), |row| {
        !published.iter().any(|&id| id == gauges[(row, 3)])
    });
    let ice = columns("glacier.csv.xz", "x,y,height");
    let mut levels = ice.column(2).to_vec();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    let contours = |fifth: usize| {
        split(&ice, |row| levels.partition_point(|&level| level < ice[(row, 2)]) % 5 == fifth)
    };

    let (mut product, mut cover) = (1.0, 0.0);
    for (folds, peer) in [
        (vec![rain], 55.15),
        (vec![contours(2)], 5.8718),
        (vec![contours(1), contours(3)], 7.35798),
    ] {
        let (mut squares, mut covered, mut count) = (0.0, 0, 0.0);
        for [known, held] in &folds {
            let (_, errors, deviations) = held_out(known, held);
            covered += (&errors / deviations).iter().filter(|score| score.abs() <= 1.96).count();
            (squares, count) = (squares + errors.pow2().sum(), count + errors.len() as f64);
        }
        let ratio = (squares / count).sqrt() / peer;
        assert!(ratio <= 1.15, "{ratio} of {peer}");
        (product, cover) = (product * ratio, cover + covered as f64 / count / 3.0);
    }
    assert!(product <= 1.0 && (0.88..0.98).contains(&cover), "{product} {cover}");
}

#[test]
fn the_map_hardly_moves_when_a_tenth_of_the_rows_is_left_out() {
    let ice = columns("glacier.csv.xz", "x,y,height");
    let fit = |tenth: usize| {
        let [known, held] = split(&ice, |row| row % 10 == tenth);
        let (model, errors, _) = held_out(&known, &held);
        let map = model.evaluate(ice.slice(s![.., ..2]), &Query::new()).unwrap().values;
        (model.settings().kernel.clone(), map, rms(&errors))
    };
    // A short length stands in for noise, so it is the map that must be steady.
    let (kernel, map, error) = fit(0);
    for (other_kernel, other_map, _) in [fit(3), fit(7)] {
        assert_eq!(other_kernel.name(), kernel.name());
        assert!(rms(&(other_map - &map)) < error, "{other_kernel:?} and {kernel:?}");
    }
}
