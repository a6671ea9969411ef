//! Clipping, contours, and the care that outputs take.

use meshfree::io::Mesh;
use meshfree::{Clip, Model, Query};
use ndarray::{Array2, Axis, array, concatenate};

use crate::command::Folder;
use crate::{largest, random, sample};

#[test]
fn clipping_leaves_exactly_the_outside_empty() {
    let folder = Folder::new();
    let corners = "[[0,0],[1,0],[1,0.4],[0.4,0.4],[0.4,1],[0,1],[0,0]]";
    folder.write("l.geojson", format!(r#"{{"type":"Polygon","coordinates":[{corners}]}}"#));
    folder.write("l.csv", "y,x\n0,0\n0,1\n0.4,1\n0.4,0.4\n1,0.4\n1,0\n");
    let arguments = "interpolate basin.csv --spacing 0.05 --bounds 0,1,0,1 --std -o -";
    let whole = folder.run(arguments).table();
    for outline in ["l.geojson", "l.csv"] {
        let clipped = folder.run(&format!("{arguments} --clip {outline}")).table();
        for (row, before) in clipped.rows().into_iter().zip(whole.rows()) {
            let is_outside = row[0] > 0.41 && row[1] > 0.41;
            assert!(
                if is_outside {
                    row[2].is_nan() && row[3].is_nan()
                } else {
                    (row[2] - before[2]).abs() < 1e-9
                },
                "{row}"
            );
        }
    }
    folder.write("far.csv", "x,y\n10,10\n11,10\n11,11\n");
    folder.refuses(&format!("{arguments} --clip far.csv"), "far from the samples");
    folder.refuses("interpolate basin.csv --grid 3 --clip l.csv -o l.csv", "also an input");
}

#[test]
fn the_hull_holds_the_sites_and_what_lies_between_them_alone() {
    for dimension in 1..=3 {
        // The corners of the simplex, sites on a lattice within it, and UTM-like offsets.
        let lattice = (random(1, 600, dimension) * 8.0).round() / 8.0;
        let within: Vec<usize> = (0..600).filter(|&row| lattice.row(row).sum() <= 1.0).collect();
        let unit = concatenate![
            Axis(0),
            Array2::eye(dimension),
            Array2::zeros((1, dimension)),
            lattice.select(Axis(0), &within)
        ];
        let place = |unit: &Array2<f64>| unit * 100.0 + 5e6;
        let model =
            Model::builder().fit(place(&unit).view(), sample(&unit, |p| p[0]).view()).unwrap();
        let targets = concatenate![Axis(0), unit, random(2, 2000, dimension) * 1.2 - 0.1];
        let values = model
            .evaluate(place(&targets).view(), &Query::new().with_clip(Clip::Hull))
            .unwrap()
            .values;
        for (target, value) in targets.rows().into_iter().zip(values) {
            assert_eq!(
                value.is_finite(),
                target.sum() <= 1.0 && target.iter().all(|&x| x >= 0.0),
                "{target}"
            );
        }
    }
    Folder::new()
        .refuses("interpolate slanted-line.csv --grid 3 --clip hull -o o.csv", "no inside");
}

#[test]
fn a_hole_in_a_raster_is_filled() {
    let folder = Folder::new();
    folder.run("interpolate grid4.asc --like grid4.asc -o full.asc");
    let (before, after) = (folder.read_raster("grid4.asc"), folder.read_raster("full.asc"));
    assert_eq!(before.row(9).slice(ndarray::s![..2]), array![115.0, 235.0]);
    assert!(largest(&(after - before.mapv(|x| if x.is_nan() { 14.5 } else { x }))) < 1e-9);
    folder.refuses("interpolate grid4.asc --like clean.csv -o o.asc", "no raster");
    let oblong = folder.run("interpolate clean.csv --grid 9x4 --bounds 0,1,0,1 -o o.asc");
    oblong.says("GMT").says("--spacing");
}

#[test]
fn isosurfaces_are_closed_face_outwards_and_converge() {
    let folder = Folder::new();
    let sites = random(1, 200, 3) * 2.0 - 1.0;
    let squared = sample(&sites, |p| p.dot(&p));
    let volume = |options: &str| {
        folder.run(&format!(
            "interpolate s.csv --kernel cubic --degree 2 --bounds -1,1,-1,1,-1,1 {options}"
        ));
        let mesh = Mesh::read(&folder.path(options.rsplit(' ').next().unwrap())).unwrap();
        let mut edges: Vec<[u32; 2]> =
            mesh.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
        edges.sort_unstable();
        assert!(
            edges.windows(2).all(|pair| pair[0] != pair[1])
                && edges.iter().all(|&[a, b]| edges.binary_search(&[b, a]).is_ok())
        );
        let cone = |corners: &[u32; 3]| {
            let [a, b, c] = corners.map(|corner| mesh.vertices[corner as usize]);
            (0..3)
                .map(|k| a[k] * (b[(k + 1) % 3] * c[(k + 2) % 3] - b[(k + 2) % 3] * c[(k + 1) % 3]))
                .sum::<f64>()
                / 6.0
        };
        mesh.triangles.iter().map(cone).sum::<f64>()
    };
    let ball = 4.0 / 3.0 * std::f64::consts::PI * 0.125;
    for sign in [1.0, -1.0] {
        folder.write_table("s.csv", "x,y,z,v", &concatenate![Axis(1), sites, sign * &squared]);
        let level = sign * 0.25;
        let [coarse, fine] = [("21", "ply"), ("41", "obj")].map(|(side, format)| {
            ball - volume(&format!("--grid {side} --levels {level} -o s.{format}"))
        });
        assert!(
            fine.abs() < 0.01 * ball && (3.0..5.0).contains(&(coarse / fine)),
            "{coarse} {fine}"
        );
    }
    // A ball that the box cuts loses six caps, and is closed by its faces.
    let caps = 6.0 * std::f64::consts::PI * 0.01 * (1.1 - 0.1 / 3.0);
    assert!(
        (volume("--grid 41 --levels -1.21 -o s.ply") / (ball * 8.0 * 1.331 - caps) - 1.0).abs()
            < 0.01
    );
    folder.run("interpolate s.csv --grid 9 --levels 5 -o s.ply").says("never reach the level 5");
    folder.refuses("interpolate s.csv --grid 9 -o o.obj", "--levels");
    folder.refuses("interpolate s.csv --grid 9 --levels 1 -o o.csv", "--levels");
    folder.refuses("interpolate clean.csv --grid 9 --levels 1 -o o.ply", "3-D grid");
    folder.refuses("interpolate clean.csv --at clean.csv --levels 1 -o o.png", "grid");
}

#[test]
fn outputs_spare_what_is_there() {
    let folder = Folder::new();
    for stream in ["/dev/stdout", "/dev/fd/1"] {
        folder.write("all.csv", "earlier\n");
        folder.run(&format!("interpolate clean.csv --grid 2 -o {stream} >> all.csv"));
        assert!(folder.shell("cat all.csv").stdout.starts_with("earlier\nx,y,"));
    }
    folder.shell("chmod a-w all.csv");
    folder.refuses("interpolate clean.csv --grid 2 -o all.csv", "read-only");
    folder.refuses("weights clean.csv --operator dx -o W.npy", ".mtx or .npz");
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_memory_is_a_clear_refusal() {
    let folder = Folder::new();
    let sites = random(1, 9000, 2);
    folder.write_samples("s.csv", &sites, &sample(&sites, crate::wave));
    for megabytes in [150, 250, 400, 600] {
        let run = folder.shell(&format!("ulimit -v {megabytes}000; meshfree interpolate s.csv --kernel gaussian --epsilon 90 --method global --threads 2 --grid 3 -o o.csv"));
        assert!(run.code == 2 && run.stderr.contains("memory"), "{megabytes}: {}", run.stderr);
        let figures: Vec<f64> = run
            .stderr
            .split(" MB")
            .filter_map(|part| part.rsplit(' ').next()?.parse().ok())
            .collect();
        assert!(figures.len() < 2 || figures[0] > figures[1], "{}", run.stderr);
    }
    assert!(!folder.path("o.csv").exists());
}
