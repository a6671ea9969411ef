//! Jumps between zones that are given, or found.

use std::f64::consts::TAU;

use meshfree::points::halton;
use ndarray::{Array2, ArrayView1, Axis, concatenate};

use crate::command::Folder;
use crate::{franke, largest, methods, noise, random, sample, wave};

const RADIUS: f64 = 0.3;

fn stepped(p: ArrayView1<'_, f64>) -> f64 {
    wave(p) + f64::from((p[0] - 0.5).hypot(p[1] - 0.5) < RADIUS)
}

fn circle(radius: f64) -> Array2<f64> {
    Array2::from_shape_fn((1000, 2), |(i, axis)| {
        let angle = TAU * i as f64 / 1000.0;
        0.5 + radius * [angle.cos(), angle.sin()][axis]
    })
}

/// A folder with samples of the stepped field, targets, and the disc as a polygon.
fn survey(count: usize, deviation: f64, targets: &Array2<f64>) -> Folder {
    let (folder, sites) = (Folder::new(), halton(count, 2));
    folder.write_samples(
        "sites.csv",
        &sites,
        &(sample(&sites, stepped) + noise(1, count, deviation)),
    );
    folder.write_table("targets.csv", "x,y", targets);
    let ring: Vec<_> = circle(RADIUS).rows().into_iter().map(|corner| corner.to_vec()).collect();
    folder.write("disc.geojson", format!(r#"{{"type": "Polygon", "coordinates": [{ring:?}]}}"#));
    folder
}

#[test]
fn polygons_keep_a_jump_sharp_up_to_its_edge() {
    let targets =
        concatenate![Axis(0), random(2, 2000, 2), circle(RADIUS - 1e-5), circle(RADIUS + 1e-5)];
    let folder = survey(8000, 0.0, &targets);
    let line = "interpolate sites.csv --method mls --at targets.csv -o -";
    let zoned = folder.run(&format!("{line} --zones disc.geojson --save model.npz"));
    assert!(largest(&(zoned.values() - sample(&targets, stepped))) < 1e-3);
    assert!(largest(&(folder.run(line).values() - sample(&targets, stepped))) > 0.4);
    assert_eq!(folder.run("evaluate model.npz --at targets.csv -o -").stdout, zoned.stdout);
}

#[test]
fn every_method_takes_zones() {
    let targets = concatenate![Axis(0), circle(RADIUS - 1e-3), circle(RADIUS + 1e-3)];
    let folder = survey(500, 0.0, &targets);
    for method in methods() {
        let run = folder.run(&format!(
            "interpolate sites.csv --method {method} --zones disc.geojson --at targets.csv -o -"
        ));
        assert!(largest(&(run.values() - sample(&targets, stepped))) < 0.05, "{method}");
    }
}

#[test]
fn jumps_are_found_with_a_word_on_how_sure_they_are() {
    let targets = random(3, 2000, 2);
    for (deviation, verdict) in
        [(0.0, "found 2 zones, with confidence"), (0.03, "found 2 zones, but is not sure")]
    {
        let folder = survey(4000, deviation, &targets);
        let run = folder.run("interpolate sites.csv --method mls --zones auto --at targets.csv -o - --save model.npz");
        let errors =
            run.says(verdict).says("the zone is in doubt").values() - sample(&targets, stepped);
        let is_clear = |row: &usize| {
            ((targets[(*row, 0)] - 0.5).hypot(targets[(*row, 1)] - 0.5) - RADIUS).abs() > 0.015
        };
        let clear: Vec<usize> = (0..targets.nrows()).filter(is_clear).collect();
        assert!(largest(&errors.select(Axis(0), &clear)) < 1e-3 + 4.0 * deviation);
        assert_eq!(folder.run("evaluate model.npz --at targets.csv -o -").stdout, run.stdout);
    }
}

#[test]
fn a_found_zone_keeps_the_sites_in_its_sharp_corner() {
    // A wedge of 33°. A site in the wrong zone would pull the smooth fit there far from its own value.
    let wedged =
        |p: ArrayView1<'_, f64>| wave(p) + f64::from((p[1] - 0.5).abs() < 0.3 * (p[0] - 0.3));
    for seed in 0..4 {
        let (folder, sites) = (Folder::new(), random(seed, 4000, 2));
        folder.write_samples("sites.csv", &sites, &sample(&sites, wedged));
        let run = folder.run("interpolate sites.csv --method mls --zones auto --at sites.csv -o -");
        let errors = run.says("found 2 zones").values() - sample(&sites, wedged);
        assert!(largest(&errors) < 1e-3, "seed {seed}: {}", largest(&errors));
    }
}

#[test]
fn a_steep_or_noisy_field_has_no_jump() {
    let (folder, sites) = (Folder::new(), random(4, 2000, 2));
    let steep = sample(&sites, |p| (30.0 * (p[0] - 0.5)).tanh());
    for values in [sample(&sites, franke), steep, sample(&sites, wave) + noise(5, 2000, 0.1)] {
        folder.write_samples("sites.csv", &sites, &values);
        folder
            .run("interpolate sites.csv --method mls --zones auto --grid 3 -o -")
            .says("found no jump");
    }
}

#[test]
fn zones_that_part_nothing_are_reported_and_those_without_a_site_refused() {
    let folder = Folder::new();
    folder.write("all.csv", "x,y\n-1,-1\n5,-1\n-1,5\n");
    folder
        .run("interpolate clean.csv --zones all.csv --grid 3 -o -")
        .says("all the sites lie in one zone");
    folder
        .write("far.geojson", r#"{"type": "Polygon", "coordinates": [[[5, 5], [6, 5], [6, 6]]]}"#);
    folder.refuses(
        "interpolate clean.csv --zones far.geojson --grid 3 -o o.csv",
        "far from the samples",
    );
}
